/* Two functions that SLEPc's FN lacks. They are scalar only; SLEPc extends them to Hermitian matrices by diagonalizing. */
#include <spectral/spectral.h>
#include <slepc/private/fnimpl.h>

static PetscErrorCode FNEvaluateFunction_Power(FN fn, PetscScalar x, PetscScalar *y)
{
  *y = PetscPowScalarReal(x, *(PetscReal *)fn->data);
  return PETSC_SUCCESS;
}

static PetscErrorCode FNEvaluateDerivative_Power(FN fn, PetscScalar x, PetscScalar *y)
{
  const PetscReal p = *(PetscReal *)fn->data;

  *y = p == 0 ? 0 : p * PetscPowScalarReal(x, p - 1);
  return PETSC_SUCCESS;
}

static PetscErrorCode FNSetFromOptions_Power(FN fn, ShiftKSPOptionItems PetscOptionsObject)
{
  PetscReal p;
  PetscBool given;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "FN power options");
  PetscCall(PetscOptionsReal("-fn_power_exponent", "The exponent", "FNPowerSetExponent", *(PetscReal *)fn->data, &p, &given));
  if (given) PetscCall(FNPowerSetExponent(fn, p));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FNView_Power(FN fn, PetscViewer viewer)
{
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii) PetscCall(PetscViewerASCIIPrintf(viewer, "  power: x^%g\n", (double)*(PetscReal *)fn->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FNDuplicate_Power(FN fn, PETSC_UNUSED MPI_Comm comm, FN *copy)
{
  return FNPowerSetExponent(*copy, *(PetscReal *)fn->data);
}

static PetscErrorCode FNDestroy_Power(FN fn)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(fn->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  FNPOWER - The function x^p for a real p

  Options Database Key:
. -fn_power_exponent P - the exponent, 1 by default

  Level: beginner

.seealso: `FNPowerSetExponent()`, `MFNMULTISHIFT`
M*/
PetscErrorCode FNCreate_Power(FN fn)
{
  PetscReal *p;

  PetscFunctionBegin;
  PetscCall(PetscNew(&p));
  *p                          = 1;
  fn->data                    = p;
  fn->ops->evaluatefunction   = FNEvaluateFunction_Power;
  fn->ops->evaluatederivative = FNEvaluateDerivative_Power;
  fn->ops->setfromoptions     = FNSetFromOptions_Power;
  fn->ops->view               = FNView_Power;
  fn->ops->duplicate          = FNDuplicate_Power;
  fn->ops->destroy            = FNDestroy_Power;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FNPowerSetExponent - Sets the exponent of `FNPOWER`

  Logically Collective

  Input Parameters:
+ fn - the function
- p  - the exponent, at most 64 in modulus

  Options Database Key:
. -fn_power_exponent P - the exponent

  Level: beginner

.seealso: `FNPOWER`, `FNPowerGetExponent()`
@*/
PetscErrorCode FNPowerSetExponent(FN fn, PetscReal p)
{
  PetscBool same;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(fn, FN_CLASSID, 1);
  PetscCheck(PetscAbsReal(p) <= 64, PetscObjectComm((PetscObject)fn), PETSC_ERR_ARG_OUTOFRANGE, "The exponent is %g, but must lie between -64 and 64",
             (double)p);
  PetscCall(PetscObjectTypeCompare((PetscObject)fn, FNPOWER, &same));
  if (same) *(PetscReal *)fn->data = p;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FNPowerGetExponent - Gets the exponent of `FNPOWER`

  Not Collective

  Input Parameter:
. fn - the function

  Output Parameter:
. p - the exponent

  Level: beginner

.seealso: `FNPOWER`, `FNPowerSetExponent()`
@*/
PetscErrorCode FNPowerGetExponent(FN fn, PetscReal *p)
{
  PetscBool same;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(fn, FN_CLASSID, 1);
  PetscAssertPointer(p, 2);
  PetscCall(PetscObjectTypeCompare((PetscObject)fn, FNPOWER, &same));
  PetscCheck(same, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "The function is not of type power");
  *p = *(PetscReal *)fn->data;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FNEvaluateFunction_Sign(PETSC_UNUSED FN fn, PetscScalar x, PetscScalar *y)
{
  *y = PetscSign(PetscRealPart(x));
  return PETSC_SUCCESS;
}

static PetscErrorCode FNEvaluateDerivative_Sign(PETSC_UNUSED FN fn, PETSC_UNUSED PetscScalar x, PetscScalar *y)
{
  *y = 0;
  return PETSC_SUCCESS;
}

/*MC
  FNSIGN - The sign of the real part of x

  Level: beginner

.seealso: `MFNMULTISHIFT`
M*/
PetscErrorCode FNCreate_Sign(FN fn)
{
  fn->ops->evaluatefunction   = FNEvaluateFunction_Sign;
  fn->ops->evaluatederivative = FNEvaluateDerivative_Sign;
  return PETSC_SUCCESS;
}
