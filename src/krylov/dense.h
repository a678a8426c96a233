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
  columns of Y, which is n by n. Real builds do not split a conjugate pair, so *k may change by one. It stays below n, and is 0 if
  LAPACK failed.
*/
PetscErrorCode DenseNearestSubspace(PetscInt n, PetscScalar A[], PetscScalar B[], Point target, PetscInt *k, PetscScalar Y[]);

/* C = op(A) B, where C is m by n, B has k rows, and op is "N" or "C". Each matrix has its leading dimension after it. */
PetscErrorCode DenseMultiply(const char op[], PetscInt m, PetscInt n, PetscInt k, const PetscScalar A[], PetscInt lda, const PetscScalar B[], PetscInt ldb,
                             PetscScalar C[], PetscInt ldc);

/* A Householder reflector Q = I - tau u u^H of order n. */
typedef struct {
  PetscInt     n;
  PetscScalar *u, tau;
} Reflector;

/* The reflector for which Q^H x lies along the last axis. It overwrites x, and keeps it as u. */
PetscErrorCode ReflectorMake(PetscInt n, PetscScalar x[], Reflector *Q);

/* A = Q^H A for the side "L", where A has m columns; A = A Q for "R", where it has m rows. */
PetscErrorCode ReflectorApply(const Reflector *Q, const char side[], PetscInt m, PetscScalar A[], PetscInt ld);
