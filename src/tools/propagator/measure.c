/* The whole propagator, batch by batch. The residuals of the full system M x = b alone decide success. */
#include "batch.h"
#include "../tool.h"

#define MAX_CORRECTIONS 3

/* A correction aims below what is missing, but no further than a solve reaches without trouble. */
#define CORRECTION_MARGIN 4
#define CORRECTION_FLOOR  (10 * PETSC_SQRT_MACHINE_EPSILON)

/*
  The automatic batch keeps the KSP's vectors within this many bytes a site: 3 GB on a 16^3 x 48 lattice. A column
  needs about so many vectors for the method, for the longer window that several masses get, and for each mass.
*/
#define BYTES_A_SITE 15000
#define METHOD_VECS  16
#define WINDOW_VECS  20
#define VECS_A_MASS  3

typedef struct {
  const Options *options;
  Quarks         quarks;
  Solver         solver;
  PetscViewer    viewer;
  Measurement   *measurement;
  Vec            b, x, r, work; /* full fields */
  PetscLogEvent  recover, check, correlate;
} Context;

static PetscErrorCode SetSource(const Context *c, PetscInt component)
{
  const Options *o       = c->options;
  const Lattice  lattice = c->quarks.lattice;

  PetscFunctionBeginUser;
  if (o->source == SOURCE_POINT) PetscCall(LatticeFieldSetPointSource(lattice, c->b, component, o->position));
  else if (o->source == SOURCE_WALL) PetscCall(LatticeFieldSetWallSource(lattice, c->b, component, o->position[3]));
  else if (o->source == SOURCE_GAUSSIAN) PetscCall(LatticeFieldSetGaussianSource(lattice, c->b, component, o->position, o->radius));
  else PetscCall(LatticeFieldSetNoiseSource(lattice, c->b, component, o->position[3], o->source_seed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The residual norm that x must reach. A tolerance of 0 asks for what rounding x alone would leave, though never so
  much that a singular M passes with a huge x.
*/
static PetscErrorCode Goal(const Context *c, PetscInt i, PetscReal bnorm, PetscReal *goal)
{
  PetscReal xnorm;

  PetscFunctionBeginUser;
  *goal = c->solver->rtol[i] * bnorm;
  if (c->solver->rtol[i] == 0) {
    PetscCall(VecNorm(c->x, NORM_2, &xnorm));
    *goal = PETSC_MACHINE_EPSILON * (bnorm + (PetscReal)c->quarks.flavors[i].norm * xnorm);
    *goal = PetscMin(*goal, PETSC_SQRT_MACHINE_EPSILON * bnorm);
  }
  *goal = PetscMax(*goal, c->solver->atol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(Context *c, PetscInt i, PetscReal *norm)
{
  PetscFunctionBeginUser;
  PetscCall(PetscLogEventBegin(c->check, 0, 0, 0, 0));
  PetscCall(c->quarks.route->residual(&c->quarks, i, c->b, c->x, c->r));
  PetscCall(VecNorm(c->r, NORM_2, norm));
  PetscCall(PetscLogEventEnd(c->check, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x += M^-1 r. M is better conditioned than its square, so this gains digits that the KSP cannot reach. */
static PetscErrorCode Correct(Context *c, PetscInt i, PetscReal rtol, KSPConvergedReason *reason)
{
  Batch batch = {.quarks = &c->quarks, .solver = c->solver, .columns = 1, .first = i, .n = 1};

  PetscFunctionBeginUser;
  PetscCall(BatchSetSource(&batch, 0, c->r));
  PetscCall(BatchSolve(&batch, &rtol));
  PetscCall(BatchGetSolution(&batch, 0, i, c->r, c->work, &c->measurement->results[i].its, reason));
  PetscCall(VecAXPY(c->x, 1, c->r));
  c->measurement->products.separate += batch.separate;
  PetscCall(BatchReset(&batch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Corrects x while that halves its residual, and records the outcome. reason is the KSP's. */
static PetscErrorCode Judge(Context *c, PetscInt i, PetscReal bnorm, KSPConvergedReason reason)
{
  Result   *result = &c->measurement->results[i];
  PetscReal goal, norm, before = bnorm;

  PetscFunctionBeginUser;
  PetscCall(Goal(c, i, bnorm, &goal));
  PetscCall(Residual(c, i, &norm));
  for (int k = 0; k < MAX_CORRECTIONS && reason != KSP_DIVERGED_ITS; k++) {
    if (!(norm > goal && norm < before / 2)) break;
    before = norm;
    PetscCall(Correct(c, i, PetscMax(goal / norm / CORRECTION_MARGIN, CORRECTION_FLOOR), &reason));
    PetscCall(Residual(c, i, &norm));
  }
  if (norm / bnorm > result->residual || PetscIsNanReal(norm)) result->residual = norm / bnorm;
  if (!(norm <= goal) && !result->failure) result->failure = reason < 0 ? reason : KSP_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Record(const Context *c, PetscInt i, PetscInt component)
{
  const Lattice lattice = c->quarks.lattice;
  PetscInt      extents[4];
  char          name[64];

  PetscFunctionBeginUser;
  PetscCall(LatticeGetExtents(lattice, extents));
  PetscCall(PetscLogEventBegin(c->correlate, 0, 0, 0, 0));
  PetscCall(LatticeFieldAddToCorrelator(lattice, c->x, c->options->position[3], c->measurement->C + i * extents[3]));
  PetscCall(PetscLogEventEnd(c->correlate, 0, 0, 0, 0));
  if (!c->viewer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSNPrintf(name, sizeof(name), "mass%" PetscInt_FMT "_component%" PetscInt_FMT, i, component));
  PetscCall(PetscObjectSetName((PetscObject)c->x, name));
  PetscCall(LatticeFieldView(lattice, c->x, c->viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for the mass first, and for those after it that share its B. */
static PetscErrorCode SolveBatch(Context *c, PetscInt first, PetscInt columns, const PetscInt components[], Batch *batch)
{
  const Flavor *flavors = c->quarks.flavors + first;

  PetscFunctionBeginUser;
  *batch = (Batch){.quarks = &c->quarks, .solver = c->solver, .columns = columns, .first = first, .n = 1};
  while (first + batch->n < c->options->n && flavors[batch->n].B[0] == flavors->B[0]) batch->n++;
  for (PetscInt column = 0; column < columns; column++) {
    PetscCall(SetSource(c, components[column]));
    PetscCall(BatchSetSource(batch, column, c->b));
  }
  PetscCall(BatchSolve(batch, c->solver->rtol + first));
  c->measurement->products.separate += batch->separate;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each source is made again when it is needed, which is cheaper than holding them all. */
static PetscErrorCode MeasureColumns(Context *c, PetscInt columns, const PetscInt components[])
{
  PetscInt nbatches = 0;
  Batch   *batches;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(c->options->n, &batches));
  for (PetscInt first = 0; first < c->options->n; first += batches[nbatches++].n) PetscCall(SolveBatch(c, first, columns, components, &batches[nbatches]));
  for (PetscInt column = 0; column < columns; column++) {
    Batch    *batch = batches;
    PetscReal bnorm;

    PetscCall(SetSource(c, components[column]));
    PetscCall(VecNorm(c->b, NORM_2, &bnorm));
    for (PetscInt i = 0; i < c->options->n; i++) {
      KSPConvergedReason reason = KSP_CONVERGED_ITERATING;

      if (i == batch->first + batch->n) batch++;
      PetscCall(PetscLogEventBegin(c->recover, 0, 0, 0, 0));
      PetscCall(BatchGetSolution(batch, column, i, c->x, c->work, &c->measurement->results[i].its, &reason));
      PetscCall(PetscLogEventEnd(c->recover, 0, 0, 0, 0));
      PetscCall(Judge(c, i, bnorm, reason));
      PetscCall(Record(c, i, components[column]));
    }
  }
  for (PetscInt k = 0; k < nbatches; k++) PetscCall(BatchReset(&batches[k]));
  PetscCall(PetscFree(batches));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without -ksp_matsolve_batch_size: the fewest batches that keep to the budget, of equal sizes. */
static PetscErrorCode BatchSize(const Context *c, PetscInt *size)
{
  const Options *o    = c->options;
  const PetscInt vecs = METHOD_VECS + (o->n > 1 ? WINDOW_VECS : 0) + VECS_A_MASS * o->n;
  PetscInt       rows, n[4];

  PetscFunctionBeginUser;
  PetscCall(KSPGetMatSolveBatchSize(c->solver->ksp, size));
  if (*size != PETSC_DECIDE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetSize(c->quarks.work, &rows));
  PetscCall(LatticeGetExtents(c->quarks.lattice, n));
  const double   bytes   = (double)vecs * (double)rows * sizeof(PetscScalar) / (double)(n[0] * n[1] * n[2] * n[3]);
  const PetscInt most    = c->solver->multishift ? (PetscInt)PetscMax(1, BYTES_A_SITE / bytes) : 1;
  const PetscInt batches = (o->ncomponents + most - 1) / most;

  *size = (o->ncomponents + batches - 1) / batches;
  PetscCall(KSPSetMatSolveBatchSize(c->solver->ksp, *size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(Context *c, Gauge gauge)
{
  PetscInt  extents[4], max_it;
  PetscReal rtol, dtol;

  PetscFunctionBeginUser;
  PetscCall(PetscLogEventRegister("QuarkRecover", DIRAC_CLASSID, &c->recover));
  PetscCall(PetscLogEventRegister("QuarkResidual", DIRAC_CLASSID, &c->check));
  PetscCall(PetscLogEventRegister("QuarkCorrelate", DIRAC_CLASSID, &c->correlate));
  PetscCall(QuarksSetUp(&c->quarks, c->options, gauge));
  PetscCall(MatCreateVecs(c->quarks.A, &c->x, &c->b));
  PetscCall(MatCreateVecs(c->quarks.A, &c->work, &c->r));
  PetscCall(LatticeGetExtents(c->quarks.lattice, extents));
  PetscCall(PetscCalloc2(c->options->n, &c->measurement->results, c->options->n * extents[3], &c->measurement->C));
  /* The squared residuals of the parts add up. */
  PetscCall(KSPGetTolerances(c->solver->ksp, &rtol, NULL, &dtol, &max_it));
  PetscCall(KSPSetTolerances(c->solver->ksp, rtol, c->solver->atol / PetscSqrtReal((PetscReal)c->quarks.parts), dtol, max_it));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(Context *c)
{
  Products *products = &c->measurement->products;
  PetscBool unshared;

  PetscFunctionBeginUser;
  /* With these types a shift's iterations say nothing of what it would cost alone. */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)c->solver->ksp, &unshared, KSPEACHM, KSPRBM, ""));
  products->separate *= unshared ? 0 : c->quarks.cost;
  products->iterating = c->quarks.cost * c->solver->iterating;
  products->other     = c->quarks.cost * c->solver->other + c->quarks.products;
  PetscCall(QuarksReset(&c->quarks));
  PetscCall(VecDestroy(&c->b));
  PetscCall(VecDestroy(&c->x));
  PetscCall(VecDestroy(&c->r));
  PetscCall(VecDestroy(&c->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Measure(const Options *o, Gauge gauge, Solver solver, PetscViewer viewer, Measurement *measurement)
{
  Context  context       = {.options = o, .solver = solver, .viewer = viewer, .measurement = measurement};
  double   last_progress = 0;
  PetscInt size;
  KSPType  type;

  PetscFunctionBeginUser;
  *measurement = (Measurement){.results = NULL};
  PetscCall(SetUp(&context, gauge));
  PetscCall(BatchSize(&context, &size));
  PetscCall(KSPGetType(solver->ksp, &type));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s quarks, %s source, %" PetscInt_FMT " components, solved by %s\n", o->action->name, SourceTypes[o->source],
                        o->ncomponents, type));
  for (PetscInt done = 0, columns; done < o->ncomponents; done += columns) {
    columns = PetscMin(size, o->ncomponents - done);
    PetscCall(ToolProgress(&last_progress, "%" PetscInt_FMT " of %" PetscInt_FMT " components done", done, o->ncomponents));
    PetscCall(MeasureColumns(&context, columns, o->components + done));
  }
  PetscCall(Finish(&context));
  PetscFunctionReturn(PETSC_SUCCESS);
}
