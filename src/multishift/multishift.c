/* The life of a MultiShift, and its place on a KSP. */
#include <multishift/multishiftimpl.h>

PetscClassId MULTISHIFT_CLASSID;

static PetscErrorCode MultiShiftFinalizePackage(void)
{
  PetscFunctionBegin;
  MULTISHIFT_CLASSID = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftInitializePackage(void)
{
  PetscFunctionBegin;
  if (MULTISHIFT_CLASSID) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscClassIdRegister("MultiShift", &MULTISHIFT_CLASSID));
  PetscCall(PetscLogEventRegister("ShiftCombine", MULTISHIFT_CLASSID, &SHIFTKSP_Combine));
  PetscCall(PetscLogEventRegister("ShiftWindow", MULTISHIFT_CLASSID, &SHIFTKSP_Window));
  PetscCall(PetscRegisterFinalize(MultiShiftFinalizePackage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftCreate - Creates a `MultiShift` with the single shift 0

  Collective

  Input Parameter:
. comm - the communicator

  Output Parameter:
. ms - the new object

  Level: intermediate

  Note:
  Most programs use `KSPGetMultiShift()` instead.

.seealso: `MultiShift`, `KSPSetMultiShift()`, `MultiShiftDestroy()`
@*/
PetscErrorCode MultiShiftCreate(MPI_Comm comm, MultiShift *ms)
{
  const PetscScalar zero = 0;
  MultiShift new;

  PetscFunctionBegin;
  PetscAssertPointer(ms, 2);
  PetscCall(MultiShiftInitializePackage());
  PetscCall(PetscHeaderCreate(new, MULTISHIFT_CLASSID, "MultiShift", "Shifts and their solutions", "KSP", comm, MultiShiftDestroy, MultiShiftView));
  new->family    = FamilyOfPencil(NULL, NULL);
  new->loads     = LoadsOfVec(NULL);
  new->window    = PETSC_DECIDE;
  new->sample    = 128;
  new->verify    = PETSC_TRUE;
  new->precision = MULTISHIFT_PRECISION_MIXED;
  PetscCall(MultiShiftSetShifts(new, 1, &zero));
  *ms = new;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftReset - Releases the solutions and all else that solves have computed

  Collective

  Input Parameter:
. ms - the `MultiShift`

  Level: intermediate

  Note:
  What the user has set stays, the mass matrix too. `KSPReset()` calls this if its `KSP` alone holds the `MultiShift`.

.seealso: `MultiShift`, `MultiShiftDestroy()`
@*/
PetscErrorCode MultiShiftReset(MultiShift ms)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscCall(MultiShiftClearResults(ms));
  PetscCall(MultiShiftResizeKept(ms, 0));
  PetscCall(PetscFree(ms->x));
  PetscCall(VecDestroy(&ms->zero));
  if (ms->massksp) PetscCall(InnerKSPReset(ms->massksp));
  if (ms->deflation.wanted) PetscCall(DeflationReset(&ms->deflation));
  PetscCall(EquilibrationReset(&ms->equilibration));
  ms->spectrum.n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftDestroy - Destroys a `MultiShift`

  Collective

  Input Parameter:
. ms - the `MultiShift`

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftCreate()`
@*/
PetscErrorCode MultiShiftDestroy(MultiShift *ms)
{
  PetscFunctionBegin;
  if (!*ms) PetscFunctionReturn(PETSC_SUCCESS);
  PetscValidHeaderSpecific(*ms, MULTISHIFT_CLASSID, 1);
  if (--((PetscObject)*ms)->refct > 0) {
    *ms = NULL;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MultiShiftReset(*ms));
  for (PetscInt k = 0; k < (*ms)->nprojectors; k++) PetscCall(VecDestroy(&(*ms)->projectors[k]));
  PetscCall(PetscFree((*ms)->projectors));
  PetscCall(DeflationReset(&(*ms)->deflation));
  for (PetscInt k = 1; k < (*ms)->family.n; k++) PetscCall(MatDestroy(&(*ms)->family.mats[k]));
  for (PetscInt l = 1; l < (*ms)->loads.n; l++) PetscCall(VecDestroy(&(*ms)->loads.vecs[l]));
  PetscCall(MatDestroy(&(*ms)->J));
  PetscCall(KSPDestroy(&(*ms)->massksp));
  PetscCall(ShiftKSPOptionsViewerDestroy(&(*ms)->monitor.viewer));
  PetscCall(ShiftKSPOptionsViewerDestroy(&(*ms)->table.viewer));
  PetscCall(ShiftKSPOptionsViewerDestroy(&(*ms)->solutions.viewer));
  PetscCall(ShiftKSPOptionsViewerDestroy(&(*ms)->comparison.viewer));
  PetscCall(PetscFree3((*ms)->shifts, (*ms)->sigma, (*ms)->parts));
  PetscCall(PetscFree3((*ms)->residues, (*ms)->residuescalars, (*ms)->residueparts));
  PetscCall(PetscFree((*ms)->rtol));
  PetscCall(PetscFree((*ms)->massfile));
  PetscCall(PetscHeaderDestroy(ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  KSPGetMultiShift - Gets the `MultiShift` of a `KSP`, creating it if needed

  Collective

  Input Parameter:
. ksp - the solver, of any type or none yet

  Output Parameter:
. ms - the `MultiShift`, which the caller does not destroy

  Level: beginner

  Note:
  It stays when the type changes. PETSc's own types ignore it, and a solve with one warns of any shifts.

.seealso: `MultiShift`, `KSPSetMultiShift()`, `MultiShiftSetShifts()`
@*/
PetscErrorCode KSPGetMultiShift(KSP ksp, MultiShift *ms)
{
  PetscOptions options;
  const char  *prefix;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ksp, KSP_CLASSID, 1);
  PetscAssertPointer(ms, 2);
  PetscCall(PetscObjectQuery((PetscObject)ksp, "MultiShift", (PetscObject *)ms));
  if (*ms) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MultiShiftCreate(PetscObjectComm((PetscObject)ksp), ms));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*ms, (PetscObject)ksp, 0));
  PetscCall(PetscObjectGetOptions((PetscObject)ksp, &options));
  PetscCall(KSPGetOptionsPrefix(ksp, &prefix));
  PetscCall(PetscObjectSetOptions((PetscObject)*ms, options));
  PetscCall(MultiShiftSetOptionsPrefix(*ms, prefix));
  PetscCall(KSPSetMultiShift(ksp, *ms));
  PetscCall(PetscObjectDereference((PetscObject)*ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  KSPSetMultiShift - Gives a `KSP` a `MultiShift`

  Collective

  Input Parameters:
+ ksp - the solver
- ms  - the `MultiShift`, of which the solver takes a reference

  Level: intermediate

  Note:
  Solvers may share one. It then holds the results of the latest solve.

.seealso: `MultiShift`, `KSPGetMultiShift()`, `MultiShiftCreate()`
@*/
PetscErrorCode KSPSetMultiShift(KSP ksp, MultiShift ms)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ksp, KSP_CLASSID, 1);
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 2);
  PetscCheckSameComm(ksp, 1, ms, 2);
  PetscCall(PetscObjectCompose((PetscObject)ksp, "MultiShift", (PetscObject)ms));
  PetscCall(KSPWarnOfUnusedShifts(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
