#pragma once

#include <ksp/engines/recurrence/method.h>

PetscErrorCode KSPCreate_CGM(KSP), KSPCreate_CRM(KSP), KSPCreate_BiCGM(KSP), KSPCreate_BiCGG5M(KSP), KSPCreate_BiCGStabM(KSP), KSPCreate_MRM(KSP);
PetscErrorCode KSPCreate_QMRM(KSP), KSPCreate_QMR2M(KSP), KSPCreate_TFQMRM(KSP), KSPCreate_CGSM(KSP), KSPCreate_BIORESUM(KSP), KSPCreate_LejaM(KSP);

/* The state of the methods with a shadow vector. */
typedef struct {
  Wide   rho; /* the inner product of shadow and residual */
  double shadownorm;
  Wide   base, beta;         /* coupled two-term recurrences */
  Wide   upper, shadowupper; /* three-term recurrences */
  double shadowlower, size;
} BiLanczos;

/* The stage that follows RunStartShadow(). */
static inline PetscErrorCode NoteShadow(Run *run)
{
  BiLanczos *bi = (BiLanczos *)run->state;

  bi->rho        = WideConj(run->sums[0]);
  bi->shadownorm = Root(run->sums[1]);
  return PETSC_SUCCESS;
}

/* Ends the step unless this inner product of the shadow with a vector of this norm can be divided by. */
#define RunCheckShadow(run, dot, norm) RunCheck(run, RunIsSignificant(run, dot, ((BiLanczos *)(run)->state)->shadownorm, norm), KSP_DIVERGED_BREAKDOWN_BICG)

/* Iterations that serve several methods, as the fields of a Method. */
Stage BiCGStart, BiCGMultiply, BiCGUpdateResiduals, BiCGUpdateDirections;
#define BICG_ITERATION \
  .directions = 1, .stride = 1, .work = 4, .statesize = sizeof(BiLanczos), .start = {BiCGStart, NoteShadow}, \
  .step = {BiCGMultiply, BiCGUpdateResiduals, BiCGUpdateDirections}

Stage BioresStart, BioresMultiply, BioresOrthogonalize, BioresConclude;
#define BIORES_ITERATION \
  .directions = 1, .stride = 1, .work = 3, .seed = SEED_NONE, .statesize = sizeof(BiLanczos), .start = {BioresStart, NoteShadow}, \
  .step = {BioresMultiply, BioresOrthogonalize, BioresConclude}

Stage CGSStart, CGSMultiplyU, CGSUpdateV, CGSMultiplyQ, CGSUpdateResidual, CGSConclude;
#define CGS_ITERATION \
  .directions = 2, .stride = 3, .work = 4, .statesize = sizeof(BiLanczos), .start = {CGSStart, NoteShadow}, \
  .step = {CGSMultiplyU, CGSUpdateV, CGSMultiplyQ, CGSUpdateResidual, CGSConclude}
