/* Matrix functions from shifted solves, as types of SLEPc's MFN and FN. Needs a shiftksp that was built with SLEPc. */
#pragma once

#include <shiftksp.h>
#include <slepcmfn.h>

#define MFNMULTISHIFT "multishift"
#define FNPOWER       "power"
#define FNSIGN        "sign"

SHIFTKSP_EXTERN PetscErrorCode FNPowerSetExponent(FN, PetscReal);
SHIFTKSP_EXTERN PetscErrorCode FNPowerGetExponent(FN, PetscReal *);

SHIFTKSP_EXTERN PetscErrorCode MFNMultiShiftSolveTimes(MFN, Vec, PetscInt, const PetscReal[], Vec[]);
SHIFTKSP_EXTERN PetscErrorCode MFNMultiShiftSetInterval(MFN, PetscReal, PetscReal);
SHIFTKSP_EXTERN PetscErrorCode MFNMultiShiftGetInterval(MFN, PetscReal *, PetscReal *);
SHIFTKSP_EXTERN PetscErrorCode MFNMultiShiftSetMassMatrix(MFN, Mat);
SHIFTKSP_EXTERN PetscErrorCode MFNMultiShiftGetMassMatrix(MFN, Mat *);
SHIFTKSP_EXTERN PetscErrorCode MFNMultiShiftGetKSP(MFN, KSP *);
