/*
  The exponential and the phi functions as inverse Laplace transforms,

    phi_k(-t x) = 1 / (2 pi i) integral of e^(z t) (z t)^-k / (z + x) dz,

  along a contour that has 0 and -x to its left [2]. The trapezoidal rule on the hyperbola z(u) = mu (1 + sin(i u - angle)) gains
  digits in proportion to its nodes, and serves a whole range of times with the same ones [1].

  References:
  [1] J. A. C. Weideman and L. N. Trefethen, "Parabolic and hyperbolic contours for computing the Bromwich integral",
      Math. Comp. 76 (2007), 1341-1356.
  [2] T. Schmelzer and L. N. Trefethen, "Evaluating matrix functions for exponential integrators via Caratheodory-Fejer
      approximation and contour integrals", Electron. Trans. Numer. Anal. 29 (2007), 1-18.
*/
#include <rational/fractions.h>

/* The best angle for three decades of times. One time could do with a fifth fewer nodes, but larger terms would cancel. */
#define ANGLE 0.92

#define SAMPLE_STEP  0.04 /* in log(x - low), of the points at which the error is measured: a quarter of the distance of the nodes */
#define SAMPLE_REACH 1e3  /* of those points, beyond the scales that the times set */

double PhiValue(int k, double x)
{
  double value = exp(x), term = 1 / tgamma(k + 1);

  if (!k) return value;
  if (fabs(x) > k) {
    for (int j = 0; j < k; j++) value = (value - 1 / tgamma(j + 1)) / x;
    return value;
  }
  /* The recurrence would cancel, so sum x^j / (j + k)! instead. */
  value = 0;
  for (int j = 1; value + term != value; j++) {
    value += term;
    term *= x / (j + k);
  }
  return value;
}

/* How far u must go, for the greatest time over the least. With n nodes the error is then about exp(-n Rate(reach)). */
static double Reach(double span)
{
  return acosh(((M_PI - 2 * ANGLE) * span + 4 * ANGLE - M_PI) / ((4 * ANGLE - M_PI) * sin(ANGLE)));
}

static double Rate(double reach)
{
  return M_PI * (M_PI - 2 * ANGLE) / reach;
}

static void Quadrature(int k, double low, PetscInt m, const double t[], int n, Fractions *f, Point residues[])
{
  const double reach = Reach(t[m - 1] / t[0]), step = reach / n, mu = M_PI * (4 * ANGLE - M_PI) / (step * t[m - 1]);
  const double origin = k ? fmin(low, 0) : low; /* the hyperbola is moved to have its focus near -origin */

  *f = (Fractions){.n = n, .degree = -1};
  for (int j = 0; j < n; j++) {
    const Point argument = I * (j + 0.5) * step - ANGLE, z = mu * (1 + csin(argument));

    f->shift[j] = z - origin;
    for (PetscInt i = 0; i < m; i++) {
      Point residue = step * mu / M_PI * ccos(argument) * cexp(z * t[i]);

      if (k) residue *= exp(-origin * t[i]) / PhiValue(k, -low * t[i]) / cpow(f->shift[j] * t[i], k);
      residues[i * FRACTIONS_MAX + j] = residue;
    }
  }
}

static double Error(int k, double low, PetscInt m, const double t[], const Fractions *f, const Point residues[])
{
  const double least = 1 / (SAMPLE_REACH * t[m - 1]), greatest = SAMPLE_REACH * fmax(1 / t[0], k ? low : 0);
  const int    samples = (int)fmin(log(greatest / least) / SAMPLE_STEP, 1e5);
  double       worst   = 0;

  for (int sample = 0; sample <= samples; sample++) {
    const double above = sample ? least * exp(sample * SAMPLE_STEP) : 0;
    Point        inverse[FRACTIONS_MAX];

    for (int j = 0; j < f->n; j++) inverse[j] = 1 / (f->shift[j] + low + above);
    for (PetscInt i = 0; i < m; i++) {
      double error = k ? PhiValue(k, -(low + above) * t[i]) / PhiValue(k, -low * t[i]) : exp(-above * t[i]);

      for (int j = 0; j < f->n; j++) error -= creal(residues[i * FRACTIONS_MAX + j] * inverse[j]);
      worst = isnan(error) ? INFINITY : fmax(worst, fabs(error));
    }
  }
  return worst;
}

PetscErrorCode FractionsOfPhi(int k, double low, PetscInt m, const double t[], double tolerance, Fractions *f, Point residues[])
{
  const double rate = Rate(Reach(t[m - 1] / t[0])), most = 0.5 * FRACTIONS_MAX;
  double       error = 1;
  int          n     = 0;

  PetscFunctionBegin;
  tolerance = fmin(fmax(tolerance, DBL_EPSILON), 0.1);
  /* The rate tells how many nodes are lacking. Rounding shows as an error that no longer falls. */
  do {
    const int more = (int)fmin(n + ceil(log(error / tolerance) / rate), most);

    Quadrature(k, low, m, t, more, f, residues);
    f->error = Error(k, low, m, t, f, residues);
    if (n && !(f->error < error)) {
      Quadrature(k, low, m, t, n, f, residues);
      f->error = error;
      break;
    }
    n     = more;
    error = f->error;
  } while (error > tolerance && n < most);
  PetscFunctionReturn(PETSC_SUCCESS);
}
