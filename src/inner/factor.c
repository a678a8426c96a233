/* Complete factorizations: the one rule for the default, copies of the application's, and what their packages need. */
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

typedef struct {
  PCType        type;
  MatSolverType package;
} Choice;

/* Takes this one if nothing is chosen yet and PETSc has it for P. */
static PetscErrorCode Consider(Mat P, PCType type, MatSolverType package, Choice *chosen)
{
  PetscBool cholesky, available;

  PetscFunctionBegin;
  if (chosen->type) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscStrcmp(type, PCCHOLESKY, &cholesky));
  PetscCall(MatGetFactorAvailable(P, package, cholesky ? MAT_FACTOR_CHOLESKY : MAT_FACTOR_LU, &available));
  if (available) *chosen = (Choice){.type = type, .package = package};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fastest factorization that pivots, of those that this PETSc has. */
static PetscErrorCode Choose(Mat P, PetscBool symmetric, PetscBool once, Choice *chosen, Factorization *factorization)
{
  PetscBool    aij, sequential, hermitian, diagonal = PETSC_FALSE;
  PetscInt     front = 0;
  MatNullSpace null;

  PetscFunctionBegin;
  PetscCall(MatIsAIJ(P, &aij));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)P, MATSEQAIJ, &sequential));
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
  factorization->narrow = (PetscBool)(sequential && front < WIDE_FRONT);
  factorization->note   = NULL;
  if (chosen->type) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(Consider(P, PCLU, MATSOLVERPETSC, chosen));
  PetscCall(Consider(P, PCCHOLESKY, MATSOLVERPETSC, chosen));
  if (!chosen->type && aij) chosen->type = PCREDUNDANT;
  factorization->note = chosen->type ? "this PETSc has no factorization that pivots for the matrix, so one that does not is used"
                                     : "the matrix has no entries to factor, so it is solved by iteration";
  if (!chosen->type) chosen->type = PCNONE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorizationGetPackage(PC pc, char package[PACKAGE_LENGTH])
{
  const PetscObject object = (PetscObject)pc;
  MatSolverType     set;

  PetscFunctionBegin;
  package[0] = 0;
  if (!PCHasTraits(pc, TRAIT_FACTORS | TRAIT_DIRECT)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCFactorGetMatSolverType(pc, &set));
  if (set) PetscCall(PetscStrncpy(package, set, PACKAGE_LENGTH));
  else PetscCall(PetscOptionsGetString(object->options, object->prefix, "-pc_factor_mat_solver_type", package, PACKAGE_LENGTH, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorizationChoose(Factorization *factorization, PC pc, Mat P, PetscBool symmetric, PetscBool once)
{
  Choice    chosen = {NULL, NULL};
  char      package[PACKAGE_LENGTH];
  PetscBool named;
  KSP       copy;

  PetscFunctionBegin;
  PetscCall(Choose(P, symmetric, once, &chosen, factorization));
  PetscCall(ShiftKSPHasOption((PetscObject)pc, "-pc_factor_mat_solver_type", &named));
  if (named && chosen.package) chosen = (Choice){PCLU, NULL};
  factorization->isdefault = (PetscBool)!named;
  PetscCall(FactorizationGetPackage(pc, package));
  PetscCall(ShiftKSPNoteDefaultType((PetscObject)pc, chosen.type));
  if (PCIsType(pc, chosen.type) && (!chosen.package || !strcmp(package, chosen.package))) PetscFunctionReturn(PETSC_SUCCESS);
  /* A factorization cannot change its package, so it is made anew. */
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(PCSetType(pc, chosen.type));
  if (chosen.package) PetscCall(PCFactorSetMatSolverType(pc, chosen.package));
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

PetscErrorCode FactorizationUsesSuperLUDist(PC pc, PetscBool *uses)
{
  PetscErrorCode (*create[2])(Mat, MatFactorType, Mat *) = {NULL, NULL};
  char        package[PACKAGE_LENGTH];
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCall(FactorizationGetPackage(pc, package));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &size));
  for (int k = 0; k < 2 && PCHasTraits(pc, TRAIT_FACTORS | TRAIT_DIRECT); k++) {
    const MatSolverType name = k ? MATSOLVERSUPERLU_DIST : package;

    PetscCall(MatSolverTypeGet(name[0] ? name : NULL, size > 1 ? MATMPIAIJ : MATSEQAIJ, PCIsType(pc, PCLU) ? MAT_FACTOR_LU : MAT_FACTOR_CHOLESKY, NULL, NULL,
                               &create[k]));
  }
  *uses = (PetscBool)(create[0] && create[0] == create[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFactorIsAvailable(PC pc, Mat P, PetscBool *available)
{
  const PetscBool lu = (PetscBool)(PCIsType(pc, PCLU) || PCIsType(pc, PCILU));
  MatSolverType   package;
  MatFactorType   type;

  PetscFunctionBegin;
  if (PCHasTraits(pc, TRAIT_DIRECT)) type = lu ? MAT_FACTOR_LU : MAT_FACTOR_CHOLESKY;
  else type = lu ? MAT_FACTOR_ILU : MAT_FACTOR_ICC;
  PetscCall(PCFactorGetMatSolverType(pc, &package));
  PetscCall(MatGetFactorAvailable(P, package, type, available));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Those that have getters. */
typedef struct {
  MatSolverType      package;
  MatFactorShiftType shift;
  PetscReal          amount, pivot;
  PetscInt           levels;
} Settings;

static PetscErrorCode GetSettings(PC pc, Settings *settings)
{
  PetscFunctionBegin;
  PetscCall(PCFactorGetMatSolverType(pc, &settings->package));
  PetscCall(PCFactorGetShiftType(pc, &settings->shift));
  PetscCall(PCFactorGetShiftAmount(pc, &settings->amount));
  PetscCall(PCFactorGetZeroPivot(pc, &settings->pivot));
  if (!PCHasTraits(pc, TRAIT_DIRECT)) PetscCall(PCFactorGetLevels(pc, &settings->levels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorizationCopy(PC like, PCType type, PC *pc)
{
  Settings settings = {0};

  PetscFunctionBegin;
  PetscCall(PCCreateBeside(like, PetscObjectComm((PetscObject)like), pc));
  PetscCall(PCSetType(*pc, type));
  if (PCCountOptionReads(like)) PetscCall(PCSetFromOptions(*pc));
  /* The application may have overruled the options. */
  PetscCall(PCSetType(*pc, type));
  PetscCall(PCFactorSetUseInPlace(*pc, PETSC_FALSE));
  if (!PCIsType(like, type)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetSettings(like, &settings));
  if (settings.package) PetscCall(PCFactorSetMatSolverType(*pc, settings.package));
  PetscCall(PCFactorSetShiftType(*pc, settings.shift));
  PetscCall(PCFactorSetShiftAmount(*pc, settings.amount));
  PetscCall(PCFactorSetZeroPivot(*pc, settings.pivot));
  if (settings.levels) PetscCall(PCFactorSetLevels(*pc, settings.levels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorizationHasSettings(PC copy, PC like, PetscBool *same)
{
  Settings a = {0}, b = {0};

  PetscFunctionBegin;
  PetscCall(GetSettings(copy, &a));
  PetscCall(GetSettings(like, &b));
  PetscCall(PetscStrcmp(a.package, b.package ? b.package : a.package, same));
  if (a.shift != b.shift || a.amount != b.amount || a.pivot != b.pivot || a.levels != b.levels) *same = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NULL if it has none yet, for which PETSc has no other way to ask. */
static PetscErrorCode GetFactorMatrix(PC pc, Mat *F)
{
  PetscFunctionBegin;
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  if (PCFactorGetMatrix(pc, F)) *F = NULL;
  PetscCall(PetscPopErrorHandler());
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
  PetscBool     named, chosen, inplace, done;
  MatSolverType package;
  Mat           F = NULL;

  PetscFunctionBegin;
  if (!PCIsSetUp(pc)) PetscCall(GetFactorMatrix(pc, &F));
  if (!F) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatFactorGetSolverType(F, &package));
  if (PETSC_VERSION_LT(3, 19, 0) && !strcmp(package, MATSOLVERSUPERLU_DIST)) PetscCall(UseUpFactor(pc));
  /* A program that names MUMPS in its code may have set controls there too, and they can be read only after a set-up. */
  else if (!strcmp(package, MATSOLVERMUMPS)) {
    PetscCall(ShiftKSPHasOption((PetscObject)pc, "-pc_factor_mat_solver_type", &named));
    PetscCall(PCFactorGetMatSolverType(pc, &package));
    PetscCall(PCFactorGetUseInPlace(pc, &inplace));
    PetscCall(PCIsChosen(pc, &chosen));
    if (package && chosen && !named && !inplace) PetscCall(PCTrySetUp(pc, &done));
  }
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
  if (like && PCIsSetUp(like)) PetscCall(PCFactorGetMatrix(like, &model));
  for (factorization->slack = PetscMax(factorization->slack, FIRST_SLACK);; factorization->slack *= 4) {
    PetscCall(PCFactorSetUpMatSolverType(pc));
    PetscCall(PCFactorGetMatrix(pc, &F));
    if (model) PetscCall(CopyMumpsControls(model, F));
    if (!model || factorization->slack > FIRST_SLACK) PetscCall(SetMumpsControl(F, ICNTL_SLACK, factorization->slack));
    /* For small fronts a nested dissection costs more than it saves. */
    if (factorization->isdefault && factorization->narrow) PetscCall(SetMumpsControl(F, ICNTL_ORDERING, ORDERING_AMF));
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
  IS                zeros;
  PetscInt          nzeros;
  PetscErrorCode    ierr;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(name, sizeof(name), "-%smat_umfpack_strategy", prefix ? prefix : ""));
  PetscCall(PetscOptionsHasName(NULL, NULL, name, &named));
  PetscCall(MatFindZeroDiagonals(P, &zeros));
  PetscCall(ISGetSize(zeros, &nzeros));
  PetscCall(ISDestroy(&zeros));
  if (!named && !nzeros) PetscCall(PetscOptionsSetValue(NULL, name, "SYMMETRIC"));
  ierr = PCTreeSetUp(pc, failure);
  if (!named && !nzeros) PetscCall(PetscOptionsClearValue(NULL, name));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorizationSetUp(Factorization *factorization, PC pc, PC like, Mat A, Mat P, PCFailedReason *failure)
{
  char         package[PACKAGE_LENGTH];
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
  PetscCall(FactorizationGetPackage(pc, package));
  if (!strcmp(package, MATSOLVERMUMPS)) PetscCall(SetUpMumps(factorization, pc, like, failure));
  else if (!strcmp(package, MATSOLVERUMFPACK) && PetscDefined(USE_COMPLEX)) PetscCall(SetUpComplexUmfpack(pc, P, failure));
  else PetscCall(PCTreeSetUp(pc, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}
