#include <mat/pencil.h>
#include <petscdm.h>

/* Whether X has the type of Y, and as many entries. If one pattern contains the other, they are then the same. */
static PetscErrorCode IsAsFull(Mat X, Mat Y, PetscBool *same)
{
  MatInfo x, y;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)X, ((PetscObject)Y)->type_name, same));
  if (!*same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetInfo(X, MAT_GLOBAL_SUM, &x));
  PetscCall(MatGetInfo(Y, MAT_GLOBAL_SUM, &y));
  *same = (PetscBool)(x.nz_used == y.nz_used);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A zero AIJ matrix on the patterns of all terms and the diagonal, which factorizations and smoothers expect to be there. */
static PetscErrorCode CreateFrame(const Pencil *pencil, Mat *frame)
{
  const Mat A    = pencil->family.mats[0];
  MPI_Comm  comm = PetscObjectComm((PetscObject)A), split;
  PetscInt  m, n, M, N;
  PetscBool square;

  PetscFunctionBegin;
  if (pencil->form & PENCIL_OWN_COMM) {
    /* MPI_Comm_dup() could pass on the attributes that we want to be rid of. */
    PetscCallMPI(MPI_Comm_split(comm, 0, 0, &split));
    PetscCall(PetscCommDuplicate(split, &comm, NULL));
    PetscCallMPI(MPI_Comm_free(&split));
  }
  PetscCall(MatCreate(comm, frame));
  if (pencil->form & PENCIL_OWN_COMM) PetscCall(PetscCommDestroy(&comm));
  PetscCall(MatGetLocalSize(A, &m, &n));
  PetscCall(MatGetSize(A, &M, &N));
  PetscCall(MatSetSizes(*frame, m, n, M, N));
  PetscCall(MatSetBlockSizesFromMats(*frame, A, A));
  PetscCall(MatSetType(*frame, pencil->form & PENCIL_DOUBLED ? MATAIJ : ((PetscObject)pencil->terms[0])->type_name));
  PetscCall(MatSeqAIJSetPreallocation(*frame, 1, NULL));
  PetscCall(MatMPIAIJSetPreallocation(*frame, 1, NULL, 0, NULL));
  PetscCall(MatAssemble(*frame));
  PetscCall(MatHasCongruentLayouts(A, &square));
  if (square) PetscCall(MatShift(*frame, 1));
  for (PetscInt k = 0; k < pencil->family.n; k++)
    if (pencil->terms[k]) PetscCall(MatAXPY(*frame, 1, pencil->terms[k], DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatZeroEntries(*frame));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum over the ranks of FNV-1a. */
PetscErrorCode MatFingerprint(Mat A, MatType type, uint64_t *hash)
{
  const uint64_t  prime = 0x100000001b3;
  const PetscInt *columns;
  PetscInt        begin, end, n;

  PetscFunctionBegin;
  PetscCall(MatGetBlockSizes(A, &n, NULL));
  *hash = 0xcbf29ce484222325 + (uint64_t)n;
  for (const char *c = type; *c; c++) *hash = (*hash ^ (uint64_t)*c) * prime;
  PetscCall(MatGetOwnershipRange(A, &begin, &end));
  for (PetscInt row = begin; row < end; row++) {
    PetscCall(MatGetRow(A, row, &n, &columns, NULL));
    for (PetscInt k = 0; k <= n; k++) *hash = (*hash ^ (uint64_t)(k < n ? columns[k] : ~row)) * prime;
    PetscCall(MatRestoreRow(A, row, &n, &columns, NULL));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, hash, 1, MPI_UINT64_T, MPI_SUM, PetscObjectComm((PetscObject)A)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the AIJ matrix X by the same on the pattern of frame; and of this type, unless that is NULL. */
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
  PetscCall(type ? MatConvert(spread, type, MAT_INITIAL_MATRIX, X) : PetscObjectReference((PetscObject)(*X = spread)));
  PetscCall(MatDestroy(&spread));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives S and the terms one pattern and type. S stays if it had this fingerprint. */
static PetscErrorCode SetUpEntries(Pencil *pencil, uint64_t fingerprint)
{
  const Mat A = pencil->family.mats[0];
  PetscBool blocks, triangle;
  Mat       frame, kronecker;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &blocks, MATSEQDENSE, MATMPIDENSE, MATSEQBAIJ, MATMPIBAIJ, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &triangle, MATSEQSBAIJ, MATMPISBAIJ, ""));
  const MatType type = pencil->form & PENCIL_BLOCKS && (blocks || (triangle && pencil->symmetric)) ? ((PetscObject)A)->type_name : NULL;

  PetscCall(CreateFrame(pencil, &frame));
  PetscCall(MatFingerprint(frame, type ? type : ((PetscObject)frame)->type_name, &pencil->fingerprint));
  if (pencil->fingerprint != fingerprint) PetscCall(MatDestroy(&pencil->S));
  for (PetscInt k = 0; k < pencil->family.n && !(pencil->form & PENCIL_DOUBLED); k++)
    if (pencil->terms[k]) PetscCall(Spread(frame, type, triangle, &pencil->terms[k]));
  if (!pencil->S && pencil->form & PENCIL_DOUBLED) {
    PetscCall(MatCreateKAIJ(frame, 2, 2, NULL, (PetscScalar[]){1, 1, 1, 1}, &kronecker));
    PetscCall(MatConvert(kronecker, MATAIJ, MAT_INITIAL_MATRIX, &pencil->S));
    PetscCall(MatSetBlockSizes(pencil->S, 2, 2));
    PetscCall(MatDestroy(&kronecker));
  }
  /* Never the frame itself, which MatAXPY() of 3.18 has left with inodes but without their methods. */
  if (!pencil->S) PetscCall(MatDuplicate(type ? pencil->terms[0] : frame, MAT_COPY_VALUES, &pencil->S));
  PetscCall(MatDestroy(&frame));
  PetscCall(IsAsFull(A, pencil->S, &pencil->samepattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes room for n blocks, and keeps those in hand if they are as many. */
static PetscErrorCode SetBlockCount(Pencil *pencil, PetscInt n)
{
  PetscFunctionBegin;
  if (n == pencil->nblocks) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < pencil->nblocks; k++) PetscCall(PencilReset(&pencil->blocks[k]));
  PetscCall(PetscFree(pencil->blocks));
  PetscCall(PetscCalloc1(n, &pencil->blocks));
  pencil->nblocks = n;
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

/* A has n by n blocks. S stays if it has just the new ones, so that a preconditioner keeps what it has made of them. */
static PetscErrorCode SetUpNest(Pencil *pencil, PetscInt n)
{
  const Mat A    = pencil->family.mats[0];
  PetscBool same = (PetscBool)(pencil->nblocks == n * n), nested;
  Mat     **given, **old = NULL, *blocks;
  IS       *rows, *columns;
  Vec       x;

  PetscFunctionBegin;
  if (same) PetscCall(MatNestGetSubMats(pencil->S, NULL, NULL, &old));
  PetscCall(SetBlockCount(pencil, n * n));
  PetscCall(PetscMalloc3(n * n, &blocks, n, &rows, n, &columns));
  PetscCall(MatNestGetSubMats(A, NULL, NULL, &given));
  PetscCall(MatNestGetISs(A, rows, columns));
  for (PetscInt k = 0; k < n * n; k++) {
    const PetscInt i = k / n, j = k % n;

    PetscCall(SetUpBlock(pencil, given[i][j], rows[i], columns[j], (PetscBool)(i == j), &pencil->blocks[k]));
    blocks[k] = pencil->blocks[k].S ? pencil->blocks[k].S : given[i][j];
    if (same && old[i][j] != blocks[k]) same = PETSC_FALSE;
  }
  if (!same) {
    PetscCall(MatDestroy(&pencil->S));
    PetscCall(MatCreateNest(PetscObjectComm((PetscObject)A), n, rows, n, columns, blocks, &pencil->S));
    PetscCall(MatCreateVecs(A, &x, NULL));
    PetscCall(PetscObjectTypeCompare((PetscObject)x, VECNEST, &nested));
    if (nested) PetscCall(MatNestSetVecType(pencil->S, VECNEST));
    PetscCall(VecDestroy(&x));
  }
  PetscCall(PetscFree3(blocks, rows, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The size of M on a null space. It is 0 if M annihilates that, as a mass matrix does the constant pressure in a flow. */
static PetscErrorCode MeasureOnNullSpace(Mat M, PetscBool transpose, MatNullSpace null, double *size)
{
  Vec       v[3];
  PetscReal norms[2], products[2];

  PetscFunctionBegin;
  *size = 1;
  if (!M || !null) PetscFunctionReturn(PETSC_SUCCESS);
  for (int k = 0; k < 3; k++) PetscCall(MatCreateVecs(M, &v[k], NULL));
  /* Noise, and its part in the null space. */
  for (int k = 0; k < 2; k++) PetscCall(VecSetNoise(v[k], 0));
  PetscCall(MatNullSpaceRemove(null, v[1]));
  PetscCall(VecAYPX(v[1], -1, v[0]));
  for (int k = 0; k < 2; k++) {
    PetscCall(VecNorm(v[k], NORM_2, &norms[k]));
    PetscCall(MatApply(M, transpose, PETSC_FALSE, v[k], v[2]));
    PetscCall(VecNorm(v[2], NORM_2, &products[k]));
  }
  /* The part is a difference, with the rounding of the whole. */
  if (norms[1] > PETSC_SQRT_MACHINE_EPSILON * norms[0]) *size = products[1] <= 8 * PETSC_MACHINE_EPSILON * products[0] ? 0 : products[1] / norms[1];
  for (int k = 0; k < 3; k++) PetscCall(VecDestroy(&v[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The symmetry of entries is measured, since a factorization will rely on it. Of other matrices the flags tell. */
static PetscErrorCode Measure(Pencil *pencil)
{
  const Mat   *mats = pencil->family.mats;
  MatNullSpace null[2];
  PetscBool    square;

  PetscFunctionBegin;
  PetscCall(MatHasCongruentLayouts(mats[0], &square));
  pencil->symmetric = pencil->hermitian = square;
  pencil->finite                        = PETSC_TRUE;
  PetscCall(MatGetNullSpace(mats[0], &null[0]));
  PetscCall(MatGetTransposeNullSpace(mats[0], &null[1]));
  for (PetscInt k = 0; k < pencil->family.n; k++) {
    PetscBool symmetric = PETSC_TRUE, hermitian = PETSC_TRUE;
    double    asymmetry[2] = {0, 0};

    if (square && pencil->terms[k]) PetscCall(MatMeasureAsymmetry(pencil->terms[k], NULL, asymmetry));
    else if (mats[k]) {
      PetscCall(MatIsFlaggedSymmetric(mats[k], &symmetric));
      PetscCall(MatIsFlaggedHermitian(mats[k], &hermitian));
    }
    if (isnan(asymmetry[0])) pencil->finite = PETSC_FALSE;
    if (!symmetric || !(asymmetry[0] <= ASYMMETRY_ROUNDING)) pencil->symmetric = PETSC_FALSE;
    if (!hermitian || !(asymmetry[1] <= ASYMMETRY_ROUNDING)) pencil->hermitian = PETSC_FALSE;
    for (int t = 0; t < 2 && k; t++) PetscCall(MeasureOnNullSpace(square ? mats[k] : NULL, (PetscBool)t, null[t], &pencil->onnull[k][t]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The AIJ entries of the terms from first on, or else of none. */
static PetscErrorCode GetEntries(Pencil *pencil, PetscInt first)
{
  const Family *family = &pencil->family;

  PetscFunctionBegin;
  pencil->assembled = PETSC_TRUE;
  for (PetscInt k = first; k < family->n && pencil->assembled; k++) {
    if (family->mats[k]) PetscCall(MatGetAssembled(family->mats[k], &pencil->terms[k]));
    if (pencil->terms[k] || !family->mats[k]) continue;
    pencil->assembled = pencil->lumped = (PetscBool)(k && pencil->form & PENCIL_LUMPED);
    if (pencil->lumped) PetscCall(FamilyGetLumpedTerm(family, k, &pencil->terms[k]));
  }
  for (PetscInt k = 0; k < family->n && !pencil->assembled; k++) PetscCall(MatDestroy(&pencil->terms[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* S may be left from other values: with this fingerprint, as a nest, or with keepshell as the shell for just these matrices. */
static PetscErrorCode Build(Pencil *pencil, uint64_t fingerprint, PetscBool keepshell)
{
  const Mat       A = pencil->family.mats[0];
  const PetscInt *sizes;
  PetscInt        m = 0, n = 0;
  PetscBool       nest, aij;
  VecType         type;
  DM              dm;

  PetscFunctionBegin;
  PetscCall(MatIsAIJ(A, &aij));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATNEST, &nest));
  if (nest) PetscCall(MatNestGetSize(A, &m, &n));
  nest = (PetscBool)(nest && m == n && pencil->form & PENCIL_NEST);
  PetscCall(GetEntries(pencil, nest ? 1 : 0));
  PetscCall(Measure(pencil));
  if (!nest || !pencil->assembled) PetscCall(SetBlockCount(pencil, 0));
  if (pencil->family.n == 1 && (nest || !pencil->assembled || (aij && !(pencil->form & PENCIL_OWN_COMM)))) {
    PetscCall(MatDestroy(&pencil->S));
    PetscCall(PetscObjectReference((PetscObject)(pencil->S = A)));
    pencil->samepattern = PETSC_TRUE;
  } else if (pencil->assembled) PetscCall(nest ? SetUpNest(pencil, n) : SetUpEntries(pencil, fingerprint));
  else if (!keepshell) {
    PetscCall(MatDestroy(&pencil->S));
    PetscCall(MatCreateFamilyShell(&pencil->family, &pencil->S));
  }
  if (pencil->S == A || pencil->form & PENCIL_DOUBLED) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetDM(A, &dm));
  if (dm) PetscCall(MatSetDM(pencil->S, dm));
  PetscCall(MatGetVariableBlockSizes(A, &n, &sizes));
  if (sizes) PetscCall(MatSetVariableBlockSizes(pencil->S, n, (PetscInt *)sizes));
  if (pencil->terms[0]) PetscCall(MatGetVecType(pencil->terms[0], &type));
  if (pencil->terms[0]) PetscCall(MatSetVecType(pencil->S, type));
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
  Pencil old = *pencil;

  *pencil = (Pencil){.S = old.S, .family = *family, .form = form, .nblocks = old.nblocks, .blocks = old.blocks};
  for (PetscInt k = 0; k < family->n; k++) {
    if (family->mats[k] != old.family.mats[k]) same = PETSC_FALSE;
    PetscCall(PetscObjectReference((PetscObject)family->mats[k]));
    PetscCall(MatDestroy(&old.family.mats[k]));
    PetscCall(MatDestroy(&old.terms[k]));
  }
  PetscCall(Build(pencil, old.fingerprint, (PetscBool)(same && !old.assembled)));
  FamilyGetStamps(family, pencil->stamps);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* S += the doubled form of c X. X is NULL for the identity. */
static PetscErrorCode AddDoubled(Mat S, Point c, Mat X)
{
  const PetscScalar one = 1;
  PetscInt          begin, end;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(S, &begin, &end));
  for (PetscInt row = begin / 2; row < end / 2; row++) {
    const PetscInt    *columns = &row;
    const PetscScalar *values  = &one;
    PetscInt           n       = 1;

    if (X) PetscCall(MatGetRow(X, row, &n, &columns, &values));
    for (PetscInt k = 0; k < n; k++) {
      const PetscInt    i[] = {2 * row, 2 * row + 1}, j[] = {2 * columns[k], 2 * columns[k] + 1};
      const PetscScalar re = (PetscReal)creal(c) * values[k], im = (PetscReal)cimag(c) * values[k], block[] = {re, im, im, -re};

      PetscCall(MatSetValues(S, 2, i, 2, j, block, ADD_VALUES));
    }
    if (X) PetscCall(MatRestoreRow(X, row, &n, &columns, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetEntries(const Pencil *pencil, const Point c[])
{
  const Mat S = pencil->S, *terms = pencil->terms;
  PetscBool triangle;

  PetscFunctionBegin;
  /* The solver of a block may have factored it in place. */
  PetscCall(MatSetUnfactored(S));
  /* If parallel SBAIJ is told that the patterns are the same, it adds only as many numbers as it has blocks. */
  PetscCall(PetscObjectTypeCompare((PetscObject)S, MATMPISBAIJ, &triangle));
  PetscCall(pencil->form & PENCIL_DOUBLED ? MatZeroEntries(S) : MatCopy(terms[0], S, SAME_NONZERO_PATTERN));
  for (PetscInt k = 0; k < pencil->family.n; k++) {
    if (pencil->form & PENCIL_DOUBLED) PetscCall(AddDoubled(S, c[k], terms[k]));
    else if (!terms[k]) PetscCall(MatShift(S, (PetscScalar)c[k]));
    else if (k) PetscCall(MatAXPY(S, (PetscScalar)c[k], terms[k], triangle ? SUBSET_NONZERO_PATTERN : SAME_NONZERO_PATTERN));
  }
  /* This also drops the inverted diagonal that smoothers keep in the matrix. */
  PetscCall(MatAssemble(S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No call takes a flag back to unknown, so one that has ceased to hold becomes false. */
static PetscErrorCode SetFlag(Mat S, MatOption option, PetscErrorCode (*isknown)(Mat, PetscBool *, PetscBool *), PetscBool flag)
{
  PetscBool known, old;

  PetscFunctionBegin;
  PetscCall(isknown(S, &known, &old));
  if (flag != (known && old)) PetscCall(MatSetOption(S, option, flag));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The flags and null spaces of A that are true of S. They can change while the state of A does not. */
static PetscErrorCode Inherit(const Pencil *pencil)
{
  const Mat    A = pencil->family.mats[0], S = pencil->S;
  PetscBool    symmetric, hermitian, definite = pencil->symmetric, known = PETSC_TRUE;
  MatNullSpace null[2], near;

  PetscFunctionBegin;
  PetscCall(MatIsFlaggedSymmetric(A, &symmetric));
  PetscCall(MatIsFlaggedHermitian(A, &hermitian));
  PetscCall(MatGetNullSpace(A, &null[0]));
  PetscCall(MatGetTransposeNullSpace(A, &null[1]));
  for (PetscInt k = 0; k < pencil->family.n; k++) {
    const PetscScalar c = (PetscScalar)pencil->c[k];

    if (definite && pencil->family.mats[k]) PetscCall(MatIsSPDKnown(pencil->family.mats[k], &known, &definite));
    if (!known || PetscRealPart(c) < 0) definite = PETSC_FALSE;
    if (PetscImaginaryPart(c) != 0) definite = hermitian = PETSC_FALSE;
    for (int t = 0; t < 2; t++)
      if (c != 0 && pencil->onnull[k][t] != 0) null[t] = NULL;
  }
  PetscCall(SetFlag(S, MAT_SPD, MatIsSPDKnown, definite));
  PetscCall(SetFlag(S, MAT_SYMMETRIC, MatIsSymmetricKnown, (PetscBool)(symmetric && pencil->symmetric)));
  /* Complex Cholesky factorizations, which PETSc chooses for a symmetric A, refuse any matrix that is flagged Hermitian. */
  hermitian = (PetscBool)(hermitian && pencil->hermitian && !symmetric && !pencil->symmetric);
  if (PetscDefined(USE_COMPLEX)) PetscCall(SetFlag(S, MAT_HERMITIAN, MatIsHermitianKnown, hermitian));
  /* Of a symmetric matrix PETSc sets both null spaces at once. */
  if (pencil->symmetric) null[0] = null[1] = null[0] ? null[0] : null[1];
  PetscCall(MatSetNullSpace(S, null[0]));
  PetscCall(MatSetTransposeNullSpace(S, null[1]));
  PetscCall(MatGetNearNullSpace(A, &near));
  PetscCall(MatSetNearNullSpace(S, near));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilSetCoefficients(Pencil *pencil, const Point c[])
{
  const PetscBool own = (PetscBool)(pencil->S != pencil->family.mats[0]);

  PetscFunctionBegin;
  if (own && !(pencil->current && CoefficientsAreEqual(pencil->family.n, c, pencil->c))) {
    for (PetscInt k = 0; k < pencil->nblocks; k++)
      if (pencil->blocks[k].S) PetscCall(PencilSetCoefficients(&pencil->blocks[k], c));
    if (!pencil->assembled) PetscCall(MatFamilyShellSetCoefficients(pencil->S, c));
    if (pencil->terms[0]) PetscCall(SetEntries(pencil, c));
    PetscCall(PetscObjectStateIncrease((PetscObject)pencil->S));
  }
  for (PetscInt k = 0; k < pencil->family.n; k++) pencil->c[k] = c[k];
  pencil->current = PETSC_TRUE;
  if (own && !(pencil->form & PENCIL_DOUBLED)) PetscCall(Inherit(pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilReset(Pencil *pencil)
{
  PetscFunctionBegin;
  PetscCall(SetBlockCount(pencil, 0));
  PetscCall(MatDestroy(&pencil->S));
  for (PetscInt k = 0; k < pencil->family.n; k++) {
    PetscCall(MatDestroy(&pencil->terms[k]));
    PetscCall(MatDestroy(&pencil->family.mats[k]));
  }
  *pencil = (Pencil){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
