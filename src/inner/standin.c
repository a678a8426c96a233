/* A stand-in for the PC of a KSP, while PETSc must not set up the real one for A, or while that has other operators. */
#include <inner/pcs.h>

#define STAND_IN_KEY "ShiftKSPStandIn"

typedef struct {
  KSP       ksp;
  PC        pc; /* the application's, while it is aside */
  PetscBool once;
} StandIn;

static PetscErrorCode PCSetUp_StandIn(PC shell)
{
  StandIn *standin;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &standin));
  if (standin->once) PetscCall(KSPPutPCBack(standin->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC shell, PetscErrorCode (*apply)(PC, Vec, Vec), Vec x, Vec y)
{
  StandIn *standin;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &standin));
  PetscCheck(standin->pc, PetscObjectComm((PetscObject)shell), PETSC_ERR_ARG_WRONGSTATE, "This PC stood in for another during a solve: call KSPGetPC() again");
  PetscCall(apply(standin->pc, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_StandIn(PC shell, Vec x, Vec y)
{
  return Apply(shell, PCApply, x, y);
}

static PetscErrorCode PCApplyTranspose_StandIn(PC shell, Vec x, Vec y)
{
  return Apply(shell, PCApplyTranspose, x, y);
}

static PetscErrorCode PCDestroy_StandIn(PC shell)
{
  StandIn *standin;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &standin));
  PetscCall(PCDestroy(&standin->pc));
  PetscCall(PetscFree(standin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both are NULL if the KSP has never had one. */
static PetscErrorCode GetStandIn(KSP ksp, PC *shell, StandIn **standin)
{
  PetscFunctionBegin;
  *standin = NULL;
  PetscCall(PetscObjectQuery((PetscObject)ksp, STAND_IN_KEY, (PetscObject *)shell));
  if (*shell) PetscCall(PCShellGetContext(*shell, standin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateStandIn(KSP ksp, PC pc)
{
  StandIn *standin;
  PC       shell;

  PetscFunctionBegin;
  PetscCall(PetscNew(&standin));
  standin->ksp = ksp;
  PetscCall(PCCreateBeside(pc, PetscObjectComm((PetscObject)pc), &shell));
  PetscCall(PCSetType(shell, PCSHELL));
  PetscCall(PCShellSetName(shell, "stands in for the PC during a multi-shift solve"));
  PetscCall(PCShellSetContext(shell, standin));
  PetscCall(PCShellSetSetUp(shell, PCSetUp_StandIn));
  PetscCall(PCShellSetApply(shell, PCApply_StandIn));
  PetscCall(PCShellSetApplyTranspose(shell, PCApplyTranspose_StandIn));
  PetscCall(PCShellSetDestroy(shell, PCDestroy_StandIn));
  PetscCall(PetscObjectCompose((PetscObject)ksp, STAND_IN_KEY, (PetscObject)shell));
  PetscCall(PCDestroy(&shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyOperators(PC from, PC to)
{
  PetscBool has;
  Mat       A, P;

  PetscFunctionBegin;
  PetscCall(PCGetOperatorsSet(from, NULL, &has));
  if (has) PetscCall(PCGetOperators(from, &A, &P));
  if (has) PetscCall(PCSetOperators(to, A, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPSetPCAside(KSP ksp, PetscBool once)
{
  StandIn *standin;
  PC       pc, shell;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(GetStandIn(ksp, &shell, &standin));
  if (!shell) PetscCall(CreateStandIn(ksp, pc));
  PetscCall(GetStandIn(ksp, &shell, &standin));
  PetscCheck(standin, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The KSP has no stand-in for its PC");
  if (pc == shell) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)pc));
  PetscCall(PCDestroy(&standin->pc));
  standin->pc   = pc;
  standin->once = once;
  PetscCall(PCReset(shell));
  PetscCall(PCSetFailedReason(shell, PC_NOERROR));
  PetscCall(CopyOperators(pc, shell));
  PetscCall(KSPSetPC(ksp, shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPPutPCBack(KSP ksp)
{
  StandIn *standin;
  PC       pc, shell;

  PetscFunctionBegin;
  PetscCall(GetStandIn(ksp, &shell, &standin));
  if (!standin || !standin->pc) PetscFunctionReturn(PETSC_SUCCESS);
  /* After an error, the application may have given the KSP other operators, or another PC. */
  PetscCall(KSPGetPC(ksp, &pc));
  if (pc == shell) PetscCall(CopyOperators(shell, standin->pc));
  if (pc == shell) PetscCall(KSPSetPC(ksp, standin->pc));
  PetscCall(PCDestroy(&standin->pc));
  PetscCall(PCSetOperators(shell, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPGetApplicationPC(KSP ksp, PC *pc)
{
  StandIn *standin;
  PC       shell;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, pc));
  PetscCall(GetStandIn(ksp, &shell, &standin));
  if (standin && *pc == shell) *pc = standin->pc;
  PetscFunctionReturn(PETSC_SUCCESS);
}
