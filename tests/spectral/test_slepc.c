/* Matrix functions, bounds and low modes against dense diagonalization. The first tests run without SlepcInitialize(), as many programs do. */
#include <support/problem.h>
#include <shiftkspmfn.h>
#include <sys/dense.h>

#define N         60
#define TOLERANCE TOL(1e-9, 1e-3)

static PetscErrorCode Diagonalize(const Problem *p, PetscScalar V[], PetscReal values[])
{
  static PetscScalar M[N * N];
  PetscInt           info;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < N * N; k++) {
    V[k] = p->transpose ? PetscConj(p->a[k]) : p->a[k];
    M[k] = k % (N + 1) == 0;
  }
  PetscCall(DenseHermitianEigenpairs(N, V, M, values, &info));
  ExpectEqual(info, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMFN(Problem *p, const char *options, MFN *mfn)
{
  PetscFunctionBeginUser;
  PetscCall(ProblemUse(p, p->A, "cgm", "-mfn_type multishift -mfn_tol %g %s", TOLERANCE, options));
  PetscCall(SlepcInitializeNoArguments());
  PetscCall(MFNCreate(PETSC_COMM_WORLD, mfn));
  PetscCall(MFNSetOperator(*mfn, p->A));
  PetscCall(MFNSetFromOptions(*mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectFunction(Problem *p, MFN mfn)
{
  static PetscScalar V[N * N];
  PetscScalar        expected[N] = {0}, *b, f;
  PetscReal          values[N], tolerance;
  MFNConvergedReason reason;
  FN                 fn;
  double             error;

  PetscFunctionBeginUser;
  PetscCall((p->transpose ? MFNSolveTranspose : MFNSolve)(mfn, p->b, p->x));
  PetscCall(MFNGetConvergedReason(mfn, &reason));
  ExpectEqual(reason, MFN_CONVERGED_TOL);
  PetscCall(MFNGetFN(mfn, &fn));
  PetscCall(Diagonalize(p, V, values));
  PetscCall(VecGather(p->b, &b));
  for (PetscInt k = 0; k < N; k++) {
    PetscScalar dot = 0;

    PetscCall(FNEvaluateFunction(fn, PetscAbsReal(values[k]) < 20 * PETSC_MACHINE_EPSILON ? 0 : values[k], &f));
    for (PetscInt i = 0; i < N; i++) dot += PetscConj(V[i + k * N]) * b[i];
    for (PetscInt i = 0; i < N; i++) expected[i] += f * dot * V[i + k * N];
  }
  PetscCall(RelativeError(p->x, expected, &error));
  PetscCall(MFNGetTolerances(mfn, &tolerance, NULL));
  ExpectAtMost(error, tolerance);
  PetscCall(PetscFree(b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Functions(void)
{
  const struct {
    Kind        kind;
    double      shift;
    const char *options;
  } cases[] = {
    {KIND_LAPLACE, 0, "-fn_type invsqrt"},
    {KIND_LAPLACE, 0, "-fn_type sqrt -fn_scale 3,-2"},
    {KIND_LAPLACE, 0, "-fn_type power -fn_power_exponent -0.25 -mfn_multishift_interval 0.002,4"},
    {KIND_LAPLACE, 0, "-fn_type power -fn_power_exponent 0.1"},
    {KIND_LAPLACE, 0, "-fn_type invsqrt -multishift_ksp_shifts_deflate 8"},
    {KIND_LAPLACE, 0, "-fn_type invsqrt -multishift_pc_type shiftinvert"},
    {KIND_NEUMANN, 0, TOL("-fn_type sqrt -mfn_tol 1e-6", "-fn_type sqrt -mfn_tol 0.05")}, /* rounding moves the root of 0 by the root of epsilon */
    {KIND_HERMITIAN, 0, "-fn_type power -fn_power_exponent 2.7"},
    {KIND_HERMITIAN, 0, "-fn_type power -fn_power_exponent -2.5"},
    {KIND_HERMITIAN, -5, "-fn_type power -fn_power_exponent -2 -fn_scale -2"},
    {KIND_HERMITIAN, -5, "-fn_type sqrt -fn_scale -1"},
    {KIND_HERMITIAN, -2.5, "-fn_type power -fn_power_exponent 3"},
    {KIND_HERMITIAN, -2.5, "-fn_type sign"},
    {KIND_HOPPING, 0, "-fn_type sign -fn_scale -1,2 -mfn_multishift_interval 0.05,2"},
    {KIND_HERMITIAN, 0, "-fn_type rational -fn_rational_numerator 1,0,2,-1,5 -fn_rational_denominator 0,2,3,0.5 -fn_scale 2"},
    {KIND_HERMITIAN, 0, "-fn_type rational -fn_rational_numerator 1,-2.5"},
#if defined(PETSC_USE_COMPLEX)
    {KIND_HERMITIAN, -2.5, "-fn_type rational -fn_rational_numerator 1,2i -fn_rational_denominator 1,0,0.1"},
#endif
  };

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(cases); k++) {
    Problem p;
    MFN     mfn;

    PetscCall(ProblemFill(&p, cases[k].kind, N));
    for (PetscInt i = 0; i < N; i++) ENTRY(&p, i, i) += (PetscReal)cases[k].shift;
    PetscCall(ProblemAssemble(&p));
    PetscCall(CreateMFN(&p, cases[k].options, &mfn));
    PetscCall(ExpectFunction(&p, mfn));
    p.transpose = PETSC_TRUE;
    if (cases[k].kind == KIND_HERMITIAN) PetscCall(ExpectFunction(&p, mfn));
    PetscCall(MFNDestroy(&mfn));
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FollowsChangesAndLimits(void)
{
  Problem            p;
  MFN                mfn;
  FN                 fn;
  KSP                ksp;
  MultiShift         ms;
  MFNConvergedReason reason;
  const PetscReal   *rtol;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, N));
  PetscCall(CreateMFN(&p, "-fn_type invsqrt", &mfn));
  PetscCall(ExpectFunction(&p, mfn));
  PetscCall(MatShift(p.A, 100));
  for (PetscInt i = 0; i < N; i++) ENTRY(&p, i, i) += 100;
  PetscCall(ExpectFunction(&p, mfn));
  PetscCall(MatShift(p.A, -102.5));
  for (PetscInt i = 0; i < N; i++) ENTRY(&p, i, i) -= 102.5;
  PetscCall(MFNGetFN(mfn, &fn));
  PetscCall(FNSetType(fn, FNSIGN));
  PetscCall(ExpectFunction(&p, mfn));

  /* The pole nearest the spectrum is the slowest, and has the loosest tolerance. */
  PetscCall(MFNMultiShiftGetKSP(mfn, &ksp));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftGetTolerances(ms, &n, &rtol));
  Expect(n > 2 && rtol[0] > TOLERANCE && rtol[0] > 3 * rtol[n / 2], "the tolerances are not graded");

  PetscCall(MFNSetTolerances(mfn, TOLERANCE, 5));
  PetscCall(MFNSolve(mfn, p.b, p.x));
  PetscCall(MFNGetConvergedReason(mfn, &reason));
  ExpectEqual(reason, MFN_DIVERGED_ITS);
  PetscCall(MFNSetTolerances(mfn, 1e-25, 10000));
  PetscCall(MFNSolve(mfn, p.b, p.x));
  PetscCall(MFNGetConvergedReason(mfn, &reason));
  ExpectEqual(reason, MFN_DIVERGED_BREAKDOWN);
  PetscCall(MFNDestroy(&mfn));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refusals(void)
{
  const struct {
    Kind        kind;
    const char *options, *message;
  } cases[] = {
      {KIND_HOPPING, "-fn_type sqrt", "outside the domain"},
      {KIND_NEUMANN, "-fn_type invsqrt", "outside the domain"},
      {KIND_ZERO, "-fn_type sign", "outside the domain"},
      {KIND_HERMITIAN, "-fn_type rational -fn_rational_denominator 1,-2", "has a pole at 2"},
      {KIND_HERMITIAN, "-fn_type rational -fn_rational_denominator 1,2,1", "multiple poles"},
      {KIND_HERMITIAN, "-fn_type exp", "not exp"},
      {KIND_GENERAL, "-fn_type sqrt", "needs a Hermitian matrix"},
      {KIND_HERMITIAN, "-fn_type sqrt -multishift_ksp_type cg", "multi-shift type"},
  };

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(cases); k++) {
    Problem p;
    MFN     mfn;

    PetscCall(ProblemFill(&p, cases[k].kind, N));
    for (PetscInt i = 0; i < N && cases[k].kind == KIND_ZERO; i++) ENTRY(&p, i, i) = i % 5 - 2;
    PetscCall(ProblemAssemble(&p));
    PetscCall(CreateMFN(&p, cases[k].options, &mfn));
    ExpectError(MFNSolve(mfn, p.b, p.x), cases[k].message);
    PetscCall(MFNDestroy(&mfn));
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BoundsGiveConditionNumbersAndRegions(void)
{
  static PetscScalar V[N * N];
  const PetscScalar  sigma[] = {0, 0.1, -2, Z(-5, 1)};
  PetscReal          values[N], condition;
  Problem            p;
  PetscInt           rough = 0;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, N));
  PetscCall(Diagonalize(&p, V, values));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts_spectrum_estimator eps -ksp_rtol %g", TOLERANCE));
  PetscCall(ProblemSolve(&p, LENGTH(sigma), sigma));
  for (PetscInt i = 0; i < LENGTH(sigma); i++) {
    const double ratio = PetscAbsScalar((values[N - 1] + sigma[i]) / (values[0] + sigma[i]));

    PetscCall(MultiShiftGetConditionNumber(p.ms, i, &condition));
    if (i == 2) Expect(condition == PETSC_MAX_REAL, "a shift inside the interval has the condition number %g", (double)condition);
    else ExpectAtMost(fabs(condition / fmax(ratio, 1 / ratio) - 1), 0.01);
  }
  for (int eps = 0; eps < 2; eps++) {
    PetscCall(ProblemUse(&p, p.A, "lejam", "-ksp_shifts_spectrum_estimator %s -ksp_rtol %g", eps ? "eps" : "arnoldi", TOLERANCE));
    PetscCall(ProblemSolve(&p, 2, sigma));
    PetscCall(ExpectSolved(&p, TOLERANCE, 1600));
    if (eps) ExpectAtMost(Iterations(&p, -1), 1.2 * rough);
    rough = Iterations(&p, -1);
  }
  PetscCall(ProblemDestroy(&p));

  PetscCall(ProblemCreate(&p, KIND_GENERAL, N));
  for (int poly = 0; poly < 2; poly++) {
    PetscCall(ProblemUse(&p, p.A, poly ? "bicgstabm" : "lejam", "-ksp_shifts_spectrum_estimator eps -pc_type %s -pc_shiftpoly_degree 8",
                         poly ? "shiftpoly" : "none"));
    PetscCall(ProblemSolve(&p, 2, sigma));
    PetscCall(ExpectSolved(&p, RTOL, 10));
    ExpectAtMost(Iterations(&p, -1), poly ? 4 : 25);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LowModesAreComputedOnceAndKept(void)
{
  Problem  p;
  PetscInt plain;

  PetscFunctionBeginUser;
  for (int mass = 0; mass < 2; mass++) {
    PetscCall(ProblemCreate(&p, KIND_LAPLACE, 100));
    if (mass) PetscCall(ProblemAddMass(&p));
    PetscCall(ProblemUse(&p, p.shell, "cgm", "-ksp_shifts 0,0.01 -ksp_rtol %g", 10 * TOLERANCE));
    PetscCall(ProblemSolve(&p, 0, NULL));
    plain = Iterations(&p, -1);
    PetscCall(MultiShiftSetDeflationSize(p.ms, 25));
    for (int rhs = 0; rhs < 2; rhs++) {
      PetscCall(VecFillRandom(p.b));
      PetscCall(ProblemSolve(&p, 0, NULL));
      PetscCall(ExpectSolved(&p, 10 * TOLERANCE, 5000));
      ExpectAtMost(Iterations(&p, -1), 0.6 * plain);
      if (rhs) ExpectEqual(p.products, Iterations(&p, -1) + 2);
    }
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(BoundsGiveConditionNumbersAndRegions), TEST(LowModesAreComputedOnceAndKept), TEST(Functions), TEST(FollowsChangesAndLimits), TEST(Refusals))
