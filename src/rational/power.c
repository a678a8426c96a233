/*
  x^-a = sin(pi a) / pi times the integral of t^-a / (x + t) over t > 0. A Gauss rule for that measure, divided by the product
  of the x_k + t, gives the rational function that interpolates at the x_k [1]. At Zolotarev's points it is his optimal one for
  a = 1/2 [2], and converges at the same rate for every a.

  log(x) / (x - 1) is the same integral for the measure 1 / (1 + t), and is treated as the case a = 1.

  The rule is built in u = t / (1 + t), and in long double, since its nodes crowd towards both ends of [0, 1].

  References:
  [1] B. Beckermann, J. Bisch and R. Luce, "On the rational approximation of Markov functions, with applications to the
      computation of Markov functions of Toeplitz matrices", arXiv:2106.05098 (2022).
  [2] J. van den Eshof, A. Frommer, Th. Lippert, K. Schilling and H. A. van der Vorst, "Numerical methods for the QCD overlap
      operator. I. Sign-function and error bounds", Comput. Phys. Commun. 146 (2002), 203-224.
*/
#include <rational/fractions.h>
#include <float.h>
#include <math.h>

typedef long double Real;

#define PI      3.141592653589793238462643383279502884L
#define STEP    0.25L /* of the trapezoidal rule in log t */
#define SAMPLES 50    /* of the error, for each pole */
#define TRIES   6     /* numbers of poles */
#define TAILS   42    /* beyond this many e-folds from the interval, t is as good as 0 or infinite */

static Real ArithmeticGeometricMean(Real a, Real b)
{
  for (int i = 0; i < 40; i++) {
    const Real mean = (a + b) / 2;

    b = sqrtl(a * b);
    a = mean;
  }
  return a;
}

/* m points in [1 / root, root]: root dn^2((2 j + 1) K / (2 m)), with dn as a sum of sech. */
static void ZolotarevPoints(Real root, int m, Real x[])
{
  const Real K = PI / 2 / ArithmeticGeometricMean(1, 1 / root), scale = ArithmeticGeometricMean(1, sqrtl(1 - 1 / (root * root)));

  for (int j = 0; j < m; j++) {
    Real dn = 0;

    for (int period = -20; period <= 20; period++) dn += scale / coshl(scale * K * ((2 * j + 1) / (2.0L * m) - 2 * period));
    x[j] = root * dn * dn;
  }
}

static Real Denominator(int m, const Real x[], Real u, Real rest)
{
  Real product = 1;

  for (int k = 0; k < m; k++) product *= x[k] * rest + u;
  return product;
}

/* Lanczos on diag(u) from q[0], with full orthogonalization. Returns the square norm of q[0]. */
static Real Tridiagonalize(int size, const Real u[], int n, Real q[], Real diagonal[], Real offdiagonal[])
{
  for (int k = 0; k < n; k++) {
    Real *v = q + (size_t)k * size, square = 0;

    for (int i = 0; i < size && k; i++) v[i] = u[i] * v[i - size];
    for (int pass = 0; pass < 2 * k; pass++) {
      const Real *w   = q + (size_t)(k - 1 - pass % k) * size;
      Real        dot = 0;

      for (int i = 0; i < size; i++) dot += w[i] * v[i];
      for (int i = 0; i < size; i++) v[i] -= dot * w[i];
    }
    for (int i = 0; i < size; i++) square += v[i] * v[i];
    offdiagonal[k] = sqrtl(square);
    diagonal[k]    = 0;
    for (int i = 0; i < size; i++) {
      v[i] /= offdiagonal[k];
      diagonal[k] += u[i] * v[i] * v[i];
    }
  }
  return offdiagonal[0] * offdiagonal[0];
}

/* Eigenvalue j of the tridiagonal matrix, by bisection on the count of negative pivots. */
static Real Node(int n, const Real diagonal[], const Real offdiagonal[], int j)
{
  Real left = 0, right = 1;

  for (int i = 0; i < 110; i++) {
    const Real middle = (left + right) / 2;
    Real       pivot  = 1;
    int        below  = 0;

    for (int k = 0; k < n; k++) {
      pivot = diagonal[k] - middle - (k ? offdiagonal[k] * offdiagonal[k] / pivot : 0);
      below += pivot < 0;
    }
    *(below > j ? &right : &left) = middle;
  }
  return left;
}

/* For a = 1/2 the rule is symmetric, and its middle node can make a pivot vanish. */
static Real NonZero(Real pivot)
{
  return pivot == 0 ? LDBL_EPSILON * LDBL_EPSILON : pivot;
}

