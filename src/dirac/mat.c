/* The shell Mats of a Dirac operator. They keep their own shift and scale, which cost nothing in the kernels' pass. */
#include <dirac/diracimpl.h>
#include <petscviewer.h>

static PetscErrorCode MatMultColumns_Dirac(Mat A, PetscInt n, ProductColumn columns[])
{
  return DiracMatMultColumns(A, DIRAC_NATIVE, PETSC_FALSE, n, columns);
}

/* Beyond the caches a Wilson product is bound by its spinors, and more columns only take memory. A clover term is worth sharing. */
static PetscErrorCode MatLimitColumns_Dirac(Mat A, PetscInt *n)
{
  Mat_Dirac *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ctx));
  if (!DiracIsStaggered(ctx->is.dirac) && !DiracFitsCache(ctx->is.dirac)) *n = PetscMin(*n, ctx->is.dirac->csw != 0 ? 4 : 1);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, n, 1, MPIU_INT, MPI_MIN, PetscObjectComm((PetscObject)A)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMultShiftDot_Dirac(Mat A, PetscScalar sigma, Vec x, Vec y, Vec w, Wide sums[2])
{
  ProductColumn column = {.sigma = sigma, .x = x, .y = y, .w = w};

  PetscFunctionBegin;
  PetscCall(MatMultColumns_Dirac(A, 1, &column));
  if (w) PetscCall(PetscArraycpy(sums, column.sums, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Dirac(Mat A, Vec x, Vec y)
{
  return MatMultShiftDot_Dirac(A, 0, x, y, NULL, NULL);
}

static PetscErrorCode MatMultHermitianTranspose_Dirac(Mat A, Vec x, Vec y)
{
  return DiracMatMultColumns(A, DIRAC_NATIVE, PETSC_TRUE, 1, &(ProductColumn){.x = x, .y = y});
}

/* A^T x = conj(A^H conj(x)) */
static PetscErrorCode MatMultTranspose_Dirac(Mat A, Vec x, Vec y)
{
  Mat_Dirac *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ctx));
  if (!ctx->work) PetscCall(MatCreateVecs(A, &ctx->work, NULL));
  PetscCall(VecCopy(x, ctx->work));
  PetscCall(VecConjugate(ctx->work));
  PetscCall(MatMultHermitianTranspose_Dirac(A, ctx->work, y));
  PetscCall(VecConjugate(y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsHermitian(const DiracMatParameters *is)
{
  if (cimag(is->outer.shift) != 0) return PETSC_FALSE;
  if (is->normal) return (PetscBool)(cimag(is->outer.scale) == 0);
  if (!DiracIsStaggered(is->dirac) || DiracFormIsHop(is->form)) return PETSC_FALSE;
  return (PetscBool)((is->form == DIRAC_FULL ? creal(is->outer.scale) : cimag(is->outer.scale)) == 0);
}

static PetscBool IsGamma5Hermitian(const DiracMatParameters *is)
{
  if (is->normal || DiracFormIsHop(is->form) || is->dirac->mu != 0 || DiracIsMobius(is->dirac)) return PETSC_FALSE;
  return (PetscBool)(cimag(is->outer.shift) == 0 && cimag(is->outer.scale) == 0);
}

/* A complex shift or scale breaks both symmetries, so they are declared anew after each. */
static PetscErrorCode DeclareSymmetries(Mat A, const Mat_Dirac *ctx)
{
  Mat J = NULL;

  PetscFunctionBegin;
  PetscCall(MatSetOption(A, MAT_HERMITIAN, IsHermitian(&ctx->is)));
  if (IsGamma5Hermitian(&ctx->is)) PetscCall(DiracCreateGamma5(ctx->is.dirac, DiracFormRows(ctx->is.form), &J));
  PetscCall(PetscObjectCompose((PetscObject)A, SHIFTKSP_MAT_J, (PetscObject)J));
  PetscCall(MatDestroy(&J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatShift_Dirac(Mat A, PetscScalar a)
{
  Mat_Dirac *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ctx));
  ctx->is.outer.shift += a;
  PetscCall(DeclareSymmetries(A, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatScale_Dirac(Mat A, PetscScalar a)
{
  Mat_Dirac *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ctx));
  ctx->is.outer.scale *= a;
  ctx->is.outer.shift *= a;
  PetscCall(DeclareSymmetries(A, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDuplicate_Dirac(Mat A, MatDuplicateOption option, Mat *B)
{
  Mat_Dirac *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ctx));
  DiracMatParameters parameters = ctx->is;

  if (option != MAT_COPY_VALUES) parameters.outer = (DiracAffine){0, 0};
  PetscCall(DiracMatCreate(&parameters, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreateVecs_Dirac(Mat A, Vec *right, Vec *left)
{
  Mat_Dirac *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ctx));
  PetscCall(DiracCreateVecs(ctx->is.dirac, DiracFormRows(ctx->is.form), right, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewAffine(DiracAffine affine, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (affine.scale == 1 && affine.shift == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "scaled by %g%+gi, then shifted by %g%+gi\n", creal(affine.scale), cimag(affine.scale), creal(affine.shift),
                                   cimag(affine.shift)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatView_Dirac(Mat A, PetscViewer viewer)
{
  const char *const forms[] = {"A", "A_eo", "A_oe", "-A_eo A_oe", "-A_oe A_eo"};
  PetscBool         ascii;
  Mat_Dirac        *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ctx));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  if (DiracIsMobius(ctx->is.dirac))
    PetscCall(PetscViewerASCIIPrintf(viewer, "%sM for the mass %g\n", ctx->is.schur ? "Schur complement of " : "", (double)ctx->is.sigma));
  else if (ctx->is.schur) PetscCall(PetscViewerASCIIPrintf(viewer, "Schur complement of A + %g on the even sites\n", (double)ctx->is.sigma));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "form %s\n", forms[ctx->is.form]));
  if (ctx->is.normal) {
    PetscCall(ViewAffine(ctx->is.inner, viewer));
    PetscCall(PetscViewerASCIIPrintf(viewer, "multiplied from the left by its adjoint\n"));
  }
  PetscCall(ViewAffine(ctx->is.outer, viewer));
  PetscCall(DiracView(ctx->is.dirac, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Dirac(Mat A)
{
  Mat_Dirac *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ctx));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, SHIFTKSP_MAT_MULT_SHIFT_DOT, NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, SHIFTKSP_MAT_MULT_COLUMNS, NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, SHIFTKSP_MAT_LIMIT_COLUMNS, NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, SHIFTKSP_MAT_GET_SINGLE_PRODUCTS, NULL));
  PetscCall(VecDestroy(&ctx->work));
  for (int i = 0; i < 4; i++) PetscCall(DiracArrayDestroy(&ctx->inverse[i / 2][i % 2]));
  PetscCall(DiracDestroy(&ctx->is.dirac));
  PetscCall(PetscFree(ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracMatGetContext(Mat A, Mat_Dirac **ctx)
{
  MatMultShiftDotFn *f;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  *ctx = NULL;
  PetscCall(PetscObjectQueryFunction((PetscObject)A, SHIFTKSP_MAT_MULT_SHIFT_DOT, &f));
  if (f == MatMultShiftDot_Dirac) PetscCall(MatShellGetContext(A, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracMatCreate(const DiracMatParameters *parameters, Mat *A)
{
  Mat_Dirac copy = {.is = *parameters}, *ctx;

  PetscFunctionBegin;
  if (parameters->schur && parameters->dirac->csw != 0) PetscCall(DiracInvertClover(parameters->dirac, parameters->sigma, copy.inverse[DIRAC_NATIVE]));
  PetscCall(PetscNew(&ctx));
  *ctx = copy;
  PetscCall(DiracCreateShell(ctx->is.dirac, DiracFormRows(ctx->is.form), ctx, A));
  PetscCall(MatShellSetManageScalingShifts(*A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, ShiftKSPMatOp(MatMult_Dirac)));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT_TRANSPOSE, ShiftKSPMatOp(MatMultTranspose_Dirac)));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT_HERMITIAN_TRANSPOSE, ShiftKSPMatOp(MatMultHermitianTranspose_Dirac)));
  PetscCall(MatShellSetOperation(*A, MATOP_SHIFT, ShiftKSPMatOp(MatShift_Dirac)));
  PetscCall(MatShellSetOperation(*A, MATOP_SCALE, ShiftKSPMatOp(MatScale_Dirac)));
  PetscCall(MatShellSetOperation(*A, MATOP_DUPLICATE, ShiftKSPMatOp(MatDuplicate_Dirac)));
  PetscCall(MatShellSetOperation(*A, MATOP_CREATE_VECS, ShiftKSPMatOp(MatCreateVecs_Dirac)));
  PetscCall(MatShellSetOperation(*A, MATOP_VIEW, ShiftKSPMatOp(MatView_Dirac)));
  PetscCall(MatShellSetOperation(*A, MATOP_DESTROY, ShiftKSPMatOp(MatDestroy_Dirac)));
  PetscCall(PetscObjectComposeFunction((PetscObject)*A, SHIFTKSP_MAT_MULT_SHIFT_DOT, MatMultShiftDot_Dirac));
  PetscCall(PetscObjectComposeFunction((PetscObject)*A, SHIFTKSP_MAT_MULT_COLUMNS, MatMultColumns_Dirac));
  PetscCall(PetscObjectComposeFunction((PetscObject)*A, SHIFTKSP_MAT_LIMIT_COLUMNS, MatLimitColumns_Dirac));
  PetscCall(PetscObjectComposeFunction((PetscObject)*A, SHIFTKSP_MAT_GET_SINGLE_PRODUCTS, MatGetSingleProducts_Dirac));
  PetscCall(MatShellSetMatProductOperation(*A, MATPRODUCT_AB, NULL, DiracMatMultDense, NULL, MATDENSE, MATDENSE));
  PetscCall(DeclareSymmetries(*A, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracCreateMat - Creates a shell `Mat` for the operator, one of its hops, or its even-odd form

  Collective

  Input Parameters:
+ dirac - the operator A
- form  - `DIRAC_FULL` for A; `DIRAC_HOP_EO` or `DIRAC_HOP_OE` for A_eo or A_oe; `DIRAC_EVEN` for -A_eo A_oe or `DIRAC_ODD` for -A_oe A_eo

  Output Parameter:
. A - the `Mat`, which acts on fields as from `LatticeCreateField()` or `MatCreateVecs()`

  Level: beginner

  Notes:
  Without a clover or twisted mass term, (A + sigma) x = b splits into (sigma^2 - A_eo A_oe) x_e = sigma b_e - A_eo b_o and its odd twin, so the
  even-odd forms keep the shift structure, with the shifts m^2 or 1 / kappa^2. With such a term use `DiracCreateSchur()`.

  The `Mat` has products with its transpose and adjoint, and `MatDuplicate()`. `MatShift()` and `MatScale()` cost no extra pass.
  `MatMatMult()` with a dense `Mat` reads each link once for up to twelve columns.
  For staggered and HISQ quarks `DIRAC_EVEN` is faster than `DIRAC_ODD`.

.seealso: `Dirac`, `DiracCreateSchur()`, `DiracCreateNormal()`, `DiracCreateGamma5()`
@*/
PetscErrorCode DiracCreateMat(Dirac dirac, DiracForm form, Mat *A)
{
  const DiracMatParameters parameters = {.dirac = dirac, .form = form, .outer.scale = 1};

  PetscFunctionBegin;
  PetscValidHeaderSpecific(dirac, DIRAC_CLASSID, 1);
  PetscAssertPointer(A, 3);
  PetscCheck((unsigned)form <= DIRAC_ODD, PetscObjectComm((PetscObject)dirac), PETSC_ERR_ARG_OUTOFRANGE, "Unknown DiracForm %d", (int)form);
  PetscCheck(!DiracIsMobius(dirac), PetscObjectComm((PetscObject)dirac), PETSC_ERR_SUP,
             "The mass of a domain-wall quark is no shift; use DiracMobiusCreateMat() or DiracCreateSchur()");
  PetscCheck((dirac->csw == 0 && dirac->mu == 0) || form == DIRAC_FULL || DiracFormIsHop(form), PetscObjectComm((PetscObject)dirac), PETSC_ERR_SUP,
             "A %s operator has no even-odd form that keeps the shift structure; use DIRAC_FULL, or DiracCreateSchur() for one shift",
             ((PetscObject)dirac)->type_name);
  PetscCall(DiracMatCreate(&parameters, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracCreateNormal - Creates the normal operator W^H W of a Dirac `Mat`

  Collective

  Input Parameter:
. W - a `Mat` from `DiracCreateMat()`, `DiracMobiusCreateMat()` or `DiracCreateSchur()`, with any shift and scale

  Output Parameter:
. N - a shell `Mat` that is flagged Hermitian, with all the operations of W

  Level: intermediate

  Notes:
  N keeps the shift and scale that W has now; W may then change or be destroyed.

  For the Wilson or clover matrix W = kappa (A + 1 / kappa), call `MatShift()` and `MatScale()` on the form `DIRAC_FULL` first.
  With a twisted mass, M = W + 2 i kappa mu gamma5 has M^H M = N + (2 kappa mu)^2, so one multi-shift solve gives all mu.
  RHMC with even-odd preconditioning takes W from `DiracCreateSchur()`.

.seealso: `Dirac`, `DiracCreateMat()`, `DiracCreateSchur()`, `DiracCreateTwistedMass()`
@*/
PetscErrorCode DiracCreateNormal(Mat W, Mat *N)
{
  Mat_Dirac *ctx = NULL;

  PetscFunctionBegin;
  PetscCall(DiracMatGetContext(W, &ctx));
  PetscAssertPointer(N, 2);
  PetscCheck(ctx && !ctx->is.normal, PetscObjectComm((PetscObject)W), PETSC_ERR_ARG_WRONG, "The Mat is not from DiracCreateMat() or DiracCreateSchur()");
  DiracMatParameters parameters = ctx->is;

  parameters.normal = PETSC_TRUE;
  parameters.inner  = parameters.outer;
  parameters.outer  = (DiracAffine){1, 0};
  PetscCall(DiracMatCreate(&parameters, N));
  PetscFunctionReturn(PETSC_SUCCESS);
}
