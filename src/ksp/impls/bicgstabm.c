/*
  BiCGstab-M. The BiCG half keeps the shift that it started with, since its polynomials are the same for all. The
  stabilizing half minimizes the residual of the present seed, so the seed can change in any step at no cost.
*/
#include <ksp/impls/impls.h>

/* A vanishing omega would end the BiCG half. But stepping in as early as 0.1 can double the iterations on definite problems. */
#define LEAST_COSINE 1e-3

static PetscErrorCode Start(Run *run)
{
  BiLanczos *bi = (BiLanczos *)run->data;

  PetscFunctionBegin;
  *bi = (BiLanczos){.base = run->seed};
  PetscCall(VecCopy(Slot(run, 0), run->work[1]));
  PetscCall(RunStartShadow(run, run->work[3], &bi->rho, &bi->shadownorm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(Run *run, Step *step)
{
  BiLanczos *bi = (BiLanczos *)run->data;
  const Vec  r = Slot(run, 0), s = Slot(run, 1), next = Slot(run, 2), t = run->work[0], p = run->work[1], v = run->work[2], shadow = run->work[3];
  Wide       sums[4], alpha, omega;

  PetscFunctionBegin;
  RunCheck(run, RunIsSignificant(run, bi->rho, bi->shadownorm, run->rnorm), KSP_DIVERGED_BREAKDOWN_BICG);
  PetscCall(OperatorApply(&run->op, bi->base, p, v, shadow, sums)); /* v = (B + base) p */
  RunReduce(run, 2, sums);
  RunCheck(run, RunIsSignificant(run, sums[0], bi->shadownorm, Root(sums[1])), KSP_DIVERGED_BREAKDOWN_BICG);
  alpha = bi->rho / sums[0];
  PetscCall(RunCombine(run, s, TERMS({1, r}, {-alpha, v}), NULL, sums + 2));
  PetscCall(OperatorApply(&run->op, run->seed, s, t, s, sums)); /* t = (B + seed) s */
  RunReduce(run, 4, sums);
  omega = MinimalResidual(sums, Root(sums[3]), LEAST_COSINE);
  PetscCall(RunCombine(run, next, TERMS({1, s}, {-omega, t}), shadow, sums));
  RunReduce(run, 2, sums);
  *step = (Step){.recurrence = StabilizedRecurrence,
                 .nvecs      = 2,
                 .rnorm      = Root(sums[1]),
                 .alpha      = alpha,
                 .beta       = bi->beta,
                 .base       = bi->base,
                 .kappa      = 1,
                 .omega      = omega,
                 .target     = run->seed};

  bi->beta = omega == 0 ? 0 : sums[0] / bi->rho * (alpha / omega);
  bi->rho  = omega == 0 ? 0 : sums[0];
  /* p = r' + beta (p - omega (B + seed) p) */
  PetscCall(RunCombine(run, p, TERMS({1, next}, {bi->beta * (1 - omega * (run->seed - bi->base)), p}, {-bi->beta * omega, v}), NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  KSPBICGSTABM - Multi-shift BiCGstab, for any A; two products an iteration, none with the adjoint

  Level: beginner

.seealso: `MultiShift`, `KSPCGM`, `KSPBCGS`
M*/
PetscErrorCode KSPCreate_BiCGStabM(KSP ksp)
{
  static const Method method = {
      .description = "BiCGstab-M", .directions = 1, .stride = 2, .work = 4, .seed = SEED_FREE, .size = sizeof(BiLanczos), .start = Start, .step = Iterate};

  return KSPCreate_Shifted(ksp, &method);
}
