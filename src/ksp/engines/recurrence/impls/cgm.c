/*
  CG-M [1, section 3.1] in its Lanczos form [2]:

    t = B v,   diagonal = <v, t> / <v, v>,   lower v' = t - diagonal v - upper v_before

  The Lanczos vectors of a Hermitian B are those of every B + eta, complex eta too. So there is no seed to choose and none to break
  down, and each shift gets its own CG iterates from the three-term recurrence.

  The vectors v are orthogonal in the inner product of W, with u = W v. They are only roughly normalized, which saves a pass.

  References:
  [1] B. Jegerlehner, "Krylov space solvers for shifted linear systems", hep-lat/9612014 (1996).
  [2] C. C. Paige and M. A. Saunders, "Solution of sparse indefinite systems of linear equations", SIAM J. Numer. Anal. 12 (1975),
      617-629.
*/
#include <ksp/engines/recurrence/impls/impls.h>

/* The diagonal of a Hermitian matrix has no imaginary part beyond this fraction of its size, even after inexact products. */
#define REAL_DIAGONAL (10 * PETSC_SQRT_MACHINE_EPSILON)

/* The sums, for the newest v. */
enum {
  SKEW, /* u^H v with the u of two steps before, which only symmetry makes vanish */
  UV,
  VV,
  UT, /* t = B v */
  TT,
  NSUMS
};

typedef struct {
  Wide   sums[NSUMS];
  double mu, mubefore; /* u^H v of the present vector and the one before */
  double vnorm;
  double sign; /* of W */
  double upper, size;
} CGState;

/* Vector i of the sequence, where 0 is the present one. With a W from the right the ring holds u, which is what x is made of. */
static Vec V(const Run *run, int i)
{
  return run->op->transform.W && !run->op->transform.G ? run->work[1 + (run->steps + i + 2) % 2] : Slot(run, i);
}

static Vec U(const Run *run, int i)
{
  return run->op->transform.W && run->op->transform.G ? run->work[1] : Slot(run, i);
}

/* t = B v */
static PetscErrorCode MultiplyVector(Run *run, int i)
{
  return RunMultiply(run, 0, V(run, i), U(run, i), run->work[0], U(run, i), ((CGState *)run->state)->sums + UT);
}

