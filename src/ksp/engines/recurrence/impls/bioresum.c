/*
  BIORESU [1]: the two-sided Lanczos process in three-term form.

    lower v' = B v - diagonal v - upper v_before

  Its vectors are not normalized as residuals, so they serve every shift, and a vanishing pivot of one shift does not stop them.
  QMR-M [2] is the quasi-minimal combination of the iterates.

  References:
  [1] B. Jegerlehner, "Krylov space solvers for shifted linear systems", hep-lat/9612014 (1996).
  [2] R. W. Freund and N. M. Nachtigal, "QMR: a quasi-minimal residual method for non-Hermitian linear systems", Numer. Math. 60
      (1991), 315-339.
*/
#include <ksp/engines/recurrence/impls/impls.h>

/* The shadow vectors take turns in two work vectors. */
static Vec Shadow(const Run *run, int i)
{
  return run->work[1 + (run->steps + i) % 2];
}

static PetscErrorCode BioresStart(Run *run)
{
  return RunStartShadow(run, Shadow(run, 0));
}

static PetscErrorCode BioresMultiply(Run *run)
{
  PetscFunctionBegin;
  RunCheckShadow(run, run->carried.rho, run->rnorm);
  PetscCall(RunMultiply(run, 0, Slot(run, 0), NULL, run->work[0], Shadow(run, 0), run->sums)); /* t = B v */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BioresOrthogonalize(Run *run)
{
  const int    nterms   = run->steps ? 3 : 2;
  const Wide   diagonal = RealIfHermitian(run, run->sums[0] / run->carried.rho);
  const double size = fmax(run->carried.size, Root(run->sums[1]) / run->rnorm), lower = size > 0 ? size * run->rnorm : 1;
  const double shadowlower = run->op->dual != DUAL_NONE ? lower : lower / run->rnorm * run->carried.shadownorm;
  /* v' = (t - diagonal v - upper v_before) / lower, and the same with the adjoint */
  const Term terms[]   = {{1 / lower, run->work[0]}, {-diagonal / lower, Slot(run, 0)}, {-run->carried.upper / lower, Slot(run, -1)}};
  const Term shadows[] = {
      {1 / shadowlower, run->work[0]}, {-WideConj(diagonal) / shadowlower, Shadow(run, 0)}, {-run->carried.shadowupper / shadowlower, Shadow(run, 1)}};

  PetscFunctionBegin;
  run->carried.size        = size;
  run->carried.shadowlower = shadowlower;
  run->step                = (Step){.recurrence = ThreeTermRecurrence, .nvecs = 1, .diagonal = diagonal, .lower = lower, .size = size};
  PetscCall(RunCombine(run, Slot(run, 1), nterms, terms, NULL, run->sums));
  PetscCall(RunNextShadow(run, Shadow(run, 0), Shadow(run, 1), nterms, shadows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BioresConclude(Run *run)
{
  const Wide ratio = RealIfHermitian(run, WideConj(run->sums[2]) / run->carried.rho);

  run->step.upper = run->carried.upper = ratio * run->carried.shadowlower;
  run->carried.shadowupper             = WideConj(ratio) * run->step.lower;
  return PETSC_SUCCESS;
}

static Method BioresMethod(const char description[], const char citation[], PetscBool smoothed)
{
  return (Method){.description = description,
                  .citation    = citation,
                  .directions  = 1,
                  .stride      = 1,
                  .work        = 3,
                  .seed        = SEED_NONE,
                  .shadow      = SHADOW_ADJOINT,
                  .smoothed    = smoothed,
                  .start       = {BioresStart, NoteShadow},
                  .step        = {BioresMultiply, BioresOrthogonalize, BioresConclude, NoteShadow, NoteResidualNorm}};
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
  return KSPCreate_Recurrence(ksp, BioresMethod("BIORESU", NULL, PETSC_FALSE));
}

/*MC
  KSPQMRM - Multi-shift quasi-minimal residuals with three-term recurrences, for any A

  Level: intermediate

  Note:
  Its residual estimate is an upper bound. A J, or a flag for symmetry, saves the products with the adjoint.

.seealso: `MultiShift`, `MultiShiftSetJ()`, `KSPQMR2M`, `KSPBIORESUM`
M*/
PetscErrorCode KSPCreate_QMRM(KSP ksp)
{
  return KSPCreate_Recurrence(ksp, BioresMethod("QMR-M, three-term", "FreundNachtigal1991", PETSC_TRUE));
}
