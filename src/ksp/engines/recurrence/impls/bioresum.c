/*
  BIORESU [1]: the two-sided Lanczos process in three-term form, called unnormalized BIORES in [2].

    lower v' = B v - diagonal v - upper v_before

  Its vectors are not normalized as residuals, so they serve every shift, and a vanishing pivot of one shift does not stop them.

  References:
  [1] B. Jegerlehner, "Krylov space solvers for shifted linear systems", hep-lat/9612014 (1996).
  [2] M. H. Gutknecht, "Lanczos-type solvers for nonsymmetric linear systems of equations", Acta Numerica 6 (1997), 271-397.
*/
#include <ksp/engines/recurrence/impls/impls.h>

static Citation citation = {.key     = "Gutknecht1997",
                            .author  = "M. H. Gutknecht",
                            .title   = "{L}anczos-type solvers for nonsymmetric linear systems of equations",
                            .journal = "Acta Numerica",
                            .volume  = "6",
                            .pages   = "271--397",
                            .year    = 1997};

/* The shadow vectors take turns in two work vectors. */
static Vec Shadow(const Run *run, int i)
{
  return run->work[1 + (run->steps + i) % 2];
}

PetscErrorCode BioresStart(Run *run)
{
  *(BiLanczos *)run->state = (BiLanczos){0};
  return RunStartShadow(run, Shadow(run, 0));
}

PetscErrorCode BioresMultiply(Run *run)
{
  PetscFunctionBegin;
  RunCheckShadow(run, ((BiLanczos *)run->state)->rho, run->rnorm);
  PetscCall(RunMultiply(run, 0, Slot(run, 0), run->work[0], Shadow(run, 0), run->sums)); /* t = B v */
  RunReduce(run, 2, run->sums);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same recurrence with the adjoint. */
static PetscErrorCode NextShadow(Run *run, int nterms)
{
  const BiLanczos *bi      = (BiLanczos *)run->state;
  const Vec        t       = run->work[0];
  const double     lower   = bi->shadowlower;
  const Term       terms[] = {{1 / lower, t}, {-WideConj(run->step.diagonal) / lower, Shadow(run, 0)}, {-bi->shadowupper / lower, Shadow(run, 1)}};

  PetscFunctionBegin;
  if (run->op->dual != DUAL_NONE) {
    PetscCall(OperatorApplyDual(run->op, Slot(run, 1), Shadow(run, 1)));
    PetscCall(RunCombine(run, Shadow(run, 1), 0, NULL, Slot(run, 1), run->sums + 2));
  } else {
    PetscCall(OperatorApplyAdjoint(run->op, Shadow(run, 0), t));
    PetscCall(RunCombine(run, Shadow(run, 1), nterms, terms, Slot(run, 1), run->sums + 2));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BioresOrthogonalize(Run *run)
{
  BiLanczos *bi       = (BiLanczos *)run->state;
  const int  nterms   = run->steps ? 3 : 2;
  Wide       diagonal = run->sums[0] / bi->rho;
  double     lower;

  PetscFunctionBegin;
  if (run->op->dual == DUAL_HERMITIAN) diagonal = WideReal(diagonal);
  bi->size        = fmax(bi->size, Root(run->sums[1]) / run->rnorm);
  lower           = bi->size > 0 ? bi->size * run->rnorm : 1;
  bi->shadowlower = run->op->dual != DUAL_NONE ? lower : lower / run->rnorm * bi->shadownorm;
  run->step       = (Step){.recurrence = ThreeTermRecurrence, .nvecs = 1, .diagonal = diagonal, .lower = lower, .size = bi->size};

  /* v' = (t - diagonal v - upper v_before) / lower */
  const Term terms[] = {{1 / lower, run->work[0]}, {-diagonal / lower, Slot(run, 0)}, {-bi->upper / lower, Slot(run, -1)}};
  PetscCall(RunCombine(run, Slot(run, 1), nterms, terms, NULL, run->sums));
  PetscCall(NextShadow(run, nterms));
  RunReduce(run, 4, run->sums);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BioresConclude(Run *run)
{
  BiLanczos *bi    = (BiLanczos *)run->state;
  Wide       ratio = WideConj(run->sums[2]) / bi->rho;

  if (run->op->dual == DUAL_HERMITIAN) ratio = WideReal(ratio);
  bi->upper       = ratio * bi->shadowlower;
  bi->shadowupper = WideConj(ratio) * run->step.lower;
  bi->rho         = WideConj(run->sums[2]);
  bi->shadownorm  = Root(run->sums[3]);
  run->step.upper = bi->upper;
  return NoteResidualNorm(run);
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
  static const Method method = {.description = "BIORESU", .citation = &citation, BIORES_ITERATION, .shadow = SHADOW_ADJOINT};

  return KSPCreate_Recurrence(ksp, &method);
}
