/* The parameters that say how the systems are solved. */
#include <multishift/multishiftimpl.h>

const char *const MultiShiftPrecisions[] = {"double", "mixed", "MultiShiftPrecision", "MULTISHIFT_PRECISION_", NULL};

/*@
  MultiShiftSetWindow - Sets how many of the method's vectors are collected before the solutions are updated

  Logically Collective

  Input Parameters:
+ ms     - the `MultiShift`
- window - the number of vectors, or `PETSC_DECIDE`

  Options Database Key:
. -ksp_shifts_window K - the number of vectors

  Level: advanced

  Note:
  A longer window makes extra shifts cheaper and takes that many vectors, however many shifts there are.
  With 1, every iteration updates the solutions. The results differ by rounding only.

.seealso: `MultiShift`, `MultiShiftGetWindow()`
@*/
PetscErrorCode MultiShiftSetWindow(MultiShift ms, PetscInt window)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscValidLogicalCollectiveInt(ms, window, 2);
  if (window == PETSC_DEFAULT) window = PETSC_DECIDE;
  PetscCheck(window >= 1 || window == PETSC_DECIDE, PetscObjectComm((PetscObject)ms), PETSC_ERR_ARG_OUTOFRANGE,
             "The window is %" PetscInt_FMT " vectors, but must be at least 1", window);
  ms->window = window;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetWindow - Gets what `MultiShiftSetWindow()` set

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameter:
. window - the number of vectors, or `PETSC_DECIDE`

  Level: advanced

.seealso: `MultiShift`, `MultiShiftSetWindow()`
@*/
PetscErrorCode MultiShiftGetWindow(MultiShift ms, PetscInt *window)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscAssertPointer(window, 2);
  *window = ms->window;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftSetVerify - Sets whether a solve ends by computing every true residual and refining the shifts that miss

  Logically Collective

  Input Parameters:
+ ms     - the `MultiShift`
- verify - `PETSC_TRUE` by default

  Options Database Key:
. -ksp_shifts_verify BOOL - whether to verify

  Level: intermediate

  Note:
  Verifying costs one product a shift. Sums and projections are checked with random probes instead, and solved again if they miss.
  The probes take eight real or four complex vectors, and half as many for each further term. A nonsymmetric shell without an
  adjoint pays a second product for each one. Without verification, residual norms and reasons rest on estimates, which can drift.

.seealso: `MultiShift`, `MultiShiftGetVerify()`, `MultiShiftGetResidualsEstimated()`
@*/
PetscErrorCode MultiShiftSetVerify(MultiShift ms, PetscBool verify)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscValidLogicalCollectiveBool(ms, verify, 2);
  ms->verify = verify;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetVerify - Gets what `MultiShiftSetVerify()` set

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameter:
. verify - whether solves are verified

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftSetVerify()`
@*/
PetscErrorCode MultiShiftGetVerify(MultiShift ms, PetscBool *verify)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscAssertPointer(verify, 2);
  *verify = ms->verify;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftSetRescue - Sets whether the shifts that fail are handed to a stock solver, one by one

  Logically Collective

  Input Parameters:
+ ms     - the `MultiShift`
- rescue - `PETSC_FALSE` by default

  Options Database Key:
. -ksp_shifts_rescue BOOL - whether to

  Level: intermediate

  Note:
  That solver is the one of `KSPEACHM`, with the prefix -each_: a factorization that pivots where the matrices are assembled,
  and otherwise GMRES. `MultiShiftGetRescued()` tells which shifts it solved.

.seealso: `MultiShift`, `MultiShiftGetRescue()`
@*/
PetscErrorCode MultiShiftSetRescue(MultiShift ms, PetscBool rescue)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscValidLogicalCollectiveBool(ms, rescue, 2);
  ms->rescue = rescue;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetRescue - Gets what `MultiShiftSetRescue()` set

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameter:
. rescue - the setting

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftSetRescue()`
@*/
PetscErrorCode MultiShiftGetRescue(MultiShift ms, PetscBool *rescue)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscAssertPointer(rescue, 2);
  *rescue = ms->rescue;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftSetPatience - Sets after how many iterations without progress an iteration is given up

  Logically Collective

  Input Parameters:
+ ms       - the `MultiShift`
- patience - the number, or 0 for no limit, which is the default

  Options Database Key:
. -ksp_shifts_patience N - the number

  Level: advanced

  Notes:
  Progress is that any shift halves its residual norm. An iteration that took longer to reach its last progress gets that
  long instead. The shifts at work then end with `KSP_DIVERGED_BREAKDOWN`. This suits `MultiShiftSetRescue()`.

.seealso: `MultiShift`, `MultiShiftGetPatience()`
@*/
PetscErrorCode MultiShiftSetPatience(MultiShift ms, PetscInt patience)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscValidLogicalCollectiveInt(ms, patience, 2);
  PetscCheck(patience >= 0, PetscObjectComm((PetscObject)ms), PETSC_ERR_ARG_OUTOFRANGE, "The patience, %" PetscInt_FMT ", is negative", patience);
  ms->patience = patience;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetPatience - Gets what `MultiShiftSetPatience()` set

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameter:
. patience - the setting

  Level: advanced

