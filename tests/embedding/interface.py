"""The Python module, on diagonal matrices."""

import unittest

import numpy as np
from numpy.typing import ArrayLike
from petsc4py import PETSc
from shiftksp import MultiShift

A, M = np.arange(1.0, 7), np.linspace(2, 1, 6)
COMPLEX = np.dtype(PETSc.ScalarType).kind == "c"


def diagonal(values: ArrayLike) -> PETSc.Mat:
    matrix = PETSc.Mat().createAIJ(6, nnz=1)
    for i, value in enumerate(np.asarray(values)):
        matrix[i, i] = value
    matrix.assemble()
    return matrix


class Interface(unittest.TestCase):
    def setUp(self) -> None:
        matrix = diagonal(A)
        self.x, self.b = matrix.createVecs()
        self.b.set(1)
        self.ksp = PETSc.KSP().create()
        self.ksp.setOperators(matrix)
        self.ksp.setType("cgm")
        self.ms = MultiShift(self.ksp)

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

    def test_errors(self) -> None:
        self.assertRaises(PETSc.Error, self.ms.getSolution, 0)
        self.assertRaises(PETSc.Error, self.ms.setShifts, [np.nan])
        self.assertRaises(ValueError, self.ms.setShifts, np.ones((2, 2)))
        self.assertRaises(ValueError, self.ms.setTolerances, [1j])
        self.assertRaises(TypeError, self.ms.setMassMatrix, self.b)
        if not COMPLEX:
            self.assertRaises(ValueError, self.ms.setShifts, [1j])


if __name__ == "__main__":
    unittest.main()
