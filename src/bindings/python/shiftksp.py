"""shiftksp for Python: (A + sigma M) x = b for many shifts sigma.

solve() takes scipy or numpy matrices and returns an array. In a petsc4py
program, MultiShift(ksp) sets the shifts and gets the results. Importing this
module starts PETSc if need be, and registers the multi-shift types.
"""

from __future__ import annotations

import contextlib
import ctypes
import itertools
import re
import shlex
import warnings
from pathlib import Path
from typing import Any, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from petsc4py import PETSc

__all__ = [
    "solve", "ConvergenceError", "MultiShift", "MFNMultiShift", "KSPMatSolve",
    "KSPChooseMultiShiftType", "KSPCGMSetSingleReduction", "KSPMRMSetOmega",
    "KSPEachMGetKSP", "KSPGMRESMSetKeep", "KSPGMRESMGetKeep",
    "KSPRBMSetLimits", "KSPRBMGetLimits",
    "PCShiftInvertSetShift", "PCShiftInvertGetShift", "PCShiftInvertGetKSP",
    "PCShiftPolySetType", "PCShiftPolySetDegree", "PCShiftPolySetConstant",
    "FNPowerSetExponent",
]

_Int = np.ctypeslib.as_ctypes_type(PETSc.IntType)
_Real = np.ctypeslib.as_ctypes_type(PETSc.RealType)
_COMPLEX = np.dtype(PETSc.ScalarType).kind == "c"
_RTOL = 1e-8 if ctypes.sizeof(_Real) == 8 else 1e-4
_INCOMPATIBLE = 75  # PETSC_ERR_ARG_INCOMP

# The values of C's enums, in their order.
_PRECISIONS = ("double", "mixed")
_POLYNOMIALS = ("linear", "chebyshev", "leja", "gmres")


class _Scalar(ctypes.Structure):
    """A PetscScalar. C passes a complex number as it does this struct."""

    _fields_ = [("real", _Real), ("imag", _Real)][:1 + _COMPLEX]

    def __complex__(self) -> complex:
        return complex(self.real, self.imag if _COMPLEX else 0)


def _call(name: str, *arguments: Any) -> None:
    code = getattr(_library, name)(*arguments)
    if code:
        raise PETSc.Error(code)


def _wrap(kind: str, handle: ctypes.c_void_p) -> Any:
    """A petsc4py object with a reference of its own, from petsc4py's C API."""
    capsule = PETSc.__pyx_capi__[f"PyPetsc{kind}_New"]
    name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
        ("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    address = ctypes.PYFUNCTYPE(
        ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name)
    new = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p)(address)
    return new(handle)


def _handle(obj: Any, kind: Any) -> ctypes.c_void_p:
    if not isinstance(obj, kind) or not obj.handle:
        raise TypeError(f"expected a live PETSc.{kind.__name__}, not {obj!r}")
    return ctypes.c_void_p(obj.handle)


def _array(values: ArrayLike, dtype: type) -> NDArray[Any]:
    array = np.atleast_1d(values)
    if array.ndim != 1:
        raise ValueError(f"expected a list, not the shape {array.shape}")
    if np.iscomplexobj(array) and np.dtype(dtype).kind != "c":
        if array.imag.any():
            raise ValueError("complex values where PETSc takes real ones")
        array = array.real
    return np.ascontiguousarray(array, dtype)


def _address(array: NDArray[Any]) -> ctypes.c_void_p:
    """It keeps the array alive."""
    return array.ctypes.data_as(ctypes.c_void_p)


def _scalar(value: complex) -> _Scalar:
    return _Scalar.from_buffer_copy(_array(value, PETSc.ScalarType).tobytes())


def _parts(values: ArrayLike) -> tuple[Any, ...]:
    """The length, real parts and imaginary parts of a list, for C."""
    array = _array(values, complex)
    parts = (_array(part, PETSc.RealType) for part in (array.real, array.imag))
    return _Int(array.size), *map(_address, parts)


def _vecs(vecs: Sequence[PETSc.Vec]) -> tuple[Any, Any]:
    handles = [_handle(vec, PETSc.Vec) for vec in vecs]
    return _Int(len(handles)), (ctypes.c_void_p * len(handles))(*handles)


