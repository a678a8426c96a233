/* An inner KSP: its operators, defaults and solves. */
#include <inner/innerimpl.h>
#include <vec/vectors.h>
#include <sys/wide.h>

#define INNER_KEY "ShiftKSP_Inner"

/* The shift structure holds only as well as the inner solves do. */
#define INNER_RTOL (PetscDefined(USE_REAL_SINGLE) ? 1e-6 : 1e-12)

static PetscErrorCode InnerReset(Inner *inner)
{
  PetscFunctionBegin;
  PetscCall(LoanReset(&inner->loan));
  PetscCall(PencilReset(&inner->A));
  PetscCall(PencilReset(&inner->P));
  PetscCall(MatDestroy(&inner->lumped));
  inner->built   = MatGetStamp(NULL);
  inner->failure = PC_NOERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InnerDestroy(ShiftKSPDestroyArgument argument)
{
  Inner *inner = (Inner *)ShiftKSPContextToDestroy(argument);

  PetscFunctionBegin;
  PetscCall(InnerReset(inner));
  PetscCall(PetscFree(inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerGet(KSP ksp, Inner **inner)
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)ksp, INNER_KEY, (PetscObject *)&container));
  if (container) {
    PetscCall(PetscContainerGetPointer(container, (void **)inner));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscNew(inner));
  (*inner)->method = KSPGMRES;
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, *inner));
  PetscCall(PetscContainerSetCtxDestroy(container, InnerDestroy));
  PetscCall(PetscObjectCompose((PetscObject)ksp, INNER_KEY, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPCreate(PetscObject owner, const char prefix[], KSP *ksp)
{
  PetscFunctionBegin;
  PetscCall(KSPCreate(owner->comm, ksp));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*ksp, owner, 1));
  PetscCall(PetscObjectSetOptions((PetscObject)*ksp, owner->options));
  PetscCall(KSPSetOptionsPrefix(*ksp, owner->prefix));
  PetscCall(KSPAppendOptionsPrefix(*ksp, prefix));
  PetscCall(KSPSetTolerances(*ksp, INNER_RTOL, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPReset(KSP ksp)
{
  Inner *inner;

  PetscFunctionBegin;
  if (!ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InnerKSPReturnPC(ksp));
  PetscCall(InnerGet(ksp, &inner));
  PetscCall(KSPReset(ksp));
  PetscCall(InnerReset(inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPDropWork(KSP ksp)
{
  PetscFunctionBegin;
  PetscTryTypeMethod(ksp, reset);
  PetscCall(VecDestroyVecs(ksp->nwork, &ksp->work));
  ksp->nwork      = 0;
  ksp->setupstage = KSP_SETUP_NEW;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPSetFewSolves(KSP ksp)
{
  Inner *inner;

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  inner->once = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPSetReuse(KSP ksp, PetscBool reuse)
{
  Inner *inner;

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  /* Only a change is passed on, since the inner KSP has an option of its own. */
  if (reuse != inner->reuse) PetscCall(KSPSetReusePreconditioner(ksp, reuse));
  inner->reuse = reuse;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCIsDirect(PC pc, PetscBool *direct)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, direct, PCLU, PCCHOLESKY, PCREDUNDANT, PCSVD, PCQR, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPGetWorkingPC(KSP ksp, PC *pc)
{
  Inner *inner;

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  if (inner->loan.pc) *pc = inner->loan.pc;
  else PetscCall(KSPGetPC(ksp, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the user has left the type of a KSP or PC to us. ours is the one that we gave it, if any. */
static PetscErrorCode TypeIsOpen(PetscObject object, const char option[], const char *ours, PetscBool *open)
{
  PetscBool named;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(object->options, object->prefix, option, &named));
  PetscCall(PetscStrcmp(object->type_name, ours, open));
  *open = (PetscBool)(!named && (*open || !object->type_name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPGetTypedPC(KSP ksp, PC *pc)
{
  char      type[256] = "";
  PetscBool named;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, pc));
  if (((PetscObject)*pc)->type_name) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsGetString(((PetscObject)*pc)->options, ((PetscObject)*pc)->prefix, "-pc_type", type, sizeof(type), &named));
  if (named) PetscCall(PCSetType(*pc, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the default PC for P, if the type is open. *changed tells whether its options must be read again. */
static PetscErrorCode ChoosePC(Inner *inner, PC pc, Mat P, PetscBool *changed)
{
  const PetscObject object = (PetscObject)pc;
  Factorization     chosen;
  PetscBool         open, named, same[2];

  PetscFunctionBegin;
  PetscCall(TypeIsOpen(object, "-pc_type", inner->pctype, &open));
  if (!open) inner->factorization = (Factorization){0};
  if (!open) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall((inner->once ? FactorizationChooseForFewSolves : FactorizationChoose)(P, &chosen));
  PetscCall(PetscOptionsHasName(object->options, object->prefix, "-pc_factor_mat_solver_type", &named));
  if (named && chosen.package) chosen = (Factorization){.type = PCLU};
  PetscCall(PetscStrcmp(chosen.type, object->type_name, &same[0]));
  PetscCall(PetscStrcmp(chosen.package, inner->factorization.package, &same[1]));
  inner->factorization = chosen;
  inner->pctype        = chosen.type;
  if (same[0] && same[1]) PetscFunctionReturn(PETSC_SUCCESS);
  /* A factorization cannot change its package, so it is made anew. */
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(FactorizationConfigure(&chosen, pc));
  *changed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPHasOwnPC(KSP ksp, PetscBool *own)
{
  Inner    *inner;
  PC        pc;
  PetscBool open;

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(TypeIsOpen((PetscObject)pc, "-pc_type", inner->pctype, &open));
  *own = (PetscBool)!open;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPHasOwnMethod(KSP ksp, PetscBool *own)
{
  Inner    *inner;
  PetscBool open;

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  PetscCall(TypeIsOpen((PetscObject)ksp, "-ksp_type", inner->ksptype, &open));
  *own = (PetscBool)!open;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPIsExact(KSP ksp, PetscBool *exact)
{
  Inner    *inner;
  PC        pc;
  PetscBool half; /* it reads one triangle only */

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  PetscCall(InnerKSPGetWorkingPC(ksp, &pc));
  PetscCall(PCIsDirect(pc, exact));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, &half));
  if (!inner->exact || (half && inner->A.a && !inner->A.symmetric)) *exact = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseMethod(KSP ksp, Inner *inner, PetscBool *changed)
{
  KSPType   type;
  PetscBool own = PETSC_FALSE, exact, same;

  PetscFunctionBegin;
  PetscCall(InnerKSPHasOwnMethod(ksp, &own));
  if (own) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InnerKSPIsExact(ksp, &exact));
  type = exact ? KSPPREONLY : inner->method;
  PetscCall(PetscStrcmp(type, ((PetscObject)ksp)->type_name, &same));
  inner->ksptype = type;
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPSetType(ksp, type));
  *changed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads the options of a new method, and leaves the PC as it is. */
static PetscErrorCode ReadMethodOptions(KSP ksp)
{
  const PetscBool skip = ksp->skippcsetfromoptions;

  PetscFunctionBegin;
  PetscCall(KSPSetSkipPCSetFromOptions(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSetSkipPCSetFromOptions(ksp, skip));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPSetDefaultMethod(KSP ksp, KSPType type)
{
  Inner    *inner;
  PetscBool changed = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  inner->method = type;
  if (inner->ksptype) PetscCall(ChooseMethod(ksp, inner, &changed));
  if (changed) PetscCall(ReadMethodOptions(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPSetDefaults(KSP ksp, Mat A, Mat P)
{
  Inner    *inner;
  PC        pc;
  PetscBool changed;

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  PetscCall(InnerKSPGetTypedPC(ksp, &pc));
  PetscCall(ChoosePC(inner, pc, P, &changed));
  inner->exact = (PetscBool)(A == P);
  PetscCall(ChooseMethod(ksp, inner, &changed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DM would make coarse operators without the shift, so they are Galerkin products unless an option says otherwise. */
static PetscErrorCode PrepareMultigrid(PC pc, Mat A, Mat P)
{
  PetscBool mg, aij;

  PetscFunctionBegin;
  /* GAMG would keep the eigenvalue bounds of the first shift. */
  if (!pc->setfromoptionscalled) PetscCall(PCGAMGSetUseSAEstEig(pc, PETSC_FALSE));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCMG, &mg));
  PetscCall(MatIsAIJ(P, &aij));
  if (!mg || !aij || !pc->dm || pc->setfromoptionscalled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCMGSetGalerkin(pc, PC_MG_GALERKIN_BOTH));
  if (A != P) PetscCall(PCSetUseAmat(pc, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSetUpEverywhere(PC pc)
{
  int failed;

  PetscFunctionBegin;
  /* Not every type takes back an earlier failure, and some factorizations recover only from a new analysis. */
  if (pc->failedreason) {
    pc->matstate        = -1;
    pc->matnonzerostate = -1;
    PetscCall(PCSetFailedReason(pc, PC_NOERROR));
  }
  PetscCall(PCSetUp(pc));
  PetscCall(PCSetUpOnBlocks(pc));
  failed = pc->failedreason == PC_SETUP_ERROR ? PC_SUBPC_ERROR : (int)pc->failedreason;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)pc)));
  PetscCall(PCSetFailedReason(pc, (PCFailedReason)failed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the preconditioner in hand is to serve although the matrix has changed. One that failed is not. */
static PetscBool IsKept(const Inner *inner, PC pc)
{
  return (PetscBool)(pc->reusepreconditioner && pc->setupcalled && !inner->failure);
}

/* The KSP itself is set up by its first solve, so that its work vectors are like the solution. */
static PetscErrorCode SetUpPC(KSP ksp, Inner *inner, Mat A, Mat P, PetscBool renewed)
{
  PC           pc, working;
  PetscBool    mg, reuse, newpc = (PetscBool)!ksp->setfromoptionscalled, newmethod = PETSC_FALSE;
  MatNullSpace null;

  PetscFunctionBegin;
  PetscCall(InnerKSPGetTypedPC(ksp, &pc));
  PetscCall(InnerKSPGetWorkingPC(ksp, &working));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCMG, &mg));
  const PetscBool kept    = IsKept(inner, working);
  const PetscBool current = (PetscBool)(pc->setupcalled && MatHasStamp(P, inner->built));

  /* PCMG holds on to the matrix that it was first set up with. */
  if (mg && pc->dm && pc->setupcalled && P != pc->pmat && !kept) PetscCall(PCReset(pc));
  PetscCall(KSPSetOperators(ksp, A, P));
  PetscCall(MatGetNullSpace(P, &null));
  if (!pc->setupcalled || inner->singular != (null != NULL)) renewed = PETSC_TRUE;
  inner->singular = (PetscBool)(null != NULL);
  if (renewed && !inner->loan.pc && !kept) PetscCall(ChoosePC(inner, pc, P, &newpc));
  inner->exact = (PetscBool)(A == P && (current || !kept) && inner->loan.kind != LOAN_AS_IT_IS);
  PetscCall(ChooseMethod(ksp, inner, &newmethod));
  PetscCall(PrepareMultigrid(pc, A, P));
  if (newpc) PetscCall(KSPSetFromOptions(ksp));
  else if (newmethod) PetscCall(ReadMethodOptions(ksp));
  if (current && pc->setupcalled) PetscFunctionReturn(PETSC_SUCCESS);
  if (kept && !inner->loan.pc) PetscFunctionReturn(PETSC_SUCCESS);

  reuse = pc->reusepreconditioner;
  PetscCall(PCSetReusePreconditioner(pc, PETSC_FALSE));
  PetscCall(PCSetErrorIfFailure(pc, ksp->errorifnotconverged));
  PetscCall(FactorizationSetUp(inner, pc));
  PetscCall(PCSetReusePreconditioner(pc, reuse));
  if (!kept) inner->built = MatGetStamp(P);
  inner->untried = PETSC_TRUE;
  ksp->reason    = inner->failure ? KSP_DIVERGED_PC_FAILED : KSP_CONVERGED_ITERATING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCWantsFields(PC pc, PetscBool *fields)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, fields, PCFIELDSPLIT, PCJACOBI, PCSHELL, "python", ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WantsFields(KSP ksp, const Inner *inner, PetscBool *fields)
{
  PC pc = inner->loan.pc;

  PetscFunctionBegin;
  if (!pc) PetscCall(InnerKSPGetTypedPC(ksp, &pc));
  PetscCall(PCWantsFields(pc, fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mass matrix for the preconditioner. If P has entries and M has none, a diagonal stands in. */
static PetscErrorCode GetPreconditionerMass(Inner *inner, Mat P, Mat M, Mat *mass)
{
  PetscBool entries[2] = {PETSC_TRUE, PETSC_TRUE};
  Vec       diagonal;

  PetscFunctionBegin;
  *mass = M;
  if (M) PetscCall(MatCanAssemble(P, &entries[0]));
  if (M) PetscCall(MatCanAssemble(M, &entries[1]));
  if (!entries[0] || entries[1]) PetscFunctionReturn(PETSC_SUCCESS);
  if (!inner->lumped || !MatHasStamp(M, inner->lumpedfrom)) {
    PetscCall(MatCreateVecs(M, &diagonal, NULL));
    PetscCall(MatGetLumpedDiagonal(M, diagonal));
    PetscCall(MatDestroy(&inner->lumped));
    PetscCall(MatCreateAIJFromDiagonal(diagonal, &inner->lumped));
    PetscCall(VecDestroy(&diagonal));
    inner->lumpedfrom = MatGetStamp(M);
  }
  *mass = inner->lumped;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InheritDM(KSP ksp, DM dm)
{
  PetscFunctionBegin;
  if (!dm || dm == ksp->dm) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPSetDM(ksp, dm));
  ksp->dmActive = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPSetPencil(KSP ksp, PC outer, Mat M, PetscScalar sigma)
{
  Inner    *inner;
  Mat       A = outer->mat, P = outer->pmat, mass;
  PetscBool fields, renewed;

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  if (outer == inner->loan.pc) {
    A = inner->loan.A;
    P = inner->loan.P;
  }
  PetscCall(InheritDM(ksp, outer->dm));
  PetscCall(WantsFields(ksp, inner, &fields));
  PetscCall(GetPreconditionerMass(inner, P, M, &mass));
  PetscCall(PencilSetUp(&inner->A, A, M, fields));
  if (P != A || mass != M) PetscCall(PencilSetUp(&inner->P, P, mass, fields));
  else PetscCall(PencilReset(&inner->P));
  Pencil *const pencil = inner->P.S ? &inner->P : &inner->A;

  renewed = (PetscBool)!pencil->current;
  PetscCall(PencilSetShift(&inner->A, sigma));
  PetscCall(PencilSetShift(pencil, sigma));
  inner->shifted = PETSC_TRUE;
  inner->mass    = (PetscBool)(M != NULL);
  inner->sigma   = sigma;
  if (inner->loan.pc) PetscCall(LoanSetShift(&inner->loan, inner->A.S, pencil->S, M, sigma));
  PetscCall(SetUpPC(ksp, inner, inner->A.S, pencil->S, renewed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPSetUp(KSP ksp, Mat A, Mat P)
{
  Inner    *inner;
  DM        dm;
  Mat       entries = P;
  PetscBool aij, can, fields;

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  PetscCall(MatGetDM(P, &dm));
  PetscCall(InheritDM(ksp, dm));
  PetscCall(WantsFields(ksp, inner, &fields));
  PetscCall(MatIsAIJ(P, &aij));
  PetscCall(MatCanAssemble(P, &can));
  if (can && !aij && !fields) {
    PetscCall(PencilSetUp(&inner->P, P, NULL, PETSC_FALSE));
    PetscCall(PencilSetShift(&inner->P, 0));
    entries = inner->P.S;
  } else PetscCall(PencilReset(&inner->P));
  PetscCall(SetUpPC(ksp, inner, A == P ? entries : A, entries, (PetscBool)!MatHasStamp(entries, inner->built)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPSetDoubled(KSP ksp, Mat Z, Point sigma, PetscBool mass)
{
  Inner *inner;

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  inner->shifted = PETSC_TRUE;
  inner->mass    = mass;
  inner->sigma   = sigma;
  PetscCall(InnerKSPSetUp(ksp, Z, Z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Running out of iterations only makes a solve inexact, and verification will judge that. */
PetscErrorCode InnerKSPHasFailed(KSP ksp, PetscBool *failed)
{
  PetscFunctionBegin;
  *failed = (PetscBool)(ksp && (ksp->reason == KSP_DIVERGED_PC_FAILED || ksp->reason == KSP_DIVERGED_NANORINF));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* UMFPACK keeps quiet about a zero pivot, and divides by it. So the first solve with new factors is looked at. */
static PetscErrorCode CheckFactors(KSP ksp, Inner *inner, Vec x, Vec y)
{
  PC        pc;
  PetscBool direct;
  PetscReal norm;

  PetscFunctionBegin;
  inner->untried = PETSC_FALSE;
  PetscCall(InnerKSPGetWorkingPC(ksp, &pc));
  PetscCall(PCIsDirect(pc, &direct));
  if (!direct) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(y, NORM_1, &norm));
  if (isfinite(norm) && ksp->reason != KSP_DIVERGED_NANORINF) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(x, NORM_1, &norm));
  if (!isfinite(norm)) PetscFunctionReturn(PETSC_SUCCESS);
  inner->failure = PC_FACTOR_NUMERIC_ZEROPIVOT;
  ksp->reason    = KSP_DIVERGED_PC_FAILED;
  PetscCall(PCSetFailedReason(ksp->pc, inner->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPApply(void *ctx, PetscBool transpose, Vec x, Vec y)
{
  const KSP ksp = (KSP)ctx;
  Inner    *inner;
  PetscBool symmetric, failed;

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  if (inner->failure && !ksp->errorifnotconverged) {
    ksp->its    = 0;
    ksp->reason = KSP_DIVERGED_PC_FAILED;
  } else {
    /* Many a preconditioner has no transpose. */
    PetscCall(MatIsFlaggedSymmetric(ksp->pc->mat, &symmetric));
    PetscCall((transpose && !symmetric ? KSPSolveTranspose : KSPSolve)(ksp, x, y));
    PetscCall(VecDestroy(&ksp->vec_rhs));
    PetscCall(VecDestroy(&ksp->vec_sol));
    if (inner->untried) PetscCall(CheckFactors(ksp, inner, x, y));
  }
  PetscCall(InnerKSPHasFailed(ksp, &failed));
  PetscCall(VecFlag(y, failed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPTryFactors(KSP ksp, Vec model, PetscBool *failed)
{
  Inner    *inner;
  PetscBool exact;

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  PetscCall(InnerKSPIsExact(ksp, &exact));
  if (exact && inner->untried) {
    Vec x, y;

    PetscCall(VecDuplicate(model, &x));
    PetscCall(VecDuplicate(model, &y));
    PetscCall(VecSetNoise(x, 0));
    PetscCall(InnerKSPApply(ksp, PETSC_FALSE, x, y));
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&y));
  }
  PetscCall(InnerKSPHasFailed(ksp, failed));
  PetscFunctionReturn(PETSC_SUCCESS);
}
