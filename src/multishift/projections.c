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
  PetscReal   *re, *im;
} Numbers;

static void Deliver(PetscInt n, const Point values[], Numbers numbers)
{
  for (PetscInt k = 0; k < n; k++) {
    if (numbers.scalars) numbers.scalars[k] = (PetscScalar)values[k];
    if (numbers.re) numbers.re[k] = (PetscReal)creal(values[k]);
    if (numbers.im) numbers.im[k] = (PetscReal)cimag(values[k]);
  }
}

static PetscErrorCode Evaluate(MultiShift ms, Point sigma, Numbers numbers, PetscReal *rnorm, KSPConvergedReason *reason)
{
  Point             *values;
  double             norm;
  KSPConvergedReason why;

  PetscFunctionBegin;
  PetscCheck(ms->evaluator.evaluate, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "No recurrence was saved: the solve had a type, preconditioner or null space that holds for one shift only");
  PetscCheck(PointIsFinite(sigma), PETSC_COMM_SELF, PETSC_ERR_FP, "The shift is not a finite number");
  PetscCall(PetscMalloc1(ms->nprojectors, &values));
  PetscCall(ms->evaluator.evaluate(ms->evaluator.ctx, sigma, 0, values, &norm, &why));
  Deliver(ms->nprojectors, values, numbers);
  PetscCall(PetscFree(values));
  if (rnorm) *rnorm = (PetscReal)norm;
  if (reason) *reason = why;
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
  Deliver(ms->nprojectors, MultiShiftProjections(ms, ms->ncolumns - 1, i), (Numbers){.scalars = values});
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
  PetscCall(MultiShiftCheckColumn(ms, column));
  Deliver(ms->nprojectors, MultiShiftProjections(ms, column, i), (Numbers){.re = re, .im = im});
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
  The tolerance is that of the solve; the loosest, if the shifts had several. The result gets the same check as those of the solve.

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
