#include <sys/private.h>
#include <petscpkg_version.h>
#include <petsc/private/kspimpl.h>
#include <petsc/private/matimpl.h>
#include <petsc/private/pcgamgimpl.h>
#include <petsc/private/vecimpl.h>

#define SET_UP_ON_BLOCKS "ShiftKSPSetUpOnBlocks_C"
#define IN_ITS_PLACE     "ShiftKSPInPlaceOfSetUpOnBlocks_C"

PetscBool PCIsSetUp(PC pc)
{
  return (PetscBool)(pc->setupcalled != 0);
}

PetscBool PCIsUpToDate(PC pc)
{
  return (PetscBool)(pc->setupcalled && pc->pmat && pc->matstate == ((PetscObject)pc->pmat)->state);
}

PetscInt PCCountOptionReads(PC pc)
{
  return pc->setfromoptionscalled;
}

PetscBool PCHasPreSolve(PC pc)
{
  return (PetscBool)(pc->ops->presolve || pc->ops->postsolve);
}

PetscBool PCScalesDiagonal(PC pc)
{
  return ShiftKSPPCScalesDiagonal(pc);
}

PetscBool PCGAMGKeepsEigenvalues(PC pc)
{
  return ((PC_GAMG *)((PC_MG *)pc->data)->innerctx)->use_sa_esteig;
}

PetscInt PCGAMGGetMaxLevels(PC pc)
{
  return ((PC_GAMG *)((PC_MG *)pc->data)->innerctx)->Nlevels;
}

PetscLogEvent MatGetMultEvent(void)
{
  return MAT_Mult;
}

PetscErrorCode VecMDotLocalPart(Vec x, PetscInt n, const Vec y[], PetscScalar values[], PetscBool *local)
{
  PetscFunctionBegin;
  *local = (PetscBool)(x->ops->mdot_local && x->ops->mdot_local != x->ops->mdot);
  if (*local) PetscUseTypeMethod(x, mdot_local, n, y, values);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PCFailedReason PCGetLocalFailure(PC pc)
{
  return pc->failedreason;
}

PCMGLevel PCMGGetLevel(PC pc, PetscInt l)
{
  const PC_MG_Levels *level = ((PC_MG *)pc->data)->levels[l];

  return (PCMGLevel){level->smoothd, level->smoothu, level->A, level->residual, level->residualtranspose};
}

void PCMGReplaceSmoother(PC pc, PetscInt l, KSP smoother)
{
  PC_MG_Levels *level = ((PC_MG *)pc->data)->levels[l];

  level->smoothd = level->smoothu = smoother;
}

int KSPSwapDMActive(KSP ksp, int active)
{
  const int old = (int)ksp->dmActive;

  ksp->dmActive = active;
  return old;
}

/* Both functions are composed with the PC, so that a change of its type drops them together with this one. */
static PetscErrorCode PCSetUpOnBlocks_Once(PC pc)
{
  PetscErrorCode (*instead)(PC);

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, SET_UP_ON_BLOCKS, &pc->ops->setuponblocks));
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, IN_ITS_PLACE, &instead));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, SET_UP_ON_BLOCKS, NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, IN_ITS_PLACE, NULL));
  PetscCall(instead(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCReplaceSetUpOnBlocks(PC pc, PetscErrorCode (*instead)(PC))
{
  PetscFunctionBegin;
  if (!pc->ops->setuponblocks || pc->ops->setuponblocks == PCSetUpOnBlocks_Once) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, SET_UP_ON_BLOCKS, pc->ops->setuponblocks));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, IN_ITS_PLACE, instead));
  pc->ops->setuponblocks = PCSetUpOnBlocks_Once;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPDropRhsAndSolution(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&ksp->vec_rhs));
  PetscCall(VecDestroy(&ksp->vec_sol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPDropWork(KSP ksp)
{
  PetscFunctionBegin;
  PetscTryTypeMethod(ksp, reset);
  PetscCall(VecDestroyVecs(ksp->nwork, &ksp->work));
  ksp->nwork      = 0;
  ksp->setupstage = KSP_SETUP_NEW;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void PCCloseSolves(PC pc)
{
  pc->presolvedone = 0;
}

void PCMGCloseCycle(PC pc)
{
  const PC_MG  *mg     = (PC_MG *)pc->data;
  PC_MG_Levels *finest = mg->levels[mg->nlevels - 1];

  /* For a smoother that changes b it has a copy of its own. */
  if (!PCHasPreSolve(finest->smoothd->pc) && !PCHasPreSolve(finest->smoothu->pc)) finest->b = NULL;
}

/* The fields of hypre's solver, and its place in PETSc's data, are known for these versions. */
#if defined(PETSC_HAVE_HYPRE) && __has_include(<_hypre_parcsr_ls.h>) && PETSC_VERSION_MINOR < 26 && PETSC_PKG_HYPRE_VERSION_MAJOR == 2
  #include <_hypre_parcsr_ls.h>

  /* They come with PETSc's library, whose link line need not name hypre. */
  #pragma weak hypre_ParCSRMatrixDestroy
  #pragma weak hypre_ParVectorDestroy
  #pragma weak HYPRE_BoomerAMGDestroy

PetscBool PCHYPRECanRenewAMS(void)
{
  return (PetscBool)(hypre_ParCSRMatrixDestroy != NULL);
}

/* A new set-up makes all of these. It would keep the first two matrices, and lose track of the rest. */
PetscErrorCode PCHYPRERenewAMS(PC pc)
{
  hypre_AMSData *const ams        = *(hypre_AMSData **)pc->data; /* PETSc's data begin with the solver */
  hypre_ParCSRMatrix **matrices[] = {ams->owns_A_G ? &ams->A_G : NULL, ams->owns_A_Pi ? &ams->A_Pi : NULL, &ams->A_Pix, &ams->A_Piy, &ams->A_Piz};
  HYPRE_Solver        *solvers[]  = {&ams->B_G, &ams->B_Pi, &ams->B_Pix, &ams->B_Piy, &ams->B_Piz};
  hypre_ParVector    **vectors[]  = {&ams->r0, &ams->g0, &ams->r1, &ams->g1, &ams->r2, &ams->g2};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(solvers); k++) {
    if (*solvers[k]) HYPRE_BoomerAMGDestroy(*solvers[k]);
    if (matrices[k] && *matrices[k]) hypre_ParCSRMatrixDestroy(*matrices[k]);
    *solvers[k] = NULL;
    if (matrices[k]) *matrices[k] = NULL;
  }
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(vectors); k++) {
    if (*vectors[k]) hypre_ParVectorDestroy(*vectors[k]);
    *vectors[k] = NULL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
PetscBool PCHYPRECanRenewAMS(void)
{
  return PETSC_FALSE;
}

PetscErrorCode PCHYPRERenewAMS(PETSC_UNUSED PC pc)
{
  return PETSC_SUCCESS;
}
#endif
