/*
  Complex arithmetic on SplitVecs. The operands of a call all have an imaginary part, or none has; then numbers are cast
  to scalars.
*/
#pragma once

#include <krylov/dense.h>
#include <vec/vectors.h>

/* y = a x + b y. y is not read if b is 0. */
PetscErrorCode SplitAXPBY(const Space *space, SplitVec y, Point a, SplitVec x, double b);

/* dots[k] = x[k]^H y, or x[k]^T y unless conjugate. */
PetscErrorCode SplitDots(PetscInt n, const SplitVec x[], SplitVec y, PetscBool conjugate, Point dots[]);

/* y += sum_k a[k] x[k] */
PetscErrorCode SplitMAXPY(SplitVec y, PetscInt n, const Point a[], const SplitVec x[]);
PetscErrorCode SplitNorm(SplitVec x, double *norm);
