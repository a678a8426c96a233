/* The way out of the even-odd route, where its first method has stalled: one shifted system on all sites for the masses that are left. */
#pragma once

#include "solver.h"

/* Whether that should be faster than an even-odd solve for each mass that has no solution yet, by the second method. */
PetscBool RestPays(const Solutions *solutions, const PetscScalar shifts[], PetscBool twisted);

/* Fills in those solutions. The shifts are mus if there is a gamma5, and else 1 / kappa. */
PetscErrorCode RestSolve(Quarks *quarks, Mat gamma5, Mat C, const PetscScalar shifts[], const PetscReal rtol[], Solutions *solutions);
