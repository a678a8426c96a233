/* The solvers inside a solve: for the mass matrix, and for shift-and-invert. */
#include <multishift/multishiftimpl.h>
#include <petsc/private/kspimpl.h>

PetscErrorCode InnerKSPCreate(PetscObject owner, const char prefix[], KSP *ksp)
{
  PetscFunctionBegin;
  PetscCall(KSPCreate(owner->comm, ksp));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*ksp, owner, 1));
  PetscCall(PetscObjectSetOptions((PetscObject)*ksp, owner->options));
  PetscCall(KSPSetOptionsPrefix(*ksp, owner->prefix));
  PetscCall(KSPAppendOptionsPrefix(*ksp, prefix));
  /* The shift structure holds only as well as these solves do. */
  PetscCall(KSPSetTolerances(*ksp, PetscDefined(USE_REAL_SINGLE) ? 1e-6 : 1e-12, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* LU where PETSc has one for P; else LU of a copy on every rank; else, for a shell, nothing. */
PetscErrorCode InnerKSPSetDefaults(KSP ksp, Mat A, Mat P)
{
  PC        pc;
  PetscBool lu, aij, direct;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(MatGetFactorAvailable(P, NULL, MAT_FACTOR_LU, &lu));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)P, MATMPIAIJ, &aij));
  if (!((PetscObject)pc)->type_name) PetscCall(PCSetType(pc, lu ? PCLU : aij ? PCREDUNDANT : PCNONE));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &direct, PCLU, PCCHOLESKY, PCREDUNDANT, PCSVD, ""));
  if (!((PetscObject)ksp)->type_name) PetscCall(KSPSetType(ksp, direct && A == P ? KSPPREONLY : KSPGMRES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPSetUp(KSP ksp, Mat A, Mat P)
{
  PetscFunctionBegin;
  PetscCall(KSPSetOperators(ksp, A, P));
  if (!ksp->setfromoptionscalled) {
    PetscCall(InnerKSPSetDefaults(ksp, A, P));
    PetscCall(KSPSetFromOptions(ksp));
  }
  PetscCall(KSPSetUp(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Running out of iterations only makes a solve inexact, and verification will judge that. */
PetscErrorCode InnerKSPHasFailed(KSP ksp, PetscBool *failed)
{
  PetscFunctionBegin;
  *failed = (PetscBool)(ksp && (ksp->reason == KSP_DIVERGED_PC_FAILED || ksp->reason == KSP_DIVERGED_NANORINF));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPApply(void *ctx, PetscBool transpose, Vec x, Vec y)
{
  KSP       ksp = (KSP)ctx;
  PetscBool failed;

  PetscFunctionBegin;
  PetscCall((transpose ? KSPSolveTranspose : KSPSolve)(ksp, x, y));
  PetscCall(InnerKSPHasFailed(ksp, &failed));
  PetscCall(VecFlag(y, failed));
  PetscFunctionReturn(PETSC_SUCCESS);
}
