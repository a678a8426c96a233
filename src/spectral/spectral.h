/* All that needs SLEPc. */
#pragma once

#include <shiftkspmfn.h>
#include <multishift/multishiftimpl.h>

extern PetscLogEvent SHIFTKSP_MFNInterval;

PetscErrorCode SpectralRegister(void);

/* For a program that knows nothing of SLEPc. Started this way, it leaves PETSc to its owner. */
PetscErrorCode SpectralStartSLEPc(void);

PetscErrorCode MFNCreate_MultiShift(MFN mfn);
PetscErrorCode FNCreate_Power(FN fn);
PetscErrorCode FNCreate_Sign(FN fn);

/*
  The least and the greatest eigenvalue of a Hermitian A against M, which may be NULL, each with a residual of this fraction of itself.
  NaN if EPS fails. A shell is applied to Vecs like model, if there is one.
*/
PetscErrorCode SpectralInterval(PetscObject owner, Mat A, Mat M, Vec model, PetscReal tolerance, double ends[2]);

/* Whether an option of that EPS is set, other than its limit on iterations. */
PetscErrorCode SpectralIntervalIsRequested(PetscObject owner, PetscBool *requested);
