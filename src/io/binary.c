/*
  PETSc's binary files, all big-endian:

    Vec  class, length, values
    Mat  class, rows, columns, count, the length of each row, the column of each entry, values
         class, rows, columns, -1, all values by rows

  MatLoad() trusts the file, and takes its integers and scalars to be those of the running PETSc. Nothing records their
  sizes, but the class shows that of an integer, and the end of the object that of a scalar. That leaves two types at
  most.
*/
#include <io/formats.h>
#include <io/precision.h>
#include <sys/warn.h>
#include <errno.h>
#include <math.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#define PIECE (1 << 14)

/* A complex number in quadruple precision. */
#define WIDEST_SCALAR 32

/* How many values are searched for different ones. */
#define SAMPLED 10000

typedef struct {
  Entries  *entries;
  int       fd; /* on rank 0 */
  long long size;
  int       width; /* of an integer */
  int       real;  /* the bytes of a real number, if the user has said */
} File;

/* Reads on from a place in the file. */
typedef struct {
  const File   *file;
  long long     offset; /* of the next piece */
  int           size, at;
  unsigned char piece[PIECE];
} Cursor;

typedef struct {
  PetscBool  matrix, dense;
  long long  rows, columns, count;
  long long  lengths, indices, values, end; /* offsets */
  ScalarType type;
} Object;

#define Require(file, ...) EntriesRequire((file)->entries, __VA_ARGS__)

