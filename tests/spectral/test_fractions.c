#include <support/harness.h>
#include <spectral/fractions.h>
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

TEST_MAIN(TEST(PowersReachTheTolerance), TEST(InverseRootIsZolotarevs), TEST(OddNumbersOfPolesServeToo))
