/* The life of a run: its shifted systems and its vectors. */
#include <ksp/engines/recurrence/run.h>

/* The ring costs memory and cache, which only the long vectors of several shifts repay. */
#define SHORT_WINDOW   4
#define LONG_WINDOW    16
#define STRIDED_WINDOW 24 /* where a step fills several slots */

PetscInt RunWindowLength(const Method *method, MultiShift ms, PetscInt n, PetscBool vectors)
{
  PetscInt wanted = method->stride == 1 ? LONG_WINDOW : STRIDED_WINDOW;

  if (n == 1 || !vectors) wanted = SHORT_WINDOW;
  if (ms->window != PETSC_DECIDE) wanted = ms->window;
  return PetscMax(1, wanted / method->stride) * method->stride;
}

static PetscBool NeedsRecovery(const Run *run)
{
  return (PetscBool)(OperatorNeedsRecovery(run->op) && (run->op->transform.recover || !run->method->flexible));
}

/* In single precision a shift gathers its solution in a narrow Vec, which is added to the target at the end. */
static PetscErrorCode ShiftedGetVecs(Run *run, Shifted *shifted)
{
  const System *system = shifted->system;
  Group        *group  = &shifted->group;

  PetscFunctionBegin;
  group->vec[0] = system->target;
  group->weight = run->single ? 1 : shifted->factor * system->weight;
  for (int s = run->single ? 0 : 1; s < run->window.m && system->target.re; s++) {
    PetscCall(VecPoolGetSplit(run->pool, (PetscBool)(system->target.im != NULL), &group->vec[s]));
    PetscCall(SplitVecZero(group->vec[s]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shapes the window, and gives each shift its rows. */
static PetscErrorCode RunSetUpShifts(Run *run)
{
  const Method   *method = run->method;
  const Job      *job    = run->job;
  Window         *window = &run->window;
  const Keep      keep   = method->smoothed ? KEEP_SMOOTHED : job->correction ? KEEP_BEST : KEEP_LAST;
  const PetscBool lone   = (PetscBool)(job->n == 1 && !job->evaluator); /* no other shift will follow, now or later */
  const PetscInt  steps  = RunWindowLength(method, run->problem->ms, job->n, (PetscBool)(job->systems[0].target.re != NULL)) / method->stride;
  PetscInt        maxits = 1;
  size_t          rows, values;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < job->n; j++) maxits = PetscMax(maxits, job->systems[j].maxits);
  window->capacity = (int)PetscMin(steps, maxits) * method->stride;
  window->m        = 1 + (method->seeddirection && lone ? 0 : method->directions) + (keep != KEEP_LAST);
  if (job->functionals && job->functionals->n) window->functionals = job->functionals;
  if (job->evaluator && !run->op->transform.oneshift) PetscCall(RecordCreate(&run->op->transform, job, keep, window->m, &window->record));
  rows   = (size_t)window->m * WindowRowLength(window);
  values = window->functionals ? (size_t)(window->m - 1) * window->functionals->n : 0;
  PetscCall(PetscCalloc3(job->n, &run->shifts, job->n, &run->live, job->n * (rows + values), &run->rows));
  for (PetscInt j = 0; j < job->n; j++) {
    Shifted *shifted = &run->shifts[j];
    System  *system  = &job->systems[j];
    Point   *storage = run->rows + j * (rows + values), eta, factor;

    TransformMap(&run->op->transform, system->sigma, &eta, &factor);
    ShiftedInit(shifted, eta, keep, window->m, WindowRowLength(window), storage);
    shifted->system         = system;
    shifted->values         = storage + rows;
    shifted->factor         = job->bnorm * factor;
    shifted->goal           = system->goal / job->bnorm;
    shifted->minits         = system->minits;
    run->live[run->nlive++] = shifted;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunSetUp(Run *run, SinglePrecision *single)
{
  const Method   *method = run->method;
  const Operator *op     = run->op;
  const Job      *job    = run->job;
  PetscBool       narrow;

  PetscFunctionBegin;
  run->space      = op->space;
  run->pool       = run->problem->pool;
  run->restart    = PETSC_TRUE;
  run->stall      = (Stall){.fraction = STALL_SLIGHT_PROGRESS};
  run->breakdowns = 2 * job->attempt; /* a correction that failed once gets another shadow vector */
  run->rnorm = run->decade = run->cosine = 1;
  PetscCall(VecGetSize(job->b, &run->dimension));
  PetscCall(PetscCalloc(method->statesize, &run->state));
  PetscCall(RunSetUpShifts(run));

  PetscCall(RunChooseSingle(run, single, &narrow));
  PetscCall(VecPoolGet(run->pool, method->work + (op->transform.W ? method->weighted : 0), run->work));
  if (op->transform.W && !method->flexible) PetscCall(VecPoolGet(run->pool, 1, &run->weighed));
  /* A shift with a target of its own iterates in that, and is recovered at the end. Otherwise each of the ring's vectors is. */
  PetscCall(WindowSetUp(&run->window, &run->space, run->pool, job->n, (PetscBool)(NeedsRecovery(run) && job->functionals)));
  for (PetscInt j = 0; j < job->n; j++) PetscCall(ShiftedGetVecs(run, &run->shifts[j]));

  PetscCall(RunRetire(run, KSP_CONVERGED_ITERATING));
  if (narrow) PetscCall(run->single->narrow(op->transform.F, 1 / job->bnorm, job->b, Slot(run, 0)));
  else if (run->nlive) PetscCall(OperatorStart(op, job->b, job->bnorm, Slot(run, 0), &run->rnorm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasNarrowSolution(const Shifted *shifted)
{
  return (PetscBool)(shifted->group.vec[0].re != shifted->system->target.re);
}

/* Turns x, which holds what the shift's target does, into its solution. */
static PetscErrorCode ShiftedComplete(const Run *run, const Shifted *shifted, SplitVec x)
{
  PetscFunctionBegin;
  if (HasNarrowSolution(shifted)) PetscCall(RunAddNarrowSolution(run, shifted, x.re));
  else if (NeedsRecovery(run) && !run->window.twins && shifted->its) PetscCall(OperatorRecover(run->op, shifted->system->sigma, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunGetIterate(Run *run, const System *system, Vec work, Vec *x)
{
  const Shifted *shifted = &run->shifts[system - run->job->systems];

  PetscFunctionBegin;
  PetscCall(WindowFlush(&run->window));
  if (!HasNarrowSolution(shifted) && (!NeedsRecovery(run) || run->window.twins)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(*x, work));
  PetscCall(ShiftedComplete(run, shifted, (SplitVec){work, NULL}));
  *x = work;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunFinish(Run *run)
{
  PetscFunctionBegin;
  PetscCall(WindowFlush(&run->window));
  for (Shifted *shifted = run->shifts; shifted < run->shifts + run->job->n; shifted++) {
    const System *system = shifted->system;

    if (!shifted->overflowed) PetscCall(ShiftedComplete(run, shifted, system->target));
    else if (!run->job->functionals) PetscCall(SplitVecZero(system->target));
    else if (run->window.functionals) PetscCall(PetscArrayzero(system->values, run->window.functionals->n));
    for (int s = HasNarrowSolution(shifted) ? 0 : 1; s < run->window.m; s++) PetscCall(VecPoolRestoreSplit(run->pool, &shifted->group.vec[s]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunReset(Run *run)
{
  PetscFunctionBegin;
  PetscCall(WindowReset(&run->window, run->pool));
  PetscCall(VecPoolRestore(run->pool, 1, &run->weighed));
  PetscCall(VecPoolRestore(run->pool, METHOD_MAX_WORK, run->work));
  PetscCall(PetscFree3(run->shifts, run->live, run->rows));
  PetscCall(PetscFree(run->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}
