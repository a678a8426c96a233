/* An assembled test matrix. */
#pragma once

#include <shiftksp.h>

/* Seven points on an n^3 grid with Dirichlet boundaries: the Laplacian, and a wind along the diagonal with this cell Peclet number. */
PetscErrorCode CreateConvectionDiffusion(PetscInt n, PetscReal peclet, Mat *A);
