/* Why each unknown ended, and why the solve did. */
#include <ksp/solve/solve.h>
#include <petsc/private/pcimpl.h>

/* A true residual may exceed an accepted estimate by this factor, through rounding alone. */
#define SAME_NORM 1.0001

KSPConvergedReason SolveSuccess(const Solve *solve, double rnorm)
{
  return rnorm < solve->atol || rnorm == 0 ? KSP_CONVERGED_ATOL : KSP_CONVERGED_RTOL;
}

/* The user's test has had its say. From here on the norm that it accepted is the tolerance. */
PetscErrorCode SolveSettleVerdict(Solve *solve)
{
  PetscFunctionBegin;
  solve->testing = PETSC_FALSE;
  for (Unknown *unknown = solve->unknowns; unknown < solve->unknowns + solve->n; unknown++) {
    if (!unknown->result->reason) unknown->result->reason = solve->verdict;
    if (solve->verdict > 0 && (!solve->problem.ms->nrtol || unknown->tolerance < solve->accepted)) unknown->tolerance = solve->accepted;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If the truth is worse than the estimate that the user's test accepted, it is asked again, and may accept that too. */
PetscErrorCode SolveAskAgain(Solve *solve, PetscInt n, Unknown *const unknowns[])
{
  const KSP          ksp    = solve->problem.ksp;
  KSPConvergedReason reason = solve->verdict;
  double             worst  = 0;

  PetscFunctionBegin;
  if (solve->verdict <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt j = 0; j < n; j++) {
    const ShiftResult *result = unknowns[j]->result;

    if (result->reason < 0 || result->rnorm <= SAME_NORM * unknowns[j]->tolerance) continue;
    worst = isnan(result->rnorm) ? INFINITY : fmax(worst, result->rnorm);
  }
  if (worst > 0 && reason != KSP_CONVERGED_ITS) {
    reason = KSP_CONVERGED_ITERATING;
    PetscCall(ksp->converged(ksp, ksp->its, (PetscReal)worst, &reason, ksp->cnvP));
  }
  for (PetscInt j = 0; j < n && reason > 0; j++) {
    const ShiftResult *result = unknowns[j]->result;

    if (result->reason > 0 && isfinite(result->rnorm)) unknowns[j]->tolerance = fmax(unknowns[j]->tolerance, result->rnorm);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The estimate that it accepted may lie below rounding. So before refinement's best is called a failure, it is asked about that. */
PetscErrorCode SolveAskLast(Solve *solve)
{
  const KSP          ksp    = solve->problem.ksp;
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  ShiftResult        worst;

  PetscFunctionBegin;
  if (solve->verdict <= 0 || solve->verdict == KSP_CONVERGED_ITS || solve->problem.ms->nrtol) PetscFunctionReturn(PETSC_SUCCESS);
  worst = WorstResult(solve->n, 1, solve->unknowns[0].result);
  if (worst.reason > 0 || !isfinite(worst.rnorm)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ksp->converged(ksp, ksp->its, (PetscReal)worst.rnorm, &reason, ksp->cnvP));
  for (PetscInt j = 0; j < solve->n && reason > 0; j++)
    if (solve->unknowns[j].result->reason < 0) solve->unknowns[j].result->reason = reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NaN in an engine's vectors comes from b or the operator, so nothing of that column can be verified. */
PetscErrorCode SolveNoteNaN(Solve *solve, PetscInt n, Unknown *const unknowns[])
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < n; j++) {
    const Column *column = unknowns[j]->column;

    if (unknowns[j]->result->reason != KSP_DIVERGED_NANORINF || unknowns[j]->aborted) continue;
    /* An engine with a solve for each shift may lose a single one to its preconditioner. */
    if (solve->request.engine->ops->anypc && isfinite(column->bnorm)) continue;
    for (Unknown *unknown = column->unknowns; unknown < column->unknowns + solve->problem.ms->n; unknown++) {
      unknown->aborted        = PETSC_TRUE;
      unknown->result->reason = KSP_DIVERGED_NANORINF;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NaN may come from a failed preconditioner or inner solve, on any rank. */
static PetscErrorCode BlamePreconditioner(Solve *solve)
{
  const Problem *problem = &solve->problem;
  PetscBool      nan     = PETSC_FALSE, inner;
  int            failed;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < solve->n; j++)
    if (solve->unknowns[j].result->reason == KSP_DIVERGED_NANORINF) nan = PETSC_TRUE;
  if (!nan) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InnerKSPHasFailed(problem->inner, &inner));
  failed = problem->ksp->pc->failedreason != PC_NOERROR || (inner && problem->inner->pc->failedreason != PC_NOERROR);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MAX, problem->space.comm));
  if (problem->inner && !problem->ms->advice[0]) PetscCall(InnerKSPDescribeFailure(problem->inner, problem->ms->advice, sizeof(problem->ms->advice)));
  for (PetscInt j = 0; j < solve->n && failed; j++)
    if (solve->unknowns[j].result->reason == KSP_DIVERGED_NANORINF) solve->unknowns[j].result->reason = KSP_DIVERGED_PC_FAILED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP has converged only if every shift has, in every column so far. */
PetscErrorCode SolveConclude(Solve *solve)
{
  const KSP        ksp     = solve->problem.ksp;
  const MultiShift ms      = solve->problem.ms;
  const PetscBool  limitok = (PetscBool)(ksp->converged == KSPConvergedDefault && ((KSPConvergedDefaultCtx *)ksp->cnvP)->convmaxits);
  ShiftResult      worst;

  PetscFunctionBegin;
  PetscCall(BlamePreconditioner(solve));
  for (PetscInt j = 0; j < solve->n && limitok; j++)
    if (solve->unknowns[j].result->reason == KSP_DIVERGED_ITS) solve->unknowns[j].result->reason = KSP_CONVERGED_ITS;
  worst       = WorstResult(ms->n * ms->ncolumns, 1, ms->results);
  ksp->reason = worst.reason;
  ksp->rnorm  = (PetscReal)worst.rnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}
