#pragma once

#include <sys/compat.h>

/*
  Fails if the program runs on, or was compiled for, another PETSc than the library. Call it before anything else of
  PETSc's.
*/
PetscErrorCode ShiftKSPCheckBuild(void);
