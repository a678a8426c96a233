/* True residuals, and the refinement of shifts that miss their tolerance. */
#include <ksp/solver.h>

PetscLogEvent SHIFTKSP_Verify;

PetscErrorCode SolverResidual(Solver *solver, PetscInt i, Vec x, Vec r, Wide *square)
{
  const Operator *A     = &solver->plain;
  const Wide      sigma = solver->ms->sigma[i];
  const double    scale = 1 / solver->bnorm;
  Vec             Mx    = x;
  Wide            sums[2];

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SHIFTKSP_Verify, solver->ksp, 0, 0, 0));
  PetscCall(OperatorApply(A, 0, x, r, NULL, NULL));
  if (solver->M) {
    PetscCall(VecPoolTake(&solver->pool, 1, &Mx));
    PetscCall(MatApply(solver->M, A->transpose, PETSC_FALSE, x, Mx));
    solver->pool.taken--;
  }
  PetscCall(SpaceCombine(&A->space, r, TERMS({-scale, r}, {-scale * sigma, Mx}, {scale, SolverRhs(solver, i)}), NULL, sums));
  *square = sums[1];
  PetscCall(PetscLogEventEnd(SHIFTKSP_Verify, solver->ksp, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverResidualNorm(Solver *solver, PetscInt i, Vec x, Vec r, double *rnorm)
{
  Wide square;

  PetscFunctionBegin;
  PetscCall(SolverResidual(solver, i, x, r, &square));
  PetscCall(SpaceReduce(&solver->plain.space, 1, &square));
  PetscCall(SpaceCombine(&solver->plain.space, r, TERMS({solver->bnorm, r}), NULL, NULL));
  *rnorm = solver->bnorm * Root(square);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether starting afresh may help. */
static PetscBool IsWorthRetrying(KSPConvergedReason reason)
{
  return (PetscBool)(reason > 0 || reason == KSP_DIVERGED_BREAKDOWN || reason == KSP_DIVERGED_BREAKDOWN_BICG || reason == KSP_DIVERGED_DTOL);
}

/* Solves for the error of start, and takes the result as the shift's solution if it is better. v is work space. */
static PetscErrorCode Correct(Solver *solver, PetscInt i, Vec start, int troubles, Vec v[2], double *best)
{
  const double goal  = fmax(solver->tolerance[i] / 2, 0.05 * PETSC_MACHINE_EPSILON * solver->bnorm);
  Batch        batch = {.n = 1, .index = &i, .b = v[0], .start = start, .y = v[1], .goal = goal, .troubles = troubles};
  double       rnorm = 0;

  PetscFunctionBegin;
  PetscCall(SolverResidualNorm(solver, i, start, v[0], &batch.bnorm));
  if (start == solver->ms->x[i]) *best = batch.bnorm;
  PetscCall(BatchSolve(solver, &batch));
  PetscCall(SolverResidualNorm(solver, i, v[1], v[0], &rnorm));
  if (!(rnorm < *best)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(v[1], solver->ms->x[i]));
  *best = rnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Corrects one shift, again and again, until it meets its tolerance or twice fails to halve its residual. */
static PetscErrorCode Refine(Solver *solver, PetscInt i)
{
  ShiftResult    *result    = &solver->ms->results[i];
  const Vec       x         = solver->ms->x[i];
  const PetscBool useful    = (PetscBool)(result->rnorm < solver->bnorm);
  const double    tolerance = solver->tolerance[i];
  double          best      = useful ? result->rnorm : solver->bnorm;
  Vec             v[3];

  PetscFunctionBegin;
  PetscCall(PetscInfo(solver->ksp, "Refining shift %" PetscInt_FMT ": %s, true residual %g\n", i, KSPConvergedReasons[result->reason], result->rnorm));
  PetscCall(VecPoolTake(&solver->pool, 3, v));
  if (!useful) PetscCall(VecZeroEntries(x));
  for (int idle = 0; idle < 2 && best > tolerance && IsWorthRetrying(result->reason);) {
    const double before = best;

    PetscCall(Correct(solver, i, x, 2 * idle, v, &best));
    if (!(best < before / 2)) idle++;
  }
  /* Far above rounding, x may be what holds the residual up: a singular shift fills it with a huge null vector. */
  if (useful && best > fmax(tolerance, PETSC_SQRT_MACHINE_EPSILON * solver->bnorm) && IsWorthRetrying(result->reason)) {
    PetscCall(VecZeroEntries(v[2]));
    PetscCall(Correct(solver, i, v[2], 0, v, &best));
  }
  result->rnorm = best;
  if (best <= tolerance) result->reason = SolverSuccess(solver, best);
  else if (!isfinite(best)) result->reason = KSP_DIVERGED_NANORINF;
  else if (result->reason > 0) result->reason = KSP_DIVERGED_BREAKDOWN;
  solver->pool.taken -= 3;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's test has accepted an estimate. If the truth is worse, it is asked again; if it then refuses, the estimate is the tolerance. */
static PetscErrorCode AskAgain(Solver *solver, PetscBool *stands)
{
  const KSP          ksp    = solver->ksp;
  double             worst  = 0;
  KSPConvergedReason reason = solver->verdict;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < solver->ms->n; i++) {
    const ShiftResult *result = &solver->ms->results[i];

    if (!solver->ms->nrtol || solver->tolerance[i] < solver->accepted) solver->tolerance[i] = solver->accepted;
    if (result->reason > 0 && !(result->rnorm <= 1.0001 * solver->tolerance[i])) worst = isnan(result->rnorm) ? INFINITY : fmax(worst, result->rnorm);
  }
  if (worst > 0 && reason != KSP_CONVERGED_ITS) {
    reason = KSP_CONVERGED_ITERATING;
    PetscCall(ksp->converged(ksp, ksp->its, (PetscReal)worst, &reason, ksp->cnvP));
  }
  *stands = (PetscBool)(reason > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverVerify(Solver *solver)
{
  const MultiShift ms     = solver->ms;
  PetscBool        stands = PETSC_FALSE;
  Vec              r;

  PetscFunctionBegin;
  PetscCall(VecPoolTake(&solver->pool, 1, &r));
  for (PetscInt i = 0; i < ms->n; i++) PetscCall(SolverResidual(solver, i, ms->x[i], r, &solver->sums[i]));
  solver->pool.taken--;
  PetscCall(SpaceReduce(&solver->plain.space, ms->n, solver->sums));
  for (PetscInt i = 0; i < ms->n; i++) ms->results[i].rnorm = solver->bnorm * Root(solver->sums[i]);
  if (solver->verdict > 0) PetscCall(AskAgain(solver, &stands));
  for (PetscInt i = 0; i < ms->n && solver->verdict >= 0; i++) {
    ShiftResult *result = &ms->results[i];

    if (stands && result->reason > 0 && isfinite(result->rnorm)) continue;
    if (result->rnorm <= solver->tolerance[i]) result->reason = SolverSuccess(solver, result->rnorm);
    else if (IsWorthRetrying(result->reason)) PetscCall(Refine(solver, i));
  }
  ms->estimated = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
