/*
  The stock method that a careful user would choose. The quickest ones may break down, and have a successor from then on.

                                          without a PC        with one
    Hermitian, as is the PC               cg, then minres     cg, then fgmres
    doubled, from symmetric terms         minres              fgmres
    any other                             bcgs, then gmres    fgmres
*/
#include <inner/innerimpl.h>

/* The rescuer is the last hope, and a pole serves indefinite shifts far from it. They spend memory on longer cycles. */
#define LONG_RESTART 200

/* BiCGStab has a successor, and must keep halving its residual. GMRES fails only if its cycles stand still. */
#define BCGS_REDUCTION  0.5
#define GMRES_REDUCTION 0.999

/* In exact arithmetic MINRES ends within as many iterations as there are rows. It gets so many times that to halve its residual. */
#define MINRES_PATIENCE 10

typedef struct {
  Inner         *inner;
  PetscErrorCode error;
} Probe;

/* An error in the user's PC waits until the probe has freed its vectors. */
static PetscErrorCode ApplyPC(void *ctx, PETSC_UNUSED PetscBool transpose, Vec x, Vec y)
{
  Probe *probe = (Probe *)ctx;

  if (!probe->error) probe->error = InnerApplyPC(probe->inner, PETSC_FALSE, 1, &x, &y);
  return PETSC_SUCCESS;
}

/* Whether the terms and the PC are Hermitian. The type of a PC does not tell: that depends on smoothers, overlaps and the solvers of blocks. */
static PetscErrorCode IsHermitian(Inner *inner, InnerSystem *system, PetscBool *hermitian)
{
  const Family *family = &inner->family;
  Probe         probe  = {inner, PETSC_SUCCESS};
  PetscBool     symmetric;
  Mat           B;

  PetscFunctionBegin;
  if (!FamilyHasStamps(family, inner->judged)) {
    inner->hermitian = PETSC_TRUE;
    inner->judgedpc  = 0;
    for (PetscInt k = 0; k < family->n && inner->hermitian; k++) {
      if (family->mats[k]) PetscCall(MatIsFlaggedHermitian(family->mats[k], &inner->hermitian));
      if (inner->hermitian) continue;
      PetscCall(MatJudgeSymmetry(family->mats[k], system->x.re, &symmetric, &inner->hermitian));
      if (k == 0) system->probes += SYMMETRY_PRODUCTS;
    }
    FamilyGetStamps(family, inner->judged);
  }
  if (inner->hermitian && !inner->status.none && !inner->failure && inner->judgedpc != ((PetscObject)inner->pc)->id) {
    PetscCall(MatCreateFromFunction(family->mats[0], ApplyPC, &probe, &B));
    PetscCall(MatJudgeSymmetry(B, system->x.re, &symmetric, &inner->hermitianpc));
    PetscCall(MatDestroy(&B));
    PetscCall(probe.error);
    inner->judgedpc = ((PetscObject)inner->pc)->id;
  }
  *hermitian = (PetscBool)(inner->hermitian && (inner->status.none || inner->hermitianpc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The table above. */
static PetscErrorCode ChooseType(Inner *inner, InnerSystem *system, InnerMethod *method, KSPType *type)
{
  const PetscBool none = inner->status.none;
  PetscBool       real = PETSC_TRUE, hermitian = PETSC_FALSE, norm, side;
  PetscInt        rows;

  PetscFunctionBegin;
  /* Any PC may hide an iteration. But FGMRES knows one norm and one side only, and the options are read after the type is set. */
  PetscCall(ShiftKSPHasOption((PetscObject)inner->ksp, "-ksp_norm_type", &norm));
  PetscCall(ShiftKSPHasOption((PetscObject)inner->ksp, "-ksp_pc_side", &side));
  *type   = none || norm || side || KSPHasChosenSide(inner->ksp) ? KSPGMRES : KSPFGMRES;
  *method = (InnerMethod){.reduction = GMRES_REDUCTION};
  if (inner->use == INNER_FOR_RESCUE) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < inner->family.n; k++)
    if (cimag(inner->c[k]) != 0 || cimag(inner->h[k]) != 0) real = PETSC_FALSE;
  if (real || (none && inner->split)) PetscCall(IsHermitian(inner, system, &hermitian));
  if (hermitian && real && !inner->cgfailed && !system->cautious) {
    /* It may rest for long, and still get there. */
    *type   = KSPCG;
    *method = (InnerMethod){.failed = &inner->cgfailed};
  } else if (none && hermitian) {
    /* So may this, but on a singular system its estimate creeps down for ever. */
    PetscCall(VecGetSize(system->x.re, &rows));
    *type   = KSPMINRES;
    *method = (InnerMethod){.reduction = BCGS_REDUCTION, .patience = MINRES_PATIENCE * (double)rows};
  } else if (none && !inner->bcgsfailed && !system->cautious) {
    *type   = KSPBCGS;
    *method = (InnerMethod){.failed = &inner->bcgsfailed, .reduction = BCGS_REDUCTION};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerChooseMethod(Inner *inner, InnerSystem *system, InnerMethod *method)
{
  const KSP   ksp  = inner->ksp;
  KSPType     type = KSPPREONLY;
  KSPNormType norm;
  PetscBool   chosen, named, cg, minres;

  PetscFunctionBegin;
  *method = (InnerMethod){0};
  PetscCall(KSPIsChosen(ksp, &chosen));
  if (!chosen && !inner->status.exact) PetscCall(ChooseType(inner, system, method, &type));
  PetscCall(InnerSetMethod(inner, type));
  if (!chosen && inner->use != INNER_FOR_EACH_SHIFT) {
    PetscCall(ShiftKSPHasOption((PetscObject)ksp, "-ksp_gmres_restart", &named));
    if (!named) PetscCall(KSPGMRESSetRestart(ksp, LONG_RESTART));
    PetscCall(ShiftKSPHasOption((PetscObject)ksp, "-ksp_gmres_cgs_refinement_type", &named));
    if (!named) PetscCall(KSPGMRESSetCGSRefinementType(ksp, KSP_GMRES_CGS_REFINE_IFNEEDED));
  }

  /* The norm of the residual itself, unless that costs MINRES a second product. Without a PC, CG's own is the same and saves a reduction. */
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPCG, &cg));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPMINRES, &minres));
  norm = KSPOffersTrueNorm(ksp) && !minres ? KSP_NORM_UNPRECONDITIONED : KSP_NORM_DEFAULT;
  PetscCall(ShiftKSPHasOption((PetscObject)ksp, "-ksp_norm_type", &named));
  if (!named && !KSPHasChosenSide(ksp)) PetscCall(KSPSetNormType(ksp, cg && inner->status.none ? KSP_NORM_NATURAL : norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
