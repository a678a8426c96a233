/* Saad's flexible GMRES, with a restart length that grows while it makes little progress. */
#include <ksp/engines/rbm/pairs.h>
#include <ksp/engines/rbm/single.h>

#define FIRST_LENGTH 30    /* PETSc's default */
#define SLOW_CYCLE   0.5   /* a cycle that reduces the residual less than this doubles the length */
#define HOPELESS     4     /* it gives up if at its rate it would need this many times the iterations that are left */
#define STAGNATION   0.999 /* or, however many are left, if a cycle does no more than this */
#define NOISE_LIMIT  1e-4  /* a true residual that stalls above this is not put down to noise in the products */
#define CANCELLATION 0.1   /* Gram-Schmidt is repeated if it leaves less than this fraction */
#define ROUNDINGS    10    /* of the largest term of an update, which are taken to remain in its residual */

/* The least-squares problem is kept triangular by rotations. */
typedef struct _n_Cycle Cycle;
struct _n_Cycle {
  PetscInt  k, ld; /* the columns in use, and the room for rows */
  SplitVec *v, *z;
  Point    *R, *g, *cosines, *sines, *y;
};

/* Classical Gram-Schmidt on v[k + 1], into column k. */
static PetscErrorCode Orthogonalize(Cycle *cycle)
{
  const PetscInt n = cycle->k + 1;
  Point         *h = cycle->R + cycle->k * cycle->ld, *dots = cycle->y;

  PetscFunctionBegin;
  for (int pass = 0; pass < 2; pass++) {
    double removed = 0, norm;

    PetscCall(SplitDots(n, cycle->v, cycle->v[n], PETSC_TRUE, dots));
    for (PetscInt i = 0; i < n; i++) {
      h[i] += dots[i];
      removed = hypot(removed, cabs(dots[i]));
      dots[i] = -dots[i];
    }
    PetscCall(SplitMAXPY(cycle->v[n], n, dots, cycle->v));
    PetscCall(SplitNorm(cycle->v[n], &norm));
    h[n] = norm;
    if (!(norm < CANCELLATION * removed)) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for y over the first n columns, and returns the size of the largest term. */
static double BackSubstitute(const Cycle *cycle, PetscInt n)
{
  double largest = 0, scale = 0;

  for (PetscInt i = 0; i < n; i++) cycle->y[i] = cycle->g[i];
  for (PetscInt i = n - 1; i >= 0; i--) {
    const Point *column = cycle->R + i * cycle->ld;

    cycle->y[i] /= column[i];
    for (PetscInt j = 0; j < i; j++) cycle->y[j] -= column[j] * cycle->y[i];
    largest = PetscMax(largest, cabs(cycle->y[i]));
    scale   = PetscMax(scale, cabs(column[i]));
  }
  return largest * scale;
}

/*
  Takes in column k, unless the matrix is singular on it: the rounding of the update would then outweigh what it gains.
*/
static PetscBool Rotate(Cycle *cycle)
{
  const PetscInt k      = cycle->k;
  const Point    before = cycle->g[k];
  Point         *h      = cycle->R + k * cycle->ld;

  for (PetscInt i = 0; i < k; i++) {
    const Point upper = conj(cycle->cosines[i]) * h[i] + conj(cycle->sines[i]) * h[i + 1];

    h[i + 1] = cycle->cosines[i] * h[i + 1] - cycle->sines[i] * h[i];
    h[i]     = upper;
  }
  const double length = hypot(cabs(h[k]), cabs(h[k + 1]));

  if (length == 0) return PETSC_FALSE;
  cycle->cosines[k] = h[k] / length;
  cycle->sines[k]   = h[k + 1] / length;
  h[k]              = length;
  cycle->g[k + 1]   = -cycle->sines[k] * before;
  cycle->g[k]       = conj(cycle->cosines[k]) * before;
  if (ROUNDINGS * PETSC_MACHINE_EPSILON * BackSubstitute(cycle, k + 1) > cabs(before)) return PETSC_FALSE;
  cycle->k++;
  return PETSC_TRUE;
}

PetscErrorCode CycleAddTo(const Cycle *cycle, SplitVec x)
{
  PetscFunctionBegin;
  BackSubstitute(cycle, cycle->k);
  if (cycle->k) PetscCall(SplitMAXPY(x, cycle->k, cycle->y, cycle->z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(Single *single, Cycle *cycle)
{
  VecPool *pool = single->operators->problem->pool;
  double   norm = single->rnorm;

  PetscFunctionBegin;
  cycle->g[0] = norm;
  while (cycle->k + 1 < cycle->ld && SingleGoesOn(single, single->aim)) {
    const PetscInt k = cycle->k;
    SplitVec      *v = cycle->v + k, *z = cycle->z + k;

    PetscCall(VecScale(v->re, (PetscReal)(1 / norm)));
    if (v->im) PetscCall(VecScale(v->im, (PetscReal)(1 / norm)));
    PetscCall(VecPoolGetSplit(pool, NeedsPair(single->sigma), z));
    PetscCall(VecPoolGetSplit(pool, NeedsPair(single->sigma), v + 1));
    PetscCall(SinglePrecondition(single, *v, *z));
    PetscCall(OperatorsMultShifted(single->operators, single->sigma, *z, v[1]));
    PetscCall(Orthogonalize(cycle));
    norm = creal(cycle->R[k * cycle->ld + k + 1]);
    PetscCall(SingleCheck(single, norm, *z));
    if (single->reason) break;
    if (Rotate(cycle)) single->rnorm = cabs(cycle->g[k + 1]);
    PetscCall(SingleCount(single));
    if (cycle->k == k) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It overwrites r, and leaves its own estimate in rnorm. */
static PetscErrorCode RunCycle(Single *single, PetscInt length, SplitVec r)
{
  VecPool       *pool  = single->operators->problem->pool;
  Cycle          cycle = {.ld = length + 1};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscCalloc7(cycle.ld * length, &cycle.R, cycle.ld, &cycle.g, length, &cycle.cosines, length, &cycle.sines, length, &cycle.y, cycle.ld, &cycle.v,
                         length, &cycle.z));
  cycle.v[0]    = r;
  single->cycle = &cycle;
  ierr          = Iterate(single, &cycle);
  single->cycle = NULL;
  if (!ierr) PetscCall(CycleAddTo(&cycle, single->x));
  for (PetscInt i = 0; i < length; i++) {
    PetscCall(VecPoolRestoreSplit(pool, &cycle.z[i]));
    PetscCall(VecPoolRestoreSplit(pool, &cycle.v[i + 1]));
  }
  PetscCall(PetscFree7(cycle.R, cycle.g, cycle.cosines, cycle.sines, cycle.y, cycle.v, cycle.z));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether cycles of so many iterations that reduce the residual by this factor would take far too long. */
static PetscBool IsHopeless(const Single *single, PetscInt its, double reduction)
{
  const double cycles = HOPELESS * (double)(single->maxits - single->its) / (double)PetscMax(its, 1);

  return (PetscBool)(reduction > STAGNATION || single->rnorm * pow(reduction, cycles) > single->goal);
}

/* What the limit on vectors allows; or no restarts, where the whole space has no more than that. */
static PetscErrorCode GetLongest(const Single *single, PetscInt *longest)
{
  PetscFunctionBegin;
  PetscCall(VecGetSize(single->b, longest));
  if (*longest > single->maxvectors) *longest = PetscMax(single->maxvectors / (NeedsPair(single->sigma) ? 4 : 2), 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SingleGMRES(Single *single, SplitVec r)
{
  VecPool  *pool    = single->operators->problem->pool;
  PetscInt  longest = 0, length;
  PetscBool varied  = single->operators->symmetric; /* a method without restarts has had its turn */
  SplitVec  start;

  PetscFunctionBegin;
  PetscCall(GetLongest(single, &longest));
  length = PetscMin(FIRST_LENGTH, longest);
  PetscCall(VecPoolGetSplit(pool, NeedsPair(single->sigma), &start));
  while (SingleGoesOn(single, single->goal)) {
    const double   before = single->rnorm;
    const PetscInt first  = single->its;

    PetscCall(SplitVecCopy(single->x, start));
    PetscCall(RunCycle(single, length, r));
    if (single->reason) break;
    const double estimate = single->rnorm;

    PetscCall(SingleResidual(single, single->x, r));
    const double reduction = single->rnorm / before;

    if (reduction < SLOW_CYCLE || single->rnorm <= single->goal) continue;
    if (!(reduction <= 1)) {
      PetscCall(SplitVecCopy(start, single->x));
      single->rnorm = before;
    }
    if (estimate <= single->aim && single->rnorm < NOISE_LIMIT) {
      single->rnorm  = estimate;
      single->reason = KSP_CONVERGED_RTOL;
    } else if (!isfinite(reduction)) single->reason = KSP_DIVERGED_NANORINF;
    else if (single->its == single->maxits) break;
    else if (reduction > 1 || estimate <= single->aim) single->reason = KSP_DIVERGED_BREAKDOWN;
    else if (length < longest && single->its - first == length) length = PetscMin(2 * length, longest);
    else if (!varied && single->its - first == length) {
      varied = PETSC_TRUE;
      PetscCall(SingleBiCGStab(single, r));
    } else if (IsHopeless(single, single->its - first, reduction)) single->reason = KSP_DIVERGED_BREAKDOWN;
  }
  PetscCall(VecPoolRestoreSplit(pool, &start));
  PetscFunctionReturn(PETSC_SUCCESS);
}
