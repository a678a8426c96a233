/*
  The output that keeps the numbers y = w^H x for each projection vector w, and lets the last column be evaluated for new shifts.

  The error of y is z^H r, where T^H z = w, and so at most |z| |r|. Unless |z| has been measured (solve/resolve.c), it is
  taken to be |w| |x| / |b|: the inverse is supposed to magnify w as it does b.
*/
#include <ksp/output/output.h>

/* errors[k] for the values of a solution with this residual norm, which the probes may correct. measured holds each |z|, or is NULL. */
static PetscErrorCode EstimateErrors(const ProbeReader *reader, const double wnorms[], const double measured[], Point sigma, const Point values[],
                                     ShiftResult result, double errors[])
{
  double rnorm, gain;

  PetscFunctionBegin;
  PetscCall(ProbeReaderResidualNorm(reader, sigma, values, &rnorm));
  rnorm = fmax(fmax(rnorm, result.rnorm), PETSC_MACHINE_EPSILON * result.bnorm);
  /* x solves for b - r, and the probes may underrate it. */
  gain = rnorm < result.bnorm ? PROBE_MARGIN * ProbedNorm(reader->n, values + reader->plain) / (result.bnorm - rnorm) : INFINITY;
  for (PetscInt k = 0; k < reader->first; k++) {
    errors[k] = result.bnorm == 0 || wnorms[k] == 0 ? 0 : rnorm * fmax(gain * wnorms[k], measured ? measured[k] : 0);
    if (!PointIsFinite(values[k])) errors[k] = INFINITY;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputEstimateErrors(Output *output, const Unknown *unknown, double errors[])
{
  const double *measured = output->znorms ? output->znorms + (size_t)unknown->index * output->probes.first : NULL;

  PetscFunctionBegin;
  PetscCall(OutputPrepareReader(output, unknown->loads));
  PetscCall(EstimateErrors(&output->reader, output->wnorms, measured, unknown->sigma, unknown->values, *unknown->result, errors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The engine's evaluator, with the same checks as in the solve. */
typedef struct {
  Evaluator   engine;
  ProbeReader reader;
  Wide       *R; /* of the loads */
  double     *wnorms;
  Point      *values;
  PetscInt    nvalues;
  double      rtol, atol, margin;
} Checked;

static PetscErrorCode Evaluate(void *ctx, Point sigma, Point projections[], double errors[], ShiftResult *result)
{
  const Checked     *checked = (Checked *)ctx;
  const ProbeReader *reader  = &checked->reader;
  Point             *values  = checked->values;
  double             bnorm, tolerance, probed;

  PetscFunctionBegin;
  PetscCall(LoadsNorm(&reader->loads, checked->R, sigma, &bnorm));
  PetscCall(PetscArrayzero(values, checked->nvalues));
  tolerance = fmax(checked->rtol * bnorm, checked->atol);
  *result   = (ShiftResult){.bnorm = bnorm, .rnorm = bnorm, .reason = KSP_DIVERGED_ITS};
  if (checked->engine.evaluate && bnorm > 0)
    PetscCall(checked->engine.evaluate(checked->engine.ctx, sigma, tolerance / checked->margin, values, &result->rnorm, &result->reason));
  if (result->rnorm <= tolerance) result->reason = KSP_CONVERGED_RTOL;
  PetscCall(PetscArraycpy(projections, values, reader->first));
  if (!reader->n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProbeReaderResidualNorm(reader, sigma, values, &probed));
  if (bnorm > 0) ProbesJudge(probed, tolerance, &result->rnorm, &result->reason);
  PetscCall(EstimateErrors(reader, checked->wnorms, NULL, sigma, values, *result, errors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(void *ctx)
{
  Checked *checked = (Checked *)ctx;

  PetscFunctionBegin;
  PetscCall(EvaluatorReset(&checked->engine));
  PetscCall(PetscFree3(checked->R, checked->wnorms, checked->values));
  PetscCall(PetscFree(checked));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepEvaluator(Output *output, const Column *column)
{
  Problem         *problem = output->problem;
  const MultiShift ms      = problem->ms;
  const Loads     *loads   = &column->loads;
  Checked         *checked;

  PetscFunctionBegin;
  PetscCall(ResponseReset(&ms->response));
  /* Where x = 0 is good enough, no engine has run. */
  if (!output->evaluator.evaluate && !(column->bnorm <= fmax(column->rtol * column->bnorm, column->atol))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&checked));
  *checked =
      (Checked){.engine = output->evaluator, .nvalues = output->probes.functionals.n, .rtol = column->rtol, .atol = column->atol, .margin = output->margin};
  output->evaluator = (Evaluator){0};
  ms->response      = (Response){Evaluate, Destroy, checked};
  PetscCall(PetscMalloc3(loads->n * loads->n, &checked->R, ms->nprojectors, &checked->wnorms, checked->nvalues, &checked->values));
  PetscCall(PetscArraycpy(checked->wnorms, output->wnorms, ms->nprojectors));
  PetscCall(LoadsFactor(loads, &problem->space, problem->pool, checked->R));
  PetscCall(ProbeReaderSetUp(&checked->reader, &output->probes, loads));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Begin(Output *output)
{
  Problem         *problem = output->problem;
  const MultiShift ms      = problem->ms;

  PetscFunctionBegin;
  output->evaluates = PETSC_TRUE;
  PetscCall(ProbesSetUp(&output->probes, problem, ms->nprojectors, ms->projectors, PETSC_TRUE));
  PetscCall(PetscCalloc1(ms->nprojectors, &output->wnorms));
  for (PetscInt k = 0; k < ms->nprojectors && ms->verify; k++) PetscCall(ProblemNorm(problem, output->probes.vecs[k], &output->wnorms[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Open(PETSC_UNUSED Output *output, Column *column)
{
  return VecZeroEntries(column->x);
}

static PetscErrorCode Close(Output *output, Column *column)
{
  const MultiShift ms = output->problem->ms;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < ms->n; i++) {
    const size_t first = MultiShiftFirstProjection(ms, column->number, i);

    PetscCall(PetscArraycpy(ms->projections + first, column->unknowns[i].values, ms->nprojectors));
    if (ms->errors) PetscCall(OutputEstimateErrors(output, &column->unknowns[i], ms->errors + first));
  }
  if (column->number == ms->ncolumns - 1) PetscCall(KeepEvaluator(output, column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const OutputOps ProjectionsOutput = {.separable = PETSC_TRUE, .begin = Begin, .open = Open, .check = OutputCheckByProbes, .close = Close};
