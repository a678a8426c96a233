/* The shifts, their tolerances, and what to keep of their solutions. */
#include <multishift/multishiftimpl.h>

/* A list of numbers, in one of the forms in which callers have it. */
typedef struct {
  const Point       *points;
  const PetscScalar *scalars;
  const PetscReal   *re, *im;
} Numbers;

/* source may be *target itself. */
static PetscErrorCode ReplaceArray(size_t size, const void *source, void **target)
{
  void *old = *target;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(size, (char **)target));
  PetscCall(PetscMemcpy(*target, source, size));
  PetscCall(PetscFree(old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftCheckList(MultiShift ms, const char what[], PetscInt least, PetscInt n, const void *list)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscValidLogicalCollectiveInt(ms, n, 2);
  PetscCheck(!ms->current, PetscObjectComm((PetscObject)ms), PETSC_ERR_ARG_WRONGSTATE, "The %s cannot change during a solve", what);
  PetscCheck(n >= least, PetscObjectComm((PetscObject)ms), PETSC_ERR_ARG_OUTOFRANGE,
             "The number of %s is %" PetscInt_FMT ", but must be at least %" PetscInt_FMT, what, n, least);
  PetscCheck(list || !n, PetscObjectComm((PetscObject)ms), PETSC_ERR_ARG_NULL, "The array of %s is NULL", what);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounded to the precision of PetscReal. */
static Point GetNumber(Numbers list, PetscInt i)
{
  if (list.points) return (PetscReal)creal(list.points[i]) + (Point)I * (PetscReal)cimag(list.points[i]);
  if (list.scalars) return list.scalars[i];
  return list.re[i] + (Point)I * (list.im ? list.im[i] : 0);
}

/* Keeps a list in all three forms. It may be one of the old ones. */
static PetscErrorCode StoreList(MultiShift ms, const char what[], PetscInt n, Numbers list, Point *points[], PetscScalar *scalars[], PetscReal *parts[])
{
  void *old[] = {*points, *scalars, *parts};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++)
    PetscCheck(PointIsFinite(GetNumber(list, i)), PetscObjectComm((PetscObject)ms), PETSC_ERR_FP, "%s %" PetscInt_FMT " is not a finite number", what, i);
  PetscCall(PetscMalloc3(n, points, n, scalars, 2 * n, parts));
  for (PetscInt i = 0; i < n; i++) {
    (*points)[i]    = GetNumber(list, i);
    (*scalars)[i]   = (PetscScalar)(*points)[i];
    (*parts)[i]     = (PetscReal)creal((*points)[i]);
    (*parts)[n + i] = (PetscReal)cimag((*points)[i]);
  }
  PetscCall(PetscFree3(old[0], old[1], old[2]));
  PetscCall(MultiShiftClearResults(ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetShifts(MultiShift ms, PetscInt n, const void *array, Numbers list)
{
  PetscFunctionBegin;
  PetscCall(MultiShiftCheckList(ms, "shifts", 1, n, array));
  PetscCall(StoreList(ms, "Shift", n, list, &ms->shifts, &ms->sigma, &ms->parts));
  ms->n = n;
  PetscCall(PetscObjectStateIncrease((PetscObject)ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftSetPoints(MultiShift ms, PetscInt n, const Point shifts[])
{
  return SetShifts(ms, n, shifts, (Numbers){.points = shifts});
}

/*@
  MultiShiftSetShifts - Sets the shifts sigma of the systems (A + sigma) x = b

  Logically Collective

  Input Parameters:
+ ms    - the `MultiShift`
. n     - their number
- sigma - the shifts, in any order, repeated or not

  Options Database Key:
. -ksp_shifts LIST - such as 0,0.1,1+2i

  Level: beginner

  Note:
  `KSPSolve()` returns the solution for sigma[0]. New shifts discard the results of the last solve.

.seealso: `MultiShift`, `MultiShiftGetShifts()`, `MultiShiftLoadShifts()`, `MultiShiftGetSolution()`
@*/
PetscErrorCode MultiShiftSetShifts(MultiShift ms, PetscInt n, const PetscScalar sigma[])
{
  PetscFunctionBegin;
  PetscCall(SetShifts(ms, n, sigma, (Numbers){.scalars = sigma}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftSetComplexShifts - Sets shifts by their real and imaginary parts, also where PETSc has real scalars

  Logically Collective

  Input Parameters:
+ ms - the `MultiShift`
. n  - their number
. re - the real parts
- im - the imaginary parts, or `NULL` for zeros

  Options Database Key:
. -ksp_shifts LIST - such as 0,0.1,1+2i

  Level: beginner

  Note:
  With real scalars the vectors and products stay real, and `KSPSolve()` returns the real part of the first solution.
  `KSPBICGSTABM`, `KSPCRM`, `KSPMRM` and `PCSHIFTPOLY` take no complex shift there, an ordinary `PC` needs `KSPRBM` or `KSPEACHM`
  even for one, and -ksp_monitor_true_residual needs a real first shift.

.seealso: `MultiShift`, `MultiShiftGetComplexSolution()`, `MultiShiftGetComplexShifts()`, `MultiShiftSetShifts()`
@*/
PetscErrorCode MultiShiftSetComplexShifts(MultiShift ms, PetscInt n, const PetscReal re[], const PetscReal im[])
{
  PetscFunctionBegin;
  PetscCall(SetShifts(ms, n, re, (Numbers){.re = re, .im = im}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MultiShiftGetComplexShifts - Gets the real and imaginary parts of the shifts

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameters:
+ n  - their number, or `NULL`
. re - the real parts, valid until the shifts change, or `NULL`
- im - the imaginary parts, likewise

  Level: beginner

.seealso: `MultiShift`, `MultiShiftSetComplexShifts()`, `MultiShiftGetShifts()`
@*/
PetscErrorCode MultiShiftGetComplexShifts(MultiShift ms, PetscInt *n, const PetscReal *re[], const PetscReal *im[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  if (n) *n = ms->n;
  if (re) *re = ms->parts;
  if (im) *im = ms->parts + ms->n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MultiShiftGetShifts - Gets the shifts

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameters:
+ n     - their number, or `NULL`
- sigma - the shifts, valid until they change, or `NULL`; with real scalars, their real parts

  Level: beginner

.seealso: `MultiShift`, `MultiShiftSetShifts()`
@*/
PetscErrorCode MultiShiftGetShifts(MultiShift ms, PetscInt *n, const PetscScalar *sigma[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  if (n) *n = ms->n;
  if (sigma) *sigma = ms->sigma;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftSetTolerances - Sets a relative tolerance for each shift

  Logically Collective

  Input Parameters:
+ ms   - the `MultiShift`
. n    - the number of shifts; or 1, for one tolerance for all; or 0, to go back to that of `KSPSetTolerances()`
- rtol - the tolerances

  Options Database Key:
. -ksp_shifts_rtol LIST - the tolerances

  Level: beginner

  Note:
  A tolerance of 0 means as far as it goes: the shift ends with `KSP_CONVERGED_HAPPY_BREAKDOWN` once rounding stops it.

.seealso: `MultiShift`, `MultiShiftGetTolerances()`, `KSPSetTolerances()`
@*/
PetscErrorCode MultiShiftSetTolerances(MultiShift ms, PetscInt n, const PetscReal rtol[])
{
  PetscFunctionBegin;
  PetscCall(MultiShiftCheckList(ms, "tolerances", 0, n, rtol));
  for (PetscInt i = 0; i < n; i++)
    PetscCheck(rtol[i] >= 0 && rtol[i] < 1, PetscObjectComm((PetscObject)ms), PETSC_ERR_ARG_OUTOFRANGE,
               "Tolerance %" PetscInt_FMT " is %g, but must be at least 0 and less than 1", i, (double)rtol[i]);
  PetscCall(ReplaceArray((size_t)n * sizeof(*rtol), rtol, (void **)&ms->rtol));
  ms->nrtol = n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MultiShiftGetTolerances - Gets what `MultiShiftSetTolerances()` set

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameters:
+ n    - their number, 0 if that of the `KSP` holds; or `NULL`
- rtol - the tolerances, valid until they change, or `NULL`

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftSetTolerances()`
@*/
PetscErrorCode MultiShiftGetTolerances(MultiShift ms, PetscInt *n, const PetscReal *rtol[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  if (n) *n = ms->nrtol;
  if (rtol) *rtol = ms->rtol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetSum(MultiShift ms, PetscScalar c0, PetscInt n, const void *array, Numbers list)
{
  PetscFunctionBegin;
  PetscCall(MultiShiftCheckList(ms, "residues", 0, n, array));
  PetscCheck(!n || WideIsFinite(c0), PetscObjectComm((PetscObject)ms), PETSC_ERR_FP, "The constant is not a finite number");
  PetscCall(StoreList(ms, "Residue", n, list, &ms->residues, &ms->residuescalars, &ms->residueparts));
  ms->nresidues = n;
  ms->constant  = c0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftSetResidues - Makes `KSPSolve()` return the sum c0 b + sum_j c[j] x_j, and keep no solution

  Logically Collective

  Input Parameters:
+ ms - the `MultiShift`
. c0 - the constant term
. n  - the number of shifts, or 0 to keep the solutions again
- c  - the residues, in the order of the shifts

  Level: intermediate

  Notes:
  This saves one vector a shift. Residual norms are estimates that random probes have checked, and an initial guess is ignored.

  A term whose residue is under a thousandth of the largest may converge with a residual above the tolerance, if its part in the
  error of the sum is negligible. That is not so where each shift has a tolerance of its own. Until such a term shows its size, that
  is judged by the distance of -sigma to the positive real axis; so one that fails on that axis, or in a family, fails the sum.
  That takes the eigenvalues to be on this axis, unchecked for a sigma with a positive real part. If they may be near -sigma, give
  each shift a tolerance.

  Sums and projections keep the part of x in a null space of A that is given by a function.

.seealso: `MultiShift`, `MultiShiftSetProjectionVecs()`, `MultiShiftGetResidualsEstimated()`
@*/
PetscErrorCode MultiShiftSetResidues(MultiShift ms, PetscScalar c0, PetscInt n, const PetscScalar c[])
{
  PetscFunctionBegin;
  PetscCall(SetSum(ms, c0, n, c, (Numbers){.scalars = c}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftSetComplexResidues - Like `MultiShiftSetResidues()`, with complex residues also where PETSc has real scalars

  Logically Collective

  Input Parameters:
+ ms - the `MultiShift`
. c0 - the constant term
. n  - the number of shifts, or 0 to keep the solutions again
. re - the real parts of the residues
- im - their imaginary parts, or `NULL` for zeros

  Level: intermediate

  Note:
  With real scalars `KSPSolve()` returns the real part of the sum. So of a conjugate pair of terms, give one with twice its residue.

.seealso: `MultiShift`, `MultiShiftSetResidues()`, `MultiShiftGetComplexSum()`
@*/
PetscErrorCode MultiShiftSetComplexResidues(MultiShift ms, PetscScalar c0, PetscInt n, const PetscReal re[], const PetscReal im[])
{
  PetscFunctionBegin;
  PetscCall(SetSum(ms, c0, n, re, (Numbers){.re = re, .im = im}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MultiShiftGetResidues - Gets what `MultiShiftSetResidues()` set

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameters:
+ c0 - the constant term, or `NULL`
. n  - the number of residues, 0 if there is no sum; or `NULL`
- c  - the residues, valid until they change, or `NULL`; with real scalars, their real parts

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftSetResidues()`, `MultiShiftGetComplexResidues()`
@*/
PetscErrorCode MultiShiftGetResidues(MultiShift ms, PetscScalar *c0, PetscInt *n, const PetscScalar *c[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  if (c0) *c0 = ms->constant;
  if (n) *n = ms->nresidues;
  if (c) *c = ms->nresidues ? ms->residuescalars : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MultiShiftGetComplexResidues - Like `MultiShiftGetResidues()`, with real and imaginary parts

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameters:
+ c0 - the constant term, or `NULL`
. n  - the number of residues, 0 if there is no sum; or `NULL`
. re - their real parts, valid until they change, or `NULL`
- im - their imaginary parts, likewise

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftSetComplexResidues()`
@*/
PetscErrorCode MultiShiftGetComplexResidues(MultiShift ms, PetscScalar *c0, PetscInt *n, const PetscReal *re[], const PetscReal *im[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  if (c0) *c0 = ms->constant;
  if (n) *n = ms->nresidues;
  if (re) *re = ms->nresidues ? ms->residueparts : NULL;
  if (im) *im = ms->nresidues ? ms->residueparts + ms->nresidues : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftSetProjectionVecs - Makes `KSPSolve()` compute the numbers W[k]^H x_j, and no long vector for any shift

  Logically Collective

  Input Parameters:
+ ms - the `MultiShift`
. n  - the number of vectors, or 0 to keep the solutions again
- W  - the vectors, of which references are taken

  Level: intermediate

  Note:
  `KSPSolve()` then sets its x to zero. Residual norms are estimates that random probes have checked.

.seealso: `MultiShift`, `MultiShiftGetProjection()`, `MultiShiftEvaluateProjection()`, `MultiShiftSetResidues()`
@*/
PetscErrorCode MultiShiftSetProjectionVecs(MultiShift ms, PetscInt n, const Vec W[])
{
  PetscFunctionBegin;
  PetscCall(MultiShiftCheckList(ms, "projection vectors", 0, n, W));
  for (PetscInt k = 0; k < n; k++) PetscValidHeaderSpecific(W[k], VEC_CLASSID, 3);
  for (PetscInt k = 0; k < n; k++) PetscCall(PetscObjectReference((PetscObject)W[k]));
  for (PetscInt k = 0; k < ms->nprojectors; k++) PetscCall(PetscObjectDereference((PetscObject)ms->projectors[k]));
  PetscCall(ReplaceArray((size_t)n * sizeof(*W), W, (void **)&ms->projectors));
  ms->nprojectors = n;
  PetscCall(MultiShiftClearResults(ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MultiShiftGetProjectionVecs - Gets what `MultiShiftSetProjectionVecs()` set

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameters:
+ n - their number, or `NULL`
- W - the vectors, valid until they change, or `NULL`

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftSetProjectionVecs()`
@*/
PetscErrorCode MultiShiftGetProjectionVecs(MultiShift ms, PetscInt *n, const Vec *W[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  if (n) *n = ms->nprojectors;
  if (W) *W = ms->projectors;
  PetscFunctionReturn(PETSC_SUCCESS);
}
