/*
  References:
  [1] L. Zhou and H. F. Walker, "Residual smoothing techniques for iterative methods", SIAM J. Sci. Comput. 15 (1994), 297-312.
*/
#include <ksp/engines/recurrence/shifted.h>

/* A pivot below this fraction of its neighbours is stepped over. It bounds the growth, and so the digits lost. */
#define SMALL_PIVOT 1e-3

/* A pivot below this fraction of the operator's size is rounding: the shift is singular, and the step would wreck its iterate. */
#define NULL_PIVOT (32 * PETSC_MACHINE_EPSILON)

/* Rows that belong to a relative residual beyond this would soon overflow a float. */
#define HUGE_RESIDUAL 1e30

/* A smaller gain may be rounding, bought with a huge step along a null vector. */
#define REAL_GAIN 0.99

void ShiftedInit(Shifted *shifted, Point eta, Keep keep, int m, int length, Point rows[])
{
  *shifted         = (Shifted){.length = length, .keep = keep, .eta = eta, .zeta = 1};
  shifted->iterate = keep == KEEP_LAST ? 0 : m - 1;
  shifted->rnorm = shifted->iteratenorm = shifted->quasinorm = shifted->milestone = 1;
  for (int s = 0; s < m; s++) shifted->group.row[s] = rows + (size_t)s * length;
  for (int i = 0; i < m * length; i++) rows[i] = 0;
}

/* y = a y */
static inline void Scale(const Shifted *shifted, Point y[], Point a)
{
  for (int i = 0; i < shifted->length; i++) y[i] *= a;
}

/* y += a x */
static inline void Add(const Shifted *shifted, Point y[], Point a, const Point x[])
{
  for (int i = 0; i < shifted->length; i++) y[i] += a * x[i];
}

static inline void AddToIterate(Shifted *shifted, Point a, const Point x[])
{
  Add(shifted, shifted->group.row[shifted->iterate], a, x);
}

/* Moves the solution towards the iterate, whose residual has this norm, and returns by what fraction. */
static double FollowIterate(Shifted *shifted, double rnorm)
{
  Point *ahead    = shifted->group.row[shifted->iterate];
  double fraction = 1;

  shifted->iteratenorm = rnorm;
  if (shifted->keep == KEEP_BEST) fraction = rnorm < REAL_GAIN * shifted->rnorm || rnorm <= shifted->goal;
  if (shifted->keep == KEEP_SMOOTHED && rnorm > 0) {
    /* Weighting each iterate by 1 / rnorm^2 minimizes the quasi-residual [1]. */
    const double cosine = shifted->quasinorm / hypot(shifted->quasinorm, rnorm);

    fraction           = cosine * cosine;
    shifted->quasinorm = cosine * rnorm;
  }
  if (fraction == 0) return 0;
  shifted->rnorm = (1 - fraction) * shifted->rnorm + fraction * rnorm;
  if (shifted->keep != KEEP_LAST) {
    Add(shifted, shifted->group.row[0], fraction, ahead);
    Scale(shifted, ahead, 1 - fraction);
  }
  return fraction;
}

/* The iterate's residual is now zeta r'. */
static void EndStep(Shifted *shifted, const Step *step, Point zeta)
{
  shifted->zeta = zeta;
  FollowIterate(shifted, cabs(zeta) * step->rnorm);
}

void ShiftedAdvance(Shifted *shifted, const Step *step, const Point *const v[])
{
  if (step->first && shifted->halfway) {
    /* Its residual is no multiple of the one that the method starts from. */
    shifted->reason = KSP_DIVERGED_BREAKDOWN;
    return;
  }
  if (step->first) {
    shifted->zeta *= step->scale;
    shifted->ratio = 1;
    shifted->t = shifted->pivot = 0;
  }
  shifted->zetabefore = shifted->halfway ? 0 : shifted->zeta;
  step->recurrence(step, v, shifted);
  shifted->its++;
  if (PointIsFinite(shifted->zeta) && shifted->iteratenorm < HUGE_RESIDUAL && shifted->rnorm < HUGE_RESIDUAL) {
    const PetscBool early = (PetscBool)(shifted->its < shifted->minits && shifted->rnorm > 0);

    if (shifted->rnorm <= shifted->goal && !early) shifted->reason = KSP_CONVERGED_RTOL;
    return;
  }
  shifted->reason = KSP_DIVERGED_BREAKDOWN;
  /* What keeps its best has not taken this iterate. */
  if (shifted->keep == KEEP_BEST) return;
  shifted->overflowed = PETSC_TRUE;
  shifted->rnorm      = 1;
}

