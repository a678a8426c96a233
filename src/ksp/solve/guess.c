/*
  The first round. A guess is for the first shift, and gives it a residual of its own. So with several shifts it cannot save
  products: it is kept if it is good enough already, or better than what the iteration from zero reaches.
*/
#include <ksp/solve/solve.h>

static PetscErrorCode TakeGuess(const Solve *solve, const Column *column)
{
  const Unknown *first = column->unknowns;

  PetscFunctionBegin;
  first->result->rnorm = column->guessnorm;
  PetscCall(SplitVecCopy((SplitVec){column->x, NULL}, first->x));
  if (solve->problem.D) PetscCall(VecPointwiseDivide(first->x.re, first->x.re, solve->problem.D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureGuess(Solve *solve, Column *column)
{
  Unknown     *first  = column->unknowns;
  ShiftResult *result = first->result;

  PetscFunctionBegin;
  PetscCall(TakeGuess(solve, column));
  PetscCall(UnknownBeginCorrection(&solve->problem, first, &column->guessnorm));
  SolveSetTolerances(solve, column, column->guessnorm);
  result->rnorm = column->guessnorm;
  if (solve->problem.ms->n == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(UnknownEndCorrection(&solve->problem, first, PETSC_FALSE));
  if (result->rnorm <= first->tolerance && !solve->rule.custom && !solve->request.minits) result->reason = SolveSuccess(solve, result->rnorm);
  else {
    PetscCall(SplitVecZero(first->x));
    result->rnorm = result->bnorm;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in PETSc's methods, a single shift that was stopped keeps its last iterate. */
static PetscErrorCode FallBackOnGuess(Solve *solve, Column *column)
{
  Unknown           *first   = column->unknowns;
  const ShiftResult *result  = first->result;
  const PetscBool    stopped = (PetscBool)(first->r.re && (result->reason == KSP_DIVERGED_ITS || solve->verdict));

  PetscFunctionBegin;
  if (first->r.re) PetscCall(UnknownEndCorrection(&solve->problem, first, (PetscBool)(result->reason != KSP_CONVERGED_ITERATING)));
  if (result->reason < 0 && !stopped && isfinite(column->guessnorm) && !(result->rnorm < column->guessnorm)) PetscCall(TakeGuess(solve, column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveFirstPass(Solve *solve)
{
  const PetscInt guesses = solve->request.guess && solve->output.ops->keeps ? solve->request.ncolumns : 0;
  PetscInt       n       = 0;

  PetscFunctionBegin;
  for (Column *column = solve->columns; column < solve->columns + guesses; column++)
    if (column->unknowns[0].result->bnorm > 0) PetscCall(MeasureGuess(solve, column));
  PetscCall(SolveReport(solve, WorstResult(solve->n, 1, solve->unknowns[0].result).rnorm));
  for (PetscInt j = 0; j < solve->n && !solve->verdict; j++)
    if (!solve->unknowns[j].result->reason) solve->list[n++] = &solve->unknowns[j];
  PetscCall(SolveRound(solve, solve->request.engine, n, solve->list));
  for (Column *column = solve->columns; column < solve->columns + guesses; column++)
    if (column->unknowns[0].result->bnorm > 0) PetscCall(FallBackOnGuess(solve, column));
  PetscFunctionReturn(PETSC_SUCCESS);
}
