/* Which shifts share their residual direction at a restart of KSPGMRESM. */
#include <ksp/engines/gmresm/gmresm.h>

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

static PetscBool NeedsSeed(const Job *job, const Shift *shift)
{
  if (!ShiftIsLive(shift) || shift->seed == shift) return PETSC_FALSE;
  if (!shift->seed || shift->system->rnorm > fmin(MAX_GROWTH * shift->least, job->divergence) * cabs(shift->overlap)) return PETSC_TRUE;
  return (PetscBool)(CanBeJudged(shift) && shift->gained + Gained(shift) < LEAST_SHARE * (shift->offered + Offered(shift)));
}

/* Of the shifts that need a seed, the one that is farthest from its goal; NULL if there is none. */
static Shift *Slowest(const GMRESM *gmres)
{
  Shift *slowest = NULL;
  double most    = 0;

  for (Shift *shift = gmres->shifts; shift < gmres->end; shift++) {
    const double distance = shift->system->rnorm / fmax(shift->system->goal, DBL_EPSILON * gmres->job->bnorm);

    if (distance < most || !NeedsSeed(gmres->job, shift)) continue;
    slowest = shift;
    most    = distance;
  }
  return slowest;
}

static void ForgetProgress(Shift *shift)
{
  shift->offered = 0;
  shift->gained  = 0;
  shift->cycles  = 0;
}

Shift *GMRESMChooseSeeds(GMRESM *gmres)
{
  Shift *first = NULL;

  for (Shift *shift = gmres->shifts; shift < gmres->end; shift++)
    if (!shift->waiting) shift->seed = NULL;
  for (Shift *seed; (seed = Slowest(gmres));) {
    GMRESMMinimize(gmres, seed, KSP_CONVERGED_ITERATING);
    if (!ShiftIsLive(seed)) continue;
    if (!first) first = seed;
    CycleDirection(&gmres->cycle, seed->w, gmres->z);
    for (Shift *shift = gmres->shifts; shift < gmres->end; shift++) {
      if (!ShiftIsLive(shift) || shift->seed == shift) continue;
      const Point overlap = CycleOverlap(&gmres->cycle, shift->w, gmres->z);

      if (shift != seed && shift->seed && cabs(overlap) <= cabs(shift->overlap)) continue;
      if (shift->seed) ForgetProgress(shift);
      shift->seed    = seed;
      shift->overlap = overlap;
    }
  }
  return first;
}

void GMRESMFollow(GMRESM *gmres, const Shift *seed)
{
  const Cycle *cycle = &gmres->cycle;

  CycleDirection(cycle, seed->w, gmres->z);
  for (Shift *shift = gmres->shifts; shift < gmres->end; shift++) {
    if (shift->seed != seed || !ShiftIsLive(shift)) continue;
    GMRESMMinimize(gmres, shift, KSP_CONVERGED_ITERATING);
    if (!ShiftIsLive(shift)) continue;
    const Point ratio = CycleOverlap(cycle, shift->w, NULL) / shift->overlap;

    CycleFollow(cycle, shift->eta, ratio, gmres->z, gmres->R, shift->y);
    for (PetscInt j = 0; j < cycle->steps; j++) shift->y[j] = shift->factor * shift->y[j] * shift->beta;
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
  }
}
