/* Warnings about shifts that no solver used. */
#pragma once

#include <shiftksp.h>

/* Makes ksp warn, once, if it solves with one of PETSc's own types while its MultiShift has shifts. */
PetscErrorCode KSPWarnOfUnusedShifts(KSP ksp);

/* Warns of the options -ksp_shifts*, under any prefix, that nothing has read. For the end of the program. */
PetscErrorCode WarnOfUnusedShiftOptions(void);
