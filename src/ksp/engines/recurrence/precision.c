/*
  Single precision inside a double solve. Its rounding does two kinds of harm.

  It opens a gap between a shift's true residual and its recurrence, in proportion to the residual that the shift has left.
  So a run starts in double, and goes over to single once every gap to come will stay within its goal. A shift that is alone
  need not wait: its residual is replaced by the true one while the gap is still a small part of it [1].

  It also swamps the inner products with a shadow vector, which shrink as an iteration goes on. The coefficients are then noise,
  and convergence stops [2]. So a run returns to double before that, with its Krylov space intact.

  [1] Sleijpen and van der Vorst, Reliable updated residuals in hybrid Bi-CG methods, Computing 56 (1996)
  [2] Sleijpen and van der Vorst, Maintaining convergence properties of BiCGstab methods in finite precision arithmetic,
      Numer. Algorithms 10 (1995)
*/
#include <ksp/engines/recurrence/run.h>

/* The recurrence goes this far below the goal, which leaves a gap orthogonal to its residual the second fraction of the goal. */
#define TIGHTER_GOAL 0.8
#define GAP_SHARE    0.6

/* One shift may have a gap of so many goals. Unless it is alone by then, it stops there and returns as a correction. */
#define STRAGGLER_GAP 100

/* Until a residual has fallen this far, the hard part of the spectrum may be unseen, and a gap is taken to be that of light quarks. */
#define SPECTRUM_SEEN         1e-3
#define ASSUMED_HERMITIAN_GAP 1e-4
#define ASSUMED_GENERAL_GAP   3e-6

/* Single precision rounds away a shift below this part of the operator's size, and the shift may be all that keeps it regular. */
#define LEAST_SHIFT (FLT_EPSILON / 2)

/* A residual is replaced when the gap should be this part of it, which the iteration hardly feels; but not before it has fallen. */
#define HARMLESS_GAP 1e-3
#define LEAST_FALL   0.3

/* A gap that proves to be this part of the residual delays convergence, and one of the second part has wrecked the recurrence. */
#define HARMFUL_GAP 0.03
#define FATAL_GAP   0.5

/*
  Rounding meets a shadow vector as a random vector does, so cosines count in units of such a vector's. Single precision starts
  only above the first, and delays convergence below the second.
*/
#define SOUND_COSINE 3e-2
#define FADED_COSINE 1e-2

/* Before the critical mass, a residual that has yet to gain a digit does not stand still for so many steps. */
#define FIRST_PLATEAU 125

/* A run has met its own noise if it has gained so many digits from its peak, and then stands still for as long as two of them took. */
#define NOISE_DIGITS 3
#define STALL_DIGITS 2

/* CGS squares the peaks of BiCG, and their rounding with them. Single precision pays only while a digit takes fewer steps than this. */
#define SQUARED_DIGIT_STEPS 10

/*
  The gap over the residual left, from the steps that the shift has needed for a factor of e. The condition number is about
  four times their square for CG, and a multiple of them for the others. The factors are measured on Dirac operators.
*/
#define HERMITIAN_GAP (0.15 * FLT_EPSILON)
#define GENERAL_GAP   (3 * FLT_EPSILON)
#define LEAST_GAP     (2 * FLT_EPSILON)

static double ResidualLeft(const Shifted *shifted)
{
  return fmax(shifted->rnorm, shifted->iteratenorm);
}

static double GapFactor(const Run *run, const Shifted *shifted)
{
  const double left  = ResidualLeft(shifted);
  const double steps = left < 1 ? shifted->its / -log(left) : 0;

  return fmax(LEAST_GAP, run->method->hermitian ? HERMITIAN_GAP * steps * steps : GENERAL_GAP * steps);
}

static double ExpectedGap(const Run *run, const Shifted *shifted)
{
  const double left = ResidualLeft(shifted), assumed = run->method->hermitian ? ASSUMED_HERMITIAN_GAP : ASSUMED_GENERAL_GAP;

  return left * fmax(GapFactor(run, shifted), left > SPECTRUM_SEEN ? assumed : 0);
}

static PetscBool MayReplace(const Run *run)
{
  return (PetscBool)(run->nlive == 1 && run->method->residuals);
}

static PetscBool IsSquaredAndSlow(const Run *run)
{
  return (PetscBool)(run->step.recurrence == SquaredRecurrence && run->its > SQUARED_DIGIT_STEPS * (1 - log10(run->decade)));
}

