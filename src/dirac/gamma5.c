/* gamma5 as a Mat, and what all the shell Mats share. */
#include <dirac/diracimpl.h>

typedef struct {
  Dirac         dirac;
  LatticeParity parity;
} Mat_Gamma5;

PetscErrorCode DiracCreateShell(Dirac dirac, LatticeParity parity, void *ctx, Mat *A)
{
  const PetscInt n = (PetscInt)DiracHalfSize(dirac) * (parity == LATTICE_FULL ? 2 : 1);
  PetscInt       N = 0;

  PetscFunctionBegin;
  PetscCall(LatticeFieldSize(dirac->lattice, dirac->dof, parity, &N));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)dirac), n, n, N, N, ctx, A));
  PetscCall(PetscObjectReference((PetscObject)dirac));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracCreateVecs(Dirac dirac, LatticeParity parity, Vec *right, Vec *left)
{
  PetscFunctionBegin;
  if (right) PetscCall(LatticeCreateField(dirac->lattice, dirac->dof, parity, right));
  if (left) PetscCall(LatticeCreateField(dirac->lattice, dirac->dof, parity, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs of entries alternate in sign: the two chiralities of a block, or for staggered fields the two parities. */
static PetscErrorCode MatMult_Gamma5(Mat J, Vec x, Vec y)
{
  const PetscScalar *from;
  PetscScalar       *to;
  PetscInt           n;
  Mat_Gamma5        *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(J, &ctx));
  const size_t run  = DiracIsStaggered(ctx->dirac) ? DiracHalfSize(ctx->dirac) : 6 * LATTICE_LANES;
  PetscReal    sign = DiracIsStaggered(ctx->dirac) && ctx->parity == LATTICE_ODD ? -1 : 1;

  PetscCall(MatGetLocalSize(J, &n, NULL));
  PetscCall(VecGetArrayRead(x, &from));
  PetscCall(VecGetArrayWrite(y, &to));
  for (size_t first = 0; first < (size_t)n; first += run) {
    for (size_t i = first; i < first + run; i++) to[i] = sign * from[i];
    sign = -sign;
  }
  PetscCall(VecRestoreArrayWrite(y, &to));
  PetscCall(VecRestoreArrayRead(x, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreateVecs_Gamma5(Mat J, Vec *right, Vec *left)
{
  Mat_Gamma5 *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(J, &ctx));
  PetscCall(DiracCreateVecs(ctx->dirac, ctx->parity, right, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Gamma5(Mat J)
{
  Mat_Gamma5 *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(J, &ctx));
  PetscCall(DiracDestroy(&ctx->dirac));
  PetscCall(PetscFree(ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracCreateGamma5 - Creates gamma5, for which gamma5 A = A^H gamma5

  Collective

  Input Parameters:
+ dirac  - the operator
- parity - the sites of the fields it acts on

  Output Parameter:
. gamma5 - diag(1, 1, -1, -1) in spin; for staggered fields (-1)^(x+y+z+t)

  Level: intermediate

  Note:
  The operator's own `Mat`s carry it already for the solvers that need it, as long as their shift and scale are real.

.seealso: `Dirac`, `DiracCreateMat()`
@*/
PetscErrorCode DiracCreateGamma5(Dirac dirac, LatticeParity parity, Mat *gamma5)
{
  Mat_Gamma5 *ctx;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(dirac, DIRAC_CLASSID, 1);
  PetscAssertPointer(gamma5, 3);
  PetscCheck(!DiracIsMobius(dirac), PetscObjectComm((PetscObject)dirac), PETSC_ERR_SUP, "A Moebius operator is not gamma5-Hermitian");
  PetscCall(DiracCreateShell(dirac, parity, NULL, gamma5));
  PetscCall(PetscNew(&ctx));
  *ctx = (Mat_Gamma5){dirac, parity};
  PetscCall(MatShellSetContext(*gamma5, ctx));
  PetscCall(MatShellSetOperation(*gamma5, MATOP_MULT, ShiftKSPMatOp(MatMult_Gamma5)));
  PetscCall(MatShellSetOperation(*gamma5, MATOP_MULT_TRANSPOSE, ShiftKSPMatOp(MatMult_Gamma5)));
  PetscCall(MatShellSetOperation(*gamma5, MATOP_CREATE_VECS, ShiftKSPMatOp(MatCreateVecs_Gamma5)));
  PetscCall(MatShellSetOperation(*gamma5, MATOP_DESTROY, ShiftKSPMatOp(MatDestroy_Gamma5)));
  PetscCall(MatSetOption(*gamma5, MAT_HERMITIAN, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
