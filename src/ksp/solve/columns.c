/* The right-hand sides of a solve, their null spaces, tolerances and output. */
#include <ksp/solve/solve.h>

/* A null space takes part of a tolerance no greater than this, if a singular shift is to share the iteration of the others. */
#define NEGLIGIBLE 0.01

/* PETSc's default -ksp_atol stands for none. Taken at its word it would accept x = 0 for a tiny b. */
#define DEFAULT_ATOL ((PetscReal)(PetscDefined(USE_REAL_SINGLE) ? 1e-25 : 1e-50))

/*
  Sets problem->null, and gives the left null space: what no solution with A can remove from b. Where only one is attached, it serves
  as the other too if a product with noise shows it to be that, as for a symmetric A.
*/
static PetscErrorCode FindNullSpaces(Problem *problem, MatNullSpace *left)
{
  Vec       v[3];
  PetscReal whole, part;

  PetscFunctionBegin;
  PetscCall((problem->transpose ? MatGetTransposeNullSpace : MatGetNullSpace)(problem->A, &problem->null));
  PetscCall((problem->transpose ? MatGetNullSpace : MatGetTransposeNullSpace)(problem->A, left));
  if (!*left) PetscCall((problem->transpose ? MatGetNullSpace : MatGetTransposeNullSpace)(problem->P, left));
  if (!*left == !problem->null) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPoolGet(problem->pool, 3, v));
  PetscCall(VecSetNoise(v[0], 0));
  PetscCall(MatApply(problem->A, problem->transpose, PETSC_FALSE, v[0], v[1]));
  /* Removing it changes nothing: from the noise if it is a right null space, and from the product if it is a left one. */
  if (*left) PetscCall(MatNullSpaceRemove(*left, v[0]));
  PetscCall(*left ? MatApply(problem->A, problem->transpose, PETSC_FALSE, v[0], v[2]) : VecCopy(v[1], v[2]));
  if (!*left) PetscCall(MatNullSpaceRemove(problem->null, v[2]));
  problem->ms->otherproducts += *left ? 2 : 1;
  PetscCall(VecAXPY(v[2], -1, v[1]));
  PetscCall(VecNorm(v[2], NORM_2, &part));
  PetscCall(VecNorm(v[1], NORM_2, &whole));
  if (part <= PETSC_SQRT_MACHINE_EPSILON * whole) *left = problem->null = *left ? *left : problem->null;
  PetscCall(VecPoolRestore(problem->pool, 3, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets column->projected, and gives the norm of what its first vector lacks. */
static PetscErrorCode Project(Problem *problem, MatNullSpace null, Column *column, double *difference)
{
  Loads *projected = &column->projected;
  Vec    removed;

  PetscFunctionBegin;
  *projected = column->loads;
  PetscCall(VecPoolGet(problem->pool, projected->n, projected->vecs));
  for (PetscInt l = 0; l < projected->n; l++) {
    PetscCall(VecCopy(column->loads.vecs[l], projected->vecs[l]));
    PetscCall(MatNullSpaceRemove(null, projected->vecs[l]));
  }
  PetscCall(VecPoolGet(problem->pool, 1, &removed));
  PetscCall(VecWAXPY(removed, -1, projected->vecs[0], column->loads.vecs[0]));
  PetscCall(ProblemNorm(problem, removed, difference));
  PetscCall(VecPoolRestore(problem->pool, 1, &removed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SolveSetTolerances(Solve *solve, Column *column, double firstnorm)
{
  const StoppingRule *rule    = &solve->rule;
  const MultiShift    ms      = solve->problem.ms;
  const PetscBool     initial = (PetscBool)(!rule->custom && ms->n == 1 && (rule->initialnorm || (rule->leastnorm && firstnorm < column->bnorm)));

  if (column->number >= 0) KSPSetReferenceNorm(solve->problem.ksp, initial ? firstnorm : column->bnorm);
  column->atol = rule->atol;
  for (PetscInt i = 0; i < ms->n; i++) {
    const PetscReal rtol = ms->nrtol ? ms->rtol[ms->nrtol == 1 ? 0 : i] : rule->rtol;

    column->unknowns[i].tolerance = column->number < 0 ? PROBE_ROUGH : fmax(rule->atol, rtol * (initial ? firstnorm : column->unknowns[i].result->bnorm));
    column->rtol                  = fmax(column->rtol, rtol);
  }
}

/* Gives the unknowns that have these loads their norms, and the largest of those. */
static PetscErrorCode MeasureLoads(Problem *problem, const Column *column, const Loads *loads, double *largest)
{
  Wide *R;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(loads->n * loads->n, &R));
  PetscCall(LoadsFactor(loads, &problem->space, problem->pool, R));
  for (Unknown *unknown = column->unknowns; unknown < column->unknowns + problem->ms->n; unknown++) {
    if (loads != &column->loads && unknown->loads != loads) continue;
    PetscCall(LoadsNorm(loads, R, unknown->sigma, &unknown->result->bnorm));
    if (!(unknown->result->bnorm <= *largest)) *largest = unknown->result->bnorm;
  }
  PetscCall(PetscFree(R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A null space of A is none of A + sigma. So only the singular shifts get the projected right-hand side, as in PETSc's methods. */
static PetscErrorCode SetUpColumn(Solve *solve, MatNullSpace left, Column *column, ShiftResult results[])
{
  Problem       *problem = &solve->problem;
  const PetscInt n = problem->ms->n, first = (PetscInt)(column - solve->columns) * n;
  PetscBool      regular    = (PetscBool)!left;
  double         difference = 0;

  PetscFunctionBegin;
  column->unknowns = solve->unknowns + first;
  for (PetscInt i = 0; i < n; i++) {
    Unknown *unknown = &column->unknowns[i];

    *unknown        = (Unknown){.column = column, .index = i, .sigma = problem->ms->shifts[i], .singular = solve->unknowns[i].singular, .result = &results[i]};
    unknown->loads  = left && unknown->singular ? &column->projected : &column->loads;
    unknown->values = solve->values ? solve->values + (size_t)(first + i) * solve->output.probes.layout.length : NULL;
    if (!unknown->singular) regular = PETSC_TRUE;
  }
  if (left) PetscCall(Project(problem, left, column, &difference));
  PetscCall(MeasureLoads(problem, column, &column->loads, &column->bnorm));
  if (left) PetscCall(MeasureLoads(problem, column, &column->projected, &column->projectednorm));
  if (!regular) column->bnorm = column->projectednorm;
  /* With nothing left of b, no engine will run, and only this product can show NaN in A. */
  if (!regular && column->bnorm == 0) {
    Vec product;

    PetscCall(VecPoolGet(problem->pool, 1, &product));
    PetscCall(MatMult(problem->A, column->projected.vecs[0], product));
    PetscCall(ProblemNorm(problem, product, &column->projectednorm));
    PetscCall(VecPoolRestore(problem->pool, 1, &product));
    column->bnorm = column->projectednorm;
    problem->ms->otherproducts++;
  }
  for (PetscInt i = 0; i < n; i++) {
    const double bnorm = column->loads.n == 1 ? column->bnorm : results[i].bnorm; /* beside other shifts, one b is measured as it was given */

    results[i] = (ShiftResult){.bnorm = bnorm, .rnorm = bnorm, .estimated = PETSC_TRUE};
  }
  SolveSetTolerances(solve, column, column->bnorm);
  for (Unknown *unknown = column->unknowns; unknown < column->unknowns + n && left; unknown++)
    unknown->apart = (PetscBool)(unknown->singular && (column->loads.n > 1 || difference > NEGLIGIBLE * unknown->tolerance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveSetUpColumns(Solve *solve)
{
  const Request   *request = &solve->request;
  Problem         *problem = &solve->problem;
  Output          *output  = &solve->output;
  const MultiShift ms      = problem->ms;
  const PetscInt   nnoise = ms->errors ? PROBES : 0, ncolumns = request->ncolumns + nnoise;
  const size_t     n         = (size_t)ncolumns * ms->n;
  PetscBool        unshifted = PETSC_FALSE;
  MatNullSpace     left      = NULL;
  Point            f[FAMILY_MAX];

  PetscFunctionBegin;
  if (solve->rule.atol == DEFAULT_ATOL || solve->rule.atol == (PetscReal)1e-50) solve->rule.atol = 0;
  PetscCall(PetscCalloc4(ncolumns, &solve->columns, n, &solve->unknowns, n, &solve->list, nnoise * ms->n, &solve->noiseresults));
  solve->ncolumns = ncolumns;
  solve->n        = request->ncolumns * ms->n;
  for (PetscInt i = 0; i < ms->n; i++) {
    PetscInt k = 1;

    PetscCall(FamilyCoefficients(&problem->family, ms->shifts[i], f));
    while (k < problem->family.n && f[k] == 0) k++;
    if (k == problem->family.n) solve->unknowns[i].singular = unshifted = PETSC_TRUE;
  }
  if (unshifted) PetscCall(FindNullSpaces(problem, &left));
  *output = (Output){.ops = ms->nresidues ? &SumOutput : &SolutionsOutput, .problem = problem};
  if (ms->nprojectors) output->ops = &ProjectionsOutput;
  if (output->ops->begin) PetscCall(output->ops->begin(output));
  PetscCall(PetscCalloc1(n * output->probes.layout.length, &solve->values));
  for (PetscInt k = 0; k < request->ncolumns; k++) {
    Column *column = &solve->columns[k];

    *column = (Column){.number = ms->ncolumns - request->ncolumns + k, .loads = solve->loads, .x = request->x[k]};
    PetscCall(ProblemGetScaled(problem, request->b[k], &column->loads.vecs[0]));
    PetscCall(SetUpColumn(solve, left, column, MultiShiftResults(ms, column->number)));
    PetscCall(output->ops->open(output, column));
  }
  if (nnoise) output->noise = solve->columns + request->ncolumns;
  for (PetscInt p = 0; p < nnoise; p++) {
    output->noise[p] = (Column){.number = -1, .loads = LoadsOfVec(output->probes.loads[p]), .evaluated = PETSC_TRUE};
    PetscCall(SetUpColumn(solve, left, &output->noise[p], solve->noiseresults + p * ms->n));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveResetColumns(Solve *solve)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < solve->ncolumns; k++) {
    Column *column = &solve->columns[k];

    PetscCall(EvaluatorReset(&column->evaluator));
    PetscCall(VecPoolRestore(solve->request.pool, column->projected.n, column->projected.vecs));
    if (column->x) PetscCall(ProblemRestoreScaled(&solve->problem, &column->loads.vecs[0]));
  }
  PetscCall(PetscFree4(solve->columns, solve->unknowns, solve->list, solve->noiseresults));
  PetscCall(PetscFree(solve->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
