#include <mat/pencil.h>
#include <vec/vectors.h>
#include <petscdm.h>
#include <petsc/private/matimpl.h>

/* The local rows of a sparsity pattern, with global column numbers. */
typedef struct {
  PetscInt *start, *columns;
} Pattern;

static PetscErrorCode CountEntries(Mat A, PetscInt64 *count)
{
  MatInfo info;

  PetscFunctionBegin;
  PetscCall(MatGetInfo(A, MAT_LOCAL, &info));
  *count = (PetscInt64)info.nz_used;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Merges n sorted columns into a sorted list, which has room for them. */
static void Merge(PetscInt n, const PetscInt columns[], PetscInt *length, PetscInt list[])
{
  PetscInt from = *length - 1, to = *length + n - 1, kept = 0;

  for (PetscInt k = n - 1; k >= 0; to--) list[to] = from >= 0 && list[from] > columns[k] ? list[from--] : columns[k--];
  for (PetscInt k = 0; k < *length + n; k++)
    if (!kept || list[k] != list[kept - 1]) list[kept++] = list[k];
  *length = kept;
}

static PetscErrorCode MergeRow(Mat A, PetscInt row, PetscInt *length, PetscInt list[])
{
  const PetscInt *columns;
  PetscInt        n;

  PetscFunctionBegin;
  PetscCall(MatGetRow(A, row, &n, &columns, NULL));
  Merge(n, columns, length, list);
  PetscCall(MatRestoreRow(A, row, &n, &columns, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* That of A, M and the diagonal, which factorizations and smoothers expect to be there. */
static PetscErrorCode UnitePatterns(Mat A, Mat M, Pattern *pattern)
{
  const PetscInt rows = A->rmap->n;
  PetscInt64     a = 0, m = 0;

  PetscFunctionBegin;
  PetscCall(CountEntries(A, &a));
  if (M) PetscCall(CountEntries(M, &m));
  PetscCall(PetscMalloc2(rows + 1, &pattern->start, a + m + rows, &pattern->columns));
  pattern->start[0] = 0;
  for (PetscInt i = 0; i < rows; i++) {
    const PetscInt row  = A->rmap->rstart + i;
    PetscInt      *list = pattern->columns + pattern->start[i], length = 0;

    PetscCall(MergeRow(A, row, &length, list));
    if (M) PetscCall(MergeRow(M, row, &length, list));
    if (A->rmap->N == A->cmap->N) Merge(1, &row, &length, list);
    pattern->start[i + 1] = pattern->start[i] + length;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether S, which may be NULL or a shell, can serve for A and this pattern. */
static PetscErrorCode HasPattern(Mat S, Mat A, const Pattern *pattern, PetscBool *same)
{
  PetscFunctionBegin;
  *same = PETSC_FALSE;
  if (S) PetscCall(MatIsAIJ(S, same));
  if (!*same) PetscFunctionReturn(PETSC_SUCCESS);
  *same = (PetscBool)(S->rmap->n == A->rmap->n && S->cmap->n == A->cmap->n);
  for (PetscInt i = 0; i < S->rmap->n && *same; i++) {
    const PetscInt *columns;
    PetscInt        n;

    PetscCall(MatGetRow(S, S->rmap->rstart + i, &n, &columns, NULL));
    *same = (PetscBool)(n == pattern->start[i + 1] - pattern->start[i]);
    if (*same) PetscCall(PetscArraycmp(columns, pattern->columns + pattern->start[i], n, same));
    PetscCall(MatRestoreRow(S, S->rmap->rstart + i, &n, &columns, NULL));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, same, 1, SHIFTKSP_MPI_BOOL, MPI_LAND, PetscObjectComm((PetscObject)S)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A zero matrix with the sizes of A and the type of its entries. */
static PetscErrorCode CreateOnPattern(Mat A, Mat entries, const Pattern *pattern, Mat *S)
{
  PetscInt rowbs, columnbs;

  PetscFunctionBegin;
  PetscCall(MatGetBlockSizes(A, &rowbs, &columnbs));
  PetscCall(MatCreate(PetscObjectComm((PetscObject)A), S));
  PetscCall(MatSetSizes(*S, A->rmap->n, A->cmap->n, A->rmap->N, A->cmap->N));
  PetscCall(MatSetBlockSizes(*S, rowbs, columnbs));
  PetscCall(MatSetType(*S, ((PetscObject)entries)->type_name));
  PetscCall(MatSeqAIJSetPreallocationCSR(*S, pattern->start, pattern->columns, NULL));
  PetscCall(MatMPIAIJSetPreallocationCSR(*S, pattern->start, pattern->columns, NULL));
  PetscCall(MatSetOption(*S, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces X by the same matrix on the pattern of S, which contains its own. */
static PetscErrorCode Spread(Mat S, Mat *X)
{
  PetscInt64 has = 0, needs = 0;
  PetscBool  same;
  Mat        spread;

  PetscFunctionBegin;
  PetscCall(CountEntries(*X, &has));
  PetscCall(CountEntries(S, &needs));
  PetscCall(PetscObjectTypeCompare((PetscObject)*X, ((PetscObject)S)->type_name, &same));
  if (has != needs) same = PETSC_FALSE;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &same, 1, SHIFTKSP_MPI_BOOL, MPI_LAND, PetscObjectComm((PetscObject)S)));
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDuplicate(S, MAT_DO_NOT_COPY_VALUES, &spread));
  PetscCall(MatAXPY(spread, 1, *X, SUBSET_NONZERO_PATTERN));
  PetscCall(MatDestroy(X));
  *X = spread;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpEntries(Pencil *pencil)
{
  Pattern   pattern;
  PetscBool same;

  PetscFunctionBegin;
  PetscCall(MatGetAssembled(pencil->A, &pencil->a));
  if (pencil->a && pencil->M) PetscCall(MatGetAssembled(pencil->M, &pencil->m));
  if (pencil->M && !pencil->m) PetscCall(MatDestroy(&pencil->a));
  if (!pencil->a) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(UnitePatterns(pencil->a, pencil->m, &pattern));
  PetscCall(HasPattern(pencil->S, pencil->A, &pattern, &same));
  if (!same) {
    PetscCall(MatDestroy(&pencil->S));
    PetscCall(CreateOnPattern(pencil->A, pencil->a, &pattern, &pencil->S));
  }
  PetscCall(PetscFree2(pattern.start, pattern.columns));
  PetscCall(Spread(pencil->S, &pencil->a));
  if (pencil->m) PetscCall(Spread(pencil->S, &pencil->m));
  pencil->assembled = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyBlocks(Pencil *pencil)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < pencil->nblocks; k++) PetscCall(PencilReset(&pencil->blocks[k]));
  PetscCall(PetscFree(pencil->blocks));
  pencil->nblocks = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pencil of one block of A, which may be NULL, and the same part of M. None is made where that part is zero. */
static PetscErrorCode SetUpBlock(Pencil *block, Mat A, Mat M, IS rows, IS columns, PetscBool diagonal)
{
  Mat       part = NULL, zero = NULL;
  PetscReal size = diagonal ? 1 : 0;
  PetscInt  m, n;

  PetscFunctionBegin;
  if (M) PetscCall(MatCreateSubMatrix(M, rows, columns, MAT_INITIAL_MATRIX, &part));
  if (M) PetscCall(MatNorm(part, NORM_INFINITY, &size));
  if (size != 0 && !A) {
    PetscCall(ISGetLocalSize(rows, &m));
    PetscCall(ISGetLocalSize(columns, &n));
    PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)rows), m, n, PETSC_DETERMINE, PETSC_DETERMINE, 0, NULL, 0, NULL, &zero));
    PetscCall(MatAssemble(zero));
  }
  if (size != 0) PetscCall(PencilSetUp(block, A ? A : zero, part, PETSC_TRUE));
  else PetscCall(PencilReset(block));
  PetscCall(MatDestroy(&part));
  PetscCall(MatDestroy(&zero));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the nest S if it has just these blocks, so that a preconditioner keeps what it has made of them. */
static PetscErrorCode UpdateNest(Pencil *pencil, PetscInt n, const IS rows[], const IS columns[], const Mat blocks[])
{
  PetscBool same = PETSC_FALSE;
  PetscInt  size = 0;
  Mat     **old;

  PetscFunctionBegin;
  if (pencil->S) PetscCall(PetscObjectTypeCompare((PetscObject)pencil->S, MATNEST, &same));
  if (same) PetscCall(MatNestGetSubMats(pencil->S, &size, NULL, &old));
  for (PetscInt k = 0; k < n * n && same; k++) same = (PetscBool)(size == n && old[k / n][k % n] == blocks[k]);
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(&pencil->S));
  PetscCall(MatCreateNest(PetscObjectComm((PetscObject)pencil->A), n, rows, n, columns, blocks, &pencil->S));
  pencil->S->ops->getvecs = pencil->A->ops->getvecs; /* which may make nests */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does nothing unless A is a square nest and M has entries. */
static PetscErrorCode SetUpNest(Pencil *pencil)
{
  Mat     **given, *blocks, M = NULL;
  IS       *rows, *columns;
  PetscInt  m, n;
  PetscBool nest;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pencil->A, MATNEST, &nest));
  if (!nest) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatNestGetSubMats(pencil->A, &m, &n, &given));
  if (m == n && pencil->M) PetscCall(MatGetAssembled(pencil->M, &M));
  if (m != n || (pencil->M && !M)) PetscFunctionReturn(PETSC_SUCCESS);
  if (pencil->nblocks != n * n) {
    PetscCall(DestroyBlocks(pencil));
    PetscCall(PetscCalloc1(n * n, &pencil->blocks));
    pencil->nblocks = n * n;
  }
  PetscCall(PetscMalloc3(n * n, &blocks, n, &rows, n, &columns));
  PetscCall(MatNestGetISs(pencil->A, rows, columns));
  for (PetscInt k = 0; k < n * n; k++) {
    const PetscInt i = k / n, j = k % n;

    PetscCall(SetUpBlock(&pencil->blocks[k], given[i][j], M, rows[i], columns[j], (PetscBool)(i == j)));
    blocks[k] = pencil->blocks[k].S ? pencil->blocks[k].S : given[i][j];
  }
  PetscCall(UpdateNest(pencil, n, rows, columns, blocks));
  PetscCall(PetscFree3(blocks, rows, columns));
  PetscCall(MatDestroy(&M));
  pencil->assembled = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entries are measured, since a factorization will rely on the answer. Of other matrices the flags tell. */
static PetscErrorCode RestrictSymmetry(Pencil *pencil, Mat given, Mat entries)
{
  PetscBool symmetric, hermitian;
  double    asymmetry[2];

  PetscFunctionBegin;
  if (entries) {
    PetscCall(MatMeasureAsymmetry(entries, NULL, asymmetry));
    symmetric = (PetscBool)(asymmetry[0] <= ASYMMETRY_ROUNDING);
    hermitian = (PetscBool)(asymmetry[1] <= ASYMMETRY_ROUNDING);
  } else {
    PetscCall(MatIsFlaggedSymmetric(given, &symmetric));
    PetscCall(MatIsFlaggedHermitian(given, &hermitian));
  }
  if (!symmetric) pencil->symmetric = PETSC_FALSE;
  if (!hermitian) pencil->hermitian = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether M annihilates the null space, as it does the constant pressure in a flow. */
static PetscErrorCode SharesNullSpace(Mat M, PetscBool transpose, MatNullSpace null, PetscBool *shares)
{
  Vec       noise, part, product;
  PetscReal norm[4];

  PetscFunctionBegin;
  *shares = PETSC_FALSE;
  if (!M || !null) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(M, &noise, &product));
  PetscCall(VecDuplicate(noise, &part));
  PetscCall(VecSetNoise(noise, 0));
  PetscCall(VecCopy(noise, part));
  PetscCall(MatNullSpaceRemove(null, part));
  PetscCall(VecAYPX(part, -1, noise));
  for (int k = 0; k < 2; k++) {
    PetscCall(VecNorm(k ? part : noise, NORM_2, &norm[k]));
    PetscCall(MatApply(M, transpose, PETSC_FALSE, k ? part : noise, product));
    PetscCall(VecNorm(product, NORM_2, &norm[2 + k]));
  }
  /* The part is a difference, with the rounding of the whole. */
  *shares = (PetscBool)(norm[1] > PETSC_SQRT_MACHINE_EPSILON * norm[0] && norm[3] <= 8 * PETSC_MACHINE_EPSILON * norm[2]);
  PetscCall(VecDestroy(&noise));
  PetscCall(VecDestroy(&part));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InheritStructure(Pencil *pencil)
{
  const Mat A = pencil->A, M = pencil->M, S = pencil->S;
  DM        dm;

  PetscFunctionBegin;
  PetscCall(MatGetDM(A, &dm));
  if (dm) PetscCall(MatSetDM(S, dm));
  if (pencil->a) PetscCall(MatSetVecType(S, pencil->a->defaultvectype));
  pencil->symmetric = pencil->hermitian = PETSC_FALSE;
  if (A->rmap->N != A->cmap->N) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatHasCongruentLayouts(A, &pencil->symmetric));
  if (!pencil->symmetric) PetscFunctionReturn(PETSC_SUCCESS);
  pencil->hermitian = PETSC_TRUE;
  PetscCall(RestrictSymmetry(pencil, A, pencil->a));
  if (M) PetscCall(RestrictSymmetry(pencil, M, pencil->m));
  PetscCall(SharesNullSpace(pencil->m ? pencil->m : M, PETSC_FALSE, A->nullsp, &pencil->shared[0]));
  PetscCall(SharesNullSpace(pencil->m ? pencil->m : M, PETSC_TRUE, A->transnullsp, &pencil->shared[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilSetUp(Pencil *pencil, Mat A, Mat M, PetscBool fields)
{
  const PetscBool same = (PetscBool)(pencil->S && A == pencil->A && M == pencil->M && fields == pencil->fields);
  const PetscBool kept = (PetscBool)(same && !pencil->assembled);

  PetscFunctionBegin;
  if (same && MatHasStamp(A, pencil->stamps[0]) && MatHasStamp(M, pencil->stamps[1])) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)A));
  PetscCall(PetscObjectReference((PetscObject)M));
  PetscCall(MatDestroy(&pencil->A));
  PetscCall(MatDestroy(&pencil->M));
  PetscCall(MatDestroy(&pencil->a));
  PetscCall(MatDestroy(&pencil->m));
  *pencil = (Pencil){.S = pencil->S, .A = A, .M = M, .fields = fields, .nblocks = pencil->nblocks, .blocks = pencil->blocks};
  if (fields) PetscCall(SetUpNest(pencil));
  if (!pencil->assembled) PetscCall(DestroyBlocks(pencil));
  if (!pencil->assembled) PetscCall(SetUpEntries(pencil));
  if (!pencil->assembled && !kept) {
    PetscCall(MatDestroy(&pencil->S));
    PetscCall(MatCreateShellPencil(A, M, &pencil->S));
  }
  PetscCall(InheritStructure(pencil));
  pencil->stamps[0] = MatGetStamp(A);
  pencil->stamps[1] = MatGetStamp(M);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetValues(Pencil *pencil, PetscScalar sigma)
{
  const Mat S = pencil->S;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < pencil->nblocks; k++)
    if (pencil->blocks[k].S) PetscCall(PencilSetShift(&pencil->blocks[k], sigma));
  if (pencil->a) {
    /* The solver of a block may have factored it in place. */
    PetscCall(MatSetUnfactored(S));
    PetscCall(MatCopy(pencil->a, S, SAME_NONZERO_PATTERN));
    if (pencil->m) PetscCall(MatAXPY(S, sigma, pencil->m, SAME_NONZERO_PATTERN));
    else PetscCall(MatShift(S, sigma));
    /* Drops the inverted diagonal that smoothers keep in the matrix. */
    PetscCall(MatAssemble(S));
  } else if (!pencil->assembled) PetscCall(MatShellPencilSetShift(S, sigma));
  PetscCall(PetscObjectStateIncrease((PetscObject)S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool3 TrueOrUnknown(int condition)
{
  return condition ? PETSC_BOOL3_TRUE : PETSC_BOOL3_UNKNOWN;
}

/* Directly, since MatSetOption() cannot take a flag back to unknown. */
static void SetFlags(const Pencil *pencil, PetscScalar sigma)
{
  const Mat       A = pencil->A, M = pencil->M, S = pencil->S;
  const PetscBool definite = (PetscBool)(A->spd == PETSC_BOOL3_TRUE && (!M || M->spd == PETSC_BOOL3_TRUE));
  const PetscBool real     = (PetscBool)(PetscImaginaryPart(sigma) == 0);

  S->symmetric = TrueOrUnknown(pencil->symmetric);
  S->hermitian = TrueOrUnknown(pencil->hermitian && real);
  /* Complex Cholesky factorizations refuse a matrix that is flagged Hermitian, even if it is symmetric too. */
  if (PetscDefined(USE_COMPLEX) && pencil->symmetric) S->hermitian = PETSC_BOOL3_UNKNOWN;
  S->spd = TrueOrUnknown(pencil->symmetric && definite && real && PetscRealPart(sigma) >= 0);
}

static PetscErrorCode SetNullSpaces(const Pencil *pencil, PetscScalar sigma)
{
  const Mat    A = pencil->A, S = pencil->S;
  MatNullSpace right = sigma == 0 || pencil->shared[0] ? A->nullsp : NULL;
  MatNullSpace left  = sigma == 0 || pencil->shared[1] ? A->transnullsp : NULL;

  PetscFunctionBegin;
  /* Of a symmetric matrix PETSc sets both null spaces at once. */
  if (pencil->symmetric && !left) left = right;
  if (pencil->symmetric && !right) right = left;
  PetscCall(MatSetNullSpace(S, right));
  PetscCall(MatSetTransposeNullSpace(S, left));
  PetscCall(MatSetNearNullSpace(S, A->nearnullsp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilSetShift(Pencil *pencil, PetscScalar sigma)
{
  PetscFunctionBegin;
  if (!pencil->current || sigma != pencil->sigma) PetscCall(SetValues(pencil, sigma));
  pencil->sigma   = sigma;
  pencil->current = PETSC_TRUE;
  SetFlags(pencil, sigma);
  PetscCall(SetNullSpaces(pencil, sigma));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilReset(Pencil *pencil)
{
  PetscFunctionBegin;
  PetscCall(DestroyBlocks(pencil));
  PetscCall(MatDestroy(&pencil->S));
  PetscCall(MatDestroy(&pencil->A));
  PetscCall(MatDestroy(&pencil->M));
  PetscCall(MatDestroy(&pencil->a));
  PetscCall(MatDestroy(&pencil->m));
  *pencil = (Pencil){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
