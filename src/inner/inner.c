/* The life of an inner KSP: where its preconditioner and its method come from, and the beginning and end of an outer solve. */
#include <inner/innerimpl.h>
#include <petscdm.h>

#define INNER_KEY "ShiftKSPInner"

/* The shift structure holds only as well as the inner solves do. */
#define INNER_RTOL (PetscDefined(USE_REAL_SINGLE) ? 1e-6 : 1e-12)

static PetscErrorCode Reset(Inner *inner)
{
  PetscFunctionBegin;
  PetscCall(PCDestroy(&inner->made));
  PetscCall(LevelsReset(inner));
  PetscCall(PencilReset(&inner->a));
  PetscCall(PencilReset(&inner->p));
  *inner = (Inner){.ksp = inner->ksp, .shell = inner->shell, .use = inner->use, .method = inner->method, .reuse = inner->reuse};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(ShiftKSPDestroyArgument argument)
{
  Inner *inner = (Inner *)ShiftKSPContextToDestroy(argument);

  PetscFunctionBegin;
  PetscCall(PCDestroy(&inner->shell));
  PetscCall(MatDestroy(&inner->T));
  PetscCall(VecPoolReset(&inner->doubled));
  PetscCall(Reset(inner));
  PetscCall(PetscFree(inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Inner *InnerOf(KSP ksp)
{
  Inner *inner;

  PetscCallAbort(PETSC_COMM_SELF, ShiftKSPQueryAllocated((PetscObject)ksp, INNER_KEY, &inner));
  return inner;
}

PetscErrorCode InnerKSPCreate(PetscObject owner, const char prefix[], KSP *ksp)
{
  PetscContainer container;
  Inner         *inner;

  PetscFunctionBegin;
  PetscCall(KSPCreate(owner->comm, ksp));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*ksp, owner, 1));
  PetscCall(PetscObjectSetOptions((PetscObject)*ksp, owner->options));
  PetscCall(KSPSetOptionsPrefix(*ksp, owner->prefix));
  PetscCall(KSPAppendOptionsPrefix(*ksp, prefix));
  PetscCall(KSPSetTolerances(*ksp, INNER_RTOL, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(PetscNew(&inner));
  *inner = (Inner){.ksp = *ksp, .method = KSPGMRES};
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, inner));
  PetscCall(PetscContainerSetCtxDestroy(container, Destroy));
  PetscCall(PetscObjectCompose((PetscObject)*ksp, INNER_KEY, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPReset(KSP ksp)
{
  PetscFunctionBegin;
  if (!ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InnerKSPEnd(ksp));
  PetscCall(KSPReset(ksp));
  PetscCall(Reset(InnerOf(ksp)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPGetTypedPC(KSP ksp, PC *pc)
{
  const PetscObject object    = (PetscObject)ksp;
  char              type[256] = "";
  const char       *ours;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, pc));
  /* PETSc never chooses its type, so any that we did not note is the user's. */
  PetscCall(ShiftKSPGetDefaultType((PetscObject)*pc, &ours));
  if (!ours) PetscCall(ShiftKSPNoteDefaultType((PetscObject)*pc, ""));
  if (!((PetscObject)*pc)->type_name) PetscCall(PetscOptionsGetString(object->options, object->prefix, "-pc_type", type, sizeof(type), NULL));
  if (type[0]) PetscCall(PCSetType(*pc, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPSetReuse(KSP ksp, PetscBool reuse)
{
  Inner *inner = InnerOf(ksp);
  PC     pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  /* Only a change is passed on, since the inner KSP has an option of its own. */
  if (reuse != inner->reuse) PetscCall(PCSetReusePreconditioner(pc, reuse));
  inner->reuse = reuse;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPSetDefaultMethod(KSP ksp, KSPType type)
{
  InnerOf(ksp)->method = type;
  return PETSC_SUCCESS;
}

PetscErrorCode InnerSetMethod(Inner *inner, KSPType type)
{
  const KSP   ksp = inner->ksp;
  const char *ours;
  PetscBool   chosen;

  PetscFunctionBegin;
  PetscCall(KSPIsChosen(ksp, &chosen));
  PetscCall(ShiftKSPGetDefaultType((PetscObject)ksp, &ours));
  if (ours && (chosen ? ((PetscObject)ksp)->type_name != NULL : !strcmp(ours, type))) PetscFunctionReturn(PETSC_SUCCESS);
  if (!chosen) PetscCall(KSPSetType(ksp, type));
  PetscCall(ShiftKSPNoteDefaultType((PetscObject)ksp, chosen ? "" : type));
  /* The PC reads its own, when it has its type. */
  PetscCall(KSPSetSkipPCSetFromOptions(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSetSkipPCSetFromOptions(ksp, PETSC_FALSE));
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

/* parent is the application's PC, or NULL. outer is its KSP if it may be borrowed. */
static PetscErrorCode Begin(Inner *inner, PC parent, KSP outer, const Family *family, Mat P, InnerPCSource source)
{
  PCShiftSetUpFn *setup = NULL;
  PetscBool       chosen, reuse, entries;
  PC              own;
  DM              dm;

  PetscFunctionBegin;
  PetscCall(InnerKSPGetTypedPC(inner->ksp, &own));
  PetscCall(PCIsChosen(own, &chosen));
  PetscCall(parent ? PCGetDM(parent, &dm) : MatGetDM(P, &dm));
  if (dm) PetscCall(PCSetDM(own, dm));
  if (parent && inner->use != INNER_FOR_RESCUE) {
    PetscCall(PCGetShiftSetUp(parent, &setup, NULL));
    PetscCall(PCGetReusePreconditioner(parent, &reuse));
    PetscCall(InnerKSPSetReuse(inner->ksp, reuse));
  }
  /* Its options may ask for reuse. */
  if (!inner->model) PetscCall(InnerSetMethod(inner, KSPPREONLY));
  const PetscBool borrow = (PetscBool)(!chosen && (setup || source != INNER_PC_DEFAULT));

  /* A factorization that is to solve a system has no use for an approximation. */
  PetscCall(MatCanAssemble(family->mats[0], &entries));
  inner->family = *family;
  inner->P      = outer && !chosen && !borrow && entries ? family->mats[0] : P;
  inner->model  = borrow ? parent : own;
  inner->outer  = borrow ? outer : NULL;
  PetscCall(InnerBeginPC(inner, (PetscBool)(source != INNER_PC_AS_IT_IS)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPBegin(KSP ksp, KSP outer, const Family *family, Mat P, InnerPCSource source, VecPool *pool)
{
  Inner *inner = InnerOf(ksp);
  PC     parent;

  PetscFunctionBegin;
  PetscCall(InnerKSPEnd(ksp));
  PetscCall(KSPGetApplicationPC(outer, &parent));
  inner->pool          = pool;
  inner->reason        = KSP_CONVERGED_ITERATING;
  inner->status.setups = inner->status.applications = 0;
  inner->cgfailed = inner->bcgsfailed = PETSC_FALSE;
  PetscCall(Begin(inner, parent, outer, family, P, source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPEnd(KSP ksp)
{
  Inner *inner = ksp ? InnerOf(ksp) : NULL;

  PetscFunctionBegin;
  if (!inner || !inner->pool) PetscFunctionReturn(PETSC_SUCCESS);
  inner->pool     = NULL;
  inner->progress = NULL;
  PetscCall(MatDestroy(&inner->T));
  PetscCall(VecPoolReset(&inner->doubled));
  PetscCall(InnerEndPC(inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPSetFamily(KSP ksp, PC outer, const Family *family, Mat P)
{
  return Begin(InnerOf(ksp), outer, NULL, family, P, INNER_PC_DEFAULT);
}

PetscErrorCode InnerKSPSetUp(KSP ksp, Mat A, Mat P)
{
  PetscFunctionBegin;
  PetscCall(InnerKSPSetFamily(ksp, NULL, &(Family){.n = 1, .mats = {A}}, P));
  PetscCall(InnerKSPSetShift(ksp, 0, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPGetStatus(KSP ksp, InnerStatus *status)
{
  const Inner *inner = InnerOf(ksp);

  *status        = inner->status;
  status->pole   = !inner->pc ? NULL : (status->fixed ? inner->h : inner->pole);
  status->failed = (PetscBool)(inner->pc && inner->failure);
  return PETSC_SUCCESS;
}

PetscErrorCode InnerKSPHasFailed(KSP ksp, PetscBool *failed)
{
  const KSPConvergedReason reason = ksp ? InnerOf(ksp)->reason : KSP_CONVERGED_ITERATING;

  *failed = (PetscBool)(reason == KSP_DIVERGED_PC_FAILED || reason == KSP_DIVERGED_NANORINF);
  return PETSC_SUCCESS;
}
