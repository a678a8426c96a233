/* The shadow vectors of the two-sided Lanczos process. */
#include <ksp/operator.h>

/* Clears the flags that A does not share. */
static PetscErrorCode RestrictSymmetry(Mat A, Vec model, PetscBool probe, PetscBool *symmetric, PetscBool *hermitian, PetscInt *products)
{
  PetscBool s, h;

  PetscFunctionBegin;
  PetscCall(MatIsFlaggedSymmetric(A, &s));
  PetscCall(MatIsFlaggedHermitian(A, &h));
  if (probe && !s && !h) {
    PetscCall(MatJudgeSymmetry(A, model, &s, &h));
    if (products) *products += SYMMETRY_PRODUCTS;
  }
  *symmetric = (PetscBool)(*symmetric && s);
  *hermitian = (PetscBool)(*hermitian && h);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorChooseDual(Operator *op, Mat A, PetscBool required)
{
  const MultiShift ms        = op->ms;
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
  PetscCall(RestrictSymmetry(A, ms->model, required, &symmetric, &hermitian, &ms->otherproducts));
  if (ms->M) PetscCall(RestrictSymmetry(ms->M, ms->model, PETSC_TRUE, &symmetric, &hermitian, NULL));
  PetscCheck(symmetric || hermitian || !required, op->space.comm, PETSC_ERR_ARG_WRONG,
             "This method needs a symmetric or Hermitian matrix, or a J from MultiShiftSetJ(): use -ksp_type bicgm or bicgstabm for this one");
  for (PetscInt i = 0; i < ms->n; i++)
    if (PetscImaginaryPart(ms->sigma[i]) != 0) real = PETSC_FALSE;
  if (hermitian && transform->real && (real || !symmetric)) op->dual = DUAL_HERMITIAN;
  else if (symmetric) op->dual = DUAL_SYMMETRIC;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorApplyAdjoint(const Operator *op, Vec x, Vec y)
{
  const Mat W = op->transform.W;

  PetscFunctionBegin;
  op->ms->products += op->transform.cost;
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
