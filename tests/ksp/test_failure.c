/* What cannot succeed must say so, in bounded time, and leave the best that there is. */
#include <support/problem.h>

/* Expects that the shift has failed and reports its true residual, and gives that relative to |b|. */
static PetscErrorCode ExpectHonestFailure(const Problem *p, PetscInt i, double *residual)
{
  const PetscScalar *sigma;
  Vec                x;
  PetscReal          reported, bnorm, xnorm;

  PetscFunctionBeginUser;
  PetscCall(MultiShiftGetShifts(p->ms, NULL, &sigma));
  PetscCall(MultiShiftGetSolution(p->ms, i, &x));
  PetscCall(MultiShiftGetResidualNorm(p->ms, i, &reported));
  PetscCall(ProblemResidual(p, sigma[i], x, residual));
  PetscCall(VecNorm(p->b, NORM_2, &bnorm));
  PetscCall(VecNorm(x, NORM_2, &xnorm));
  Expect(Reason(p, i) < 0 && Reason(p, -1) < 0, "shift %d: %s", (int)i, KSPConvergedReasons[Reason(p, i)]);
  ExpectAtMost(fabs(reported - *residual * bnorm), 20 * PETSC_MACHINE_EPSILON * (xnorm + bnorm + reported));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SingularShift(void)
{
  const PetscScalar sigma[] = {1, 0, 0.3};
  Problem           p;
  PetscScalar       sum;
  PetscReal         bnorm;
  double            residual, least;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_NEUMANN, 16));
  for (int trial = 0; trial < 2; trial++) {
    PetscCall(VecFillRandom(p.b));
    PetscCall(VecSum(p.b, &sum));
    PetscCall(VecShift(p.b, 0.002 - sum / 16));
    PetscCall(VecNorm(p.b, NORM_2, &bnorm));
    least = 0.008 / bnorm;
    FOR_TYPES(method)
    {
      PetscCall(ProblemUse(&p, p.A, method, "-ksp_max_it 1000000000"));
      PetscCall(ProblemSolve(&p, LENGTH(sigma), sigma));
      PetscCall(ExpectShiftSolved(&p, 0, RTOL));
      PetscCall(ExpectShiftSolved(&p, 2, RTOL));
      PetscCall(ExpectHonestFailure(&p, 1, &residual));
      ExpectAtMost(residual, IsOneOf(method, "eachm") ? 1 : 10 * least); /* a stock method keeps its last iterate */
      ExpectAtMost(Iterations(&p, -1), 5000);
    }
  }

  /* With b in the null space the best is x = 0. */
  PetscCall(VecSet(p.b, 1));
  FOR_TYPES(method)
  {
    PetscCall(ProblemUse(&p, p.A, method, "-null_b"));
    PetscCall(ProblemSolve(&p, LENGTH(sigma), sigma));
    PetscCall(ExpectShiftSolved(&p, 0, RTOL));
    PetscCall(ExpectShiftSolved(&p, 2, RTOL));
    PetscCall(ExpectHonestFailure(&p, 1, &residual));
    ExpectAtMost(residual, 1);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a spectrum too wide to exhaust, QMR's estimate levels off while the iterates beneath it, and their rounding, grow. */
static PetscErrorCode SmoothingDoesNotHideASingularShift(void)
{
  Problem p;
  double  residual;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_ZERO, 200));
  for (PetscInt i = 1; i < p.n; i++) ENTRY(&p, i, i) = 1 + 3 * TestRandom();
  PetscCall(ProblemAssemble(&p));
  PetscCall(VecSet(p.b, 1));
  FOR_METHODS(method)
  {
    if (!IsOneOf(method, "qmrm qmr2m tfqmrm")) continue;
    PetscCall(ProblemUse(&p, p.A, method, "-ksp_shifts 0,1 -ksp_max_it 1000"));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectHonestFailure(&p, 0, &residual));
    ExpectAtMost(residual, 3 / sqrt(200));
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ToleranceBelowRounding(void)
{
  Problem p;
  Vec     x;
  double  residual;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  FOR_TYPES(method)
  {
    for (int verify = 0; verify < 2; verify++) {
      PetscCall(ProblemUse(&p, p.A, method, "-ksp_shifts 0,1,2 -ksp_shifts_rtol 1e-30,%g,0 -ksp_shifts_verify %d", RTOL, verify));
      PetscCall(ProblemSolve(&p, 0, NULL));
      PetscCall(ExpectShiftSolved(&p, 1, RTOL));
      ExpectEqual(Reason(&p, 0), KSP_DIVERGED_BREAKDOWN);
      PetscCall(ExpectHonestFailure(&p, 0, &residual));
      ExpectAtMost(residual, (verify ? 2 : 50) * PETSC_MACHINE_EPSILON);
      /* A tolerance of 0 asks for no more than that. */
      Expect(Reason(&p, 2) > 0, "%s", KSPConvergedReasons[Reason(&p, 2)]);
      PetscCall(MultiShiftGetSolution(p.ms, 2, &x));
      PetscCall(ProblemResidual(&p, 2, x, &residual));
      ExpectAtMost(residual, (verify ? 2 : 50) * PETSC_MACHINE_EPSILON);
      ExpectAtMost(Iterations(&p, -1), 200);
    }
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The estimates are those of the current iterates, so they must agree with the true residuals of what is returned. */
static PetscErrorCode IterationLimit(void)
{
  const PetscScalar sigma[] = {0.1, 0, Z(0.3, 0.1)};
  Problem           p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  FOR_TYPES(method)
  {
    for (int limit = 0; limit <= 3; limit += 3) {
      PetscReal estimate[3], bnorm;
      double    residual;

      PetscCall(ProblemUse(&p, p.A, method, "-pc_type none -ksp_max_it %d -ksp_shifts_verify 0 -ksp_shifts_window 1", limit));
      PetscCall(ProblemSolve(&p, 3, sigma));
      for (PetscInt i = 0; i < 3; i++) PetscCall(MultiShiftGetResidualNorm(p.ms, i, &estimate[i]));
      PetscCall(ProblemUse(&p, p.A, method, "-pc_type none -ksp_max_it %d", limit));
      PetscCall(ProblemSolve(&p, 3, sigma));
      PetscCall(VecNorm(p.b, NORM_2, &bnorm));
      ExpectEqual(Iterations(&p, -1), IsOneOf(method, "eachm") ? 3 * limit : limit);
      for (PetscInt i = 0; i < 3; i++) {
        ExpectEqual(Reason(&p, i), KSP_DIVERGED_ITS);
        PetscCall(ExpectHonestFailure(&p, i, &residual));
        ExpectAtMost(residual * bnorm / estimate[i], 1.001);
        ExpectAtMost(estimate[i] / (residual * bnorm), IsOneOf(method, "qmrm qmr2m tfqmrm") ? 3 : 1.001);
      }
    }
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NaNStopsAtOnce(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  PetscCall(MatSetOption(p.shell, MAT_HERMITIAN, PETSC_TRUE));
  FOR_TYPES(method)
  {
    PetscCall(ProblemUse(&p, p.shell, method, "-ksp_shifts 0,1 -ksp_shifts_spectrum_interval 0.6,4.4"));
    for (p.poison = 1; p.poison < 6; p.poison += 3) {
      PetscReal norm;

      PetscCall(ProblemSolve(&p, 0, NULL));
      for (PetscInt i = -1; i < 2; i++) ExpectEqual(Reason(&p, i), KSP_DIVERGED_NANORINF);
      PetscCall(VecNorm(p.x, NORM_2, &norm));
      /* These first probe the operator, and let each shift fail by itself. */
      if (IsOneOf(method, ANY_PC)) {
        Expect(isfinite(norm) && p.products <= p.poison + 6, "|x| = %g after %d products", (double)norm, (int)p.products);
        continue;
      }
      ExpectEqual(p.products, p.poison);
      Expect(isfinite(norm) && (norm > 0) == (p.poison > 1), "x is not the last good iterate: %g", (double)norm);
    }
    /* Nothing of it stays behind in the work vectors. */
    p.poison = 0;
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectSolved(&p, RTOL, 10));
    /* Nor does it pass in the last product, which verifies. */
    p.poison = p.products;
    PetscCall(ProblemSolve(&p, 0, NULL));
    ExpectEqual(Reason(&p, -1), KSP_DIVERGED_NANORINF);
    p.poison = 0;
  }
  PetscCall(VecScatterFrom(p.b, (PetscScalar[30]){NAN}));
  PetscCall(ProblemSolve(&p, 0, NULL));
  ExpectEqual(Reason(&p, -1), KSP_DIVERGED_NANORINF);
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StopAtTolerance(PETSC_UNUSED KSP ksp, PETSC_UNUSED PetscInt its, PetscReal rnorm, KSPConvergedReason *reason, void *bound)
{
  *reason = rnorm <= *(PetscReal *)bound ? KSP_CONVERGED_ATOL : KSP_CONVERGED_ITERATING;
  return PETSC_SUCCESS;
}

static PetscErrorCode RefinementMendsLyingEstimates(void)
{
  Problem   p;
  PetscReal bound;
  double    residual;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  p.drift = 1;
  PetscCall(MatSetOption(p.shell, MAT_HERMITIAN, PETSC_TRUE));
  PetscCall(VecNorm(p.b, NORM_2, &bound));
  bound *= RTOL;
  FOR_TYPES(method)
  {
    PetscCall(ProblemUse(&p, p.shell, method, "-ksp_shifts 0,1 -ksp_shifts_verify 0 -ksp_shifts_spectrum_interval 0.6,4.4"));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ProblemResidual(&p, 0, p.x, &residual));
    Expect(residual > 1e-4 || IsOneOf(method, ANY_PC), "the estimates do not lie"); /* their inner solves start from or end on a true residual */
    PetscCall(MultiShiftSetVerify(p.ms, PETSC_TRUE));
    for (int custom = 0; custom < 2; custom++) {
      if (custom) PetscCall(KSPSetConvergenceTest(p.ksp, StopAtTolerance, &bound, NULL));
      PetscCall(ProblemSolve(&p, 0, NULL));
      PetscCall(ExpectSolved(&p, RTOL, 10));
    }
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b is all but an eigenvector, so the first step ends with an estimate that no true residual can match. */
static PetscErrorCode AnEstimateBelowRoundingIsNoTolerance(void)
{
  Problem   p;
  PetscReal bound;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_ZERO, 32));
  for (PetscInt i = 0; i < p.n; i++) ENTRY(&p, i, i) = 1 + i;
  PetscCall(ProblemAssemble(&p));
  PetscCall(VecScatterFrom(p.b, (PetscScalar[32]){1, TOL(1e-25, 1e-12)}));
  PetscCall(VecNorm(p.b, NORM_2, &bound));
  bound *= RTOL;
  for (p.drift = 0; p.drift < 2; p.drift++) {
    PetscCall(ProblemUse(&p, p.shell, "cgm", "-ksp_shifts 0.1,0.7,1.3,2.9,48,97,102 -drift %d", (int)p.drift));
    PetscCall(KSPSetConvergenceTest(p.ksp, StopAtTolerance, &bound, NULL));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectSolved(&p, RTOL, 10));
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shifts on both sides of the spectrum: the seed's polynomials blow up the other one. */
static PetscErrorCode DivergentShiftIsFinishedOrReported(void)
{
  const PetscScalar sigma[] = {0, -4.6, -2.5};
  Problem           p;
  double            residual;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  FOR_TYPES(method)
  {
    PetscCall(ProblemUse(&p, p.A, method, "-ksp_rtol %g", 10 * RTOL));
    PetscCall(ProblemSolve(&p, 2, sigma));
    PetscCall(ExpectSolved(&p, 10 * RTOL, 20));
    if (!IsOneOf(method, "mrm lejam")) continue;
    /* These two are not made for a shift inside the spectrum, which must not hold up the others. */
    PetscCall(ProblemSolve(&p, 3, sigma));
    for (PetscInt i = 0; i < 2; i++) PetscCall(ExpectShiftSolved(&p, i, 10 * RTOL));
    PetscCall(Reason(&p, 2) > 0 ? ExpectShiftSolved(&p, 2, 10 * RTOL) : ExpectHonestFailure(&p, 2, &residual));
  }
  /* A region that misses half of the spectrum. */
  PetscCall(ProblemUse(&p, p.A, "lejam", "-ksp_shifts 0,100 -ksp_shifts_spectrum_interval 0.6,2"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  ExpectEqual(Reason(&p, 0), KSP_DIVERGED_DTOL);
  PetscCall(ExpectShiftSolved(&p, 1, RTOL));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WrongKindOfMatrix(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_GENERAL, 30));
  PetscCall(ProblemUse(&p, p.A, "bicgg5m", "-ksp_shifts 0,1"));
  ExpectError(ProblemSolve(&p, 0, NULL), "needs a symmetric or Hermitian matrix");
  /* The same objects serve after the error. */
  PetscCall(VecScale(p.b, 2));
  PetscCall(KSPSetType(p.ksp, KSPBICGM));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectSolved(&p, RTOL, 10));
  if (PetscDefined(USE_COMPLEX)) {
    PetscCall(KSPSetType(p.ksp, KSPCGM));
    PetscCall(ProblemSolve(&p, 0, NULL));
    ExpectEqual(Reason(&p, -1), KSP_DIVERGED_NONSYMMETRIC);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(SingularShift), TEST(SmoothingDoesNotHideASingularShift), TEST(ToleranceBelowRounding), TEST(IterationLimit), TEST(NaNStopsAtOnce),
          TEST(RefinementMendsLyingEstimates), TEST(AnEstimateBelowRoundingIsNoTolerance), TEST(DivergentShiftIsFinishedOrReported), TEST(WrongKindOfMatrix))
