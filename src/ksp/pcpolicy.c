/* Which preconditioners and scalings go with which shifts. */
#include <ksp/kspimpl.h>
#include <pc/transform.h>
#include <petsc/private/pcimpl.h>

/* PETSc keeps no note of who chose a type. It is the default if it is what PETSc would choose, had the chance to, and no option names it. */
static PetscErrorCode PCIsDefault(PC pc, PetscBool *isdefault)
{
  const PetscObject object = (PetscObject)pc;
  PetscBool         named, ilu, icc, bjacobi, symmetric = PETSC_FALSE, sequential = PETSC_FALSE;
  PetscMPIInt       size;

  PetscFunctionBegin;
  *isdefault = (PetscBool)!object->type_name;
  PetscCall(PetscOptionsHasName(object->options, object->prefix, "-pc_type", &named));
  if (*isdefault || named || (!pc->setfromoptionscalled && !pc->setupcalled)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_size(object->comm, &size));
  PetscCall(PetscObjectTypeCompare(object, PCILU, &ilu));
  PetscCall(PetscObjectTypeCompare(object, PCICC, &icc));
  PetscCall(PetscObjectTypeCompare(object, PCBJACOBI, &bjacobi));
  if (pc->pmat && ((PetscObject)pc->pmat)->type_name) {
    PetscCall(MatIsFlaggedSymmetric(pc->pmat, &symmetric));
    PetscCall(PetscStrbeginswith(((PetscObject)pc->pmat)->type_name, "seq", &sequential));
  }
  *isdefault = (PetscBool)((ilu && size == 1) || (icc && symmetric) || (bjacobi && !sequential));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a type, the PC gets PETSc's default when it is next set up. */
PetscErrorCode KSPRestoreDefaultPC(KSP ksp)
{
  PCPolicy         *policy = &((KSP_Shifted *)ksp->data)->policy;
  const PetscObject pc     = (PetscObject)ksp->pc;
  PetscBool         none   = PETSC_FALSE, named;

  PetscFunctionBegin;
  if (pc && pc->id == policy->gaveway) PetscCall(PetscObjectTypeCompare(pc, PCNONE, &none));
  policy->gaveway = 0;
  if (!none) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsHasName(pc->options, pc->prefix, "-pc_type", &named));
  if (named) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectChangeTypeName(pc, NULL));
  ksp->pc->setupcalled = 0;
  if (ksp->pc->setfromoptionscalled && ksp->pc->pmat) PetscCall(PCSetFromOptions(ksp->pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The default is built from the unshifted A, which says little about A + sigma and may be singular. */
static PetscErrorCode ChooseDefault(KSP ksp, PC pc, MultiShift ms)
{
  PCPolicy       *policy  = &((KSP_Shifted *)ksp->data)->policy;
  const PetscBool shifted = (PetscBool)(ms->shifts[0] != 0 && (pc->pmat == pc->mat || ShiftIsSplit(ms->shifts[0])));
  PetscBool       isdefault;

  PetscFunctionBegin;
  if (ms->n == 1 && !ms->nprojectors && !shifted) {
    if (!policy->gaveway) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(KSPRestoreDefaultPC(ksp));
    if (ksp->setupstage == KSP_SETUP_NEWRHS) PetscCall(PCSetUp(pc));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PCIsDefault(pc, &isdefault));
  if (!isdefault) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(ksp, "The default preconditioner gives way to none, which keeps the shift structure\n"));
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(PCSetFailedReason(pc, PC_NOERROR));
  policy->gaveway = ((PetscObject)pc)->id;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the solve is for A x = b and no more, as PETSc's changes of variables assume. */
static PetscBool IsPlainSystem(MultiShift ms)
{
  return (PetscBool)(!MultiShiftHasShift(ms) && MultiShiftKeepsSolutions(ms));
}

PetscErrorCode KSPCheckPC(KSP ksp)
{
  const MPI_Comm    comm  = PetscObjectComm((PetscObject)ksp);
  const PetscBool   anypc = ((KSP_Shifted *)ksp->data)->engine.ops->anypc;
  MultiShift        ms;
  PC                pc;
  PCGetTransformFn *keeps;
  PetscBool         none, eisenstat, scalable;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  if (!anypc) PetscCall(ChooseDefault(ksp, pc, ms));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCNONE, &none));
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, PC_GET_TRANSFORM, &keeps));
  PetscCheck(anypc || ms->n == 1 || none || keeps, comm, PETSC_ERR_SUP,
             "The preconditioner %s would break the shift structure, since P^-1 (A + sigma) is no shift of P^-1 A. -ksp_type rbm takes it with "
             "any shifts. With this type use -pc_type none, shiftpoly, or shiftinvert with -shiftinvert_pc_type %s",
             ((PetscObject)pc)->type_name, ((PetscObject)pc)->type_name);
  scalable = (PetscBool)(ms->n == 1 && !keeps && !ms->M && MultiShiftKeepsSolutions(ms));
  PetscCheck(!ShiftKSPPCScalesDiagonal(pc) && (!ShiftKSPScalesDiagonal(ksp) || (scalable && !ShiftIsSplit(ms->shifts[0]))), comm, PETSC_ERR_SUP,
             "Diagonal scaling would break the shift structure, since D (A + sigma) D is no shift of D A D. Drop -ksp_diagonal_scale, or scale A "
             "yourself and give D^2 to MultiShiftSetMassMatrix()");
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCEISENSTAT, &eisenstat));
  PetscCheck(!eisenstat || (ms->n == 1 && IsPlainSystem(ms)), comm, PETSC_ERR_SUP,
             "The preconditioner eisenstat replaces A and would break the shift structure, a sum or a projection: use -pc_type sor");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool KSPChangesVariables(KSP ksp)
{
  return (PetscBool)(ShiftKSPScalesDiagonal(ksp) || ksp->pc->ops->presolve || ksp->pc->ops->postsolve);
}

