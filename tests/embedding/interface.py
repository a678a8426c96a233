"""The Python module's classes, on diagonal matrices."""

import gc
import importlib.util
import re
import tempfile
import unittest
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from petsc4py import PETSc
import shiftksp
from shiftksp import MultiShift

A, M = np.arange(1.0, 7), np.linspace(2, 1, 6)
COMPLEX = np.dtype(PETSc.ScalarType).kind == "c"
RTOL = 1e-10 if np.dtype(PETSc.RealType).itemsize == 8 else 1e-5
SHIFTS = np.array([0.5, 1 + 2j, -3 - 1j])
EXACT = 1 / (A + SHIFTS[:, None])
COLUMNS = np.cos(np.arange(12.0)).reshape(6, 2)


def diagonal(values: ArrayLike) -> PETSc.Mat:
    matrix = PETSc.Mat().createAIJ(6, nnz=1)
    for i, value in enumerate(np.asarray(values)):
        matrix[i, i] = value
    matrix.assemble()
    return matrix


def vector(values: ArrayLike) -> PETSc.Vec:
    return PETSc.Vec().createWithArray(np.array(values, PETSc.ScalarType))


def assert_close(value: Any, exact: NDArray[Any]) -> None:
    np.testing.assert_allclose(value, exact, 0, 100 * RTOL * abs(exact).max())


