#pragma once

#include <ksp/engines/recurrence/method.h>

PetscErrorCode KSPCreate_CGM(KSP), KSPCreate_CRM(KSP), KSPCreate_BiCGM(KSP), KSPCreate_BiCGG5M(KSP), KSPCreate_BiCGStabM(KSP), KSPCreate_MRM(KSP);
PetscErrorCode KSPCreate_QMRM(KSP), KSPCreate_QMR2M(KSP), KSPCreate_TFQMRM(KSP), KSPCreate_CGSM(KSP), KSPCreate_BIORESUM(KSP), KSPCreate_LejaM(KSP);
