/* The solutions, and their sum. */
#include <multishift/multishiftimpl.h>
#if defined(__GLIBC__)
  #include <malloc.h>
#endif

static PetscErrorCode CheckSolution(MultiShift ms, PetscInt i, const void *output)
{
  PetscFunctionBegin;
  PetscCall(MultiShiftCheckResult(ms, i, output));
  PetscCheck(MultiShiftKeepsSolutions(ms), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "Solutions are not kept while %s are set",
             ms->nresidues ? "residues" : "projection vectors");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSum(MultiShift ms)
{
  PetscFunctionBegin;
  PetscCall(MultiShiftCheckResult(ms, 0, ms));
  PetscCheck(ms->nresidues, PETSC_COMM_SELF, PETSC_ERR_ORDER, "Call MultiShiftSetResidues() before the solve");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetParts(MultiShift ms, PetscInt i, Vec *xr, Vec *xi)
{
  const SplitVec x = MultiShiftKept(ms, ms->ncolumns - 1)[i];

  PetscFunctionBegin;
  PetscCheck(!ms->current, PETSC_COMM_SELF, PETSC_ERR_ORDER, "Both parts are ready when the solve has ended");
  if (xr) *xr = x.re;
  if (xi) *xi = x.im ? x.im : ms->zero;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves one part of all columns into a Mat. The last column keeps its Vec as well, for MultiShiftGetSolution(). */
static PetscErrorCode Gather(MultiShift ms, PetscInt i, PetscBool imaginary, Mat *X)
{
  PetscScalar *array;
  PetscInt     n, N, lda;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(ms->zero, &n));
  PetscCall(VecGetSize(ms->zero, &N));
  PetscCall(MatCreateDense(PetscObjectComm((PetscObject)ms), n, PETSC_DECIDE, N, ms->ncolumns, NULL, X));
  PetscCall(MatDenseGetLDA(*X, &lda));
  PetscCall(MatDenseGetArray(*X, &array));
  for (PetscInt k = 0; k < ms->ncolumns; k++) {
    Vec               *x = imaginary ? &MultiShiftKept(ms, k)[i].im : &MultiShiftKept(ms, k)[i].re;
    const PetscScalar *values;

    if (!*x) continue;
    PetscCall(VecGetArrayRead(*x, &values));
    if (n) PetscCall(PetscArraycpy(array + (size_t)k * lda, values, n));
    PetscCall(VecRestoreArrayRead(*x, &values));
    if (k < ms->ncolumns - 1) PetscCall(VecDestroy(x));
  }
  PetscCall(MatDenseRestoreArray(*X, &array));
#if defined(__GLIBC__)
  /* glibc would keep the pages of the Vecs, and map new ones for the next Mat. */
  if (ms->ncolumns > 1) (void)malloc_trim(0);
#endif
  PetscCall(MatAssemblyBegin(*X, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*X, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetMatParts(MultiShift ms, PetscInt i, Mat *Xr, Mat *Xi)
{
  PetscFunctionBegin;
  PetscCheck(!ms->current, PETSC_COMM_SELF, PETSC_ERR_ORDER, "The columns are ready when the solve has ended");
  if (!ms->X) PetscCall(PetscCalloc1(ms->nkept, &ms->X));
  if (Xr && !ms->X[i].re) PetscCall(Gather(ms, i, PETSC_FALSE, &ms->X[i].re));
  if (Xi && !ms->X[i].im) PetscCall(Gather(ms, i, PETSC_TRUE, &ms->X[i].im));
  if (Xr) *Xr = ms->X[i].re;
  if (Xi) *Xi = ms->X[i].im;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetSolution - Gets the solution for one shift

  Not Collective, except during a solve

  Input Parameters:
+ ms - the `MultiShift`
- i  - the index of the shift, from 0 and in the order given

  Output Parameter:
. x - the solution, borrowed

  Level: beginner

  Notes:
  The next solve overwrites it, unless a reference to it has been taken: then that solve makes a new `Vec`.

  With real scalars and a complex shift it is the real part. After `KSPMatSolve()` it is that of the last column.

  In a monitor or convergence test this gives the current iterate, which is read-only and valid until the next such call.

.seealso: `MultiShift`, `MultiShiftGetResidualNorm()`, `MultiShiftGetConvergedReason()`
@*/
PetscErrorCode MultiShiftGetSolution(MultiShift ms, PetscInt i, Vec *x)
{
  PetscFunctionBegin;
  PetscCall(CheckSolution(ms, i, x));
  if (ms->current) PetscCall(ms->current(ms->solve, i, x));
  else PetscCall(GetParts(ms, i, x, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetComplexSolution - Gets the real and imaginary parts of the solution for one shift

  Not Collective

  Input Parameters:
+ ms - the `MultiShift`
- i  - the index of the shift

  Output Parameters:
+ xr - the real part, borrowed; or `NULL`
- xi - the imaginary part, borrowed; or `NULL`

  Level: beginner

  Note:
  With complex scalars the first has the whole, and the second is zero, as in `EPSGetEigenpair()`.
  The solutions that have no imaginary part share one zero `Vec`, which must not be changed.

.seealso: `MultiShift`, `MultiShiftSetComplexShifts()`, `MultiShiftGetSolution()`
@*/
PetscErrorCode MultiShiftGetComplexSolution(MultiShift ms, PetscInt i, Vec *xr, Vec *xi)
{
  PetscFunctionBegin;
  PetscCall(CheckSolution(ms, i, ms));
  PetscCall(GetParts(ms, i, xr, xi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetMatSolution - Gets the solutions for one shift and all right-hand sides of `KSPMatSolve()`

  Collective

  Input Parameters:
+ ms - the `MultiShift`
- i  - the index of the shift

  Output Parameter:
. X - a dense `Mat` with a column for each right-hand side, borrowed until the next solve or new shifts

  Level: intermediate

  Note:
  It has all columns, whatever the batch size. After `KSPSolve()` it has one. Take a reference to keep it for longer.

.seealso: `MultiShift`, `MultiShiftGetColumnResult()`, `MultiShiftGetComplexMatSolution()`, `KSPSetMatSolveBatchSize()`
@*/
PetscErrorCode MultiShiftGetMatSolution(MultiShift ms, PetscInt i, Mat *X)
{
  PetscFunctionBegin;
  PetscCall(CheckSolution(ms, i, X));
  PetscCall(GetMatParts(ms, i, X, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetComplexMatSolution - Like `MultiShiftGetMatSolution()`, with real and imaginary parts

  Collective

  Input Parameters:
+ ms - the `MultiShift`
- i  - the index of the shift

  Output Parameters:
+ Xr - the real parts, borrowed; or `NULL`
- Xi - the imaginary parts, borrowed; or `NULL`

  Level: intermediate

  Note:
  With complex scalars the first has the whole, and the second is zero, as in `EPSGetEigenpair()`.

.seealso: `MultiShift`, `MultiShiftGetMatSolution()`, `MultiShiftGetComplexSolution()`
@*/
PetscErrorCode MultiShiftGetComplexMatSolution(MultiShift ms, PetscInt i, Mat *Xr, Mat *Xi)
{
  PetscFunctionBegin;
  PetscCall(CheckSolution(ms, i, ms));
  PetscCall(GetMatParts(ms, i, Xr, Xi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetComplexSum - Gets the real and imaginary parts of the sum that a solve with residues has made

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameters:
+ xr - the real part, borrowed; or `NULL`
- xi - the imaginary part, borrowed; or `NULL`

  Level: intermediate

  Note:
  With complex scalars the first has the whole, and the second is zero, as in `EPSGetEigenpair()`.

.seealso: `MultiShift`, `MultiShiftSetComplexResidues()`, `MultiShiftGetComplexMatSum()`
@*/
PetscErrorCode MultiShiftGetComplexSum(MultiShift ms, Vec *xr, Vec *xi)
{
  PetscFunctionBegin;
  PetscCall(CheckSum(ms));
  PetscCall(GetParts(ms, 0, xr, xi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetComplexMatSum - Like `MultiShiftGetComplexSum()`, for all right-hand sides of `KSPMatSolve()`

  Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameters:
+ Xr - the real parts, borrowed; or `NULL`
- Xi - the imaginary parts, borrowed; or `NULL`

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftGetComplexSum()`
@*/
PetscErrorCode MultiShiftGetComplexMatSum(MultiShift ms, Mat *Xr, Mat *Xi)
{
  PetscFunctionBegin;
  PetscCall(CheckSum(ms));
  PetscCall(GetMatParts(ms, 0, Xr, Xi));
  PetscFunctionReturn(PETSC_SUCCESS);
}
