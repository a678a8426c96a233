/* The LatticeRationals object from within. */
#pragma once

#include <shiftksplattice.h>
#include <sys/compat.h>

#define RATIONAL_USES 3

/* c0 + sum of residues[k] / (A + shifts[k]), for the product of (4 (A + masses[j]^2))^powers[j] */
typedef struct {
  PetscInt    n;
  PetscScalar c0, *residues, *shifts;
  double      masses[LATTICE_RATIONAL_FACTORS], powers[LATTICE_RATIONAL_FACTORS];
  double      error; /* relative, as measured */
} RationalFunction;

typedef struct {
  double           naik_epsilon;
  RationalFunction functions[RATIONAL_USES];
} Pseudofermion;

struct _n_LatticeRationals {
  PetscInt       n;
  Pseudofermion *pseudofermions;
};
