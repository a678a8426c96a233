/* One step of the seed's iteration, for several right-hand sides that share its products and reductions. */
#include <ksp/engines/recurrence/run.h>

/* Breakdowns in close succession, each within a few steps of the last, before a run gives up. */
#define MAX_BREAKDOWNS   6
#define CLOSE_SUCCESSION 3

/* The step that leads away from a breakdown must move well, whatever its residual. */
#define ESCAPE_COSINE 0.5

/* The square of a larger sum overflows. */
#define HUGE_SUM sqrt((double)PETSC_MAX_REAL)

/* Some of the runs. */
typedef struct {
  PetscInt n;
  Run     *runs[MAX_SIDE_BY_SIDE];
} Runs;

static PetscErrorCode Multiply(Operator *op, const Runs *some)
{
  Product               wide[MAX_SIDE_BY_SIDE], narrow[MAX_SIDE_BY_SIDE];
  PetscInt              nwide = 0, nnarrow = 0;
  const SingleProducts *single = NULL;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < some->n; k++) {
    Run *run = some->runs[k];

    if (!run->product.y) continue;
    if (run->single) {
      single            = run->single;
      narrow[nnarrow++] = run->product;
    } else wide[nwide++] = run->product;
    run->product.y = NULL;
  }
  if (nwide) PetscCall(OperatorApplyColumns(op, nwide, wide));
  if (single) PetscCall(OperatorCallColumns(op, single->mult, nnarrow, narrow));
  op->ms->singleproducts += nnarrow;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void TakeSums(Run *run, const Wide sums[])
{
  PetscBool huge = PETSC_FALSE;

  for (int i = 0; i < run->nreduced; i++) {
    run->reduction[i] = sums[i];
    if (!WideIsFinite(sums[i])) run->failure = KSP_DIVERGED_NANORINF;
    else if (WideAbs(sums[i]) > HUGE_SUM) huge = PETSC_TRUE;
  }
  if (huge) run->hugenumbers = PETSC_TRUE;
  run->nreduced = 0;
}

static PetscErrorCode Reduce(const Operator *op, const Runs *some)
{
  Wide     sums[MAX_SIDE_BY_SIDE * METHOD_MAX_SUMS];
  PetscInt n = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < some->n; k++)
    for (int i = 0; i < some->runs[k]->nreduced; i++) sums[n++] = some->runs[k]->reduction[i];
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpaceReduce(&op->space, n, sums));
  for (PetscInt k = 0, at = 0; k < some->n; k++) {
    const int count = some->runs[k]->nreduced;

    TakeSums(some->runs[k], sums + at);
    at += count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A direction can grow along a null vector, where no sum sees it. */
static PetscErrorCode InspectLastInput(Run *run)
{
  Wide sums[2];

  PetscFunctionBegin;
  if (!run->product.x) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpaceCombine(&run->space, run->product.x, 0, NULL, NULL, sums));
  PetscCall(SpaceReduce(&run->space, 2, sums));
  if (!(WideAbs(sums[1]) < HUGE_SUM)) run->hugenumbers = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each run goes through the stages until it fails. */
static PetscErrorCode CarryOut(Operator *op, const Runs *some, Stage *const stages[])
{
  PetscFunctionBegin;
  for (; *stages && some->n; stages++) {
    for (PetscInt k = 0; k < some->n; k++)
      if (!some->runs[k]->failure) PetscCall((*stages)(some->runs[k]));
    PetscCall(Multiply(op, some));
    PetscCall(Reduce(op, some));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All residuals are multiples of slot 0, so the method can start afresh from it for all shifts at once. */
static PetscErrorCode Normalize(Run *run)
{
  PetscFunctionBegin;
  RunCheck(run, isfinite(run->rnorm), KSP_DIVERGED_NANORINF);
  RunCheck(run, run->rnorm > 0, KSP_DIVERGED_NULL);
  if (run->rnorm != 1) PetscCall(SpaceCombine(&run->space, Slot(run, 0), TERMS({1 / run->rnorm, Slot(run, 0)}), NULL, NULL));
  run->rnorm     = 1;
  run->steps     = 0;
  run->asymmetry = 0;
  RunChooseSeed(run, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a breakdown, a Richardson step leads to a new residual to restart from. Returns whether that is worth trying. */
static PetscBool BeginEscape(Run *run)
{
  if (run->failure != KSP_DIVERGED_BREAKDOWN && run->failure != KSP_DIVERGED_BREAKDOWN_BICG) return PETSC_FALSE;
  run->breakdowns = run->steps < CLOSE_SUCCESSION ? run->breakdowns + 1 : 1;
  if (run->breakdowns > MAX_BREAKDOWNS || run->method->flexible) return PETSC_FALSE;
  run->failure = KSP_CONVERGED_ITERATING;
  WindowForgetTwins(&run->window);
  return PETSC_TRUE;
}

static PetscErrorCode EscapeUpdate(Run *run)
{
  PetscFunctionBegin;
  PetscCall(PetscInfo(run->problem->ksp, "Breakdown after %d steps: restarting\n", run->steps));
  PetscCall(RichardsonUpdate(run, 1, ESCAPE_COSINE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the form from the left, the user's residual is G r. These two stages turn the step's norms into its norms. */
static PetscErrorCode MultiplyByG(Run *run)
{
  const Operator *op = run->op;

  PetscFunctionBegin;
  if (run->step.rnorm == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatApply(op->transform.G, op->transpose, PETSC_FALSE, Slot(run, run->step.nvecs), op->work));
  PetscCall(RunCombine(run, op->work, 0, NULL, NULL, run->sums));
  RunReduce(run, 2, run->sums);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RescaleNorms(Run *run)
{
  if (run->step.rnorm == 0) return PETSC_SUCCESS;
  run->step.halfnorm *= Root(run->sums[1]) / run->step.rnorm;
  return NoteResidualNorm(run);
}

PetscErrorCode RunsTakeStep(Operator *op, PetscInt n, Run *runs[])
{
  const Method *method = runs[0]->method;
  Runs          all, starting, escaping;
  double        scale[MAX_SIDE_BY_SIDE];

  PetscFunctionBegin;
  all.n = starting.n = escaping.n = 0;
  for (PetscInt k = 0; k < n; k++) {
    all.runs[all.n++] = runs[k];
    if (runs[k]->restart) starting.runs[starting.n++] = runs[k];
    scale[k] = runs[k]->restart ? runs[k]->rnorm : 1;
  }
  PetscCall(CarryOut(op, &starting, (Stages){Normalize}));
  PetscCall(CarryOut(op, &starting, method->start));
  PetscCall(CarryOut(op, &all, method->step));
  for (PetscInt k = 0; k < n; k++) {
    runs[k]->step.first = runs[k]->restart;
    runs[k]->restart    = BeginEscape(runs[k]);
    if (runs[k]->restart) escaping.runs[escaping.n++] = runs[k];
  }
  PetscCall(CarryOut(op, &escaping, (Stages){RichardsonMultiply, EscapeUpdate, NoteResidualNorm}));
  for (PetscInt k = 0; k < n; k++) {
    Run *run = runs[k];

    if (run->failure == KSP_DIVERGED_NANORINF) PetscCall(InspectLastInput(run));
    if (run->restart) run->step.first = PETSC_TRUE;
    run->step.scale = scale[k];
    run->rnorm      = run->step.rnorm;
    run->steps++;
  }
  if (op->transform.G) PetscCall(CarryOut(op, &all, (Stages){MultiplyByG, RescaleNorms}));
  PetscFunctionReturn(PETSC_SUCCESS);
}
