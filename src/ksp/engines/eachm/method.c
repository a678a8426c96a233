/*
  The stock method that a careful user would choose, and the one that takes over if it fails.

                                          without a PC        with one
    Hermitian, as is the PC               cg, then minres     cg, then gmres
    doubled, from symmetric A and M       minres              gmres
    any other                             bcgs, then gmres    gmres
*/
#include <ksp/engines/eachm/eachimpl.h>
#include <petsc/private/kspimpl.h>

/* The rescuer is the last hope, and spends memory on it. */
#define RESCUE_RESTART 200

/* BiCGStab has a successor, and must keep halving its residual. GMRES fails only if its cycles stand still. */
#define BCGS_PROGRESS  0.5
#define GMRES_PROGRESS 0.999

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

static PetscErrorCode JudgeMatrices(Each *each)
{
  const Problem *problem  = each->problem;
  Symmetry      *symmetry = &each->symmetry;

  PetscFunctionBegin;
  if (MatHasStamp(problem->A, symmetry->A) && MatHasStamp(problem->M, symmetry->M)) PetscFunctionReturn(PETSC_SUCCESS);
  *symmetry = (Symmetry){.A = MatGetStamp(problem->A), .M = MatGetStamp(problem->M)};
  PetscCall(IsHermitian(problem->A, problem->ms->model, &problem->ms->otherproducts, &symmetry->hermitian));
  if (problem->M && symmetry->hermitian) PetscCall(IsHermitian(problem->M, problem->ms->model, NULL, &symmetry->hermitian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyPC(void *ctx, PETSC_UNUSED PetscBool transpose, Vec x, Vec y)
{
  return PCApply((PC)ctx, x, y);
}

/* The type does not tell: that depends on smoothers, overlaps and the solvers of blocks. */
static PetscErrorCode JudgePC(Each *each, const Turn *turn, PC working)
{
  Symmetry *symmetry = &each->symmetry;
  PetscBool failed;
  Mat       B;

  PetscFunctionBegin;
  PetscCall(InnerKSPHasFailed(turn->ksp, &failed));
  if (failed || symmetry->pc == ((PetscObject)working)->id) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateFromFunction(turn->S, ApplyPC, turn->ksp->pc, &B));
  PetscCall(IsHermitian(B, turn->x, NULL, &symmetry->hermitianpc));
  PetscCall(MatDestroy(&B));
  symmetry->pc = ((PetscObject)working)->id;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first and the second choice, of which the second may be NULL. */
static PetscErrorCode ListMethods(Each *each, const Turn *turn, Kind *kind, KSPType methods[2])
{
  PC        pc;
  PetscBool none, linear;

  PetscFunctionBegin;
  PetscCall(InnerKSPGetWorkingPC(each->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCNONE, &none));
  /* The other types may hide an iteration, and then differ from one application to the next. */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &linear, PCNONE, PCJACOBI, PCPBJACOBI, PCSOR, PCILU, PCICC, PCLU, PCCHOLESKY, PCREDUNDANT, PCBJACOBI,
                                      PCASM, PCGAMG, PCHYPRE, ""));
  const KSPType gmres = linear ? KSPGMRES : KSPFGMRES;

  methods[0] = gmres;
  methods[1] = NULL;
  if (each->rescuer) PetscFunctionReturn(PETSC_SUCCESS);
  if (none || (*kind != KIND_DOUBLED && cimag(turn->system->sigma) == 0)) PetscCall(JudgeMatrices(each));
  if (*kind != KIND_DOUBLED && cimag(turn->system->sigma) == 0 && each->symmetry.hermitian) {
    if (!none) PetscCall(JudgePC(each, turn, pc));
    if (none || each->symmetry.hermitianpc) *kind = KIND_HERMITIAN;
  }
  if (*kind == KIND_HERMITIAN) {
    methods[0] = KSPCG;
    methods[1] = none ? KSPMINRES : gmres;
  } else if (none && *kind == KIND_DOUBLED && each->symmetry.hermitian) methods[0] = KSPMINRES;
  else if (none) {
    methods[0] = KSPBCGS;
    methods[1] = gmres;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasOption(KSP ksp, const char name[], PetscBool *has)
{
  return PetscOptionsHasName(((PetscObject)ksp)->options, ((PetscObject)ksp)->prefix, name, has);
}

/* The norm of the residual itself, where the method offers it and the user has not chosen. */
static PetscErrorCode ChooseNorm(Each *each, Turn *turn)
{
  const KSP   ksp       = turn->ksp;
  const int   supported = ksp->normsupporttable[KSP_NORM_UNPRECONDITIONED][PC_LEFT] + ksp->normsupporttable[KSP_NORM_UNPRECONDITIONED][PC_RIGHT];
  KSPNormType norm      = supported ? KSP_NORM_UNPRECONDITIONED : KSP_NORM_DEFAULT;
  PetscBool   named, cg, none;
  PC          pc;

  PetscFunctionBegin;
  turn->truenorm = (PetscBool)(ksp->normtype_set == KSP_NORM_UNPRECONDITIONED);
  PetscCall(HasOption(ksp, "-ksp_norm_type", &named));
  if (named || ksp->pc_side_set != PC_SIDE_DEFAULT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InnerKSPGetWorkingPC(each->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCNONE, &none));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPCG, &cg));
  /* Without a preconditioner this is the same norm, and saves a reduction. */
  if (cg && none) norm = KSP_NORM_NATURAL;
  if (norm != ksp->normtype_set) PetscCall(KSPSetNormType(ksp, norm));
  turn->truenorm = (PetscBool)(norm != KSP_NORM_DEFAULT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Strengthen(KSP ksp)
{
  PetscBool named;

  PetscFunctionBegin;
  PetscCall(HasOption(ksp, "-ksp_gmres_restart", &named));
  if (!named) PetscCall(KSPGMRESSetRestart(ksp, RESCUE_RESTART));
  PetscCall(HasOption(ksp, "-ksp_gmres_cgs_refinement_type", &named));
  if (!named) PetscCall(KSPGMRESSetCGSRefinementType(ksp, KSP_GMRES_CGS_REFINE_IFNEEDED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TurnChooseMethod(Each *each, Turn *turn, Kind *kind, PetscBool *fallback)
{
  KSPType   methods[2] = {NULL, NULL};
  PetscBool own, exact;

  PetscFunctionBegin;
  *kind          = turn->ksp == each->ksp ? KIND_GENERAL : KIND_DOUBLED;
  *fallback      = PETSC_FALSE;
  turn->progress = 0;
  PetscCall(InnerKSPHasOwnMethod(turn->ksp, &own));
  PetscCall(InnerKSPIsExact(turn->ksp, &exact));
  if (!own && !exact) {
    PetscCall(ListMethods(each, turn, kind, methods));
    *fallback            = (PetscBool)(methods[1] && !each->fallen[*kind]);
    const KSPType method = methods[1] && !*fallback ? methods[1] : methods[0];

    /* CG and MINRES may rest for long, and still get there. */
    if (!strcmp(method, KSPBCGS)) turn->progress = BCGS_PROGRESS;
    if (strstr(method, KSPGMRES)) turn->progress = GMRES_PROGRESS;
    PetscCall(InnerKSPSetDefaultMethod(turn->ksp, method));
    if (each->rescuer) PetscCall(Strengthen(turn->ksp));
  }
  PetscCall(ChooseNorm(each, turn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPCountProducts(KSP ksp, PetscInt *products)
{
  PetscBool none, two, restarted;
  PetscInt  restart;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &none));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &two, KSPBCGS, KSPBCGSL, KSPFBCGS, KSPFBCGSR, KSPIBCGS, KSPPIPEBCGS, KSPCGS, KSPTFQMR, KSPBICG, KSPCGNE,
                                      KSPLSQR, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &restarted, KSPGMRES, KSPFGMRES, KSPLGMRES, ""));
  *products = none ? 0 : ksp->its;
  if (two) *products *= 2;
  if (!restarted || !ksp->its) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGMRESGetRestart(ksp, &restart));
  *products += (ksp->its - 1) / restart;
  PetscFunctionReturn(PETSC_SUCCESS);
}
