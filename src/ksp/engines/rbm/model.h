/*
  The reduced model: (sum_k f_k T_k) u = B g, whose solution gives x = V y with y = H u. It holds all that is needed to
  estimate the residual of x, and its functionals, without touching V. Every rank has the same copy.
*/
#pragma once

#include <ksp/engines/rbm/band.h>
#include <ksp/engines/rbm/sketch.h>

/* The vectors that a step solves for at once, and the right-hand sides that share a basis. More would hardly speed up a sparse solve. */
#define MAX_BLOCK 32
#define MAX_LOADS (FAMILY_MAX + MAX_BLOCK)

/* Starts as all zeros but for the first two lines. Matrices are stored by columns. */
typedef struct _n_Model Model;
struct _n_Model {
  PetscInt  nterms, nloads, nfunctionals;
  PetscBool arnoldi; /* otherwise it is Galerkin's, and H is the identity */

  PetscInt n, m, ld;     /* the columns of V, the order of the model, and the room in each direction */
  PetscInt subdiagonals; /* of Arnoldi's T_k */
  Point   *T[FAMILY_MAX], *H, *B;
  Point   *SAV, *SB; /* sketches. A column of the first has that of A_k v for one term after another */
  Point   *functionals;

  /* Of the last solve */
  Point        *u, *y, *SAx, r[SKETCH_ROWS];
  Point        *LU, factored[FAMILY_MAX]; /* the factors, and their coefficients */
  PetscBLASInt *pivots, singular;
  PetscInt      order; /* of the factors */

  /* A reduced model of this one, on the span U of its latest solutions */
  Model   *local;
  Point   *U;
  PetscInt localorder; /* the m for which it was made */
};

/* Makes room for this many rows and columns. New entries are 0. */
PetscErrorCode ModelReserve(Model *model, PetscInt rows);

/* Frees what a model that grows no more can do without. */
PetscErrorCode ModelTrim(Model *model);
PetscErrorCode ModelReset(Model *model);

/* Sets y, the sketch r of the residual, and its norm. y is 0 if the model is singular. */
PetscErrorCode ModelSolve(Model *model, const Point f[], const Point g[], double *rnorm);

/* The same for one of many neighbours: the local model answers if it meets the goal, and otherwise learns the solution. */
PetscErrorCode ModelSolveLocally(Model *model, const Point f[], const Point g[], double goal, double *rnorm);

/* |x^H A x / x^H A_k x| for the last solution of a Galerkin model. */
double ModelRayleighQuotient(const Model *model, PetscInt k);

/* The 2-norm, also where its square is out of range. */
double ModelNorm(PetscInt n, const Point x[]);

/* evaluator.c: moves the model into the evaluators of the band's jobs, while those have room. */
PetscErrorCode ModelKeep(Model *model, const Problem *problem, const Band *band);
