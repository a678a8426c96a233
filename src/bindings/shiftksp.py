"""shiftksp for petsc4py.

Importing this module starts PETSc if need be and registers the multi-shift
KSP and PC types. MultiShift(ksp) sets the shifts and gets the results.
"""

from __future__ import annotations

import ctypes
from pathlib import Path
from typing import Any, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from petsc4py import PETSc

__all__ = ["MultiShift"]

_Int = np.ctypeslib.as_ctypes_type(PETSc.IntType)
_Real = np.ctypeslib.as_ctypes_type(PETSc.RealType)


def _load() -> ctypes.PyDLL:
    # PyDLL keeps the interpreter's lock, which petsc4py's error handler needs.
    library = ctypes.PyDLL(str(Path(__file__).with_name("libshiftksp.so")))
    ours, theirs = (
        ctypes.cast(handle.KSPCreate, ctypes.c_void_p).value
        for handle in (library, ctypes.PyDLL(PETSc.__file__))
    )
    if ours != theirs:
        raise ImportError(
            f"shiftksp was built for another PETSc than {PETSc.__file__}; "
            "`pkg-config --variable=petscprefix shiftksp` names the right one"
        )
    return library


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


def _list(values: ArrayLike, dtype: type) -> tuple[Any, ctypes.c_void_p]:
    """The length and address of a C array; the address keeps it alive."""
    array = np.atleast_1d(values)
    if array.ndim != 1:
        raise ValueError(f"expected a list, not the shape {array.shape}")
    if np.iscomplexobj(array) and np.dtype(dtype).kind != "c":
        if array.imag.any():
            raise ValueError("complex values where PETSc takes real ones")
        array = array.real
    array = np.ascontiguousarray(array, dtype)
    return _Int(array.size), array.ctypes.data_as(ctypes.c_void_p)


class MultiShift:
    """The shifts of a KSP and, after ksp.solve(), their results.

    Methods are named as the C functions are, and count shifts from 0.
    """

    def __init__(self, ksp: PETSc.KSP) -> None:
        self.ksp = ksp

    def _call(self, name: str, *arguments: Any) -> None:
        ms = ctypes.c_void_p()
        _call("KSPGetMultiShift", _handle(self.ksp, PETSc.KSP),
              ctypes.byref(ms))
        _call("MultiShift" + name, ms, *arguments)

    def _result(self, name: str, i: int, result: Any) -> Any:
        self._call(name, _Int(i), ctypes.byref(result))
        return result

    def __len__(self) -> int:
        return len(self.getShifts())

    def setShifts(self, shifts: ArrayLike) -> None:
        self._call("SetShifts", *_list(shifts, PETSc.ScalarType))

    def getShifts(self) -> NDArray[Any]:
        n, address = _Int(), ctypes.c_void_p()
        self._call("GetShifts", ctypes.byref(n), ctypes.byref(address))
        size = n.value * np.dtype(PETSc.ScalarType).itemsize
        data = ctypes.string_at(address, size)
        return np.frombuffer(data, PETSc.ScalarType).copy()

    def setTolerances(self, rtol: ArrayLike) -> None:
        """Relative tolerances: one for each shift, or one for all."""
        self._call("SetTolerances", *_list(rtol, PETSc.RealType))

    def setMassMatrix(self, mass: PETSc.Mat | None) -> None:
        self._call("SetMassMatrix",
                   None if mass is None else _handle(mass, PETSc.Mat))

    def getSolution(self, i: int) -> PETSc.Vec:
        """The solution, not copied. Later solves leave it as it is."""
        return _wrap("Vec", self._result("GetSolution", i, ctypes.c_void_p()))

    def getSolutions(self) -> Sequence[PETSc.Vec]:
        return [self.getSolution(i) for i in range(len(self))]

    def getResidualNorm(self, i: int) -> float:
        return float(self._result("GetResidualNorm", i, _Real()).value)

    def getIterationNumber(self, i: int) -> int:
        return int(self._result("GetIterationNumber", i, _Int()).value)

    def getConvergedReason(self, i: int) -> int:
        """One of PETSc.KSP.ConvergedReason; positive if converged."""
        return int(self._result("GetConvergedReason", i, ctypes.c_int()).value)


_library = _load()
_call("ShiftKSPInitializePackage")
