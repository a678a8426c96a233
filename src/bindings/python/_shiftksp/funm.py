"""funm_multiply(): f(A) b with scipy's or numpy's matrices."""

from __future__ import annotations

import contextlib
import ctypes
import numbers
from typing import Any, Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray
from petsc4py import PETSc

from . import library as c
from . import matrices
from .interrupt import interruptible
from .options import Options, private_options
from .run import ConvergenceError, side_by_side

_NAMES = ("exp", "phi", "log", "sqrt", "invsqrt", "sign")


@contextlib.contextmanager
def _create_mfn(A: PETSc.Mat, prefix: str) -> Iterator[ctypes.c_void_p]:
    """Through SLEPc's C interface, so that slepc4py is not needed."""
    c.call("SlepcInitializeNoArguments")
    mat = c.handle(A, PETSc.Mat)
    comm, = c.get("PetscObjectGetComm", [mat], ctypes.c_void_p)
    mfn, = c.get("MFNCreate", [comm], ctypes.c_void_p)
    try:
        c.call("MFNSetOptionsPrefix", mfn, prefix.encode())
        c.call("MFNSetOperator", mfn, mat)
        c.call("MFNSetType", mfn, b"multishift")
        yield mfn
    finally:
        c.call("MFNDestroy", ctypes.byref(mfn))


def _apply(mfn: ctypes.c_void_p, f: str | float, times: NDArray[Any],
           b: NDArray[Any]) -> tuple[NDArray[Any], list[int]]:
    """A row for each time, and the times that failed."""
    if not b.any():  # SLEPc refuses that
        return np.zeros((times.size, b.size)), []
    fn, = c.get("MFNGetFN", [mfn], ctypes.c_void_p)
    rhs = matrices.create_vec(b)
    x = [rhs.duplicate() for _ in times]
    # The times of exp and phi share a solve if they have one sign.
    shared = f in ("exp", "phi")
    scales = np.where(times < 0, -1.0, 1.0) if shared else times
    failed: list[int] = []
    for scale in np.unique(scales):
        group = np.flatnonzero(scales == scale)
        c.call("FNSetScale", fn, c.scalar(scale), c.scalar(1))
        n, vecs = c.handles([x[i] for i in group])
        if shared:
            c.call("MFNMultiShiftSolveTimes", mfn, c.handle(rhs, PETSc.Vec), n,
                   c.address(c.as_array(abs(times[group]), PETSc.RealType)),
                   vecs)
        else:
            c.call("MFNSolve", mfn, c.handle(rhs, PETSc.Vec),
                   ctypes.c_void_p(vecs[0]))
            for i in group[1:]:
                x[group[0]].copy(x[i])
        reason, = c.get("MFNGetConvergedReason", [mfn], ctypes.c_int)
        failed += group.tolist() if reason.value <= 0 else []
    return np.array([vec.array_r for vec in x]), failed


def funm_multiply(f: str | float, A: Any, b: Any, M: Any = None, *,
                  t: ArrayLike = 1, rtol: float = c.RTOL,
                  options: Options = "") -> NDArray[Any]:
    """Returns f(t A) b for a Hermitian A, or with M it is f(t M^-1 A) b.

    f is "exp", "phi" for (exp(x) - 1) / x, "log", "sqrt", "invsqrt" or "sign",
    or a number p for x**p. The matrices and b are as in solve(), and M must be
    positive definite. It needs a shiftksp that was built with SLEPc.

    t is real. If it is a list, the result has a row for each. With exp and phi
    they share one solve, so funm_multiply("exp", K, u0, M, t=-times) solves
    M u' + K u = 0.

    rtol bounds the error relative to each result. options are those of the MFN
    type, such as "-multishift_ksp_type rbm -multishift_pc_type gamg".

    Raises ConvergenceError if that accuracy is not reached.
    """
    if not c.has("MFNMultiShiftSolveTimes"):
        raise NotImplementedError("this shiftksp was built without SLEPc")
    if f not in _NAMES and not isinstance(f, numbers.Real):
        raise ValueError(
            f"f must be an exponent or one of {', '.join(_NAMES)}, not {f!r}")
    A, M = matrices.square_matrices(A=A, M=M)
    b = matrices.columns("b", b, A.shape[0])
    if np.iscomplexobj(t) or not np.isfinite(t).all():
        raise ValueError("t is not real and finite")
    times = c.as_array(t, float)
    real = not any(map(np.iscomplexobj, (A, M, b)))
    shape = np.shape(t) + b.shape
    if not all(shape):
        return np.zeros(shape, float if real else complex)

    # Doubling makes a Hermitian matrix a symmetric one.
    doubled = matrices.must_double(A, M)
    B, axis = matrices.split(side_by_side(b), doubled)
    with private_options(options) as prefix, \
            _create_mfn(matrices.create_mat(A, double=doubled), prefix) as mfn:
        fn, = c.get("MFNGetFN", [mfn], ctypes.c_void_p)
        c.call("FNSetType", fn, f.encode() if isinstance(f, str) else b"power")
        if not isinstance(f, str):
            c.call("FNPowerSetExponent", fn, c.Real(f))
        if M is not None:
            mass = matrices.create_mat(M, double=doubled)
            c.call("MFNMultiShiftSetMassMatrix", mfn, c.optional(mass))
        c.call("MFNSetTolerances", mfn, c.Real(rtol), c.Int(PETSc.DEFAULT))
        c.call("MFNSetFromOptions", mfn)
        ksp, = c.get("MFNMultiShiftGetKSP", [mfn], ctypes.c_void_p)
        with interruptible(ksp, mfn):
            results = [_apply(mfn, f, times, column) for column in B.T]

    x: NDArray[Any] = matrices.join(
        np.stack([values for values, _ in results], 2), axis)
    x = (x.real.astype(float) if real else x.astype(complex)).reshape(shape)
    failed = sorted({i for _, indices in results for i in indices})
    if failed:
        raise ConvergenceError(
            f"f(t A) b did not reach the tolerance {rtol:g}, first for "
            f"t = {times[failed[0]]:g}", failed, x)
    return x
