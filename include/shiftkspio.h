/* Further matrices and vectors of a model, from files. */
#pragma once

#include <shiftksp.h>

SHIFTKSP_EXTERN PetscErrorCode ShiftKSPLoadMatLike(const char[], Mat, Mat *);
SHIFTKSP_EXTERN PetscErrorCode ShiftKSPLoadColumnsLike(const char[], Mat, Mat *);
SHIFTKSP_EXTERN PetscErrorCode ShiftKSPFileHasVariable(MPI_Comm, const char[], PetscBool *);
