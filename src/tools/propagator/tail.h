/* The tail of a heavy quark's propagator, which lies many digits below the source and so escapes the residual's norm. */
#pragma once

#include <shiftksplattice.h>

/*
  Sets *rms to the root mean square over the sites of |r| / |x|, as MILC and QUDA define it, and zeroes r on the sites
  where that quotient is at most enough.
*/
PetscErrorCode TailCompareSites(Lattice lattice, Vec x, double enough, Vec r, double *rms);

/* The squared norms of one mass's fields on each time slice from the source's on, summed over the components. */
typedef struct {
  double *x, *r;
  double  source; /* of all slices */
} Profile;

/* Whether the residual may have changed the correlator at t by a percent. */
PetscBool TailIsUnresolved(const Profile *profile, PetscInt T, PetscInt t);
