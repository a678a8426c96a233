/*
  The stock method that a careful user would choose, and the one that takes over if it fails.

                                          without a PC        with one
    Hermitian, as is the PC               cg, then minres     cg, then gmres
    doubled, from symmetric terms         minres              gmres
    any other                             bcgs, then gmres    gmres
*/
#include <inner/innerimpl.h>
#include <petsc/private/kspimpl.h>

/* The rescuer is the last hope, and a pole serves indefinite shifts far from it. They spend memory on longer cycles. */
#define LONG_RESTART 200

/* BiCGStab has a successor, and must keep halving its residual. GMRES fails only if its cycles stand still. */
#define BCGS_REDUCTION  0.5
#define GMRES_REDUCTION 0.999

/* In exact arithmetic MINRES ends within as many iterations as there are rows. It gets so many times that to halve its residual. */
#define MINRES_PATIENCE 10

static PetscErrorCode IsHermitian(Mat A, Vec model, PetscInt *products, PetscBool *hermitian)
{
  PetscBool symmetric;

  PetscFunctionBegin;
  PetscCall(MatIsFlaggedHermitian(A, hermitian));
  if (*hermitian) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatJudgeSymmetry(A, model, &symmetric, hermitian));
  if (products) *products += SYMMETRY_PRODUCTS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JudgeMatrices(Inner *inner, InnerSystem *system)
{
  const Family *family = &inner->shifted.family;

  PetscFunctionBegin;
  if (FamilyHasStamps(family, inner->judged)) PetscFunctionReturn(PETSC_SUCCESS);
  inner->hermitian = PETSC_TRUE;
  inner->judgedpc  = 0;
  for (PetscInt k = 0; k < family->n && inner->hermitian; k++)
    if (family->mats[k]) PetscCall(IsHermitian(family->mats[k], system->x.re, k ? NULL : &system->probes, &inner->hermitian));
  FamilyGetStamps(family, inner->judged);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  ShiftedPC     *shifted;
  PetscErrorCode error;
} Probe;

/* An error in the user's PC waits until the probe has freed its vectors. */
static PetscErrorCode ApplyPC(void *ctx, PETSC_UNUSED PetscBool transpose, Vec x, Vec y)
{
  Probe *probe = (Probe *)ctx;

  if (!probe->error) probe->error = ShiftedPCApply(probe->shifted, PETSC_FALSE, 1, &x, &y);
  return PETSC_SUCCESS;
}

