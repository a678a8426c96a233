/* From a file to its entries. */
#include <io/entries.h>
#include <io/table.h>
#include <sys/warn.h>
#include <math.h>
#include <limits.h>
#include <unistd.h>

/* A generous lower bound on what a row costs in a Mat and a solver. A damaged size must not exhaust the machine. */
#define ROW_BYTES 64

static PetscErrorCode CheckMemory(const Entries *entries, const char where[])
{
  double      memory = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
  double      bytes  = (double)ROW_BYTES * PetscMax(entries->rows, entries->columns);
  PetscMPIInt size   = 1;

  PetscFunctionBegin;
  if (entries->wanted == READ_COLUMNS) bytes = PetscMax(bytes, (double)sizeof(PetscScalar) * entries->rows * entries->columns);
  if (entries->wanted != READ_SHIFTS) PetscCallMPI(MPI_Comm_size(entries->comm, &size));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &memory, 1, MPI_DOUBLE, MPI_MAX, entries->comm));
  PetscCheck(memory <= 0 || bytes / size < memory, entries->comm, PETSC_ERR_USER_INPUT,
             "%s: a %" PetscInt_FMT " x %" PetscInt_FMT " matrix does not fit in memory", where, entries->rows, entries->columns);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SplitRows(Entries *entries)
{
  PetscInt local = PETSC_DECIDE;

  PetscFunctionBegin;
  if (entries->model) PetscCall(VecGetOwnershipRange(entries->model, &entries->begin, &entries->end));
  else if (entries->wanted == READ_SHIFTS) entries->end = entries->rows;
  else {
    PetscCall(PetscSplitOwnership(entries->comm, &local, &entries->rows));
    PetscCallMPI(MPI_Scan(&local, &entries->end, 1, MPIU_INT, MPI_SUM, entries->comm));
    entries->begin = entries->end - local;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EntriesSetSizes(Entries *entries, const char where[], long long rows, long long columns)
{
  PetscInt length = 0;

  PetscFunctionBegin;
  PetscCheck(rows > 0 && columns > 0, entries->comm, PETSC_ERR_FILE_UNEXPECTED, "%s: the size %lld x %lld is not positive", where, rows, columns);
  PetscCheck(rows < PETSC_MAX_INT && columns < PETSC_MAX_INT, entries->comm, PETSC_ERR_FILE_UNEXPECTED,
             "%s: the size %lld x %lld is too large for the indices of this PETSc", where, rows, columns);
  if (entries->model) PetscCall(VecGetSize(entries->model, &length));
  entries->flat    = (PetscBool)(entries->wanted != READ_MATRIX && rows == 1 && length != 1);
  entries->rows    = (PetscInt)(entries->flat ? columns : rows);
  entries->columns = (PetscInt)(entries->flat ? rows : columns);
  if (entries->wanted == READ_SHIFTS)
    PetscCheck(entries->columns == 1, entries->comm, PETSC_ERR_FILE_UNEXPECTED, "%s: the size is %lld x %lld, but shifts need one row or one column", where,
               rows, columns);
  if (entries->model)
    PetscCheck(entries->rows == length && (entries->columns == 1 || entries->wanted == READ_COLUMNS), entries->comm, PETSC_ERR_FILE_UNEXPECTED,
               "%s: the size is %lld x %lld, but %s of length %" PetscInt_FMT " is needed", where, rows, columns,
               entries->wanted == READ_COLUMNS ? "a vector or a table with columns" : "a vector", length);
  PetscCall(CheckMemory(entries, where));
  PetscCall(SplitRows(entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EntriesAdd(Entries *entries, long long place, PetscInt row, PetscInt column, double re, double im)
{
  const Entry entry = {.row = entries->flat ? column : row, .column = entries->flat ? row : column, .place = place, .value = re + im * I};

  PetscFunctionBeginHot;
  if (entry.row < entries->begin || entry.row >= entries->end) PetscFunctionReturn(PETSC_SUCCESS);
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
  return (llabs(a->place) > llabs(b->place)) - (llabs(a->place) < llabs(b->place));
}

/* The earliest place in the file at which a position comes again, and where it came before. */
typedef struct {
  long long again, before;
} Repeat;

static void NoteRepeat(Repeat *repeat, long long again, long long before)
{
  if (llabs(again) < repeat->again) *repeat = (Repeat){llabs(again), llabs(before)};
}

static PetscErrorCode AgreeOnRepeat(MPI_Comm comm, Repeat *repeat)
{
  const long long mine = repeat->again;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &repeat->again, 1, MPI_LONG_LONG, MPI_MIN, comm));
  if (mine != repeat->again) repeat->before = 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &repeat->before, 1, MPI_LONG_LONG, MPI_MAX, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Repeated positions are added, as by scipy and MATLAB. But a symmetric matrix with both triangles is more likely
  meant as it stands.
*/
static PetscErrorCode SortAndAddRepeats(Entries *entries)
{
  Entry *const list = entries->list;
  Repeat       any = {LLONG_MAX, 0}, mirrored = any;
  size_t       kept     = 0;
  int          overflow = 0;

  PetscFunctionBegin;
  if (entries->n) qsort(list, entries->n, sizeof(Entry), CompareEntries);
  for (size_t k = 0; k < entries->n; k++) {
    Entry *const last = kept ? &list[kept - 1] : NULL;

    if (!last || list[k].row != last->row || list[k].column != last->column) list[kept++] = list[k];
    else {
      NoteRepeat((list[k].place < 0) != (last->place < 0) ? &mirrored : &any, list[k].place, last->place);
      last->value += list[k].value;
      overflow |= !(fabs(creal(last->value)) <= PETSC_MAX_REAL && fabs(cimag(last->value)) <= PETSC_MAX_REAL);
    }
  }
  entries->n = kept;
  PetscCall(AgreeOnRepeat(entries->comm, &mirrored));
  PetscCheck(mirrored.again == LLONG_MAX, entries->comm, PETSC_ERR_FILE_UNEXPECTED,
             "%s, line %lld: this position was already given on line %lld, as its mirror image; "
             "list one triangle, or write general in the banner",
             entries->path, mirrored.again, mirrored.before);
  PetscCall(AgreeOnRepeat(entries->comm, &any));
  if (any.again == LLONG_MAX) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(entries->text, entries->comm, PETSC_ERR_FILE_UNEXPECTED, "%s: entry %lld repeats the position of entry %lld", entries->path, any.again,
             any.before);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &overflow, 1, MPI_INT, MPI_LOR, entries->comm));
  PetscCheck(!overflow, entries->comm, PETSC_ERR_FILE_UNEXPECTED, "%s: the sum of the values at a repeated position is not finite", entries->path);
  PetscCall(ShiftKSPWarn(entries->comm,
                         "%s, line %lld: this position was already given on line %lld; "
                         "the values at repeated positions are added",
                         entries->path, any.again, any.before));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddTable(Entries *entries, Table *table)
{
  PetscFunctionBegin;
  PetscCall(TableFinish(table, entries->path, (PetscBool)(entries->wanted == READ_SHIFTS)));
  PetscCall(EntriesSetSizes(entries, entries->path, table->rows, table->columns));
  for (PetscInt k = 0; k < table->n; k++) {
    const Point value = table->values[k];

    PetscCheck(EntriesMayBeComplex(entries) || cimag(value) == 0, entries->comm, PETSC_ERR_FILE_UNEXPECTED,
               "%s: the value in row %" PetscInt_FMT " is complex, but this PETSc has real scalars", entries->path, k / table->columns + 1);
    PetscCall(EntriesAdd(entries, k, k / table->columns, k % table->columns, creal(value), cimag(value)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Entries *entries;
  Table    table;
} TextFile;

/* Matrix Market, or else plain numbers. Those will not do for a matrix, where they could be rows or triplets. */
static PetscErrorCode ReadText(Text text, void *ctx)
{
  Entries *const entries = ((TextFile *)ctx)->entries;
  Table *const   table   = &((TextFile *)ctx)->table;
  PetscBool      market  = PETSC_FALSE;
  char          *line;

  PetscFunctionBegin;
  for (;;) {
    PetscCall(TextNextLine(text, &line));
    if (!line) break;
    if (!table->n) PetscCall(ReadMatrixMarket(entries, text, line, &market));
    if (market) PetscFunctionReturn(PETSC_SUCCESS);
    if (entries->wanted != READ_MATRIX) PetscCall(TableAddLine(table, TextWhere(text), line));
    else
      PetscCheck(strchr("%#!", *line), entries->comm, PETSC_ERR_FILE_UNEXPECTED,
                 "%s: neither PETSc binary nor Matrix Market, which starts with a line like "
                 "\"%%%%MatrixMarket matrix coordinate real general\"; scipy.io.mmwrite writes it",
                 TextWhere(text));
  }
  PetscCheck(entries->wanted != READ_MATRIX, entries->comm, PETSC_ERR_FILE_UNEXPECTED, "%s is empty, or holds only comments", entries->path);
  PetscCall(AddTable(entries, table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EntriesRead(Entries *entries)
{
  TextFile       file = {entries, {.comm = entries->comm}};
  PetscBool      binary;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(ReadPetscBinary(entries, &binary));
  entries->text = (PetscBool)!binary;
  ierr          = binary ? PETSC_SUCCESS : TextParse(entries->comm, entries->path, ReadText, &file);
  PetscCall(PetscFree(file.table.values));
  PetscCall(ierr);
  PetscCall(SortAndAddRepeats(entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
