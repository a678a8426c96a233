/* Factorizations: the one rule for the default, and what their packages need. */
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
#define ORDERING_GIVEN    1
#define ORDERING_AMF      2

/* The widest level of a breadth-first search, since each level cuts the graph. */
PetscErrorCode MatEstimateFront(Mat P, PetscInt *front)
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

typedef struct {
  int           suits;
  MatSolverType package;
  MatFactorType type;
  PetscBool     pivots;
} Choice;

/* The fastest factorization that pivots, of those that this PETSc has. */
PetscErrorCode FactorizationChoose(Factorization *factorization, PC pc, Mat P, PetscBool symmetric, PetscBool once)
{
  const PetscObject object = (PetscObject)pc;
  PetscBool         aij, sequential, hermitian, named, available = PETSC_FALSE;
  PetscInt          front = 0, rows, zeros = 1;
  MatInfo           info = {0};
  char              wanted[PACKAGE_LENGTH];
  MatNullSpace      null;
  KSP               copy;

  PetscFunctionBegin;
  PetscCall(MatIsAIJ(P, &aij));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)P, MATSEQAIJ, &sequential));
  PetscCall(MatIsFlaggedHermitian(P, &hermitian));
  if (PetscDefined(USE_COMPLEX) && hermitian) symmetric = PETSC_FALSE;
  PetscCall(MatGetSize(P, &rows, NULL));
  if (aij) PetscCall(MatGetInfo(P, MAT_GLOBAL_SUM, &info));
  if (aij && info.nz_used == (double)rows) PetscCall(MatCountZeroDiagonals(P, &zeros));
  if (sequential) PetscCall(MatEstimateFront(P, &front));
  PetscCall(MatGetNullSpace(P, &null));
  PetscCall(PetscOptionsGetString(object->options, object->prefix, "-pc_factor_mat_solver_type", wanted, sizeof(wanted), &named));
  const Choice choices[] = {
      {null != NULL, MATSOLVERMUMPS, MAT_FACTOR_LU, PETSC_TRUE}, /* only it can pass over the zero pivots of a singular matrix */
      {!zeros, MATSOLVERPETSC, MAT_FACTOR_LU, PETSC_TRUE},       /* P is diagonal */
      {front < (once && symmetric ? SYMMETRIC_FRONT : WIDE_FRONT), MATSOLVERUMFPACK, MAT_FACTOR_LU, PETSC_TRUE},
      {symmetric, MATSOLVERMUMPS, MAT_FACTOR_CHOLESKY, PETSC_TRUE}, /* LDL^T, which takes indefinite matrices */
      {1, MATSOLVERMUMPS, MAT_FACTOR_LU, PETSC_TRUE},
      {1, MATSOLVERUMFPACK, MAT_FACTOR_LU, PETSC_TRUE},
      {1, MATSOLVERSUPERLU, MAT_FACTOR_LU, PETSC_TRUE},
      {1, MATSOLVERSUPERLU_DIST, MAT_FACTOR_LU, PETSC_TRUE},
      {1, MATSOLVERPETSC, MAT_FACTOR_LU, PETSC_FALSE},
      {1, MATSOLVERPETSC, MAT_FACTOR_CHOLESKY, PETSC_FALSE},
      {0, NULL, MAT_FACTOR_NONE, PETSC_FALSE},
  };

  const Choice *choice = choices;

  for (; choice->package; choice++) {
    if (choice->suits) PetscCall(MatGetFactorAvailable(P, choice->package, choice->type, &available));
    if (available) break;
  }
  const MatSolverType package = available && named ? wanted : choice->package;
  PCType              type    = aij ? PCREDUNDANT : PCNONE;

  if (available) type = named || choice->type == MAT_FACTOR_LU ? PCLU : PCCHOLESKY;
  factorization->pivots = (PetscBool)(!named && choice->pivots);
  factorization->narrow = (PetscBool)(!named && sequential && front < WIDE_FRONT);
  factorization->note   = choice->pivots ? NULL : "this PETSc has no factorization that pivots for the matrix, so one that does not is used";
  if (!available && !aij) factorization->note = "the matrix has no entries to factor, so it is solved by iteration";
  PetscCall(ShiftKSPNoteDefaultType(object, type));
  if (PCIsType(pc, type) && (!package || !strcmp(FactorizationPackage(pc), package))) PetscFunctionReturn(PETSC_SUCCESS);
  /* A factorization cannot change its package, so it is made anew. */
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(PCSetType(pc, type));
  if (package) PetscCall(PCFactorSetMatSolverType(pc, package));
  if (PCIsType(pc, PCREDUNDANT)) {
    PetscCall(PCRedundantGetKSP(pc, &copy));
    PetscCall(KSPGetPC(copy, &pc));
  }
  /* PETSc's own threshold is absolute, and would refuse a matrix of small entries. */
  PetscCall(PCFactorSetZeroPivot(pc, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSetDefaultFactorization(PC pc, Mat P, PetscBool symmetric)
{
  return FactorizationChoose(&(Factorization){0}, pc, P, symmetric, PETSC_FALSE);
}

const char *FactorizationPackage(PC pc)
{
  MatSolverType package = NULL;

  if (PCHasTraits(pc, TRAIT_FACTORS | TRAIT_DIRECT)) PetscCallContinue(PCFactorGetMatSolverType(pc, &package));
  return package ? package : "";
}

PetscErrorCode PCFactorIsAvailable(PC pc, Mat P, PetscBool *available)
{
  FactorSettings settings;

  PetscFunctionBegin;
  PetscCall(PCFactorGetSettings(pc, &settings));
  PetscCall(MatGetFactorAvailable(P, settings.package[0] ? settings.package : NULL, settings.type, available));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCGetPencilForm(PC pc, PetscBool isdefault, Mat P, int *form)
{
  const char *package = FactorizationPackage(pc);
  PetscBool   blocks = PCHasTraits(pc, TRAIT_BLOCKS), dense, aij, grid = (PetscBool)!strcmp(package, MATSOLVERSUPERLU_DIST);
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)P, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  if (dense && PCHasTraits(pc, TRAIT_SPARSE)) blocks = PETSC_FALSE;
  if (PCHasTraits(pc, TRAIT_FACTORS)) PetscCall(PCFactorIsAvailable(pc, P, &blocks));
  *form = isdefault ? 0 : (blocks ? PENCIL_BLOCKS : 0) | (PCHasTraits(pc, TRAIT_NEST) ? PENCIL_NEST : 0);

  /* PETSc keeps one process grid of SuperLU_DIST on a communicator, and 3.18 frees it with a second factorization. */
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &size));
  if (isdefault) PetscCall(ShiftKSPHasOption((PetscObject)pc, "-pc_factor_mat_solver_type", &grid));
  /* It may also be PETSc's choice, or ours. */
  PetscCall(MatIsAIJ(P, &aij));
  if (size > 1 && (isdefault ? !PetscDefined(HAVE_MUMPS) : aij && PCHasTraits(pc, TRAIT_FACTORS | TRAIT_DIRECT))) grid = PETSC_TRUE;
  if (grid && PetscDefined(HAVE_SUPERLU_DIST)) *form = PENCIL_OWN_COMM;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc 3.18 cannot destroy a SuperLU_DIST factor that it has made and never used. So it is used, on the identity, and dropped. */
static PetscErrorCode UseUpFactor(PC pc)
{
  Mat A, P, one;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, &A, &P));
  PetscCall(PetscObjectReference((PetscObject)A));
  PetscCall(PetscObjectReference((PetscObject)P));
  PetscCall(FamilyGetLumpedTerm(&(Family){.n = 2, .mats = {P, NULL}}, 1, &one));
  PetscCall(PCSetOperators(pc, one, one));
  PetscCall(PCSetUp(pc));
  PetscCall(PCReset(pc));
  PetscCall(PCSetOperators(pc, A, P));
  PetscCall(MatDestroy(&one));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorizationPassOver(PC pc)
{
  const Mat     F = PCFactorPeekMatrix(pc);
  PetscBool     named, chosen, inplace, done;
  MatSolverType package;

  PetscFunctionBegin;
  if (!F || PCIsSetUp(pc)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatFactorGetSolverType(F, &package));
  PetscCall(ShiftKSPHasOption((PetscObject)pc, "-pc_factor_mat_solver_type", &named));
  PetscCall(PCFactorGetUseInPlace(pc, &inplace));
  PetscCall(PCIsChosen(pc, &chosen));
  /* In place, PETSc would never free the factor that its options have made. */
  PetscCall(PCFactorSetUseInPlace(pc, PETSC_FALSE));
  if (PETSC_VERSION_LT(3, 19, 0) && !strcmp(package, MATSOLVERSUPERLU_DIST)) PetscCall(UseUpFactor(pc));
  else if (inplace) PetscCall(PCRestart(pc));
  /* A program that names MUMPS in its code may have set controls there too, and they can be read only after a set-up. */
  else if (!strcmp(FactorizationPackage(pc), MATSOLVERMUMPS) && chosen && !named) PetscCall(PCTrySetUp(pc, &done));
  PetscCall(PCFactorSetUseInPlace(pc, inplace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetMumpsControl(Mat F, PetscInt control, PetscInt value)
{
  PetscFunctionBegin;
  PetscTryMethod(F, "MatMumpsSetIcntl_C", (Mat, PetscInt, PetscInt), (F, control, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Those that bear on the factors and their accuracy. The rest describe the input, and are PETSc's to set. */
static PetscErrorCode CopyMumpsControls(Mat from, Mat to)
{
  static const PetscInt integers[] = {6, 7, 8, 10, 12, 13, 14, 22, 23, 24, 28, 29, 35, 36, 38}, reals[] = {1, 2, 3, 4, 5, 7};
  PetscInt              integer = 0;
  PetscReal             real    = 0;

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(integers); k++) {
    PetscUseMethod(from, "MatMumpsGetIcntl_C", (Mat, PetscInt, PetscInt *), (from, integers[k], &integer));
    if (integers[k] != ICNTL_ORDERING || integer != ORDERING_GIVEN) PetscCall(SetMumpsControl(to, integers[k], integer));
  }
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(reals); k++) {
    PetscUseMethod(from, "MatMumpsGetCntl_C", (Mat, PetscInt, PetscReal *), (from, reals[k], &real));
    PetscUseMethod(to, "MatMumpsSetCntl_C", (Mat, PetscInt, PetscReal), (to, reals[k], real));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpMumps(Factorization *factorization, PC pc, PC like, PCFailedReason *failure)
{
  Mat F, model = NULL;

  PetscFunctionBegin;
  if (like && PCIsSetUp(like)) model = PCFactorPeekMatrix(like);
  for (factorization->slack = PetscMax(factorization->slack, FIRST_SLACK);; factorization->slack *= 4) {
    PetscCall(PCFactorSetUpMatSolverType(pc));
    PetscCall(PCFactorGetMatrix(pc, &F));
    if (model) PetscCall(CopyMumpsControls(model, F));
    if (!model || factorization->slack > FIRST_SLACK) PetscCall(SetMumpsControl(F, ICNTL_SLACK, factorization->slack));
    /* For small fronts a nested dissection costs more than it saves. */
    if (factorization->narrow) PetscCall(SetMumpsControl(F, ICNTL_ORDERING, ORDERING_AMF));
    if (factorization->singular) PetscCall(SetMumpsControl(F, ICNTL_NULL_PIVOTS, 1));
    PetscCall(PCTreeSetUp(pc, failure));
    if (*failure != PC_FACTOR_OUTMEMORY || factorization->slack > MOST_SLACK) break;
    PetscCall(PCRestart(pc));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  With complex scalars PETSc shows UMFPACK's analysis no values, so that it sees no diagonal and shuns pivots there.
  That costs fill and accuracy. Only an option can tell it better, and that is taken back afterwards.
*/
static PetscErrorCode SetUpComplexUmfpack(PC pc, Mat P, PCFailedReason *failure)
{
  const char *const prefix = ((PetscObject)pc)->prefix;
  char              name[256];
  PetscBool         named;
  PetscInt          nzeros;
  PetscErrorCode    ierr;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(name, sizeof(name), "-%smat_umfpack_strategy", prefix ? prefix : ""));
  PetscCall(PetscOptionsHasName(NULL, NULL, name, &named));
  PetscCall(MatCountZeroDiagonals(P, &nzeros));
  if (!named && !nzeros) PetscCall(PetscOptionsSetValue(NULL, name, "SYMMETRIC"));
  ierr = PCTreeSetUp(pc, failure);
  if (!named && !nzeros) PetscCall(PetscOptionsClearValue(NULL, name));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorizationSetUp(Factorization *factorization, PC pc, PC like, Mat A, Mat P, PCFailedReason *failure)
{
  const char  *package = FactorizationPackage(pc);
  MatNullSpace null;
  PetscBool    known, definite;
  Mat          old = NULL;

  PetscFunctionBegin;
  PetscCall(MatGetNullSpace(P, &null));
  PetscCall(MatIsSPDKnown(P, &known, &definite));
  definite = (PetscBool)(known && definite);
  /* An analysis relies on these flags, and MUMPS refuses to factor again after a failure. */
  if (PCIsSetUp(pc)) PetscCall(PCGetOperators(pc, NULL, &old));
  if (old && (old != P || *failure || factorization->singular != (null != NULL) || (factorization->definite && !definite))) PetscCall(PCReset(pc));
  factorization->singular = (PetscBool)(null != NULL);
  if (!PCIsSetUp(pc)) factorization->definite = definite;
  PetscCall(PCSetOperators(pc, A, P));
  PetscCall(PCSetFailedReason(pc, PC_NOERROR));
  if (!strcmp(package, MATSOLVERMUMPS)) PetscCall(SetUpMumps(factorization, pc, like, failure));
  else if (!strcmp(package, MATSOLVERUMFPACK) && PetscDefined(USE_COMPLEX)) PetscCall(SetUpComplexUmfpack(pc, P, failure));
  else PetscCall(PCTreeSetUp(pc, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}
