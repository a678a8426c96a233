/*
  BIORESU: the two-sided Lanczos process in three-term form. Its vectors are not normalized as residuals, so they serve
  every shift, and a vanishing pivot of one shift does not stop them.
*/
#include <ksp/impls/impls.h>

/* The shadow vectors take turns in two work vectors. */
static Vec Shadow(const Run *run, int i)
{
  return run->work[1 + (run->steps + i) % 2];
}

PetscErrorCode BioresStart(Run *run)
{
  BiLanczos *bi = (BiLanczos *)run->data;

  *bi = (BiLanczos){0};
  return RunStartShadow(run, Shadow(run, 0), &bi->rho, &bi->shadownorm);
}

PetscErrorCode BioresStep(Run *run, Step *step)
{
  BiLanczos *bi = (BiLanczos *)run->data;
  const Vec  t = run->work[0], next = Slot(run, 1);
  const int  n = run->steps ? 3 : 2;
  Wide       sums[4], diagonal, ratio;
  double     lower, shadowlower;

  PetscFunctionBegin;
  RunCheck(run, RunIsSignificant(run, bi->rho, bi->shadownorm, run->rnorm), KSP_DIVERGED_BREAKDOWN_BICG);
  PetscCall(OperatorApply(&run->op, 0, Slot(run, 0), t, Shadow(run, 0), sums));
  RunReduce(run, 2, sums);
  diagonal = sums[0] / bi->rho;
  if (run->op.dual == DUAL_HERMITIAN) diagonal = WideReal(diagonal);
  bi->size    = fmax(bi->size, Root(sums[1]) / run->rnorm);
  lower       = bi->size > 0 ? bi->size * run->rnorm : 1;
  shadowlower = run->op.dual != DUAL_NONE ? lower : lower / run->rnorm * bi->shadownorm;

  const Term terms[] = {{1 / lower, t}, {-diagonal / lower, Slot(run, 0)}, {-bi->upper / lower, Slot(run, -1)}};
  PetscCall(RunCombine(run, next, n, terms, NULL, sums));
  if (run->op.dual != DUAL_NONE) {
    PetscCall(OperatorApplyDual(&run->op, next, Shadow(run, 1)));
    PetscCall(RunCombine(run, Shadow(run, 1), 0, NULL, next, sums + 2));
  } else {
    const Term shadow[] = {{1 / shadowlower, t}, {-WideConj(diagonal) / shadowlower, Shadow(run, 0)}, {-bi->shadowupper / shadowlower, Shadow(run, 1)}};

    PetscCall(OperatorApplyAdjoint(&run->op, Shadow(run, 0), t));
    PetscCall(RunCombine(run, Shadow(run, 1), n, shadow, next, sums + 2));
  }
  RunReduce(run, 4, sums);
  ratio = WideConj(sums[2]) / bi->rho;
  if (run->op.dual == DUAL_HERMITIAN) ratio = WideReal(ratio);
  bi->upper       = ratio * shadowlower;
  bi->shadowupper = WideConj(ratio) * lower;
  bi->rho         = WideConj(sums[2]);
  bi->shadownorm  = Root(sums[3]);
  *step =
      (Step){.recurrence = ThreeTermRecurrence, .nvecs = 1, .rnorm = Root(sums[1]), .diagonal = diagonal, .lower = lower, .upper = bi->upper, .size = bi->size};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  KSPBIORESUM - Multi-shift BIORESU: the iterates of BiCG from three-term recurrences, for any A

  Level: intermediate

  Note:
  It needs no seed, and steps over vanishing pivots. A J, or a flag for symmetry, saves the products with the adjoint.

.seealso: `MultiShift`, `MultiShiftSetJ()`, `KSPBICGM`, `KSPQMRM`
M*/
PetscErrorCode KSPCreate_BIORESUM(KSP ksp)
{
  static const Method method = {.description = "BIORESU", BIORES_ITERATION, .shadow = SHADOW_ADJOINT};

  return KSPCreate_Shifted(ksp, &method);
}
