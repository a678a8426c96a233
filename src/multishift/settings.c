/* The problem and the parameters. */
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

static PetscErrorCode CheckList(MultiShift ms, const char what[], PetscInt least, PetscInt n, const void *list)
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
  PetscCall(CheckList(ms, "shifts", 1, n, shifts));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal re = (PetscReal)creal(shifts[i]), im = (PetscReal)cimag(shifts[i]);

    PetscCheck(isfinite(re) && isfinite(im), comm, PETSC_ERR_FP, "Shift %" PetscInt_FMT " is not a finite number", i);
    PetscCheck(PetscDefined(USE_COMPLEX) || im == 0, comm, PETSC_ERR_USER_INPUT, "Shift %" PetscInt_FMT " is complex, but this PETSc has real scalars", i);
  }
  PetscCall(ReplaceArray(n, sizeof(*shifts), shifts, (void **)&ms->shifts));
  PetscCall(PetscRealloc((size_t)n * sizeof(*ms->sigma), &ms->sigma));
  for (PetscInt i = 0; i < n; i++) {
    ms->shifts[i] = (PetscReal)creal(ms->shifts[i]) + (Point)I * (PetscReal)cimag(ms->shifts[i]);
    ms->sigma[i]  = (PetscScalar)ms->shifts[i];
  }
  ms->n = n;
  PetscCall(MultiShiftClearResults(ms));
  PetscCall(PetscObjectStateIncrease((PetscObject)ms));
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
  Point         *shifts;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(CheckList(ms, "shifts", 1, n, sigma));
  PetscCall(PetscMalloc1(n, &shifts));
  for (PetscInt i = 0; i < n; i++) shifts[i] = sigma[i];
  ierr = MultiShiftSetPoints(ms, n, shifts);
  PetscCall(PetscFree(shifts));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MultiShiftGetShifts - Gets the shifts

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameters:
+ n     - their number, or `NULL`
- sigma - the shifts, valid until they change, or `NULL`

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

.seealso: `MultiShift`, `MultiShiftGetTolerances()`, `KSPSetTolerances()`
@*/
PetscErrorCode MultiShiftSetTolerances(MultiShift ms, PetscInt n, const PetscReal rtol[])
{
  PetscFunctionBegin;
  PetscCall(CheckList(ms, "tolerances", 0, n, rtol));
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
  Verifying costs one product a shift. Without it, residual norms and reasons rest on estimates, which can drift.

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
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  if (M) PetscValidHeaderSpecific(M, MAT_CLASSID, 2);
  if (M) PetscCheckSameComm(ms, 1, M, 2);
  PetscCall(ReplaceMat(M, &ms->M));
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
  This saves one vector a shift. Residual norms are estimates, and an initial guess is ignored.

.seealso: `MultiShift`, `MultiShiftSetProjectionVecs()`, `MultiShiftGetResidualsEstimated()`
@*/
PetscErrorCode MultiShiftSetResidues(MultiShift ms, PetscScalar c0, PetscInt n, const PetscScalar c[])
{
  PetscFunctionBegin;
  PetscCall(CheckList(ms, "residues", 0, n, c));
  for (PetscInt i = 0; i < n; i++)
    PetscCheck(WideIsFinite(c0 + c[i]), PetscObjectComm((PetscObject)ms), PETSC_ERR_FP, "The constant or residue %" PetscInt_FMT " is not a finite number", i);
  PetscCall(ReplaceArray(n, sizeof(*c), c, (void **)&ms->residues));
  ms->nresidues = n;
  ms->constant  = c0;
  PetscCall(MultiShiftClearResults(ms));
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
  `KSPSolve()` then sets its x to zero. Residual norms are estimates.

.seealso: `MultiShift`, `MultiShiftGetProjection()`, `MultiShiftEvaluateProjection()`, `MultiShiftSetResidues()`
@*/
PetscErrorCode MultiShiftSetProjectionVecs(MultiShift ms, PetscInt n, const Vec W[])
{
  PetscFunctionBegin;
  PetscCall(CheckList(ms, "projection vectors", 0, n, W));
  for (PetscInt k = 0; k < n; k++) PetscValidHeaderSpecific(W[k], VEC_CLASSID, 3);
  for (PetscInt k = 0; k < n; k++) PetscCall(PetscObjectReference((PetscObject)W[k]));
  for (PetscInt k = 0; k < ms->nprojectors; k++) PetscCall(PetscObjectDereference((PetscObject)ms->projectors[k]));
  PetscCall(ReplaceArray(n, sizeof(*W), W, (void **)&ms->projectors));
  ms->nprojectors = n;
  PetscCall(MultiShiftClearResults(ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}