/* Whether the gaps will stay within the goals, except at most that of the straggler. */
static PetscBool IsSafe(const Run *run, Shifted **straggler)
{
  for (PetscInt j = 0; j < run->nlive; j++) {
    Shifted     *shifted = run->live[j];
    const double gap     = ExpectedGap(run, shifted);

    if (shifted->eta != 0 && cabs(shifted->eta) < LEAST_SHIFT * run->step.size) return PETSC_FALSE;
    if (gap <= GAP_SHARE * shifted->goal || MayReplace(run)) continue;
    if (*straggler || run->job->correction || !(gap <= STRAGGLER_GAP * shifted->goal)) return PETSC_FALSE;
    *straggler = shifted;
  }
  return PETSC_TRUE;
}

PetscErrorCode RunChooseSingle(Run *run, SinglePrecision *single, PetscBool *chosen)
{
  Shifted *straggler = NULL;

  PetscFunctionBegin;
  *chosen = PETSC_FALSE;
  if (!single->get || !run->job->mixed || run->job->functionals) PetscFunctionReturn(PETSC_SUCCESS);
  if (run->needsdouble || IsSquaredAndSlow(run) || !IsSafe(run, &straggler)) PetscFunctionReturn(PETSC_SUCCESS);
  /* The Mat is asked only now, since it may have links to convert. */
  if (!single->products) PetscCall(single->get(run->op->transform.F, &single->products));
  if (!single->products) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(run->problem->ksp, "Single precision from iteration %" PetscInt_FMT "\n", run->its));
  for (PetscInt j = 0; j < run->nlive; j++) {
    run->live[j]->goal *= TIGHTER_GOAL;
    run->live[j]->moved = run->live[j]->peak = run->live[j]->rnorm;
  }
  if (straggler) straggler->goal = fmax(straggler->goal, ExpectedGap(run, straggler) / 2);
  run->single = single->products;
  run->outset = run->decade;
  PetscCall(SpaceInitNarrow(&run->space, run->job->b));
  *chosen = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunAddNarrowSolution(const Run *run, const Shifted *shifted, Vec x)
{
  return run->single->widen(run->op->transform.F, creal(shifted->factor), shifted->group.vec[0].re, x);
}

/* Exchanges a Vec for a narrow one with the same values. */
static PetscErrorCode Narrow(Run *run, Vec *x)
{
  Vec narrow;

  PetscFunctionBegin;
  if (!*x) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPoolGet(run->pool, 1, &narrow));
  PetscCall(run->single->narrow(run->op->transform.F, 1, *x, narrow));
  PetscCall(VecPoolRestore(run->pool, 1, x));
  *x = narrow;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* And back. */
static PetscErrorCode Widen(Run *run, Vec *x)
{
  Vec wide;

  PetscFunctionBegin;
  if (!*x) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPoolGet(run->pool, 1, &wide));
  PetscCall(VecZeroEntries(wide));
  PetscCall(run->single->widen(run->op->transform.F, 1, *x, wide));
  PetscCall(VecPoolRestore(run->pool, 1, x));
  *x = wide;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes all that a method keeps between steps into the precision of run->space. */
