/* Sources and masses that are solved together. Only the y are held, and each x is made when it is asked for. */
#pragma once

#include "quarks.h"
#include "solver.h"

typedef struct {
  Quarks  *quarks;
  Solver   solver;
  PetscInt columns;
  PetscInt first, n; /* the masses, which share B */

  Mat       C[MAX_PARTS]; /* NULL while no source has anything in that part */
  Solutions solutions[MAX_PARTS];
  PetscInt *shift_of; /* by mass; mu and -mu share a shift */
  double    separate; /* an estimate of the products with B that one solve a mass would have taken */
} Batch;

/* Set the first five fields and zero the others. Then call these in turn. */
PetscErrorCode BatchSetSource(Batch *batch, PetscInt column, Vec b);
PetscErrorCode BatchSolve(Batch *batch, const PetscReal rtol[]);

/* Sets x for the mass i and the column's source b, adds to *its, and sets *reason unless it is negative already. work is a full field. */
PetscErrorCode BatchGetSolution(Batch *batch, PetscInt column, PetscInt i, Vec b, Vec x, Vec work, PetscInt *its, KSPConvergedReason *reason);
PetscErrorCode BatchReset(Batch *batch);
