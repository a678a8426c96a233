/*
  The matrix S = A + sum_k c_k A_k of a family, for terms of any types and patterns, and for one set of coefficients after another.

  Where all terms have entries, S has them too, on the union of their patterns. It stays the same object while that does, so a
  preconditioner sees only new values. Otherwise S is a shell. It has A's block sizes, DM and near-null space, and those of A's
  null spaces and symmetry flags that are true of it.
*/
#pragma once

#include <mat/family.h>

/* Without these, entries are stored as AIJ. */
typedef enum {
  PENCIL_BLOCKS   = 1, /* a dense, BAIJ or SBAIJ A keeps its type, whose factorizations pivot */
  PENCIL_NEST     = 2, /* a nest gives a nest of pencils */
  PENCIL_LUMPED   = 4, /* if A has entries and a term has none, a diagonal stands in for that */
  PENCIL_OWN_COMM = 8, /* S is on a duplicate of A's communicator */
  PENCIL_DOUBLED  = 16 /* for real scalars: an entry re + i im becomes the block [re im; im -re], and S inherits nothing from A */
} PencilForm;

/* Starts as all zeros. Callers read the first group of fields. */
typedef struct _n_Pencil Pencil;
struct _n_Pencil {
  Mat       S;                    /* A itself if the family has no more, and A has the form */
  PetscBool assembled;            /* S has entries, or is a nest */
  PetscBool lumped;               /* so S is only near the sum */
  PetscBool samepattern;          /* S has the type and the pattern of A */
  PetscBool symmetric, hermitian; /* true of all terms, flagged or not */
  PetscBool finite;               /* so are the entries of all terms */
  PetscBool current;              /* S holds the values for c */
  Point     c[FAMILY_MAX];
  double    onnull[FAMILY_MAX][2]; /* the size of each term on the null space of A, and of its transpose; 0 if it shares that */

  Family   family; /* with references */
  MatStamp stamps[FAMILY_MAX];
  int      form;
  Mat      terms[FAMILY_MAX]; /* with the type and the pattern of S; NULL for the identity */
  uint64_t fingerprint;       /* of the pattern and the type of S */
  PetscInt nblocks;
  Pencil  *blocks; /* of a nest; S is NULL in those that are A's own */
};

/* form is a sum of PencilForms. Free if the matrices are as they were. */
PetscErrorCode PencilSetUp(Pencil *pencil, const Family *family, int form);
PetscErrorCode PencilReset(Pencil *pencil);

/* c[0] is 1. With real scalars S gets the real parts, unless it is doubled. */
PetscErrorCode PencilSetCoefficients(Pencil *pencil, const Point c[]);

/* Whether these are the matrices of the stamps, with the same values; and taking new stamps. */
PetscBool FamilyHasStamps(const Family *family, const MatStamp stamps[FAMILY_MAX]);
void      FamilyGetStamps(const Family *family, MatStamp stamps[FAMILY_MAX]);

static inline PetscBool CoefficientsAreEqual(PetscInt n, const Point a[], const Point b[])
{
  for (PetscInt k = 0; k < n; k++)
    if (a[k] != b[k]) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* assemble.c. An AIJ matrix with the entries of A, which is a new reference to A if that is one; NULL if they cannot be had. */
PetscErrorCode MatGetAssembled(Mat A, Mat *B);
PetscErrorCode MatCanAssemble(Mat A, PetscBool *can);

static inline PetscErrorCode MatIsAIJ(Mat A, PetscBool *aij)
{
  return PetscObjectBaseTypeCompareAny((PetscObject)A, aij, MATSEQAIJ, MATMPIAIJ, "");
}

/* Whether all its terms have entries. */
PetscErrorCode FamilyCanAssemble(const Family *family, PetscBool *can);

/* The entries of term k, or else a diagonal in their place. */
PetscErrorCode FamilyGetLumpedTerm(const Family *family, PetscInt k, Mat *B);

static inline PetscErrorCode MatAssemble(Mat A)
{
  PetscFunctionBegin;
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A hash of the pattern and the block size of an AIJ matrix, and of a type. It is the same on all ranks. */
PetscErrorCode MatFingerprint(Mat A, MatType type, uint64_t *hash);

PetscErrorCode MatCountZeroDiagonals(Mat A, PetscInt *count);

/* An AIJ matrix with this diagonal. */
PetscErrorCode MatCreateAIJFromDiagonal(Vec diagonal, Mat *D);

/* Between a Vec of any type and a column of a dense Mat. */
PetscErrorCode MatDenseCopyFromColumn(Mat X, PetscInt k, Vec v);
PetscErrorCode MatDenseCopyToColumn(Vec v, Mat X, PetscInt k);
