/*
  The application's PC as the preconditioner of an inner KSP. Only that object has all that the application has told it.
  The inner KSP reaches it through a shell, so that PETSc changes neither its prefix nor its options.
*/
#include <inner/innerimpl.h>

#define OWN_PMAT_KEY "ShiftKSP_OwnPmat"

/* ICC is PETSc's default for a symmetric A. A complex Hermitian M makes a pencil for which it raises an error. */
static PetscErrorCode PCRefusesPencil(PC pc, PetscBool *refuses)
{
  PetscBool icc, hermitian, symmetric;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCICC, &icc));
  PetscCall(MatIsFlaggedHermitian(pc->pmat, &hermitian));
  PetscCall(MatIsFlaggedSymmetric(pc->pmat, &symmetric));
  *refuses = (PetscBool)(icc && hermitian && !symmetric);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_Loan(PC shell)
{
  Loan *loan;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &loan));
  loan->bypassed = PETSC_FALSE;
  if (loan->optional) PetscCall(PCRefusesPencil(loan->pc, &loan->bypassed));
  if (loan->bypassed) PetscFunctionReturn(PETSC_SUCCESS);
  /* The levels of a multigrid set themselves up when they are used. */
  if (loan->kind == LOAN_LEVELS) PetscCall(PCSetFailedReason(loan->pc, PC_NOERROR));
  else PetscCall(PCSetUpEverywhere(loan->pc));
  loan->bypassed = (PetscBool)(loan->optional && loan->pc->failedreason);
  if (!loan->bypassed) PetscCall(PCSetFailedReason(shell, loan->pc->failedreason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC shell, PetscBool transpose, Vec x, Vec y)
{
  Loan *loan;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &loan));
  if (loan->bypassed) {
    PetscCall(VecCopy(x, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall((transpose ? PCApplyTranspose : PCApply)(loan->pc, x, y));
  PetscCall(PCSetFailedReason(shell, loan->pc->failedreason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Loan(PC shell, Vec x, Vec y)
{
  return Apply(shell, PETSC_FALSE, x, y);
}

static PetscErrorCode PCApplyTranspose_Loan(PC shell, Vec x, Vec y)
{
  return Apply(shell, PETSC_TRUE, x, y);
}

PetscErrorCode InnerKSPBorrowPC(KSP ksp, PC pc)
{
  Inner *inner;
  PC     shell;

  PetscFunctionBegin;
  PetscCall(InnerKSPReturnPC(ksp));
  PetscCall(InnerGet(ksp, &inner));
  PetscCall(PetscObjectReference((PetscObject)pc));
  PetscCall(PetscObjectReference((PetscObject)pc->mat));
  PetscCall(PetscObjectReference((PetscObject)pc->pmat));
  inner->loan.pc             = pc;
  inner->loan.A              = pc->mat;
  inner->loan.P              = pc->pmat;
  inner->loan.erroriffailure = pc->erroriffailure;
  PetscCall(PetscObjectCompose((PetscObject)pc, OWN_PMAT_KEY, (PetscObject)pc->pmat));
  /* A shift that fails is a reason to report, and must not end the others. */
  PetscCall(PCSetErrorIfFailure(pc, PETSC_FALSE));

  PetscCall(KSPGetPC(ksp, &shell));
  PetscCall(PCSetType(shell, PCSHELL));
  PetscCall(PCShellSetName(shell, "the PC of the outer KSP"));
  PetscCall(PCShellSetContext(shell, &inner->loan));
  PetscCall(PCShellSetSetUp(shell, PCSetUp_Loan));
  PetscCall(PCShellSetApply(shell, PCApply_Loan));
  PetscCall(PCShellSetApplyTranspose(shell, PCApplyTranspose_Loan));
  PetscCall(KSPSetSkipPCSetFromOptions(ksp, PETSC_TRUE));
  shell->setupcalled   = PETSC_FALSE;
  inner->pctype        = PCSHELL;
  inner->factorization = (Factorization){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPDoWithoutDefaultPC(KSP ksp)
{
  Inner    *inner;
  PetscBool named, typical;

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  const PetscObject pc = (PetscObject)inner->loan.pc;

  PetscCall(PetscOptionsHasName(pc->options, pc->prefix, "-pc_type", &named));
  PetscCall(PetscObjectTypeCompareAny(pc, &typical, PCILU, PCICC, PCBJACOBI, ""));
  inner->loan.optional = (PetscBool)(!named && (typical || !pc->type_name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCGetOwnPmat(PC pc, Mat *P)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)pc, OWN_PMAT_KEY, (PetscObject *)P));
  if (!*P) *P = pc->pmat;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCanFollow(PC pc, Mat P, PetscBool *can)
{
  PetscBool any, fields, nest, special;

  PetscFunctionBegin;
  PetscCall(MatCanAssemble(P, can));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &any, PCNONE, PCJACOBI, ""));
  PetscCall(PCWantsFields(pc, &fields));
  PetscCall(PetscObjectTypeCompare((PetscObject)P, MATNEST, &nest));
  if (any || (fields && nest)) *can = PETSC_TRUE;
  /* These read in P something other than an approximation of A by entries. */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &special, PCMAT, PCBDDC, PCNN, PCLMVM, PCPFMG, PCSYSPFMG, ""));
  if (special) *can = PETSC_FALSE;
  /* These cannot be set up again for another matrix. */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &special, PCDEFLATION, PCTELESCOPE, PCREDISTRIBUTE, ""));
  if (special) *can = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the Schur complement's solver has operators from the application, which a new set-up would drop. */
static PetscErrorCode HasOwnSchurOperators(PC pc, PetscBool *has)
{
  PCCompositeType type = PC_COMPOSITE_ADDITIVE;
  KSP            *splits;
  Mat             schur, A;
  PetscInt        n;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCFIELDSPLIT, has));
  if (*has) PetscCall(PCFieldSplitGetType(pc, &type));
  *has = (PetscBool)(type == PC_COMPOSITE_SCHUR && pc->setupcalled);
  if (!*has) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCFieldSplitSchurGetS(pc, &schur));
  PetscCall(PCFieldSplitGetSubKSP(pc, &n, &splits));
  PetscCall(KSPGetOperators(splits[1], &A, NULL));
  PetscCall(PetscFree(splits));
  *has = (PetscBool)(A != schur);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Decide(Loan *loan, Mat M)
{
  PetscBool mg, gamg, aij, can, fixed;

  PetscFunctionBegin;
  loan->kind = LOAN_AS_IT_IS;
  PetscCall(HasOwnSchurOperators(loan->pc, &fixed));
  if (fixed || loan->pc->reusepreconditioner) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)loan->pc, PCMG, &mg));
  PetscCall(PetscObjectTypeCompare((PetscObject)loan->pc, PCGAMG, &gamg));
  PetscCall(MatIsAIJ(loan->P, &aij));
  if (gamg && aij) mg = PETSC_TRUE;
  else if (gamg) PetscCall(PCGAMGSetUseSAEstEig(loan->pc, PETSC_FALSE));
  if (mg) PetscCall(LevelsBorrow(loan, M, &can));
  else PetscCall(PCCanFollow(loan->pc, loan->P, &can));
  if (can) loan->kind = mg ? LOAN_LEVELS : LOAN_OPERATORS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A state that no matrix has. It makes a PC set itself up anew, and until then shows which pencil that stands on. */
