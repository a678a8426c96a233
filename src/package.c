/* Registration with PETSc. */
#include <ksp/register.h>
#include <pc/transform.h>
#if defined(SHIFTKSP_HAVE_SLEPC)
  #include <spectral/spectral.h>
#endif

static PetscBool initialized = PETSC_FALSE;

static PetscErrorCode ShiftKSPFinalizePackage(void)
{
  PetscFunctionBegin;
  initialized = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  ShiftKSPInitializePackage - Makes the multi-shift `KSP` and `PC` types, and with SLEPc the `MFN` and `FN` types, known to PETSc

  Not Collective

  Options Database Key:
. -dll_append libshiftksp.so - does the same for a program that is not linked with shiftksp

  Level: beginner

  Note:
  Call it after `PetscInitialize()` and before a type is set. Further calls do nothing.

.seealso: `MultiShift`, `KSPCGM`, `KSPBICGSTABM`
@*/
PetscErrorCode ShiftKSPInitializePackage(void)
{
  PetscFunctionBegin;
  if (initialized) PetscFunctionReturn(PETSC_SUCCESS);
  initialized = PETSC_TRUE;
  PetscCall(MultiShiftInitializePackage());
  PetscCall(KSPRegisterShifted());
  PetscCall(PCRegister(PCSHIFTPOLY, PCCreate_ShiftPoly));
  PetscCall(PCRegister(PCSHIFTINVERT, PCCreate_ShiftInvert));
#if defined(SHIFTKSP_HAVE_SLEPC)
  PetscCall(SpectralRegister());
#endif
  PetscCall(PetscRegisterFinalize(ShiftKSPFinalizePackage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What -dll_append looks for, after the name of the file. */
SHIFTKSP_EXTERN PetscErrorCode PetscDLLibraryRegister_shiftksp(void);
PetscErrorCode                 PetscDLLibraryRegister_shiftksp(void)
{
  return ShiftKSPInitializePackage();
}
