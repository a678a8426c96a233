#include <pc/polynomial.h>

/* Appends the root middle or, if height is not 0, the roots middle +- i height. */
static void AppendRoots(Polynomial *pi, Point middle, double height)
{
  for (int k = 0; k < (height == 0 ? 1 : 2); k++) {
    pi->root[pi->n]   = (Wide)middle;
    pi->back[pi->n++] = k ? pow(pi->scale * height, 2) : 0;
  }
}

void PolynomialChebyshev(Polynomial *pi, int n, Ellipse region)
{
  const double back = (region.b - region.a) / (region.a + region.b);

  /* Scaled by the capacity, the polynomials of all degrees are of order 1 on the region. */
  *pi = (Polynomial){.n = n, .scale = 2 / (region.a + region.b)};
  for (int i = 0; i < n; i++) {
    pi->root[i] = (Wide)region.center;
    pi->back[i] = i == 0 ? 0 : i == 1 ? 2 * back : back;
  }
}

PetscErrorCode PolynomialLeja(Polynomial *pi, int n, Ellipse region, Point pole)
{
  Leja  *leja;
  Point  middle;
  double height;

  PetscFunctionBegin;
  PolynomialChebyshev(pi, 0, region);
  PetscCall(PetscNew(&leja));
  LejaBegin(leja, region, pole, 8 * n);
  while (pi->n < n) {
    LejaNext(leja, &middle, &height);
    if (height != 0 && pi->n + 1 == n) AppendRoots(pi, region.center, 0);
    else AppendRoots(pi, middle, height);
  }
  PetscCall(PetscFree(leja));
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
  PetscCall(ArnoldiHarmonicRitzValues(A, model, (PetscScalar)(real ? creal(pole) : pole), &n, roots));
  *products += n;
  PolynomialChebyshev(pi, n ? 0 : degree, region);
  for (PetscInt i = 0; i < n; i++) {
    copies[i]   = CountCopies(n, roots, i, pole);
    distance[i] = log(cabs(roots[i] - pole));
    if (real) roots[i] = creal(roots[i]);
    if (!PetscDefined(USE_COMPLEX) && cimag(roots[i]) < 0) copies[i] = 0;
  }
  /* Leja's order keeps the partial products tame. */
  while (pi->n + 2 <= POLYNOMIAL_MAX_ROOTS) {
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

Wide PolynomialDivide(const Polynomial *pi, Wide z0, double limit, Wide c[], Point *factor)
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
    *factor = fmin(creal(*factor) * size, limit);
  }
  return creal(*factor) * u;
}

PetscErrorCode PolynomialApply(const Polynomial *pi, const Wide c[], Mat A, PetscBool transpose, Vec x, Vec y, Vec **work)
{
  const int last = c ? pi->n - 1 : pi->n;
  Vec       w = x, previous = NULL;
  Space     space;

  PetscFunctionBegin;
  PetscCall(SpaceInit(&space, y));
  if (!*work) PetscCall(VecDuplicateVecs(y, 3, work));
  /* A transposed product may conjugate its input, which is locked. */
  if (transpose) PetscCall(VecCopy(x, w = (*work)[2]));
  if (c) PetscCall(SpaceCombine(&space, y, TERMS({c[0], x}), NULL, NULL));
  for (int i = 0; i < last; i++) {
    const PetscBool result  = (PetscBool)(!c && i == last - 1);
    const double    sign    = result ? -1 : 1;
    const Vec       next    = result ? y : (*work)[i % 3];
    const Term      terms[] = {{-sign * pi->scale, next}, {sign * pi->scale * pi->root[i], w}, {sign * pi->back[i], previous}};

    PetscCall(MatApply(A, transpose, PETSC_FALSE, w, next));
    PetscCall(SpaceCombine(&space, next, pi->back[i] != 0 ? 3 : pi->root[i] != 0 ? 2 : 1, terms, NULL, NULL));
    if (c) PetscCall(SpaceCombine(&space, y, TERMS({1, y}, {c[i + 1], next}), NULL, NULL));
    previous = w;
    w        = next;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
