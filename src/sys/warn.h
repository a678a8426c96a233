#pragma once

#include <sys/compat.h>

/* One line on standard error, from the first rank of comm. Not collective. */
#define ShiftKSPWarn(comm, format, ...) PetscFPrintf(comm, PETSC_STDERR, "shiftksp: warning: " format "\n", ##__VA_ARGS__)
