#include <ksp/operator.h>
#include <sys/private.h>

/* Below these, copying columns into a dense Mat and back costs more than sharing the pass over an AIJ matrix saves. */
#define DENSE_LEAST_COLUMNS 4
#define DENSE_LEAST_ENTRIES 20 /* a row */

PetscErrorCode OperatorSetUp(Operator *op, Problem *problem, PetscBool hermitian)
{
  PC        pc;
  PetscBool aij, dense;
  MatInfo   info;
  PetscInt  rows;

  PetscFunctionBegin;
  *op = (Operator){.ms = problem->ms, .space = problem->space, .transpose = problem->transpose};
  PetscCall(KSPGetPC(problem->ksp, &pc));
  PetscCall(TransformSetUp(&op->transform, pc, problem->ms, problem->M, hermitian));
  const Mat F = op->transform.F;

  problem->inner = op->transform.inner;
  if (op->transform.W || op->transform.map) PetscCall(VecPoolGet(problem->pool, 1, &op->work));
  if (!op->space.kernels || op->transpose) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectQueryFunction((PetscObject)F, SHIFTKSP_MAT_MULT_SHIFT_DOT, &op->fused));
  PetscCall(PetscObjectQueryFunction((PetscObject)F, SHIFTKSP_MAT_MULT_COLUMNS, &op->columns));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)F, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)F, MATSEQDENSE, &dense));
  if (dense) op->dense = 2;
  if (!aij || problem->ms->ncolumns < 2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetSize(F, &rows, NULL));
  PetscCall(MatGetInfo(F, MAT_GLOBAL_SUM, &info));
  if (info.nz_used >= DENSE_LEAST_ENTRIES * (double)rows) op->dense = DENSE_LEAST_COLUMNS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorReset(Operator *op, Problem *problem)
{
  PetscFunctionBegin;
  PetscCall(VecPoolRestore(problem->pool, 1, &op->work));
  PetscCall(MatDestroy(&op->U));
  PetscCall(MatDestroy(&op->Y));
  PetscCall(TransformReset(&op->transform));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorStart(const Operator *op, Vec b, double bnorm, Vec r, double *rnorm)
{
  PetscFunctionBegin;
  *rnorm = 1;
  PetscCall(SpaceCombine(&op->space, op->transform.G ? op->work : r, TERMS({1 / bnorm, b}), NULL, NULL));
  if (!op->transform.G) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(OperatorApplyWeighed(op, 0, op->work, op->work, r, NULL, NULL));
  PetscCall(SpaceNorm(&op->space, r, op->work, rnorm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorRecover(const Operator *op, Point sigma, SplitVec y)
{
  const Transform *transform = &op->transform;

  PetscFunctionBegin;
  for (int part = 0; part < (y.im ? 2 : 1); part++) {
    const Vec x = part ? y.im : y.re;

    PetscCall(VecCopy(x, op->work));
    PetscCall(transform->recover ? transform->recover(transform->ctx, (Wide)sigma, op->transpose, op->work, x) : OperatorWeigh(op, op->work, x));
    op->ms->otherproducts += transform->cost - 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorWeigh(const Operator *op, Vec x, Vec u)
{
  return op->transform.W ? MatApply(op->transform.W, op->transpose, PETSC_FALSE, x, u) : VecCopy(x, u);
}

PetscErrorCode OperatorApplyWeighed(const Operator *op, Wide shift, Vec x, Vec u, Vec y, Vec w, Wide sums[2])
{
  Wide unused[2];

  PetscFunctionBegin;
  op->ms->products += op->transform.cost;
  if (op->fused && (x == u || shift == 0)) {
    PetscCall(PetscLogEventBegin(MatGetMultEvent(), op->transform.F, u, y, 0));
    PetscCall(op->fused(op->transform.F, (PetscScalar)shift, u, y, w, sums ? sums : unused));
    PetscCall(PetscLogEventEnd(MatGetMultEvent(), op->transform.F, u, y, 0));
  } else {
    PetscCall(MatApply(op->transform.F, op->transpose, PETSC_FALSE, u, y));
    if (shift != 0) PetscCall(SpaceCombine(&op->space, y, TERMS({1, y}, {shift, x}), w, sums));
    else if (sums) PetscCall(SpaceCombine(&op->space, y, 0, NULL, w, sums));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyDense(Operator *op, PetscInt n, const Product products[])
{
  PetscInt width = 0, local, global;
  Vec      column;

  PetscFunctionBegin;
  if (op->U) PetscCall(MatGetSize(op->U, NULL, &width));
  if (width != n) {
    PetscCall(MatDestroy(&op->U));
    PetscCall(MatDestroy(&op->Y));
    PetscCall(VecGetLocalSize(products[0].u, &local));
    PetscCall(VecGetSize(products[0].u, &global));
    PetscCall(MatCreateDense(op->space.comm, local, PETSC_DECIDE, global, n, NULL, &op->U));
    PetscCall(MatAssemble(op->U));
  }
  for (PetscInt k = 0; k < n; k++) PetscCall(MatDenseCopyToColumn(products[k].u, op->U, k));
  PetscCall(MatMatMult(op->transform.F, op->U, op->Y ? MAT_REUSE_MATRIX : MAT_INITIAL_MATRIX, PETSC_DEFAULT, &op->Y));
  for (PetscInt k = 0; k < n; k++) {
    const Product *p = &products[k];

    PetscCall(MatDenseGetColumnVecRead(op->Y, k, &column));
    PetscCall(SpaceCombine(&op->space, p->y, p->shift == 0 ? 1 : 2, (Term[]){{1, column}, {p->shift, p->x}}, p->w, p->sums));
    PetscCall(MatDenseRestoreColumnVecRead(op->Y, k, &column));
  }
  op->ms->products += n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorApplyColumns(Operator *op, const SingleProducts *single, PetscInt n, const Product products[])
{
  MatMultColumnsFn *multiply = single ? single->mult : n > 1 ? op->columns : NULL;
  ProductColumn     columns[MAX_SIDE_BY_SIDE];

  PetscFunctionBegin;
  for (PetscInt k = 0; k < n; k++) {
    const Product *p = &products[k];

    columns[k] = (ProductColumn){.sigma = (PetscScalar)p->shift, .x = p->u, .y = p->y, .w = p->w};
    if (p->x != p->u && p->shift != 0) multiply = NULL;
  }
  if (multiply) {
    PetscCall(PetscLogEventBegin(MatGetMultEvent(), op->transform.F, 0, 0, 0));
    PetscCall(multiply(op->transform.F, n, columns));
    PetscCall(PetscLogEventEnd(MatGetMultEvent(), op->transform.F, 0, 0, 0));
    for (PetscInt k = 0; k < n; k++)
      if (products[k].sums) PetscCall(PetscArraycpy(products[k].sums, columns[k].sums, 2));
    op->ms->products += n;
    if (single) op->ms->singleproducts += n;
  } else if (op->dense && n >= op->dense) PetscCall(ApplyDense(op, n, products));
  else
    for (const Product *p = products; p < products + n; p++) PetscCall(OperatorApplyWeighed(op, p->shift, p->x, p->u, p->y, p->w, p->sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}
