/*
  The first pass of the engine. A guess is for the first shift, and gives it a residual of its own. So with several shifts it
  cannot save products: it is kept if it is good enough already, or better than what the iteration from zero reaches.
*/
#include <ksp/solve/round.h>

typedef struct {
  PetscInt    n;
  Correction *errors; /* of the guess of each column that has one */
  double     *norms;  /* of their residuals */
} Guesses;

static PetscErrorCode TakeGuess(const Solve *solve, Unknown *unknown, double rnorm)
{
  PetscFunctionBegin;
  unknown->result->rnorm = rnorm;
  PetscCall(SplitVecCopy((SplitVec){unknown->column->x, NULL}, unknown->x));
  if (solve->problem.D) PetscCall(VecPointwiseDivide(unknown->x.re, unknown->x.re, solve->problem.D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureGuess(Solve *solve, Column *column, Guesses *guesses)
{
  Unknown    *first = &column->unknowns[0];
  Correction *error = &guesses->errors[guesses->n];
  double     *rnorm = &guesses->norms[guesses->n++];

  PetscFunctionBegin;
  PetscCall(TakeGuess(solve, first, 0));
  *error = (Correction){.unknown = first, .start = first->x};
  PetscCall(CorrectionSetUp(solve, error, rnorm));
  SolveSetTolerances(solve, column, *rnorm);
  first->result->rnorm = *rnorm;
  if (solve->problem.ms->n == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CorrectionReset(solve, error));
  if (*rnorm <= first->tolerance && !solve->rule.custom && !solve->request.minits) first->result->reason = SolveSuccess(solve, *rnorm);
  else {
    PetscCall(SplitVecZero(first->x));
    first->result->rnorm = first->result->bnorm;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ImproveGuesses(Solve *solve, Guesses *guesses)
{
  PetscFunctionBegin;
  PetscCall(SolveCorrections(solve, solve->request.engine, guesses->n, guesses->errors));
  for (PetscInt k = 0; k < guesses->n; k++) {
    const Correction *error  = &guesses->errors[k];
    ShiftResult      *result = error->unknown->result;
    const PetscBool   failed = (PetscBool)(result->reason < 0 && result->reason != KSP_DIVERGED_ITS && !solve->verdict);

    if (failed && !(result->rnorm < guesses->norms[k])) result->rnorm = guesses->norms[k];
    else PetscCall(SplitVecCopy(error->y, error->unknown->x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(Solve *solve, Guesses *guesses)
{
  const PetscBool lone  = (PetscBool)(solve->problem.ms->n == 1);
  double          worst = 0;
  PetscInt        n     = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < solve->request.ncolumns && solve->request.guess && solve->output.ops->keeps; k++)
    if (solve->columns[k].unknowns[0].result->bnorm > 0) PetscCall(MeasureGuess(solve, &solve->columns[k], guesses));
  for (PetscInt j = 0; j < solve->n; j++)
    if (!(solve->unknowns[j].result->rnorm <= worst)) worst = solve->unknowns[j].result->rnorm;
  PetscCall(SolveReport(solve, worst));
  if (solve->verdict) PetscFunctionReturn(PETSC_SUCCESS);

  if (lone && guesses->n) PetscCall(ImproveGuesses(solve, guesses));
  for (PetscInt j = 0; j < solve->n; j++)
    if (!solve->unknowns[j].result->reason) solve->list[n++] = &solve->unknowns[j];
  PetscCall(SolveFromZero(solve, solve->request.engine, n, solve->list));
  for (PetscInt k = 0; k < guesses->n && !lone; k++) {
    Unknown *first = guesses->errors[k].unknown;

    if (first->result->reason < 0 && guesses->norms[k] < first->result->rnorm) PetscCall(TakeGuess(solve, first, guesses->norms[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveFirstPass(Solve *solve)
{
  Guesses        guesses = {0};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(solve->request.ncolumns, &guesses.errors, solve->request.ncolumns, &guesses.norms));
  ierr = Iterate(solve, &guesses);
  for (PetscInt k = 0; k < guesses.n; k++) PetscCall(CorrectionReset(solve, &guesses.errors[k]));
  PetscCall(PetscFree2(guesses.errors, guesses.norms));
  PetscCall(ierr);
  for (PetscInt j = 0; j < solve->n; j++) solve->list[j] = &solve->unknowns[j];
  PetscCall(SolveNoteNaN(solve, solve->n, solve->list));
  PetscFunctionReturn(PETSC_SUCCESS);
}
