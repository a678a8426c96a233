/* Single precision inside a PETSc that has double. A narrow Vec holds the numbers of a field as floats, in the same order. */
#include <dirac/diracimpl.h>

PetscErrorCode DiracMatCheckVec(const Mat_Dirac *ctx, Vec x)
{
  return LatticeCheckField(ctx->is.dirac->lattice, x, ctx->is.dirac->dof, DiracFormRows(ctx->is.form));
}

/* Checks a Vec and its narrow twin, and counts the real numbers in each. */
static PetscErrorCode CountReals(Mat A, Vec x, Vec narrow, size_t *count)
{
  PetscInt   n;
  Mat_Dirac *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ctx));
  PetscCall(DiracMatCheckVec(ctx, x));
  PetscCall(DiracMatCheckVec(ctx, narrow));
  PetscCall(VecGetLocalSize(x, &n));
  *count = 2 * (size_t)n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Narrow(Mat A, double a, Vec x, Vec narrow)
{
  const PetscScalar *from;
  PetscScalar       *to;
  size_t             n = 0;

  PetscFunctionBegin;
  PetscCall(CountReals(A, x, narrow, &n));
  PetscCall(VecGetArrayRead(x, &from));
  PetscCall(VecGetArrayWrite(narrow, &to));
  for (size_t i = 0; i < n; i++) ((float *)to)[i] = (float)(a * ((const PetscReal *)from)[i]);
  PetscCall(VecRestoreArrayWrite(narrow, &to));
  PetscCall(VecRestoreArrayRead(x, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Widen(Mat A, double a, Vec narrow, Vec x)
{
  const PetscScalar *from;
  PetscScalar       *to;
  size_t             n = 0;

  PetscFunctionBegin;
  PetscCall(CountReals(A, x, narrow, &n));
  PetscCall(VecGetArrayRead(narrow, &from));
  PetscCall(VecGetArray(x, &to));
  for (size_t i = 0; i < n; i++) ((PetscReal *)to)[i] += (PetscReal)(a * ((const float *)from)[i]);
  PetscCall(VecRestoreArray(x, &to));
  PetscCall(VecRestoreArrayRead(narrow, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultNarrow(Mat A, PetscInt n, ProductColumn columns[])
{
  return DiracMatMultColumns(A, DIRAC_NARROW, PETSC_FALSE, n, columns);
}

static PetscErrorCode SetUpNarrow(Dirac dirac)
{
  DiracData *narrow = &dirac->data[DIRAC_NARROW];

  PetscFunctionBegin;
  if (narrow->kernels) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(DIRAC_SetUp, dirac, 0, 0, 0));
  for (int i = 0; i < dirac->nsteps / 8; i++) PetscCall(DiracSetUpNarrowLinks(dirac, i));
  PetscCall(DiracArrayNarrow(&dirac->data[DIRAC_NATIVE].clover, &narrow->clover));
  narrow->kernels = DiracSelectKernels(dirac, PETSC_TRUE);
  PetscCall(PetscLogEventEnd(DIRAC_SetUp, dirac, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGetSingleProducts_Dirac(Mat A, const SingleProducts **products)
{
  static const SingleProducts table = {Narrow, Widen, MultNarrow};
  Mat_Dirac                  *ctx;

  PetscFunctionBegin;
  *products = NULL;
  if (PetscDefined(USE_REAL_SINGLE)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatShellGetContext(A, &ctx));
  PetscCall(SetUpNarrow(ctx->is.dirac));
  for (int i = 0; i < 2; i++)
    if (!ctx->inverse[DIRAC_NARROW][i].data) PetscCall(DiracArrayNarrow(&ctx->inverse[DIRAC_NATIVE][i], &ctx->inverse[DIRAC_NARROW][i]));
  *products = &table;
  PetscFunctionReturn(PETSC_SUCCESS);
}
