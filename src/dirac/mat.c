/* The shell Mats of a Dirac operator. They keep their own shift and scale, which cost nothing in the kernels' pass. */
#include <dirac/diracimpl.h>
#include <sys/operator.h>
#include <petscviewer.h>

static LatticeParity RowParity(DiracForm form)
{
  return form == DIRAC_FULL ? LATTICE_FULL : form == DIRAC_HOP_EO || form == DIRAC_EVEN ? LATTICE_EVEN : LATTICE_ODD;
}

static PetscBool IsHop(DiracForm form)
{
  return (PetscBool)(form == DIRAC_HOP_EO || form == DIRAC_HOP_OE);
}

/* One product y = scale B x + shift x, or the same with B^H, on arrays. */
typedef struct {
  PetscBool          adjoint;
  PetscScalar        scale, shift;
  const PetscScalar *x, *w;
  PetscScalar       *y;
} Product;

/* The hop that writes y from the given offset on, with the terms that ride on it. */
static DiracHop LastHop(const Mat_Dirac *ctx, const Product *p, LatticeParity parity, PetscReal sign, const PetscScalar in[], size_t offset)
{
  DiracHop hop = DiracMakeHop(ctx->dirac, parity, p->adjoint, sign * p->scale, in, p->y + offset);

  hop.b      = p->shift + p->scale * ctx->sigma;
  hop.c      = p->scale;
  hop.clover = IsHop(ctx->form) ? NULL : ctx->dirac->clover[parity];
  hop.x      = hop.b != 0 || hop.clover ? p->x + offset : NULL;
  hop.w      = p->w ? p->w + offset : NULL;
  return hop;
}

