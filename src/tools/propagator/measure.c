/* The whole propagator, batch by batch. */
#include "judge.h"
#include "../tool.h"
#include <mat/offers.h>
#include <sys/memory.h>

/*
  The automatic batch keeps the KSP's vectors within this many bytes a site: 3 GB on a 16^3 x 48 lattice. A column
  needs about so many vectors for the method, for the longer window that several masses get, and for each mass.
*/
#define BYTES_A_SITE 15000
#define METHOD_VECS  16
#define WINDOW_VECS  20
#define VECS_A_MASS  3

/* A solve cannot do with fewer than these, besides one for each mass. */
#define LEAST_VECS 6

typedef struct {
  const Options *options;
  Quarks         quarks;
  Solver         solver;
  PetscViewer    viewer;
  Measurement   *measurement;
  Judge          judge;
  Vec            field; /* a source or a quark field, if M has other fields than those */
  PetscLogEvent  recover, correlate;
} Context;

static PetscErrorCode SetSource(Context *c, PetscInt component)
{
  const Options *o       = c->options;
  const Lattice  lattice = c->quarks.lattice;
  const Vec      b       = c->field ? c->field : c->judge.b;

  PetscFunctionBeginUser;
  if (o->source == SOURCE_POINT) PetscCall(LatticeFieldSetPointSource(lattice, b, component, o->position));
  else if (o->source == SOURCE_WALL) PetscCall(LatticeFieldSetWallSource(lattice, b, component, o->position[3]));
  else if (o->source == SOURCE_GAUSSIAN) PetscCall(LatticeFieldSetGaussianSource(lattice, b, component, o->position, o->radius));
  else PetscCall(LatticeFieldSetNoiseSource(lattice, b, component, o->position[3], o->source_seed));
  if (c->field) PetscCall(c->quarks.route->import(&c->quarks, b, c->judge.b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Record(Context *c, PetscInt i, PetscInt component, double bnorm)
{
  const Lattice  lattice = c->quarks.lattice;
  const PetscInt t0      = c->options->position[3];
  const Vec      quark   = c->field ? c->field : c->judge.x;
  Result        *result  = &c->measurement->results[i];
  char           name[64];

  PetscFunctionBeginUser;
  PetscCall(PetscLogEventBegin(c->correlate, 0, 0, 0, 0));
  if (c->field) PetscCall(c->quarks.route->export(&c->quarks, c->judge.x, quark));
  PetscCall(LatticeFieldAddToCorrelator(lattice, quark, t0, result->C));
  PetscCall(LatticeFieldAddToCorrelator(lattice, c->judge.r, t0, result->profile.r));
  if (c->field) PetscCall(LatticeFieldAddToCorrelator(lattice, c->judge.x, t0, result->profile.x));
  result->profile.source += bnorm * bnorm;
  PetscCall(PetscLogEventEnd(c->correlate, 0, 0, 0, 0));
  if (!c->viewer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSNPrintf(name, sizeof(name), "mass%" PetscInt_FMT "_component%" PetscInt_FMT, i, component));
  PetscCall(PetscObjectSetName((PetscObject)quark, name));
  PetscCall(LatticeFieldView(lattice, quark, c->viewer));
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
    PetscCall(BatchSetSource(batch, column, c->judge.b));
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
    PetscCall(VecNorm(c->judge.b, NORM_2, &bnorm));
    for (PetscInt i = 0; i < c->options->n; i++) {
      KSPConvergedReason reason = KSP_CONVERGED_ITERATING;

      if (i == batch->first + batch->n) batch++;
      PetscCall(PetscLogEventBegin(c->recover, 0, 0, 0, 0));
      PetscCall(BatchGetSolution(batch, column, i, c->judge.b, c->judge.x, c->judge.work, &c->measurement->results[i].its, &reason));
      PetscCall(PetscLogEventEnd(c->recover, 0, 0, 0, 0));
      PetscCall(JudgeSolution(&c->judge, i, bnorm, reason));
      PetscCall(Record(c, i, components[column], bnorm));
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
  const PetscInt vecs = c->quarks.route->solve ? METHOD_VECS + o->n : METHOD_VECS + (o->n > 1 ? WINDOW_VECS : 0) + VECS_A_MASS * o->n;
  PetscInt       rows, n[4];

  PetscFunctionBeginUser;
  PetscCall(KSPGetMatSolveBatchSize(c->solver->ksp, size));
  if (*size != PETSC_DECIDE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetSize(c->quarks.work, &rows));
  PetscCall(LatticeGetExtents(c->quarks.lattice, n));
  const double bytes = (double)vecs * (double)rows * sizeof(PetscScalar) / (double)(n[0] * n[1] * n[2] * n[3]);
  PetscInt     most  = c->solver->multishift ? (PetscInt)PetscMax(1, BYTES_A_SITE / bytes) : 1;

  PetscCall(MatLimitColumns(c->quarks.flavors->B[0], &most));
  const PetscInt batches = (o->ncomponents + most - 1) / most;

  *size = (o->ncomponents + batches - 1) / batches;
  PetscCall(KSPSetMatSolveBatchSize(c->solver->ksp, *size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP keeps a solution for each mass and column. */
static PetscErrorCode CheckMemory(const Context *c, PetscInt columns)
{
  PetscInt rows;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(c->quarks.work, &rows));
  PetscCall(MemoryCheck(PETSC_COMM_WORLD, (double)(LEAST_VECS + c->options->n) * (double)columns * (double)rows * sizeof(PetscScalar),
                        "A solve for %" PetscInt_FMT " masses and %" PetscInt_FMT " components at a time (-ksp_matsolve_batch_size)", c->options->n, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllocateResults(const Context *c)
{
  const PetscInt n = c->options->n;
  Measurement   *m = c->measurement;
  PetscInt       extents[4];

  PetscFunctionBeginUser;
  PetscCall(LatticeGetExtents(c->quarks.lattice, extents));
  const PetscInt T = extents[3];

  PetscCall(PetscCalloc2(n, &m->results, 3 * n * T, &m->C));
  for (PetscInt i = 0; i < n; i++) {
    m->results[i].C         = m->C + i * T;
    m->results[i].profile.r = m->C + (n + i) * T;
    m->results[i].profile.x = c->field ? m->C + (2 * n + i) * T : m->results[i].C;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(Context *c, Gauge gauge)
{
  PetscInt  max_it;
  PetscReal rtol, dtol;

  PetscFunctionBeginUser;
  PetscCall(PetscLogEventRegister("QuarkRecover", DIRAC_CLASSID, &c->recover));
  PetscCall(PetscLogEventRegister("QuarkCorrelate", DIRAC_CLASSID, &c->correlate));
  PetscCall(QuarksSetUp(&c->quarks, c->options, gauge, c->solver));
  PetscCall(JudgeSetUp(&c->judge, &c->quarks, c->solver, c->measurement));
  if (c->quarks.route->import) PetscCall(LatticeCreateField(c->quarks.lattice, c->options->action->dof, LATTICE_FULL, &c->field));
  if (c->quarks.route->prepare) PetscCall(c->quarks.route->prepare(&c->quarks, c->solver->ksp));
  PetscCall(AllocateResults(c));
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
  if (c->quarks.route->describe) PetscCall(c->quarks.route->describe(&c->quarks));
  PetscCall(JudgeReset(&c->judge));
  PetscCall(QuarksReset(&c->quarks));
  PetscCall(VecDestroy(&c->field));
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
  PetscCall(CheckMemory(&context, PetscMin(size, o->ncomponents)));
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
