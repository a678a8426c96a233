/* Polynomials, mass matrices and shift-and-invert: all must solve the user's own system. */
#include <support/problem.h>

static const PetscScalar shifts[]      = {0.5, 0, Z(1, 2), 1e13, 30};
static const char *const polynomials[] = {"linear", "chebyshev", "leja", "gmres"};

/* A solve with the default factorization takes dozens of messages. On several ranks only the tests with few solves use it. */
#define CHEAP_FACTORS (PetscGlobalSize > 1 ? "-mass_pc_type redundant -shiftinvert_pc_type redundant" : "")

static PetscErrorCode PolynomialsServeEveryMethod(void)
{
  int turn = 0;

  PetscFunctionBeginUser;
  FOR_METHODS(method)
  {
    const Kind kind = IsOneOf(method, "cgm") ? KIND_HERMITIAN : IsOneOf(method, "bicgg5m") ? KIND_J_HERMITIAN : KIND_GENERAL;
    Problem    p;

    PetscCall(ProblemCreate(&p, kind, 50));
    /* On several ranks the methods take turns with the polynomials. */
    for (int k = 0; k < 4; k++) {
      if (PetscGlobalSize > 1 && k != (turn + PetscGlobalSize) % 4) continue;
      PetscCall(
          ProblemUse(&p, p.A, method, "-ksp_shifts_verify 0 -pc_type shiftpoly -pc_shiftpoly_type %s -pc_shiftpoly_degree %d", polynomials[k], k ? 2 + k : 1));
      if (kind == KIND_J_HERMITIAN) PetscCall(MultiShiftSetJ(p.ms, p.J));
      p.transpose = (PetscBool)(k == 2);
      PetscCall(ProblemSolve(&p, LENGTH(shifts), shifts));
      PetscCall(ExpectSolved(&p, RTOL, 10));
    }
    turn++;
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After one step of MR, x is a multiple of the preconditioned b. */
static PetscErrorCode LinearIsThePapers(void)
{
  Problem     p;
  Vec         expected;
  PetscScalar dot;
  PetscReal   norms[2];

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_GENERAL, 20));
  PetscCall(ProblemUse(&p, p.shell, "mrm", "-ksp_shifts 0.75,0 -ksp_max_it 1 -pc_type shiftpoly -pc_shiftpoly_a 7"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  ExpectEqual(p.products, 1 + 2 + 2 + 2); /* scale, iteration, recovery, verification */
  PetscCall(VecDuplicate(p.b, &expected));
  PetscCall(MatMult(p.A, p.b, expected));
  PetscCall(VecAXPBY(expected, 0.75 + 7, -1, p.b));
  PetscCall(VecDot(expected, p.x, &dot));
  PetscCall(VecNorm(expected, NORM_2, &norms[0]));
  PetscCall(VecNorm(p.x, NORM_2, &norms[1]));
  ExpectAtMost(1 - PetscAbsScalar(dot) / (norms[0] * norms[1]), TOL(1e-14, 1e-6));
  PetscCall(VecDestroy(&expected));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unverified, so an unstable basis would show. Scaled, so would one that overflows. */
static PetscErrorCode HighDegreesAreStable(void)
{
  const PetscReal   scale   = TOL(1e100, 1e10);
  const PetscScalar sigma[] = {0.002 * scale, 0.1 * scale, Z(0.01, 0.01) * scale, 1e13 * scale};
  const double      rtol    = TOL(1e-10, 2e-3);
  Problem           p;
  PetscInt          plain;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_LAPLACE, 200));
  for (PetscInt i = 0; i < p.n * p.n; i++) p.a[i] *= scale;
  PetscCall(ProblemAssemble(&p));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_rtol %g", rtol));
  PetscCall(ProblemSolve(&p, LENGTH(sigma), sigma));
  plain = Iterations(&p, -1);
  for (int k = 1; k < 4; k++) {
    for (int degree = 32; degree <= (PetscGlobalSize > 1 ? 32 : 64); degree *= 2) {
      PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_rtol %g -ksp_shifts_verify 0 -pc_type shiftpoly -pc_shiftpoly_type %s -pc_shiftpoly_degree %d", rtol,
                           polynomials[k], degree));
      PetscCall(ProblemSolve(&p, LENGTH(sigma), sigma));
      for (PetscInt i = 0; i < LENGTH(sigma); i++) PetscCall(ExpectShiftSolved(&p, i, rtol));
      ExpectAtMost(Iterations(&p, -1), 0.25 * plain);
    }
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PreconditionersFollowTheMatrixAndServeStockMethods(void)
{
  const char *const pcs[] = {"shiftpoly -pc_shiftpoly_degree 6", "shiftinvert"};

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) {
    Problem p;
    double  residual;

    PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 40));
    PetscCall(ProblemUse(&p, p.A, "gmres", "-ksp_pc_side right -pc_type %s", pcs[k]));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ProblemResidual(&p, 0, p.x, &residual));
    ExpectAtMost(residual, RTOL);
    ExpectAtMost(Iterations(&p, -1), 6);
    PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts 0,0.3 -ksp_shifts_verify 0 -pc_type %s", pcs[k]));
    for (int pass = 0; pass < 2; pass++) {
      PetscCall(ProblemSolve(&p, 0, NULL));
      PetscCall(ExpectSolved(&p, RTOL, 10));
      ExpectAtMost(Iterations(&p, -1), 10);
      PetscCall(MatScale(p.A, 8));
      for (PetscInt i = 0; i < p.n * p.n; i++) p.a[i] *= 8;
    }
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MassMatrixAndShiftInvertServeEveryMethod(void)
{
  const char *const uses[] = {"-pc_type none", "-pc_type shiftinvert -pc_shiftinvert_shift 0.5", "-mass_pc_type jacobi"};

  PetscFunctionBeginUser;
  FOR_METHODS(method)
  {
    Problem p;

    PetscCall(ProblemCreate(&p, IsOneOf(method, "cgm") ? KIND_HERMITIAN : IsOneOf(method, "bicgg5m") ? KIND_SYMMETRIC : KIND_GENERAL, 24));
    /* The first pass has no mass matrix, the second a transposed system. One of the shifts is tau. */
    for (int pass = 0; pass < 4; pass++) {
      if (pass == 1) PetscCall(ProblemAddMass(&p));
      if (pass == 3 && !IsOneOf(method, "cgm")) break;
      PetscCall(
          ProblemUse(&p, p.A, method, "-ksp_shifts_verify 0 -ksp_rtol %g %s %s -pass %d", 10 * RTOL, CHEAP_FACTORS, uses[pass == 3 ? 2 : pass != 2], pass));
      p.transpose = (PetscBool)(pass == 1);
      PetscCall(ProblemSolve(&p, pass < 2 ? 3 : LENGTH(shifts), shifts));
      PetscCall(ExpectSolved(&p, 10 * RTOL, 10));
      if (pass < 2 && !IsOneOf(method, "lejam")) ExpectEqual(Iterations(&p, 0), 1);
    }
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A damped sweep through the lowest resonances of a stiff problem, and a diffusion problem with a singular K. */
static PetscErrorCode ShiftInvertIsFastOnStiffProblems(void)
{
  const double rtol = TOL(1e-8, 1e-2);
  PetscScalar  sigma[20];

  PetscFunctionBeginUser;
  for (int sweep = 0; sweep < 2; sweep++) {
    Problem p;

    for (PetscInt i = 0; i < LENGTH(sigma); i++) sigma[i] = sweep ? -1e-3 * (i + 1) * Z(1, 0.05) : 1e-3 * pow(1.3, i);
    PetscCall(ProblemCreate(&p, sweep ? KIND_LAPLACE : KIND_NEUMANN, 100));
    PetscCall(ProblemAddMass(&p));
    FOR_METHODS(method)
    {
      if (!IsOneOf(method, "cgm bicgg5m")) continue;
      PetscCall(ProblemUse(&p, p.A, method, "-pc_type shiftinvert -ksp_rtol %g %s -sweep %d", rtol, CHEAP_FACTORS, sweep));
      PetscCall(ProblemSolve(&p, LENGTH(sigma), sigma));
      for (PetscInt i = 0; i < LENGTH(sigma); i++) PetscCall(ExpectShiftSolved(&p, i, rtol));
      ExpectAtMost(Iterations(&p, -1), 45);
    }
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InexactInnerSolvesCannotFakeSuccess(void)
{
  const char *const uses[] = {"-pc_type shiftinvert -shiftinvert_pc_type jacobi -shiftinvert_ksp_rtol 1e-3", "-mass_pc_type jacobi -mass_ksp_rtol 1e-3",
                              "-pc_type shiftinvert -shiftinvert_pc_type jacobi -shiftinvert_ksp_type preonly"};
  Problem           p;
  double            residual;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 20));
  PetscCall(ProblemAddMass(&p));
  for (PetscInt k = 0; k < 2 * LENGTH(uses); k++) {
    if (PetscGlobalSize > 1 && k != PetscGlobalSize - 1 && k != 5) continue; /* each has a thousand inner iterations */
    PetscCall(ProblemUse(&p, p.A, k % 2 ? "cgm" : "bicgstabm", "-ksp_shifts 0,2 -ksp_shifts_verify 0 %s", uses[k / 2]));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ProblemResidual(&p, 0, p.x, &residual));
    if (k != 3) Expect(residual > RTOL, "the inner solves are not inexact enough to matter");
    PetscCall(MultiShiftSetVerify(p.ms, PETSC_TRUE));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectSolved(&p, RTOL, 10));
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MisuseAndFailure(void)
{
  Problem p, other;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_NEUMANN, 20));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts 1,2 -pc_type shiftinvert -pc_shiftinvert_shift 0 -shiftinvert_pc_type redundant"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  ExpectEqual(Reason(&p, -1), KSP_DIVERGED_PC_FAILED);
  PetscCall(ProblemUse(&p, p.A, "cgm", "-pc_type shiftpoly -pc_shiftpoly_type linear -pc_shiftpoly_degree 3"));
  ExpectError(ProblemSolve(&p, 0, NULL), "has degree 1");
  if (PetscDefined(USE_COMPLEX)) {
    PetscCall(ProblemUse(&p, p.A, "cgm", "-pc_type shiftinvert -pc_shiftinvert_shift 1+1i"));
    ExpectError(ProblemSolve(&p, 0, NULL), "not Hermitian");
    PetscCall(ProblemUse(&p, p.A, "cgm", "-pc_type jacobi -ksp_shifts 1+1i"));
    ExpectError(ProblemSolve(&p, 0, NULL), "not Hermitian");
  }
  PetscCall(ProblemAddMass(&p));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-pc_type shiftpoly"));
  ExpectError(ProblemSolve(&p, 0, NULL), "cannot serve a mass matrix");
  PetscCall(ProblemCreate(&other, KIND_LAPLACE, 21));
  PetscCall(MultiShiftSetMassMatrix(p.ms, other.A));
  ExpectError(ProblemSolve(&p, 0, NULL), "The mass matrix (size 21)");
  PetscCall(ProblemDestroy(&other));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AnErrorInsideAMultigridCycleLosesNothing(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, 20));
  PetscCall(ProblemUse(&p, p.A, "gmresm", "-ksp_shifts 1 -pc_type gamg -pc_gamg_coarse_eq_limit 8 -mg_coarse_pc_type shell"));
  ExpectError(ProblemSolve(&p, 0, NULL), "No apply() routine");
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(PolynomialsServeEveryMethod), TEST(LinearIsThePapers), TEST(HighDegreesAreStable), TEST(PreconditionersFollowTheMatrixAndServeStockMethods),
          TEST(MassMatrixAndShiftInvertServeEveryMethod), TEST(ShiftInvertIsFastOnStiffProblems), TEST(InexactInnerSolvesCannotFakeSuccess),
          TEST(MisuseAndFailure), TEST(AnErrorInsideAMultigridCycleLosesNothing))
