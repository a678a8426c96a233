/* Registration with PETSc. */
#include <ksp/register.h>
#include <multishift/multishiftimpl.h>
#include <pc/transform.h>
#include <sys/build.h>
#if defined(SHIFTKSP_HAVE_SLEPC)
  #include <spectral/spectral.h>
#endif

static PetscBool initialized = PETSC_FALSE;

static PetscErrorCode ShiftKSPFinalizePackage(void)
{
  PetscFunctionBegin;
  initialized = PETSC_FALSE;
  PetscCall(WarnOfUnusedShiftOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  ShiftKSPInitializePackage - Registers the multi-shift `KSP` and `PC` types, and with SLEPc the `MFN` and `FN` types

  Not Collective

  Options Database Key:
. -dll_append libshiftksp.so - does the same for a program that is not linked with shiftksp

  Level: beginner

  Notes:
  Call it after `PetscInitialize()` and before a type is set. Further calls do nothing.

  It fails if the program's PETSc differs from the library's in version, scalar type, precision or index size.

  `PetscFinalize()` then warns of options such as -ksp_shifts that no solver has read.

.seealso: `MultiShift`, `KSPCGM`, `KSPBICGSTABM`
@*/
PetscErrorCode ShiftKSPInitializePackage(void)
{
  const PetscErrorCode mismatch = initialized ? PETSC_SUCCESS : ShiftKSPCheckBuild();

  /* Not even PetscFunctionBegin is safe in another PETSc. */
  if (initialized || mismatch) return mismatch;
  PetscFunctionBegin;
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
