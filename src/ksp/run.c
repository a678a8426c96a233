#include <ksp/run.h>

#define MAX_TROUBLES 6

/* A seed's residual beyond this factor from 1 is on its way to underflow or overflow. */
#define SEED_RANGE (PetscDefined(USE_REAL_SINGLE) ? 1e15 : 1e40)

PetscErrorCode RunReset(Run *run)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(run->tracks, run->live, run->rows));
  PetscCall(WindowReset(&run->window));
  run->ntracks = run->nlive = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ring costs memory and cache, which only several shifts repay. */
PetscInt RunWindowLength(const Method *method, MultiShift ms, PetscInt n)
{
  const PetscInt wanted = ms->nprojectors ? 1 : ms->window != PETSC_DECIDE ? ms->window : n == 1 ? 4 : method->stride == 1 ? 16 : 24;

  return PetscMax(1, wanted / method->stride) * method->stride;
}

PetscErrorCode RunSetUp(Run *run, VecPool *pool, PetscInt n, PetscBool refining, PetscInt most)
{
  const Method  *method = run->method;
  const int      m      = 1 + method->directions + (method->smoothed || refining);
  const PetscInt steps  = PetscMax(1, PetscMin(RunWindowLength(method, run->ms, n) / method->stride, most));

  PetscFunctionBegin;
  PetscCall(RunReset(run));
  PetscCall(VecPoolTake(pool, method->work + (run->op.transform.W ? method->weighted : 0), run->work));
  PetscCall(WindowSetUp(&run->window, &run->op.space, pool, m, (int)steps * method->stride, n, run->ms->nprojectors, run->ms->projectors));
  PetscCall(PetscMalloc3(n, &run->tracks, n, &run->live, (size_t)n * m * WindowRowLength(&run->window), &run->rows));
  run->ntracks  = n;
  run->refining = refining;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunSetTrack(Run *run, VecPool *pool, PetscInt j, Wide eta, Wide weight, Vec y)
{
  const int  m = run->window.m, length = WindowRowLength(&run->window);
  const Keep keep  = run->method->smoothed ? KEEP_SMOOTHED : run->refining ? KEEP_BEST : KEEP_LAST;
  Track     *track = &run->tracks[j];

  PetscFunctionBegin;
  TrackInit(track, eta, keep, m, length, run->rows + (size_t)j * m * length);
  track->group.weight = weight;
  track->group.vec[0] = y;
  if (!y) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPoolTake(pool, m - 1, track->group.vec + 1));
  for (int s = 1; s < m; s++) PetscCall(VecZeroEntries(track->group.vec[s]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drops the tracks that have a reason from the live ones. If reason is not 0, all others get that one. */
static void Retire(Run *run, KSPConvergedReason reason)
{
  PetscInt n = 0;

  for (PetscInt j = 0; j < run->nlive; j++) {
    Track *track = run->live[j];

    if (!track->reason) track->reason = reason;
    if (!track->reason && track->its >= track->most) track->reason = KSP_DIVERGED_ITS;
    if (!track->reason) run->live[n++] = track;
  }
  run->nlive = n;
}

/* The slowest shift leads, if it is behind the leader by more than the factor. In a tie, as at first, the least shift. */
static void ChooseSeed(Run *run, double factor)
{
  Track *slowest = run->live[0];

  for (PetscInt j = 1; j < run->nlive; j++) {
    Track *track = run->live[j];

    if (track->latest > slowest->latest || (track->latest == slowest->latest && WideAbs(track->eta) < WideAbs(slowest->eta))) slowest = track;
  }
  if (!run->leader || run->leader->reason || slowest->latest > factor * run->leader->latest) run->leader = slowest;
  run->seed = run->leader->eta;
}

/* All residuals are multiples of slot 0, so the method can start afresh from it for all shifts at once. */
static PetscErrorCode Start(Run *run, double *scale)
{
  PetscFunctionBegin;
  *scale = run->rnorm;
  RunCheck(run, isfinite(*scale), KSP_DIVERGED_NANORINF);
  RunCheck(run, *scale > 0, KSP_DIVERGED_NULL);
  if (*scale != 1) PetscCall(RunCombine(run, Slot(run, 0), TERMS({1 / *scale, Slot(run, 0)}), NULL, NULL));
  run->rnorm = 1;
  run->steps = 0;
  ChooseSeed(run, 1);
  if (run->method->start) PetscCall(run->method->start(run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes a step of the method. After a breakdown it takes a Richardson step instead, which leads to a new residual to restart from. */
static PetscErrorCode TakeStep(Run *run, Step *step, PetscBool *restart)
{
  double scale = 1;

  PetscFunctionBegin;
  if (*restart) PetscCall(Start(run, &scale));
  if (!run->trouble) PetscCall(run->method->step(run, step));
  step->first = *restart;
  *restart    = PETSC_FALSE;
  if (run->trouble == KSP_DIVERGED_BREAKDOWN || run->trouble == KSP_DIVERGED_BREAKDOWN_BICG) {
    run->troubles = run->steps < 3 ? run->troubles + 1 : 1;
    if (run->troubles > MAX_TROUBLES || run->method->flexible) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscInfo(run->ms, "Breakdown after %d steps: restarting\n", run->steps));
    run->trouble = KSP_CONVERGED_ITERATING;
    PetscCall(RunRichardsonStep(run, 1, 0.5, step));
    step->first = *restart = PETSC_TRUE;
  }
  step->scale = scale;
  run->rnorm  = step->rnorm;
  run->steps++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the step's norms into those of the user's residual, which in the form from the left is G r. */
static PetscErrorCode Measure(Run *run, Step *step)
{
  const Operator *op = &run->op;
  Wide            sums[2];

  PetscFunctionBegin;
  if (!op->transform.G || step->rnorm == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatApply(op->transform.G, op->transpose, PETSC_FALSE, Slot(run, step->nvecs), op->work));
  PetscCall(RunCombine(run, op->work, 0, NULL, NULL, sums));
  RunReduce(run, 2, sums);
  step->halfnorm *= Root(sums[1]) / step->rnorm;
  step->rnorm = Root(sums[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The paper's test that zeta stays bounded. A single peak is no divergence: Galerkin residuals have them.
  Smoothing hides them until they cost too many digits. Where a fresh start can follow, being far above the best is enough.
*/
static void CheckGrowth(const Run *run, Track *track)
{
  double limit = run->divtol;

  if (track->keep == KEEP_SMOOTHED) limit = fmax(limit, pow(PETSC_MACHINE_EPSILON, -0.75));
  if (run->refining || (run->impatient && track->keep == KEEP_SMOOTHED)) limit = fmin(limit, pow(PETSC_MACHINE_EPSILON, -0.4) * track->rnorm);
  track->strikes = track->latest > limit ? track->strikes + 1 : 0;
  if (!track->reason && track->strikes > 3) track->reason = KSP_DIVERGED_DTOL;
}

/* Sets *progress if any shift has come one percent closer. */
static PetscErrorCode AdvanceTracks(Run *run, const Step *step, const Wide *v[], PetscBool *progress)
{
  PetscFunctionBegin;
  PetscCall(WindowAdvance(&run->window, step->nvecs, RunNeedsW(run) ? &run->op : NULL, v));
  for (PetscInt j = 0; j < run->nlive; j++) {
    Track *track = run->live[j];

    WindowTouch(&run->window, track);
    TrackAdvance(track, step, v);
    CheckGrowth(run, track);
    if (track->rnorm < 0.99 * track->mark) {
      track->mark = track->rnorm;
      *progress   = PETSC_TRUE;
    }
  }
  if (run->window.used + run->method->stride > run->window.capacity) PetscCall(WindowFlush(&run->window));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Plateaus can be long, so only one that has run through the whole space many times ends a solve. But where the polynomials
  are tailored to the seed, shifts that stall together are better off one by one.
*/
static PetscBool HasStalled(const Run *run, PetscInt size, double its, double progress)
{
  if (run->impatient && run->method->seed != SEED_FIXED && run->nlive > 1 && its - progress > fmax(300, 2 * progress)) return PETSC_TRUE;
  return (PetscBool)(its - progress > 20.0 * size + 200);
}

PetscErrorCode RunIterate(Run *run, Vec b, double bnorm)
{
  const Operator *op      = &run->op;
  PetscBool       restart = PETSC_TRUE;
  PetscInt        size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(b, &size));
  for (run->nlive = 0; run->nlive < run->ntracks; run->nlive++) {
    run->live[run->nlive] = &run->tracks[run->nlive];
    if (run->tracks[run->nlive].goal >= 1) run->tracks[run->nlive].reason = KSP_CONVERGED_RTOL;
  }
  Retire(run, KSP_CONVERGED_ITERATING);
  if (!run->nlive) PetscFunctionReturn(PETSC_SUCCESS);
  run->leader  = NULL;
  run->trouble = KSP_CONVERGED_ITERATING;
  run->rnorm   = 1;
  PetscCall(RunCombine(run, op->transform.G ? op->work : Slot(run, 0), TERMS({1 / bnorm, b}), NULL, NULL));
  if (op->transform.G) {
    PetscCall(OperatorApplyWeighed(op, 0, op->work, op->work, Slot(run, 0), NULL, NULL));
    PetscCall(SpaceNorm(&op->space, Slot(run, 0), op->work, &run->rnorm));
  }
  for (PetscInt its = 1, latest = 0; run->nlive; its++) {
    Step               step = {0};
    const Wide        *v[STEP_MAX_VECS];
    PetscBool          progress = PETSC_FALSE;
    KSPConvergedReason stop     = KSP_CONVERGED_ITERATING;

    PetscCall(TakeStep(run, &step, &restart));
    if (!run->trouble) PetscCall(Measure(run, &step));
    if (run->trouble) break;
    PetscCall(AdvanceTracks(run, &step, v, &progress));
    PetscCall(run->observe(run->ctx, &step, v, &stop));
    if (progress) latest = its;
    Retire(run, !stop && HasStalled(run, size, its, latest) ? KSP_DIVERGED_BREAKDOWN : stop);
    if (!run->nlive) break;
    if (run->method->seed == SEED_FREE) ChooseSeed(run, 10);
    if (run->method->seed == SEED_RESTART && run->leader->reason) restart = PETSC_TRUE;
    if (!run->method->flexible && !(run->rnorm > 1 / SEED_RANGE && run->rnorm < SEED_RANGE)) restart = PETSC_TRUE;
  }
  Retire(run, run->trouble == KSP_DIVERGED_NULL ? KSP_DIVERGED_BREAKDOWN : run->trouble);
  PetscCall(WindowFlush(&run->window));
  PetscFunctionReturn(PETSC_SUCCESS);
}
