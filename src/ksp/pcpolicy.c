/* Which preconditioners and scalings go with which shifts. */
#include <ksp/kspimpl.h>
#include <pc/transform.h>

/* Without a type, the PC gets PETSc's default when it is next set up. */
PetscErrorCode KSPRestoreDefaultPC(KSP ksp)
{
  KSP_Shifted *shifted = (KSP_Shifted *)ksp->data;
  const PC     pc      = ksp->pc;
  PetscBool    chosen  = PETSC_TRUE, operators;

  PetscFunctionBegin;
  if (pc && ((PetscObject)pc)->id == shifted->gaveway && PCIsType(pc, PCNONE)) PetscCall(PCIsChosen(pc, &chosen));
  shifted->gaveway = 0;
  if (chosen) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCGetOperatorsSet(pc, NULL, &operators));
  PetscCall(operators ? PCRestart(pc) : PCReset(pc));
  PetscCall(PetscObjectChangeTypeName((PetscObject)pc, NULL));
  PetscCall(ShiftKSPNoteDefaultType((PetscObject)pc, NULL));
  if (PCCountOptionReads(pc) && operators) PetscCall(PCSetFromOptions(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The default is built from the unshifted A, which says little about A + sigma and may be singular. */
static PetscErrorCode ChooseDefault(KSP ksp, PC pc, MultiShift ms)
{
  KSP_Shifted *shifted = (KSP_Shifted *)ksp->data;
  PetscBool    chosen, given;
  Mat          A = NULL, P = NULL;

  PetscFunctionBegin;
  PetscCall(PCGetOperatorsSet(pc, NULL, &given));
  if (given) PetscCall(PCGetOperators(pc, &A, &P));
  if (ms->n == 1 && !ms->nprojectors && (ms->shifts[0] == 0 || (P != A && !ShiftIsSplit(ms->shifts[0])))) {
    if (!shifted->gaveway) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(KSPRestoreDefaultPC(ksp));
    if (ksp->setupstage == KSP_SETUP_NEWRHS) PetscCall(PCSetUp(pc));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PCIsChosen(pc, &chosen));
  if (chosen || PCIsType(pc, PCNONE)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(ksp, "The default preconditioner gives way to none, which keeps the shift structure\n"));
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(ShiftKSPNoteDefaultType((PetscObject)pc, PCNONE));
  PetscCall(PCSetFailedReason(pc, PC_NOERROR));
  shifted->gaveway = ((PetscObject)pc)->id;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the solve is for A x = b and no more, as PETSc's changes of variables assume. */
static PetscBool IsPlainSystem(MultiShift ms)
{
  return (PetscBool)(!MultiShiftHasShift(ms) && !ms->equilibrate && MultiShiftKeepsSolutions(ms));
}

PetscErrorCode KSPCheckPC(KSP ksp)
{
  const MPI_Comm    comm  = PetscObjectComm((PetscObject)ksp);
  const PetscBool   anypc = ((KSP_Shifted *)ksp->data)->engine.ops->anypc;
  MultiShift        ms;
  PC                pc;
  PCGetTransformFn *keeps;
  PetscBool         scalable;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  if (!anypc) PetscCall(ChooseDefault(ksp, pc, ms));
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, PC_GET_TRANSFORM, &keeps));
  PetscCheck(anypc || ms->n == 1 || PCIsType(pc, PCNONE) || keeps, comm, PETSC_ERR_SUP,
             "The preconditioner %s would break the shift structure, since P^-1 (A + sigma) is no shift of P^-1 A. -ksp_type rbm takes it with "
             "any shifts. With this type use -pc_type none, shiftpoly, or shiftinvert with -shiftinvert_pc_type %s",
             ((PetscObject)pc)->type_name, ((PetscObject)pc)->type_name);
  scalable = (PetscBool)(ms->n == 1 && !keeps && !ms->M && !MultiShiftHasFamily(ms) && MultiShiftKeepsSolutions(ms));
  PetscCheck(!PCScalesDiagonal(pc) && (!ShiftKSPScalesDiagonal(ksp) || (scalable && !ShiftIsSplit(ms->shifts[0]))), comm, PETSC_ERR_SUP,
             "Diagonal scaling would break the shift structure, since D (A + sigma) D is no shift of D A D. Drop -ksp_diagonal_scale, or scale A "
             "yourself and give D^2 to MultiShiftSetMassMatrix()");
  PetscCheck(!PCIsType(pc, PCEISENSTAT) || anypc || (ms->n == 1 && IsPlainSystem(ms)), comm, PETSC_ERR_SUP,
             "The preconditioner eisenstat replaces A and would break the shift structure, a sum or a projection: use -pc_type sor");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool KSPChangesVariables(KSP ksp)
{
  const KSP_Shifted *shifted = (KSP_Shifted *)ksp->data;

  return (PetscBool)(ShiftKSPScalesDiagonal(ksp) || (!shifted->shielded && PCHasPreSolve(ksp->pc)));
}

PetscErrorCode KSPShieldPC(KSP ksp, PetscBool solving)
{
  KSP_Shifted    *shifted = (KSP_Shifted *)ksp->data;
  const PetscBool anypc   = shifted->engine.ops->anypc;
  PCFailedReason  failure = PC_NOERROR;
  MultiShift      ms;
  PC              pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  const PetscBool plain = (PetscBool)(IsPlainSystem(ms) && !(anypc && PCIsType(pc, PCEISENSTAT)));

  if (ShiftKSPScalesDiagonal(ksp)) PetscFunctionReturn(PETSC_SUCCESS);
  /* A dense factorization raises an error for a zero pivot, which is to be the reason of this shift as of any other. */
  if (plain && anypc && solving && PCHasTraits(pc, TRAIT_FACTORS)) PetscCall(PCTreeSetUp(pc, &failure));
  if (plain && (!failure || PCIsSetUp(pc))) PetscFunctionReturn(PETSC_SUCCESS);
  /* BDDC, for one, moves A x0 to the right-hand side, and works without. What the hooks of a shell do, only the application knows. */
  if (PCHasPreSolve(pc) ? PCIsType(pc, PCSHELL) || (!anypc && !solving) : !anypc) PetscFunctionReturn(PETSC_SUCCESS);
  if (!solving) PetscCall(PCTreeOpen(pc));
  PetscCall(KSPSetPCAside(ksp, (PetscBool)!solving));
  shifted->shielded = solving;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPUnshieldPC(KSP ksp)
{
  ((KSP_Shifted *)ksp->data)->shielded = PETSC_FALSE;
  return KSPPutPCBack(ksp);
}

PetscErrorCode KSPBlamePC(KSP ksp, PetscBool failed)
{
  KSP_Shifted *shifted = (KSP_Shifted *)ksp->data;

  PetscFunctionBegin;
  if (shifted->blamed && PCGetLocalFailure(ksp->pc) == PC_SUBPC_ERROR) PetscCall(PCSetFailedReason(ksp->pc, PC_NOERROR));
  /* An engine that takes any PC leaves it as it was. */
  shifted->blamed = (PetscBool)(failed && !shifted->engine.ops->anypc && !PCGetLocalFailure(ksp->pc));
  if (shifted->blamed) PetscCall(PCSetFailedReason(ksp->pc, PC_SUBPC_ERROR));
  PetscFunctionReturn(PETSC_SUCCESS);
}
