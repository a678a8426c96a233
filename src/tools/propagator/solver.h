/* The tool's KSP: solves (B + shift) Y = C for several shifts and columns, with a multi-shift type or a stock one. */
#pragma once

#include "propagator.h"

typedef struct {
  PetscInt n, columns;
  Mat     *Y; /* by shift */

  /* [shift * columns + column] */
  PetscInt           *its;
  KSPConvergedReason *reasons;
} Solutions;

struct _n_Solver {
  KSP        ksp;
  MultiShift ms;
  PetscBool  multishift;
  PetscReal *rtol, atol;       /* the user's, by mass */
  double     iterating, other; /* products with B and one column */
  double     last_progress;
};

PetscErrorCode SolverSolve(Solver solver, Mat B, Mat C, PetscInt n, const PetscScalar shifts[], const PetscReal rtol[], Solutions *solutions);

/* Solutions outlast further solves. A zeroed struct needs no reset, but takes one. */
PetscErrorCode SolutionsReset(Solutions *solutions);
