#include "field.h"

PetscErrorCode CreateUnitGauge(Gauge *gauge)
{
  PetscInt extents[4] = {8, 8, 8, 16}, n = 4;
  Lattice  lattice;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-lattice", extents, &n, NULL));
  PetscCall(LatticeCreate(PETSC_COMM_WORLD, extents, &lattice));
  PetscCall(LatticeSetFromOptions(lattice));
  PetscCall(GaugeCreate(lattice, gauge));
  PetscCall(LatticeDestroy(&lattice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GetGauge(Gauge *gauge)
{
  char      path[PETSC_MAX_PATH_LEN];
  PetscBool from_file;
  PetscInt  n[4];
  Lattice   lattice;
  double   *links;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-gauge_file", path, sizeof(path), &from_file));
  if (from_file) {
    PetscCall(GaugeLoad(PETSC_COMM_WORLD, path, 0, NULL, gauge));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CreateUnitGauge(gauge));
  PetscCall(GaugeSetRandom(*gauge, 1));
  PetscCall(GaugeGetLattice(*gauge, &lattice));
  PetscCall(LatticeGetCorners(lattice, NULL, n));
  PetscCall(GaugeGetLinks(*gauge, &links));
  for (size_t i = 0; i < (size_t)GAUGE_SITE_REALS * n[0] * n[1] * n[2] * n[3]; i++) links[i] = (float)links[i];
  PetscCall(GaugeRestoreLinks(*gauge, &links));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GetQuenchedGauge(Gauge *gauge)
{
  PetscBool from_file;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-gauge_file", &from_file));
  if (from_file) PetscCall(GetGauge(gauge));
  else {
    PetscCall(CreateUnitGauge(gauge));
    PetscCall(GaugeHeatbath(*gauge, 5.7, /* seed */ 1, /* sweeps */ 50, /* overrelaxations */ 4, NULL, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PrintSetting(Dirac dirac, double *sites)
{
  PetscInt    n[4], bytes;
  PetscMPIInt ranks;
  Lattice     lattice;
  char        name[64];

  PetscFunctionBeginUser;
  PetscCall(DiracGetLattice(dirac, &lattice));
  PetscCall(LatticeGetExtents(lattice, n));
  PetscCall(DiracGetLinkBytes(dirac, &bytes));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(PetscSNPrintf(name, sizeof(name), "%dx%dx%dx%d", (int)n[0], (int)n[1], (int)n[2], (int)n[3]));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-12s %5d %6d ", name, ranks, (int)bytes));
  *sites = (double)n[0] * (double)n[1] * (double)n[2] * (double)n[3] / 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreatePointSource(Dirac dirac, LatticeParity parity, PetscInt component, Vec *b)
{
  const PetscInt origin[4] = {0, 0, 0, 0};
  Lattice        lattice;
  PetscInt       dof;
  Vec            full;

  PetscFunctionBeginUser;
  PetscCall(DiracGetLattice(dirac, &lattice));
  PetscCall(DiracGetDof(dirac, &dof));
  PetscCall(LatticeCreateField(lattice, dof, LATTICE_FULL, &full));
  PetscCall(LatticeFieldSetPointSource(lattice, full, component, origin));
  PetscCall(LatticeCreateField(lattice, dof, parity, b));
  if (parity == LATTICE_FULL) PetscCall(VecCopy(full, *b));
  else PetscCall(LatticeFieldGetParity(lattice, full, parity, *b));
  PetscCall(VecDestroy(&full));
  PetscFunctionReturn(PETSC_SUCCESS);
}
