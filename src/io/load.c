/* From the entries of a file to a Mat or a Vec. */
#include <io/entries.h>
#include <shiftksp.h>
#include <limits.h>
#include <unistd.h>

/* A generous lower bound on what a row costs in a Mat and a solver. A damaged size must not exhaust the machine. */
#define ROW_BYTES 64

static PetscErrorCode SplitRows(Entries *entries, const char where[])
{
  double      memory = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
  PetscInt    local  = PETSC_DECIDE;
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(entries->comm, &size));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &memory, 1, MPI_DOUBLE, MPI_MAX, entries->comm));
  PetscCheck(memory <= 0 || (double)ROW_BYTES * PetscMax(entries->rows, entries->columns) / size < memory, entries->comm, PETSC_ERR_USER_INPUT,
             "%s: a %" PetscInt_FMT " x %" PetscInt_FMT " matrix does not fit in memory", where, entries->rows, entries->columns);
  PetscCall(PetscSplitOwnership(entries->comm, &local, &entries->rows));
  PetscCallMPI(MPI_Scan(&local, &entries->end, 1, MPIU_INT, MPI_SUM, entries->comm));
  entries->begin = entries->end - local;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EntriesSetSizes(Entries *entries, const char where[], long long rows, long long columns)
{
  PetscInt length;

  PetscFunctionBegin;
  PetscCheck(rows > 0 && columns > 0, entries->comm, PETSC_ERR_FILE_UNEXPECTED, "%s: the size %lld x %lld is not positive", where, rows, columns);
  PetscCheck(rows < PETSC_MAX_INT && columns < PETSC_MAX_INT, entries->comm, PETSC_ERR_FILE_UNEXPECTED,
             "%s: the size %lld x %lld is too large for the indices of this PETSc", where, rows, columns);
  entries->rows    = (PetscInt)rows;
  entries->columns = (PetscInt)columns;
  if (!entries->vec) {
    PetscCall(SplitRows(entries, where));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetSize(entries->vec, &length));
  PetscCheck(PetscMin(rows, columns) == 1 && PetscMax(rows, columns) == length, entries->comm, PETSC_ERR_FILE_UNEXPECTED,
             "%s: the size is %lld x %lld, but a vector of length %" PetscInt_FMT " is needed", where, rows, columns, length);
  entries->flat = (PetscBool)(rows == 1);
  PetscCall(VecGetOwnershipRange(entries->vec, &entries->begin, &entries->end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EntriesAdd(Entries *entries, long long place, PetscInt row, PetscInt column, double re, PETSC_UNUSED double im)
{
  Entry entry = {.row = entries->flat ? column : row, .column = entries->flat ? row : column, .place = place, .value = (PetscReal)re};

  PetscFunctionBeginHot;
  if (entry.row < entries->begin || entry.row >= entries->end) PetscFunctionReturn(PETSC_SUCCESS);
#if defined(PETSC_USE_COMPLEX)
  entry.value = PetscCMPLX((PetscReal)re, (PetscReal)im);
#endif
  if (entries->n == entries->capacity) {
    entries->capacity += entries->capacity / 2 + 1024;
    PetscCall(PetscRealloc(entries->capacity * sizeof(Entry), &entries->list));
  }
  entries->list[entries->n++] = entry;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareEntries(const void *x, const void *y)
{
  const Entry *a = (const Entry *)x, *b = (const Entry *)y;

  if (a->row != b->row) return a->row < b->row ? -1 : 1;
  if (a->column != b->column) return a->column < b->column ? -1 : 1;
  return (a->place > b->place) - (a->place < b->place);
}

/* Some programs add repeated entries and others keep the last, so neither is guessed. */
static PetscErrorCode SortAndRefuseRepeats(Entries *entries)
{
  const Entry *list   = entries->list;
  long long    second = LLONG_MAX, first = 0, earliest;

  PetscFunctionBegin;
  if (entries->n) qsort(entries->list, entries->n, sizeof(Entry), CompareEntries);
  for (size_t k = 1; k < entries->n; k++) {
    if (list[k].row != list[k - 1].row || list[k].column != list[k - 1].column || list[k].place >= second) continue;
    first  = list[k - 1].place;
    second = list[k].place;
  }
  PetscCallMPI(MPI_Allreduce(&second, &earliest, 1, MPI_LONG_LONG, MPI_MIN, entries->comm));
  if (earliest == LLONG_MAX) PetscFunctionReturn(PETSC_SUCCESS);
  if (second != earliest) first = 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_LONG_LONG, MPI_MAX, entries->comm));
  PetscCheck(entries->text, entries->comm, PETSC_ERR_FILE_UNEXPECTED, "%s: entry %lld repeats the position of entry %lld", entries->path, earliest, first);
  SETERRQ(entries->comm, PETSC_ERR_FILE_UNEXPECTED,
          "%s, line %lld: this position was already given on line %lld; list each once, and of a symmetric matrix only one triangle", entries->path, earliest,
          first);
}

static PetscErrorCode Read(Entries *entries)
{
  PetscBool binary;

  PetscFunctionBegin;
  PetscCall(ReadPetscBinary(entries, &binary));
  entries->text = (PetscBool)!binary;
  if (!binary) PetscCall(ReadMatrixMarket(entries));
  PetscCall(SortAndRefuseRepeats(entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  for (size_t k = 0; k < entries->n; k++) PetscCall(MatSetValue(*A, entries->list[k].row, entries->list[k].column, entries->list[k].value, ADD_VALUES));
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
  PetscCall(VecZeroEntries(entries->vec));
  PetscCall(VecGetArray(entries->vec, &values));
  for (size_t k = 0; k < entries->n; k++) values[entries->list[k].row - entries->begin] = entries->list[k].value;
  PetscCall(VecRestoreArray(entries->vec, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(MPI_Comm comm, const char path[], Vec x, Mat *A)
{
  Entries        entries = {.comm = comm, .path = path, .vec = x};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Read(&entries);
  if (!ierr) ierr = A ? BuildMat(&entries, A) : FillVec(&entries);
  PetscCall(PetscFree(entries.list));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  ShiftKSPLoadMat - Reads a matrix from a PETSc binary or Matrix Market file

  Collective

  Input Parameters:
+ comm - the communicator; its first rank reads the file
- path - the file, whose content tells the format

  Output Parameter:
. A - a new `MATAIJ` matrix, flagged symmetric or Hermitian if the file says so

  Level: beginner

  Note:
  Unlike `MatLoad()` this checks the whole file, and reads those written with another scalar type or index size.

.seealso: `ShiftKSPLoadVec()`, `MatLoad()`
@*/
PetscErrorCode ShiftKSPLoadMat(MPI_Comm comm, const char path[], Mat *A)
{
  PetscFunctionBegin;
  PetscAssertPointer(path, 2);
  PetscAssertPointer(A, 3);
  *A = NULL;
  PetscCall(Load(comm, path, NULL, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  ShiftKSPLoadVec - Reads a vector from a PETSc binary or Matrix Market file

  Collective

  Input Parameters:
+ path - the file: a matrix of one column or row, or a binary file, whose first `Vec` is taken
- x    - a vector with the length of that in the file; an error leaves it as it was

  Level: beginner

.seealso: `ShiftKSPLoadMat()`, `VecLoad()`
@*/
PetscErrorCode ShiftKSPLoadVec(const char path[], Vec x)
{
  PetscFunctionBegin;
  PetscAssertPointer(path, 1);
  PetscValidHeaderSpecific(x, VEC_CLASSID, 2);
  PetscValidType(x, 2);
  PetscCall(Load(PetscObjectComm((PetscObject)x), path, x, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
