/*
  The output that keeps the numbers y = w^H x for each projection vector w, and lets the last column be evaluated for new shifts.

  The error of y is z^H r, where T^H z = w, and so at most |z| |r|. For noise u with entries of mean square 1, the number
  w^H T^-1 u = z^H u has the mean square |z|^2 [1]. So rough solves with a few such right-hand sides measure |z| for every w,
  with no transpose, and whether or not b excites the modes that w sees.

  [1] C. S. Kenney and A. J. Laub, "Small-sample statistical condition estimates for general matrix functions",
      SIAM J. Sci. Comput. 15 (1994), 36-61.
*/
#include <ksp/output/output.h>

/* The probes take |z| for this many times less than it is twice in 10,000 times. */
#define ERROR_MARGIN 10

/* What a solve leaves behind for new shifts. */
typedef struct {
  Evaluator   evaluators[1 + PROBES]; /* for b, and then for the noise */
  ProbeReader reader;
  Wide       *R; /* of the loads */
  double      rtol, atol;
  Point      *values; /* room for each evaluator */
} Saved;

PetscErrorCode UnknownsProbe(Output *output, PetscInt n, Unknown *const unknowns[])
{
  ProbeReader reader;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < n; j++) {
    if (!j || unknowns[j]->loads != unknowns[j - 1]->loads) PetscCall(ProbeReaderSetUp(&reader, &output->probes, unknowns[j]->loads));
    PetscCall(ProbeReaderCheck(&reader, unknowns[j]->sigma, unknowns[j]->values, unknowns[j]->tolerance, unknowns[j]->result, &unknowns[j]->probed));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where a rough solve has failed, as with a singular matrix, there is no bound. */
static void BoundErrors(PetscInt n, const Unknown *unknown, const Unknown noise[PROBES], double errors[])
{
  const double bnorm = unknown->result->bnorm, rnorm = fmax(fmax(unknown->probed, unknown->result->rnorm), PETSC_MACHINE_EPSILON * bnorm);

  for (PetscInt k = 0; k < n; k++) {
    Point samples[PROBES];

    for (int p = 0; p < PROBES; p++) samples[p] = noise[p].result->reason > 0 ? noise[p].values[k] : INFINITY;
    errors[k] = bnorm == 0 ? 0 : ERROR_MARGIN * ProbedNorm(PROBES, samples) * rnorm;
    if (!PointIsFinite(unknown->values[k]) || isnan(errors[k])) errors[k] = INFINITY;
  }
}

const double *UnknownBoundErrors(const Output *output, const Unknown *unknown)
{
  const MultiShift ms     = output->problem->ms;
  double          *errors = ms->errors + MultiShiftFirstProjection(ms, unknown->column->number, unknown->index);
  Unknown          noise[PROBES];

  for (int p = 0; p < PROBES; p++) noise[p] = output->noise[p].unknowns[unknown->index];
  BoundErrors(ms->nprojectors, unknown, noise, errors);
  return errors;
}

/* With the same checks as in the solve. */
static PetscErrorCode Evaluate(void *ctx, Point sigma, Point projections[], double errors[], ShiftResult *result)
{
  const Saved      *saved         = (Saved *)ctx;
  const Evaluator  *engine        = saved->evaluators;
  const ProbeLayout layout        = saved->reader.layout;
  Unknown           unknown       = {.result = result, .values = saved->values}, noise[PROBES];
  ShiftResult       rough[PROBES] = {{0}};
  double            bnorm;

  PetscFunctionBegin;
  PetscCall(LoadsNorm(&saved->reader.loads, saved->R, sigma, &bnorm));
  const double tolerance = fmax(saved->rtol * bnorm, saved->atol);

  PetscCall(PetscArrayzero(saved->values, (1 + PROBES) * layout.length));
  *result = (ShiftResult){.bnorm = bnorm, .rnorm = bnorm, .reason = KSP_DIVERGED_ITS};
  if (engine->evaluate && bnorm > 0)
    PetscCall(engine->evaluate(engine->ctx, sigma, ProbesGoal(layout, tolerance), unknown.values, &result->rnorm, &result->reason));
  if (result->rnorm <= tolerance) result->reason = KSP_CONVERGED_RTOL;
  if (bnorm > 0) PetscCall(ProbeReaderCheck(&saved->reader, sigma, unknown.values, tolerance, result, &unknown.probed));
  PetscCall(PetscArraycpy(projections, unknown.values, layout.first));
  if (!errors) PetscFunctionReturn(PETSC_SUCCESS);
  for (int p = 0; p < PROBES; p++) {
    engine   = &saved->evaluators[1 + p];
    noise[p] = (Unknown){.result = &rough[p], .values = saved->values + (1 + p) * layout.length};
    if (engine->evaluate) PetscCall(engine->evaluate(engine->ctx, sigma, PROBE_ROUGH, noise[p].values, &rough[p].rnorm, &rough[p].reason));
  }
  BoundErrors(layout.first, &unknown, noise, errors);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(void *ctx)
{
  Saved *saved = (Saved *)ctx;

  PetscFunctionBegin;
  for (int p = 0; p <= PROBES; p++) PetscCall(EvaluatorReset(&saved->evaluators[p]));
  PetscCall(PetscFree2(saved->R, saved->values));
  PetscCall(PetscFree(saved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Save(Output *output, Column *column)
{
  Problem         *problem = output->problem;
  const MultiShift ms      = problem->ms;
  const Loads     *loads   = &column->loads;
  Saved           *saved;

  PetscFunctionBegin;
  PetscCall(ResponseReset(&ms->response));
  /* Where x = 0 is good enough, no engine has run. */
  if (!column->evaluator.evaluate && !(column->bnorm <= fmax(column->rtol * column->bnorm, column->atol))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&saved));
  *saved       = (Saved){.rtol = column->rtol, .atol = column->atol};
  ms->response = (Response){Evaluate, Destroy, saved};
  for (int p = 0; p <= (output->noise ? PROBES : 0); p++) {
    Column *source = p ? &output->noise[p - 1] : column;

    saved->evaluators[p] = source->evaluator;
    source->evaluator    = (Evaluator){0};
  }
  PetscCall(PetscMalloc2(loads->n * loads->n, &saved->R, (1 + PROBES) * output->probes.layout.length, &saved->values));
  PetscCall(LoadsFactor(loads, &problem->space, problem->pool, saved->R));
  PetscCall(ProbeReaderSetUp(&saved->reader, &output->probes, loads));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Begin(Output *output)
{
  return ProbesSetUp(&output->probes, output->problem, output->problem->ms->nprojectors, output->problem->ms->projectors, PETSC_FALSE);
}

static PetscErrorCode Open(Output *output, Column *column)
{
  column->evaluated = (PetscBool)(column->number == output->problem->ms->ncolumns - 1);
  return VecZeroEntries(column->x);
}

static PetscErrorCode Close(Output *output, Column *column)
{
  const MultiShift ms = output->problem->ms;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < ms->n; i++) {
    PetscCall(PetscArraycpy(ms->projections + MultiShiftFirstProjection(ms, column->number, i), column->unknowns[i].values, ms->nprojectors));
    if (ms->errors) (void)UnknownBoundErrors(output, &column->unknowns[i]);
  }
  if (column->evaluated) PetscCall(Save(output, column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const OutputOps ProjectionsOutput = {.separable = PETSC_TRUE, .begin = Begin, .open = Open, .check = UnknownsProbe, .close = Close};