/* The factor that takes r to r', at B = -eta. Dividing by it gives a residual polynomial of B + eta, eqs. (15) to (17). */
static Point TwoTermFactor(const Step *step, const Shifted *shifted)
{
  return step->kappa + step->omega * (shifted->eta - step->target);
}

void TwoTermRecurrence(const Step *step, const Point *const v[], Shifted *shifted)
{
  const Point zeta = shifted->zeta / TwoTermFactor(step, shifted);

  AddToIterate(shifted, zeta * step->omega, v[0]);
  EndStep(shifted, step, zeta);
}

/* Two such steps with conjugate roots, in real arithmetic. */
void RootPairRecurrence(const Step *step, const Point *const v[], Shifted *shifted)
{
  const Point e    = step->omega * (shifted->eta - step->target);
  const Point zeta = shifted->zeta / (e * e + step->kappa);

  AddToIterate(shifted, zeta * e * step->omega, v[0]);
  AddToIterate(shifted, -zeta * step->omega * step->omega, v[1]);
  EndStep(shifted, step, zeta);
}

/* Solves with a 2 by 2 pivot block: the pivot that was too small, and the next diagonal entry. */
static void EndDoubleStep(const Step *step, const Point r[], Shifted *shifted)
{
  Point      *p           = shifted->group.row[1];
  const Point diagonal    = step->diagonal + shifted->eta;
  const Point determinant = shifted->pivot * diagonal - shifted->lower * shifted->upper;
  const Point y           = -shifted->zeta * (shifted->lower / determinant);
  const Point z           = shifted->pivot * (step->upper / determinant);

  AddToIterate(shifted, shifted->zeta * (diagonal / determinant), p);
  AddToIterate(shifted, y, r);
  Scale(shifted, p, shifted->upper * (step->upper / determinant));
  Add(shifted, p, -z, r);
  shifted->pivot   = -z * step->lower;
  shifted->halfway = PETSC_FALSE;
  EndStep(shifted, step, -y * step->lower);
}

/* The iterate that is stepped over lies at this length along p. It still has its small share in the smoothed solution. */
static void BeginDoubleStep(const Step *step, Point length, Shifted *shifted)
{
  const double rnorm = cabs(length * step->lower) * step->rnorm;

  shifted->halfway = PETSC_TRUE;
  shifted->lower   = step->lower;
  shifted->upper   = step->upper;
  if (shifted->keep != KEEP_SMOOTHED || !(rnorm < HUGE_RESIDUAL)) return;
  length *= FollowIterate(shifted, rnorm);
  Add(shifted, shifted->group.row[0], length, shifted->group.row[1]);
  AddToIterate(shifted, -length, shifted->group.row[1]);
}

/*
  The Galerkin iterates for eq. (18), from the LU factorization of the shifted tridiagonal matrix. Its pivots are the ratios of
  successive values of that recurrence at B = -eta. Between steps, p and pivot hold what the past adds to them.
*/
void ThreeTermRecurrence(const Step *step, const Point *const v[], Shifted *shifted)
{
  Point *p = shifted->group.row[1], length;
  double pivot;

  if (shifted->halfway) {
    EndDoubleStep(step, v[0], shifted);
    return;
  }
  if (step->first) Scale(shifted, p, 0);
  Add(shifted, p, 1, v[0]);
  shifted->pivot += step->diagonal + shifted->eta;
  length = shifted->zeta / shifted->pivot;
  pivot  = cabs(shifted->pivot);
  if (pivot * (step->size + cabs(shifted->eta)) < SMALL_PIVOT * WideAbs(step->lower * step->upper)) BeginDoubleStep(step, length, shifted);
  else if (pivot <= NULL_PIVOT * step->size) shifted->reason = KSP_DIVERGED_BREAKDOWN;
  else {
    const Point back = -step->upper / shifted->pivot;

    AddToIterate(shifted, length, p);
    Scale(shifted, p, back);
    shifted->pivot = back * step->lower;
    EndStep(shifted, step, -length * step->lower);
  }
}

