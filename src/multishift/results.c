/* How each shift fared. After KSPMatSolve(), that is its worst column. */
#include <multishift/multishiftimpl.h>

static int Weakness(KSPConvergedReason reason)
{
  if (reason == KSP_CONVERGED_ATOL) return 0;
  if (reason == KSP_CONVERGED_ITS) return 2;
  return reason > 0 ? 1 : 3;
}

ShiftResult WorstResult(PetscInt n, PetscInt stride, const ShiftResult results[])
{
  ShiftResult worst = results[0];

  for (PetscInt k = 1; k < n; k++) {
    const ShiftResult *result = &results[(size_t)k * stride];

    if (result->rnorm > worst.rnorm || isnan(result->rnorm)) worst.rnorm = result->rnorm;
    if (Weakness(result->reason) > Weakness(worst.reason)) worst.reason = result->reason;
    worst.its       = PetscMax(worst.its, result->its);
    worst.estimated = (PetscBool)(worst.estimated || result->estimated);
    worst.rescued   = (PetscBool)(worst.rescued || result->rescued);
    worst.rounded   = (PetscBool)(worst.rounded || result->rounded);
  }
  return worst;
}

PetscErrorCode MultiShiftCheckResult(MultiShift ms, PetscInt column, PetscInt i, const void *output)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscCheck(output, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The output argument is NULL");
  PetscCheck(ms->results, PETSC_COMM_SELF, PETSC_ERR_ORDER,
             "There are no results for these shifts: call KSPSolve() first, with a multi-shift type such as -ksp_type cgm or bicgstabm");
  PetscCheck(i >= 0 && i < ms->n, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "There is no shift %" PetscInt_FMT ": they run from 0 to %" PetscInt_FMT, i,
             ms->n - 1);
  PetscCheck(column >= 0 && column < ms->ncolumns, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "There is no column %" PetscInt_FMT ": they run from 0 to %" PetscInt_FMT, column, ms->ncolumns - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetResidualNorm - Gets the 2-norm of the residual, such as b - (A + sigma M) x, for one shift

  Not Collective

  Input Parameters:
+ ms - the `MultiShift`
- i  - the index of the shift

  Output Parameter:
. rnorm - the norm, not divided by that of b

  Level: beginner

  Note:
  It is recomputed from the solution, unless `MultiShiftGetResidualsEstimated()` says otherwise.

.seealso: `MultiShift`, `MultiShiftSetVerify()`
@*/
PetscErrorCode MultiShiftGetResidualNorm(MultiShift ms, PetscInt i, PetscReal *rnorm)
{
  PetscFunctionBegin;
  PetscCall(MultiShiftCheckResult(ms, 0, i, rnorm));
  *rnorm = (PetscReal)MultiShiftWorst(ms, i).rnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetResidualsEstimated - Tells whether the residual norms come from the recurrence instead of the solutions

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameter:
. estimated - true during a solve, without verification, after NaN from the operator, below the noise of a
              finite-difference `Mat`, and where solutions are not kept

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftGetResidualNorm()`, `MultiShiftSetVerify()`
@*/
PetscErrorCode MultiShiftGetResidualsEstimated(MultiShift ms, PetscBool *estimated)
{
  PetscFunctionBegin;
  PetscCall(MultiShiftCheckResult(ms, 0, 0, estimated));
  *estimated = (PetscBool)(ms->current || WorstResult(ms->n * ms->ncolumns, 1, ms->results).estimated);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetIterationNumber - Gets the number of iterations that worked on one shift, its refinement included

  Not Collective

  Input Parameters:
+ ms - the `MultiShift`
- i  - the index of the shift

  Output Parameter:
. its - the number

  Level: beginner

.seealso: `MultiShift`, `MultiShiftGetProductCounts()`, `KSPGetIterationNumber()`
@*/
PetscErrorCode MultiShiftGetIterationNumber(MultiShift ms, PetscInt i, PetscInt *its)
{
  PetscFunctionBegin;
  PetscCall(MultiShiftCheckResult(ms, 0, i, its));
  *its = MultiShiftWorst(ms, i).its;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetConvergedReason - Gets why the work on one shift ended

  Not Collective

  Input Parameters:
+ ms - the `MultiShift`
- i  - the index of the shift

  Output Parameter:
. reason - positive if the shift converged

  Level: beginner

  Note:
  `KSPGetConvergedReason()` is positive only if this is for every shift.

.seealso: `MultiShift`, `KSPConvergedReason`
@*/
PetscErrorCode MultiShiftGetConvergedReason(MultiShift ms, PetscInt i, KSPConvergedReason *reason)
{
  PetscFunctionBegin;
  PetscCall(MultiShiftCheckResult(ms, 0, i, reason));
  *reason = MultiShiftWorst(ms, i).reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetProductCounts - Gets how many products with A or its adjoint the last solve took

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameters:
+ iteration - those of the iterations, refinement included; or `NULL`
- other     - those for true residuals, spectral estimates (except SLEPc's), the errors of projections and recovering solutions from `PCSHIFTPOLY`; or `NULL`

  Level: intermediate

  Note:
  With `PCSHIFTINVERT` the first number counts the solves with A + tau M.

.seealso: `MultiShift`, `MultiShiftGetIterationNumber()`
@*/
PetscErrorCode MultiShiftGetProductCounts(MultiShift ms, PetscInt *iteration, PetscInt *other)
{
  PetscFunctionBegin;
  PetscCall(MultiShiftCheckResult(ms, 0, 0, ms));
  if (iteration) *iteration = ms->products;
  if (other) *other = ms->otherproducts;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetRescued - Tells whether a shift was solved by the stock solver of `MultiShiftSetRescue()`

  Not Collective

  Input Parameters:
+ ms - the `MultiShift`
- i  - the index of the shift

  Output Parameter:
. rescued - whether it was, in any column

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftSetRescue()`
@*/
PetscErrorCode MultiShiftGetRescued(MultiShift ms, PetscInt i, PetscBool *rescued)
{
  PetscFunctionBegin;
  PetscCall(MultiShiftCheckResult(ms, 0, i, rescued));
  *rescued = MultiShiftWorst(ms, i).rescued;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetColumnResult - Gets how one shift fared for one right-hand side of `KSPMatSolve()`

  Not Collective

  Input Parameters:
+ ms     - the `MultiShift`
. column - the index of the right-hand side
- i      - the index of the shift

  Output Parameters:
+ its    - the iterations, or `NULL`
. rnorm  - the residual norm, or `NULL`
- reason - positive if it converged, or `NULL`

  Level: intermediate

  Note:
  The getters without a column give the worst of all columns.

.seealso: `MultiShift`, `MultiShiftGetMatSolution()`, `MultiShiftGetConvergedReason()`
@*/
PetscErrorCode MultiShiftGetColumnResult(MultiShift ms, PetscInt column, PetscInt i, PetscInt *its, PetscReal *rnorm, KSPConvergedReason *reason)
{
  PetscFunctionBegin;
  PetscCall(MultiShiftCheckResult(ms, column, i, ms));
  if (its) *its = MultiShiftResults(ms, column)[i].its;
  if (rnorm) *rnorm = (PetscReal)MultiShiftResults(ms, column)[i].rnorm;
  if (reason) *reason = MultiShiftResults(ms, column)[i].reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetColumnRhsNorm - Gets the norm of the right-hand side at one shift, to which its tolerance is relative

  Not Collective

  Input Parameters:
+ ms     - the `MultiShift`
. column - the index of the right-hand side; 0 after `KSPSolve()`
- i      - the index of the shift

  Output Parameter:
. bnorm - the norm, with the loads added and after any equilibration

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftGetColumnResult()`, `MultiShiftSetLoads()`, `MultiShiftSetEquilibrate()`
@*/
PetscErrorCode MultiShiftGetColumnRhsNorm(MultiShift ms, PetscInt column, PetscInt i, PetscReal *bnorm)
{
  PetscFunctionBegin;
  PetscCall(MultiShiftCheckResult(ms, column, i, bnorm));
  *bnorm = (PetscReal)MultiShiftResults(ms, column)[i].bnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MultiShiftGetAdvice - Gets a sentence on why the last solve failed, and the way out

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameter:
. advice - the text, valid until the next solve; empty if no shift failed, or if the cause is not known

  Level: beginner

  Note:
  -ksp_shifts_view and -ksp_view print it.

.seealso: `MultiShift`, `MultiShiftGetConvergedReason()`, `MultiShiftView()`
@*/
PetscErrorCode MultiShiftGetAdvice(MultiShift ms, const char *advice[])
{
  PetscFunctionBegin;
  PetscCall(MultiShiftCheckResult(ms, 0, 0, advice));
  *advice = WorstResult(ms->n * ms->ncolumns, 1, ms->results).reason < 0 ? ms->advice : "";
  PetscFunctionReturn(PETSC_SUCCESS);
}
