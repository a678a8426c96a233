"""Functions of a petsc4py KSP or PC, under their names in C."""

from __future__ import annotations

import ctypes
from typing import Any, Callable, Sequence

from petsc4py import PETSc

from . import library as c

_POLYNOMIALS = ("linear", "chebyshev", "leja", "gmres")  # as C's enum


def _call(name: str, obj: Any, inputs: Sequence[Any], *kinds: Any) -> Any:
    """The name says whether obj must be a KSP or a PC."""
    kind = PETSc.PC if name.startswith("PC") else PETSc.KSP
    return c.get(name, [c.handle(obj, kind), *inputs], *kinds)


def KSPMatSolve(ksp: PETSc.KSP, B: PETSc.Mat, X: PETSc.Mat) -> None:
    """Solves for the columns of a dense B. Older petsc4py lacks this."""
    _call("KSPMatSolve", ksp, [c.handle(B, PETSc.Mat), c.handle(X, PETSc.Mat)])


def KSPChooseMultiShiftType(ksp: PETSc.KSP) -> None:
    _call("KSPChooseMultiShiftType", ksp, [])


def KSPIsMultiShiftType(ksp: PETSc.KSP) -> bool:
    return bool(_call("KSPIsMultiShiftType", ksp, [], ctypes.c_int)[0])


def KSPCGMSetSingleReduction(ksp: PETSc.KSP, single: bool) -> None:
    _call("KSPCGMSetSingleReduction", ksp, [bool(single)])


def KSPCGMGetSingleReduction(ksp: PETSc.KSP) -> bool:
    return bool(_call("KSPCGMGetSingleReduction", ksp, [], ctypes.c_int)[0])


def KSPMRMSetOmega(ksp: PETSc.KSP, omega: float) -> None:
    _call("KSPMRMSetOmega", ksp, [c.Real(omega)])


def KSPMRMGetOmega(ksp: PETSc.KSP) -> float:
    return float(_call("KSPMRMGetOmega", ksp, [], c.Real)[0].value)


def KSPEachMGetKSP(ksp: PETSc.KSP) -> PETSc.KSP:
    return c.wrap("KSP", *_call("KSPEachMGetKSP", ksp, [], ctypes.c_void_p))


def KSPGMRESMSetKeep(ksp: PETSc.KSP, keep: int) -> None:
    _call("KSPGMRESMSetKeep", ksp, [c.Int(keep)])


def KSPGMRESMGetKeep(ksp: PETSc.KSP) -> int:
    return int(_call("KSPGMRESMGetKeep", ksp, [], c.Int)[0].value)


def KSPRBMSetLimits(ksp: PETSc.KSP, basis: int = PETSc.DETERMINE,
                    factors: int = PETSc.DETERMINE) -> None:
    """A limit that is left out gets its default. PETSc.DEFAULT keeps one."""
    _call("KSPRBMSetLimits", ksp, [c.Int(basis), c.Int(factors)])


def KSPRBMGetLimits(ksp: PETSc.KSP) -> tuple[int, int]:
    basis, factors = _call("KSPRBMGetLimits", ksp, [], c.Int, c.Int)
    return basis.value, factors.value


def KSPRBMSetPoleRatio(ksp: PETSc.KSP, ratio: float) -> None:
    _call("KSPRBMSetPoleRatio", ksp, [c.Real(ratio)])


def KSPRBMGetPoleRatio(ksp: PETSc.KSP) -> float:
    return float(_call("KSPRBMGetPoleRatio", ksp, [], c.Real)[0].value)


def KSPRBMSetSamples(ksp: PETSc.KSP, samples: int) -> None:
    _call("KSPRBMSetSamples", ksp, [c.Int(samples)])


def KSPRBMGetSamples(ksp: PETSc.KSP) -> int:
    return int(_call("KSPRBMGetSamples", ksp, [], c.Int)[0].value)


def PCSetShiftSetUp(
        pc: PETSc.PC,
        setup: Callable[[PETSc.PC, complex], object] | None) -> None:
    """setup(shifted, shift) makes a preconditioner of a new PC.

    That has the shifted matrices as its operators, and no type yet.
    """
    def call(shifted: Any, re: float, im: float, _: Any) -> None:
        assert setup
        setup(c.wrap("PC", shifted), complex(re, im))

    callback = setup and c.callback(call, ctypes.c_void_p, c.Real, c.Real,
                                    ctypes.c_void_p)
    _call("PCSetShiftSetUp", pc, [callback, None])
    pc.setAttr("PCSetShiftSetUp", (setup, callback))


def PCGetShiftSetUp(pc: PETSc.PC) -> Any:
    """What PCSetShiftSetUp() was given in Python, or None."""
    return (pc.getAttr("PCSetShiftSetUp") or [None])[0]


def PCShiftInvertSetShift(pc: PETSc.PC, tau: complex) -> None:
    _call("PCShiftInvertSetShift", pc, [c.scalar(tau)])


def PCShiftInvertGetShift(pc: PETSc.PC) -> complex:
    return complex(_call("PCShiftInvertGetShift", pc, [], c.Scalar)[0])


def PCShiftInvertGetKSP(pc: PETSc.PC) -> PETSc.KSP:
    ksp, = _call("PCShiftInvertGetKSP", pc, [], ctypes.c_void_p)
    return c.wrap("KSP", ksp)


def PCShiftPolySetType(pc: PETSc.PC, name: str) -> None:
    _call("PCShiftPolySetType", pc, [c.enum(name, _POLYNOMIALS)])


def PCShiftPolySetDegree(pc: PETSc.PC, degree: int) -> None:
    _call("PCShiftPolySetDegree", pc, [c.Int(degree)])


def PCShiftPolySetConstant(pc: PETSc.PC, constant: complex) -> None:
    _call("PCShiftPolySetConstant", pc, [c.scalar(constant)])


def PCShiftPolyGetType(pc: PETSc.PC) -> str:
    kind, = _call("PCShiftPolyGetType", pc, [], ctypes.c_int)
    return _POLYNOMIALS[int(kind.value)]


def PCShiftPolyGetDegree(pc: PETSc.PC) -> int:
    return int(_call("PCShiftPolyGetDegree", pc, [], c.Int)[0].value)


def PCShiftPolyGetConstant(pc: PETSc.PC) -> complex:
    return complex(_call("PCShiftPolyGetConstant", pc, [], c.Scalar)[0])