static PetscErrorCode NextBytes(Cursor *cursor, int count, const unsigned char *bytes[])
{
  const File *file = cursor->file;

  PetscFunctionBeginHot;
  if (cursor->at == cursor->size) {
    if (file->fd >= 0 && (cursor->size = (int)pread(file->fd, cursor->piece, PIECE, (off_t)cursor->offset)) < 0) cursor->size = -errno;
    PetscCallMPI(MPI_Bcast(&cursor->size, 1, MPI_INT, 0, file->entries->comm));
    Require(file, cursor->size >= 0, "%s", strerror(-cursor->size));
    PetscCallMPI(MPI_Bcast(cursor->piece, cursor->size, MPI_BYTE, 0, file->entries->comm));
    cursor->offset += cursor->size;
    cursor->at = 0;
  }
  Require(file, cursor->at + count <= cursor->size, "the file is cut short at %lld bytes", file->size);
  *bytes = cursor->piece + cursor->at;
  cursor->at += count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static long long DecodeInteger(const unsigned char bytes[], int width)
{
  uint64_t bits = 0;

  for (int i = 0; i < width; i++) bits = bits << 8 | bytes[i];
  return width == 4 ? (int32_t)bits : (int64_t)bits;
}

static PetscErrorCode NextInteger(Cursor *cursor, long long *value)
{
  const unsigned char *bytes = cursor->piece;

  PetscFunctionBeginHot;
  PetscCall(NextBytes(cursor, cursor->file->width, &bytes));
  *value = DecodeInteger(bytes, cursor->file->width);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the file ends at offset, or another of PETSc's objects starts there. */
static PetscErrorCode IsBoundary(const File *file, long long offset, PetscBool *boundary)
{
  Cursor    cursor  = {.file = file, .offset = offset};
  long long classid = 0;

  PetscFunctionBegin;
  if (offset + file->width <= file->size) PetscCall(NextInteger(&cursor, &classid));
  *boundary = (PetscBool)(offset == file->size || (classid >= VEC_FILE_CLASSID && classid < VEC_FILE_CLASSID + 32));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The smallest size that fits, since a larger may end at a later object by chance. Of two types with the same size, the
  usual one is this PETSc's own, and otherwise that in double precision.
*/
static PetscErrorCode FindScalarSize(const File *file, Object *object)
{
  const PetscBool  floats  = (PetscBool)(PetscDefined(USE_REAL_SINGLE) && PetscDefined(USE_COMPLEX));
  const ScalarType types[] = {{4, 1}, {floats ? 4 : 8, floats ? 2 : 1}, {8, 1}, {4, 2}, {8, 2}, {16, 1}, {16, 2}};
  PetscBool        fits    = PETSC_FALSE;

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types) && !fits; i++) {
    if (file->real && types[i].real != file->real) continue;
    object->type = types[i];
    object->end  = object->values + object->count * types[i].real * types[i].parts;
    PetscCall(IsBoundary(file, object->end, &fits));
  }
  Require(file, fits,
          "its %lld bytes do not fit the %lld values of the header, real or complex; "
          "the file is cut short or damaged%s",
          file->size, object->count, file->real ? ", or -binary_precision is wrong" : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SampleValues(const File *file, const Object *object, Sample *sample)
{
  Cursor               cursor = {.file = file, .offset = object->values};
  const unsigned char *bytes  = cursor.piece;

  PetscFunctionBegin;
  if (object->type.real * object->type.parts != sample->size) PetscFunctionReturn(PETSC_SUCCESS);
  for (long long k = 0; k < PetscMin(object->count, SAMPLED) && sample->n < SAMPLE_VALUES; k++) {
    PetscCall(NextBytes(&cursor, sample->size, &bytes));
    SampleAdd(sample, bytes);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One PETSc wrote the whole file, so its first object is evidence too. */
static PetscErrorCode SettleScalarType(const File *file, const Object *first, Object *object)
{
  Sample sample = {.size = object->type.real * object->type.parts};

  PetscFunctionBegin;
  if (file->real || (sample.size != 8 && sample.size != 16)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SampleValues(file, first, &sample));
  PetscCall(SampleValues(file, object, &sample));
  PetscCall(ChooseScalarType(file->entries->comm, file->entries->path, &sample, &object->type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadHeader(const File *file, long long offset, Object *object)
{
  Cursor    cursor  = {.file = file, .offset = offset};
  long long classid = 0;

  PetscFunctionBegin;
  PetscCall(NextInteger(&cursor, &classid));
  Require(file, classid == MAT_FILE_CLASSID || classid == VEC_FILE_CLASSID, "the object at byte %lld is neither a Mat nor a Vec", offset);
  *object = (Object){.matrix = (PetscBool)(classid == MAT_FILE_CLASSID), .columns = 1, .count = -1};
  PetscCall(NextInteger(&cursor, &object->rows));
  if (object->matrix) {
    PetscCall(NextInteger(&cursor, &object->columns));
    PetscCall(NextInteger(&cursor, &object->count));
  }
  object->dense = (PetscBool)(object->count == -1);
  /* Each row and entry takes room, which also keeps the offsets from overflowing. */
  Require(file,
          object->rows >= 0 && object->columns >= 0 && object->count >= -1 && object->rows <= file->size &&
              (object->dense ? (double)object->rows * (double)object->columns : (double)object->count) <= (double)file->size,
          "the sizes in the header do not fit its %lld bytes; the file is cut short or damaged", file->size);
  if (object->dense) object->count = object->rows * object->columns;
  object->lengths = offset + (object->matrix ? 4 : 2) * file->width;
  object->indices = object->lengths + (object->dense ? 0 : object->rows * file->width);
  object->values  = object->indices + (object->dense ? 0 : object->count * file->width);
  PetscCall(FindScalarSize(file, object));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadEntries(const File *file, const Object *object)
{
  Cursor               lengths = {.file = file, .offset = object->lengths}, indices = {.file = file, .offset = object->indices};
  Cursor               values = {.file = file, .offset = object->values};
  long long            count = 0, length = object->columns;
  const unsigned char *bytes = values.piece;

  PetscFunctionBegin;
  PetscCall(EntriesSetSizes(file->entries, object->rows, object->columns));
  if (!object->dense) PetscCall(EntriesExpect(file->entries, object->count));
  for (long long i = 0; i < object->rows; i++) {
    if (!object->dense) PetscCall(NextInteger(&lengths, &length));
    Require(file, length >= 0 && length <= object->count - count, "row %lld cannot have %lld entries", i, length);
    for (long long k = 0; k < length; k++) {
      long long j        = k;
      double    value[2] = {0, 0};

      if (!object->dense) PetscCall(NextInteger(&indices, &j));
      for (int part = 0; part < object->type.parts; part++) {
        PetscCall(NextBytes(&values, object->type.real, &bytes));
        value[part] = DecodeReal(bytes, object->type.real);
      }
      Require(file, j >= 0 && j < object->columns, "row %lld has the column %lld, outside 0 to %lld", i, j, object->columns - 1);
      Require(file, fabs(value[0]) <= PETSC_MAX_REAL && fabs(value[1]) <= PETSC_MAX_REAL, "the value in row %lld, column %lld is not finite", i, j);
      Require(file, EntriesMayBeComplex(file->entries) || value[1] == 0, "the value in row %lld, column %lld is complex, but this PETSc has real scalars", i,
              j);
      PetscCall(EntriesAdd(file->entries, count++, (PetscInt)i, (PetscInt)j, value[0], value[1]));
    }
  }
  Require(file, count == object->count, "the rows have %lld entries, but the header says %lld", count, object->count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix and its right-hand side often share a file. Without a Vec, the columns of a Mat will do for several. */
static PetscErrorCode FindObject(const File *file, const Object *first, Object *object)
{
  const Wanted wanted = file->entries->wanted;

  PetscFunctionBegin;
  for (*object = *first; object->matrix != (wanted == READ_MATRIX);) {
    if (object->end == file->size && wanted == READ_COLUMNS) {
      *object = *first;
      PetscFunctionReturn(PETSC_SUCCESS);
    }
    Require(file, object->end < file->size, "this PETSc binary file holds no %s", wanted == READ_MATRIX ? "Mat" : "Vec");
    PetscCall(ReadHeader(file, object->end, object));
  }
  if (wanted == READ_COLUMNS && !first->matrix && first->end < file->size)
    PetscCall(ShiftKSPWarn(file->entries->comm, "%s: only the first Vec is read; for several columns, save a dense Mat", file->entries->path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(File *file)
{
  Object first, object;

  PetscFunctionBegin;
  PetscCall(GetStatedPrecision(file->entries->comm, file->entries->file, &file->real));
  PetscCall(ReadHeader(file, 0, &first));
  PetscCall(FindObject(file, &first, &object));
  PetscCall(SettleScalarType(file, &first, &object));
  PetscCall(ReadEntries(file, &object));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first four integers, and whether the file is compressed. */
typedef struct {
  long long width, packed, header[4];
} Start;

/*
  Leaves the width 0 if this is not PETSc's format. A pipe can be read only once, and is left to the text reader, as
  is what cannot be opened.
*/
static void ReadStart(const char path[], Start *start)
{
  unsigned char bytes[32] = {0};
  struct stat   status;
  gzFile        stream;

  if (stat(path, &status) || !S_ISREG(status.st_mode) || !(stream = gzopen(path, "rb"))) return;
  if (gzread(stream, bytes, sizeof(bytes)) >= 8)
    for (int width = 4; width <= 8; width += 4)
      if (DecodeInteger(bytes, width) == MAT_FILE_CLASSID || DecodeInteger(bytes, width) == VEC_FILE_CLASSID) start->width = width;
  for (int i = 0; i < 4 && start->width; i++) start->header[i] = DecodeInteger(bytes + i * start->width, (int)start->width);
  start->packed = !gzdirect(stream);
  gzclose(stream);
}

/* How far a compressed file is unpacked: its first object at the widest scalars, and some room for others. */
static PetscErrorCode BoundUnpacking(Entries *entries, const Start *start, double *bytes)
{
  const PetscBool matrix = (PetscBool)(start->header[0] == MAT_FILE_CLASSID), sparse = (PetscBool)(matrix && start->header[3] >= 0);
  const double    values = sparse ? (double)start->header[3] : (double)start->header[1] * (matrix ? (double)start->header[2] : 1);
  Entries         first  = {.comm = entries->comm, .path = entries->path, .wanted = READ_MATRIX};

  PetscFunctionBegin;
  if (matrix == (entries->wanted == READ_MATRIX)) first = *entries;
  PetscCall(EntriesSetSizes(&first, start->header[1], matrix ? start->header[2] : 1));
  PetscCall(EntriesExpect(&first, (long long)fmin(values, 1e18)));
  *bytes = SPARE_BYTES + (double)start->width * (double)start->header[1] + ((double)start->width + WIDEST_SCALAR) * values;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The parts of a Mat are read side by side, which a compressed stream does not allow. Returns NULL on failure. */
static FILE *Unpack(const char path[], double most, long long *size)
{
  gzFile packed = gzopen(path, "rb");
  FILE  *copy   = packed ? tmpfile() : NULL;
  char   piece[PIECE];
  int    length = 0, error = 0;

  for (*size = 0; copy && (double)*size <= most && (length = gzread(packed, piece, PIECE)) > 0; *size += length)
    if (fwrite(piece, 1, (size_t)length, copy) != (size_t)length) break;
  if (packed) {
    gzerror(packed, &error);
    gzclose(packed);
  }
  if (!copy || (!length && !error && !fflush(copy))) return copy;
  fclose(copy);
  return NULL;
}

static PetscErrorCode Open(File *file, const Start *start, FILE **stream)
{
  Entries *const entries  = file->entries;
  double         most     = INFINITY;
  long long      sizes[2] = {-1, 0}; /* of the file, and of what was unpacked */
  struct stat    status;
  PetscMPIInt    rank;

  PetscFunctionBegin;
  if (start->packed) PetscCall(BoundUnpacking(entries, start, &most));
  PetscCallMPI(MPI_Comm_rank(entries->comm, &rank));
  if (!rank) *stream = start->packed ? Unpack(entries->file, most, &sizes[1]) : fopen(entries->file, "rb");
  if (*stream && !fstat(file->fd = fileno(*stream), &status)) sizes[0] = status.st_size;
  PetscCallMPI(MPI_Bcast(sizes, 2, MPI_LONG_LONG, 0, entries->comm));
  Require(file, (double)sizes[1] <= most, "it unpacks to more than %.0f MB, far beyond its first object; if that is right, unpack it with gunzip", most / 1e6);
  Require(file, sizes[0] >= 0, "the gzip file is cut short or damaged, or there is no room to unpack it");
  file->size  = sizes[0];
  file->width = (int)start->width;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadPetscBinary(Entries *entries, PetscBool *recognized)
{
  File           file   = {.entries = entries, .fd = -1};
  Start          start  = {0};
  FILE          *stream = NULL;
  PetscMPIInt    rank;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(entries->comm, &rank));
  if (!rank) ReadStart(entries->file, &start);
  PetscCallMPI(MPI_Bcast(&start, sizeof(start), MPI_BYTE, 0, entries->comm));
  *recognized = (PetscBool)(start.width > 0);
  if (!*recognized) PetscFunctionReturn(PETSC_SUCCESS);
  ierr = Open(&file, &start, &stream);
  if (!ierr) ierr = Read(&file);
  if (stream) fclose(stream);
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
