/* The MFN type: its operator, interval, options and view. */
#include <spectral/mfn.h>

static PetscErrorCode ApplySquare(void *ctx, PETSC_UNUSED PetscBool transpose, Vec x, Vec y)
{
  const MFN       mfn  = (MFN)ctx;
  MFN_MultiShift *data = (MFN_MultiShift *)mfn->data;

  PetscFunctionBegin;
  if (!data->work) PetscCall(VecDuplicate(y, &data->work));
  PetscCall(MatMult(mfn->A, x, data->work));
  PetscCall(MatMult(mfn->A, data->work, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix may have changed in place, and the function at any time, so each solve checks. */
static PetscErrorCode SetUpOperator(MFN mfn)
{
  MFN_MultiShift *data = (MFN_MultiShift *)mfn->data;
  PetscBool       squared, symmetric, hermitian;
  KSP             ksp;

  PetscFunctionBegin;
  PetscCall(PlanNeedsSquare(mfn->fn, &squared));
  if (data->S && squared == data->squared && MatHasStamp(mfn->A, data->A)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(&data->S));
  PetscCall(MatProbeSymmetry(mfn->A, &symmetric, &hermitian));
  PetscCheck(hermitian, PetscObjectComm((PetscObject)mfn), PETSC_ERR_ARG_WRONG,
             "The MFN type multishift needs a Hermitian matrix, and this one is not: use -mfn_type krylov");
  PetscCall(squared ? MatCreateFromFunction(mfn->A, ApplySquare, mfn, &data->S) : MatCreatePencil(mfn->A, 0, NULL, &data->S));
  PetscCall(MFNMultiShiftGetKSP(mfn, &ksp));
  PetscCall(KSPSetOperators(ksp, data->S, data->S));
  if (!data->given) {
    PetscCall(SpectralInterval((PetscObject)mfn, data->S, 0.1, data->ends));
    for (int i = 0; i < 2 && squared; i++) data->ends[i] = data->ends[i] < 0 ? 0 : sqrt(data->ends[i]);
  }
  data->squared = squared;
  data->A       = MatGetStamp(mfn->A);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prepare(MFN mfn)
{
  MFN_MultiShift *data = (MFN_MultiShift *)mfn->data;
  PetscBool       shifted;
  double          ends[2];

  PetscFunctionBegin;
  PetscCall(SetUpOperator(mfn));
  PetscCall(KSPIsMultiShiftType(data->ksp, &shifted));
  PetscCheck(shifted, PetscObjectComm((PetscObject)mfn), PETSC_ERR_SUP, "The KSP of the MFN type multishift must have a multi-shift type, such as cgm");
  for (int i = 0; i < 2; i++) ends[i] = data->squared ? fmax(0, data->ends[i]) * data->ends[i] : data->ends[i];
  if (isfinite(ends[0] + ends[1])) PetscCall(PlanCreate(mfn->fn, ends, (PetscBool)!data->given, mfn->tol, &data->plan));
  else mfn->reason = MFN_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MFNSolve_MultiShift(MFN mfn, Vec b, Vec x)
{
  const PetscErrorCode ierr = Prepare(mfn);

  PetscFunctionBegin;
  /* MFNSolve() will not get to unlock the user's b. */
  if (ierr && b != x) PetscCall(VecLockReadPop(b));
  PetscCall(ierr);
  if (mfn->reason) PetscFunctionReturn(PETSC_SUCCESS);
  if (!mfn->nwork) PetscCall(VecDuplicateVecs(b, mfn->nwork = 3, &mfn->work));
  PetscCall(VecCopy(b, mfn->work[0]));
  /* The transpose of a Hermitian matrix is its conjugate. f need not be real, so its numbers are conjugated too. */
  if (mfn->transpose_solve) {
    PetscCall(VecConjugate(mfn->work[0]));
    PlanConjugate(&((MFN_MultiShift *)mfn->data)->plan);
  }
  PetscCall(MFNMultiShiftSolve(mfn, mfn->work[0], x));
  if (mfn->transpose_solve) PetscCall(VecConjugate(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MFNSetUp_MultiShift(MFN mfn)
{
  if (mfn->max_it < 1) mfn->max_it = 100000;
  return PETSC_SUCCESS;
}

static PetscErrorCode MFNSetFromOptions_MultiShift(MFN mfn, ShiftKSPOptionItems PetscOptionsObject)
{
  PetscScalar *values;
  PetscInt     n;
  KSP          ksp;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "MFN multishift options");
  PetscCall(NumbersOption((PetscObject)mfn, PetscOptionsObject, "-mfn_multishift_interval", "The spectrum lies in low,high", "MFNMultiShiftSetInterval", 2, &n,
                          &values));
  if (values) {
    const PetscReal low = PetscRealPart(values[0]), high = PetscRealPart(values[1]);

    PetscCall(PetscFree(values));
    PetscCall(MFNMultiShiftSetInterval(mfn, low, high));
  }
  PetscOptionsHeadEnd();
  PetscCall(MFNMultiShiftGetKSP(mfn, &ksp));
  PetscCall(KSPSetFromOptions(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MFNView_MultiShift(MFN mfn, PetscViewer viewer)
{
  MFN_MultiShift *data = (MFN_MultiShift *)mfn->data;
  PetscBool       ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii || !data->S) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  spectrum%s %s as [%g, %g]\n", data->squared ? "'s modulus" : "", data->given ? "given" : "found", data->ends[0],
                                   data->ends[1]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %d poles, with a relative error of %.1e\n", data->plan.r.n, data->plan.r.error));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  estimated relative error of the result: %.1e\n", (double)mfn->errest));
  PetscCall(KSPView(data->ksp, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MFNReset_MultiShift(MFN mfn)
{
  MFN_MultiShift *data = (MFN_MultiShift *)mfn->data;

  PetscFunctionBegin;
  if (data->ksp) PetscCall(KSPReset(data->ksp));
  PetscCall(MatDestroy(&data->S));
  PetscCall(VecDestroy(&data->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MFNDestroy_MultiShift(MFN mfn)
{
  PetscFunctionBegin;
  PetscCall(MFNReset_MultiShift(mfn));
  PetscCall(KSPDestroy(&((MFN_MultiShift *)mfn->data)->ksp));
  PetscCall(PetscFree(mfn->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  MFNMULTISHIFT - f(A) b for a Hermitian A, from a rational approximation of f and one multi-shift solve

  Options Database Keys:
+ -fn_type invsqrt|sqrt|power|sign|rational - the function
. -mfn_tol TOL                              - the error, relative to the norm of the result
. -mfn_multishift_interval LOW,HIGH         - bounds of the spectrum
- -multishift_ksp_type TYPE                 - and all other options of the `KSP`, which is `KSPCGM` by default

  Level: beginner

  Note:
  An iteration is one of the `KSP`. The error is estimated from its residuals, and leaves out rounding.

.seealso: `MFNMultiShiftSetInterval()`, `MFNMultiShiftGetKSP()`, `FNPOWER`, `FNSIGN`
M*/
PetscErrorCode MFNCreate_MultiShift(MFN mfn)
{
  MFN_MultiShift *data;

  PetscFunctionBegin;
  PetscCall(PetscNew(&data));
  mfn->data                = data;
  mfn->ops->solve          = MFNSolve_MultiShift;
  mfn->ops->setup          = MFNSetUp_MultiShift;
  mfn->ops->setfromoptions = MFNSetFromOptions_MultiShift;
  mfn->ops->view           = MFNView_MultiShift;
  mfn->ops->reset          = MFNReset_MultiShift;
  mfn->ops->destroy        = MFNDestroy_MultiShift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NULL if mfn has another type, which is an error if the data is required. */
static PetscErrorCode GetData(MFN mfn, PetscBool required, MFN_MultiShift **data)
{
  PetscBool same;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(mfn, MFN_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)mfn, MFNMULTISHIFT, &same));
  PetscCheck(same || !required, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "The MFN is not of type multishift");
  *data = same ? (MFN_MultiShift *)mfn->data : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNMultiShiftSetInterval - Gives bounds of the spectrum, which saves computing them

  Logically Collective

  Input Parameters:
+ mfn  - the solver
. low  - a lower bound of the eigenvalues; for `FNSIGN`, of their moduli
- high - an upper bound

  Options Database Key:
. -mfn_multishift_interval LOW,HIGH - the bounds

  Level: intermediate

  Note:
  They are trusted. Without them an `EPS`, with the options prefix -spectrum_, finds them once for each matrix.

.seealso: `MFNMULTISHIFT`, `MFNMultiShiftGetInterval()`
@*/
PetscErrorCode MFNMultiShiftSetInterval(MFN mfn, PetscReal low, PetscReal high)
{
  MFN_MultiShift *data = NULL;

  PetscFunctionBegin;
  PetscCall(GetData(mfn, PETSC_FALSE, &data));
  PetscCheck(low <= high && isfinite(high - low), PetscObjectComm((PetscObject)mfn), PETSC_ERR_ARG_OUTOFRANGE, "[%g, %g] is not a finite interval", (double)low,
             (double)high);
  if (!data) PetscFunctionReturn(PETSC_SUCCESS);
  data->given   = PETSC_TRUE;
  data->ends[0] = low;
  data->ends[1] = high;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNMultiShiftGetInterval - Gets the bounds that were given, or the extreme eigenvalues that the last solve found

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameters:
+ low  - the lower end, or `NULL`
- high - the upper end, or `NULL`

  Level: intermediate

.seealso: `MFNMULTISHIFT`, `MFNMultiShiftSetInterval()`
@*/
PetscErrorCode MFNMultiShiftGetInterval(MFN mfn, PetscReal *low, PetscReal *high)
{
  MFN_MultiShift *data = NULL;

  PetscFunctionBegin;
  PetscCall(GetData(mfn, PETSC_TRUE, &data));
  PetscCheck(data->given || data->S, PETSC_COMM_SELF, PETSC_ERR_ORDER, "The interval is not known before the first solve");
  if (low) *low = (PetscReal)data->ends[0];
  if (high) *high = (PetscReal)data->ends[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNMultiShiftGetKSP - Gets the multi-shift solver

  Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. ksp - its `KSP`, borrowed; the options have the prefix -multishift_

  Level: intermediate

  Note:
  Each solve sets its shifts and tolerances. Deflation, the window and the preconditioner are the user's to set.

.seealso: `MFNMULTISHIFT`
@*/
PetscErrorCode MFNMultiShiftGetKSP(MFN mfn, KSP *ksp)
{
  MFN_MultiShift *data = NULL;
  PC              pc;

  PetscFunctionBegin;
  PetscCall(GetData(mfn, PETSC_TRUE, &data));
  PetscAssertPointer(ksp, 2);
  if (!data->ksp) {
    PetscCall(InnerKSPCreate((PetscObject)mfn, "multishift_", &data->ksp));
    PetscCall(KSPSetType(data->ksp, KSPCGM));
    PetscCall(KSPGetPC(data->ksp, &pc));
    PetscCall(PCSetType(pc, PCNONE));
    PetscCall(KSPMonitorSet(data->ksp, MFNMultiShiftMonitor, mfn, NULL));
  }
  *ksp = data->ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}
