/* The reduced basis method on families, against dense solves; and its work, against a loop over the shifts. */
#include <support/harness.h>
#include <shiftksp.h>
#include <sys/wide.h>

#define N          160 /* too many rows for an exact sketch */
#define MAX_TERMS  4
#define MAX_LOADS  24
#define MAX_SHIFTS 120
#define RTOL       TOL(1e-8, 1e-2)

/* T = sum_k f_k A_k. The right-hand sides are b_j + sum_l g_l b_{columns + l}. */
typedef struct {
  int       nterms, nloads, ncolumns, nshifts;
  PetscBool functions, transpose; /* the coefficients are not the powers of sigma */
  Point     A[MAX_TERMS][N][N], b[MAX_LOADS][N], shifts[MAX_SHIFTS];
} System;

typedef struct {
  int factorizations, solves, applications, failures;
} Work;

static System dense;

static Point Coefficient(int k, Point sigma, PetscBool load)
{
  if (!k) return 1;
  if (!dense.functions) return k == 1 ? sigma : k == 2 ? sigma * sigma : sigma * sigma * sigma;
  if (load) return cexp(-I * k * cabs(sigma));
  return k == 1 ? sigma : k == 2 ? csqrt(I * sigma) : sigma / (1 + cabs(sigma));
}

static PetscErrorCode Coefficients(PetscReal re, PetscReal im, PetscInt n, PetscReal fre[], PetscReal fim[], void *load)
{
  for (int k = 0; k < n; k++) {
    fre[k] = (PetscReal)creal(Coefficient(k + 1, re + I * im, (PetscBool)(load != NULL)));
    fim[k] = (PetscReal)cimag(Coefficient(k + 1, re + I * im, (PetscBool)(load != NULL)));
  }
  return PETSC_SUCCESS;
}

static Point Random(void)
{
  const double re = 2 * TestRandom() - 1, im = 2 * TestRandom() - 1;

  return (PetscScalar)(re + I * im);
}

static void Begin(int nterms, int ncolumns)
{
  memset(&dense, 0, sizeof(dense));
  dense.nterms   = nterms;
  dense.ncolumns = ncolumns;
  for (int l = 0; l < PetscMax(ncolumns + 2, 8); l++)
    for (int i = 0; i < N; i++) dense.b[l][i] = Random();
}

/* Adds a tridiagonal block of order n at this row and column. */
static void AddBlock(int k, int row, int column, int n, double diagonal, double beside)
{
  for (int i = 0; i < n; i++)
    for (int j = PetscMax(i - 1, 0); j < PetscMin(i + 2, n); j++) dense.A[k][row + i][column + j] += (PetscReal)(i == j ? diagonal : beside);
}

/* A string of n masses, with the eigenvalues 1, 4, 9 and so on. */
static void AddString(int stiffness, int mass, int n)
{
  const double scale = PetscSqr((n + 1) / PETSC_PI);

  AddBlock(stiffness, 0, 0, n, 2 * scale, -scale);
  AddBlock(mass, 0, 0, n, 4.0 / 6, 1.0 / 6);
}

static void SpaceShifts(int n, Point first, Point last)
{
  dense.nshifts = n;
  for (int i = 0; i < n; i++) dense.shifts[i] = first * cpow(last / first, i / (n - 1.0));
  for (int i = 0; i < n; i++) dense.shifts[i] = (PetscReal)creal(dense.shifts[i]) + I * (PetscReal)cimag(dense.shifts[i]);
}

