/*
  The quark matrices M_i of all masses, and how M_i x = b becomes shifted systems (B + shift_i) y = c that share B and
  c.

    action                   M_i              B      shift_i    c     x
    staggered, HISQ, Wilson  s (A + sigma_i)  -A^2   sigma_i^2  b     (sigma_i - A) y / s
    clover                   s (A + sigma_i)  A      sigma_i    b     y / s
    twisted                  W + i a_i g5     W^H W  a_i^2      g5 b  g5 W y - i a_i y

  Here sigma = m and s = 1, or sigma = 1 / kappa and s = kappa; W = s (A + sigma) and a = 2 kappa mu. In the first row
  A only hops, so B keeps the parity: the system has an even and an odd part, and x is the sum of what they give. The
  others have one part. In all, y and x have equal residual norms.
*/
#pragma once

#include "propagator.h"

#define MAX_PARTS 2

typedef struct {
  const Options *options;
  Lattice        lattice;
  int            parts;
  Mat            B[MAX_PARTS];
  double         cost;     /* of a product with B, in products with A */
  double         products; /* with A, by the functions below */

  Mat A;               /* W for twisted quarks */
  Mat hops[MAX_PARTS]; /* -A from the part's parity to the other one */
  Mat gamma5;
  Vec work; /* like c */
} Quarks;

PetscErrorCode QuarksSetUp(Quarks *quarks, const Options *options, Gauge gauge);
PetscErrorCode QuarksReset(Quarks *quarks);

PetscReal QuarksShift(const Quarks *quarks, PetscInt i);

/* An upper bound on the norm of M_i. */
double QuarksNormBound(const Quarks *quarks, PetscInt i);

/* c from b, and x from y, for one part. Both overwrite. */
PetscErrorCode QuarksReduce(Quarks *quarks, int part, Vec b, Vec c);
PetscErrorCode QuarksReconstruct(Quarks *quarks, PetscInt i, int part, Vec y, Vec x);

/* r = b - M_i x */
PetscErrorCode QuarksResidual(Quarks *quarks, PetscInt i, Vec b, Vec x, Vec r);
