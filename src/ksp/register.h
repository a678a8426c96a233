#pragma once

#include <sys/compat.h>

/* Makes the multi-shift KSP types and their log events known to PETSc. */
PetscErrorCode KSPRegisterShifted(void);
