/* The tool's KSP: solves (B + shift) Y = C for several shifts and columns, with a multi-shift type or a stock one. */
#pragma once

#include "quarks.h"

struct Solutions {
  PetscInt n, columns;
  Mat     *Y; /* by shift */

  /* [shift * columns + column] */
  PetscInt           *its;
  KSPConvergedReason *reasons;
};

typedef enum {
  ROUTE_AUTO,
  ROUTE_SHIFTED,
  ROUTE_SCHUR
} RouteChoice;

struct _n_Solver {
  KSP        ksp;
  MultiShift ms;
  PetscBool  multishift;
  PetscReal *rtol, atol;       /* the user's, by mass */
  double     iterating, other; /* products with B and one column */
  double     last_progress;

  RouteChoice route;
  PetscBool   chooses;     /* the user has left the method to the tool */
  KSPType     methods[2];  /* the second takes over where the first stalls; may be NULL */
  PetscBool   handed_over; /* at any time */
};

PetscErrorCode SolverSolve(Solver solver, Mat B, Mat C, PetscInt n, const PetscScalar shifts[], const PetscReal rtol[], Solutions *solutions);

/* Call before a system of another size. */
PetscErrorCode SolverForgetSystem(Solver solver);

/* Sets the methods and uses the first. */
PetscErrorCode SolverSetMethods(Solver solver, KSPType first, KSPType second);
PetscErrorCode SolverUseSecondMethod(Solver solver, PetscBool second);

/* Goes over to the second method if the first has failed on these systems, which are then to be solved again. */
PetscErrorCode SolverHandOver(Solver solver, const Solutions *solutions, PetscBool *again);

/* For n shifts and the columns of C, with no Y yet. */
PetscErrorCode SolutionsSetUp(Solutions *solutions, PetscInt n, Mat C);

/* Solutions outlast further solves. A zeroed struct needs no reset, but takes one. */
PetscErrorCode SolutionsReset(Solutions *solutions);
