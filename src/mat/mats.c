#include <mat/mats.h>

PetscErrorCode MatIsFlaggedHermitian(Mat A, PetscBool *flag)
{
  PetscBool set;

  PetscFunctionBegin;
  if (PetscDefined(USE_COMPLEX)) PetscCall(MatIsHermitianKnown(A, &set, flag));
  else PetscCall(MatIsSymmetricKnown(A, &set, flag));
  if (!set) *flag = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatIsFlaggedSymmetric(Mat A, PetscBool *flag)
{
  PetscBool set;

  PetscFunctionBegin;
  PetscCall(MatIsSymmetricKnown(A, &set, flag));
  if (!set) *flag = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatApply(Mat A, PetscBool transpose, PetscBool conjugate, Vec x, Vec y)
{
  PetscErrorCode (*mult)(Mat, Vec, Vec) = MatMult;

  PetscFunctionBegin;
  if (transpose) {
    PetscBool hasT, hasH, hermitian, symmetric;

    PetscCall(MatHasOperation(A, MATOP_MULT_TRANSPOSE, &hasT));
    PetscCall(MatHasOperation(A, MATOP_MULT_HERMITIAN_TRANSPOSE, &hasH));
    PetscCall(MatIsFlaggedHermitian(A, &hermitian));
    PetscCall(MatIsFlaggedSymmetric(A, &symmetric));
    if (hasH && (conjugate || !hasT)) mult = MatMultHermitianTranspose;
    else if (hasT || !(hermitian || symmetric)) mult = MatMultTranspose;
    if (mult == MatMultHermitianTranspose || (mult == MatMult && !symmetric)) conjugate = (PetscBool)!conjugate;
  }
  if (conjugate) PetscCall(VecConjugate(x));
  PetscCall(mult(A, x, y));
  if (conjugate) PetscCall(VecConjugate(x));
  if (conjugate) PetscCall(VecConjugate(y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGetLumpedDiagonal(Mat M, Vec diagonal)
{
  PetscBool has;
  Vec       ones;

  PetscFunctionBegin;
  PetscCall(MatHasOperation(M, MATOP_GET_DIAGONAL, &has));
  if (has) PetscCall(MatGetDiagonal(M, diagonal));
  else {
    PetscCall(VecDuplicate(diagonal, &ones));
    PetscCall(VecSet(ones, 1));
    PetscCall(MatMult(M, ones, diagonal));
    PetscCall(VecDestroy(&ones));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A nest, a MAIJ matrix or a virtual transpose does not notice when the matrices inside it change. */
static PetscErrorCode AddStates(Mat A, PetscObjectState *state)
{
  Mat              inside = NULL, **blocks;
  PetscInt         rows = 0, columns = 0;
  PetscBool        is;
  PetscObjectState own;

  PetscFunctionBegin;
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectStateGet((PetscObject)A, &own));
  *state += own;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATNEST, &is));
  if (is) PetscCall(MatNestGetSubMats(A, &rows, &columns, &blocks));
  for (PetscInt k = 0; k < rows * columns; k++) PetscCall(AddStates(blocks[k / columns][k % columns], state));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATTRANSPOSEVIRTUAL, &is));
  if (is) PetscCall(MatTransposeGetMat(A, &inside));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATHERMITIANTRANSPOSEVIRTUAL, &is));
  if (is) PetscCall(MatHermitianTransposeGetMat(A, &inside));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &is, MATSEQMAIJ, MATMPIMAIJ, ""));
  if (is) PetscCall(MatMAIJGetAIJ(A, &inside));
  PetscCall(AddStates(inside, state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

MatStamp MatGetStamp(Mat A)
{
  MatStamp stamp = {0, 0};

  if (A) PetscCallContinue(PetscObjectGetId((PetscObject)A, &stamp.id));
  PetscCallContinue(AddStates(A, &stamp.state));
  return stamp;
}
