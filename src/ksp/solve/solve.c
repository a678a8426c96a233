/* The course of one solve: set up, iterate, check, refine, rescue, give the reason. */
#include <ksp/solve/round.h>

/* Scaling A to D A D turns sigma into sigma D^2. */
static PetscErrorCode ApplyScaledIdentity(void *ctx, PETSC_UNUSED PetscBool transpose, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(y, (Vec)ctx, x));
  PetscCall(VecPointwiseMult(y, (Vec)ctx, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With that option PETSc puts the transpose in the place of A, and knows nothing of M. */
static PetscErrorCode CheckExplicitTranspose(const Problem *problem)
{
  PetscBool symmetric, hermitian;

  PetscFunctionBegin;
  if (!problem->ms->M || problem->A != problem->ksp->transpose.AT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatJudgeSymmetry(problem->ms->M, problem->ms->model, &symmetric, &hermitian));
  PetscCheck(symmetric, problem->space.comm, PETSC_ERR_SUP, "-ksp_use_explicittranspose would transpose A but not the mass matrix: leave it out");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpProblem(Solve *solve)
{
  const Request *request = &solve->request;
  Problem       *problem = &solve->problem;
  const Vec      scaling = ShiftKSPDiagonalScaling(request->ksp);
  MultiShift     ms      = problem->ms;
  Ellipse        region;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(request->ksp, &problem->A, &problem->P));
  PetscCheck(request->engine->ops->families || !MultiShiftHasFamily(ms), PetscObjectComm((PetscObject)ms), PETSC_ERR_SUP,
             "This KSP type solves (A + sigma M) x = b only. With terms or loads use -ksp_type rbm");
  PetscCall(MultiShiftBeginSolve(ms, problem->A, request->x[0], request->ncolumns, request->continued));
  PetscCall(VecPoolSetUp(request->pool, request->x[0]));
  PetscCall(SpaceInit(&problem->space, request->x[0]));
  ms->model   = request->x[0];
  ms->current = SolveGetIterate;
  ms->solve   = solve;
  PetscCall(CheckExplicitTranspose(problem));
  if (scaling) PetscCall(MatCreateFromFunction(problem->A, ApplyScaledIdentity, scaling, &problem->M));
  else PetscCall(PetscObjectReference((PetscObject)(problem->M = ms->M)));
  problem->family = scaling ? FamilyOfPencil(problem->A, problem->M) : MultiShiftFamily(ms, problem->A);
  if (ms->spectrum.eps && !ms->M) PetscCall(MultiShiftGetRegion(ms, problem->A, &region));
  PetscCall(MultiShiftSetUpDeflation(ms, problem->A, ms->model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(Solve *solve)
{
  const KSP ksp    = solve->request.ksp;
  Engine   *engine = solve->request.engine;

  PetscFunctionBegin;
  ksp->its       = 0;
  ksp->reason    = KSP_CONVERGED_ITERATING;
  solve->custom  = (PetscBool)(ksp->converged != KSPConvergedDefault || ksp->normtype == KSP_NORM_NONE);
  solve->testing = solve->custom;
  PetscCall(SetUpProblem(solve));
  solve->engines[0] = PETSC_TRUE;
  if (engine->ops->begin) PetscCall(engine->ops->begin(engine, &solve->problem));
  PetscCall(SolveSetUpColumns(solve));
  PetscCall(OutputSetUp(&solve->output, &solve->problem, solve->request.ncolumns, solve->columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the unknowns that can be checked. Where b is 0, x = 0 is exact. */
static PetscInt ListCheckable(Solve *solve)
{
  PetscInt n = 0;

  for (Unknown *unknown = solve->unknowns; unknown < solve->unknowns + solve->n; unknown++) {
    if (unknown->bnorm == 0) unknown->result->estimated = (PetscBool)!solve->output.ops->keeps;
    else if (!unknown->aborted) solve->list[n++] = unknown;
  }
  return n;
}

/* What follows the check, for unknowns that have a vector. */
static PetscErrorCode Mend(Solve *solve, PetscInt n, Unknown *const unknowns[])
{
  const MultiShift ms = solve->problem.ms;

  PetscFunctionBegin;
  if (ms->verify) PetscCall(SolveRefine(solve, solve->request.engine, n, unknowns));
  if (ms->rescue) PetscCall(SolveRescue(solve, n, unknowns));
  else if (ms->verify) PetscCall(SolveAlone(solve, n, unknowns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Solve *solve)
{
  const PetscInt ncolumns = solve->request.ncolumns;
  Output        *output   = &solve->output;

  PetscFunctionBegin;
  PetscCall(SetUp(solve));
  PetscCall(SolveFirstPass(solve));
  PetscCall(SolveSettleVerdict(solve));
  PetscCall(SolveRemoveNullSpace(solve));
  if (solve->problem.ms->verify) {
    const PetscInt n = ListCheckable(solve);

    PetscCall(output->ops->check(output, n, solve->list));
    PetscCall(SolveAskAgain(solve, n, solve->list));
  }
  /* A convergence test that has ended the solve as failed is not overruled. */
  if (solve->verdict >= 0) {
    for (PetscInt j = 0; j < solve->n; j++) solve->list[j] = &solve->unknowns[j];
    if (output->ops->keeps) PetscCall(Mend(solve, solve->n, solve->list));
    else
      for (PetscInt k = 0; k < ncolumns; k++) PetscCall(SolveRecompute(solve, &solve->columns[k], Mend));
  }
  PetscCall(SolveAskLast(solve));
  for (PetscInt k = 0; k < ncolumns; k++) PetscCall(output->ops->close(output, &solve->columns[k]));
  PetscCall(SolveConclude(solve));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TearDown(Solve *solve)
{
  Engine *const    engines[] = {solve->request.engine, solve->request.rescuer};
  const MultiShift ms        = solve->problem.ms;

  PetscFunctionBegin;
  ms->current = NULL;
  for (int k = 1; k >= 0; k--)
    if (solve->engines[k] && engines[k]->ops->end) PetscCall(engines[k]->ops->end(engines[k], &solve->problem));
  ms->model = NULL;
  PetscCall(VecPoolRestore(solve->request.pool, 2, solve->scratch));
  PetscCall(OutputReset(&solve->output));
  PetscCall(SolveResetColumns(solve));
  PetscCall(MatDestroy(&solve->problem.M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveRequest(const Request *request)
{
  Solve          solve = {.request = *request};
  MultiShift     ms;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(KSPGetMultiShift(request->ksp, &ms));
  PetscCheck(!ms->current, PetscObjectComm((PetscObject)ms), PETSC_ERR_ARG_WRONGSTATE, "The MultiShift is in use by a solve that has not ended");
  solve.problem = (Problem){.ksp = request->ksp, .ms = ms, .transpose = request->transpose, .pool = request->pool, .report = SolveReportIteration};
  /* The same objects must serve after an error. */
  ierr = Run(&solve);
  PetscCall(TearDown(&solve));
  if (ierr) PetscCall(MultiShiftClearResults(ms));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
