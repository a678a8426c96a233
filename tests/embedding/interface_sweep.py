"""shiftksp.sweep(), against dense direct solves."""

import itertools
import unittest
from typing import Any

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from shiftksp import ConvergenceError, sweep

N = 30
RTOL = 1e-8 if np.dtype(PETSc.RealType).itemsize == 8 else 1e-3
K = sparse.diags([-1e4, 2e4, -1e4], [-1, 0, 1], (N, N))
M = sparse.diags([1 / 6, 4 / 6, 1 / 6], [-1, 0, 1], (N, N))
DASHPOT = sparse.coo_matrix(([30.0], ([7], [7])), (N, N))
LOAD = np.cos(np.arange(N) ** 2)
HERTZ = np.linspace(0, 12, 7)


def matrix(K: Any, M: Any, C: Any, f: float) -> NDArray[Any]:
    w = 2 * np.pi * f
    return np.array((K - w * w * M + (0 if C is None else 1j * w * C))
                    .toarray())


def truss(n: int) -> tuple[Any, NDArray[Any]]:
    """A plane cantilever of n by 3 nodes, with bars to all neighbours."""
    points = np.array([(i, j) for i in range(n) for j in range(3)], float)
    stiffness = np.zeros((points.size, points.size))
    for p, q in itertools.combinations(range(len(points)), 2):
        bar = points[p] - points[q]
        if bar @ bar <= 2:
            rows = [2 * p, 2 * p + 1, 2 * q, 2 * q + 1]
            strain = np.r_[bar, -bar]
            stiffness[np.ix_(rows, rows)] += np.outer(strain, strain)
    return sparse.csr_matrix(stiffness[6:, 6:]), points[3:]


class Sweep(unittest.TestCase):
    def test_every_kind_of_damping(self) -> None:
        kinds = {"none": (K, M, None), "dashpot": (K, M, DASHPOT),
                 "loss factor": (K * (1 + 0.02j), M, None),
                 "all complex": (K * (1 + 0.02j), M * (1 - 0.01j),
                                 DASHPOT * (1 + 1j))}
        sides = LOAD, np.c_[LOAD, 1j * LOAD[::-1]]
        for name, b in itertools.product(kinds, sides):
            with self.subTest(name, b=b.shape):
                stiffness, mass, C = kinds[name]
                u = sweep(stiffness, mass, b, HERTZ, C)
                self.assertEqual(u.shape, (len(HERTZ), *b.shape))
                for solution, f in zip(u, HERTZ):
                    r = b - matrix(stiffness, mass, C, f) @ solution
                    self.assertLess(np.linalg.norm(r),
                                    RTOL * np.linalg.norm(b))

    def test_no_mass(self) -> None:
        for u, f in zip(sweep(K, None, LOAD, HERTZ, C=M), HERTZ):
            r = LOAD - matrix(K, 0 * M, M, f) @ u
            self.assertLess(np.linalg.norm(r), RTOL * np.linalg.norm(LOAD))

    def test_sensors(self) -> None:
        W = np.eye(N)[:, [3, 20]] * [1, 1j]
        exact = [W.conj().T @ np.linalg.solve(matrix(K, M, DASHPOT, f), LOAD)
                 for f in HERTZ]
        for wrap in sparse.csr_matrix, aslinearoperator:
            y = sweep(wrap(K), wrap(M), LOAD, HERTZ, C=wrap(DASHPOT), W=W)
            np.testing.assert_allclose(y, exact, 0, 1e3 * RTOL * abs(y).max())

    @unittest.skipIf(RTOL > 1e-8, "a slender truss needs double precision")
    def test_rigid_body_modes_help_multigrid(self) -> None:
        stiffness, points = truss(100)
        mass, b = sparse.eye(points.size), np.ones(points.size)
        x, y = points.T
        modes = np.array([np.c_[1 + 0 * x, 0 * x], np.c_[0 * x, 1 + 0 * x],
                          np.c_[-y, x]]).reshape(3, -1).T
        options = ("-ksp_type eachm -pc_type gamg -ksp_max_it 40 "
                   "-ksp_shifts_rescue 0")

        def run(**hints: Any) -> NDArray[Any]:
            return sweep(stiffness, mass, b, [1e-6], rtol=1e-6,
                         options=options, **hints)

        self.assertRaises(ConvergenceError, run)
        for u in run(coordinates=points), run(near_null_space=modes,
                                              block_size=2):
            r = b - matrix(stiffness, mass, None, 1e-6) @ u[0]
            self.assertLess(np.linalg.norm(r), 1e-6 * np.linalg.norm(b))

    def test_a_failed_frequency_raises(self) -> None:
        free = sparse.diags([np.arange(N)], [0])
        with self.assertRaisesRegex(ConvergenceError, "frequency 1, 0:") as e:
            sweep(free, M, LOAD, [1, 0], DASHPOT)
        self.assertEqual(e.exception.failed, [1])

    def test_bad_input_is_named(self) -> None:
        good = {"K": K, "M": M, "b": LOAD, "frequencies": HERTZ}
        cases: dict[str, dict[str, Any]] = {
            "C has 2 rows": {"C": np.eye(2)},
            "M must be": {"M": None},
            "not real and finite": {"frequencies": [1j]},
            "coordinates has the shape": {"coordinates": np.ones((N, 3))},
            "does not divide": {"block_size": 7},
            "near_null_space has the shape": {"near_null_space": [1, 2]},
        }
        for message, change in cases.items():
            with self.assertRaisesRegex((TypeError, ValueError), message):
                sweep(**{**good, **change})


if __name__ == "__main__":
    unittest.main()
