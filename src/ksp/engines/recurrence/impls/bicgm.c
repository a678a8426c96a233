/*
  BiCG-M [1]: the two-sided Lanczos process in coupled two-term form [2].

    t = (B + base) p,   r' = r - alpha t,   p' = r' + beta p

  The shadow residuals obey the same with the adjoint, and alpha and beta keep the two sequences biorthogonal. A symmetry, where
  there is one, gives the shadow residuals with no product: BiCG-gamma5-M [3] relies on that.
  QMR-M [4] is the quasi-minimal combination of the iterates.

  References:
  [1] B. Jegerlehner, "Krylov space solvers for shifted linear systems", hep-lat/9612014 (1996).
  [2] R. Fletcher, "Conjugate gradient methods for indefinite systems", Lecture Notes in Math. 506 (1976), 73-89.
  [3] A. Frommer, B. Nöckel, S. Güsken, T. Lippert and K. Schilling, "Many masses on one stroke: economic computation of quark
      propagators", hep-lat/9504020 (1995).
  [4] R. W. Freund and N. M. Nachtigal, "An implementation of the QMR method based on coupled two-term recurrences", SIAM J. Sci.
      Comput. 15 (1994), 313-337.
*/
#include <ksp/engines/recurrence/impls/impls.h>

enum {
  T, /* (B + base) p */
  P,
  SHADOW,
  SHADOW_P
};

static PetscErrorCode BiCGStart(Run *run)
{
  PetscFunctionBegin;
  run->carried.base = RealIfHermitian(run, run->seed); /* only a real shift keeps B + base J-Hermitian */
  PetscCall(RunStartShadow(run, run->work[SHADOW]));
  PetscCall(VecCopy(Slot(run, 0), run->work[P]));
  PetscCall(VecCopy(run->work[SHADOW], run->work[SHADOW_P]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BiCGMultiply(Run *run)
{
  PetscFunctionBegin;
  RunCheckShadow(run, run->carried.rho, run->rnorm);
  PetscCall(RunMultiply(run, run->carried.base, run->work[P], NULL, run->work[T], run->work[SHADOW_P], run->sums)); /* t = (B + base) p */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BiCGUpdateResiduals(Run *run)
{
  const Vec  t = run->work[T], shadow = run->work[SHADOW], shadowp = run->work[SHADOW_P];
  const Wide alpha = RealIfHermitian(run, run->carried.rho / run->sums[0]), base = run->carried.base;

  PetscFunctionBegin;
  RunCheckShadow(run, run->sums[0], Root(run->sums[1]));
  run->step = (Step){.recurrence = CoupledRecurrence, .nvecs = 1, .alpha = alpha, .beta = run->carried.beta, .base = base};
  PetscCall(RunCombine(run, Slot(run, 1), TERMS({1, Slot(run, 0)}, {-alpha, t}), NULL, run->sums)); /* r' = r - alpha t */
  /* shadow -= conj(alpha) (B + base)^H shadowp */
  PetscCall(RunNextShadow(run, shadowp, shadow, TERMS({1, shadow}, {-WideConj(alpha), t}, {-WideConj(alpha * base), shadowp})));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BiCGUpdateDirections(Run *run)
{
  const Vec  p = run->work[P], shadowp = run->work[SHADOW_P];
  const Wide beta = RealIfHermitian(run, WideConj(run->sums[2]) / run->carried.rho);

  PetscFunctionBegin;
  run->carried.beta = beta;
  PetscCall(RunCombine(run, p, TERMS({1, Slot(run, 1)}, {beta, p}), NULL, NULL)); /* p = r' + beta p */
  PetscCall(RunCombine(run, shadowp, TERMS({1, run->work[SHADOW]}, {WideConj(beta), shadowp}), NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Method BiCGMethod(const char description[], const char citation[], ShadowRule shadow, PetscBool smoothed)
{
  return (Method){.description = description,
                  .citation    = citation,
                  .directions  = 1,
                  .stride      = 1,
                  .work        = 4,
                  .shadow      = shadow,
                  .smoothed    = smoothed,
                  .start       = {BiCGStart, NoteShadow},
                  .step        = {BiCGMultiply, BiCGUpdateResiduals, BiCGUpdateDirections, NoteShadow, NoteResidualNorm}};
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
  return KSPCreate_Recurrence(ksp, BiCGMethod("BiCG-M", "Fletcher1976", SHADOW_ADJOINT, PETSC_FALSE));
}

/*MC
  KSPBICGG5M - Multi-shift BiCG with one product an iteration, for a J-Hermitian or a complex symmetric A

  Level: intermediate

  Note:
  J comes from `MultiShiftSetJ()` or with a Dirac operator. Without one, A must be symmetric (which gives COCG) or Hermitian;
  if no flag says which, two products find out. Where a J does not carry over, as in a transposed solve, the adjoint is used.

.seealso: `MultiShift`, `MultiShiftSetJ()`, `KSPBICGM`
M*/
PetscErrorCode KSPCreate_BiCGG5M(KSP ksp)
{
  return KSPCreate_Recurrence(ksp, BiCGMethod("BiCG-gamma5-M", "FrommerEtAl1995", SHADOW_DUAL, PETSC_FALSE));
}

/*MC
  KSPQMR2M - Multi-shift quasi-minimal residuals with coupled two-term recurrences, for any A

  Level: intermediate

  Note:
  Its residual estimate is an upper bound. A J, or a flag for symmetry, saves the products with the adjoint.

.seealso: `MultiShift`, `MultiShiftSetJ()`, `KSPQMRM`, `KSPBICGM`
M*/
PetscErrorCode KSPCreate_QMR2M(KSP ksp)
{
  return KSPCreate_Recurrence(ksp, BiCGMethod("QMR-M, coupled two-term", "FreundNachtigal1994", SHADOW_ADJOINT, PETSC_TRUE));
}
