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

/* Composed object: a Hermitian Mat J with J A = A^H J, such as gamma5. */
#define SHIFTKSP_MAT_J "ShiftKSP_J"
