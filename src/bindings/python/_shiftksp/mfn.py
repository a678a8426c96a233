"""Functions of a slepc4py MFN or FN."""

from __future__ import annotations

import ctypes
from typing import Any, Sequence

from numpy.typing import ArrayLike
from petsc4py import PETSc

from . import library as c


def FNPowerSetExponent(fn: PETSc.Object, exponent: float) -> None:
    c.call("FNPowerSetExponent", c.handle(fn, PETSc.Object), c.Real(exponent))


def FNPowerGetExponent(fn: PETSc.Object) -> float:
    p, = c.get("FNPowerGetExponent", [c.handle(fn, PETSc.Object)], c.Real)
    return float(p.value)


class MFNMultiShift:
    """The settings of a slepc4py MFN whose type is "multishift"."""

    def __init__(self, mfn: PETSc.Object) -> None:
        self.mfn = mfn

    def _call(self, name: str, inputs: Sequence[Any], *kinds: Any) -> Any:
        arguments = [c.handle(self.mfn, PETSc.Object), *inputs]
        return c.get("MFNMultiShift" + name, arguments, *kinds)

    def setInterval(self, low: float, high: float) -> None:
        self._call("SetInterval", [c.Real(low), c.Real(high)])

    def getInterval(self) -> tuple[float, float]:
        low, high = self._call("GetInterval", (), c.Real, c.Real)
        return low.value, high.value

    def setMassMatrix(self, mass: PETSc.Mat | None) -> None:
        self._call("SetMassMatrix", [c.optional(mass)])

    def getMassMatrix(self) -> PETSc.Mat | None:
        mass, = self._call("GetMassMatrix", (), ctypes.c_void_p)
        return c.wrap("Mat", mass) if mass else None

    def getKSP(self) -> PETSc.KSP:
        return c.wrap("KSP", *self._call("GetKSP", (), ctypes.c_void_p))

    def solveTimes(self, b: PETSc.Vec, times: ArrayLike,
                   x: Sequence[PETSc.Vec]) -> None:
        """Sets x[i] = f(times[i] A) b, for exp or phi."""
        array = c.as_array(times, PETSc.RealType)
        if array.size != len(x):
            raise ValueError(f"there are {len(x)} Vecs for {array.size} times")
        n, vecs = c.handles(x)
        self._call("SolveTimes",
                   [c.handle(b, PETSc.Vec), n, c.address(array), vecs])
