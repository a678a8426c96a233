/* The right-hand sides of a solve, their null spaces and their tolerances. */
#include <ksp/solve/solve.h>

/* A null space takes part of a tolerance no greater than this, if the shift 0 is to share the iteration of the others. */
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

/* What no solution of the shift 0 can remove from b, or NULL. */
static PetscErrorCode GetLeftNullSpace(Problem *problem, MatNullSpace *null)
{
  const PetscBool left = (PetscBool)!problem->transpose;
  PetscBool       same = PETSC_TRUE;
  Mat             P;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(problem->ksp, NULL, &P));
  PetscCall(GetNullSpace(problem->A, left, null));
  if (!*null) PetscCall(GetNullSpace(P, left, null));
  if (*null) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetNullSpace(problem->A, (PetscBool)!left, null));
  if (*null) PetscCall(IsOrthogonalToRange(problem, *null, &same));
  if (!same) *null = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Norm(Problem *problem, Vec x, double *norm)
{
  Vec work;

  PetscFunctionBegin;
  PetscCall(VecPoolGet(problem->pool, 1, &work));
  PetscCall(SpaceNorm(&problem->space, x, work, norm));
  PetscCall(VecPoolRestore(problem->pool, 1, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadsNorm(Problem *problem, const Loads *loads, const Unknown *unknown, double *norm)
{
  Point    g[FAMILY_MAX];
  SplitVec b;
  double   im = 0;

  PetscFunctionBegin;
  PetscCall(LoadsCoefficients(loads, unknown->sigma, g));
  PetscCall(VecPoolGetSplit(problem->pool, CoefficientsAreSplit(loads->n, g), &b));
  PetscCall(LoadsCombine(loads, g, b));
  PetscCall(Norm(problem, b.re, norm));
  if (b.im) PetscCall(Norm(problem, b.im, &im));
  *norm = hypot(*norm, im);
  PetscCall(VecPoolRestoreSplit(problem->pool, &b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets column->projected, and gives the norm of what it lacks. */
static PetscErrorCode Project(Problem *problem, MatNullSpace null, Column *column, double *difference)
{
  Vec removed;

  PetscFunctionBegin;
  PetscCall(VecPoolGet(problem->pool, 1, &column->projected));
  PetscCall(VecCopy(column->loads.vecs[0], column->projected));
  PetscCall(MatNullSpaceRemove(null, column->projected));
  PetscCall(Norm(problem, column->projected, &column->projectednorm));
  PetscCall(VecPoolGet(problem->pool, 1, &removed));
  PetscCall(SpaceCombine(&problem->space, removed, TERMS({1, column->loads.vecs[0]}, {-1, column->projected}), NULL, NULL));
  PetscCall(Norm(problem, removed, difference));
  PetscCall(VecPoolRestore(problem->pool, 1, &removed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SolveSetTolerances(Solve *solve, Column *column, double firstnorm)
{
  const KSP        ksp       = solve->problem.ksp;
  const MultiShift ms        = solve->problem.ms;
  double           reference = column->bnorm;

  if (!solve->custom && ms->n == 1) {
    const KSPConvergedDefaultCtx *ctx = (KSPConvergedDefaultCtx *)ksp->cnvP;

    if (ctx->initialrtol || (ctx->mininitialrtol && firstnorm < reference)) reference = firstnorm;
  }
  ksp->rnorm0 = (PetscReal)reference;
  ksp->ttol   = PetscMax(ksp->rtol * ksp->rnorm0, ksp->abstol);
  for (PetscInt i = 0; i < ms->n; i++) {
    const PetscReal rtol = ms->nrtol ? ms->rtol[ms->nrtol == 1 ? 0 : i] : ksp->rtol;

    column->unknowns[i].tolerance = fmax(solve->atol, (ms->n == 1 ? reference : column->unknowns[i].bnorm) * rtol);
  }
}

/* A null space of A is none of A + sigma. So only a shift of 0 gets the projected right-hand side, as in PETSc's methods. */
static PetscErrorCode SetUpColumn(Solve *solve, MatNullSpace null, PetscBool onlyzeros, Column *column)
{
  const MultiShift ms         = solve->problem.ms;
  double           difference = 0;

  PetscFunctionBegin;
  if (null) PetscCall(Project(&solve->problem, null, column, &difference));
  if (null && onlyzeros) column->loads.vecs[0] = column->projected;
  for (PetscInt i = 0; i < ms->n; i++) {
    Unknown *unknown = &column->unknowns[i];

    *unknown       = (Unknown){.column = column, .index = i, .sigma = ms->shifts[i], .b = column->loads.vecs[0], .split = ms->split[i]};
    unknown->bnorm = column->bnorm;
    if (!i || column->loads.n > 1) PetscCall(LoadsNorm(&solve->problem, &column->loads, unknown, &unknown->bnorm));
    if (!(unknown->bnorm <= column->bnorm)) column->bnorm = unknown->bnorm;
    unknown->result  = MultiShiftResults(ms, column->number) + i;
    *unknown->result = (ShiftResult){.rnorm = unknown->bnorm, .estimated = PETSC_TRUE};
    if (null && unknown->sigma == 0) unknown->b = column->projected;
  }
  ms->bnorms[column->number] = column->bnorm;
  SolveSetTolerances(solve, column, column->bnorm);
  for (Unknown *unknown = column->unknowns; unknown < column->unknowns + ms->n; unknown++)
    unknown->apart = (PetscBool)(unknown->b != column->loads.vecs[0] && difference > NEGLIGIBLE * unknown->tolerance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveSetUpColumns(Solve *solve)
{
  const Request   *request = &solve->request;
  const MultiShift ms      = solve->problem.ms;
  MatNullSpace     null    = NULL;
  PetscInt         zeros   = 0;

  PetscFunctionBegin;
  solve->atol = request->ksp->abstol == DEFAULT_ATOL || request->ksp->abstol == (PetscReal)1e-50 ? 0 : request->ksp->abstol;
  solve->n    = request->ncolumns * ms->n;
  PetscCall(PetscCalloc3(request->ncolumns, &solve->columns, solve->n, &solve->unknowns, solve->n, &solve->list));
  for (PetscInt i = 0; i < ms->n; i++) zeros += ms->shifts[i] == 0;
  if (zeros && !MultiShiftHasFamily(ms)) PetscCall(GetLeftNullSpace(&solve->problem, &null));
  for (PetscInt k = 0; k < request->ncolumns; k++) {
    Column *column = &solve->columns[k];

    *column = (Column){.number   = ms->ncolumns - request->ncolumns + k,
                       .loads    = MultiShiftLoads(ms, request->b[k]),
                       .x        = request->x[k],
                       .unknowns = solve->unknowns + k * ms->n};
    PetscCall(SetUpColumn(solve, null, (PetscBool)(zeros == ms->n), column));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveResetColumns(Solve *solve)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; solve->columns && k < solve->request.ncolumns; k++) PetscCall(VecPoolRestore(solve->request.pool, 1, &solve->columns[k].projected));
  PetscCall(PetscFree3(solve->columns, solve->unknowns, solve->list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A guess keeps its part in the null space, as in PETSc's methods. */
PetscErrorCode SolveRemoveNullSpace(Solve *solve)
{
  MatNullSpace null;

  PetscFunctionBegin;
  PetscCall(GetNullSpace(solve->problem.A, solve->problem.transpose, &null));
  if (!null || solve->request.guess || MultiShiftHasFamily(solve->problem.ms)) PetscFunctionReturn(PETSC_SUCCESS);
  for (const Unknown *unknown = solve->unknowns; unknown < solve->unknowns + solve->n; unknown++)
    if (unknown->sigma == 0 && unknown->x.re) PetscCall(MatNullSpaceRemove(null, unknown->x.re));
  PetscFunctionReturn(PETSC_SUCCESS);
}
