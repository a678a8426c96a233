/* Complex shifts by their parts, which with real scalars have real vectors. The truth is dense complex elimination. */
#include <support/problem.h>
#include <krylov/dense.h>

#define N 24

static const PetscReal re[] = {0.5, 0, -2, 1}, im[] = {1, 0, -0.8, 2};
static const PetscReal cre[] = {2, -1, 0.5, 0}, cim[] = {0.3, 1, 0, -1};

static PetscBool TakesComplexShifts(const char *method)
{
  return (PetscBool)(PetscDefined(USE_COMPLEX) || !IsOneOf(method, "bicgstabm crm mrm"));
}

/* By Gauss-Jordan without pivoting, which these diagonally dominant matrices allow. */
static PetscErrorCode Direct(const Problem *p, Point sigma, Point x[N])
{
  Point        S[N][N];
  PetscScalar *b;

  PetscFunctionBeginUser;
  PetscCall(VecGather(p->b, &b));
  for (int i = 0; i < N; i++) {
    x[i] = b[i];
    for (int j = 0; j < N; j++) {
      const int k = p->transpose ? j + i * N : i + j * N;

      S[i][j] = p->a[k] + sigma * (p->m ? p->m[k] : i == j);
    }
  }
  for (int k = 0; k < N; k++) {
    for (int i = 0; i < N; i++) {
      const Point factor = i == k ? 0 : S[i][k] / S[k][k];

      for (int j = 0; j < N; j++) S[i][j] -= factor * S[k][j];
      x[i] -= factor * x[k];
    }
  }
  for (int i = 0; i < N; i++) x[i] /= S[i][i];
  PetscCall(PetscFree(b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectParts(Vec xr, Vec xi, const Point x[N], double bound)
{
  PetscScalar *a, *b;
  double       error = 0, size = 0;

  PetscFunctionBeginUser;
  PetscCall(VecGather(xr, &a));
  PetscCall(VecGather(xi, &b));
  for (int i = 0; i < N; i++) {
    error = hypot(error, cabs(a[i] + (Point)I * b[i] - x[i]));
    size  = hypot(size, cabs(x[i]));
  }
  ExpectAtMost(error, bound * size);
  PetscCall(PetscFree(a));
  PetscCall(PetscFree(b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAndCompare(Problem *p, PetscInt n)
{
  Point     x[N];
  Vec       xr, xi;
  PetscBool same;

  PetscFunctionBeginUser;
  PetscCall(MultiShiftSetComplexShifts(p->ms, n, re, im));
  PetscCall(ProblemSolve(p, 0, NULL));
  Expect(Reason(p, -1) > 0, "%s", KSPConvergedReasons[Reason(p, -1)]);
  for (PetscInt i = n - 1; i >= 0; i--) {
    PetscCall(Direct(p, re[i] + (Point)I * im[i], x));
    PetscCall(MultiShiftGetComplexSolution(p->ms, i, &xr, &xi));
    PetscCall(ExpectParts(xr, xi, x, 10 * RTOL));
  }
  PetscCall(VecEqual(xr, p->x, &same));
  Expect(same, "x is not the first solution's real part");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The third shift lies among the eigenvalues, where only the Lanczos-based methods are at home. */
static PetscInt ShiftsFor(const char *method)
{
  return IsOneOf(method, "mrm crm lejam") ? 2 : LENGTH(re);
}

static PetscErrorCode SolutionsMatchElimination(void)
{
  PetscFunctionBeginUser;
  for (int pass = 0; pass < 4; pass++) {
    Problem p;

    PetscCall(ProblemCreate(&p, KIND_HERMITIAN, N));
    if (pass >= 2) PetscCall(ProblemAddMass(&p));
    p.transpose = (PetscBool)(pass == 1);
    FOR_TYPES(method)
    {
      if (pass == 3 && IsOneOf(method, ANY_PC " mrm crm lejam")) continue;
      PetscCall(ProblemUse(&p, p.A, method, "-ksp_shifts_verify %d -pass %d %s", pass > 0, pass, pass == 3 ? "-pc_type shiftinvert" : ""));
      if (TakesComplexShifts(method)) PetscCall(SolveAndCompare(&p, ShiftsFor(method)));
      else {
        PetscCall(MultiShiftSetComplexShifts(p.ms, LENGTH(re), re, im));
        ExpectError(ProblemSolve(&p, 0, NULL), "Use -ksp_type cgm");
      }
    }
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComplexResidualsAreRefined(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, N));
  p.drift = 2;
  PetscCall(MatSetOption(p.shell, MAT_HERMITIAN, PETSC_TRUE));
  FOR_TYPES(method)
  {
    if (!IsOneOf(method, "cgm qmrm tfqmrm gmresm")) continue;
    PetscCall(ProblemUse(&p, p.shell, method, "-drift"));
    PetscCall(SolveAndCompare(&p, LENGTH(re)));
    /* A lone complex shift, from a guess. */
    PetscCall(KSPSetInitialGuessNonzero(p.ksp, PETSC_TRUE));
    PetscCall(SolveAndCompare(&p, 1));
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectProjection(const Problem *p, Point sigma, PetscReal real, PetscReal imaginary)
{
  PetscScalar *b;
  Point        x[N], dot = 0;

  PetscFunctionBeginUser;
  PetscCall(Direct(p, sigma, x));
  PetscCall(VecGather(p->b, &b));
  for (int i = 0; i < N; i++) dot += PetscConj(b[i]) * x[i];
  ExpectAtMost(cabs(real + (Point)I * imaginary - dot), 30 * RTOL);
  PetscCall(PetscFree(b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumsAndProjections(void)
{
  Problem p;
  Point   x[N], sum[N] = {0};

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, N));
  PetscCall(ProblemAddMass(&p));
  for (PetscInt i = 0; i < LENGTH(re); i++) {
    PetscCall(Direct(&p, re[i] + (Point)I * im[i], x));
    for (int k = 0; k < N; k++) sum[k] += (cre[i] + (Point)I * cim[i]) * x[k];
  }
  FOR_TYPES(method)
  {
    PetscReal          real, imaginary;
    Vec                xr, xi;
    KSPConvergedReason reason;

    if (!TakesComplexShifts(method) || ShiftsFor(method) < LENGTH(re)) continue;
    PetscCall(ProblemUse(&p, p.A, method, "-sum"));
    PetscCall(MultiShiftSetComplexShifts(p.ms, LENGTH(re), re, im));
    PetscCall(MultiShiftSetComplexResidues(p.ms, 0, LENGTH(re), cre, cim));
    PetscCall(ProblemSolve(&p, 0, NULL));
    Expect(Reason(&p, -1) > 0, "%s", KSPConvergedReasons[Reason(&p, -1)]);
    PetscCall(MultiShiftGetComplexSum(p.ms, &xr, &xi));
    PetscCall(ExpectParts(xr, xi, sum, 20 * RTOL));

    PetscCall(MultiShiftSetResidues(p.ms, 0, 0, NULL));
    PetscCall(MultiShiftSetProjectionVecs(p.ms, 1, &p.b));
    PetscCall(ProblemSolve(&p, 0, NULL));
    for (PetscInt i = 0; i < LENGTH(re); i++) {
      PetscCall(MultiShiftGetComplexProjection(p.ms, i, &real, &imaginary));
      PetscCall(ExpectProjection(&p, re[i] + (Point)I * im[i], real, imaginary));
    }
    if (IsOneOf(method, "eachm")) continue;
    PetscCall(MultiShiftEvaluateComplexProjection(p.ms, 0.75, 1.5, &real, &imaginary, NULL, &reason));
    Expect(reason > 0, "a shift between two others: %s", KSPConvergedReasons[reason]);
    PetscCall(ExpectProjection(&p, 0.75 + 1.5 * I, real, imaginary));
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Lanczos vectors are those of the hardest shift alone, so an imaginary part costs no product. */
static PetscErrorCode ProductsStayReal(void)
{
  const PetscReal *real, *imaginary;
  Problem          p;
  PetscInt         products, n;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, N));
  PetscCall(ProblemUse(&p, p.shell, "cgm", "-ksp_shifts 0.5+1i,0,-2-0.75i -ksp_shifts_verify 0"));
  PetscCall(MultiShiftGetComplexShifts(p.ms, &n, &real, &imaginary));
  Expect(n == 3 && real[2] == -2 && imaginary[2] == -0.75 && imaginary[1] == 0, "the shifts have not come back");
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(MultiShiftGetProductCounts(p.ms, &products, NULL));
  ExpectEqual(products, p.products);
  ExpectEqual(products, Iterations(&p, -1));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(SolutionsMatchElimination), TEST(ComplexResidualsAreRefined), TEST(SumsAndProjections), TEST(ProductsStayReal))
