#include <sys/private.h>
#include <sys/kspstate.h>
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

PetscBool KSPOffersTrueNorm(KSP ksp)
{
  return (PetscBool)(ksp->normsupporttable[KSP_NORM_UNPRECONDITIONED][PC_LEFT] || ksp->normsupporttable[KSP_NORM_UNPRECONDITIONED][PC_RIGHT]);
}

PetscBool KSPHasChosenSide(KSP ksp)
{
  return (PetscBool)(ksp->pc_side_set != PC_SIDE_DEFAULT);
}

PetscBool KSPHasRoomForMonitor(KSP ksp)
{
  return (PetscBool)(ksp->numbermonitors < MAXKSPMONITORS);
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

/* How PETSc's PC_LU and PC_ILU begin, and with the first nine fields PC_Cholesky and PC_ICC, from 3.18 to 3.25. Their headers are not installed. */
typedef struct {
  struct {
    Mat           fact;
    MatFactorInfo info;
    char         *ordering, *package;
    MatFactorType type;
    PetscReal     fill;
    PetscBool     inplace, reuseordering, reusefill;
  } head;
  IS rows, columns;
  union {
    struct {
      PetscBool reorder;
      PetscReal tolerance;
    } lu;
    struct {
      void     *ctx;
      PetscBool reorder;
      PetscReal tolerance;
    } ilu;
  };
} FactorData;

PetscErrorCode PCFactorGetSettings(PC pc, FactorSettings *settings)
{
  const FactorData *data = (FactorData *)pc->data;
  MatSolverType     package;

  PetscFunctionBegin;
  PetscCall(PCFactorGetMatSolverType(pc, &package));
  PetscCheck(package == data->head.package && data->head.type >= MAT_FACTOR_LU && data->head.type <= MAT_FACTOR_ICC, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "This version of PETSc keeps the settings of a factorization in a way that shiftksp does not know");
  PetscCall(PetscMemzero(settings, sizeof(*settings)));
  PetscCall(PetscArraycpy(&settings->info, &data->head.info, 1));
  settings->type = data->head.type;
  if (package) PetscCall(PetscStrncpy(settings->package, package, PACKAGE_LENGTH));
  if (data->head.ordering) PetscCall(PetscStrncpy(settings->ordering, data->head.ordering, PACKAGE_LENGTH));
  if (settings->type == MAT_FACTOR_LU || settings->type == MAT_FACTOR_ILU) {
    settings->reorder   = settings->type == MAT_FACTOR_LU ? data->lu.reorder : data->ilu.reorder;
    settings->tolerance = settings->type == MAT_FACTOR_LU ? data->lu.tolerance : data->ilu.tolerance;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

Mat PCFactorPeekMatrix(PC pc)
{
  return ((FactorData *)pc->data)->head.fact;
}

PetscErrorCode PCFactorSetSettings(PC pc, const FactorSettings *settings)
{
  PetscFunctionBegin;
  ((FactorData *)pc->data)->head.info = settings->info;
  if (settings->package[0]) PetscCall(PCFactorSetMatSolverType(pc, settings->package));
  /* That one is no choice, but PETSc's note on the type of the matrix. */
  if (settings->ordering[0] && strcmp(settings->ordering, MATORDERINGEXTERNAL) != 0) PetscCall(PCFactorSetMatOrderingType(pc, settings->ordering));
  if (settings->reorder) PetscCall(PCFactorReorderForNonzeroDiagonal(pc, settings->tolerance));
  PetscFunctionReturn(PETSC_SUCCESS);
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

static void SwapVecs(KSP ksp, Vec *b, Vec *x)
{
  const Vec held[] = {ksp->vec_rhs, ksp->vec_sol};

  ksp->vec_rhs = *b;
  ksp->vec_sol = *x;
  *b           = held[0];
  *x           = held[1];
}

void KSPBeginBatch(KSP ksp, Vec *b, Vec *x)
{
  ksp->transpose_solve = ShiftKSPMatSolveIsTransposed(ksp);
  if (ksp->res_hist_reset) ksp->res_hist_len = 0;
  SwapVecs(ksp, b, x);
}

void KSPEndBatch(KSP ksp, Vec *b, Vec *x)
{
  ksp->totalits += ksp->its;
  SwapVecs(ksp, b, x);
}

void KSPSetUpForNewOperators(KSP ksp)
{
  ksp->setupnewmatrix = PETSC_TRUE;
}

void KSPUseTrueNorm(KSP ksp)
{
  if (ksp->normtype != KSP_NORM_NONE) ksp->normtype = KSP_NORM_UNPRECONDITIONED;
}

void KSPDropMonitor(KSP ksp, void *ctx)
{
  if (ksp->numbermonitors && ksp->monitorcontext[ksp->numbermonitors - 1] == ctx) ksp->numbermonitors--;
}

PetscErrorCode KSPGetStoppingRule(KSP ksp, StoppingRule *rule)
{
  const KSPConvergedDefaultCtx *settings = ksp->converged == KSPConvergedDefault ? (KSPConvergedDefaultCtx *)ksp->cnvP : NULL;

  PetscFunctionBegin;
  /* KSPGetNormType() would choose the norm anew. */
  *rule = (StoppingRule){.custom = (PetscBool)(!settings || ksp->normtype == KSP_NORM_NONE)};
  PetscCall(KSPGetTolerances(ksp, &rule->rtol, &rule->atol, &rule->dtol, &rule->maxits));
  if (!settings) PetscFunctionReturn(PETSC_SUCCESS);
  rule->initialnorm    = settings->initialrtol;
  rule->leastnorm      = settings->mininitialrtol;
  rule->limitconverges = settings->convmaxits;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPCallConvergenceTest(KSP ksp, PetscInt its, double rnorm, KSPConvergedReason *reason)
{
  return ksp->converged(ksp, its, (PetscReal)rnorm, reason, ksp->cnvP);
}

void KSPSetReferenceNorm(KSP ksp, double norm)
{
  ksp->rnorm0 = (PetscReal)norm;
  ksp->ttol   = PetscMax(ksp->rtol * ksp->rnorm0, ksp->abstol);
}

void KSPSetProgress(KSP ksp, PetscInt its, double rnorm, KSPConvergedReason reason)
{
  ksp->its    = its;
  ksp->rnorm  = (PetscReal)rnorm;
  ksp->reason = reason;
}

PetscErrorCode KSPReportProgress(KSP ksp, PetscInt its, double rnorm)
{
  PetscFunctionBegin;
  KSPSetProgress(ksp, its, rnorm, KSP_CONVERGED_ITERATING);
  PetscCall(KSPLogResidualHistory(ksp, ksp->rnorm));
  PetscCall(KSPMonitor(ksp, its, ksp->rnorm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Vec KSPDiagonalScaling(KSP ksp)
{
  return ShiftKSPDiagonalScaling(ksp);
}

PetscBool KSPHasTransposed(KSP ksp, Mat A)
{
  return (PetscBool)(A == ksp->transpose.AT);
}

PetscErrorCode PCKeepAnalysis(PC pc)
{
  return MatGetNonzeroState(pc->pmat, &pc->matnonzerostate);
}

void PCForgetSetUp(PC pc)
{
  pc->setupcalled = PETSC_FALSE;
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
