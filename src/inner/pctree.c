/*
  A PC and the PCs inside it. PETSc's types follow new values in one matrix, as SNES and TS need. Some do not follow another matrix,
  or take back a failure, or tell the other ranks of one. The walks here make up for that at every depth.
*/
#include <inner/pcs.h>
#include <mat/pencil.h>

#define LEVEL_LIMIT_KEY "ShiftKSPLevelLimit"

static PetscErrorCode HasOperators(PC pc, PetscBool *has)
{
  return PCGetOperatorsSet(pc, NULL, has);
}

static PetscErrorCode GetSplits(PC pc, PetscInt *n, KSP *splits[])
{
  PCCompositeType type;

  PetscFunctionBegin;
  PetscCall(PCFieldSplitGetType(pc, &type));
  PetscCall((type == PC_COMPOSITE_SCHUR ? PCFieldSplitSchurGetSubKSP : PCFieldSplitGetSubKSP)(pc, n, splits));
  /* Golub-Kahan bidiagonalization solves with the first block only. */
  if (type == PC_COMPOSITE_GKB) *n = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solvers that it has on this rank. The caller frees the list. */
static PetscErrorCode GetSolvers(PC pc, PetscInt *n, KSP *solvers[])
{
  KSP      one = NULL, *blocks = &one;
  PetscInt levels = 0;

  PetscFunctionBegin;
  *n       = 0;
  *solvers = NULL;
  if (!PCIsSetUp(pc)) PetscFunctionReturn(PETSC_SUCCESS);
  if (PCIsType(pc, PCFIELDSPLIT)) {
    PetscCall(GetSplits(pc, n, solvers));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (PCIsType(pc, PCBJACOBI)) PetscCall(PCBJacobiGetSubKSP(pc, n, NULL, &blocks));
  if (PCIsType(pc, PCASM)) PetscCall(PCASMGetSubKSP(pc, n, NULL, &blocks));
  if (PCIsType(pc, PCGASM)) PetscCall(PCGASMGetSubKSP(pc, n, NULL, &blocks));
  if (PCIsType(pc, PCKSP)) PetscCall(PCKSPGetKSP(pc, &one));
  if (PCIsType(pc, PCREDUNDANT)) PetscCall(PCRedundantGetKSP(pc, &one));
  if (PCIsType(pc, PCREDISTRIBUTE)) PetscCall(PCRedistributeGetKSP(pc, &one));
  if (PCIsType(pc, PCTELESCOPE)) PetscCall(PCTelescopeGetKSP(pc, &one));
  if (PCHasTraits(pc, TRAIT_MULTIGRID)) PetscCall(PCMGGetLevels(pc, &levels));
  if (one) *n = 1;
  PetscCall(PetscMalloc1(*n + 2 * levels, solvers));
  PetscCall(PetscArraycpy(*solvers, blocks, *n));
  for (PetscInt l = 0; l < levels; l++) {
    const PCMGLevel level = PCMGGetLevel(pc, l);

    (*solvers)[(*n)++] = level.down;
    if (level.up != level.down) (*solvers)[(*n)++] = level.up;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Calls visit for the PCs directly inside pc that have operators. */
static PetscErrorCode VisitParts(PC pc, PetscErrorCode (*visit)(PC, void *), void *ctx)
{
  const PetscBool composite = PCIsType(pc, PCCOMPOSITE);
  KSP            *solvers   = NULL;
  PetscInt        n;
  PetscErrorCode  ierr = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(composite ? PCCompositeGetNumberPC(pc, &n) : GetSolvers(pc, &n, &solvers));
  for (PetscInt k = 0; k < n && !ierr; k++) {
    PetscBool has;
    PC        part;

    PetscCall(composite ? PCCompositeGetPC(pc, k, &part) : KSPGetPC(solvers[k], &part));
    PetscCall(HasOperators(part, &has));
    if (has) ierr = visit(part, ctx);
  }
  PetscCall(PetscFree(solvers));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Either way the next set-up takes its operators for new ones, with another pattern. */
static PetscErrorCode Renew(PC pc, PetscBool reset)
{
  Mat A, P;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, &A, &P));
  PetscCall(PetscObjectReference((PetscObject)A));
  PetscCall(PetscObjectReference((PetscObject)P));
  PetscCall(reset ? PCReset(pc) : PCSetOperators(pc, NULL, NULL));
  PetscCall(PCSetOperators(pc, A, P));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCRestart(PC pc)
{
  return Renew(pc, PETSC_TRUE);
}

/* GAMG takes the levels that it has made for the most that it may make, and a large shift needs few. This notes the limit, or restores it. */
static PetscErrorCode KeepLevelLimit(PC pc)
{
  PetscInt *limit;

  PetscFunctionBegin;
  PetscCall(ShiftKSPQueryAllocated((PetscObject)pc, LEVEL_LIMIT_KEY, &limit));
  if (limit) {
    PetscCall(PCGAMGSetNlevels(pc, *limit));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscNew(&limit));
  *limit = PCGAMGGetMaxLevels(pc);
  PetscCall(ShiftKSPComposeAllocated((PetscObject)pc, LEVEL_LIMIT_KEY, limit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Before GAMG's first set-up. A reset leaves it its levels, which then refuse other sizes; another number of levels drops them. */
static PetscErrorCode CleanGAMG(PC pc)
{
  PetscInt  levels;
  PetscBool stale = PETSC_FALSE;

  PetscFunctionBegin;
  if (!PCIsType(pc, PCGAMG) || PCIsSetUp(pc)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCMGGetLevels(pc, &levels));
  if (levels > 0) PetscCall(KSPGetOperatorsSet(PCMGGetLevel(pc, 0).down, NULL, &stale));
  if (!stale) PetscCall(ShiftKSPComposeAllocated((PetscObject)pc, LEVEL_LIMIT_KEY, NULL));
  else PetscCall(PCMGSetLevels(pc, levels == 1 ? 2 : 1, NULL));
  PetscCall(KeepLevelLimit(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Galerkin products take another pattern only after a reset, which would drop the transfers. */
static PetscErrorCode RestartMultigrid(PC pc, PetscInt levels)
{
  Mat *transfers;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(2 * levels, &transfers));
  for (PetscInt l = 1; l < levels; l++) {
    PetscCall(PCMGGetInterpolation(pc, l, &transfers[2 * l]));
    PetscCall(PCMGGetRestriction(pc, l, &transfers[2 * l + 1]));
  }
  for (PetscInt k = 2; k < 2 * levels; k++) PetscCall(PetscObjectReference((PetscObject)transfers[k]));
  PetscCall(PCRestart(pc));
  for (PetscInt k = 2; k < 2 * levels; k++) {
    PetscCall((k % 2 ? PCMGSetRestriction : PCMGSetInterpolation)(pc, k / 2, transfers[k]));
    PetscCall(MatDestroy(&transfers[k]));
  }
  PetscCall(PetscFree(transfers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A PCMG gives its matrix to the finest level only if that has none. */
static PetscErrorCode ReleaseFinestLevel(PC pc, PetscBool samepattern)
{
  PCMGGalerkinType galerkin;
  PetscInt         levels;
  Mat              P, finest;

  PetscFunctionBegin;
  PetscCall(PCMGGetLevels(pc, &levels));
  const PCMGLevel level = PCMGGetLevel(pc, levels - 1);

  PetscCall(PCGetOperators(pc, NULL, &P));
  PetscCall(KSPGetOperators(level.down, NULL, &finest));
  if (finest != P) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCMGGetGalerkin(pc, &galerkin));
  PetscCall(KSPSetOperators(level.down, NULL, NULL));
  PetscCall(KSPSetOperators(level.up, NULL, NULL));
  PetscCall(PCMGSetResidual(pc, levels - 1, NULL, NULL));
  if (!samepattern && galerkin < PC_MG_GALERKIN_NONE) PetscCall(RestartMultigrid(pc, levels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* So does a composite with its parts. */
static PetscErrorCode ReleaseIfShared(PC part, void *shared)
{
  Mat P;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(part, NULL, &P));
  if (P == (Mat)shared && !PCHasTraits(part, TRAIT_FIXED)) PetscCall(PCSetOperators(part, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StopReuse(PC part, PETSC_UNUSED void *ctx)
{
  return PCSetReusePreconditioner(part, PETSC_FALSE);
}

static PetscErrorCode Reassemble(PC part, PETSC_UNUSED void *ctx)
{
  Mat P;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(part, NULL, &P));
  PetscCall(MatAssemble(P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscBool newmatrix, samepattern;
} Change;

static PetscErrorCode Prepare(PC pc, void *ctx)
{
  const Change *change = (Change *)ctx;
  PetscBool     reuse;
  Mat           P;

  PetscFunctionBegin;
  PetscCall(PCGetReusePreconditioner(pc, &reuse));
  if (reuse) PetscFunctionReturn(PETSC_SUCCESS);
  /* These hand their flag to their parts in each application, so the parts may have an old one. */
  if (PCIsType(pc, PCCOMPOSITE) || PCIsType(pc, PCBJACOBI)) PetscCall(VisitParts(pc, StopReuse, NULL));
  /* This one writes new values into its part's matrix, and leaves there the inverted diagonal of the old ones. */
  if (PCIsType(pc, PCTELESCOPE)) PetscCall(VisitParts(pc, Reassemble, NULL));
  PetscCall(VisitParts(pc, Prepare, ctx));
  PetscCall(PCGetOperators(pc, NULL, &P));
  if (change->newmatrix && PCIsType(pc, PCCOMPOSITE)) PetscCall(VisitParts(pc, ReleaseIfShared, P));
  if (!PCIsSetUp(pc)) PetscFunctionReturn(PETSC_SUCCESS);
  /* With new values alone, GAMG would keep the eigenvalue bounds of the old ones. */
  if (PCIsType(pc, PCGAMG) ? change->newmatrix || PCGAMGKeepsEigenvalues(pc) : PCHasTraits(pc, TRAIT_AMS)) {
    PetscCall(PCIsType(pc, PCGAMG) ? KeepLevelLimit(pc) : PCHYPRERenewAMS(pc));
    PetscCall(Renew(pc, PETSC_FALSE));
  } else if (!change->newmatrix) PetscFunctionReturn(PETSC_SUCCESS);
  else if (PCHasTraits(pc, TRAIT_ONE_PATTERN) && (!change->samepattern || PCHasTraits(pc, TRAIT_MULTIGRID))) PetscCall(PCRestart(pc));
  else if (PCHasTraits(pc, TRAIT_MULTIGRID)) PetscCall(ReleaseFinestLevel(pc, change->samepattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTreeSetOperators(PC pc, Mat A, Mat P, PetscBool samepattern)
{
  PetscBool has;
  Mat       old;

  PetscFunctionBegin;
  PetscCall(HasOperators(pc, &has));
  if (has) PetscCall(PCGetOperators(pc, NULL, &old));
  if (has && !(old == P && PCIsUpToDate(pc))) PetscCall(Prepare(pc, &(Change){(PetscBool)(old != P), samepattern}));
  PetscCall(PCSetOperators(pc, A, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsZeroPivot(PetscErrorCode code)
{
  return (PetscBool)(code == PETSC_ERR_MAT_LU_ZRPVT || code == PETSC_ERR_MAT_CH_ZRPVT);
}

/* Dense and in-place factorizations raise an error where others set a reason. Any other error goes to the handler before this one. */
static PetscErrorCode PassOverZeroPivot(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code, PetscErrorType type,
                                        const char *text, PETSC_UNUSED void *ctx)
{
  if (IsZeroPivot(code)) return code;
  (void)PetscPopErrorHandler();
  code = PetscError(comm, line, function, file, code, type, "%s", text);
  (void)PetscPushErrorHandler(PassOverZeroPivot, NULL);
  return code;
}

PetscErrorCode PCTrySetUp(PC pc, PetscBool *done)
{
  PetscFunctionBegin;
  PetscCall(CleanGAMG(pc));
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  *done = (PetscBool)!PCSetUp(pc);
  PetscCall(PetscPopErrorHandler());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It goes on after a failure, since that may be this rank's alone, and the parts may be collective. */
static PetscErrorCode SetUp(PC pc, void *ctx)
{
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(CleanGAMG(pc));
  PetscCall(PetscPushErrorHandler(PassOverZeroPivot, NULL));
  ierr = PCSetUp(pc);
  PetscCall(PetscPopErrorHandler());
  PetscCall(IsZeroPivot(ierr) ? PCSetFailedReason(pc, PC_FACTOR_NUMERIC_ZEROPIVOT) : ierr);
  if (!ierr) PetscCall(VisitParts(pc, SetUp, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetFailure(PC pc, void *worst)
{
  const PCFailedReason reason = PCGetLocalFailure(pc);

  *(int *)worst = PetscMax(*(int *)worst, reason == PC_SETUP_ERROR ? (int)PC_SUBPC_ERROR : (int)reason);
  return VisitParts(pc, GetFailure, worst);
}

PetscErrorCode PCTreeGetFailure(PC pc, PCFailedReason *failure)
{
  int worst = PC_NOERROR;

  PetscFunctionBegin;
  PetscCall(GetFailure(pc, &worst));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)pc)));
  *failure = (PCFailedReason)worst;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTreeSetUp(PC pc, PCFailedReason *failure)
{
  PetscFunctionBegin;
  PetscCall(SetUp(pc, NULL));
  PetscCall(PCTreeGetFailure(pc, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ClearFailure(PC pc, void *ctx)
{
  PetscBool aij;
  Mat       P, block;

  PetscFunctionBegin;
  PetscCall(VisitParts(pc, ClearFailure, ctx));
  PetscCall(PCSetFailedReason(pc, PC_NOERROR));
  /* SOR keeps its failure in the matrix. */
  PetscCall(PCGetOperators(pc, NULL, &P));
  PetscCall(MatIsAIJ(P, &aij));
  if (aij) PetscCall(MatGetDiagonalBlock(P, &block));
  if (aij) PetscCall(MatFactorClearError(block));
  if (aij) PetscCall(MatFactorClearError(P));
  /* Factors may recover only from a new analysis. */
  if (PCHasTraits(pc, TRAIT_FACTORS)) PetscCall(Renew(pc, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTreeClearFailure(PC pc)
{
  PCFailedReason failure;

  PetscFunctionBegin;
  PetscCall(PCTreeGetFailure(pc, &failure));
  if (failure) PetscCall(ClearFailure(pc, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CloseSolves(PC pc, void *ctx)
{
  PCCloseSolves(pc);
  if (PCHasTraits(pc, TRAIT_MULTIGRID) && PCIsSetUp(pc)) PCMGCloseCycle(pc);
  return VisitParts(pc, CloseSolves, ctx);
}

PetscErrorCode PCTreeCloseSolves(PC pc)
{
  return CloseSolves(pc, NULL);
}

typedef struct {
  int       traits;
  PetscBool all;
} Question;

static PetscErrorCode Ask(PC pc, void *ctx)
{
  Question *question = (Question *)ctx;

  if (!PCHasTraits(pc, question->traits)) question->all = PETSC_FALSE;
  return VisitParts(pc, Ask, ctx);
}

/* Types with these traits have the same parts on all ranks. */
static PetscErrorCode AllHave(PC pc, int traits, PetscBool *all)
{
  Question question = {traits, PETSC_TRUE};

  PetscFunctionBegin;
  *all = PCHasTraits(pc, traits);
  if (*all) PetscCall(Ask(pc, &question));
  if (*all) *all = question.all;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTreeIsDirect(PC pc, PetscBool *direct)
{
  return AllHave(pc, TRAIT_DIRECT, direct);
}

static PetscErrorCode CutsSubmatrices(PC pc, void *cuts)
{
  PetscInt blocks = 1;

  PetscFunctionBegin;
  if (PCIsType(pc, PCBJACOBI)) PetscCall(PCBJacobiGetLocalBlocks(pc, &blocks, NULL));
  if (blocks > 1 || PCIsType(pc, PCASM) || PCIsType(pc, PCGASM)) *(int *)cuts = 1;
  /* The parts of a fieldsplit get the blocks of a nest, and are set up on their own. */
  if (!PCHasTraits(pc, TRAIT_NEST)) PetscCall(VisitParts(pc, CutsSubmatrices, cuts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether it wants submatrices that its matrix cannot give. A set-up would free the old ones, fail, and leave it marked as up to date. */
static PetscErrorCode LacksSubmatrices(PC pc, PetscBool *lacks)
{
  PetscBool has;
  int       cuts = 0;
  Mat       P;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, NULL, &P));
  PetscCall(MatHasOperation(P, MATOP_CREATE_SUBMATRICES, &has));
  if (!has) {
    PetscCall(CutsSubmatrices(pc, &cuts));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &cuts, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)pc)));
  }
  *lacks = (PetscBool)cuts;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SettlePart(PC part, PETSC_UNUSED void *ctx)
{
  PetscBool reuse;

  PetscFunctionBegin;
  PetscCall(PCGetReusePreconditioner(part, &reuse));
  if (!reuse) PetscCall(PCTreeSettle(part, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTreeSettle(PC pc, PetscBool setup)
{
  PetscBool reset = PETSC_FALSE, done = PETSC_FALSE, lacks = PETSC_FALSE;

  PetscFunctionBegin;
  if (!setup && !PCIsUpToDate(pc)) PetscCall(AllHave(pc, TRAIT_RESETTABLE, &reset));
  /* A new set-up of GAMG would keep no more than a reset does. */
  if (!setup && !PCIsUpToDate(pc) && PCIsType(pc, PCGAMG)) reset = PETSC_TRUE;
  if (!reset) PetscCall(LacksSubmatrices(pc, &lacks));
  if (!lacks) PetscCall(reset ? PCRestart(pc) : PCTrySetUp(pc, &done));
  PetscCall(done ? VisitParts(pc, SettlePart, NULL) : CleanGAMG(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenPart(PC part, PETSC_UNUSED void *ctx)
{
  return PCTreeOpen(part);
}

static PetscErrorCode OpenBlocks(PC pc)
{
  return VisitParts(pc, OpenPart, NULL);
}

PetscErrorCode PCTreeOpen(PC pc)
{
  PetscBool available = PETSC_FALSE;

  PetscFunctionBegin;
  if (PCHasTraits(pc, TRAIT_PARTS)) PetscCall(CleanGAMG(pc));
  if (PCHasTraits(pc, TRAIT_PARTS)) PetscCall(PCSetUp(pc));
  if (PCHasTraits(pc, TRAIT_FACTORS) && !PCIsSetUp(pc)) {
    Mat P;

    PetscCall(PCGetOperators(pc, NULL, &P));
    PetscCall(PCFactorIsAvailable(pc, P, &available));
  }
  if (available) PetscCall(PCFactorSetUpMatSolverType(pc));
  PetscCall(PCReplaceSetUpOnBlocks(pc, OpenBlocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}
