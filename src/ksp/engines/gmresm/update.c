/* From the small solutions of KSPGMRESM to the targets of its job. */
#include <ksp/engines/gmresm/job.h>

void GMRESMQueueUpdate(GMRESJob *run, const Shift *shift)
{
  Point *update = run->updates + (size_t)run->nupdates * run->length;

  run->updated[run->nupdates++] = shift->system;
  for (PetscInt j = 0; j < run->length; j++) update[j] = j < run->cycle.steps ? shift->factor * run->y[j] * shift->beta : 0;
}

PetscErrorCode GMRESMHandOver(GMRESJob *run)
{
  const PetscInt m = run->cycle.steps;

  PetscFunctionBegin;
  for (size_t i = 1; i < (size_t)run->nupdates && m < run->length; i++) PetscCall(PetscArraymove(run->updates + i * m, run->updates + i * run->length, m));
  if (m && run->nupdates)
    PetscCall(JobAdd(&run->problem->space, run->job, run->nupdates, run->updated, m, FlexibleArnoldiDirections(&run->gmres->arnoldi), run->updates));
  run->nupdates = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

LeastSquares GMRESMMinimize(GMRESJob *run, const Shift *shift)
{
  return CycleMinimize(&run->cycle, shift->eta, &run->qr, run->y);
}

void GMRESMFinish(GMRESJob *run, Shift *shift, LeastSquares minimum, KSPConvergedReason reason)
{
  System      *system = shift->system;
  const double size   = cabs(shift->beta);

  GMRESMQueueUpdate(run, shift);
  /* In an invariant subspace the estimate is zero, which no residual is. */
  system->rnorm  = fmax(size * minimum.rnorm, fmin(size * minimum.rounding, system->goal));
  system->reason = reason;
  if (reason == KSP_CONVERGED_RTOL && minimum.singular && system->rnorm > system->goal) system->reason = KSP_DIVERGED_BREAKDOWN;
}

void GMRESMDropFinished(GMRESJob *run)
{
  PetscInt n = 0;

  for (PetscInt i = 0; i < run->nlive; i++)
    if (!run->live[i]->system->reason) run->live[n++] = run->live[i];
  run->nlive = n;
}

PetscErrorCode GMRESMRecover(FlexibleArnoldi *arnoldi, const System *system, Vec x)
{
  PetscFunctionBegin;
  if (!arnoldi->op.transform.recover || !system->its) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(x, arnoldi->work[2]));
  PetscCall(OperatorRecover(&arnoldi->op, system->sigma, arnoldi->work[2], x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x gains the real part of the queued updates that are due to the target. */
static PetscErrorCode AddQueued(GMRESJob *run, Vec target, Vec x)
{
  const PetscInt m = run->cycle.steps;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(run->z, m));
  for (PetscInt i = 0; i < run->nupdates; i++) {
    const Point *update = run->updates + (size_t)i * run->length;

    if (run->updated[i]->target.re != target) continue;
    for (PetscInt j = 0; j < m; j++) run->z[j] += (PetscScalar)(run->updated[i]->weight * update[j]);
  }
  PetscCall(VecAddCombination(x, m, run->z, FlexibleArnoldiDirections(&run->gmres->arnoldi)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GMRESMIterate(Engine *engine, Job *job, System *system, Vec work, Vec *x)
{
  GMRESJob *run = ((GMRESM *)engine->data)->current;
  PetscInt  queued;

  PetscFunctionBegin;
  *x = system->target.re;
  if (!*x || !run || run->job != job) PetscFunctionReturn(PETSC_SUCCESS);
  /* As if the live shifts that share this target ended now. */
  queued = run->nupdates;
  for (PetscInt i = 0; i < run->nlive; i++) {
    if (run->live[i]->system->target.re != *x) continue;
    GMRESMMinimize(run, run->live[i]);
    GMRESMQueueUpdate(run, run->live[i]);
  }
  PetscCall(VecCopy(*x, work));
  PetscCall(AddQueued(run, *x, work));
  run->nupdates = queued;
  PetscCall(GMRESMRecover(&run->gmres->arnoldi, system, work));
  *x = work;
  PetscFunctionReturn(PETSC_SUCCESS);
}