class Interface(unittest.TestCase):
    def setUp(self) -> None:
        matrix = diagonal(A)
        self.x, self.b = matrix.createVecs()
        self.b.set(1)
        self.ksp = PETSc.KSP().create()
        self.ksp.setOperators(matrix)
        self.ksp.setType("cgm")
        self.ksp.setTolerances(rtol=RTOL)
        self.ms = MultiShift(self.ksp)

    def solve_columns(self) -> None:
        B = PETSc.Mat().createDense(COLUMNS.shape)
        B.setUp()
        B.getDenseArray()[:] = COLUMNS
        B.assemble()
        shiftksp.KSPMatSolve(self.ksp, B, B.duplicate())

    def test_results(self) -> None:
        shifts = np.array([1, 0, 2 + 1j if COMPLEX else 2, 0])[::2]
        self.ms.setShifts(shifts)
        self.ms.setTolerances([1e-5, 0.3])
        self.ms.setMassMatrix(diagonal(M))
        self.ksp.solve(self.b, self.x)
        np.testing.assert_array_equal(self.ms.getShifts(), shifts)
        for i, rtol in enumerate([1e-5, 0.3]):
            x = self.ms.getSolution(i).array
            rnorm = float(np.linalg.norm(1 - (A + shifts[i] * M) * x))
            self.assertLess(rnorm, rtol * self.b.norm())
            self.assertAlmostEqual(self.ms.getResidualNorm(i), rnorm, 5)
            self.assertGreater(self.ms.getConvergedReason(i), 0)
        self.assertLess(self.ms.getIterationNumber(1),
                        self.ms.getIterationNumber(0))

    def test_solutions_outlive_the_next_solve_and_the_ksp(self) -> None:
        self.ms.setShifts([1, 2])
        self.ksp.solve(self.b, self.x)
        kept = self.ms.getSolutions()
        self.ksp.solve(2 * self.b, self.x)
        self.ksp.destroy()
        np.testing.assert_allclose(kept[1].array, 1 / (A + 2), 1e-4)
        self.assertEqual(kept[1].getRefCount(), 1)
        self.assertRaises(TypeError, self.ms.getSolution, 0)

    def test_complex_shifts(self) -> None:
        self.ms.setShifts(SHIFTS)
        self.ksp.solve(self.b, self.x)
        np.testing.assert_array_equal(self.ms.getShifts(), SHIFTS)
        assert_close([self.ms.getSolutionArray(i) for i in range(3)], EXACT)
        real, imag = self.ms.getComplexSolution(1)
        assert_close(real.array_r + 1j * imag.array_r, EXACT[1])
        self.assertEqual(np.iscomplexobj(self.ms.getSolutionArray(0)), COMPLEX)
        self.assertFalse(self.ms.getResidualsEstimated())

    def test_sums(self) -> None:
        residues = np.array([2, 1j, 3 - 1j])
        constant = 4 + 1j if COMPLEX else 4
        exact = constant + residues @ EXACT
        self.ms.setShifts(SHIFTS)
        self.ms.setResidues(residues, constant)
        np.testing.assert_array_equal(self.ms.getResidues()[0], residues)
        self.assertEqual(self.ms.getResidues()[1], constant)
        self.ksp.solve(self.b, self.x)
        assert_close(self.ms.getSumArray(), exact)
        assert_close(self.x.array_r, exact if COMPLEX else exact.real)
        self.solve_columns()
        assert_close(self.ms.getMatSumArray(), exact[:, None] * COLUMNS)
        self.ms.setResidues([])
        self.ksp.solve(self.b, self.x)
        assert_close(self.ms.getSolutionArray(2), EXACT[2])

    def test_projections(self) -> None:
        W = np.array([M, A * (1j if COMPLEX else -1)])
        self.ms.setShifts(SHIFTS)
        self.ms.setProjectionVecs([vector(w) for w in W])
        self.ms.setEstimateErrors(True)
        self.ksp.solve(self.b, self.x)
        assert_close(self.ms.getProjections(), EXACT @ W.conj().T)
        errors = self.ms.getProjectionErrors(1)
        self.assertTrue(all(0 < errors) and all(errors < 1e4 * RTOL), errors)
        self.assertTrue(all(self.ms.evaluateProjectionErrors(5 + 1j) > 0))
        values, rnorm, reason = self.ms.evaluateProjection(5 + 1j)
        assert_close(values, W.conj() @ (1 / (A + 5 + 1j)))
        self.assertLess(rnorm, RTOL * self.b.norm())
        self.assertGreater(reason, 0)
        self.solve_columns()
        assert_close(self.ms.getProjections(column=1),
                     EXACT * COLUMNS[:, 1] @ W.conj().T)

    def test_several_right_hand_sides(self) -> None:
        self.ms.setShifts(SHIFTS)
        self.solve_columns()
        assert_close([self.ms.getMatSolutionArray(i) for i in range(3)],
                     EXACT[:, :, None] * COLUMNS)
        assert_close(self.ms.getMatSolution(0).getDenseArray(),
                     EXACT[0, :, None] * COLUMNS)
        its, rnorm, reason = self.ms.getColumnResult(1, 2)
        self.assertIn(its, range(6, 9))
        self.assertAlmostEqual(self.ms.getColumnRhsNorm(1, 2),
                               float(np.linalg.norm(COLUMNS[:, 1])), 5)
        self.assertLess(rnorm, RTOL * np.linalg.norm(COLUMNS[:, 1]))
        self.assertGreater(reason, 0)

    def test_terms_and_loads(self) -> None:
        s = SHIFTS[:, None]
        terms, load = [diagonal(M), diagonal(M / 8)], vector(A)
        self.ksp.setType("rbm")
        self.ms.setShifts(SHIFTS)
        self.ms.setTerms(terms)
        self.ms.setLoads([load], lambda shift: [np.exp(1j * shift)])
        self.assertEqual((self.ms.getTerms(), self.ms.getLoads()),
                         (terms, [load]))
        gc.collect()
        self.ksp.solve(self.b, self.x)
        assert_close([self.ms.getSolutionArray(i) for i in range(3)],
                     (1 + np.exp(1j * s) * A) / (A + s * M + s * s * M / 8))
        self.ms.setLoads([])
        self.ms.setTerms(terms, lambda shift: (shift ** 0.5, 1j))
        self.solve_columns()
        assert_close(self.ms.getMatSolutionArray(1), COLUMNS
                     / (A + s[1] ** 0.5 * M + 1j * M / 8)[:, None])
        self.ms.setTerms(terms, lambda shift: [1])
        self.assertRaisesRegex(ValueError, "should give 2", self.solve_columns)

    def test_deflation(self) -> None:
        self.ms.setShifts(SHIFTS)
        self.ms.setDeflationSpace([vector(v) for v in np.eye(6)[:4]])
        self.ksp.solve(self.b, self.x)
        assert_close(self.ms.getSolutionArray(1), EXACT[1])
        self.assertEqual(self.ms.getProductCounts()[0], 2)
        self.assertEqual(len(self.ms.getDeflationSpace()), 4)
        self.ms.setDeflationSize(0)
        self.assertEqual(self.ms.getDeflationSize(), 0)
        self.assertEqual(self.ms.getSpectrumEstimator(), "arnoldi")
        self.ksp.solve(self.b, self.x)
        self.assertGreaterEqual(self.ms.getProductCounts()[0], 6)

    def test_rescue(self) -> None:
        self.ms.setShifts([1e9, 0.5])
        self.ksp.setTolerances(max_it=3)
        self.ms.setRescue(True)
        self.ksp.solve(self.b, self.x)
        self.assertEqual([self.ms.getRescued(i) for i in (0, 1)], [0, 1])
        assert_close(self.ms.getSolutionArray(1), EXACT[0])

    def test_settings(self) -> None:
        settings = {"Window": [3], "Patience": [50], "Verify": [False, True],
                    "Rescue": [True, False], "Precision": ["mixed", "double"],
                    "MassMatrix": [diagonal(M), None],
                    "J": [diagonal(M), None], "Equilibrate": [True, False],
                    "EstimateErrors": [True, False]}
        for name, values in settings.items():
            assert isinstance(values, list)
            for value in values:
                getattr(self.ms, "set" + name)(value)
                self.assertEqual(getattr(self.ms, "get" + name)(), value)
        self.ms.setProjectionTolerances(0.5, 0.25)
        self.assertEqual(self.ms.getProjectionTolerances(), (0.5, 0.25))
        self.ms.setTolerances([0.5, 0.25])
        np.testing.assert_array_equal(self.ms.getTolerances(), [0.5, 0.25])
        self.assertEqual(self.ms.getMassKSP().getOptionsPrefix(), "mass_")
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "shifts").write_text("1\n2+3i\n")
            self.ms.loadShifts(Path(folder, "shifts"))
        np.testing.assert_array_equal(self.ms.getShifts(), [1, 2 + 3j])
        self.ms.setSpectrum(3, 2)
        self.assertEqual(self.ms.getSpectrum(), (3, 2, 0))
        self.assertAlmostEqual(self.ms.getConditionNumber(0), 3, 5)

    def test_methods(self) -> None:
        self.ksp.setType("gmresm")
        shiftksp.KSPGMRESMSetKeep(self.ksp, 7)
        self.assertEqual(shiftksp.KSPGMRESMGetKeep(self.ksp), 7)
        self.ksp.setType("rbm")
        shiftksp.KSPRBMSetLimits(self.ksp, 20, 2)
        self.assertEqual(shiftksp.KSPRBMGetLimits(self.ksp), (20, 2))
        pc = self.ksp.getPC()
        pc.setType("shiftpoly")
        for kind, thing, prefix, name, value in (
                ("rbm", self.ksp, "KSPRBM", "PoleRatio", 3.5),
                ("rbm", self.ksp, "KSPRBM", "Samples", 9),
                ("mrm", self.ksp, "KSPMRM", "Omega", 0.875),
                ("cgm", self.ksp, "KSPCGM", "SingleReduction", True),
                ("cgm", pc, "PCShiftPoly", "Type", "leja"),
                ("cgm", pc, "PCShiftPoly", "Degree", 5),
                ("cgm", pc, "PCShiftPoly", "Constant", 7.25)):
            self.ksp.setType(kind)
            getattr(shiftksp, f"{prefix}Set{name}")(thing, value)
            self.assertEqual(getattr(shiftksp, f"{prefix}Get{name}")(thing),
                             value)
        self.ksp.setType("eachm")
        each = shiftksp.KSPEachMGetKSP(self.ksp)
        self.assertEqual(each.getOptionsPrefix(), "each_")

    def viewed(self, thing: Any) -> str:
        with tempfile.NamedTemporaryFile("r") as file:
            viewer = PETSc.Viewer().createASCII(file.name)
            thing.view(viewer)
            viewer.destroy()
            return str(file.read())

    def test_settings_that_only_a_view_shows(self) -> None:
        self.ms.setShifts([0.125])
        self.assertIn("0.125", self.viewed(self.ms))
        shiftksp.KSPCGMSetSingleReduction(self.ksp, True)
        self.assertIn("one reduction", self.viewed(self.ksp))
        self.ksp.setType("mrm")
        shiftksp.KSPMRMSetOmega(self.ksp, 0.875)
        self.assertIn("0.875", self.viewed(self.ksp))
        self.ksp.getPC().setType("shiftpoly")
        shiftksp.PCShiftPolySetConstant(self.ksp.getPC(), 7.25)
        self.ksp.solve(self.b, self.x)
        self.assertIn("7.25", self.viewed(self.ksp))

    def test_preconditioners(self) -> None:
        pc, tau = self.ksp.getPC(), 2
        self.ms.setShifts([0.5, 1])
        pc.setType("shiftinvert")
        shiftksp.PCShiftInvertSetShift(pc, tau)
        self.assertEqual(shiftksp.PCShiftInvertGetShift(pc), tau)
        inner = shiftksp.PCShiftInvertGetKSP(pc)
        self.assertEqual(inner.getOptionsPrefix(), "shiftinvert_")
        pc.setType("shiftpoly")
        shiftksp.PCShiftPolySetType(pc, "chebyshev")
        shiftksp.PCShiftPolySetDegree(pc, 20)
        self.ksp.solve(self.b, self.x)
        assert_close(self.x.array_r, EXACT[0])
        self.assertLess(self.ksp.getIterationNumber(), 4)

    def test_a_preconditioner_for_each_shift(self) -> None:
        class Inverse:
            def __init__(self, shift: complex) -> None:
                self.shift = shift.real

            def apply(self, _: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
                y.array[:] = x.array_r / (A + self.shift)

        def set_up(shifted: PETSc.PC, shift: complex) -> None:
            shifted.setType("python")
            shifted.setPythonContext(Inverse(shift))

        self.ksp.setType("eachm")
        self.ms.setShifts([0.5, 30])
        shiftksp.PCSetShiftSetUp(self.ksp.getPC(), set_up)
        self.assertIs(shiftksp.PCGetShiftSetUp(self.ksp.getPC()), set_up)
        gc.collect()
        self.ksp.solve(self.b, self.x)
        assert_close(self.ms.getSolutionArray(1), 1 / (A + 30))
        self.assertEqual([self.ms.getIterationNumber(i) for i in (0, 1)],
                         [1, 1])

    @unittest.skipUnless(importlib.util.find_spec("slepc4py"), "no slepc4py")
    def test_matrix_function(self) -> None:
        from slepc4py import SLEPc

        mfn = SLEPc.MFN().create()
        mfn.setOperator(diagonal(A))
        mfn.setType("multishift")
        mfn.setTolerances(100 * RTOL)
        mfn.getFN().setType("power")
        shiftksp.FNPowerSetExponent(mfn.getFN(), -0.3)
        settings = shiftksp.MFNMultiShift(mfn)
        settings.setMassMatrix(diagonal(M))
        settings.setInterval(0.25, 8)
        mfn.solve(self.b, self.x)
        assert_close(self.x.array_r, (A / M) ** -0.3)
        self.assertEqual(settings.getInterval(), (0.25, 8))
        self.assertEqual(settings.getKSP().getType(), "cgm")
        self.assertAlmostEqual(shiftksp.FNPowerGetExponent(mfn.getFN()), -0.3)
        self.assertIsInstance(settings.getMassMatrix(), PETSc.Mat)
        mfn.getFN().setType("exp")
        mfn.getFN().setScale(-1)
        x = [self.x, self.x.duplicate()]
        settings.solveTimes(self.b, [1, 0.1], x)
        assert_close([vec.array_r for vec in x], np.exp([-A / M, -A / M / 10]))

    def test_rational_functions(self) -> None:
        x = np.geomspace(0.01, 10)
        constant, shifts, residues, error = shiftksp.ShiftKSPRationalPower(
            -0.25, 0.01, 10, 1e-4)
        self.assertLess(error, 1e-4)
        np.testing.assert_allclose(
            constant + 1 / (x[:, None] + shifts) @ residues, x ** -0.25, 1e-4)
        shifts, residues, _ = shiftksp.ShiftKSPRationalSign(0.01, 10, 1e-4)
        np.testing.assert_allclose(
            x * (1 / (x[:, None] ** 2 + shifts) @ residues), 1, 1e-4)

    def test_files(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "input"
            path.write_text("".join(f"{i} {i} {i}e0\n" for i in range(1, 7)))
            K = shiftksp.ShiftKSPLoadMat(path, PETSc.COMM_SELF)
            for mat in K, shiftksp.ShiftKSPLoadMatLike(str(path), K):
                assert_close(mat.getDiagonal().array_r, A)
                self.assertEqual(mat.getRefCount(), 1)
            np.savetxt(path, COLUMNS)
            for B in (shiftksp.ShiftKSPLoadColumns(path, self.b),
                      shiftksp.ShiftKSPLoadColumnsLike(path, K)):
                assert_close(B.getDenseArray(), COLUMNS)
            np.savetxt(path, M)
            shiftksp.ShiftKSPLoadVec(path, self.x)
            assert_close(self.x.array_r, M)
            with self.assertRaisesRegex(PETSc.Error, "not a MATLAB file"):
                shiftksp.ShiftKSPFileHasVariable(f"{path}:A")

    def test_a_shared_multishift_outlives_its_first_ksp(self) -> None:
        first = MultiShift(PETSc.KSP().create())
        first.setOptionsPrefix("first_")
        PETSc.Options()["first_ksp_shifts"] = "2"
        first.setFromOptions()
        first.setTerms([diagonal(M)], lambda s: [s ** 3])
        first.setStopIfIndefinite(True)
        shiftksp.KSPSetMultiShift(self.ksp, first)
        first.ksp.destroy()
        gc.collect()
        self.assertEqual(self.ms.getOptionsPrefix(), "first_")
        self.ksp.setType("eachm")
        self.ksp.solve(self.b, self.x)
        assert_close(self.x.array_r, 1 / (A + 8 * M))
        self.ms.reset()
        self.assertRaises(PETSc.Error, self.ms.getSolution, 0)
        self.assertTrue(self.ms.getStopIfIndefinite())

    def test_every_solver_function_has_bindings(self) -> None:
        top = Path(__file__).parents[2]
        text = "".join((top / f"include/shiftksp{part}.h").read_text()
                       for part in ("", "mfn", "rational"))
        names = re.findall(r"_EXTERN PetscErrorCode (\w+)\(", text)
        self.assertGreater(len(names), 100)
        fortran = (top / "src/bindings/fortran.c").read_text()
        module = (top / "src/bindings/shiftksp.F90").read_text()
        # Fortran cannot be handed a procedure.
        self.assertEqual([name for name in names if f"({name.lower()},"
                          not in fortran], ["PCGetShiftSetUp"])
        self.assertEqual([name for name in names if "FN" not in name
                          and f" {name}(" not in module], ["PCGetShiftSetUp"])
        implicit = {"ShiftKSPInitializePackage", "KSPGetMultiShift",
                    "MultiShiftCreate", "MultiShiftDestroy"}
        for name in set(names) - implicit:
            method = re.fullmatch(r"(\w*MultiShift)([A-Z])(\w+)", name)
            if hasattr(shiftksp, name) or not method:
                self.assertIn(name, shiftksp.__all__)
                continue
            # One method may serve for complex values, or for a column, too.
            own = method[2].lower() + method[3]
            self.assertTrue({own, re.sub("Complex|Column", "", own)}
                            & set(dir(getattr(shiftksp, method[1]))), name)

    def test_errors(self) -> None:
        self.assertRaises(PETSc.Error, self.ms.getSolution, 0)
        self.assertRaises(PETSc.Error, self.ms.setShifts, [np.nan])
        self.assertRaises(ValueError, self.ms.setShifts, np.ones((2, 2)))
        self.assertRaises(ValueError, self.ms.setTolerances, [1j])
        self.assertRaises(TypeError, self.ms.setMassMatrix, self.b)
        self.assertRaises(TypeError, self.ms.setProjectionVecs, [A])
        self.assertRaises(ValueError, self.ms.setPrecision, "half")
        self.assertRaises(PETSc.Error, self.ms.setSpectrumEstimator, "none")
        self.assertRaises(PETSc.Error, self.ms.getProjection, 0)


if __name__ == "__main__":
    unittest.main()
