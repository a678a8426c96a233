/*
  BiCG-M [1]: the two-sided Lanczos process in coupled two-term form [2].

    t = (B + base) p,   r' = r - alpha t,   p' = r' + beta p

  The shadow residuals obey the same with the adjoint, and alpha and beta keep the two sequences biorthogonal. A symmetry, where
  there is one, gives the shadow residuals with no product.

  References:
  [1] B. Jegerlehner, "Krylov space solvers for shifted linear systems", hep-lat/9612014 (1996).
  [2] R. Fletcher, "Conjugate gradient methods for indefinite systems", Lecture Notes in Math. 506 (1976), 73-89.
*/
#include <ksp/engines/recurrence/impls/impls.h>

static Citation citation = {.key     = "Fletcher1976",
                            .author  = "R. Fletcher",
                            .title   = "Conjugate gradient methods for indefinite systems",
                            .journal = "Lecture Notes in Math.",
                            .volume  = "506",
                            .pages   = "73--89",
                            .year    = 1976};

enum {
  T, /* (B + base) p */
  P,
  SHADOW,
  SHADOW_P
};

PetscErrorCode BiCGStart(Run *run)
{
  BiLanczos *bi = (BiLanczos *)run->state;

  PetscFunctionBegin;
  /* Only a real shift keeps B + base J-Hermitian. */
  *bi = (BiLanczos){.base = run->op->dual == DUAL_HERMITIAN ? WideReal(run->seed) : run->seed};
  PetscCall(RunStartShadow(run, run->work[SHADOW]));
  PetscCall(VecCopy(Slot(run, 0), run->work[P]));
  PetscCall(VecCopy(run->work[SHADOW], run->work[SHADOW_P]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BiCGMultiply(Run *run)
{
  const BiLanczos *bi = (BiLanczos *)run->state;

  PetscFunctionBegin;
  RunCheckShadow(run, bi->rho, run->rnorm);
  PetscCall(RunMultiply(run, bi->base, run->work[P], run->work[T], run->work[SHADOW_P], run->sums)); /* t = (B + base) p */
  RunReduce(run, 2, run->sums);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BiCGUpdateResiduals(Run *run)
{
  const BiLanczos *bi   = (BiLanczos *)run->state;
  const Vec        next = Slot(run, 1), t = run->work[T], shadow = run->work[SHADOW], shadowp = run->work[SHADOW_P];
  Wide             alpha;

  PetscFunctionBegin;
  RunCheckShadow(run, run->sums[0], Root(run->sums[1]));
  alpha = bi->rho / run->sums[0];
  if (run->op->dual == DUAL_HERMITIAN) alpha = WideReal(alpha);
  run->step = (Step){.recurrence = CoupledRecurrence, .nvecs = 1, .alpha = alpha, .beta = bi->beta, .base = bi->base};
  PetscCall(RunCombine(run, next, TERMS({1, Slot(run, 0)}, {-alpha, t}), NULL, run->sums)); /* r' = r - alpha t */
  if (run->op->dual != DUAL_NONE) {
    PetscCall(OperatorApplyDual(run->op, next, shadow));
    PetscCall(RunCombine(run, shadow, 0, NULL, next, run->sums + 2));
  } else {
    /* shadow -= conj(alpha) (B + base)^H shadowp */
    PetscCall(OperatorApplyAdjoint(run->op, shadowp, t));
    PetscCall(RunCombine(run, shadow, TERMS({1, shadow}, {-WideConj(alpha), t}, {-WideConj(alpha * bi->base), shadowp}), next, run->sums + 2));
  }
  RunReduce(run, 4, run->sums);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BiCGUpdateDirections(Run *run)
{
  BiLanczos *bi = (BiLanczos *)run->state;
  const Vec  p = run->work[P], shadowp = run->work[SHADOW_P];

  PetscFunctionBegin;
  run->step.rnorm = Root(run->sums[1]);
  bi->beta        = WideConj(run->sums[2]) / bi->rho;
  if (run->op->dual == DUAL_HERMITIAN) bi->beta = WideReal(bi->beta);
  bi->rho        = WideConj(run->sums[2]);
  bi->shadownorm = Root(run->sums[3]);
  PetscCall(RunCombine(run, p, TERMS({1, Slot(run, 1)}, {bi->beta, p}), NULL, NULL)); /* p = r' + beta p */
  PetscCall(RunCombine(run, shadowp, TERMS({1, run->work[SHADOW]}, {WideConj(bi->beta), shadowp}), NULL, NULL));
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
  static const Method method = {.description = "BiCG-M", .citation = &citation, BICG_ITERATION, .shadow = SHADOW_ADJOINT};

  return KSPCreate_Recurrence(ksp, &method);
}
