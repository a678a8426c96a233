/* Random families, with every output and every way to ask, against dense solves. */
#include <support/outputs.h>

#define SIZE        36
#define MAX_TERMS   3
#define MAX_LOADS   2
#define MAX_SHIFTS  24
#define MAX_COLUMNS 3
#define SENSORS     2

/* The error that a residual of RTOL may leave. Each term has its spectrum near [0.7, 4.3], and the coefficients lie in one quadrant. */
#define BOUND (50 * RTOL)

enum {
  SOLUTIONS,
  SUM,
  PROJECTIONS
};

/* The solver gets U A_k U, U b and U w for a diagonal U of units, so that U x solves the dense systems. */
typedef struct {
  Problem  p, terms[MAX_TERMS];
  Mat      mats[MAX_TERMS], B, X;
  Vec      units, loads[MAX_LOADS], sensors[SENSORS];
  PetscInt nterms, nloads, nshifts, ncolumns;
  int      output;

  MultiShiftCoefficientsFn *f, *g;
  PetscReal                 re[MAX_SHIFTS], im[MAX_SHIFTS], residues[2][MAX_SHIFTS], constant;
  PetscScalar               u[SIZE], b[MAX_COLUMNS + MAX_LOADS][SIZE], w[SENSORS][SIZE];
} Sweep;

static int Pick(int n)
{
  return (int)(n * TestRandom());
}

