#include <pc/polynomial.h>

/* Scaled by the capacity, the polynomials of all degrees are of order 1 on the region. */
static void Begin(Polynomial *pi, Ellipse region)
{
  pi->n     = 0;
  pi->scale = 2 / (region.a + region.b);
}

static void Append(Polynomial *pi, Point root, double back)
{
  pi->root[pi->n]   = (Wide)root;
  pi->back[pi->n++] = back;
}

/* The root middle or, if height is not 0, the roots middle +- i height. */
static void AppendRoots(Polynomial *pi, Point middle, double height)
{
  Append(pi, middle, 0);
  if (height != 0) Append(pi, middle, pow(pi->scale * height, 2));
}

void PolynomialChebyshev(Polynomial *pi, int n, Ellipse region)
{
  const double back = (region.b - region.a) / (region.a + region.b);

  Begin(pi, region);
  for (int i = 0; i < n; i++) Append(pi, region.center, i == 0 ? 0 : i == 1 ? 2 * back : back);
}

PetscErrorCode PolynomialLeja(Polynomial *pi, int n, Ellipse region, Point pole)
{
  Leja   leja = {0};
  Point  middle;
  double height;

  PetscFunctionBegin;
  Begin(pi, region);
  PetscCall(LejaSetUp(&leja, region, pole, 8 * n));
  while (pi->n < n) {
    LejaNext(&leja, &middle, &height);
    if (height != 0 && pi->n + 1 == n) AppendRoots(pi, region.center, 0);
    else AppendRoots(pi, middle, height);
  }
  PetscCall(LejaReset(&leja));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The roots of the GMRES residual polynomial for A - pole: its harmonic Ritz values. *n is 0 if there are none. */
static PetscErrorCode HarmonicRitzValues(Mat A, Vec model, PetscScalar pole, PetscInt *n, Point roots[])
{
  const PetscInt rows = *n + 1;
  PetscScalar   *H, *T, *f;
  PetscInt       m, info = 1;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(rows * rows, &H, rows * rows, &T, rows, &f));
  PetscCall(ArnoldiProcess(A, NULL, model, n, H));
  m = *n;
  for (PetscInt j = 0; j < m; j++) {
    H[j + j * rows] -= pole;
    f[j] = j == m - 1 ? H[m + j * rows] : 0;
    for (PetscInt i = 0; i < m; i++) T[j + i * m] = PetscConj(H[i + j * rows]);
  }
  if (m) PetscCall(DenseSolve(m, T, f, &info));
  for (PetscInt j = 0; j < m; j++)
    for (PetscInt i = 0; i < m; i++) T[i + j * m] = H[i + j * rows] + (j == m - 1 && !info ? f[i] * H[m + j * rows] : 0);
  if (m) PetscCall(DenseEigenvalues(m, T, roots, &info));
  if (info) *n = 0;
  for (PetscInt i = 0; i < *n; i++) roots[i] += pole;
  PetscCall(PetscFree3(H, T, f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At an outlying root the polynomial is so steep that rounding would swamp it. Repeating the root flattens it there. */
static PetscInt CountCopies(PetscInt n, const Point roots[], PetscInt k, Point pole)
{
  const double digits = -log10(PETSC_MACHINE_EPSILON);
  double       slope  = 0;

  for (PetscInt i = 0; i < n; i++)
    if (i != k) slope += log10(cabs(roots[k] - roots[i]) / cabs(pole - roots[i]));
  return slope > digits / 4 && isfinite(slope) ? 1 + (PetscInt)ceil((slope - digits / 4) / (0.8 * digits)) : 1;
}

PetscErrorCode PolynomialGMRES(Polynomial *pi, int degree, Ellipse region, Point pole, Mat A, Vec model, PetscBool real, PetscInt *products)
{
  Point    roots[POLYNOMIAL_MAX_DEGREE + 1];
  double   distance[POLYNOMIAL_MAX_DEGREE + 1]; /* logarithm of the product of the distances to the roots taken */
  PetscInt copies[POLYNOMIAL_MAX_DEGREE + 1], n = degree;

  PetscFunctionBegin;
  PetscCall(HarmonicRitzValues(A, model, (PetscScalar)(real ? creal(pole) : pole), &n, roots));
  *products += n;
  PolynomialChebyshev(pi, n ? 0 : degree, region);
  for (PetscInt i = 0; i < n; i++) {
    copies[i]   = CountCopies(n, roots, i, pole);
    distance[i] = log(cabs(roots[i] - pole));
    if (real) roots[i] = creal(roots[i]);
    if (!PetscDefined(USE_COMPLEX) && cimag(roots[i]) < 0) copies[i] = 0;
  }
  /* Leja's order keeps the partial products tame. */
  while (pi->n + 2 <= (int)PETSC_STATIC_ARRAY_LENGTH(pi->root)) {
    PetscInt best = -1;
    double   height;

    for (PetscInt i = 0; i < n; i++)
      if (copies[i] && (best < 0 || distance[i] > distance[best])) best = i;
    if (best < 0) break;
    copies[best]--;
    height = PetscDefined(USE_COMPLEX) ? 0 : cimag(roots[best]);
    AppendRoots(pi, roots[best], height);
    for (PetscInt i = 0; i < n; i++) {
      distance[i] += log(pi->scale * cabs(roots[i] - roots[best]) + PETSC_MACHINE_EPSILON);
      if (height != 0) distance[i] += log(pi->scale * cabs(roots[i] - conj(roots[best])));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

Wide PolynomialDivide(const Polynomial *pi, Wide z0, double limit, Wide c[], double *factor)
{
  Wide u = 1, later = 0;

  *factor = 1;
  for (int i = pi->n - 1; i >= 0; i--) {
    const Wide   next = pi->scale * (pi->root[i] - z0) * u + (i + 1 < pi->n ? pi->back[i + 1] * later : 0);
    const double size = fmax(1, WideAbs(next));

    c[i]  = pi->scale * u;
    later = u / size;
    u     = next / size;
    for (int k = i; k < pi->n; k++) c[k] /= size;
    *factor = fmin(*factor * size, limit);
  }
  return *factor * u;
}

PetscErrorCode PolynomialApply(const Polynomial *pi, const Wide c[], Mat A, PetscBool transpose, Vec x, Vec y, Vec work[3])
{
  const int last = c ? pi->n - 1 : pi->n;
  Vec       w = x, previous = NULL;
  Space     space;

  PetscFunctionBegin;
  PetscCall(SpaceInit(&space, y));
  /* A transposed product may conjugate its input, which is locked. */
  if (transpose) PetscCall(VecCopy(x, w = work[2]));
  if (c) PetscCall(SpaceCombine(&space, y, TERMS({c[0], x}), NULL, NULL));
  for (int i = 0; i < last; i++) {
    const PetscBool result  = (PetscBool)(!c && i == last - 1);
    const double    sign    = result ? -1 : 1;
    const Vec       next    = result ? y : work[i % 3];
    const Term      terms[] = {{-sign * pi->scale, next}, {sign * pi->scale * pi->root[i], w}, {sign * pi->back[i], previous}};

    PetscCall(MatApply(A, transpose, PETSC_FALSE, w, next));
    PetscCall(SpaceCombine(&space, next, pi->back[i] != 0 ? 3 : pi->root[i] != 0 ? 2 : 1, terms, NULL, NULL));
    if (c) PetscCall(SpaceCombine(&space, y, TERMS({1, y}, {c[i + 1], next}), NULL, NULL));
    previous = w;
    w        = next;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
