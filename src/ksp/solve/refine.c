/* Iterative refinement of the unknowns whose true residual misses their tolerance. */
#include <ksp/solve/solve.h>

/* Corrections that fail to halve the residual, before an unknown is given up. */
#define MAX_STALLS 2

/* The most corrections that advance side by side. */
#define MAX_WIDTH 32

/* With a preconditioner so many go together even for one right-hand side, since they can share a basis and its blocks of solves. */
#define SHARED_WIDTH 16

/* A correction aims at this part of the tolerance, since it has rounding of its own; but not at less than a fraction of a rounding. */
#define GOAL_SHARE 0.5
#define LEAST_GOAL (0.05 * PETSC_MACHINE_EPSILON)

/* The gap of single precision is noise, which is quickly removed. Going on into the smooth rest of the residual is slow. */
#define GAP_GOAL_SHARE 0.95

/* A residual within this factor of a product's noise cannot be told from it. */
#define NOISE_FACTOR 10

/* Against the residual of rounding x: that of a stable solver, which adds up many vectors; and the best, since computing it rounds too. */
#define STABLE_FACTOR 40
#define BEST_FACTOR   4

/* A pass that leaves more than this of the residual may have been too ill-conditioned for single precision. */
#define SINGLE_GAIN 0.01

typedef struct {
  Unknown  *unknown;
  double    best;      /* the true residual norm of unknown->x */
  double    estimate;  /* the engine's, for that x */
  double    reachable; /* the residual norm that rounding leaves in it; 0 if not known */
  int       stalls;
  PetscBool corrected;
  PetscBool afresh; /* the next correction is from zero */
  PetscBool done;
} Refinement;

PetscBool IsWorthRefining(KSPConvergedReason reason)
{
  return (PetscBool)(reason > 0 || reason == KSP_DIVERGED_BREAKDOWN || reason == KSP_DIVERGED_BREAKDOWN_BICG || reason == KSP_DIVERGED_DTOL);
}

/* A large residual may be the rounding of a huge null vector, from a guess or from iterating on for other shifts. */
PetscBool MayHoldNullVector(const Solve *solve, const Unknown *unknown, double rnorm)
{
  return (PetscBool)(rnorm > ABOVE_ROUNDING * unknown->result->bnorm && (solve->request.guess || !solve->request.engine->ops->anypc));
}

static PetscBool WasInSingle(const Solve *solve, const Refinement *refinement)
{
  return (PetscBool)(solve->problem.ms->singleproducts && !refinement->unknown->doubleonly && !refinement->stalls);
}

