/* The entries of a Mat of any type, as an AIJ matrix. */
#include <mat/pencil.h>
#include <vec/vectors.h>

/* It is in the library, but not in the older headers. */
#if PETSC_VERSION_LT(3, 20, 0)
PETSC_EXTERN PetscErrorCode MatMPISELLGetSeqSELL(Mat, Mat *, Mat *, const PetscInt *[]);
#endif

/* How the entries of a Mat are reached. */
typedef enum {
  ACCESS_NONE,
  ACCESS_AIJ,
  ACCESS_ROWS,
  ACCESS_UPPER_ROWS,
  ACCESS_PARTS,
  ACCESS_CONVERT,
  ACCESS_TRANSPOSE,
  ACCESS_ADJOINT,
  ACCESS_NEST
} Access;

/* What the entries below the diagonal are, if they are not stored. */
typedef enum {
  MIRROR_NONE,
  MIRROR_SAME,
  MIRROR_CONJUGATE
} Mirror;

PetscErrorCode MatIsAIJ(Mat A, PetscBool *aij)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, aij, MATSEQAIJ, MATMPIAIJ, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetAccess(Mat A, Access *access)
{
  const struct {
    MatType type;
    Access  access;
  } types[] = {
      {MATSEQSBAIJ, ACCESS_UPPER_ROWS},
      {MATMPISBAIJ, ACCESS_UPPER_ROWS},
      {MATMPISELL, ACCESS_PARTS},
      {MATSEQMAIJ, ACCESS_CONVERT},
      {MATMPIMAIJ, ACCESS_CONVERT},
      {MATIS, ACCESS_CONVERT},
      {MATTRANSPOSEVIRTUAL, ACCESS_TRANSPOSE},
      {MATHERMITIANTRANSPOSEVIRTUAL, ACCESS_ADJOINT},
      {MATNEST, ACCESS_NEST},
  };
  PetscBool is;

  PetscFunctionBegin;
  PetscCall(MatHasOperation(A, MATOP_GET_ROW, &is));
  *access = is ? ACCESS_ROWS : ACCESS_NONE;
  PetscCall(MatIsAIJ(A, &is));
  if (is) *access = ACCESS_AIJ;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) {
    PetscCall(PetscObjectTypeCompare((PetscObject)A, types[i].type, &is));
    if (is) *access = types[i].access;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCanAssemble(Mat A, PetscBool *can)
{
  Access   access;
  Mat      inside, **blocks;
  PetscInt rows, columns;

  PetscFunctionBegin;
  PetscCall(GetAccess(A, &access));
  *can = (PetscBool)(access != ACCESS_NONE);
  if (access == ACCESS_TRANSPOSE || access == ACCESS_ADJOINT) {
    PetscCall((access == ACCESS_TRANSPOSE ? MatTransposeGetMat : MatHermitianTransposeGetMat)(A, &inside));
    PetscCall(MatCanAssemble(inside, can));
  } else if (access == ACCESS_NEST) {
    PetscCall(MatNestGetSubMats(A, &rows, &columns, &blocks));
    for (PetscInt k = 0; k < rows * columns && *can; k++)
      if (blocks[k / columns][k % columns]) PetscCall(MatCanAssemble(blocks[k / columns][k % columns], can));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InsertRows(Mat A, Mirror mirror, Mat B)
{
  PetscInt begin, end;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &begin, &end));
  if (mirror) PetscCall(MatGetRowUpperTriangular(A));
  for (PetscInt i = begin; i < end; i++) {
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscInt           n, first = 0;

    PetscCall(MatGetRow(A, i, &n, &columns, &values));
    while (mirror && first < n && columns[first] < i) first++;
    if (first < n) PetscCall(MatSetValues(B, 1, &i, n - first, columns + first, values + first, INSERT_VALUES));
    for (PetscInt k = first; k < n && mirror; k++) {
      const PetscScalar value = mirror == MIRROR_CONJUGATE ? PetscConj(values[k]) : values[k];

      if (columns[k] != i) PetscCall(MatSetValues(B, 1, &columns[k], 1, &i, &value, INSERT_VALUES));
    }
    PetscCall(MatRestoreRow(A, i, &n, &columns, &values));
  }
  if (mirror) PetscCall(MatRestoreRowUpperTriangular(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Parallel SELL gives no rows, and PETSc's conversion takes the original apart. */
static PetscErrorCode InsertParts(Mat A, PETSC_UNUSED Mirror mirror, Mat B)
{
  Mat             parts[2];
  PetscLayout     layouts[2];
  const PetscInt *ghosts;
  PetscInt        begin, end, first;

  PetscFunctionBegin;
  /* In PETSc 3.18, MatConvert() to this type sets up no layout, so that each rank seems to own no rows. */
  PetscCall(MatGetLayouts(A, &layouts[0], &layouts[1]));
  for (int k = 0; k < 2; k++) PetscCall(PetscLayoutSetUp(layouts[k]));
  PetscCall(MatMPISELLGetSeqSELL(A, &parts[0], &parts[1], &ghosts));
  PetscCall(MatGetOwnershipRange(A, &begin, &end));
  PetscCall(MatGetOwnershipRangeColumn(A, &first, NULL));
  for (PetscInt i = 0; i < end - begin; i++) {
    for (int part = 0; part < 2; part++) {
      const PetscInt    *columns;
      const PetscScalar *values;
      PetscInt           n;

      PetscCall(MatGetRow(parts[part], i, &n, &columns, &values));
      for (PetscInt k = 0; k < n; k++) {
        const PetscInt column = part ? ghosts[columns[k]] : first + columns[k];

        PetscCall(MatSetValue(B, begin + i, column, values[k], INSERT_VALUES));
      }
      PetscCall(MatRestoreRow(parts[part], i, &n, &columns, &values));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateWithSizes(Mat A, MatType type, Mat *B)
{
  PetscInt m, n, M, N;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &m, &n));
  PetscCall(MatGetSize(A, &M, &N));
  PetscCall(MatCreate(PetscObjectComm((PetscObject)A), B));
  PetscCall(MatSetSizes(*B, m, n, M, N));
  PetscCall(MatSetType(*B, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* insert is called twice: for the pattern, and for the values. */
static PetscErrorCode CopyByPattern(Mat A, PetscErrorCode (*insert)(Mat, Mirror, Mat), Mirror mirror, Mat *B)
{
  Mat pattern;

  PetscFunctionBegin;
  PetscCall(CreateWithSizes(A, MATPREALLOCATOR, &pattern));
  PetscCall(MatSetUp(pattern));
  PetscCall(insert(A, mirror, pattern));
  PetscCall(MatAssemble(pattern));
  PetscCall(CreateWithSizes(A, MATAIJ, B));
  PetscCall(MatPreallocatorPreallocate(pattern, PETSC_FALSE, *B));
  PetscCall(MatDestroy(&pattern));
  PetscCall(MatSetOption(*B, MAT_NO_OFF_PROC_ENTRIES, PETSC_FALSE));
  PetscCall(insert(A, mirror, *B));
  PetscCall(MatAssemble(*B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyTranspose(Mat A, PetscBool conjugate, Mat *B)
{
  Mat inside, aij;

  PetscFunctionBegin;
  PetscCall((conjugate ? MatHermitianTransposeGetMat : MatTransposeGetMat)(A, &inside));
  PetscCall(MatGetAssembled(inside, &aij));
  if (aij) PetscCall((conjugate ? MatHermitianTranspose : MatTranspose)(aij, MAT_INITIAL_MATRIX, B));
  PetscCall(MatDestroy(&aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyNest(Mat A, Mat *B)
{
  Mat     **blocks, *copies, nest;
  IS       *rows, *columns;
  PetscInt  m, n;
  PetscBool complete = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(MatNestGetSubMats(A, &m, &n, &blocks));
  PetscCall(PetscCalloc3(m * n, &copies, m, &rows, n, &columns));
  PetscCall(MatNestGetISs(A, rows, columns));
  for (PetscInt k = 0; k < m * n; k++) {
    if (!blocks[k / n][k % n]) continue;
    PetscCall(MatGetAssembled(blocks[k / n][k % n], &copies[k]));
    if (!copies[k]) complete = PETSC_FALSE;
  }
  if (complete) {
    PetscCall(MatCreateNest(PetscObjectComm((PetscObject)A), m, rows, n, columns, copies, &nest));
    PetscCall(MatConvert(nest, MATAIJ, MAT_INITIAL_MATRIX, B));
    PetscCall(MatDestroy(&nest));
  }
  for (PetscInt k = 0; k < m * n; k++) PetscCall(MatDestroy(&copies[k]));
  PetscCall(PetscFree3(copies, rows, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Destroys B unless it multiplies as A does. Stored entries may omit a scale, a shift or a conjugation. */
static PetscErrorCode KeepIfEqual(Mat A, Mat *B)
{
  Vec       x, y, z;
  PetscReal size, difference;

  PetscFunctionBegin;
  if (!*B) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(VecDuplicate(y, &z));
  PetscCall(VecSetNoise(x, 0));
  PetscCall(MatMult(A, x, y));
  PetscCall(MatMult(*B, x, z));
  PetscCall(VecAXPY(z, -1, y));
  /* Row by row, so that huge rows hide nothing, and on average, since any one row may cancel. */
  PetscCall(VecReciprocal(y));
  PetscCall(VecPointwiseMult(z, z, y));
  PetscCall(VecNorm(z, NORM_1, &difference));
  PetscCall(VecNorm(x, NORM_1, &size));
  if (difference > PETSC_SQRT_MACHINE_EPSILON * size) PetscCall(MatDestroy(B));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyTriangle(Mat A, Mat *B)
{
  PetscBool hermitian;

  PetscFunctionBegin;
  /* An assembly drops the Hermitian flag, and leaves the Hermitian product. */
  PetscCall(MatIsFlaggedHermitian(A, &hermitian));
  PetscCall(CopyByPattern(A, InsertRows, hermitian ? MIRROR_CONJUGATE : MIRROR_SAME, B));
  PetscCall(KeepIfEqual(A, B));
  if (*B || !PetscDefined(USE_COMPLEX)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CopyByPattern(A, InsertRows, hermitian ? MIRROR_SAME : MIRROR_CONJUGATE, B));
  PetscCall(KeepIfEqual(A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGetAssembled(Mat A, Mat *B)
{
  Access access;

  PetscFunctionBegin;
  *B = NULL;
  PetscCall(GetAccess(A, &access));
  switch (access) {
  case ACCESS_NONE:
    break;
  case ACCESS_AIJ:
    PetscCall(PetscObjectReference((PetscObject)A));
    *B = A;
    break;
  case ACCESS_ROWS:
    PetscCall(CopyByPattern(A, InsertRows, MIRROR_NONE, B));
    PetscCall(KeepIfEqual(A, B));
    break;
  case ACCESS_UPPER_ROWS:
    PetscCall(CopyTriangle(A, B));
    break;
  case ACCESS_PARTS:
    PetscCall(CopyByPattern(A, InsertParts, MIRROR_NONE, B));
    PetscCall(KeepIfEqual(A, B));
    break;
  case ACCESS_CONVERT:
    PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, B));
    break;
  case ACCESS_TRANSPOSE:
  case ACCESS_ADJOINT:
    PetscCall(CopyTranspose(A, (PetscBool)(access == ACCESS_ADJOINT), B));
    PetscCall(KeepIfEqual(A, B));
    break;
  case ACCESS_NEST:
    PetscCall(CopyNest(A, B));
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCreateAIJFromDiagonal(Vec diagonal, Mat *D)
{
  const PetscScalar *values;
  PetscInt           begin, end, N;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(diagonal, &begin, &end));
  PetscCall(VecGetSize(diagonal, &N));
  PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)diagonal), end - begin, end - begin, N, N, 1, NULL, 0, NULL, D));
  PetscCall(VecGetArrayRead(diagonal, &values));
  for (PetscInt i = begin; i < end; i++) PetscCall(MatSetValues(*D, 1, &i, 1, &i, &values[i - begin], INSERT_VALUES));
  PetscCall(VecRestoreArrayRead(diagonal, &values));
  PetscCall(MatAssemble(*D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FamilyCanAssemble(const Family *family, PetscBool *can)
{
  PetscFunctionBegin;
  *can = PETSC_TRUE;
  for (PetscInt k = 0; k < family->n && *can; k++)
    if (family->mats[k]) PetscCall(MatCanAssemble(family->mats[k], can));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FamilyGetLumpedTerm(const Family *family, PetscInt k, Mat *B)
{
  const Mat term = family->mats[k];
  Vec       diagonal;

  PetscFunctionBegin;
  *B = NULL;
  if (term) PetscCall(MatGetAssembled(term, B));
  if (*B) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(term ? term : family->mats[0], &diagonal, NULL));
  PetscCall(term ? MatGetLumpedDiagonal(term, diagonal) : VecSet(diagonal, 1));
  PetscCall(MatCreateAIJFromDiagonal(diagonal, B));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}
