/* Small files for the tests of readers. */
#pragma once

#include <support/harness.h>

/* Writes bytes to the scratch file "input", for all ranks, and sets path to it. */
PetscErrorCode TestWriteInput(const void *bytes, size_t size, char path[PETSC_MAX_PATH_LEN]);

/* The same for ASCII text, as UTF-8, -16 or -32 (width 1, 2 or 4), with or without a byte-order mark. */
PetscErrorCode TestWriteEncoded(const char text[], int width, PetscBool bigendian, PetscBool mark, char path[PETSC_MAX_PATH_LEN]);

static inline PetscErrorCode TestWriteText(const char text[], char path[PETSC_MAX_PATH_LEN])
{
  return TestWriteInput(text, strlen(text), path);
}

/* re + i im, or re alone with real scalars. */
static inline PetscScalar TestScalar(double re, PETSC_UNUSED double im)
{
#if defined(PETSC_USE_COMPLEX)
  return PetscCMPLX((PetscReal)re, (PetscReal)im);
#else
  return (PetscReal)re;
#endif
}
