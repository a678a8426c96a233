/* Regions of the complex plane that hold a spectrum: estimating them, and their Leja points. */
#pragma once

#include <krylov/tridiagonal.h>
#include <krylov/dense.h>
#include <mat/mats.h>

/* a is the semi-axis along the real direction, b along the imaginary. */
typedef struct {
  Point  center;
  double a, b;
} Ellipse;

#define SPECTRUM_POINTS 32
#define RITZ_MARGIN     0.05 /* Ritz values lie inside the spectrum, by about this fraction of its size */

typedef struct {
  PetscBool given, eps;
  Ellipse   region; /* the user's, if given */
  PetscInt  n;      /* estimated eigenvalues of the Mat with this stamp */
  Point     points[SPECTRUM_POINTS];
  MatStamp  stamp;

  /* If not NULL, KSPCGM appends the Lanczos coefficients of its first run. Borrowed. */
  Tridiagonal *lanczos;
} Spectrum;

/*
  Up to *steps steps of Arnoldi's process from noise, on F W or, if W is NULL, on F. H is zeroed and then filled as an
  (steps + 1) by steps matrix, by columns. *steps is reduced at an invariant subspace, and to 0 by NaN.
  The Vecs are like model or, if that is NULL, those of F.
*/
PetscErrorCode ArnoldiProcess(Mat F, Mat W, Vec model, PetscInt *steps, PetscScalar H[]);
PetscErrorCode ArnoldiRitzValues(Mat F, Mat W, Vec model, PetscInt *n, Point points[SPECTRUM_POINTS]);

/* An ellipse around the points, each moved outwards by the fraction margin, shaped to keep far from the poles -shifts[i]. */
Ellipse EllipseForShifts(PetscInt n, const Point points[], double margin, PetscInt nshifts, const Point shifts[]);

/* Of the poles -shifts[i] outside the ellipse, the one where polynomials gain least; the nearest to its edge if all are inside. */
Point EllipsePoleOfHardestShift(Ellipse region, PetscInt nshifts, const Point shifts[]);

/* The Leja points of an ellipse, in pairs that mirror each other in its axis, so that a real problem stays real. */
typedef struct {
  Ellipse region;
  Point   pole;
  int     n, taken;
  double *x, *y, *product;
} Leja;

PetscErrorCode LejaSetUp(Leja *leja, Ellipse region, Point pole, int most);
PetscErrorCode LejaReset(Leja *leja);

/* The next points are *middle + i *height and, unless *height is 0, *middle - i *height. */
void LejaNext(Leja *leja, Point *middle, double *height);
