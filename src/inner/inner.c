/* An inner KSP: its life, its matrices and preconditioner, and single solves. */
#include <inner/innerimpl.h>
#include <petscdm.h>

#define INNER_KEY "ShiftKSPInner"

/* The shift structure holds only as well as the inner solves do. */
#define INNER_RTOL (PetscDefined(USE_REAL_SINGLE) ? 1e-6 : 1e-12)

static PetscErrorCode InnerReset(Inner *inner)
{
  PetscFunctionBegin;
  PetscCall(DoubledReset(&inner->doubled));
  PetscCall(ShiftedPCReset(&inner->shifted));
  PetscCall(PCDestroy(&inner->shell));
  inner->split = inner->factored = PETSC_FALSE;
  inner->reason                  = KSP_CONVERGED_ITERATING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InnerDestroy(ShiftKSPDestroyArgument argument)
{
  Inner *inner = (Inner *)ShiftKSPContextToDestroy(argument);

  PetscFunctionBegin;
  PetscCall(InnerReset(inner));
  PetscCall(PCDestroy(&inner->own));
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
  (*inner)->ksp    = ksp;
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

PetscErrorCode InnerKSPCreateForShifts(KSP outer, const char prefix[], InnerUse use, KSP *ksp)
{
  Inner *inner;

  PetscFunctionBegin;
  PetscCall(InnerKSPCreate((PetscObject)outer, prefix, ksp));
  PetscCall(InnerGet(*ksp, &inner));
  PetscCall(InnerSetUpSolver(inner, *ksp));
  inner->shifted.use = use;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutOwnPCBack(Inner *inner)
{
  PetscFunctionBegin;
  if (inner->own) PetscCall(KSPSetPC(inner->ksp, inner->own));
  PetscCall(PCDestroy(&inner->own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPReset(KSP ksp)
{
  Inner *inner;

  PetscFunctionBegin;
  if (!ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InnerKSPEnd(ksp));
  PetscCall(InnerGet(ksp, &inner));
  PetscCall(KSPReset(ksp));
  PetscCall(InnerReset(inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTakeTypeFromOptions(PC pc)
{
  const PetscObject object    = (PetscObject)pc;
  char              type[256] = "";
  const char       *ours;

  PetscFunctionBegin;
  PetscCall(ShiftKSPGetDefaultType(object, &ours));
  if (!ours) PetscCall(ShiftKSPNoteDefaultType(object, ""));
  if (!object->type_name) PetscCall(PetscOptionsGetString(object->options, object->prefix, "-pc_type", type, sizeof(type), NULL));
  if (type[0]) PetscCall(PCSetType(pc, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPGetTypedPC(KSP ksp, PC *pc)
{
  Inner *inner;

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  PetscCall(KSPGetPC(ksp, pc));
  if (inner->own) *pc = inner->own;
  PetscCall(PCTakeTypeFromOptions(*pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPSetReuse(KSP ksp, PetscBool reuse)
{
  Inner *inner;
  PC     pc;

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  PetscCall(InnerKSPGetTypedPC(ksp, &pc));
  /* Only a change is passed on, since the inner KSP has an option of its own. */
  if (reuse != inner->reuse) PetscCall(PCSetReusePreconditioner(pc, reuse));
  inner->reuse = reuse;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The PC reads its own options, when it has its type. */
static PetscErrorCode SetMethod(KSP ksp, KSPType type, PetscBool read)
{
  PetscBool chosen, same;

  PetscFunctionBegin;
  PetscCall(KSPIsChosen(ksp, &chosen));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, type, &same));
  if (!chosen && !same) {
    PetscCall(KSPSetType(ksp, type));
    PetscCall(ShiftKSPNoteDefaultType((PetscObject)ksp, type));
  } else if (!read && ((PetscObject)ksp)->type_name) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPSetSkipPCSetFromOptions(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSetSkipPCSetFromOptions(ksp, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerSetMethod(Inner *inner, KSPType type)
{
  return SetMethod(InnerSolver(inner), type, PETSC_FALSE);
}

PetscErrorCode InnerIsExact(Inner *inner, PetscBool *exact)
{
  const Point one = 1;

  PetscFunctionBegin;
  *exact = inner->factored ? CoefficientsAreEqual(inner->shifted.family.n, inner->c, inner->doubled.pole) : (PetscBool)!inner->split;
  if (*exact) PetscCall(ShiftedPCIsExact(InnerPC(inner), inner->factored ? &one : inner->c, exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetDefaultMethod(Inner *inner)
{
  PetscBool exact;

  PetscFunctionBegin;
  PetscCall(InnerIsExact(inner, &exact));
  PetscCall(InnerSetMethod(inner, exact ? KSPPREONLY : inner->method));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPSetDefaultMethod(KSP ksp, KSPType type)
{
  Inner *inner;

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  inner->method = type;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPSetDefaults(KSP ksp, Mat A, Mat P)
{
  PetscBool chosen, symmetric;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(InnerKSPGetTypedPC(ksp, &pc));
  PetscCall(PCIsChosen(pc, &chosen));
  PetscCall(MatIsFlaggedSymmetric(P, &symmetric));
  if (!chosen) PetscCall(PCSetDefaultFactorization(pc, P, symmetric));
  PetscCall(KSPIsChosen(ksp, &chosen));
  if (!chosen) PetscCall(KSPSetType(ksp, A == P && PCHasTraits(pc, TRAIT_DIRECT) ? KSPPREONLY : KSPGMRES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC shell, PetscBool transpose, Vec x, Vec y)
{
  Inner *inner;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &inner));
  PetscCall(ShiftedPCApply(&inner->shifted, transpose, 1, &x, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Inner(PC shell, Vec x, Vec y)
{
  return Apply(shell, PETSC_FALSE, x, y);
}

static PetscErrorCode PCApplyTranspose_Inner(PC shell, Vec x, Vec y)
{
  return Apply(shell, PETSC_TRUE, x, y);
}

PetscErrorCode InnerCreateShell(Inner *inner, PetscErrorCode (*apply)(PC, Vec, Vec), PetscErrorCode (*applytranspose)(PC, Vec, Vec), PC *shell)
{
  PetscFunctionBegin;
  PetscCall(PCCreate(PetscObjectComm((PetscObject)inner->ksp), shell));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*shell, (PetscObject)inner->ksp, 0));
  PetscCall(PCSetType(*shell, PCSHELL));
  PetscCall(PCShellSetName(*shell, "the preconditioner for the shift"));
  PetscCall(PCShellSetContext(*shell, inner));
  PetscCall(PCShellSetApply(*shell, apply));
  PetscCall(PCShellSetApplyTranspose(*shell, applytranspose));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP reaches the PC in hand through a shell, so that it changes neither that PC's operators nor its settings. */
static PetscErrorCode UseShell(Inner *inner)
{
  PetscFunctionBegin;
  if (inner->own) PetscFunctionReturn(PETSC_SUCCESS);
  if (!inner->shell) PetscCall(InnerCreateShell(inner, PCApply_Inner, PCApplyTranspose_Inner, &inner->shell));
  PetscCall(KSPGetPC(inner->ksp, &inner->own));
  PetscCall(PetscObjectReference((PetscObject)inner->own));
  PetscCall(PCReset(inner->shell));
  PetscCall(KSPSetPC(inner->ksp, inner->shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* parent is the application's PC, or NULL. outer is its KSP if it may be borrowed. */
static PetscErrorCode Begin(Inner *inner, PC parent, KSP outer, const Family *family, Mat P, InnerPCSource source)
{
  ShiftedPC      *shifted = &inner->shifted;
  PCShiftSetUpFn *setup   = NULL;
  PetscBool       chosen, reuse = PETSC_FALSE, entries;
  PC              own;
  DM              dm;

  PetscFunctionBegin;
  PetscCall(InnerKSPGetTypedPC(inner->ksp, &own));
  PetscCall(PCIsChosen(own, &chosen));
  PetscCall(parent ? PCGetDM(parent, &dm) : MatGetDM(P, &dm));
  if (dm) PetscCall(PCSetDM(own, dm));
  if (parent && shifted->use != INNER_FOR_RESCUE) {
    PetscCall(PCGetShiftSetUp(parent, &setup, NULL));
    PetscCall(PCGetReusePreconditioner(parent, &reuse));
    PetscCall(InnerKSPSetReuse(inner->ksp, reuse));
  }
  if (!inner->optionsread) PetscCall(SetMethod(inner->ksp, KSPPREONLY, PETSC_TRUE));
  inner->optionsread = PETSC_TRUE;

  const PetscBool borrow = (PetscBool)(!chosen && (setup || source != INNER_PC_DEFAULT));

  /* A factorization that is to solve a system has no use for an approximation. */
  PetscCall(MatCanAssemble(family->mats[0], &entries));
  shifted->family = *family;
  shifted->P      = outer && !chosen && !borrow && entries ? family->mats[0] : P;
  shifted->model  = borrow ? parent : own;
  shifted->outer  = borrow ? outer : NULL;
  inner->mass     = FamilyIsPencil(family) ? (family->mats[1] ? "M" : "I") : NULL;
  PetscCall(ShiftedPCBegin(shifted, (PetscBool)(source != INNER_PC_AS_IT_IS)));
  PetscCall(outer || borrow ? UseShell(inner) : PutOwnPCBack(inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPBegin(KSP ksp, KSP outer, const Family *family, Mat P, InnerPCSource source, VecPool *pool)
{
  Inner *inner;
  PC     parent;

  PetscFunctionBegin;
  PetscCall(InnerKSPEnd(ksp));
  PetscCall(InnerGet(ksp, &inner));
  PetscCall(KSPGetApplicationPC(outer, &parent));
  inner->pool           = pool;
  inner->reason         = KSP_CONVERGED_ITERATING;
  inner->shifted.setups = inner->shifted.applications = 0;
  PetscCall(PetscArrayzero(inner->gaveup, SYSTEM_KINDS));
  /* The next solve makes them like its solution, with any ghosts. */
  PetscCall(KSPDropWork(ksp));
  PetscCall(Begin(inner, parent, outer, family, P, source));
  PetscCall(DoubledBegin(inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPEnd(KSP ksp)
{
  Inner *inner;

  PetscFunctionBegin;
  if (!ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InnerGet(ksp, &inner));
  PetscCall(PutOwnPCBack(inner));
  if (!inner->pool) PetscFunctionReturn(PETSC_SUCCESS);
  inner->pool     = NULL;
  inner->progress = NULL;
  PetscCall(ShiftedPCEnd(&inner->doubled.factors));
  PetscCall(ShiftedPCEnd(&inner->shifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPSetFamily(KSP ksp, PC outer, const Family *family, Mat P)
{
  Inner *inner;

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  PetscCall(Begin(inner, outer, NULL, family, P, INNER_PC_DEFAULT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPSetMatrix(KSP ksp, const Point c[])
{
  Inner *inner;
  Mat    S;

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  const PetscInt n = inner->shifted.family.n;

  for (PetscInt k = 0; k < n; k++) inner->c[k] = c[k];
  inner->split  = (PetscBool)(inner->factored || CoefficientsAreSplit(n, c));
  inner->reason = InnerPC(inner)->failure ? KSP_DIVERGED_PC_FAILED : KSP_CONVERGED_ITERATING;
  if (inner->pool && !inner->factored) PetscCall(ShiftedPCFitNullSpace(&inner->shifted, c, inner->pool));
  /* InnerKSPSolve() forms its matrix when it is called, since a pole may need none. */
  if (!inner->pool) {
    PetscCall(ShiftedPCGetMatrix(&inner->shifted, c, &S));
    PetscCall(KSPSetOperators(ksp, S, inner->own ? S : inner->shifted.p.S));
    PetscCall(SetDefaultMethod(inner));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPSetShift(KSP ksp, Point sigma, const Point c[])
{
  Inner *inner;
  Point  own[FAMILY_MAX];

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  const Family *family = &inner->shifted.family;

  if (!c) PetscCall(FamilyCoefficients(family, sigma, own));
  if (!c) c = own;
  inner->sigma    = sigma;
  inner->factored = PETSC_FALSE;
  for (PetscInt k = 0; k < family->n; k++) inner->pole[k] = c[k];
  PetscCall(CoefficientsAreSplit(family->n, c) ? DoubledSetPole(inner, sigma, c) : ShiftedPCSetPole(&inner->shifted, sigma, c));
  PetscCall(InnerKSPSetMatrix(ksp, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPSetUp(KSP ksp, Mat A, Mat P)
{
  const Family family = {.n = 1, .mats = {A}};

  PetscFunctionBegin;
  PetscCall(InnerKSPSetFamily(ksp, NULL, &family, P));
  PetscCall(InnerKSPSetShift(ksp, 0, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPGetStatus(KSP ksp, InnerStatus *status)
{
  Inner *inner;

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  const ShiftedPC *shifted = &inner->shifted, *factors = &inner->doubled.factors;

  *status = (InnerStatus){.fixed        = (PetscBool)(shifted->way == WAY_AS_IT_IS),
                          .separate     = (PetscBool)(shifted->way == WAY_COPY || shifted->way == WAY_AFRESH || !shifted->outer),
                          .multigrid    = (PetscBool)(PCHasTraits(shifted->model, TRAIT_MULTIGRID) || PCIsType(shifted->model, PCHYPRE)),
                          .pole         = InnerPC(inner)->held ? inner->pole : NULL,
                          .failed       = (PetscBool)(InnerPC(inner)->held && InnerPC(inner)->failure),
                          .applied      = (PetscBool)!InnerPC(inner)->untried,
                          .setups       = shifted->setups + factors->setups,
                          .applications = shifted->applications + factors->applications};
  if (shifted->way == WAY_LEVELS) status->separate = PETSC_FALSE;
  if (status->fixed && status->pole) status->pole = shifted->pole;
  PetscCall(ShiftedPCIsNone(shifted, &status->none));
  PetscCall(ShiftedPCIsDirect(shifted, &status->direct));
  if (status->pole) PetscCall(InnerIsExact(inner, &status->exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPApplyPC(KSP ksp, PetscBool transpose, PetscInt n, const Vec r[], const SplitVec z[])
{
  Inner         *inner;
  Vec           *parts;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  if (CoefficientsAreSplit(inner->shifted.family.n, inner->pole) && z[0].im) {
    PetscCall(DoubledApplyPC(inner, transpose, n, r, z));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1(n, &parts));
  for (PetscInt k = 0; k < n; k++) parts[k] = z[k].re;
  ierr = ShiftedPCApply(&inner->shifted, transpose, n, r, parts);
  PetscCall(PetscFree(parts));
  PetscCall(ierr);
  for (PetscInt k = 0; k < n; k++)
    if (z[k].im) PetscCall(VecZeroEntries(z[k].im));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPHasFailed(KSP ksp, PetscBool *failed)
{
  Inner *inner = NULL;

  PetscFunctionBegin;
  if (ksp) PetscCall(InnerGet(ksp, &inner));
  *failed = (PetscBool)(inner && (inner->reason == KSP_DIVERGED_PC_FAILED || inner->reason == KSP_DIVERGED_NANORINF));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An error skips what KSPSolve() does last, and may leave b and the work vectors locked. */
static PetscErrorCode Recover(KSP ksp, PETSC_UNUSED Vec b, PetscInt locks)
{
  PetscInt now = 0;
  PC       pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCTreeCloseSolves(pc));
  PetscCall(KSPDropWork(ksp));
  PetscCall(VecLockGet(b, &now));
  for (; now > locks; now--) PetscCall(VecLockReadPop(b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* KSPPREONLY takes no norm, so it reports a block that has failed on that block's rank alone. */
static PetscErrorCode AgreeOnReason(Inner *inner, KSP ksp, PC pc)
{
  int       reason = inner->reason;
  PetscBool preonly;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &preonly));
  if (!preonly || PCHasTraits(pc, TRAIT_FACTORS)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &reason, 1, MPI_INT, MPI_MIN, PetscObjectComm((PetscObject)ksp)));
  inner->reason = (KSPConvergedReason)reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerRun(Inner *inner, PetscBool transpose, Vec b, Vec x)
{
  const KSP      ksp     = InnerSolver(inner);
  ShiftedPC     *shifted = InnerPC(inner);
  PetscInt       locks   = 0;
  PetscBool      strict;
  PetscErrorCode ierr;
  PC             pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  if (!shifted->failure) {
    /* Many a preconditioner has no transpose. */
    if (transpose && !inner->split && ShiftedPCIsSymmetric(shifted)) transpose = PETSC_FALSE;
    if (pc != shifted->pc) PetscCall(PCSetFailedReason(pc, PC_NOERROR));
    PetscCall(VecLockGet(b, &locks));
    ierr = (transpose ? KSPSolveTranspose : KSPSolve)(ksp, b, x);
    PetscCall(KSPDropRhsAndSolution(ksp));
    if (ierr) PetscCall(Recover(ksp, b, locks));
    PetscCall(ierr);
    PetscCall(KSPGetConvergedReason(ksp, &inner->reason));
    if (pc == shifted->pc) PetscCall(AgreeOnReason(inner, ksp, pc));
    const PetscBool broken = (PetscBool)(inner->reason == KSP_DIVERGED_PC_FAILED || inner->reason == KSP_DIVERGED_NANORINF);

    if (broken) PetscCall(VecFlag(x, 1));
    if (broken || shifted->untried) PetscCall(ShiftedPCCheck(shifted, b, x));
  }
  if (!shifted->failure) PetscFunctionReturn(PETSC_SUCCESS);
  inner->reason = KSP_DIVERGED_PC_FAILED;
  PetscCall(PCSetFailedReason(pc, shifted->failure));
  PetscCall(VecFlag(x, 1));
  PetscCall(KSPGetErrorIfNotConverged(ksp, &strict));
  PetscCheck(!strict, PetscObjectComm((PetscObject)ksp), PETSC_ERR_NOT_CONVERGED, "The preconditioner of an inner solve has failed due to %s",
             PCFailedReasons[shifted->failure]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPApply(void *ctx, PetscBool transpose, Vec x, Vec y)
{
  Inner *inner;

  PetscFunctionBegin;
  PetscCall(InnerGet((KSP)ctx, &inner));
  PetscCall(InnerRun(inner, transpose, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
