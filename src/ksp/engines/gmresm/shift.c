/* A shift's least-squares problem with the Hessenberg matrix of a cycle, by Givens rotations. */
#include <ksp/engines/gmresm/cycle.h>

/* The error of a column of H, relative to the norm of B: a product and an orthogonalization, each with a few roundings. */
#define COLUMN_ERROR (4 * (double)PETSC_MACHINE_EPSILON)

/* Within a factor of 1.5 of |a|, and with no root to take. */
static double Size(Point a)
{
  return fabs(creal(a)) + fabs(cimag(a));
}

/* The rotation that takes (a, b) to (r, 0). If both vanish it exchanges them, so that the step gains nothing. */
static double Givens(Point a, Point b, Point *cosine, Point *sine)
{
  const double size = Size(a) + Size(b);
  double       r;

  *cosine = 0;
  *sine   = 1;
  if (size == 0) return 0;
  a /= size;
  b /= size;
  r       = sqrt(creal(a) * creal(a) + cimag(a) * cimag(a) + creal(b) * creal(b) + cimag(b) * cimag(b));
  *cosine = a / r;
  *sine   = b / r;
  return r * size;
}

/* Applies the first n rotations. */
static void Rotate(const Factors *factors, PetscInt n, Point v[])
{
  Point upper = v[0];

  for (PetscInt i = 0; i < n; i++) {
    const Point cosine = factors->cosines[i], sine = factors->sines[i], lower = v[i + 1];

    v[i]  = conj(cosine) * upper + conj(sine) * lower;
    upper = cosine * lower - sine * upper;
  }
  v[n] = upper;
}

Point RowTimes(PetscInt n, const Point w[], const PetscScalar v[])
{
  Point sum = 0;

  for (PetscInt i = 0; i < n; i++) sum += w[i] * v[i];
  return sum;
}

void CycleAdvance(const Cycle *cycle, Point eta, PetscInt from, PetscInt to, Point w[])
{
  if (!from) w[0] = 1;
  for (PetscInt j = from; j < to; j++) {
    const PetscScalar *h = cycle->H + j * cycle->ld;
    Point              sine;

    Givens(RowTimes(j, w, h) + w[j] * (h[j] + eta), h[j + 1], &w[j + 1], &sine);
    for (PetscInt i = 0; i <= j; i++) w[i] *= -sine;
  }
}

void CycleDirection(const Cycle *cycle, const Point w[], PetscScalar z[])
{
  const PetscInt n = cycle->steps + 1;

#if defined(PETSC_USE_COMPLEX)
  for (PetscInt i = 0; i < n; i++) z[i] = (PetscScalar)conj(w[i]);
#else
  /* The real part of w, at the phase where it is longest. Its squared norm is then (1 + |w w^T|) / 2. */
  Point square = 0, phase;

  for (PetscInt i = 0; i < n; i++) square += w[i] * w[i];
  phase = cexp(-I * carg(square) / 2) / sqrt((1 + cabs(square)) / 2);
  for (PetscInt i = 0; i < n; i++) z[i] = (PetscScalar)creal(phase * w[i]);
#endif
}

PetscErrorCode FactorsCreate(Factors *factors, PetscInt length)
{
  const size_t ld = (size_t)length + 1;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(ld * ld, &factors->R, ld, &factors->cosines, ld, &factors->sines, ld, &factors->g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorsDestroy(Factors *factors)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(factors->R, factors->cosines, factors->sines, factors->g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void CycleFactor(const Cycle *cycle, Point eta, Factors *factors)
{
  factors->error = COLUMN_ERROR * fmax(cycle->size, Size(eta));
  for (PetscInt j = 0; j < cycle->steps; j++) {
    const PetscScalar *h = cycle->H + j * cycle->ld;
    Point             *r = factors->R + j * cycle->ld;

    for (PetscInt i = 0; i <= j; i++) r[i] = h[i];
    r[j] += eta;
    Rotate(factors, j, r);
    r[j] = Givens(r[j], h[j + 1], &factors->cosines[j], &factors->sines[j]);
  }
}

/* Solves R y = g for the first n steps, and returns what rounding adds to the residual norm. */
static double Substitute(const Cycle *cycle, const Factors *factors, PetscInt n, Point y[])
{
  double rounding = 0;

  for (PetscInt j = 0; j < cycle->steps; j++) y[j] = j < n ? factors->g[j] : 0;
  for (PetscInt j = n - 1; j >= 0; j--) {
    const Point *r = factors->R + j * cycle->ld;

    if (r[j] == 0) return INFINITY;
    y[j] /= creal(r[j]);
    for (PetscInt i = 0; i < j; i++) y[i] -= r[i] * y[j];
    rounding += factors->error * Size(y[j]);
  }
  return isnan(rounding) ? INFINITY : rounding;
}

static void SetRightHandSide(const Cycle *cycle, Factors *factors)
{
  for (PetscInt i = 0; i <= cycle->steps; i++) factors->g[i] = i <= cycle->kept ? cycle->c[i] : 0;
}

/*
  A singular shift seems to converge once its null vector is in the basis, with a y that is all rounding. So an earlier step is
  taken if it is better beyond doubt: with its own rounding counted twice, and by half the digits.
*/
Minimum CycleMinimize(const Cycle *cycle, Factors *factors, Point y[])
{
  const PetscInt n    = cycle->steps;
  PetscInt       best = n, solved = n;
  Minimum        minimum;
  double         rnorm, bound;

  SetRightHandSide(cycle, factors);
  Rotate(factors, n, factors->g);
  rnorm   = cabs(factors->g[n]);
  minimum = (Minimum){.rnorm = rnorm, .rounding = Substitute(cycle, factors, n, y)};
  bound   = (rnorm + minimum.rounding) * (1 - PETSC_SQRT_MACHINE_EPSILON);
  for (PetscInt j = n - 1; j >= 0; j--) {
    double rounding;

    rnorm = hypot(rnorm, cabs(factors->g[j]));
    if (rnorm >= bound) break;
    rounding = Substitute(cycle, factors, j, y);
    solved   = j;
    if (rnorm + 2 * rounding >= bound) continue;
    best    = j;
    bound   = rnorm + 2 * rounding;
    minimum = (Minimum){.rnorm = rnorm, .rounding = rounding, .singular = PETSC_TRUE};
  }
  if (solved != best) Substitute(cycle, factors, best, y);
  return minimum;
}

void CycleFollow(const Cycle *cycle, Factors *factors, Point ratio, const PetscScalar z[], Point y[])
{
  SetRightHandSide(cycle, factors);
  for (PetscInt i = 0; i <= cycle->steps; i++) factors->g[i] -= ratio * z[i];
  Rotate(factors, cycle->steps, factors->g);
  Substitute(cycle, factors, cycle->steps, y);
}