/* Makes vector i from the terms, with its u and its sums. With a single reduction its product comes at once. */
static PetscErrorCode MakeVector(Run *run, int i, int nterms, const Term terms[])
{
  Wide           *sums     = ((CGState *)run->state)->sums;
  const PetscBool skew     = (PetscBool)(nterms == 3);
  const PetscBool ringhasu = (PetscBool)(U(run, -1) == Slot(run, -1));

  PetscFunctionBegin;
  PetscCall(RunCombine(run, V(run, i), nterms, terms, skew && ringhasu ? U(run, -1) : NULL, sums + SKEW));
  sums[VV] = sums[UV];
  if (run->op->transform.W) {
    PetscCall(OperatorWeigh(run->op, V(run, i), U(run, i)));
    if (skew && !ringhasu) PetscCall(RunCombine(run, U(run, i), 0, NULL, V(run, -1), sums + SKEW));
    PetscCall(RunCombine(run, V(run, i), 0, NULL, U(run, i), sums + UV));
  }
  if (run->method->singlereduction) PetscCall(MultiplyVector(run, i));
  RunReduce(run, run->method->singlereduction ? NSUMS : UT, sums);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CGStart(Run *run)
{
  PetscFunctionBegin;
  *(CGState *)run->state = (CGState){0};
  if (V(run, 0) != Slot(run, 0)) PetscCall(VecCopy(Slot(run, 0), V(run, 0)));
  PetscCall(MakeVector(run, 0, 0, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CGMultiply(Run *run)
{
  CGState *lanczos = (CGState *)run->state;

  PetscFunctionBegin;
  lanczos->mubefore = lanczos->mu;
  lanczos->mu       = WideReal(lanczos->sums[UV]);
  lanczos->vnorm    = Root(lanczos->sums[VV]);
  if (!run->steps) lanczos->sign = lanczos->mu < 0 ? -1 : 1;
  RunCheck(run, lanczos->mu != 0, KSP_DIVERGED_BREAKDOWN);
  RunCheck(run, lanczos->sign * lanczos->mu > 0, KSP_DIVERGED_INDEFINITE_PC);
  if (!run->method->singlereduction || run->replaced) PetscCall(MultiplyVector(run, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CGOrthogonalize(Run *run)
{
  const Transform *transform = &run->op->transform;
  const CGState   *lanczos   = (CGState *)run->state;
  const double     vnorm = lanczos->vnorm, diagonal = WideReal(lanczos->sums[UT]) / lanczos->mu;
  double           lower = Root(lanczos->sums[TT]) + fabs(lanczos->upper) * vnorm;

  PetscFunctionBegin;
  if (lower == 0) lower = 1;
  if (run->steps && !transform->W && !transform->G) {
    const double size = vnorm * fmax(lower, lanczos->size * vnorm);

    RunCheck(run, run->single || fabs(WideImag(lanczos->sums[UT])) <= REAL_DIAGONAL * size, KSP_DIVERGED_NONSYMMETRIC);
  }
  run->step = (Step){.recurrence = ThreeTermRecurrence, .nvecs = 1, .diagonal = diagonal, .lower = lower};

  /* v' = (t - diagonal v - upper v_before) / lower */
  const Term terms[] = {{1 / lower, run->work[0]}, {-diagonal / lower, V(run, 0)}, {-lanczos->upper / lower, V(run, -1)}};
  PetscCall(MakeVector(run, 1, run->steps ? 3 : 2, terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MFN checks its interval against the tridiagonal matrix of the first run, up to any restart. */
static PetscErrorCode SaveCoefficients(const Run *run)
{
  Tridiagonal *T = run->problem->ms->spectrum.lanczos;

  if (!T || T->n != run->its || run->its != run->steps || run->job->correction) return PETSC_SUCCESS;
  return TridiagonalAppend(T, WideReal(run->step.diagonal), sqrt(WideAbs(run->step.lower)) * sqrt(WideAbs(run->step.upper)));
}

static PetscErrorCode CGConclude(Run *run)
{
  CGState     *lanczos = (CGState *)run->state;
  const double lower   = WideReal(run->step.lower);

  lanczos->upper  = lower * WideReal(lanczos->sums[UV]) / lanczos->mu;
  lanczos->size   = fmax(lanczos->size, WideAbs(run->step.diagonal) + sqrt(lower) * sqrt(fabs(lanczos->upper)));
  run->step.upper = lanczos->upper;
  run->step.size  = lanczos->size;
  run->step.rnorm = Root(lanczos->sums[VV]);
  if (run->steps && lanczos->size > 0) {
    /* A short v is what cancellation has left, so it is not scaled up: its rounding is no asymmetry. */
    const double scale = sqrt(fabs(lanczos->mu)) * sqrt(fabs(lanczos->mubefore)) / lanczos->vnorm;

    run->asymmetry = fmax(run->asymmetry, WideAbs(lanczos->sums[SKEW]) / scale * (lower / lanczos->size));
  }
  return SaveCoefficients(run);
}

/*@
  KSPCGMSetSingleReduction - Makes `KSPCGM` do with one global reduction an iteration instead of two

  Logically Collective

  Input Parameters:
+ ksp    - the solver
- single - whether to; it costs one more product a solve

  Options Database Key:
. -ksp_cgm_single_reduction BOOL - whether to

  Level: intermediate

.seealso: `KSPCGM`
@*/
PetscErrorCode KSPCGMSetSingleReduction(KSP ksp, PetscBool single)
{
  Method *cg;

  PetscFunctionBegin;
  PetscCall(KSPGetMethod(ksp, KSPCGM, &cg));
  PetscValidLogicalCollectiveBool(ksp, single, 2);
  if (cg) cg->singlereduction = single;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  KSPCGMGetSingleReduction - Gets whether `KSPCGM` does with one global reduction an iteration

  Not Collective

  Input Parameter:
. ksp - the solver

  Output Parameter:
. single - the setting

  Level: intermediate

.seealso: `KSPCGM`, `KSPCGMSetSingleReduction()`
@*/
PetscErrorCode KSPCGMGetSingleReduction(KSP ksp, PetscBool *single)
{
  Method *cg;

  PetscFunctionBegin;
  PetscCall(KSPGetMethod(ksp, KSPCGM, &cg));
  PetscAssertPointer(single, 2);
  PetscCheck(cg, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "The KSP's type is not cgm");
  *single = cg->singlereduction;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPSetFromOptions_CGM(KSP ksp, ShiftKSPOptionItems PetscOptionsObject, const Method *cg)
{
  PetscBool single, given;

  PetscFunctionBegin;
  PetscCall(
      PetscOptionsBool("-ksp_cgm_single_reduction", "One global reduction an iteration", "KSPCGMSetSingleReduction", cg->singlereduction, &single, &given));
  if (given) PetscCall(KSPCGMSetSingleReduction(ksp, single));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPView_CGM(const Method *cg, PetscViewer viewer)
{
  return PetscViewerASCIIPrintf(viewer, "  %s an iteration\n", cg->singlereduction ? "one reduction" : "two reductions");
}

/*MC
  KSPCGM - Multi-shift conjugate gradients, for a Hermitian A, definite or not, and any complex shifts

  Options Database Key:
. -ksp_cgm_single_reduction - one global reduction an iteration

  Level: beginner

  Note:
  If A is not Hermitian it restarts, which often copes with unsymmetric Dirichlet rows, and otherwise stops with
  `KSP_DIVERGED_NONSYMMETRIC`. With a mass matrix or an ordinary preconditioner it cannot restart.

.seealso: `MultiShift`, `KSPCGMSetSingleReduction()`, `KSPBICGSTABM`, `KSPCG`
M*/
PetscErrorCode KSPCreate_CGM(KSP ksp)
{
  const Method method = {.description    = "CG-M",
                         .citation       = "PaigeSaunders1975",
                         .directions     = 1,
                         .stride         = 1,
                         .residuals      = 2,
                         .work           = 1,
                         .weighted       = 2,
                         .hermitian      = PETSC_TRUE,
                         .flexible       = PETSC_TRUE,
                         .seed           = SEED_NONE,
                         .statesize      = sizeof(CGState),
                         .start          = {CGStart},
                         .step           = {CGMultiply, CGOrthogonalize, CGConclude},
                         .setfromoptions = KSPSetFromOptions_CGM,
                         .view           = KSPView_CGM};

  return KSPCreate_Recurrence(ksp, method);
}
