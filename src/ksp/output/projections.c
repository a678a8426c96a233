/* The output that keeps the numbers W[k]^H x_j, and lets the last column be evaluated for new shifts. */
#include <ksp/output/output.h>

/* The engine's evaluator, with the same check as in the solve. */
typedef struct {
  Evaluator engine;
  ProbedRhs rhs;
  PetscInt  nprojectors, nvalues;
  double    bnorm, tolerance, margin;
} Checked;

static PetscErrorCode Evaluate(void *ctx, Point sigma, PETSC_UNUSED double goal, Point projections[], double *rnorm, KSPConvergedReason *reason)
{
  const Checked *checked = (Checked *)ctx;
  Point         *values;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(checked->nvalues, &values));
  *rnorm  = checked->bnorm;
  *reason = KSP_CONVERGED_RTOL;
  if (checked->engine.evaluate) PetscCall(checked->engine.evaluate(checked->engine.ctx, sigma, checked->tolerance / checked->margin, values, rnorm, reason));
  if (*rnorm <= checked->tolerance) *reason = KSP_CONVERGED_RTOL;
  ProbesJudge(&checked->rhs, sigma, values, checked->tolerance, rnorm, reason);
  PetscCall(PetscArraycpy(projections, values, checked->nprojectors));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(void *ctx)
{
  PetscFunctionBegin;
  PetscCall(EvaluatorReset(&((Checked *)ctx)->engine));
  PetscCall(PetscFree(ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepEvaluator(Output *output, const Column *column)
{
  const MultiShift ms      = output->problem->ms;
  double           loosest = 0;
  Checked         *checked;

  PetscFunctionBegin;
  PetscCall(EvaluatorReset(&ms->evaluator));
  for (PetscInt i = 0; i < ms->n; i++) loosest = fmax(loosest, column->unknowns[i].tolerance);
  /* Where x = 0 is good enough, no engine has run. */
  if (!output->evaluator.evaluate && !(column->bnorm <= loosest)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&checked));
  *checked          = (Checked){.engine      = output->evaluator,
                                .nprojectors = ms->nprojectors,
                                .nvalues     = output->probes.functionals.n,
                                .bnorm       = column->bnorm,
                                .tolerance   = loosest,
                                .margin      = output->margin};
  output->evaluator = (Evaluator){0};
  ms->evaluator     = (Evaluator){Evaluate, Destroy, checked};
  PetscCall(ProbeRhs(&output->probes, column->loads.vecs[0], &checked->rhs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Begin(Output *output)
{
  const MultiShift ms = output->problem->ms;

  output->evaluates = PETSC_TRUE;
  return ProbesSetUp(&output->probes, output->problem, ms->nprojectors, ms->projectors);
}

static PetscErrorCode Open(PETSC_UNUSED Output *output, Column *column)
{
  return VecZeroEntries(column->x);
}

static PetscErrorCode Close(Output *output, Column *column)
{
  const MultiShift ms = output->problem->ms;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < ms->n; i++) PetscCall(PetscArraycpy(MultiShiftProjections(ms, column->number, i), column->unknowns[i].values, ms->nprojectors));
  if (column->number == ms->ncolumns - 1) PetscCall(KeepEvaluator(output, column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const OutputOps ProjectionsOutput = {.separable = PETSC_TRUE, .begin = Begin, .open = Open, .check = OutputCheckByProbes, .close = Close};
