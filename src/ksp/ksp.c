/* The KSP methods that all multi-shift types share. */
#include <ksp/kspimpl.h>
#include <ksp/engines/eachm/each.h>
#include <pc/transform.h>
#include <sys/warn.h>

/* KSPSolve() calls this before it sets up the PC and projects the right-hand side. */
static PetscErrorCode KSPPreSolve_Shifted(KSP ksp, Vec b, Vec x, void *ctx)
{
  KSP_Shifted *shifted = (KSP_Shifted *)ctx;

  PetscFunctionBegin;
  PetscCall(KSPUnshieldPC(ksp));
  if (shifted->presolve.call) PetscCall(shifted->presolve.call(ksp, b, x, shifted->presolve.ctx));
  shifted->given   = b;
  shifted->solving = PETSC_TRUE;
  /* A DM may have yet to make the matrices; KSPSetUp_Shifted() checks then. */
  if (ksp->setupstage != KSP_SETUP_NEWRHS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPCheckPC(ksp));
  PetscCall(KSPShieldPC(ksp, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes in front of any hook of the user's. */
static PetscErrorCode InstallPreSolve(KSP ksp)
{
  KSP_Shifted *shifted = (KSP_Shifted *)ksp->data;

  if (ksp->presolve != KSPPreSolve_Shifted) shifted->presolve = (Hook){ksp->presolve, ksp->prectx};
  return KSPSetPreSolve(ksp, KSPPreSolve_Shifted, shifted);
}

/* KSPSolve() undoes a change of variables in x alone. This hook copies the outcome, puts the PC right, and takes itself out. */
static PetscErrorCode KSPPostSolve_Shifted(KSP ksp, Vec b, Vec x, void *ctx)
{
  const Hook user = ((KSP_Shifted *)ctx)->postsolve;
  MultiShift ms;

  PetscFunctionBegin;
  PetscCall(KSPSetPostSolve(ksp, user.call, user.ctx));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  if (KSPChangesVariables(ksp) && MultiShiftKeepsSolutions(ms)) PetscCall(VecCopy(x, MultiShiftKept(ms, ms->ncolumns - 1)[0].re));
  PetscCall(KSPUnshieldPC(ksp));
  if (user.call) PetscCall(user.call(ksp, b, x, user.ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPSetUp_Shifted(KSP ksp)
{
  KSP_Shifted *shifted = (KSP_Shifted *)ksp->data;

  PetscFunctionBegin;
  PetscCall(InstallPreSolve(ksp));
  KSPUseTrueNorm(ksp);
  shifted->given = ksp->vec_rhs;
  PetscCall(KSPUnshieldPC(ksp));
  PetscCall(KSPCheckPC(ksp));
  if (shifted->solving) PetscCall(ComparisonStart(&shifted->comparison, ksp));
  PetscCall(KSPShieldPC(ksp, shifted->solving));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveColumns(KSP ksp, Request request)
{
  KSP_Shifted *shifted = (KSP_Shifted *)ksp->data;

  PetscFunctionBegin;
  request.ksp     = ksp;
  request.engine  = &shifted->engine;
  request.rescuer = &shifted->rescuer;
  request.pool    = &shifted->pool;
  request.minits  = ShiftKSPMinIterations(ksp, shifted->minits);
  PetscCall(KSPCheckPC(ksp));
  PetscCall(KSPBlamePC(ksp, PETSC_FALSE));
  const PetscErrorCode ierr = SolveRequest(&request);

  /* An error may have left work vectors locked, and a cycle of the PC open. */
  if (ierr) PetscCall(VecPoolReset(&shifted->pool));
  if (ierr) PetscCall(PCTreeCloseSolves(ksp->pc));
  PetscCall(ierr);
  PetscCall(KSPBlamePC(ksp, (PetscBool)(ksp->reason == KSP_DIVERGED_PC_FAILED)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPSolveColumns(KSP ksp, Request request)
{
  KSP_Shifted *shifted = (KSP_Shifted *)ksp->data;
  MultiShift   ms;

  PetscFunctionBegin;
  PetscCall(KSPGetMultiShift(ksp, &ms));
  if (ms->comparison.viewer && KSPChangesVariables(ksp))
    PetscCall(ShiftKSPWarn(PetscObjectComm((PetscObject)ksp), "-ksp_shifts_compare does not work with diagonal scaling or a PC that changes the system"));
  if (ms->comparison.viewer && !KSPChangesVariables(ksp)) {
    PetscCall(KSPCheckPC(ksp));
    PetscCall(ComparisonRun(&shifted->comparison, SolveColumns, ksp, request, (PetscBool)(shifted->gaveway != 0)));
  } else PetscCall(SolveColumns(ksp, request));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveOneColumn(KSP ksp)
{
  KSP_Shifted *shifted = (KSP_Shifted *)ksp->data;
  Request      request = {.ncolumns = 1, .x = &ksp->vec_sol, .guess = (PetscBool)!ksp->guess_zero, .transpose = ksp->transpose_solve};
  MatNullSpace null    = NULL;
  MultiShift   ms;
  Mat          mats[2];

  PetscFunctionBegin;
  shifted->solving = shifted->batchopen = PETSC_FALSE;
  PetscCall(KSPPutPCBack(ksp));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  /* KSPSolve() has taken any null space out of the right-hand side, which only the shift 0 wants. */
  PetscCall(KSPGetOperators(ksp, &mats[0], &mats[1]));
  for (int k = 0; k < 2 && !null && MultiShiftHasShift(ms); k++) PetscCall((request.transpose ? MatGetNullSpace : MatGetTransposeNullSpace)(mats[k], &null));
  PetscCheck(!null || (ksp->presolve == KSPPreSolve_Shifted && shifted->given), PetscObjectComm((PetscObject)ksp), PETSC_ERR_ORDER,
             "With a null space and shifts, call KSPSetPreSolve() before the first solve, or KSPSetOperators() after it");
  request.b         = null ? &shifted->given : &ksp->vec_rhs;
  request.continued = shifted->continued;
  PetscCall(InstallPreSolve(ksp));
  PetscCall(KSPSolveColumns(ksp, request));
  if ((KSPChangesVariables(ksp) || shifted->shielded) && ksp->postsolve != KSPPostSolve_Shifted) {
    shifted->postsolve = (Hook){ksp->postsolve, ksp->postctx};
    PetscCall(KSPSetPostSolve(ksp, KSPPostSolve_Shifted, shifted));
  }
  PetscCall(MultiShiftViewResults(ms, ms->ncolumns - 1));
  PetscCall(ComparisonView(&shifted->comparison, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPSolve_Shifted(KSP ksp)
{
  const KSP_Shifted *shifted = (KSP_Shifted *)ksp->data;
  PetscErrorCode     ierr;

  PetscFunctionBegin;
  ierr = SolveOneColumn(ksp);
  /* KSPSolve() ends with the PC that it began with. */
  if (shifted->shielded) {
    PetscCall(KSPSetPCAside(ksp, PETSC_FALSE));
    if (ksp->reason == KSP_DIVERGED_PC_FAILED) PetscCall(PCSetFailedReason(ksp->pc, PC_SUBPC_ERROR));
  }
  /* KSPSolve() will not get to unlock the user's b, nor to undo what it and our hook have done to the PC. */
  if (ierr) {
    PetscCall(VecLockReadPop(ksp->vec_rhs));
    PetscCall(PCPostSolve(ksp->pc, ksp));
    PCCloseSolves(ksp->pc);
    PetscCall(KSPUnshieldPC(ksp));
  }
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPBuildSolution_Shifted(KSP ksp, Vec v, Vec *V)
{
  MultiShift ms;
  Vec        x = ksp->vec_sol;

  PetscFunctionBegin;
  PetscCall(KSPGetMultiShift(ksp, &ms));
  if (ms->current) PetscCall(ms->current(ms->solve, 0, &x));
  if (v) PetscCall(VecCopy(x, v));
  if (V) *V = v ? v : x;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPBuildResidual_Shifted(KSP ksp, Vec t, Vec v, Vec *V)
{
  PetscFunctionBegin;
  PetscCall(KSPBuildSolution_Shifted(ksp, t, NULL));
  PetscCall(KSPBuildFirstResidual(ksp, ksp->transpose_solve, t, v));
  *V = v;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPSetFromOptions_Shifted(KSP ksp, ShiftKSPOptionItems PetscOptionsObject)
{
  KSP_Shifted *shifted = (KSP_Shifted *)ksp->data;
  Engine      *engine  = &shifted->engine;
  MultiShift   ms;

  PetscFunctionBegin;
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(PetscObjectSetOptions((PetscObject)ms, ((PetscObject)ksp)->options));
  PetscCall(MultiShiftSetOptionsPrefix(ms, ((PetscObject)ksp)->prefix));
  PetscOptionsHeadBegin(PetscOptionsObject, "Multi-shift options");
  PetscCall(MultiShiftSetFromOptions_Private(ms, PetscOptionsObject));
  if (SHIFTKSP_READS_MIN_IT) PetscCall(PetscOptionsBoundedInt("-ksp_min_it", "Minimum number of iterations", NULL, shifted->minits, &shifted->minits, NULL, 0));
  if (engine->ops->setfromoptions) PetscCall(engine->ops->setfromoptions(engine, ksp, PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPView_Shifted(KSP ksp, PetscViewer viewer)
{
  Engine    *engine = &((KSP_Shifted *)ksp->data)->engine;
  MultiShift ms;
  PetscBool  ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetMultiShift(ksp, &ms));
  if (engine->ops->view) PetscCall(engine->ops->view(engine, ksp, viewer));
  PetscCall(MultiShiftViewSettings(ms, viewer));
  PetscCall(MultiShiftViewAdvice(ms, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ResetWork(KSP_Shifted *shifted)
{
  Engine *const engines[] = {&shifted->engine, &shifted->rescuer};

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++)
    if (engines[k]->ops && engines[k]->ops->reset) PetscCall(engines[k]->ops->reset(engines[k]));
  PetscCall(ComparisonReset(&shifted->comparison));
  PetscCall(VecPoolReset(&shifted->pool));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPReset_Shifted(KSP ksp)
{
  PetscObject ms;

  PetscFunctionBegin;
  if (ksp->pc) PetscCall(KSPUnshieldPC(ksp));
  PetscCall(ResetWork((KSP_Shifted *)ksp->data));
  PetscCall(PetscObjectQuery((PetscObject)ksp, "MultiShift", &ms));
  if (ms && ms->refct == 1) PetscCall(MultiShiftReset((MultiShift)ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Also when the type changes, so the KSP and its PC are left as they were found. */
static PetscErrorCode KSPDestroy_Shifted(KSP ksp)
{
  KSP_Shifted  *shifted   = (KSP_Shifted *)ksp->data;
  Engine *const engines[] = {&shifted->engine, &shifted->rescuer};

  PetscFunctionBegin;
  if (ksp->presolve == KSPPreSolve_Shifted) PetscCall(KSPSetPreSolve(ksp, shifted->presolve.call, shifted->presolve.ctx));
  if (ksp->pc) PetscCall(KSPUnshieldPC(ksp));
  if (ksp->pc) PetscCall(KSPBlamePC(ksp, PETSC_FALSE));
  PetscCall(KSPRestoreDefaultPC(ksp));
  PetscCall(ResetWork(shifted));
  for (int k = 0; k < 2; k++)
    if (engines[k]->ops && engines[k]->ops->destroy) PetscCall(engines[k]->ops->destroy(engines[k]));
  PetscCall(PetscFree(ksp->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPCreate_Shifted(KSP ksp, Engine engine)
{
  KSP_Shifted *shifted;

  PetscFunctionBegin;
  PetscCall(PetscNew(&shifted));
  shifted->engine = engine;
  ksp->data       = shifted;
  PetscCall(EngineCreateRescuer(&shifted->rescuer));
  PetscCall(InstallPreSolve(ksp));
  KSPSetUpForNewOperators(ksp);

  /* The norm is always that of the true residual. Programs that ask for another, or for a side, still run. */
  for (int norm = KSP_NORM_NONE; norm <= KSP_NORM_NATURAL; norm++) {
    PetscCall(KSPSetSupportedNorm(ksp, (KSPNormType)norm, PC_RIGHT, norm == KSP_NORM_UNPRECONDITIONED ? 3 : 1));
    PetscCall(KSPSetSupportedNorm(ksp, (KSPNormType)norm, PC_LEFT, norm == KSP_NORM_UNPRECONDITIONED ? 2 : 1));
  }
  ksp->ops->setup          = KSPSetUp_Shifted;
  ksp->ops->solve          = KSPSolve_Shifted;
  ksp->ops->matsolve       = KSPMatSolve_Shifted;
  ksp->ops->buildsolution  = KSPBuildSolution_Shifted;
  ksp->ops->buildresidual  = KSPBuildResidual_Shifted;
  ksp->ops->setfromoptions = KSPSetFromOptions_Shifted;
  ksp->ops->view           = KSPView_Shifted;
  ksp->ops->reset          = KSPReset_Shifted;
  ksp->ops->destroy        = KSPDestroy_Shifted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPGetEngineData(KSP ksp, KSPType type, void *data)
{
  PetscBool same;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ksp, KSP_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, type, &same));
  *(void **)data = same ? ((KSP_Shifted *)ksp->data)->engine.data : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  KSPIsMultiShiftType - Tells whether the type of a `KSP` solves for the shifts of its `MultiShift`

  Not Collective

  Input Parameter:
. ksp - the solver

  Output Parameter:
. flag - false for PETSc's own types, which ignore the shifts

  Level: intermediate

  Notes:
  The multi-shift types differ from PETSc's own in a few rare points.

  A `PC` set in code to the very type that PETSc would choose counts as the default once `KSPSetFromOptions()` is called.
  -ksp_diagonal_scale needs a single shift, and `PCEISENSTAT` the single shift 0 unless the type is `KSPRBM` or `KSPEACHM`; then neither goes
  with sums or projections. -ksp_use_explicittranspose needs symmetric terms. The default -ksp_atol counts as 0.

  If a true residual is worse than the estimate that your convergence test accepted, the test is asked again, and the shift is refined if
  it refuses. Solve hooks, a `KSPGuess`, diagonal scaling or your own test make `KSPMatSolve()` take its columns in turn. Otherwise
  monitors see the last column of a batch. Work vectors are made like x, ghosts included, and neither x nor b is kept.
  After an error in `KSPMatSolve()` with a batch size, PETSc leaves it to you to call `MatDenseRestoreSubMatrix()` on B and X.

.seealso: `MultiShift`, `KSPGetMultiShift()`
@*/
PetscErrorCode KSPIsMultiShiftType(KSP ksp, PetscBool *flag)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ksp, KSP_CLASSID, 1);
  PetscAssertPointer(flag, 2);
  *flag = (PetscBool)(ksp->ops->solve == KSPSolve_Shifted);
  PetscFunctionReturn(PETSC_SUCCESS);
}
