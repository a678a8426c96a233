/*
  The route of one even-odd solve a mass, for M = kappa (A + 1 / kappa + 2 i mu g5):

    c = b,  (A + 1 / kappa + 2 i mu g5) y = c by its Schur complement S,  x = y / kappa

  A flavor's shift is its 1 / kappa, or its mu. The masses go from heavy to light, each from the solutions before. Only
  one S exists at a time, since each has its own inverse of the clover term.
*/
#include "schur.h"
#include "guess.h"
#include "rest.h"
#include <math.h>

/* Far past any critical kappa, the site-local part of M may be singular where M is not. */
#define LARGEST_KAPPA 0.25

/* The masses' number bounds their cost. Where that is within this factor of the shifted route's, a probe could not pay. */
#define SLACK 1.25

/* Enough of a solve to tell how its cost depends on the mass. */
#define PROBE_RTOL 1e-4

typedef struct {
  Gauge     gauge;
  Dirac     dirac; /* without mu */
  double    csw;
  PetscBool twisted;
  Mat       gamma5, even_gamma5;
  Vec       even[1 + MAX_EARLIER];
  double    stalled; /* the largest |shift| at which the first method has stalled, or -1 */
} Schur;

static PetscErrorCode CreateComplement(const Quarks *q, PetscReal shift, Mat *S)
{
  const Schur *schur = q->data;
  Dirac        dirac;

  PetscFunctionBeginUser;
  if (schur->twisted) {
    PetscCall(DiracCreateTwistedMass(schur->gauge, schur->csw, shift, &dirac));
    PetscCall(DiracCreateSchur(dirac, q->flavors->sigma, S));
    PetscCall(DiracDestroy(&dirac));
  } else PetscCall(DiracCreateSchur(schur->dirac, shift, S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One mass on its way, for all columns. */
typedef struct {
  PetscReal shift, rtol;
  Mat       C;       /* the sources */
  Earlier   earlier; /* the solutions of the masses before */
  PetscBool yields;  /* whether to give up where the first method stalls */
  Mat       S, R;    /* R is what S has to solve for */
  Mat       Y;       /* the solutions; at first, the guesses on the even sites */
} Stage;

/* Fills a column of Y and R, and says how much smaller than the source the latter is. */
static PetscErrorCode PrepareColumn(Quarks *q, const Stage *stage, PetscInt column, PetscReal *fraction)
{
  Vec      *v = ((Schur *)q->data)->even;
  PetscReal whole, left;
  Vec       c, r, y;

  PetscFunctionBeginUser;
  PetscCall(MatDenseGetColumnVecRead(stage->C, column, &c));
  PetscCall(MatDenseGetColumnVecWrite(stage->R, column, &r));
  PetscCall(DiracSchurPrepare(stage->S, c, r));
  if (stage->earlier.n) {
    PetscCall(EarlierGuess(&stage->earlier, q->lattice, column, stage->S, r, v + 1, v[0]));
    PetscCall(MatMult(stage->S, v[0], v[1]));
    PetscCall(VecAXPY(r, -1, v[1]));
    PetscCall(MatDenseGetColumnVec(stage->Y, column, &y));
    PetscCall(LatticeFieldSetParity(q->lattice, y, LATTICE_EVEN, v[0]));
    PetscCall(MatDenseRestoreColumnVec(stage->Y, column, &y));
    q->products += stage->earlier.n + 1;
  }
  PetscCall(VecNorm(c, NORM_2, &whole));
  PetscCall(VecNorm(r, NORM_2, &left));
  *fraction = whole > 0 ? left / whole : 0;
  q->products += 0.5;
  PetscCall(MatDenseRestoreColumnVecWrite(stage->R, column, &r));
  PetscCall(MatDenseRestoreColumnVecRead(stage->C, column, &c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each column becomes g5 times itself, and then S^H times that if there is an S. */
static PetscErrorCode TransformColumns(Quarks *q, Mat S, Mat X)
{
  const Schur *schur = q->data;
  PetscInt     columns;
  Vec          x;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(X, NULL, &columns));
  for (PetscInt column = 0; column < columns; column++) {
    PetscCall(MatDenseGetColumnVec(X, column, &x));
    PetscCall(MatMult(schur->even_gamma5, x, schur->even[0]));
    PetscCall(S ? MatMultHermitianTranspose(S, schur->even[0], x) : VecCopy(schur->even[0], x));
    PetscCall(MatDenseRestoreColumnVec(X, column, &x));
  }
  q->products += S ? (double)columns : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* S S^H = g5 T^H T g5, where T is S at -mu. So T^H T z = g5 r has the residual norm of S d = r, with d = S^H g5 z. */
static PetscErrorCode SolveNormal(Quarks *q, const Stage *stage, Solutions *D)
{
  const double before = q->solver->iterating;
  Mat          T, N;

  PetscFunctionBeginUser;
  PetscCall(CreateComplement(q, ((Schur *)q->data)->twisted ? -stage->shift : stage->shift, &T));
  PetscCall(DiracCreateNormal(T, &N));
  PetscCall(MatDestroy(&T));
  PetscCall(TransformColumns(q, NULL, stage->R));
  PetscCall(SolverSolve(q->solver, N, stage->R, 1, (PetscScalar[]){0}, &stage->rtol, D));
  PetscCall(TransformColumns(q, stage->S, D->Y[0]));
  PetscCall(MatDestroy(&N));
  q->solver->iterating += q->solver->iterating - before;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves S D = R, and adds to the iterations of each column. A stage that yields leaves D empty. */
static PetscErrorCode SolveEven(Quarks *q, const Stage *stage, Solutions *D, PetscInt its[])
{
  Schur    *schur = q->data;
  PetscBool again = PETSC_TRUE, hermitian;

  PetscFunctionBeginUser;
  PetscCall(SolverUseSecondMethod(q->solver, (PetscBool)(fabs(stage->shift) <= schur->stalled)));
  while (again) {
    PetscCall(SolutionsReset(D));
    PetscCall(PetscObjectTypeCompareAny((PetscObject)q->solver->ksp, &hermitian, KSPCGM, KSPCRM, KSPCG, KSPCR, KSPMINRES, ""));
    if (hermitian) PetscCall(SolveNormal(q, stage, D));
    else PetscCall(SolverSolve(q->solver, stage->S, stage->R, 1, (PetscScalar[]){0}, &stage->rtol, D));
    for (PetscInt column = 0; column < D->columns; column++) its[column] += D->its[column];
    PetscCall(SolverHandOver(q->solver, D, &again));
    if (again) schur->stalled = fabs(stage->shift);
    if (again && stage->yields) break;
  }
  if (again) PetscCall(SolutionsReset(D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FinishColumn(Quarks *q, const Stage *stage, Mat D, PetscInt column)
{
  const Vec even = ((Schur *)q->data)->even[0];
  Vec       c, d, y;

  PetscFunctionBeginUser;
  PetscCall(GetEvenColumn(q->lattice, stage->Y, column, even));
  PetscCall(MatDenseGetColumnVecRead(D, column, &d));
  PetscCall(VecAXPY(even, 1, d));
  PetscCall(MatDenseRestoreColumnVecRead(D, column, &d));
  PetscCall(MatDenseGetColumnVecRead(stage->C, column, &c));
  PetscCall(MatDenseGetColumnVecWrite(stage->Y, column, &y));
  PetscCall(DiracSchurReconstruct(stage->S, c, even, y));
  PetscCall(MatDenseRestoreColumnVecWrite(stage->Y, column, &y));
  PetscCall(MatDenseRestoreColumnVecRead(stage->C, column, &c));
  q->products += 0.5;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stage has its shift, its tolerance relative to the sources, C and what went before. Unless it yields, this fills in solution k. */
static PetscErrorCode SolveMass(Quarks *q, Stage stage, PetscInt k, Solutions *solutions)
{
  const PetscInt columns = solutions->columns;
  Solutions      D       = {0};
  PetscReal      largest = 2 * stage.rtol, fraction = 0; /* a tolerance must stay below 1 */
  PetscInt       rows;

  PetscFunctionBeginUser;
  PetscCall(CreateComplement(q, stage.shift, &stage.S));
  PetscCall(MatGetLocalSize(stage.S, &rows, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DETERMINE, columns, NULL, &stage.R));
  PetscCall(MatDuplicate(stage.C, MAT_DO_NOT_COPY_VALUES, &stage.Y));
  for (PetscInt column = 0; column < columns; column++) {
    PetscCall(PrepareColumn(q, &stage, column, &fraction));
    largest = PetscMax(largest, fraction);
  }
  if (largest > 0) stage.rtol /= largest;
  PetscCall(SolveEven(q, &stage, &D, solutions->its + k * columns));
  if (D.n) {
    for (PetscInt column = 0; column < columns; column++) PetscCall(FinishColumn(q, &stage, D.Y[0], column));
    PetscCall(PetscArraycpy(solutions->reasons + k * columns, D.reasons, columns));
    solutions->Y[k] = stage.Y;
  } else PetscCall(MatDestroy(&stage.Y));
  PetscCall(SolutionsReset(&D));
  PetscCall(MatDestroy(&stage.R));
  PetscCall(MatDestroy(&stage.S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt HeaviestLeft(const Solutions *solutions, PetscInt n, const PetscScalar shifts[])
{
  PetscInt k = 0;

  for (PetscInt j = 1; j < n; j++)
    if (solutions->Y[k] || (!solutions->Y[j] && PetscAbsScalar(shifts[j]) > PetscAbsScalar(shifts[k]))) k = j;
  return k;
}

static PetscErrorCode Solve_Schur(Quarks *q, Mat C, PetscInt n, const PetscScalar shifts[], const PetscReal rtol[], Solutions *solutions)
{
  const Schur *schur = q->data;
  Stage        stage = {.C = C};

  PetscFunctionBeginUser;
  PetscCall(SolutionsSetUp(solutions, n, C));
  for (PetscInt left = n; left > 0; left--) {
    const PetscInt k = HeaviestLeft(solutions, n, shifts);

    stage.shift  = PetscRealPart(shifts[k]);
    stage.rtol   = rtol[k];
    stage.yields = (PetscBool)(q->solver->route == ROUTE_AUTO && RestPays(solutions, shifts, schur->twisted));
    if (!stage.yields || fabs(stage.shift) > schur->stalled) PetscCall(SolveMass(q, stage, k, solutions));
    if (!solutions->Y[k]) {
      PetscCall(RestSolve(q, schur->twisted ? schur->gamma5 : NULL, C, shifts, rtol, solutions));
      break;
    }
    EarlierAdd(&stage.earlier, solutions->Y[k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual_Schur(Quarks *q, PetscInt i, Vec b, Vec x, Vec r)
{
  const Schur *schur = q->data;

  PetscFunctionBeginUser;
  PetscCall(QuarksResidualShifted(q, i, b, x, r));
  if (!schur->twisted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMult(schur->gamma5, x, q->work));
  PetscCall(VecAXPY(r, -2 * PETSC_i * q->flavors[i].scale * q->flavors[i].shift, q->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset_Schur(Quarks *q)
{
  Schur *schur = q->data;

  PetscFunctionBeginUser;
  PetscCall(DiracDestroy(&schur->dirac));
  PetscCall(MatDestroy(&schur->gamma5));
  PetscCall(MatDestroy(&schur->even_gamma5));
  for (int i = 0; i <= MAX_EARLIER; i++) PetscCall(VecDestroy(&schur->even[i]));
  PetscCall(PetscFree(q->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The products that a short solve for a point source takes, by the method that it ends with. */
static PetscErrorCode Probe(Quarks *q, PetscReal shift, double *products)
{
  const Solver solver    = q->solver;
  const double before    = solver->iterating;
  Solutions    solutions = {0};
  PetscInt     rows;
  Mat          C;
  Vec          c;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(((Schur *)q->data)->gamma5, &rows, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DETERMINE, 1, NULL, &C));
  PetscCall(MatDenseGetColumnVecWrite(C, 0, &c));
  PetscCall(LatticeFieldSetPointSource(q->lattice, c, 0, q->options->position));
  PetscCall(MatDenseRestoreColumnVecWrite(C, 0, &c));
  PetscCall(Solve_Schur(q, C, 1, (PetscScalar[]){shift}, (PetscReal[]){PROBE_RTOL}, &solutions));
  *products = fmax(1, solver->iterating - before);
  PetscCall(SolutionsReset(&solutions));
  PetscCall(MatDestroy(&C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All masses' cost over that of the lightest. Its inverse is about linear in the mass, so the two ends tell the rest. */
static PetscErrorCode EstimateCost(Quarks *q, double *cost)
{
  PetscReal light = PETSC_MAX_REAL, heavy = 0;
  double    slow = 1, fast = 1;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < q->options->n; i++) {
    light = PetscMin(light, PetscAbsReal(q->flavors[i].shift));
    heavy = PetscMax(heavy, PetscAbsReal(q->flavors[i].shift));
  }
  *cost = (double)q->options->n;
  if (light == heavy) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Probe(q, heavy, &fast));
  PetscCall(Probe(q, light, &slow));
  PetscCall(SolverForgetSystem(q->solver));
  *cost = 0;
  for (PetscInt i = 0; i < q->options->n; i++) *cost += 1 / (1 + (slow / fast - 1) * (fabs(q->flavors[i].shift) - light) / (heavy - light));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(Quarks *q, Gauge gauge, Dirac dirac, const SchurTerms *terms)
{
  Schur *schur;

  PetscFunctionBeginUser;
  PetscCall(PetscNew(&schur));
  *schur  = (Schur){.gauge = gauge, .dirac = dirac, .csw = terms->csw, .twisted = terms->twisted, .stalled = -1};
  q->data = schur;
  PetscCall(PetscObjectReference((PetscObject)dirac));
  PetscCall(DiracCreateGamma5(dirac, LATTICE_FULL, &schur->gamma5));
  PetscCall(DiracCreateGamma5(dirac, LATTICE_EVEN, &schur->even_gamma5));
  for (int i = 0; i <= MAX_EARLIER; i++) PetscCall(MatCreateVecs(schur->even_gamma5, &schur->even[i], NULL));
  for (PetscInt i = 0; i < q->options->n; i++) q->flavors[i].shift = terms->twisted ? (PetscReal)q->options->masses[i] : q->flavors[i].sigma;
  if (q->solver->chooses) PetscCall(SolverSetMethods(q->solver, KSPBICGSTABM, terms->twisted ? KSPCGM : KSPBICGG5M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsWorthWeighing(const Quarks *q, const SchurTerms *terms)
{
  for (PetscInt i = 0; i < q->options->n; i++)
    if (fabs(q->flavors[i].scale) > LARGEST_KAPPA) return PETSC_FALSE;
  return (PetscBool)(q->solver->route == ROUTE_AUTO && q->solver->chooses && terms->shifted_cost > 1);
}

PetscErrorCode QuarksWeighSchur(Quarks *q, Gauge gauge, Dirac *dirac, const SchurTerms *terms)
{
  static const Route route = {
      .reduce = QuarksReduceCopy, .reconstruct = QuarksReconstructScaled, .residual = Residual_Schur, .solve = Solve_Schur, .reset = Reset_Schur};
  const Solver solver = q->solver;
  double       cost   = (double)q->options->n;
  PetscBool    taken  = (PetscBool)(solver->route == ROUTE_SCHUR);
  Mat          B;

  PetscFunctionBeginUser;
  if (taken || IsWorthWeighing(q, terms)) {
    PetscCall(SetUp(q, gauge, *dirac, terms));
    if (cost <= SLACK * terms->shifted_cost) taken = PETSC_TRUE;
    if (!taken) PetscCall(EstimateCost(q, &cost));
    if (cost <= terms->shifted_cost) taken = PETSC_TRUE;
    if (!taken) PetscCall(Reset_Schur(q));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "route: %s %s\n", taken ? "schur, one even-odd solve for each" : "shifted, one system for every",
                        q->options->action->mass_name));
  if (!taken) {
    if (solver->chooses) PetscCall(SolverSetMethods(solver, q->options->action->ksp_type, terms->twisted ? NULL : KSPBICGG5M));
    /* Where a probe has stalled, the shifted system would too. */
    PetscCall(SolverUseSecondMethod(solver, solver->handed_over));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  q->route = &route;
  PetscCall(SolverUseSecondMethod(solver, PETSC_FALSE));
  PetscCall(DiracCreateMat(*dirac, DIRAC_FULL, &q->A));
  PetscCall(DiracCreateMat(*dirac, DIRAC_FULL, &B));
  PetscCall(QuarksShare(q, 0, &B));
  PetscCall(DiracDestroy(dirac));
  PetscFunctionReturn(PETSC_SUCCESS);
}