/* The square of the first entry of the node's eigenvector. Factoring from both ends avoids the growing solution of the recurrence. */
static Real Weight(int n, const Real diagonal[], const Real offdiagonal[], Real node)
{
  Real down[FRACTIONS_MAX], up[FRACTIONS_MAX], entry = 1, square = 1;
  int  twist = 0;

  for (int k = 0; k < n; k++) down[k] = NonZero(diagonal[k] - node - (k ? offdiagonal[k] * offdiagonal[k] / down[k - 1] : 0));
  for (int k = n - 1; k >= 0; k--) up[k] = NonZero(diagonal[k] - node - (k < n - 1 ? offdiagonal[k + 1] * offdiagonal[k + 1] / up[k + 1] : 0));
  for (int k = 1; k < n; k++)
    if (fabsl(down[k] + up[k] - diagonal[k] + node) < fabsl(down[twist] + up[twist] - diagonal[twist] + node)) twist = k;
  for (int k = twist + 1; k < n; k++) {
    entry *= offdiagonal[k] / up[k];
    square += entry * entry;
  }
  entry = 1;
  for (int k = twist - 1; k >= 0; k--) {
    entry *= offdiagonal[k + 1] / down[k];
    square += entry * entry;
  }
  return entry * entry / square;
}

/* n poles for [middle / root, middle root] */
static PetscErrorCode Interpolate(Real a, Real middle, Real root, int n, Fractions *f)
{
  const int half = (int)((logl(root) + TAILS) / STEP), size = 2 * half + 1;
  Real      x[2 * FRACTIONS_MAX], diagonal[FRACTIONS_MAX], offdiagonal[FRACTIONS_MAX] = {0}, *u, *q, mass;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(size, &u, (size_t)size * n, &q));
  ZolotarevPoints(root, 2 * n, x);
  for (int i = 0; i < size; i++) {
    const Real t = expl(STEP * (i - half)), rest = 1 / (1 + t);
    /* The two ends stand for their geometric tails too. */
    const Real decay = i || a == 1 ? a : 1 - a, tail = i == 0 || i == size - 1 ? -expm1l(-decay * STEP) : 1;
    const Real density = a == 1 ? t * rest : sinl(PI * a) / PI * powl(t, 1 - a); /* in log t */

    u[i] = t * rest;
    q[i] = sqrtl(density * STEP * rest / tail / Denominator(2 * n, x, u[i], rest));
  }
  mass = Tridiagonalize(size, u, n, q, diagonal, offdiagonal);
  *f   = (Fractions){.n = n, .degree = -1};
  for (int j = 0; j < n; j++) {
    const Real node = Node(n, diagonal, offdiagonal, j), weight = mass * Weight(n, diagonal, offdiagonal, node);

    f->shift[j]   = (double)(middle * node / (1 - node));
    f->residue[j] = (double)(powl(middle, 1 - a) * weight * Denominator(2 * n, x, node, 1 - node) / (1 - node));
  }
  PetscCall(PetscFree2(u, q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Against x^p, relative; or for p = 0 against log x, absolute. */
double FractionsErrorOfPower(const Fractions *f, double p, double low, double high)
{
  const double root = sqrt(high / low), middle = sqrt(low) * sqrt(high);
  const int    samples = SAMPLES * f->n;
  double       worst   = f->n ? 0 : INFINITY;

  for (int i = 0; i <= samples && f->n; i++) {
    const double x     = middle * pow(root, cos(M_PI * i / samples));
    const Point  value = FractionsEvaluate(f, x);
    const double error = p == 0 ? cabs(value - log(x)) : cabs(value * pow(x, -p) - 1);

    worst = isnan(error) ? INFINITY : fmax(worst, error);
  }
  return worst;
}

/* log x = log c + (x - c) sum r / (x + s), and (x - c) r / (x + s) = r - r (s + c) / (x + s) */
static void ConvertToLogarithm(double c, Fractions *f)
{
  f->degree        = 0;
  f->polynomial[0] = log(c);
  for (int j = 0; j < f->n; j++) {
    f->polynomial[0] += f->residue[j];
    f->residue[j] *= -(f->shift[j] + c);
  }
}

/* x^-a, or for a = 1 the logarithm. Zolotarev's rate gives the number of poles to within TRIES. */
static PetscErrorCode Approximate(double a, double low, double high, double tolerance, Fractions *f)
{
  const double root = sqrt(fmax(high / low, 2)), middle = sqrt(low) * sqrt(high), rate = 2 * M_PI * M_PI / log(16 * root * root);
  const double factor = a == 1 ? 4 * M_PI : 4 * sin(M_PI * a);
  const int    first  = (int)fmin(fmax(1, log(factor / fmax(tolerance, 1e-16)) / rate - 1), FRACTIONS_MAX - TRIES);
  Fractions    trial;

  PetscFunctionBegin;
  *f = (Fractions){.degree = -1, .error = INFINITY};
  for (int n = first; n < first + TRIES && f->error > tolerance; n++) {
    PetscCall(Interpolate(a, middle, root, n, &trial));
    if (a == 1) ConvertToLogarithm(middle, &trial);
    trial.error = FractionsErrorOfPower(&trial, a == 1 ? 0 : -a, middle / root, middle * root);
    if (trial.error < f->error) *f = trial;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FractionsOfPower(double a, double low, double high, double tolerance, Fractions *f)
{
  return Approximate(fmin(a, 1 - DBL_EPSILON / 2), low, high, tolerance, f);
}

PetscErrorCode FractionsOfLogarithm(double low, double high, double tolerance, Fractions *f)
{
  return Approximate(1, low, high, tolerance, f);
}
