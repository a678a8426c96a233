/* The small dense problems, through LAPACK. Matrices are n by n, stored by columns, and overwritten. */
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
  columns of Y, which is n by n. Real builds do not split a conjugate pair, so *k may change by one. It stays below n, and is 0 if
  LAPACK failed.
*/
PetscErrorCode DenseNearestSubspace(PetscInt n, PetscScalar A[], PetscScalar B[], Point target, PetscInt *k, PetscScalar Y[]);
