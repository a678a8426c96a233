/* One step of the seed's iteration, for several right-hand sides that share its products and reductions. */
#include <ksp/engines/recurrence/run.h>

/* Breakdowns in close succession, each within a few steps of the last, before a run gives up. */
#define MAX_BREAKDOWNS   6
#define CLOSE_SUCCESSION 3

/* The step that leads away from a breakdown must move well, whatever its residual. */
#define ESCAPE_COSINE 0.5

/* The square of a larger sum overflows. */
#define HUGE_SUM sqrt((double)PETSC_MAX_REAL)

/* The products that the runs have asked for: first those in double precision, then those in single. */
static PetscErrorCode RunsMultiply(Operator *op, PetscInt n, Run *runs[])
{
  PetscFunctionBegin;
  for (int narrow = 0; narrow < 2; narrow++) {
    Product               products[MAX_SIDE_BY_SIDE];
    PetscInt              count  = 0;
    const SingleProducts *single = NULL;

    for (PetscInt k = 0; k < n; k++) {
      if (!runs[k]->product.y || narrow != (runs[k]->single != NULL)) continue;
      single             = runs[k]->single;
      products[count++]  = runs[k]->product;
      runs[k]->product.y = NULL;
    }
    if (count) PetscCall(OperatorApplyColumns(op, single, count, products));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunsReduce(const Operator *op, PetscInt n, Run *runs[])
{
  Wide sums[MAX_SIDE_BY_SIDE * METHOD_MAX_SUMS], *next = sums;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < n; k++)
    for (int i = 0; i < runs[k]->nreduced; i++) *next++ = runs[k]->reduction[i];
  if (next > sums) PetscCall(SpaceReduce(&op->space, (PetscInt)(next - sums), sums));
  next = sums;
  for (PetscInt k = 0; k < n; k++) {
    for (int i = 0; i < runs[k]->nreduced; i++, next++) {
      runs[k]->reduction[i] = *next;
      if (!WideIsFinite(*next)) runs[k]->failure = KSP_DIVERGED_NANORINF;
      else if (WideAbs(*next) > HUGE_SUM) runs[k]->hugenumbers = PETSC_TRUE;
    }
    runs[k]->nreduced = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each run, or each that restarts, goes through the stages until it fails. */
static PetscErrorCode RunsCarryOut(Operator *op, PetscInt n, Run *runs[], PetscBool all, Stage *const stages[])
{
  PetscFunctionBegin;
  for (PetscBool any = PETSC_TRUE; *stages && any; stages++) {
    any = PETSC_FALSE;
    for (PetscInt k = 0; k < n; k++) {
      if (runs[k]->failure || !(all || runs[k]->restart)) continue;
      PetscCall((*stages)(runs[k]));
      any = PETSC_TRUE;
    }
    if (any) PetscCall(RunsMultiply(op, n, runs));
    if (any) PetscCall(RunsReduce(op, n, runs));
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

/* All residuals are multiples of slot 0, so the method can start afresh from it for all shifts at once. */
static PetscErrorCode Normalize(Run *run)
{
  PetscFunctionBegin;
  RunCheck(run, isfinite(run->rnorm), KSP_DIVERGED_NANORINF);
  RunCheck(run, run->rnorm > 0, KSP_DIVERGED_NULL);
  if (run->rnorm != 1) PetscCall(SpaceCombine(&run->space, Slot(run, 0), TERMS({1 / run->rnorm, Slot(run, 0)}), NULL, NULL));
  PetscCall(PetscMemzero(&run->carried, sizeof(run->carried)));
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
  run->failure        = KSP_CONVERGED_ITERATING;
  run->window.weighed = 0;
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
  double scale[MAX_SIDE_BY_SIDE];

  PetscFunctionBegin;
  for (PetscInt k = 0; k < n; k++) scale[k] = runs[k]->restart ? runs[k]->rnorm : 1;
  PetscCall(RunsCarryOut(op, n, runs, PETSC_FALSE, (Stages){Normalize}));
  PetscCall(RunsCarryOut(op, n, runs, PETSC_FALSE, runs[0]->method->start));
  PetscCall(RunsCarryOut(op, n, runs, PETSC_TRUE, runs[0]->method->step));
  for (PetscInt k = 0; k < n; k++) {
    runs[k]->step.first = runs[k]->restart;
    runs[k]->restart    = BeginEscape(runs[k]);
  }
  PetscCall(RunsCarryOut(op, n, runs, PETSC_FALSE, (Stages){RichardsonMultiply, EscapeUpdate, NoteResidualNorm}));
  for (PetscInt k = 0; k < n; k++) {
    Run *run = runs[k];

    if (run->failure == KSP_DIVERGED_NANORINF) PetscCall(InspectLastInput(run));
    if (run->restart) run->step.first = PETSC_TRUE;
    run->step.scale = scale[k];
    run->rnorm      = run->step.rnorm;
    run->steps++;
  }
  if (op->transform.G) PetscCall(RunsCarryOut(op, n, runs, PETSC_TRUE, (Stages){MultiplyByG, RescaleNorms}));
  PetscFunctionReturn(PETSC_SUCCESS);
}
