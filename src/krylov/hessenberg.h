/*
  Systems and least-squares problems with H + eta T, for upper Hessenberg H and T, by Givens rotations in O(n^2) operations.
  H and T are stored by columns, and are real in real builds. What depends on eta is complex in every build.
*/
#pragma once

#include <sys/wide.h>

/* H + eta T = Q R, for one eta at a time. */
typedef struct {
  PetscInt n, ld;
  Point   *R, *cosines, *sines;
  Point   *g; /* a right-hand side, of n + 1 entries */
} HessenbergQR;

/* Makes room for up to n columns. qr starts as all zeros. */
PetscErrorCode HessenbergQRReserve(HessenbergQR *qr, PetscInt n);
PetscErrorCode HessenbergQRReset(HessenbergQR *qr);

/* For n columns, and n or n + 1 rows. T is NULL for the identity. */
void HessenbergQRFactor(HessenbergQR *qr, PetscInt rows, PetscInt n, const PetscScalar H[], const PetscScalar T[], PetscInt ld, Point eta);

/* g = Q^H g. The least residual with the first k columns is then the norm of the entries from k on. */
void HessenbergQRRotate(HessenbergQR *qr);

/* Solves R y = g with the first k columns. Returns false if they are singular. */
PetscBool HessenbergQRSubstitute(const HessenbergQR *qr, PetscInt k, Point y[]);

/* All three, for the square system (H + eta T) y = c. */
PetscBool HessenbergSolve(HessenbergQR *qr, PetscInt n, const PetscScalar H[], const PetscScalar T[], PetscInt ld, Point eta, const PetscScalar c[], Point y[]);

/* The rotation that takes (a, b) to (r, 0), and r. If both vanish it exchanges them, so that the step gains nothing. */
double HessenbergGivens(Point a, Point b, Point *cosine, Point *sine);

/* Within a factor of 1.5 of |a|, and with no root to take. */
static inline double PointSize(Point a)
{
  return fabs(creal(a)) + fabs(cimag(a));
}
