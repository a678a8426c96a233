/* Small things for any PetscObject. */
#pragma once

#include <sys/compat.h>

/* Whether this option is given under the object's prefix. */
PetscErrorCode ShiftKSPHasOption(PetscObject object, const char name[], PetscBool *has);

/* Gives the object memory from PetscMalloc() to hold under this key and to free. NULL takes it away. */
PetscErrorCode ShiftKSPComposeAllocated(PetscObject object, const char key[], void *memory);

/* memory is the address of a pointer, which becomes NULL if there is none. */
PetscErrorCode ShiftKSPQueryAllocated(PetscObject object, const char key[], void *memory);
