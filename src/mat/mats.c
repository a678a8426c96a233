#include <mat/family.h>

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

typedef struct {
  MatApplyFn *apply;
  void       *ctx;
  Mat         A; /* gives the Vecs */
} Shell;

static PetscErrorCode MatMult_Function(Mat S, Vec x, Vec y)
{
  Shell *shell;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &shell));
  PetscCall(shell->apply(shell->ctx, PETSC_FALSE, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMultTranspose_Function(Mat S, Vec x, Vec y)
{
  Shell *shell;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &shell));
  PetscCall(shell->apply(shell->ctx, PETSC_TRUE, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreateVecs_Function(Mat S, Vec *right, Vec *left)
{
  Shell *shell;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &shell));
  PetscCall(MatCreateVecs(shell->A, right, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Function(Mat S)
{
  Shell *shell;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &shell));
  PetscCall(MatDestroy(&shell->A));
  PetscCall(PetscFree(shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCreateFromFunction(Mat model, MatApplyFn *apply, void *ctx, Mat *S)
{
  Shell   *shell;
  PetscInt n, N;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(model, &n, NULL));
  PetscCall(MatGetSize(model, &N, NULL));
  PetscCall(PetscNew(&shell));
  PetscCall(PetscObjectReference((PetscObject)model));
  *shell = (Shell){.apply = apply, .ctx = ctx, .A = model};
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)model), n, n, N, N, shell, S));
  PetscCall(MatShellSetOperation(*S, MATOP_MULT, ShiftKSPMatOp(MatMult_Function)));
  PetscCall(MatShellSetOperation(*S, MATOP_MULT_TRANSPOSE, ShiftKSPMatOp(MatMultTranspose_Function)));
  PetscCall(MatShellSetOperation(*S, MATOP_CREATE_VECS, ShiftKSPMatOp(MatCreateVecs_Function)));
  PetscCall(MatShellSetOperation(*S, MATOP_DESTROY, ShiftKSPMatOp(MatDestroy_Function)));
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

PetscErrorCode MatCreatePencil(Mat A, PetscScalar sigma, Mat M, Mat *S)
{
  const Family family = FamilyOfPencil(A, M);

  PetscFunctionBegin;
  if (sigma == 0) {
    PetscCall(PetscObjectReference((PetscObject)A));
    *S = A;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatCreateFamilyShell(&family, S));
  PetscCall(MatFamilyShellSetCoefficients(*S, (Point[]){1, sigma}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A nest or a virtual transpose does not notice when the matrices inside it change. */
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
