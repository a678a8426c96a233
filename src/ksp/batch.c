/* Runs the method for some shifts, and turns its tracks into solutions and results. */
#include <ksp/solver.h>

static PetscBool NeedsRecovery(const Solver *solver)
{
  return (PetscBool)(solver->run.op.transform.recover || RunNeedsW(&solver->run));
}

static PetscErrorCode Recover(Solver *solver, PetscInt i, Vec y, Vec x)
{
  const Operator *op = &solver->run.op;

  PetscFunctionBegin;
  if (op->transform.recover) {
    PetscCall(op->transform.recover(&op->transform, solver->ms->sigma[i], op->transpose, y, x));
    solver->ms->otherproducts += op->transform.cost - 1;
  } else if (RunNeedsW(&solver->run)) PetscCall(OperatorWeigh(op, y, x));
  else PetscCall(VecCopy(y, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Publish(const Solver *solver, const Track *track)
{
  const Batch *batch = solver->batch;

  solver->ms->results[track->index].rnorm = batch->bnorm * track->rnorm + (batch->leak ? batch->leak[track - solver->run.tracks] : 0);
}

static PetscErrorCode Observe(void *ctx, const Step *step, const Wide *const v[], KSPConvergedReason *stop)
{
  Solver    *solver = (Solver *)ctx;
  const Run *run    = &solver->run;
  double     worst  = 0;

  PetscFunctionBegin;
  if (solver->ms->record) PetscCall(RecordStep(solver->ms, step, v));
  for (PetscInt j = 0; j < run->nlive; j++) {
    ShiftResult *result = &solver->ms->results[run->live[j]->index];

    Publish(solver, run->live[j]);
    result->its++;
    worst = fmax(worst, result->rnorm);
  }
  solver->ksp->its++;
  PetscCall(SolverReport(solver, worst, (PetscBool)(solver->batch->goal == 0)));
  if (solver->batch->goal == 0) *stop = solver->verdict;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BatchGetIterate(void *ctx, PetscInt i, Vec *x)
{
  Solver      *solver = (Solver *)ctx;
  const Batch *batch  = solver->batch;
  PetscInt     j      = 0;

  PetscFunctionBegin;
  *x = solver->ms->x[i];
  if (!batch) PetscFunctionReturn(PETSC_SUCCESS);
  while (j < batch->n && batch->index[j] != i) j++;
  if (j == batch->n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WindowFlush(&solver->run.window));
  if (!batch->start && !batch->nmodes && !NeedsRecovery(solver)) PetscFunctionReturn(PETSC_SUCCESS);
  /* Nothing else takes from the pool while the method runs. */
  PetscCall(VecPoolTake(&solver->pool, 1, x));
  solver->pool.taken--;
  PetscCall(Recover(solver, i, solver->run.tracks[j].group.vec[0], *x));
  PetscCall(BatchAddModes(solver, batch, j, 1, *x));
  if (batch->start) PetscCall(VecAXPY(*x, 1, batch->start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual norm, relative to the batch's, at which a shift retires. Below rounding the estimates mean nothing. */
static double Goal(const Solver *solver, const Batch *batch, double tolerance)
{
  const double eps = PETSC_MACHINE_EPSILON;

  if (batch->bnorm == 0) return 1;
  if (batch->goal > 0) return fmax(batch->goal / batch->bnorm, eps);
  if (solver->custom && !solver->ms->nrtol) return eps * eps;
  return fmax(tolerance / batch->bnorm, eps / 2);
}

static PetscErrorCode SetUpTracks(Solver *solver, Batch *batch)
{
  const MultiShift ms      = solver->ms;
  Run             *run     = &solver->run;
  Vec              sum     = solver->ksp->vec_sol;
  double           loosest = 0;

  PetscFunctionBegin;
  PetscCall(RunSetUp(run, &solver->pool, batch->n, (PetscBool)(batch->goal > 0), solver->ksp->max_it));
  if (ms->nresidues && NeedsRecovery(solver)) {
    PetscCall(VecPoolTake(&solver->pool, 1, &sum));
    PetscCall(VecZeroEntries(sum));
  }
  if (batch->start) PetscCall(VecZeroEntries(batch->y));
  for (PetscInt j = 0; j < batch->n; j++) {
    const PetscInt i = batch->index[j];
    const Vec      y = ms->nprojectors ? NULL : ms->nresidues ? sum : batch->start ? batch->y : ms->x[i];
    Point          eta, factor;

    TransformMap(&run->op.transform, ms->shifts[i], &eta, &factor);
    PetscCall(RunSetTrack(run, &solver->pool, j, (Wide)eta, batch->bnorm * (Wide)factor * (ms->nresidues ? ms->residues[i] : 1), y));
    run->tracks[j].index = i;
    run->tracks[j].goal  = Goal(solver, batch, solver->tolerance[i] - (batch->leak ? batch->leak[j] : 0));
    run->tracks[j].most  = solver->ksp->max_it - ms->results[i].its;
    loosest              = fmax(loosest, solver->tolerance[i]);
  }
  if (ms->nprojectors && batch->n == ms->n && !run->op.transform.oneshift)
    PetscCall(RecordBegin(run, batch->bnorm, batch->bnorm > 0 ? loosest / batch->bnorm : 1));
  run->observe   = Observe;
  run->ctx       = solver;
  run->troubles  = batch->troubles;
  run->divtol    = solver->custom ? INFINITY : solver->ksp->divtol * fmax(1, solver->bnorm / batch->bnorm);
  run->impatient = MultiShiftVerifies(ms);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CollectSolutions(Solver *solver, const Batch *batch)
{
  const MultiShift ms = solver->ms;
  const Vec        x  = solver->run.work[0]; /* the method is done with it */

  PetscFunctionBegin;
  for (PetscInt j = 0; j < batch->n; j++) {
    const Track *track = &solver->run.tracks[j];
    const Vec    y     = track->group.vec[0];

    for (PetscInt k = 0; k < ms->nprojectors && !track->spoiled; k++)
      ms->projections[(size_t)track->index * ms->nprojectors + k] = (PetscScalar)(track->group.weight * track->group.row[0][k]);
    if (!y || (ms->nresidues && j > 0)) continue;
    if (track->spoiled && !ms->nresidues) PetscCall(VecZeroEntries(y));
    if (!NeedsRecovery(solver) || (!track->its && !ms->nresidues)) continue;
    PetscCall(Recover(solver, track->index, y, x));
    if (ms->nresidues) PetscCall(VecAXPY(solver->ksp->vec_sol, 1, x));
    else PetscCall(VecCopy(x, y));
  }
  PetscCall(BatchAddModes(solver, batch, 0, batch->n, ms->nresidues ? solver->ksp->vec_sol : NULL));
  if (batch->start) PetscCall(VecAXPY(batch->y, 1, batch->start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BatchSolve(Solver *solver, Batch *batch)
{
  const PetscInt taken = solver->pool.taken;

  PetscFunctionBegin;
  if (!batch->n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BatchDeflate(solver, batch));
  PetscCall(SetUpTracks(solver, batch));
  solver->batch = batch;
  PetscCall(RunIterate(&solver->run, batch->b, batch->bnorm));
  for (PetscInt j = 0; j < batch->n; j++) {
    const Track *track  = &solver->run.tracks[j];
    ShiftResult *result = &solver->ms->results[track->index];

    Publish(solver, track);
    result->reason = track->reason;
    if (batch->goal > 0 || track->reason < 0) continue;
    if (solver->verdict > 0) result->reason = solver->verdict;
    else
      result->reason = result->rnorm <= solver->tolerance[track->index] * (1 + 4 * DBL_EPSILON) ? SolverSuccess(solver, result->rnorm) : KSP_DIVERGED_BREAKDOWN;
  }
  solver->batch = NULL;
  PetscCall(CollectSolutions(solver, batch));
  PetscCall(PetscFree2(batch->modes, batch->leak));
  solver->pool.taken = taken;
  PetscFunctionReturn(PETSC_SUCCESS);
}
