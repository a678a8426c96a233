/* A stand-in for the PC of a KSP, while PETSc must not set up the real one for A, or while that has other operators. */
#include <inner/pcs.h>

/* The KSP keeps its stand-in, and that the application's PC while it is aside. */
#define STAND_IN_KEY "ShiftKSPStandIn"
#define ASIDE_KEY    "ShiftKSPAside"

/* The context is the KSP, if its PC is to come back now. */
static PetscErrorCode PCSetUp_StandIn(PC standin)
{
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(standin, &ksp));
  if (ksp) PetscCall(KSPPutPCBack(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC standin, PetscErrorCode (*apply)(PC, Vec, Vec), Vec x, Vec y)
{
  PetscBool inplace = PETSC_FALSE;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)standin, ASIDE_KEY, (PetscObject *)&pc));
  PetscCheck(pc, PetscObjectComm((PetscObject)standin), PETSC_ERR_ARG_WRONGSTATE, "This PC stood in for another during a solve: call KSPGetPC() again");
  /* The guess of -ksp_knoll must not overwrite A. */
  if (PCHasTraits(pc, TRAIT_FACTORS)) PetscCall(PCFactorGetUseInPlace(pc, &inplace));
  PetscCall(inplace ? VecZeroEntries(y) : apply(pc, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_StandIn(PC standin, Vec x, Vec y)
{
  return Apply(standin, PCApply, x, y);
}

static PetscErrorCode PCApplyTranspose_StandIn(PC standin, Vec x, Vec y)
{
  return Apply(standin, PCApplyTranspose, x, y);
}

/* Gives the KSP the PC to, with the operators of the one that it has. */
static PetscErrorCode Exchange(KSP ksp, PC to)
{
  PetscBool has;
  Mat       A, P;

  PetscFunctionBegin;
  PetscCall(KSPGetOperatorsSet(ksp, NULL, &has));
  if (has) PetscCall(KSPGetOperators(ksp, &A, &P));
  if (has) PetscCall(PCSetOperators(to, A, P));
  PetscCall(KSPSetPC(ksp, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPSetPCAside(KSP ksp, PetscBool once)
{
  PC pc, standin;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectQuery((PetscObject)ksp, STAND_IN_KEY, (PetscObject *)&standin));
  if (pc == standin) PetscFunctionReturn(PETSC_SUCCESS);
  if (!standin) {
    PetscCall(PCCreateBeside(pc, PetscObjectComm((PetscObject)pc), &standin));
    PetscCall(PetscObjectCompose((PetscObject)ksp, STAND_IN_KEY, (PetscObject)standin));
    PetscCall(PetscObjectDereference((PetscObject)standin));
  }
  PetscCall(PCSetShell(standin, "stands in for the PC during a multi-shift solve", once ? ksp : NULL, PCApply_StandIn, PCApplyTranspose_StandIn));
  PetscCall(PCShellSetSetUp(standin, PCSetUp_StandIn));
  PetscCall(PetscObjectCompose((PetscObject)standin, ASIDE_KEY, (PetscObject)pc));
  PetscCall(PCReset(standin));
  PetscCall(PCSetFailedReason(standin, PC_NOERROR));
  PetscCall(Exchange(ksp, standin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPPutPCBack(KSP ksp)
{
  PC standin, pc, held;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)ksp, STAND_IN_KEY, (PetscObject *)&standin));
  if (!standin) PetscFunctionReturn(PETSC_SUCCESS);
  /* After an error, the application may have given the KSP other operators, or another PC. */
  PetscCall(KSPGetPC(ksp, &held));
  PetscCall(KSPGetApplicationPC(ksp, &pc));
  if (pc != held) PetscCall(Exchange(ksp, pc));
  PetscCall(PetscObjectCompose((PetscObject)standin, ASIDE_KEY, NULL));
  PetscCall(PCSetOperators(standin, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPGetApplicationPC(KSP ksp, PC *pc)
{
  PC aside;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, pc));
  PetscCall(PetscObjectQuery((PetscObject)*pc, ASIDE_KEY, (PetscObject *)&aside));
  if (aside) *pc = aside;
  PetscFunctionReturn(PETSC_SUCCESS);
}
