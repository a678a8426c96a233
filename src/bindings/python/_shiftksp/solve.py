"""solve(): shifted systems with scipy's or numpy's matrices."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import library as c
from . import matrices
from .multishift import MultiShift
from .options import Options
from .run import Result, result_shape, run, side_by_side, tolerances


def _solve(A: Any, M: Any, B: NDArray[Any], shifts: NDArray[Any],
           W: NDArray[Any] | None, rtol: NDArray[Any],
           options: Options) -> Result:
    doubled = matrices.must_double(A, M)

    def set_operators(ms: MultiShift) -> None:
        ms.ksp.setOperators(matrices.create_mat(A, double=doubled))
        if M is not None:
            ms.setMassMatrix(matrices.create_mat(M, double=doubled))

    result = run(set_operators, B, shifts, W, rtol, options, doubled)
    # The doubled pencil is singular also where conj(A) + shift conj(M) is.
    # A + shift M, formed first and then doubled, has no such points.
    if doubled and result.rescue:
        for i in [i for i in result.failures if shifts[i].imag]:
            alone = _solve(matrices.add(A, shifts[i], M), None, B, np.zeros(1),
                           W, result.rtol[i:i + 1], "")
            if not alone.failures:
                result.values[i] = alone.values[0]
                del result.failures[i]
                result.unresolved -= {i}
                result.unresolved |= {i for _ in alone.unresolved}
    return result


def solve(A: Any, b: Any, shifts: ArrayLike, M: Any = None, *, W: Any = None,
          rtol: ArrayLike = c.RTOL, options: Options = "") -> NDArray[Any]:
    """Solves (A + shifts[i] M) x[i] = b for all i, and returns x.

    A and M are scipy sparse matrices, numpy arrays or LinearOperators;
    M = None is the identity. b is a vector, or has a column for each
    right-hand side. Each x[i] has its shape. Anything may be complex, whatever
    PETSc's scalars are, and then x is. It runs on this process alone, and
    needs scipy.

    With W, a vector or several columns, row i of the result is
    W.conj().T @ x[i], and no solution is kept. There is a warning if the
    estimated error of such a number is over a tenth of it.

    rtol bounds each true residual, relative to its column of b: one number, or
    one for each shift. The method is chosen as by shiftksp-solve, and a
    shift that it fails on is solved alone, by a factorization.
    options are PETSc's, such as "-pc_type shiftinvert" or {"ksp_type": "rbm",
    "pc_type": "gamg"}, and hold for this call only.

    Raises ConvergenceError if a shift fails.
    """
    A, M = matrices.square_matrices(A=A, M=M)
    b = matrices.columns("b", b, A.shape[0])
    W = None if W is None else matrices.columns("W", W, A.shape[0])
    sigma = c.as_array(shifts, complex)
    if not np.isfinite(sigma).all():
        raise ValueError("a shift is not finite")
    rtols = tolerances(rtol, sigma.size, "shifts")
    real = not any(map(np.iscomplexobj, (A, M, b, W, shifts)))
    shape = result_shape(sigma.size, b, W)
    if not b.size or not all(shape):
        return np.zeros(shape, float if real else complex)

    result = _solve(A, M, side_by_side(b), sigma,
                    None if W is None else side_by_side(W), rtols, options)
    x = result.values.reshape(shape)
    x = x.real.copy() if real else x
    result.check("shift", "shifts", sigma, x)
    return x