def _optional(mat: PETSc.Mat | None) -> ctypes.c_void_p | None:
    return None if mat is None else _handle(mat, PETSc.Mat)


def _enum(name: str, names: Sequence[str]) -> int:
    if name not in names:
        raise ValueError(f"expected one of {', '.join(names)}, not {name!r}")
    return names.index(name)


def _reals(address: ctypes.c_void_p, n: int) -> NDArray[Any]:
    data = ctypes.string_at(address, n * ctypes.sizeof(_Real))
    return np.frombuffer(data, PETSc.RealType).copy()


def _join(real: NDArray[Any], imag: NDArray[Any]) -> NDArray[Any]:
    """A new array, which is complex if PETSc's scalars or its values are."""
    return np.array(real + 1j * imag if _COMPLEX or imag.any() else real)


def _get(name: str, arguments: Sequence[Any], *kinds: Any) -> list[Any]:
    """Calls a function whose last arguments are outputs of these C types."""
    results = [kind() for kind in kinds]
    _call(name, *arguments, *map(ctypes.byref, results))
    return results


class MultiShift:
    """The shifts of a KSP and, after a solve, their results.

    Methods are named as the C functions are, and count shifts from 0. Shifts,
    residues and all arrays may be complex, also where PETSc's scalars are
    real. A Vec or Mat then holds a real part, and has a Complex getter.
    """

    def __init__(self, ksp: PETSc.KSP) -> None:
        self.ksp = ksp

    def _self(self) -> Any:
        ksp = _handle(self.ksp, PETSc.KSP)
        return _get("KSPGetMultiShift", [ksp], ctypes.c_void_p)[0]

    def _call(self, name: str, *arguments: Any) -> None:
        _call("MultiShift" + name, self._self(), *arguments)

    def _get(self, name: str, indices: Sequence[int], *kinds: Any) -> Any:
        arguments = [self._self(), *map(_Int, indices)]
        return _get("MultiShift" + name, arguments, *kinds)

    def _value(self, name: str, kind: Any, *indices: int) -> Any:
        return self._get(name, indices, kind)[0].value

    def _object(self, name: str, kind: str, *indices: int) -> Any:
        handle, = self._get(name, indices, ctypes.c_void_p)
        return _wrap(kind, handle) if handle else None

    def _pair(self, name: str, kind: str, *indices: int) -> tuple[Any, Any]:
        real, imag = self._get(name, indices, ctypes.c_void_p, ctypes.c_void_p)
        return _wrap(kind, real), _wrap(kind, imag)

    def __len__(self) -> int:
        return len(self.getShifts())

    def view(self, viewer: PETSc.Viewer | None = None) -> None:
        self._call("View", viewer and _handle(viewer, PETSc.Viewer))

    # The problem

    def setShifts(self, shifts: ArrayLike) -> None:
        self._call("SetComplexShifts", *_parts(shifts))

    def getShifts(self) -> NDArray[Any]:
        n, real, imag = self._get("GetComplexShifts", (), _Int,
                                  ctypes.c_void_p, ctypes.c_void_p)
        return _join(_reals(real, n.value), _reals(imag, n.value))

    def loadShifts(self, path: str | Path) -> None:
        self._call("LoadShifts", bytes(Path(path)))

    def setTolerances(self, rtol: ArrayLike) -> None:
        """Relative tolerances: one for each shift, or one for all."""
        array = _array(rtol, PETSc.RealType)
        self._call("SetTolerances", _Int(array.size), _address(array))

    def getTolerances(self) -> NDArray[Any]:
        n, rtol = self._get("GetTolerances", (), _Int, ctypes.c_void_p)
        return _reals(rtol, n.value)

    def setMassMatrix(self, mass: PETSc.Mat | None) -> None:
        self._call("SetMassMatrix", _optional(mass))

    def getMassMatrix(self) -> PETSc.Mat | None:
        return self._object("GetMassMatrix", "Mat")

    def getMassKSP(self) -> PETSc.KSP:
        return self._object("GetMassKSP", "KSP")

    def setJ(self, J: PETSc.Mat | None) -> None:
        self._call("SetJ", _optional(J))

    # How it is solved

    def setWindow(self, window: int) -> None:
        self._call("SetWindow", _Int(window))

    def getWindow(self) -> int:
        return int(self._value("GetWindow", _Int))

    def setVerify(self, verify: bool) -> None:
        self._call("SetVerify", bool(verify))

    def getVerify(self) -> bool:
        return bool(self._value("GetVerify", ctypes.c_int))

    def setRescue(self, rescue: bool) -> None:
        self._call("SetRescue", bool(rescue))

    def getRescue(self) -> bool:
        return bool(self._value("GetRescue", ctypes.c_int))

    def setPatience(self, iterations: int) -> None:
        self._call("SetPatience", _Int(iterations))

    def getPatience(self) -> int:
        return int(self._value("GetPatience", _Int))

    def setPrecision(self, precision: str) -> None:
        """Either "double" or "mixed"."""
        self._call("SetPrecision", _enum(precision, _PRECISIONS))

    def getPrecision(self) -> str:
        return _PRECISIONS[int(self._value("GetPrecision", ctypes.c_int))]

    def setDeflationSpace(self, vecs: Sequence[PETSc.Vec]) -> None:
        self._call("SetDeflationSpace", *_vecs(vecs))

    def setDeflationSize(self, n: int) -> None:
        self._call("SetDeflationSize", _Int(n))

    def setSpectrum(self, center: complex, a: float, b: float = 0) -> None:
        self._call("SetSpectrum", _scalar(center), _Real(a), _Real(b))

    def getSpectrum(self) -> tuple[complex, float, float]:
        center, a, b = self._get("GetSpectrum", (), _Scalar, _Real, _Real)
        return complex(center), a.value, b.value

    def setSpectrumEstimator(self, name: str) -> None:
        self._call("SetSpectrumEstimator", name.encode())

    def getConditionNumber(self, i: int) -> float:
        return float(self._value("GetConditionNumber", _Real, i))

    # Solutions. None is copied but the arrays; later solves leave them alone.

    def getSolution(self, i: int) -> PETSc.Vec:
        return self._object("GetSolution", "Vec", i)

    def getSolutions(self) -> Sequence[PETSc.Vec]:
        return [self.getSolution(i) for i in range(len(self))]

    def getComplexSolution(self, i: int) -> tuple[PETSc.Vec, PETSc.Vec]:
        return self._pair("GetComplexSolution", "Vec", i)

    def getSolutionArray(self, i: int) -> NDArray[Any]:
        """This rank's rows."""
        return _join(*(x.array_r for x in self.getComplexSolution(i)))

    def getMatSolution(self, i: int) -> PETSc.Mat:
        """After KSPMatSolve(), a column for each right-hand side."""
        return self._object("GetMatSolution", "Mat", i)

    def getComplexMatSolution(self, i: int) -> tuple[PETSc.Mat, PETSc.Mat]:
        return self._pair("GetComplexMatSolution", "Mat", i)

    def getMatSolutionArray(self, i: int) -> NDArray[Any]:
        """This rank's rows."""
        return _join(*(X.getDenseArray()
                       for X in self.getComplexMatSolution(i)))

    # Sums

    def setResidues(self, residues: ArrayLike, constant: complex = 0) -> None:
        """Makes x = constant b + sum_i residues[i] x_i; [] undoes that."""
        self._call("SetComplexResidues", _scalar(constant), *_parts(residues))

    def getComplexSum(self) -> tuple[PETSc.Vec, PETSc.Vec]:
        return self._pair("GetComplexSum", "Vec")

    def getSumArray(self) -> NDArray[Any]:
        """This rank's rows."""
        return _join(*(x.array_r for x in self.getComplexSum()))

    def getComplexMatSum(self) -> tuple[PETSc.Mat, PETSc.Mat]:
        return self._pair("GetComplexMatSum", "Mat")

    def getMatSumArray(self) -> NDArray[Any]:
        """This rank's rows."""
        return _join(*(X.getDenseArray() for X in self.getComplexMatSum()))

    # Projections

    def setProjectionVecs(self, vecs: Sequence[PETSc.Vec]) -> None:
        """Makes a solve keep only the numbers w^H x_i; [] undoes that."""
        self._call("SetProjectionVecs", *_vecs(vecs))

    def _projections(self) -> NDArray[Any]:
        """Room for their real and imaginary parts."""
        n = _Int()
        self._call("GetProjectionVecs", ctypes.byref(n), None)
        return np.zeros((2, n.value), PETSc.RealType)

    def getProjection(self, i: int, column: int | None = None) -> NDArray[Any]:
        """One number for each vector. column is one of KSPMatSolve()."""
        real, imag = self._projections()
        outputs = _Int(i), _address(real), _address(imag)
        if column is None:
            self._call("GetComplexProjection", *outputs)
        else:
            self._call("GetColumnProjection", _Int(column), *outputs)
        return _join(real, imag)

    def getProjections(self, column: int | None = None) -> NDArray[Any]:
        """A row for each shift."""
        return np.array([self.getProjection(i, column)
                         for i in range(len(self))])

    def evaluateProjection(
            self, shift: complex) -> tuple[NDArray[Any], float, int]:
        """The projections, residual norm and reason for a new shift."""
        real, imag = self._projections()
        arguments = (self._self(), _Real(shift.real), _Real(shift.imag),
                     _address(real), _address(imag))
        rnorm, reason = _get("MultiShiftEvaluateComplexProjection", arguments,
                             _Real, ctypes.c_int)
        return _join(real, imag), rnorm.value, reason.value

    # How each shift fared; after KSPMatSolve(), in its worst column

    def getResidualNorm(self, i: int) -> float:
        return float(self._value("GetResidualNorm", _Real, i))

    def getResidualsEstimated(self) -> bool:
        return bool(self._value("GetResidualsEstimated", ctypes.c_int))

    def getIterationNumber(self, i: int) -> int:
        return int(self._value("GetIterationNumber", _Int, i))

    def getConvergedReason(self, i: int) -> int:
        """One of PETSc.KSP.ConvergedReason; positive if converged."""
        return int(self._value("GetConvergedReason", ctypes.c_int, i))

    def getRescued(self, i: int) -> bool:
        return bool(self._value("GetRescued", ctypes.c_int, i))

    def getColumnResult(self, column: int, i: int) -> tuple[int, float, int]:
        """The iterations, residual norm and reason."""
        its, rnorm, reason = self._get("GetColumnResult", (column, i),
                                       _Int, _Real, ctypes.c_int)
        return its.value, rnorm.value, reason.value

    def getProductCounts(self) -> tuple[int, int]:
        """Products with A in the iteration, and others."""
        iteration, other = self._get("GetProductCounts", (), _Int, _Int)
        return iteration.value, other.value


