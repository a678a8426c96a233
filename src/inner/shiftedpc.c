/*
  A preconditioner for one set of coefficients after another, made from a model: the application's PC, or the inner KSP's own.
  The measure is the loop that a user would write, in which the PC sees one matrix whose values change. docs/code.md has the contract.
*/
#include <inner/innerimpl.h>

PetscErrorCode PCGetPencilForm(PC pc, Mat P, int *form)
{
  PetscBool blocks = PCHasTraits(pc, TRAIT_BLOCKS), dense;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)P, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  if (dense && PCHasTraits(pc, TRAIT_SPARSE)) blocks = PETSC_FALSE;
  if (PCHasTraits(pc, TRAIT_FACTORS)) PetscCall(PCFactorIsAvailable(pc, P, &blocks));
  *form = (blocks ? PENCIL_BLOCKS : 0) | (PCHasTraits(pc, TRAIT_NEST) ? PENCIL_NEST : 0);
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
  if (PCIsType(pc, PCFIELDSPLIT)) PetscCall(PCFieldSplitGetType(pc, &type));
  *has = (PetscBool)(type == PC_COMPOSITE_SCHUR && PCIsSetUp(pc));
  if (!*has) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCFieldSplitSchurGetS(pc, &schur));
  PetscCall(PCFieldSplitGetSubKSP(pc, &n, &splits));
  PetscCall(KSPGetOperators(splits[1], &A, NULL));
  PetscCall(PetscFree(splits));
  *has = (PetscBool)(A != schur);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCanFollow(PC pc, Mat P, PetscBool *can)
{
  PetscBool     nest, schur;
  MatFactorType overwritten;

  PetscFunctionBegin;
  PetscCall(MatCanAssemble(P, can));
  PetscCall(PetscObjectTypeCompare((PetscObject)P, MATNEST, &nest));
  if (PCHasTraits(pc, TRAIT_NO_ENTRIES) || (nest && PCHasTraits(pc, TRAIT_NEST))) *can = PETSC_TRUE;
  PetscCall(HasOwnSchurOperators(pc, &schur));
  PetscCall(MatGetFactorType(P, &overwritten));
  if (schur || overwritten != MAT_FACTOR_NONE || PCHasTraits(pc, TRAIT_FIXED)) *can = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Family PreconditionerFamily(const ShiftedPC *shifted)
{
  Family family = shifted->family;

  family.mats[0] = shifted->P;
  return family;
}

static PetscBool IsUnshifted(PetscInt n, const Point c[])
{
  for (PetscInt k = 1; k < n; k++)
    if (c[k] != 0) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Whether the type of the model is ours to choose. */
static PetscErrorCode IsDefaultFactorization(const ShiftedPC *shifted, PetscBool *isdefault)
{
  PetscBool chosen = PETSC_TRUE;

  PetscFunctionBegin;
  if (!shifted->outer && shifted->way == WAY_OPERATORS) PetscCall(PCIsChosen(shifted->model, &chosen));
  *isdefault = (PetscBool)!chosen;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A copy leaves the application its factors, and keeps its own for the next solve. But it misses settings that have no getter, such
  as an ordering. So where a solve needs one factorization at a time, PETSc's own is lent if it was made in code and holds nothing yet.
*/
static PetscErrorCode WantsCopy(const ShiftedPC *shifted, PetscBool *copy)
{
  const PC    pc = shifted->model;
  char        package[PACKAGE_LENGTH];
  PetscBool   named;
  PetscMPIInt size;

  PetscFunctionBegin;
  *copy = PETSC_FALSE;
  if (!PCHasTraits(pc, TRAIT_FACTORS)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCFactorGetUseInPlace(pc, copy));
  if (*copy || !PCHasTraits(pc, TRAIT_DIRECT)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ShiftKSPHasOption((PetscObject)pc, "-pc_type", &named));
  PetscCall(FactorizationGetPackage(pc, package));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &size));
  *copy = (PetscBool)(shifted->use == INNER_FOR_POLES || named || PCIsSetUp(pc) || size > 1 || (package[0] && strcmp(package, MATSOLVERPETSC) != 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseWay(ShiftedPC *shifted, PetscBool follow)
{
  const PC        pc = shifted->model;
  PCShiftSetUpFn *setup;
  PetscBool       reuse, can, copy, aij, given;
  Mat             P = shifted->P;

  PetscFunctionBegin;
  PetscCall(PCGetShiftSetUp(pc, &setup, NULL));
  PetscCall(MatIsAIJ(P, &aij));
  if (setup || (PCIsType(pc, PCDEFLATION) && shifted->use != INNER_FOR_ONE_MATRIX)) shifted->way = WAY_AFRESH;
  else if (shifted->forcecopy) shifted->way = WAY_COPY;
  else if (!shifted->outer) shifted->way = shifted->use != INNER_FOR_ONE_MATRIX && aij && PCHasTraits(pc, TRAIT_MULTIGRID) ? WAY_LEVELS : WAY_OPERATORS;
  else {
    PetscCall(PCGetReusePreconditioner(pc, &reuse));
    PetscCall(PCCanFollow(pc, P, &can));
    PetscCall(WantsCopy(shifted, &copy));
    PetscCall(PCGetOperatorsSet(pc, NULL, &given));
    if (given) PetscCall(PCGetOperators(pc, NULL, &P));
    /* Poles that are to be reused are still chosen once. */
    if (copy && shifted->use == INNER_FOR_POLES && !PCIsSetUp(pc)) reuse = PETSC_FALSE;
    if (!follow || reuse || PCIsType(pc, PCNONE)) shifted->way = WAY_AS_IT_IS;
    else if (PCHasTraits(pc, TRAIT_MULTIGRID) && P == shifted->P && (aij || PCIsType(pc, PCMG))) shifted->way = WAY_LEVELS;
    else if (!can) shifted->way = WAY_AS_IT_IS;
    else shifted->way = copy ? WAY_COPY : WAY_OPERATORS;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the copy in hand is still one of the model. */
static PetscErrorCode CopyIsCurrent(const ShiftedPC *shifted, PetscBool *current)
{
  const PC pc = shifted->model;

  PetscFunctionBegin;
  *current = (PetscBool)(shifted->way == WAY_COPY && shifted->madefrom == ((PetscObject)pc)->id && shifted->optionreads == PCCountOptionReads(pc));
  if (*current) *current = PCIsType(shifted->made, ((PetscObject)pc)->type_name);
  if (*current) PetscCall(FactorizationHasSettings(shifted->made, pc, current));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropMade(ShiftedPC *shifted)
{
  PetscFunctionBegin;
  if (shifted->made && shifted->pc == shifted->made) {
    shifted->pc   = NULL;
    shifted->held = PETSC_FALSE;
  }
  shifted->madefrom = 0;
  PetscCall(PCDestroy(&shifted->made));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftedPCBegin(ShiftedPC *shifted, PetscBool follow)
{
  const Family family = PreconditionerFamily(shifted);
  PetscBool    chosen = PETSC_TRUE, current = PETSC_FALSE, reuse;

  PetscFunctionBegin;
  PetscCall(ChooseWay(shifted, follow));
  if (shifted->outer) PetscCall(PCIsChosen(shifted->model, &chosen));
  shifted->optional = (PetscBool)(!chosen && !PCHasTraits(shifted->model, TRAIT_DIRECT));
  if (shifted->outer && PCHasTraits(shifted->model, TRAIT_FACTORS | TRAIT_DIRECT) && shifted->way != WAY_AS_IT_IS)
    PetscCall(FactorizationPassOver(shifted->model));
  if (shifted->way != WAY_AFRESH || shifted->madefrom) {
    if (shifted->made) PetscCall(CopyIsCurrent(shifted, &current));
    if (!current) PetscCall(DropMade(shifted));
  }

  /* Whether what an earlier solve has left still holds */
  PetscCall(PCGetReusePreconditioner(shifted->model, &reuse));
  if (shifted->pc != (shifted->way == WAY_OPERATORS ? shifted->model : shifted->made)) shifted->pc = NULL;
  if (!shifted->pc || !PCIsSetUp(shifted->pc)) shifted->held = PETSC_FALSE;
  if (!FamilyHasStamps(&family, shifted->stamps) && (!reuse || shifted->failure)) shifted->held = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool PencilServesAsOperator(const ShiftedPC *shifted, const Point c[])
{
  const Pencil *p = &shifted->p;

  return (PetscBool)(p->current && !p->lumped && FamilyHasStamps(&shifted->family, p->stamps) && CoefficientsAreEqual(p->family.n, c, p->c));
}

PetscErrorCode ShiftedPCGetMatrix(ShiftedPC *shifted, const Point c[], Mat *S)
{
  PetscFunctionBegin;
  *S = shifted->p.S;
  if (PencilServesAsOperator(shifted, c)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PencilSetUp(&shifted->a, &shifted->family, PCHasTraits(shifted->model, TRAIT_NEST) ? PENCIL_NEST : 0));
  PetscCall(PencilSetCoefficients(&shifted->a, c));
  *S = shifted->a.S;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pencil p, in the form that pc wants. */
static PetscErrorCode SetPencil(ShiftedPC *shifted, PC pc, const Point c[])
{
  const Family family    = PreconditionerFamily(shifted);
  PetscBool    isdefault = PETSC_FALSE, grid;
  int          form      = 0;

  PetscFunctionBegin;
  PetscCall(IsDefaultFactorization(shifted, &isdefault));
  if (!isdefault) PetscCall(PCGetPencilForm(pc, shifted->P, &form));
  /* PETSc keeps one process grid of SuperLU_DIST on a communicator, and 3.18 frees it with a second factorization. */
  PetscCall(FactorizationUsesSuperLUDist(pc, &grid));
  if (grid) form = PENCIL_OWN_COMM;
  PetscCall(PencilSetUp(&shifted->p, &family, form | PENCIL_LUMPED));
  PetscCall(PencilSetCoefficients(&shifted->p, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpTree(ShiftedPC *shifted, PC pc, Mat A)
{
  PetscFunctionBegin;
  if (PCIsSetUp(pc) || shifted->failure) PetscCall(PCTreeClearFailure(pc));
  PetscCall(PCTreeSetOperators(pc, A, shifted->p.S, (PetscBool)(shifted->loan.P && shifted->p.samepattern)));
  PetscCall(PCTreeSetUp(pc, &shifted->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets up pc for the pencil p. */
static PetscErrorCode SetUp(ShiftedPC *shifted, PC pc)
{
  const PetscBool factors = (PetscBool)(PCHasTraits(pc, TRAIT_FACTORS | TRAIT_DIRECT) && !shifted->loan.P);
  const PC        like    = pc == shifted->made ? shifted->model : NULL;
  PetscBool       entries, reuse;
  PetscErrorCode  ierr;
  Mat             A;

  PetscFunctionBegin;
  PetscCall(ShiftedPCGetMatrix(shifted, shifted->p.c, &A));
  PetscCall(MatCanAssemble(shifted->family.mats[0], &entries));
  if (!entries && shifted->outer && PCHasTraits(pc, TRAIT_USER_CODE)) A = shifted->family.mats[0];
  shifted->pc = pc;
  PetscCall(PCGetReusePreconditioner(pc, &reuse));
  PetscCall(PCSetReusePreconditioner(pc, PETSC_FALSE));
  ierr = factors ? FactorizationSetUp(&shifted->factorization, pc, like, A, shifted->p.S, &shifted->failure) : SetUpTree(shifted, pc, A);
  PetscCall(PCSetReusePreconditioner(pc, reuse));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UseAsItIs(ShiftedPC *shifted)
{
  PetscFunctionBegin;
  shifted->pc = shifted->model;
  for (PetscInt k = 1; k < shifted->family.n; k++) shifted->pole[k] = 0;
  PetscCall(PCSetErrorIfFailure(shifted->model, PETSC_FALSE));
  PetscCall(PCTreeSetUp(shifted->model, &shifted->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DM would make coarse operators without the other terms, so they are Galerkin products unless an option says otherwise. */
static PetscErrorCode ReadOwnOptions(ShiftedPC *shifted, Mat A, Mat P)
{
  const PC  pc = shifted->model;
  PetscBool aij;
  DM        dm;

  PetscFunctionBegin;
  PetscCall(MatIsAIJ(P, &aij));
  PetscCall(PCGetDM(pc, &dm));
  if (!PCCountOptionReads(pc)) {
    if (PCIsType(pc, PCMG) && aij && dm) PetscCall(PCMGSetGalerkin(pc, PC_MG_GALERKIN_BOTH));
    if (PCIsType(pc, PCMG) && aij && dm && A != P) PetscCall(PCSetUseAmat(pc, PETSC_FALSE));
    /* So that it can keep its interpolation. */
    if (shifted->way == WAY_OPERATORS) PetscCall(PCGAMGSetUseSAEstEig(pc, PETSC_FALSE));
  }
  /* Without operators a factorization makes no factor yet. */
  PetscCall(PCHasTraits(pc, TRAIT_FACTORS) ? PCSetOperators(pc, NULL, NULL) : PCSetOperators(pc, A, P));
  PetscCall(PCSetFromOptions(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpOwn(ShiftedPC *shifted, const Point c[])
{
  const PC     pc        = shifted->model;
  const Family family    = PreconditionerFamily(shifted);
  PetscBool    isdefault = PETSC_FALSE, unread = (PetscBool)!PCCountOptionReads(pc), changed = (PetscBool)!FamilyHasStamps(&family, shifted->stamps);
  MatNullSpace null;
  Mat          A;

  PetscFunctionBegin;
  PetscCall(IsDefaultFactorization(shifted, &isdefault));
  if (unread && !isdefault && PCHasTraits(pc, TRAIT_FACTORS)) PetscCall(ReadOwnOptions(shifted, shifted->P, shifted->P));
  PetscCall(SetPencil(shifted, pc, c));
  PetscCall(MatGetNullSpace(shifted->p.S, &null));
  if (!isdefault) {
    shifted->factorization.isdefault = PETSC_FALSE;
    shifted->factorization.note      = NULL;
  } else if (changed || !PCIsSetUp(pc) || shifted->factorization.singular != (null != NULL)) {
    PetscCall(FactorizationChoose(&shifted->factorization, pc, shifted->p.S, shifted->p.symmetric, (PetscBool)(shifted->use > INNER_FOR_POLES)));
    PetscCall(SetPencil(shifted, pc, c));
  }
  PetscCall(ShiftedPCGetMatrix(shifted, c, &A));
  if (!PCCountOptionReads(pc) || (isdefault && !PCIsSetUp(pc))) PetscCall(ReadOwnOptions(shifted, A, shifted->p.S));
  PetscCall(SetUp(shifted, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpCopy(ShiftedPC *shifted, PCType type, const Point c[])
{
  PetscFunctionBegin;
  if (!shifted->made) {
    PetscCall(FactorizationCopy(shifted->model, type, &shifted->made));
    shifted->madefrom      = ((PetscObject)shifted->model)->id;
    shifted->optionreads   = PCCountOptionReads(shifted->model);
    shifted->factorization = (Factorization){0};
  }
  PetscCall(SetPencil(shifted, shifted->made, c));
  PetscCall(SetUp(shifted, shifted->made));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By the user's callback, or else with the type and the options of the model. */
static PetscErrorCode SetUpAfresh(ShiftedPC *shifted, Point sigma, const Point c[])
{
  const Family    family = PreconditionerFamily(shifted);
  PCShiftSetUpFn *setup;
  void           *ctx;
  Mat             A;

  PetscFunctionBegin;
  PetscCall(DropMade(shifted));
  PetscCall(PCGetShiftSetUp(shifted->model, &setup, &ctx));
  /* The coarse solver of deflation may be SuperLU_DIST. */
  PetscCall(PencilSetUp(&shifted->p, &family, (setup ? PENCIL_BLOCKS | PENCIL_NEST : PENCIL_OWN_COMM) | PENCIL_LUMPED));
  PetscCall(PencilSetCoefficients(&shifted->p, c));
  PetscCall(ShiftedPCGetMatrix(shifted, c, &A));
  PetscCall(PCCreateBeside(shifted->model, PetscObjectComm((PetscObject)shifted->p.S), &shifted->made));
  PetscCall(PCSetOperators(shifted->made, A, shifted->p.S));
  if (FamilyIsPencil(&family)) sigma = c[1];
  if (setup) PetscCallBack("PC callback for a shift", setup(shifted->made, (PetscReal)creal(sigma), (PetscReal)cimag(sigma), ctx));
  else {
    PetscCall(PCSetType(shifted->made, ((PetscObject)shifted->model)->type_name));
    /* Deflation needs its coarse correction, since it does not get to make the first guess. */
    PetscCall(PCDeflationSetCorrectionFactor(shifted->made, 1));
    PetscCall(PCSetFromOptions(shifted->made));
  }
  shifted->pc = shifted->made;
  PetscCall(PCTreeSetUp(shifted->made, &shifted->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Lend(ShiftedPC *shifted)
{
  const PC pc = shifted->model;

  PetscFunctionBegin;
  if (shifted->loan.P) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCGetOperators(pc, &shifted->loan.A, &shifted->loan.P));
  PetscCall(PetscObjectReference((PetscObject)shifted->loan.A));
  PetscCall(PetscObjectReference((PetscObject)shifted->loan.P));
  shifted->loan.setup = PCIsSetUp(pc);
  shifted->loan.typed = (PetscBool)(((PetscObject)pc)->type_name != NULL);
  /* A shift that fails is a reason to report, and must not end the others. */
  if (shifted->outer) PetscCall(PCSetErrorIfFailure(pc, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpLent(ShiftedPC *shifted, const Point c[])
{
  const PC  pc = shifted->model;
  PetscBool sametype;

  PetscFunctionBegin;
  PetscCall(SetPencil(shifted, pc, c));
  PetscCall(PetscObjectTypeCompare((PetscObject)shifted->p.S, ((PetscObject)shifted->P)->type_name, &sametype));
  /* PETSc's default for a symmetric A need not suit the sum, and a factor suits only the type that it was made for. */
  const PetscBool unsuited = (PetscBool)(shifted->optional && PCIsType(pc, PCICC) && !shifted->p.symmetric);

  if (unsuited || (PCHasTraits(pc, TRAIT_FACTORS) && !sametype)) {
    PetscCall(SetUpCopy(shifted, unsuited ? PCILU : ((PetscObject)pc)->type_name, c));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (PCHasTraits(pc, TRAIT_ONE_PATTERN) && !shifted->p.samepattern) {
    shifted->way = WAY_AFRESH;
    PetscCall(SetUpAfresh(shifted, 0, c));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(KSPSetPCAside(shifted->outer, PETSC_FALSE));
  PetscCall(Lend(shifted));
  PetscCall(SetUp(shifted, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If the multigrid cannot be set up for A, or a smoother cannot follow, this changes the way and does no more. */
static PetscErrorCode BorrowLevels(ShiftedPC *shifted)
{
  const PC     pc     = shifted->model;
  const Family family = PreconditionerFamily(shifted);
  PetscBool    done, can = PETSC_FALSE, reuse;

  PetscFunctionBegin;
  if (!shifted->outer) {
    PetscCall(PCGetReusePreconditioner(pc, &reuse));
    if (!PCCountOptionReads(pc)) PetscCall(ReadOwnOptions(shifted, family.mats[0], shifted->P));
    PetscCall(PCTreeSetOperators(pc, shifted->P, shifted->P, PETSC_FALSE));
    if (reuse) shifted->way = WAY_AS_IT_IS;
    if (reuse) PetscFunctionReturn(PETSC_SUCCESS);
  } else PetscCall(PCSetErrorIfFailure(pc, PETSC_FALSE));
  PetscCall(PCTrySetUp(pc, &done));
  if (done) PetscCall(Lend(shifted));
  if (done) PetscCall(LevelsBorrow(&shifted->levels, pc, &family, &can));
  if (!can) shifted->way = done ? WAY_AS_IT_IS : WAY_OPERATORS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpLevels(ShiftedPC *shifted, const Point c[])
{
  PetscFunctionBegin;
  shifted->pc = shifted->model;
  PetscCall(PCTreeClearFailure(shifted->pc));
  PetscCall(LevelsSetCoefficients(&shifted->levels, c));
  PetscCall(PCTreeSetUp(shifted->pc, &shifted->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the application has set up its PC for just this matrix. One for a singular matrix would not pass over the zero pivots. */
static PetscErrorCode ModelServes(const ShiftedPC *shifted, const Point c[], PetscBool *serves)
{
  MatNullSpace null;
  Mat          P;

  PetscFunctionBegin;
  *serves = (PetscBool)(shifted->outer && shifted->way != WAY_AFRESH && !shifted->loan.P && IsUnshifted(shifted->family.n, c) && PCIsUpToDate(shifted->model));
  if (!*serves) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCGetOperators(shifted->model, NULL, &P));
  PetscCall(MatGetNullSpace(P, &null));
  *serves = (PetscBool)(P == shifted->P && !(null && shifted->way == WAY_COPY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftedPCSetPole(ShiftedPC *shifted, Point sigma, const Point c[])
{
  const Family family = PreconditionerFamily(shifted);
  PetscBool    reuse, serves;

  PetscFunctionBegin;
  PetscCall(PCGetReusePreconditioner(shifted->model, &reuse));
  if (shifted->held && (shifted->way == WAY_AS_IT_IS || CoefficientsAreEqual(family.n, c, shifted->pole))) PetscFunctionReturn(PETSC_SUCCESS);
  if (shifted->held && reuse && !shifted->outer && !shifted->failure) PetscFunctionReturn(PETSC_SUCCESS);
  shifted->held = PETSC_FALSE;
  for (PetscInt k = 0; k < family.n; k++) shifted->pole[k] = c[k];
  PetscCall(ModelServes(shifted, c, &serves));
  if (!serves && shifted->way == WAY_LEVELS && !shifted->loan.P) PetscCall(BorrowLevels(shifted));
  if (serves || shifted->way == WAY_AS_IT_IS) PetscCall(UseAsItIs(shifted));
  else if (shifted->way == WAY_AFRESH) PetscCall(SetUpAfresh(shifted, sigma, c));
  else if (shifted->way == WAY_COPY) PetscCall(SetUpCopy(shifted, ((PetscObject)shifted->model)->type_name, c));
  else if (shifted->way == WAY_LEVELS) PetscCall(SetUpLevels(shifted, c));
  else PetscCall(shifted->outer ? SetUpLent(shifted, c) : SetUpOwn(shifted, c));
  FamilyGetStamps(&family, shifted->stamps);
  shifted->bypassed = (PetscBool)(shifted->optional && shifted->failure);
  if (shifted->bypassed) shifted->failure = PC_NOERROR;
  shifted->held = shifted->untried = PETSC_TRUE;
  shifted->setups++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReturnOperators(ShiftedPC *shifted)
{
  const PC pc = shifted->model;

  PetscFunctionBegin;
  if (!shifted->loan.typed) PetscCall(ShiftKSPNoteDefaultType((PetscObject)pc, ((PetscObject)pc)->type_name));
  PetscCall(PCTreeSetOperators(pc, shifted->loan.A, shifted->loan.P, shifted->p.samepattern));
  PetscCall(PCTreeSettle(pc, shifted->loan.setup));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftedPCEnd(ShiftedPC *shifted)
{
  PetscBool strict;

  PetscFunctionBegin;
  /* Only what is ours alone serves the next solve. */
  if (shifted->failure || (shifted->pc != shifted->made && (shifted->outer || shifted->way != WAY_OPERATORS))) shifted->held = PETSC_FALSE;
  if (shifted->way == WAY_AFRESH) PetscCall(DropMade(shifted));
  if (shifted->loan.P) {
    PetscCall(PCTreeClearFailure(shifted->model));
    PetscCall(shifted->way == WAY_OPERATORS ? ReturnOperators(shifted) : LevelsReturn(&shifted->levels, shifted->model));
    PetscCall(MatDestroy(&shifted->loan.A));
    PetscCall(MatDestroy(&shifted->loan.P));
    if (shifted->outer && shifted->way == WAY_OPERATORS) PetscCall(KSPPutPCBack(shifted->outer));
  }
  if (shifted->outer) {
    PetscCall(KSPGetErrorIfNotConverged(shifted->outer, &strict));
    PetscCall(PCSetErrorIfFailure(shifted->model, strict));
  }
  shifted->outer = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftedPCReset(ShiftedPC *shifted)
{
  PetscFunctionBegin;
  PetscCall(PCDestroy(&shifted->made));
  PetscCall(LevelsReset(&shifted->levels));
  PetscCall(PencilReset(&shifted->a));
  PetscCall(PencilReset(&shifted->p));
  *shifted = (ShiftedPC){.use = shifted->use};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftedPCIsNone(const ShiftedPC *shifted, PetscBool *none)
{
  PetscBool isdefault = PETSC_FALSE, entries;

  PetscFunctionBegin;
  PetscCall(IsDefaultFactorization(shifted, &isdefault));
  PetscCall(MatCanAssemble(shifted->P, &entries));
  if (shifted->held) *none = (PetscBool)(shifted->bypassed || PCIsType(shifted->pc, PCNONE));
  else if (shifted->way == WAY_AFRESH) *none = PETSC_FALSE;
  else *none = isdefault || !((PetscObject)shifted->model)->type_name ? (PetscBool)!entries : PCIsType(shifted->model, PCNONE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftedPCIsDirect(const ShiftedPC *shifted, PetscBool *direct)
{
  PetscFunctionBegin;
  PetscCall(IsDefaultFactorization(shifted, direct));
  if (*direct) PetscCall(MatCanAssemble(shifted->P, direct));
  else if (shifted->held || shifted->way != WAY_AFRESH) PetscCall(PCTreeIsDirect(shifted->held ? shifted->pc : shifted->model, direct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ShiftedPCIsSymmetric(const ShiftedPC *shifted)
{
  const Pencil *a = &shifted->a, *p = &shifted->p;

  return (PetscBool)((p->symmetric && !p->lumped && FamilyHasStamps(&shifted->family, p->stamps)) ||
                     (a->symmetric && FamilyHasStamps(&shifted->family, a->stamps)));
}

PetscErrorCode ShiftedPCIsExact(const ShiftedPC *shifted, const Point c[], PetscBool *exact)
{
  Mat P;

  PetscFunctionBegin;
  *exact = (PetscBool)(shifted->held && !shifted->bypassed);
  if (*exact) PetscCall(PCTreeIsDirect(shifted->pc, exact));
  if (!*exact) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCGetOperators(shifted->pc, NULL, &P));
  if (P == shifted->p.S) *exact = (PetscBool)(PencilServesAsOperator(shifted, c) && FamilyHasStamps(&shifted->family, shifted->stamps));
  else *exact = (PetscBool)(P == shifted->family.mats[0] && IsUnshifted(shifted->family.n, c) && PCIsUpToDate(shifted->pc));
  /* It reads one triangle only. */
  if (PCIsType(shifted->pc, PCCHOLESKY) && !ShiftedPCIsSymmetric(shifted)) *exact = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* UMFPACK keeps quiet about a zero pivot, and divides by it. Other types fail only when they are applied. */
PetscErrorCode ShiftedPCCheck(ShiftedPC *shifted, Vec x, Vec y)
{
  PetscBool direct;
  PetscReal norms[2];

  PetscFunctionBegin;
  shifted->untried = PETSC_FALSE;
  if (shifted->failure || shifted->bypassed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(y, NORM_1, &norms[1]));
  if (isfinite(norms[1])) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(x, NORM_1, &norms[0]));
  PetscCall(PCTreeIsDirect(shifted->pc, &direct));
  if (isfinite(norms[0])) PetscCall(PCTreeGetFailure(shifted->pc, &shifted->failure));
  else PetscCall(PCTreeClearFailure(shifted->pc));
  if (isfinite(norms[0]) && direct && !shifted->failure) shifted->failure = PC_FACTOR_NUMERIC_ZEROPIVOT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Factors are read once for all columns. */
static PetscErrorCode ApplyToBlock(PC pc, PetscInt n, const Vec x[], const Vec y[])
{
  PetscInt rows, N;
  Mat      X, Y;
  Vec      column;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x[0], &rows));
  PetscCall(VecGetSize(x[0], &N));
  PetscCall(MatCreateDense(PetscObjectComm((PetscObject)pc), rows, PETSC_DECIDE, N, n, NULL, &X));
  PetscCall(MatAssemble(X));
  PetscCall(MatDuplicate(X, MAT_DO_NOT_COPY_VALUES, &Y));
  for (PetscInt k = 0; k < n; k++) {
    PetscCall(MatDenseGetColumnVecWrite(X, k, &column));
    PetscCall(VecCopy(x[k], column));
    PetscCall(MatDenseRestoreColumnVecWrite(X, k, &column));
  }
  PetscCall(PCMatApply(pc, X, Y));
  for (PetscInt k = 0; k < n; k++) {
    PetscCall(MatDenseGetColumnVecRead(Y, k, &column));
    PetscCall(VecCopy(column, y[k]));
    PetscCall(MatDenseRestoreColumnVecRead(Y, k, &column));
  }
  PetscCall(MatDestroy(&X));
  PetscCall(MatDestroy(&Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftedPCFitNullSpace(ShiftedPC *shifted, const Point c[], VecPool *pool)
{
  const Family *family = &shifted->family;
  MatNullSpace  null, shared;
  Point         sizes[FAMILY_MAX] = {1};
  Mat           S;
  PetscReal     norms[2];
  Vec           v[2];

  PetscFunctionBegin;
  shifted->null = NULL;
  PetscCall(MatGetNullSpace(shifted->P, &null));
  if (!null || !IsUnshifted(family->n, shifted->pole) || IsUnshifted(family->n, c) || PCIsType(shifted->pc, PCNONE)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 1; k < family->n; k++) sizes[k] = cabs(c[k]);
  PetscCall(ShiftedPCGetMatrix(shifted, sizes, &S));
  PetscCall(MatGetNullSpace(S, &shared));
  if (shared) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPoolGet(pool, 2, v));
  PetscCall(VecSetNoise(v[0], 0));
  PetscCall(VecCopy(v[0], v[1]));
  PetscCall(MatNullSpaceRemove(null, v[1]));
  PetscCall(VecAXPY(v[0], -1, v[1]));
  PetscCall(MatMult(S, v[0], v[1]));
  for (int k = 0; k < 2; k++) PetscCall(VecNorm(v[k], NORM_2, &norms[k]));
  PetscCall(VecPoolRestore(pool, 2, v));
  shifted->null   = null;
  shifted->onnull = norms[0] / norms[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyToOne(const ShiftedPC *shifted, PetscBool transpose, Vec x, Vec y)
{
  Vec range = x;

  PetscFunctionBegin;
  if (shifted->null) {
    PetscCall(VecDuplicate(x, &range));
    PetscCall(VecCopy(x, range));
    PetscCall(MatNullSpaceRemove(shifted->null, range));
  }
  PetscCall((transpose ? PCApplyTranspose : PCApply)(shifted->pc, range, y));
  if (shifted->null) {
    PetscCall(MatNullSpaceRemove(shifted->null, y));
    PetscCall(VecAXPBYPCZ(y, shifted->onnull, -shifted->onnull, 1, x, range));
    PetscCall(VecDestroy(&range));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftedPCApply(ShiftedPC *shifted, PetscBool transpose, PetscInt n, const Vec x[], const Vec y[])
{
  const PC       pc = shifted->pc;
  PetscBool      host;
  PetscErrorCode ierr = PETSC_SUCCESS;

  PetscFunctionBegin;
  shifted->applications += n;
  if (shifted->failure || shifted->bypassed) {
    for (PetscInt k = 0; k < n; k++) PetscCall(shifted->failure ? VecFlag(y[k], 1) : VecCopy(x[k], y[k]));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* A PC without a transpose is still some approximation. SOR only claims one. */
  if (transpose && (ShiftedPCIsSymmetric(shifted) || PCIsType(pc, PCSOR))) transpose = PETSC_FALSE;
  if (transpose) PetscCall(PCApplyTransposeExists(pc, &transpose));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)x[0], &host, VECSEQ, VECMPI, ""));
  if (n > 1 && host && !transpose && !shifted->null && PCHasTraits(pc, TRAIT_FACTORS | TRAIT_DIRECT)) PetscCall(ApplyToBlock(pc, n, x, y));
  else
    for (PetscInt k = 0; k < n && !ierr; k++) ierr = ApplyToOne(shifted, transpose, x[k], y[k]);
  if (ierr) PetscCall(PCTreeCloseSolves(pc));
  PetscCall(ierr);
  for (PetscInt k = 0; k < n; k++) PetscCall(VecFlag(y[k], PCGetLocalFailure(pc)));
  if (shifted->untried) PetscCall(ShiftedPCCheck(shifted, x[0], y[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
