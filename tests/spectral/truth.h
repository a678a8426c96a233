/* Hermitian problems whose eigenpairs are known. Eigenvectors are stored by columns. */
#pragma once

#include <support/problem.h>

/* Of A against M, or of their conjugates if the problem is transposed. V is orthonormal in M. */
PetscErrorCode ProblemDiagonalize(const Problem *p, PetscScalar V[], PetscReal values[]);

/* An assembled problem with these eigenvalues: diagonal, or mixed by a random reflection. V may be NULL. */
PetscErrorCode ProblemWithSpectrum(Problem *p, PetscInt n, const double values[], PetscBool mixed, PetscScalar V[]);
