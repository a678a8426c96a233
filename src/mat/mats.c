#include <mat/mats.h>
#include <mat/offers.h>
#include <vec/vectors.h>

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
  Mat         A, M; /* A gives the Vecs; the rest is for the pencil */
  PetscScalar sigma;
  Vec         work[2];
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
  PetscCall(MatDestroy(&shell->M));
  PetscCall(VecDestroy(&shell->work[0]));
  PetscCall(VecDestroy(&shell->work[1]));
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

/* y = (A + sigma) x in one pass, if A offers that. */
static PetscErrorCode ApplyFused(const Shell *shell, Vec x, Vec y, PetscBool *done)
{
  MatMultShiftDotFn *fused;
  Wide               unused[2];

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)shell->A, SHIFTKSP_MAT_MULT_SHIFT_DOT, &fused));
  *done = PETSC_FALSE;
  if (fused) PetscCall(PetscObjectTypeCompareAny((PetscObject)x, done, VECSEQ, VECMPI, ""));
  if (*done) PetscCall(fused(shell->A, shell->sigma, x, y, NULL, unused));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyPencil(void *ctx, PetscBool transpose, Vec x, Vec y)
{
  Shell    *shell = (Shell *)ctx;
  PetscBool done  = PETSC_FALSE;

  PetscFunctionBegin;
  if (!transpose && !shell->M) PetscCall(ApplyFused(shell, x, y, &done));
  if (done) PetscFunctionReturn(PETSC_SUCCESS);
  /* A transposed product may conjugate its input, which is locked here. */
  if (transpose && PetscDefined(USE_COMPLEX)) {
    if (!shell->work[1]) PetscCall(VecDuplicate(x, &shell->work[1]));
    PetscCall(VecCopy(x, shell->work[1]));
    x = shell->work[1];
  }
  PetscCall(MatApply(shell->A, transpose, PETSC_FALSE, x, y));
  if (shell->sigma == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (shell->M && !shell->work[0]) PetscCall(VecDuplicate(y, &shell->work[0]));
  if (shell->M) PetscCall(MatApply(shell->M, transpose, PETSC_FALSE, x, shell->work[0]));
  PetscCall(VecAXPY(y, shell->sigma, shell->M ? shell->work[0] : x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetDiagonal_Pencil(Mat S, Vec diagonal)
{
  Shell *shell;
  Vec    mass;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &shell));
  PetscCall(MatGetDiagonal(shell->A, diagonal));
  PetscCall(VecDuplicate(diagonal, &mass));
  if (shell->M) PetscCall(MatGetLumpedDiagonal(shell->M, mass));
  else PetscCall(VecSet(mass, 1));
  PetscCall(VecAXPY(diagonal, shell->sigma, mass));
  PetscCall(VecDestroy(&mass));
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

PetscErrorCode MatCreateShellPencil(Mat A, Mat M, Mat *S)
{
  Shell    *shell;
  PetscBool diagonal;

  PetscFunctionBegin;
  PetscCall(MatCreateFromFunction(A, ApplyPencil, NULL, S));
  PetscCall(MatShellGetContext(*S, &shell));
  PetscCall(PetscObjectReference((PetscObject)M));
  shell->ctx = shell;
  shell->M   = M;
  PetscCall(MatHasOperation(A, MATOP_GET_DIAGONAL, &diagonal));
  if (diagonal) PetscCall(MatShellSetOperation(*S, MATOP_GET_DIAGONAL, ShiftKSPMatOp(MatGetDiagonal_Pencil)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatShellPencilSetShift(Mat S, PetscScalar sigma)
{
  Shell *shell;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &shell));
  shell->sigma = sigma;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCreatePencil(Mat A, PetscScalar sigma, Mat M, Mat *S)
{
  PetscFunctionBegin;
  if (sigma == 0) {
    PetscCall(PetscObjectReference((PetscObject)A));
    *S = A;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatCreateShellPencil(A, M, S));
  PetscCall(MatShellPencilSetShift(*S, sigma));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A nest or a virtual transpose does not notice when the matrices inside it change. */
static PetscErrorCode AddStates(Mat A, PetscObjectState *state)
{
  Mat       inside = NULL, **blocks;
  PetscInt  rows = 0, columns = 0;
  PetscBool is;

  PetscFunctionBegin;
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  *state += ((PetscObject)A)->state;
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
  MatStamp stamp = {A ? ((PetscObject)A)->id : 0, 0};

  PetscCallContinue(AddStates(A, &stamp.state));
  return stamp;
}
