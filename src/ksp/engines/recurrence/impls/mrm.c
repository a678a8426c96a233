/* MR-M: each step minimizes the seed's residual along itself, and goes omega times as far. */
#include <ksp/engines/recurrence/impls/impls.h>

typedef struct {
  PetscReal omega;
} MRM;

static PetscErrorCode Update(Run *run)
{
  return RichardsonUpdate(run, ((const MRM *)run->settings)->omega, 0);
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
  MRM *mr;

  PetscFunctionBegin;
  PetscCall(KSPGetMethodSettings(ksp, KSPMRM, &mr));
  PetscCheck(omega > 0 && omega < 2, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_OUTOFRANGE, "Omega is %g, but must lie between 0 and 2", (double)omega);
  if (mr) mr->omega = omega;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(KSP ksp, ShiftKSPOptionItems PetscOptionsObject)
{
  MRM      *mr;
  PetscReal omega;
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(KSPGetMethodSettings(ksp, KSPMRM, &mr));
  PetscCall(PetscOptionsReal("-ksp_mrm_omega", "Overrelaxation", "KSPMRMSetOmega", mr->omega, &omega, &given));
  if (given) PetscCall(KSPMRMSetOmega(ksp, omega));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(const void *settings, PetscViewer viewer)
{
  return PetscViewerASCIIPrintf(viewer, "  omega = %g\n", (double)((const MRM *)settings)->omega);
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
  static const Method method = {.description    = "MR-M",
                                .stride         = 1,
                                .work           = 1,
                                .residuals      = 1,
                                .seed           = SEED_FREE,
                                .settingssize   = sizeof(MRM),
                                .step           = {RichardsonMultiply, Update, NoteResidualNorm},
                                .setfromoptions = SetFromOptions,
                                .view           = View};

  PetscFunctionBegin;
  PetscCall(KSPCreate_Recurrence(ksp, &method));
  /* KSPSetType() names the type only after this returns. */
  PetscCall(PetscObjectChangeTypeName((PetscObject)ksp, KSPMRM));
  PetscCall(KSPMRMSetOmega(ksp, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}
