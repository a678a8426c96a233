#include <mat/family.h>

/* Loads that cancel to this many roundings have left nothing. */
#define CANCELLATION_ROUNDINGS 4

static PetscErrorCode Evaluate(const char what[], CoefficientFunction function, PetscInt n, Point sigma, Point f[])
{
  PetscReal re[FAMILY_MAX], im[FAMILY_MAX];

  PetscFunctionBegin;
  f[0] = 1;
  if (function.call && n > 1) {
    for (PetscInt k = 0; k < n - 1; k++) re[k] = im[k] = 0;
    PetscCall(function.call((PetscReal)creal(sigma), (PetscReal)cimag(sigma), n - 1, re, im, function.ctx));
  }
  for (PetscInt k = 1; k < n; k++) {
    f[k] = function.call ? re[k - 1] + (Point)I * im[k - 1] : f[k - 1] * sigma;
    PetscCheck(PointIsFinite(f[k]), PETSC_COMM_SELF, PETSC_ERR_FP, "The coefficient of %s %" PetscInt_FMT " is NaN or infinite at the shift %g%+gi", what,
               k - 1, creal(sigma), cimag(sigma));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FamilyCoefficients(const Family *family, Point sigma, Point f[])
{
  return Evaluate("term", family->function, family->n, sigma, f);
}

PetscErrorCode LoadsCoefficients(const Loads *loads, Point sigma, Point g[])
{
  return Evaluate("load", loads->function, loads->n, sigma, g);
}

PetscBool CoefficientsAreSplit(PetscInt n, const Point f[])
{
  for (PetscInt k = 0; k < n && !PetscDefined(USE_COMPLEX); k++)
    if (cimag(f[k]) != 0) return PETSC_TRUE;
  return PETSC_FALSE;
}

PetscErrorCode FamilyMultTerm(const Family *family, PetscInt k, PetscBool transpose, Vec x, Vec y)
{
  return family->mats[k] ? MatApply(family->mats[k], transpose, PETSC_FALSE, x, y) : VecCopy(x, y);
}

/* y += a x */
static PetscErrorCode AddMultiple(SplitVec y, Point a, Vec x)
{
  PetscFunctionBegin;
  PetscCall(VecAXPY(y.re, (PetscScalar)a, x));
  if (y.im) PetscCall(VecAXPY(y.im, (PetscReal)cimag(a), x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FamilyMult(const Family *family, const Point f[], PetscBool transpose, SplitVec x, SplitVec y, Vec work)
{
  /* Then the products with A go straight to y. */
  const PetscBool direct = (PetscBool)(f[0] == 1);

  PetscFunctionBegin;
  PetscCall(direct ? FamilyMultTerm(family, 0, transpose, x.re, y.re) : VecZeroEntries(y.re));
  if (y.im) PetscCall(direct && x.im ? FamilyMultTerm(family, 0, transpose, x.im, y.im) : VecZeroEntries(y.im));
  for (PetscInt k = direct ? 1 : 0; k < family->n; k++) {
    const Vec parts[] = {x.re, x.im};

    for (int p = 0; p < 2 && parts[p] && f[k] != 0; p++) {
      if (family->mats[k]) PetscCall(FamilyMultTerm(family, k, transpose, parts[p], work));
      PetscCall(AddMultiple(y, p ? I * f[k] : f[k], family->mats[k] ? work : parts[p]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LoadsCombine(const Loads *loads, const Point g[], SplitVec b)
{
  PetscFunctionBegin;
  PetscCall(SplitVecZero(b));
  for (PetscInt l = 0; l < loads->n; l++) PetscCall(AddMultiple(b, g[l], loads->vecs[l]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Modified Gram-Schmidt, whose R is accurate even where its Q is not. */
PetscErrorCode LoadsFactor(const Loads *loads, const Space *space, VecPool *pool, Wide R[])
{
  const PetscInt n = loads->n;
  Vec            q[FAMILY_MAX];

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(R, n * n));
  PetscCall(VecPoolGet(pool, n, q));
  for (PetscInt l = 0; l < n; l++) {
    Wide     *column = R + l * n;
    PetscReal rest;
    double    norm;

    PetscCall(SpaceNorm(space, loads->vecs[l], q[l], &norm));
    column[l] = norm;
    if (n == 1) break;
    PetscCall(SpaceCombine(space, q[l], TERMS({norm > 0 ? 1 / norm : 1, loads->vecs[l]}), NULL, NULL));
    for (PetscInt j = 0; j < l; j++) {
      PetscScalar dot;

      PetscCall(VecDot(q[l], q[j], &dot));
      PetscCall(VecAXPY(q[l], -dot, q[j]));
      column[j] = norm * dot;
    }
    PetscCall(VecNorm(q[l], NORM_2, &rest));
    if (rest > 0) PetscCall(SpaceCombine(space, q[l], TERMS({1.0 / rest, q[l]}), NULL, NULL));
    column[l] *= rest;
  }
  PetscCall(VecPoolRestore(pool, n, q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LoadsNorm(const Loads *loads, const Wide R[], Point sigma, double *norm)
{
  const PetscInt n     = loads->n;
  double         parts = 0;
  Point          g[FAMILY_MAX];

  PetscFunctionBegin;
  PetscCall(LoadsCoefficients(loads, sigma, g));
  *norm = 0;
  for (PetscInt j = 0; j < n; j++) {
    Point entry = 0;

    for (PetscInt l = j; l < n; l++) {
      entry += R[l * n + j] * g[l];
      parts += cabs(R[l * n + j] * g[l]);
    }
    *norm = hypot(*norm, cabs(entry));
  }
  if (*norm < CANCELLATION_ROUNDINGS * PETSC_MACHINE_EPSILON * parts) *norm = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
