static const char help[] = "Saves a quenched field at beta = 5.7 twice: as STEM.milc with 32-bit links, and as STEM.ildg with 64-bit links.\n"
                           "  -lattice X,Y,Z,T -stem STEM [-sweeps 200]\n";

#include "support/field.h"

static PetscErrorCode Progress(Gauge gauge, PetscInt sweep, PETSC_UNUSED void *ctx)
{
  double plaquette;

  PetscFunctionBeginUser;
  if (sweep % 50) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GaugeGetPlaquette(gauge, &plaquette));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "sweep %" PetscInt_FMT ": plaquette %.6f\n", sweep, plaquette));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char     stem[PETSC_MAX_PATH_LEN - 8] = "field", path[PETSC_MAX_PATH_LEN];
  PetscInt sweeps                       = 200;
  Gauge    gauge;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-stem", stem, sizeof(stem), NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-sweeps", &sweeps, NULL));
  PetscCall(CreateUnitGauge(&gauge));
  PetscCall(GaugeHeatbath(gauge, 5.7, 1, sweeps, 4, Progress, NULL));
  PetscCall(PetscSNPrintf(path, sizeof(path), "%s.milc", stem));
  PetscCall(GaugeSave(gauge, path, GAUGE_FILE_MILC, 32));
  PetscCall(PetscSNPrintf(path, sizeof(path), "%s.ildg", stem));
  PetscCall(GaugeSave(gauge, path, GAUGE_FILE_ILDG, 64));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(PetscFinalize());
  return 0;
}
