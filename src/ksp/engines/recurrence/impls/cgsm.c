/*
  CGS-M [1]: the squared BiCG polynomials [2].

    u = r + beta q,   q = u - alpha (B + base) p,   r' = r - alpha (B + base) (u + q)

  The products are those of u and q, as in TFQMR, which shows the residual of the half step.

  References:
  [1] B. Jegerlehner, "Krylov space solvers for shifted linear systems", hep-lat/9612014 (1996).
  [2] P. Sonneveld, "CGS, a fast Lanczos-type solver for nonsymmetric linear systems", SIAM J. Sci. Statist. Comput. 10 (1989),
      36-52.
*/
#include <ksp/engines/recurrence/impls/impls.h>

static Citation citation = {.key     = "Sonneveld1989",
                            .author  = "P. Sonneveld",
                            .title   = "{CGS}, a fast {L}anczos-type solver for nonsymmetric linear systems",
                            .journal = "SIAM J. Sci. Statist. Comput.",
                            .volume  = "10",
                            .pages   = "36--52",
                            .year    = 1989};

/* Slots 0 to 3 have r, u, q and r'. */
enum {
  BU, /* (B + base) u */
  BQ, /* (B + base) q */
  V,  /* (B + base) p, where p = u + beta (q + beta p) */
  SHADOW
};

PetscErrorCode CGSStart(Run *run)
{
  *(BiLanczos *)run->state = (BiLanczos){.base = run->seed};
  return RunStartShadow(run, run->work[SHADOW]);
}

PetscErrorCode CGSMultiplyU(Run *run)
{
  const BiLanczos *bi      = (BiLanczos *)run->state;
  const Term       terms[] = {{1, Slot(run, 0)}, {bi->beta, Slot(run, -1)}};

  PetscFunctionBegin;
  RunCheckShadow(run, bi->rho, run->rnorm);
  PetscCall(RunCombine(run, Slot(run, 1), run->steps ? 2 : 1, terms, NULL, NULL)); /* u = r + beta q */
  PetscCall(RunMultiply(run, bi->base, Slot(run, 1), run->work[BU], NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CGSUpdateV(Run *run)
{
  const Wide beta    = ((BiLanczos *)run->state)->beta;
  const Term terms[] = {{1, run->work[BU]}, {beta, run->work[BQ]}, {beta * beta, run->work[V]}};

  RunReduce(run, 2, run->sums);
  return RunCombine(run, run->work[V], run->steps ? 3 : 1, terms, run->work[SHADOW], run->sums);
}

PetscErrorCode CGSMultiplyQ(Run *run)
{
  const BiLanczos *bi = (BiLanczos *)run->state;
  Wide             alpha;

  PetscFunctionBegin;
  RunCheckShadow(run, run->sums[0], Root(run->sums[1]));
  alpha     = bi->rho / run->sums[0];
  run->step = (Step){.recurrence = SquaredRecurrence, .nvecs = 3, .alpha = alpha, .beta = bi->beta, .base = bi->base};
  PetscCall(RunCombine(run, Slot(run, 2), TERMS({1, Slot(run, 1)}, {-alpha, run->work[V]}), NULL, NULL));           /* q = u - alpha v */
  PetscCall(RunCombine(run, Slot(run, 3), TERMS({1, Slot(run, 0)}, {-alpha, run->work[BU]}), NULL, run->sums + 2)); /* half of the step */
  PetscCall(RunMultiply(run, bi->base, Slot(run, 2), run->work[BQ], NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CGSUpdateResidual(Run *run)
{
  const Vec next = Slot(run, 3);

  RunReduce(run, 4, run->sums);
  return RunCombine(run, next, TERMS({1, next}, {-run->step.alpha, run->work[BQ]}), run->work[SHADOW], run->sums); /* r' = r - alpha (B + base) (u + q) */
}

PetscErrorCode CGSConclude(Run *run)
{
  BiLanczos *bi = (BiLanczos *)run->state;

  bi->beta           = run->sums[0] / bi->rho;
  bi->rho            = run->sums[0];
  run->step.halfnorm = Root(run->sums[3]);
  return NoteResidualNorm(run);
}

/*MC
  KSPCGSM - Multi-shift conjugate gradients squared, for any A; two products an iteration, none with the adjoint

  Level: intermediate

  Note:
  Its residuals have high peaks, which cost digits and so refinement.

.seealso: `MultiShift`, `KSPTFQMRM`, `KSPBICGSTABM`, `KSPCGS`
M*/
PetscErrorCode KSPCreate_CGSM(KSP ksp)
{
  static const Method method = {.description = "CGS-M", .citation = &citation, CGS_ITERATION};

  return KSPCreate_Recurrence(ksp, &method);
}