def KSPMatSolve(ksp: PETSc.KSP, B: PETSc.Mat, X: PETSc.Mat) -> None:
    """Solves for the columns of a dense B. Older petsc4py lacks this."""
    _call("KSPMatSolve", _handle(ksp, PETSc.KSP), _handle(B, PETSc.Mat),
          _handle(X, PETSc.Mat))


def KSPChooseMultiShiftType(ksp: PETSc.KSP) -> None:
    _call("KSPChooseMultiShiftType", _handle(ksp, PETSc.KSP))


def KSPCGMSetSingleReduction(ksp: PETSc.KSP, single: bool) -> None:
    _call("KSPCGMSetSingleReduction", _handle(ksp, PETSc.KSP), bool(single))


def KSPMRMSetOmega(ksp: PETSc.KSP, omega: float) -> None:
    _call("KSPMRMSetOmega", _handle(ksp, PETSc.KSP), _Real(omega))


def KSPEachMGetKSP(ksp: PETSc.KSP) -> PETSc.KSP:
    return _wrap("KSP", *_get("KSPEachMGetKSP", [_handle(ksp, PETSc.KSP)],
                              ctypes.c_void_p))


def KSPGMRESMSetKeep(ksp: PETSc.KSP, keep: int) -> None:
    _call("KSPGMRESMSetKeep", _handle(ksp, PETSc.KSP), _Int(keep))


