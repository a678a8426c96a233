/* The KSP methods that all multi-shift types share. */
#include <ksp/solver.h>

/* KSPSolve() calls this before it sets up the PC and projects the right-hand side. */
static PetscErrorCode KSPPreSolve_Shifted(KSP ksp, Vec b, Vec x, void *ctx)
{
  Solver    *solver = (Solver *)ctx;
  MultiShift ms;

  PetscFunctionBegin;
  if (solver->presolve) PetscCall(solver->presolve(ksp, b, x, solver->prectx));
  solver->given = b;
  PetscCall(KSPGetMultiShift(ksp, &ms));
  /* A DM may have yet to make the matrices; KSPSetUp_Shifted() checks then. */
  if (ksp->setupstage == KSP_SETUP_NEWRHS) PetscCall(SolverCheckPC(ksp, ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes in front of any hook of the user's. */
static void InstallHook(KSP ksp)
{
  Solver *solver = (Solver *)ksp->data;

  if (ksp->presolve == KSPPreSolve_Shifted) return;
  solver->presolve = ksp->presolve;
  solver->prectx   = ksp->prectx;
  ksp->presolve    = KSPPreSolve_Shifted;
  ksp->prectx      = solver;
}

static PetscErrorCode KSPSetUp_Shifted(KSP ksp)
{
  MultiShift ms;

  PetscFunctionBegin;
  InstallHook(ksp);
  if (ksp->normtype != KSP_NORM_NONE) ksp->normtype = KSP_NORM_UNPRECONDITIONED;
  ((Solver *)ksp->data)->given = ksp->vec_rhs;
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(SolverCheckPC(ksp, ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPSolve_Shifted(KSP ksp)
{
  Solver        *solver = (Solver *)ksp->data;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(KSPGetMultiShift(ksp, &solver->ms));
  PetscCheck(!solver->ms->current, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_WRONGSTATE, "The MultiShift is in use by a solve that has not ended");
  if (ksp->presolve != KSPPreSolve_Shifted) solver->given = NULL;
  InstallHook(ksp);
  PetscCall(SolverCheckPC(ksp, solver->ms));
  ierr = SolverSolve(solver);
  PetscCall(SolverEndSolve(solver));
  if (ierr) {
    /* KSPSolve() will not get to unlock the user's b. */
    PetscCall(VecLockReadPop(ksp->vec_rhs));
    PetscCall(MultiShiftClearResults(solver->ms));
  }
  PetscCall(ierr);
  PetscCall(MultiShiftViewResults(solver->ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPBuildSolution_Shifted(KSP ksp, Vec v, Vec *V)
{
  Solver    *solver = (Solver *)ksp->data;
  MultiShift ms;
  Vec        x = ksp->vec_sol;

  PetscFunctionBegin;
  PetscCall(KSPGetMultiShift(ksp, &ms));
  if (ms->current && ms->nx) PetscCall(BatchGetIterate(solver, 0, &x));
  else if (solver->batch) PetscCall(WindowFlush(&solver->run.window));
  if (v) PetscCall(VecCopy(x, v));
  if (V) *V = v ? v : x;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual of the first shift. */
static PetscErrorCode KSPBuildResidual_Shifted(KSP ksp, Vec t, Vec v, Vec *V)
{
  const Solver *solver = (Solver *)ksp->data;
  MultiShift    ms;
  Mat           A, S;

  PetscFunctionBegin;
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCheck(MultiShiftKeepsSolutions(ms), PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP, "There is no true residual where solutions are not kept");
  PetscCall(PCGetOperators(ksp->pc, &A, NULL));
  PetscCall(KSPBuildSolution_Shifted(ksp, t, NULL));
  PetscCall(MatCreatePencil(A, ms->sigma[0], ms->current ? solver->M : ms->M, &S));
  PetscCall(MatApply(S, ksp->transpose_solve, PETSC_FALSE, t, v));
  PetscCall(MatDestroy(&S));
  PetscCall(VecAYPX(v, -1, ms->current ? SolverRhs(solver, 0) : ksp->vec_rhs));
  *V = v;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPSetFromOptions_Shifted(KSP ksp, ShiftKSPOptionItems PetscOptionsObject)
{
  const Method *method = ((Solver *)ksp->data)->run.method;
  MultiShift    ms;

  PetscFunctionBegin;
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(PetscObjectSetOptions((PetscObject)ms, ((PetscObject)ksp)->options));
  PetscCall(MultiShiftSetOptionsPrefix(ms, ((PetscObject)ksp)->prefix));
  PetscOptionsHeadBegin(PetscOptionsObject, "Multi-shift options");
  PetscCall(MultiShiftSetFromOptions_Private(ms, PetscOptionsObject));
  if (method->setfromoptions) PetscCall(method->setfromoptions(ksp, PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPView_Shifted(KSP ksp, PetscViewer viewer)
{
  const Run *run = &((Solver *)ksp->data)->run;
  MultiShift ms;
  PetscBool  ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %s\n", run->method->description));
  if (run->method->view) PetscCall(run->method->view(run->data, viewer));
  if (run->op.dual != DUAL_NONE) PetscCall(PetscViewerASCIIPrintf(viewer, "  a symmetry replaces the products with the adjoint\n"));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  window of %" PetscInt_FMT " vectors\n", RunWindowLength(run->method, ms, ms->n)));
  PetscCall(MultiShiftViewSettings(ms, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPReset_Shifted(KSP ksp)
{
  Solver     *solver = (Solver *)ksp->data;
  PetscObject ms;

  PetscFunctionBegin;
  PetscCall(VecPoolReset(&solver->pool));
  PetscCall(PetscObjectQuery((PetscObject)ksp, "MultiShift", &ms));
  if (ms && ms->refct == 1) PetscCall(MultiShiftReset((MultiShift)ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPDestroy_Shifted(KSP ksp)
{
  Solver *solver = (Solver *)ksp->data;

  PetscFunctionBegin;
  if (ksp->presolve == KSPPreSolve_Shifted) {
    ksp->presolve = solver->presolve;
    ksp->prectx   = solver->prectx;
  }
  if (solver->run.method->reset) PetscCall(solver->run.method->reset(solver->run.data));
  PetscCall(VecPoolReset(&solver->pool));
  PetscCall(PetscFree(solver->run.data));
  PetscCall(PetscFree(ksp->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPCreate_Shifted(KSP ksp, const Method *method)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(PetscNew(&solver));
  PetscCall(PetscCalloc(method->size, &solver->run.data));
  solver->ksp        = ksp;
  solver->run.method = method;
  ksp->data          = solver;
  InstallHook(ksp);

  /* The norm is always that of the true residual. Programs that ask for another, or for a side, still run. */
  for (int norm = KSP_NORM_NONE; norm <= KSP_NORM_NATURAL; norm++) {
    PetscCall(KSPSetSupportedNorm(ksp, (KSPNormType)norm, PC_RIGHT, norm == KSP_NORM_UNPRECONDITIONED ? 3 : 1));
    PetscCall(KSPSetSupportedNorm(ksp, (KSPNormType)norm, PC_LEFT, norm == KSP_NORM_UNPRECONDITIONED ? 2 : 1));
  }
  ksp->setupnewmatrix      = PETSC_TRUE;
  ksp->ops->setup          = KSPSetUp_Shifted;
  ksp->ops->solve          = KSPSolve_Shifted;
  ksp->ops->buildsolution  = KSPBuildSolution_Shifted;
  ksp->ops->buildresidual  = KSPBuildResidual_Shifted;
  ksp->ops->setfromoptions = KSPSetFromOptions_Shifted;
  ksp->ops->view           = KSPView_Shifted;
  ksp->ops->reset          = KSPReset_Shifted;
  ksp->ops->destroy        = KSPDestroy_Shifted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPGetMethodData(KSP ksp, KSPType type, void *data)
{
  PetscBool same;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ksp, KSP_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, type, &same));
  *(void **)data = same ? ((Solver *)ksp->data)->run.data : NULL;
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
