#include <mat/family.h>
#include <mat/offers.h>

/* Loads that cancel to this many roundings have left nothing. */
#define CANCELLATION_ROUNDINGS 4

static PetscErrorCode Evaluate(const char what[], CoefficientFunction function, PetscInt n, Point sigma, Point f[])
{
  PetscReal re[FAMILY_MAX], im[FAMILY_MAX];

  PetscFunctionBegin;
  f[0] = 1;
  if (function.call && n > 1) {
    for (PetscInt k = 0; k < n - 1; k++) re[k] = im[k] = 0;
    PetscCall(function.call((PetscReal)creal(sigma), (PetscReal)cimag(sigma), n - 1, re, im, function.ctx));
  }
  for (PetscInt k = 1; k < n; k++) {
    f[k] = function.call ? re[k - 1] + (Point)I * im[k - 1] : f[k - 1] * sigma;
    PetscCheck(PointIsFinite(f[k]), PETSC_COMM_SELF, PETSC_ERR_FP, "The coefficient of %s %" PetscInt_FMT " is NaN or infinite at the shift %g%+gi", what,
               k - 1, creal(sigma), cimag(sigma));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FamilyCoefficients(const Family *family, Point sigma, Point f[])
{
  return Evaluate("term", family->function, family->n, sigma, f);
}

PetscErrorCode LoadsCoefficients(const Loads *loads, Point sigma, Point g[])
{
  return Evaluate("load", loads->function, loads->n, sigma, g);
}

PetscBool CoefficientsAreSplit(PetscInt n, const Point f[])
{
  for (PetscInt k = 0; k < n && !PetscDefined(USE_COMPLEX); k++)
    if (cimag(f[k]) != 0) return PETSC_TRUE;
  return PETSC_FALSE;
}

PetscErrorCode FamilyMultTerm(const Family *family, PetscInt k, PetscBool transpose, Vec x, Vec y)
{
  return family->mats[k] ? MatApply(family->mats[k], transpose, PETSC_FALSE, x, y) : VecCopy(x, y);
}

/* y += a x */
static PetscErrorCode AddMultiple(SplitVec y, Point a, Vec x)
{
  PetscFunctionBegin;
  PetscCall(VecAXPY(y.re, (PetscScalar)a, x));
  if (y.im) PetscCall(VecAXPY(y.im, (PetscReal)cimag(a), x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FamilyMult(const Family *family, const Point f[], PetscBool transpose, SplitVec x, SplitVec y, Vec work)
{
  /* Then the products with A go straight to y. */
  const PetscBool direct = (PetscBool)(f[0] == 1);

  PetscFunctionBegin;
  PetscCall(direct ? FamilyMultTerm(family, 0, transpose, x.re, y.re) : VecZeroEntries(y.re));
  if (y.im) PetscCall(direct && x.im ? FamilyMultTerm(family, 0, transpose, x.im, y.im) : VecZeroEntries(y.im));
  for (PetscInt k = direct ? 1 : 0; k < family->n; k++) {
    const Vec parts[] = {x.re, x.im};

    for (int p = 0; p < 2 && parts[p] && f[k] != 0; p++) {
      if (family->mats[k]) PetscCall(FamilyMultTerm(family, k, transpose, parts[p], work));
      PetscCall(AddMultiple(y, p ? I * f[k] : f[k], family->mats[k] ? work : parts[p]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LoadsCombine(const Loads *loads, const Point g[], SplitVec b)
{
  PetscFunctionBegin;
  PetscCall(SplitVecZero(b));
  for (PetscInt l = 0; l < loads->n; l++) PetscCall(AddMultiple(b, g[l], loads->vecs[l]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Modified Gram-Schmidt, whose R is accurate even where its Q is not. */
PetscErrorCode LoadsFactor(const Loads *loads, const Space *space, VecPool *pool, Wide R[])
{
  const PetscInt n = loads->n;
  Vec            q[FAMILY_MAX];

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(R, n * n));
  PetscCall(VecPoolGet(pool, n, q));
  for (PetscInt l = 0; l < n; l++) {
    Wide     *column = R + l * n;
    PetscReal rest;
    double    norm;

    PetscCall(SpaceNorm(space, loads->vecs[l], q[l], &norm));
    column[l] = norm;
    if (n == 1) break;
    PetscCall(SpaceCombine(space, q[l], TERMS({norm > 0 ? 1 / norm : 1, loads->vecs[l]}), NULL, NULL));
    for (PetscInt j = 0; j < l; j++) {
      PetscScalar dot;

      PetscCall(VecDot(q[l], q[j], &dot));
      PetscCall(VecAXPY(q[l], -dot, q[j]));
      column[j] = norm * dot;
    }
    PetscCall(VecNorm(q[l], NORM_2, &rest));
    if (rest > 0) PetscCall(SpaceCombine(space, q[l], TERMS({1.0 / rest, q[l]}), NULL, NULL));
    column[l] *= rest;
  }
  PetscCall(VecPoolRestore(pool, n, q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LoadsNorm(const Loads *loads, const Wide R[], Point sigma, double *norm)
{
  const PetscInt n     = loads->n;
  double         parts = 0;
  Point          g[FAMILY_MAX];

  PetscFunctionBegin;
  PetscCall(LoadsCoefficients(loads, sigma, g));
  *norm = 0;
  for (PetscInt j = 0; j < n; j++) {
    Point entry = 0;

    for (PetscInt l = j; l < n; l++) {
      entry += R[l * n + j] * g[l];
      parts += cabs(R[l * n + j] * g[l]);
    }
    *norm = hypot(*norm, cabs(entry));
  }
  if (*norm < CANCELLATION_ROUNDINGS * PETSC_MACHINE_EPSILON * parts) *norm = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Family family;
  Point  f[FAMILY_MAX];
  Vec    work, input;
} FamilyShell;

static PetscErrorCode MatMult_Family(Mat S, Vec x, Vec y)
{
  FamilyShell       *shell;
  MatMultShiftDotFn *fused = NULL;
  PetscBool          host;
  Wide               unused[2];

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &shell));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)x, &host, VECSEQ, VECMPI, ""));
  if (host && shell->family.n == 2 && !shell->family.mats[1] && shell->f[0] == 1)
    PetscCall(PetscObjectQueryFunction((PetscObject)shell->family.mats[0], SHIFTKSP_MAT_MULT_SHIFT_DOT, &fused));
  if (fused) {
    PetscCall(fused(shell->family.mats[0], (PetscScalar)shell->f[1], x, y, NULL, unused));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!shell->work) PetscCall(VecDuplicate(y, &shell->work));
  PetscCall(FamilyMult(&shell->family, shell->f, PETSC_FALSE, (SplitVec){x, NULL}, (SplitVec){y, NULL}, shell->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMultTranspose_Family(Mat S, Vec x, Vec y)
{
  FamilyShell *shell;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &shell));
  /* A transposed product may conjugate its input, which is locked here. */
  if (PetscDefined(USE_COMPLEX)) {
    if (!shell->input) PetscCall(VecDuplicate(x, &shell->input));
    PetscCall(VecCopy(x, shell->input));
    x = shell->input;
  }
  if (!shell->work) PetscCall(VecDuplicate(y, &shell->work));
  PetscCall(FamilyMult(&shell->family, shell->f, PETSC_TRUE, (SplitVec){x, NULL}, (SplitVec){y, NULL}, shell->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetDiagonal_Family(Mat S, Vec diagonal)
{
  FamilyShell *shell;
  Vec          term;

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

static PetscErrorCode MatCreateVecs_Family(Mat S, Vec *right, Vec *left)
{
  FamilyShell *shell;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &shell));
  PetscCall(MatCreateVecs(shell->family.mats[0], right, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Family(Mat S)
{
  FamilyShell *shell;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &shell));
  for (PetscInt k = 0; k < shell->family.n; k++) PetscCall(MatDestroy(&shell->family.mats[k]));
  PetscCall(VecDestroy(&shell->work));
  PetscCall(VecDestroy(&shell->input));
  PetscCall(PetscFree(shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCreateFamilyShell(const Family *family, Mat *S)
{
  const Mat    A = family->mats[0];
  FamilyShell *shell;
  PetscInt     n, N;
  PetscBool    diagonal;

  PetscFunctionBegin;
  PetscCall(PetscNew(&shell));
  shell->family = *family;
  shell->f[0]   = 1;
  for (PetscInt k = 0; k < family->n; k++) PetscCall(PetscObjectReference((PetscObject)family->mats[k]));
  PetscCall(MatGetLocalSize(A, &n, NULL));
  PetscCall(MatGetSize(A, &N, NULL));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)A), n, n, N, N, shell, S));
  PetscCall(MatShellSetOperation(*S, MATOP_MULT, ShiftKSPMatOp(MatMult_Family)));
  PetscCall(MatShellSetOperation(*S, MATOP_MULT_TRANSPOSE, ShiftKSPMatOp(MatMultTranspose_Family)));
  PetscCall(MatShellSetOperation(*S, MATOP_CREATE_VECS, ShiftKSPMatOp(MatCreateVecs_Family)));
  PetscCall(MatShellSetOperation(*S, MATOP_DESTROY, ShiftKSPMatOp(MatDestroy_Family)));
  PetscCall(MatHasOperation(A, MATOP_GET_DIAGONAL, &diagonal));
  if (diagonal) PetscCall(MatShellSetOperation(*S, MATOP_GET_DIAGONAL, ShiftKSPMatOp(MatGetDiagonal_Family)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatFamilyShellSetCoefficients(Mat S, const Point f[])
{
  FamilyShell *shell;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &shell));
  PetscCall(PetscArraycpy(shell->f, f, shell->family.n));
  PetscCall(PetscObjectStateIncrease((PetscObject)S));
  PetscFunctionReturn(PETSC_SUCCESS);
}
