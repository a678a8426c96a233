/* Files of solutions. With complex shifts they hold complex values, in a real build too. */
#include "solve.h"
#include <tools/tool.h>
#include <strings.h>

typedef struct {
  FILE      *file; /* on rank 0 */
  VecScatter gather;
  Vec        re, im; /* whole, on rank 0 */
} Market;

static PetscErrorCode WriteHeader(MultiShift ms, const Problem *problem, FILE *file)
{
  const Sweep       *sweep = &problem->sweep;
  const PetscInt     n = ShiftCount(ms), columns = problem->columns;
  PetscInt           rows;
  KSPConvergedReason reason;
  char               text[SCALAR_TEXT_LENGTH];

  PetscFunctionBeginUser;
  fprintf(file, "%%%%MatrixMarket matrix array %s general\n", SolutionsAreReal(ms, problem) ? "real" : "complex");
  for (PetscInt c = 0; c < n * columns; c++) {
    PetscCall(MultiShiftGetColumnResult(ms, c % columns, c / columns, NULL, NULL, &reason));
    fprintf(file, "%% column %" PetscInt_FMT ": %s %s, %s", c + 1, sweep->n ? "frequency" : "shift",
            FormatPoint(sweep->n ? sweep->frequencies[c / columns] : Shift(ms, c / columns), PETSC_FALSE, text), KSPConvergedReasons[reason]);
    if (columns > 1) fprintf(file, ", right-hand side %" PetscInt_FMT, c % columns + 1);
    fputc('\n', file);
  }
  PetscCall(MatGetSize(problem->A, &rows, NULL));
  fprintf(file, "%" PetscInt_FMT " %" PetscInt_FMT "\n", rows, n * columns);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gather(VecScatter gather, Vec x, Vec whole)
{
  PetscFunctionBeginUser;
  PetscCall(VecScatterBegin(gather, x, whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(gather, x, whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteColumn(PETSC_UNUSED PetscInt shift, PETSC_UNUSED PetscInt column, Vec re, Vec im, void *ctx)
{
  const Market      *market = (const Market *)ctx;
  const PetscScalar *x, *y;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(Gather(market->gather, re, market->re));
  if (im) PetscCall(Gather(market->gather, im, market->im));
  PetscCall(VecGetLocalSize(market->re, &n));
  PetscCall(VecGetArrayRead(market->re, &x));
  PetscCall(VecGetArrayRead(market->im, &y));
  for (PetscInt i = 0; i < n; i++) {
    fprintf(market->file, "%.17g", (double)PetscRealPart(x[i]));
    if (PetscDefined(USE_COMPLEX) || im) fprintf(market->file, " %.17g", (double)(im ? PetscRealPart(y[i]) : PetscImaginaryPart(x[i])));
    fputc('\n', market->file);
  }
  PetscCall(VecRestoreArrayRead(market->re, &x));
  PetscCall(VecRestoreArrayRead(market->im, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SaveMatrixMarket(MultiShift ms, const Problem *problem, const char path[])
{
  Market market;
  Vec    model;

  PetscFunctionBeginUser;
  PetscCall(ToolOpenOutput(path, &market.file));
  PetscCall(MatCreateVecs(problem->A, &model, NULL));
  PetscCall(VecScatterCreateToZero(model, &market.gather, &market.re));
  PetscCall(VecDuplicate(market.re, &market.im));
  if (market.file) PetscCall(WriteHeader(ms, problem, market.file));
  PetscCall(ForEachSolution(ms, problem, WriteColumn, &market));
  PetscCall(VecScatterDestroy(&market.gather));
  PetscCall(VecDestroy(&market.re));
  PetscCall(VecDestroy(&market.im));
  PetscCall(VecDestroy(&model));
  PetscCall(ToolCloseOutput(path, market.file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What VecView() writes in a PETSc with complex scalars. */
static PetscErrorCode WriteComplexVec(Vec re, Vec im, PetscViewer viewer)
{
  PetscInt           header[2] = {VEC_FILE_CLASSID}, n;
  const PetscScalar *x, *y;
  PetscReal         *pairs;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(re, &header[1]));
  PetscCall(VecGetLocalSize(re, &n));
  PetscCall(PetscMalloc1(2 * n, &pairs));
  PetscCall(VecGetArrayRead(re, &x));
  PetscCall(VecGetArrayRead(im, &y));
  for (PetscInt i = 0; i < n; i++) {
    pairs[2 * i]     = PetscRealPart(x[i]);
    pairs[2 * i + 1] = PetscRealPart(y[i]);
  }
  PetscCall(VecRestoreArrayRead(re, &x));
  PetscCall(VecRestoreArrayRead(im, &y));
  PetscCall(PetscViewerBinaryWrite(viewer, header, 2, PETSC_INT));
  PetscCall(PetscViewerBinaryWriteAll(viewer, pairs, 2 * n, PETSC_DETERMINE, PETSC_DETERMINE, PETSC_REAL));
  PetscCall(PetscFree(pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteVec(PETSC_UNUSED PetscInt shift, PETSC_UNUSED PetscInt column, Vec re, Vec im, void *viewer)
{
  return im ? WriteComplexVec(re, im, (PetscViewer)viewer) : VecView(re, (PetscViewer)viewer);
}

static PetscErrorCode SaveBinary(MultiShift ms, const Problem *problem, const char path[])
{
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(PetscViewerCreate(PETSC_COMM_WORLD, &viewer));
  PetscCall(PetscViewerSetType(viewer, PETSCVIEWERBINARY));
  PetscCall(PetscViewerBinarySetSkipInfo(viewer, PETSC_TRUE));
  PetscCall(PetscViewerFileSetMode(viewer, FILE_MODE_WRITE));
  PetscCall(PetscViewerFileSetName(viewer, path));
  PetscCall(ForEachSolution(ms, problem, WriteVec, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  if (!PetscDefined(USE_COMPLEX) && !SolutionsAreReal(ms, problem))
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s has complex values: load it in a complex PETSc, or in PetscBinaryIO with complexscalars=True\n", path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SaveSolutions(MultiShift ms, const Problem *problem, const char path[])
{
  const char *ending = strrchr(path, '.');

  PetscFunctionBeginUser;
  PetscCall((ending && !strcasecmp(ending, ".mtx") ? SaveMatrixMarket : SaveBinary)(ms, problem, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}
