/* The settings of KSPGMRESM. It answers to PETSc's KSPGMRES functions where they apply. */
#include <ksp/engines/gmresm/gmresm.h>
#include <ksp/kspimpl.h>
#include <sys/citation.h>

typedef PetscErrorCode OrthogonalizationFn(KSP, PetscInt);

static GMRESM *Data(KSP ksp)
{
  return (GMRESM *)((KSP_Shifted *)ksp->data)->engine.data;
}

static PetscErrorCode KSPGMRESSetRestart_GMRESM(KSP ksp, PetscInt restart)
{
  PetscFunctionBegin;
  PetscCheck(restart > 0, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_OUTOFRANGE, "The restart length is %" PetscInt_FMT ", but must be positive",
             restart);
  Data(ksp)->restart = restart;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPGMRESGetRestart_GMRESM(KSP ksp, PetscInt *restart)
{
  *restart = Data(ksp)->restart;
  return PETSC_SUCCESS;
}

static PetscErrorCode KSPGMRESSetHapTol_GMRESM(KSP ksp, PetscReal haptol)
{
  PetscFunctionBegin;
  PetscCheck(haptol >= 0, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_OUTOFRANGE, "The happy breakdown tolerance is %g, but must not be negative",
             (double)haptol);
  Data(ksp)->haptol = haptol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPGMRESSetCGSRefinementType_GMRESM(KSP ksp, KSPGMRESCGSRefinementType type)
{
  Data(ksp)->refinement = type;
  return PETSC_SUCCESS;
}

static PetscErrorCode KSPGMRESGetCGSRefinementType_GMRESM(KSP ksp, KSPGMRESCGSRefinementType *type)
{
  *type = Data(ksp)->refinement;
  return PETSC_SUCCESS;
}

/* These functions work on the data of KSPGMRES, so here they only name the variant. */
static PetscErrorCode KSPGMRESSetOrthogonalization_GMRESM(KSP ksp, OrthogonalizationFn *function)
{
  const PetscBool modified = (PetscBool)(function == KSPGMRESModifiedGramSchmidtOrthogonalization);

  PetscFunctionBegin;
  PetscCheck(modified || function == KSPGMRESClassicalGramSchmidtOrthogonalization, PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP,
             "KSPGMRESM takes only PETSc's classical or modified Gram-Schmidt orthogonalization");
  Data(ksp)->modified = modified;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPGMRESGetOrthogonalization_GMRESM(KSP ksp, OrthogonalizationFn **function)
{
  *function = Data(ksp)->modified ? KSPGMRESModifiedGramSchmidtOrthogonalization : KSPGMRESClassicalGramSchmidtOrthogonalization;
  return PETSC_SUCCESS;
}

static PetscErrorCode ComposeFunctions(KSP ksp, PetscBool on)
{
  PetscFunctionBegin;
#define COMPOSE(name) PetscCall(PetscObjectComposeFunction((PetscObject)ksp, #name "_C", on ? name##_GMRESM : NULL))
  COMPOSE(KSPGMRESSetRestart);
  COMPOSE(KSPGMRESGetRestart);
  COMPOSE(KSPGMRESSetHapTol);
  COMPOSE(KSPGMRESSetCGSRefinementType);
  COMPOSE(KSPGMRESGetCGSRefinementType);
  COMPOSE(KSPGMRESSetOrthogonalization);
  COMPOSE(KSPGMRESGetOrthogonalization);
#undef COMPOSE
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  KSPGMRESMSetKeep - Sets how many harmonic Ritz vectors `KSPGMRESM` keeps at a restart

  Logically Collective

  Input Parameters:
+ ksp  - the solver
- keep - less than the restart length; 0 for plain restarts, or `PETSC_DECIDE` (the default) for a third of that length

  Options Database Key:
. -ksp_gmresm_keep KEEP - the number of vectors

  Level: intermediate

  Note:
  They count towards the restart length, so they take no further memory. With real scalars a conjugate pair is kept whole, which
  may change the number by one.

.seealso: `KSPGMRESM`, `KSPGMRESMGetKeep()`, `KSPGMRESSetRestart()`
@*/
PetscErrorCode KSPGMRESMSetKeep(KSP ksp, PetscInt keep)
{
  GMRESM *gmres;

  PetscFunctionBegin;
  PetscCall(KSPGetEngineData(ksp, KSPGMRESM, &gmres));
  PetscValidLogicalCollectiveInt(ksp, keep, 2);
  PetscCheck(keep >= 0 || keep == PETSC_DECIDE, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_OUTOFRANGE,
             "The number of vectors to keep is %" PetscInt_FMT ", but must not be negative", keep);
  if (gmres) gmres->keep = keep;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  KSPGMRESMGetKeep - Gets how many harmonic Ritz vectors `KSPGMRESM` keeps at a restart

  Not Collective

  Input Parameter:
. ksp - the solver

  Output Parameter:
. keep - the number of vectors

  Level: intermediate

.seealso: `KSPGMRESM`, `KSPGMRESMSetKeep()`
@*/
PetscErrorCode KSPGMRESMGetKeep(KSP ksp, PetscInt *keep)
{
  GMRESM *gmres;

  PetscFunctionBegin;
  PetscCall(KSPGetEngineData(ksp, KSPGMRESM, &gmres));
  PetscAssertPointer(keep, 2);
  PetscCheck(gmres, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "The KSP's type is not gmresm");
  *keep = GMRESMKeep(gmres);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineSetFromOptions_GMRESM(Engine *engine, KSP ksp, ShiftKSPOptionItems PetscOptionsObject)
{
  GMRESM   *gmres = (GMRESM *)engine->data;
  PetscInt  number;
  PetscReal haptol;
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsInt("-ksp_gmres_restart", "Basis vectors at a restart", "KSPGMRESSetRestart", gmres->restart, &number, &given));
  if (given) PetscCall(KSPGMRESSetRestart(ksp, number));
  PetscCall(PetscOptionsInt("-ksp_gmresm_keep", "Harmonic Ritz vectors kept at a restart", "KSPGMRESMSetKeep", GMRESMKeep(gmres), &number, &given));
  if (given) PetscCall(KSPGMRESMSetKeep(ksp, number));
  PetscCall(PetscOptionsReal("-ksp_gmres_haptol", "Relative size of a new vector that counts as zero", "KSPGMRESSetHapTol", gmres->haptol, &haptol, &given));
  if (given) PetscCall(KSPGMRESSetHapTol(ksp, haptol));
  PetscCall(PetscOptionsBoolGroupBegin("-ksp_gmres_classicalgramschmidt", "Classical Gram-Schmidt", "KSPGMRESSetOrthogonalization", &given));
  if (given) gmres->modified = PETSC_FALSE;
  PetscCall(PetscOptionsBoolGroupEnd("-ksp_gmres_modifiedgramschmidt", "Modified Gram-Schmidt", "KSPGMRESSetOrthogonalization", &given));
  if (given) gmres->modified = PETSC_TRUE;
  PetscCall(PetscOptionsEnum("-ksp_gmres_cgs_refinement_type", "When classical Gram-Schmidt is repeated", "KSPGMRESSetCGSRefinementType",
                             KSPGMRESCGSRefinementTypes, (PetscEnum)gmres->refinement, (PetscEnum *)&gmres->refinement, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineView_GMRESM(Engine *engine, PETSC_UNUSED KSP ksp, PetscViewer viewer)
{
  const GMRESM *gmres = (GMRESM *)engine->data;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  restarted GMRES with collinear residuals\n"));
  PetscCall(
      PetscViewerASCIIPrintf(viewer, "  restart=%" PetscInt_FMT ", keeping %" PetscInt_FMT " harmonic Ritz vectors\n", gmres->restart, GMRESMKeep(gmres)));
  if (gmres->modified) PetscCall(PetscViewerASCIIPrintf(viewer, "  modified Gram-Schmidt\n"));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  classical Gram-Schmidt, %s\n", KSPGMRESCGSRefinementTypes[gmres->refinement]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  happy breakdown tolerance %g\n", (double)gmres->haptol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineBegin_GMRESM(Engine *engine, Problem *problem)
{
  static const BasisOrthogonalization classical[] = {
      [KSP_GMRES_CGS_REFINE_NEVER] = BASIS_CGS_NEVER, [KSP_GMRES_CGS_REFINE_IFNEEDED] = BASIS_CGS_IFNEEDED, [KSP_GMRES_CGS_REFINE_ALWAYS] = BASIS_CGS_ALWAYS};
  GMRESM *gmres = (GMRESM *)engine->data;

  PetscFunctionBegin;
  PetscCheck(gmres->keep < gmres->restart, problem->space.comm, PETSC_ERR_ARG_INCOMP,
             "-ksp_gmresm_keep %" PetscInt_FMT " must be less than -ksp_gmres_restart %" PetscInt_FMT, gmres->keep, gmres->restart);
  PetscCall(Cite("FrommerGlaessner1998"));
  if (GMRESMKeep(gmres)) PetscCall(Cite("DarnellMorganWilcox2007"));
  gmres->problem             = problem;
  gmres->V.orthogonalization = gmres->modified ? BASIS_MGS : classical[gmres->refinement];
  PetscCall(OperatorSetUp(&gmres->op, problem, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineEnd_GMRESM(Engine *engine, Problem *problem)
{
  GMRESM *gmres = (GMRESM *)engine->data;

  PetscFunctionBegin;
  PetscCall(GMRESMEndJob(gmres));
  PetscCall(OperatorReset(&gmres->op, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineReset_GMRESM(Engine *engine)
{
  GMRESM *gmres = (GMRESM *)engine->data;

  PetscFunctionBegin;
  PetscCall(BasisReset(&gmres->V));
  PetscCall(BasisReset(&gmres->Z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineDestroy_GMRESM(Engine *engine)
{
  PetscFunctionBegin;
  PetscCall(ComposeFunctions(((GMRESM *)engine->data)->ksp, PETSC_FALSE));
  PetscCall(PetscFree(engine->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  KSPGMRESM - Restarted GMRES for many shifts, with deflated restarts. It is for nonnormal matrices, on which the short recurrences
  break down or stall.

  Options Database Keys:
+ -ksp_gmres_restart LENGTH             - the basis vectors at a restart; 30 by default
. -ksp_gmresm_keep KEEP                 - the harmonic Ritz vectors that a restart keeps; a third of the length by default
. -ksp_gmres_modifiedgramschmidt        - in place of classical Gram-Schmidt
. -ksp_gmres_cgs_refinement_type TYPE   - refine_never, refine_ifneeded (the default) or refine_always
- -ksp_gmres_haptol TOL                 - the relative size at which a new basis vector counts as zero

  Level: beginner

  Notes:
  It stores the basis and no vector for a shift but its solution. A mass matrix, `PCSHIFTINVERT` or an ordinary preconditioner
  double the basis. The last may change from one application to the next, as with `KSPFGMRES`.

  Shifts that cannot share their restarts, such as those on opposite sides of the spectrum, go on in groups one after another.

  Complex shifts work with real scalars: a restart then takes the real residual direction that is best for the slowest shift.

  The monitored norm can jump up at a restart. Other options of `KSPGMRES`, and `KSPComputeEigenvalues()`, are not served.

.seealso: `MultiShift`, `KSPGMRESMSetKeep()`, `KSPGMRESSetRestart()`, `KSPGMRESSetCGSRefinementType()`, `KSPGMRES`, `KSPBICGSTABM`
M*/
PetscErrorCode KSPCreate_GMRESM(KSP ksp)
{
  static const EngineOps ops = {.begin          = EngineBegin_GMRESM,
                                .end            = EngineEnd_GMRESM,
                                .solve          = GMRESMSolve,
                                .iterate        = GMRESMIterate,
                                .setfromoptions = EngineSetFromOptions_GMRESM,
                                .view           = EngineView_GMRESM,
                                .reset          = EngineReset_GMRESM,
                                .destroy        = EngineDestroy_GMRESM};
  GMRESM                *gmres;

  PetscFunctionBegin;
  PetscCall(PetscNew(&gmres));
  *gmres = (GMRESM){.ksp = ksp, .restart = 30, .keep = PETSC_DECIDE, .haptol = (PetscReal)1e-30};
  /* Kept vectors pass any loss of orthogonality on to all later cycles. */
  gmres->refinement = KSP_GMRES_CGS_REFINE_IFNEEDED;
  PetscCall(KSPCreate_Shifted(ksp, (Engine){&ops, gmres}));
  PetscCall(ComposeFunctions(ksp, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
