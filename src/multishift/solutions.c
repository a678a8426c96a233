/* The solutions, and their sum. */
#include <multishift/multishiftimpl.h>
#if defined(__GLIBC__)
  #include <malloc.h>
#endif

/* For the solution i, or else for the sum. */
static PetscErrorCode CheckKept(MultiShift ms, PetscBool sum, PetscInt i, const void *output)
{
  PetscFunctionBegin;
  PetscCall(MultiShiftCheckResult(ms, 0, i, output));
  PetscCheck(!sum || ms->nresidues, PETSC_COMM_SELF, PETSC_ERR_ORDER, "Call MultiShiftSetResidues() before the solve");
  PetscCheck(sum || MultiShiftKeepsSolutions(ms), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "Solutions are not kept while %s are set",
             ms->nresidues ? "residues" : "projection vectors");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetParts(MultiShift ms, PetscBool sum, PetscInt i, Vec *xr, Vec *xi)
{
  PetscFunctionBegin;
  PetscCall(CheckKept(ms, sum, i, ms));
  PetscCheck(!ms->current, PETSC_COMM_SELF, PETSC_ERR_ORDER, "Both parts are ready when the solve has ended");
  const SplitVec x = MultiShiftKept(ms, ms->ncolumns - 1)[i];

  if (xr) *xr = x.re;
  if (xi) *xi = x.im ? x.im : ms->zero;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves one part of all columns into a Mat. The last column keeps its Vec as well, for MultiShiftGetSolution(). */
static PetscErrorCode Gather(MultiShift ms, PetscInt i, PetscBool imaginary, Mat *X)
{
  PetscInt n, N;
  Vec      column;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(ms->zero, &n));
  PetscCall(VecGetSize(ms->zero, &N));
  PetscCall(MatCreateDense(PetscObjectComm((PetscObject)ms), n, PETSC_DECIDE, N, ms->ncolumns, NULL, X));
  for (PetscInt k = 0; k < ms->ncolumns; k++) {
    Vec *x = imaginary ? &MultiShiftKept(ms, k)[i].im : &MultiShiftKept(ms, k)[i].re;

    if (!*x) continue;
    PetscCall(MatDenseGetColumnVecWrite(*X, k, &column));
    PetscCall(VecCopyAnyType(*x, column));
    PetscCall(MatDenseRestoreColumnVecWrite(*X, k, &column));
    if (k < ms->ncolumns - 1) PetscCall(VecDestroy(x));
  }
#if defined(__GLIBC__)
  /* glibc would keep the pages of the Vecs, and map new ones for the next Mat. */
  if (ms->ncolumns > 1) (void)malloc_trim(0);
#endif
  PetscCall(MatAssemblyBegin(*X, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*X, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetMatParts(MultiShift ms, PetscBool sum, PetscInt i, Mat *Xr, Mat *Xi)
{
  PetscFunctionBegin;
  PetscCall(CheckKept(ms, sum, i, ms));
  PetscCheck(!ms->current, PETSC_COMM_SELF, PETSC_ERR_ORDER, "The columns are ready when the solve has ended");
  if (!ms->X) PetscCall(PetscCalloc1(2 * ms->nkept, &ms->X));
  if (Xr && !ms->X[2 * i]) PetscCall(Gather(ms, i, PETSC_FALSE, &ms->X[2 * i]));
  if (Xi && !ms->X[2 * i + 1]) PetscCall(Gather(ms, i, PETSC_TRUE, &ms->X[2 * i + 1]));
  if (Xr) *Xr = ms->X[2 * i];
  if (Xi) *Xi = ms->X[2 * i + 1];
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
  PetscCall(CheckKept(ms, PETSC_FALSE, i, x));
  PetscCall(ms->current ? ms->current(ms->solve, i, x) : GetParts(ms, PETSC_FALSE, i, x, NULL));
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
  PetscCall(GetParts(ms, PETSC_FALSE, i, xr, xi));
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
  PetscCall(CheckKept(ms, PETSC_FALSE, i, X));
  PetscCall(GetMatParts(ms, PETSC_FALSE, i, X, NULL));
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
  PetscCall(GetMatParts(ms, PETSC_FALSE, i, Xr, Xi));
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
  PetscCall(GetParts(ms, PETSC_TRUE, 0, xr, xi));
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
  PetscCall(GetMatParts(ms, PETSC_TRUE, 0, Xr, Xi));
  PetscFunctionReturn(PETSC_SUCCESS);
}
