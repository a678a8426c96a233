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

PetscBool IsWorthRefining(KSPConvergedReason reason)
{
  return (PetscBool)(reason > 0 || reason == KSP_DIVERGED_BREAKDOWN || reason == KSP_DIVERGED_BREAKDOWN_BICG || reason == KSP_DIVERGED_DTOL);
}

/* A finite-difference Mat cannot be verified below its noise, which is |A (x + u) - A x - A u| for a u as large as x. */
static PetscErrorCode IsWithinNoise(Problem *problem, const Unknown *unknown, PetscBool *within)
{
  const Vec x = unknown->x.re;
  Vec       v[3];
  PetscReal xnorm, unorm;
  double    noise;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)problem->A, MATMFFD, within));
  if (!unknown->reached) *within = PETSC_FALSE;
  if (!*within) PetscFunctionReturn(PETSC_SUCCESS);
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
  PetscCall(SpaceNorm(&problem->space, v[1], v[0], &noise));
  problem->ms->otherproducts += 3;
  PetscCall(VecPoolRestore(problem->pool, 3, v));
  *within = (PetscBool)(unknown->result->rnorm <= NOISE_FACTOR * noise && unknown->result->rnorm < unknown->result->bnorm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a further correction is in vain. A doomed shift may gain a last digit, which is worth solves with a PC only if the utmost is asked for. */
static PetscBool IsAtRounding(const Solve *solve, const Unknown *unknown, double reachable)
{
  const ShiftResult *result = unknown->result;
  const PetscBool    best   = (PetscBool)(result->rnorm <= BEST_FACTOR * reachable);

  if (unknown->tolerance >= reachable) return (PetscBool)(best && unknown->corrections);
  return (PetscBool)(best || unknown->stalls || (solve->request.engine->ops->anypc && unknown->tolerance >= PETSC_MACHINE_EPSILON * result->bnorm));
}

/* Sets the goal of the next correction, or else gives the reason. */
static PetscErrorCode Plan(Solve *solve, Unknown *unknown)
{
  ShiftResult    *result = unknown->result;
  const double    rnorm = result->rnorm, tolerance = unknown->tolerance;
  const PetscBool single    = (PetscBool)(solve->problem.ms->singleproducts && !unknown->doubleonly && !unknown->stalls);
  const PetscBool hopeful   = (PetscBool)(rnorm > tolerance && IsWorthRefining(result->reason));
  double          reachable = 0;

  PetscFunctionBegin;
  if (hopeful) PetscCall(IsWithinNoise(&solve->problem, unknown, &result->estimated));
  if (result->estimated) { /* the engine's word stands */
    result->rnorm  = tolerance;
    result->reason = SolveSuccess(solve, tolerance);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (hopeful && !single) PetscCall(ProblemReachableResidual(&solve->problem, unknown->sigma, unknown->x, &reachable));
  result->rounded         = (PetscBool)(rnorm <= STABLE_FACTOR * reachable && tolerance < BEST_FACTOR * reachable);
  const PetscBool stalled = (PetscBool)(unknown->stalls >= MAX_STALLS || (result->rounded && IsAtRounding(solve, unknown, reachable)));

  /* A rescuer is the better hope for what the engine gave up. */
  if (hopeful && !stalled && (!solve->problem.ms->rescue || unknown->reached || result->rounded)) {
    unknown->goal = fmax((single ? GAP_GOAL_SHARE : GOAL_SHARE) * tolerance, fmax(LEAST_GOAL * result->bnorm, GOAL_SHARE * fmin(reachable, rnorm)));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* x itself may hold the residual up: a singular shift fills it with a huge null vector. */
  if (hopeful && stalled && rnorm > ABOVE_ROUNDING * result->bnorm && rnorm < result->bnorm) unknown->alone = unknown->polluted = PETSC_TRUE;
  if (rnorm <= tolerance) result->reason = SolveSuccess(solve, rnorm);
  else if (!isfinite(rnorm)) result->reason = KSP_DIVERGED_NANORINF;
  else if (tolerance == 0 && (unknown->reached || result->rounded) && rnorm <= ABOVE_ROUNDING * result->bnorm) result->reason = KSP_CONVERGED_HAPPY_BREAKDOWN;
  else if (result->reason > 0) result->reason = KSP_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for the errors, and takes each result as the solution if it is better, until all have a reason. */
static PetscErrorCode RefineTogether(Solve *solve, Engine *engine, PetscInt n, Unknown *unknowns[])
{
  Problem *problem = &solve->problem;
  double   before[MAX_WIDTH], rnorm;

  PetscFunctionBegin;
  while (n) {
    const PetscInt planned = n;

    n = 0;
    for (PetscInt j = 0; j < planned; j++) {
      PetscCall(Plan(solve, unknowns[j]));
      if (unknowns[j]->goal == 0) continue;
      PetscCall(UnknownBeginCorrection(problem, unknowns[j], &rnorm));
      before[n]     = unknowns[j]->result->rnorm;
      unknowns[n++] = unknowns[j];
    }
    PetscCall(SolveRound(solve, engine, n, unknowns));
    for (PetscInt j = 0; j < n; j++) {
      Unknown *unknown = unknowns[j];

      PetscCall(ProblemTrueResidual(problem, unknown->loads, unknown->sigma, unknown->y, unknown->r, &rnorm));
      PetscCall(UnknownEndCorrection(problem, unknown, (PetscBool)(rnorm < before[j])));
      unknown->result->rnorm = fmin(rnorm, before[j]);
      unknown->corrections++;
      if (!(rnorm < before[j] / 2)) unknown->stalls++;
      if (rnorm > unknown->tolerance && !(rnorm < SINGLE_GAIN * before[j])) unknown->doubleonly = PETSC_TRUE;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveRefine(Solve *solve, Engine *engine, PetscInt n, Unknown *const unknowns[])
{
  const PetscInt width = PetscMin(PetscMax(solve->request.ncolumns, engine->ops->anypc ? SHARED_WIDTH : 1), MAX_WIDTH);
  Unknown       *group[MAX_WIDTH];
  PetscInt       count = 0;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < n; j++) {
    Unknown     *unknown = unknowns[j];
    ShiftResult *result  = unknown->result;

    if (result->estimated) continue;
    if (result->rnorm <= unknown->tolerance) {
      /* A test that counts iterations accepts any norm, also that of a shift that has had none. */
      if (solve->verdict <= 0 || (result->reason < 0 && result->its > 0)) result->reason = SolveSuccess(solve, result->rnorm);
      continue;
    }
    PetscCall(PetscInfo(solve->problem.ksp, "Shift %" PetscInt_FMT " misses: %s, true residual %g\n", unknown->index, KSPConvergedReasons[result->reason],
                        result->rnorm));
    unknown->corrections = 0;
    unknown->stalls      = unknown->polluted ? MAX_STALLS - 1 : 0; /* its corrections have stalled before */
    if (!(result->rnorm < SINGLE_GAIN * result->bnorm)) unknown->doubleonly = PETSC_TRUE;
    /* An iterate that is worse than none is dropped, unless it is merely unfinished. */
    if (!(result->rnorm < result->bnorm) && (IsWorthRefining(result->reason) || !isfinite(result->rnorm))) {
      PetscCall(SplitVecZero(unknown->x));
      result->rnorm = result->bnorm;
    }
    group[count++] = unknown;
    if (count < width) continue;
    PetscCall(RefineTogether(solve, engine, count, group));
    count = 0;
  }
  PetscCall(RefineTogether(solve, engine, count, group));
  PetscFunctionReturn(PETSC_SUCCESS);
}
