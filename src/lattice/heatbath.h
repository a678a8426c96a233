/* The link updates of the quenched Wilson action. */
#pragma once

#include <lattice/latticeimpl.h>
#include <sys/isa.h>

typedef struct {
  Lattice    lattice;
  SU3       *links;
  double     beta;
  PetscInt64 seed, sweep;
  PetscBool  overrelax; /* a reflection that keeps the action, in place of a heatbath */
} GaugeUpdate;

/* Updates the links along mu at the given sites, which have one parity and so do not share a plaquette. */
typedef void GaugeUpdateFn(const GaugeUpdate *update, int mu, const PetscInt sites[], PetscInt count);
SHIFTKSP_SIMD_DECLARE(GaugeUpdateFn, GaugeUpdateLinks);

/* Collective. Updates every link once. */
PetscErrorCode GaugeUpdateAll(const GaugeUpdate *update);
