/*
  The reduced model (K + (sigma - origin) M) y = b, whose solution gives x = V y. It holds all that is needed to
  estimate the residual of x, and its functionals, without touching V. Every rank has the same copy.
*/
#pragma once

#include <ksp/engines/rbm/sketch.h>
#include <ksp/job.h>

typedef struct {
  PetscInt     m, ld; /* its order, and the room in each direction */
  Point        origin;
  PetscScalar *K, *M, *b;  /* by columns */
  PetscBool    hessenberg; /* K and M are upper Hessenberg as they stand */

  /* Of the large problem: sketches of b and of the columns of K V and M V, and the functionals of the columns of V. */
  Wide     Sb[SKETCH_ROWS], *SK, *SM, *functionals;
  PetscInt nfunctionals;

  /* H = Q^H K Z is Hessenberg, T = Q^H M Z triangular and c = Q^H b, as of the order in reduced. */
  PetscInt     reduced;
  PetscScalar *H, *T, *Z, *c;

  Point *y, *work;
} Reduced;

/* Makes room for the order m. New entries are 0. */
PetscErrorCode ReducedReserve(Reduced *model, PetscInt m);

/* Frees the arrays, and leaves a model of order 0 for the same b. */
PetscErrorCode ReducedReset(Reduced *model);

/*
  Sets model->y, in O(m^2) operations. rnorm estimates |b - (K + sigma M) V y|, and is infinite if the model is
  singular.
*/
PetscErrorCode ReducedSolve(Reduced *model, Point sigma, double *rnorm);

/*
  Moves the model into an evaluator, which may hold others and takes the best for each shift. scale multiplies its b.
*/
PetscErrorCode ReducedKeep(Reduced *model, double scale, Evaluator *evaluator);
