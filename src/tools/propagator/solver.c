#include "solver.h"
#include "arguments.h"
#include "../tool.h"

#define DEFAULT_RTOL   (PetscDefined(USE_REAL_SINGLE) ? 1e-5 : 1e-12)
#define DEFAULT_MAX_IT 100000

/* Iterations without a halved residual, after which a method that has a successor gives up. */
#define PATIENCE 300

static PetscErrorCode ShowIteration(PETSC_UNUSED KSP ksp, PetscInt it, PetscReal rnorm, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(ToolProgress(&((Solver)ctx)->last_progress, "iteration %" PetscInt_FMT ", residual norm %.1e", it, (double)rnorm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateKSP(Solver s, KSPType type)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &s->ksp));
  PetscCall(KSPSetType(s->ksp, type));
  PetscCall(KSPGetPC(s->ksp, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(KSPSetTolerances(s->ksp, DEFAULT_RTOL, PETSC_DEFAULT, PETSC_DEFAULT, DEFAULT_MAX_IT));
  PetscCall(KSPMonitorSet(s->ksp, ShowIteration, s, NULL));
  PetscCall(KSPSetFromOptions(s->ksp));
  PetscCall(KSPIsMultiShiftType(s->ksp, &s->multishift));
  PetscCall(KSPGetMultiShift(s->ksp, &s->ms));
  if (!s->multishift) PetscCall(MultiShiftSetFromOptions(s->ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* These options name a method, or presume one system for all masses. */
static PetscErrorCode ReadChoices(Solver s)
{
  const char *const routes[]  = {"auto", "shifted", "schur"};
  const char *const choices[] = {"-ksp_type", "-pc_type", "-ksp_shifts_compare", "-ksp_shifts_patience", "-ksp_shifts_rescue"};
  int               route     = ROUTE_AUTO;

  PetscFunctionBeginUser;
  PetscCall(GetChoice("-route", routes, PETSC_STATIC_ARRAY_LENGTH(routes), &route));
  s->route   = (RouteChoice)route;
  s->chooses = PETSC_TRUE;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(choices); i++)
    if (Given(choices[i])) s->chooses = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverCreate(const Options *o, Solver *solver)
{
  const PetscReal *rtols;
  PetscReal        rtol;
  PetscInt         n, batch;
  Solver           s;

  PetscFunctionBeginUser;
  PetscCall(PetscNew(&s));
  *solver = s;
  PetscCall(ReadChoices(s));
  PetscCall(CreateKSP(s, o->action ? o->action->ksp_type : KSPCGM));
  PetscCall(KSPGetTolerances(s->ksp, &rtol, &s->atol, NULL, NULL));
  PetscCall(KSPGetMatSolveBatchSize(s->ksp, &batch));
  PetscCheck(batch > 0 || batch == PETSC_DECIDE, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-ksp_matsolve_batch_size must be positive");
  PetscCall(MultiShiftGetTolerances(s->ms, &n, &rtols));
  PetscCheck(n <= 1 || n == o->n || !o->n, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-ksp_shifts_rtol has %" PetscInt_FMT " tolerances for %" PetscInt_FMT " masses", n, o->n);
  PetscCall(PetscMalloc1(o->n, &s->rtol));
  for (PetscInt i = 0; i < o->n; i++) s->rtol[i] = n ? rtols[PetscMin(i, n - 1)] : rtol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverDestroy(Solver *solver)
{
  PetscFunctionBeginUser;
  PetscCall(KSPDestroy(&(*solver)->ksp));
  PetscCall(PetscFree((*solver)->rtol));
  PetscCall(PetscFree(*solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UseMethod(Solver s, KSPType type, PetscInt patience)
{
  PetscFunctionBeginUser;
  PetscCall(KSPSetType(s->ksp, type));
  PetscCall(MultiShiftSetPatience(s->ms, patience));
  PetscCall(MultiShiftSetStopIfIndefinite(s->ms, (PetscBool)(patience > 0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverSetMethods(Solver s, KSPType first, KSPType second)
{
  PetscFunctionBeginUser;
  s->methods[0] = first;
  s->methods[1] = second;
  PetscCall(UseMethod(s, first, second ? PATIENCE : 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverUseSecondMethod(Solver s, PetscBool second)
{
  PetscFunctionBeginUser;
  if (s->methods[1]) PetscCall(UseMethod(s, s->methods[second], second ? 0 : PATIENCE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverHandOver(Solver s, const Solutions *solutions, PetscBool *again)
{
  PetscBool first = PETSC_FALSE;

  PetscFunctionBeginUser;
  *again = PETSC_FALSE;
  if (s->methods[1]) PetscCall(PetscObjectTypeCompare((PetscObject)s->ksp, s->methods[0], &first));
  for (PetscInt at = 0; first && at < solutions->n * solutions->columns; at++)
    if (solutions->reasons[at] < 0 && solutions->reasons[at] != KSP_DIVERGED_ITS) *again = PETSC_TRUE;
  if (!*again) PetscFunctionReturn(PETSC_SUCCESS);
  if (!s->handed_over) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s stalls: %s takes over where it does\n", s->methods[0], s->methods[1]));
  s->handed_over = PETSC_TRUE;
  PetscCall(SolverUseSecondMethod(s, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveTogether(Solver s, Mat C, const PetscScalar shifts[], const PetscReal rtol[], Solutions *solutions)
{
  PetscInt iterating, other;
  Mat      X;

  PetscFunctionBeginUser;
  PetscCall(MultiShiftSetShifts(s->ms, solutions->n, shifts));
  PetscCall(MultiShiftSetTolerances(s->ms, solutions->n, rtol));
  PetscCall(MatDuplicate(C, MAT_DO_NOT_COPY_VALUES, &X));
  PetscCall(KSPMatSolve(s->ksp, C, X));
  PetscCall(MatDestroy(&X));
  PetscCall(MultiShiftGetProductCounts(s->ms, &iterating, &other));
  s->iterating += (double)iterating;
  s->other += (double)other;
  for (PetscInt k = 0, at = 0; k < solutions->n; k++) {
    PetscCall(MultiShiftGetMatSolution(s->ms, k, &solutions->Y[k]));
    PetscCall(PetscObjectReference((PetscObject)solutions->Y[k]));
    for (PetscInt column = 0; column < solutions->columns; column++, at++)
      PetscCall(MultiShiftGetColumnResult(s->ms, column, k, &solutions->its[at], NULL, &solutions->reasons[at]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Column by column, since KSPMatSolve() with a stock type tells only how the last one went. */
static PetscErrorCode SolveInTurn(Solver s, Mat B, Mat C, const PetscScalar shifts[], const PetscReal rtol[], Solutions *solutions)
{
  PetscInt  max_it;
  PetscReal atol, dtol;

  PetscFunctionBeginUser;
  PetscCall(KSPGetTolerances(s->ksp, NULL, &atol, &dtol, &max_it));
  for (PetscInt k = 0, at = 0; k < solutions->n; k++) {
    /* A stock type would pursue a tolerance of 0 until it underflows. */
    PetscCall(KSPSetTolerances(s->ksp, rtol[k] > 0 ? rtol[k] : PETSC_SQRT_MACHINE_EPSILON, atol, dtol, max_it));
    /* With -ksp_initial_guess_nonzero, each mass starts from the last one's solution. */
    if (k) PetscCall(MatDuplicate(solutions->Y[k - 1], MAT_COPY_VALUES, &solutions->Y[k]));
    else PetscCall(MatDuplicate(C, MAT_DO_NOT_COPY_VALUES, &solutions->Y[k]));
    PetscCall(MatShift(B, shifts[k]));
    for (PetscInt column = 0; column < solutions->columns; column++, at++) {
      Vec c, y;

      PetscCall(MatDenseGetColumnVecRead(C, column, &c));
      PetscCall(MatDenseGetColumnVec(solutions->Y[k], column, &y));
      PetscCall(KSPSolve(s->ksp, c, y));
      PetscCall(MatDenseRestoreColumnVec(solutions->Y[k], column, &y));
      PetscCall(MatDenseRestoreColumnVecRead(C, column, &c));
      PetscCall(KSPGetIterationNumber(s->ksp, &solutions->its[at]));
      PetscCall(KSPGetConvergedReason(s->ksp, &solutions->reasons[at]));
    }
    PetscCall(MatShift(B, -shifts[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolutionsSetUp(Solutions *solutions, PetscInt n, Mat C)
{
  PetscFunctionBeginUser;
  *solutions = (Solutions){.n = n};
  PetscCall(MatGetSize(C, NULL, &solutions->columns));
  PetscCall(PetscCalloc3(n, &solutions->Y, n * solutions->columns, &solutions->its, n * solutions->columns, &solutions->reasons));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverSolve(Solver s, Mat B, Mat C, PetscInt n, const PetscScalar shifts[], const PetscReal rtol[], Solutions *solutions)
{
  PetscFunctionBeginUser;
  PetscCall(SolutionsSetUp(solutions, n, C));
  PetscCall(KSPSetOperators(s->ksp, B, B));
  s->last_progress = 0;
  if (s->multishift) PetscCall(SolveTogether(s, C, shifts, rtol, solutions));
  else PetscCall(SolveInTurn(s, B, C, shifts, rtol, solutions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverForgetSystem(Solver s)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(s->ksp, &pc));
  PetscCall(PCReset(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolutionsReset(Solutions *solutions)
{
  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < solutions->n; k++) PetscCall(MatDestroy(&solutions->Y[k]));
  PetscCall(PetscFree3(solutions->Y, solutions->its, solutions->reasons));
  solutions->n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
