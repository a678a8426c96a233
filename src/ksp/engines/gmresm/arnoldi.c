/* The long vectors of KSPGMRESM. */
#include <ksp/engines/gmresm/gmresm.h>

static PetscBool StoresDirections(const Krylov *krylov)
{
  return (PetscBool)(krylov->op.transform.W || krylov->op.transform.G);
}

const Vec *KrylovDirections(const Krylov *krylov)
{
  return StoresDirections(krylov) ? krylov->Z.columns : krylov->V.columns;
}

PetscErrorCode KrylovBegin(Krylov *krylov, Vec r, double norm)
{
  static const BasisOrthogonalization classical[] = {
      [KSP_GMRES_CGS_REFINE_NEVER] = BASIS_CGS_NEVER, [KSP_GMRES_CGS_REFINE_IFNEEDED] = BASIS_CGS_IFNEEDED, [KSP_GMRES_CGS_REFINE_ALWAYS] = BASIS_CGS_ALWAYS};
  const Vec v = krylov->work[0];

  PetscFunctionBegin;
  krylov->V.orthogonalization = krylov->modified ? BASIS_MGS : classical[krylov->refinement];
  PetscCall(BasisSetUp(&krylov->V, v));
  PetscCall(BasisSetUp(&krylov->Z, v));
  PetscCall(SpaceCombine(&krylov->op.space, v, TERMS({1 / norm, r}), NULL, NULL));
  PetscCall(BasisAppend(&krylov->V, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KrylovRestart(Krylov *krylov, const Cycle *cycle, const PetscScalar P[])
{
  PetscFunctionBegin;
  PetscCall(BasisCompress(&krylov->V, cycle->kept + 1, P, cycle->ld));
  if (StoresDirections(krylov)) PetscCall(BasisCompress(&krylov->Z, cycle->kept, P, cycle->ld));
  PetscCall(VecCopy(krylov->V.columns[cycle->kept], krylov->work[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* w = B v */
static PetscErrorCode Multiply(Krylov *krylov, Vec v, Vec w)
{
  const Operator *op = &krylov->op;
  const Vec       z  = StoresDirections(krylov) ? krylov->work[2] : v;

  PetscFunctionBegin;
  if (op->transform.G) {
    PetscCall(OperatorApplyWeighed(op, 0, v, v, z, NULL, NULL));
    PetscCall(op->transform.W ? OperatorWeigh(op, z, w) : VecCopy(z, w));
  } else {
    if (op->transform.W) PetscCall(OperatorWeigh(op, v, z));
    PetscCall(OperatorApplyWeighed(op, 0, v, z, w, NULL, NULL));
  }
  if (z != v) PetscCall(BasisAppend(&krylov->Z, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KrylovStep(Krylov *krylov, PetscScalar h[])
{
  const Vec v = krylov->work[0], w = krylov->work[1];

  PetscFunctionBegin;
  PetscCall(Multiply(krylov, v, w));
  PetscCall(ArnoldiStep(&krylov->V, w, h));
  krylov->work[0] = w;
  krylov->work[1] = v;
  PetscFunctionReturn(PETSC_SUCCESS);
}