/* Complex also at a real shift. */
static PetscErrorCode Material(PetscReal re, PetscReal im, PetscInt n, PetscReal fre[], PetscReal fim[], PETSC_UNUSED void *ctx)
{
  const Point sigma = re + I * im, f[] = {csqrt(I * sigma), 1 / (2 + conj(sigma)), sigma};

  for (PetscInt k = 0; k < n; k++) {
    fre[k] = (PetscReal)creal(f[k]);
    fim[k] = (PetscReal)cimag(f[k]);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Delay(PetscReal re, PetscReal im, PetscInt n, PetscReal fre[], PetscReal fim[], PETSC_UNUSED void *ctx)
{
  for (PetscInt l = 0; l < n; l++) {
    fre[l] = (PetscReal)cos((double)(l + 1) * re + im);
    fim[l] = (PetscReal)sin((double)(l + 1) * re + im);
  }
  return PETSC_SUCCESS;
}

static Point Coefficient(MultiShiftCoefficientsFn *f, Point sigma, PetscInt k)
{
  PetscReal re[MAX_TERMS], im[MAX_TERMS];

  if (!f) return cpow(sigma, (double)k + 1);
  (void)f((PetscReal)creal(sigma), (PetscReal)cimag(sigma), k + 1, re, im, NULL);
  return re[k] + I * im[k];
}

/* Gives the norm of the right-hand side. */
static double SolveExactly(const Sweep *s, PetscInt column, Point sigma, Point x[])
{
  Point  S[SIZE * (SIZE + 1)], *b = S + SIZE * SIZE;
  double bnorm = 0;

  for (PetscInt k = -1; k < s->nterms; k++) {
    const Point        f = k < 0 ? 1 : Coefficient(s->f, sigma, k);
    const PetscScalar *a = k < 0 ? s->p.a : s->terms[k].a;

    for (int i = 0; i < SIZE; i++) {
      for (int j = 0; j < SIZE; j++) {
        if (k < 0) S[i + j * SIZE] = 0;
        S[i + j * SIZE] += f * (k >= 0 && !s->mats[k] ? i == j : a[s->p.transpose ? j + i * SIZE : i + j * SIZE]);
      }
    }
  }
  for (int i = 0; i < SIZE; i++) {
    b[i] = s->b[column][i];
    for (PetscInt l = 0; l < s->nloads; l++) b[i] += Coefficient(s->g, sigma, l) * s->b[MAX_COLUMNS + l][i];
    bnorm = hypot(bnorm, cabs(b[i]));
  }
  Eliminate(SIZE, S, x);
  return bnorm;
}

static PetscErrorCode DrawVec(const Sweep *s, PetscBool zero, PetscScalar dense[], Vec x)
{
  PetscFunctionBeginUser;
  for (int i = 0; i < SIZE; i++) {
    const double re = 2 * TestRandom() - 1, im = 2 * TestRandom() - 1;

    dense[i] = zero ? 0 : Z(re, im);
  }
  PetscCall(VecScatterFrom(x, dense));
  PetscCall(VecPointwiseMult(x, x, s->units));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DrawSystems(Sweep *s, PetscBool units)
{
  const Kind kind = (Kind[]){KIND_HERMITIAN, KIND_SYMMETRIC, KIND_GENERAL}[Pick(3)];
  PetscInt   rows;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&s->p, kind, SIZE));
  PetscCall(VecDuplicate(s->p.b, &s->units));
  for (int i = 0; i < SIZE; i++) s->u[i] = units ? (PetscReal)pow(10, TOL(16, 6) * (TestRandom() - 0.5)) : 1;
  PetscCall(VecScatterFrom(s->units, s->u));
  PetscCall(MatDiagonalScale(s->p.A, s->units, s->units));
  for (PetscInt k = 0; k < s->nterms; k++) {
    PetscCall(ProblemCreate(&s->terms[k], Pick(4) ? kind : KIND_GENERAL, SIZE));
    PetscCall(MatDiagonalScale(s->terms[k].A, s->units, s->units));
    s->mats[k] = units || Pick(4) ? s->terms[k].A : NULL;
  }
  PetscCall(VecGetLocalSize(s->units, &rows));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, SIZE, s->ncolumns, NULL, &s->B));
  for (PetscInt k = 0; k < s->ncolumns; k++) {
    Vec column;

    PetscCall(DrawVec(s, (PetscBool)(s->nloads && !Pick(3)), s->b[k], s->p.b));
    PetscCall(MatDenseGetColumnVecWrite(s->B, k, &column));
    PetscCall(VecCopy(s->p.b, column));
    PetscCall(MatDenseRestoreColumnVecWrite(s->B, k, &column));
  }
  PetscCall(MatAssemblyBegin(s->B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(s->B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatDuplicate(s->B, MAT_DO_NOT_COPY_VALUES, &s->X));
  for (int k = 0; k < MAX_LOADS + SENSORS; k++) {
    Vec *x = k < MAX_LOADS ? &s->loads[k] : &s->sensors[k - MAX_LOADS];

    PetscCall(VecDuplicate(s->units, x));
    PetscCall(DrawVec(s, PETSC_FALSE, k < MAX_LOADS ? s->b[MAX_COLUMNS + k] : s->w[k - MAX_LOADS], *x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Draw(Sweep *s, const char type[], int seed)
{
  const PetscBool units = (PetscBool)!Pick(4), equilibrate = (PetscBool)(units || !Pick(5));
  const double    angle = Pick(3) ? 0.45 : 0;
  const char     *pc    = (const char *[]){"", "-pc_type jacobi", "-pc_type none", "-pc_type redundant"}[Pick(4)];
  /* Two iterations leave most shifts to the rescue. */
  const char *more = (const char *[]){"", "", "", "-ksp_initial_guess_nonzero", "-ksp_max_it 2 -ksp_shifts_rescue"}[Pick(5)];

  PetscFunctionBeginUser;
  *s          = (Sweep){.output = seed % 3, .constant = units ? 0 : 0.5};
  s->nterms   = 1 + Pick(MAX_TERMS);
  s->nloads   = Pick(MAX_LOADS + 1);
  s->nshifts  = (PetscInt[]){1, 3, 7, MAX_SHIFTS}[Pick(4)];
  s->ncolumns = Pick(4) ? 1 : MAX_COLUMNS;
  s->f        = Pick(2) ? Material : NULL;
  s->g        = Pick(2) ? Delay : NULL;
  for (PetscInt i = 0; i < s->nshifts; i++) {
    const Point sigma = (0.2 + 2 * ((double)i + TestRandom()) / (double)s->nshifts) * cexp(I * (i == 1 ? 0 : angle));

    s->re[i]          = (PetscReal)creal(sigma);
    s->im[i]          = (PetscReal)cimag(sigma);
    s->residues[0][i] = (PetscReal)(0.5 + TestRandom());
    s->residues[1][i] = (PetscReal)(angle * TestRandom());
  }
  PetscCall(DrawSystems(s, units));
  s->p.transpose = (PetscBool)(s->ncolumns == 1 && !Pick(3));
  PetscCall(ProblemUse(&s->p, s->p.A, type, "%s %s -ksp_shifts_projection_errors -ksp_shifts_equilibrate %d", pc, more, equilibrate));
  TestContext("seed %d, %s %s %s, equilibrate %d, %d terms, %d loads, %d shifts, %d columns, transpose %d", seed, type, pc, more, equilibrate, (int)s->nterms,
              (int)s->nloads, (int)s->nshifts, (int)s->ncolumns, s->p.transpose);
  PetscCall(MultiShiftSetComplexShifts(s->p.ms, s->nshifts, s->re, s->im));
  PetscCall(MultiShiftSetTerms(s->p.ms, s->nterms, s->mats, s->f, NULL));
  PetscCall(MultiShiftSetLoads(s->p.ms, s->nloads, s->loads, s->g, NULL));
  if (s->output == SUM) PetscCall(MultiShiftSetComplexResidues(s->p.ms, s->constant, s->nshifts, s->residues[0], s->residues[1]));
  if (s->output == PROJECTIONS) PetscCall(MultiShiftSetProjectionVecs(s->p.ms, SENSORS, s->sensors));
  PetscCall(DrawVec(s, PETSC_FALSE, (PetscScalar[SIZE]){0}, s->p.x));
  for (int twice = 0; twice < 2; twice++) PetscCall(VecPointwiseDivide(s->p.x, s->p.x, s->units));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Sweep *s)
{
  PetscFunctionBeginUser;
  PetscCall(ProblemDestroy(&s->p));
  for (PetscInt k = 0; k < s->nterms; k++) PetscCall(ProblemDestroy(&s->terms[k]));
  for (int l = 0; l < MAX_LOADS; l++) PetscCall(VecDestroy(&s->loads[l]));
  for (int k = 0; k < SENSORS; k++) PetscCall(VecDestroy(&s->sensors[k]));
  PetscCall(VecDestroy(&s->units));
  PetscCall(MatDestroy(&s->B));
  PetscCall(MatDestroy(&s->X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double Norm(const Point x[])
{
  double norm = 0;

  for (int i = 0; i < SIZE; i++) norm = hypot(norm, cabs(x[i]));
  return norm;
}

static PetscErrorCode ExpectColumn(const Sweep *s, const Mat X[2], PetscInt column, const Point exact[], double size)
{
  PetscScalar *parts[2];
  Point        error[SIZE];

  PetscFunctionBeginUser;
  for (int p = 0; p < 2; p++) {
    Vec x;

    PetscCall(MatDenseGetColumnVecRead(X[p], column, &x));
    PetscCall(VecGather(x, &parts[p]));
    PetscCall(MatDenseRestoreColumnVecRead(X[p], column, &x));
  }
  for (int i = 0; i < SIZE; i++) error[i] = s->u[i] * (parts[0][i] + I * parts[1][i]) - exact[i];
  ExpectAtMost(Norm(error), BOUND * size);
  PetscCall(PetscFree(parts[0]));
  PetscCall(PetscFree(parts[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values are right, and their estimated errors neither too small nor useless. */
static void ExpectValues(const Sweep *s, const Point x[], const PetscReal re[], const PetscReal im[], const PetscReal estimates[])
{
  for (int k = 0; k < SENSORS; k++) {
    Point error = -(re[k] + I * im[k]);

    for (int i = 0; i < SIZE; i++) error += conj(s->w[k][i]) * x[i];
    ExpectAtMost(cabs(error), BOUND * Norm(x));
    ExpectAtMost(cabs(error), estimates[k]);
    ExpectAtMost(estimates[k], BOUND * Norm(x));
  }
}

static PetscErrorCode JudgeColumn(const Sweep *s, PetscInt column)
{
  const MultiShift ms = s->p.ms;
  Point            x[SIZE], sum[SIZE];
  PetscReal        re[SENSORS], im[SENSORS], estimates[SENSORS], bnorm, rnorm;
  PetscBool        equilibrate;
  Mat              X[2];
  double           size = 0;

  PetscFunctionBeginUser;
  PetscCall(MultiShiftGetEquilibrate(ms, &equilibrate));
  for (int j = 0; j < SIZE; j++) sum[j] = s->constant * s->b[column][j];
  for (PetscInt i = 0; i < s->nshifts; i++) {
    const Point  residue = s->residues[0][i] + I * s->residues[1][i];
    const double exact   = SolveExactly(s, column, s->re[i] + I * s->im[i], x);

    PetscCall(MultiShiftGetColumnRhsNorm(ms, column, i, &bnorm));
    PetscCall(MultiShiftGetColumnResult(ms, column, i, NULL, &rnorm, NULL));
    ExpectAtMost(rnorm, 1.0001 * RTOL * bnorm);
    if (!equilibrate) ExpectAtMost(fabs(bnorm / exact - 1), 100 * PETSC_MACHINE_EPSILON);
    for (int j = 0; j < SIZE; j++) sum[j] += residue * x[j];
    size += cabs(residue) * Norm(x);
    if (s->output == SOLUTIONS) {
      PetscCall(MultiShiftGetComplexMatSolution(ms, i, &X[0], &X[1]));
      PetscCall(ExpectColumn(s, X, column, x, Norm(x)));
    } else if (s->output == PROJECTIONS) {
      PetscCall(MultiShiftGetColumnProjection(ms, column, i, re, im));
      PetscCall(MultiShiftGetColumnProjectionErrors(ms, column, i, estimates));
      ExpectValues(s, x, re, im, estimates);
    }
  }
  if (s->output != SUM) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MultiShiftGetComplexMatSum(ms, &X[0], &X[1]));
  PetscCall(ExpectColumn(s, X, column, sum, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts the new shifts that were said to converge. */
static PetscErrorCode JudgeNewShift(const Sweep *s, int *evaluated)
{
  const PetscInt     last    = s->nshifts - 1;
  const PetscReal    sigma[] = {(s->re[last - 1] + s->re[last]) / 2, (s->im[last - 1] + s->im[last]) / 2};
  PetscReal          re[SENSORS], im[SENSORS], estimates[SENSORS];
  Point              x[SIZE];
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(MultiShiftEvaluateComplexProjection(s->p.ms, sigma[0], sigma[1], re, im, NULL, &reason));
  PetscCall(MultiShiftEvaluateProjectionErrors(s->p.ms, sigma[0], sigma[1], estimates));
  if (reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  (void)SolveExactly(s, s->ncolumns - 1, sigma[0] + I * sigma[1], x);
  ExpectValues(s, x, re, im, estimates);
  ++*evaluated;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunDraws(const char type[], int *evaluated)
{
  PetscInt    count = 60;
  PetscMPIInt size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  if (size > 1) count = size == 2 ? 12 : 3;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-draws", &count, NULL));
  for (int seed = 0; seed < count; seed++) {
    Sweep     s;
    PetscBool rescue;

    PetscCall(Draw(&s, type, seed));
    PetscCall(s.ncolumns > 1 ? KSPMatSolve(s.p.ksp, s.B, s.X) : ProblemSolve(&s.p, 0, NULL));
    Expect(Reason(&s.p, -1) > 0, "%s", KSPConvergedReasons[Reason(&s.p, -1)]);
    for (PetscInt k = 0; k < s.ncolumns && Reason(&s.p, -1) > 0; k++) PetscCall(JudgeColumn(&s, k));
    PetscCall(MultiShiftGetRescue(s.p.ms, &rescue));
    if (evaluated && s.output == PROJECTIONS && s.nshifts > 1 && !rescue) PetscCall(JudgeNewShift(&s, evaluated));
    PetscCall(Destroy(&s));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RandomFamiliesByEachM(void)
{
  return RunDraws(KSPEACHM, NULL);
}

static PetscErrorCode RandomFamiliesByRBM(void)
{
  PetscMPIInt size;
  int         evaluated = 0;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCall(RunDraws(KSPRBM, &evaluated));
  Expect(evaluated >= 5 || size > 1, "only %d new shifts were evaluated", evaluated);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the shift 0 the matrix is A alone, and its null space is taken out of all loads. */
static PetscErrorCode NullSpaceAtTheShiftZero(void)
{
  Problem      p;
  MatNullSpace null;
  Vec          load, given;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_NEUMANN, 20));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &null));
  PetscCall(MatSetNullSpace(p.A, null));
  PetscCall(VecDuplicate(p.b, &load));
  PetscCall(VecDuplicate(p.b, &given));
  PetscCall(VecFillRandom(load));
  PetscCall(VecShift(load, 1));
  PetscCall(VecCopy(p.b, given));
  for (int k = 0; k < 2; k++) {
    double residual;
    Vec    x;

    PetscCall(ProblemUse(&p, p.A, k ? KSPRBM : KSPEACHM, "-ksp_shifts 0,1 -pc_type none -ksp_rtol %g", TOL(1e-10, 1e-4)));
    PetscCall(MultiShiftSetTerms(p.ms, 2, (Mat[]){NULL, NULL}, NULL, NULL));
    PetscCall(MultiShiftSetLoads(p.ms, 1, &load, Delay, NULL));
    PetscCall(KSPSolve(p.ksp, given, p.x));
    Expect(Reason(&p, -1) > 0, "%s", KSPConvergedReasons[Reason(&p, -1)]);
    PetscCall(VecWAXPY(p.b, 1, given, load));
    PetscCall(MatNullSpaceRemove(null, p.b));
    PetscCall(ProblemResidual(&p, 0, p.x, &residual));
    ExpectAtMost(residual, TOL(1.1e-10, 1.1e-4));
    /* The other shift keeps all of its loads. */
    PetscCall(VecWAXPY(p.b, Z(cos(1), sin(1)), load, given));
    PetscCall(MultiShiftGetSolution(p.ms, 1, &x));
    PetscCall(ProblemResidual(&p, 2, x, &residual));
    ExpectAtMost(residual, TOL(2e-10, 2e-4));
  }
  PetscCall(VecDestroy(&load));
  PetscCall(VecDestroy(&given));
  PetscCall(MatNullSpaceDestroy(&null));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b + sigma (-b) is 0 at the shift 1, and so is its solution. */
static PetscErrorCode LoadsThatCancel(void)
{
  Problem   p;
  Vec       load, x;
  PetscReal norm;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_GENERAL, 20));
  PetscCall(VecDuplicate(p.b, &load));
  PetscCall(VecCopy(p.b, load));
  PetscCall(VecScale(load, -1));
  for (int k = 0; k < 2; k++) {
    PetscCall(ProblemUse(&p, p.A, k ? KSPRBM : KSPEACHM, "-ksp_shifts 0,1,3"));
    PetscCall(MultiShiftSetLoads(p.ms, 1, &load, NULL, NULL));
    PetscCall(ProblemSolve(&p, 0, NULL));
    Expect(Reason(&p, -1) > 0, "%s", KSPConvergedReasons[Reason(&p, -1)]);
    PetscCall(ExpectShiftSolved(&p, 0, RTOL));
    PetscCall(MultiShiftGetSolution(p.ms, 1, &x));
    PetscCall(VecNorm(x, NORM_2, &norm));
    ExpectAtMost(norm, 0);
  }
  PetscCall(VecDestroy(&load));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NaN at the shift 2, on the ranks from *ctx on. */
static PetscErrorCode Faulty(PetscReal re, PETSC_UNUSED PetscReal im, PETSC_UNUSED PetscInt n, PetscReal fre[], PETSC_UNUSED PetscReal fim[], void *ctx)
{
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  fre[0] = re == 2 && rank >= *(PetscMPIInt *)ctx ? NAN : re;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BadInput(void)
{
  Problem     p, small;
  PetscMPIInt first = 0;
  PetscInt    n;
  Mat         M;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 12));
  PetscCall(ProblemCreate(&small, KIND_HERMITIAN, 9));
  FOR_FIRST(NMETHODS + 1, method)
  {
    PetscCall(ProblemUse(&p, p.A, method, "-ksp_shifts 1,2"));
    PetscCall(MultiShiftSetLoads(p.ms, 1, &p.b, NULL, NULL));
    ExpectError(ProblemSolve(&p, 0, NULL), "-ksp_type rbm");
    PetscCall(MultiShiftSetLoads(p.ms, 0, NULL, NULL, NULL));
    PetscCall(MultiShiftSetTerms(p.ms, 2, (Mat[]){p.A, p.A}, NULL, NULL));
    ExpectError(ProblemSolve(&p, 0, NULL), "-ksp_type rbm");
    PetscCall(MultiShiftSetTerms(p.ms, 0, NULL, NULL, NULL));
    PetscCall(MultiShiftSetEquilibrate(p.ms, PETSC_TRUE));
    ExpectError(ProblemSolve(&p, 0, NULL), "-ksp_type rbm");
  }
  for (int k = 0; k < 2; k++) {
    PetscCall(ProblemUse(&p, p.A, k ? KSPRBM : KSPEACHM, "-ksp_shifts 1,2"));
    ExpectError(MultiShiftSetTerms(p.ms, -1, &p.A, NULL, NULL), "at least 0");
    ExpectError(MultiShiftSetTerms(p.ms, MULTISHIFT_MAX_TERMS + 1, &p.A, NULL, NULL), "at most 128");
    ExpectError(MultiShiftSetLoads(p.ms, 1, (Vec[]){NULL}, NULL, NULL), "is no Vec");
    PetscCall(MultiShiftSetTerms(p.ms, 2, (Mat[]){p.A, small.A}, NULL, NULL));
    ExpectError(ProblemSolve(&p, 0, NULL), "Term 1 (size 9)");
    PetscCall(MultiShiftSetTerms(p.ms, 1, &p.A, Faulty, &first));
    first = 0;
    ExpectError(ProblemSolve(&p, 0, NULL), "term 0 is NaN or infinite at the shift 2");
    PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &first));
    first--;
    ExpectError(ProblemSolve(&p, 0, NULL), "is NaN");
    PetscCall(MultiShiftSetTerms(p.ms, 1, &p.shell, NULL, NULL));
    PetscCall(MultiShiftSetEquilibrate(p.ms, PETSC_TRUE));
    ExpectError(ProblemSolve(&p, 0, NULL), "one is a shell");
    PetscCall(MultiShiftSetEquilibrate(p.ms, PETSC_FALSE));
    PetscCall(MultiShiftSetLoads(p.ms, 1, &small.b, NULL, NULL));
    ExpectError(ProblemSolve(&p, 0, NULL), "Load 0 (size 9)");
    PetscCall(MultiShiftSetLoads(p.ms, 0, NULL, NULL, NULL));

    /* One term is a mass matrix, and none is the identity. */
    PetscCall(MultiShiftGetMassMatrix(p.ms, &M));
    Expect(M == p.shell, "one term is not the mass matrix");
    PetscCall(MultiShiftSetMassMatrix(p.ms, NULL));
    PetscCall(MultiShiftGetTerms(p.ms, &n, NULL, NULL, NULL));
    ExpectEqual(n, 0);
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectSolved(&p, RTOL, 10));
  }
  PetscCall(ProblemDestroy(&small));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(RandomFamiliesByEachM), TEST(RandomFamiliesByRBM), TEST(NullSpaceAtTheShiftZero), TEST(LoadsThatCancel), TEST(BadInput))
