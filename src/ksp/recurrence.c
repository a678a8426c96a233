#include <ksp/recurrence.h>

/* A pivot below this fraction of its neighbours is stepped over. It bounds the growth, and so the digits lost. */
#define SMALL_PIVOT 1e-3

/* A pivot below this fraction of the operator's size is rounding: the shift is singular, and the step would wreck its iterate. */
#define NULL_PIVOT (32 * PETSC_MACHINE_EPSILON)

void TrackInit(Track *track, Wide eta, Keep keep, int m, int length, Wide rows[])
{
  *track =
      (Track){.length = length, .iterate = keep == KEEP_LAST ? 0 : m - 1, .keep = keep, .eta = eta, .c = 1, .rnorm = 1, .latest = 1, .quasi = 1, .mark = 1};
  for (int s = 0; s < m; s++) track->group.row[s] = rows + (size_t)s * length;
  for (int i = 0; i < m * length; i++) rows[i] = 0;
}

/* y = a y + b x */
static inline void Update(const Track *track, Wide y[], Wide a, Wide b, const Wide x[])
{
  for (int i = 0; i < track->length; i++) y[i] = a * y[i] + b * x[i];
}

static inline void Add(const Track *track, Wide y[], Wide b, const Wide x[])
{
  for (int i = 0; i < track->length; i++) y[i] += b * x[i];
}

static inline void AddToIterate(Track *track, Wide b, const Wide x[])
{
  Add(track, track->group.row[track->iterate], b, x);
}

/* Moves the solution towards the iterate, whose residual has this norm, and returns by what fraction. */
static double Offer(Track *track, double rnorm)
{
  Wide  *ahead    = track->group.row[track->iterate];
  double fraction = 1;

  track->latest = rnorm;
  /* A gain of less than a percent may be rounding, bought with a huge step along a null vector. */
  if (track->keep == KEEP_BEST) fraction = rnorm < 0.99 * track->rnorm || rnorm <= track->goal;
  if (track->keep == KEEP_SMOOTHED && rnorm > 0) {
    /* Weighting each iterate by 1 / rnorm^2 minimizes the quasi-residual (Zhou and Walker, 1994). */
    const double cosine = track->quasi / hypot(track->quasi, rnorm);

    fraction     = cosine * cosine;
    track->quasi = cosine * rnorm;
  }
  if (fraction == 0) return 0;
  track->rnorm = (1 - fraction) * track->rnorm + fraction * rnorm;
  if (track->keep != KEEP_LAST) {
    Add(track, track->group.row[0], fraction, ahead);
    Update(track, ahead, 1 - fraction, 0, ahead);
  }
  return fraction;
}

static void Finish(Track *track, const Step *step, Wide c)
{
  track->c = c;
  Offer(track, WideAbs(c) * step->rnorm);
}

void TrackAdvance(Track *track, const Step *step, const Wide *const v[])
{
  if (step->first) {
    /* Halfway through a double step, the residual is no multiple of the seed's. */
    if (track->waiting) track->reason = KSP_DIVERGED_BREAKDOWN;
    if (track->waiting) return;
    track->c *= step->scale;
    track->growth = 1;
    track->t = track->pivot = 0;
  }
  step->recurrence(step, v, track);
  track->its++;
  if (!(WideIsFinite(track->c) && track->latest < 1e30 && track->rnorm < 1e30)) {
    /* What keeps its best has not taken this iterate. */
    track->spoiled = (PetscBool)(track->keep != KEEP_BEST);
    track->reason  = KSP_DIVERGED_BREAKDOWN;
    if (track->spoiled) track->rnorm = 1;
  } else if (track->rnorm <= track->goal) track->reason = KSP_CONVERGED_RTOL;
}

/* The factor that takes r to r', at B = -eta. Dividing by it makes the factor a residual polynomial of B + eta. */
static Wide TwoTermFactor(const Step *step, const Track *track)
{
  return step->kappa + step->omega * (track->eta - step->target);
}

void TwoTermRecurrence(const Step *step, const Wide *const v[], Track *track)
{
  const Wide c = track->c / TwoTermFactor(step, track);

  AddToIterate(track, c * step->omega, v[0]);
  Finish(track, step, c);
}

void RootPairRecurrence(const Step *step, const Wide *const v[], Track *track)
{
  const Wide e = step->omega * (track->eta - step->target), c = track->c / (e * e + step->kappa);

  AddToIterate(track, c * e * step->omega, v[0]);
  AddToIterate(track, -c * step->omega * step->omega, v[1]);
  Finish(track, step, c);
}

/* Solves with a 2 by 2 pivot block: the pivot that was too small, and the next diagonal entry. */
static void DoubleStep(const Step *step, const Wide v[], Track *track)
{
  Wide      *p        = track->group.row[1];
  const Wide diagonal = step->diagonal + track->eta, determinant = track->pivot * diagonal - track->lower * track->upper;
  const Wide y = -track->c * (track->lower / determinant), z = track->pivot * (step->upper / determinant);

  AddToIterate(track, track->c * (diagonal / determinant), p);
  AddToIterate(track, y, v);
  Update(track, p, track->upper * (step->upper / determinant), -z, v);
  track->pivot   = -z * step->lower;
  track->waiting = PETSC_FALSE;
  Finish(track, step, -y * step->lower);
}

