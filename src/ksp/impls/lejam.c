/* Richardson's iteration with the Leja points of the spectral region as roots. They move with the shift, so there is no seed. */
#include <ksp/impls/impls.h>

/* Points before the sequence starts over. Finding each costs a pass over four times as many candidates. */
#define CYCLE 2048

static PetscErrorCode Start(Run *run)
{
  Ellipse region;
  Point   pole;

  PetscFunctionBegin;
  PetscCall(RunGetRegion(run, &region, &pole));
  PetscCall(LejaSetUp((Leja *)run->data, region, pole, CYCLE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(Run *run, Step *step)
{
  Leja        *leja  = (Leja *)run->data;
  const double scale = 2 / (leja->region.a + leja->region.b); /* dividing by the capacity keeps r of order 1 */
  const Vec    r = Slot(run, 0), t = run->work[0];
  Point        middle;
  double       height;
  Wide         sums[2];

  PetscFunctionBegin;
  LejaNext(leja, &middle, &height);
  if (height == 0) {
    *step = (Step){.recurrence = TwoTermRecurrence, .nvecs = 1, .omega = -scale, .target = -(Wide)middle};
    PetscCall(OperatorApply(&run->op, step->target, r, t, NULL, NULL));
    PetscCall(RunCombine(run, Slot(run, 1), TERMS({scale, t}), NULL, sums));
  } else {
    *step = (Step){.recurrence = RootPairRecurrence, .nvecs = 2, .kappa = pow(scale * height, 2), .omega = scale, .target = -(Wide)middle};
    PetscCall(OperatorApply(&run->op, step->target, r, Slot(run, 1), NULL, NULL));
    PetscCall(OperatorApply(&run->op, step->target, Slot(run, 1), t, NULL, NULL));
    PetscCall(RunCombine(run, Slot(run, 2), TERMS({scale * scale, t}, {step->kappa, r}), NULL, sums));
  }
  RunReduce(run, 2, sums);
  step->rnorm = Root(sums[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(void *data)
{
  return LejaReset((Leja *)data);
}

/*MC
  KSPLEJAM - Multi-shift Richardson iteration at the Leja points of a disc, ellipse or interval; one vector a shift

  Level: intermediate

  Note:
  The region must hold the spectrum of A and leave out every -sigma. It comes from `MultiShiftSetSpectrum()`, or is estimated.
  An iteration takes one point or a mirrored pair, with one product each, and one reduction.

.seealso: `MultiShift`, `MultiShiftSetSpectrum()`, `KSPCHEBYSHEV`
M*/
PetscErrorCode KSPCreate_LejaM(KSP ksp)
{
  static const Method method = {
      .description = "Richardson at Leja points", .stride = 2, .work = 1, .size = sizeof(Leja), .start = Start, .step = Iterate, .reset = Reset};

  return KSPCreate_Shifted(ksp, &method);
}
