/* What the tests of the readers expect, and a writer of PETSc's binary format that is not PETSc. */
#pragma once

#include <shiftksp.h>
#include <support/scratch.h>

/* Up to 3 x 3, by rows. */
typedef struct {
  int    rows, columns;
  double re[9], im[9];
} Dense;

PetscBool DenseIsReal(const Dense *dense);

/* Also destroys A. */
PetscErrorCode ExpectEntries(Mat *A, const Dense *expected);

/* The file must load as exactly this matrix, or be refused if that is complex and PETSc is not. */
PetscErrorCode ExpectMatrix(const char path[], const Dense *expected);

/* Takes the library's warnings off standard error. WarningsEnd() returns their start, on all ranks. */
void        WarningsBegin(void);
const char *WarningsEnd(void);

/* Writes bytes to the scratch file "input" as gzip does, without the last `cut` bytes. */
PetscErrorCode WriteGzipped(const void *bytes, size_t size, int cut, char path[PETSC_MAX_PATH_LEN]);

typedef struct {
  int           integer, real, parts; /* the bytes of each, and the real numbers in a value */
  size_t        size;
  unsigned char bytes[1 << 15];
} Binary;

void BinaryPutInteger(Binary *binary, long long value);
void BinaryPutValue(Binary *binary, double re, double im);
void BinaryPutMat(Binary *binary, const Dense *dense);
void BinaryPutVec(Binary *binary, int n, const double values[]);
