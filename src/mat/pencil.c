#include <mat/pencil.h>
#include <petscdm.h>

/* The local rows of a sparsity pattern, with global column numbers. */
typedef struct {
  PetscInt rows, first, *start, *columns;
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

/* That of the AIJ terms and the diagonal, which factorizations and smoothers expect to be there. */
static PetscErrorCode UnitePatterns(PetscInt n, const Mat terms[], Pattern *pattern)
{
  PetscInt64 total = 0, count = 0;
  PetscBool  square;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(terms[0], &pattern->rows, NULL));
  PetscCall(MatGetOwnershipRange(terms[0], &pattern->first, NULL));
  PetscCall(MatHasCongruentLayouts(terms[0], &square));
  for (PetscInt k = 0; k < n; k++) {
    if (terms[k]) PetscCall(CountEntries(terms[k], &count));
    if (terms[k]) total += count;
  }
  PetscCall(PetscMalloc2(pattern->rows + 1, &pattern->start, total + pattern->rows, &pattern->columns));
  pattern->start[0] = 0;
  for (PetscInt i = 0; i < pattern->rows; i++) {
    const PetscInt row  = pattern->first + i;
    PetscInt      *list = pattern->columns + pattern->start[i], length = 0;

    for (PetscInt k = 0; k < n; k++)
      if (terms[k]) PetscCall(MergeRow(terms[k], row, &length, list));
    if (square) Merge(1, &row, &length, list);
    pattern->start[i + 1] = pattern->start[i] + length;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllAgree(Mat A, PetscBool *flag)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, flag, 1, SHIFTKSP_MPI_BOOL, MPI_LAND, PetscObjectComm((PetscObject)A)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether X has the type of Y, and as many entries on each rank. */
static PetscErrorCode IsAsFull(Mat X, Mat Y, PetscBool *same)
{
  PetscInt64 counts[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)X, ((PetscObject)Y)->type_name, same));
  if (!*same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CountEntries(X, &counts[0]));
  PetscCall(CountEntries(Y, &counts[1]));
  *same = (PetscBool)(counts[0] == counts[1]);
  PetscCall(AllAgree(Y, same));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* FNV-1a of all that S is made from, but for the values. */
static PetscErrorCode Fingerprint(const Pencil *pencil, const Pattern *pattern, MatType type, uint64_t *hash)
{
  PetscInt sizes[4];

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(pencil->family.mats[0], &sizes[0], &sizes[1]));
  PetscCall(MatGetBlockSizes(pencil->family.mats[0], &sizes[2], &sizes[3]));
  const PetscInt *const lists[]   = {sizes, pattern->start, pattern->columns};
  const PetscInt        lengths[] = {4, pattern->rows + 1, pattern->start[pattern->rows]};
  const uint64_t        prime     = 0x100000001b3;

  *hash = 0xcbf29ce484222325;
  for (const char *c = type; *c; c++) *hash = (*hash ^ (uint64_t)*c) * prime;
  for (int k = 0; k < 3; k++)
    for (PetscInt i = 0; i < lengths[k]; i++) *hash = (*hash ^ (uint64_t)lists[k][i]) * prime;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A zero matrix with the sizes of A and the type of its entries. */
static PetscErrorCode CreateOnPattern(const Pencil *pencil, const Pattern *pattern, Mat *S)
{
  const Mat A    = pencil->family.mats[0];
  MPI_Comm  comm = PetscObjectComm((PetscObject)A);
  PetscInt  m, n, M, N, rowbs, columnbs;

  PetscFunctionBegin;
  if (pencil->form & PENCIL_OWN_COMM) {
    PetscMPIInt rank;
    MPI_Comm    split;

    /* MPI_Comm_dup() could pass on the attributes that we want to be rid of. */
    PetscCallMPI(MPI_Comm_rank(comm, &rank));
    PetscCallMPI(MPI_Comm_split(comm, 0, rank, &split));
    PetscCall(PetscCommDuplicate(split, &comm, NULL));
    PetscCallMPI(MPI_Comm_free(&split));
  }
  PetscCall(MatCreate(comm, S));
  if (pencil->form & PENCIL_OWN_COMM) PetscCall(PetscCommDestroy(&comm));
  PetscCall(MatGetLocalSize(A, &m, &n));
  PetscCall(MatGetSize(A, &M, &N));
  PetscCall(MatGetBlockSizes(A, &rowbs, &columnbs));
  PetscCall(MatSetSizes(*S, m, n, M, N));
  PetscCall(MatSetBlockSizes(*S, rowbs, columnbs));
  PetscCall(MatSetType(*S, ((PetscObject)pencil->terms[0])->type_name));
  PetscCall(MatSeqAIJSetPreallocationCSR(*S, pattern->start, pattern->columns, NULL));
  PetscCall(MatMPIAIJSetPreallocationCSR(*S, pattern->start, pattern->columns, NULL));
  PetscCall(MatSetOption(*S, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces X by the same matrix on the pattern of the AIJ matrix frame, which contains its own; and of this type, unless that is NULL. */
static PetscErrorCode Spread(Mat frame, MatType type, PetscBool triangle, Mat *X)
{
  PetscBool same = PETSC_FALSE;
  Mat       spread;

  PetscFunctionBegin;
  if (!type) PetscCall(IsAsFull(*X, frame, &same));
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDuplicate(frame, MAT_DO_NOT_COPY_VALUES, &spread));
  PetscCall(MatAXPY(spread, 1, *X, SUBSET_NONZERO_PATTERN));
  PetscCall(MatDestroy(X));
  if (type && triangle) PetscCall(MatSetOption(spread, MAT_SYMMETRIC, PETSC_TRUE));
  if (type) PetscCall(MatConvert(spread, type, MAT_INITIAL_MATRIX, X));
  if (type) PetscCall(MatDestroy(&spread));
  else *X = spread;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives S and the terms one pattern and type. S stays if its fingerprint was this one. */
static PetscErrorCode SetUpEntries(Pencil *pencil, uint64_t fingerprint)
{
  const Mat A = pencil->family.mats[0];
  Pattern   pattern;
  PetscBool same, blocks, triangle;
  Mat       frame;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &blocks, MATSEQDENSE, MATMPIDENSE, MATSEQBAIJ, MATMPIBAIJ, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &triangle, MATSEQSBAIJ, MATMPISBAIJ, ""));
  const MatType type = pencil->form & PENCIL_BLOCKS && (blocks || (triangle && pencil->symmetric)) ? ((PetscObject)A)->type_name : NULL;

  PetscCall(UnitePatterns(pencil->family.n, pencil->terms, &pattern));
  PetscCall(Fingerprint(pencil, &pattern, type ? type : ((PetscObject)pencil->terms[0])->type_name, &pencil->fingerprint));
  same = (PetscBool)(pencil->fingerprint == fingerprint);
  PetscCall(AllAgree(A, &same));
  if (!same) PetscCall(MatDestroy(&pencil->S));
  if (same && !type) PetscCall(PetscObjectReference((PetscObject)(frame = pencil->S)));
  else PetscCall(CreateOnPattern(pencil, &pattern, &frame));
  PetscCall(PetscFree2(pattern.start, pattern.columns));
  for (PetscInt k = 0; k < pencil->family.n; k++)
    if (pencil->terms[k]) PetscCall(Spread(frame, type, triangle, &pencil->terms[k]));
  if (!same) PetscCall(type ? MatDuplicate(pencil->terms[0], MAT_COPY_VALUES, &pencil->S) : PetscObjectReference((PetscObject)(pencil->S = frame)));
  PetscCall(MatDestroy(&frame));
  PetscCall(IsAsFull(A, pencil->S, &pencil->samepattern));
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

/* The pencil of one block of A, which may be NULL, and the same part of the other terms. None is made where all those are zero. */
static PetscErrorCode SetUpBlock(const Pencil *pencil, Mat A, IS rows, IS columns, PetscBool diagonal, Pencil *block)
{
  Family    parts  = {.n = pencil->family.n};
  PetscBool varies = PETSC_FALSE;
  PetscInt  m, n;
  Mat       zero;

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(rows, &m));
  PetscCall(ISGetLocalSize(columns, &n));
  PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)rows), m, n, PETSC_DETERMINE, PETSC_DETERMINE, 0, NULL, 0, NULL, &zero));
  PetscCall(MatAssemble(zero));
  parts.mats[0] = A ? A : zero;
  for (PetscInt k = 1; k < parts.n; k++) {
    PetscReal size = diagonal ? 1 : 0;

    if (pencil->terms[k]) {
      PetscCall(MatCreateSubMatrix(pencil->terms[k], rows, columns, MAT_INITIAL_MATRIX, &parts.mats[k]));
      PetscCall(MatNorm(parts.mats[k], NORM_INFINITY, &size));
    } else if (!diagonal) PetscCall(PetscObjectReference((PetscObject)(parts.mats[k] = zero)));
    if (size != 0) varies = PETSC_TRUE;
  }
  PetscCall(varies ? PencilSetUp(block, &parts, PENCIL_NEST) : PencilReset(block));
  for (PetscInt k = 1; k < parts.n; k++) PetscCall(MatDestroy(&parts.mats[k]));
  PetscCall(MatDestroy(&zero));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the nest S if it has just these blocks, so that a preconditioner keeps what it has made of them. */