def KSPGMRESMGetKeep(ksp: PETSc.KSP) -> int:
    keep, = _get("KSPGMRESMGetKeep", [_handle(ksp, PETSc.KSP)], _Int)
    return int(keep.value)


def KSPRBMSetLimits(ksp: PETSc.KSP, basis: int = PETSc.DEFAULT,
                    factors: int = PETSc.DEFAULT) -> None:
    _call("KSPRBMSetLimits", _handle(ksp, PETSc.KSP), _Int(basis),
          _Int(factors))


def KSPRBMGetLimits(ksp: PETSc.KSP) -> tuple[int, int]:
    limits = _get("KSPRBMGetLimits", [_handle(ksp, PETSc.KSP)], _Int, _Int)
    return limits[0].value, limits[1].value


def PCShiftInvertSetShift(pc: PETSc.PC, tau: complex) -> None:
    _call("PCShiftInvertSetShift", _handle(pc, PETSc.PC), _scalar(tau))


def PCShiftInvertGetShift(pc: PETSc.PC) -> complex:
    tau, = _get("PCShiftInvertGetShift", [_handle(pc, PETSc.PC)], _Scalar)
    return complex(tau)


def PCShiftInvertGetKSP(pc: PETSc.PC) -> PETSc.KSP:
    return _wrap("KSP", *_get("PCShiftInvertGetKSP", [_handle(pc, PETSc.PC)],
                              ctypes.c_void_p))


