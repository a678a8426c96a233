#include <lattice/hisq.h>
#include <sys/build.h>

PetscClassId  LATTICE_CLASSID, GAUGE_CLASSID, DIRAC_CLASSID;
PetscLogEvent GAUGE_Heatbath, GAUGE_Smear, DIRAC_SetUp, DIRAC_Hop, DIRAC_HaloWait;

static PetscBool initialized = PETSC_FALSE;

static PetscErrorCode LatticeFinalizePackage(void)
{
  PetscFunctionBegin;
  initialized = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeInitializePackage - Registers the classes and log events of the lattice half; `LatticeCreate()` calls it

  Level: developer

.seealso: `Lattice`
@*/
PetscErrorCode LatticeInitializePackage(void)
{
  PetscFunctionBegin;
  if (initialized) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ShiftKSPCheckBuild());
  initialized = PETSC_TRUE;
  PetscCall(PetscClassIdRegister("Lattice", &LATTICE_CLASSID));
  PetscCall(PetscClassIdRegister("Gauge Field", &GAUGE_CLASSID));
  PetscCall(PetscClassIdRegister("Dirac Operator", &DIRAC_CLASSID));
  PetscCall(PetscLogEventRegister("GaugeHeatbath", GAUGE_CLASSID, &GAUGE_Heatbath));
  PetscCall(PetscLogEventRegister("GaugeSmear", GAUGE_CLASSID, &GAUGE_Smear));
  PetscCall(PetscLogEventRegister("DiracSetUp", DIRAC_CLASSID, &DIRAC_SetUp));
  PetscCall(PetscLogEventRegister("DiracHop", DIRAC_CLASSID, &DIRAC_Hop));
  PetscCall(PetscLogEventRegister("DiracHaloWait", DIRAC_CLASSID, &DIRAC_HaloWait));
  PetscCall(PetscRegisterFinalize(LatticeFinalizePackage));
  PetscFunctionReturn(PETSC_SUCCESS);
}
