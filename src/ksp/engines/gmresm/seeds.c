/* Which shifts share their residual direction at a restart of KSPGMRESM. */
#include <ksp/engines/gmresm/job.h>

/* A follower may rise this far above its least residual at a restart. It usually recovers once it is the slowest. */
#define MAX_GROWTH 1e3

/*
  A follower is held back if it makes less than this share of the progress, in digits, that its least residuals offer.
  On its own it then takes about that share of the products again. It is judged on enough cycles and digits to smooth out peaks.
*/
#define LEAST_SHARE   0.05
#define JUDGED_CYCLES 6
#define JUDGED_DIGITS 2

/* The digits by which a shift's least residual is below that at the start of the cycle, and those that it would gain with its seed. */
static double Offered(const Shift *shift)
{
  return log10(cabs(shift->beta) / shift->system->rnorm);
}

static double Gained(const Shift *shift)
{
  return Offered(shift) + log10(cabs(shift->overlap));
}

static PetscBool CanBeJudged(const Shift *shift)
{
  return (PetscBool)(shift->cycles + 1 >= JUDGED_CYCLES && shift->offered + Offered(shift) >= JUDGED_DIGITS);
}

static PetscBool NeedsSeed(const GMRESJob *run, const Shift *shift)
{
  if (shift->system->reason || shift->seed == shift) return PETSC_FALSE;
  if (!shift->seed) return PETSC_TRUE;
  if (shift->system->rnorm > fmin(MAX_GROWTH * shift->least, run->job->divergence) * cabs(shift->overlap)) return PETSC_TRUE;
  return (PetscBool)(CanBeJudged(shift) && shift->gained + Gained(shift) < LEAST_SHARE * (shift->offered + Offered(shift)));
}

/* Of the shifts that need a seed, the one that is farthest from its goal; NULL if there is none. */
static Shift *Slowest(const GMRESJob *run)
{
  Shift *slowest = NULL;
  double most    = 0;

  for (PetscInt i = 0; i < run->nlive; i++) {
    Shift       *shift    = run->live[i];
    const double distance = shift->system->rnorm / fmax(shift->system->goal, DBL_EPSILON * run->job->bnorm);

    if (distance < most || !NeedsSeed(run, shift)) continue;
    slowest = shift;
    most    = distance;
  }
  return slowest;
}

static void ForgetProgress(Shift *shift)
{
  shift->offered = shift->gained = 0;
  shift->cycles                  = 0;
}

Shift *GMRESMChooseSeeds(GMRESJob *run)
{
  Shift *first = NULL;

  for (PetscInt i = 0; i < run->nlive; i++) run->live[i]->seed = NULL;
  for (Shift *seed; (seed = Slowest(run));) {
    const LeastSquares minimum = GMRESMMinimize(run, seed);

    if (minimum.singular) {
      GMRESMFinish(run, seed, minimum, KSP_DIVERGED_BREAKDOWN);
      continue;
    }
    if (!first) first = seed;
    CycleDirection(&run->cycle, seed->w, run->z);
    for (PetscInt i = 0; i < run->nlive; i++) {
      Shift      *shift   = run->live[i];
      const Point overlap = RowTimes(run->cycle.steps + 1, shift->w, run->z);

      if (shift != seed && shift->seed && (shift->seed == shift || cabs(overlap) <= cabs(shift->overlap))) continue;
      if (shift->seed) ForgetProgress(shift);
      shift->seed    = seed;
      shift->overlap = overlap;
    }
  }
  GMRESMDropFinished(run);
  return first;
}

double GMRESMFollow(GMRESJob *run, const Shift *seed)
{
  const Cycle *cycle = &run->cycle;
  double       worst = 0;

  CycleDirection(cycle, seed->w, run->z);
  for (PetscInt i = 0; i < run->nlive; i++) {
    Shift       *shift = run->live[i];
    LeastSquares minimum;
    Point        ratio;

    if (shift->seed != seed) continue;
    minimum = GMRESMMinimize(run, shift);
    if (minimum.singular) {
      GMRESMFinish(run, shift, minimum, KSP_DIVERGED_BREAKDOWN);
      continue;
    }
    ratio = RowTimes(cycle->kept + 1, shift->w, cycle->c) / shift->overlap;
    CycleFollow(cycle, shift->eta, &run->qr, ratio, run->z, run->y);
    GMRESMQueueUpdate(run, shift);
    if (CanBeJudged(shift)) ForgetProgress(shift);
    else {
      shift->offered += Offered(shift);
      shift->gained += Gained(shift);
      shift->cycles++;
    }
    shift->beta *= ratio;
    shift->least         = fmin(shift->least, cabs(shift->beta));
    shift->system->rnorm = cabs(shift->beta);
    if (shift != seed) shift->system->coupled = PETSC_TRUE;
    worst = fmax(worst, shift->system->rnorm);
  }
  return worst;
}
