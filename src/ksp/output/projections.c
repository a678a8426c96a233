/*
  The output that keeps the numbers y = w^H x for each projection vector w, and lets the last column be evaluated for new shifts.

  The error of y is z^H r, where T^H z = w, and so at most |z| |r|. Unless |z| has been measured (solve/resolve.c), it is
  taken to be |w| times the largest |v| / |T v| that the probes have seen. They see v = x, and the difference to the solution
  of a neighboring shift. That is a step of inverse iteration from x, and finds the soft modes even if b is rough.
*/
#include <ksp/output/output.h>

/* A new shift gets a neighbor at this relative distance. */
#define NEIGHBOR_STEP 1e-3

/* What is known of one solution. */
typedef struct {
  Point         sigma;
  ShiftResult   result;
  const Point  *values, *neighbors[2]; /* either neighbor may be NULL */
  const double *znorms;                /* NULL, or not positive, where they were not measured */
} Evidence;

static PetscErrorCode EstimateErrors(const ProbeReader *reader, const double wnorms[], const Evidence *evidence, double errors[])
{
  const double bnorm = evidence->result.bnorm, noise = PETSC_MACHINE_EPSILON * bnorm;
  double       rnorm, gain;

  PetscFunctionBegin;
  PetscCall(ProbeReaderResidualNorm(reader, evidence->sigma, evidence->values, &rnorm));
  rnorm = fmax(fmax(rnorm, evidence->result.rnorm), noise);
  /* x solves for b - r. */
  gain = rnorm < bnorm ? ProbedNorm(reader->n, evidence->values + reader->plain) / (bnorm - rnorm) : INFINITY;
  for (int side = 0; side < 2; side++) {
    double seen = 0;

    if (evidence->neighbors[side]) PetscCall(ProbeReaderGain(reader, evidence->sigma, evidence->values, evidence->neighbors[side], noise, &seen));
    gain = fmax(gain, seen);
  }
  for (PetscInt k = 0; k < reader->first; k++) {
    const double znorm = evidence->znorms && evidence->znorms[k] > 0 ? evidence->znorms[k] : gain * wnorms[k];

    /* The probes may underrate a norm. */
    errors[k] = bnorm == 0 || wnorms[k] == 0 ? 0 : PROBE_MARGIN * znorm * rnorm;
    if (!PointIsFinite(evidence->values[k])) errors[k] = INFINITY;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputEstimateErrors(Output *output, const Unknown *unknown, double errors[])
{
  Evidence evidence = {.sigma = unknown->sigma, .result = *unknown->result, .values = unknown->values};

  PetscFunctionBegin;
  if (unknown->index > 0) evidence.neighbors[0] = unknown[-1].values;
  if (unknown->index < output->problem->ms->n - 1) evidence.neighbors[1] = unknown[1].values;
  if (output->znorms) evidence.znorms = output->znorms + (size_t)unknown->index * output->probes.first;
  PetscCall(OutputPrepareReader(output, unknown->loads));
  PetscCall(EstimateErrors(&output->reader, output->wnorms, &evidence, errors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The engine's evaluator, with the same checks as in the solve. */
typedef struct {
  Evaluator   engine;
  ProbeReader reader;
  Wide       *R; /* of the loads */
  double     *wnorms;
  Point      *values; /* room for a shift and its neighbor */
  PetscInt    nvalues;
  double      rtol, atol, margin;
} Checked;

static PetscErrorCode EvaluateValues(const Checked *checked, Point sigma, Point values[], ShiftResult *result)
{
  const ProbeReader *reader = &checked->reader;
  double             bnorm, tolerance, probed;

  PetscFunctionBegin;
  PetscCall(LoadsNorm(&reader->loads, checked->R, sigma, &bnorm));
  PetscCall(PetscArrayzero(values, checked->nvalues));
  tolerance = fmax(checked->rtol * bnorm, checked->atol);
  *result   = (ShiftResult){.bnorm = bnorm, .rnorm = bnorm, .reason = KSP_DIVERGED_ITS};
  if (checked->engine.evaluate && bnorm > 0)
    PetscCall(checked->engine.evaluate(checked->engine.ctx, sigma, tolerance / checked->margin, values, &result->rnorm, &result->reason));
  if (result->rnorm <= tolerance) result->reason = KSP_CONVERGED_RTOL;
  PetscCall(ProbeReaderResidualNorm(reader, sigma, values, &probed));
  if (bnorm > 0) ProbesJudge(probed, tolerance, &result->rnorm, &result->reason);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Evaluate(void *ctx, Point sigma, Point projections[], double errors[], ShiftResult *result)
{
  const Checked *checked  = (Checked *)ctx;
  Point         *neighbor = checked->values + checked->nvalues;
  ShiftResult    unused;

  PetscFunctionBegin;
  PetscCall(EvaluateValues(checked, sigma, checked->values, result));
  PetscCall(PetscArraycpy(projections, checked->values, checked->reader.first));
  if (!errors) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EvaluateValues(checked, (1 + NEIGHBOR_STEP) * sigma, neighbor, &unused));
  PetscCall(EstimateErrors(&checked->reader, checked->wnorms,
                           &(Evidence){.sigma = sigma, .result = *result, .values = checked->values, .neighbors = {neighbor}}, errors));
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
  PetscCall(PetscMalloc3(loads->n * loads->n, &checked->R, ms->nprojectors, &checked->wnorms, 2 * checked->nvalues, &checked->values));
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
