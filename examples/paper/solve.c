static const char help[] = "Solves for one source and several masses in one of the ways that the paper compares. examples/paper/run drives it.\n"
                           "  -gauge_file FILE -action staggered|wilson|clover -csw C\n"
                           "  -masses LIST     masses or kappas, the heaviest quark first\n"
                           "  -rtols LIST      their tolerances, relative to the source\n"
                           "  -radius R        of the Gaussian wall source; 0 gives a point\n"
                           "  -component C     its 3 * spin + colour\n"
                           "  -way continued   a stock KSP on the even-odd operator, each mass starting from the last solution\n"
                           "       shifted     a multi-shift KSP on the full operator\n"
                           "       split       a multi-shift KSP on each parity of sigma^2 - A^2 where the source is not zero\n"
                           "  -residuals FILE  products so far, index of the mass, and its relative residual as the method estimates it\n"
                           "It prints products, seconds, and for each mass the iterations and the true relative residual.\n"
                           "A product is one application of the Dirac operator to a full field, or of an even-odd operator to a half one.\n\n";

#include <shiftksp.h>
#include <shiftksplattice.h>
#include <petsctime.h>

#define MAX_MASSES 64

typedef struct {
  Lattice   lattice;
  Dirac     dirac;
  Mat       A;
  Vec       b, *x;
  PetscReal bnorm, sigma[MAX_MASSES], rtol[MAX_MASSES];
  PetscInt  n, its[MAX_MASSES];
  KSP       ksp;

  PetscInt  products; /* of the finished solves */
  PetscInt  current;  /* the mass that a stock KSP works on, or -1 */
  FILE     *history;
  PetscReal recorded[MAX_MASSES]; /* the last residual norms; that of a retired shift stands still */
} Experiment;

