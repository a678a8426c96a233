/* The two ways in which the reduced basis method grows its subspace. Both remove the shifts that they finish from the list. */
#pragma once

#include <ksp/basis/subspace.h>

/* For exact solves: a Krylov space of (K + tau M)^-1 M at one pole after another. It may leave shifts that it cannot reach. */
PetscErrorCode RBMRationalKrylov(Subspace *subspace, PetscInt *n, Shift shifts[]);

/*
  For any preconditioner: the solutions of the worst shifts, each found by an inner iteration. A pole serves the shifts within
  ratio of it. Where an evaluator is wanted, points between the shifts make up their number to samples.
*/
PetscErrorCode RBMGreedy(Subspace *subspace, double ratio, PetscInt samples, PetscInt n, const Shift shifts[]);

/* Where each would have its first pole. They may sort the list. */
Point RBMFirstExactPole(const Poles *poles, PetscInt n, Shift shifts[]);
Point RBMFirstInexactPole(const Poles *poles, PetscInt n, const Shift shifts[]);
