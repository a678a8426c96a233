/*
  What an output does not keep cannot be refined. So its failed unknowns are solved again, a group at a time, with vectors that
  are verified and mended as usual, and then handed to the output.
*/
#include <ksp/solve/solve.h>

/* The vectors that a group holds are about those of a long window. */
#define GROUP_SIZE 32

/* So many groups in a row without one success show that the rest would fail too. */
#define MAX_FAILED_GROUPS 2

static PetscErrorCode HandOver(Solve *solve, Unknown *unknown, SplitVec x)
{
  const Job job = {.functionals = &solve->output.probes.functionals};
  System    system;

  PetscFunctionBegin;
  UnknownConnect(unknown, &system);
  if (system.values) PetscCall(PetscArrayzero(system.values, job.functionals->n));
  PetscCall(JobAddSolution(&solve->problem.space, &job, &system, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets *success if any of them converges. */
static PetscErrorCode RecomputeGroup(Solve *solve, PetscInt n, Unknown *const unknowns[], PetscBool *success)
{
  const PetscBool separable = solve->output.ops->separable;
  ShiftResult     before[GROUP_SIZE];

  PetscFunctionBegin;
  for (PetscInt j = 0; j < n; j++) {
    Unknown *unknown = unknowns[j];

    before[j]            = *unknown->result;
    unknown->result->its = 0;
    unknown->recomputed  = PETSC_TRUE;
    PetscCall(VecPoolGetSplit(solve->problem.pool, solve->problem.ms->split[unknown->index], &unknown->x));
    PetscCall(SplitVecZero(unknown->x));
  }
  PetscCall(SolveFromZero(solve, solve->request.engine, n, unknowns));
  PetscCall(UnknownsVerify(&solve->problem, n, unknowns));
  PetscCall(SolveMend(solve, n, unknowns));
  *success = PETSC_FALSE;
  for (PetscInt j = 0; j < n; j++) {
    Unknown *unknown = unknowns[j];
    SplitVec x       = unknown->x;

    unknown->x = (SplitVec){0};
    if (unknown->result->reason > 0) *success = PETSC_TRUE;
    if (unknown->result->reason > 0 || !separable || unknown->result->rnorm < before[j].rnorm) PetscCall(HandOver(solve, unknown, x));
    else {
      before[j].rounded = unknown->result->rounded;
      *unknown->result  = before[j];
    }
    unknown->result->estimated = PETSC_TRUE; /* no solution is left to show otherwise */
    PetscCall(VecPoolRestoreSplit(solve->problem.pool, &x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecomputeColumn(Solve *solve, Column *column)
{
  Output         *output    = &solve->output;
  const PetscInt  nshifts   = solve->problem.ms->n;
  const PetscBool separable = output->ops->separable;
  PetscInt        n = 0, failed = 0;

  PetscFunctionBegin;
  for (Unknown *unknown = column->unknowns; unknown < column->unknowns + nshifts; unknown++) {
    if (unknown->result->reason > 0) continue;
    failed++;
    if (!unknown->recomputed && IsWorthMending(solve, unknown)) solve->list[n++] = unknown;
  }
  /* A sum is right only if all of its terms are, and is redone whole. */
  if (!n || (!separable && n < failed)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(solve->problem.ksp, "%" PetscInt_FMT " shifts missed their check: solving again with solutions\n", n));
  if (!separable) {
    PetscCall(output->ops->open(output, column));
    for (n = 0; n < nshifts; n++) solve->list[n] = &column->unknowns[n];
  }
  for (PetscInt first = 0, failures = 0; first < n && (!separable || failures < MAX_FAILED_GROUPS); first += GROUP_SIZE) {
    PetscBool success;

    PetscCall(RecomputeGroup(solve, PetscMin(GROUP_SIZE, n - first), solve->list + first, &success));
    failures = success ? 0 : failures + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveRecompute(Solve *solve)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < solve->request.ncolumns; k++) PetscCall(RecomputeColumn(solve, &solve->columns[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
