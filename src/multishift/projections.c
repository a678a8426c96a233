/* The projections of the solutions, also for new shifts. */
#include <multishift/multishiftimpl.h>

/* What a getter is asked for. The numbers go into any of the arrays that is not NULL. */
typedef struct {
  const PetscInt *column; /* NULL for the last */
  PetscInt        i;
  const Point    *sigma; /* a new shift in the place of shift i, or NULL */

  PetscScalar        *scalars;
  PetscReal          *re, *im, *errors, *rnorm;
  KSPConvergedReason *reason;
} Query;

/* Puts the numbers for a new shift at this place of the lists. */
static PetscErrorCode Evaluate(MultiShift ms, Query query, size_t first)
{
  const PetscBool judged = (PetscBool)(ms->errors && MultiShiftResolvesProjections(ms));
  ShiftResult     result;

  PetscFunctionBegin;
  PetscCheck(ms->response.evaluate, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "No recurrence was saved: the solve had a type, preconditioner or null space that holds for one shift only");
  PetscCheck(PointIsFinite(*query.sigma), PETSC_COMM_SELF, PETSC_ERR_FP, "The shift is not a finite number");
  PetscCall(ms->response.evaluate(ms->response.ctx, *query.sigma, ms->projections + first, query.errors || judged ? ms->errors + first : NULL, &result));
  for (size_t k = first; k < first + ms->nprojectors && judged; k++)
    if (result.reason > 0 && ms->errors[k] > MultiShiftAllowedError(ms, cabs(ms->projections[k]))) result.reason = KSP_DIVERGED_ITS;
  if (query.rnorm) *query.rnorm = (PetscReal)result.rnorm;
  if (query.reason) *query.reason = result.reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* required is the argument that must not be NULL. */
static PetscErrorCode Answer(MultiShift ms, const void *required, Query query)
{
  PetscFunctionBegin;
  PetscCall(MultiShiftCheckResult(ms, query.column ? *query.column : 0, query.i, required));
  PetscCheck(ms->nprojectors, PETSC_COMM_SELF, PETSC_ERR_ORDER, "Call MultiShiftSetProjectionVecs() before the solve");
  PetscCheck(!ms->current, PETSC_COMM_SELF, PETSC_ERR_ORDER, "Projections are ready when the solve has ended");
  PetscCheck(ms->errors || !query.errors, PETSC_COMM_SELF, PETSC_ERR_ORDER,
             "Errors were not estimated: that needs verification, and MultiShiftSetEstimateErrors() or -ksp_shifts_projection_errors before the solve");
  const PetscInt column = query.column ? *query.column : ms->ncolumns - 1;
  const size_t   first  = query.sigma ? MultiShiftFirstProjection(ms, ms->ncolumns, 0) : MultiShiftFirstProjection(ms, column, query.i);

  if (query.sigma) PetscCall(Evaluate(ms, query, first));
  for (PetscInt k = 0; k < ms->nprojectors; k++) {
    if (query.scalars) query.scalars[k] = (PetscScalar)ms->projections[first + k];
    if (query.re) query.re[k] = (PetscReal)creal(ms->projections[first + k]);
    if (query.im) query.im[k] = (PetscReal)cimag(ms->projections[first + k]);
    if (query.errors) query.errors[k] = (PetscReal)ms->errors[first + k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetProjection - Gets the numbers W[k]^H x for one shift

  Not Collective

  Input Parameters:
+ ms - the `MultiShift`
- i  - the index of the shift

  Output Parameter:
. values - one number for each projection vector

  Level: intermediate

  Note:
  With real scalars they are the real parts. After `KSPMatSolve()` they are those of the last column.

.seealso: `MultiShift`, `MultiShiftSetProjectionVecs()`, `MultiShiftEvaluateProjection()`
@*/
PetscErrorCode MultiShiftGetProjection(MultiShift ms, PetscInt i, PetscScalar values[])
{
  PetscFunctionBegin;
  PetscCall(Answer(ms, values, (Query){.i = i, .scalars = values}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetComplexProjection - Like `MultiShiftGetProjection()`, with real and imaginary parts

  Not Collective

  Input Parameters:
+ ms - the `MultiShift`
- i  - the index of the shift

  Output Parameters:
+ re - the real part of each, one for each projection vector; or `NULL`
- im - the imaginary parts, or `NULL`

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftGetProjection()`, `MultiShiftSetComplexShifts()`
@*/
PetscErrorCode MultiShiftGetComplexProjection(MultiShift ms, PetscInt i, PetscReal re[], PetscReal im[])
{
  PetscFunctionBegin;
  PetscCall(Answer(ms, ms, (Query){.i = i, .re = re, .im = im}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetColumnProjection - Like `MultiShiftGetComplexProjection()`, for one right-hand side of `KSPMatSolve()`

  Not Collective

  Input Parameters:
+ ms     - the `MultiShift`
. column - the index of the right-hand side
- i      - the index of the shift

  Output Parameters:
+ re - the real part of each, one for each projection vector; or `NULL`
- im - the imaginary parts, or `NULL`

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftGetComplexProjection()`, `MultiShiftGetColumnResult()`
@*/
PetscErrorCode MultiShiftGetColumnProjection(MultiShift ms, PetscInt column, PetscInt i, PetscReal re[], PetscReal im[])
{
  PetscFunctionBegin;
  PetscCall(Answer(ms, ms, (Query){.column = &column, .i = i, .re = re, .im = im}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftEvaluateProjection - Computes W[k]^H x for a new shift from the saved recurrence or basis, with no product

  Not Collective

  Input Parameters:
+ ms    - the `MultiShift`, after a solve with projection vectors
- sigma - the shift

  Output Parameters:
+ values - one number for each projection vector
. rnorm  - the estimated residual norm, or `NULL`
- reason - positive if that meets the tolerance, `KSP_DIVERGED_ITS` if the recurrence is too short for this shift; or `NULL`

  Level: intermediate

  Note:
  The tolerance is that of the solve; the loosest, if the shifts had several. The result gets the same check as those of the solve,
  and the reason is also `KSP_DIVERGED_ITS` if an estimated error exceeds what `MultiShiftSetProjectionTolerances()` allows.
  What is saved is the first solve, and none of the tighter ones for that tolerance: to evaluate small values, tighten -ksp_rtol itself.

.seealso: `MultiShift`, `MultiShiftSetProjectionVecs()`, `MultiShiftGetProjection()`
@*/
PetscErrorCode MultiShiftEvaluateProjection(MultiShift ms, PetscScalar sigma, PetscScalar values[], PetscReal *rnorm, KSPConvergedReason *reason)
{
  PetscFunctionBegin;
  PetscCall(Answer(ms, values, (Query){.sigma = &(Point){sigma}, .scalars = values, .rnorm = rnorm, .reason = reason}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftEvaluateComplexProjection - Like `MultiShiftEvaluateProjection()`, with real and imaginary parts

  Not Collective

  Input Parameters:
+ ms     - the `MultiShift`, after a solve with projection vectors
. sigmar - the real part of the shift
- sigmai - its imaginary part

  Output Parameters:
+ re     - the real part of each, one for each projection vector; or `NULL`
. im     - the imaginary parts, or `NULL`
. rnorm  - the estimated residual norm, or `NULL`
- reason - positive if that meets the tolerance, or `NULL`

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftEvaluateProjection()`
@*/
PetscErrorCode MultiShiftEvaluateComplexProjection(MultiShift ms, PetscReal sigmar, PetscReal sigmai, PetscReal re[], PetscReal im[], PetscReal *rnorm,
                                                   KSPConvergedReason *reason)
{
  PetscFunctionBegin;
  PetscCall(Answer(ms, ms, (Query){.sigma = &(Point){sigmar + (Point)I * sigmai}, .re = re, .im = im, .rnorm = rnorm, .reason = reason}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftSetEstimateErrors - Sets whether a solve bounds the error of each projection

  Logically Collective

  Input Parameters:
+ ms       - the `MultiShift`
- estimate - `PETSC_FALSE` by default; a tolerance on the projections implies it

  Options Database Key:
. -ksp_shifts_projection_errors BOOL - whether to

  Level: intermediate

  Note:
  It needs verification, and takes rough solves for four real or two complex random right-hand sides, however many projections there are.

.seealso: `MultiShift`, `MultiShiftGetEstimateErrors()`, `MultiShiftGetProjectionErrors()`, `MultiShiftSetProjectionTolerances()`
@*/
PetscErrorCode MultiShiftSetEstimateErrors(MultiShift ms, PetscBool estimate)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscValidLogicalCollectiveBool(ms, estimate, 2);
  ms->bounderrors = estimate;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetEstimateErrors - Tells whether a solve bounds the error of each projection

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameter:
. estimate - true if that or a tolerance on them is asked for, and verification is on

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftSetEstimateErrors()`
@*/
PetscErrorCode MultiShiftGetEstimateErrors(MultiShift ms, PetscBool *estimate)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscAssertPointer(estimate, 2);
  *estimate = (PetscBool)(ms->verify && (ms->bounderrors || MultiShiftResolvesProjections(ms)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetProjectionErrors - Gets a bound on the error of each number W[k]^H x for one shift

  Not Collective

  Input Parameters:
+ ms - the `MultiShift`
- i  - the index of the shift

  Output Parameter:
. errors - the absolute error of each, one for each projection vector

  Level: intermediate

  Notes:
  The error is at most |z| |r|, where z solves the adjoint system for W[k]. This is ten times that, with |z| measured by random solves,
  so that chance makes it too small about twice in 10,000 times at worst. Where those solves fail, as with a singular matrix whose null
  space is not attached, it is infinite, and meets no tolerance.

  It needs `MultiShiftSetEstimateErrors()`. After `KSPMatSolve()` it is that of the last column.

.seealso: `MultiShift`, `MultiShiftGetProjection()`, `MultiShiftSetProjectionTolerances()`
@*/
PetscErrorCode MultiShiftGetProjectionErrors(MultiShift ms, PetscInt i, PetscReal errors[])
{
  PetscFunctionBegin;
  PetscCall(Answer(ms, errors, (Query){.i = i, .errors = errors}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetColumnProjectionErrors - Like `MultiShiftGetProjectionErrors()`, for one right-hand side of `KSPMatSolve()`

  Not Collective

  Input Parameters:
+ ms     - the `MultiShift`
. column - the index of the right-hand side
- i      - the index of the shift

  Output Parameter:
. errors - the absolute error of each, one for each projection vector

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftGetProjectionErrors()`, `MultiShiftGetColumnProjection()`
@*/
PetscErrorCode MultiShiftGetColumnProjectionErrors(MultiShift ms, PetscInt column, PetscInt i, PetscReal errors[])
{
  PetscFunctionBegin;
  PetscCall(Answer(ms, errors, (Query){.column = &column, .i = i, .errors = errors}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftEvaluateProjectionErrors - Like `MultiShiftGetProjectionErrors()`, for the numbers that are evaluated at a new shift

  Not Collective

  Input Parameters:
+ ms     - the `MultiShift`
. sigmar - the real part of the shift
- sigmai - its imaginary part

  Output Parameter:
. errors - the absolute error of each, one for each projection vector

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftGetProjectionErrors()`, `MultiShiftEvaluateComplexProjection()`
@*/
PetscErrorCode MultiShiftEvaluateProjectionErrors(MultiShift ms, PetscReal sigmar, PetscReal sigmai, PetscReal errors[])
{
  PetscFunctionBegin;
  PetscCall(Answer(ms, errors, (Query){.sigma = &(Point){sigmar + (Point)I * sigmai}, .errors = errors}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftSetProjectionTolerances - Asks that the error of each projection y be at most max(rtol |y|, atol)

  Logically Collective

  Input Parameters:
+ ms   - the `MultiShift`
. rtol - the relative tolerance, 0 by default
- atol - the absolute one, 0 by default; with both 0 the residuals alone decide

  Options Database Keys:
+ -ksp_shifts_projection_rtol RTOL - the relative tolerance
- -ksp_shifts_projection_atol ATOL - the absolute one

  Level: intermediate

  Notes:
  The tolerance on the residual still holds. The shifts whose bound from `MultiShiftGetProjectionErrors()` is too large are solved
  again more tightly. One whose bound rounding keeps too large ends with `KSP_DIVERGED_BREAKDOWN`.

  A projection that is zero, as by symmetry, meets no relative tolerance and needs atol.

.seealso: `MultiShift`, `MultiShiftGetProjectionTolerances()`, `MultiShiftGetProjectionErrors()`
@*/
PetscErrorCode MultiShiftSetProjectionTolerances(MultiShift ms, PetscReal rtol, PetscReal atol)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscValidLogicalCollectiveReal(ms, rtol, 2);
  PetscValidLogicalCollectiveReal(ms, atol, 3);
  PetscCheck(rtol >= 0 && rtol < 1 && atol >= 0 && isfinite(atol), PetscObjectComm((PetscObject)ms), PETSC_ERR_ARG_OUTOFRANGE,
             "The projections' tolerances are %g and %g, but both must be finite and at least 0, and the relative one less than 1", (double)rtol, (double)atol);
  ms->projectionrtol = rtol;
  ms->projectionatol = atol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetProjectionTolerances - Gets what `MultiShiftSetProjectionTolerances()` set

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameters:
+ rtol - the relative tolerance, or `NULL`
- atol - the absolute one, or `NULL`

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftSetProjectionTolerances()`
@*/
PetscErrorCode MultiShiftGetProjectionTolerances(MultiShift ms, PetscReal *rtol, PetscReal *atol)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  if (rtol) *rtol = ms->projectionrtol;
  if (atol) *atol = ms->projectionatol;
  PetscFunctionReturn(PETSC_SUCCESS);
}
