/* The examples' gauge field: -gauge_file F, or a quenched one at beta = 5.7 on -lattice X,Y,Z,T. */
#pragma once

#include <shiftksplattice.h>

static inline PetscErrorCode CreateQuenchedGauge(Gauge *gauge)
{
  char      path[PETSC_MAX_PATH_LEN];
  PetscInt  extents[4] = {4, 4, 4, 8}, n = 4;
  PetscBool given;
  Lattice   lattice;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-gauge_file", path, sizeof(path), &given));
  if (given) PetscCall(GaugeLoad(PETSC_COMM_WORLD, path, GAUGE_IGNORE_NOTHING, NULL, gauge));
  if (given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-lattice", extents, &n, NULL));
  PetscCall(LatticeCreate(PETSC_COMM_WORLD, extents, &lattice));
  PetscCall(GaugeCreate(lattice, gauge));
  PetscCall(LatticeDestroy(&lattice));
  PetscCall(GaugeHeatbath(*gauge, 5.7, /* seed */ 1, /* sweeps */ 50, /* overrelaxations */ 4, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
