#include <sys/mats.h>
#include <sys/vectors.h>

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
  Vec         work;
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
  PetscCall(VecDestroy(&shell->work));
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

static PetscErrorCode ApplyPencil(void *ctx, PetscBool transpose, Vec x, Vec y)
{
  Shell *shell = (Shell *)ctx;

  PetscFunctionBegin;
  if (!shell->work) PetscCall(VecDuplicate(y, &shell->work));
  /* A transposed product may conjugate its input, which is locked here. */
  if (transpose) PetscCall(VecCopy(x, shell->work));
  PetscCall(MatApply(shell->A, transpose, PETSC_FALSE, transpose ? shell->work : x, y));
  if (shell->M) PetscCall((transpose ? MatMultTranspose : MatMult)(shell->M, x, shell->work));
  PetscCall(VecAXPY(y, shell->sigma, shell->M ? shell->work : x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCreatePencil(Mat A, PetscScalar sigma, Mat M, Mat *S)
{
  Shell *shell;

  PetscFunctionBegin;
  if (sigma == 0) {
    PetscCall(PetscObjectReference((PetscObject)A));
    *S = A;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatCreateFromFunction(A, ApplyPencil, NULL, S));
  PetscCall(MatShellGetContext(*S, &shell));
  PetscCall(PetscObjectReference((PetscObject)M));
  shell->ctx   = shell;
  shell->M     = M;
  shell->sigma = sigma;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatAssemblePencil(Mat A, PetscScalar sigma, Mat M, Mat *S)
{
  PetscBool    entries;
  MatNullSpace near;

  PetscFunctionBegin;
  PetscCall(MatHasOperation(A, MATOP_SET_VALUES, &entries));
  if (entries && M) PetscCall(MatHasOperation(M, MATOP_SET_VALUES, &entries));
  if (!entries) {
    PetscCall(MatCreatePencil(A, sigma, M, S));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, S));
  PetscCall(MatSetOption(*S, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  PetscCall(MatSetOption(*S, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  if (M) PetscCall(MatAXPY(*S, sigma, M, UNKNOWN_NONZERO_PATTERN));
  else PetscCall(MatShift(*S, sigma));
  /* The copy inherits A's flags, and a factorization would believe them. */
  if (PetscImaginaryPart(sigma) != 0) PetscCall(MatSetOption(*S, MAT_HERMITIAN, PETSC_FALSE));
  if (PetscImaginaryPart(sigma) != 0 || PetscRealPart(sigma) < 0) PetscCall(MatSetOption(*S, MAT_SPD, PETSC_FALSE));
  PetscCall(MatGetNearNullSpace(A, &near));
  if (near) PetscCall(MatSetNearNullSpace(*S, near));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatProbeSymmetry(Mat A, PetscBool *symmetric, PetscBool *hermitian)
{
  Vec         x[2], y[2];
  PetscScalar dot[2];
  PetscReal   scale = 0, norm;

  PetscFunctionBegin;
  for (unsigned i = 0; i < 2; i++) {
    PetscCall(MatCreateVecs(A, &x[i], &y[i]));
    PetscCall(VecSetNoise(x[i], i));
    PetscCall(MatMult(A, x[i], y[i]));
    PetscCall(VecNorm(y[i], NORM_2, &norm));
    scale += norm;
  }
  /* The noise is real, so these are x0^T A x1 and x1^T A x0. Each is about as large as the norms, and its rounding grows with the size. */
  for (int i = 0; i < 2; i++) PetscCall(VecDot(y[1 - i], x[i], &dot[i]));
  *symmetric = (PetscBool)(PetscAbsScalar(dot[0] - dot[1]) <= PETSC_SQRT_MACHINE_EPSILON * scale);
  *hermitian = (PetscBool)(PetscAbsScalar(dot[0] - PetscConj(dot[1])) <= PETSC_SQRT_MACHINE_EPSILON * scale);
  for (int i = 0; i < 2; i++) {
    PetscCall(VecDestroy(&x[i]));
    PetscCall(VecDestroy(&y[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatMeasureSize(Mat A, Mat M, double *size)
{
  Vec       x, y;
  PetscReal a, m;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(VecSetNoise(x, 0));
  PetscCall(MatMult(A, x, y));
  PetscCall(VecNorm(y, NORM_INFINITY, &a));
  if (M) PetscCall(MatMult(M, x, y));
  PetscCall(VecNorm(M ? y : x, NORM_INFINITY, &m));
  *size = a > 0 && m > 0 ? (double)a / m : 1;
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
