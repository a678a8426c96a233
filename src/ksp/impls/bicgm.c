/* BiCG-M: the two-sided Lanczos process in coupled two-term form. A symmetry, where there is one, gives the shadow residuals. */
#include <ksp/impls/impls.h>

PetscErrorCode BiCGStart(Run *run)
{
  BiLanczos *bi = (BiLanczos *)run->data;

  PetscFunctionBegin;
  /* Only a real shift keeps B + base J-Hermitian. */
  *bi = (BiLanczos){.base = run->op.dual == DUAL_HERMITIAN ? WideReal(run->seed) : run->seed};
  PetscCall(RunStartShadow(run, run->work[2], &bi->rho, &bi->shadownorm));
  PetscCall(VecCopy(Slot(run, 0), run->work[1]));
  PetscCall(VecCopy(run->work[2], run->work[3]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BiCGStep(Run *run, Step *step)
{
  BiLanczos *bi   = (BiLanczos *)run->data;
  const Vec  next = Slot(run, 1), t = run->work[0], p = run->work[1], shadow = run->work[2], shadowp = run->work[3];
  Wide       sums[4], alpha;

  PetscFunctionBegin;
  RunCheck(run, RunIsSignificant(run, bi->rho, bi->shadownorm, run->rnorm), KSP_DIVERGED_BREAKDOWN_BICG);
  PetscCall(OperatorApply(&run->op, bi->base, p, t, shadowp, sums));
  RunReduce(run, 2, sums);
  RunCheck(run, RunIsSignificant(run, sums[0], bi->shadownorm, Root(sums[1])), KSP_DIVERGED_BREAKDOWN_BICG);
  alpha = bi->rho / sums[0];
  if (run->op.dual == DUAL_HERMITIAN) alpha = WideReal(alpha);
  PetscCall(RunCombine(run, next, TERMS({1, Slot(run, 0)}, {-alpha, t}), NULL, sums));
  if (run->op.dual != DUAL_NONE) {
    PetscCall(OperatorApplyDual(&run->op, next, shadow));
    PetscCall(RunCombine(run, shadow, 0, NULL, next, sums + 2));
  } else {
    PetscCall(OperatorApplyAdjoint(&run->op, shadowp, t));
    PetscCall(RunCombine(run, shadow, TERMS({1, shadow}, {-WideConj(alpha), t}, {-WideConj(alpha * bi->base), shadowp}), next, sums + 2));
  }
  RunReduce(run, 4, sums);
  *step = (Step){.recurrence = CoupledRecurrence, .nvecs = 1, .rnorm = Root(sums[1]), .alpha = alpha, .beta = bi->beta, .base = bi->base};

  bi->beta = WideConj(sums[2]) / bi->rho;
  if (run->op.dual == DUAL_HERMITIAN) bi->beta = WideReal(bi->beta);
  bi->rho        = WideConj(sums[2]);
  bi->shadownorm = Root(sums[3]);
  PetscCall(RunCombine(run, p, TERMS({1, next}, {bi->beta, p}), NULL, NULL));
  PetscCall(RunCombine(run, shadowp, TERMS({1, shadow}, {WideConj(bi->beta), shadowp}), NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  KSPBICGM - Multi-shift biconjugate gradients, for any A; one product with A and one with its adjoint an iteration

  Level: intermediate

  Note:
  Given a J, or a matrix flagged symmetric or Hermitian, it needs no adjoint and is `KSPBICGG5M`.

.seealso: `MultiShift`, `MultiShiftSetJ()`, `KSPQMR2M`, `KSPBICG`
M*/
PetscErrorCode KSPCreate_BiCGM(KSP ksp)
{
  static const Method method = {.description = "BiCG-M", BICG_ITERATION, .shadow = SHADOW_ADJOINT};

  return KSPCreate_Shifted(ksp, &method);
}
