/* The tridiagonal matrix of a Lanczos process, and what it tells of the spectrum that the start vector sees. */
#pragma once

#include <sys/compat.h>

/* beta[k] couples rows k and k + 1. The last one is the norm of what the process has left over. */
typedef struct {
  PetscInt n;
  size_t   room;
  struct {
    double alpha, beta;
  } * rows;
} Tridiagonal;

PetscErrorCode TridiagonalAppend(Tridiagonal *T, double alpha, double beta);
PetscErrorCode TridiagonalReset(Tridiagonal *T);

/* The least and the greatest Ritz value. */
PetscErrorCode TridiagonalExtremes(const Tridiagonal *T, double ends[2]);

/* For mu outside the Ritz values: a bound on the norm of the part of the unit start vector whose eigenvalues lie beyond mu. */
double TridiagonalWeightBeyond(const Tridiagonal *T, double mu);
