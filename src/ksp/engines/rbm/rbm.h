#pragma once

#include <petscksp.h>

PetscErrorCode KSPCreate_RBM(KSP ksp);
