/* KSPMatSolve(): the columns are solved in batches, and those of a batch side by side. */
#include <ksp/kspimpl.h>
#include <mat/offers.h>
#include <mat/pencil.h>

/* Unless -ksp_matsolve_batch_size says otherwise, the work vectors of a batch take about this much of a rank's memory. */
#define BATCH_BYTES (1024.0 * 1024 * 1024)

/* A column needs about so many vectors for its window and its method, and two more for each of several shifts. */
#define VECS_FOR_ONE_SHIFT 14
#define VECS_FOR_SEVERAL   32

/* Sharing a pass over the operator among more columns gains nothing. */
#define WIDEST_BATCH 32

static PetscErrorCode ChooseWidth(KSP ksp, MultiShift ms, Mat B, PetscInt *width)
{
  /* An engine that takes any PC has no vectors for each shift, and gains from each column that shares its basis or factors. */
  const PetscBool lean = (PetscBool)(ms->n == 1 || ms->nprojectors || ((KSP_Shifted *)ksp->data)->engine.ops->anypc);
  PetscInt        rows, columns, batches;
  PetscMPIInt     size;
  double          bytes;
  Mat             A;

  PetscFunctionBegin;
  PetscCall(MatGetSize(B, &rows, &columns));
  *width = columns;
  if (ksp->nmax != PETSC_DECIDE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)ksp), &size));
  bytes  = sizeof(PetscScalar) * ((double)rows / size + 1) * (lean ? VECS_FOR_ONE_SHIFT : VECS_FOR_SEVERAL + 2.0 * ms->n);
  *width = (PetscInt)fmax(1, fmin(WIDEST_BATCH, BATCH_BYTES / bytes));
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatLimitColumns(A, width));
  batches = (columns + *width - 1) / *width;
  *width  = (columns + batches - 1) / batches;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hooks, guesses, changes of variables and the user's test are for one column, and are KSPSolve()'s to apply. */
static PetscBool NeedsKSPSolve(KSP ksp)
{
  const KSP_Shifted *shifted = (KSP_Shifted *)ksp->data;

  if (shifted->presolve.call || ksp->prectx != shifted || ksp->postsolve) return PETSC_TRUE;
  if (ksp->guess || ksp->guess_knoll || KSPChangesVariables(ksp)) return PETSC_TRUE;
  return (PetscBool)(ksp->converged != KSPConvergedDefault || ksp->normtype == KSP_NORM_NONE);
}

