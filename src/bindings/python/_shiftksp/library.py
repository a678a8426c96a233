"""Loads the C library, and turns Python's values into its arguments."""

from __future__ import annotations

import ctypes
import traceback
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from petsc4py import PETSc

Int = np.ctypeslib.as_ctypes_type(PETSc.IntType)
Real = np.ctypeslib.as_ctypes_type(PETSc.RealType)
COMPLEX = np.dtype(PETSc.ScalarType).kind == "c"
RTOL = 1e-8 if ctypes.sizeof(Real) == 8 else 1e-4
_INCOMPATIBLE = 75  # PETSC_ERR_ARG_INCOMP
_CALLBACK_FAILED = 83  # PETSC_ERR_USER

_caught: ContextVar[list[BaseException]] = ContextVar("caught")


class Scalar(ctypes.Structure):
    """A PetscScalar. C passes a complex number as it does this struct."""

    _fields_ = [("real", Real), ("imag", Real)][:1 + COMPLEX]

    def __complex__(self) -> complex:
        return complex(self.real, self.imag if COMPLEX else 0)


def call(name: str, *arguments: Any) -> None:
    """Raises what a callback has raised, or else PETSc's error."""
    caught: list[BaseException] = []
    token = _caught.set(caught)
    try:
        code = getattr(_library, name)(*arguments)
    finally:
        _caught.reset(token)
    if caught:
        raise caught[0]
    if code:
        raise PETSc.Error(code)


def has(name: str) -> bool:
    return hasattr(_library, name)


def callback(function: Callable[..., object], *kinds: Any) -> Any:
    """A C function with these argument types, which the caller keeps alive.

    An exception becomes an error code, since it cannot pass through C.
    """
    def guarded(*arguments: Any) -> int:
        try:
            function(*arguments)
        except BaseException as exception:
            caught = _caught.get(None)
            if caught is None:  # petsc4py made the call, and has only the code
                traceback.print_exc()
            else:
                caught.append(exception)
            return _CALLBACK_FAILED
        return 0

    return ctypes.PYFUNCTYPE(ctypes.c_int, *kinds)(guarded)


def wrap(kind: str, pointer: ctypes.c_void_p) -> Any:
    """A petsc4py object with a reference of its own, from petsc4py's C API."""
    capsule = PETSc.__pyx_capi__[f"PyPetsc{kind}_New"]
    name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
        ("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    function = ctypes.PYFUNCTYPE(
        ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name)
    new = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p)(function)
    return new(pointer)


def adopt(kind: str, pointer: ctypes.c_void_p) -> Any:
    """The same, of a new object that the caller of C is to destroy."""
    obj = wrap(kind, pointer)
    call("PetscObjectDereference", pointer)
    return obj


def handle(obj: Any, kind: Any) -> ctypes.c_void_p:
    if not isinstance(obj, kind) or not obj.handle:
        raise TypeError(f"expected a live PETSc.{kind.__name__}, not {obj!r}")
    return ctypes.c_void_p(obj.handle)


def as_array(values: ArrayLike, dtype: type) -> NDArray[Any]:
    array = np.atleast_1d(values)
    if array.ndim != 1:
        raise ValueError(f"expected a list, not the shape {array.shape}")
    if np.iscomplexobj(array) and np.dtype(dtype).kind != "c":
        if array.imag.any():
            raise ValueError("complex values where PETSc takes real ones")
        array = array.real
    return np.ascontiguousarray(array, dtype)


def address(array: NDArray[Any]) -> ctypes.c_void_p:
    """It keeps the array alive."""
    return array.ctypes.data_as(ctypes.c_void_p)


def scalar(value: complex) -> Scalar:
    return Scalar.from_buffer_copy(as_array(value, PETSc.ScalarType).tobytes())


def parts(values: ArrayLike) -> tuple[Any, ...]:
    """The length, real parts and imaginary parts of a list, for C."""
    array = as_array(values, complex)
    both = (as_array(x, PETSc.RealType) for x in (array.real, array.imag))
    return Int(array.size), *map(address, both)


def handles(objects: Sequence[Any], kind: Any = PETSc.Vec) -> tuple[Any, Any]:
    """The length of a list of PETSc objects, and the list, for C."""
    pointers = [handle(obj, kind) for obj in objects]
    return Int(len(pointers)), (ctypes.c_void_p * len(pointers))(*pointers)


def optional(mat: PETSc.Mat | None) -> ctypes.c_void_p | None:
    return None if mat is None else handle(mat, PETSc.Mat)


def enum(name: str, names: Sequence[str]) -> int:
    if name not in names:
        raise ValueError(f"expected one of {', '.join(names)}, not {name!r}")
    return names.index(name)


def reals(pointer: ctypes.c_void_p, n: int) -> NDArray[Any]:
    data = ctypes.string_at(pointer, n * ctypes.sizeof(Real))
    return np.frombuffer(data, PETSc.RealType).copy()


def take_reals(pointer: ctypes.c_void_p, n: int) -> NDArray[Any]:
    """The same, of an array that the caller of C is to free."""
    array = reals(pointer, n)
    free = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int,
                             ctypes.c_char_p, ctypes.c_char_p)
    free.in_dll(_library, "PetscTrFree")(pointer, 0, b"", b"")
    return array


def join(real: NDArray[Any], imag: NDArray[Any],
         split: bool = False) -> NDArray[Any]:
    """A new array: complex if split, or if the scalars or its values are."""
    needed = COMPLEX or split or imag.any()
    return np.array(real + 1j * imag if needed else real)


def get(name: str, arguments: Sequence[Any], *kinds: Any) -> list[Any]:
    """Calls a function whose last arguments are outputs of these C types."""
    results = [kind() for kind in kinds]
    call(name, *arguments, *map(ctypes.byref, results))
    return results


# PyDLL keeps the interpreter's lock, which petsc4py's error handler needs.
_library = ctypes.PyDLL(str(Path(__file__).parents[1] / "libshiftksp.so"))
try:
    call("ShiftKSPInitializePackage")
except PETSc.Error as error:
    if error.ierr != _INCOMPATIBLE:
        raise
    raise ImportError("shiftksp was built for another PETSc than "
                      f"{PETSc.__file__}: {error}") from None