/* The type does not tell: that depends on smoothers, overlaps and the solvers of blocks. */
static PetscErrorCode JudgePC(Inner *inner, Vec model)
{
  ShiftedPC *shifted = &inner->shifted;
  Probe      probe   = {shifted, PETSC_SUCCESS};
  Mat        B;

  PetscFunctionBegin;
  if (shifted->failure || inner->judgedpc == ((PetscObject)shifted->pc)->id) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateFromFunction(shifted->family.mats[0], ApplyPC, &probe, &B));
  PetscCall(IsHermitian(B, model, NULL, &inner->hermitianpc));
  PetscCall(MatDestroy(&B));
  PetscCall(probe.error);
  inner->judgedpc = ((PetscObject)shifted->pc)->id;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool AreReal(PetscInt n, const Point c[])
{
  for (PetscInt k = 0; k < n; k++)
    if (cimag(c[k]) != 0) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* The first and the second choice, of which the second may be NULL. */
static PetscErrorCode ListMethods(Inner *inner, InnerSystem *system, PetscBool none, SystemKind *kind, KSPType methods[2])
{
  const ShiftedPC *shifted = InnerPC(inner);
  const PetscInt   n       = inner->shifted.family.n;
  const KSPType    gmres   = none || PCHasTraits(shifted->pc, TRAIT_LINEAR) ? KSPGMRES : KSPFGMRES;
  const PetscBool  real    = (PetscBool)(!inner->split && AreReal(n, inner->c) && AreReal(n, shifted->pole));

  PetscFunctionBegin;
  methods[0] = gmres;
  methods[1] = NULL;
  if (shifted->use == INNER_FOR_RESCUE) PetscFunctionReturn(PETSC_SUCCESS);
  if (none || real) PetscCall(JudgeMatrices(inner, system));
  if (real && inner->hermitian) {
    if (!none) PetscCall(JudgePC(inner, system->x.re));
    if (none || inner->hermitianpc) *kind = SYSTEM_HERMITIAN;
  }
  if (*kind == SYSTEM_HERMITIAN) {
    methods[0] = KSPCG;
    methods[1] = none ? KSPMINRES : gmres;
  } else if (none && *kind == SYSTEM_DOUBLED && inner->hermitian) methods[0] = KSPMINRES;
  else if (none) {
    methods[0] = KSPBCGS;
    methods[1] = gmres;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norm of the residual itself, where the method offers it and the user has not chosen. */
static PetscErrorCode ChooseNorm(KSP ksp, PetscBool none, PetscBool *truenorm)
{
  const int   supported = ksp->normsupporttable[KSP_NORM_UNPRECONDITIONED][PC_LEFT] + ksp->normsupporttable[KSP_NORM_UNPRECONDITIONED][PC_RIGHT];
  KSPNormType norm      = supported ? KSP_NORM_UNPRECONDITIONED : KSP_NORM_DEFAULT;
  PetscBool   named, cg, minres;

  PetscFunctionBegin;
  *truenorm = (PetscBool)(ksp->normtype_set == KSP_NORM_UNPRECONDITIONED);
  PetscCall(ShiftKSPHasOption((PetscObject)ksp, "-ksp_norm_type", &named));
  if (named || ksp->pc_side_set != PC_SIDE_DEFAULT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPCG, &cg));
  /* Without a preconditioner this is the same norm, and saves a reduction. */
  if (cg && none) norm = KSP_NORM_NATURAL;
  /* Where MINRES offers it, it takes a second product in each step. */
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPMINRES, &minres));
  if (minres) norm = KSP_NORM_DEFAULT;
  if (norm != ksp->normtype_set) PetscCall(KSPSetNormType(ksp, norm));
  *truenorm = (PetscBool)(norm != KSP_NORM_DEFAULT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Strengthen(KSP ksp)
{
  PetscBool named;

  PetscFunctionBegin;
  PetscCall(ShiftKSPHasOption((PetscObject)ksp, "-ksp_gmres_restart", &named));
  if (!named) PetscCall(KSPGMRESSetRestart(ksp, LONG_RESTART));
  PetscCall(ShiftKSPHasOption((PetscObject)ksp, "-ksp_gmres_cgs_refinement_type", &named));
  if (!named) PetscCall(KSPGMRESSetCGSRefinementType(ksp, KSP_GMRES_CGS_REFINE_IFNEEDED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerChooseMethod(Inner *inner, InnerSystem *system, InnerMethod *method)
{
  const KSP ksp        = InnerSolver(inner);
  KSPType   methods[2] = {KSPPREONLY, NULL};
  PetscBool chosen, exact, none;
  PetscInt  rows;

  PetscFunctionBegin;
  *method = (InnerMethod){.kind = inner->split ? SYSTEM_DOUBLED : SYSTEM_GENERAL};
  PetscCall(KSPIsChosen(ksp, &chosen));
  PetscCall(InnerIsExact(inner, &exact));
  PetscCall(ShiftedPCIsNone(InnerPC(inner), &none));
  if (!chosen && !exact) PetscCall(ListMethods(inner, system, none, &method->kind, methods));
  method->fallback   = (PetscBool)(methods[1] && !inner->gaveup[method->kind] && !system->cautious);
  const KSPType type = methods[1] && !method->fallback ? methods[1] : methods[0];

  /* CG may rest for long, and still get there. So may MINRES, but on a singular system its estimate creeps down for ever. */
  if (!strcmp(type, KSPBCGS)) method->reduction = BCGS_REDUCTION;
  if (strstr(type, KSPGMRES)) method->reduction = GMRES_REDUCTION;
  if (!strcmp(type, KSPMINRES)) {
    PetscCall(VecGetSize(system->x.re, &rows));
    method->reduction = BCGS_REDUCTION;
    method->patience  = MINRES_PATIENCE * (double)rows;
  }
  PetscCall(InnerSetMethod(inner, type));
  if (!chosen && inner->shifted.use != INNER_FOR_EACH_SHIFT) PetscCall(Strengthen(ksp));
  PetscCall(ChooseNorm(ksp, none, &method->truenorm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPCountProducts(KSP ksp, PetscInt *products)
{
  PetscBool none, two, restarted, minres;
  PetscInt  restart;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &none));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &two, KSPBCGS, KSPBCGSL, KSPFBCGS, KSPFBCGSR, KSPIBCGS, KSPPIPEBCGS, KSPCGS, KSPTFQMR, KSPBICG, KSPCGNE,
                                      KSPLSQR, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &restarted, KSPGMRES, KSPFGMRES, KSPLGMRES, ""));
  *products = none ? 0 : ksp->its;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPMINRES, &minres));
  if (two || (minres && ksp->normtype == KSP_NORM_UNPRECONDITIONED)) *products *= 2;
  if (!restarted || !ksp->its) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGMRESGetRestart(ksp, &restart));
  *products += (ksp->its - 1) / restart;
  PetscFunctionReturn(PETSC_SUCCESS);
}
