/* What both halves of shiftksp share. Programs include shiftksp.h or shiftksplattice.h. */
#pragma once

#include <petscsys.h>

#if defined(__cplusplus)
  #define SHIFTKSP_EXTERN extern "C" __attribute__((visibility("default")))
#else
  #define SHIFTKSP_EXTERN extern __attribute__((visibility("default")))
#endif

/* PETSc has this from 3.19; programs written in today's style then build on 3.18 too. */
#if PETSC_VERSION_LT(3, 19, 0) && !defined(PETSC_SUCCESS)
  #define PETSC_SUCCESS 0
#endif

/* Not for programs to use. It tells the library which PETSc's headers the program was compiled with. */
typedef struct {
  int         major, minor;
  int         scalarbytes, realbytes, indexbytes;
  const char *dir, *arch;
} ShiftKSPBuild;

#define SHIFTKSP_THIS_BUILD \
  { \
    PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, sizeof(PetscScalar), sizeof(PetscReal), sizeof(PetscInt), PETSC_DIR, PETSC_ARCH \
  }

/* Being weak, the program's own definition replaces the library's. */
SHIFTKSP_EXTERN ShiftKSPBuild       ShiftKSPProgramBuild;
__attribute__((weak)) ShiftKSPBuild ShiftKSPProgramBuild = SHIFTKSP_THIS_BUILD;
