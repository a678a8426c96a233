/*
  The matrix S = A + sigma M, for A and M of any types and patterns, and for one sigma after another.

  Where both have entries, S is an AIJ matrix on the union of their patterns. It stays the same object while that does,
  so a preconditioner sees only new values. Otherwise S is a shell. It has A's block size, DM and near-null space,
  those null spaces of A that are its own, and only symmetry flags that are true.
*/
#pragma once

#include <mat/mats.h>

/* Starts as all zeros. Callers read the first group of fields. */
typedef struct _n_Pencil Pencil;
struct _n_Pencil {
  Mat       S;
  PetscBool assembled;            /* S has entries, or is a nest */
  PetscBool symmetric, hermitian; /* true of both A and M */

  Mat         A, M;
  MatStamp    stamps[2];
  PetscBool   fields;
  Mat         a, m;      /* A and M on the pattern of S */
  PetscBool   shared[2]; /* M too annihilates the null space of A, and that of its transpose */
  PetscInt    nblocks;
  Pencil     *blocks; /* of a nest; S is NULL in those that are A's own */
  PetscScalar sigma;
  PetscBool   current; /* S holds the values for sigma */
};

/* M is NULL for the identity. With fields, a nest A gives a nest of pencils. Free if A and M are as they were. */
PetscErrorCode PencilSetUp(Pencil *pencil, Mat A, Mat M, PetscBool fields);
PetscErrorCode PencilSetShift(Pencil *pencil, PetscScalar sigma);
PetscErrorCode PencilReset(Pencil *pencil);

/* An AIJ matrix with the entries of A, which is a new reference to A if that is one; NULL if they cannot be had. */
PetscErrorCode MatGetAssembled(Mat A, Mat *B);
PetscErrorCode MatCanAssemble(Mat A, PetscBool *can);
PetscErrorCode MatIsAIJ(Mat A, PetscBool *aij);

static inline PetscErrorCode MatAssemble(Mat A)
{
  PetscFunctionBegin;
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An AIJ matrix with this diagonal. */
PetscErrorCode MatCreateAIJFromDiagonal(Vec diagonal, Mat *D);
