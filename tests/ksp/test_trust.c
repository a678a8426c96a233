/* Converged is true for every output, and shifts do not harm each other. */
#include <support/problem.h>

/* tridiag(-1.5, 2, -0.5): far from normal, though its condition number is only a few hundred. */
static PetscErrorCode CreateConvection(Problem *p, PetscInt n)
{
  PetscFunctionBeginUser;
  PetscCall(ProblemFill(p, KIND_LAPLACE, n));
  for (PetscInt i = 1; i < n; i++) {
    ENTRY(p, i, i - 1) = -1.5;
    ENTRY(p, i - 1, i) = -0.5;
  }
  PetscCall(ProblemAssemble(p));
  PetscCall(VecSet(p->b, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NotePeak(PETSC_UNUSED KSP ksp, PETSC_UNUSED PetscInt its, PetscReal rnorm, void *peak)
{
  *(double *)peak = fmax(*(double *)peak, rnorm);
  return PETSC_SUCCESS;
}

/* Textbook forms lose only the rounding of their largest residual, times the size of A over that of its solution. */
static PetscErrorCode ALoneShiftDoesNotDrift(void)
{
  Problem p;

  PetscFunctionBeginUser;
  if (PetscDefined(USE_REAL_SINGLE)) TestSkip("the peaks take all of a float's digits");
  PetscCall(CreateConvection(&p, 50));
  FOR_METHODS(method)
  {
    double    peak = 0, residual;
    PetscReal estimate;

    if (!IsOneOf(method, "bicgstabm cgsm")) continue;
    PetscCall(ProblemUse(&p, p.A, method, "-ksp_shifts 0.001 -ksp_rtol 1e-8 -ksp_shifts_verify 0 -ksp_divtol 1e30"));
    PetscCall(KSPMonitorSet(p.ksp, NotePeak, &peak, NULL));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ProblemResidual(&p, 0.001, p.x, &residual));
    PetscCall(KSPGetResidualNorm(p.ksp, &estimate));
    ExpectAtMost(residual * sqrt(50), estimate + 1e3 * PETSC_MACHINE_EPSILON * peak);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for the sum of both solutions and for the last entry of the first. Returns the larger relative error. */
static PetscErrorCode SolveUnkept(Problem *p, const PetscScalar sigma[2], double *worst, PetscBool *converged)
{
  const PetscScalar ones[] = {1, 1};
  PetscScalar      *x[2], *unit, value;
  PetscReal         size;
  Vec               w;

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) PetscCall(ProblemDirect(p, sigma[i], &x[i]));
  PetscCall(PetscCalloc1(p->n, &unit));
  unit[p->n - 1] = 1;
  PetscCall(VecDuplicate(p->b, &w));
  PetscCall(VecScatterFrom(w, unit));
  PetscCall(MultiShiftSetResidues(p->ms, 0, 0, NULL));
  PetscCall(MultiShiftSetProjectionVecs(p->ms, 1, &w));
  PetscCall(ProblemSolve(p, 2, sigma));
  *converged = (PetscBool)(Reason(p, -1) > 0);
  PetscCall(MultiShiftGetProjection(p->ms, 0, &value));
  PetscCall(VecScatterFrom(w, x[0]));
  PetscCall(VecNorm(w, NORM_2, &size));
  const double projection = PetscAbsScalar(value - x[0][p->n - 1]) / size;

  PetscCall(MultiShiftSetProjectionVecs(p->ms, 0, NULL));
  PetscCall(MultiShiftSetResidues(p->ms, 0, 2, ones));
  PetscCall(ProblemSolve(p, 0, NULL));
  if (Reason(p, -1) < 0) *converged = PETSC_FALSE;
  for (PetscInt k = 0; k < p->n; k++) x[0][k] += x[1][k];
  PetscCall(RelativeError(p->x, x[0], worst));
  if (!(projection <= *worst)) *worst = projection;
  PetscCall(VecDestroy(&w));
  PetscCall(PetscFree(unit));
  for (int i = 0; i < 2; i++) PetscCall(PetscFree(x[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LyingEstimatesAreCaughtAndRepaired(void)
{
  const PetscScalar sigma[] = {0.1, 1};
  const char *const inexact = "-pc_type shiftinvert -shiftinvert_ksp_type gmres -shiftinvert_pc_type none -shiftinvert_ksp_rtol 1e-2";

  PetscFunctionBeginUser;
  /* A product that is off, with an adjoint and without; then inexact inner solves. */
  for (int cause = 0; cause < 3; cause++) {
    Problem p;

    PetscCall(ProblemCreate(&p, KIND_GENERAL, 30));
    p.drift = 6; /* after the products that make the probes */
    if (cause == 1) PetscCall(ProblemDropAdjoint(&p));
    FOR_TYPES(method)
    {
      for (int verify = 0; verify < 2 && IsOneOf(method, "bicgstabm tfqmrm gmresm"); verify++) {
        PetscBool converged;
        double    error;

        PetscCall(ProblemUse(&p, cause < 2 ? p.shell : p.A, method, "-ksp_shifts_verify %d -cause %d %s", verify, cause, cause < 2 ? "" : inexact));
        PetscCall(SolveUnkept(&p, sigma, &error, &converged));
        Expect(converged, "not converged");
        if (verify) ExpectAtMost(error, 10 * RTOL);
        else if (!PetscDefined(USE_REAL_SINGLE)) Expect(error > 100 * RTOL, "the estimates do not lie");
      }
    }
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumsOfNonnormalSystemsAreRightOrFail(void)
{
  const PetscScalar sigma[] = {0.002, 0.001};
  const double      rtol    = TOL(1e-8, 1e-4);
  Problem           p;

  PetscFunctionBeginUser;
  PetscCall(CreateConvection(&p, 100));
  FOR_TYPES(method)
  {
    PetscBool converged;
    double    error;

    if (IsOneOf(method, "cgm bicgg5m lejam mrm crm")) continue;
    PetscCall(ProblemUse(&p, p.A, method, "-ksp_rtol %g -ksp_max_it 500", rtol));
    PetscCall(SolveUnkept(&p, sigma, &error, &converged));
    if (converged) ExpectAtMost(error, 250 * rtol);
    else Expect(!IsOneOf(method, "gmresm " ANY_PC), "not converged");
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each shift gets little more than the iterations that it needs alone, beside one inside the spectrum and a singular one. */
static PetscErrorCode WhatConvergesAloneConvergesInCompany(void)
{
  const double rtol = TOL(1e-8, 1e-4);
  Problem      p;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_GENERAL, 80));
  for (PetscInt j = 0; j < p.n; j++) ENTRY(&p, 0, j) = j ? 0 : 3;
  PetscCall(ProblemAssemble(&p));
  FOR_TYPES(method)
  {
    const PetscScalar sigma[] = {-0.5, -2.2, -3};
    PetscInt          alone;

    if (IsOneOf(method, "cgm bicgg5m lejam")) continue;
    PetscCall(ProblemUse(&p, p.A, method, "-ksp_rtol %g", rtol));
    PetscCall(ProblemSolve(&p, 1, sigma));
    PetscCall(ExpectShiftSolved(&p, 0, rtol));
    alone = Iterations(&p, 0);
    PetscCall(ProblemUse(&p, p.A, method, "-ksp_rtol %g -ksp_max_it %d", rtol, (int)alone + 20));
    PetscCall(ProblemSolve(&p, LENGTH(sigma), sigma));
    PetscCall(ExpectShiftSolved(&p, 0, rtol));
    Expect(Reason(&p, 2) < 0, "the singular shift is called converged");
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a nilpotent matrix, the vectors of the seed 0 overflow within a few steps. */
static PetscErrorCode OverflowOfOneShiftIsNotNaN(void)
{
  const PetscScalar sigma[] = {1, 0};

  PetscFunctionBeginUser;
  for (PetscInt n = 3; n <= 6; n += 3) {
    Problem p;

    PetscCall(ProblemFill(&p, KIND_ZERO, n));
    for (PetscInt i = 1; i < n; i++) ENTRY(&p, i - 1, i) = 1;
    PetscCall(ProblemAssemble(&p));
    PetscCall(VecSet(p.b, 1));
    FOR_TYPES(method)
    {
      if (IsOneOf(method, "cgm bicgg5m lejam crm mrm")) continue;
      PetscCall(ProblemUse(&p, p.A, method, "-pc_type none -ksp_max_it 200 -size %d", (int)n));
      PetscCall(ProblemSolve(&p, 2, sigma));
      PetscCall(ExpectShiftSolved(&p, 0, RTOL));
      Expect(Reason(&p, 1) < 0 && Reason(&p, 1) != KSP_DIVERGED_NANORINF, "%s", KSPConvergedReasons[Reason(&p, 1)]);
    }
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CGMConvergesOrNamesTheAsymmetry(void)
{
  Problem p;

  PetscFunctionBeginUser;
  /* Dirichlet rows that were not eliminated from their columns. */
  PetscCall(ProblemFill(&p, KIND_HERMITIAN, 60));
  for (PetscInt k = 0; k < p.n * p.n; k++) p.a[k] = PetscRealPart(p.a[k]) * (k % p.n == k / p.n ? 1 : 2);
  for (PetscInt k = 0; k < p.n * p.n; k++)
    if (k % p.n % 5 == 0) p.a[k] = k % p.n == k / p.n;
  PetscCall(ProblemAssemble(&p));
  PetscCall(VecSet(p.b, 1));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts 0,1"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectSolved(&p, RTOL, 30));
  PetscCall(ProblemDestroy(&p));

  PetscCall(CreateConvection(&p, 200));
  for (int pc = 0; pc < 2; pc++) {
    PetscCall(ProblemUse(&p, p.A, "cgm", "%s", pc ? "-pc_type jacobi" : "-ksp_shifts 0,0.01"));
    PetscCall(ProblemSolve(&p, 0, NULL));
    ExpectEqual(Reason(&p, -1), KSP_DIVERGED_NONSYMMETRIC);
    ExpectAtMost(Iterations(&p, -1), 100);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PatienceEndsAHopelessIteration(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, 300));
  PetscCall(VecSet(p.b, 1));
  for (int patience = 0; patience <= 20; patience += 20) {
    PetscCall(ProblemUse(&p, p.A, "cgm", "-pc_type none -ksp_rtol 0.01 -ksp_shifts_verify 0 -ksp_shifts_patience %d", patience));
    PetscCall(ProblemSolve(&p, 0, NULL));
    ExpectEqual(Reason(&p, -1) < 0, patience > 0);
    if (patience) ExpectEqual(Iterations(&p, -1), patience + 1);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(ALoneShiftDoesNotDrift), TEST(LyingEstimatesAreCaughtAndRepaired), TEST(SumsOfNonnormalSystemsAreRightOrFail),
          TEST(WhatConvergesAloneConvergesInCompany), TEST(OverflowOfOneShiftIsNotNaN), TEST(CGMConvergesOrNamesTheAsymmetry),
          TEST(PatienceEndsAHopelessIteration))
