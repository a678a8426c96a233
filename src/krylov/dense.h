/* The small dense problems, through LAPACK. Matrices are stored by columns. Those of order n are overwritten. */
#pragma once

#include <sys/wide.h>

/* info is nonzero if LAPACK failed. In real builds a conjugate pair is adjacent, the upper one first. */
PetscErrorCode DenseEigenvalues(PetscInt n, PetscScalar A[], Point values[], PetscInt *info);

/* Replaces b by the solution of A x = b. */
PetscErrorCode DenseSolve(PetscInt n, PetscScalar A[], PetscScalar b[], PetscInt *info);

/* A y = value B y for Hermitian A and positive definite B. Replaces A by the B-orthonormal eigenvectors. */
PetscErrorCode DenseHermitianEigenpairs(PetscInt n, PetscScalar A[], PetscScalar B[], PetscReal values[], PetscInt *info);

/*
  An orthonormal basis of the right deflating subspace of A y = value B y for the *k values nearest to target, in the first *k
  columns of Y. All three are n by n with the leading dimension ld. Real builds do not split a conjugate pair, so *k may change by
  one. It stays below n, and is 0 if LAPACK failed.
*/
PetscErrorCode DenseNearestSubspace(PetscBLASInt n, PetscScalar A[], PetscScalar B[], PetscBLASInt ld, Point target, PetscInt *k, PetscScalar Y[]);

/* C = op(A) B, where C is m by n, B has k rows, and op is "N" or "C". Each matrix has its leading dimension after it. */
PetscErrorCode DenseMultiply(const char op[], PetscInt m, PetscInt n, PetscInt k, const PetscScalar A[], PetscInt lda, const PetscScalar B[], PetscInt ldb,
                             PetscScalar C[], PetscInt ldc);
