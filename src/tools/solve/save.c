#include "solve.h"
#include <errno.h>
#include <strings.h>

const char *ShiftText(PetscScalar sigma, int digits, char text[64])
{
  const double re = PetscRealPart(sigma), im = PetscImaginaryPart(sigma);

  if (im == 0) snprintf(text, 64, "%.*g", digits, re);
  else snprintf(text, 64, "%.*g%+.*gi", digits, re, digits, im);
  return text;
}

static PetscErrorCode WriteHeader(MultiShift ms, PetscInt rows, FILE *file)
{
  const PetscScalar *sigma;
  PetscInt           n;
  KSPConvergedReason reason;
  char               text[64];

  PetscFunctionBeginUser;
  PetscCall(MultiShiftGetShifts(ms, &n, &sigma));
  fprintf(file, "%%%%MatrixMarket matrix array %s general\n", PetscDefined(USE_COMPLEX) ? "complex" : "real");
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(MultiShiftGetConvergedReason(ms, i, &reason));
    fprintf(file, "%% column %" PetscInt_FMT ": shift %s, %s\n", i + 1, ShiftText(sigma[i], 17, text), KSPConvergedReasons[reason]);
  }
  fprintf(file, "%" PetscInt_FMT " %" PetscInt_FMT "\n", rows, n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteColumn(Vec x, FILE *file)
{
  const PetscScalar *values;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(VecGetArrayRead(x, &values));
  for (PetscInt i = 0; i < n; i++) {
    if (PetscDefined(USE_COMPLEX)) fprintf(file, "%.17g %.17g\n", (double)PetscRealPart(values[i]), (double)PetscImaginaryPart(values[i]));
    else fprintf(file, "%.17g\n", (double)PetscRealPart(values[i]));
  }
  PetscCall(VecRestoreArrayRead(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SaveMatrixMarket(MultiShift ms, PetscInt n, const char path[])
{
  FILE       *file = NULL;
  Vec         x, whole;
  VecScatter  gather;
  PetscInt    rows;
  PetscMPIInt rank;
  int         error = 0;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(MultiShiftGetSolution(ms, 0, &x));
  PetscCall(VecGetSize(x, &rows));
  PetscCall(VecScatterCreateToZero(x, &gather, &whole));
  if (rank == 0 && !(file = fopen(path, "w"))) error = errno;
  if (file) PetscCall(WriteHeader(ms, rows, file));
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(MultiShiftGetSolution(ms, i, &x));
    PetscCall(VecScatterBegin(gather, x, whole, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterEnd(gather, x, whole, INSERT_VALUES, SCATTER_FORWARD));
    if (file) PetscCall(WriteColumn(whole, file));
  }
  if (file && ferror(file)) error = EIO;
  if (file && fclose(file)) error = errno;
  PetscCall(VecScatterDestroy(&gather));
  PetscCall(VecDestroy(&whole));
  PetscCallMPI(MPI_Bcast(&error, 1, MPI_INT, 0, PETSC_COMM_WORLD));
  PetscCheck(!error, PETSC_COMM_WORLD, PETSC_ERR_FILE_WRITE, "Cannot write %s: %s", path, strerror(error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SaveBinary(MultiShift ms, PetscInt n, const char path[])
{
  PetscViewer viewer;
  Vec         x;

  PetscFunctionBeginUser;
  PetscCall(PetscViewerCreate(PETSC_COMM_WORLD, &viewer));
  PetscCall(PetscViewerSetType(viewer, PETSCVIEWERBINARY));
  PetscCall(PetscViewerBinarySetSkipInfo(viewer, PETSC_TRUE));
  PetscCall(PetscViewerFileSetMode(viewer, FILE_MODE_WRITE));
  PetscCall(PetscViewerFileSetName(viewer, path));
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(MultiShiftGetSolution(ms, i, &x));
    PetscCall(VecView(x, viewer));
  }
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SaveSolutions(MultiShift ms, const char path[])
{
  const char *ending = strrchr(path, '.');
  PetscInt    n;

  PetscFunctionBeginUser;
  PetscCall(MultiShiftGetShifts(ms, &n, NULL));
  PetscCall((ending && !strcasecmp(ending, ".mtx") ? SaveMatrixMarket : SaveBinary)(ms, n, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}
