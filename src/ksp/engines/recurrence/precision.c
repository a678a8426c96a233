/*
  Single precision inside a double solve.

  The rounding of a step opens a gap between a shift's true residual and its recurrence, in proportion to the residual that
  the shift has left. So a run starts in double, and goes over to single once every gap to come will stay within its goal.
  The slowest shift may go over earlier, and return as a correction. A lone shift whose method loses nothing by a restart
  goes over at once.
*/
#include <ksp/engines/recurrence/run.h>

/* The recurrence goes this far below the goal, which leaves a gap orthogonal to its residual the second fraction of the goal. */
#define TIGHTER_GOAL 0.8
#define GAP_SHARE    0.6

/* One shift may have a gap of so many goals. It stops there, and a correction takes it the rest of the way. */
#define STRAGGLER_GAP 100

/* Until a residual has fallen this far, the hard part of the spectrum may be unseen, and a gap is taken to be that of light quarks. */
#define SPECTRUM_SEEN         1e-3
#define ASSUMED_HERMITIAN_GAP 1e-4
#define ASSUMED_GENERAL_GAP   3e-6

/* Single precision rounds away a shift below this part of the operator's size, and the shift may be all that keeps it regular. */
#define LEAST_SHIFT (FLT_EPSILON / 2)

/* The most that one pass in single precision is asked to gain. */
#define SINGLE_REACH 1e-5

/*
  The gap over the residual left, from the steps that the shift has needed for a factor of e. The condition number is about
  four times their square for CG, and a multiple of them for the others. The factors are measured on Dirac operators.
*/
#define HERMITIAN_GAP (0.15 * FLT_EPSILON)
#define GENERAL_GAP   (3 * FLT_EPSILON)
#define LEAST_GAP     (2 * FLT_EPSILON)

static double ExpectedGap(const Run *run, const Shifted *shifted)
{
  const PetscBool hermitian = run->method->hermitian;
  const double    left      = fmax(shifted->rnorm, shifted->iteratenorm);
  const double    steps     = left < 1 ? shifted->its / -log(left) : 0;
  const double    gap       = hermitian ? HERMITIAN_GAP * steps * steps : GENERAL_GAP * steps;
  const double    assumed   = hermitian ? ASSUMED_HERMITIAN_GAP : ASSUMED_GENERAL_GAP;

  return left * fmax(gap, left > SPECTRUM_SEEN ? assumed : LEAST_GAP);
}

static PetscBool MayRestart(const Run *run)
{
  return (PetscBool)(run->job->n == 1 && run->method->seed == SEED_FREE);
}

/* Whether the gaps will stay within the goals, except at most that of the straggler. */
static PetscBool IsSafe(const Run *run, Shifted **straggler)
{
  for (PetscInt j = 0; j < run->nlive; j++) {
    Shifted     *shifted = run->live[j];
    const double gap     = ExpectedGap(run, shifted);

    if (shifted->eta != 0 && cabs(shifted->eta) < LEAST_SHIFT * run->step.size) return PETSC_FALSE;
    if (gap <= GAP_SHARE * shifted->goal) continue;
    if (*straggler || run->job->correction || !(gap <= STRAGGLER_GAP * shifted->goal)) return PETSC_FALSE;
    *straggler = shifted;
  }
  return PETSC_TRUE;
}

PetscErrorCode RunChooseSingle(Run *run, Single *single, PetscBool *chosen)
{
  Shifted *straggler = NULL;

  PetscFunctionBegin;
  *chosen = PETSC_FALSE;
  if (!single->get || !run->job->mixed || run->job->functionals) PetscFunctionReturn(PETSC_SUCCESS);
  if (!MayRestart(run) && !IsSafe(run, &straggler)) PetscFunctionReturn(PETSC_SUCCESS);
  /* The Mat is asked only now, since it may have links to convert. */
  if (!single->products) PetscCall(single->get(run->op->transform.F, &single->products));
  if (!single->products) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(run->problem->ksp, "Single precision from iteration %" PetscInt_FMT "\n", run->its));
  for (PetscInt j = 0; j < run->nlive; j++) {
    run->live[j]->goal *= TIGHTER_GOAL;
    run->live[j]->moved = run->live[j]->rnorm;
  }
  if (straggler) straggler->goal = fmax(straggler->goal, ExpectedGap(run, straggler) / 2);
  /* The passes share the digits equally. */
  if (MayRestart(run)) run->live[0]->goal = pow(run->live[0]->goal, 1 / ceil(log(run->live[0]->goal) / log(SINGLE_REACH)));
  run->single = single->products;
  PetscCall(SpaceInitNarrow(&run->space, run->job->b));
  *chosen = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunAddNarrowSolution(const Run *run, const Shifted *shifted, Vec x)
{
  return run->single->widen(run->op->transform.F, creal(shifted->factor), shifted->group.vec[0].re, x);
}

/* Exchanges a Vec for a narrow one with the same values. */
static PetscErrorCode Narrow(Run *run, Vec *x)
{
  Vec narrow;

  PetscFunctionBegin;
  if (!*x) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPoolGet(run->pool, 1, &narrow));
  PetscCall(run->single->narrow(run->op->transform.F, 1, *x, narrow));
  PetscCall(VecPoolRestore(run->pool, 1, x));
  *x = narrow;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NarrowShift(Run *run, Shifted *shifted)
{
  SplitVec *vec = shifted->group.vec;

  PetscFunctionBegin;
  for (int s = 1; s < run->window.m; s++) PetscCall(Narrow(run, &vec[s].re));
  PetscCall(VecPoolGet(run->pool, 1, &vec[0].re));
  PetscCall(VecZeroEntries(vec[0].re));
  shifted->group.weight = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A narrow solution moves to its target whenever the residual has halved, so that its rounding shrinks with the residual. */
static PetscErrorCode MoveSolutions(Run *run)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < run->nlive; j++) {
    Shifted *shifted = run->live[j];

    if (!(shifted->rnorm < shifted->moved / 2)) continue;
    PetscCall(RunAddNarrowSolution(run, shifted, shifted->system->target.re));
    PetscCall(VecZeroEntries(shifted->group.vec[0].re));
    shifted->moved = shifted->rnorm;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunConsiderSingle(Run *run, Single *single)
{
  Window   *window = &run->window;
  PetscBool chosen;

  PetscFunctionBegin;
  if (run->single && !window->used && !MayRestart(run)) PetscCall(MoveSolutions(run));
  if (run->single || !run->nlive) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RunChooseSingle(run, single, &chosen));
  if (!chosen) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WindowFlush(window));
  /* The shifts that are done make room for the narrow solutions of the others. */
  for (Shifted *shifted = run->shifts; shifted < run->shifts + run->job->n; shifted++)
    for (int s = 1; s < window->m && shifted->reason; s++) PetscCall(VecPoolRestoreSplit(run->pool, &shifted->group.vec[s]));
  for (int slot = -1; slot <= 1; slot++) PetscCall(Narrow(run, &window->ring[WindowPosition(window, slot)]));
  for (int i = 0; i < METHOD_MAX_WORK; i++) PetscCall(Narrow(run, &run->work[i]));
  for (PetscInt j = 0; j < run->nlive; j++) PetscCall(NarrowShift(run, run->live[j]));
  window->update.space = run->space;
  run->product.x       = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