.seealso: `MultiShift`, `MultiShiftSetPatience()`
@*/
PetscErrorCode MultiShiftGetPatience(MultiShift ms, PetscInt *patience)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscAssertPointer(patience, 2);
  *patience = ms->patience;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftSetPrecision - Sets whether a solve may use single-precision products

  Logically Collective

  Input Parameters:
+ ms        - the `MultiShift`
- precision - `MULTISHIFT_PRECISION_MIXED` by default

  Options Database Key:
. -ksp_shifts_precision double|mixed - the precision

  Level: intermediate

  Note:
  They are used where the `Mat` offers them, as the Dirac operators do, and solutions are kept and verified.
  That needs the default convergence test, no `PC` or mass matrix, and one of cgm, crm, bicgstabm, mrm, cgsm, tfqmrm and lejam.
  True residuals, in double precision, decide as always. -ksp_view says how many products were single.

.seealso: `MultiShift`, `MultiShiftGetPrecision()`
@*/
PetscErrorCode MultiShiftSetPrecision(MultiShift ms, MultiShiftPrecision precision)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(ms, precision, 2);
  PetscCheck((unsigned)precision <= MULTISHIFT_PRECISION_MIXED, PetscObjectComm((PetscObject)ms), PETSC_ERR_ARG_OUTOFRANGE, "Unknown MultiShiftPrecision %d",
             (int)precision);
  ms->precision = precision;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetPrecision - Gets what `MultiShiftSetPrecision()` set

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameter:
. precision - the setting

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftSetPrecision()`
@*/
PetscErrorCode MultiShiftGetPrecision(MultiShift ms, MultiShiftPrecision *precision)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscAssertPointer(precision, 2);
  *precision = ms->precision;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftSetEquilibrate - Sets whether the systems are solved, and their residuals measured, after a scaling that evens out mixed units

  Logically Collective

  Input Parameters:
+ ms          - the `MultiShift`
- equilibrate - `PETSC_FALSE` by default

  Options Database Key:
. -ksp_shifts_equilibrate BOOL - whether to

  Level: intermediate

  Notes:
  A diagonal D is chosen that makes all rows and columns of D T D alike in size, where T is the matrix at a typical shift.
  Tolerances and residual norms are then those of D (b - T x) and D b. Solutions, sums and projections keep their meaning.

  It needs `KSPRBM` or `KSPEACHM` and matrices with entries, and keeps a scaled copy of each. The preconditioner is set up for the copies.
  Null spaces and near-null spaces are scaled with them, unless they are given by a function. What was given to the `PC` itself, such as
  coordinates, a discrete gradient or the operator inside a shell, is not, and `KSPSetReusePreconditioner()` is refused.

.seealso: `MultiShift`, `MultiShiftGetEquilibrate()`, `MultiShiftGetColumnRhsNorm()`
@*/
PetscErrorCode MultiShiftSetEquilibrate(MultiShift ms, PetscBool equilibrate)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscValidLogicalCollectiveBool(ms, equilibrate, 2);
  ms->equilibrate = equilibrate;
  if (!equilibrate && !ms->current) PetscCall(EquilibrationReset(&ms->equilibration));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetEquilibrate - Gets what `MultiShiftSetEquilibrate()` set

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameter:
. equilibrate - the setting

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftSetEquilibrate()`
@*/
PetscErrorCode MultiShiftGetEquilibrate(MultiShift ms, PetscBool *equilibrate)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscAssertPointer(equilibrate, 2);
  *equilibrate = ms->equilibrate;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftSetStopIfIndefinite - Sets whether `KSPBICGSTABM` and its like give up on a Dirac operator past its critical mass

  Logically Collective

  Input Parameters:
+ ms   - the `MultiShift`
- stop - whether they do; by default they go on

  Level: advanced

  Note:
  They notice it early, and end with `KSP_DIVERGED_INDEFINITE_MAT`. The caller can then take `KSPBICGG5M`, which is several times
  faster there. This acts only on the `Mat` of a `Dirac` itself, in a PETSc with double precision, and with no PC, mass matrix or transpose.

.seealso: `MultiShift`, `MultiShiftGetStopIfIndefinite()`, `MultiShiftSetPatience()`
@*/
PetscErrorCode MultiShiftSetStopIfIndefinite(MultiShift ms, PetscBool stop)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscValidLogicalCollectiveBool(ms, stop, 2);
  ms->stopindefinite = stop;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetStopIfIndefinite - Gets what `MultiShiftSetStopIfIndefinite()` set

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameter:
. stop - the setting

  Level: advanced

.seealso: `MultiShift`, `MultiShiftSetStopIfIndefinite()`
@*/
PetscErrorCode MultiShiftGetStopIfIndefinite(MultiShift ms, PetscBool *stop)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscAssertPointer(stop, 2);
  *stop = ms->stopindefinite;
  PetscFunctionReturn(PETSC_SUCCESS);
}
