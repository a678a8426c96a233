/* The smeared links of the HISQ action: Follana et al., Phys. Rev. D 75, 054502 (2007). */
#pragma once

#include <lattice/latticeimpl.h>

/*
  Collective. Creates the fat links F_mu(x), from x to x + mu, and the long links L_mu(x), from x to x + 3 mu, with their
  coefficients: unit links give F = (9 + epsilon) / 8 and L = -(1 + epsilon) / 24. Both are general 3x3 matrices, hold neither
  staggered nor boundary phases, and inherit the boundary conditions of gauge. Their ghosts are not up to date.
*/
PetscErrorCode GaugeCreateHISQLinks(Gauge gauge, double naik_epsilon, Gauge *fat, Gauge *lng);
