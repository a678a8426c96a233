/*
  PETSc's binary files, all big-endian:

    Vec  class, length, values
    Mat  class, rows, columns, count, the length of each row, the column of each entry, values
         class, rows, columns, -1, all values by rows

  MatLoad() trusts the file, and takes its integers and scalars to be those of the running PETSc. Nothing records their sizes,
  but the class shows that of an integer, and the end of the object that of a scalar.
*/
#include <io/entries.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <sys/stat.h>
#include <unistd.h>

#define PIECE (1 << 14)

typedef struct {
  Entries  *entries;
  int       fd; /* on rank 0 */
  long long size;
  int       width; /* of an integer */
} File;

/* Reads on from a place in the file. */
typedef struct {
  const File   *file;
  long long     offset; /* of the next piece */
  int           size, at;
  unsigned char piece[PIECE];
} Cursor;

typedef struct {
  PetscBool matrix, dense;
  long long rows, columns, count;
  long long lengths, indices, values, end; /* offsets */
  int       real, parts;                   /* the bytes of a real number, and the real numbers in a value */
} Object;

#define Require(file, condition, format, ...) \
  PetscCheck(condition, (file)->entries->comm, PETSC_ERR_FILE_UNEXPECTED, "%s: " format, (file)->entries->path, ##__VA_ARGS__)

static PetscErrorCode NextBits(Cursor *cursor, int bytes, uint64_t *bits)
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
  Require(file, cursor->at + bytes <= cursor->size, "the file is cut short at %lld bytes", file->size);
  *bits = 0;
  for (int i = 0; i < bytes; i++) *bits = *bits << 8 | cursor->piece[cursor->at++];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NextInteger(Cursor *cursor, long long *value)
{
  uint64_t bits = 0;

  PetscFunctionBeginHot;
  PetscCall(NextBits(cursor, cursor->file->width, &bits));
  *value = cursor->file->width == 4 ? (int32_t)bits : (int64_t)bits;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NextReal(Cursor *cursor, int bytes, double *value)
{
  union {
    uint64_t bits;
    double   value;
  } wide = {0};
  union {
    uint32_t bits;
    float    value;
  } narrow;

  PetscFunctionBeginHot;
  PetscCall(NextBits(cursor, bytes, &wide.bits));
  narrow.bits = (uint32_t)wide.bits;
  *value      = bytes == 4 ? narrow.value : wide.value;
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
  Read as a float, the second half of a double has a random exponent, which is near that of the first half one time in ten.
  So if it always is, for eight different values, they are complex floats.
*/
static PetscErrorCode LooksLikeFloatPairs(const File *file, const Object *object, PetscBool *pairs)
{
  Cursor cursor = {.file = file, .offset = object->values};
  double seen[8], re = 0, im = 0;
  int    count = 0;

  PetscFunctionBegin;
  for (long long k = 0; k < PetscMin(object->count, 10000) && count < 8; k++) {
    int i = 0;

    PetscCall(NextReal(&cursor, 4, &re));
    PetscCall(NextReal(&cursor, 4, &im));
    if (im == 0) continue;
    if (!(fabs(im) > fabs(re) / 4096 && fabs(im) < fabs(re) * 4096)) break;
    while (i < count && seen[i] != fabs(im)) i++;
    if (i == count) seen[count++] = fabs(im);
  }
  *pairs = (PetscBool)(count == 8);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Eight bytes may be a double or two floats, so this PETSc's own scalar is tried first. */
static PetscErrorCode FindScalarType(const File *file, Object *object)
{
  const int types[][2] = {{PetscMin((int)sizeof(PetscReal), 8), PetscDefined(USE_COMPLEX) ? 2 : 1}, {8, 1}, {8, 2}, {4, 1}};
  PetscBool fits       = PETSC_FALSE;

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types) && !fits; i++) {
    object->real  = types[i][0];
    object->parts = types[i][1];
    object->end   = object->values + object->count * object->real * object->parts;
    PetscCall(IsBoundary(file, object->end, &fits));
  }
  Require(file, fits, "its %lld bytes do not fit the %lld values of the header, real or complex; the file is cut short or damaged", file->size, object->count);
  if (object->real != 8 || object->parts != 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LooksLikeFloatPairs(file, object, &fits));
  if (fits) {
    object->real  = 4;
    object->parts = 2;
  }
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
  PetscCall(FindScalarType(file, object));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadEntries(const File *file, const Object *object)
{
  Cursor    lengths = {.file = file, .offset = object->lengths}, indices = {.file = file, .offset = object->indices};
  Cursor    values = {.file = file, .offset = object->values};
  long long count = 0, length = object->columns;

  PetscFunctionBegin;
  PetscCall(EntriesSetSizes(file->entries, file->entries->path, object->rows, object->columns));
  for (long long i = 0; i < object->rows; i++) {
    if (!object->dense) PetscCall(NextInteger(&lengths, &length));
    Require(file, length >= 0 && length <= object->count - count, "row %lld cannot have %lld entries", i, length);
    for (long long k = 0; k < length; k++) {
      long long j        = k;
      double    value[2] = {0, 0};

      if (!object->dense) PetscCall(NextInteger(&indices, &j));
      for (int part = 0; part < object->parts; part++) PetscCall(NextReal(&values, object->real, &value[part]));
      Require(file, j >= 0 && j < object->columns, "row %lld has the column %lld, outside 0 to %lld", i, j, object->columns - 1);
      Require(file, fabs(value[0]) <= PETSC_MAX_REAL && fabs(value[1]) <= PETSC_MAX_REAL, "the value in row %lld, column %lld is not finite", i, j);
      Require(file, PetscDefined(USE_COMPLEX) || value[1] == 0, "the value in row %lld, column %lld is complex, but this PETSc has real scalars", i, j);
      PetscCall(EntriesAdd(file->entries, count++, (PetscInt)i, (PetscInt)j, value[0], value[1]));
    }
  }
  Require(file, count == object->count, "the rows have %lld entries, but the header says %lld", count, object->count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix and its right-hand side often share a file. */
static PetscErrorCode ReadFirstOfKind(const File *file)
{
  const PetscBool matrix = (PetscBool)!file->entries->vec;
  Object          object = {.end = 0};

  PetscFunctionBegin;
  do {
    Require(file, object.end < file->size, "this PETSc binary file holds no %s", matrix ? "Mat" : "Vec");
    PetscCall(ReadHeader(file, object.end, &object));
  } while (object.matrix != matrix);
  PetscCall(ReadEntries(file, &object));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Recognize(File *file, PetscBool *recognized)
{
  Cursor   cursor = {.file = file};
  uint64_t start  = 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&file->size, 1, MPI_LONG_LONG, 0, file->entries->comm));
  if (file->size < 8) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(NextBits(&cursor, 8, &start));
  Require(file, start >> 48 != 0x1f8b, "the file is compressed; unpack it with gunzip");
  file->width = start >> 32 ? 4 : 8;
  if (start >> 32) start >>= 32;
  *recognized = (PetscBool)(start == MAT_FILE_CLASSID || start == VEC_FILE_CLASSID);
  if (*recognized) PetscCall(ReadFirstOfKind(file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadPetscBinary(Entries *entries, PetscBool *recognized)
{
  File           file = {.entries = entries, .fd = -1};
  struct stat    status;
  PetscMPIInt    rank;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *recognized = PETSC_FALSE;
  PetscCallMPI(MPI_Comm_rank(entries->comm, &rank));
  /* A pipe can be read only once, and is left to the text reader, which also reports what cannot be opened. */
  if (rank == 0 && !stat(entries->path, &status) && S_ISREG(status.st_mode) && (file.fd = open(entries->path, O_RDONLY)) >= 0) file.size = status.st_size;
  ierr = Recognize(&file, recognized);
  if (file.fd >= 0) close(file.fd);
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