static PetscObjectState Mark(Mat pencil)
{
  return -2 - ((PetscObject)pencil)->id;
}

/* Options make a factorization's matrix and choose its ordering early, for the type that its operator has then. */
static PetscErrorCode DropForeignFactor(PC pc, Mat P)
{
  PetscBool complete, incomplete, same, dense;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &complete, PCLU, PCCHOLESKY, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &incomplete, PCILU, PCICC, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc->pmat, ((PetscObject)P)->type_name, &same));
  if (same || !(complete || incomplete)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)pc->pmat, &dense, MATSEQDENSE, MATCONSTANTDIAGONAL, ""));
  if (pc->setupcalled && !dense) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(pc->ops->reset(pc));
  pc->setupcalled = PETSC_FALSE;
  /* The factors of these types need none. */
  if (dense) PetscCall(PCFactorSetMatOrderingType(pc, complete ? MATORDERINGND : MATORDERINGNATURAL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A factorization in place would destroy the pencil. */
static PetscErrorCode KeepOutOfPlace(Loan *loan)
{
  PetscBool factors;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)loan->pc, &factors, PCLU, PCILU, PCCHOLESKY, ""));
  if (factors) PetscCall(PCFactorGetUseInPlace(loan->pc, &loan->inplace));
  if (loan->inplace) PetscCall(PCFactorSetUseInPlace(loan->pc, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetOperators(Loan *loan, Mat A, Mat P)
{
  const PC        pc     = loan->pc;
  const PetscBool resume = (PetscBool)(pc->matstate == Mark(P));
  PetscBool       custom, entries;

  PetscFunctionBegin;
  /* The application's code may expect its own context in a shell. */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &custom, PCSHELL, "python", ""));
  PetscCall(MatCanAssemble(loan->A, &entries));
  if (!resume) PetscCall(DropForeignFactor(pc, P));
  PetscCall(PCSetOperators(pc, custom && !entries ? loan->A : A, P));
  if (resume) {
    pc->matstate        = loan->state;
    pc->matnonzerostate = loan->nonzerostate;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LoanSetShift(Loan *loan, Mat A, Mat P, Mat M, PetscScalar sigma)
{
  PetscFunctionBegin;
  if (loan->kind == LOAN_UNDECIDED) {
    PetscCall(Decide(loan, M));
    if (loan->kind == LOAN_OPERATORS) PetscCall(KeepOutOfPlace(loan));
  }
  if (loan->kind == LOAN_OPERATORS) PetscCall(SetOperators(loan, A, P));
  if (loan->kind == LOAN_LEVELS) PetscCall(LevelsSetShift(loan, sigma));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Return(Loan *loan)
{
  const PC pc = loan->pc;

  PetscFunctionBegin;
  if (!pc) PetscFunctionReturn(PETSC_SUCCESS);
  if (loan->kind == LOAN_LEVELS) PetscCall(LevelsReturn(loan));
  if (loan->kind == LOAN_OPERATORS) {
    const PetscObjectState mark = pc->failedreason ? -1 : Mark(pc->pmat);

    loan->state        = pc->matstate;
    loan->nonzerostate = pc->matnonzerostate;
    /* It sets itself up for them when it is next applied. */
    PetscCall(PCSetOperators(pc, loan->A, loan->P));
    pc->matstate = mark;
  }
  if (loan->inplace) {
    PetscCall(pc->ops->reset(pc));
    PetscCall(PCFactorSetUseInPlace(pc, PETSC_TRUE));
    pc->setupcalled = loan->inplace = PETSC_FALSE;
  }
  PetscCall(PetscObjectCompose((PetscObject)pc, OWN_PMAT_KEY, NULL));
  if (loan->kind != LOAN_AS_IT_IS) PetscCall(PCSetFailedReason(pc, PC_NOERROR));
  PetscCall(PCSetErrorIfFailure(pc, loan->erroriffailure));
  PetscCall(MatDestroy(&loan->A));
  PetscCall(MatDestroy(&loan->P));
  PetscCall(PCDestroy(&loan->pc));
  loan->kind     = LOAN_UNDECIDED;
  loan->optional = loan->bypassed = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPReturnPC(KSP ksp)
{
  Inner *inner;

  PetscFunctionBegin;
  if (!ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InnerGet(ksp, &inner));
  if (!inner->loan.pc) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Return(&inner->loan));
  PetscCall(KSPSetSkipPCSetFromOptions(ksp, PETSC_FALSE));
  PetscCall(PCSetFailedReason(ksp->pc, PC_NOERROR));
  ksp->pc->setupcalled = PETSC_FALSE;
  inner->failure       = PC_NOERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LoanReset(Loan *loan)
{
  PetscFunctionBegin;
  PetscCall(Return(loan));
  PetscCall(LevelsReset(loan));
  *loan = (Loan){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
