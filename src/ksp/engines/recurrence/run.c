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
  const Transform *transform = &run->op->transform;

  return (PetscBool)(OperatorNeedsRecovery(run->op) && (transform->recover || !run->method->flexible));
}

/* A shift with a target of its own iterates in that, and is recovered at the end. Otherwise each of the ring's vectors is. */
static PetscBool RecoversAtEnd(const Run *run)
{
  return (PetscBool)(NeedsRecovery(run) && !run->job->functionals);
}

static Keep WhatToKeep(const Run *run)
{
  if (run->method->smoothed) return KEEP_SMOOTHED;
  return run->job->correction ? KEEP_BEST : KEEP_LAST;
}

static void ShapeWindow(Run *run)
{
  const Method   *method = run->method;
  const Job      *job    = run->job;
  Window         *window = &run->window;
  PetscInt        maxits = 1, steps;
  const PetscBool lone   = (PetscBool)(job->n == 1 && !job->evaluator); /* no other shift will follow, now or later */

  for (PetscInt j = 0; j < job->n; j++) maxits = PetscMax(maxits, job->systems[j].maxits);
  steps            = RunWindowLength(method, run->problem->ms, job->n, (PetscBool)(job->systems[0].target.re != NULL)) / method->stride;
  window->capacity = (int)PetscMin(steps, maxits) * method->stride;
  window->m        = 1 + (method->seeddirection && lone ? 0 : method->directions) + (WhatToKeep(run) != KEEP_LAST);
  if (job->functionals && job->functionals->n) window->functionals = job->functionals;
}

static PetscErrorCode SetUpShifts(Run *run)
{
  const Job    *job    = run->job;
  const Window *window = &run->window;
  const size_t  rows   = (size_t)window->m * WindowRowLength(window);
  const size_t  values = window->functionals ? (size_t)(window->m - 1) * window->functionals->n : 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(job->n, &run->shifts, job->n, &run->live, job->n * (rows + values), &run->rows));
  for (PetscInt j = 0; j < job->n; j++) {
    Shifted *shifted = &run->shifts[j];
    System  *system  = &job->systems[j];
    Point   *storage = run->rows + j * (rows + values), eta, factor;

    TransformMap(&run->op->transform, system->sigma, &eta, &factor);
    ShiftedInit(shifted, eta, WhatToKeep(run), window->m, WindowRowLength(window), storage);
    shifted->system = system;
    shifted->values = storage + rows;
    shifted->factor = job->bnorm * factor;
    shifted->goal   = system->goal / job->bnorm;
    shifted->minits = system->minits;
    run->live[j]    = shifted;
  }
  run->nlive = job->n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In single precision a shift gathers its solution in a narrow Vec, which is added to the target at the end. */
static PetscErrorCode GetShiftVecs(Run *run, Shifted *shifted)
{
  const System *system = shifted->system;
  Group        *group  = &shifted->group;

  PetscFunctionBegin;
  if (!system->target.re) PetscFunctionReturn(PETSC_SUCCESS);
  group->vec[0] = system->target;
  group->weight = run->single ? 1 : shifted->factor * system->weight;
  for (int s = run->single ? 0 : 1; s < run->window.m; s++) {
    PetscCall(VecPoolGetSplit(run->pool, (PetscBool)(system->target.im != NULL), &group->vec[s]));
    PetscCall(SplitVecZero(group->vec[s]));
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
  PetscCall(PetscCalloc(method->statesize, &run->state));
  ShapeWindow(run);
  PetscCall(SetUpShifts(run));
  if (job->evaluator && !op->transform.oneshift) PetscCall(RecordCreate(&op->transform, job, WhatToKeep(run), run->window.m, &run->window.record));

  PetscCall(RunChooseSingle(run, single, &narrow));
  PetscCall(VecPoolGet(run->pool, method->work + (op->transform.W ? method->weighted : 0), run->work));
  if (op->transform.W && !method->flexible) PetscCall(VecPoolGet(run->pool, 1, &run->weighed));
  PetscCall(WindowSetUp(&run->window, &run->space, run->pool, job->n, (PetscBool)(NeedsRecovery(run) && !RecoversAtEnd(run))));
  for (PetscInt j = 0; j < job->n; j++) PetscCall(GetShiftVecs(run, &run->shifts[j]));

  PetscCall(RunRetire(run, KSP_CONVERGED_ITERATING));
  if (narrow) PetscCall(run->single->narrow(op->transform.F, 1 / job->bnorm, job->b, Slot(run, 0)));
  else if (run->nlive) PetscCall(OperatorStart(op, job->b, job->bnorm, Slot(run, 0), &run->rnorm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasNarrowSolution(const Shifted *shifted)
{
  return (PetscBool)(shifted->group.vec[0].re != shifted->system->target.re);
}

PetscErrorCode RunGetIterate(Run *run, const System *system, Vec work, Vec *x)
{
  const Shifted *shifted = &run->shifts[system - run->job->systems];

  PetscFunctionBegin;
  PetscCall(WindowFlush(&run->window));
  *x = RecoversAtEnd(run) || HasNarrowSolution(shifted) ? work : system->target.re;
  if (*x == work) PetscCall(OperatorRecover(run->op, system->sigma, system->target.re, work));
  if (HasNarrowSolution(shifted)) PetscCall(RunAddNarrowSolution(run, shifted, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecoverInPlace(Run *run, Point sigma, Vec y)
{
  const Vec x = run->work[0]; /* the method is done with it */

  PetscFunctionBegin;
  PetscCall(OperatorRecover(run->op, sigma, y, x));
  PetscCall(VecCopy(x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FinishShift(Run *run, const Shifted *shifted)
{
  const System *system = shifted->system;

  PetscFunctionBegin;
  if (shifted->overflowed) {
    if (!run->job->functionals) PetscCall(SplitVecZero(system->target));
    if (run->window.functionals) PetscCall(PetscArrayzero(system->values, run->window.functionals->n));
  } else if (HasNarrowSolution(shifted)) PetscCall(RunAddNarrowSolution(run, shifted, system->target.re));
  else if (RecoversAtEnd(run) && shifted->its) {
    PetscCall(RecoverInPlace(run, system->sigma, system->target.re));
    if (system->target.im) PetscCall(RecoverInPlace(run, system->sigma, system->target.im));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunFinish(Run *run)
{
  PetscFunctionBegin;
  PetscCall(WindowFlush(&run->window));
  for (PetscInt j = 0; j < run->job->n; j++) PetscCall(FinishShift(run, &run->shifts[j]));
  for (PetscInt j = 0; j < run->job->n; j++) {
    Shifted *shifted = &run->shifts[j];

    for (int s = HasNarrowSolution(shifted) ? 0 : 1; s < run->window.m; s++) PetscCall(VecPoolRestoreSplit(run->pool, &shifted->group.vec[s]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunReset(Run *run)
{
  PetscFunctionBegin;
  if (!run->pool) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WindowReset(&run->window, run->pool));
  PetscCall(VecPoolRestore(run->pool, 1, &run->weighed));
  PetscCall(VecPoolRestore(run->pool, METHOD_MAX_WORK, run->work));
  PetscCall(PetscFree3(run->shifts, run->live, run->rows));
  if (run->state && run->method->resetstate) PetscCall(run->method->resetstate(run->state));
  PetscCall(PetscFree(run->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}
