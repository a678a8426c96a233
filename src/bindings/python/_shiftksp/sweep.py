"""sweep(): a damped frequency sweep with scipy's or numpy's matrices."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from petsc4py import PETSc

from . import library as c
from . import matrices
from .multishift import MultiShift
from .options import Options
from .run import result_shape, run, side_by_side, tolerances


def _rigid_body_modes(coordinates: Any, rows: int) -> NDArray[Any]:
    points = np.asarray(coordinates, float)
    if points.ndim != 2 or points.shape[1] > 3 or points.size != rows:
        raise ValueError(
            f"coordinates has the shape {points.shape}, but the {rows} "
            "unknowns need a row of up to 3 numbers for each node")
    points = matrices.columns("coordinates", points, len(points))
    points = points - points.mean(0)
    axes = np.eye(points.shape[1])
    modes = [np.tile(axis, len(points)) for axis in axes]
    for i, j in zip(*np.triu_indices(len(axes), 1)):
        modes.append(np.ravel(np.outer(points[:, i], axes[j])
                              - np.outer(points[:, j], axes[i])))
    return np.transpose(modes)


def _near_null_space(modes: NDArray[Any]) -> PETSc.NullSpace:
    """PETSc wants them orthonormal."""
    from scipy.linalg import orth

    norms = np.linalg.norm(modes, axis=0)
    basis = orth(modes[:, norms > 0] / norms[norms > 0])
    vecs = [matrices.create_vec(vector) for vector in basis.T]
    return PETSc.NullSpace().create(vectors=vecs, comm=PETSc.COMM_SELF)


def _terms(K: Any, C: Any, M: Any) -> list[tuple[Any, complex, int]]:
    """K + s C + s^2 M as terms (A, a, p) that stand for a s^p A.

    The first is the KSP's matrix. With real scalars each A is real.
    """
    terms: list[tuple[Any, complex, int]] = []
    for power, A in enumerate((K, C, M)):
        if A is None:
            continue
        if not matrices.must_double(A):
            terms.append((A, 1, power))
        else:
            terms.append((matrices.real_part(A), 1, power))
            terms.append((matrices.real_part(A * -1j), 1j, power))
    return terms


def sweep(K: Any, M: Any, b: Any, frequencies: ArrayLike, C: Any = None,
          W: Any = None, rtol: ArrayLike = c.RTOL, options: Options = "", *,
          block_size: int | None = None, coordinates: Any = None,
          near_null_space: Any = None) -> NDArray[Any]:
    """Solves (K + i w C - w^2 M) u = b at w = 2 pi f, for frequencies f in Hz.

    Row i of the result is u at frequency i, or with W it is W.conj().T @ u.
    It is complex. The matrices, b, W, rtol and options are as in solve().
    Rayleigh damping is C = alpha * M + beta * K, and K * (1 + 1j * eta) has a
    loss factor. M may be None if there is a C, as for heat or eddy currents.

    The default preconditioner is a factorization. For elasticity with
    options="-pc_type gamg", give the coordinates, a row for each node, or else
    the columns of a near_null_space and the block_size, which is the number of
    unknowns at a node.

    Raises ConvergenceError if a frequency fails.
    """
    if M is None and C is None:
        raise TypeError("M must be a scipy or numpy matrix, unless C is given")
    K, M, C = matrices.square_matrices(K=K, M=M, C=C)
    n = K.shape[0]
    b = matrices.columns("b", b, n)
    W = None if W is None else matrices.columns("W", W, n)
    if np.iscomplexobj(frequencies) or not np.isfinite(frequencies).all():
        raise ValueError("a frequency is not real and finite")
    hertz = c.as_array(frequencies, float)
    rtols = tolerances(rtol, hertz.size, "frequencies")

    modes = None
    if coordinates is not None and near_null_space is not None:
        raise ValueError("give coordinates or near_null_space, not both")
    if coordinates is not None:
        modes = _rigid_body_modes(coordinates, n)
        block_size = block_size or np.shape(coordinates)[1]
    elif near_null_space is not None:
        modes = matrices.columns("near_null_space", near_null_space, n)
    block = 1 if block_size is None else block_size
    if block < 1 or n % block:
        raise ValueError(f"the block_size {block} does not divide {n} rows")

    shape = result_shape(hertz.size, b, W)
    if not b.size or not all(shape):
        return np.zeros(shape, complex)

    (first, _, _), *terms = _terms(K, C, M)
    # With one term these are plain shifts, which every method takes.
    plain = len(terms) == 1
    i_omega = 2j * np.pi * hertz

    def set_operators(ms: MultiShift) -> None:
        A = matrices.create_mat(first, block)
        if modes is not None:
            A.setNearNullSpace(_near_null_space(side_by_side(modes)))
        ms.ksp.setOperators(A)
        mats = [matrices.create_mat(term[0], block) for term in terms]
        if plain:
            ms.setMassMatrix(mats[0])
        elif [term[1:] for term in terms] == [(1, 1), (1, 2)]:
            ms.setTerms(mats)
        else:
            ms.setTerms(mats, lambda s: [a * s ** p for _, a, p in terms])

    result = run(set_operators, side_by_side(b),
                 i_omega ** terms[0][2] if plain else i_omega,
                 None if W is None else side_by_side(W), rtols, options)
    u = result.values.reshape(shape)
    result.check("frequency", "frequencies", hertz, u)
    return u