static PetscErrorCode UpdateNest(Pencil *pencil, PetscInt n, const IS rows[], const IS columns[], const Mat blocks[])
{
  const Mat A    = pencil->family.mats[0];
  PetscBool same = PETSC_FALSE, nested;
  PetscInt  size = 0;
  Mat     **old;
  Vec       x;

  PetscFunctionBegin;
  if (pencil->S) PetscCall(PetscObjectTypeCompare((PetscObject)pencil->S, MATNEST, &same));
  if (same) PetscCall(MatNestGetSubMats(pencil->S, &size, NULL, &old));
  for (PetscInt k = 0; k < n * n && same; k++) same = (PetscBool)(size == n && old[k / n][k % n] == blocks[k]);
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(&pencil->S));
  PetscCall(MatCreateNest(PetscObjectComm((PetscObject)A), n, rows, n, columns, blocks, &pencil->S));
  PetscCall(MatCreateVecs(A, &x, NULL));
  PetscCall(PetscObjectTypeCompare((PetscObject)x, VECNEST, &nested));
  if (nested) PetscCall(MatNestSetVecType(pencil->S, VECNEST));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpNest(Pencil *pencil)
{
  Mat    **given, *blocks;
  IS      *rows, *columns;
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(MatNestGetSubMats(pencil->family.mats[0], &n, NULL, &given));
  if (pencil->nblocks != n * n) {
    PetscCall(DestroyBlocks(pencil));
    PetscCall(PetscCalloc1(n * n, &pencil->blocks));
    pencil->nblocks = n * n;
  }
  PetscCall(PetscMalloc3(n * n, &blocks, n, &rows, n, &columns));
  PetscCall(MatNestGetISs(pencil->family.mats[0], rows, columns));
  for (PetscInt k = 0; k < n * n; k++) {
    const PetscInt i = k / n, j = k % n;

    PetscCall(SetUpBlock(pencil, given[i][j], rows[i], columns[j], (PetscBool)(i == j), &pencil->blocks[k]));
    blocks[k] = pencil->blocks[k].S ? pencil->blocks[k].S : given[i][j];
  }
  PetscCall(UpdateNest(pencil, n, rows, columns, blocks));
  PetscCall(PetscFree3(blocks, rows, columns));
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

static PetscErrorCode Measure(Pencil *pencil)
{
  const Mat   *mats = pencil->family.mats;
  MatNullSpace null[2];
  PetscBool    square;

  PetscFunctionBegin;
  PetscCall(MatHasCongruentLayouts(mats[0], &square));
  pencil->symmetric = pencil->hermitian = square;
  PetscCall(MatGetNullSpace(mats[0], &null[0]));
  PetscCall(MatGetTransposeNullSpace(mats[0], &null[1]));
  for (PetscInt k = 0; k < pencil->family.n && square; k++) {
    if (mats[k]) PetscCall(RestrictSymmetry(pencil, mats[k], pencil->terms[k]));
    for (int t = 0; t < 2 && k; t++) PetscCall(SharesNullSpace(mats[k], (PetscBool)t, null[t], &pencil->shared[k][t]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InheritStructure(const Pencil *pencil)
{
  const Mat       A = pencil->family.mats[0];
  const PetscInt *sizes;
  PetscInt        n;
  VecType         type;
  DM              dm;

  PetscFunctionBegin;
  PetscCall(MatGetDM(A, &dm));
  if (dm) PetscCall(MatSetDM(pencil->S, dm));
  PetscCall(MatGetVariableBlockSizes(A, &n, &sizes));
  if (sizes) PetscCall(MatSetVariableBlockSizes(pencil->S, n, (PetscInt *)sizes));
  if (!pencil->terms[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetVecType(pencil->terms[0], &type));
  PetscCall(MatSetVecType(pencil->S, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyTerms(Pencil *pencil)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < pencil->family.n; k++) PetscCall(MatDestroy(&pencil->terms[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The AIJ entries of the terms from first on, or else of none. */
static PetscErrorCode GetEntries(Pencil *pencil, PetscInt first)
{
  const Family *family = &pencil->family;

  PetscFunctionBegin;
  pencil->assembled = PETSC_TRUE;
  for (PetscInt k = first; k < family->n && pencil->assembled; k++) {
    if (!family->mats[k]) continue;
    PetscCall(MatGetAssembled(family->mats[k], &pencil->terms[k]));
    if (pencil->terms[k]) continue;
    pencil->assembled = pencil->lumped = (PetscBool)(k && pencil->form & PENCIL_LUMPED);
    if (pencil->lumped) PetscCall(FamilyGetLumpedTerm(family, k, &pencil->terms[k]));
  }
  if (!pencil->assembled) PetscCall(DestroyTerms(pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsSquareNest(Mat A, PetscBool *nest)
{
  PetscInt m = 0, n = 0;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATNEST, nest));
  if (*nest) PetscCall(MatNestGetSize(A, &m, &n));
  if (m != n) *nest = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether A alone, as it is, has the form. */
static PetscErrorCode ServesAsItIs(const Pencil *pencil, PetscBool nest, PetscBool *serves)
{
  const Mat A = pencil->family.mats[0];
  PetscBool aij, entries;

  PetscFunctionBegin;
  PetscCall(MatIsAIJ(A, &aij));
  PetscCall(MatCanAssemble(A, &entries));
  *serves = (PetscBool)(pencil->family.n == 1 && (nest || !entries || (aij && !(pencil->form & PENCIL_OWN_COMM))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* keepshell says that S is the shell for just these matrices. */
static PetscErrorCode Build(Pencil *pencil, PetscBool keepshell, uint64_t fingerprint)
{
  const Mat A    = pencil->family.mats[0];
  PetscBool nest = PETSC_FALSE, itself = PETSC_FALSE;

  PetscFunctionBegin;
  if (pencil->form & PENCIL_NEST) PetscCall(IsSquareNest(A, &nest));
  PetscCall(ServesAsItIs(pencil, nest, &itself));
  PetscCall(GetEntries(pencil, nest ? 1 : 0));
  PetscCall(Measure(pencil));
  if (itself || !nest || !pencil->assembled) PetscCall(DestroyBlocks(pencil));
  if (itself) {
    PetscCall(MatDestroy(&pencil->S));
    PetscCall(PetscObjectReference((PetscObject)(pencil->S = A)));
    pencil->samepattern = PETSC_TRUE;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (pencil->assembled) PetscCall(nest ? SetUpNest(pencil) : SetUpEntries(pencil, fingerprint));
  else if (!keepshell) {
    PetscCall(MatDestroy(&pencil->S));
    PetscCall(MatCreateFamilyShell(&pencil->family, &pencil->S));
  }
  PetscCall(InheritStructure(pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool FamilyHasStamps(const Family *family, const MatStamp stamps[FAMILY_MAX])
{
  for (PetscInt k = 0; k < FAMILY_MAX; k++)
    if (!MatHasStamp(k < family->n ? family->mats[k] : NULL, stamps[k])) return PETSC_FALSE;
  return PETSC_TRUE;
}

void FamilyGetStamps(const Family *family, MatStamp stamps[FAMILY_MAX])
{
  for (PetscInt k = 0; k < FAMILY_MAX; k++) stamps[k] = MatGetStamp(k < family->n ? family->mats[k] : NULL);
}

PetscErrorCode PencilSetUp(Pencil *pencil, const Family *family, int form)
{
  PetscBool same = (PetscBool)(pencil->S && family->n == pencil->family.n && form == pencil->form);

  PetscFunctionBegin;
  if (same && FamilyHasStamps(family, pencil->stamps)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!same || pencil->S == pencil->family.mats[0]) PetscCall(PencilReset(pencil));
  for (PetscInt k = 0; k < family->n; k++) {
    if (family->mats[k] != pencil->family.mats[k]) same = PETSC_FALSE;
    PetscCall(PetscObjectReference((PetscObject)family->mats[k]));
    PetscCall(MatDestroy(&pencil->family.mats[k]));
  }
  PetscCall(DestroyTerms(pencil));
  if (pencil->assembled) same = PETSC_FALSE;
  const uint64_t fingerprint = pencil->fingerprint;

  *pencil = (Pencil){.S = pencil->S, .family = *family, .form = form, .nblocks = pencil->nblocks, .blocks = pencil->blocks};
  PetscCall(Build(pencil, same, fingerprint));
  FamilyGetStamps(family, pencil->stamps);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* S += a X, on one pattern. If parallel SBAIJ is told of that, it adds only as many numbers as it has blocks. */
static PetscErrorCode AddTerm(Mat S, PetscScalar a, Mat X)
{
  PetscBool triangle;
  PetscInt  bs;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)S, MATMPISBAIJ, &triangle));
  PetscCall(MatGetBlockSize(S, &bs));
  PetscCall(MatAXPY(S, a, X, triangle && bs > 1 ? SUBSET_NONZERO_PATTERN : SAME_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetValues(Pencil *pencil, const Point c[])
{
  const Mat S = pencil->S;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < pencil->nblocks; k++)
    if (pencil->blocks[k].S) PetscCall(PencilSetCoefficients(&pencil->blocks[k], c));
  if (!pencil->assembled) PetscCall(MatFamilyShellSetCoefficients(S, c));
  if (pencil->terms[0]) {
    /* The solver of a block may have factored it in place. */
    PetscCall(MatSetUnfactored(S));
    PetscCall(MatCopy(pencil->terms[0], S, SAME_NONZERO_PATTERN));
    for (PetscInt k = 1; k < pencil->family.n; k++)
      PetscCall(pencil->terms[k] ? AddTerm(S, (PetscScalar)c[k], pencil->terms[k]) : MatShift(S, (PetscScalar)c[k]));
    /* Drops the inverted diagonal that smoothers keep in the matrix. */
    PetscCall(MatAssemble(S));
  }
  PetscCall(PetscObjectStateIncrease((PetscObject)S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsFlaggedDefinite(Mat A, PetscBool *definite)
{
  PetscBool set = PETSC_TRUE;

  PetscFunctionBegin;
  *definite = PETSC_TRUE;
  if (A) PetscCall(MatIsSPDKnown(A, &set, definite));
  if (!set) *definite = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No call takes a flag back to unknown, so one that has ceased to hold becomes false. */
static PetscErrorCode SetFlag(Mat S, MatOption option, PetscErrorCode (*isflagged)(Mat, PetscBool *), PetscBool flag)
{
  PetscBool old;

  PetscFunctionBegin;
  PetscCall(isflagged(S, &old));
  if (flag != old) PetscCall(MatSetOption(S, option, flag));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFlags(const Pencil *pencil)
{
  const Mat A = pencil->family.mats[0], S = pencil->S;
  PetscBool symmetric, hermitian, definite = pencil->symmetric, real = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(MatIsFlaggedSymmetric(A, &symmetric));
  PetscCall(MatIsFlaggedHermitian(A, &hermitian));
  for (PetscInt k = 0; k < pencil->family.n; k++) {
    if (PetscImaginaryPart((PetscScalar)pencil->c[k]) != 0) real = PETSC_FALSE;
    if (!real || creal(pencil->c[k]) < 0) definite = PETSC_FALSE;
    if (definite) PetscCall(IsFlaggedDefinite(pencil->family.mats[k], &definite));
  }
  PetscCall(SetFlag(S, MAT_SPD, IsFlaggedDefinite, definite));
  PetscCall(SetFlag(S, MAT_SYMMETRIC, MatIsFlaggedSymmetric, (PetscBool)(symmetric && pencil->symmetric)));
  /* Complex Cholesky factorizations, which PETSc chooses for a symmetric A, refuse any matrix that is flagged Hermitian. */
  hermitian = (PetscBool)(hermitian && pencil->hermitian && real && !symmetric && !pencil->symmetric);
  if (PetscDefined(USE_COMPLEX)) PetscCall(SetFlag(S, MAT_HERMITIAN, MatIsFlaggedHermitian, hermitian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetNullSpaces(const Pencil *pencil)
{
  const Mat    A = pencil->family.mats[0];
  MatNullSpace null[2], near;

  PetscFunctionBegin;
  PetscCall(MatGetNullSpace(A, &null[0]));
  PetscCall(MatGetTransposeNullSpace(A, &null[1]));
  for (PetscInt k = 1; k < pencil->family.n; k++)
    for (int t = 0; t < 2; t++)
      if ((PetscScalar)pencil->c[k] != 0 && !pencil->shared[k][t]) null[t] = NULL;
  /* Of a symmetric matrix PETSc sets both null spaces at once. */
  for (int t = 0; t < 2 && pencil->symmetric; t++)
    if (!null[t]) null[t] = null[1 - t];
  PetscCall(MatSetNullSpace(pencil->S, null[0]));
  PetscCall(MatSetTransposeNullSpace(pencil->S, null[1]));
  PetscCall(MatGetNearNullSpace(A, &near));
  PetscCall(MatSetNearNullSpace(pencil->S, near));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilSetCoefficients(Pencil *pencil, const Point c[])
{
  const PetscBool own = (PetscBool)(pencil->S != pencil->family.mats[0]);

  PetscFunctionBegin;
  if (own && !(pencil->current && CoefficientsAreEqual(pencil->family.n, c, pencil->c))) PetscCall(SetValues(pencil, c));
  for (PetscInt k = 0; k < pencil->family.n; k++) pencil->c[k] = c[k];
  pencil->current = PETSC_TRUE;
  /* Flags and null spaces of A can change while its state does not. */
  if (own) PetscCall(SetFlags(pencil));
  if (own) PetscCall(SetNullSpaces(pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilReset(Pencil *pencil)
{
  PetscFunctionBegin;
  PetscCall(DestroyBlocks(pencil));
  PetscCall(DestroyTerms(pencil));
  PetscCall(MatDestroy(&pencil->S));
  for (PetscInt k = 0; k < pencil->family.n; k++) PetscCall(MatDestroy(&pencil->family.mats[k]));
  *pencil = (Pencil){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
