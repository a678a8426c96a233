/* The options, the view and the public functions of the reduced basis method. */
#include <ksp/engines/rbm/rbmimpl.h>

PetscErrorCode EngineSetFromOptions_RBM(Engine *engine, KSP ksp, ShiftKSPOptionItems PetscOptionsObject)
{
  RBM      *rbm   = (RBM *)engine->data;
  PetscInt  basis = rbm->maxbasis ? rbm->maxbasis : PETSC_DETERMINE, factors = rbm->poles.max, samples = rbm->points;
  PetscReal ratio = rbm->ratio;

  PetscFunctionBegin;
  PetscCall(PetscOptionsInt("-ksp_rbm_max_basis", "The most vectors in the basis", "KSPRBMSetLimits", basis, &basis, NULL));
  PetscCall(PetscOptionsInt("-ksp_rbm_max_factors", "The most LU or Cholesky factorizations kept", "KSPRBMSetLimits", factors, &factors, NULL));
  PetscCall(KSPRBMSetLimits(ksp, basis, factors));
  PetscCall(
      PetscOptionsReal("-ksp_rbm_pole_ratio", "A preconditioner serves the shifts within this ratio of its pole", "KSPRBMSetPoleRatio", ratio, &ratio, NULL));
  PetscCall(KSPRBMSetPoleRatio(ksp, ratio));
  PetscCall(PetscOptionsInt("-ksp_rbm_samples", "With projections, the points along the shifts that prepare for evaluating new ones", "KSPRBMSetSamples",
                            samples, &samples, NULL));
  PetscCall(KSPRBMSetSamples(ksp, samples));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EngineView_RBM(Engine *engine, PETSC_UNUSED KSP ksp, PetscViewer viewer)
{
  const RBM   *rbm   = (RBM *)engine->data;
  const Poles *poles = &rbm->poles;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  reduced basis of at most %" PetscInt_FMT " vectors, pole ratio %g\n", rbm->maxcolumns, (double)rbm->ratio));
  if (!rbm->solved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  last solve: largest basis %" PetscInt_FMT ", restarts %" PetscInt_FMT ", inner iterations %" PetscInt_FMT "\n",
                                   rbm->peak, rbm->restarts, poles->iterations));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  preconditioner: %s, new poles %" PetscInt_FMT ", applications %" PetscInt_FMT "\n",
                                   poles->exact ? "exact" : "inexact", poles->setups, poles->applications));
  if (!poles->status.separate || !poles->ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  factorizations kept: %" PetscInt_FMT " of at most %" PetscInt_FMT ", such as\n", poles->n, poles->max));
  PetscCall(InnerKSPView(poles->ksp, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  KSPRBMSetLimits - Caps the memory of `KSPRBM`

  Logically Collective

  Input Parameters:
+ ksp     - the solver
. basis   - the most vectors in the basis, at least 2
- factors - the most factorizations that `PCLU` or `PCCHOLESKY` keeps at a time, at least 1

  Options Database Keys:
+ -ksp_rbm_max_basis N     - the vectors
- -ksp_rbm_max_factors <3> - the factorizations

  Level: intermediate

  Notes:
  `PETSC_CURRENT` keeps a limit, and `PETSC_DETERMINE` restores its default. `PETSC_DEFAULT` is the former where PETSc has that,
  from 3.22 on, and before it the latter. The default for the basis is 128 for two matrices and one right-hand side, and otherwise 512.

  Vectors are allocated as they are needed. When the basis is full, the band of shifts is split, and each part gets a basis of
  its own. Each matrix that is not Hermitian takes as many vectors again, unless there are two and the PC is exact. Blocks take up to
  three work vectors for each of their 32, or six at a complex pole with real scalars; an inner GMRES up to -rbm_ksp_gmres_restart;
  and Vecs on a device 128 for the estimates of residuals.

  With projections, the small dense model of each part is kept for `MultiShiftEvaluateProjection()`, up to 256 MB on each rank,
  and as much again for each basis that `MultiShiftSetEstimateErrors()` takes.
  A new shift in a later part is reported as not converged.

  Other `KSP` types ignore this call.

.seealso: `KSPRBM`, `KSPRBMGetLimits()`
@*/
PetscErrorCode KSPRBMSetLimits(KSP ksp, PetscInt basis, PetscInt factors)
{
  RBM *rbm;

  PetscFunctionBegin;
  PetscCall(KSPGetEngineData(ksp, KSPRBM, &rbm));
  PetscValidLogicalCollectiveInt(ksp, basis, 2);
  PetscValidLogicalCollectiveInt(ksp, factors, 3);
  if (!rbm) PetscFunctionReturn(PETSC_SUCCESS);
#if defined(PETSC_CURRENT)
  if (basis == PETSC_CURRENT) basis = rbm->maxbasis ? rbm->maxbasis : PETSC_DETERMINE;
  if (factors == PETSC_CURRENT) factors = rbm->poles.max;
#endif
  if (basis == PETSC_DEFAULT) basis = PETSC_DETERMINE;
  if (factors == PETSC_DETERMINE || factors == PETSC_DEFAULT) factors = DEFAULT_MAX_FACTORS;
  PetscCheck(basis >= 2 || basis == PETSC_DETERMINE, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_OUTOFRANGE,
             "The basis needs room for at least 2 vectors, the parts of one complex solution, not %" PetscInt_FMT, basis);
  PetscCheck(factors >= 1, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_OUTOFRANGE, "At least one factorization must be kept, not %" PetscInt_FMT, factors);
  rbm->maxbasis   = PetscMax(basis, 0);
  rbm->maxcolumns = rbm->maxbasis ? rbm->maxbasis : DEFAULT_MAX_BASIS;
  rbm->poles.max  = factors;
  if (rbm->maxbasis && rbm->maxbasis < rbm->basis.allocated) PetscCall(BasisReset(&rbm->basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  KSPRBMGetLimits - Gets the caps on the memory of `KSPRBM`

  Not Collective

  Input Parameter:
. ksp - the solver, of type `KSPRBM`

  Output Parameters:
+ basis   - the most vectors in the basis, or `NULL`. If it was not set, it is the default that the last solve had
- factors - the most factorizations kept at a time, or `NULL`

  Level: intermediate

.seealso: `KSPRBM`, `KSPRBMSetLimits()`
@*/
PetscErrorCode KSPRBMGetLimits(KSP ksp, PetscInt *basis, PetscInt *factors)
{
  RBM *rbm;

  PetscFunctionBegin;
  PetscCall(KSPGetEngineData(ksp, KSPRBM, &rbm));
  PetscCheck(rbm, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_WRONG, "The KSP is not of type " KSPRBM);
  if (basis) *basis = rbm->maxcolumns;
  if (factors) *factors = rbm->poles.max;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  KSPRBMSetPoleRatio - Sets how far from its pole `KSPRBM` uses an inexact preconditioner

  Logically Collective

  Input Parameters:
+ ksp - the solver; other types than `KSPRBM` ignore this call
- ratio - above 1; a pole serves the shifts within this ratio of it

  Options Database Key:
. -ksp_rbm_pole_ratio <2> - the same

  Level: advanced

  Note:
  A larger ratio takes fewer set-ups and more iterations.

.seealso: `KSPRBM`, `KSPRBMGetPoleRatio()`
@*/
PetscErrorCode KSPRBMSetPoleRatio(KSP ksp, PetscReal ratio)
{
  RBM *rbm;

  PetscFunctionBegin;
  PetscCall(KSPGetEngineData(ksp, KSPRBM, &rbm));
  PetscValidLogicalCollectiveReal(ksp, ratio, 2);
  PetscCheck(ratio > 1, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_OUTOFRANGE, "-ksp_rbm_pole_ratio must exceed 1, and is %g", (double)ratio);
  if (rbm) rbm->ratio = ratio;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  KSPRBMGetPoleRatio - Gets how far from its pole `KSPRBM` uses an inexact preconditioner

  Not Collective

  Input Parameter:
. ksp - the solver, of type `KSPRBM`

  Output Parameter:
. ratio - the setting

  Level: advanced

.seealso: `KSPRBM`, `KSPRBMSetPoleRatio()`
@*/
PetscErrorCode KSPRBMGetPoleRatio(KSP ksp, PetscReal *ratio)
{
  RBM *rbm;

  PetscFunctionBegin;
  PetscCall(KSPGetEngineData(ksp, KSPRBM, &rbm));
  PetscAssertPointer(ratio, 2);
  PetscCheck(rbm, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_WRONG, "The KSP is not of type " KSPRBM);
  *ratio = rbm->ratio;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  KSPRBMSetSamples - Sets at how many points along the shifts `KSPRBM` prepares for new ones

  Logically Collective

  Input Parameters:
+ ksp - the solver; other types than `KSPRBM` ignore this call
- n - the number of points; 0 for none but the shifts

  Options Database Key:
. -ksp_rbm_samples <64> - the same

  Level: advanced

  Note:
  With projections the model is made good at these points too, so that `MultiShiftEvaluateProjection()` converges between the shifts.

.seealso: `KSPRBM`, `KSPRBMGetSamples()`
@*/
PetscErrorCode KSPRBMSetSamples(KSP ksp, PetscInt n)
{
  RBM *rbm;

  PetscFunctionBegin;
  PetscCall(KSPGetEngineData(ksp, KSPRBM, &rbm));
  PetscValidLogicalCollectiveInt(ksp, n, 2);
  PetscCheck(n >= 0, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_OUTOFRANGE, "-ksp_rbm_samples must not be negative, and is %" PetscInt_FMT, n);
  if (rbm) rbm->points = n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  KSPRBMGetSamples - Gets at how many points along the shifts `KSPRBM` prepares for new ones

  Not Collective

  Input Parameter:
. ksp - the solver, of type `KSPRBM`

  Output Parameter:
. n - the setting

  Level: advanced

.seealso: `KSPRBM`, `KSPRBMSetSamples()`
@*/
PetscErrorCode KSPRBMGetSamples(KSP ksp, PetscInt *n)
{
  RBM *rbm;

  PetscFunctionBegin;
  PetscCall(KSPGetEngineData(ksp, KSPRBM, &rbm));
  PetscAssertPointer(n, 2);
  PetscCheck(rbm, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_WRONG, "The KSP is not of type " KSPRBM);
  *n = rbm->points;
  PetscFunctionReturn(PETSC_SUCCESS);
}
