/* Small operators built from others, and products that a Mat may offer only indirectly. */
#pragma once

#include <sys/compat.h>
#include <petscksp.h>

/* y = A x, with A transposed, conjugated or both. x is changed on the way, and restored. */
PetscErrorCode MatApply(Mat A, PetscBool transpose, PetscBool conjugate, Vec x, Vec y);

/* A square shell with the layout and the Vecs of model. ctx is borrowed. */
typedef PetscErrorCode MatApplyFn(void *ctx, PetscBool transpose, Vec x, Vec y);
PetscErrorCode         MatCreateFromFunction(Mat model, MatApplyFn *apply, void *ctx, Mat *S);

/* A + sigma M, with M = NULL for the identity: as a shell, or assembled where both can be. */
PetscErrorCode MatCreatePencil(Mat A, PetscScalar sigma, Mat M, Mat *S);
PetscErrorCode MatAssemblePencil(Mat A, PetscScalar sigma, Mat M, Mat *S);

/* Whether the flag is set, which costs nothing and is the same on all ranks. */
PetscErrorCode MatIsFlaggedHermitian(Mat A, PetscBool *flag);
PetscErrorCode MatIsFlaggedSymmetric(Mat A, PetscBool *flag);

/* Tells from two products with noise, which works for shells too. */
PetscErrorCode MatProbeSymmetry(Mat A, PetscBool *symmetric, PetscBool *hermitian);

/* The order of magnitude of the largest eigenvalue of A against M, from one product each; 1 if that fails. */
PetscErrorCode MatMeasureSize(Mat A, Mat M, double *size);

/* Remembers a Mat's values, to tell later whether what was derived from them still holds. */
typedef struct {
  PetscObjectId    id;
  PetscObjectState state;
} MatStamp;

static inline MatStamp MatGetStamp(Mat A)
{
  return A ? (MatStamp){((PetscObject)A)->id, ((PetscObject)A)->state} : (MatStamp){0, 0};
}

static inline PetscBool MatHasStamp(Mat A, MatStamp stamp)
{
  return (PetscBool)(MatGetStamp(A).id == stamp.id && MatGetStamp(A).state == stamp.state);
}
