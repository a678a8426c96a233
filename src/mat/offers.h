/* What a Mat may offer to the solvers. The two halves of the library meet here and in Mat and Vec, nowhere else. */
#pragma once

#include <sys/wide.h>

/*
  Composed function: y = (A + sigma) x in one pass, with this rank's part of two sums and no reduction:
  sums[0] = w^H y and sums[1] = y^H y. w may be x; if it is NULL, no sums are wanted.
  A is the operator that MatMult() applies, after any MatShift() or MatScale().
*/
#define SHIFTKSP_MAT_MULT_SHIFT_DOT "MatMultShiftDot_C"
typedef PetscErrorCode MatMultShiftDotFn(Mat A, PetscScalar sigma, Vec x, Vec y, Vec w, Wide sums[2]);

/* One column of a product with several: the arguments of MatMultShiftDotFn. */
typedef struct {
  PetscScalar sigma;
  Vec         x, y, w;
  Wide        sums[2];
} ProductColumn;

/* Composed function: that product for any number of columns, with one pass over A and one message to each neighbour. */
#define SHIFTKSP_MAT_MULT_COLUMNS "MatMultColumns_C"
typedef PetscErrorCode MatMultColumnsFn(Mat A, PetscInt n, ProductColumn columns[]);

/* Composed function, collective: lowers *n to the number of columns past which a solve only loses by taking more side by side. */
#define SHIFTKSP_MAT_LIMIT_COLUMNS "MatLimitColumns_C"
typedef PetscErrorCode MatLimitColumnsFn(Mat A, PetscInt *n);

static inline PetscErrorCode MatLimitColumns(Mat A, PetscInt *n)
{
  MatLimitColumnsFn *limit;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)A, SHIFTKSP_MAT_LIMIT_COLUMNS, &limit));
  if (limit) PetscCall(limit(A, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Products in single precision, inside a PETSc that has double. A narrow Vec is a Vec of A whose array holds, in its first half,
  the same numbers as floats: in an order that A chooses, with each real part beside its imaginary part. So one set of work
  vectors serves both precisions. Vec calls other than VecCopy() and VecZeroEntries() mean nothing on it.
*/
typedef struct {
  PetscErrorCode (*narrow)(Mat A, double a, Vec x, Vec narrow); /* narrow = a x */
  PetscErrorCode (*widen)(Mat A, double a, Vec narrow, Vec x);  /* x += a narrow */
  MatMultColumnsFn *mult;                                       /* on narrow Vecs; the sums are accumulated in double */
} SingleProducts;

/* Composed function: prepares A for them. *products is NULL if A cannot, and is the same kind of answer on all ranks. */
#define SHIFTKSP_MAT_GET_SINGLE_PRODUCTS "MatGetSingleProducts_C"
typedef PetscErrorCode MatGetSingleProductsFn(Mat A, const SingleProducts **products);

/* Composed object: a Hermitian Mat J with J A = A^H J, such as gamma5. */
#define SHIFTKSP_MAT_J "ShiftKSP_J"
