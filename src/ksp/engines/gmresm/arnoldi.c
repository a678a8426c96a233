/* The long vectors of KSPGMRESM. */
#include <ksp/engines/gmresm/gmresm.h>

static PetscBool StoresDirections(const FlexibleArnoldi *arnoldi)
{
  return (PetscBool)(arnoldi->op.transform.W || arnoldi->op.transform.G);
}

const Vec *FlexibleArnoldiDirections(const FlexibleArnoldi *arnoldi)
{
  return StoresDirections(arnoldi) ? arnoldi->Z.columns : arnoldi->V.columns;
}

PetscErrorCode FlexibleArnoldiBegin(FlexibleArnoldi *arnoldi, Vec r, double norm)
{
  static const BasisOrthogonalization classical[] = {
      [KSP_GMRES_CGS_REFINE_NEVER] = BASIS_CGS_NEVER, [KSP_GMRES_CGS_REFINE_IFNEEDED] = BASIS_CGS_IFNEEDED, [KSP_GMRES_CGS_REFINE_ALWAYS] = BASIS_CGS_ALWAYS};
  const Vec v = arnoldi->work[0];

  PetscFunctionBegin;
  arnoldi->V.orthogonalization = arnoldi->modified ? BASIS_MGS : classical[arnoldi->refinement];
  PetscCall(BasisSetUp(&arnoldi->V, v));
  PetscCall(BasisSetUp(&arnoldi->Z, v));
  PetscCall(SpaceCombine(&arnoldi->op.space, v, TERMS({1 / norm, r}), NULL, NULL));
  PetscCall(BasisAppend(&arnoldi->V, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FlexibleArnoldiRestart(FlexibleArnoldi *arnoldi, const Cycle *cycle, const PetscScalar P[])
{
  PetscFunctionBegin;
  PetscCall(BasisCompress(&arnoldi->V, cycle->kept + 1, P, cycle->ld));
  if (StoresDirections(arnoldi)) PetscCall(BasisCompress(&arnoldi->Z, cycle->kept, P, cycle->ld));
  PetscCall(VecCopy(arnoldi->V.columns[cycle->kept], arnoldi->work[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* w = B v */
static PetscErrorCode FlexibleArnoldiMultiply(FlexibleArnoldi *arnoldi, Vec v, Vec w)
{
  const Operator *op = &arnoldi->op;
  const Vec       z  = StoresDirections(arnoldi) ? arnoldi->work[2] : v;

  PetscFunctionBegin;
  if (op->transform.G) {
    PetscCall(OperatorApplyWeighed(op, 0, v, v, z, NULL, NULL));
    PetscCall(op->transform.W ? OperatorWeigh(op, z, w) : VecCopy(z, w));
  } else {
    if (op->transform.W) PetscCall(OperatorWeigh(op, v, z));
    PetscCall(OperatorApplyWeighed(op, 0, v, z, w, NULL, NULL));
  }
  if (z != v) PetscCall(BasisAppend(&arnoldi->Z, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FlexibleArnoldiStep(FlexibleArnoldi *arnoldi, PetscScalar h[])
{
  const Vec v = arnoldi->work[0], w = arnoldi->work[1];

  PetscFunctionBegin;
  PetscCall(FlexibleArnoldiMultiply(arnoldi, v, w));
  PetscCall(ArnoldiStep(&arnoldi->V, w, h));
  arnoldi->work[0] = w;
  arnoldi->work[1] = v;
  PetscFunctionReturn(PETSC_SUCCESS);
}
