#include <support/harness.h>
#include <rational/fractions.h>
#include <shiftksprational.h>
#include <math.h>

/* On points of our own, with no more poles than Zolotarev's rate asks for. */
static PetscErrorCode PowersReachTheTolerance(void)
{
  const double exponents[] = {0.5, 0.25, 0.9, 0.01}, conditions[] = {1, 50, 1e6, 1e12}, tolerances[] = {1e-3, 1e-11};

  PetscFunctionBeginUser;
  for (int k = 0; k < 32; k++) {
    const double a = exponents[k % 4], condition = conditions[k / 4 % 4], tolerance = tolerances[k / 16], low = pow(10, 200 * TestRandom() - 100);
    Fractions    f;

    TestContext("a %g, condition %g, tolerance %g", a, condition, tolerance);
    PetscCall(FractionsOfPower(a, low, low * condition, tolerance, &f));
    ExpectAtMost(f.error, tolerance);
    ExpectAtMost(f.n, 1 + log(4 / tolerance) * log(16 * fmax(condition, 2)) / (2 * M_PI * M_PI));
    for (int j = 0; j < f.n; j++) Expect(creal(f.shift[j]) > 0 && creal(f.residue[j]) > 0, "pole %d is not on the negative axis with a positive residue", j);
    for (int i = 0; i < 200; i++) {
      const double x = low * pow(condition, TestRandom());

      ExpectAtMost(cabs(FractionsEvaluate(&f, x) * pow(x, a) - 1), 1.01 * f.error + 1e-14);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By Chebyshev's theorem the best approximation with n poles is the one whose error alternates 2 n + 1 times. */
static PetscErrorCode InverseRootIsZolotarevs(void)
{
  Fractions f;
  int       alternations = 0, sign = 0;

  PetscFunctionBeginUser;
  PetscCall(FractionsOfPower(0.5, 1e-5, 10, 1e-6, &f));
  for (int i = 0; i <= 20000; i++) {
    const double x = 1e-5 * pow(1e6, i / 20000.0), error = creal(FractionsEvaluate(&f, x)) * sqrt(x) - 1;

    if (fabs(error) < 0.999 * f.error || PetscSign(error) == sign) continue;
    sign = PetscSign(error);
    alternations++;
  }
  ExpectEqual(alternations, 2 * f.n + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a narrow interval the middle node of an odd rule is exactly 1/2, as is the diagonal of its matrix. */
static PetscErrorCode OddNumbersOfPolesServeToo(void)
{
  Fractions f;

  PetscFunctionBeginUser;
  PetscCall(FractionsOfPower(0.5, 1, 7, 1e-11, &f));
  ExpectEqual(f.n, 7);
  ExpectAtMost(f.error, 1e-11);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double Sum(PetscInt n, const PetscReal shifts[], const PetscReal residues[], double x)
{
  double sum = 0;

  for (PetscInt j = 0; j < n; j++) sum += residues[j] / (x + shifts[j]);
  return sum;
}

static PetscErrorCode PublicPowersAndSign(void)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < 12; k++) {
    const PetscReal p = (PetscReal)(1.98 * TestRandom() - 0.99), low = (PetscReal)pow(10, -3 * TestRandom());
    const PetscReal high = low * (PetscReal)pow(TOL(1e4, 20), TestRandom()), tol = (PetscReal)pow(TOL(1e-9, 1e-4), 0.2 + 0.8 * TestRandom());
    PetscReal       constant, *shifts[2], *residues[2], error[2];
    PetscInt        n[2];

    TestContext("p %g on [%g, %g] to %g", (double)p, (double)low, (double)high, (double)tol);
    PetscCall(ShiftKSPRationalPower(p, low, high, tol, &n[0], &constant, &shifts[0], &residues[0], &error[0]));
    PetscCall(ShiftKSPRationalSign(low, high, tol, &n[1], &shifts[1], &residues[1], &error[1]));
    for (int i = 0; i < 200; i++) {
      const double x = low * pow(high / low, TestRandom());

      ExpectAtMost(fabs((constant + Sum(n[0], shifts[0], residues[0], x)) / pow(x, p) - 1), 1.01 * error[0] + 1e-12);
      ExpectAtMost(fabs(x * Sum(n[1], shifts[1], residues[1], x * x) - 1), 1.01 * error[1] + 1e-14);
    }
    for (int i = 0; i < 2; i++) {
      ExpectAtMost(error[i], tol);
      PetscCall(PetscFree(shifts[i]));
      PetscCall(PetscFree(residues[i]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BadRequestsAreNamed(void)
{
  PetscReal c, *s, *r;
  PetscInt  n;

  PetscFunctionBeginUser;
  ExpectError(ShiftKSPRationalPower(1, 1, 2, 1e-3, &n, &c, &s, &r, NULL), "exponent");
  ExpectError(ShiftKSPRationalPower(NAN, 1, 2, 1e-3, &n, &c, &s, &r, NULL), "exponent");
  ExpectError(ShiftKSPRationalPower(0.5, 0, 2, 1e-3, &n, &c, &s, &r, NULL), "0 < low");
  ExpectError(ShiftKSPRationalPower(0.5, 1, 2, 0, &n, &c, &s, &r, NULL), "tolerance");
  ExpectError(ShiftKSPRationalPower(0.5, 1, 2, 1e-25, &n, &c, &s, &r, NULL), "Rounding leaves");
  ExpectError(ShiftKSPRationalSign(1e-11, 1, 1e-3, &n, &s, &r, NULL), "factor of 1e+10");
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(PowersReachTheTolerance), TEST(InverseRootIsZolotarevs), TEST(OddNumbersOfPolesServeToo), TEST(PublicPowersAndSign), TEST(BadRequestsAreNamed))
