/* Even-odd (ILU) preconditioning for one shift: the system left on the even sites once the odd ones are eliminated. */
#include <dirac/diracimpl.h>

/*@C
  DiracCreateSchur - Creates the even-odd operator S = (A_ee + sigma) - A_eo (A_oo + sigma)^-1 A_oe

  Collective

  Input Parameters:
+ dirac - the operator A, of any action
- sigma - the shift: m, or 1 / kappa

  Output Parameter:
. S - a shell `Mat` on the even sites

  Level: intermediate

  Note:
  To solve (A + sigma) x = b, call `DiracSchurPrepare()`, solve S xe = be, and call `DiracSchurReconstruct()`.
  Both systems then have the same residual norm. S serves one shift only.

.seealso: `Dirac`, `DiracSchurPrepare()`, `DiracSchurReconstruct()`, `DiracCreateMat()`
@*/
PetscErrorCode DiracCreateSchur(Dirac dirac, PetscReal sigma, Mat *S)
{
  const Mat_Dirac model = {.dirac = dirac, .form = DIRAC_EVEN, .scale = 1, .schur = PETSC_TRUE, .sigma = sigma};

  PetscFunctionBegin;
  PetscValidHeaderSpecific(dirac, DIRAC_CLASSID, 1);
  PetscAssertPointer(S, 3);
  PetscCheck(isfinite(sigma) && (sigma != 0 || dirac->clover[0]), PetscObjectComm((PetscObject)dirac), PETSC_ERR_ARG_OUTOFRANGE,
             "The odd sites cannot be eliminated with the shift %g", (double)sigma);
  PetscCall(DiracMatCreate(&model, S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetSchur(Mat S, Vec full, Vec even, Mat_Dirac **ctx)
{
  PetscFunctionBegin;
  PetscCall(DiracMatGetContext(S, ctx));
  PetscValidHeaderSpecific(full, VEC_CLASSID, 2);
  PetscValidHeaderSpecific(even, VEC_CLASSID, 3);
  PetscCheck(*ctx && (*ctx)->schur, PetscObjectComm((PetscObject)S), PETSC_ERR_ARG_WRONG, "The Mat is not from DiracCreateSchur()");
  PetscCall(LatticeCheckField((*ctx)->dirac->lattice, full, (*ctx)->dirac->dof, LATTICE_FULL));
  PetscCall(LatticeCheckField((*ctx)->dirac->lattice, even, (*ctx)->dirac->dof, LATTICE_EVEN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* out = (A_oo + sigma)^-1 (odd + factor A_oe even) */
static DiracHop SolveOdd(const Mat_Dirac *ctx, const PetscScalar odd[], PetscReal factor, const PetscScalar even[], PetscScalar out[])
{
  const PetscReal scale = ctx->inverse ? 1 : 1 / ctx->sigma;
  DiracHop        hop   = DiracMakeHop(ctx->dirac, LATTICE_ODD, PETSC_FALSE, scale * factor, even, out);

  hop.x       = odd;
  hop.b       = scale;
  hop.inverse = ctx->inverse;
  return hop;
}

/*@C
  DiracSchurPrepare - Computes the source of the even system, be = b_e - A_eo (A_oo + sigma)^-1 b_o

  Collective

  Input Parameters:
+ S - the `Mat` from `DiracCreateSchur()`
- b - the source of the full system

  Output Parameter:
. be - a field on the even sites

  Level: intermediate

.seealso: `DiracCreateSchur()`, `DiracSchurReconstruct()`
@*/
PetscErrorCode DiracSchurPrepare(Mat S, Vec b, Vec be)
{
  const PetscScalar *source;
  PetscScalar       *result;
  Mat_Dirac         *ctx = NULL;
  DiracHop           hops[2];

  PetscFunctionBegin;
  PetscCall(GetSchur(S, b, be, &ctx));
  PetscCall(VecGetArrayRead(b, &source));
  PetscCall(VecGetArrayWrite(be, &result));
  hops[0]   = SolveOdd(ctx, source + DiracHalfSize(ctx->dirac), 0, source, ctx->dirac->between);
  hops[1]   = DiracMakeHop(ctx->dirac, LATTICE_EVEN, PETSC_FALSE, -1, ctx->dirac->between, result);
  hops[1].x = source;
  hops[1].b = 1;
  PetscCall(DiracSweepFused(ctx->dirac, hops));
  PetscCall(VecRestoreArrayWrite(be, &result));
  PetscCall(VecRestoreArrayRead(b, &source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracSchurReconstruct - Rebuilds the full solution from its even part, by x_o = (A_oo + sigma)^-1 (b_o - A_oe x_e)

  Collective

  Input Parameters:
+ S  - the `Mat` from `DiracCreateSchur()`
. b  - the source of the full system
- xe - the solution of the even system

  Output Parameter:
. x - the solution of the full system

  Level: intermediate

.seealso: `DiracCreateSchur()`, `DiracSchurPrepare()`
@*/
PetscErrorCode DiracSchurReconstruct(Mat S, Vec b, Vec xe, Vec x)
{
  const PetscScalar *source;
  PetscScalar       *result;
  Mat_Dirac         *ctx = NULL;

  PetscFunctionBegin;
  PetscCall(GetSchur(S, b, xe, &ctx));
  PetscValidHeaderSpecific(x, VEC_CLASSID, 4);
  PetscCheck(x != b, PetscObjectComm((PetscObject)S), PETSC_ERR_ARG_IDN, "b and x must be different vectors");
  PetscCall(LatticeFieldSetParity(ctx->dirac->lattice, x, LATTICE_EVEN, xe));
  PetscCall(VecGetArrayRead(b, &source));
  PetscCall(VecGetArray(x, &result));
  DiracHop hop = SolveOdd(ctx, source + DiracHalfSize(ctx->dirac), -1, result, result + DiracHalfSize(ctx->dirac));

  PetscCall(DiracSweep(ctx->dirac, 1, &hop));
  PetscCall(VecRestoreArray(x, &result));
  PetscCall(VecRestoreArrayRead(b, &source));
  PetscFunctionReturn(PETSC_SUCCESS);
}
