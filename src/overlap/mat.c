/* The overlap operator and its normal operator as shell Mats. H. Neuberger, Phys. Lett. B 417 (1998) 141. */
#include <overlap/sign.h>
#include <mat/offers.h>
#include <petscviewer.h>

#define GET_SIGN "MatOverlapGetSign_C"

typedef struct {
  Sign *sign;
  Vec   work[2];
} Mat_Overlap;

/* y = rho (1 + gamma5 sign) x */
static PetscErrorCode MatMult_Overlap(Mat D, Vec x, Vec y)
{
  Mat_Overlap *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(D, &ctx));
  PetscCall(SignApply(ctx->sign, x, ctx->work[0]));
  PetscCall(MatMult(ctx->sign->gamma5, ctx->work[0], y));
  PetscCall(VecAXPBY(y, (PetscReal)ctx->sign->rho, (PetscReal)ctx->sign->rho, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* D^T x = conj(rho (1 + sign gamma5) conj(x)). From this a shell makes the adjoint, with its shift and scale. */
static PetscErrorCode MatMultTranspose_Overlap(Mat D, Vec x, Vec y)
{
  Mat_Overlap *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(D, &ctx));
  PetscCall(MatMult(ctx->sign->gamma5, x, y));
  PetscCall(VecConjugate(y));
  PetscCall(SignApply(ctx->sign, y, y));
  PetscCall(VecConjugate(y));
  PetscCall(VecAXPBY(y, (PetscReal)ctx->sign->rho, (PetscReal)ctx->sign->rho, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* D^H D = 2 rho^2 (1 + P+ sign P+ - P- sign P-) */
static PetscErrorCode MatMult_Normal(Mat N, Vec x, Vec y)
{
  Mat_Overlap *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(N, &ctx));
  const Vec part = ctx->work[0], flipped = ctx->work[1];

  PetscCall(VecCopy(x, y));
  for (int chirality = 1; chirality >= -1; chirality -= 2) {
    PetscReal norm;

    PetscCall(MatMult(ctx->sign->gamma5, x, part));
    PetscCall(VecAXPBY(part, 0.5, (PetscReal)chirality / 2, x));
    PetscCall(VecNorm(part, NORM_2, &norm));
    if (norm == 0) continue;
    PetscCall(SignApply(ctx->sign, part, part));
    /* The other chirality cancels exactly, so that the next product skips it too. */
    PetscCall(MatMult(ctx->sign->gamma5, part, flipped));
    PetscCall(VecAXPY(flipped, (PetscReal)chirality, part));
    PetscCall(VecAXPY(y, 0.5, flipped));
  }
  PetscCall(VecScale(y, (PetscReal)(2 * PetscSqr(ctx->sign->rho))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreateVecs_Overlap(Mat A, Vec *right, Vec *left)
{
  Mat_Overlap *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ctx));
  PetscCall(MatCreateVecs(ctx->sign->X, right, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatView_Overlap(Mat A, PetscViewer viewer)
{
  PetscBool ascii;
  Sign     *sign;

  PetscFunctionBegin;
  PetscCall(MatOverlapGetSign(A, &sign));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "overlap with rho %g: %" PetscInt_FMT " modes deflated, and the sign function on [%g, %g] to %g\n", sign->rho,
                                   sign->n, sign->low, sign->high, sign->tol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Overlap(Mat A)
{
  Mat_Overlap *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ctx));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, GET_SIGN, NULL));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&ctx->work[k]));
  PetscCall(SignRelease(&ctx->sign));
  PetscCall(PetscFree(ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatOverlapGetSign_Overlap(Mat A, Sign **sign)
{
  Mat_Overlap *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ctx));
  *sign = ctx->sign;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatOverlapGetSign(Mat A, Sign **sign)
{
  PetscErrorCode (*get)(Mat, Sign **);

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscCall(PetscObjectQueryFunction((PetscObject)A, GET_SIGN, &get));
  PetscCheck(get, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONG, "The Mat is not from DiracCreateOverlap()");
  PetscCall(get(A, sign));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It takes over a reference to sign. */
static PetscErrorCode CreateShell(Sign *sign, Mat *A)
{
  Mat_Overlap *ctx;
  PetscInt     n, N;

  PetscFunctionBegin;
  PetscCall(PetscNew(&ctx));
  ctx->sign = sign;
  PetscCall(MatCreateVecs(sign->X, &ctx->work[0], &ctx->work[1]));
  PetscCall(MatGetLocalSize(sign->X, &n, NULL));
  PetscCall(MatGetSize(sign->X, &N, NULL));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)sign->X), n, n, N, N, ctx, A));
  PetscCall(MatShellSetOperation(*A, MATOP_CREATE_VECS, ShiftKSPMatOp(MatCreateVecs_Overlap)));
  PetscCall(MatShellSetOperation(*A, MATOP_VIEW, ShiftKSPMatOp(MatView_Overlap)));
  PetscCall(MatShellSetOperation(*A, MATOP_DESTROY, ShiftKSPMatOp(MatDestroy_Overlap)));
  PetscCall(PetscObjectComposeFunction((PetscObject)*A, GET_SIGN, MatOverlapGetSign_Overlap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracOverlapCheckParameters - Raises the error that `DiracCreateOverlap()` would, before there is a gauge field

  Collective

  Input Parameters:
+ comm  - the communicator of the error
. rho   - the negative mass of the kernel, between 0 and 2
- modes - the number of modes to deflate

  Level: advanced

  Note:
  Without SLEPc it always fails, with `PETSC_ERR_SUP`.

.seealso: `DiracCreateOverlap()`
@*/
PetscErrorCode DiracOverlapCheckParameters(MPI_Comm comm, double rho, PetscInt modes)
{
  PetscFunctionBegin;
  PetscCheck(rho > 0 && rho < 2, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The overlap's rho (M5) must lie between 0 and 2, not at %g: below there is no light quark, and above it has doublers", rho);
  PetscCheck(modes >= 0, comm, PETSC_ERR_ARG_OUTOFRANGE, "The number of modes to deflate cannot be %" PetscInt_FMT, modes);
#if defined(SHIFTKSP_HAVE_SLEPC)
  PetscFunctionReturn(PETSC_SUCCESS);
#else
  SETERRQ(comm, PETSC_ERR_SUP, "Overlap quarks need SLEPc for the low modes of their kernel, and shiftksp was built without it");
#endif
}

/*@C
  DiracCreateOverlap - Creates the massless overlap operator D = rho (1 + gamma5 sign(K)), with K = gamma5 (4 - rho - H / 2)

  Collective

  Input Parameters:
+ gauge - the links and boundary phases, which are copied
. rho   - the negative mass of the kernel, between 0 and 2
- modes - how many eigenvectors of K, those nearest to 0, to compute and treat exactly; each takes the memory of a field

  Output Parameter:
. D - a shell `Mat` on full fields with `LATTICE_WILSON_DOF` scalars on a site

  Options Database Keys:
+ -overlap_ksp_ - the prefix of the multi-shift solve in each product, whose shifts and tolerances are not yours to set
- -overlap_eps_ - the prefix of the eigensolver

  Level: beginner

  Notes:
  H is the hop of `DiracCreateWilson()`. The matrix of a quark with the mass m is M = (1 - m / (2 rho)) D + m.

  A product applies Zolotarev's sign function by one multi-shift solve, to near rounding unless `DiracOverlapSetTolerance()`
  says otherwise. If that solve fails, the result is not finite.

  Fewer modes are deflated if eigenvalues of K^2 are multiple, as on unit links. That costs time, not accuracy.
  The links must be unitary. It needs SLEPc.

.seealso: `DiracOverlapCreateNormal()`, `DiracOverlapRelaxInSolves()`, `DiracOverlapGetKernelInfo()`, `DiracOverlapCheckParameters()`
@*/
PetscErrorCode DiracCreateOverlap(Gauge gauge, double rho, PetscInt modes, Mat *D)
{
  PetscBool open;
  Sign     *sign;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(gauge, GAUGE_CLASSID, 1);
  PetscAssertPointer(D, 4);
  *D = NULL;
  PetscCall(DiracOverlapCheckParameters(PetscObjectComm((PetscObject)gauge), rho, modes));
  PetscCall(GaugeGetOpenBoundaries(gauge, &open, NULL));
  PetscCheck(!open, PetscObjectComm((PetscObject)gauge), PETSC_ERR_SUP, "The field has open boundaries in time, which overlap quarks do not support");
  PetscCall(SignCreate(gauge, rho, modes, &sign));
  PetscCall(CreateShell(sign, D));
  PetscCall(MatShellSetOperation(*D, MATOP_MULT, ShiftKSPMatOp(MatMult_Overlap)));
  PetscCall(MatShellSetOperation(*D, MATOP_MULT_TRANSPOSE, ShiftKSPMatOp(MatMultTranspose_Overlap)));
  PetscCall(PetscObjectCompose((PetscObject)*D, SHIFTKSP_MAT_J, (PetscObject)sign->gamma5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracOverlapCreateNormal - Creates D^H D for the massless overlap operator

  Collective

  Input Parameter:
. D - the `Mat` from `DiracCreateOverlap()`, whose shift and scale do not count

  Output Parameter:
. N - a shell `Mat` that is flagged Hermitian, and shares its modes and its tolerance with D

  Level: beginner

  Notes:
  M^H M = M M^H = (1 - m^2 / (4 rho^2)) N + m^2, so one multi-shift solve with `KSPCGM` serves all masses.

  N commutes with gamma5. A product takes one sign function for each chirality in which its input is not exactly zero.

.seealso: `DiracCreateOverlap()`, `DiracOverlapRelaxInSolves()`
@*/
PetscErrorCode DiracOverlapCreateNormal(Mat D, Mat *N)
{
  Sign *sign = NULL;

  PetscFunctionBegin;
  PetscCall(MatOverlapGetSign(D, &sign));
  PetscAssertPointer(N, 2);
  sign->references++;
  PetscCall(CreateShell(sign, N));
  PetscCall(MatShellSetOperation(*N, MATOP_MULT, ShiftKSPMatOp(MatMult_Normal)));
  PetscCall(MatSetOption(*N, MAT_HERMITIAN, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracOverlapSetTolerance - Sets the accuracy of the sign function in the products of an overlap operator

  Logically Collective

  Input Parameters:
+ D   - a `Mat` from `DiracCreateOverlap()` or `DiracOverlapCreateNormal()`; the others that share its modes change too
- tol - the bound on the error of sign(K) x, relative to x; 0, the default, means near rounding

  Level: intermediate

.seealso: `DiracCreateOverlap()`, `DiracOverlapRelaxInSolves()`
@*/
PetscErrorCode DiracOverlapSetTolerance(Mat D, PetscReal tol)
{
  Sign *sign = NULL;

  PetscFunctionBegin;
  PetscCall(MatOverlapGetSign(D, &sign));
  PetscCheck(tol >= 0 && tol < 1, PetscObjectComm((PetscObject)D), PETSC_ERR_ARG_OUTOFRANGE, "The tolerance must be at least 0 and below 1, not %g",
             (double)tol);
  sign->tol = fmax(tol, SIGN_FINEST);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracOverlapGetKernelInfo - Gets what is known of the spectrum of an overlap operator's kernel, and the work done with it

  Not Collective

  Input Parameter:
. D - a `Mat` from `DiracCreateOverlap()` or `DiracOverlapCreateNormal()`

  Output Parameters:
+ modes    - the number of deflated modes
. least    - the least modulus of an eigenvalue, or `low` if that is smaller
. low      - a lower bound on the moduli of those not deflated; the cost of a product goes as its inverse
- products - the products with the Wilson operator so far, including those of the eigensolver

  Level: intermediate

  Note:
  Each output may be `NULL`.

.seealso: `DiracCreateOverlap()`
@*/
PetscErrorCode DiracOverlapGetKernelInfo(Mat D, PetscInt *modes, PetscReal *least, PetscReal *low, PetscInt64 *products)
{
  Sign *sign = NULL;

  PetscFunctionBegin;
  PetscCall(MatOverlapGetSign(D, &sign));
  if (modes) *modes = sign->n;
  if (least) *least = (PetscReal)sign->low;
  for (PetscInt i = 0; least && i < sign->n; i++) *least = PetscMin(*least, PetscAbsReal(sign->values[i]));
  if (low) *low = (PetscReal)sign->low;
  if (products) *products = sign->products;
  PetscFunctionReturn(PETSC_SUCCESS);
}
