/*
  A PC and the PCs inside it. PETSc's types follow new values in one matrix, as SNES and TS need. Some do not follow another matrix,
  or take back a failure, or tell the other ranks of one. The walks here make up for that at every depth.
*/
#include <inner/pcs.h>
#include <mat/pencil.h>

#define LEVEL_LIMIT_KEY "ShiftKSPLevelLimit"
#define PATTERN_KEY     "ShiftKSPFactoredPattern"
#define HANDED_KEY      "ShiftKSPHandedMatrix"

/* A list of borrowed PCs, which starts as zeros. Its owner frees pcs. */
typedef struct {
  PetscInt n;
  PC      *pcs;
} Parts;

/* Passes over one that has no operators. */
static PetscErrorCode Append(Parts *parts, PC pc)
{
  PetscBool has;

  PetscFunctionBegin;
  PetscCall(PCGetOperatorsSet(pc, NULL, &has));
  if (!has) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscRealloc((size_t)(parts->n + 1) * sizeof(PC), &parts->pcs));
  parts->pcs[parts->n++] = pc;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the PCs that lie directly inside pc on this rank. */
static PetscErrorCode AppendParts(Parts *parts, PC pc)
{
  KSP             one = NULL, *solvers = &one, *splits = NULL;
  PetscInt        n = 0, members = 0, levels = 0;
  PCCompositeType type;
  PC              part;

  PetscFunctionBegin;
  if (PCIsType(pc, PCCOMPOSITE)) PetscCall(PCCompositeGetNumberPC(pc, &members));
  for (PetscInt k = 0; k < members; k++) {
    PetscCall(PCCompositeGetPC(pc, k, &part));
    PetscCall(Append(parts, part));
  }
  if (!PCIsSetUp(pc)) PetscFunctionReturn(PETSC_SUCCESS);
  if (PCIsType(pc, PCFIELDSPLIT)) {
    PetscCall(PCFieldSplitGetType(pc, &type));
    PetscCall((type == PC_COMPOSITE_SCHUR ? PCFieldSplitSchurGetSubKSP : PCFieldSplitGetSubKSP)(pc, &n, &splits));
    /* Golub-Kahan bidiagonalization solves with the first block only. */
    if (type == PC_COMPOSITE_GKB) n = 1;
    solvers = splits;
  }
  if (PCIsType(pc, PCBJACOBI)) PetscCall(PCBJacobiGetSubKSP(pc, &n, NULL, &solvers));
  if (PCIsType(pc, PCASM)) PetscCall(PCASMGetSubKSP(pc, &n, NULL, &solvers));
  if (PCIsType(pc, PCGASM)) PetscCall(PCGASMGetSubKSP(pc, &n, NULL, &solvers));
  if (PCIsType(pc, PCKSP)) PetscCall(PCKSPGetKSP(pc, &one));
  if (PCIsType(pc, PCGALERKIN)) PetscCall(PCGalerkinGetKSP(pc, &one));
  if (PCIsType(pc, PCREDUNDANT)) PetscCall(PCRedundantGetKSP(pc, &one));
  if (PCIsType(pc, PCREDISTRIBUTE)) PetscCall(PCRedistributeGetKSP(pc, &one));
  if (PCIsType(pc, PCTELESCOPE)) PetscCall(PCTelescopeGetKSP(pc, &one));
  if (PCHasTraits(pc, TRAIT_MULTIGRID)) PetscCall(PCMGGetLevels(pc, &levels));
  for (PetscInt k = 0; k < (one ? 1 : n); k++) {
    PetscCall(KSPGetPC(solvers[k], &part));
    PetscCall(Append(parts, part));
  }
  for (PetscInt k = 0; k < 2 * levels; k++) {
    const PCMGLevel level = PCMGGetLevel(pc, k / 2);

    PetscCall(KSPGetPC(k % 2 ? level.up : level.down, &part));
    if (k % 2 == 0 || level.up != level.down) PetscCall(Append(parts, part));
  }
  PetscCall(PetscFree(splits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* pc and all that it contains, each before its parts. It does not look into a type with the trait closed, unless that is 0. */
static PetscErrorCode ListTree(PC pc, int closed, Parts *tree)
{
  PetscFunctionBegin;
  *tree = (Parts){0};
  PetscCall(Append(tree, pc));
  for (PetscInt k = 0; k < tree->n; k++)
    if (!closed || !PCHasTraits(tree->pcs[k], closed)) PetscCall(AppendParts(tree, tree->pcs[k]));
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

/* A PCMG gives its matrix to the finest level only if that has none. */
static PetscErrorCode ReleaseFinestLevel(PC pc, PetscBool samepattern)
{
  PCMGGalerkinType galerkin;
  PetscInt         levels;
  Mat              P, finest, *transfers;

  PetscFunctionBegin;
  PetscCall(PCMGGetLevels(pc, &levels));
  const PCMGLevel level = PCMGGetLevel(pc, levels - 1);

  PetscCall(PCGetOperators(pc, NULL, &P));
  PetscCall(KSPGetOperators(level.down, NULL, &finest));
  if (finest != P) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPSetOperators(level.down, NULL, NULL));
  PetscCall(KSPSetOperators(level.up, NULL, NULL));
  PetscCall(PCMGSetResidual(pc, levels - 1, NULL, NULL));
  PetscCall(PCMGGetGalerkin(pc, &galerkin));
  if (samepattern || galerkin >= PC_MG_GALERKIN_NONE) PetscFunctionReturn(PETSC_SUCCESS);

  /* Galerkin products take another pattern only after a reset, which would drop the transfers. */
  PetscCall(PetscCalloc1(2 * levels, &transfers));
  for (PetscInt k = 2; k < 2 * levels; k++) {
    PetscCall((k % 2 ? PCMGGetRestriction : PCMGGetInterpolation)(pc, k / 2, &transfers[k]));
    PetscCall(PetscObjectReference((PetscObject)transfers[k]));
  }
  PetscCall(PCRestart(pc));
  for (PetscInt k = 2; k < 2 * levels; k++) {
    PetscCall((k % 2 ? PCMGSetRestriction : PCMGSetInterpolation)(pc, k / 2, transfers[k]));
    PetscCall(MatDestroy(&transfers[k]));
  }
  PetscCall(PetscFree(transfers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Before new values in its matrix, or before a new matrix. */
static PetscErrorCode Prepare(PC pc, PetscBool newmatrix, PetscBool samepattern)
{
  Parts     parts = {0};
  PetscBool reuse;
  Mat       P, own, handed;

  PetscFunctionBegin;
  PetscCall(PCGetReusePreconditioner(pc, &reuse));
  if (reuse) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCGetOperators(pc, NULL, &P));
  PetscCall(PetscObjectQuery((PetscObject)pc, HANDED_KEY, (PetscObject *)&handed));
  PetscCall(AppendParts(&parts, pc));
  for (PetscInt k = 0; k < parts.n; k++) {
    const PC part = parts.pcs[k];

    PetscCall(PCGetOperators(part, NULL, &own));
    /* These hand their flag to their parts in each application, so the parts may have an old one. */
    if (PCIsType(pc, PCCOMPOSITE) || PCIsType(pc, PCBJACOBI)) PetscCall(PCSetReusePreconditioner(part, PETSC_FALSE));
    /* This one writes new values into its part's matrix, and leaves there the inverted diagonal of the old ones. */
    if (PCIsType(pc, PCTELESCOPE)) PetscCall(MatAssemble(own));
    PetscCall(Prepare(part, newmatrix, samepattern));
    /* This one gives its matrix only to parts that have none. */
    if (PCIsType(pc, PCCOMPOSITE) && newmatrix && (own == P || own == handed) && !PCHasTraits(part, TRAIT_FIXED)) PetscCall(PCSetOperators(part, NULL, NULL));
  }
  PetscCall(PetscFree(parts.pcs));
  if (!PCIsSetUp(pc)) PetscFunctionReturn(PETSC_SUCCESS);
  /* With new values alone, GAMG would keep the eigenvalue bounds of the old ones. */
  if (PCIsType(pc, PCGAMG) ? newmatrix || PCGAMGKeepsEigenvalues(pc) : PCHasTraits(pc, TRAIT_AMS)) {
    PetscCall(PCIsType(pc, PCGAMG) ? KeepLevelLimit(pc) : PCHYPRERenewAMS(pc));
    PetscCall(Renew(pc, PETSC_FALSE));
  } else if (!newmatrix) PetscFunctionReturn(PETSC_SUCCESS);
  else if (PCIsType(pc, PCGALERKIN)) PCForgetSetUp(pc);
  else if (PCHasTraits(pc, TRAIT_ONE_PATTERN) && (!samepattern || PCHasTraits(pc, TRAIT_MULTIGRID))) PetscCall(PCRestart(pc));
  else if (PCHasTraits(pc, TRAIT_MULTIGRID)) PetscCall(ReleaseFinestLevel(pc, samepattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTreeSetOperators(PC pc, Mat A, Mat P, PetscBool samepattern)
{
  PetscBool has;
  Mat       old;

  PetscFunctionBegin;
  PetscCall(PCGetOperatorsSet(pc, NULL, &has));
  if (has) PetscCall(PCGetOperators(pc, NULL, &old));
  if (has && !(old == P && PCIsUpToDate(pc))) PetscCall(Prepare(pc, (PetscBool)(old != P), samepattern));
  PetscCall(PCSetOperators(pc, A, P));
  /* PETSc takes any other Mat for another pattern, which this type refuses in recent versions. */
  if (samepattern && PCIsType(pc, PCREDISTRIBUTE)) PetscCall(PCKeepAnalysis(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTreeMarkFactors(PC pc)
{
  Parts tree;

  PetscFunctionBegin;
  PetscCall(ListTree(pc, 0, &tree));
  for (PetscInt k = 0; k < tree.n; k++) {
    const PC  part    = tree.pcs[k];
    uint64_t *pattern = NULL;
    PetscBool aij;
    Mat       P;

    PetscCall(PCGetOperators(part, NULL, &P));
    PetscCall(MatIsAIJ(P, &aij));
    const Mat F = aij && PCHasTraits(part, TRAIT_FACTORS) ? PCFactorPeekMatrix(part) : NULL;

    if (F && F != P && (PCIsUpToDate(part) || !PCIsSetUp(part))) PetscCall(PetscNew(&pattern));
    if (pattern) PetscCall(MatFingerprint(P, ((PetscObject)P)->type_name, pattern));
    PetscCall(ShiftKSPComposeAllocated((PetscObject)part, PATTERN_KEY, pattern));
  }
  PetscCall(PetscFree(tree.pcs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Before a set-up. A marked factor stays if its new matrix has the old pattern. */
static PetscErrorCode KeepFactor(PC pc, Mat P, PetscBool *kept)
{
  uint64_t *marked, pattern;

  PetscFunctionBegin;
  PetscCall(ShiftKSPQueryAllocated((PetscObject)pc, PATTERN_KEY, &marked));
  if (marked) PetscCall(MatFingerprint(P, ((PetscObject)P)->type_name, &pattern));
  *kept = (PetscBool)(marked && *marked == pattern);
  PetscCall(*kept ? PCKeepAnalysis(pc) : ShiftKSPComposeAllocated((PetscObject)pc, PATTERN_KEY, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a zero in its diagonal SOR raises an error when it is applied, on that rank alone. With inodes it inverts blocks, and sets a reason. */
static PetscErrorCode CheckDiagonal(PC sor, Mat P)
{
  PetscBool aij, shifted;
  PetscInt  nodes = 0, zeros = 0, *sizes = NULL;

  PetscFunctionBegin;
  PetscCall(MatIsAIJ(P, &aij));
  PetscCall(ShiftKSPHasOption((PetscObject)sor, "-pc_sor_diagonal_shift", &shifted));
  if (!aij || shifted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetDiagonalBlock(P, &P));
  PetscCall(MatInodeGetInodeSizes(P, &nodes, &sizes, NULL));
  if (!sizes) PetscCall(MatCountZeroDiagonals(P, &zeros));
  if (zeros) PetscCall(PCSetFailedReason(sor, PC_FACTOR_NUMERIC_ZEROPIVOT));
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

PetscErrorCode PCTreeSetUp(PC pc, PCFailedReason *failure)
{
  Parts          tree = {0};
  PetscErrorCode ierr = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(Append(&tree, pc));
  /* It goes on after a failure, since that may be this rank's alone, and the parts may be collective. */
  for (PetscInt k = 0; k < tree.n && !ierr; k++) {
    const PC  part = tree.pcs[k];
    PetscBool kept;
    Mat       P;

    PetscCall(PCGetOperators(part, NULL, &P));
    PetscCall(CleanGAMG(part));
    PetscCall(KeepFactor(part, P, &kept));
    if (PCIsType(part, PCSOR)) PetscCall(CheckDiagonal(part, P));
    PetscCall(PetscPushErrorHandler(PassOverZeroPivot, NULL));
    ierr = PCSetUp(part);
    PetscCall(PetscPopErrorHandler());
    if (!ierr) PetscCall(AppendParts(&tree, part));
    if (IsZeroPivot(ierr)) ierr = PCSetFailedReason(part, PC_FACTOR_NUMERIC_ZEROPIVOT);
  }
  PetscCall(PetscFree(tree.pcs));
  PetscCall(ierr);
  PetscCall(PCTreeGetFailure(pc, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTreeGetFailure(PC pc, PCFailedReason *failure)
{
  Parts tree;
  int   worst = PC_NOERROR;

  PetscFunctionBegin;
  PetscCall(ListTree(pc, 0, &tree));
  for (PetscInt k = 0; k < tree.n; k++) {
    const PCFailedReason reason = PCGetLocalFailure(tree.pcs[k]);

    worst = PetscMax(worst, reason == PC_SETUP_ERROR ? (int)PC_SUBPC_ERROR : (int)reason);
  }
  PetscCall(PetscFree(tree.pcs));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)pc)));
  *failure = (PCFailedReason)worst;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTreeClearFailure(PC pc)
{
  PCFailedReason failure;
  Parts          tree = {0};
  PetscBool      aij;
  Mat            P, block;

  PetscFunctionBegin;
  PetscCall(PCTreeGetFailure(pc, &failure));
  if (failure) PetscCall(ListTree(pc, 0, &tree));
  for (PetscInt k = 0; k < tree.n; k++) {
    const PC part = tree.pcs[k];

    /* A failure that still holds is found again. Factors may recover only from a new analysis. */
    if (PCHasTraits(part, TRAIT_RESETTABLE)) PetscCall(Renew(part, PETSC_FALSE));
    PetscCall(ShiftKSPComposeAllocated((PetscObject)part, PATTERN_KEY, NULL));
    PetscCall(PCSetFailedReason(part, PC_NOERROR));
    /* SOR keeps its failure in the matrix. */
    PetscCall(PCGetOperators(part, NULL, &P));
    PetscCall(MatIsAIJ(P, &aij));
    if (aij) PetscCall(MatGetDiagonalBlock(P, &block));
    if (aij) PetscCall(MatFactorClearError(block));
    if (aij) PetscCall(MatFactorClearError(P));
  }
  PetscCall(PetscFree(tree.pcs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTreeCloseSolves(PC pc)
{
  Parts tree;

  PetscFunctionBegin;
  PetscCall(ListTree(pc, 0, &tree));
  for (PetscInt k = 0; k < tree.n; k++) {
    PCCloseSolves(tree.pcs[k]);
    if (PCHasTraits(tree.pcs[k], TRAIT_MULTIGRID) && PCIsSetUp(tree.pcs[k])) PCMGCloseCycle(tree.pcs[k]);
  }
  PetscCall(PetscFree(tree.pcs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTreeHasTraits(PC pc, int traits, PetscBool *all)
{
  Parts tree = {0};

  PetscFunctionBegin;
  *all = PCHasTraits(pc, traits);
  if (*all) PetscCall(ListTree(pc, 0, &tree));
  for (PetscInt k = 0; k < tree.n && *all; k++) *all = PCHasTraits(tree.pcs[k], traits);
  PetscCall(PetscFree(tree.pcs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether it wants submatrices that its matrix cannot give. A set-up would free the old ones, fail, and leave it marked as up to date. */
static PetscErrorCode LacksSubmatrices(PC pc, Mat P, PetscBool *lacks)
{
  PetscBool has;
  Parts     tree;

  PetscFunctionBegin;
  *lacks = PETSC_FALSE;
  PetscCall(MatHasOperation(P, MATOP_CREATE_SUBMATRICES, &has));
  if (has) PetscFunctionReturn(PETSC_SUCCESS);
  /* The parts of a fieldsplit get the blocks of a nest, and are set up on their own. */
  PetscCall(ListTree(pc, TRAIT_NEST, &tree));
  for (PetscInt k = 0; k < tree.n; k++) {
    PetscInt blocks = 1;

    if (PCIsType(tree.pcs[k], PCBJACOBI)) PetscCall(PCBJacobiGetLocalBlocks(tree.pcs[k], &blocks, NULL));
    if (blocks > 1 || PCIsType(tree.pcs[k], PCASM) || PCIsType(tree.pcs[k], PCGASM)) *lacks = PETSC_TRUE;
  }
  PetscCall(PetscFree(tree.pcs));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, lacks, 1, SHIFTKSP_MPI_BOOL, MPI_LOR, PetscObjectComm((PetscObject)pc)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTreeSettle(PC pc, PetscBool setup)
{
  Parts     parts = {0};
  PetscBool reset = PETSC_FALSE, done = PETSC_FALSE, lacks = PETSC_FALSE, kept, reuse;
  Mat       P;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, NULL, &P));
  PetscCall(KeepFactor(pc, P, &kept));
  PetscCall(ShiftKSPComposeAllocated((PetscObject)pc, PATTERN_KEY, NULL));
  if (!setup && !kept && !PCIsUpToDate(pc)) PetscCall(PCTreeHasTraits(pc, TRAIT_RESETTABLE, &reset));
  /* A new set-up of GAMG would keep no more than a reset does. */
  if (!setup && !PCIsUpToDate(pc) && PCIsType(pc, PCGAMG)) reset = PETSC_TRUE;
  if (!reset) PetscCall(LacksSubmatrices(pc, P, &lacks));
  if (!lacks) PetscCall(reset ? PCRestart(pc) : PCTrySetUp(pc, &done));
  /* Its parts keep this matrix when the application gives it another, though the application never chose it for them. */
  if (PCIsType(pc, PCCOMPOSITE)) PetscCall(PetscObjectCompose((PetscObject)pc, HANDED_KEY, (PetscObject)P));
  PetscCall(done ? AppendParts(&parts, pc) : CleanGAMG(pc));
  for (PetscInt k = 0; k < parts.n; k++) {
    PetscCall(PCGetReusePreconditioner(parts.pcs[k], &reuse));
    if (!reuse) PetscCall(PCTreeSettle(parts.pcs[k], PETSC_FALSE));
  }
  PetscCall(PetscFree(parts.pcs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenBlocks(PC pc)
{
  Parts parts = {0};

  PetscFunctionBegin;
  PetscCall(AppendParts(&parts, pc));
  for (PetscInt k = 0; k < parts.n; k++) PetscCall(PCTreeOpen(parts.pcs[k]));
  PetscCall(PetscFree(parts.pcs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTreeOpen(PC pc)
{
  PetscBool available = PETSC_FALSE, inplace = PETSC_TRUE;
  Mat       P;

  PetscFunctionBegin;
  if (PCHasTraits(pc, TRAIT_PARTS)) PetscCall(CleanGAMG(pc));
  if (PCHasTraits(pc, TRAIT_PARTS)) PetscCall(PCSetUp(pc));
  PetscCall(PCGetOperators(pc, NULL, &P));
  if (PCHasTraits(pc, TRAIT_FACTORS)) PetscCall(PCFactorGetUseInPlace(pc, &inplace));
  if (!inplace) PetscCall(PCFactorIsAvailable(pc, P, &available));
  if (available) PetscCall(PCFactorSetUpMatSolverType(pc));
  PetscCall(PCReplaceSetUpOnBlocks(pc, OpenBlocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}