static PetscErrorCode ConvertSeed(Run *run, PetscErrorCode (*convert)(Run *, Vec *))
{
  Window *window = &run->window;

  PetscFunctionBegin;
  for (int slot = -1; slot <= 1; slot++) PetscCall(convert(run, &window->ring[WindowPosition(window, slot)]));
  for (int i = 0; i < METHOD_MAX_WORK; i++) PetscCall(convert(run, &run->work[i]));
  window->update.space = run->space;
  run->product.x       = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WidenShift(Run *run, Shifted *shifted)
{
  const System *system = shifted->system;
  SplitVec     *vec    = shifted->group.vec;

  PetscFunctionBegin;
  if (vec[0].re == system->target.re) PetscFunctionReturn(PETSC_SUCCESS);
  for (int s = 1; s < run->window.m && !shifted->reason; s++) PetscCall(Widen(run, &vec[s].re));
  PetscCall(RunAddNarrowSolution(run, shifted, system->target.re));
  PetscCall(VecPoolRestore(run->pool, 1, &vec[0].re));
  vec[0]                = system->target;
  shifted->group.weight = shifted->factor;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NarrowShift(Run *run, Shifted *shifted)
{
  SplitVec *vec = shifted->group.vec;

  PetscFunctionBegin;
  for (int s = 1; s < run->window.m; s++) PetscCall(Narrow(run, &vec[s].re));
  PetscCall(VecPoolGet(run->pool, 1, &vec[0].re));
  PetscCall(VecZeroEntries(vec[0].re));
  shifted->group.weight = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GoOverToSingle(Run *run)
{
  Window *window = &run->window;

  PetscFunctionBegin;
  PetscCall(WindowFlush(window));
  /* The shifts that are done make room for the narrow solutions of the others. */
  for (Shifted *shifted = run->shifts; shifted < run->shifts + run->job->n; shifted++)
    for (int s = 1; s < window->m && shifted->reason; s++) PetscCall(VecPoolRestoreSplit(run->pool, &shifted->group.vec[s]));
  PetscCall(ConvertSeed(run, Narrow));
  for (PetscInt j = 0; j < run->nlive; j++) PetscCall(NarrowShift(run, run->live[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReturnToDouble(Run *run)
{
  PetscFunctionBegin;
  PetscCall(PetscInfo(run->problem->ksp, "Double precision from iteration %" PetscInt_FMT "\n", run->its));
  PetscCall(WindowFlush(&run->window));
  run->space = run->op->space;
  PetscCall(ConvertSeed(run, Widen));
  for (Shifted *shifted = run->shifts; shifted < run->shifts + run->job->n; shifted++) PetscCall(WidenShift(run, shifted));
  run->single      = NULL;
  run->needsdouble = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveSolution(Run *run, Shifted *shifted)
{
  PetscFunctionBegin;
  PetscCall(RunAddNarrowSolution(run, shifted, shifted->system->target.re));
  PetscCall(VecZeroEntries(shifted->group.vec[0].re));
  shifted->moved = shifted->rnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y += a x, where x is in the run's precision and y in double */
static PetscErrorCode AddToWide(Run *run, double a, Vec x, Vec y)
{
  return run->single ? run->single->widen(run->op->transform.F, a, x, y) : VecAXPY(y, a, x);
}

/* The gap is what slot 0 lacks to be the true residual of the shift's iterate, over zeta. */
static PetscErrorCode MeasureGap(Run *run, Shifted *shifted, Vec gap, double *norm)
{
  const Wide   scale = 1 / (Wide)(shifted->factor * shifted->zeta);
  const Space *space = &run->op->space;
  Vec          x = shifted->system->target.re, iterate = NULL;
  Wide         sums[2];

  PetscFunctionBegin;
  if (run->single) PetscCall(MoveSolution(run, shifted));
  if (shifted->iterate) {
    PetscCall(VecPoolGet(run->pool, 1, &iterate));
    PetscCall(VecCopy(x, iterate));
    PetscCall(AddToWide(run, creal(shifted->factor), shifted->group.vec[shifted->iterate].re, iterate));
    x = iterate;
  }
  PetscCall(OperatorApplyWeighed(run->op, (Wide)shifted->eta, x, x, gap, NULL, NULL));
  PetscCall(VecPoolRestore(run->pool, 1, &iterate));
  PetscCall(SpaceCombine(space, gap, TERMS({scale, run->job->b}, {-scale, gap}), NULL, NULL));
  PetscCall(AddToWide(run, -1, Slot(run, 0), gap));
  PetscCall(SpaceCombine(space, gap, 0, NULL, NULL, sums));
  PetscCall(SpaceReduce(space, 2, sums));
  *norm = Root(sums[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A three-term recurrence keeps the product with its direction as the difference of two residuals, so both get the gap. */
static PetscErrorCode ReplaceResidual(Run *run, Shifted *shifted)
{
  const Wide factors[2] = {1, (Wide)(shifted->zeta / shifted->zetabefore)};
  double     norm       = 0;
  Vec        gap;

  PetscFunctionBegin;
  PetscCall(VecPoolGet(run->pool, 1, &gap));
  PetscCall(MeasureGap(run, shifted, gap, &norm));
  if (norm < FATAL_GAP * run->rnorm) {
    if (run->single && norm > HARMFUL_GAP * run->rnorm) PetscCall(ReturnToDouble(run));
    if (run->single) PetscCall(Narrow(run, &gap));
    for (int i = 0; i < run->method->residuals; i++)
      PetscCall(SpaceCombine(&run->space, Slot(run, -i), TERMS({1, Slot(run, -i)}, {factors[i], gap}), NULL, NULL));
    run->replaced = PETSC_TRUE;
    shifted->goal = TIGHTER_GOAL * shifted->system->goal / run->job->bnorm;
    shifted->peak = run->single ? ResidualLeft(shifted) : 0;
  } else PetscCall(RunRetire(run, KSP_DIVERGED_BREAKDOWN));
  PetscCall(VecPoolRestore(run->pool, 1, &gap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool NeedsReplacement(const Run *run, const Shifted *shifted)
{
  const double gap = GapFactor(run, shifted) * shifted->peak, left = shifted->iteratenorm;

  if (run->restart || run->steps < 2 || shifted->halfway || shifted->zetabefore == 0) return PETSC_FALSE;
  if (gap <= GAP_SHARE * shifted->system->goal / run->job->bnorm) return PETSC_FALSE;
  /* A straggler may be too late. */
  if (run->job->n > 1 && gap > HARMFUL_GAP * left) return PETSC_FALSE;
  return (PetscBool)(!run->single || (gap > HARMLESS_GAP * left && left < LEAST_FALL * shifted->peak));
}

/* The cosine stays 1 in a method without a shadow vector, and in the first steps of the others. */
static PetscBool HasMetShadow(const Run *run)
{
  return (PetscBool)(run->cosine < 1);
}

/*
  Where eigenvalues are multiple, as on unit or smooth fields, rounding excites eigenvectors that the Krylov space of the shadow
  vector never meets. Only a new shadow vector finds them, in either precision.
*/
static PetscBool IsBlindToNoise(const Run *run)
{
  const double digits = log10(run->outset / run->decade), stall = (double)(run->its - run->lastdecade);

  return (PetscBool)(HasMetShadow(run) && digits >= NOISE_DIGITS && stall > STALL_DIGITS * (run->steps - stall) / digits);
}

/*
  Inner products that fade so early, or so early a plateau, mean eigenvalues on both sides of the origin, where these methods take several times the
  products of BiCG in any precision.
*/
static PetscErrorCode StopIfIndefinite(Run *run, double significance)
{
  const PetscBool stuck = (PetscBool)(HasMetShadow(run) && !run->lastdecade && StallDetected(&run->stall, run->its, FIRST_PLATEAU));
  const PetscBool faded = (PetscBool)(significance < FADED_COSINE && run->decade >= sqrt(run->live[0]->goal));
  PetscBool       known, hermitian;

  PetscFunctionBegin;
  if (!run->problem->ms->stopindefinite || !(stuck || faded)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatIsHermitianKnown(run->op->transform.F, &known, &hermitian));
  if (known && hermitian) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RunRetire(run, KSP_DIVERGED_INDEFINITE_MAT));
  for (PetscInt j = 0; j < run->job->n; j++)
    if (run->job->systems[j].reason == KSP_DIVERGED_INDEFINITE_MAT) run->job->systems[j].coupled = PETSC_FALSE; /* alone it would end the same */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunWatchPrecision(Run *run, SinglePrecision *single)
{
  PetscBool chosen = PETSC_FALSE;

  PetscFunctionBegin;
  run->replaced = PETSC_FALSE;
  if (!run->nlive || !single->get) PetscFunctionReturn(PETSC_SUCCESS);
  const double significance = run->cosine * sqrt((double)run->dimension);

  PetscCall(StopIfIndefinite(run, significance));
  if (!run->nlive) PetscFunctionReturn(PETSC_SUCCESS);
  run->outset = fmax(run->outset, run->live[0]->iteratenorm);
  /* A run that has come far is better served by a restart, if it stalls. */
  const PetscBool faded = (PetscBool)(significance < FADED_COSINE && log10(run->outset / run->decade) < NOISE_DIGITS);

  if (run->single && (faded || IsSquaredAndSlow(run))) PetscCall(ReturnToDouble(run));
  if (run->method->residuals && (run->single || significance < SOUND_COSINE) && IsBlindToNoise(run)) run->restart = PETSC_TRUE;
  if (run->restart) run->outset = run->decade;
  for (PetscInt j = 0; j < run->nlive && run->single; j++) {
    Shifted *shifted = run->live[j];

    shifted->peak = fmax(shifted->peak, shifted->iteratenorm);
    /* A narrow solution moves to its target whenever the residual has halved, so that its rounding shrinks with the residual. */
    if (!run->window.used && !MayReplace(run) && shifted->rnorm < shifted->moved / 2) PetscCall(MoveSolution(run, shifted));
  }
  if (MayReplace(run) && !run->window.used && NeedsReplacement(run, run->live[0])) PetscCall(ReplaceResidual(run, run->live[0]));
  if (!run->single && run->nlive && significance > SOUND_COSINE) PetscCall(RunChooseSingle(run, single, &chosen));
  if (chosen) PetscCall(GoOverToSingle(run));
  PetscFunctionReturn(PETSC_SUCCESS);
}
