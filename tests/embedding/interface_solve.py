"""shiftksp.solve(), against dense direct solves."""

import itertools
import signal
import unittest
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from shiftksp import ConvergenceError, solve

N = 12
RTOL = 1e-8 if np.dtype(PETSc.RealType).itemsize == 8 else 1e-4
SECOND = sparse.diags([-1, 2, -1], [-1, 0, 1], (N, N), dtype=int)
MASS = sparse.diags([1 / 6, 4 / 6, 1 / 6], [-1, 0, 1], (N, N))
ONES = np.ones(N)


def dense(matrix: Any) -> NDArray[Any]:
    return np.array(sparse.coo_matrix(matrix).toarray(), complex)


class Solve(unittest.TestCase):
    def check(self, A: Any, b: Any, shifts: Any, M: Any = None,
              **keywords: Any) -> NDArray[Any]:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            x = solve(A, b, shifts, M, **keywords)
        b, shifts = np.asarray(b), np.atleast_1d(shifts)
        rtols = np.broadcast_to(keywords.get("rtol", RTOL), len(shifts))
        self.assertEqual(x.shape, (len(shifts), *b.shape))
        for solution, shift, rtol in zip(x, shifts, rtols):
            S = dense(A) + shift * (np.eye(N) if M is None else dense(M))
            exact = np.linalg.solve(S, b)
            residuals = np.linalg.norm(b - S @ solution, axis=0)
            self.assertTrue(np.all(
                residuals <= rtol * np.linalg.norm(b, axis=0)), residuals)
            self.assertLessEqual(
                np.linalg.norm(solution - exact),
                rtol * np.linalg.cond(S) * np.linalg.norm(exact))
        return x

    def test_every_kind_of_problem(self) -> None:
        rng = np.random.default_rng(1)
        G = rng.normal(size=(N, N)) / N
        matrices = {"symmetric": SECOND, "general": SECOND + G,
                    "Hermitian": SECOND + 1j * (G - G.T),
                    "complex symmetric": SECOND * (1 + 0.1j)}
        columns = rng.normal(size=(N, 3))
        sides = ONES, ONES + 1j * columns[:, 0], columns, columns * (1 + 2j)
        cases = itertools.product(matrices, sides, ([1, 2], [1, 2 + 1j]),
                                  (None, MASS))
        for name, b, shifts, M in cases:
            with self.subTest(name, b=b.shape, shifts=shifts, M=M is not None):
                x = self.check(matrices[name], b, shifts, M)
                inputs = matrices[name], b, shifts
                self.assertEqual(np.iscomplexobj(x),
                                 any(map(np.iscomplexobj, inputs)))

    def test_input_as_people_have_it(self) -> None:
        entries = SECOND.tocoo()
        twice = sparse.coo_matrix((np.tile(entries.data, 2), (
            np.tile(entries.row, 2), np.tile(entries.col, 2))))
        no_diagonal = sparse.diags([1.0, 1.0], [-1, 1], (N, N), "csc")
        for A in (SECOND.tolil(), SECOND.toarray().tolist(), SECOND.todense(),
                  SECOND.astype(np.float32), twice, no_diagonal):
            self.check(A, [1] * N, 3)
        self.check(SECOND, ONES[:, None], range(3))
        self.check(SECOND, np.c_[ONES, 0 * ONES], [1, 2])
        self.assertEqual(solve(SECOND, ONES, []).shape, (0, N))

    def test_options_hold_for_one_call(self) -> None:
        before = PETSc.Options().getAll()
        self.check(SECOND, ONES, [-1, 1j], options="-pc_type shiftinvert "
                   "-pc_shiftinvert_shift -0.5 -ksp_shifts_verify")
        self.check(SECOND, ONES, [1, 2j], MASS,
                   options={"ksp_type": "rbm", "-pc_type": "lu"})
        self.check(SECOND, ONES, [1, 2], options={
            "ksp_type": "lejam", "ksp_shifts_spectrum_interval": (0, 4)})
        rough = self.check(SECOND, ONES, [5, 5], rtol=[0.1, RTOL])
        self.assertGreater(abs(rough[0] - rough[1]).max(), 1e-4)
        with self.assertWarnsRegex(UserWarning, "-ksp_rtlo was not") as w:
            solve(SECOND, ONES, [1], options="-ksp_rtlo 1e-3")
        self.assertEqual(w.filename, __file__)
        self.assertEqual(PETSc.Options().getAll(), before)

    def test_where_the_conjugate_pencil_is_singular(self) -> None:
        A = SECOND + 0.1j * MASS
        values = linalg.eigvalsh(SECOND.toarray(), MASS.toarray())
        shifts = [1, 0.1j - values[4], 0.1j - values[7]]
        self.check(A, np.arange(N), shifts, MASS)
        self.check(A, np.eye(N)[:, :2], shifts, MASS)

    def test_projections(self) -> None:
        rng = np.random.default_rng(2)
        real = rng.normal(size=(N, 3))
        vectors = real[:, 0], real[:, 1:], real + 1j * real[::-1]
        for A, b, W in itertools.product((SECOND, SECOND * (1 + 0.1j)),
                                         vectors, vectors):
            shifts = [1, 2 + 1j]
            exact = [W.conj().T @ np.linalg.solve(dense(A + s * MASS), b)
                     for s in shifts]
            y = solve(A, b, shifts, MASS, W=W)
            self.assertEqual(y.shape, np.shape(exact))
            np.testing.assert_allclose(y, exact, 0, 100 * RTOL)
        self.assertEqual(solve(SECOND, ONES, [1], W=ONES).dtype, float)

    def test_a_tiny_projection_warns_or_is_resolved(self) -> None:
        b, w = np.eye(N)[[0, 5]]
        exact = np.linalg.solve(dense(SECOND) + 50 * np.eye(N), b)[5]
        with self.assertWarnsRegex(UserWarning, "not resolved at 1 of 2"):
            solve(SECOND, b, [0, 50], W=w, rtol=1e-4)
        if RTOL < 1e-4:
            y = solve(SECOND, b, [0, 50], W=w, rtol=1e-4,
                      options="-ksp_shifts_projection_rtol 1e-3")
            np.testing.assert_allclose(y[1], exact, 1e-3)

    def test_linear_operators(self) -> None:
        def products_only(matrix: Any) -> Any:
            return LinearOperator((N, N), matrix.dot, dtype=matrix.dtype)

        general = SECOND + sparse.eye(N, k=1) / 2
        shifts = [1, 2 + 1j]
        for A, M, wrap in itertools.product(
                (SECOND, general, general * (1 + 0.1j)), (None, MASS),
                (aslinearoperator, products_only)):
            x = solve(wrap(A), ONES, shifts, None if M is None else wrap(M))
            for solution, shift in zip(x, shifts):
                S = A + shift * (sparse.eye(N) if M is None else M)
                self.assertLess(np.linalg.norm(ONES - S @ solution),
                                RTOL * np.linalg.norm(ONES))
        A = general * (1 + 0.1j)
        x = solve(aslinearoperator(A), ONES, [1], options="-ksp_type bicgm")
        np.testing.assert_allclose(A @ x[0] + x[0], ONES, 10 * RTOL)

    def test_a_solve_can_be_ended(self) -> None:
        calls = itertools.count()

        def failing(x: Any) -> Any:
            return SECOND @ x if next(calls) < 6 else [][0]

        def interrupted(x: Any) -> Any:
            if next(calls) == 6:
                signal.raise_signal(signal.SIGINT)
            return SECOND @ x

        b = np.arange(N)
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        self.addCleanup(signal.signal, signal.SIGINT, before)
        for matvec, exception in ((failing, IndexError),
                                  (interrupted, KeyboardInterrupt)):
            calls = itertools.count()
            with self.assertRaises(exception):
                solve(LinearOperator((N, N), matvec, dtype=float), b, [0, 1])
            self.assertLess(next(calls), N)
        self.assertIs(signal.getsignal(signal.SIGINT),
                      signal.default_int_handler)
        self.check(SECOND, b, [0, 1])

    def test_a_failed_shift_raises(self) -> None:
        A = np.diag(np.arange(1.0, N + 1))
        with self.assertRaisesRegex(ConvergenceError, "shift 1, -2") as caught:
            solve(A, ONES, [1, -2])
        self.assertEqual(caught.exception.failed, [1])
        assert caught.exception.solutions is not None
        np.testing.assert_allclose(caught.exception.solutions[0],
                                   1 / (A.diagonal() + 1), 10 * RTOL)
        self.assertRaises(ConvergenceError, solve, A, np.eye(N), [1, -2])

    def test_bad_input_is_named(self) -> None:
        good = {"A": SECOND, "b": ONES, "shifts": [1, 2]}
        cases: dict[str, dict[str, Any]] = {
            "not a square": {"A": np.ones((N, 2))},
            "scipy or numpy matrix": {"A": "A.mtx"},
            "A has an entry": {"A": SECOND * np.nan},
            "M has 2 rows": {"M": np.eye(2)},
            "b has the shape": {"b": [1, 2]},
            "W has the shape": {"W": np.ones((2, N))},
            "not finite": {"shifts": [np.inf]},
            "3 tolerances": {"rtol": [0.1] * 3},
            "ignore the shifts": {"options": "-ksp_type cg"},
            "belongs to no name": {"options": "-ksp_rtol 1 2"},
        }
        for message, change in cases.items():
            with self.assertRaisesRegex((TypeError, ValueError), message):
                solve(**{**good, **change})


if __name__ == "__main__":
    unittest.main()
