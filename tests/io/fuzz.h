/* Damaged files must give an error that names the file, or finite numbers. -cases N makes more of them; the sanitizers see the rest. */
#pragma once

#include "dense.h"

typedef PetscErrorCode ReadFn(const char path[], PetscBool *finite);

/* Reads the seed, and copies of it with a few changes each. */
PetscErrorCode Fuzz(const Binary *seed, PetscBool text, ReadFn *read);

PetscBool      AllFinite(PetscInt n, const PetscScalar values[]);
PetscErrorCode FuzzReadMat(const char path[], PetscBool *finite);
