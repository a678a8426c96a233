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
