#include <sys/kspstate.h>
#include <petsc/private/kspimpl.h>

PetscErrorCode KSPGetStoppingRule(KSP ksp, StoppingRule *rule)
{
  const KSPConvergedDefaultCtx *settings = ksp->converged == KSPConvergedDefault ? (KSPConvergedDefaultCtx *)ksp->cnvP : NULL;

  PetscFunctionBegin;
  /* KSPGetNormType() would choose the norm anew. */
  *rule = (StoppingRule){.custom = (PetscBool)(!settings || ksp->normtype == KSP_NORM_NONE)};
  PetscCall(KSPGetTolerances(ksp, &rule->rtol, &rule->atol, &rule->dtol, &rule->maxits));
  if (!settings) PetscFunctionReturn(PETSC_SUCCESS);
  rule->initialnorm    = settings->initialrtol;
  rule->leastnorm      = settings->mininitialrtol;
  rule->limitconverges = settings->convmaxits;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPCallConvergenceTest(KSP ksp, PetscInt its, double rnorm, KSPConvergedReason *reason)
{
  return ksp->converged(ksp, its, (PetscReal)rnorm, reason, ksp->cnvP);
}

void KSPSetReferenceNorm(KSP ksp, double norm)
{
  ksp->rnorm0 = (PetscReal)norm;
  ksp->ttol   = PetscMax(ksp->rtol * ksp->rnorm0, ksp->abstol);
}

void KSPSetProgress(KSP ksp, PetscInt its, double rnorm, KSPConvergedReason reason)
{
  ksp->its    = its;
  ksp->rnorm  = (PetscReal)rnorm;
  ksp->reason = reason;
}

PetscErrorCode KSPReportProgress(KSP ksp, PetscInt its, double rnorm)
{
  PetscFunctionBegin;
  KSPSetProgress(ksp, its, rnorm, KSP_CONVERGED_ITERATING);
  PetscCall(KSPLogResidualHistory(ksp, ksp->rnorm));
  PetscCall(KSPMonitor(ksp, its, ksp->rnorm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Vec KSPDiagonalScaling(KSP ksp)
{
  return ShiftKSPDiagonalScaling(ksp);
}

PetscBool KSPHasTransposed(KSP ksp, Mat A)
{
  return (PetscBool)(A == ksp->transpose.AT);
}
