/* The setters that take a Fortran subroutine and its context. Either may be NULL. */
#pragma once

#include <shiftksp.h>

typedef void FortranFn(void);

PetscErrorCode FortranSetTerms(MultiShift ms, PetscInt n, const Mat A[], FortranFn *f, void *ctx);
PetscErrorCode FortranSetLoads(MultiShift ms, PetscInt n, const Vec b[], FortranFn *g, void *ctx);
PetscErrorCode FortranSetShiftSetUp(PC pc, FortranFn *setup, void *ctx);
