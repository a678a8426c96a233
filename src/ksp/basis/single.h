/*
  The inner solves of the reduced basis method: one system (K + sigma M) x = b, with the preconditioner of a pole. PETSc's own
  methods cannot serve, since with real scalars and a complex shift x is a pair of real vectors.
*/
#pragma once

#include <ksp/basis/poles.h>

typedef struct {
  const Operators *operators;
  Poles           *poles; /* NULL for no preconditioner */
  Point            sigma;
  Vec              b;          /* of norm 1 */
  double           aim, goal;  /* the residual norm at which to stop, and the one that is good enough */
  double           divergence; /* the one at which CG gives up */
  PetscInt         maxits, maxvectors;

  PetscInt           its;
  double             rnorm;
  PetscBool          indefinite; /* CG has found K + sigma M or the preconditioner to be so */
  KSPConvergedReason reason;
} Single;

/* r = b - (K + sigma M) x, and rnorm. */
PetscErrorCode SingleResidual(Single *single, SplitVec x, SplitVec r);

/* Improves x, by CG where symmetry allows and else by flexible GMRES. It stops early with KSP_DIVERGED_BREAKDOWN if it stagnates. */
PetscErrorCode SingleSolve(Single *single, SplitVec x);
