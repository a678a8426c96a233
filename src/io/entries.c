#include <io/entries.h>
#include <sys/memory.h>
#include <sys/warn.h>
#include <math.h>
#include <limits.h>

/* A generous lower bound on what a row costs in a Mat and a solver. A damaged size must not exhaust the machine. */
#define ROW_BYTES 64

/* Relative rounding errors that a Hermitian diagonal may carry: from double precision, and with a warning from single. */
#define DOUBLE_ROUNDING 1e-13
#define SINGLE_ROUNDING 1e-6

/* So many are broadcast at a time. */
#define BATCH 1024

const char *EntriesWhere(const Entries *entries)
{
  return entries->text ? TextWhere(entries->text) : entries->path;
}

static PetscErrorCode GetShare(const Entries *entries, double *share)
{
  PetscMPIInt size = 1;

  PetscFunctionBegin;
  if (entries->wanted != READ_SHIFTS) PetscCallMPI(MPI_Comm_size(entries->comm, &size));
  *share = 1.0 / size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMemory(const Entries *entries)
{
  double bytes = (double)ROW_BYTES * PetscMax(entries->rows, entries->columns), share = 1;

  PetscFunctionBegin;
  if (entries->wanted == READ_COLUMNS) bytes = PetscMax(bytes, (double)sizeof(PetscScalar) * entries->rows * entries->columns);
  PetscCall(GetShare(entries, &share));
  PetscCall(
      MemoryCheck(entries->comm, share * bytes, "%s: a %" PetscInt_FMT " x %" PetscInt_FMT " matrix", EntriesWhere(entries), entries->rows, entries->columns));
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

static PetscErrorCode CheckShape(const Entries *entries, PetscInt length, long long rows, long long columns)
{
  PetscFunctionBegin;
  if (entries->wanted == READ_SHIFTS) {
    EntriesRequire(entries, entries->columns == 1, "the size is %lld x %lld, but shifts need one row or one column", rows, columns);
    EntriesRequire(entries, entries->rows <= MOST_SHIFTS, "%" PetscInt_FMT " shifts are more than the %d that a file may have", entries->rows, MOST_SHIFTS);
  } else if (entries->wanted == READ_MATRIX) {
    PetscCheck(!length || rows == columns, entries->comm, PETSC_ERR_FILE_UNEXPECTED, "%s is %lld x %lld, not square", entries->path, rows, columns);
    PetscCheck(!length || rows == length, entries->comm, PETSC_ERR_FILE_UNEXPECTED, "%s has %lld rows, but %s has %" PetscInt_FMT, entries->path, rows,
               entries->first ? entries->first : "the first matrix", length);
  } else
    EntriesRequire(entries, entries->rows == length && (entries->columns == 1 || entries->wanted == READ_COLUMNS),
                   "the size is %lld x %lld, but %s of length %" PetscInt_FMT " is needed", rows, columns,
                   entries->wanted == READ_COLUMNS ? "a vector or a table with columns" : "a vector", length);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EntriesSetSizes(Entries *entries, long long rows, long long columns)
{
  PetscInt length = 0;

  PetscFunctionBegin;
  EntriesRequire(entries, entries->symmetry == GENERAL || rows == columns, "a matrix with a symmetry must be square, not %lld x %lld", rows, columns);
  EntriesRequire(entries, rows > 0 && columns > 0, "the size %lld x %lld is not positive", rows, columns);
  EntriesRequire(entries, rows < PETSC_MAX_INT && columns < PETSC_MAX_INT, "the size %lld x %lld is too large for the indices of this PETSc", rows, columns);
  if (entries->model) PetscCall(VecGetSize(entries->model, &length));
  entries->flat    = (PetscBool)(entries->wanted != READ_MATRIX && rows != length && (rows == 1 || columns == length));
  entries->rows    = (PetscInt)(entries->flat ? columns : rows);
  entries->columns = (PetscInt)(entries->flat ? rows : columns);
  PetscCall(CheckShape(entries, length, rows, columns));
  PetscCall(CheckMemory(entries));
  PetscCall(SplitRows(entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EntriesExpect(const Entries *entries, long long count)
{
  /* The list and the Mat exist side by side. */
  const double each  = (double)(sizeof(Entry) + sizeof(PetscScalar) + sizeof(PetscInt)) * (entries->symmetry == GENERAL ? 1 : 2);
  double       share = 1;

  PetscFunctionBegin;
  EntriesRequire(entries, count <= FEW_ENTRIES || (double)count <= (double)MOST_REPEATS * entries->rows * entries->columns,
                 "%lld entries are far too many for a %" PetscInt_FMT " x %" PetscInt_FMT " matrix", count, entries->rows, entries->columns);
  PetscCall(GetShare(entries, &share));
  PetscCall(MemoryCheck(entries->comm, share * each * (double)count, "%s: a matrix of %lld entries", EntriesWhere(entries), count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EntriesCheckValue(Entries *entries, double re, double im)
{
  PetscFunctionBeginHot;
  EntriesRequire(entries, EntriesMayBeComplex(entries) || im == 0, "the value is complex, but this PETSc has real scalars");
  entries->diagonal.largest = PetscMax(entries->diagonal.largest, PetscMax(fabs(re), fabs(im)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding leaves small imaginary parts there. Beside a real part of 0 they are judged at the end, by the largest entry. */
static PetscErrorCode CheckHermitianDiagonal(Entries *entries, long long line, double re, double im)
{
  Diagonal *const diagonal = &entries->diagonal;

  PetscFunctionBeginHot;
  if (fabs(im) > SINGLE_ROUNDING * fabs(re)) {
    if (fabs(im) > diagonal->stray) diagonal->line = line;
    diagonal->stray = PetscMax(diagonal->stray, fabs(im));
  } else if (fabs(im) > DOUBLE_ROUNDING * fabs(re) && !diagonal->warned) {
    PetscCall(ShiftKSPWarn(entries->comm, "%s: imaginary parts such as %g on the diagonal of a Hermitian matrix are taken for rounding errors, and dropped",
                           EntriesWhere(entries), im));
    diagonal->warned = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Keep(Entries *entries, long long place, PetscInt row, PetscInt column, double re, double im)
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

/* Either triangle may be given. */
PetscErrorCode EntriesAdd(Entries *entries, long long place, PetscInt row, PetscInt column, double re, double im)
{
  const Symmetry symmetry = entries->symmetry;

  PetscFunctionBeginHot;
  if (row == column && symmetry == HERMITIAN) {
    PetscCall(CheckHermitianDiagonal(entries, place, re, im));
    im = 0;
  }
  PetscCall(EntriesCheckValue(entries, re, im));
  EntriesRequire(entries, row != column || symmetry != SKEW || (re == 0 && im == 0), "the diagonal of a skew-symmetric matrix must be zero");
  PetscCall(Keep(entries, place, row, column, re, im));
  if (row != column && symmetry != GENERAL) PetscCall(Keep(entries, -place, column, row, symmetry == SKEW ? -re : re, symmetry == SYMMETRIC ? im : -im));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EntriesAddFromFirstRank(Entries *entries, NextTripletFn *next, void *ctx)
{
  const long long rows = entries->flat ? entries->columns : entries->rows, columns = entries->flat ? entries->rows : entries->columns;
  Triplet         batch[BATCH];
  PetscMPIInt     rank, n = BATCH;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(entries->comm, &rank));
  while (n == BATCH) {
    for (n = 0; !rank && n < BATCH && next(ctx, &batch[n]);) n++;
    PetscCallMPI(MPI_Bcast(&n, 1, MPI_INT, 0, entries->comm));
    PetscCallMPI(MPI_Bcast(batch, n * (int)sizeof(Triplet), MPI_BYTE, 0, entries->comm));
    for (const Triplet *t = batch; t < batch + n; t++) {
      EntriesRequire(entries, t->row >= 0 && t->row < rows && t->column >= 0 && t->column < columns,
                     "an entry lies in row %lld, column %lld, outside %lld x %lld", t->row + 1, t->column + 1, rows, columns);
      EntriesRequire(entries, fabs(t->re) <= PETSC_MAX_REAL && fabs(t->im) <= PETSC_MAX_REAL, "the value in row %lld, column %lld is not finite", t->row + 1,
                     t->column + 1);
      PetscCall(EntriesAdd(entries, t->place, (PetscInt)t->row, (PetscInt)t->column, t->re, t->im));
    }
  }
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
             "list one triangle, or declare the matrix general",
             entries->path, mirrored.again, mirrored.before);
  PetscCall(AgreeOnRepeat(entries->comm, &any));
  if (any.again == LLONG_MAX) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(entries->lines, entries->comm, PETSC_ERR_FILE_UNEXPECTED, "%s: entry %lld repeats the position of entry %lld", entries->path, any.again,
             any.before);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &overflow, 1, MPI_INT, MPI_LOR, entries->comm));
  PetscCheck(!overflow, entries->comm, PETSC_ERR_FILE_UNEXPECTED, "%s: the sum of the values at a repeated position is not finite", entries->path);
  if (entries->sums) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ShiftKSPWarn(entries->comm,
                         "%s, line %lld: this position was already given on line %lld; "
                         "the values at repeated positions are added",
                         entries->path, any.again, any.before));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EntriesFinish(Entries *entries)
{
  const Diagonal *diagonal = &entries->diagonal;

  PetscFunctionBegin;
  PetscCheck(diagonal->stray <= DOUBLE_ROUNDING * diagonal->largest, entries->comm, PETSC_ERR_FILE_UNEXPECTED,
             "%s, line %lld: the diagonal of a Hermitian matrix must be real", entries->path, diagonal->line);
  PetscCall(SortAndAddRepeats(entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
