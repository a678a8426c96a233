/*
  MR-M [1, 2]: r' = r - omega alpha (B + seed) r, where alpha minimizes the seed's residual, and omega is the overrelaxation.

  References:
  [1] B. Jegerlehner, "Krylov space solvers for shifted linear systems", hep-lat/9612014 (1996).
  [2] U. Glässner, S. Güsken, T. Lippert, G. Ritzenhöfer, K. Schilling and A. Frommer, "How to compute Green's functions for entire
      mass trajectories within Krylov solvers", hep-lat/9605008 (1996).
*/
#include <ksp/engines/recurrence/impls/impls.h>

static PetscErrorCode MRUpdate(Run *run)
{
  return RichardsonUpdate(run, run->method->omega, 0);
}

/*@
  KSPMRMSetOmega - Sets the overrelaxation of `KSPMRM`

  Logically Collective

  Input Parameters:
+ ksp   - the solver
- omega - between 0 and 2; 1 by default

  Options Database Key:
. -ksp_mrm_omega OMEGA - the overrelaxation

  Level: intermediate

.seealso: `KSPMRM`
@*/
PetscErrorCode KSPMRMSetOmega(KSP ksp, PetscReal omega)
{
  Method *mr;

  PetscFunctionBegin;
  PetscCall(KSPGetMethod(ksp, KSPMRM, &mr));
  PetscCheck(omega > 0 && omega < 2, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_OUTOFRANGE, "Omega is %g, but must lie between 0 and 2", (double)omega);
  if (mr) mr->omega = omega;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  KSPMRMGetOmega - Gets the overrelaxation of `KSPMRM`

  Not Collective

  Input Parameter:
. ksp - the solver

  Output Parameter:
. omega - the setting

  Level: intermediate

.seealso: `KSPMRM`, `KSPMRMSetOmega()`
@*/
PetscErrorCode KSPMRMGetOmega(KSP ksp, PetscReal *omega)
{
  Method *mr;

  PetscFunctionBegin;
  PetscCall(KSPGetMethod(ksp, KSPMRM, &mr));
  PetscAssertPointer(omega, 2);
  PetscCheck(mr, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "The KSP's type is not mrm");
  *omega = mr->omega;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPSetFromOptions_MRM(KSP ksp, ShiftKSPOptionItems PetscOptionsObject, const Method *mr)
{
  PetscReal omega;
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsReal("-ksp_mrm_omega", "Overrelaxation", "KSPMRMSetOmega", mr->omega, &omega, &given));
  if (given) PetscCall(KSPMRMSetOmega(ksp, omega));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPView_MRM(const Method *mr, PetscViewer viewer)
{
  return PetscViewerASCIIPrintf(viewer, "  omega = %g\n", (double)mr->omega);
}

/*MC
  KSPMRM - Multi-shift minimal residuals, for A + sigma with a definite Hermitian part; one vector a shift

  Options Database Key:
. -ksp_mrm_omega OMEGA - the overrelaxation

  Level: intermediate

.seealso: `MultiShift`, `KSPMRMSetOmega()`, `KSPBICGSTABM`
M*/
PetscErrorCode KSPCreate_MRM(KSP ksp)
{
  const Method method = {.description    = "MR-M",
                         .citation       = "GlaessnerEtAl1996",
                         .stride         = 1,
                         .work           = 1,
                         .residuals      = 1,
                         .seed           = SEED_FREE,
                         .omega          = 1,
                         .step           = {RichardsonMultiply, MRUpdate, NoteResidualNorm},
                         .setfromoptions = KSPSetFromOptions_MRM,
                         .view           = KSPView_MRM};

  return KSPCreate_Recurrence(ksp, method);
}
