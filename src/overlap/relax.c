/*
  The error of a product reaches a Krylov solution in proportion to the residual at that time, so the products may grow
  less accurate as the solve converges.

  N. Cundy, J. van den Eshof, A. Frommer, S. Krieg, Th. Lippert and K. Schaefer, Numerical methods for the QCD overlap
  operator III, Comput. Phys. Commun. 165 (2005) 221.
*/
#include <overlap/sign.h>

/*
  A product's tolerance over goal / residual. The errors of all iterations add up, and a zero mode amplifies them: with one,
  and the mass 0.03, this leaves a gap of a quarter of the goal between the true residual and the estimate.
*/
#define SAFETY 0.01

/* Coarser products would slow the outer iteration. */
#define COARSEST 0.05

static PetscErrorCode BeginSolve(PETSC_UNUSED KSP ksp, Vec b, PETSC_UNUSED Vec x, void *D)
{
  Sign     *sign = NULL;
  PetscReal bnorm;

  PetscFunctionBegin;
  PetscCall(MatOverlapGetSign(D, &sign));
  PetscCall(VecNorm(b, NORM_2, &bnorm));
  sign->bnorm = bnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EndSolve(PETSC_UNUSED KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x, void *D)
{
  Sign *sign = NULL;

  PetscFunctionBegin;
  PetscCall(MatOverlapGetSign(D, &sign));
  sign->relaxed = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shift that has furthest to go decides. Once none has, the products that follow are checks, and accurate. */
static PetscErrorCode Relax(KSP ksp, PetscInt it, PetscReal rnorm, void *D)
{
  const PetscReal *rtols = NULL;
  PetscReal        rtol, atol;
  PetscInt         n = 1, nrtols = 0, max_it;
  PetscBool        multishift, suited;
  MultiShift       ms    = NULL;
  Sign            *sign  = NULL;
  double           ratio = 1;

  PetscFunctionBegin;
  PetscCall(MatOverlapGetSign(D, &sign));
  PetscCall(KSPGetTolerances(ksp, &rtol, &atol, NULL, &max_it));
  /* Others may restart from b - A x, whose error would be relative to x, and far above the residual. */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &suited, KSPCGM, KSPCRM, KSPCG, KSPCR, KSPMINRES, ""));
  sign->relaxed = 0;
  if (!suited || it >= max_it) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPIsMultiShiftType(ksp, &multishift));
  if (multishift) {
    PetscCall(KSPGetMultiShift(ksp, &ms));
    PetscCall(MultiShiftGetShifts(ms, &n, NULL));
    PetscCall(MultiShiftGetTolerances(ms, &nrtols, &rtols));
  }
  for (PetscInt i = 0; i < n; i++) {
    if (nrtols) rtol = rtols[PetscMin(i, nrtols - 1)];
    if (multishift) PetscCall(MultiShiftGetResidualNorm(ms, i, &rnorm));
    ratio = fmin(ratio, fmax(rtol * sign->bnorm, atol) / rnorm);
  }
  sign->relaxed = ratio < 1 ? fmin(SAFETY * ratio, COARSEST) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracOverlapRelaxInSolves - Lets the sign function grow less accurate while the solves of a `KSP` converge

  Logically Collective

  Input Parameters:
+ D   - a `Mat` from `DiracCreateOverlap()` or `DiracOverlapCreateNormal()`, of which the `KSP` keeps a reference
- ksp - a solver whose operator is that `Mat` or one that shares its modes

  Level: intermediate

  Notes:
  The tolerance of a product goes as the solve's tolerance over its present residual, and is never below that of
  `DiracOverlapSetTolerance()`. That one holds again once the solve has converged or used up its iterations,
  so true residuals are those of the accurate operator.

  Only `KSPCGM`, `KSPCRM`, `KSPCG`, `KSPCR` and `KSPMINRES` are relaxed. Other types keep the accurate operator throughout.

  This adds a monitor, and replaces any functions from `KSPSetPreSolve()` and `KSPSetPostSolve()`. `KSPMatSolve()` then takes its
  columns in turn. Call it once for a `KSP`, after `KSPSetFromOptions()`.

.seealso: `DiracCreateOverlap()`, `DiracOverlapCreateNormal()`, `DiracOverlapSetTolerance()`
@*/
PetscErrorCode DiracOverlapRelaxInSolves(Mat D, KSP ksp)
{
  PetscObject earlier;
  Sign       *sign = NULL;

  PetscFunctionBegin;
  PetscCall(MatOverlapGetSign(D, &sign));
  PetscValidHeaderSpecific(ksp, KSP_CLASSID, 2);
  PetscCall(PetscObjectQuery((PetscObject)ksp, "ShiftKSP_Overlap", &earlier));
  PetscCheck(!earlier || earlier == (PetscObject)D, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_WRONGSTATE, "The KSP relaxes another overlap Mat already");
  PetscCall(PetscObjectCompose((PetscObject)ksp, "ShiftKSP_Overlap", (PetscObject)D));
  PetscCall(KSPSetPreSolve(ksp, BeginSolve, D));
  PetscCall(KSPSetPostSolve(ksp, EndSolve, D));
  PetscCall(KSPMonitorSet(ksp, Relax, D, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
