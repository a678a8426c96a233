/* The one place that knows every KSP type. */
#include <ksp/register.h>
#include <ksp/engines/gmresm/gmresm.h>
#include <ksp/engines/rbm/rbm.h>
#include <ksp/engines/eachm/each.h>
#include <ksp/engines/recurrence/impls/impls.h>

PetscErrorCode KSPRegisterShifted(void)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventRegister("ShiftVerify", MULTISHIFT_CLASSID, &SHIFTKSP_Verify));
  PetscCall(PetscLogEventRegister("ShiftBasis", MULTISHIFT_CLASSID, &SHIFTKSP_Basis));
  PetscCall(KSPRegister(KSPEACHM, KSPCreate_EachM));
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
  PetscCall(KSPRegister(KSPGMRESM, KSPCreate_GMRESM));
  PetscCall(KSPRegister(KSPRBM, KSPCreate_RBM));
  PetscFunctionReturn(PETSC_SUCCESS);
}
