/* Rational approximations as partial fractions, whose shifts and residues a MultiShift takes. They need no SLEPc. */
#pragma once

#include <shiftkspsys.h>

SHIFTKSP_EXTERN PetscErrorCode ShiftKSPRationalPower(PetscReal, PetscReal, PetscReal, PetscReal, PetscInt *, PetscReal *, PetscReal *[], PetscReal *[],
                                                     PetscReal *);
SHIFTKSP_EXTERN PetscErrorCode ShiftKSPRationalSign(PetscReal, PetscReal, PetscReal, PetscInt *, PetscReal *[], PetscReal *[], PetscReal *);
