/* Second attempts from zero at the unknowns that have failed. */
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
  return (PetscBool)(unknown->result->reason < 0 && isfinite(unknown->bnorm));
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

PetscBool IsWorthSolvingAlone(const Solve *solve, const Unknown *unknown)
{
  const KSP ksp = solve->problem.ksp;

  if (!HasFailed(unknown) || !unknown->coupled || unknown->aborted || solve->custom) return PETSC_FALSE;
  /* Rounding is the limit, and will be again. */
  if (unknown->reached && unknown->result->rnorm <= PETSC_SQRT_MACHINE_EPSILON * unknown->bnorm) return PETSC_FALSE;
  return (PetscBool)(ksp->max_it >= LEAST_LIMIT && !((KSPConvergedDefaultCtx *)ksp->cnvP)->convmaxits);
}

static double Distance(const Unknown *unknown)
{
  return unknown->result->rnorm / unknown->bnorm;
}

PetscErrorCode SolveAlone(Solve *solve, PetscInt n, Unknown *const unknowns[])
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

PetscErrorCode SolveRescue(Solve *solve, PetscInt n, Unknown *const unknowns[])
{
  Unknown *failed[RESCUED_AT_ONCE];
  PetscInt count = 0;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < n; j++) {
    if (HasFailed(unknowns[j])) failed[count++] = unknowns[j];
    if (!count || (count < RESCUED_AT_ONCE && j < n - 1)) continue;
    PetscCall(RescueSome(solve, count, failed));
    count = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
