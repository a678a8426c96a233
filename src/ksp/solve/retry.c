/*
  The policy for trying again. Engines never do: they say how each system ended. An unknown that has missed its check is
  refined (refine.c). If it still fails, it is solved afresh: by the rescuer if that is on, and otherwise alone.
*/
#include <ksp/solve/solve.h>

/* A smaller -ksp_max_it asks for a fixed amount of work, and is too short for shifts to harm each other. */
#define LEAST_LIMIT 20

/* So many failures in a row, best first, show that company is not what holds the shifts back. */
#define MAX_FAILURES_ALONE 3

/* The unknowns in one call of the rescuer, each of which holds one more vector. */
#define RESCUED_AT_ONCE 16

typedef struct {
  SplitVec    x;
  ShiftResult result;
} Attempt;

static PetscBool HasFailed(const Unknown *unknown)
{
  return (PetscBool)(unknown->result->reason < 0);
}

/* Not if b is to blame, nor if rounding is the limit and would be again. */
static PetscBool MayDoBetter(const Solve *solve, const Unknown *unknown)
{
  const ShiftResult *result = unknown->result;

  return (PetscBool)(HasFailed(unknown) && isfinite(result->bnorm) && (!result->rounded || MayHoldNullVector(solve, unknown, result->rnorm)));
}

/* Solves, verifies and refines with this engine and a new -ksp_max_it, and keeps the better of the two attempts. */
static PetscErrorCode TryAfresh(Solve *solve, Engine *engine, PetscInt n, Unknown *const unknowns[])
{
  Attempt before[RESCUED_AT_ONCE];

  PetscFunctionBegin;
  for (PetscInt j = 0; j < n; j++) {
    Unknown *unknown = unknowns[j];

    before[j].result = *unknown->result;
    PetscCall(VecPoolGetSplit(solve->problem.pool, (PetscBool)(unknown->x.im != NULL), &before[j].x));
    PetscCall(SplitVecCopy(unknown->x, before[j].x));
    PetscCall(SplitVecZero(unknown->x));
    unknown->result->its = 0;
    unknown->doubleonly  = PETSC_TRUE;
  }
  PetscCall(SolveFromZero(solve, engine, n, unknowns));
  PetscCall(UnknownsVerify(&solve->problem, n, unknowns));
  PetscCall(SolveRefine(solve, engine, n, unknowns));
  for (PetscInt j = 0; j < n; j++) {
    ShiftResult *result = unknowns[j]->result;

    if (result->reason < 0 && !(result->rnorm < before[j].result.rnorm)) {
      PetscCall(SplitVecCopy(before[j].x, unknowns[j]->x));
      *result = before[j].result;
    }
    PetscCall(VecPoolRestoreSplit(solve->problem.pool, &before[j].x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsWorthSolvingAlone(const Solve *solve, const Unknown *unknown)
{
  if (!MayDoBetter(solve, unknown) || !unknown->coupled || unknown->aborted || solve->rule.custom) return PETSC_FALSE;
  /* So close to rounding, refinement has done what the engine can. */
  if (unknown->reached && unknown->result->rnorm <= ABOVE_ROUNDING * unknown->result->bnorm) return PETSC_FALSE;
  return (PetscBool)(solve->rule.maxits >= LEAST_LIMIT && !solve->rule.limitconverges);
}

static double Distance(const Unknown *unknown)
{
  return unknown->result->rnorm / unknown->result->bnorm;
}

static PetscErrorCode SolveAlone(Solve *solve, PetscInt n, Unknown *const unknowns[])
{
  PetscFunctionBegin;
  for (int failures = 0; failures < MAX_FAILURES_ALONE;) {
    Unknown *best = NULL;

    for (PetscInt j = 0; j < n; j++)
      if (IsWorthSolvingAlone(solve, unknowns[j]) && (!best || Distance(unknowns[j]) < Distance(best))) best = unknowns[j];
    if (!best) break;
    PetscCall(PetscInfo(solve->problem.ksp, "Solving shift %" PetscInt_FMT " alone\n", best->index));
    PetscCall(TryAfresh(solve, solve->request.engine, 1, &best));
    best->coupled = PETSC_FALSE;
    failures      = HasFailed(best) ? failures + 1 : 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RescueSome(Solve *solve, PetscInt n, Unknown *const unknowns[])
{
  Engine *rescuer = solve->request.rescuer;

  PetscFunctionBegin;
  if (!solve->engines[1]) {
    solve->engines[1] = PETSC_TRUE;
    if (rescuer->ops->begin) PetscCall(rescuer->ops->begin(rescuer, &solve->problem));
  }
  PetscCall(TryAfresh(solve, rescuer, n, unknowns));
  for (PetscInt j = 0; j < n; j++) unknowns[j]->result->rescued = (PetscBool)!HasFailed(unknowns[j]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveRescue(Solve *solve, PetscInt n, Unknown *const unknowns[])
{
  Unknown *failed[RESCUED_AT_ONCE];
  PetscInt count = 0;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < n; j++) {
    if (MayDoBetter(solve, unknowns[j])) failed[count++] = unknowns[j];
    if (!count || (count < RESCUED_AT_ONCE && j < n - 1)) continue;
    PetscCall(RescueSome(solve, count, failed));
    count = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveMend(Solve *solve, PetscInt n, Unknown *const unknowns[])
{
  const MultiShift ms = solve->problem.ms;

  PetscFunctionBegin;
  if (ms->verify) PetscCall(SolveRefine(solve, solve->request.engine, n, unknowns));
  if (ms->rescue) PetscCall(SolveRescue(solve, n, unknowns));
  else if (ms->verify) PetscCall(SolveAlone(solve, n, unknowns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool IsWorthMending(const Solve *solve, const Unknown *unknown)
{
  const MultiShift ms = solve->problem.ms;

  if (ms->rescue) return MayDoBetter(solve, unknown);
  return (PetscBool)(ms->verify && (IsWorthRefining(unknown->result->reason) || IsWorthSolvingAlone(solve, unknown)));
}
