#include <ksp/operator.h>
#include <petsc/private/matimpl.h>

PetscErrorCode OperatorSetUp(Operator *op, VecPool *pool, PetscInt *products)
{
  PetscFunctionBegin;
  op->products = products;
  op->dual     = DUAL_NONE;
  op->fused    = NULL;
  if (op->space.kernels && !op->transpose) PetscCall(PetscObjectQueryFunction((PetscObject)op->transform.F, SHIFTKSP_MAT_MULT_SHIFT_DOT, &op->fused));
  if (op->transform.W || op->transform.G) PetscCall(VecPoolTake(pool, 1, &op->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Clears the flags that A does not share. */
static PetscErrorCode RestrictSymmetry(Mat A, PetscBool probe, PetscBool *symmetric, PetscBool *hermitian, PetscInt *products)
{
  PetscBool s, h;

  PetscFunctionBegin;
  PetscCall(MatIsFlaggedSymmetric(A, &s));
  PetscCall(MatIsFlaggedHermitian(A, &h));
  if (probe && !s && !h) {
    PetscCall(MatProbeSymmetry(A, &s, &h));
    if (products) *products += 2;
  }
  *symmetric = (PetscBool)(*symmetric && s);
  *hermitian = (PetscBool)(*hermitian && h);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorChooseDual(Operator *op, MultiShift ms, Mat A, PetscBool required)
{
  const Transform *transform = &op->transform;
  PetscBool        symmetric = PETSC_TRUE, hermitian = PETSC_TRUE, real = PETSC_TRUE;

  PetscFunctionBegin;
  op->J = ms->J;
  if (!op->J) PetscCall(PetscObjectQuery((PetscObject)A, SHIFTKSP_MAT_J, (PetscObject *)&op->J));
  if (op->J) {
    /* The transpose would need the inverse of J, and nothing says that W commutes with it. */
    if (transform->real && !transform->W && !ms->M && !op->transpose) op->dual = DUAL_HERMITIAN;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* Whether an ordinary PC is symmetric only the user knows. */
  if (transform->oneshift && transform->W && !required) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RestrictSymmetry(A, required, &symmetric, &hermitian, &ms->otherproducts));
  if (ms->M) PetscCall(RestrictSymmetry(ms->M, PETSC_TRUE, &symmetric, &hermitian, NULL));
  PetscCheck(symmetric || hermitian || !required, op->space.comm, PETSC_ERR_ARG_WRONG,
             "This method needs a symmetric or Hermitian matrix, or a J from MultiShiftSetJ(): use -ksp_type bicgm or bicgstabm for this one");
  for (PetscInt i = 0; i < ms->n; i++)
    if (PetscImaginaryPart(ms->sigma[i]) != 0) real = PETSC_FALSE;
  if (hermitian && transform->real && (real || !symmetric)) op->dual = DUAL_HERMITIAN;
  else if (symmetric) op->dual = DUAL_SYMMETRIC;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorWeigh(const Operator *op, Vec x, Vec u)
{
  return MatApply(op->transform.W, op->transpose, PETSC_FALSE, x, u);
}

PetscErrorCode OperatorApplyWeighed(const Operator *op, Wide shift, Vec x, Vec u, Vec y, Vec w, Wide sums[2])
{
  Wide unused[2];

  PetscFunctionBegin;
  *op->products += op->transform.cost;
  if (op->fused && (x == u || shift == 0)) {
    PetscCall(PetscLogEventBegin(MAT_Mult, op->transform.F, u, y, 0));
    PetscCall(op->fused(op->transform.F, (PetscScalar)shift, u, y, w, sums ? sums : unused));
    PetscCall(PetscLogEventEnd(MAT_Mult, op->transform.F, u, y, 0));
  } else {
    PetscCall(MatApply(op->transform.F, op->transpose, PETSC_FALSE, u, y));
    if (shift != 0) PetscCall(SpaceCombine(&op->space, y, TERMS({1, y}, {shift, x}), w, sums));
    else if (sums) PetscCall(SpaceCombine(&op->space, y, 0, NULL, w, sums));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorApply(const Operator *op, Wide shift, Vec x, Vec y, Vec w, Wide sums[2])
{
  PetscFunctionBegin;
  if (op->transform.W) PetscCall(OperatorWeigh(op, x, op->work));
  PetscCall(OperatorApplyWeighed(op, shift, x, op->transform.W ? op->work : x, y, w, sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorApplyAdjoint(const Operator *op, Vec x, Vec y)
{
  const Mat W = op->transform.W;

  PetscFunctionBegin;
  *op->products += op->transform.cost;
  PetscCall(MatApply(op->transform.F, (PetscBool)!op->transpose, PETSC_TRUE, x, W ? op->work : y));
  if (W) PetscCall(MatApply(W, (PetscBool)!op->transpose, PETSC_TRUE, op->work, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorApplyDual(const Operator *op, Vec x, Vec y)
{
  PetscFunctionBegin;
  if (op->J) PetscCall(MatMult(op->J, x, y));
  else if (op->transform.W) PetscCall(OperatorWeigh(op, x, y));
  else PetscCall(VecCopy(x, y));
  if (op->dual == DUAL_SYMMETRIC) PetscCall(VecConjugate(y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
