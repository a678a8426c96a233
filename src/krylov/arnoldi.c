#include <krylov/arnoldi.h>

#define LATEST    2                             /* columns along which most of a product lies, if B is nearly Hermitian */
#define INVARIANT (100 * PETSC_MACHINE_EPSILON) /* a new direction this much smaller than the product is rounding */

PetscErrorCode ArnoldiStep(Basis *V, Vec w, PetscScalar h[])
{
  const PetscInt  n       = V->n;
  const PetscBool refined = (PetscBool)(V->orthogonalization == BASIS_CGS_IFNEEDED || V->orthogonalization == BASIS_CGS_ALWAYS);
  const PetscInt  latest  = refined ? PetscMin(n, LATEST) : 0;
  PetscScalar     minus[LATEST];
  PetscReal       norm;

  PetscFunctionBegin;
  /* With the latest columns out of the way, a second pass over all of them is seldom needed. */
  if (latest) {
    PetscCall(VecMDot(w, latest, V->columns + n - latest, minus));
    for (PetscInt i = 0; i < latest; i++) minus[i] = -minus[i];
    PetscCall(VecAddCombination(w, latest, minus, V->columns + n - latest));
  }
  PetscCall(BasisExtend(V, w, h, &norm));
  for (PetscInt i = 0; i < latest; i++) h[n - latest + i] -= minus[i];
  h[n] = norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArnoldiProcess(Mat F, Mat W, Vec model, PetscInt *steps, PetscScalar H[])
{
  const PetscInt most = *steps;
  Basis          V    = {0};
  Vec            u, v;
  PetscReal      norm;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(H, (most + 1) * most));
  PetscCall(model ? VecDuplicate(model, &u) : MatCreateVecs(F, &u, NULL));
  PetscCall(VecDuplicate(u, &v));
  PetscCall(VecSetNoise(v, 0));
  PetscCall(BasisSetUp(&V, v));
  PetscCall(BasisExtend(&V, v, NULL, &norm));
  for (PetscInt k = 0; k < *steps; k++) {
    PetscScalar *h    = H + k * (most + 1);
    double       size = 0;

    PetscCall(W ? MatMult(W, v, u) : VecCopy(v, u));
    PetscCall(MatMult(F, u, v));
    PetscCall(ArnoldiStep(&V, v, h));
    for (PetscInt i = 0; i <= k + 1; i++) size = hypot(size, PetscAbsScalar(h[i]));
    if (!isfinite(size)) *steps = 0;
    else if (PetscAbsScalar(h[k + 1]) <= INVARIANT * size) {
      h[k + 1] = 0;
      *steps   = k + 1;
    }
  }
  PetscCall(BasisReset(&V));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArnoldiRitzValues(Mat F, Mat W, Vec model, PetscInt *n, Point points[ELLIPSE_MAX_POINTS])
{
  PetscScalar H[(ELLIPSE_MAX_POINTS + 1) * ELLIPSE_MAX_POINTS];
  PetscInt    info = 0;

  PetscFunctionBegin;
  *n = ELLIPSE_MAX_POINTS;
  PetscCall(ArnoldiProcess(F, W, model, n, H));
  for (PetscInt k = 1; k < *n; k++) PetscCall(PetscArraymove(H + k * *n, H + k * (ELLIPSE_MAX_POINTS + 1), *n));
  if (*n) PetscCall(DenseEigenvalues(*n, H, points, &info));
  if (info) *n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
