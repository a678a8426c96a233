/* The geometry of spectral regions. Polynomials that are small on an ellipse grow like level^degree outside it. */
#include <krylov/ellipse.h>

#define ON_EDGE        1e-14 /* a level this near to 1 is the ellipse's own */
#define NEARLY_CENTRED 0.2   /* of its height: a box that is off the real axis by less is centred on it */
#define GAP_FACTOR     15    /* times RITZ_MARGIN is 3/4, the part of its gap to a pole that a Ritz value is moved at most */
#define FOCI           64    /* tried along each axis */

/* a + b of the ellipse through z that has its center at 0 and its foci at +-sqrt(focus2). */
static double Level(Point z, double focus2)
{
  const Point root = csqrt(z * z - focus2);

  return fmax(cabs(z + root), cabs(z - root));
}

/* The level of z, with the ellipse's own as 1. */
static double RelativeLevel(Ellipse region, Point z)
{
  const double size = region.a + region.b;

  return Level((z - region.center) / size, (region.a - region.b) / size);
}

Point EllipsePoleOfHardestShift(Ellipse region, PetscInt nshifts, const Point shifts[])
{
  Point  outer = NAN, inner = -shifts[0];
  double least = INFINITY, greatest = -1;

  for (PetscInt i = 0; i < nshifts; i++) {
    const double level = RelativeLevel(region, -shifts[i]);

    if (level > 1 + ON_EDGE && level < least) {
      least = level;
      outer = -shifts[i];
    } else if (level <= 1 + ON_EDGE && level > greatest) {
      greatest = level;
      inner    = -shifts[i];
    }
  }
  return isfinite(least) ? outer : inner;
}

/* The ellipse inscribed in the points' bounding box. One that is nearly symmetric about the real axis is made so. */
static Ellipse Inscribed(PetscInt n, const Point points[])
{
  double left = INFINITY, right = -INFINITY, bottom = INFINITY, top = -INFINITY;

  for (PetscInt i = 0; i < n; i++) {
    left   = fmin(left, creal(points[i]));
    right  = fmax(right, creal(points[i]));
    bottom = fmin(bottom, cimag(points[i]));
    top    = fmax(top, cimag(points[i]));
  }
  if (fmax(top, -bottom) <= PETSC_SQRT_MACHINE_EPSILON * fmax(right, -left)) top = bottom = 0;
  if (fabs(top + bottom) <= NEARLY_CENTRED * (top - bottom)) bottom = -(top = fmax(top, -bottom));
  return (Ellipse){(left + right) / 2 + I * (top + bottom) / 2, (right - left) / 2, (top - bottom) / 2};
}

static double DistanceToPoles(Point z, PetscInt n, const Point shifts[])
{
  double distance = INFINITY;

  for (PetscInt i = 0; i < n; i++) distance = fmin(distance, cabs(z + shifts[i]));
  return distance;
}

Ellipse EllipseForShifts(PetscInt n, const Point points[], double margin, PetscInt nshifts, const Point shifts[])
{
  Point   moved[ELLIPSE_MAX_POINTS], pole = 0;
  Ellipse box = Inscribed(n, points), best = box;
  double  size, least                      = INFINITY;

  /* Only NaN from the operator leaves no points, and the iteration will report that. */
  if (!n) return (Ellipse){0, 1, 0};
  for (PetscInt i = 0; i < n; i++) {
    const Point arm = points[i] - box.center;

    /* Near a pole the margin shrinks with the gap. */
    moved[i] = points[i];
    if (arm != 0) moved[i] += arm * margin * fmin(1, GAP_FACTOR * DistanceToPoles(points[i], nshifts, shifts) / cabs(arm));
  }
  box  = Inscribed(n, moved);
  size = box.a + box.b;
  if (size == 0 && margin > 0) {
    /* A single point gets a width that is small beside its gap, and whose square is not zero. */
    const double gap = nshifts ? DistanceToPoles(box.center, nshifts, shifts) : 0;

    box.a = 1e-3 * fmax(gap, PETSC_SQRT_MACHINE_EPSILON * cabs(box.center)) + 1e-150;
  }
  if (box.b == 0) return box;

  if (nshifts) pole = (EllipsePoleOfHardestShift(box, nshifts, shifts) - box.center) / size;
  for (int k = -FOCI; k <= FOCI; k++) {
    const double focus2 = (double)k / FOCI * pow((k > 0 ? box.a : box.b) / size, 2);
    double       level  = 0, rate;

    for (PetscInt i = 0; i < n; i++) level = fmax(level, Level((moved[i] - box.center) / size, focus2));
    rate = nshifts ? level / Level(pole, focus2) : level;
    if (rate >= least) continue;
    least = rate;
    best  = (Ellipse){box.center, size * fmax(0, level + focus2 / level) / 2, size * fmax(0, level - focus2 / level) / 2};
  }
  return best;
}

void LejaBegin(Leja *leja, Ellipse region, Point pole, int most)
{
  const double size = region.a + region.b;

  *leja = (Leja){.region = region, .pole = (pole - region.center) / size, .n = LEJA_CANDIDATES(PetscMin(most, LEJA_MOST))};
  for (int k = 0; k < leja->n; k++) {
    const double angle = M_PI * k / (leja->n - 1);

    leja->x[k] = region.a / size * cos(angle);
    leja->y[k] = k == leja->n - 1 ? 0 : region.b / size * sin(angle);
  }
}

void LejaNext(Leja *leja, Point *middle, double *height)
{
  const double size = leja->region.a + leja->region.b;
  int          best = 0;
  double       x, y, scale;

  /* The weight keeps early points away from the pole, where they would blow the residual up. Used-up candidates start over. */
  if (leja->taken++ % (leja->n / 4) == 0)
    for (int k = 0; k < leja->n; k++) leja->product[k] = pow(cabs(leja->x[k] + I * leja->y[k] - leja->pole), 2) + 1e-100;
  for (int k = 1; k < leja->n; k++)
    if (leja->product[k] > leja->product[best]) best = k;
  x     = leja->x[best];
  y     = leja->y[best];
  scale = 1 / leja->product[best];
  for (int k = 0; k < leja->n; k++) {
    const double dx = leja->x[k] - x, below = leja->y[k] - y, above = leja->y[k] + y;

    leja->product[k] *= scale * (dx * dx + below * below) * (y == 0 ? 1 : dx * dx + above * above);
  }
  *middle = leja->region.center + size * x;
  *height = size * y;
}