static PetscErrorCode Multiply(const Mat_Dirac *ctx, const Product *p, DiracHop hops[2])
{
  const Dirac         dirac = ctx->dirac;
  const LatticeParity rows  = RowParity(ctx->form);

  PetscFunctionBegin;
  if (ctx->form == DIRAC_FULL) {
    hops[0] = LastHop(ctx, p, LATTICE_EVEN, 1, p->x + DiracHalfSize(dirac), 0);
    hops[1] = LastHop(ctx, p, LATTICE_ODD, 1, p->x, DiracHalfSize(dirac));
    PetscCall(DiracSweep(dirac, 2, hops));
  } else if (IsHop(ctx->form)) {
    hops[0] = LastHop(ctx, p, p->adjoint ? !rows : rows, 1, p->x, 0);
    PetscCall(DiracSweep(dirac, 1, hops));
  } else {
    hops[0]         = DiracMakeHop(dirac, !rows, p->adjoint, ctx->schur && !ctx->inverse ? 1 / ctx->sigma : 1, p->x, dirac->between);
    hops[0].inverse = ctx->inverse;
    hops[1]         = LastHop(ctx, p, rows, -1, dirac->between, 0);
    PetscCall(DiracSweepFused(dirac, hops));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(Mat A, PetscBool adjoint, PetscScalar sigma, Vec x, Vec y, Vec w, Wide sums[2])
{
  DiracHop   hops[2] = {{0}};
  Product    p       = {.adjoint = adjoint};
  Mat_Dirac *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ctx));
  PetscCheck(x != y, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_IDN, "x and y must be different vectors");
  PetscCall(LatticeCheckField(ctx->dirac->lattice, x, ctx->dirac->dof, RowParity(ctx->form)));
  PetscCall(LatticeCheckField(ctx->dirac->lattice, y, ctx->dirac->dof, RowParity(ctx->form)));
  if (w) PetscCall(LatticeCheckField(ctx->dirac->lattice, w, ctx->dirac->dof, RowParity(ctx->form)));
  p.scale = adjoint ? PetscConj(ctx->scale) : ctx->scale;
  p.shift = (adjoint ? PetscConj(ctx->shift) : ctx->shift) + sigma;
  PetscCall(VecGetArrayRead(x, &p.x));
  if (w) PetscCall(VecGetArrayRead(w, &p.w));
  PetscCall(VecGetArrayWrite(y, &p.y));
  PetscCall(Multiply(ctx, &p, hops));
  PetscCall(VecRestoreArrayWrite(y, &p.y));
  if (w) PetscCall(VecRestoreArrayRead(w, &p.w));
  PetscCall(VecRestoreArrayRead(x, &p.x));
  if (!w) PetscFunctionReturn(PETSC_SUCCESS);
  sums[0] = sums[1] = 0;
  for (int i = 0; i < 2; i++)
    for (int k = 0; k < 2 * LATTICE_LANES; k++) {
      sums[0] += __builtin_complex(hops[i].sums[0][k], hops[i].sums[1][k]);
      sums[1] += hops[i].sums[2][k];
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMultShiftDot_Dirac(Mat A, PetscScalar sigma, Vec x, Vec y, Vec w, Wide sums[2])
{
  return Apply(A, PETSC_FALSE, sigma, x, y, w, sums);
}

static PetscErrorCode MatMult_Dirac(Mat A, Vec x, Vec y)
{
  return Apply(A, PETSC_FALSE, 0, x, y, NULL, NULL);
}

static PetscErrorCode MatMultHermitianTranspose_Dirac(Mat A, Vec x, Vec y)
{
  return Apply(A, PETSC_TRUE, 0, x, y, NULL, NULL);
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

/* A complex shift or scale breaks both symmetries, so they are declared anew after each. */
static PetscErrorCode DeclareSymmetries(Mat A, const Mat_Dirac *ctx)
{
  const PetscBool real_shift = (PetscBool)(PetscImaginaryPart(ctx->shift) == 0 && !IsHop(ctx->form));
  const PetscBool real_scale = (PetscBool)(PetscImaginaryPart(ctx->scale) == 0);
  const PetscBool hermitian  = ctx->form == DIRAC_FULL ? (PetscBool)(PetscRealPart(ctx->scale) == 0) : real_scale;
  Mat             J          = NULL;

  PetscFunctionBegin;
  PetscCall(MatSetOption(A, MAT_HERMITIAN, (PetscBool)(DiracIsStaggered(ctx->dirac) && real_shift && hermitian)));
  if (real_shift && real_scale) PetscCall(DiracCreateGamma5(ctx->dirac, RowParity(ctx->form), &J));
  PetscCall(PetscObjectCompose((PetscObject)A, SHIFTKSP_MAT_J, (PetscObject)J));
  PetscCall(MatDestroy(&J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatShift_Dirac(Mat A, PetscScalar a)
{
  Mat_Dirac *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ctx));
  ctx->shift += a;
  PetscCall(DeclareSymmetries(A, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatScale_Dirac(Mat A, PetscScalar a)
{
  Mat_Dirac *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ctx));
  ctx->scale *= a;
  ctx->shift *= a;
  PetscCall(DeclareSymmetries(A, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDuplicate_Dirac(Mat A, MatDuplicateOption option, Mat *B)
{
  Mat_Dirac *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ctx));
  Mat_Dirac model = *ctx;

  if (option != MAT_COPY_VALUES) model.scale = model.shift = 0;
  PetscCall(DiracMatCreate(&model, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreateVecs_Dirac(Mat A, Vec *right, Vec *left)
{
  Mat_Dirac *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ctx));
  PetscCall(DiracCreateVecs(ctx->dirac, RowParity(ctx->form), right, left));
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
  if (ctx->schur) PetscCall(PetscViewerASCIIPrintf(viewer, "Schur complement of A + %g on the even sites\n", (double)ctx->sigma));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "form %s\n", forms[ctx->form]));
  if (ctx->scale != 1 || ctx->shift != 0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "scaled by %g%+gi, then shifted by %g%+gi\n", (double)PetscRealPart(ctx->scale),
                                     (double)PetscImaginaryPart(ctx->scale), (double)PetscRealPart(ctx->shift), (double)PetscImaginaryPart(ctx->shift)));
  PetscCall(DiracView(ctx->dirac, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Dirac(Mat A)
{
  Mat_Dirac *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ctx));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, SHIFTKSP_MAT_MULT_SHIFT_DOT, NULL));
  PetscCall(VecDestroy(&ctx->work));
  PetscCall(PetscFree(ctx->inverse_memory));
  PetscCall(DiracDestroy(&ctx->dirac));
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

PetscErrorCode DiracMatCreate(const Mat_Dirac *model, Mat *A)
{
  Mat_Dirac copy = {.dirac = model->dirac, .form = model->form, .scale = model->scale, .shift = model->shift, .schur = model->schur, .sigma = model->sigma},
            *ctx;

  PetscFunctionBegin;
  if (copy.schur && copy.dirac->clover[0]) PetscCall(DiracInvertClover(copy.dirac, copy.sigma, &copy.inverse_memory, &copy.inverse));
  PetscCall(PetscNew(&ctx));
  *ctx = copy;
  PetscCall(DiracCreateShell(ctx->dirac, RowParity(ctx->form), ctx, A));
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
  Without a clover term, (A + sigma) x = b splits into (sigma^2 - A_eo A_oe) x_e = sigma b_e - A_eo b_o and its odd twin, so the
  even-odd forms keep the shift structure, with the shifts m^2 or 1 / kappa^2. With a clover term use `DiracCreateSchur()`.

  The `Mat` has products with its transpose and adjoint, and `MatDuplicate()`. `MatShift()` and `MatScale()` cost no extra pass.

.seealso: `Dirac`, `DiracCreateSchur()`, `DiracCreateGamma5()`
@*/
PetscErrorCode DiracCreateMat(Dirac dirac, DiracForm form, Mat *A)
{
  const Mat_Dirac model = {.dirac = dirac, .form = form, .scale = 1};

  PetscFunctionBegin;
  PetscValidHeaderSpecific(dirac, DIRAC_CLASSID, 1);
  PetscAssertPointer(A, 3);
  PetscCheck((unsigned)form <= DIRAC_ODD, PetscObjectComm((PetscObject)dirac), PETSC_ERR_ARG_OUTOFRANGE, "Unknown DiracForm %d", (int)form);
  PetscCheck(!dirac->clover[0] || form == DIRAC_FULL || IsHop(form), PetscObjectComm((PetscObject)dirac), PETSC_ERR_SUP,
             "A clover operator has no even-odd form that keeps the shift structure; use DIRAC_FULL, or DiracCreateSchur() for one shift");
  PetscCall(DiracMatCreate(&model, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
