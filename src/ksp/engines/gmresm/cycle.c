/* A shift's least-squares problem with the Hessenberg matrix of a cycle, by Givens rotations in O(j^2) operations. */
#include <ksp/engines/gmresm/cycle.h>

/* The error of a column of H, relative to the norm of B: a product and an orthogonalization, each with a few roundings. */
#define COLUMN_ERROR (4 * (double)PETSC_MACHINE_EPSILON)

/* Within a factor of 1.5 of |a|, and with no root to take. */
static double Size(Point a)
{
  return fabs(creal(a)) + fabs(cimag(a));
}

/* The rotation that takes (a, b) to (r, 0), and r. If both vanish it exchanges them, so that the step gains nothing. */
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

static Point RowTimes(PetscInt n, const Point w[], const PetscScalar v[])
{
  Point sum = 0;

  for (PetscInt i = 0; i < n; i++) sum += w[i] * v[i];
  return sum;
}

Point CycleOverlap(const Cycle *cycle, const Point w[], const PetscScalar z[])
{
  return z ? RowTimes(cycle->steps + 1, w, z) : RowTimes(cycle->kept + 1, w, cycle->c);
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

/* R = Q^H [H + eta, c - ratio z], of order steps + 1, is upper triangular. z may be NULL. Returns its last column g. */
static const Point *Factor(const Cycle *cycle, Point eta, Point ratio, const PetscScalar z[], Point R[])
{
  const size_t n = (size_t)cycle->steps, ld = (size_t)cycle->ld;
  Point       *g = R + n * ld, cosine, sine;

  for (size_t j = 0; j < n; j++) {
    for (size_t i = 0; i <= j + 1; i++) R[i + j * ld] = cycle->H[i + j * ld];
    R[j + j * ld] += eta;
  }
  for (PetscInt i = 0; i <= cycle->steps; i++) g[i] = (i <= cycle->kept ? cycle->c[i] : 0) - (z ? ratio * z[i] : 0);
  for (size_t j = 0; j < n; j++) {
    R[j + j * ld] = Givens(R[j + j * ld], R[j + 1 + j * ld], &cosine, &sine);
    for (size_t k = j + 1; k <= n; k++) {
      const Point upper = R[j + k * ld], lower = R[j + 1 + k * ld];

      R[j + k * ld]     = conj(cosine) * upper + conj(sine) * lower;
      R[j + 1 + k * ld] = cosine * lower - sine * upper;
    }
  }
  return g;
}

/* Solves R y = g with the first n steps, and returns what rounding adds to the residual norm. */
static double Substitute(const Cycle *cycle, Point eta, const Point R[], const Point g[], PetscInt n, Point y[])
{
  double size = 0;

  for (PetscInt j = 0; j < cycle->ld; j++) y[j] = j < n ? g[j] : 0;
  for (PetscInt j = n - 1; j >= 0; j--) {
    const Point *r = R + (size_t)j * cycle->ld;

    if (r[j] == 0) return INFINITY;
    y[j] /= creal(r[j]);
    for (PetscInt i = 0; i < j; i++) y[i] -= r[i] * y[j];
    size += Size(y[j]);
  }
  return isnan(size) ? INFINITY : COLUMN_ERROR * fmax(cycle->size, Size(eta)) * size;
}

/*
  A singular shift seems to converge once its null vector is in the basis, with a y that is all rounding. So an earlier step is
  taken if it is better beyond doubt: with its own rounding counted twice, and by half the digits.
*/
LeastSquares CycleMinimize(const Cycle *cycle, Point eta, Point R[], Point y[])
{
  const PetscInt n       = cycle->steps;
  const Point   *g       = Factor(cycle, eta, 0, NULL, R);
  LeastSquares   minimum = {.rnorm = cabs(g[n]), .rounding = Substitute(cycle, eta, R, g, n, y)};
  double         rnorm = minimum.rnorm, bound = (rnorm + minimum.rounding) * (1 - PETSC_SQRT_MACHINE_EPSILON);
  PetscInt       best = n, j = n;

  while (j > 0 && !((rnorm = hypot(rnorm, cabs(g[j - 1]))) >= bound)) {
    const double rounding = Substitute(cycle, eta, R, g, --j, y);

    if (rnorm + 2 * rounding >= bound) continue;
    best    = j;
    bound   = rnorm + 2 * rounding;
    minimum = (LeastSquares){.rnorm = rnorm, .rounding = rounding, .singular = PETSC_TRUE};
  }
  if (j != best) Substitute(cycle, eta, R, g, best, y);
  return minimum;
}

void CycleFollow(const Cycle *cycle, Point eta, Point ratio, const PetscScalar z[], Point R[], Point y[])
{
  Substitute(cycle, eta, R, Factor(cycle, eta, ratio, z, R), cycle->steps, y);
}
