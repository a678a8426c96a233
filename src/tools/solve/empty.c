/* Some programs leave a fixed unknown as an empty row and column. No shift makes such a system regular. */
#include "solve.h"

/* So many rows are named. */
#define NAMED 5

/* Clears the mark of each local row in which A has a value. */
static PetscErrorCode UnmarkFilled(Mat A, PetscBool marks[])
{
  const PetscScalar *values;
  PetscInt           begin, end, n;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &begin, &end));
  for (PetscInt i = begin; i < end; i++) {
    if (!marks[i - begin]) continue;
    PetscCall(MatGetRow(A, i, &n, NULL, &values));
    for (PetscInt k = 0; k < n; k++)
      if (values[k] != 0) marks[i - begin] = PETSC_FALSE;
    PetscCall(MatRestoreRow(A, i, &n, NULL, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Such as "rows 1, 2 and 40 more", counting from 1; or empty if no row is marked. */
static PetscErrorCode NameRows(Mat A, const PetscBool marks[], char text[256])
{
  PetscInt begin, end, count = 0, row = -1;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &begin, &end));
  for (PetscInt i = begin; i < end; i++) count += marks[i - begin];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  snprintf(text, 256, "%s", count > 1 ? "rows" : count ? "row" : "");
  for (PetscInt k = 0; k < PetscMin(count, NAMED); k++) {
    for (row = PetscMax(row + 1, begin); row < end && !marks[row - begin];) row++;
    if (row >= end) row = PETSC_MAX_INT;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &row, 1, MPIU_INT, MPI_MIN, PETSC_COMM_WORLD));
    snprintf(text + strlen(text), 32, "%s %" PetscInt_FMT, k ? "," : "", row + 1);
  }
  if (count > NAMED) snprintf(text + strlen(text), 32, " and %" PetscInt_FMT " more", count - NAMED);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseLoads(const Problem *problem, PetscInt local, const PetscBool empty[])
{
  PetscBool *loaded;
  char       rows[256];

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(local, &loaded));
  PetscCall(PetscArraycpy(loaded, empty, local));
  PetscCall(UnmarkFilled(problem->B, loaded));
  for (PetscInt i = 0; i < local; i++) loaded[i] = (PetscBool)(empty[i] && !loaded[i]);
  PetscCall(NameRows(problem->A, loaded, rows));
  PetscCall(PetscFree(loaded));
  Require(!rows[0], "Every matrix is empty in %s, but b is not zero there, so there is no solution; give a -rhs that is", rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The new entries are like the others, so that they spoil no scaling. */
static PetscErrorCode FillDiagonal(Mat A, const PetscBool empty[])
{
  PetscInt     local, rows;
  PetscReal    sum;
  PetscScalar *values;
  Vec          diagonal;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, NULL, &diagonal));
  PetscCall(MatGetDiagonal(A, diagonal));
  PetscCall(VecNorm(diagonal, NORM_1, &sum));
  PetscCall(VecGetSize(diagonal, &rows));
  PetscCall(VecGetLocalSize(diagonal, &local));
  PetscCall(VecGetArray(diagonal, &values));
  for (PetscInt i = 0; i < local; i++)
    if (empty[i]) values[i] = sum > 0 ? sum / (PetscReal)rows : 1;
  PetscCall(VecRestoreArray(diagonal, &values));
  PetscCall(MatDiagonalSet(A, diagonal, INSERT_VALUES));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FixEmptyRows(const Problem *problem)
{
  const Mat  matrices[] = {problem->A, problem->M, problem->C};
  PetscInt   local;
  PetscBool *empty;
  char       rows[256];

  PetscFunctionBeginUser;
  /* The identity has none. */
  if (!problem->M && !problem->C) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetLocalSize(problem->A, &local, NULL));
  PetscCall(PetscMalloc1(local, &empty));
  for (PetscInt i = 0; i < local; i++) empty[i] = PETSC_TRUE;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(matrices); k++)
    if (matrices[k]) PetscCall(UnmarkFilled(matrices[k], empty));
  PetscCall(NameRows(problem->A, empty, rows));
  if (rows[0]) {
    PetscCall(RefuseLoads(problem, local, empty));
    PetscCall(FillDiagonal(problem->A, empty));
    PetscCall(Warn("every matrix is empty in %s, where the solution is set to zero", rows));
  }
  PetscCall(PetscFree(empty));
  PetscFunctionReturn(PETSC_SUCCESS);
}
