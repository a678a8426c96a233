/*
  The policy for trying again. Engines never do: they say how each system ended. There are two means:

  - An unknown that has a vector is refined (refine.c).
  - One that has no vector, or still fails, is solved afresh into a new vector, which is verified and refined in turn.
    The first goes with its like. The second goes to the rescuer if that is on, and otherwise alone.
*/
#include <ksp/solve/solve.h>

/* The vectors that a group holds are about those of a long window. */
#define GROUP_SIZE 32

/* So many groups in a row without a success show that the rest would fail too; and so many single shifts, best first. */
#define MAX_FAILED_GROUPS 2
#define MAX_FAILED_ALONE  3

/* A smaller -ksp_max_it asks for a fixed amount of work, and is too short for shifts to harm each other. */
#define LEAST_LIMIT 20

/* Residuals that differ by less have come to rest on the same part of b, which a singular matrix cannot reach. */
#define SAME_LEVEL 0.1

static PetscBool MayDoBetter(const Solve *solve, const Unknown *unknown)
{
  const ShiftResult *result = unknown->result;
  const PetscBool    large  = (PetscBool)(!(result->rnorm <= ABOVE_ROUNDING * result->bnorm));

  if (result->reason > 0 || !isfinite(result->bnorm)) return PETSC_FALSE;
  /* Rounding would be the limit again, unless it is that of a huge null vector, from a guess or from iterating on for other shifts. */
  if (result->rounded && !(large && (solve->request.guess || !solve->request.engine->ops->anypc))) return PETSC_FALSE;
  if (solve->problem.ms->rescue) return PETSC_TRUE;
  if (!solve->problem.ms->verify || unknown->aborted) return PETSC_FALSE;
  if (!unknown->x.re && IsWorthRefining(result->reason)) return PETSC_TRUE;
  /* Close to rounding, refinement has done what the engine can. */
  if (!unknown->alone || (unknown->reached && !large)) return PETSC_FALSE;
  return (PetscBool)(!solve->rule.custom && solve->rule.maxits >= LEAST_LIMIT && !solve->rule.limitconverges);
}

/* By the relative residual, with NaN last. All ranks must agree on the order. */
static int CompareResiduals(const void *first, const void *second)
{
  const Unknown *a = *(Unknown *const *)first, *b = *(Unknown *const *)second;
  const double   x = fmin(a->result->rnorm / a->result->bnorm, INFINITY), y = fmin(b->result->rnorm / b->result->bnorm, INFINITY);

  return x != y ? (x > y) - (x < y) : (a > b) - (a < b);
}

