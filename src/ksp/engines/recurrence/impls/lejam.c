/*
  Richardson's iteration r' = c (B - root) r [1, eqs. (7) and (8)], with the Leja points of the spectral region as its roots [2].
  The roots move with the shift, so there is no seed.

  References:
  [1] B. Jegerlehner, "Krylov space solvers for shifted linear systems", hep-lat/9612014 (1996).
  [2] L. Reichel, "The application of Leja points to Richardson iteration and polynomial preconditioning", Linear Algebra Appl.
      154-156 (1991), 389.
*/
#include <ksp/engines/recurrence/impls/impls.h>

/* Points before the sequence starts over. Finding each costs a pass over four times as many candidates. */
#define CYCLE 2048

/* Finds a region that holds the spectrum of B, and the -eta that is hardest for it. */
static PetscErrorCode LejaStart(Run *run)
{
  const Transform *transform = &run->op->transform;
  const MultiShift ms        = run->problem->ms;
  Point           *etas, points[ELLIPSE_MAX_POINTS];
  Ellipse          region;
  PetscInt         n;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(run->nlive, &etas));
  for (PetscInt j = 0; j < run->nlive; j++) etas[j] = run->live[j]->eta;
  if (!transform->map && !transform->oneshift && (!transform->W || ms->spectrum.given)) PetscCall(MultiShiftGetRegion(ms, transform->F, &region));
  else {
    PetscCall(ArnoldiRitzValues(transform->F, transform->W, ms->model, &n, points));
    ms->otherproducts += n * transform->cost;
    region = EllipseForShifts(n, points, RITZ_MARGIN, run->nlive, etas);
  }
  LejaBegin((Leja *)run->state, region, EllipsePoleOfHardestShift(region, run->nlive, etas), CYCLE);
  PetscCall(PetscFree(etas));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a single root, t = (B - root) r. For a pair with the mean root, slot 1 gets that, and t the same again. */
static PetscErrorCode LejaMultiply(Run *run)
{
  Leja        *leja  = (Leja *)run->state;
  const double scale = 2 / (leja->region.a + leja->region.b); /* dividing by the capacity keeps r of order 1 */
  Step        *step  = &run->step;
  Point        middle;
  double       height;

  LejaNext(leja, &middle, &height);
  if (height == 0) *step = (Step){.recurrence = TwoTermRecurrence, .nvecs = 1, .omega = -scale};
  else *step = (Step){.recurrence = RootPairRecurrence, .nvecs = 2, .kappa = pow(scale * height, 2), .omega = scale};
  step->target = -(Wide)middle;
  return RunMultiply(run, step->target, Slot(run, 0), NULL, step->nvecs == 1 ? run->work[0] : Slot(run, 1), NULL, NULL);
}

static PetscErrorCode LejaMultiplyAgain(Run *run)
{
  return run->step.nvecs == 2 ? RunMultiply(run, run->step.target, Slot(run, 1), NULL, run->work[0], NULL, NULL) : PETSC_SUCCESS;
}

static PetscErrorCode LejaUpdateResidual(Run *run)
{
  const Step *step = &run->step;
  const Vec   t    = run->work[0];

  RunReduce(run, 2, run->sums);
  if (step->nvecs == 1) return RunCombine(run, Slot(run, 1), TERMS({-step->omega, t}), NULL, run->sums);
  return RunCombine(run, Slot(run, 2), TERMS({step->omega * step->omega, t}, {step->kappa, Slot(run, 0)}), NULL, run->sums);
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
  const Method method = {.description = "Richardson at Leja points",
                         .citation    = "Reichel1991",
                         .stride      = 2,
                         .work        = 1,
                         .statesize   = sizeof(Leja),
                         .start       = {LejaStart},
                         .step        = {LejaMultiply, LejaMultiplyAgain, LejaUpdateResidual, NoteResidualNorm}};

  return KSPCreate_Recurrence(ksp, method);
}
