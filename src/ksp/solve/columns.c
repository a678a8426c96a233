/* The right-hand sides of a solve, their null spaces and their tolerances. */
#include <ksp/solve/solve.h>

/* A null space takes part of a tolerance no greater than this, if a singular shift is to share the iteration of the others. */
#define NEGLIGIBLE 0.01

/* PETSc's default -ksp_atol stands for none. Taken at its word it would accept x = 0 for a tiny b. */
#define DEFAULT_ATOL ((PetscReal)(PetscDefined(USE_REAL_SINGLE) ? 1e-25 : 1e-50))

static PetscErrorCode GetNullSpace(Mat A, PetscBool left, MatNullSpace *null)
{
  return (left ? MatGetTransposeNullSpace : MatGetNullSpace)(A, null);
}

/* Whether the null space is that of the adjoint too, as for a symmetric A: then a product has no part in it. */
static PetscErrorCode IsOrthogonalToRange(Problem *problem, MatNullSpace null, PetscBool *orthogonal)
{
  Vec       v[2];
  PetscReal whole, part;

  PetscFunctionBegin;
  PetscCall(VecPoolGet(problem->pool, 2, v));
  PetscCall(VecSetNoise(v[0], 0));
  PetscCall(MatApply(problem->A, problem->transpose, PETSC_FALSE, v[0], v[1]));
  problem->ms->otherproducts++;
  PetscCall(VecCopy(v[1], v[0]));
  PetscCall(MatNullSpaceRemove(null, v[0]));
  PetscCall(VecAXPY(v[0], -1, v[1]));
  PetscCall(VecNorm(v[0], NORM_2, &part));
  PetscCall(VecNorm(v[1], NORM_2, &whole));
  *orthogonal = (PetscBool)(part <= PETSC_SQRT_MACHINE_EPSILON * whole);
  PetscCall(VecPoolRestore(problem->pool, 2, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What no solution with A can remove from b, or NULL. */
static PetscErrorCode GetLeftNullSpace(Problem *problem, MatNullSpace *null)
{
  const PetscBool left = (PetscBool)!problem->transpose;
  PetscBool       same = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(GetNullSpace(problem->A, left, null));
  if (!*null) PetscCall(GetNullSpace(problem->P, left, null));
  if (*null) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetNullSpace(problem->A, (PetscBool)!left, null));
  if (*null) PetscCall(IsOrthogonalToRange(problem, *null, &same));
  if (!same) *null = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the matrix at this shift is A alone, as at the shift 0 of a pencil. */
static PetscErrorCode IsUnshifted(const Family *family, Point sigma, PetscBool *unshifted)
{
  Point f[FAMILY_MAX];

  PetscFunctionBegin;
  PetscCall(FamilyCoefficients(family, sigma, f));
  *unshifted = PETSC_TRUE;
  for (PetscInt k = 1; k < family->n; k++)
    if (f[k] != 0) *unshifted = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets column->projected, and gives the norm of what its first vector lacks. */
static PetscErrorCode Project(Problem *problem, MatNullSpace null, Column *column, double *difference)
{
  Loads *projected = &column->projected;
  Vec    removed;

  PetscFunctionBegin;
  *projected = (Loads){.n = column->loads.n, .function = column->loads.function};
  PetscCall(VecPoolGet(problem->pool, projected->n, projected->vecs));
  for (PetscInt l = 0; l < projected->n; l++) {
    PetscCall(VecCopy(column->loads.vecs[l], projected->vecs[l]));
    PetscCall(MatNullSpaceRemove(null, projected->vecs[l]));
  }
  PetscCall(VecPoolGet(problem->pool, 1, &removed));
  PetscCall(SpaceCombine(&problem->space, removed, TERMS({1, column->loads.vecs[0]}, {-1, projected->vecs[0]}), NULL, NULL));
  PetscCall(ProblemNorm(problem, removed, difference));
  PetscCall(VecPoolRestore(problem->pool, 1, &removed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SolveSetTolerances(Solve *solve, Column *column, double firstnorm)
{
  const StoppingRule *rule    = &solve->rule;
  const MultiShift    ms      = solve->problem.ms;
  const PetscBool     initial = (PetscBool)(!rule->custom && ms->n == 1 && (rule->initialnorm || (rule->leastnorm && firstnorm < column->bnorm)));

  KSPSetReferenceNorm(solve->problem.ksp, initial ? firstnorm : column->bnorm);
  column->atol = rule->atol;
  for (PetscInt i = 0; i < ms->n; i++) {
    const PetscReal rtol = ms->nrtol ? ms->rtol[ms->nrtol == 1 ? 0 : i] : rule->rtol;

    column->unknowns[i].tolerance = fmax(rule->atol, rtol * (initial ? firstnorm : column->unknowns[i].result->bnorm));
    column->rtol                  = fmax(column->rtol, rtol);
  }
}

/* Gives the unknowns that have these loads their norms, and the largest of those. */
static PetscErrorCode MeasureLoads(Solve *solve, const Column *column, const Loads *loads, double *largest)
{
  Wide *R;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(loads->n * loads->n, &R));
  PetscCall(LoadsFactor(loads, &solve->problem.space, solve->problem.pool, R));
  *largest = 0;
  for (Unknown *unknown = column->unknowns; unknown < column->unknowns + solve->problem.ms->n; unknown++) {
    double norm;

    if (loads != &column->loads && unknown->loads != loads) continue;
    PetscCall(LoadsNorm(loads, R, unknown->sigma, &norm));
    unknown->result->bnorm = unknown->result->rnorm = norm;
    if (!(norm <= *largest)) *largest = norm;
  }
  PetscCall(PetscFree(R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A null space of A is none of A + sigma. So only the singular shifts get the projected right-hand side, as in PETSc's methods. */
static PetscErrorCode SetUpColumn(Solve *solve, MatNullSpace null, PetscBool allsingular, Column *column)
{
  const MultiShift ms         = solve->problem.ms;
  double           difference = 0;

  PetscFunctionBegin;
  if (null) PetscCall(Project(&solve->problem, null, column, &difference));
  for (PetscInt i = 0; i < ms->n; i++) {
    Unknown *unknown = &column->unknowns[i];

    unknown->loads   = null && unknown->singular ? &column->projected : &column->loads;
    *unknown->result = (ShiftResult){.estimated = PETSC_TRUE};
  }
  PetscCall(MeasureLoads(solve, column, &column->loads, &column->bnorm));
  if (null) PetscCall(MeasureLoads(solve, column, &column->projected, &column->projectednorm));
  if (null && allsingular) column->bnorm = column->projectednorm;
  /* Beside other shifts, one b is measured as it was given. */
  for (PetscInt i = 0; i < ms->n && column->loads.n == 1; i++) column->unknowns[i].result->bnorm = column->unknowns[i].result->rnorm = column->bnorm;
  SolveSetTolerances(solve, column, column->bnorm);
  for (Unknown *unknown = column->unknowns; unknown < column->unknowns + ms->n && null; unknown++)
    unknown->apart = (PetscBool)(unknown->singular && (column->loads.n > 1 || difference > NEGLIGIBLE * unknown->tolerance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveSetUpColumns(Solve *solve)
{
  const Request   *request   = &solve->request;
  Problem         *problem   = &solve->problem;
  const MultiShift ms        = problem->ms;
  MatNullSpace     left      = NULL, right;
  PetscInt         unshifted = 0;

  PetscFunctionBegin;
  if (solve->rule.atol == DEFAULT_ATOL || solve->rule.atol == (PetscReal)1e-50) solve->rule.atol = 0;
  solve->n = request->ncolumns * ms->n;
  PetscCall(PetscCalloc3(request->ncolumns, &solve->columns, solve->n, &solve->unknowns, solve->n, &solve->list));
  for (PetscInt i = 0; i < ms->n; i++) {
    PetscCall(IsUnshifted(&problem->family, ms->shifts[i], &solve->unknowns[i].singular));
    if (solve->unknowns[i].singular) unshifted++;
  }
  if (unshifted) PetscCall(GetLeftNullSpace(problem, &left));
  PetscCall(GetNullSpace(problem->A, problem->transpose, &right));
  for (PetscInt k = 0; k < request->ncolumns; k++) {
    Column *column = &solve->columns[k];

    *column = (Column){.number = ms->ncolumns - request->ncolumns + k, .loads = solve->loads, .x = request->x[k], .unknowns = solve->unknowns + k * ms->n};
    PetscCall(ProblemGetScaled(problem, request->b[k], &column->loads.vecs[0]));
    for (PetscInt i = 0; i < ms->n; i++) {
      const PetscBool singular = (PetscBool)(solve->unknowns[i].singular && (left || right));

      column->unknowns[i] =
          (Unknown){.column = column, .index = i, .sigma = ms->shifts[i], .singular = singular, .result = MultiShiftResults(ms, column->number) + i};
    }
    PetscCall(SetUpColumn(solve, left, (PetscBool)(unshifted == ms->n), column));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveResetColumns(Solve *solve)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; solve->columns && k < solve->request.ncolumns; k++) {
    Column *column = &solve->columns[k];

    PetscCall(VecPoolRestore(solve->request.pool, column->projected.n, column->projected.vecs));
    PetscCall(ProblemRestoreScaled(&solve->problem, &column->loads.vecs[0]));
  }
  PetscCall(PetscFree3(solve->columns, solve->unknowns, solve->list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A guess keeps its part in the null space, as in PETSc's methods. */
PetscErrorCode SolveRemoveNullSpace(Solve *solve)
{
  MatNullSpace null;

  PetscFunctionBegin;
  PetscCall(GetNullSpace(solve->problem.A, solve->problem.transpose, &null));
  if (!null || solve->request.guess) PetscFunctionReturn(PETSC_SUCCESS);
  for (const Unknown *unknown = solve->unknowns; unknown < solve->unknowns + solve->n; unknown++) {
    if (unknown->singular && unknown->x.re) PetscCall(MatNullSpaceRemove(null, unknown->x.re));
    if (unknown->singular && unknown->x.im) PetscCall(MatNullSpaceRemove(null, unknown->x.im));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
