"""One solve on a KSP of its own, from arrays to arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from petsc4py import PETSc

from . import library as c
from .interrupt import interruptible
from .ksp import KSPChooseMultiShiftType, KSPIsMultiShiftType, KSPMatSolve
from .matrices import create_vec, join, split
from .multishift import MultiShift
from .options import Options, private_options, warn

# A projection whose error may be this part of it has not one sure digit.
_UNRESOLVED = 0.1


class ConvergenceError(RuntimeError):
    """Some shifts or frequencies failed.

    failed holds their indices, and solutions what would have been returned.
    """

    def __init__(self, message: str, failed: Sequence[int] = (),
                 solutions: NDArray[Any] | None = None) -> None:
        super().__init__(message)
        self.failed, self.solutions = failed, solutions


@dataclass
class Result:
    values: NDArray[Any]  # by shift, row or projection, and column
    rtol: NDArray[Any]  # of each shift, after the options
    method: str
    rescue: bool
    failures: dict[int, str]
    advice: str
    unresolved: set[int]  # shifts with a projection that may be all error

    def check(self, noun: str, plural: str, points: NDArray[Any],
              solutions: NDArray[Any]) -> None:
        """Raises ConvergenceError, or warns of values that are too small."""
        if self.unresolved and not self.failures:
            first = min(self.unresolved)
            warn(f"W^H x is not resolved at {len(self.unresolved)} of "
                 f"{len(points)} {plural}, first at {points[first]:g}: it is "
                 "too small for rtol, or the matrix is singular. Ask for a "
                 "tolerance on it, as with "
                 "options=\"-ksp_shifts_projection_rtol 1e-3\"")
        if not self.failures:
            return
        first = min(self.failures)
        advice = self.advice[:1].upper() + self.advice[1:] or (
            "Its matrix may be singular, or too near to that for the "
            "tolerance")
        raise ConvergenceError(
            f"{len(self.failures)} of {len(points)} {plural} failed with "
            f"{self.method}. The first is {noun} {first}, {points[first]:g}: "
            f"{self.failures[first]}. {advice}", sorted(self.failures),
            solutions)


def tolerances(rtol: ArrayLike, n: int, plural: str) -> NDArray[Any]:
    array = c.as_array(rtol, float)
    if array.size not in (1, n):
        raise ValueError(f"there are {array.size} tolerances for {n} {plural}")
    return array


def side_by_side(vectors: NDArray[Any]) -> NDArray[Any]:
    return vectors[:, None] if vectors.ndim == 1 else vectors


def result_shape(n: int, b: NDArray[Any],
                 W: NDArray[Any] | None) -> tuple[int, ...]:
    """Of n solutions, or of their projections."""
    return n, *(b.shape[:1] if W is None else W.shape[1:]), *b.shape[1:]


def _configure(ms: MultiShift, shifts: NDArray[Any], rtol: NDArray[Any],
               factor: float) -> NDArray[Any]:
    """factor tightens the tolerances, also one that the options give."""
    ksp = ms.ksp
    ms.setShifts(shifts)
    ksp.setTolerances(rtol=rtol[0])
    KSPChooseMultiShiftType(ksp)
    ksp.setFromOptions()
    if not KSPIsMultiShiftType(ksp):
        raise ValueError(f"-ksp_type {ksp.getType()} would ignore the shifts")
    ms.setShifts(shifts)
    asked = np.broadcast_to(rtol if rtol.size > 1 else ksp.rtol, shifts.size)
    ksp.setTolerances(rtol=factor * ksp.rtol)
    if rtol.size > 1:
        ms.setTolerances(factor * rtol)
    return asked


def _solve(ksp: PETSc.KSP, B: NDArray[Any]) -> None:
    if B.shape[1] == 1:
        b, x = create_vec(B[:, 0]), create_vec(0 * B[:, 0])
        c.call("KSPSolve", c.handle(ksp, PETSc.KSP), c.handle(b, PETSc.Vec),
               c.handle(x, PETSc.Vec))
        return
    rhs = PETSc.Mat().createDense(B.shape, comm=PETSc.COMM_SELF)
    rhs.setUp()
    rhs.getDenseArray()[:] = B if c.COMPLEX else B.real
    rhs.assemble()
    KSPMatSolve(ksp, rhs, rhs.duplicate())


def _values(ms: MultiShift, ncolumns: int, projected: bool) -> NDArray[Any]:
    if projected:
        return np.stack([ms.getProjections(k) for k in range(ncolumns)], 2)
    if ncolumns > 1:
        return np.array([ms.getMatSolutionArray(i) for i in range(len(ms))])
    return np.array([ms.getSolutionArray(i)[:, None] for i in range(len(ms))])


def _errors(ms: MultiShift, ncolumns: int) -> Any:
    """Of the projections, in their shape; None if they were not wanted."""
    if not ms.getEstimateErrors():
        return None
    return np.stack([[ms.getProjectionErrors(i, k) for i in range(len(ms))]
                     for k in range(ncolumns)], 2)


def _failures(ms: MultiShift) -> dict[int, str]:
    names = {code: name for name, code
             in vars(PETSc.KSP.ConvergedReason).items() if name.isupper()}
    reasons = [ms.getConvergedReason(i) for i in range(len(ms))]
    return {i: f"{names.get(reason, reason)}, with the residual norm "
               f"{ms.getResidualNorm(i):.1e} after "
               f"{ms.getIterationNumber(i)} iterations"
            for i, reason in enumerate(reasons) if reason <= 0}


def run(set_operators: Callable[[MultiShift], None], B: NDArray[Any],
        shifts: NDArray[Any], W: NDArray[Any] | None, rtol: NDArray[Any],
        options: Options, doubled: bool = False) -> Result:
    """Solves for the columns of B, and gives the solutions, or W^H of them.

    If doubled, the operators are real ones that act on [Re x; Im x].
    """
    B, b_axis = split(B, doubled)
    # The residuals of two parts add up in that of the whole.
    factor = 1.0 if b_axis is None else 0.5 ** 0.5
    w_axis = None
    if W is not None:
        W, w_axis = split(np.r_[W, -1j * W] if doubled else W, False)
        # Each column of W gives a row of the values, with no imaginary twin.
        w_axis = None if w_axis is None else 0
        b_axis = None if doubled else b_axis

    with private_options(options) as prefix:
        ksp = PETSc.KSP().create(PETSc.COMM_SELF)
        try:
            ms = MultiShift(ksp)
            ksp.setOptionsPrefix(prefix)
            set_operators(ms)
            if W is not None:
                ms.setProjectionVecs([create_vec(w) for w in W.T])
                ms.setEstimateErrors(True)
            asked = _configure(ms, shifts, rtol, factor)
            with interruptible(c.handle(ksp, PETSc.KSP)):
                _solve(ksp, B)
            values = _values(ms, B.shape[1], W is not None)
            errors = None if W is None else _errors(ms, B.shape[1])
            result = Result(values, asked, ksp.getType(), ms.getRescue(),
                            _failures(ms), ms.getAdvice(), set())
        finally:
            ksp.destroy()

    values = join(join(values, b_axis), w_axis, -1j)
    result.values = values.astype(complex, copy=False)
    if errors is not None:
        errors = join(join(errors, b_axis, 1), w_axis, 1)
        doubtful = (errors > _UNRESOLVED * abs(values)).any((1, 2))
        result.unresolved = set(np.flatnonzero(doubtful))
    return result
