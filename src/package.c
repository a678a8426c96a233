/* Registration with PETSc: the one place that knows every type. */
#include <ksp/impls/impls.h>
#include <ksp/solver.h>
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
  PetscCall(PetscLogEventRegister("ShiftVerify", MULTISHIFT_CLASSID, &SHIFTKSP_Verify));
  PetscCall(KSPRegister(KSPCGM, KSPCreate_CGM));
  PetscCall(KSPRegister(KSPCRM, KSPCreate_CRM));
  PetscCall(KSPRegister(KSPBICGM, KSPCreate_BiCGM));
  PetscCall(KSPRegister(KSPBICGG5M, KSPCreate_BiCGG5M));
  PetscCall(KSPRegister(KSPBICGSTABM, KSPCreate_BiCGStabM));
  PetscCall(KSPRegister(KSPMRM, KSPCreate_MRM));
  PetscCall(KSPRegister(KSPQMRM, KSPCreate_QMRM));
  PetscCall(KSPRegister(KSPQMR2M, KSPCreate_QMR2M));
  PetscCall(KSPRegister(KSPTFQMRM, KSPCreate_TFQMRM));
  PetscCall(KSPRegister(KSPCGSM, KSPCreate_CGSM));
  PetscCall(KSPRegister(KSPBIORESUM, KSPCreate_BIORESUM));
  PetscCall(KSPRegister(KSPLEJAM, KSPCreate_LejaM));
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