/* |A (x + u) - A x - A u| for noise u as large as x, which is 0 for a linear A. */
static PetscErrorCode MeasureNonlinearity(Problem *problem, Vec x, double *noise)
{
  Vec       v[3];
  PetscReal xnorm, unorm;

  PetscFunctionBegin;
  PetscCall(VecPoolGet(problem->pool, 3, v));
  PetscCall(VecSetNoise(v[0], 0));
  PetscCall(VecNorm(x, NORM_2, &xnorm));
  PetscCall(VecNorm(v[0], NORM_2, &unorm));
  PetscCall(VecScale(v[0], xnorm / unorm));
  PetscCall(MatMult(problem->A, v[0], v[1]));
  PetscCall(MatMult(problem->A, x, v[2]));
  PetscCall(VecAXPY(v[1], 1, v[2]));
  PetscCall(VecAXPY(v[0], 1, x));
  PetscCall(MatMult(problem->A, v[0], v[2]));
  PetscCall(VecAXPY(v[1], -1, v[2]));
  PetscCall(SpaceNorm(&problem->space, v[1], v[0], noise));
  problem->ms->otherproducts += 3;
  PetscCall(VecPoolRestore(problem->pool, 3, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A finite-difference Mat cannot be verified below its noise. There the engine's word stands, as an estimate. */
static PetscErrorCode IsWithinNoise(Problem *problem, const Refinement *refinement, PetscBool *within)
{
  double noise;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)problem->A, MATMFFD, within));
  if (!refinement->unknown->reached) *within = PETSC_FALSE;
  if (!*within) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeasureNonlinearity(problem, refinement->unknown->x.re, &noise));
  *within = (PetscBool)(refinement->best <= NOISE_FACTOR * noise && refinement->best < refinement->unknown->result->bnorm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void GiveReason(const Solve *solve, Refinement *refinement)
{
  const Unknown *unknown = refinement->unknown;
  ShiftResult   *result  = unknown->result;
  const double   best    = refinement->best;

  refinement->done = PETSC_TRUE;
  result->rnorm    = best;
  if (best <= unknown->tolerance) result->reason = SolveSuccess(solve, best);
  else if (!isfinite(best)) result->reason = KSP_DIVERGED_NANORINF;
  else if (unknown->tolerance == 0 && (unknown->reached || result->rounded) && best <= ABOVE_ROUNDING * unknown->result->bnorm)
    result->reason = KSP_CONVERGED_HAPPY_BREAKDOWN;
  else if (result->reason > 0) result->reason = KSP_DIVERGED_BREAKDOWN;
}

/* A shift that rounding dooms may gain a last digit. That is not worth solves with a PC, unless its tolerance asks for the utmost. */
static PetscBool IsWorthPolishing(const Solve *solve, const Refinement *refinement)
{
  const Unknown *unknown = refinement->unknown;

  if (refinement->stalls || refinement->best <= BEST_FACTOR * refinement->reachable) return PETSC_FALSE;
  return (PetscBool)(!solve->request.engine->ops->anypc || unknown->tolerance < PETSC_MACHINE_EPSILON * unknown->result->bnorm);
}

/* Decides on the next correction, or ends the refinement. */
static PetscErrorCode Plan(Solve *solve, Refinement *refinement)
{
  const Unknown *unknown = refinement->unknown;
  ShiftResult   *result  = unknown->result;
  PetscBool      hopeful = (PetscBool)(refinement->best > unknown->tolerance && IsWorthRefining(result->reason)), noisy = PETSC_FALSE;

  PetscFunctionBegin;
  if (hopeful) PetscCall(IsWithinNoise(&solve->problem, refinement, &noisy));
  if (noisy) {
    refinement->done = result->estimated = PETSC_TRUE;
    result->rnorm                        = fmin(refinement->estimate, unknown->tolerance);
    result->reason                       = SolveSuccess(solve, result->rnorm);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  result->rounded = PETSC_FALSE;
  if (hopeful && !WasInSingle(solve, refinement)) {
    PetscCall(ProblemReachableResidual(&solve->problem, unknown->sigma, unknown->x, &refinement->reachable));
    result->rounded = (PetscBool)(refinement->best <= STABLE_FACTOR * refinement->reachable && unknown->tolerance < BEST_FACTOR * refinement->reachable);
  }
  const PetscBool exhausted = (PetscBool)(refinement->corrected && refinement->best <= BEST_FACTOR * refinement->reachable);

  if (result->rounded && (exhausted || unknown->tolerance < refinement->reachable) && !IsWorthPolishing(solve, refinement)) {
    refinement->stalls = MAX_STALLS;
    hopeful            = MayHoldNullVector(solve, unknown, refinement->best);
  }
  /* A rescuer is the better hope for what the engine gave up. */
  if (refinement->afresh || (solve->problem.ms->rescue && !unknown->reached && !result->rounded)) hopeful = PETSC_FALSE;
  /* x itself may hold the residual up: a singular shift fills it with a huge null vector. */
  if (hopeful && refinement->stalls >= MAX_STALLS) {
    const double bnorm = unknown->result->bnorm;

    hopeful = refinement->afresh = (PetscBool)(refinement->best > ABOVE_ROUNDING * bnorm && refinement->best < bnorm);
  }
  if (!hopeful) GiveReason(solve, refinement);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for the errors, and takes each result as the solution if it is better. */
static PetscErrorCode Correct(Solve *solve, Engine *engine, PetscInt n, Refinement *const refinements[])
{
  Correction corrections[MAX_WIDTH];
  double     rnorm;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < n; j++) {
    const Refinement *refinement = refinements[j];
    Unknown          *unknown    = refinement->unknown;
    const double      share      = WasInSingle(solve, refinement) ? GAP_GOAL_SHARE : GOAL_SHARE;

    corrections[j]      = (Correction){.unknown = unknown, .attempt = refinement->afresh ? 0 : refinement->stalls};
    corrections[j].goal = fmax(share * unknown->tolerance, LEAST_GOAL * unknown->result->bnorm);
    if (!refinement->afresh) corrections[j].start = unknown->x;
    if (!refinement->afresh) corrections[j].goal = fmax(corrections[j].goal, GOAL_SHARE * fmin(refinement->reachable, refinement->best));
    PetscCall(CorrectionSetUp(solve, &corrections[j], &rnorm));
  }
  PetscCall(SolveCorrections(solve, engine, n, corrections));
  for (PetscInt j = 0; j < n; j++) {
    Refinement *refinement = refinements[j];
    Unknown    *unknown    = refinement->unknown;

    PetscCall(ProblemTrueResidual(&solve->problem, unknown->loads, unknown->sigma, corrections[j].y, corrections[j].r, &rnorm));
    refinement->corrected = PETSC_TRUE;
    if (!(rnorm < refinement->best / 2)) refinement->stalls++;
    if (rnorm > unknown->tolerance && !(rnorm < SINGLE_GAIN * refinement->best)) unknown->doubleonly = PETSC_TRUE;
    if (rnorm < refinement->best) {
      PetscCall(SplitVecCopy(corrections[j].y, unknown->x));
      refinement->best     = rnorm;
      refinement->estimate = unknown->result->rnorm;
    }
    PetscCall(CorrectionReset(solve, &corrections[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefineTogether(Solve *solve, Engine *engine, PetscInt n, Refinement refinements[])
{
  PetscFunctionBegin;
  for (;;) {
    Refinement *open[MAX_WIDTH];
    PetscInt    nopen = 0;

    for (PetscInt j = 0; j < n; j++) {
      if (!refinements[j].done) PetscCall(Plan(solve, &refinements[j]));
      if (!refinements[j].done) open[nopen++] = &refinements[j];
    }
    if (!nopen) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(Correct(solve, engine, nopen, open));
  }
}

static PetscErrorCode Begin(const Solve *solve, Unknown *unknown, Refinement *refinement)
{
  const ShiftResult *result = unknown->result;

  PetscFunctionBegin;
  *refinement = (Refinement){.unknown = unknown, .best = result->rnorm, .estimate = unknown->tolerance};
  if (!(result->rnorm < SINGLE_GAIN * unknown->result->bnorm)) unknown->doubleonly = PETSC_TRUE;
  /* An iterate that is merely unfinished stays, unless it has overflowed. */
  if (!IsWorthRefining(result->reason) && isfinite(result->rnorm)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(solve->problem.ksp, "Refining shift %" PetscInt_FMT ": %s, true residual %g\n", unknown->index, KSPConvergedReasons[result->reason],
                      result->rnorm));
  if (result->rnorm < unknown->result->bnorm) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SplitVecZero(unknown->x));
  refinement->best = unknown->result->bnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveRefine(Solve *solve, Engine *engine, PetscInt n, Unknown *const unknowns[])
{
  const PetscInt width = PetscMin(PetscMax(solve->request.ncolumns, engine->ops->anypc ? SHARED_WIDTH : 1), MAX_WIDTH);
  Refinement     refinements[MAX_WIDTH];
  PetscInt       count = 0;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < n; j++) {
    ShiftResult *result = unknowns[j]->result;

    if (result->estimated) continue;
    if (!(result->rnorm <= unknowns[j]->tolerance)) PetscCall(Begin(solve, unknowns[j], &refinements[count++]));
    else if (result->reason < 0 || solve->verdict <= 0) result->reason = SolveSuccess(solve, result->rnorm);
    if (count < width) continue;
    PetscCall(RefineTogether(solve, engine, count, refinements));
    count = 0;
  }
  PetscCall(RefineTogether(solve, engine, count, refinements));
  PetscFunctionReturn(PETSC_SUCCESS);
}
