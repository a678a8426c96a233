/* All that needs SLEPc. */
#pragma once

#include <shiftkspmfn.h>
#include <multishift/multishiftimpl.h>

PetscErrorCode SpectralRegister(void);

PetscErrorCode MFNCreate_MultiShift(MFN mfn);
PetscErrorCode FNCreate_Power(FN fn);
PetscErrorCode FNCreate_Sign(FN fn);

/* The least and the greatest eigenvalue of a Hermitian A, each with a residual of this fraction of itself. NaN if EPS fails. */
PetscErrorCode SpectralInterval(PetscObject owner, Mat A, PetscReal tolerance, double ends[2]);
