/*
  The ways in which the reduced basis method grows its subspace. Each removes the shifts that it finishes from the list.
*/
#pragma once

#include <ksp/engines/rbm/subspace.h>

/*
  For exact solves: a Krylov space of (K + tau M)^-1 M at one pole after another. It may leave shifts that it cannot
  reach.
*/
PetscErrorCode RBMArnoldi(Subspace *subspace, Shifts *shifts);
Point          RBMFirstExactPole(const Poles *poles, Shifts *shifts);

/*
  For any preconditioner, with a Galerkin model and shifts that are sorted by modulus. The first does nothing unless
  many shifts lie off the axis on which K + sigma M is definite. The second finishes all; in it a pole serves the shifts
  within ratio of it.
*/
PetscErrorCode RBMRationalKrylov(Subspace *subspace, Shifts *shifts);
PetscErrorCode RBMGreedy(Subspace *subspace, Shifts *shifts, double ratio);
