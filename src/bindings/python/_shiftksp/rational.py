"""Rational approximations as partial fractions, under their names in C."""

from __future__ import annotations

import ctypes
from typing import Any

from numpy.typing import NDArray

from . import library as c


def ShiftKSPRationalPower(
        p: float, low: float, high: float, tolerance: float
) -> tuple[float, NDArray[Any], NDArray[Any], float]:
    """The constant, shifts, residues and error of x**p on [low, high]."""
    n, constant, shifts, residues, error = c.get(
        "ShiftKSPRationalPower", [*map(c.Real, (p, low, high, tolerance))],
        c.Int, c.Real, ctypes.c_void_p, ctypes.c_void_p, c.Real)
    return (constant.value, c.take_reals(shifts, n.value),
            c.take_reals(residues, n.value), error.value)


def ShiftKSPRationalSign(
        low: float, high: float, tolerance: float
) -> tuple[NDArray[Any], NDArray[Any], float]:
    """The shifts, residues and error of Zolotarev's sign function."""
    n, shifts, residues, error = c.get(
        "ShiftKSPRationalSign", [*map(c.Real, (low, high, tolerance))],
        c.Int, ctypes.c_void_p, ctypes.c_void_p, c.Real)
    return (c.take_reals(shifts, n.value), c.take_reals(residues, n.value),
            error.value)