/* A's own Vecs have the ghosts and the alignment that it wants. But a nest cannot be copied from a column. */
static PetscErrorCode CreateVecs(KSP ksp, Mat B, PetscInt n, Vec vecs[])
{
  Mat       A;
  Vec       column;
  PetscBool nest;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatCreateVecs(A, &vecs[0], NULL));
  PetscCall(MatDenseGetColumnVecRead(B, 0, &column));
  PetscCall(PetscObjectTypeCompare((PetscObject)vecs[0], VECNEST, &nest));
  if (nest) {
    PetscCall(VecDestroy(&vecs[0]));
    PetscCall(VecDuplicate(column, &vecs[0]));
  }
  PetscCall(MatDenseRestoreColumnVecRead(B, 0, &column));
  for (PetscInt k = 1; k < n; k++) PetscCall(VecDuplicate(vecs[0], &vecs[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b and x have room for width Vecs. */
static PetscErrorCode SolveBatches(KSP ksp, Mat B, Mat X, PetscInt width, PetscBool continued, Vec b[], Vec x[])
{
  const PetscBool transpose = ShiftKSPMatSolveIsTransposed(ksp), single = NeedsKSPSolve(ksp);
  PetscInt        ncolumns, its;

  PetscFunctionBegin;
  its = continued ? ksp->its : 0;
  PetscCall(MatGetSize(B, NULL, &ncolumns));
  for (PetscInt first = 0; first < ncolumns; first += width, continued = PETSC_TRUE) {
    const PetscInt  n      = PetscMin(width, ncolumns - first);
    const PetscBool guess  = (PetscBool)!ksp->guess_zero;
    Vec             last[] = {b[n - 1], x[n - 1]};

    for (PetscInt k = 0; k < n; k++) {
      PetscCall(MatDenseCopyFromColumn(B, first + k, b[k]));
      if (guess) PetscCall(MatDenseCopyFromColumn(X, first + k, x[k]));
    }
    ((KSP_Shifted *)ksp->data)->continued = continued;
    if (single) PetscCall((transpose ? KSPSolveTranspose : KSPSolve)(ksp, b[0], x[0]));
    else {
      KSPBeginBatch(ksp, &last[0], &last[1]);
      const PetscErrorCode ierr =
          KSPSolveColumns(ksp, (Request){.ncolumns = n, .b = b, .x = x, .guess = guess, .transpose = transpose, .continued = continued});

      KSPEndBatch(ksp, &last[0], &last[1]);
      PetscCall(ierr);
    }
    for (PetscInt k = 0; k < n; k++) PetscCall(MatDenseCopyToColumn(x[k], X, first + k));
    its = PetscMax(its, ksp->its);
  }
  KSPSetProgress(ksp, its, ksp->rnorm, ksp->reason);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetAddress(Mat B, PetscInt column, uintptr_t *address)
{
  const PetscScalar *array;
  PetscInt           lda;

  PetscFunctionBegin;
  PetscCall(MatDenseGetLDA(B, &lda));
  PetscCall(MatDenseGetArrayRead(B, &array));
  *address = (uintptr_t)array + sizeof(PetscScalar) * (size_t)lda * (size_t)column;
  PetscCall(MatDenseRestoreArrayRead(B, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  With a batch size, PETSc calls this once for each batch, and does not say which. But only a full batch can have another after it,
  and before the first it resets the reason. For a PC that has failed that changes nothing, and only the columns' address tells.
*/
PetscErrorCode KSPMatSolve_Shifted(KSP ksp, Mat B, Mat X)
{
  KSP_Shifted   *shifted = (KSP_Shifted *)ksp->data;
  MultiShift     ms;
  PetscInt       ncolumns, width = 1;
  Vec           *vecs;
  PetscErrorCode ierr;
  int            continued;
  uintptr_t      address = 0;

  PetscFunctionBegin;
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MatGetSize(B, NULL, &ncolumns));
  if (!ncolumns) PetscFunctionReturn(PETSC_SUCCESS);
  continued = shifted->batchopen && ms->results && ksp->reason == WorstResult(ms->n * ms->ncolumns, 1, ms->results).reason;
  if (ksp->reason == KSP_DIVERGED_PC_FAILED) PetscCall(GetAddress(B, 0, &address));
  if (address && address != shifted->nextbatch) continued = 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &continued, 1, MPI_INT, MPI_MIN, PetscObjectComm((PetscObject)ksp)));
  shifted->solving = PETSC_FALSE;
  PetscCall(KSPUnshieldPC(ksp));
  if (!NeedsKSPSolve(ksp)) PetscCall(ChooseWidth(ksp, ms, B, &width));
  PetscCall(PetscCalloc1(2 * width, &vecs));
  PetscCall(CreateVecs(ksp, B, 2 * width, vecs));
  ierr               = SolveBatches(ksp, B, X, width, (PetscBool)continued, vecs, vecs + width);
  shifted->continued = PETSC_FALSE;
  shifted->batchopen = (PetscBool)(!ierr && ncolumns == ksp->nmax);
  for (PetscInt k = 0; k < 2 * width; k++) PetscCall(VecDestroy(&vecs[k]));
  PetscCall(PetscFree(vecs));
  PetscCall(ierr);
  if (ksp->reason == KSP_DIVERGED_PC_FAILED) PetscCall(GetAddress(B, ncolumns, &shifted->nextbatch));
  if (!NeedsKSPSolve(ksp)) PetscCall(MultiShiftViewResults(ms, ms->ncolumns - ncolumns));
  PetscCall(ComparisonView(&shifted->comparison, ksp));
  PetscCheck(!ksp->errorifnotconverged || ksp->reason > 0, PetscObjectComm((PetscObject)ksp), PETSC_ERR_NOT_CONVERGED,
             "KSPMatSolve() has not converged, reason %s", KSPConvergedReasons[ksp->reason]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
