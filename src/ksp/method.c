/* Pieces that several methods share. */
#include <ksp/method.h>

/*
  An early zero is structural, as for a Wilson point source, and calls for a generous test. Later the cosines of healthy
  iterations fall steadily, and only one at the level of the sum's own rounding counts.
*/
PetscBool RunIsSignificant(const Run *run, Wide dot, double xnorm, double ynorm)
{
  const double least = run->steps < 3 ? pow(PETSC_MACHINE_EPSILON, 0.75) : 1e-2 * PETSC_MACHINE_EPSILON;

  return (PetscBool)(WideAbs(dot) / xnorm > least * ynorm);
}

/* The residual itself, which does not depend on how ranks share the vectors. Noise is the last resort. */
PetscErrorCode RunStartShadow(Run *run, Vec shadow, Wide *dot, double *norm)
{
  Wide sums[2];

  PetscFunctionBegin;
  if (run->op.dual != DUAL_NONE) PetscCall(OperatorApplyDual(&run->op, Slot(run, 0), shadow));
  else if (run->troubles < 2) PetscCall(VecCopy(Slot(run, 0), shadow));
  else PetscCall(VecSetNoise(shadow, (unsigned)run->troubles));
  PetscCall(RunCombine(run, shadow, 0, NULL, Slot(run, 0), sums));
  RunReduce(run, 2, sums);
  *dot  = WideConj(sums[0]);
  *norm = Root(sums[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

Wide MinimalResidual(const Wide sums[2], double rnorm, double least)
{
  const double tnorm = Root(sums[1]), size = WideAbs(sums[0]);

  if (tnorm == 0) return 0;
  if (size / tnorm >= least * rnorm) return WideConj(sums[0]) / WideReal(sums[1]);
  return (size > 0 ? WideConj(sums[0]) / size : 1) * 0.7 * rnorm / tnorm;
}

PetscErrorCode RunRichardsonStep(Run *run, double relaxation, double least, Step *step)
{
  const Vec r = Slot(run, 0), t = run->work[0];
  Wide      sums[2];

  PetscFunctionBegin;
  PetscCall(OperatorApply(&run->op, run->seed, r, t, r, sums));
  RunReduce(run, 2, sums);
  RunCheck(run, least > 0 || Shortens(sums[0], run->rnorm, Root(sums[1])), KSP_DIVERGED_BREAKDOWN);
  *step = (Step){.recurrence = TwoTermRecurrence, .nvecs = 1, .kappa = 1, .omega = relaxation * MinimalResidual(sums, run->rnorm, least), .target = run->seed};
  /* If the seed annihilates r, it is lost, and this step solves every other shift. */
  if (sums[1] == 0) {
    step->kappa = 0;
    step->omega = 1;
  }
  PetscCall(RunCombine(run, Slot(run, 1), TERMS({step->kappa, r}, {-step->omega, t}), NULL, sums));
  RunReduce(run, 2, sums);
  step->rnorm = Root(sums[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunGetRegion(Run *run, Ellipse *region, Point *pole)
{
  const Transform *transform = &run->op.transform;
  Point           *poles, points[SPECTRUM_POINTS];
  PetscInt         n;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(run->nlive, &poles));
  for (PetscInt j = 0; j < run->nlive; j++) poles[j] = -run->live[j]->eta;
  if (!transform->map && !transform->oneshift && (!transform->W || run->ms->spectrum.given)) PetscCall(MultiShiftGetRegion(run->ms, transform->F, region));
  else {
    PetscCall(RitzValues(transform->F, transform->W, &n, points));
    run->ms->otherproducts += n * transform->cost;
    *region = EllipseAround(n, points, RITZ_MARGIN, run->nlive, poles);
  }
  *pole = EllipseHardestPole(*region, run->nlive, poles);
  PetscCall(PetscFree(poles));
  PetscFunctionReturn(PETSC_SUCCESS);
}
