/*
  PETSc takes one word as the value of an option, and drops any more in silence: -ksp_shifts 0 0.5 1 is the single
  shift 0.
*/
#pragma once

#include <sys/compat.h>

/* Warns if the option called name has more of its list after a blank, on the command line or in PETSC_OPTIONS. */
PetscErrorCode CheckListIsOneWord(PetscObject object, const char name[]);

/* For a program that takes nothing but options: fails if any word belongs to none. */
PetscErrorCode CheckNoStrayWords(MPI_Comm comm);
