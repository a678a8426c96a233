"""The MultiShift of a petsc4py KSP."""

from __future__ import annotations

import ctypes
from pathlib import Path
from typing import Any, Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from petsc4py import PETSc

from . import library as c

_PRECISIONS = ("double", "mixed")  # in the order of C's enum

Coefficients = Callable[[complex], ArrayLike]


class MultiShift:
    """The shifts of a KSP and, after a solve, their results.

    Methods are named as the C functions are, and count shifts from 0. Shifts,
    residues and all arrays may be complex, also where PETSc's scalars are
    real. A Vec or Mat then holds a real part, and has a Complex getter.
    """

    def __init__(self, ksp: PETSc.KSP) -> None:
        self.ksp = ksp

    def _self(self) -> Any:
        ksp = c.handle(self.ksp, PETSc.KSP)
        return c.get("KSPGetMultiShift", [ksp], ctypes.c_void_p)[0]

    def _call(self, name: str, *arguments: Any) -> None:
        c.call("MultiShift" + name, self._self(), *arguments)

    def _get(self, name: str, indices: Sequence[int], *kinds: Any) -> Any:
        arguments = [self._self(), *map(c.Int, indices)]
        return c.get("MultiShift" + name, arguments, *kinds)

    def _value(self, name: str, kind: Any, *indices: int) -> Any:
        return self._get(name, indices, kind)[0].value

    def _object(self, name: str, kind: str, *indices: int) -> Any:
        handle, = self._get(name, indices, ctypes.c_void_p)
        return c.wrap(kind, handle) if handle else None

    def _pair(self, name: str, kind: str, *indices: int) -> tuple[Any, Any]:
        real, imag = self._get(name, indices, ctypes.c_void_p, ctypes.c_void_p)
        return c.wrap(kind, real), c.wrap(kind, imag)

    def _list(self, name: str, kind: str) -> tuple[list[Any], bool]:
        """The objects, and whether they have a function and its context."""
        more = [ctypes.c_void_p] * (2 if name in ("GetTerms", "GetLoads")
                                    else 0)
        n, objects, *function = self._get(
            name, (), c.Int, ctypes.POINTER(ctypes.c_void_p), *more)
        return ([c.wrap(kind, objects[k]) if objects[k] else None
                 for k in range(n.value)], any(function))

    def _set_list(self, name: str, objects: Any,
                  function: Coefficients | None) -> None:
        def fill(re: float, im: float, n: int, real: Any, imag: Any,
                 _: Any) -> None:
            assert function
            values = c.as_array(function(complex(re, im)), complex)
            if values.size != n:
                raise ValueError(f"{function!r} gave {values.size} "
                                 f"coefficients, and should give {n}")
            for k, value in enumerate(values):
                real[k], imag[k] = value.real, value.imag

        reals = ctypes.POINTER(c.Real)
        callback = function and c.callback(fill, c.Real, c.Real, c.Int, reals,
                                           reals, ctypes.c_void_p)
        self._call(name, *objects, callback, None)
        # It must live as long as the C object, which KSPs may share.
        c.wrap("Object", self._self()).setAttr(name, callback)

    def _has_function(self) -> bool:
        return (self._list("GetTerms", "Mat")[1]
                or self._list("GetLoads", "Vec")[1])

    def _is_complex(self, i: int) -> bool:
        """The problem tells, since a rank's own rows may all be real."""
        _, _, imag = self._get("GetComplexShifts", (), c.Int, ctypes.c_void_p,
                               ctypes.POINTER(c.Real))
        return bool(imag[i]) or self._has_function()

    def _sum_is_complex(self) -> bool:
        points = np.r_[self.getShifts(), self.getResidues()[0]]
        return bool(points.imag.any()) or self._has_function()

    def __len__(self) -> int:
        return len(self.getShifts())

    def view(self, viewer: PETSc.Viewer | None = None) -> None:
        self._call("View", viewer and c.handle(viewer, PETSc.Viewer))

    def reset(self) -> None:
        self._call("Reset")

    def setOptionsPrefix(self, prefix: str | None) -> None:
        self._call("SetOptionsPrefix", prefix.encode() if prefix else None)

    def getOptionsPrefix(self) -> str | None:
        prefix = self._value("GetOptionsPrefix", ctypes.c_char_p)
        return str(prefix.decode()) if prefix else None

    def setFromOptions(self) -> None:
        self._call("SetFromOptions")

    # The problem

    def setShifts(self, shifts: ArrayLike) -> None:
        self._call("SetComplexShifts", *c.parts(shifts))

    def getShifts(self) -> NDArray[Any]:
        n, real, imag = self._get("GetComplexShifts", (), c.Int,
                                  ctypes.c_void_p, ctypes.c_void_p)
        return c.join(c.reals(real, n.value), c.reals(imag, n.value))

    def loadShifts(self, path: str | Path) -> None:
        self._call("LoadShifts", bytes(Path(path)))

    def setTolerances(self, rtol: ArrayLike) -> None:
        """Relative tolerances: one for each shift, or one for all."""
        array = c.as_array(rtol, PETSc.RealType)
        self._call("SetTolerances", c.Int(array.size), c.address(array))

    def getTolerances(self) -> NDArray[Any]:
        n, rtol = self._get("GetTolerances", (), c.Int, ctypes.c_void_p)
        return c.reals(rtol, n.value)

    def setMassMatrix(self, mass: PETSc.Mat | None) -> None:
        self._call("SetMassMatrix", c.optional(mass))

    def getMassMatrix(self) -> PETSc.Mat | None:
        return self._object("GetMassMatrix", "Mat")

    def setTerms(self, mats: Sequence[PETSc.Mat],
                 f: Coefficients | None = None) -> None:
        """Adds sum_k f(shift)[k] mats[k] to the KSP's matrix; [] undoes that.

        Without f the coefficients are shift, shift**2 and so on.
        """
        self._set_list("SetTerms", c.handles(mats, PETSc.Mat), f)

    def getTerms(self) -> Sequence[PETSc.Mat]:
        return self._list("GetTerms", "Mat")[0]

    def setLoads(self, vecs: Sequence[PETSc.Vec],
                 g: Coefficients | None = None) -> None:
        """Adds sum_l g(shift)[l] vecs[l] to the right-hand side, likewise."""
        self._set_list("SetLoads", c.handles(vecs), g)

    def getLoads(self) -> Sequence[PETSc.Vec]:
        return self._list("GetLoads", "Vec")[0]

    def getMassKSP(self) -> PETSc.KSP:
        return self._object("GetMassKSP", "KSP")

    def setJ(self, J: PETSc.Mat | None) -> None:
        self._call("SetJ", c.optional(J))

    def getJ(self) -> PETSc.Mat | None:
        return self._object("GetJ", "Mat")

    # How it is solved

    def setEquilibrate(self, equilibrate: bool) -> None:
        self._call("SetEquilibrate", bool(equilibrate))

    def getEquilibrate(self) -> bool:
        return bool(self._value("GetEquilibrate", ctypes.c_int))

    def setWindow(self, window: int) -> None:
        self._call("SetWindow", c.Int(window))

    def getWindow(self) -> int:
        return int(self._value("GetWindow", c.Int))

    def setVerify(self, verify: bool) -> None:
        self._call("SetVerify", bool(verify))

    def getVerify(self) -> bool:
        return bool(self._value("GetVerify", ctypes.c_int))

    def setRescue(self, rescue: bool) -> None:
        self._call("SetRescue", bool(rescue))

    def getRescue(self) -> bool:
        return bool(self._value("GetRescue", ctypes.c_int))

    def setPatience(self, iterations: int) -> None:
        self._call("SetPatience", c.Int(iterations))

    def getPatience(self) -> int:
        return int(self._value("GetPatience", c.Int))

    def setStopIfIndefinite(self, stop: bool) -> None:
        self._call("SetStopIfIndefinite", bool(stop))

    def getStopIfIndefinite(self) -> bool:
        return bool(self._value("GetStopIfIndefinite", ctypes.c_int))

    def setPrecision(self, precision: str) -> None:
        """Either "double" or "mixed"."""
        self._call("SetPrecision", c.enum(precision, _PRECISIONS))

    def getPrecision(self) -> str:
        return _PRECISIONS[int(self._value("GetPrecision", ctypes.c_int))]

    def setDeflationSpace(self, vecs: Sequence[PETSc.Vec]) -> None:
        self._call("SetDeflationSpace", *c.handles(vecs))

    def setDeflationSize(self, n: int) -> None:
        self._call("SetDeflationSize", c.Int(n))

    def getDeflationSpace(self) -> Sequence[PETSc.Vec]:
        return self._list("GetDeflationSpace", "Vec")[0]

    def getDeflationSize(self) -> int:
        return int(self._value("GetDeflationSize", c.Int))

    def setSpectrum(self, center: complex, a: float, b: float = 0) -> None:
        self._call("SetSpectrum", c.scalar(center), c.Real(a), c.Real(b))

    def getSpectrum(self) -> tuple[complex, float, float]:
        center, a, b = self._get("GetSpectrum", (), c.Scalar, c.Real, c.Real)
        return complex(center), a.value, b.value

    def setSpectrumEstimator(self, name: str) -> None:
        self._call("SetSpectrumEstimator", name.encode())

    def getSpectrumEstimator(self) -> str:
        name = self._value("GetSpectrumEstimator", ctypes.c_char_p)
        return str(name.decode())

    def getConditionNumber(self, i: int) -> float:
        return float(self._value("GetConditionNumber", c.Real, i))

    # Solutions. None is copied but the arrays; later solves leave them alone.

    def getSolution(self, i: int) -> PETSc.Vec:
        return self._object("GetSolution", "Vec", i)

    def getSolutions(self) -> Sequence[PETSc.Vec]:
        return [self.getSolution(i) for i in range(len(self))]

    def getComplexSolution(self, i: int) -> tuple[PETSc.Vec, PETSc.Vec]:
        return self._pair("GetComplexSolution", "Vec", i)

    def getSolutionArray(self, i: int) -> NDArray[Any]:
        """This rank's rows."""
        real, imag = self.getComplexSolution(i)
        return c.join(real.array_r, imag.array_r, self._is_complex(i))

    def getMatSolution(self, i: int) -> PETSc.Mat:
        """After KSPMatSolve(), a column for each right-hand side."""
        return self._object("GetMatSolution", "Mat", i)

    def getComplexMatSolution(self, i: int) -> tuple[PETSc.Mat, PETSc.Mat]:
        return self._pair("GetComplexMatSolution", "Mat", i)

    def getMatSolutionArray(self, i: int) -> NDArray[Any]:
        """This rank's rows."""
        real, imag = (X.getDenseArray() for X in self.getComplexMatSolution(i))
        return c.join(real, imag, self._is_complex(i))

    # Sums

    def setResidues(self, residues: ArrayLike, constant: complex = 0) -> None:
        """Makes x = constant b + sum_i residues[i] x_i; [] undoes that."""
        self._call("SetComplexResidues", c.scalar(constant),
                   *c.parts(residues))

    def getResidues(self) -> tuple[NDArray[Any], complex]:
        """The residues and the constant."""
        constant, n, real, imag = self._get(
            "GetComplexResidues", (), c.Scalar, c.Int, ctypes.c_void_p,
            ctypes.c_void_p)
        return (c.join(c.reals(real, n.value), c.reals(imag, n.value)),
                complex(constant))

    def getComplexSum(self) -> tuple[PETSc.Vec, PETSc.Vec]:
        return self._pair("GetComplexSum", "Vec")

    def getSumArray(self) -> NDArray[Any]:
        """This rank's rows."""
        real, imag = self.getComplexSum()
        return c.join(real.array_r, imag.array_r, self._sum_is_complex())

    def getComplexMatSum(self) -> tuple[PETSc.Mat, PETSc.Mat]:
        return self._pair("GetComplexMatSum", "Mat")

    def getMatSumArray(self) -> NDArray[Any]:
        """This rank's rows."""
        real, imag = (X.getDenseArray() for X in self.getComplexMatSum())
        return c.join(real, imag, self._sum_is_complex())

    # Projections

    def setProjectionVecs(self, vecs: Sequence[PETSc.Vec]) -> None:
        """Makes a solve keep only the numbers w^H x_i; [] undoes that."""
        self._call("SetProjectionVecs", *c.handles(vecs))

    def getProjectionVecs(self) -> Sequence[PETSc.Vec]:
        return self._list("GetProjectionVecs", "Vec")[0]

    def setEstimateErrors(self, estimate: bool) -> None:
        """Makes solves bound the error of each projection."""
        self._call("SetEstimateErrors", bool(estimate))

    def getEstimateErrors(self) -> bool:
        return bool(self._value("GetEstimateErrors", ctypes.c_int))

    def setProjectionTolerances(self, rtol: float, atol: float = 0) -> None:
        """Asks that the error of each y be at most max(rtol |y|, atol)."""
        self._call("SetProjectionTolerances", c.Real(rtol), c.Real(atol))

    def getProjectionTolerances(self) -> tuple[float, float]:
        rtol, atol = self._get("GetProjectionTolerances", (), c.Real, c.Real)
        return rtol.value, atol.value

    def _projections(self) -> NDArray[Any]:
        """Room for their real and imaginary parts."""
        n = c.Int()
        self._call("GetProjectionVecs", ctypes.byref(n), None)
        return np.zeros((2, n.value), PETSc.RealType)

    def getProjection(self, i: int, column: int | None = None) -> NDArray[Any]:
        """One number for each vector. column is one of KSPMatSolve()."""
        real, imag = self._projections()
        outputs = c.Int(i), c.address(real), c.address(imag)
        if column is None:
            self._call("GetComplexProjection", *outputs)
        else:
            self._call("GetColumnProjection", c.Int(column), *outputs)
        return c.join(real, imag)

    def getProjections(self, column: int | None = None) -> NDArray[Any]:
        """A row for each shift."""
        return np.array([self.getProjection(i, column)
                         for i in range(len(self))])

    def getProjectionErrors(self, i: int,
                            column: int | None = None) -> NDArray[Any]:
        """The estimated absolute error of each number of getProjection()."""
        errors: NDArray[Any] = self._projections()[0]
        outputs = c.Int(i), c.address(errors)
        if column is None:
            self._call("GetProjectionErrors", *outputs)
        else:
            self._call("GetColumnProjectionErrors", c.Int(column), *outputs)
        return errors

    def evaluateProjectionErrors(self, shift: complex) -> NDArray[Any]:
        errors: NDArray[Any] = self._projections()[0]
        self._call("EvaluateProjectionErrors", c.Real(shift.real),
                   c.Real(shift.imag), c.address(errors))
        return errors

    def evaluateProjection(
            self, shift: complex) -> tuple[NDArray[Any], float, int]:
        """The projections, residual norm and reason for a new shift."""
        real, imag = self._projections()
        arguments = (self._self(), c.Real(shift.real), c.Real(shift.imag),
                     c.address(real), c.address(imag))
        rnorm, reason = c.get("MultiShiftEvaluateComplexProjection", arguments,
                              c.Real, ctypes.c_int)
        return c.join(real, imag), rnorm.value, reason.value

    # How each shift fared; after KSPMatSolve(), in its worst column

    def getResidualNorm(self, i: int) -> float:
        return float(self._value("GetResidualNorm", c.Real, i))

    def getResidualsEstimated(self) -> bool:
        return bool(self._value("GetResidualsEstimated", ctypes.c_int))

    def getIterationNumber(self, i: int) -> int:
        return int(self._value("GetIterationNumber", c.Int, i))

    def getConvergedReason(self, i: int) -> int:
        """One of PETSc.KSP.ConvergedReason; positive if converged."""
        return int(self._value("GetConvergedReason", ctypes.c_int, i))

    def getRescued(self, i: int) -> bool:
        return bool(self._value("GetRescued", ctypes.c_int, i))

    def getColumnResult(self, column: int, i: int) -> tuple[int, float, int]:
        """The iterations, residual norm and reason."""
        its, rnorm, reason = self._get("GetColumnResult", (column, i),
                                       c.Int, c.Real, ctypes.c_int)
        return its.value, rnorm.value, reason.value

    def getColumnRhsNorm(self, column: int, i: int) -> float:
        return float(self._value("GetColumnRhsNorm", c.Real, column, i))

    def getAdvice(self) -> str:
        """The cause of a failure and the way out, if they are known."""
        return str((self._value("GetAdvice", ctypes.c_char_p) or b"").decode())

    def getProductCounts(self) -> tuple[int, int]:
        """Products with A in the iteration, and others."""
        iteration, other = self._get("GetProductCounts", (), c.Int, c.Int)
        return iteration.value, other.value


def KSPSetMultiShift(ksp: PETSc.KSP, ms: MultiShift) -> None:
    """Makes ksp share the shifts and results of another KSP."""
    c.call("KSPSetMultiShift", c.handle(ksp, PETSc.KSP), ms._self())
