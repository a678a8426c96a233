/* The course of one solve: set up, iterate, check, refine, rescue, give the reason. */
#include <ksp/solve/round.h>

static PetscErrorCode SetUp(Solve *solve)
{
  const MultiShift ms     = solve->problem.ms;
  Engine          *engine = solve->request.engine;

  PetscFunctionBegin;
  KSPSetProgress(solve->request.ksp, 0, 0, KSP_CONVERGED_ITERATING);
  PetscCall(KSPGetStoppingRule(solve->request.ksp, &solve->rule));
  solve->testing = solve->rule.custom;
  PetscCall(SolveSetUpProblem(solve));
  ms->current       = SolveGetIterate;
  ms->solve         = solve;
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
    if (unknown->result->bnorm == 0) unknown->result->estimated = (PetscBool)!solve->output.ops->keeps;
    else if (!unknown->aborted) solve->list[n++] = unknown;
  }
  return n;
}

static PetscErrorCode Run(Solve *solve)
{
  Output *output = &solve->output;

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
    PetscCall(output->ops->keeps ? SolveMend(solve, solve->n, solve->list) : SolveRecompute(solve));
  }
  PetscCall(SolveAskLast(solve));
  if (solve->verdict >= 0 && MultiShiftResolvesProjections(solve->problem.ms)) PetscCall(SolveResolveProjections(solve));
  for (Column *column = solve->columns; column < solve->columns + solve->request.ncolumns; column++) {
    PetscCall(SolveUnscale(solve, column));
    PetscCall(output->ops->close(output, column));
  }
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
  PetscCall(VecPoolRestore(solve->request.pool, 2, solve->scratch));
  PetscCall(OutputReset(&solve->output));
  PetscCall(SolveResetColumns(solve));
  PetscCall(SolveResetProblem(solve));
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