/* PETSc's own count, for its own KSPs. */
static PetscErrorCode CountMatMults(PetscInt *count)
{
  PetscLogEvent      event;
  PetscEventPerfInfo info;

  PetscFunctionBeginUser;
  PetscCall(PetscLogEventGetId("MatMult", &event));
  PetscCall(PetscLogEventGetPerfInfo(0, event, &info));
  *count = info.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Record(KSP ksp, PETSC_UNUSED PetscInt it, PetscReal rnorm, void *ctx)
{
  Experiment *e = ctx;
  MultiShift  ms;
  PetscInt    products;

  PetscFunctionBeginUser;
  PetscCall(KSPGetMultiShift(ksp, &ms));
  if (e->current >= 0) PetscCall(CountMatMults(&products));
  else PetscCall(MultiShiftGetProductCounts(ms, &products, NULL));
  for (PetscInt i = 0; i < e->n; i++) {
    if (e->current < 0) PetscCall(MultiShiftGetResidualNorm(ms, i, &rnorm));
    else if (i != e->current) continue;
    if (rnorm == e->recorded[i]) continue;
    e->recorded[i] = rnorm;
    PetscCall(PetscFPrintf(PETSC_COMM_WORLD, e->history, "%d\t%d\t%.4e\n", (int)(e->products + products), (int)i, (double)(rnorm / e->bnorm)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveContinued(Experiment *e)
{
  PetscInt  dof, max_it, products;
  PetscReal dtol;
  Vec       be, xe;

  PetscFunctionBeginUser;
  PetscCall(DiracGetDof(e->dirac, &dof));
  PetscCall(LatticeCreateField(e->lattice, dof, LATTICE_EVEN, &be));
  PetscCall(LatticeCreateField(e->lattice, dof, LATTICE_EVEN, &xe));
  PetscCall(KSPGetTolerances(e->ksp, NULL, NULL, &dtol, &max_it));
  for (PetscInt i = 0; i < e->n; i++) {
    Mat S;

    e->current = i;
    PetscCall(DiracCreateSchur(e->dirac, e->sigma[i], &S));
    PetscCall(DiracSchurPrepare(S, e->b, be));
    PetscCall(KSPSetOperators(e->ksp, S, S));
    PetscCall(KSPSetTolerances(e->ksp, 0, e->rtol[i] * e->bnorm, dtol, max_it));
    PetscCall(KSPSetInitialGuessNonzero(e->ksp, (PetscBool)(i > 0)));
    PetscCall(KSPSolve(e->ksp, be, xe));
    PetscCall(KSPGetIterationNumber(e->ksp, &e->its[i]));
    PetscCall(DiracSchurReconstruct(S, e->b, xe, e->x[i]));
    e->products++; /* half a product each to prepare and to reconstruct */
    PetscCall(MatDestroy(&S));
  }
  PetscCall(CountMatMults(&products));
  e->products += products;
  PetscCall(VecDestroy(&be));
  PetscCall(VecDestroy(&xe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves in x the solutions of (B + sigma^power) x = b, on one parity or on both. */
static PetscErrorCode SolveTogether(Experiment *e, Mat B, int power, LatticeParity parity, Vec b)
{
  PetscScalar shifts[MAX_MASSES];
  PetscInt    its, iterating, other;
  MultiShift  ms;
  Vec         y, first;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < e->n; i++) shifts[i] = PetscPowRealInt(e->sigma[i], power);
  PetscCall(KSPSetOperators(e->ksp, B, B));
  PetscCall(KSPGetMultiShift(e->ksp, &ms));
  PetscCall(MultiShiftSetShifts(ms, e->n, shifts));
  PetscCall(MultiShiftSetTolerances(ms, e->n, e->rtol));
  PetscCall(VecDuplicate(b, &first));
  PetscCall(KSPSolve(e->ksp, b, first));
  PetscCall(VecDestroy(&first));
  PetscCall(MultiShiftGetProductCounts(ms, &iterating, &other));
  e->products += iterating + other;
  for (PetscInt i = 0; i < e->n; i++) {
    PetscCall(MultiShiftGetIterationNumber(ms, i, &its));
    e->its[i] += its;
    PetscCall(MultiShiftGetSolution(ms, i, &y));
    if (parity == LATTICE_FULL) PetscCall(VecCopy(y, e->x[i]));
    else PetscCall(LatticeFieldSetParity(e->lattice, e->x[i], parity, y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveShifted(Experiment *e)
{
  PetscFunctionBeginUser;
  PetscCall(SolveTogether(e, e->A, 1, LATTICE_FULL, e->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = (sigma - A) y, where (sigma^2 - A^2) y = b */
static PetscErrorCode SolveSplit(Experiment *e)
{
  Vec v;

  PetscFunctionBeginUser;
  for (LatticeParity parity = LATTICE_EVEN; parity <= LATTICE_ODD; parity++) {
    PetscReal norm;
    Mat       B;

    PetscCall(DiracCreateMat(e->dirac, parity == LATTICE_EVEN ? DIRAC_EVEN : DIRAC_ODD, &B));
    PetscCall(MatCreateVecs(B, NULL, &v));
    PetscCall(LatticeFieldGetParity(e->lattice, e->b, parity, v));
    PetscCall(VecNorm(v, NORM_2, &norm));
    if (norm > 0) PetscCall(SolveTogether(e, B, 2, parity, v));
    PetscCall(VecDestroy(&v));
    PetscCall(MatDestroy(&B));
  }
  PetscCall(VecDuplicate(e->b, &v));
  for (PetscInt i = 0; i < e->n; i++, e->products++) {
    PetscCall(MatMult(e->A, e->x[i], v));
    PetscCall(VecAXPBY(e->x[i], -1, e->sigma[i], v));
  }
  PetscCall(VecDestroy(&v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(Experiment *e)
{
  const char *const actions[]                = {"staggered", "wilson", "clover"};
  char              path[PETSC_MAX_PATH_LEN] = "";
  PetscInt          action = 1, component = 0, nrtol = MAX_MASSES;
  PetscReal         csw = 0, radius = 0;
  Gauge             gauge;

  PetscFunctionBeginUser;
  e->n = MAX_MASSES;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-gauge_file", path, sizeof(path), NULL));
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-action", actions, 3, &action, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-csw", &csw, NULL));
  PetscCall(PetscOptionsGetRealArray(NULL, NULL, "-masses", e->sigma, &e->n, NULL));
  PetscCall(PetscOptionsGetRealArray(NULL, NULL, "-rtols", e->rtol, &nrtol, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-radius", &radius, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-component", &component, NULL));
  PetscCheck(e->n > 0 && e->n < MAX_MASSES && nrtol == e->n, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "Give fewer than %d -masses, and as many -rtols",
             MAX_MASSES);
  for (PetscInt i = 0; action > 0 && i < e->n; i++) e->sigma[i] = 1 / e->sigma[i];

  PetscCall(GaugeLoad(PETSC_COMM_WORLD, path, GAUGE_IGNORE_NOTHING, NULL, &gauge));
  PetscCall(action == 0   ? DiracCreateStaggered(gauge, &e->dirac)
            : action == 1 ? DiracCreateWilson(gauge, &e->dirac)
                          : DiracCreateClover(gauge, csw, &e->dirac));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(DiracGetLattice(e->dirac, &e->lattice));
  PetscCall(DiracCreateMat(e->dirac, DIRAC_FULL, &e->A));
  PetscCall(MatCreateVecs(e->A, NULL, &e->b));
  PetscCall(VecDuplicateVecs(e->b, e->n, &e->x));
  if (radius > 0) PetscCall(LatticeFieldSetGaussianSource(e->lattice, e->b, component, (PetscInt[]){0, 0, 0, 0}, radius));
  else PetscCall(LatticeFieldSetPointSource(e->lattice, e->b, component, (PetscInt[]){0, 0, 0, 0}));
  PetscCall(VecNorm(e->b, NORM_2, &e->bnorm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintResults(const Experiment *e, double seconds)
{
  Vec r;

  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%d\t%.3f", (int)e->products, seconds));
  PetscCall(VecDuplicate(e->b, &r));
  for (PetscInt i = 0; i < e->n; i++) {
    PetscReal norm;

    PetscCall(MatMult(e->A, e->x[i], r));
    PetscCall(VecAXPBYPCZ(r, 1, -e->sigma[i], -1, e->b, e->x[i]));
    PetscCall(VecNorm(r, NORM_2, &norm));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\t%d\t%.3e", (int)e->its[i], (double)(norm / e->bnorm)));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n"));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const char *const ways[]                        = {"continued", "shifted", "split"};
  PetscErrorCode (*const solvers[])(Experiment *) = {SolveContinued, SolveShifted, SolveSplit};
  Experiment     e                                = {.current = -1};
  PetscInt       way                              = 0;
  char           path[PETSC_MAX_PATH_LEN];
  PetscBool      history;
  PetscLogDouble start, end;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscLogDefaultBegin());
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-way", ways, 3, &way, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-residuals", path, sizeof(path), &history));
  PetscCall(SetUp(&e));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &e.ksp));
  PetscCall(KSPSetFromOptions(e.ksp));
  if (history) PetscCall(PetscFOpen(PETSC_COMM_WORLD, path, "w", &e.history));
  if (history) PetscCall(KSPMonitorSet(e.ksp, Record, &e, NULL));

  PetscCall(PetscTime(&start));
  PetscCall(solvers[way](&e));
  PetscCall(PetscTime(&end));
  PetscCall(PrintResults(&e, end - start));

  if (history) PetscCall(PetscFClose(PETSC_COMM_WORLD, e.history));
  PetscCall(KSPDestroy(&e.ksp));
  PetscCall(VecDestroyVecs(e.n, &e.x));
  PetscCall(VecDestroy(&e.b));
  PetscCall(MatDestroy(&e.A));
  PetscCall(DiracDestroy(&e.dirac));
  PetscCall(PetscFinalize());
  return 0;
}
