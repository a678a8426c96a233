/* What physics says of chiral quarks on a Plain of the Wilson action: their plane waves, and gauge covariance. */
#pragma once

#include "plain.h"

/*
  On unit links, the Wilson matrix D_W = 4 - m5 - H / 2 acts on a plane wave as Re z + i Im z n-slash, where n-slash
  squares to 1. So a real function of D_W and its adjoint acts as that function of the complex number z.
*/
typedef struct {
  double momentum[4], direction[4];
  Wide   z, spinor[LATTICE_WILSON_DOF];
} Wave;

/* One with a random spinor, and a random momentum of those that the boundary phases allow. */
Wave WaveDraw(const Plain *plain, double m5);

/* Creates the field (Re f + i Im f n-slash) wave. */
PetscErrorCode WaveToVec(const Plain *plain, const Wave *wave, Wide f, Vec *v);

/* Applies one random gauge transformation to the plain links, and to n fields with 12 scalars on a site. */
PetscErrorCode PlainTransform(Plain *plain, int n, Wide *fields[]);

/* Allocates the values of a full field in natural order, on every rank. */
PetscErrorCode PlainFromVec(const Plain *plain, Vec v, Wide **field);

/* Expects |v - expected| to be at most tol |expected|. */
PetscErrorCode ExpectNear(Vec v, Vec expected, double tol);
