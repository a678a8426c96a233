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

/* The eigenvalues of the square part of H, which has the leading dimension ld. *n is 0 if LAPACK fails. */
static PetscErrorCode SquareEigenvalues(PetscInt *n, PetscScalar H[], PetscInt ld, Point values[])
{
  PetscInt info = 0;

  PetscFunctionBegin;
  for (PetscInt k = 1; k < *n; k++) PetscCall(PetscArraymove(H + k * *n, H + k * ld, *n));
  if (*n) PetscCall(DenseEigenvalues(*n, H, values, &info));
  if (info) *n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArnoldiRitzValues(Mat F, Mat W, Vec model, PetscInt *n, Point points[ELLIPSE_MAX_POINTS])
{
  PetscScalar H[(ELLIPSE_MAX_POINTS + 1) * ELLIPSE_MAX_POINTS];

  PetscFunctionBegin;
  *n = ELLIPSE_MAX_POINTS;
  PetscCall(ArnoldiProcess(F, W, model, n, H));
  PetscCall(SquareEigenvalues(n, H, ELLIPSE_MAX_POINTS + 1, points));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* They are the eigenvalues of H + h^2 H^-H e e^T, where H is the square part, h the entry below it, and e the last axis. */
PetscErrorCode ArnoldiHarmonicRitzValues(Mat A, Vec model, PetscScalar pole, PetscInt *n, Point roots[])
{
  const PetscInt ld = *n + 1;
  PetscScalar   *H, *T, *f;
  PetscInt       m, info = 1;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(ld * ld, &H, ld * ld, &T, ld, &f));
  PetscCall(ArnoldiProcess(A, NULL, model, n, H));
  m = *n;
  for (PetscInt j = 0; j < m; j++) {
    H[j + j * ld] -= pole;
    f[j] = j == m - 1 ? H[m + j * ld] : 0;
    for (PetscInt i = 0; i < m; i++) T[j + i * m] = PetscConj(H[i + j * ld]);
  }
  if (m) PetscCall(DenseSolve(m, T, f, &info));
  for (PetscInt i = 0; i < m && !info; i++) H[i + (m - 1) * ld] += f[i] * H[m + (m - 1) * ld];
  PetscCall(SquareEigenvalues(n, H, ld, roots));
  for (PetscInt i = 0; i < *n; i++) roots[i] += pole;
  PetscCall(PetscFree3(H, T, f));
  PetscFunctionReturn(PETSC_SUCCESS);
}
