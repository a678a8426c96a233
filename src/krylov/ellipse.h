/* Ellipses of the complex plane that hold a spectrum, and their Leja points. */
#pragma once

#include <sys/wide.h>

/* a is the semi-axis along the real direction, b along the imaginary. */
typedef struct {
  Point  center;
  double a, b;
} Ellipse;

#define ELLIPSE_MAX_POINTS 32   /* that an ellipse is fitted to */
#define RITZ_MARGIN        0.05 /* Ritz values lie inside the spectrum, by about this fraction of its size */

/* An ellipse around the points, each moved outwards by the fraction margin, shaped to keep far from the poles -shifts[i]. */
Ellipse EllipseForShifts(PetscInt n, const Point points[], double margin, PetscInt nshifts, const Point shifts[]);

/* Of the poles -shifts[i] outside the ellipse, the one where polynomials gain least; the nearest to its edge if all are inside. */
Point EllipsePoleOfHardestShift(Ellipse region, PetscInt nshifts, const Point shifts[]);

/* The Leja points of an ellipse, in pairs that mirror each other in its axis, so that a real problem stays real. */
#define LEJA_CANDIDATES(most) (256 + 4 * (most))
#define LEJA_MOST             2056 /* points before a sequence starts over */
typedef struct {
  Ellipse region;
  Point   pole;
  int     n, taken;
  double  x[LEJA_CANDIDATES(LEJA_MOST)], y[LEJA_CANDIDATES(LEJA_MOST)], product[LEJA_CANDIDATES(LEJA_MOST)];
} Leja;

void LejaBegin(Leja *leja, Ellipse region, Point pole, int most);

/* The next points are *middle + i *height and, unless *height is 0, *middle - i *height. */
void LejaNext(Leja *leja, Point *middle, double *height);
