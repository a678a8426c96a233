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

  For domain-wall quarks, sigma is the quark mass, and the matrix M of `DiracCreateMobius()` takes the place of A + sigma.

.seealso: `Dirac`, `DiracSchurPrepare()`, `DiracSchurReconstruct()`, `DiracCreateMat()`
@*/
PetscErrorCode DiracCreateSchur(Dirac dirac, PetscReal sigma, Mat *S)
{
  const DiracMatParameters parameters = {.dirac = dirac, .form = DIRAC_EVEN, .outer.scale = 1, .schur = PETSC_TRUE, .sigma = sigma};

  PetscFunctionBegin;
  PetscValidHeaderSpecific(dirac, DIRAC_CLASSID, 1);
  PetscAssertPointer(S, 3);
  if (DiracIsMobius(dirac)) PetscCall(DiracMobiusCheckMass(dirac, sigma));
  else
    PetscCheck(isfinite(sigma) && (sigma != 0 || dirac->csw != 0 || dirac->mu != 0), PetscObjectComm((PetscObject)dirac), PETSC_ERR_ARG_OUTOFRANGE,
               "The odd sites cannot be eliminated with the shift %g", (double)sigma);
  PetscCall(DiracMatCreate(&parameters, S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetSchur(Mat S, Vec full, Vec even, Mat_Dirac **ctx)
{
  PetscFunctionBegin;
  PetscCall(DiracMatGetContext(S, ctx));
  PetscValidHeaderSpecific(full, VEC_CLASSID, 2);
  PetscValidHeaderSpecific(even, VEC_CLASSID, 3);
  PetscCheck(*ctx && (*ctx)->is.schur && !(*ctx)->is.normal, PetscObjectComm((PetscObject)S), PETSC_ERR_ARG_WRONG, "The Mat is not from DiracCreateSchur()");
  PetscCall(LatticeCheckField((*ctx)->is.dirac->lattice, full, (*ctx)->is.dirac->dof, LATTICE_FULL));
  PetscCall(LatticeCheckField((*ctx)->is.dirac->lattice, even, (*ctx)->is.dirac->dof, LATTICE_EVEN));
  PetscFunctionReturn(PETSC_SUCCESS);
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
  if (DiracIsMobius(ctx->is.dirac)) {
    PetscCall(DiracMobiusPrepare(ctx, b, be));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetArrayRead(b, &source));
  PetscCall(VecGetArrayWrite(be, &result));
  const DiracProduct product = {.mat = ctx, .ncolumns = 1};

  DiracMakeOddSolve(&product, 0, hops);
  hops[0].columns[0] = (DiracColumn){.in = (const char *)source, .x = (const char *)(source + DiracHalfSize(ctx->is.dirac))};
  DiracMakeHop(&product, LATTICE_EVEN, -1, hops + 1);
  hops[1].columns[0] = (DiracColumn){.z = (const char *)source, .d = 1, .out = (char *)result};
  PetscCall(DiracSweepFused(ctx->is.dirac, DIRAC_NATIVE, hops));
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
  DiracHop           hop;

  PetscFunctionBegin;
  PetscCall(GetSchur(S, b, xe, &ctx));
  PetscValidHeaderSpecific(x, VEC_CLASSID, 4);
  PetscCheck(x != b, PetscObjectComm((PetscObject)S), PETSC_ERR_ARG_IDN, "b and x must be different vectors");
  PetscCall(LatticeFieldSetParity(ctx->is.dirac->lattice, x, LATTICE_EVEN, xe));
  if (DiracIsMobius(ctx->is.dirac)) {
    PetscCall(DiracMobiusReconstruct(ctx, b, x));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetArrayRead(b, &source));
  PetscCall(VecGetArray(x, &result));
  const size_t odd = DiracHalfSize(ctx->is.dirac);

  DiracMakeOddSolve(&(DiracProduct){.mat = ctx, .ncolumns = 1}, -1, &hop);
  hop.columns[0] = (DiracColumn){.in = (const char *)result, .x = (const char *)(source + odd), .out = (char *)(result + odd)};
  PetscCall(DiracSweep(ctx->is.dirac, DIRAC_NATIVE, 1, &hop));
  PetscCall(VecRestoreArray(x, &result));
  PetscCall(VecRestoreArrayRead(b, &source));
  PetscFunctionReturn(PETSC_SUCCESS);
}
