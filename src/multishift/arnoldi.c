/* A few steps of Arnoldi's process, for a first picture of a spectrum. */
#include <multishift/spectrum.h>
#include <vec/vectors.h>

#define INVARIANT (100 * PETSC_MACHINE_EPSILON) /* a new direction this much smaller than the product is rounding */

/* Classical Gram-Schmidt, twice. Adds the coefficients to h. */
static PetscErrorCode Orthogonalize(Vec w, PetscInt n, Vec V[], PetscScalar h[], PetscScalar work[])
{
  PetscFunctionBegin;
  for (int pass = 0; pass < 2; pass++) {
    PetscCall(VecMDot(w, n, V, work));
    for (PetscInt i = 0; i < n; i++) {
      h[i] += work[i];
      work[i] = -work[i];
    }
    PetscCall(VecMAXPY(w, n, work, V));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArnoldiProcess(Mat F, Mat W, Vec model, PetscInt *steps, PetscScalar H[])
{
  const PetscInt most = *steps;
  Vec            u, *V;
  PetscScalar   *work;
  PetscReal      before, norm;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(H, (most + 1) * most));
  PetscCall(PetscMalloc1(most, &work));
  PetscCall(model ? VecDuplicate(model, &u) : MatCreateVecs(F, &u, NULL));
  PetscCall(VecDuplicateVecs(u, most + 1, &V));
  PetscCall(VecSetNoise(V[0], 0));
  PetscCall(VecNormalize(V[0], NULL));
  for (PetscInt k = 0; k < *steps; k++) {
    PetscScalar *h = H + k * (most + 1);

    if (W) PetscCall(MatMult(W, V[k], u));
    PetscCall(MatMult(F, W ? u : V[k], V[k + 1]));
    PetscCall(VecNorm(V[k + 1], NORM_2, &before));
    if (PetscIsInfOrNanReal(before)) {
      *steps = 0;
      break;
    }
    PetscCall(Orthogonalize(V[k + 1], k + 1, V, h, work));
    PetscCall(VecNorm(V[k + 1], NORM_2, &norm));
    if (norm <= INVARIANT * before) *steps = k + 1;
    else {
      h[k + 1] = norm;
      PetscCall(VecScale(V[k + 1], 1 / norm));
    }
  }
  PetscCall(VecDestroyVecs(most + 1, &V));
  PetscCall(VecDestroy(&u));
  PetscCall(PetscFree(work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArnoldiRitzValues(Mat F, Mat W, Vec model, PetscInt *n, Point points[SPECTRUM_POINTS])
{
  PetscScalar H[(SPECTRUM_POINTS + 1) * SPECTRUM_POINTS];
  PetscInt    info = 0;

  PetscFunctionBegin;
  *n = SPECTRUM_POINTS;
  PetscCall(ArnoldiProcess(F, W, model, n, H));
  for (PetscInt k = 1; k < *n; k++) PetscCall(PetscArraymove(H + k * *n, H + k * (SPECTRUM_POINTS + 1), *n));
  if (*n) PetscCall(DenseEigenvalues(*n, H, points, &info));
  if (info) *n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
