/* The small problems and the rule for a stall, against their definitions. */
#include <support/problem.h>
#include <krylov/stall.h>
#include <krylov/tridiagonal.h>
#include <ksp/engines/gmresm/cycle.h>

#define ORDER 9

/* The least residual of (H + eta) y = c is orthogonal to the columns, and the row w knows its norm. */
static PetscErrorCode HessenbergLeastSquares(void)
{
  PetscScalar H[ORDER * ORDER] = {0}, c[ORDER] = {1};
  Point       R[ORDER * ORDER], y[ORDER], w[ORDER], r[ORDER];
  Cycle       cycle = {.ld = ORDER, .H = H, .c = c, .size = 1};

  PetscFunctionBeginUser;
  for (int n = 1; n < ORDER; n++) {
    const Point eta   = TestRandom() + I * TestRandom();
    double      rnorm = 0;

    cycle.steps = n;
    for (int i = 0; i <= n; i++) H[i + (n - 1) * ORDER] = Z(TestRandom() - 0.5, TestRandom());
    const LeastSquares minimum = CycleMinimize(&cycle, eta, R, y);

    Expect(!minimum.singular, "order %d is called singular", n);
    for (int i = 0; i <= n; i++) {
      r[i] = c[i] - (i < n ? eta * y[i] : 0);
      for (int j = 0; j < n; j++) r[i] -= H[i + j * ORDER] * y[j];
      rnorm = hypot(rnorm, cabs(r[i]));
    }
    for (int j = 0; j < n; j++) {
      Point dot = conj(eta) * r[j];

      for (int i = 0; i <= n; i++) dot += PetscConj(H[i + j * ORDER]) * r[i];
      ExpectAtMost(cabs(dot), 1e-12);
    }
    CycleAdvance(&cycle, eta, 0, n, w);
    ExpectAtMost(fabs(minimum.rnorm - rnorm) + fabs(cabs(CycleOverlap(&cycle, w, NULL)) - rnorm), 1e-12);
  }
  PetscCall(PetscArrayzero(H, ORDER * ORDER));
  Expect(CycleMinimize(&cycle, 0, R, y).singular, "a zero matrix is called regular");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The second difference, at scales whose squares are out of range. */
static PetscErrorCode TridiagonalEnds(void)
{
  PetscFunctionBeginUser;
  for (int power = -200; power <= 200; power += 200) {
    const double scale = pow(10, power);
    Tridiagonal  T     = {0};
    double       ends[2];

    for (int n = 1; n <= 100; n++) {
      PetscCall(TridiagonalAppend(&T, 2 * scale, scale));
      PetscCall(TridiagonalExtremes(&T, ends));
      ExpectAtMost(fabs(ends[0] / scale - 2 + 2 * cos(M_PI / (n + 1))), TOL(1e-14, 1e-5));
      ExpectAtMost(fabs(ends[1] / scale - 2 - 2 * cos(M_PI / (n + 1))), TOL(1e-14, 1e-5));
    }
    PetscCall(TridiagonalReset(&T));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The iteration at which a residual that halves so many times, and then stays, is given up. */
static PetscInt GivenUpAt(int halvings, double patience)
{
  Stall    stall = {.fraction = 0.9};
  double   best  = 1;
  PetscInt its   = 0;

  while (!StallDetected(&stall, its, patience)) {
    its++;
    StallRecord(&stall, its, ldexp(1, -(int)PetscMin(its, halvings)), &best);
  }
  return its;
}

static PetscErrorCode SlowSolvesEarnPatience(void)
{
  PetscFunctionBeginUser;
  ExpectEqual(GivenUpAt(3, 10), 14);
  ExpectEqual(GivenUpAt(40, 10), 81);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(HessenbergLeastSquares), TEST(TridiagonalEnds), TEST(SlowSolvesEarnPatience))
