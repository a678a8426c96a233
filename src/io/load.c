/* From the entries of a file to a Mat or a Vec. */
#include <io/entries.h>
#include <shiftksp.h>

static PetscErrorCode Preallocate(const Entries *entries, Mat A)
{
  const PetscInt rows = entries->end - entries->begin;
  PetscInt      *inside, *outside, left, right;
  PetscLayout    columns;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, NULL, &columns));
  PetscCall(PetscLayoutSetUp(columns));
  PetscCall(PetscLayoutGetRange(columns, &left, &right));
  PetscCall(PetscCalloc2(rows, &inside, rows, &outside));
  for (PetscInt i = 0; i < rows; i++) inside[i] = entries->rows == entries->columns;
  for (size_t k = 0; k < entries->n; k++) {
    const Entry *entry = &entries->list[k];

    if (entry->column < left || entry->column >= right) outside[entry->row - entries->begin]++;
    else if (entry->row != entry->column || entries->rows != entries->columns) inside[entry->row - entries->begin]++;
  }
  PetscCall(MatXAIJSetPreallocation(A, 1, inside, outside, NULL, NULL));
  PetscCall(PetscFree2(inside, outside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildMat(const Entries *entries, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(MatCreate(entries->comm, A));
  PetscCall(MatSetSizes(*A, entries->end - entries->begin, PETSC_DECIDE, entries->rows, entries->columns));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(Preallocate(entries, *A));
  for (size_t k = 0; k < entries->n; k++)
    PetscCall(MatSetValue(*A, entries->list[k].row, entries->list[k].column, (PetscScalar)entries->list[k].value, ADD_VALUES));
  /* Shifts and factorizations need room on the diagonal. */
  for (PetscInt i = entries->begin; i < entries->end && entries->rows == entries->columns; i++) PetscCall(MatSetValue(*A, i, i, 0, ADD_VALUES));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  if (entries->symmetric) PetscCall(MatSetOption(*A, MAT_SYMMETRIC, PETSC_TRUE));
  if (entries->hermitian) PetscCall(MatSetOption(*A, MAT_HERMITIAN, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillVec(const Entries *entries)
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(entries->model));
  PetscCall(VecGetArray(entries->model, &values));
  for (size_t k = 0; k < entries->n; k++) values[entries->list[k].row - entries->begin] = (PetscScalar)entries->list[k].value;
  PetscCall(VecRestoreArray(entries->model, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildColumns(const Entries *entries, Mat *B)
{
  PetscFunctionBegin;
  PetscCall(MatCreateDense(entries->comm, entries->end - entries->begin, PETSC_DECIDE, entries->rows, entries->columns, NULL, B));
  for (size_t k = 0; k < entries->n; k++)
    PetscCall(MatSetValue(*B, entries->list[k].row, entries->list[k].column, (PetscScalar)entries->list[k].value, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*B, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(MPI_Comm comm, const char path[], Wanted wanted, Vec model, Mat *A)
{
  Entries        entries = {.comm = comm, .path = path, .wanted = wanted, .model = model};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = EntriesRead(&entries);
  if (!ierr && wanted == READ_MATRIX) ierr = BuildMat(&entries, A);
  if (!ierr && wanted == READ_VECTOR) ierr = FillVec(&entries);
  if (!ierr && wanted == READ_COLUMNS) ierr = BuildColumns(&entries, A);
  PetscCall(PetscFree(entries.list));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  ShiftKSPLoadMat - Reads a matrix from a PETSc binary or Matrix Market file

  Collective

  Input Parameters:
+ comm - the communicator; its first rank reads the file
- path - the file, which may be gzipped; its content tells the format

  Output Parameter:
. A - a new `MATAIJ` matrix, flagged symmetric or Hermitian if the file says so

  Options Database Key:
. -binary_precision (single|double|quadruple) - that of PETSc binary files; a line of FILE.info says it of one

  Level: beginner

  Notes:
  Unlike `MatLoad()` this checks the whole file, and reads those written with another scalar type, precision or index
  size. Binary files do not record their precision, so it is inferred from the values, with a warning unless it is
  clearly the usual one.

  The values at repeated positions of a Matrix Market file are added, with a warning.

.seealso: `ShiftKSPLoadVec()`, `MatLoad()`
@*/
PetscErrorCode ShiftKSPLoadMat(MPI_Comm comm, const char path[], Mat *A)
{
  PetscFunctionBegin;
  PetscAssertPointer(path, 2);
  PetscAssertPointer(A, 3);
  *A = NULL;
  PetscCall(Load(comm, path, READ_MATRIX, NULL, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  ShiftKSPLoadVec - Reads a vector from a PETSc binary file, a Matrix Market file or a column of numbers

  Collective

  Input Parameters:
+ path - the file: a matrix of one column or row, or a binary file, whose first `Vec` is taken
- x    - a vector with the length of that in the file; an error leaves it as it was

  Level: beginner

  Note:
  A column of numbers may have a heading. Two columns with a heading such as `re,im` are real and imaginary parts.

.seealso: `ShiftKSPLoadMat()`, `ShiftKSPLoadColumns()`, `VecLoad()`
@*/
PetscErrorCode ShiftKSPLoadVec(const char path[], Vec x)
{
  PetscFunctionBegin;
  PetscAssertPointer(path, 1);
  PetscValidHeaderSpecific(x, VEC_CLASSID, 2);
  PetscValidType(x, 2);
  PetscCall(Load(PetscObjectComm((PetscObject)x), path, READ_VECTOR, x, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  ShiftKSPLoadColumns - Reads one or several vectors as the columns of a dense matrix, as `KSPMatSolve()` takes them

  Collective

  Input Parameters:
+ path  - the file: any that `ShiftKSPLoadVec()` reads, a Matrix Market matrix, columns of numbers,
          or a binary file with a `Mat` and no `Vec`
- model - a vector with the length and layout of a column

  Output Parameter:
. B - a new `MATDENSE` matrix

  Level: intermediate

.seealso: `ShiftKSPLoadVec()`, `ShiftKSPLoadMat()`, `KSPMatSolve()`
@*/
PetscErrorCode ShiftKSPLoadColumns(const char path[], Vec model, Mat *B)
{
  PetscFunctionBegin;
  PetscAssertPointer(path, 1);
  PetscValidHeaderSpecific(model, VEC_CLASSID, 2);
  PetscValidType(model, 2);
  PetscAssertPointer(B, 3);
  *B = NULL;
  PetscCall(Load(PetscObjectComm((PetscObject)model), path, READ_COLUMNS, model, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}