static PetscErrorCode CreateMat(int k, Mat *A)
{
  PetscInt begin, end;

  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, N, N, 12, NULL, 12, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &begin, &end));
  for (PetscInt i = begin; i < end; i++)
    for (PetscInt j = 0; j < N; j++)
      if (dense.A[k][i][j] != 0 || i == j) PetscCall(MatSetValue(*A, i, j, (PetscScalar)dense.A[k][i][j], INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetVec(const Point values[N], Vec b)
{
  PetscScalar *array;
  PetscInt     begin, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(b, &begin, &end));
  PetscCall(VecGetArrayWrite(b, &array));
  for (PetscInt i = begin; i < end; i++) array[i - begin] = (PetscScalar)values[i];
  PetscCall(VecRestoreArrayWrite(b, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution for this shift and column, on all ranks. */
static PetscErrorCode Gather(MultiShift ms, int shift, int column, Point x[N])
{
  Mat X[2] = {NULL, NULL};
  Vec v[2] = {NULL, NULL};

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(x, N));
  if (dense.ncolumns > 1) PetscCall(MultiShiftGetComplexMatSolution(ms, shift, &X[0], &X[1]));
  else PetscCall(MultiShiftGetComplexSolution(ms, shift, &v[0], &v[1]));
  for (int part = 0; part < 2 && (X[part] || v[part]); part++) {
    const PetscScalar *array;
    PetscInt           begin, end;

    if (X[part]) PetscCall(MatDenseGetColumnVecRead(X[part], column, &v[part]));
    PetscCall(VecGetOwnershipRange(v[part], &begin, &end));
    PetscCall(VecGetArrayRead(v[part], &array));
    for (PetscInt i = begin; i < end; i++) x[i] += (part ? I : 1) * array[i - begin];
    PetscCall(VecRestoreArrayRead(v[part], &array));
    if (X[part]) PetscCall(MatDenseRestoreColumnVecRead(X[part], column, &v[part]));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, x, 2 * N, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double Norm(const Point x[N])
{
  double norm = 0;

  for (int i = 0; i < N; i++) norm = hypot(norm, cabs(x[i]));
  return norm;
}

/* Gaussian elimination with pivoting, on T with the right-hand side as its last column. */
static void Eliminate(Point T[N][N + 1], Point x[N])
{
  for (int k = 0; k < N; k++) {
    int pivot = k;

    for (int i = k; i < N; i++)
      if (T[i][k] != 0 && cabs(T[i][k]) > cabs(T[pivot][k])) pivot = i;
    for (int j = k; j <= N; j++) {
      const Point entry = T[k][j];

      T[k][j]     = T[pivot][j];
      T[pivot][j] = entry;
    }
    for (int i = k + 1; i < N; i++)
      for (int j = N; j >= k && T[i][k] != 0; j--) T[i][j] -= T[i][k] / T[k][k] * T[k][j];
  }
  for (int k = N - 1; k >= 0; k--) {
    x[k] = T[k][N];
    for (int j = k + 1; j < N; j++) x[k] -= T[k][j] * x[j];
    x[k] /= T[k][k];
  }
}

/* The residual, and unless the condition number is given as 0, the distance from the dense solution. */
static PetscErrorCode ExpectSolution(MultiShift ms, int shift, int column, double rtol, double condition)
{
  static Point T[N][N + 1];
  const Point  sigma = dense.shifts[shift];
  Point        x[N], b[N], r[N], f[MAX_TERMS];

  PetscFunctionBegin;
  PetscCall(Gather(ms, shift, column, x));
  for (int k = 0; k < dense.nterms; k++) f[k] = Coefficient(k, sigma, PETSC_FALSE);
  for (int i = 0; i < N; i++) {
    b[i] = dense.b[column][i];
    for (int l = 0; l < dense.nloads; l++) b[i] += Coefficient(l + 1, sigma, PETSC_TRUE) * dense.b[dense.ncolumns + l][i];
    r[i] = T[i][N] = b[i];
    for (int j = 0; j < N; j++) {
      T[i][j] = 0;
      for (int k = 0; k < dense.nterms; k++) T[i][j] += f[k] * (dense.transpose ? dense.A[k][j][i] : dense.A[k][i][j]);
      r[i] -= T[i][j] * x[j];
    }
  }
  ExpectAtMost(Norm(r), 1.05 * rtol * Norm(b));
  if (condition == 0) PetscFunctionReturn(PETSC_SUCCESS);
  Eliminate(T, r);
  for (int i = 0; i < N; i++) x[i] -= r[i];
  ExpectAtMost(Norm(x), condition * rtol * Norm(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddCounts(int sign, Work *work)
{
  const char *const names[]  = {"MatLUFactorNum", "MatSolve", "MatMatSolve", "PCApply"};
  int *const        counts[] = {&work->factorizations, &work->solves, &work->solves, &work->applications};

  PetscFunctionBegin;
  PetscCall(PetscLogDefaultBegin());
  for (int i = 0; i < 4; i++) {
    PetscLogEvent      event;
    PetscEventPerfInfo info;

    PetscCall(PetscLogEventGetId(names[i], &event));
    PetscCall(PetscLogEventGetPerfInfo(PETSC_DETERMINE, event, &info));
    *counts[i] += sign * info.count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(KSP ksp, Mat A[], Vec loads[])
{
  MultiShiftCoefficientsFn *function = dense.functions ? Coefficients : NULL;
  PetscReal                 re[MAX_SHIFTS], im[MAX_SHIFTS];
  MultiShift                ms;

  PetscFunctionBegin;
  for (int k = 0; k < dense.nterms; k++) PetscCall(CreateMat(k, &A[k]));
  for (int l = 0; l < dense.nloads; l++) {
    PetscCall(MatCreateVecs(A[0], NULL, &loads[l]));
    PetscCall(SetVec(dense.b[dense.ncolumns + l], loads[l]));
  }
  for (int i = 0; i < dense.nshifts; i++) {
    re[i] = (PetscReal)creal(dense.shifts[i]);
    im[i] = (PetscReal)cimag(dense.shifts[i]);
  }
  PetscCall(KSPSetType(ksp, KSPRBM));
  PetscCall(KSPSetOperators(ksp, A[0], A[0]));
  PetscCall(KSPSetTolerances(ksp, RTOL, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftSetComplexShifts(ms, dense.nshifts, re, im));
  PetscCall(MultiShiftSetTerms(ms, dense.nterms - 1, A + 1, function, NULL));
  PetscCall(MultiShiftSetLoads(ms, dense.nloads, loads, function, &dense));
  PetscCall(KSPSetFromOptions(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveColumns(KSP ksp, Mat A)
{
  Mat      B, X;
  Vec      b, x;
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecGetLocalSize(b, &n));
  PetscCall(SetVec(dense.b[0], b));
  if (dense.ncolumns == 1) PetscCall((dense.transpose ? KSPSolveTranspose : KSPSolve)(ksp, b, x));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  if (dense.ncolumns == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, n, PETSC_DECIDE, N, dense.ncolumns, NULL, &B));
  PetscCall(MatDuplicate(B, MAT_DO_NOT_COPY_VALUES, &X));
  for (int j = 0; j < dense.ncolumns; j++) {
    PetscCall(MatDenseGetColumnVecWrite(B, j, &b));
    PetscCall(SetVec(dense.b[j], b));
    PetscCall(MatDenseRestoreColumnVecWrite(B, j, &b));
  }
  PetscCall(KSPMatSolve(ksp, B, X));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves with these options, and checks three of the shifts that converge. */
static PetscErrorCode Solve(const char text[], double condition, Work *work)
{
  Mat          A[MAX_TERMS] = {NULL};
  Vec          loads[MAX_LOADS];
  KSP          ksp;
  MultiShift   ms;
  PetscOptions options;
  PetscReal    rtol;

  PetscFunctionBegin;
  *work = (Work){0};
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsInsertString(options, text));
  PetscCall(PetscOptionsPush(options));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(SetUp(ksp, A, loads));
  PetscCall(AddCounts(-1, work));
  PetscCall(SolveColumns(ksp, A[0]));
  PetscCall(AddCounts(1, work));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(KSPGetTolerances(ksp, &rtol, NULL, NULL, NULL));
  for (int i = 0; i < dense.nshifts * dense.ncolumns; i++) {
    const int          shift = i / dense.ncolumns, column = i % dense.ncolumns;
    KSPConvergedReason reason;

    PetscCall(MultiShiftGetColumnResult(ms, column, shift, NULL, NULL, &reason));
    if (reason < 0) work->failures++;
    else if (i % (dense.nshifts * dense.ncolumns / 3 + 1) == 1) PetscCall(ExpectSolution(ms, shift, column, rtol, condition));
  }
  PetscCall(KSPDestroy(&ksp));
  for (int k = 0; k < dense.nterms; k++) PetscCall(MatDestroy(&A[k]));
  for (int l = 0; l < dense.nloads; l++) PetscCall(VecDestroy(&loads[l]));
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An LU that pivots, for any number of ranks. */
#if defined(PETSC_HAVE_MUMPS)
  #define LU "-pc_type lu -pc_factor_mat_solver_type mumps"
  #define NeedPivoting()
#else
  #define LU             "-pc_type redundant"
  #define NeedPivoting() TestSkip("this PETSc has no MUMPS")
#endif

#define NeedOneRank() \
  do { \
    if (PetscGlobalSize > 1) TestSkip("the counts are the same on one rank"); \
  } while (0)

/* A string that is damped in one of several ways, perhaps with entries that make it nonsymmetric or complex. */
static void DrawFamily(void)
{
  const int  nterms = 2 + (int)(3 * TestRandom()), nshifts = TestRandom() < 0.3 ? 3 : 24;
  const char kind = "rio"[(int)(3 * TestRandom())];

  Begin(nterms, TestRandom() < 0.3 ? 3 : 1);
  dense.nloads    = (int)(3 * TestRandom());
  dense.functions = (PetscBool)(TestRandom() < 0.5);
  dense.transpose = (PetscBool)(dense.ncolumns == 1 && TestRandom() < 0.3);
  AddString(0, dense.functions || nterms == 2 ? 1 : 2, N);
  for (int k = 1; k < nterms; k++)
    for (int i = 0; i < N; i += k == 3 ? 40 : 7) dense.A[k][i][i] += (PetscReal)TestRandom() / (k == 3 ? 8 : 1);
  for (int k = 0; k < nterms; k++)
    for (int i = 0, skew = TestRandom() < 0.4; skew && i + 2 < N; i += 3) dense.A[k][i][i + 2] += Random() / 64;
  if (kind == 'r') SpaceShifts(nshifts, 0.5, 40);
  if (kind == 'i') SpaceShifts(nshifts, 0.3 * I, 4 * I);
  if (kind == 'o') SpaceShifts(nshifts, -0.5 + 0.1 * I, -6 + 1.2 * I);
}

static PetscErrorCode RandomFamilies(void)
{
  const char *const choices[] = {LU, (LU " -ksp_rbm_max_basis 12"), "-pc_type asm", "-pc_type asm -ksp_rbm_max_basis 12", "-pc_type gamg"};
  PetscInt          count     = PetscGlobalSize == 1 ? 15 : 5;
  Work              work;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-families", &count, NULL));
  for (int i = 0; i < count; i++) {
    DrawFamily();
    /* Messages are slow where ranks share a core, so an even and an odd number of them take half each. */
    if (PetscGlobalSize > 1 && (i + PetscGlobalSize) % 2) continue;
    TestContext("family %d, %s", i, choices[i % 5]);
    PetscCall(Solve(choices[i % 5], 1e5, &work));
    ExpectEqual(work.failures, 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* K + i omega C - omega^2 M with dashpots, and the load i omega b. */
static void SetDashpots(int ncolumns)
{
  Begin(3, ncolumns);
  AddString(0, 2, N);
  for (int i = 11; i < N; i += 50) dense.A[1][i][i] = 4;
  SpaceShifts(100, 0.5 * I, 9 * I);
}

static PetscErrorCode OneFactorization(void)
{
  Work work;

  PetscFunctionBegin;
  NeedPivoting();
  SetDashpots(1);
  dense.nloads = 1;
  PetscCall(PetscArrayzero(dense.b[0], N));
  PetscCall(Solve(LU, 1e5, &work));
  ExpectEqual(work.failures, 0);
  ExpectEqual(work.factorizations, 1);
  ExpectAtMost(work.solves, 25);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Six columns take fewer steps than one, since they share the modes. Two of them are equal. */
static PetscErrorCode SharedColumns(void)
{
  Work work[2];

  PetscFunctionBegin;
  NeedPivoting();
  for (int nterms = 2; nterms <= 3; nterms++) {
    if (PetscGlobalSize > 1 && (nterms + PetscGlobalSize) % 2) continue;
    for (int many = 0; many < 2; many++) {
      SetDashpots(many ? 6 : 1);
      if (PetscGlobalSize > 1) SpaceShifts(20, 0.5 * I, 9 * I);
      PetscCall(PetscArraycpy(dense.b[4], dense.b[1], N));
      if (nterms == 2) {
        memcpy(dense.A[1], dense.A[2], sizeof(dense.A[1]));
        dense.nterms = 2;
        SpaceShifts(40, -1 + 0.02 * I, -200 + 4 * I);
      }
      PetscCall(Solve(LU, 1e5, &work[many]));
      ExpectEqual(work[many].failures, 0);
    }
    ExpectAtMost(work[1].solves, work[0].solves);
    ExpectAtMost(work[1].factorizations, work[0].factorizations);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Twenty columns take no more steps than ten, which two bases would. The loads that depend on the shift are in the basis once. */
static PetscErrorCode ManyColumnsShareOneBasis(void)
{
  Work work[2];

  PetscFunctionBegin;
  NeedOneRank();
  NeedPivoting();
  for (int many = 0; many < 2; many++) {
    Begin(2, many ? 20 : 10);
    AddString(0, 1, N);
    SpaceShifts(12, -1 + 0.02 * I, -20 + 0.4 * I);
    dense.nloads = 2;
    PetscCall(Solve(LU, 1e5, &work[many]));
    ExpectEqual(work[many].failures, 0);
    ExpectEqual(work[many].factorizations, 1);
  }
  ExpectAtMost(work[1].solves, work[0].solves);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Other units for A, for M and for b change nothing. They are even powers of 2, which round alike. */
static PetscErrorCode AnyUnits(void)
{
  const char *const choices[]  = {LU, "-pc_type sor", "-pc_type none"};
  const int         large      = PetscDefined(USE_REAL_SINGLE) ? 8 : 200;
  const int         units[][3] = {{0, 0, 0}, {-2 * large, -large, large}, {large, -large, -2 * large}};

  PetscFunctionBegin;
  NeedOneRank();
  NeedPivoting();
  for (int i = 0; i < 6; i++) {
    Work work[3];

    for (int u = 0; u < 3; u++) {
      const double ratio = ldexp(1, units[u][0] - units[u][1]);

      Begin(2, 1);
      AddString(0, 1, N);
      for (int row = 0; row < N; row++) {
        dense.b[0][row] = ldexp(1 + row % 3, units[u][2]);
        for (int k = 0; k < 2; k++)
          for (int column = 0; column < N; column++) dense.A[k][row][column] *= ldexp(1, units[u][k]);
      }
      dense.nshifts = 10;
      for (int j = 0; j < dense.nshifts; j++) dense.shifts[j] = ratio * (i % 2 ? 100 * (j + 1) : -0.75 * (j + 1));
      TestContext("%s, band %d, units %d", choices[i / 2], i % 2, u);
      PetscCall(Solve(choices[i / 2], 0, &work[u]));
      ExpectEqual(work[u].failures, 0);
      ExpectAtMost(work[u].applications, 1.1 * work[0].applications);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first-order form of a lightly damped string has its eigenvalues along the shifts, where no real pole comes near. */
static PetscErrorCode ImaginaryEigenvalues(void)
{
  const int n = N / 2;
  Work      work;

  PetscFunctionBegin;
  NeedOneRank();
  NeedPivoting();
  Begin(2, 1);
  AddBlock(0, 0, 0, n, 2 * PetscSqr(n / PETSC_PI), -PetscSqr(n / PETSC_PI));
  AddBlock(0, n, n, n, -16, 0);
  AddBlock(1, 0, 0, n, 1.0 / 64, 0);
  AddBlock(1, 0, n, n, 4, 0);
  AddBlock(1, n, 0, n, 4, 0);
  SpaceShifts(100, 5 * I, 15 * I);
  PetscCall(Solve(LU " -ksp_rbm_max_basis 100", 1e6, &work));
  ExpectEqual(work.failures, 0);
  ExpectAtMost(work.factorizations, 3);
  ExpectAtMost(work.solves, 100);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One wing of a hyperbola, as for the exponential over four decades of time. */
static PetscErrorCode Contour(void)
{
  Work work;

  PetscFunctionBegin;
  NeedOneRank();
  NeedPivoting();
  Begin(2, 1);
  AddString(0, 1, N);
  dense.nshifts = 40;
  for (int i = 0; i < dense.nshifts; i++) dense.shifts[i] = (float _Complex)(0.5 * (1 + csin(I * 0.28 * i - 0.9)));
  PetscCall(Solve(LU, 1e5, &work));
  ExpectEqual(work.failures, 0);
  ExpectAtMost(work.factorizations, 4);
  ExpectAtMost(work.solves, 120);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lagrange multipliers tie pairs of masses. A Galerkin model of solutions, which meet the constraints, does not see them. */
static PetscErrorCode Constraints(void)
{
  const int n = N - 10;
  Work      work;

  PetscFunctionBegin;
  NeedPivoting();
  for (int nterms = 2; nterms <= 3; nterms++) {
    Begin(nterms, 1);
    AddString(0, nterms - 1, n);
    for (int i = n; i < N; i++) {
      const int at = 14 * (i - n) + 3;

      dense.A[0][i][at] = dense.A[0][at][i] = 1024;
      dense.A[0][i][at + 5] = dense.A[0][at + 5][i] = -1024;
      dense.b[0][i]                                 = 0;
      if (nterms == 3 && i % 3 == 0) dense.A[1][at + 2][at + 2] = 4;
    }
    if (nterms == 2) SpaceShifts(100, -1 + 0.02 * I, -100 + 2 * I);
    else SpaceShifts(100, I, 10 * I);
    PetscCall(Solve(LU, 1e6, &work));
    ExpectEqual(work.failures, 0);
    ExpectAtMost(work.factorizations, 3);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Free chains without mass make every matrix singular. b is in its range. */
static PetscErrorCode SingularButConsistent(void)
{
  Work work[2];

  PetscFunctionBegin;
  NeedOneRank();
  NeedPivoting();
  Begin(2, 1);
  AddString(0, 1, N / 2);
  for (int i = N / 2; i + 1 < N; i++) {
    const double spring = i % 8 == 7 ? 0 : 1 + TestRandom();

    AddBlock(0, i, i, 2, spring, -spring);
    dense.b[0][i + 1] = i % 8 == 1 ? 1 : i % 8 == 4 ? -1 : 0;
  }
  dense.b[0][N / 2] = 0;
  SpaceShifts(12, I, 1e4 * I);
  PetscCall(Solve(LU " -mat_mumps_icntl_24 1 -ksp_type eachm", 0, &work[0]));
  PetscCall(Solve(LU " -mat_mumps_icntl_24 1", 0, &work[1]));
  ExpectEqual(work[1].failures, 0);
  ExpectAtMost(work[1].factorizations, work[0].factorizations);
  ExpectAtMost(work[1].solves, 15 * dense.nshifts);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BelowRounding(void)
{
  Work work[2];

  PetscFunctionBegin;
  NeedOneRank();
  NeedPivoting();
  for (int nterms = 2; nterms <= 3; nterms++) {
    SetDashpots(1);
    if (nterms == 2) {
      memcpy(dense.A[1], dense.A[2], sizeof(dense.A[1]));
      dense.nterms = 2;
      SpaceShifts(100, -1 + 0.02 * I, -50 + I);
    }
    PetscCall(Solve(LU, 1e5, &work[0]));
    PetscCall(Solve(TOL(LU " -ksp_rtol 1e-15", LU " -ksp_rtol 5e-7"), 0, &work[1]));
    ExpectEqual(work[1].failures, dense.nshifts);
    ExpectAtMost(work[1].factorizations, 2);
    ExpectAtMost(work[1].solves, work[0].solves + 40);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shifts with many modes between them share nothing. A factorization counts as 30 solves. */
static PetscErrorCode NeverFarBehindTheLoop(void)
{
  const char *const choices[] = {LU, "-pc_type sor", "-pc_type jacobi"};
  char              options[128];

  PetscFunctionBegin;
  NeedOneRank();
  NeedPivoting();
  for (int i = 0; i < 10; i++) {
    Work work[2];
    int  costs[2];

    if (i == 1 || i == 2) continue; /* there the loop fails */
    Begin(2, 1);
    AddString(0, 1, N);
    if (i / 3 == 0) SpaceShifts(9, -3000 + 700 * I, -21000 + 4900 * I);
    if (i / 3 == 1) SpaceShifts(9, I, 1e8 * I);
    if (i / 3 == 2) SpaceShifts(3, 1, 1e6);
    if (i / 3 == 3) SpaceShifts(2, -3000, -21000);
    for (int loop = 0; loop < 2; loop++) {
      PetscCall(PetscSNPrintf(options, sizeof(options), "%s -ksp_type %s", choices[i % 3], loop ? KSPEACHM : KSPRBM));
      TestContext("band %d, %s", i / 3, options);
      PetscCall(Solve(options, 0, &work[loop]));
      costs[loop] = i % 3 ? work[loop].applications : 30 * work[loop].factorizations + work[loop].solves;
    }
    ExpectEqual(work[0].failures + work[1].failures, 0);
    ExpectAtMost(costs[0], 1.5 * costs[1]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(RandomFamilies), TEST(OneFactorization), TEST(SharedColumns), TEST(ManyColumnsShareOneBasis), TEST(AnyUnits), TEST(ImaginaryEigenvalues),
          TEST(Contour), TEST(Constraints), TEST(SingularButConsistent), TEST(BelowRounding), TEST(NeverFarBehindTheLoop))