/*
  The Galerkin iterates, from the LU factorization of the shifted tridiagonal matrix. Its pivots are the ratios of
  successive values of the three-term recurrence at B = -eta. Between steps, p and pivot hold what the past adds to them.
*/
void ThreeTermRecurrence(const Step *step, const Wide *const v[], Track *track)
{
  Wide *p = track->group.row[1], length;

  if (track->waiting) {
    DoubleStep(step, v[0], track);
    return;
  }
  Update(track, p, step->first ? 0 : 1, 1, v[0]);
  track->pivot += step->diagonal + track->eta;
  length = track->c / track->pivot;
  if (WideAbs(track->pivot) * (step->size + WideAbs(track->eta)) < SMALL_PIVOT * WideAbs(step->lower * step->upper)) {
    const double rnorm = WideAbs(length * step->lower) * step->rnorm;

    track->waiting = PETSC_TRUE;
    track->lower   = step->lower;
    track->upper   = step->upper;
    /* The iterate that is stepped over still has its small share in the smoothed solution. */
    if (track->keep == KEEP_SMOOTHED && rnorm < 1e20) {
      length *= Offer(track, rnorm);
      Add(track, track->group.row[0], length, p);
      AddToIterate(track, -length, p);
    }
  } else if (WideAbs(track->pivot) <= NULL_PIVOT * step->size) track->reason = KSP_DIVERGED_BREAKDOWN;
  else {
    const Wide back = -step->upper / track->pivot;

    AddToIterate(track, length, p);
    Update(track, p, back, 0, p);
    track->pivot = back * step->lower;
    Finish(track, step, -length * step->lower);
  }
}

/*
  The paper's recurrence for zeta, in ratios that can neither overflow nor cancel: growth is zeta_n / zeta_{n+1}, and t is
  the direction polynomial over the residual polynomial, at B = -eta. Gives the shifted alpha and beta, if they exist.
*/
static PetscBool CoupledScalars(const Step *step, Track *track, Wide *alpha, Wide *beta)
{
  const Wide ratio = step->beta / track->growth;

  *beta         = ratio / track->growth;
  track->t      = 1 + ratio * track->t;
  track->growth = 1 + step->alpha * (track->eta - step->base) * track->t;
  *alpha        = step->alpha / track->growth;
  /* The pivot is 1 / alpha, and the first one stands for the size of the operator. */
  if (track->size == 0) track->size = 1 / WideAbs(*alpha);
  if (WideAbs(*alpha) * track->size < 1 / NULL_PIVOT) return PETSC_TRUE;
  track->reason = KSP_DIVERGED_BREAKDOWN;
  return PETSC_FALSE;
}

/* Leaves track->c as it was. */
static PetscBool CoupledStep(const Step *step, const Wide r[], Track *track, Wide *alpha)
{
  Wide beta;

  if (!CoupledScalars(step, track, alpha, &beta)) return PETSC_FALSE;
  Update(track, track->group.row[1], beta, track->c, r);
  AddToIterate(track, *alpha, track->group.row[1]);
  return PETSC_TRUE;
}

void CoupledRecurrence(const Step *step, const Wide *const v[], Track *track)
{
  Wide alpha;

  if (CoupledStep(step, v[0], track, &alpha)) Finish(track, step, track->c / track->growth);
}

void StabilizedRecurrence(const Step *step, const Wide *const v[], Track *track)
{
  Wide alpha, ratio;

  if (!CoupledStep(step, v[0], track, &alpha)) return;
  ratio = step->omega / TwoTermFactor(step, track) / alpha;
  /* p -= omega (B + eta) p, where alpha (B + eta) p is the difference of the two residuals */
  Add(track, track->group.row[1], -ratio * track->c, v[0]);
  track->c /= track->growth;
  Add(track, track->group.row[1], ratio * track->c, v[1]);
  TwoTermRecurrence(step, v + 1, track);
}

/*
  With R and P the residual and direction polynomials of BiCG, and ' marking the shifted ones, the iterate moves along
  R'_n P'_n and R'_{n+1} P'_n. Row 1 holds these in turn. Row 2 holds P_n P'_n, which leads from one to the other.
*/
void SquaredRecurrence(const Step *step, const Wide *const v[], Track *track)
{
  Wide      *u = track->group.row[1], *mixed = track->group.row[2], alpha, beta;
  const Wide c = track->c, before = track->growth;

  if (!CoupledScalars(step, track, &alpha, &beta)) return;
  Update(track, u, beta, c, v[0]);
  Update(track, mixed, step->beta * beta / before, 1, u);
  Add(track, mixed, -c, v[0]);
  Add(track, mixed, c, v[1]);
  AddToIterate(track, alpha, u);
  if (track->keep != KEEP_LAST) Offer(track, WideAbs(c / track->growth) * step->halfnorm);
  Update(track, u, 1 / track->growth, alpha * (track->eta - step->base), mixed);
  Add(track, u, -c, v[1]);
  Add(track, u, c / track->growth, v[2]);
  AddToIterate(track, alpha, u);
  Finish(track, step, c / track->growth / track->growth);
}
