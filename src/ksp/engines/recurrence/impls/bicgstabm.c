/*
  BiCGstab-M [1, section 3.3], after [2]:

    v = (B + base) p,   s = r - alpha v,   t = (B + seed) s,   r' = s - omega t,   p' = r' + beta (p - omega (B + seed) p)

  The BiCG half keeps the shift that it started with, since its polynomials are the same for all. The stabilizing half minimizes the
  residual of the present seed, so the seed can change in any step at no cost. omega is kept away from zero as in [3].

  The solutions are made of s and p, so these go into the ring: s replaces r in slot 0, and p is in slot 1.

  References:
  [1] B. Jegerlehner, "Krylov space solvers for shifted linear systems", hep-lat/9612014 (1996).
  [2] H. A. van der Vorst, "Bi-CGSTAB: a fast and smoothly converging variant of Bi-CG for the solution of nonsymmetric linear
      systems", SIAM J. Sci. Statist. Comput. 13 (1992), 631-644.
  [3] G. L. G. Sleijpen and H. A. van der Vorst, "Maintaining convergence properties of BiCGstab methods in finite precision
      arithmetic", Numer. Algorithms 10 (1995), 203.
*/
#include <ksp/engines/recurrence/impls/impls.h>

/* A vanishing omega would end the BiCG half. But stepping in as early as 0.1 can double the iterations on definite problems. */
#define LEAST_COSINE 1e-3

enum {
  T, /* (B + seed) s */
  V, /* (B + base) p */
  SHADOW
};

/*
  Each small omega shrinks the inner products with the shadow vector, until they are rounding. That is the rule where eigenvalues
  surround the origin in conjugate pairs, as those of a J-Hermitian matrix do, and single precision cannot afford it at all.
*/
static PetscErrorCode BiCGStabStart(Run *run)
{
  const Mat   F = run->op->transform.F;
  PetscObject J = (PetscObject)run->op->ms->J;
  PetscBool   known, hermitian;

  PetscFunctionBegin;
  if (!J) PetscCall(PetscObjectQuery((PetscObject)F, SHIFTKSP_MAT_J, &J));
  PetscCall(MatIsHermitianKnown(F, &known, &hermitian));
  run->carried.least = (J || run->single) && !(known && hermitian) ? HEALTHY_COSINE : LEAST_COSINE;
  run->carried.base  = run->seed;
  PetscCall(VecCopy(Slot(run, 0), Slot(run, 1))); /* p = r */
  PetscCall(RunStartShadow(run, run->work[SHADOW]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BiCGStabMultiplyP(Run *run)
{
  PetscFunctionBegin;
  RunCheckShadow(run, run->carried.rho, run->rnorm);
  PetscCall(RunMultiply(run, run->carried.base, Slot(run, 1), NULL, run->work[V], run->work[SHADOW], run->sums)); /* v = (B + base) p */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BiCGStabMultiplyS(Run *run)
{
  const Vec s = Slot(run, 0);

  PetscFunctionBegin;
  RunCheckShadow(run, run->sums[0], Root(run->sums[1]));
  run->step = (Step){.recurrence = StabilizedRecurrence, .nvecs = 2, .beta = run->carried.beta, .base = run->carried.base, .kappa = 1, .target = run->seed};
  run->step.alpha = run->carried.rho / run->sums[0];
  PetscCall(RunCombine(run, s, TERMS({1, s}, {-run->step.alpha, run->work[V]}), NULL, run->sums + 2)); /* s = r - alpha v */
  PetscCall(RunMultiply(run, run->seed, s, NULL, run->work[T], s, run->sums));                         /* t = (B + seed) s */
  RunReduce(run, 4, run->sums);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BiCGStabMinimize(Run *run)
{
  const Wide omega = MinimalResidual(run->sums, Root(run->sums[3]), run->carried.least);

  PetscFunctionBegin;
  run->step.omega = omega;
  PetscCall(RunCombine(run, Slot(run, 2), TERMS({1, Slot(run, 0)}, {-omega, run->work[T]}), run->work[SHADOW], run->sums)); /* r' = s - omega t */
  RunReduce(run, 2, run->sums);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BiCGStabUpdateDirection(Run *run)
{
  const Wide omega = run->step.omega, beta = omega == 0 ? 0 : run->sums[0] / run->carried.rho * (run->step.alpha / omega);
  const Term terms[] = {{1, Slot(run, 2)}, {beta * (1 - omega * (run->seed - run->carried.base)), Slot(run, 1)}, {-beta * omega, run->work[V]}};

  run->step.rnorm   = Root(run->sums[1]);
  run->carried.beta = beta;
  run->carried.rho  = omega == 0 ? 0 : run->sums[0];
  return RunCombine(run, Slot(run, 3), 3, terms, NULL, NULL); /* p' = r' + beta (p - omega (B + seed) p) */
}

/*MC
  KSPBICGSTABM - Multi-shift BiCGstab, for any A; two products an iteration, none with the adjoint

  Level: beginner

.seealso: `MultiShift`, `KSPCGM`, `KSPBCGS`
M*/
PetscErrorCode KSPCreate_BiCGStabM(KSP ksp)
{
  const Method method = {.description   = "BiCGstab-M",
                         .citation      = "VanDerVorst1992",
                         .directions    = 1,
                         .stride        = 2,
                         .residuals     = 1,
                         .work          = 3,
                         .seed          = SEED_FREE,
                         .seeddirection = PETSC_TRUE,
                         .start         = {BiCGStabStart, NoteShadow},
                         .step          = {BiCGStabMultiplyP, BiCGStabMultiplyS, BiCGStabMinimize, BiCGStabUpdateDirection}};

  return KSPCreate_Recurrence(ksp, method);
}