def PCShiftPolySetType(pc: PETSc.PC, name: str) -> None:
    _call("PCShiftPolySetType", _handle(pc, PETSc.PC),
          _enum(name, _POLYNOMIALS))


def PCShiftPolySetDegree(pc: PETSc.PC, degree: int) -> None:
    _call("PCShiftPolySetDegree", _handle(pc, PETSc.PC), _Int(degree))


def PCShiftPolySetConstant(pc: PETSc.PC, constant: complex) -> None:
    _call("PCShiftPolySetConstant", _handle(pc, PETSc.PC), _scalar(constant))


def FNPowerSetExponent(fn: PETSc.Object, exponent: float) -> None:
    _call("FNPowerSetExponent", _handle(fn, PETSc.Object), _Real(exponent))


class MFNMultiShift:
    """The settings of a slepc4py MFN whose type is "multishift"."""

    def __init__(self, mfn: PETSc.Object) -> None:
        self.mfn = mfn

    def _call(self, name: str, inputs: Sequence[Any], *kinds: Any) -> Any:
        arguments = [_handle(self.mfn, PETSc.Object), *inputs]
        return _get("MFNMultiShift" + name, arguments, *kinds)

    def setInterval(self, low: float, high: float) -> None:
        self._call("SetInterval", [_Real(low), _Real(high)])

    def getInterval(self) -> tuple[float, float]:
        low, high = self._call("GetInterval", (), _Real, _Real)
        return low.value, high.value

    def setMassMatrix(self, mass: PETSc.Mat | None) -> None:
        self._call("SetMassMatrix", [_optional(mass)])

    def getKSP(self) -> PETSc.KSP:
        return _wrap("KSP", *self._call("GetKSP", (), ctypes.c_void_p))


class ConvergenceError(RuntimeError):
    """Some shifts of solve() failed.

    failed holds their indices, and solutions what solve() would have returned.
    """

    def __init__(self, message: str, failed: Sequence[int] = (),
                 solutions: NDArray[Any] | None = None) -> None:
        super().__init__(message)
        self.failed, self.solutions = failed, solutions


def _has_imaginary_part(values: Any) -> bool:
    return np.iscomplexobj(values) and bool(values.imag.any())


def _square_matrix(name: str, matrix: Any) -> Any:
    """A copy in scipy's CSR format, with each position once."""
    from scipy import sparse

    if not sparse.issparse(matrix):
        given, matrix = type(matrix).__name__, np.asarray(matrix)
        if matrix.dtype.kind not in "biufc":
            raise TypeError(
                f"{name} must be a scipy or numpy matrix, not a {given}")
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} has the shape {matrix.shape}, not a square")
    matrix = sparse.csr_matrix(matrix.astype(
        complex if np.iscomplexobj(matrix) else float))
    matrix.sum_duplicates()
    if not np.isfinite(matrix.data).all():
        raise ValueError(f"{name} has an entry that is not finite")
    return matrix


