/* Plans f(B) b, carries the plan out, and tries another way if the error is too large. */
#include <spectral/mfn.h>

#define ATTEMPTS    3    /* with one order of the factors */
#define OPTIMISTIC  0.9  /* a result below this fraction of the reference is tried again with a smaller one */
#define LOG_SPREAD  0.05 /* of a logarithm at the ends of the spectrum: the guess where it vanishes at the Rayleigh quotient */
#define PESSIMISTIC 4    /* one this far above it is tried again, too, if early solves had to work without knowing it */

typedef struct {
  MFN       mfn;
  Vec       b, x, trial, work;
  double    bnorm;
  double    tolerance;
  double    estimate; /* of the relative error of x, which is the best result so far */
  PetscBool assumed;  /* the interval is not certain, and the first solve is to confirm it */
  PetscBool held;     /* it has done so */
} Attempts;

static PetscBool IsOver(const Attempts *attempts)
{
  const MFN mfn = attempts->mfn;

  if (attempts->assumed && !attempts->held) return PETSC_TRUE;
  return (PetscBool)(attempts->estimate <= attempts->tolerance || mfn->its >= mfn->max_it);
}

/*
  The tolerance is relative to the result. For a convex power, |f| at the Rayleigh quotient bounds its norm from below, by Jensen's
  inequality, and for a concave one Hoelder's gives a factor. Elsewhere this is a guess. image is the norm of B b.
*/
static PetscErrorCode GuessReference(Attempts *attempts, PetscReal *image)
{
  const MFN       mfn  = attempts->mfn;
  MFN_MultiShift *data = MFNData(mfn);
  const Function *f    = &data->f;
  PetscScalar     dot;
  double          rayleigh;

  PetscFunctionBegin;
  PetscCall(VecAXPBY(attempts->work, (PetscReal)(1 / attempts->bnorm), 0, attempts->b));
  PetscCall(MFNMultiply(mfn, 1, NULL, attempts->work, attempts->trial, NULL));
  PetscCall(VecDot(attempts->trial, attempts->work, &dot));
  PetscCall(VecNorm(attempts->trial, NORM_2, image));
  rayleigh        = fmin(fmax(PetscRealPart(dot), data->interval.bounds[0]), data->interval.bounds[1]);
  data->reference = FunctionModulus(f, rayleigh) * attempts->bnorm;
  for (int end = 0; end < 2 && f->logarithm; end++)
    data->reference = fmax(data->reference, LOG_SPREAD * FunctionModulus(f, data->interval.ritz[end]) * attempts->bnorm);
  if (FunctionIsRoot(f) && f->exponent < 0.5) data->reference *= pow(fmin(1, fabs(rayleigh) / *image), 1 - 2 * f->exponent);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* trial = f(B) b by the plan in hand. The solves share the budget equally. */
static PetscErrorCode Apply(Attempts *attempts, Budget *budget)
{
  const MFN   mfn   = attempts->mfn;
  const Plan *plan  = &MFNData(mfn)->plan;
  const Vec   trial = attempts->trial, work = attempts->work;
  Plan        inverse  = {.r = {.n = 1, .degree = -1, .residue = {1}}, .scale = plan->scale, .outputs = 1, .low = plan->low, .high = plan->high};
  double      rounding = 0;

  PetscFunctionBegin;
  budget->share /= 1 + PetscMax(0, -plan->after);
  PetscCall(MFNApplyFractions(mfn, plan, budget, attempts->b, &work));
  for (inverse.after = plan->after + 1; inverse.after <= 0; inverse.after++) {
    PetscCall(VecCopy(work, trial));
    PetscCall(MFNApplyFractions(mfn, &inverse, budget, trial, &work));
  }
  PetscCall(MFNMultiply(mfn, PetscMax(plan->after, 0), NULL, work, trial, &rounding));
  PetscCall(VecScale(trial, (PetscScalar)plan->scale));
  budget->error += cabs(plan->scale) * rounding;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Products after the solves need the fewest iterations, but magnify the rounding of a large intermediate result: for the sign
  function by the square of the condition number. Before the solves they do not.
*/
static PetscErrorCode Try(Attempts *attempts, PetscBool productsfirst)
{
  const MFN       mfn        = attempts->mfn;
  MFN_MultiShift *data       = MFNData(mfn);
  Plan           *plan       = &data->plan;
  const double    distortion = data->mass.distortion;
  const double    tolerance  = fmax(attempts->tolerance, PETSC_MACHINE_EPSILON);
  PetscBool       keep       = PETSC_FALSE;

  PetscFunctionBegin;
  for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
    const double reference  = data->reference;
    const double negligible = NEGLIGIBLE_SHARE * tolerance * reference / (attempts->bnorm * distortion);
    Budget       budget     = {.share = SOLVES_SHARE * tolerance, .keep = keep, .hopeful = (PetscBool)!attempt};
    PetscReal    norm;
    double       estimate;
    PetscBool    misjudged;

    PetscCall(PlanCreate(PetscObjectComm((PetscObject)mfn), &data->f, data->interval.bounds, APPROXIMATION_SHARE * tolerance / distortion, negligible, plan));
    if (mfn->transpose_solve) PlanConjugate(plan);
    if (productsfirst) {
      plan->before = plan->after;
      plan->after  = 0;
    }
    PetscCall(Apply(attempts, &budget));
    if (attempts->assumed) PetscCall(MFNIntervalHeld(mfn, &attempts->held));
    PetscCall(VecNorm(attempts->trial, NORM_2, &norm));
    budget.error += distortion * plan->offset * attempts->bnorm;
    estimate = distortion * plan->r.error + (budget.error == 0 ? 0 : budget.error / norm);
    if (data->f.squared || plan->before > 1) estimate += data->mass.error;
    if (PetscIsInfOrNanReal(norm) || isnan(estimate)) estimate = INFINITY;
    PetscCall(PetscInfo(mfn, "%d poles, %" PetscInt_FMT " iterations so far, estimated error %g\n", plan->r.n, mfn->its, estimate));
    if (!(estimate >= attempts->estimate)) {
      PetscCall(VecCopy(attempts->trial, attempts->x));
      attempts->estimate = estimate;
    }
    misjudged       = (PetscBool)(norm < OPTIMISTIC * data->reference || norm > PESSIMISTIC * reference);
    data->reference = reference;
    if (IsOver(attempts)) break;
    if (norm < OPTIMISTIC * reference) data->reference = norm > 0 ? norm / 2 : tolerance * reference;
    else if (plan->after < 0 && misjudged) data->reference = norm / 2;
    else if (!budget.summed || !data->verify) break;
    keep = (PetscBool)(data->reference >= reference || isinf(estimate));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the root of an eigenvalue that is zero but for rounding would count. */
static PetscBool ZeroMatters(const Attempts *attempts)
{
  const MFN_MultiShift *data  = MFNData(attempts->mfn);
  const double          noise = EIGENVALUE_ROUNDING * data->interval.size;

  if (!FunctionIsRoot(&data->f) || fabs(data->interval.ritz[data->f.sign < 0]) > noise) return PETSC_FALSE;
  return (PetscBool)(FunctionModulus(&data->f, noise) * attempts->bnorm > NEGLIGIBLE_SHARE * attempts->tolerance * data->reference);
}

/* Whether rounding would spoil a sign function whose product comes last. */
static PetscBool SquareMatters(const Attempts *attempts)
{
  const MFN_MultiShift *data = MFNData(attempts->mfn);

  return (PetscBool)(data->f.squared && PETSC_MACHINE_EPSILON * data->interval.size > attempts->tolerance * data->interval.ritz[0]);
}

static PetscErrorCode TryInTurn(Attempts *attempts)
{
  const MFN       mfn  = attempts->mfn;
  MFN_MultiShift *data = MFNData(mfn);
  const Interval  seen = data->interval;

  PetscFunctionBegin;
  if (ZeroMatters(attempts)) {
    Interval gap;

    PetscCall(MFNFindGap(mfn, (int)ceil(data->f.exponent), attempts->b, &gap));
    data->interval = gap;
    if (gap.reason > 0) PetscCall(Try(attempts, PETSC_TRUE));
    data->interval = seen;
    if (gap.reason < 0 || !IsOver(attempts)) PetscCall(Try(attempts, PETSC_FALSE));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Try(attempts, SquareMatters(attempts)));
  if (IsOver(attempts) || !data->verify || data->plan.after <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (data->plan.r.n && data->plan.offset == 0) PetscCall(Try(attempts, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the interval in hand, if there is one. Forgets earlier attempts. */
static PetscErrorCode TryInterval(Attempts *attempts)
{
  const MFN_MultiShift *data = MFNData(attempts->mfn);
  PetscReal             image;

  PetscFunctionBegin;
  attempts->estimate = NAN;
  for (PetscInt i = 0; i < data->times.n; i++) PetscCall(VecZeroEntries(data->times.x[i]));
  if (data->interval.reason < 0 || !isfinite(attempts->bnorm)) PetscFunctionReturn(PETSC_SUCCESS);
  if (data->f.exponential) {
    PetscCall(MFNApplyExponential(attempts->mfn, attempts->b, attempts->tolerance, &attempts->estimate));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(GuessReference(attempts, &image));
  if (data->f.scale == 0 || (image == 0 && data->f.exponent > 0)) attempts->estimate = 0;
  else PetscCall(TryInTurn(attempts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Clears data->inverse if a contour should take over, as it must where solves need refinement. */
static PetscErrorCode TryInverse(Attempts *attempts)
{
  const MFN       mfn  = attempts->mfn;
  MFN_MultiShift *data = MFNData(mfn);
  const int       end  = data->f.sign < 0;

  PetscFunctionBegin;
  PetscCall(MFNFindRoughInterval(mfn, attempts->b));
  PetscCall(TryInterval(attempts));
  if (!IsOver(attempts) && data->interval.reason > 0) {
    const double rough = data->interval.bounds[end];

    /* Errors are bounded as if the result decayed no faster than the interval allows. A tighter one helps if that gains a factor e. */
    PetscCall(MFNFindInterval(mfn, attempts->b, mfn->tol));
    if (data->f.time * fabs(data->interval.bounds[end] - rough) > 1) PetscCall(TryInterval(attempts));
  }
  data->inverse = (PetscBool)(IsOver(attempts) || data->interval.reason < 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* That saves steps as a rule. But a very small result takes the approximation of a root lower than it can go. */
static PetscBool ReachesZeroNeedlessly(const MFN_MultiShift *data)
{
  const Interval *interval = &data->interval;
  const int       end      = data->f.sign < 0;

  if (!FunctionIsRoot(&data->f) || interval->reason < 0) return PETSC_FALSE;
  return (PetscBool)(interval->bounds[end] == 0 && fabs(interval->ritz[end]) > EIGENVALUE_ROUNDING * interval->size);
}

PetscErrorCode MFNApplyFunction(MFN mfn, Vec b, Vec x)
{
  MFN_MultiShift *data     = MFNData(mfn);
  Attempts        attempts = {.mfn = mfn, .b = b, .x = x, .trial = mfn->work[1], .work = mfn->work[2], .tolerance = mfn->tol};
  /* The transpose of f(B) is the conjugate of M conj(f)(B) M^-1, and M may magnify an error by its condition number. */
  const PetscBool similar   = (PetscBool)(mfn->transpose_solve && data->mass.M);
  const double    condition = similar ? PetscSqr(data->mass.distortion) : 1;
  PetscReal       norm;

  PetscFunctionBegin;
  if (mfn->transpose_solve) PetscCall(VecConjugate(b));
  if (similar) {
    PetscCall(VecCopy(b, attempts.work));
    PetscCall(MFNMassSolve(mfn, attempts.work, b));
    attempts.tolerance = mfn->tol / condition - data->mass.error;
  }
  PetscCall(VecNorm(b, NORM_2, &norm));
  attempts.bnorm = norm;
  PetscCall(MFNAssumeInterval(mfn, b, &attempts.assumed));
  /* A product before the solve would hide the low eigenvalues from it. */
  if (attempts.assumed && !SquareMatters(&attempts)) {
    data->ms->spectrum.lanczos = &data->lanczos;
    PetscCall(TryInterval(&attempts));
    data->ms->spectrum.lanczos = NULL;
  }
  PetscCall(MFNUsesInverse(mfn, &data->inverse));
  if (data->inverse) PetscCall(TryInverse(&attempts));
  if (!attempts.held && !data->inverse) {
    attempts.assumed = PETSC_FALSE;
    PetscCall(MFNFindInterval(mfn, b, mfn->tol));
    PetscCall(TryInterval(&attempts));
  }
  if (!IsOver(&attempts) && ReachesZeroNeedlessly(data)) {
    attempts.assumed = PETSC_FALSE;
    PetscCall(MFNFindInterval(mfn, b, 0));
    if (data->interval.reason > 0) PetscCall(TryInterval(&attempts));
  }
  if (similar) {
    PetscCall(VecCopy(x, attempts.work));
    PetscCall(MFNMassMult(mfn, attempts.work, x));
  }
  if (mfn->transpose_solve) PetscCall(VecConjugate(x));
  mfn->errest = (PetscReal)fmin(condition * (attempts.estimate + (similar ? data->mass.error : 0)), PETSC_MAX_REAL);
  if (attempts.estimate <= attempts.tolerance) mfn->reason = MFN_CONVERGED_TOL;
  else if (data->interval.reason < 0) mfn->reason = data->interval.reason;
  else mfn->reason = mfn->its >= mfn->max_it ? MFN_DIVERGED_ITS : MFN_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}
