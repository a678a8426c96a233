/* The default preconditioner of an inner KSP: the fastest factorization that pivots, of those that this PETSc has. */
#include <inner/innerimpl.h>

/* From fronts of this size on, MUMPS is ahead. Below it UMFPACK factors as fast, and solves three times faster. */
#define WIDE_FRONT 1000

/* From this size on MUMPS factors a symmetric matrix up to twice as fast, which decides if solves are few. */
#define SYMMETRIC_FRONT 100

/* Pivoting makes fill that no analysis foresees. MUMPS gets this much room for it, in percent, and more if it asks. */
#define FIRST_SLACK 50
#define MOST_SLACK  5000

/* MUMPS's controls */
#define ICNTL_ORDERING    7
#define ICNTL_SLACK       14
#define ICNTL_NULL_PIVOTS 24
#define ORDERING_AMF      2

/* The widest level of a breadth-first search. Each level cuts the graph, so this estimates the largest front. */
static PetscErrorCode EstimateFront(Mat P, PetscInt *front)
{
  const PetscInt *start, *columns;
  PetscInt        n, *queue, head = 0, tail = 0;
  PetscBool      *seen, done;

  PetscFunctionBegin;
  *front = 0;
  PetscCall(MatGetRowIJ(P, 0, PETSC_FALSE, PETSC_FALSE, &n, &start, &columns, &done));
  PetscCall(PetscCalloc2(n, &queue, n, &seen));
  for (PetscInt root = 0; root < n; root++) {
    if (seen[root]) continue;
    seen[root]    = PETSC_TRUE;
    queue[tail++] = root;
    for (; head < tail; head++) {
      *front = PetscMax(*front, tail - head);
      for (PetscInt k = start[queue[head]]; k < start[queue[head] + 1]; k++) {
        if (!seen[columns[k]]) queue[tail++] = columns[k];
        seen[columns[k]] = PETSC_TRUE;
      }
    }
  }
  PetscCall(PetscFree2(queue, seen));
  PetscCall(MatRestoreRowIJ(P, 0, PETSC_FALSE, PETSC_FALSE, &n, &start, &columns, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of an AIJ matrix. */
static PetscErrorCode IsDiagonal(Mat P, PetscBool *diagonal)
{
  PetscInt begin, end;

  PetscFunctionBegin;
  *diagonal = PETSC_TRUE;
  PetscCall(MatGetOwnershipRange(P, &begin, &end));
  for (PetscInt i = begin; i < end && *diagonal; i++) {
    const PetscInt *columns;
    PetscInt        n;

    PetscCall(MatGetRow(P, i, &n, &columns, NULL));
    *diagonal = (PetscBool)(n == 1 && columns[0] == i);
    PetscCall(MatRestoreRow(P, i, &n, &columns, NULL));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, diagonal, 1, SHIFTKSP_MPI_BOOL, MPI_LAND, PetscObjectComm((PetscObject)P)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes this one if nothing is chosen yet and PETSc has it for P. */
static PetscErrorCode Consider(Mat P, PCType type, MatSolverType package, Factorization *chosen)
{
  PetscBool cholesky, available;

  PetscFunctionBegin;
  if (chosen->type) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscStrcmp(type, PCCHOLESKY, &cholesky));
  PetscCall(MatGetFactorAvailable(P, package, cholesky ? MAT_FACTOR_CHOLESKY : MAT_FACTOR_LU, &available));
  if (available) *chosen = (Factorization){.type = type, .package = package};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Choose(Mat P, PetscBool once, Factorization *chosen)
{
  PetscBool    aij, sequential, symmetric, hermitian, diagonal = PETSC_FALSE;
  PetscInt     front = 0;
  MatNullSpace null;

  PetscFunctionBegin;
  *chosen = (Factorization){0};
  PetscCall(MatIsAIJ(P, &aij));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)P, MATSEQAIJ, &sequential));
  PetscCall(MatIsFlaggedSymmetric(P, &symmetric));
  PetscCall(MatIsFlaggedHermitian(P, &hermitian));
  if (PetscDefined(USE_COMPLEX) && hermitian) symmetric = PETSC_FALSE;
  if (aij) PetscCall(IsDiagonal(P, &diagonal));
  if (sequential) PetscCall(EstimateFront(P, &front));
  /* Only MUMPS can pass over the zero pivots of a singular matrix. */
  PetscCall(MatGetNullSpace(P, &null));
  if (null) PetscCall(Consider(P, PCLU, MATSOLVERMUMPS, chosen));
  if (diagonal) PetscCall(Consider(P, PCLU, MATSOLVERPETSC, chosen));
  if (front < (once && symmetric ? SYMMETRIC_FRONT : WIDE_FRONT)) PetscCall(Consider(P, PCLU, MATSOLVERUMFPACK, chosen));
  /* MUMPS's Cholesky is LDL^T with pivoting, and takes indefinite matrices. */
  if (symmetric) PetscCall(Consider(P, PCCHOLESKY, MATSOLVERMUMPS, chosen));
  PetscCall(Consider(P, PCLU, MATSOLVERMUMPS, chosen));
  PetscCall(Consider(P, PCLU, MATSOLVERUMFPACK, chosen));
  PetscCall(Consider(P, PCLU, MATSOLVERSUPERLU, chosen));
  PetscCall(Consider(P, PCLU, MATSOLVERSUPERLU_DIST, chosen));
  chosen->narrow = (PetscBool)(sequential && front < WIDE_FRONT);
  if (chosen->type) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(Consider(P, PCLU, MATSOLVERPETSC, chosen));
  PetscCall(Consider(P, PCCHOLESKY, MATSOLVERPETSC, chosen));
  if (!chosen->type && aij) chosen->type = PCREDUNDANT;
  chosen->note = "this PETSc has no factorization that pivots for the matrix, so one that does not is used";
  if (!chosen->type) *chosen = (Factorization){.type = PCNONE, .note = "the matrix has no entries to factor, so it is solved by iteration"};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorizationChoose(Mat P, Factorization *chosen)
{
  return Choose(P, PETSC_FALSE, chosen);
}

PetscErrorCode FactorizationChooseForFewSolves(Mat P, Factorization *chosen)
{
  return Choose(P, PETSC_TRUE, chosen);
}

PetscErrorCode FactorizationConfigure(const Factorization *factorization, PC pc)
{
  PetscBool redundant;
  KSP       copy;

  PetscFunctionBegin;
  PetscCall(PCSetType(pc, factorization->type));
  if (factorization->package) PetscCall(PCFactorSetMatSolverType(pc, factorization->package));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCREDUNDANT, &redundant));
  if (redundant) PetscCall(PCRedundantGetKSP(pc, &copy));
  if (redundant) PetscCall(KSPGetPC(copy, &pc));
  /* PETSc's own threshold is absolute, and would refuse a matrix of small entries. */
  PetscCall(PCFactorSetZeroPivot(pc, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetMumpsControl(Mat F, PetscInt control, PetscInt value)
{
  PetscFunctionBegin;
  PetscTryMethod(F, "MatMumpsSetIcntl_C", (Mat, PetscInt, PetscInt), (F, control, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forgets the factors and their analysis, and keeps the operators. */
static PetscErrorCode Restart(PC pc)
{
  Mat A = pc->mat, P = pc->pmat;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)A));
  PetscCall(PetscObjectReference((PetscObject)P));
  PetscCall(PCReset(pc));
  PetscCall(PCSetOperators(pc, A, P));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpMumps(const Inner *inner, PC pc)
{
  MatNullSpace null;
  Mat          F;

  PetscFunctionBegin;
  /* After a failure MUMPS refuses to factor again. */
  if (pc->setupcalled && (inner->failure || pc->matnonzerostate < 0)) PetscCall(Restart(pc));
  PetscCall(PCFactorSetUpMatSolverType(pc));
  PetscCall(PCFactorGetMatrix(pc, &F));
  PetscCall(MatGetNullSpace(pc->pmat, &null));
  if (!pc->setupcalled) PetscCall(SetMumpsControl(F, ICNTL_SLACK, inner->slack));
  /* For small fronts a nested dissection costs more than it saves. */
  if (!pc->setupcalled && inner->factorization.narrow) PetscCall(SetMumpsControl(F, ICNTL_ORDERING, ORDERING_AMF));
  if (null) PetscCall(SetMumpsControl(F, ICNTL_NULL_PIVOTS, 1));
  PetscCall(PCSetUpEverywhere(pc));
  if (null) PetscCall(SetMumpsControl(F, ICNTL_NULL_PIVOTS, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  With complex scalars PETSc shows UMFPACK's analysis no values, so that it sees no diagonal and shuns pivots there.
  That costs fill and accuracy. Only an option can tell it better, and that is taken back afterwards.
*/
static PetscErrorCode SetUpComplexUmfpack(PC pc)
{
  const char *const prefix = ((PetscObject)pc)->prefix;
  char              name[256];
  PetscBool         named;
  IS                zeros;
  PetscInt          nzeros;
  PetscErrorCode    ierr;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(name, sizeof(name), "-%smat_umfpack_strategy", prefix ? prefix : ""));
  PetscCall(PetscOptionsHasName(NULL, NULL, name, &named));
  PetscCall(MatFindZeroDiagonals(pc->pmat, &zeros));
  PetscCall(ISGetSize(zeros, &nzeros));
  PetscCall(ISDestroy(&zeros));
  if (!named && !nzeros) PetscCall(PetscOptionsSetValue(NULL, name, "SYMMETRIC"));
  ierr = PCSetUpEverywhere(pc);
  if (!named && !nzeros) PetscCall(PetscOptionsClearValue(NULL, name));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorizationSetUp(Inner *inner, PC pc)
{
  MatSolverType package = NULL;
  PetscBool     mumps, umfpack;

  PetscFunctionBegin;
  if (inner->factorization.package) PetscCall(PCFactorGetMatSolverType(pc, &package));
  PetscCall(PetscStrcmp(package, MATSOLVERMUMPS, &mumps));
  PetscCall(PetscStrcmp(package, MATSOLVERUMFPACK, &umfpack));
  if (umfpack && PetscDefined(USE_COMPLEX)) PetscCall(SetUpComplexUmfpack(pc));
  else if (!mumps) PetscCall(PCSetUpEverywhere(pc));
  for (inner->slack = PetscMax(inner->slack, FIRST_SLACK); mumps; inner->slack *= 4) {
    PetscCall(SetUpMumps(inner, pc));
    inner->failure = pc->failedreason;
    if (inner->failure != PC_FACTOR_OUTMEMORY || inner->slack > MOST_SLACK) break;
  }
  inner->failure = pc->failedreason;
  PetscFunctionReturn(PETSC_SUCCESS);
}
