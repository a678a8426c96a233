/* Shells for the sum of a family's terms, and for a function. */
#include <mat/family.h>
#include <mat/offers.h>

typedef struct {
  Family      family; /* with references. Its first matrix gives the Vecs */
  Point       f[FAMILY_MAX];
  Vec         work, input;
  MatApplyFn *apply;
  void       *ctx;
} Shell;

static PetscErrorCode ApplySum(void *ctx, PetscBool transpose, Vec x, Vec y)
{
  Shell             *shell = (Shell *)ctx;
  MatMultShiftDotFn *fused = NULL;
  PetscBool          host;
  Wide               unused[2];

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)x, &host, VECSEQ, VECMPI, ""));
  if (host && !transpose && shell->family.n == 2 && !shell->family.mats[1] && shell->f[0] == 1)
    PetscCall(PetscObjectQueryFunction((PetscObject)shell->family.mats[0], SHIFTKSP_MAT_MULT_SHIFT_DOT, &fused));
  if (fused) {
    PetscCall(fused(shell->family.mats[0], (PetscScalar)shell->f[1], x, y, NULL, unused));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* A transposed product may conjugate its input, which is locked here. */
  if (transpose && PetscDefined(USE_COMPLEX)) {
    if (!shell->input) PetscCall(VecDuplicate(x, &shell->input));
    PetscCall(VecCopy(x, shell->input));
    x = shell->input;
  }
  if (!shell->work) PetscCall(VecDuplicate(y, &shell->work));
  PetscCall(FamilyMult(&shell->family, shell->f, transpose, (SplitVec){x, NULL}, (SplitVec){y, NULL}, shell->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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

static PetscErrorCode MatGetDiagonal_Sum(Mat S, Vec diagonal)
{
  Shell *shell;
  Vec    term;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &shell));
  PetscCall(VecDuplicate(diagonal, &term));
  PetscCall(VecZeroEntries(diagonal));
  for (PetscInt k = 0; k < shell->family.n; k++) {
    PetscCall(shell->family.mats[k] ? MatGetLumpedDiagonal(shell->family.mats[k], term) : VecSet(term, 1));
    PetscCall(VecAXPY(diagonal, (PetscScalar)shell->f[k], term));
  }
  PetscCall(VecDestroy(&term));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreateVecs_Function(Mat S, Vec *right, Vec *left)
{
  Shell *shell;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &shell));
  PetscCall(MatCreateVecs(shell->family.mats[0], right, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Function(Mat S)
{
  Shell *shell;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &shell));
  for (PetscInt k = 0; k < shell->family.n; k++) PetscCall(MatDestroy(&shell->family.mats[k]));
  PetscCall(VecDestroy(&shell->work));
  PetscCall(VecDestroy(&shell->input));
  PetscCall(PetscFree(shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCreateFromFunction(Mat model, MatApplyFn *apply, void *ctx, Mat *S)
{
  Shell   *shell;
  PetscInt n, N;

  PetscFunctionBegin;
  PetscCall(PetscNew(&shell));
  PetscCall(PetscObjectReference((PetscObject)model));
  *shell = (Shell){.family = {.n = 1, .mats = {model}}, .f = {1}, .apply = apply, .ctx = ctx};
  PetscCall(MatGetLocalSize(model, &n, NULL));
  PetscCall(MatGetSize(model, &N, NULL));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)model), n, n, N, N, shell, S));
  PetscCall(MatShellSetOperation(*S, MATOP_MULT, ShiftKSPMatOp(MatMult_Function)));
  PetscCall(MatShellSetOperation(*S, MATOP_MULT_TRANSPOSE, ShiftKSPMatOp(MatMultTranspose_Function)));
  PetscCall(MatShellSetOperation(*S, MATOP_CREATE_VECS, ShiftKSPMatOp(MatCreateVecs_Function)));
  PetscCall(MatShellSetOperation(*S, MATOP_DESTROY, ShiftKSPMatOp(MatDestroy_Function)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCreateFamilyShell(const Family *family, Mat *S)
{
  Shell    *shell;
  PetscBool diagonal;

  PetscFunctionBegin;
  PetscCall(MatCreateFromFunction(family->mats[0], ApplySum, NULL, S));
  PetscCall(MatShellGetContext(*S, &shell));
  shell->ctx    = shell;
  shell->family = *family;
  for (PetscInt k = 1; k < family->n; k++) PetscCall(PetscObjectReference((PetscObject)family->mats[k]));
  PetscCall(MatHasOperation(family->mats[0], MATOP_GET_DIAGONAL, &diagonal));
  if (diagonal) PetscCall(MatShellSetOperation(*S, MATOP_GET_DIAGONAL, ShiftKSPMatOp(MatGetDiagonal_Sum)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatFamilyShellSetCoefficients(Mat S, const Point f[])
{
  Shell *shell;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &shell));
  PetscCall(PetscArraycpy(shell->f, f, shell->family.n));
  PetscCall(PetscObjectStateIncrease((PetscObject)S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCreatePencil(Mat A, PetscScalar sigma, Mat M, Mat *S)
{
  const Family family = FamilyOfPencil(A, M);

  PetscFunctionBegin;
  *S = A;
  PetscCall(sigma == 0 ? PetscObjectReference((PetscObject)A) : MatCreateFamilyShell(&family, S));
  if (sigma != 0) PetscCall(MatFamilyShellSetCoefficients(*S, (Point[]){1, sigma}));
  PetscFunctionReturn(PETSC_SUCCESS);
}