/* Gives x to the unknown's own vector, or else to the output. */
static PetscErrorCode HandOver(Solve *solve, Unknown *unknown, SplitVec x)
{
  const Job job    = {.functionals = &solve->output.probes.functionals};
  System    system = {.target = unknown->sum, .weight = unknown->weight, .values = unknown->values};

  PetscFunctionBegin;
  if (!unknown->x.re) unknown->probed = 0;
  if (!unknown->x.re && unknown->values) PetscCall(PetscArrayzero(unknown->values, job.functionals->n));
  PetscCall(unknown->x.re ? SplitVecCopy(x, unknown->x) : JobAddSolution(&solve->problem.space, &job, &system, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves from zero with a new -ksp_max_it, and keeps the better of the two attempts. Sets *success if any converges. */
static PetscErrorCode SolveAfresh(Solve *solve, Engine *engine, PetscInt n, Unknown *unknowns[], PetscBool *success)
{
  const PetscBool kept = (PetscBool)(unknowns[0]->x.re != NULL);
  struct {
    Unknown    *unknown;
    SplitVec    x;
    ShiftResult result;
  } before[GROUP_SIZE];

  PetscFunctionBegin;
  PetscCall(PetscInfo(solve->problem.ksp, "Solving %" PetscInt_FMT " shifts afresh, from shift %" PetscInt_FMT " on\n", n, unknowns[0]->index));
  for (PetscInt j = 0; j < n; j++) {
    Unknown *unknown = before[j].unknown = unknowns[j];

    before[j].x          = unknown->x;
    before[j].result     = *unknown->result;
    unknown->result->its = 0;
    unknown->doubleonly  = PETSC_TRUE;
    PetscCall(VecPoolGetSplit(solve->problem.pool, solve->problem.ms->split[unknown->index], &unknown->x));
    PetscCall(SplitVecZero(unknown->x));
  }
  PetscCall(SolveRound(solve, engine, n, unknowns));
  PetscCall(UnknownsVerify(&solve->output, n, unknowns));
  /* A lone attempt that stalls where refinement has stalled before would only repeat those corrections. */
  const ShiftResult *first = unknowns[0]->result;
  const PetscBool    again = (PetscBool)(n == 1 && unknowns[0]->polluted && first->reason < 0 && fabs(first->rnorm / before[0].result.rnorm - 1) < SAME_LEVEL);

  if (!kept || !again) PetscCall(kept ? SolveRefine(solve, engine, n, unknowns) : SolveRetry(solve, n, unknowns));
  for (PetscInt j = 0; j < n; j++) {
    Unknown     *unknown = before[j].unknown;
    ShiftResult *result  = unknown->result;
    SplitVec     x       = unknown->x;

    unknown->x = before[j].x;
    if (result->reason > 0) *success = PETSC_TRUE;
    if (result->reason > 0 && engine == solve->request.rescuer) result->rescued = PETSC_TRUE;
    if (!kept) before[j].result.rounded = result->rounded;
    if (result->reason > 0 || result->rnorm < before[j].result.rnorm || !(kept || solve->output.ops->separable)) PetscCall(HandOver(solve, unknown, x));
    else *result = before[j].result;
    if (!kept) result->estimated = PETSC_TRUE; /* no solution is left to show otherwise */
    PetscCall(VecPoolRestoreSplit(solve->problem.pool, &x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In groups of this width, until so many in a row have failed. */
static PetscErrorCode SolveGroupsAfresh(Solve *solve, Engine *engine, PetscInt width, PetscInt maxfailures, PetscInt n, Unknown *unknowns[])
{
  PetscFunctionBegin;
  for (PetscInt first = 0, failures = 0; first < n && failures < maxfailures; first += width) {
    PetscBool success = PETSC_FALSE;

    PetscCall(SolveAfresh(solve, engine, PetscMin(width, n - first), unknowns + first, &success));
    failures = success ? 0 : failures + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sum is right only if all of its terms are, and is redone whole. */
static PetscErrorCode RedoSum(Solve *solve, Column *column, Unknown *list[])
{
  const PetscInt n      = solve->problem.ms->n;
  PetscBool      failed = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) {
    list[i] = &column->unknowns[i];
    if (list[i]->result->reason > 0) continue;
    if (!MayDoBetter(solve, list[i])) PetscFunctionReturn(PETSC_SUCCESS);
    failed = PETSC_TRUE;
  }
  if (!failed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(solve->output.ops->open(&solve->output, column));
  PetscCall(SolveGroupsAfresh(solve, solve->request.engine, GROUP_SIZE, n, n, list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveRetry(Solve *solve, PetscInt n, Unknown *unknowns[])
{
  const Request  *request = &solve->request;
  const PetscBool kept    = (PetscBool)(unknowns[0]->x.re != NULL);
  PetscInt        count   = 0;

  PetscFunctionBegin;
  if (!kept && !solve->output.ops->separable) {
    for (PetscInt k = 0; k < request->ncolumns; k++) PetscCall(RedoSum(solve, &solve->columns[k], unknowns));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (kept && solve->problem.ms->verify) PetscCall(SolveRefine(solve, request->engine, n, unknowns));
  for (PetscInt j = 0; j < n; j++)
    if (MayDoBetter(solve, unknowns[j])) unknowns[count++] = unknowns[j];
  if (!kept) PetscCall(SolveGroupsAfresh(solve, request->engine, GROUP_SIZE, MAX_FAILED_GROUPS, count, unknowns));
  else if (solve->problem.ms->rescue) PetscCall(SolveGroupsAfresh(solve, request->rescuer, GROUP_SIZE, count, count, unknowns));
  else {
    qsort((void *)unknowns, (size_t)count, sizeof(*unknowns), CompareResiduals);
    PetscCall(SolveGroupsAfresh(solve, request->engine, 1, MAX_FAILED_ALONE, count, unknowns));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
