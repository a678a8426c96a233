/*
  A preconditioner for one set of coefficients after another, made from a model: the application's PC, or the inner KSP's own.
  The measure is the loop that a user would write, in which the PC sees one matrix whose values change. docs/code.md has the contract.
*/
#include <inner/innerimpl.h>

static const Point unshifted[FAMILY_MAX] = {1};

static Family PreconditionerFamily(const Inner *inner)
{
  Family family = inner->family;

  family.mats[0] = inner->P;
  return family;
}

static PetscErrorCode ChooseWay(Inner *inner, PetscBool follow)
{
  const PC  pc = inner->model;
  PetscBool reuse, can, aij, given;
  Mat       P = inner->P;

  PetscFunctionBegin;
  PetscCall(PCGetReusePreconditioner(pc, &reuse));
  PetscCall(MatIsAIJ(P, &aij));
  PetscCall(PCGetOperatorsSet(pc, NULL, &given));
  if (given && inner->outer) PetscCall(PCGetOperators(pc, NULL, &P));
  /* Poles that are to be reused are still chosen once. */
  if (inner->use == INNER_FOR_POLES && PCHasTraits(pc, TRAIT_FACTORS | TRAIT_DIRECT) && !PCIsSetUp(pc)) reuse = PETSC_FALSE;
  const PetscBool levels = (PetscBool)(PCHasTraits(pc, TRAIT_MULTIGRID) && inner->pool && !reuse && P == inner->P);

  if (inner->origin.setup || (inner->pool && PCHasTraits(pc, TRAIT_AFRESH))) inner->way = WAY_AFRESH;
  else if (!inner->outer) inner->way = levels && aij ? WAY_LEVELS : WAY_OPERATORS;
  else if (!follow || reuse || PCIsType(pc, PCNONE)) inner->way = WAY_AS_IT_IS;
  else if (levels && (aij || PCIsType(pc, PCMG))) inner->way = WAY_LEVELS;
  else {
    PetscCall(PCCanFollow(pc, inner->P, &can));
    inner->way = !can ? WAY_AS_IT_IS : (PCHasTraits(pc, TRAIT_FACTORS) ? WAY_COPY : WAY_OPERATORS);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the PC in hand, or else of the one to come. */
static PetscErrorCode UpdateStatus(Inner *inner)
{
  const PC     pc     = inner->pc ? inner->pc : inner->model;
  const Way    way    = inner->way;
  InnerStatus *status = &inner->status;
  MatInfo      info   = {0};
  PetscBool    entries;

  PetscFunctionBegin;
  status->fixed     = (PetscBool)(way == WAY_AS_IT_IS);
  status->multigrid = (PetscBool)(PCHasTraits(inner->model, TRAIT_MULTIGRID) || PCIsType(inner->model, PCHYPRE));
  status->none      = PCIsType(pc, PCNONE);
  PetscCall(PCTreeHasTraits(pc, TRAIT_DIRECT, &status->direct));
  if (!inner->pc) {
    const PetscBool isdefault = (PetscBool)(!inner->outer && !inner->chosen);

    PetscCall(MatCanAssemble(inner->P, &entries));
    if (isdefault || !((PetscObject)pc)->type_name) status->none = (PetscBool)!entries;
    if (isdefault) status->direct = entries;
    if (way == WAY_AFRESH) status->none = status->direct = PETSC_FALSE;
  }
  if (inner->pc && !inner->failure && inner->use == INNER_FOR_POLES && PCHasTraits(pc, TRAIT_FACTORS | TRAIT_DIRECT))
    PetscCall(MatGetInfo(PCFactorPeekMatrix(pc), MAT_GLOBAL_SUM, &info));
  status->entries  = info.nz_used;
  status->separate = (PetscBool)(way == WAY_AFRESH || (way == WAY_COPY && status->direct) || (way == WAY_OPERATORS && !inner->outer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the inner KSP's own PC. */
static PetscErrorCode ReadOptions(const Inner *inner, Mat A, Mat P)
{
  const PC  pc = inner->model;
  PetscBool aij;
  DM        dm;

  PetscFunctionBegin;
  PetscCall(MatIsAIJ(P, &aij));
  PetscCall(PCGetDM(pc, &dm));
  /* A DM would make coarse operators without the other terms. */
  if (PCIsType(pc, PCMG) && aij && dm) PetscCall(PCMGSetGalerkin(pc, PC_MG_GALERKIN_BOTH));
  if (PCIsType(pc, PCMG) && aij && dm && A != P) PetscCall(PCSetUseAmat(pc, PETSC_FALSE));
  /* So that it can keep its interpolation. */
  if (inner->way == WAY_OPERATORS) PetscCall(PCGAMGSetUseSAEstEig(pc, PETSC_FALSE));
  /* Without operators a factorization makes no factor yet. */
  PetscCall(PCHasTraits(pc, TRAIT_FACTORS) ? PCSetOperators(pc, NULL, NULL) : PCSetOperators(pc, A, P));
  PetscCall(PCSetFromOptions(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerBeginPC(Inner *inner, PetscBool follow)
{
  const PC     model  = inner->model;
  const Family family = PreconditionerFamily(inner);
  const Origin old    = inner->origin;
  PetscBool    same, reuse;

  PetscFunctionBegin;
  PetscCall(PCIsChosen(model, &inner->chosen));
  PetscCall(PetscMemzero(&inner->origin, sizeof(Origin)));
  PetscCall(PCGetShiftSetUp(model, &inner->origin.setup, &inner->origin.ctx));
  PetscCall(ChooseWay(inner, follow));
  /* A shift that fails is a reason to report, and must not end the others. */
  if (inner->outer) PetscCall(PCSetErrorIfFailure(model, PETSC_FALSE));
  if (PCHasTraits(model, TRAIT_FACTORS)) {
    if (!inner->outer && !PCCountOptionReads(model)) PetscCall(ReadOptions(inner, inner->P, inner->P));
    if (inner->outer && inner->way != WAY_AS_IT_IS) PetscCall(FactorizationPassOver(model));
    PetscCall(PCFactorGetSettings(model, &inner->origin.factor));
  }
  inner->origin.model       = ((PetscObject)model)->id;
  inner->origin.optionreads = PCCountOptionReads(model);

  /* What an earlier solve has left holds if it is ours, has not failed, and is for these matrices or to be reused. */
  PetscCall(PetscMemcmp(&old, &inner->origin, sizeof(Origin), &same));
  PetscCall(PCGetReusePreconditioner(model, &reuse));
  if (!same || inner->way == WAY_AS_IT_IS) PetscCall(PCDestroy(&inner->made));
  const PetscBool ours = (PetscBool)(inner->pc == inner->made || (inner->pc == model && inner->way == WAY_OPERATORS && PCIsSetUp(model)));

  if (!ours || inner->failure || !(reuse || FamilyHasStamps(&family, inner->stamps))) inner->pc = NULL;
  if (!inner->pc) inner->judgedpc = 0;
  PetscCall(UpdateStatus(inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerGetMatrix(Inner *inner, const Point c[], Mat *S)
{
  Pencil *pencil = &inner->p;

  PetscFunctionBegin;
  if (!pencil->current || pencil->lumped || !FamilyHasStamps(&inner->family, pencil->stamps) || !CoefficientsAreEqual(inner->family.n, c, pencil->c)) {
    pencil = &inner->a;
    PetscCall(PencilSetUp(pencil, &inner->family, PCHasTraits(inner->model, TRAIT_NEST) ? PENCIL_NEST : 0));
    PetscCall(PencilSetCoefficients(pencil, c));
  }
  *S = pencil->S;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool InnerIsSymmetric(const Inner *inner)
{
  const Pencil *a = &inner->a, *p = &inner->p;

  if (p->symmetric && !p->lumped && FamilyHasStamps(&inner->family, p->stamps)) return PETSC_TRUE;
  return (PetscBool)(a->symmetric && FamilyHasStamps(&inner->family, a->stamps));
}

/* Puts in hand a new PC of ours with the prefix of like, and with this type unless that is NULL. */
static PetscErrorCode Make(Inner *inner, PC like, PCType type)
{
  PetscFunctionBegin;
  PetscCall(PCDestroy(&inner->made));
  PetscCall(PCCreateBeside(like, PetscObjectComm(inner->p.S ? (PetscObject)inner->p.S : (PetscObject)like), &inner->made));
  if (type) PetscCall(PCSetType(inner->made, type));
  inner->pc            = inner->made;
  inner->factorization = (Factorization){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By the user's callback, or else like the model. It must work without changing the system: Eisenstat's is SSOR, and deflation corrects. */
static PetscErrorCode MakeAfresh(Inner *inner, Mat A)
{
  const Point     sigma     = FamilyIsPencil(&inner->family) ? inner->h[1] : inner->sigma;
  const PetscBool eisenstat = PCIsType(inner->model, PCEISENSTAT);
  PetscReal       omega;

  PetscFunctionBegin;
  PetscCall(Make(inner, inner->model, NULL));
  PetscCall(PCSetOperators(inner->made, A, inner->p.S));
  if (inner->origin.setup) {
    PetscCallBack("PC callback for a shift", inner->origin.setup(inner->made, (PetscReal)creal(sigma), (PetscReal)cimag(sigma), inner->origin.ctx));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PCSetType(inner->made, eisenstat ? PCSOR : ((PetscObject)inner->model)->type_name));
  PetscCall(PCDeflationSetCorrectionFactor(inner->made, 1));
  if (eisenstat) PetscCall(PCEisenstatGetOmega(inner->model, &omega));
  PetscCall(eisenstat ? PCSORSetOmega(inner->made, omega) : PCSetFromOptions(inner->made));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GoWithout(Inner *inner)
{
  PetscFunctionBegin;
  PetscCall(Make(inner, inner->model, PCNONE));
  PetscCall(PCSetOperators(inner->made, inner->p.S ? inner->p.S : inner->P, inner->p.S ? inner->p.S : inner->P));
  PetscCall(PCTreeSetUp(inner->made, &inner->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Notes what the model is to get back. */
static PetscErrorCode Lend(Inner *inner)
{
  PetscFunctionBegin;
  if (inner->lent.P) PetscFunctionReturn(PETSC_SUCCESS);
  if (inner->way == WAY_OPERATORS) PetscCall(KSPSetPCAside(inner->outer, PETSC_FALSE));
  if (inner->way == WAY_OPERATORS) PetscCall(PCTreeMarkFactors(inner->model));
  PetscCall(PCGetOperators(inner->model, &inner->lent.A, &inner->lent.P));
  PetscCall(PetscObjectReference((PetscObject)inner->lent.A));
  PetscCall(PetscObjectReference((PetscObject)inner->lent.P));
  inner->lent.setup = PCIsSetUp(inner->model);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts in hand the PC that is to be set up for the operators A and p.S. */
static PetscErrorCode TakePC(Inner *inner, PetscBool isdefault, Mat A)
{
  const PC     model  = inner->model;
  const Family family = PreconditionerFamily(inner);
  PCType       type   = ((PetscObject)model)->type_name;
  MatNullSpace null;
  PC           own;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(inner->ksp, &own));
  /* PETSc's default for a symmetric A need not suit the sum. */
  if (!inner->chosen && PCIsType(model, PCICC) && !inner->p.symmetric) type = PCILU;
  inner->pc = inner->made;
  if (inner->way == WAY_AFRESH) PetscCall(MakeAfresh(inner, A));
  else if (inner->way == WAY_OPERATORS && !(inner->p.form & PENCIL_DOUBLED)) {
    inner->pc = model;
    if (inner->outer) PetscCall(Lend(inner));
  } else if (isdefault) {
    if (!inner->made) PetscCall(Make(inner, own, NULL));
  } else if (!inner->made || !PCIsType(inner->made, type)) {
    PetscCall(Make(inner, model, type));
    if (PCIsType(model, type)) PetscCall(PCFactorSetSettings(inner->made, &inner->origin.factor));
  }
  PetscCall(MatGetNullSpace(inner->p.S, &null));
  if (!isdefault) inner->factorization.note = NULL;
  /* The default depends on the matrices, and on whether the sum is singular. */
  const PetscBool changed = (PetscBool)(!FamilyHasStamps(&family, inner->stamps) || inner->factorization.singular != (null != NULL));

  if (isdefault && (changed || !PCIsSetUp(inner->pc)))
    PetscCall(FactorizationChoose(&inner->factorization, inner->pc, inner->p.S, inner->p.symmetric, (PetscBool)(inner->use > INNER_FOR_POLES)));
  /* Options are read once, and again by a default that may have a new type. */
  if (inner->pc == own && (!PCCountOptionReads(own) || (isdefault && !PCIsSetUp(own)))) PetscCall(ReadOptions(inner, A, inner->p.S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the pencil p for the coefficients h, in the form that the PC wants. That of a complex h is doubled, if it has entries. */
static PetscErrorCode SetPencil(Inner *inner, PetscBool isdefault)
{
  const Family    family  = PreconditionerFamily(inner);
  const PetscBool doubled = CoefficientsAreSplit(family.n, inner->h);
  int             form    = inner->origin.setup ? PENCIL_BLOCKS | PENCIL_NEST : PENCIL_OWN_COMM; /* deflation's coarse solver may be SuperLU_DIST */

  PetscFunctionBegin;
  if (inner->way != WAY_AFRESH) PetscCall(PCGetPencilForm(inner->model, isdefault, inner->P, &form));
  if (doubled != ((inner->p.form & PENCIL_DOUBLED) != 0)) PetscCall(PCDestroy(&inner->made));
  PetscCall(PencilSetUp(&inner->p, &family, doubled ? PENCIL_DOUBLED | (form & PENCIL_OWN_COMM) : form | PENCIL_LUMPED));
  PetscCall(PencilSetCoefficients(&inner->p, inner->h));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ways in which a PC gets the pencil as its matrix. */
static PetscErrorCode SetUpOnPencil(Inner *inner)
{
  const PetscInt n       = inner->family.n;
  const char    *package = FactorizationPackage(inner->model);
  PetscBool      isdefault, entries, diagonal, reuse;
  PetscErrorCode ierr;
  Mat            A;

  PetscFunctionBegin;
  /* A doubled matrix needs pivoting. It gets the user's package if that pivots. */
  isdefault = (PetscBool)(!inner->chosen && !inner->outer);
  if (CoefficientsAreSplit(n, inner->h))
    isdefault = (PetscBool)(!inner->chosen || !package[0] || !strcmp(package, MATSOLVERPETSC) || !strcmp(package, MATSOLVERCHOLMOD));
  PetscCall(SetPencil(inner, isdefault));
  if (inner->p.form & PENCIL_DOUBLED && !inner->p.assembled) {
    PetscCall(PRESBGetCoefficients(n, inner->pole, inner->h));
    PetscCall(SetUpOnPencil(inner));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (inner->outer && PCHasTraits(inner->model, TRAIT_ONE_PATTERN) && !inner->p.samepattern) inner->way = WAY_AFRESH;
  PetscCall(InnerGetMatrix(inner, inner->h, &A));
  /* The user's code may look for its own context in a shell. */
  PetscCall(MatCanAssemble(inner->family.mats[0], &entries));
  if (!entries && inner->outer && inner->way == WAY_OPERATORS && PCHasTraits(inner->model, TRAIT_USER_CODE)) A = inner->family.mats[0];
  /* Some packages hang or crash on NaN. And -each_pc_type jacobi, which also reaches the rescue and the comparison, must bear a shell. */
  PetscCall(MatHasOperation(inner->p.S, MATOP_GET_DIAGONAL, &diagonal));
  if (inner->pool && (!inner->p.finite || (!diagonal && !inner->outer && PCIsType(inner->model, PCJACOBI)))) {
    PetscCall(GoWithout(inner));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(TakePC(inner, isdefault, A));
  const PC pc = inner->pc;

  PetscCall(PCGetReusePreconditioner(pc, &reuse));
  PetscCall(PCSetReusePreconditioner(pc, PETSC_FALSE));
  if (PCHasTraits(pc, TRAIT_FACTORS) && !inner->lent.P && inner->way != WAY_AFRESH) {
    ierr = FactorizationSetUp(&inner->factorization, pc, pc == inner->made && !isdefault ? inner->model : NULL, A, inner->p.S, &inner->failure);
  } else {
    ierr = inner->way == WAY_AFRESH ? PETSC_SUCCESS : PCTreeSetOperators(pc, A, inner->p.S, (PetscBool)(inner->lent.P && inner->p.samepattern));
    if (!ierr) ierr = PCTreeSetUp(pc, &inner->failure);
  }
  PetscCall(PCSetReusePreconditioner(pc, reuse));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If the multigrid cannot be set up for A, or a smoother cannot follow, this changes the way and does no more. */
static PetscErrorCode BorrowLevels(Inner *inner)
{
  const Family family = PreconditionerFamily(inner);
  PetscBool    done, can = PETSC_FALSE;

  PetscFunctionBegin;
  if (!inner->outer && !PCCountOptionReads(inner->model)) PetscCall(ReadOptions(inner, inner->P, inner->P));
  if (!inner->outer) PetscCall(PCTreeSetOperators(inner->model, inner->P, inner->P, PETSC_FALSE));
  PetscCall(PCTrySetUp(inner->model, &done));
  if (done) {
    PetscCall(Lend(inner));
    PetscCall(LevelsBorrow(inner, &family, &can));
  }
  if (!can) inner->way = done ? WAY_AS_IT_IS : WAY_OPERATORS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the application has set up its PC for just the matrix of h. But its factors of a singular one do not pass over the zero pivots. */
static PetscErrorCode ModelServes(const Inner *inner, PetscBool *serves)
{
  MatNullSpace null;
  Mat          P;

  PetscFunctionBegin;
  *serves = PETSC_FALSE;
  if (!inner->outer || inner->way == WAY_AFRESH || inner->lent.P) PetscFunctionReturn(PETSC_SUCCESS);
  if (!PCIsUpToDate(inner->model) || !CoefficientsAreEqual(inner->family.n, inner->h, unshifted)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCGetOperators(inner->model, NULL, &P));
  PetscCall(MatGetNullSpace(P, &null));
  *serves = (PetscBool)(P == inner->P && !(null && inner->way == WAY_COPY && inner->status.direct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A PC for the coefficients h. */
static PetscErrorCode SetUp(Inner *inner)
{
  const PC     model  = inner->model;
  const Family family = PreconditionerFamily(inner);
  PetscBool    serves, reuse;

  PetscFunctionBegin;
  /* A failure may be left from another matrix, or even from another type. Only a PC that is reused cannot find it again. */
  PetscCall(PCGetReusePreconditioner(model, &reuse));
  const PetscBool reused = (PetscBool)(reuse && inner->way == WAY_AS_IT_IS && !PCIsType(model, PCNONE));

  if (inner->failure) PetscCall(PCDestroy(&inner->made));
  if (inner->way != WAY_COPY && inner->way != WAY_AFRESH && !reused) PetscCall(PCTreeClearFailure(model));
  PetscCall(ModelServes(inner, &serves));
  if (!serves && inner->way == WAY_LEVELS && !inner->lent.P) PetscCall(BorrowLevels(inner));
  if (inner->way == WAY_AS_IT_IS) PetscCall(PetscArraycpy(inner->h, unshifted, family.n));
  if (!serves && inner->way == WAY_LEVELS) PetscCall(LevelsSetCoefficients(inner, inner->h));
  if (serves || inner->way == WAY_AS_IT_IS || inner->way == WAY_LEVELS) {
    inner->pc = model;
    PetscCall(PCTreeSetUp(model, &inner->failure));
  } else PetscCall(SetUpOnPencil(inner));
  /* A shift for which PETSc's default fails goes without. */
  if (inner->failure && inner->outer && !inner->chosen && !PCHasTraits(model, TRAIT_DIRECT)) PetscCall(GoWithout(inner));
  FamilyGetStamps(&family, inner->stamps);
  inner->status.applied = PETSC_FALSE;
  inner->status.setups++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPSetShift(KSP ksp, Point sigma, const Point c[])
{
  Inner         *inner = InnerOf(ksp);
  const PetscInt n     = inner->family.n;
  Point          h[FAMILY_MAX];
  PetscBool      reuse, factor;

  PetscFunctionBegin;
  inner->sigma = sigma;
  PetscCall(c ? PetscArraymove(inner->pole, c, n) : FamilyCoefficients(&inner->family, sigma, inner->pole));
  PetscCall(PetscArraycpy(h, inner->pole, n));
  PetscCall(PCGetReusePreconditioner(inner->model, &reuse));
  /* A complex matrix is factored in its doubled form if the PC is a factorization that follows the true terms. Else PRESB serves. */
  if (CoefficientsAreSplit(n, h)) {
    PetscCall(FamilyCanAssemble(&inner->family, &factor));
    if (!inner->status.direct || reuse || inner->P != inner->family.mats[0] || inner->way == WAY_AS_IT_IS || inner->way == WAY_AFRESH) factor = PETSC_FALSE;
    if (!factor) PetscCall(PRESBGetCoefficients(n, inner->pole, h));
  }
  const PetscBool stays = (PetscBool)(inner->way == WAY_AS_IT_IS || (reuse && !inner->outer && !inner->failure));

  if (!inner->pc || !(stays || CoefficientsAreEqual(n, h, inner->h))) {
    PetscCall(PetscArraycpy(inner->h, h, n));
    const PetscErrorCode ierr = SetUp(inner);

    if (ierr) inner->pc = NULL;
    PetscCall(ierr);
    PetscCall(UpdateStatus(inner));
  }
  PetscCall(InnerKSPSetMatrix(ksp, inner->pole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPSetMatrix(KSP ksp, const Point c[])
{
  Inner        *inner  = InnerOf(ksp);
  const Family *family = &inner->family;
  MatNullSpace  null;
  Mat           S, P;

  PetscFunctionBegin;
  PetscCall(PetscArraymove(inner->c, c, family->n));
  inner->reason = inner->failure ? KSP_DIVERGED_PC_FAILED : KSP_CONVERGED_ITERATING;
  /* The PC may have other operators than we meant, from a callback or by reuse. */
  PetscCall(PCGetOperators(inner->pc, NULL, &P));
  const PetscBool fits =
      (PetscBool)(P == inner->p.S ? !inner->p.lumped : P == family->mats[0] && CoefficientsAreEqual(family->n, c, unshifted) && PCIsUpToDate(inner->pc));

  inner->status.exact = (PetscBool)(inner->status.direct && fits && CoefficientsAreEqual(family->n, c, inner->h) && FamilyHasStamps(family, inner->stamps));
  /* It reads one triangle only. */
  if (PCIsType(inner->pc, PCCHOLESKY) && !InnerIsSymmetric(inner)) inner->status.exact = PETSC_FALSE;

  /* A PC for a singular A says nothing of its null space. */
  inner->onnull = 0;
  PetscCall(MatGetNullSpace(inner->P, &null));
  if (inner->pool && null && !inner->status.none && CoefficientsAreEqual(family->n, inner->h, unshifted) && !CoefficientsAreEqual(family->n, c, unshifted)) {
    PetscCall(InnerGetMatrix(inner, c, &S));
    for (PetscInt k = 1; k < family->n; k++) inner->onnull += cabs(c[k]) * inner->a.onnull[k][0];
  }
  /* InnerKSPSolve() forms its matrix when it is called, since a pole may need none. */
  if (inner->pool) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InnerGetMatrix(inner, c, &S));
  PetscCall(KSPSetOperators(ksp, S, inner->p.S));
  PetscCall(InnerSetMethod(inner, inner->status.exact ? KSPPREONLY : inner->method));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerEndPC(Inner *inner)
{
  const PC  model = inner->model;
  PetscBool strict;

  PetscFunctionBegin;
  /* Only what is ours alone serves the next solve. */
  if (inner->failure || inner->way == WAY_AFRESH || (inner->pc == model && (inner->outer || inner->way != WAY_OPERATORS))) inner->pc = NULL;
  if (inner->way == WAY_AFRESH) PetscCall(PCDestroy(&inner->made));
  if (inner->lent.P) PetscCall(PCTreeClearFailure(model));
  PetscCall(LevelsReturn(inner));
  if (inner->lent.P && inner->way == WAY_OPERATORS) {
    /* PETSc may have chosen its type meanwhile. */
    if (!inner->chosen) PetscCall(ShiftKSPNoteDefaultType((PetscObject)model, ((PetscObject)model)->type_name));
    PetscCall(PCTreeSetOperators(model, inner->lent.A, inner->lent.P, inner->p.samepattern));
    PetscCall(PCTreeSettle(model, inner->lent.setup));
    PetscCall(KSPPutPCBack(inner->outer));
  }
  PetscCall(MatDestroy(&inner->lent.A));
  PetscCall(MatDestroy(&inner->lent.P));
  if (!inner->outer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetErrorIfNotConverged(inner->outer, &strict));
  PetscCall(PCSetErrorIfFailure(model, strict));
  inner->outer = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