/*
  The recurrence for zeta that follows from eqs. (24) and (25), in ratios that can neither overflow nor cancel.
  Gives the shifted alpha and beta, if they exist.
*/
static PetscBool CoupledScalars(const Step *step, Shifted *shifted, Point *alpha, Point *beta)
{
  const Point carried = step->beta / shifted->ratio;

  *beta          = carried / shifted->ratio;
  shifted->t     = 1 + carried * shifted->t;
  shifted->ratio = 1 + step->alpha * (shifted->eta - step->base) * shifted->t;
  *alpha         = step->alpha / shifted->ratio;
  /* The pivot is 1 / alpha, and the first one stands for the size of the operator. */
  if (shifted->firstpivot == 0) shifted->firstpivot = 1 / cabs(*alpha);
  if (cabs(*alpha) * shifted->firstpivot < 1 / NULL_PIVOT) return PETSC_TRUE;
  shifted->reason = KSP_DIVERGED_BREAKDOWN;
  return PETSC_FALSE;
}

void CoupledRecurrence(const Step *step, const Point *const v[], Shifted *shifted)
{
  Point *p = shifted->group.row[1], alpha, beta;

  if (!CoupledScalars(step, shifted, &alpha, &beta)) return;
  Scale(shifted, p, beta);
  Add(shifted, p, shifted->zeta, v[0]); /* eq. (23) */
  AddToIterate(shifted, alpha, p);
  EndStep(shifted, step, shifted->zeta / shifted->ratio);
}

/*
  The paper rebuilds each shifted direction from differences of residuals, eq. (31). That drifts from the p which made those
  residuals, as the product of all beta. Here the direction is zeta (p + delta d), with the seed's own p and delta = eta - base.
  Only d is rebuilt, from (B + eta) d = t r - p, so the drift vanishes with delta.
*/
void StabilizedRecurrence(const Step *step, const Point *const v[], Shifted *shifted)
{
  const Point *s = v[0], *p = v[1];
  const Point  delta = shifted->eta - step->base, carried = step->beta / shifted->ratio;
  Point       *d = shifted->group.row[1], alpha, beta;

  if (!CoupledScalars(step, shifted, &alpha, &beta)) return;
  AddToIterate(shifted, alpha * shifted->zeta, p);
  if (delta != 0) {
    const Point factor = TwoTermFactor(step, shifted);

    Scale(shifted, d, carried);
    AddToIterate(shifted, alpha * shifted->zeta * delta, d);
    /* d = (1 - omega (B + target)) (d - alpha t p), where (B + eta) (d - alpha t p) = t s - ratio p */
    Scale(shifted, d, factor);
    Add(shifted, d, step->omega * shifted->ratio - factor * step->alpha * shifted->t, p);
    Add(shifted, d, -step->omega * shifted->t, s);
  }
  shifted->zeta /= shifted->ratio;
  TwoTermRecurrence(step, v, shifted);
}

/*
  With R and P the residual and direction polynomials of BiCG, and ~ marking the shifted ones, the iterate moves along
  R~_n P~_n and R~_{n+1} P~_n. These are multiples of the seed's u and q, plus a difference e that row 1 holds. It is 0 at the
  base, where rebuilding u and q would only let them drift. Row 2 holds P_n P~_n, which leads from one to the other.
*/
void SquaredRecurrence(const Step *step, const Point *const v[], Shifted *shifted)
{
  const Point *r = v[0], *u = v[1], *q = v[2];
  const Point  delta = shifted->eta - step->base, zeta = shifted->zeta;
  const Point  before = shifted->ratio, loss = zeta * (1 - before) / before;
  Point       *e = shifted->group.row[1], *mixed = shifted->group.row[2], alpha, beta;

  if (!CoupledScalars(step, shifted, &alpha, &beta)) return;
  Scale(shifted, e, beta);
  Add(shifted, e, loss, u);
  Add(shifted, e, -loss, r);
  AddToIterate(shifted, alpha * zeta, u);
  AddToIterate(shifted, alpha, e);
  if (shifted->keep != KEEP_LAST) FollowIterate(shifted, cabs(zeta / shifted->ratio) * step->halfnorm);
  if (delta != 0) {
    Scale(shifted, mixed, step->beta * beta / before);
    Add(shifted, mixed, 1, e);
    Add(shifted, mixed, 2 * zeta, u);
    Add(shifted, mixed, -zeta, r);
    Scale(shifted, e, 1 / shifted->ratio);
    Add(shifted, e, -zeta * alpha * delta * shifted->t, u);
    Add(shifted, e, alpha * delta, mixed);
  }
  AddToIterate(shifted, alpha * zeta / shifted->ratio, q);
  AddToIterate(shifted, alpha, e);
  EndStep(shifted, step, zeta / shifted->ratio / shifted->ratio);
}
