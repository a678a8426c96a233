/* The numbers in PETSc's binary files, which do not record their precision. */
#pragma once

#include <sys/compat.h>

typedef struct {
  int real, parts; /* the bytes of a real number (4, 8 or 16), and the real numbers in a value */
} ScalarType;

/* A big-endian IEEE number. One of 16 bytes is rounded, and may overflow. */
double DecodeReal(const unsigned char bytes[], int size);

/* What FILE.info or else the option -binary_precision gives as the bytes of a real number, or 0. Collective. */
PetscErrorCode GetStatedPrecision(MPI_Comm comm, const char path[], int *real);

/* The first different values of a Mat or Vec, leaving out zeros. */
#define SAMPLE_VALUES 64
typedef struct {
  int           n, size;
  unsigned char values[SAMPLE_VALUES][16];
} Sample;

void SampleAdd(Sample *sample, const unsigned char value[]);

/*
  Values of 8 or 16 bytes may be real, or complex in the next lower precision. Changes *type on good evidence, and
  warns if in doubt.
*/
PetscErrorCode ChooseScalarType(MPI_Comm comm, const char path[], const Sample *sample, ScalarType *type);
