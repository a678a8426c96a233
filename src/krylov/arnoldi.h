/* Arnoldi's process: B V_k = V_{k+1} H, with orthonormal columns in V and an upper Hessenberg H. */
#pragma once

#include <krylov/basis.h>
#include <krylov/dense.h>
#include <krylov/ellipse.h>
#include <mat/mats.h>

/*
  One step. w is B times the last column of V, and becomes the next column. h gets the column of H, of V->n + 1 entries.
  If its last entry is zero (an invariant subspace) or not finite, V has not grown.
*/
PetscErrorCode ArnoldiStep(Basis *V, Vec w, PetscScalar h[]);

/*
  Up to *steps steps from noise, on F W or, if W is NULL, on F. H is zeroed and then filled as an (steps + 1) by steps matrix,
  by columns. *steps is reduced at an invariant subspace, and to 0 by NaN. The Vecs are like model or, if that is NULL, those of F.
*/
PetscErrorCode ArnoldiProcess(Mat F, Mat W, Vec model, PetscInt *steps, PetscScalar H[]);

/* The Ritz values of that process, for a first picture of a spectrum. */
PetscErrorCode ArnoldiRitzValues(Mat F, Mat W, Vec model, PetscInt *n, Point points[ELLIPSE_MAX_POINTS]);

/* The roots of the residual polynomial of up to *n steps of GMRES for A - pole, moved back by pole. *n is 0 if there are none. */
PetscErrorCode ArnoldiHarmonicRitzValues(Mat A, Vec model, PetscScalar pole, PetscInt *n, Point roots[]);
