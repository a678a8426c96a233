/* The problem, and what to keep of its solutions. */
#include <multishift/multishiftimpl.h>

/* source may be *target itself. */
static PetscErrorCode ReplaceArray(PetscInt n, size_t size, const void *source, void **target)
{
  char *copy = NULL;

  PetscFunctionBegin;
  if (n) {
    PetscCall(PetscMalloc((size_t)n * size, &copy));
    memcpy(copy, source, (size_t)n * size);
  }
  PetscCall(PetscFree(*target));
  *target = copy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReplaceMat(Mat source, Mat *target)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)source));
  PetscCall(MatDestroy(target));
  *target = source;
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

PetscErrorCode MultiShiftSetPoints(MultiShift ms, PetscInt n, const Point shifts[])
{
  MPI_Comm comm = PetscObjectComm((PetscObject)ms);

  PetscFunctionBegin;
  PetscCall(MultiShiftCheckList(ms, "shifts", 1, n, shifts));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal re = (PetscReal)creal(shifts[i]), im = (PetscReal)cimag(shifts[i]);

    PetscCheck(isfinite(re) && isfinite(im), comm, PETSC_ERR_FP, "Shift %" PetscInt_FMT " is not a finite number", i);
  }
  PetscCall(ReplaceArray(n, sizeof(*shifts), shifts, (void **)&ms->shifts));
  PetscCall(PetscRealloc((size_t)n * sizeof(*ms->sigma), &ms->sigma));
  PetscCall(PetscRealloc(2 * (size_t)n * sizeof(*ms->parts), &ms->parts));
  for (PetscInt i = 0; i < n; i++) {
    ms->parts[i]     = (PetscReal)creal(ms->shifts[i]);
    ms->parts[n + i] = (PetscReal)cimag(ms->shifts[i]);
    ms->shifts[i]    = ms->parts[i] + (Point)I * ms->parts[n + i];
    ms->sigma[i]     = (PetscScalar)ms->shifts[i];
  }
  ms->n = n;
  PetscCall(MultiShiftClearResults(ms));
  PetscCall(PetscObjectStateIncrease((PetscObject)ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef PetscErrorCode PointsSetter(MultiShift ms, PetscInt n, const Point points[]);

/* The numbers are the scalars, or else re + i im. */
static PetscErrorCode SetFromParts(MultiShift ms, PointsSetter *set, PetscInt n, const PetscScalar scalars[], const PetscReal re[], const PetscReal im[])
{
  Point         *points;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &points));
  for (PetscInt i = 0; i < n && scalars; i++) points[i] = scalars[i];
  for (PetscInt i = 0; i < n && re; i++) points[i] = re[i] + (Point)I * (im ? im[i] : 0);
  ierr = set(ms, n, points);
  PetscCall(PetscFree(points));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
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
  PetscCall(MultiShiftCheckList(ms, "shifts", 1, n, sigma));
  PetscCall(SetFromParts(ms, MultiShiftSetPoints, n, sigma, NULL, NULL));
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
  `KSPBICGSTABM`, `KSPCRM` and `KSPMRM` take no complex shift there.

.seealso: `MultiShift`, `MultiShiftGetComplexSolution()`, `MultiShiftGetComplexShifts()`, `MultiShiftSetShifts()`
@*/
PetscErrorCode MultiShiftSetComplexShifts(MultiShift ms, PetscInt n, const PetscReal re[], const PetscReal im[])
{
  PetscFunctionBegin;
  PetscCall(MultiShiftCheckList(ms, "shifts", 1, n, re));
  PetscCall(SetFromParts(ms, MultiShiftSetPoints, n, NULL, re, im));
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
  PetscCall(ReplaceArray(n, sizeof(*rtol), rtol, (void **)&ms->rtol));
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

/*@
  MultiShiftSetMassMatrix - Makes the systems (A + sigma M) x = b

  Logically Collective

  Input Parameters:
+ ms - the `MultiShift`
- M  - the mass matrix, or `NULL` for the identity

  Level: beginner

  Note:
  Each product then takes a solve with M, unless the preconditioner is `PCSHIFTINVERT`.
  `KSPCGM` and `KSPCRM` need M Hermitian and positive definite.

.seealso: `MultiShift`, `MultiShiftGetMassMatrix()`, `MultiShiftGetMassKSP()`, `PCSHIFTINVERT`
@*/
PetscErrorCode MultiShiftSetMassMatrix(MultiShift ms, Mat M)
{
  PetscFunctionBegin;
  if (M) PetscValidHeaderSpecific(M, MAT_CLASSID, 2);
  PetscCall(MultiShiftSetTerms(ms, 1, &M, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetMassMatrix - Gets the mass matrix

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameter:
. M - the mass matrix, borrowed; `NULL` for the identity

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftSetMassMatrix()`
@*/
PetscErrorCode MultiShiftGetMassMatrix(MultiShift ms, Mat *M)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscAssertPointer(M, 2);
  *M = ms->M;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetMassKSP - Gets the solver for the mass matrix

  Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameter:
. ksp - the solver, borrowed; LU by default, with options under the prefix -mass_

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftSetMassMatrix()`
@*/
PetscErrorCode MultiShiftGetMassKSP(MultiShift ms, KSP *ksp)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscAssertPointer(ksp, 2);
  if (!ms->massksp) PetscCall(InnerKSPCreate((PetscObject)ms, "mass_", &ms->massksp));
  *ksp = ms->massksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftSetJ - Names a Hermitian matrix J with J A = A^H J, which saves the Lanczos-based methods their product with A^H

  Logically Collective

  Input Parameters:
+ ms - the `MultiShift`
- J  - the matrix, regular and cheap to apply; or `NULL`

  Level: intermediate

  Note:
  The Wilson and clover operators bring gamma5 themselves. A matrix with `MAT_SYMMETRIC` or `MAT_HERMITIAN` set needs no J.

.seealso: `MultiShift`, `KSPBICGG5M`
@*/
PetscErrorCode MultiShiftSetJ(MultiShift ms, Mat J)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  if (J) PetscValidHeaderSpecific(J, MAT_CLASSID, 2);
  if (J) PetscCheckSameComm(ms, 1, J, 2);
  PetscCall(ReplaceMat(J, &ms->J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetResidues(MultiShift ms, PetscInt n, const Point c[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++)
    PetscCheck(PointIsFinite(c[i]), PetscObjectComm((PetscObject)ms), PETSC_ERR_FP, "Residue %" PetscInt_FMT " is not a finite number", i);
  PetscCall(ReplaceArray(n, sizeof(*c), c, (void **)&ms->residues));
  ms->nresidues = n;
  PetscCall(MultiShiftClearResults(ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetSum(MultiShift ms, PetscScalar c0, PetscInt n, const PetscScalar c[], const PetscReal re[], const PetscReal im[])
{
  PetscFunctionBegin;
  PetscCall(MultiShiftCheckList(ms, "residues", 0, n, c ? (const void *)c : re));
  PetscCheck(!n || WideIsFinite(c0), PetscObjectComm((PetscObject)ms), PETSC_ERR_FP, "The constant is not a finite number");
  PetscCall(SetFromParts(ms, SetResidues, n, c, re, im));
  ms->constant = c0;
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

  Note:
  This saves one vector a shift. Residual norms are estimates that random probes have checked, and an initial guess is ignored.

.seealso: `MultiShift`, `MultiShiftSetProjectionVecs()`, `MultiShiftGetResidualsEstimated()`
@*/
PetscErrorCode MultiShiftSetResidues(MultiShift ms, PetscScalar c0, PetscInt n, const PetscScalar c[])
{
  PetscFunctionBegin;
  PetscCall(SetSum(ms, c0, n, c, NULL, NULL));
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
  PetscCall(SetSum(ms, c0, n, NULL, re, im));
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
  PetscCall(ReplaceArray(n, sizeof(*W), W, (void **)&ms->projectors));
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
