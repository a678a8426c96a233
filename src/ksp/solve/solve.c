/* The course of one solve: set up, iterate, check, try again, give the reason. */
#include <ksp/solve/solve.h>

static PetscErrorCode SetUp(Solve *solve)
{
  const MultiShift ms = solve->problem.ms;

  PetscFunctionBegin;
  KSPSetProgress(solve->request.ksp, 0, 0, KSP_CONVERGED_ITERATING);
  PetscCall(KSPGetStoppingRule(solve->request.ksp, &solve->rule));
  solve->testing = solve->rule.custom;
  PetscCall(SolveSetUpProblem(solve));
  ms->current = SolveGetIterate;
  ms->solve   = solve;
  PetscCall(SolveBeginEngine(solve, solve->request.engine));
  PetscCall(SolveSetUpColumns(solve));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes stock of the first round, and lists the unknowns that can be checked. */
static PetscErrorCode ListCheckable(Solve *solve, PetscInt *n)
{
  const MultiShift ms = solve->problem.ms;

  PetscFunctionBegin;
  solve->testing = PETSC_FALSE;
  for (Unknown *unknown = solve->unknowns; unknown < solve->unknowns + solve->n; unknown++) {
    const Column *column = unknown->column;

    /* NaN from b or the operator spoils the whole column. An engine with a solve for each shift may lose a single one to its PC. */
    if (unknown->result->reason != KSP_DIVERGED_NANORINF || unknown->aborted || (solve->request.engine->ops->anypc && isfinite(column->bnorm))) continue;
    for (PetscInt i = 0; i < ms->n; i++) column->unknowns[i].aborted = PETSC_TRUE;
  }
  *n = 0;
  for (Unknown *unknown = solve->unknowns; unknown < solve->unknowns + solve->n; unknown++) {
    ShiftResult *result = unknown->result;

    if (unknown->aborted) result->reason = KSP_DIVERGED_NANORINF;
    /* The user's test has had its say. From here on the norm that it accepted is the tolerance. */
    if (!result->reason) result->reason = solve->verdict;
    if (solve->verdict > 0 && (!ms->nrtol || unknown->tolerance < solve->accepted)) unknown->tolerance = solve->accepted;
    if (!ms->verify) continue;
    if (result->bnorm == 0) result->estimated = (PetscBool)!solve->output.ops->keeps; /* x = 0 is exact */
    else if (!unknown->aborted) solve->list[(*n)++] = unknown;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Solve *solve)
{
  const MultiShift ms     = solve->problem.ms;
  Output          *output = &solve->output;
  PetscInt         n;

  PetscFunctionBegin;
  PetscCall(SetUp(solve));
  PetscCall(SolveFirstPass(solve));
  PetscCall(ListCheckable(solve, &n));
  PetscCall(output->ops->check(output, n, solve->list));
  PetscCall(SolveAskAgain(solve, n, solve->list));
  for (PetscInt j = 0; j < solve->n; j++) solve->list[j] = &solve->unknowns[j];
  /* A convergence test that has ended the solve as failed is not overruled. */
  if (solve->verdict >= 0) PetscCall(SolveRetry(solve, solve->n, solve->list));
  PetscCall(SolveAskLast(solve));
  if (solve->verdict >= 0 && ms->errors) PetscCall(SolveBoundErrors(solve));
  for (Column *column = solve->columns; column < solve->columns + solve->request.ncolumns; column++) {
    for (PetscInt i = 0; i < ms->nkept && solve->problem.D; i++) {
      const SplitVec x = MultiShiftKept(ms, column->number)[i];

      PetscCall(VecPointwiseMult(x.re, x.re, solve->problem.D));
      if (x.im) PetscCall(VecPointwiseMult(x.im, x.im, solve->problem.D));
    }
    PetscCall(output->ops->close(output, column));
  }
  PetscCall(SolveConclude(solve));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TearDown(Solve *solve)
{
  Engine *const engines[] = {solve->request.engine, solve->request.rescuer};
  Problem      *problem   = &solve->problem;

  PetscFunctionBegin;
  problem->ms->current = NULL;
  for (int k = 1; k >= 0; k--)
    if (solve->begun[k] && engines[k]->ops->end) PetscCall(engines[k]->ops->end(engines[k], problem));
  problem->ms->model = NULL;
  PetscCall(SolveResetColumns(solve));
  PetscCall(ProbesReset(&solve->output.probes));
  PetscCall(PetscFree(solve->output.data));
  PetscCall(VecPoolRestore(problem->pool, 2, solve->scratch));
  for (PetscInt l = 1; l < solve->loads.n; l++) PetscCall(ProblemRestoreScaled(problem, &solve->loads.vecs[l]));
  PetscCall(MatDestroy(&solve->scaledidentity));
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
