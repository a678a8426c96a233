"""scipy's and numpy's matrices and vectors: checked, and made PETSc's."""

from __future__ import annotations

import ctypes
from typing import Any, Callable

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from . import library as c

_MULT, _MULT_TRANSPOSE = 3, 5  # of C's enum MatOperation


def is_operator(matrix: Any) -> bool:
    """Whether it gives products, and no entries."""
    return hasattr(matrix, "matvec")


def has_imaginary_part(values: Any) -> bool:
    if is_operator(values):
        return bool(np.iscomplexobj(values))
    return np.iscomplexobj(values) and bool(abs(values.imag).sum())


def square_matrices(**given: Any) -> list[Any]:
    """Each as a LinearOperator, as None, or as a copy in CSR format."""
    matrices = {name: _square_matrix(name, matrix)
                for name, matrix in given.items() if matrix is not None}
    first = next(iter(given))
    if first not in matrices:
        raise TypeError(f"{first} must be a scipy or numpy matrix, not None")
    for name, matrix in matrices.items():
        if matrix.shape != matrices[first].shape:
            raise ValueError(f"{name} has {matrix.shape[0]} rows, but "
                             f"{first} has {matrices[first].shape[0]}")
    return [matrices.get(name) for name in given]


def _square_matrix(name: str, matrix: Any) -> Any:
    from scipy import sparse
    from scipy.sparse.linalg import aslinearoperator

    if is_operator(matrix):
        matrix = aslinearoperator(matrix)
    elif not sparse.issparse(matrix):
        given, matrix = type(matrix).__name__, np.asarray(matrix)
        if matrix.dtype.kind not in "biufc":
            raise TypeError(f"{name} must be a scipy or numpy matrix, or a "
                            f"LinearOperator, not a {given}")
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} has the shape {matrix.shape}, not a square")
    if is_operator(matrix):
        return matrix
    matrix = sparse.csr_matrix(matrix.astype(
        complex if np.iscomplexobj(matrix) else float))
    matrix.sum_duplicates()
    if not np.isfinite(matrix.data).all():
        raise ValueError(f"{name} has an entry that is not finite")
    return matrix


def columns(name: str, given: Any, rows: int) -> NDArray[Any]:
    """A vector, or several side by side, as an array."""
    array = np.asarray(given.toarray() if hasattr(given, "toarray") else given)
    if array.ndim not in (1, 2) or len(array) != rows:
        raise ValueError(f"{name} has the shape {array.shape}, but the "
                         f"matrix has {rows} rows")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} has an entry that is not finite")
    return array


def _operator(rows: int, matvec: Callable[[Any], Any],
              rmatvec: Callable[[Any], Any]) -> Any:
    from scipy.sparse.linalg import LinearOperator

    return LinearOperator((rows, rows), matvec, rmatvec, dtype=float)


def real_part(matrix: Any) -> Any:
    if not is_operator(matrix):
        return matrix.real
    return _operator(matrix.shape[0], lambda x: matrix.matvec(x).real,
                     lambda x: matrix.rmatvec(x).real)


def must_double(*matrices: Any) -> bool:
    """Real scalars take complex shifts, but no complex matrix."""
    return not c.COMPLEX and any(map(has_imaginary_part, matrices))


def split(vectors: NDArray[Any], double: bool) -> tuple[Any, int | None]:
    """What the scalars can hold of these columns, and the axis that grew.

    Imaginary parts become further rows for doubled matrices, else columns.
    """
    if not double and not must_double(vectors):
        return vectors, None
    axis = 0 if double else 1
    return np.concatenate([vectors.real, vectors.imag], axis), axis


def join(values: Any, axis: int | None, unit: complex = 1j) -> Any:
    """Undoes split() for each of several results."""
    if axis is None:
        return values
    first, second = np.split(values, 2, axis + 1)
    return first + unit * second


def _doubled(matrix: Any) -> Any:
    """The real matrix that acts on [Re x; Im x] as this one does on x."""
    from scipy import sparse

    n = matrix.shape[0]
    if not is_operator(matrix):
        result = sparse.bmat([[matrix.real, -matrix.imag],
                              [matrix.imag, matrix.real]], "csr")
        result.eliminate_zeros()
        return result

    def act(function: Callable[[Any], Any], x: Any) -> Any:
        y = function(x[:n] + 1j * x[n:])
        return np.concatenate([y.real, y.imag])

    return _operator(2 * n, lambda x: act(matrix.matvec, x),
                     lambda x: act(matrix.rmatvec, x))


def add(A: Any, factor: complex, M: Any) -> Any:
    """A + factor M, where M = None is the identity."""
    from scipy import sparse
    from scipy.sparse.linalg import aslinearoperator

    M = sparse.identity(A.shape[0], format="csr") if M is None else M
    if is_operator(A) or is_operator(M):
        A, M = aslinearoperator(A), aslinearoperator(M)
    return A + M * factor


def create_vec(values: NDArray[Any]) -> PETSc.Vec:
    array = c.as_array(values, PETSc.ScalarType).copy()
    return PETSc.Vec().createWithArray(array, comm=PETSc.COMM_SELF)


def create_mat(matrix: Any, block_size: int = 1,
               double: bool = False) -> PETSc.Mat:
    from scipy import sparse

    matrix = _doubled(matrix) if double else matrix
    if is_operator(matrix):
        return _create_shell(matrix)
    # Many preconditioners want the diagonal stored, even where it is zero.
    entries, rows = matrix.tocoo(), np.arange(matrix.shape[0])
    matrix = sparse.csr_matrix(
        (np.r_[entries.data, 0 * rows],
         (np.r_[entries.row, rows], np.r_[entries.col, rows])), matrix.shape)
    csr = (matrix.indptr.astype(PETSc.IntType),
           matrix.indices.astype(PETSc.IntType),
           c.as_array(matrix.data, PETSc.ScalarType))
    return PETSc.Mat().createAIJ(matrix.shape, block_size, csr=csr,
                                 comm=PETSc.COMM_SELF)


def _create_shell(operator: Any) -> PETSc.Mat:
    """Not petsc4py's own type, which claims operations that it lacks."""
    mat = PETSc.Mat().create(PETSc.COMM_SELF)
    mat.setSizes(operator.shape)
    mat.setType("shell")
    mat.setUp()

    def offer(operation: int, function: Callable[[Any], Any]) -> None:
        def apply(x: Any) -> Any:
            # A real operator need not take complex vectors.
            if np.iscomplexobj(operator) or not np.iscomplexobj(x):
                return function(x)
            y = function(x.real.copy())
            return y + 1j * function(x.imag.copy()) if x.imag.any() else y

        def mult(_: Any, x: Any, y: Any) -> None:
            result = apply(c.wrap("Vec", x).array_r.copy())
            c.wrap("Vec", y).array_w[:] = c.as_array(result, PETSc.ScalarType)

        callback = c.callback(mult, *[ctypes.c_void_p] * 3)
        c.call("MatShellSetOperation", c.handle(mat, PETSc.Mat), operation,
               callback)
        mat.setAttr(f"operation {operation}", callback)

    offer(_MULT, operator.matvec)
    try:
        operator.rmatvec(np.zeros(operator.shape[0]))
    except NotImplementedError:
        return mat
    offer(_MULT_TRANSPOSE, lambda x: operator.rmatvec(x.conj()).conj())
    return mat
