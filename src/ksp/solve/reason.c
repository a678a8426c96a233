/* Why each unknown ended, and why the solve did. */
#include <ksp/solve/solve.h>

/* A true residual may exceed an accepted estimate by this factor, through rounding alone. */
#define SAME_NORM 1.0001

/* The tolerance that is advised lies this far above what was reached, since the next solve will round otherwise. */
#define ADVICE_MARGIN 2

KSPConvergedReason SolveSuccess(const Solve *solve, double rnorm)
{
  return rnorm < solve->rule.atol || rnorm == 0 ? KSP_CONVERGED_ATOL : KSP_CONVERGED_RTOL;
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
    PetscCall(KSPCallConvergenceTest(ksp, solve->its, worst, &reason));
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
  PetscCall(KSPCallConvergenceTest(ksp, solve->its, worst.rnorm, &reason));
  for (PetscInt j = 0; j < solve->n && reason > 0; j++)
    if (solve->unknowns[j].result->reason < 0) solve->unknowns[j].result->reason = reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NaN may come from a failed preconditioner or inner solve, on any rank. */
static PetscErrorCode BlamePreconditioner(Solve *solve)
{
  const Problem *problem = &solve->problem;
  PetscBool      nan     = PETSC_FALSE, inner;
  int            failed  = 0;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < solve->n; j++)
    if (solve->unknowns[j].result->reason == KSP_DIVERGED_NANORINF) nan = PETSC_TRUE;
  if (!nan) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InnerKSPHasFailed(problem->inner, &inner));
  for (int k = 0; k < (inner ? 2 : 1); k++) {
    PCFailedReason reason;
    PC             pc;

    PetscCall(KSPGetPC(k ? problem->inner : problem->ksp, &pc));
    PetscCall(PCGetFailedReason(pc, &reason));
    if (reason != PC_NOERROR) failed = 1;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MAX, problem->space.comm));
  if (problem->inner && !problem->ms->advice[0]) PetscCall(InnerKSPDescribeFailure(problem->inner, problem->ms->advice, sizeof(problem->ms->advice)));
  for (PetscInt j = 0; j < solve->n && failed; j++)
    if (solve->unknowns[j].result->reason == KSP_DIVERGED_NANORINF) solve->unknowns[j].result->reason = KSP_DIVERGED_PC_FAILED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AdviseOnRounding(MultiShift ms)
{
  static const char start[] = "rounding forbids the tolerance";
  double            reached = 0;

  PetscFunctionBegin;
  for (const ShiftResult *result = ms->results; result < MultiShiftResults(ms, ms->ncolumns); result++)
    if (result->reason < 0 && result->rounded) reached = fmax(reached, result->rnorm / result->bnorm);
  /* Any other cause that has been named comes first. */
  if (reached == 0 || (ms->advice[0] && strncmp(ms->advice, start, strlen(start)) != 0)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSNPrintf(ms->advice, sizeof(ms->advice), "%s: a relative residual of about %.0e can be reached%s. Raise -ksp_rtol to that%s", start,
                          ADVICE_MARGIN * reached, reached > ABOVE_ROUNDING ? ", as the matrix is nearly singular or badly scaled" : "",
                          ms->equilibrate ? "" : "; or, if the equations have mixed units, use -ksp_shifts_equilibrate with rbm"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* We cannot scale what such a PC was given besides the matrices. */
static PetscErrorCode AdviseOnScaling(const Problem *problem)
{
  static const char advice[] =
      "with -ksp_shifts_equilibrate the PC must be made from the scaled matrix that PCGetOperators() gives it, and this one may not be";
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetApplicationPC(problem->ksp, &pc));
  if (problem->D && !problem->ms->advice[0] && (PCHasTraits(pc, TRAIT_USER_CODE) || PCHasTraits(pc, TRAIT_FIXED)))
    PetscCall(PetscStrncpy(problem->ms->advice, advice, sizeof(problem->ms->advice)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP has converged only if every shift has, in every column so far. */
PetscErrorCode SolveConclude(Solve *solve)
{
  const MultiShift ms = solve->problem.ms;
  ShiftResult      worst;

  PetscFunctionBegin;
  PetscCall(BlamePreconditioner(solve));
  for (PetscInt j = 0; j < solve->n && solve->rule.limitconverges; j++)
    if (solve->unknowns[j].result->reason == KSP_DIVERGED_ITS) solve->unknowns[j].result->reason = KSP_CONVERGED_ITS;
  PetscCall(AdviseOnRounding(ms));
  PetscCall(AdviseOnScaling(&solve->problem));
  worst = WorstResult(ms->n * ms->ncolumns, 1, ms->results);
  KSPSetProgress(solve->problem.ksp, solve->its, worst.rnorm, worst.reason);
  PetscFunctionReturn(PETSC_SUCCESS);
}
