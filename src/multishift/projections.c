/* The projections of the solutions, also for new shifts. */
#include <multishift/multishiftimpl.h>

static PetscErrorCode CheckProjection(MultiShift ms, PetscInt i, const void *output)
{
  PetscFunctionBegin;
  PetscCall(MultiShiftCheckResult(ms, i, output));
  PetscCheck(ms->nprojectors, PETSC_COMM_SELF, PETSC_ERR_ORDER, "Call MultiShiftSetProjectionVecs() before the solve");
  PetscCheck(!ms->current, PETSC_COMM_SELF, PETSC_ERR_ORDER, "Projections are ready when the solve has ended");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the numbers go: into any of these that is not NULL. */
typedef struct {
  PetscScalar *scalars;
  PetscReal   *re, *im, *errors;
} Numbers;

static void Deliver(PetscInt n, const Point values[], const double errors[], Numbers numbers)
{
  for (PetscInt k = 0; k < n; k++) {
    if (numbers.scalars) numbers.scalars[k] = (PetscScalar)values[k];
    if (numbers.re) numbers.re[k] = (PetscReal)creal(values[k]);
    if (numbers.im) numbers.im[k] = (PetscReal)cimag(values[k]);
    if (numbers.errors) numbers.errors[k] = (PetscReal)errors[k];
  }
}

static PetscErrorCode CheckErrors(MultiShift ms, PetscInt i, const PetscReal errors[])
{
  PetscFunctionBegin;
  PetscCall(CheckProjection(ms, i, errors));
  PetscCheck(ms->errors, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "Errors are not estimated with -ksp_shifts_verify 0");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fetch(MultiShift ms, PetscInt column, PetscInt i, Numbers numbers)
{
  const size_t first = MultiShiftFirstProjection(ms, column, i);

  PetscFunctionBegin;
  PetscCall(MultiShiftCheckColumn(ms, column));
  Deliver(ms->nprojectors, ms->projections + first, numbers.errors ? ms->errors + first : NULL, numbers);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Evaluate(MultiShift ms, Point sigma, Numbers numbers, PetscReal *rnorm, KSPConvergedReason *reason)
{
  Point         *values;
  double        *errors;
  ShiftResult    result;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCheck(ms->response.evaluate, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "No recurrence was saved: the solve had a type, preconditioner or null space that holds for one shift only");
  PetscCheck(PointIsFinite(sigma), PETSC_COMM_SELF, PETSC_ERR_FP, "The shift is not a finite number");
  PetscCall(PetscCalloc2(ms->nprojectors, &values, ms->nprojectors, &errors));
  ierr = ms->response.evaluate(ms->response.ctx, sigma, values, ms->errors && (numbers.errors || MultiShiftResolvesProjections(ms)) ? errors : NULL, &result);
  for (PetscInt k = 0; k < ms->nprojectors && !ierr && MultiShiftResolvesProjections(ms); k++)
    if (result.reason > 0 && errors[k] > MultiShiftAllowedError(ms, cabs(values[k]))) result.reason = KSP_DIVERGED_ITS;
  if (!ierr) Deliver(ms->nprojectors, values, errors, numbers);
  PetscCall(PetscFree2(values, errors));
  PetscCall(ierr);
  if (rnorm) *rnorm = (PetscReal)result.rnorm;
  if (reason) *reason = result.reason;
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
  PetscCall(CheckProjection(ms, i, values));
  PetscCall(Fetch(ms, ms->ncolumns - 1, i, (Numbers){.scalars = values}));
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
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscCall(MultiShiftGetColumnProjection(ms, ms->ncolumns - 1, i, re, im));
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
  PetscCall(CheckProjection(ms, i, ms));
  PetscCall(Fetch(ms, column, i, (Numbers){.re = re, .im = im}));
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

.seealso: `MultiShift`, `MultiShiftSetProjectionVecs()`, `MultiShiftGetProjection()`
@*/
PetscErrorCode MultiShiftEvaluateProjection(MultiShift ms, PetscScalar sigma, PetscScalar values[], PetscReal *rnorm, KSPConvergedReason *reason)
{
  PetscFunctionBegin;
  PetscCall(CheckProjection(ms, 0, values));
  PetscCall(Evaluate(ms, sigma, (Numbers){.scalars = values}, rnorm, reason));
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
  PetscCall(CheckProjection(ms, 0, ms));
  PetscCall(Evaluate(ms, sigmar + (Point)I * sigmai, (Numbers){.re = re, .im = im}, rnorm, reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetProjectionErrors - Gets an estimate of the error of each number W[k]^H x for one shift

  Not Collective

  Input Parameters:
+ ms - the `MultiShift`
- i  - the index of the shift

  Output Parameter:
. errors - the absolute error of each, one for each projection vector

  Level: intermediate

  Notes:
  A small residual r says little of a small projection: one that is below its error may have no correct digit.

  The estimate is a few times |W[k]| |r| times the norm of the inverse, as far as that shows in x and in the solutions of the shifts
  before and after it in the list. It costs no product, and is mostly too large. It is too small near a resonance that b hardly
  excites, and may be for a single shift. `MultiShiftSetProjectionTolerances()` measures that too.

  It needs verification. After `KSPMatSolve()` it is that of the last column.

.seealso: `MultiShift`, `MultiShiftGetProjection()`, `MultiShiftSetProjectionTolerances()`
@*/
PetscErrorCode MultiShiftGetProjectionErrors(MultiShift ms, PetscInt i, PetscReal errors[])
{
  PetscFunctionBegin;
  PetscCall(CheckErrors(ms, i, errors));
  PetscCall(Fetch(ms, ms->ncolumns - 1, i, (Numbers){.errors = errors}));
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
  PetscCall(CheckErrors(ms, i, errors));
  PetscCall(Fetch(ms, column, i, (Numbers){.errors = errors}));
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
  PetscCall(CheckErrors(ms, 0, errors));
  PetscCall(Evaluate(ms, sigmar + (Point)I * sigmai, (Numbers){.errors = errors}, NULL, NULL));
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
  The tolerance on the residual still holds. Rough solves for four real or two complex random right-hand sides then bound each error,
  and the shifts that miss are solved again more tightly. One whose bound rounding keeps too large ends with `KSP_DIVERGED_BREAKDOWN`.

  A projection that is zero, as by symmetry, meets no relative tolerance and needs atol.

  A shift whose matrix is singular has no such bound, nor has a new shift that is evaluated afterwards. They are judged by
  the estimate of `MultiShiftGetProjectionErrors()`.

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
