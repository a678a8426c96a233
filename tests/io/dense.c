#include "dense.h"
#include <math.h>
#include <zlib.h>

PetscBool DenseIsReal(const Dense *dense)
{
  for (int k = 0; k < 9; k++)
    if (dense->im[k] != 0) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode ExpectEntries(Mat *A, const Dense *expected)
{
  PetscInt    rows, columns, begin, end;
  PetscScalar value;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(*A, &rows, &columns));
  ExpectEqual(rows, expected->rows);
  ExpectEqual(columns, expected->columns);
  PetscCall(MatGetOwnershipRange(*A, &begin, &end));
  for (PetscInt i = begin; i < end && rows * columns <= 9; i++)
    for (PetscInt j = 0; j < columns; j++) {
      PetscCall(MatGetValues(*A, 1, &i, 1, &j, &value));
      Expect(value == TestScalar(expected->re[i * columns + j], expected->im[i * columns + j]), "entry %d, %d is %g%+gi", (int)i, (int)j,
             (double)PetscRealPart(value), (double)PetscImaginaryPart(value));
    }
  PetscCall(MatDestroy(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectMatrix(const char path[], const Dense *expected)
{
  Mat A;

  PetscFunctionBeginUser;
  if (!PetscDefined(USE_COMPLEX) && !DenseIsReal(expected)) {
    ExpectError(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &A), "complex, but this PETSc has real scalars");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &A));
  PetscCall(ExpectEntries(&A, expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void WarningsBegin(void)
{
  PETSC_STDERR = tmpfile();
}

const char *WarningsEnd(void)
{
  static char text[2048];

  rewind(PETSC_STDERR);
  text[fread(text, 1, sizeof(text) - 1, PETSC_STDERR)] = 0;
  fclose(PETSC_STDERR);
  PETSC_STDERR = stderr;
  MPI_Bcast(text, sizeof(text), MPI_CHAR, 0, PETSC_COMM_WORLD);
  return text;
}

PetscErrorCode WriteGzipped(const void *bytes, size_t size, int cut, char path[PETSC_MAX_PATH_LEN])
{
  unsigned char packed[4096];
  z_stream      stream = {.next_in = (Bytef *)bytes, .avail_in = (uInt)size, .next_out = packed, .avail_out = sizeof(packed)};

  PetscFunctionBeginUser;
  /* The 16 asks for gzip's header. */
  ExpectEqual(deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY), Z_OK);
  ExpectEqual(deflate(&stream, Z_FINISH), Z_STREAM_END);
  deflateEnd(&stream);
  PetscCall(TestWriteInput(packed, stream.total_out - (size_t)cut, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Put(Binary *binary, int bytes, uint64_t bits)
{
  while (bytes--) binary->bytes[binary->size++] = (unsigned char)(bits >> 8 * bytes);
}

void BinaryPutInteger(Binary *binary, long long value)
{
  Put(binary, binary->integer, (uint64_t)value);
}

void BinaryPutValue(Binary *binary, double re, double im)
{
  for (int part = 0; part < binary->parts; part++) {
    const double wide   = part ? im : re;
    const float  narrow = (float)wide;
    uint64_t     bits64;
    uint32_t     bits32;

    memcpy(&bits64, &wide, 8);
    memcpy(&bits32, &narrow, 4);
    if (binary->real < 16) Put(binary, binary->real, binary->real == 8 ? bits64 : bits32);
    else {
      /* The sign, an exponent of 15 bits, and the double's fraction. */
      Put(binary, 2, wide == 0 ? 0 : (uint64_t)((wide < 0) << 15 | (ilogb(wide) + 16383)));
      Put(binary, 8, bits64 << 12);
      Put(binary, 6, 0);
    }
  }
}

void BinaryPutMat(Binary *binary, const Dense *dense)
{
  int kept[9], lengths[3] = {0}, count = 0;

  for (int k = 0; k < dense->rows * dense->columns; k++) {
    if (dense->re[k] == 0 && dense->im[k] == 0) continue;
    kept[count++] = k;
    lengths[k / dense->columns]++;
  }
  BinaryPutInteger(binary, 1211216);
  BinaryPutInteger(binary, dense->rows);
  BinaryPutInteger(binary, dense->columns);
  BinaryPutInteger(binary, count);
  for (int i = 0; i < dense->rows; i++) BinaryPutInteger(binary, lengths[i]);
  for (int k = 0; k < count; k++) BinaryPutInteger(binary, kept[k] % dense->columns);
  for (int k = 0; k < count; k++) BinaryPutValue(binary, dense->re[kept[k]], dense->im[kept[k]]);
}

void BinaryPutVec(Binary *binary, int n, const double values[])
{
  BinaryPutInteger(binary, 1211214);
  BinaryPutInteger(binary, n);
  for (int i = 0; i < n; i++) BinaryPutValue(binary, values[i], 0);
}
