/* A shift's least-squares problem with the Hessenberg matrix of a cycle. */
#include <ksp/engines/gmresm/cycle.h>

/* The error of a column of H, relative to the norm of B: a product and an orthogonalization, each with a few roundings. */
#define COLUMN_ERROR (4 * (double)PETSC_MACHINE_EPSILON)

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

    HessenbergGivens(RowTimes(j, w, h) + w[j] * (h[j] + eta), h[j + 1], &w[j + 1], &sine);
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

/* Factors H + eta, and sets the right-hand side to Q^H (c - ratio z). z may be NULL. */
static void Factor(const Cycle *cycle, Point eta, Point ratio, const PetscScalar z[], HessenbergQR *qr)
{
  HessenbergQRFactor(qr, cycle->steps + 1, cycle->steps, cycle->H, NULL, cycle->ld, eta);
  for (PetscInt i = 0; i <= cycle->steps; i++) qr->g[i] = (i <= cycle->kept ? cycle->c[i] : 0) - (z ? ratio * z[i] : 0);
  HessenbergQRRotate(qr);
}

/* Solves for y with the first n steps, and returns what rounding adds to the residual norm. */
static double Substitute(const Cycle *cycle, Point eta, const HessenbergQR *qr, PetscInt n, Point y[])
{
  double size = 0;

  if (!HessenbergQRSubstitute(qr, n, y)) return INFINITY;
  for (PetscInt j = 0; j < n; j++) size += PointSize(y[j]);
  return isnan(size) ? INFINITY : COLUMN_ERROR * fmax(cycle->size, PointSize(eta)) * size;
}

/*
  A singular shift seems to converge once its null vector is in the basis, with a y that is all rounding. So an earlier step is
  taken if it is better beyond doubt: with its own rounding counted twice, and by half the digits.
*/
LeastSquares CycleMinimize(const Cycle *cycle, Point eta, HessenbergQR *qr, Point y[])
{
  const PetscInt n    = cycle->steps;
  PetscInt       best = n, solved = n;
  LeastSquares   minimum;
  double         rnorm, bound;

  Factor(cycle, eta, 0, NULL, qr);
  rnorm   = cabs(qr->g[n]);
  minimum = (LeastSquares){.rnorm = rnorm, .rounding = Substitute(cycle, eta, qr, n, y)};
  bound   = (rnorm + minimum.rounding) * (1 - PETSC_SQRT_MACHINE_EPSILON);
  for (PetscInt j = n - 1; j >= 0; j--) {
    double rounding;

    rnorm = hypot(rnorm, cabs(qr->g[j]));
    if (rnorm >= bound) break;
    rounding = Substitute(cycle, eta, qr, j, y);
    solved   = j;
    if (rnorm + 2 * rounding >= bound) continue;
    best    = j;
    bound   = rnorm + 2 * rounding;
    minimum = (LeastSquares){.rnorm = rnorm, .rounding = rounding, .singular = PETSC_TRUE};
  }
  if (solved != best) Substitute(cycle, eta, qr, best, y);
  return minimum;
}

void CycleFollow(const Cycle *cycle, Point eta, HessenbergQR *qr, Point ratio, const PetscScalar z[], Point y[])
{
  Factor(cycle, eta, ratio, z, qr);
  HessenbergQRSubstitute(qr, cycle->steps, y);
}
