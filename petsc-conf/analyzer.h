/* Precedes each file for clang-tidy, whose analyzer would else follow every failed PetscCall() back into the caller as a success. */
#define _GNU_SOURCE
#include <petscsys.h>

__typeof__(PetscError) PetscError __attribute__((analyzer_noreturn));
