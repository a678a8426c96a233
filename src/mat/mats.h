/* Small operators built from others, and products that a Mat may offer only indirectly. */
#pragma once

#include <sys/compat.h>
#include <petscksp.h>

/* y = A x, with A transposed, conjugated or both. x is changed on the way, and restored. */
PetscErrorCode MatApply(Mat A, PetscBool transpose, PetscBool conjugate, Vec x, Vec y);

/* A square shell with the layout and the Vecs of model. ctx is borrowed. */
typedef PetscErrorCode MatApplyFn(void *ctx, PetscBool transpose, Vec x, Vec y);
PetscErrorCode         MatCreateFromFunction(Mat model, MatApplyFn *apply, void *ctx, Mat *S);

/* The shell of family.h for A + sigma M, with M = NULL for the identity; A itself if sigma is 0. */
PetscErrorCode MatCreatePencil(Mat A, PetscScalar sigma, Mat M, Mat *S);

/* For preconditioners: the diagonal of a mass matrix, or its row sums if it offers none. */
PetscErrorCode MatGetLumpedDiagonal(Mat M, Vec diagonal);

/* Whether the flag is set, which costs nothing and is the same on all ranks. */
PetscErrorCode MatIsFlaggedHermitian(Mat A, PetscBool *flag);
PetscErrorCode MatIsFlaggedSymmetric(Mat A, PetscBool *flag);

/*
  How far A is from its transpose, [0], and from its adjoint, [1], against the size of each row.
  It takes SYMMETRY_PRODUCTS products. Here and below the Vecs are like model, or A's own if that is NULL.
*/
PetscErrorCode MatMeasureAsymmetry(Mat A, Vec model, double asymmetry[2]);
#define SYMMETRY_PRODUCTS 3

/* What rounding gives in sums of millions of terms; and what an iteration bears, as from a solve inside a shell. */
#define ASYMMETRY_ROUNDING pow(PETSC_MACHINE_EPSILON, 0.75)
#define ASYMMETRY_HARMLESS PETSC_SQRT_MACHINE_EPSILON

/* Whether the asymmetries are harmless. */
PetscErrorCode MatJudgeSymmetry(Mat A, Vec model, PetscBool *symmetric, PetscBool *hermitian);

/* The order of magnitude of the largest eigenvalue of A against M, from one product each; 1 if that fails. */
PetscErrorCode MatEstimateSize(Mat A, Mat M, Vec model, double *size);

/* Remembers a Mat's values, to tell later whether what was derived from them still holds. */
typedef struct {
  PetscObjectId    id;
  PetscObjectState state;
} MatStamp;

MatStamp MatGetStamp(Mat A);

static inline PetscBool MatHasStamp(Mat A, MatStamp stamp)
{
  const MatStamp now = MatGetStamp(A);

  return (PetscBool)(now.id == stamp.id && now.state == stamp.state);
}
