/* Pieces that several methods share. */
#include <ksp/engines/recurrence/method.h>

/* Two such coefficients make a vector whose square norm overflows. */
#define HUGE_COEFFICIENT sqrt(sqrt((double)PETSC_MAX_REAL))

PetscErrorCode RunCombine(Run *run, Vec y, int n, const Term terms[], Vec w, Wide sums[2])
{
  for (int k = 0; k < n; k++)
    if (!(WideAbs(terms[k].a) < HUGE_COEFFICIENT)) run->hugenumbers = PETSC_TRUE;
  return SpaceCombine(&run->space, y, n, terms, w, sums);
}

PetscErrorCode RunMultiply(Run *run, Wide shift, Vec x, Vec u, Vec y, Vec w, Wide sums[2])
{
  Window *window = &run->window;

  PetscFunctionBegin;
  if (!u && run->op->transform.W) {
    u = run->weighed;
    for (int i = 0; window->twins && i < run->method->stride; i++) {
      if (Slot(run, i) != x) continue;
      u = window->twins[WindowPosition(window, i)];
      window->weighed |= 1U << i;
    }
    PetscCall(OperatorWeigh(run->op, x, u));
  }
  run->product = (Product){.shift = shift, .x = x, .u = u ? u : x, .y = y, .w = w, .sums = sums};
  if (sums) RunReduce(run, 2, sums);
  PetscFunctionReturn(PETSC_SUCCESS);
}

Wide MinimalResidual(const Wide sums[2], double rnorm, double least)
{
  const double tnorm = Root(sums[1]), size = WideAbs(sums[0]);

  if (tnorm == 0) return 0;
  if (size / tnorm >= least * rnorm) return WideConj(sums[0]) / WideReal(sums[1]);
  return (size > 0 ? WideConj(sums[0]) / size : 1) * HEALTHY_COSINE * rnorm / tnorm;
}

PetscErrorCode RichardsonMultiply(Run *run)
{
  return RunMultiply(run, run->seed, Slot(run, 0), NULL, run->work[0], Slot(run, 0), run->sums); /* t = (B + seed) r */
}

PetscErrorCode RichardsonUpdate(Run *run, double relaxation, double least)
{
  Step *step = &run->step;

  PetscFunctionBegin;
  RunCheck(run, least > 0 || Shortens(run->sums[0], run->rnorm, Root(run->sums[1])), KSP_DIVERGED_BREAKDOWN);
  *step       = (Step){.recurrence = TwoTermRecurrence, .nvecs = 1, .kappa = 1, .target = run->seed};
  step->omega = relaxation * MinimalResidual(run->sums, run->rnorm, least);
  /* If the seed annihilates r, it is lost, and this step solves every other shift. */
  if (run->sums[1] == 0) {
    step->kappa = 0;
    step->omega = 1;
  }
  PetscCall(RunCombine(run, Slot(run, 1), TERMS({step->kappa, Slot(run, 0)}, {-step->omega, run->work[0]}), NULL, run->sums));
  RunReduce(run, 2, run->sums);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NoteResidualNorm(Run *run)
{
  run->step.rnorm = Root(run->sums[1]);
  return PETSC_SUCCESS;
}
