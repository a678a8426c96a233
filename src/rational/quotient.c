/* The partial fractions of a quotient of polynomials. */
#include <rational/fractions.h>
#include <math.h>

#define SAMPLES 1000 /* of the interval, at which the error is measured */

static Point Horner(int n, const Point c[], Point x, Point *derivative)
{
  Point value = 0, slope = 0;

  for (int i = 0; i < n; i++) {
    slope = slope * x + value;
    value = value * x + c[i];
  }
  if (derivative) *derivative = slope;
  return value;
}

Point PolynomialValue(int n, const Point c[], Point x)
{
  return Horner(n, c, x, NULL);
}

Point FractionsEvaluate(const Fractions *f, double x)
{
  Point sum = Horner(f->degree + 1, f->polynomial, x, NULL);

  for (int j = 0; j < f->n; j++) sum += f->residue[j] / (x + f->shift[j]);
  return sum;
}

/* The eigenvalues of the companion matrix, polished by Newton's method. */
PetscErrorCode PolynomialRoots(int count, const Point q[], Point roots[])
{
  const int    n = count - 1;
  PetscScalar *C;
  PetscInt     info;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(n * n, &C));
  for (int j = 0; j < n; j++) {
    C[j * n] = (PetscScalar)(-q[j + 1] / q[0]);
    if (j + 1 < n) C[j + 1 + j * n] = 1;
  }
  PetscCall(DenseEigenvalues(n, C, roots, &info));
  PetscCall(PetscFree(C));
  for (int j = 0; j < n; j++) {
    for (int i = 0; i < 3; i++) {
      Point       slope;
      const Point value = Horner(n + 1, q, roots[j], &slope);

      if (slope != 0) roots[j] -= value / slope;
    }
    if (info) roots[j] = NAN;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FractionsOfQuotient(int np, const Point p[], int nq, const Point q[], double low, double high, double floor, Fractions *f, double *overall)
{
  double largest = 0, worst = 0;

  PetscFunctionBegin;
  *f = (Fractions){.n = nq - 1, .degree = PetscMax(np - nq, -1)};
  for (int i = 0; i <= f->degree; i++) {
    f->polynomial[i] = p[i];
    for (int k = 1; k <= i && k < nq; k++) f->polynomial[i] -= q[k] * f->polynomial[i - k];
    f->polynomial[i] /= q[0];
  }
  if (f->n) PetscCall(PolynomialRoots(nq, q, f->shift));
  for (int j = 0; j < f->n; j++) {
    Point slope;

    Horner(nq, q, f->shift[j], &slope);
    f->residue[j] = Horner(np, p, f->shift[j], NULL) / slope;
    f->shift[j]   = -f->shift[j];
  }
  for (int i = 0; i <= SAMPLES; i++) {
    const double x     = low + (high - low) * i / SAMPLES;
    const Point  value = Horner(np, p, x, NULL) / Horner(nq, q, x, NULL);
    const double error = cabs(FractionsEvaluate(f, x) - value);

    largest = fmax(largest, cabs(value));
    worst   = isnan(error) ? INFINITY : fmax(worst, error);
    if (error > 0) f->error = fmax(f->error, error / (cabs(value) + floor));
  }
  *overall = largest > 0 ? worst / largest : worst;
  PetscFunctionReturn(PETSC_SUCCESS);
}
