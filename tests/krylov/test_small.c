/* The small problems and the rule for a stall, against their definitions. */
#include <support/problem.h>
#include <krylov/hessenberg.h>
#include <krylov/stall.h>
#include <krylov/tridiagonal.h>

#define ORDER 9

static PetscErrorCode HessenbergPencils(void)
{
  HessenbergQR qr               = {0};
  PetscScalar  H[ORDER * ORDER] = {0}, T[ORDER * ORDER] = {0}, c[ORDER];
  Point        y[ORDER];

  PetscFunctionBeginUser;
  for (int n = 1; n <= ORDER; n++) {
    const Point eta = TestRandom() + I * TestRandom();

    for (int j = 0; j < n; j++) {
      c[j] = Z(TestRandom(), TestRandom());
      for (int i = 0; i <= j + 1 && i < n; i++) {
        H[i + j * ORDER] = Z(TestRandom() - 0.5, TestRandom());
        T[i + j * ORDER] = Z(TestRandom(), TestRandom() - 0.5);
      }
    }
    PetscCall(HessenbergQRReserve(&qr, n));
    Expect(HessenbergSolve(&qr, n, H, T, ORDER, eta, c, y), "order %d is called singular", n);
    for (int i = 0; i < n; i++) {
      Point r = c[i];

      for (int j = 0; j < n; j++) r -= (H[i + j * ORDER] + eta * T[i + j * ORDER]) * y[j];
      ExpectAtMost(cabs(r), 1e-12);
    }
  }
  Expect(!HessenbergSolve(&qr, ORDER, H, H, ORDER, -1, c, y), "H - H is called regular");
  PetscCall(HessenbergQRReset(&qr));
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

TEST_MAIN(TEST(HessenbergPencils), TEST(TridiagonalEnds), TEST(SlowSolvesEarnPatience))
