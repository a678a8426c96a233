/* Any output for any shifts, complex ones in real builds too, against elimination on a Problem's dense matrices. */
#pragma once

#include <support/problem.h>

/* With partial pivoting. S has n rows, and the right-hand side as its last column. */
void Eliminate(PetscInt n, Point S[], Point x[]);

/* Expects convergence, and that the solutions, the sum or the projections have a relative error of at most bound. */
PetscErrorCode ExpectOutput(const Problem *p, double bound);

/* Likewise for one solution. */
PetscErrorCode ExpectSolution(const Problem *p, PetscInt i, double bound);

/* How many of n cases to run. Three ranks on two cores wait long in a parallel factorization, and take two. */
int CasesToRun(int n);

/* How often the named log event has occurred so far. */
PetscErrorCode CountEvent(const char name[], PetscInt *count);