def _create_mat(matrix: Any, doubled: bool) -> PETSc.Mat:
    """If doubled, the real matrix that acts on [Re x; Im x] as this on x."""
    from scipy import sparse

    if doubled:
        matrix = sparse.bmat([[matrix.real, -matrix.imag],
                              [matrix.imag, matrix.real]], "csr")
        matrix.eliminate_zeros()
    # Many preconditioners want the diagonal stored, even where it is zero.
    entries, rows = matrix.tocoo(), np.arange(matrix.shape[0])
    matrix = sparse.csr_matrix(
        (np.r_[entries.data, 0 * rows],
         (np.r_[entries.row, rows], np.r_[entries.col, rows])), matrix.shape)
    csr = (matrix.indptr.astype(PETSc.IntType),
           matrix.indices.astype(PETSc.IntType),
           _array(matrix.data, PETSc.ScalarType))
    return PETSc.Mat().createAIJ(matrix.shape, csr=csr, comm=PETSc.COMM_SELF)


def _parse_options(options: str | Mapping[str, Any]) -> dict[str, str | None]:
    """Names without their dash, and values as text."""
    parsed: dict[str, str | None] = {}
    if not isinstance(options, str):
        for name, value in options.items():
            text = ",".join(map(str, np.atleast_1d(value)))
            text = re.sub(r"\(([^()]*)j\)", r"\1i", text)
            parsed[name.lstrip("-")] = None if value is None else text
        return parsed
    name = ""
    for word in shlex.split(options):
        if re.match(r"-+[A-Za-z]", word):
            name = word.lstrip("-")
            parsed[name] = None
        elif name and parsed[name] is None:
            parsed[name] = word
        else:
            raise ValueError(f"{word!r} in the options belongs to no name")
    return parsed


@contextlib.contextmanager
def _private_options(options: str | Mapping[str, Any]) -> Iterator[str]:
    """Sets them for a while, under a prefix that nothing else has."""
    prefix, parsed = f"shiftksp{next(_solves)}_", _parse_options(options)
    database = PETSc.Options(prefix)
    try:
        for name, value in parsed.items():
            database.setValue(name, value)
        yield prefix
        for name in parsed:
            arguments = None, (prefix + name).encode()
            if not _get("PetscOptionsUsed", arguments, ctypes.c_int)[0]:
                warnings.warn(f"the option -{name} was not used", stacklevel=4)
    finally:
        for name in parsed:
            database.delValue(name)


def _configure(ms: MultiShift, shifts: NDArray[Any], rtol: NDArray[Any],
               factor: float) -> None:
    """factor tightens the tolerances, also one that the options give."""
    ksp = ms.ksp
    ms.setShifts(shifts)
    ksp.setTolerances(rtol=rtol[0])
    KSPChooseMultiShiftType(ksp)
    ksp.setFromOptions()
    arguments = [_handle(ksp, PETSc.KSP)]
    if not _get("KSPIsMultiShiftType", arguments, ctypes.c_int)[0]:
        raise ValueError(f"-ksp_type {ksp.getType()} would ignore the shifts")
    ms.setShifts(shifts)
    ksp.setTolerances(rtol=factor * ksp.rtol)
    if rtol.size > 1:
        ms.setTolerances(factor * rtol)


def _solve_columns(ms: MultiShift, B: NDArray[Any]) -> NDArray[Any]:
    """The solutions, by shift, row and column."""
    if B.shape[1] == 1:
        x, b = ms.ksp.getOperators()[0].createVecs()
        b.array[:] = B[:, 0]
        ms.ksp.solve(b, x)
        return np.array([ms.getSolutionArray(i)[:, None]
                         for i in range(len(ms))])
    rhs = PETSc.Mat().createDense(B.shape, comm=PETSc.COMM_SELF)
    rhs.setUp()
    rhs.getDenseArray()[:] = B
    rhs.assemble()
    KSPMatSolve(ms.ksp, rhs, rhs.duplicate())
    return np.array([ms.getMatSolutionArray(i) for i in range(len(ms))])


