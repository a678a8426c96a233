/* The small dense problems, through LAPACK. Matrices are n by n, stored by columns, and overwritten. */
#pragma once

#include <sys/compat.h>
#include <complex.h>

/* A point of the complex plane, in real builds too. */
typedef double _Complex Point;

/* info is nonzero if LAPACK failed. In real builds a conjugate pair is adjacent, the upper one first. */
PetscErrorCode DenseEigenvalues(PetscInt n, PetscScalar A[], Point values[], PetscInt *info);

/* Replaces b by the solution of A x = b. */
PetscErrorCode DenseSolve(PetscInt n, PetscScalar A[], PetscScalar b[], PetscInt *info);

/* A y = value B y for Hermitian A and positive definite B. Replaces A by the B-orthonormal eigenvectors. */
PetscErrorCode DenseHermitianEigenpairs(PetscInt n, PetscScalar A[], PetscScalar B[], PetscReal values[], PetscInt *info);
