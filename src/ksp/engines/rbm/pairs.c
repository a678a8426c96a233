#include <ksp/engines/rbm/pairs.h>

PetscErrorCode SplitAXPBY(const Space *space, SplitVec y, Point a, SplitVec x, double b)
{
  const Term re[]  = {{creal(a), x.re}, {-cimag(a), x.im}, {b, y.re}};
  const Term im[]  = {{creal(a), x.im}, {cimag(a), x.re}, {b, y.im}};
  const Term one[] = {{(Wide)a, x.re}, {b, y.re}};

  PetscFunctionBegin;
  if (y.im) {
    PetscCall(SpaceCombine(space, y.re, b != 0 ? 3 : 2, re, NULL, NULL));
    PetscCall(SpaceCombine(space, y.im, b != 0 ? 3 : 2, im, NULL, NULL));
  } else PetscCall(SpaceCombine(space, y.re, b != 0 ? 2 : 1, one, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The real parts, and after them the imaginary parts if there are any. */
static void ListParts(PetscInt n, const SplitVec x[], Vec parts[])
{
  for (PetscInt k = 0; k < n; k++) {
    parts[k]     = x[k].re;
    parts[n + k] = x[k].im;
  }
}

PetscErrorCode SplitDots(PetscInt n, const SplitVec x[], SplitVec y, PetscBool conjugate, Point dots[])
{
  const Point  unit = conjugate ? -I : I;
  Vec         *parts;
  PetscScalar *re, *im;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(2 * n, &parts, 2 * n, &re, 2 * n, &im));
  ListParts(n, x, parts);
  if (y.im) {
    PetscCall(VecMDot(y.re, 2 * n, parts, re));
    PetscCall(VecMDot(y.im, 2 * n, parts, im));
  } else if (conjugate || !PetscDefined(USE_COMPLEX)) PetscCall(VecMDot(y.re, n, parts, re));
  else PetscCall(VecMTDot(y.re, n, parts, re));
  for (PetscInt k = 0; k < n; k++) dots[k] = y.im ? re[k] + I * im[k] + unit * (re[n + k] + I * im[n + k]) : re[k];
  PetscCall(PetscFree3(parts, re, im));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplitMAXPY(SplitVec y, PetscInt n, const Point a[], const SplitVec x[])
{
  Vec         *parts;
  PetscScalar *re, *im;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(2 * n, &parts, 2 * n, &re, 2 * n, &im));
  ListParts(n, x, parts);
  for (PetscInt k = 0; k < n; k++) {
    re[k] = im[n + k] = (PetscScalar)a[k];
    im[k]             = (PetscReal)cimag(a[k]);
    re[n + k]         = -im[k];
  }
  PetscCall(VecMAXPY(y.re, y.im ? 2 * n : n, re, parts));
  if (y.im) PetscCall(VecMAXPY(y.im, 2 * n, im, parts));
  PetscCall(PetscFree3(parts, re, im));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplitNorm(SplitVec x, double *norm)
{
  PetscReal re, im = 0;

  PetscFunctionBegin;
  PetscCall(VecNorm(x.re, NORM_2, &re));
  if (x.im) PetscCall(VecNorm(x.im, NORM_2, &im));
  *norm = hypot(re, im);
  PetscFunctionReturn(PETSC_SUCCESS);
}
