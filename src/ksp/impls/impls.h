#pragma once

#include <ksp/method.h>

PetscErrorCode KSPCreate_CGM(KSP), KSPCreate_CRM(KSP), KSPCreate_BiCGM(KSP), KSPCreate_BiCGG5M(KSP), KSPCreate_BiCGStabM(KSP), KSPCreate_MRM(KSP);
PetscErrorCode KSPCreate_QMRM(KSP), KSPCreate_QMR2M(KSP), KSPCreate_TFQMRM(KSP), KSPCreate_CGSM(KSP), KSPCreate_BIORESUM(KSP), KSPCreate_LejaM(KSP);

/* The state of the methods with a shadow vector. */
typedef struct {
  Wide   rho; /* the inner product of shadow and residual */
  double shadownorm;
  Wide   base, beta;         /* coupled two-term recurrences */
  Wide   upper, shadowupper; /* three-term recurrences */
  double size;
} BiLanczos;

/* Iterations that serve several methods, as the fields of a Method. */
PetscErrorCode BiCGStart(Run *), BiCGStep(Run *, Step *);
#define BICG_ITERATION .directions = 1, .stride = 1, .work = 4, .size = sizeof(BiLanczos), .start = BiCGStart, .step = BiCGStep

PetscErrorCode BioresStart(Run *), BioresStep(Run *, Step *);
#define BIORES_ITERATION .directions = 1, .stride = 1, .work = 3, .size = sizeof(BiLanczos), .start = BioresStart, .step = BioresStep

PetscErrorCode CGSStart(Run *), CGSStep(Run *, Step *);
#define CGS_ITERATION .directions = 2, .stride = 3, .work = 4, .size = sizeof(BiLanczos), .start = CGSStart, .step = CGSStep
