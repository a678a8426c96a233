/* The entries of a Mat of any type, as an AIJ matrix. */
#include <mat/pencil.h>

/* It is in the library, but not in the older headers. */
#if PETSC_VERSION_LT(3, 20, 0)
PETSC_EXTERN PetscErrorCode MatMPISELLGetSeqSELL(Mat, Mat *, Mat *, const PetscInt *[]);
#endif

/* The matrices inside a nest or a virtual transpose, of which some may be NULL. There are none in any other type. */
static PetscErrorCode GetInside(Mat A, PetscInt *n, Mat *inside[])
{
  PetscBool nest, transpose, adjoint;
  PetscInt  rows = 0, columns = 0;
  Mat     **blocks;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATNEST, &nest));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATTRANSPOSEVIRTUAL, &transpose));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATHERMITIANTRANSPOSEVIRTUAL, &adjoint));
  if (nest) PetscCall(MatNestGetSubMats(A, &rows, &columns, &blocks));
  *n = transpose || adjoint ? 1 : rows * columns;
  PetscCall(PetscCalloc1(*n, inside));
  for (PetscInt k = 0; k < rows * columns; k++) (*inside)[k] = blocks[k / columns][k % columns];
  if (transpose || adjoint) PetscCall((adjoint ? MatHermitianTransposeGetMat : MatTransposeGetMat)(A, *inside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCanAssemble(Mat A, PetscBool *can)
{
  PetscInt n;
  Mat     *inside;

  PetscFunctionBegin;
  PetscCall(GetInside(A, &n, &inside));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, can, MATMPISELL, MATSEQMAIJ, MATMPIMAIJ, MATIS, ""));
  if (!*can) PetscCall(MatHasOperation(A, MATOP_GET_ROW, can));
  if (n) *can = PETSC_TRUE;
  for (PetscInt k = 0; k < n && *can; k++)
    if (inside[k]) PetscCall(MatCanAssemble(inside[k], can));
  PetscCall(PetscFree(inside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Destroys B unless it multiplies as A does. Stored entries may omit a scale, a shift or a conjugation. */
static PetscErrorCode KeepIfEqual(Mat A, Mat *B)
{
  Vec       x, y, z;
  PetscReal size, difference;

  PetscFunctionBegin;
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

/* Parallel SELL gives no rows, and PETSc's conversion takes the original apart. The first pass finds the longest rows. */
static PetscErrorCode ConvertSELL(Mat A, Mat *B)
{
  Mat             parts[2];
  PetscLayout     rows, columns;
  const PetscInt *ghosts;
  PetscInt        longest[2] = {0, 0};

  PetscFunctionBegin;
  /* In PETSc 3.18, MatConvert() to this type sets up no layout, so that each rank seems to own no rows. */
  PetscCall(MatGetLayouts(A, &rows, &columns));
  PetscCall(PetscLayoutSetUp(rows));
  PetscCall(PetscLayoutSetUp(columns));
  PetscCall(MatMPISELLGetSeqSELL(A, &parts[0], &parts[1], &ghosts));
  for (int pass = 0; pass < 2; pass++) {
    if (pass) PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)A), rows->n, columns->n, rows->N, columns->N, longest[0], NULL, longest[1], NULL, B));
    for (PetscInt k = 0; k < 2 * rows->n; k++) {
      const PetscInt     i = k / 2, part = k % 2, *at;
      const PetscScalar *values;
      PetscInt           n;

      PetscCall(MatGetRow(parts[part], i, &n, &at, &values));
      longest[part] = PetscMax(longest[part], n);
      for (PetscInt j = 0; j < n && pass; j++)
        PetscCall(MatSetValue(*B, rows->rstart + i, part ? ghosts[at[j]] : columns->rstart + at[j], values[j], INSERT_VALUES));
      PetscCall(MatRestoreRow(parts[part], i, &n, &at, &values));
    }
  }
  PetscCall(MatAssemble(*B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A nest or a virtual transpose, from the entries of the n matrices inside it. */
static PetscErrorCode Join(Mat A, PetscBool nest, PetscInt n, Mat inside[], Mat *B)
{
  PetscBool whole = PETSC_TRUE, adjoint;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < n; k++) {
    if (!inside[k]) continue;
    PetscCall(MatGetAssembled(inside[k], &inside[k]));
    if (!inside[k]) whole = PETSC_FALSE;
  }
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATHERMITIANTRANSPOSEVIRTUAL, &adjoint));
  if (whole && nest) {
    PetscInt rows, columns;
    IS      *is;
    Mat      joined;

    PetscCall(MatNestGetSize(A, &rows, &columns));
    PetscCall(PetscMalloc1(rows + columns, &is));
    PetscCall(MatNestGetISs(A, is, is + rows));
    PetscCall(MatCreateNest(PetscObjectComm((PetscObject)A), rows, is, columns, is + rows, inside, &joined));
    PetscCall(MatConvert(joined, MATAIJ, MAT_INITIAL_MATRIX, B));
    PetscCall(MatDestroy(&joined));
    PetscCall(PetscFree(is));
  } else if (whole) PetscCall((adjoint ? MatHermitianTranspose : MatTranspose)(inside[0], MAT_INITIAL_MATRIX, B));
  for (PetscInt k = 0; k < n; k++) PetscCall(MatDestroy(&inside[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGetAssembled(Mat A, Mat *B)
{
  PetscBool can, aij, nest, sell, triangle;
  PetscInt  n;
  Mat      *inside, copy;

  PetscFunctionBegin;
  *B = NULL;
  PetscCall(MatCanAssemble(A, &can));
  if (!can) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatIsAIJ(A, &aij));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATNEST, &nest));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPISELL, &sell));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &triangle, MATSEQSBAIJ, MATMPISBAIJ, ""));
  PetscCall(GetInside(A, &n, &inside));
  if (aij) PetscCall(PetscObjectReference((PetscObject)(*B = A)));
  else if (n) PetscCall(Join(A, nest, n, inside, B));
  else PetscCall(sell ? ConvertSELL(A, B) : MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, B));
  PetscCall(PetscFree(inside));
  /* The blocks of a nest have been checked. */
  if (*B && !aij && !nest) PetscCall(KeepIfEqual(A, B));
  if (*B || !triangle || !PetscDefined(USE_COMPLEX)) PetscFunctionReturn(PETSC_SUCCESS);
  /* An assembly drops the Hermitian flag, and leaves the Hermitian product. */
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &copy));
  PetscCall(MatSetOption(copy, MAT_HERMITIAN, PETSC_TRUE));
  PetscCall(MatConvert(copy, MATAIJ, MAT_INITIAL_MATRIX, B));
  PetscCall(MatDestroy(&copy));
  PetscCall(KeepIfEqual(A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCountZeroDiagonals(Mat A, PetscInt *count)
{
  IS zeros;

  PetscFunctionBegin;
  PetscCall(MatFindZeroDiagonals(A, &zeros));
  PetscCall(ISGetSize(zeros, count));
  PetscCall(ISDestroy(&zeros));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCreateAIJFromDiagonal(Vec diagonal, Mat *D)
{
  PetscInt n, N;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(diagonal, &n));
  PetscCall(VecGetSize(diagonal, &N));
  PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)diagonal), n, n, N, N, 1, NULL, 0, NULL, D));
  PetscCall(MatDiagonalSet(*D, diagonal, INSERT_VALUES));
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

PetscErrorCode MatDenseCopyFromColumn(Mat X, PetscInt k, Vec v)
{
  Vec column;

  PetscFunctionBegin;
  PetscCall(MatDenseGetColumnVecRead(X, k, &column));
  PetscCall(VecCopyAnyType(column, v));
  PetscCall(MatDenseRestoreColumnVecRead(X, k, &column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatDenseCopyToColumn(Vec v, Mat X, PetscInt k)
{
  Vec column;

  PetscFunctionBegin;
  PetscCall(MatDenseGetColumnVecWrite(X, k, &column));
  PetscCall(VecCopyAnyType(v, column));
  PetscCall(MatDenseRestoreColumnVecWrite(X, k, &column));
  PetscFunctionReturn(PETSC_SUCCESS);
}