def _check_convergence(ms: MultiShift, solutions: NDArray[Any]) -> None:
    failed = [i for i in range(len(ms)) if ms.getConvergedReason(i) <= 0]
    if not failed:
        return
    first = failed[0]
    names = {code: name for name, code
             in vars(PETSc.KSP.ConvergedReason).items() if name.isupper()}
    reason = ms.getConvergedReason(first)
    raise ConvergenceError(
        f"{len(failed)} of {len(ms)} shifts failed with {ms.ksp.getType()}. "
        f"The first is shift {first}, {ms.getShifts()[first]:g}: "
        f"{names.get(reason, reason)}, with the residual norm "
        f"{ms.getResidualNorm(first):.1e} after "
        f"{ms.getIterationNumber(first)} iterations. Its matrix may be "
        "singular, or too near to that for the tolerance",
        failed, solutions)


def solve(A: Any, b: Any, shifts: ArrayLike, M: Any = None, *,
          rtol: ArrayLike = _RTOL,
          options: str | Mapping[str, Any] = "") -> NDArray[Any]:
    """Solves (A + shifts[i] M) x[i] = b for all i, and returns x.

    A and M are scipy sparse matrices or numpy arrays; M = None is the
    identity. b is a vector, or has a column for each right-hand side. Each
    x[i] has its shape. Anything may be complex, whatever PETSc's scalars are,
    and then x is. It runs on this process alone, and needs scipy.

    rtol bounds each true residual, relative to its column of b: one number, or
    one for each shift. The method is chosen as by shiftksp-solve, and a
    shift that it fails on is solved alone, by a factorization.
    options are PETSc's, such as "-pc_type shiftinvert" or {"ksp_type": "rbm",
    "pc_type": "gamg"}, and hold for this call only.

    Raises ConvergenceError if a shift fails.
    """
    matrices = [_square_matrix("A", A)]
    matrices += [] if M is None else [_square_matrix("M", M)]
    n = matrices[0].shape[0]
    b = b.toarray() if hasattr(b, "toarray") else np.asarray(b)
    sigma, tolerances = _array(shifts, complex), _array(rtol, float)
    if matrices[-1].shape[0] != n:
        raise ValueError(f"M has {matrices[-1].shape[0]} rows, but A has {n}")
    if b.ndim not in (1, 2) or len(b) != n:
        raise ValueError(f"b has the shape {b.shape}, but A has {n} rows")
    if not np.isfinite(b).all() or not np.isfinite(sigma).all():
        raise ValueError("b or a shift is not finite")
    if tolerances.size not in (1, sigma.size):
        raise ValueError(
            f"there are {tolerances.size} tolerances for {sigma.size} shifts")
    data = [matrix.data for matrix in matrices]
    real = not any(map(np.iscomplexobj, [*data, b, shifts]))
    if not b.size or not sigma.size:
        return np.zeros((sigma.size, *b.shape), float if real else complex)

    # Real scalars take complex shifts, but no complex matrix or vector.
    B = b.reshape(n, -1).astype(complex)
    doubled = not _COMPLEX and any(map(_has_imaginary_part, data))
    split = not _COMPLEX and not doubled and _has_imaginary_part(B)
    axis, factor = 0 if doubled else 1, 1.0
    if doubled or split:
        B = np.concatenate([B.real, B.imag], axis)
        factor = 0.5 ** 0.5

    with _private_options(options) as prefix:
        ksp = PETSc.KSP().create(PETSc.COMM_SELF)
        try:
            ms = MultiShift(ksp)
            ksp.setOptionsPrefix(prefix)
            ksp.setOperators(_create_mat(matrices[0], doubled))
            if M is not None:
                ms.setMassMatrix(_create_mat(matrices[1], doubled))
            _configure(ms, sigma, tolerances, factor)
            x = _solve_columns(ms, B if _COMPLEX else B.real)
            if doubled or split:
                first, second = np.split(x, 2, axis + 1)
                x = first + 1j * second
            x = x.reshape(sigma.size, *b.shape)
            x = x.real.astype(float) if real else x.astype(complex)
            _check_convergence(ms, x)
        finally:
            ksp.destroy()
    return x


# PyDLL keeps the interpreter's lock, which petsc4py's error handler needs.
_library = ctypes.PyDLL(str(Path(__file__).with_name("libshiftksp.so")))
_solves = itertools.count()
try:
    _call("ShiftKSPInitializePackage")
except PETSc.Error as error:
    if error.ierr != _INCOMPATIBLE:
        raise
    raise ImportError("shiftksp was built for another PETSc than "
                      f"{PETSc.__file__}: {error}") from None
