/*
  Richardson's iteration r' = c (B - root) r [1, eqs. (7) and (8)], with the Leja points of the spectral region as its roots [2].
  The roots move with the shift, so there is no seed.

  References:
  [1] B. Jegerlehner, "Krylov space solvers for shifted linear systems", hep-lat/9612014 (1996).
  [2] L. Reichel, "The application of Leja points to Richardson iteration and polynomial preconditioning", Linear Algebra Appl.
      154--156 (1991), 389-414.
*/
#include <ksp/engines/recurrence/impls/impls.h>

static Citation citation = {.key     = "Reichel1991",
                            .author  = "L. Reichel",
                            .title   = "The application of {L}eja points to {R}ichardson iteration and polynomial preconditioning",
                            .journal = "Linear Algebra Appl.",
                            .volume  = "154--156",
                            .pages   = "389--414",
                            .year    = 1991};

/* Points before the sequence starts over. Finding each costs a pass over four times as many candidates. */
#define CYCLE 2048

static PetscErrorCode LejaStart(Run *run)
{
  Ellipse region;
  Point   pole;

  PetscFunctionBegin;
  PetscCall(RunGetRegion(run, &region, &pole));
  PetscCall(LejaSetUp((Leja *)run->state, region, pole, CYCLE));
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
  return RunMultiply(run, step->target, Slot(run, 0), step->nvecs == 1 ? run->work[0] : Slot(run, 1), NULL, NULL);
}

static PetscErrorCode LejaMultiplyAgain(Run *run)
{
  return run->step.nvecs == 2 ? RunMultiply(run, run->step.target, Slot(run, 1), run->work[0], NULL, NULL) : PETSC_SUCCESS;
}

static PetscErrorCode LejaUpdateResidual(Run *run)
{
  const Step *step = &run->step;
  const Vec   t    = run->work[0];

  RunReduce(run, 2, run->sums);
  if (step->nvecs == 1) return RunCombine(run, Slot(run, 1), TERMS({-step->omega, t}), NULL, run->sums);
  return RunCombine(run, Slot(run, 2), TERMS({step->omega * step->omega, t}, {step->kappa, Slot(run, 0)}), NULL, run->sums);
}

static PetscErrorCode LejaResetState(void *state)
{
  return LejaReset((Leja *)state);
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
  static const Method method = {.description = "Richardson at Leja points",
                                .citation    = &citation,
                                .stride      = 2,
                                .work        = 1,
                                .statesize   = sizeof(Leja),
                                .start       = {LejaStart},
                                .step        = {LejaMultiply, LejaMultiplyAgain, LejaUpdateResidual, NoteResidualNorm},
                                .resetstate  = LejaResetState};

  return KSPCreate_Recurrence(ksp, &method);
}
