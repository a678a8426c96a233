/* The shifts follow the seed, until they converge, diverge or stall. */
#include <ksp/engines/recurrence/run.h>

/* The seed changes when another shift lags by this factor. */
#define SEED_LAG 10

/* A seed's residual beyond this factor from 1 is on its way to underflow or overflow. */
#define SEED_RANGE        1e40
#define SEED_RANGE_SINGLE 1e15

/* Galerkin residuals have peaks, so divergence means more steps than this above the limit. */
#define LONGEST_PEAK 3

/* Smoothing hides peaks, and they are borne until they cost three quarters of the digits. */
#define SMOOTHED_PEAK pow(PETSC_MACHINE_EPSILON, -0.75)

/* Where a fresh start can follow, an iterate this far above the best one has cost enough: 40% of the digits. */
#define PEAK_OVER_BEST pow(PETSC_MACHINE_EPSILON, -0.4)

/* Plateaus can be long, so only one that has run through the whole space this many times, and a little more, ends a solve. */
#define PLATEAU_SWEEPS 20.0
#define PLATEAU_EXTRA  200

/* But where the polynomials are tailored to the seed, shifts that stall together for so long are better off one by one. */
#define SHARED_PLATEAU 300

/* A Hermitian method may take this many steps for a digit before any asymmetry is blamed. */
#define ASYMMETRIC_PLATEAU 50

/*
  More asymmetry than this calls for a restart, after enough steps to gain something. Where it comes from Dirichlet rows, their
  part of the residual soon dies out, and the iteration goes on as for a Hermitian matrix.
*/
#define GROSS_ASYMMETRY 1e-2
#define SHORTEST_CYCLE  8

/* In a tie, as at first, the least shift leads. */
void RunChooseSeed(Run *run, double factor)
{
  Shifted *slowest = run->live[0];

  for (PetscInt j = 1; j < run->nlive; j++) {
    Shifted *shifted = run->live[j];

    if (shifted->iteratenorm > slowest->iteratenorm) slowest = shifted;
    else if (shifted->iteratenorm == slowest->iteratenorm && cabs(shifted->eta) < cabs(slowest->eta)) slowest = shifted;
  }
  if (!run->leader || run->leader->reason || slowest->iteratenorm > factor * run->leader->iteratenorm) run->leader = slowest;
  run->seed = (Wide)run->leader->eta;
}

/* The paper's test that zeta stays bounded, eqs. (28) and (32). */
static void CheckGrowth(const Run *run, Shifted *shifted)
{
  const PetscBool smoothed = (PetscBool)(shifted->keep == KEEP_SMOOTHED);
  double          limit    = run->job->divergence / run->job->bnorm;

  if (smoothed) limit = fmax(limit, SMOOTHED_PEAK);
  if (run->job->correction || (smoothed && run->problem->refined)) limit = fmin(limit, PEAK_OVER_BEST * shifted->rnorm);
  shifted->excursion = shifted->iteratenorm > limit ? shifted->excursion + 1 : 0;
  if (!shifted->reason && shifted->excursion > LONGEST_PEAK) shifted->reason = KSP_DIVERGED_DTOL;
}

PetscErrorCode RunAdvance(Run *run, double *worst)
{
  Window *window  = &run->window;
  double  slowest = 0;

  PetscFunctionBegin;
  PetscCall(WindowAdvance(window, run->op, &run->step, run->nlive, run->live));
  run->its++;
  for (PetscInt j = 0; j < run->nlive; j++) {
    Shifted *shifted = run->live[j];
    System  *system  = shifted->system;

    CheckGrowth(run, shifted);
    StallRecord(&run->stall, run->its, shifted->rnorm, &shifted->milestone);
    if (run->method->seed != SEED_NONE && shifted != run->leader) system->coupled = PETSC_TRUE;
    system->rnorm = run->job->bnorm * shifted->rnorm;
    system->its++;
    slowest = fmax(slowest, shifted->rnorm);
  }
  if (slowest < run->decade / 10) {
    run->decade     = slowest;
    run->lastdecade = run->its;
  }
  *worst = fmax(*worst, run->job->bnorm * slowest);
  if (window->used + run->method->stride > window->capacity) PetscCall(WindowFlush(window));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Why the whole run should be given up, if it should. */
static KSPConvergedReason CheckStall(const Run *run)
{
  const Stall *stall = &run->stall;
  const double digit = (double)(run->its - run->lastdecade);

  /* The Lanczos vectors lose their orthogonality within about 1 / asymmetry steps. But single precision leaves some behind. */
  if (!run->needsdouble && digit > ASYMMETRIC_PLATEAU && digit * run->asymmetry > 1) return KSP_DIVERGED_NONSYMMETRIC;
  /* This limit does not grow with the time spent, or chance gains at a singular shift would double it again and again. */
  if ((double)(run->its - stall->last) > PLATEAU_SWEEPS * run->dimension + PLATEAU_EXTRA) return KSP_DIVERGED_BREAKDOWN;
  if (run->problem->refined && DependsOnSeed(run->method) && run->nlive > 1 && StallDetected(stall, run->its, fmax(SHARED_PLATEAU, 2.0 * stall->last)))
    return KSP_DIVERGED_BREAKDOWN;
  /* Shifts that stall in single precision are better off in double. */
  return run->single && StallDetected(stall, run->its, SHARED_PLATEAU) ? KSP_DIVERGED_BREAKDOWN : KSP_CONVERGED_ITERATING;
}

static void RetireShift(const Run *run, const Shifted *shifted)
{
  System *system = shifted->system;

  system->reason = shifted->reason;
  /* With the same polynomials for every seed, another seed can bring a breakdown, but no more iterations. */
  if (!DependsOnSeed(run->method) && shifted->reason == KSP_DIVERGED_ITS) system->coupled = PETSC_FALSE;
  /* Double precision may do better; but it saves too few iterations to make up for more than half of the digits. */
  if (run->single && (shifted->reason != KSP_DIVERGED_ITS || shifted->rnorm <= sqrt(system->goal / run->job->bnorm))) system->coupled = PETSC_TRUE;
}

static PetscBool NeedsRestart(const Run *run)
{
  const double range = run->single || PetscDefined(USE_REAL_SINGLE) ? SEED_RANGE_SINGLE : SEED_RANGE;

  if (run->method->seed == SEED_RESTART && run->leader->reason) return PETSC_TRUE;
  if (!run->method->flexible && !(run->rnorm > 1 / range && run->rnorm < range)) return PETSC_TRUE;
  if (run->asymmetry <= GROSS_ASYMMETRY || run->steps < SHORTEST_CYCLE || OperatorNeedsRecovery(run->op)) return PETSC_FALSE;
  for (PetscInt j = 0; j < run->nlive; j++)
    if (run->live[j]->halfway) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode RunRetire(Run *run, KSPConvergedReason reason)
{
  PetscInt n = 0;

  PetscFunctionBegin;
  if (!reason) reason = CheckStall(run);
  for (PetscInt j = 0; j < run->nlive; j++) {
    Shifted *shifted = run->live[j];

    if (!shifted->reason) shifted->reason = reason;
    if (!shifted->reason && shifted->its >= shifted->system->maxits) shifted->reason = KSP_DIVERGED_ITS;
    if (shifted->reason) RetireShift(run, shifted);
    else run->live[n++] = shifted;
  }
  run->nlive = n;
  if (!run->nlive || !run->its) PetscFunctionReturn(PETSC_SUCCESS);
  if (run->method->seed == SEED_FREE) RunChooseSeed(run, SEED_LAG);
  if (NeedsRestart(run)) run->restart = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
