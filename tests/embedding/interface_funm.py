"""shiftksp.funm_multiply(), against dense eigendecompositions."""

import itertools
import unittest
from typing import Any, Callable

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc
from scipy import linalg
from scipy.sparse.linalg import aslinearoperator
from shiftksp import ConvergenceError, funm_multiply

N = 16
RTOL = 1e-8 if np.dtype(PETSc.RealType).itemsize == 8 else 1e-4
K = 2 * np.eye(N) - np.eye(N, k=1) - np.eye(N, k=-1)
M = np.eye(N) - K / 6
HERMITIAN = K + 0.01j * (np.eye(N, k=2) - np.eye(N, k=-2))
B = np.cos(np.arange(2.0 * N) ** 2).reshape(N, 2)


def exact(f: Callable[[Any], Any], A: Any, b: Any, M: Any) -> NDArray[Any]:
    values, V = linalg.eigh(A, M)
    return np.array(V @ np.diag(f(values)) @ np.linalg.solve(V, b))


class Funm(unittest.TestCase):
    def check(self, x: NDArray[Any], truth: NDArray[Any]) -> None:
        self.assertEqual((x.shape, x.dtype), (truth.shape, truth.dtype))
        # With a mass matrix the error is measured in its norm.
        self.assertLess(np.linalg.norm(x - truth),
                        np.linalg.cond(M) ** 0.5 * RTOL
                        * np.linalg.norm(truth))

    def test_every_function(self) -> None:
        functions: dict[Any, Callable[[Any], Any]] = {
            "exp": np.exp, "phi": lambda x: np.expm1(x) / x, "log": np.log,
            "sqrt": np.sqrt, "invsqrt": lambda x: x ** -0.5,
            -0.25: lambda x: x ** -0.25}
        for (name, f), mass in itertools.product(functions.items(), (None, M)):
            with self.subTest(name):
                self.check(funm_multiply(name, K, B[:, 0], mass),
                           exact(f, K, B[:, 0], mass))
        A = K - 1.1 * np.eye(N)
        self.check(funm_multiply("sign", aslinearoperator(A), B),
                   exact(np.sign, A, B, None))

    def test_times_and_complex_input(self) -> None:
        times = [-10, 0, 0.5, -0.01]
        for A, b in itertools.product((K, HERMITIAN), (B, 1j * B[:, 0])):
            rows = funm_multiply("exp", A, b, M, t=times)
            self.assertEqual(len(rows), len(times))
            for x, t in zip(rows, times):
                self.check(x, exact(lambda x: np.exp(t * x), A, b, M))
        self.check(funm_multiply(0.5, K, B * [0, 1]),
                   exact(np.sqrt, K, B * [0, 1], None))
        for x, t in zip(funm_multiply("log", K, B, t=[2, 3, 2]), [2, 3, 2]):
            self.check(x, exact(np.log, t * K, B, None))

    def test_failures(self) -> None:
        self.assertRaisesRegex(ValueError, "one of exp", funm_multiply,
                               np.exp, K, B)
        self.assertRaisesRegex(ValueError, "not real", funm_multiply,
                               "exp", K, B, t=1j)
        self.assertRaises(PETSc.Error, funm_multiply, "log", -K, B)
        self.assertRaises(ConvergenceError, funm_multiply, "sqrt", K, B,
                          options="-mfn_max_it 2")


if __name__ == "__main__":
    unittest.main()