/* BDDC, for one, moves A x0 to the right-hand side, and works without. What the hooks of a shell do, only the application knows. */
PetscErrorCode KSPHideChangeOfVariables(KSP ksp)
{
  PCPolicy  *policy = &((KSP_Shifted *)ksp->data)->policy;
  const PC   pc     = ksp->pc;
  MultiShift ms;
  PetscBool  shell;

  PetscFunctionBegin;
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCSHELL, &shell));
  if (shell || IsPlainSystem(ms) || (!pc->ops->presolve && !pc->ops->postsolve)) PetscFunctionReturn(PETSC_SUCCESS);
  policy->hidden    = PETSC_TRUE;
  policy->presolve  = pc->ops->presolve;
  policy->postsolve = pc->ops->postsolve;
  pc->ops->presolve = pc->ops->postsolve = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void KSPShowChangeOfVariables(KSP ksp)
{
  PCPolicy *policy = &((KSP_Shifted *)ksp->data)->policy;

  if (!policy->hidden) return;
  policy->hidden          = PETSC_FALSE;
  ksp->pc->ops->presolve  = policy->presolve;
  ksp->pc->ops->postsolve = policy->postsolve;
}

PetscErrorCode KSPHoldPC(KSP ksp)
{
  KSP_Shifted *shifted = (KSP_Shifted *)ksp->data;
  PCPolicy    *policy  = &shifted->policy;
  const PC     pc      = ksp->pc;

  PetscFunctionBegin;
  if (!shifted->engine.ops->anypc || policy->held || !pc || KSPChangesVariables(ksp) || ksp->guess_knoll) PetscFunctionReturn(PETSC_SUCCESS);
  policy->held            = PETSC_TRUE;
  policy->setupcalled     = pc->setupcalled;
  policy->reuse           = pc->reusepreconditioner;
  policy->setuponblocks   = pc->ops->setuponblocks;
  pc->setupcalled         = 1;
  pc->reusepreconditioner = PETSC_TRUE;
  pc->ops->setuponblocks  = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPReleasePC(KSP ksp)
{
  PCPolicy *policy = &((KSP_Shifted *)ksp->data)->policy;

  PetscFunctionBegin;
  if (!policy->held) PetscFunctionReturn(PETSC_SUCCESS);
  policy->held                 = PETSC_FALSE;
  ksp->pc->setupcalled         = policy->setupcalled;
  ksp->pc->reusepreconditioner = policy->reuse;
  ksp->pc->ops->setuponblocks  = policy->setuponblocks;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPBlamePC(KSP ksp, PetscBool failed)
{
  PCPolicy *policy = &((KSP_Shifted *)ksp->data)->policy;

  PetscFunctionBegin;
  if (policy->blamed && ksp->pc->failedreason == PC_SUBPC_ERROR) PetscCall(PCSetFailedReason(ksp->pc, PC_NOERROR));
  policy->blamed = (PetscBool)(failed && !ksp->pc->failedreason);
  if (policy->blamed) PetscCall(PCSetFailedReason(ksp->pc, PC_SUBPC_ERROR));
  PetscFunctionReturn(PETSC_SUCCESS);
}
