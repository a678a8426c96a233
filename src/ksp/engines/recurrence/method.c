/* Pieces that several methods share. */
#include <ksp/engines/recurrence/method.h>

/* A zero in the first few steps is structural, as for a Wilson point source, and calls for a generous test. */
#define EARLY_STEPS  3
#define EARLY_COSINE pow(PETSC_MACHINE_EPSILON, 0.75)

/* Later the cosines of healthy iterations fall steadily, and only one at the level of the sum's own rounding counts. */
#define LATE_COSINE (1e-2 * PETSC_MACHINE_EPSILON)

/* One small cosine is chance. */
#define COSINES_AVERAGED 16

/* After so many breakdowns in a row, the residual is no good as a shadow vector. */
#define BREAKDOWNS_BEFORE_NOISE 2

/* Two such coefficients make a vector whose square norm overflows. */
#define HUGE_COEFFICIENT sqrt(sqrt((double)PETSC_MAX_REAL))

PetscErrorCode RunCombine(Run *run, Vec y, int n, const Term terms[], Vec w, Wide sums[2])
{
  for (int k = 0; k < n; k++)
    if (!(WideAbs(terms[k].a) < HUGE_COEFFICIENT)) run->hugenumbers = PETSC_TRUE;
  return SpaceCombine(&run->space, y, n, terms, w, sums);
}

void RunMultiplyWeighed(Run *run, Wide shift, Vec x, Vec u, Vec y, Vec w, Wide sums[2])
{
  run->product = (Product){.shift = shift, .x = x, .u = u, .y = y, .w = w, .sums = sums};
}

PetscErrorCode RunMultiply(Run *run, Wide shift, Vec x, Vec y, Vec w, Wide sums[2])
{
  Vec u = x;

  PetscFunctionBegin;
  if (run->op->transform.W) {
    u = WindowClaimTwin(&run->window, x);
    if (!u) u = run->weighed;
    PetscCall(OperatorWeigh(run->op, x, u));
  }
  RunMultiplyWeighed(run, shift, x, u, y, w, sums);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void RunReduce(Run *run, int n, Wide sums[])
{
  run->reduction = sums;
  run->nreduced  = n;
}

PetscBool RunIsSignificant(Run *run, Wide dot, double xnorm, double ynorm)
{
  const double least = run->steps < EARLY_STEPS ? EARLY_COSINE : LATE_COSINE;
  const double early = run->single && run->steps < EARLY_STEPS ? FLT_EPSILON : 0;

  run->cosine = run->steps < EARLY_STEPS ? 1 : run->cosine * pow(WideAbs(dot) / xnorm / ynorm / run->cosine, 1.0 / COSINES_AVERAGED);
  return (PetscBool)(WideAbs(dot) / xnorm > fmax(least, early) * ynorm);
}

static PetscErrorCode SetNoise(Run *run, Vec x)
{
  Vec noise = x;

  PetscFunctionBegin;
  if (run->single) PetscCall(VecPoolGet(run->pool, 1, &noise));
  PetscCall(VecSetNoise(noise, (unsigned)run->breakdowns));
  if (!run->single) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(run->single->narrow(run->op->transform.F, 1, noise, x));
  PetscCall(VecPoolRestore(run->pool, 1, &noise));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual itself, which does not depend on how ranks share the vectors. Noise is the last resort. */
PetscErrorCode RunStartShadow(Run *run, Vec shadow)
{
  PetscFunctionBegin;
  if (run->op->dual != DUAL_NONE) PetscCall(OperatorApplyDual(run->op, Slot(run, 0), shadow));
  else if (run->breakdowns < BREAKDOWNS_BEFORE_NOISE) PetscCall(VecCopy(Slot(run, 0), shadow));
  else PetscCall(SetNoise(run, shadow));
  PetscCall(RunCombine(run, shadow, 0, NULL, Slot(run, 0), run->sums));
  RunReduce(run, 2, run->sums);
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
  RunReduce(run, 2, run->sums);
  return RunMultiply(run, run->seed, Slot(run, 0), run->work[0], Slot(run, 0), run->sums); /* t = (B + seed) r */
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

PetscErrorCode RunGetRegion(Run *run, Ellipse *region, Point *pole)
{
  const Transform *transform = &run->op->transform;
  const MultiShift ms        = run->problem->ms;
  Point           *etas, points[SPECTRUM_POINTS];
  PetscInt         n;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(run->nlive, &etas));
  for (PetscInt j = 0; j < run->nlive; j++) etas[j] = run->live[j]->eta;
  if (!transform->map && !transform->oneshift && (!transform->W || ms->spectrum.given)) PetscCall(MultiShiftGetRegion(ms, transform->F, region));
  else {
    PetscCall(ArnoldiRitzValues(transform->F, transform->W, ms->model, &n, points));
    ms->otherproducts += n * transform->cost;
    *region = EllipseForShifts(n, points, RITZ_MARGIN, run->nlive, etas);
  }
  *pole = EllipsePoleOfHardestShift(*region, run->nlive, etas);
  PetscCall(PetscFree(etas));
  PetscFunctionReturn(PETSC_SUCCESS);
}
