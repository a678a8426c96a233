/*
  CGS-M [1]: the squared BiCG polynomials [2].

    u = r + beta q,   q = u - alpha (B + base) p,   r' = r - alpha (B + base) (u + q)

  The products are those of u and q, which shows the residual of the half step.
  TFQMR-M [3] is the quasi-minimal combination of the half steps and whole steps.

  References:
  [1] B. Jegerlehner, "Krylov space solvers for shifted linear systems", hep-lat/9612014 (1996).
  [2] P. Sonneveld, "CGS, a fast Lanczos-type solver for nonsymmetric linear systems", SIAM J. Sci. Statist. Comput. 10 (1989),
      36-52.
  [3] R. W. Freund, "A transpose-free quasi-minimal residual algorithm for non-Hermitian linear systems", SIAM J. Sci. Comput. 14
      (1993), 470-482.
*/
#include <ksp/engines/recurrence/impls/impls.h>

/* Slots 0 to 3 have r, u, q and r'. */
enum {
  BU, /* (B + base) u */
  BQ, /* (B + base) q */
  V,  /* (B + base) p, where p = u + beta (q + beta p) */
  SHADOW
};

static PetscErrorCode CGSStart(Run *run)
{
  run->carried.base = run->seed;
  return RunStartShadow(run, run->work[SHADOW]);
}

static PetscErrorCode CGSMultiplyU(Run *run)
{
  const Term terms[] = {{1, Slot(run, 0)}, {run->carried.beta, Slot(run, -1)}};

  PetscFunctionBegin;
  RunCheckShadow(run, run->carried.rho, run->rnorm);
  PetscCall(RunCombine(run, Slot(run, 1), run->steps ? 2 : 1, terms, NULL, NULL)); /* u = r + beta q */
  PetscCall(RunMultiply(run, run->carried.base, Slot(run, 1), NULL, run->work[BU], NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CGSUpdateV(Run *run)
{
  const Wide beta    = run->carried.beta;
  const Term terms[] = {{1, run->work[BU]}, {beta, run->work[BQ]}, {beta * beta, run->work[V]}};

  RunReduce(run, 2, run->sums);
  return RunCombine(run, run->work[V], run->steps ? 3 : 1, terms, run->work[SHADOW], run->sums);
}

static PetscErrorCode CGSMultiplyQ(Run *run)
{
  const Wide alpha = run->carried.rho / run->sums[0];

  PetscFunctionBegin;
  RunCheckShadow(run, run->sums[0], Root(run->sums[1]));
  run->step = (Step){.recurrence = SquaredRecurrence, .nvecs = 3, .alpha = alpha, .beta = run->carried.beta, .base = run->carried.base};
  PetscCall(RunCombine(run, Slot(run, 2), TERMS({1, Slot(run, 1)}, {-alpha, run->work[V]}), NULL, NULL));           /* q = u - alpha v */
  PetscCall(RunCombine(run, Slot(run, 3), TERMS({1, Slot(run, 0)}, {-alpha, run->work[BU]}), NULL, run->sums + 2)); /* half of the step */
  PetscCall(RunMultiply(run, run->carried.base, Slot(run, 2), NULL, run->work[BQ], NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CGSUpdateResidual(Run *run)
{
  const Vec next = Slot(run, 3);

  RunReduce(run, 4, run->sums);
  return RunCombine(run, next, TERMS({1, next}, {-run->step.alpha, run->work[BQ]}), run->work[SHADOW], run->sums); /* r' = r - alpha (B + base) (u + q) */
}

static PetscErrorCode CGSConclude(Run *run)
{
  run->carried.beta  = run->sums[0] / run->carried.rho;
  run->carried.rho   = run->sums[0];
  run->step.halfnorm = Root(run->sums[3]);
  return NoteResidualNorm(run);
}

static Method CGSMethod(const char description[], const char citation[], PetscBool smoothed)
{
  return (Method){.description = description,
                  .citation    = citation,
                  .directions  = 2,
                  .stride      = 3,
                  .work        = 4,
                  .smoothed    = smoothed,
                  .start       = {CGSStart, NoteShadow},
                  .step        = {CGSMultiplyU, CGSUpdateV, CGSMultiplyQ, CGSUpdateResidual, CGSConclude}};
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
  return KSPCreate_Recurrence(ksp, CGSMethod("CGS-M", "Sonneveld1989", PETSC_FALSE));
}

/*MC
  KSPTFQMRM - Multi-shift transpose-free quasi-minimal residuals, for any A; two products an iteration

  Level: intermediate

  Note:
  Its residual estimate is an upper bound.

.seealso: `MultiShift`, `KSPCGSM`, `KSPTFQMR`
M*/
PetscErrorCode KSPCreate_TFQMRM(KSP ksp)
{
  return KSPCreate_Recurrence(ksp, CGSMethod("TFQMR-M", "Freund1993", PETSC_TRUE));
}
