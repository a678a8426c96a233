/*
  CG-M in its Lanczos form. The Lanczos vectors of a Hermitian B are those of every B + eta, complex eta too, so there is
  no seed to choose and none to break down, and each shift gets its own CG iterates from the three-term recurrence.

  The vectors v are orthogonal in the inner product of W, with u = W v. They are only roughly normalized, which saves a pass.
*/
#include <ksp/impls/impls.h>

typedef struct {
  PetscBool single;
  Wide      sums[4]; /* u^H v, v^H v, u^H t, t^H t */
  double    sign, upper, size;
} CGM;

/* Vector i of the sequence, where 0 is the present one. With a W from the right the ring holds u, which is what x is made of. */
static Vec V(const Run *run, int i)
{
  return run->op.transform.W && !run->op.transform.G ? run->work[1 + (run->steps + i + 2) % 2] : Slot(run, i);
}

static Vec U(const Run *run, int i)
{
  return run->op.transform.W && run->op.transform.G ? run->work[1] : Slot(run, i);
}

/* t = B v */
static PetscErrorCode Multiply(Run *run, int i)
{
  return OperatorApplyWeighed(&run->op, 0, V(run, i), U(run, i), run->work[0], U(run, i), ((CGM *)run->data)->sums + 2);
}

/* Completes vector i, whose square norm is in sums[1]. With a single reduction its product comes at once. */
static PetscErrorCode Complete(Run *run, int i)
{
  CGM *cg = (CGM *)run->data;

  PetscFunctionBegin;
  cg->sums[0] = cg->sums[1];
  if (run->op.transform.W) {
    PetscCall(OperatorWeigh(&run->op, V(run, i), U(run, i)));
    PetscCall(RunCombine(run, V(run, i), 0, NULL, U(run, i), cg->sums));
  }
  if (cg->single) PetscCall(Multiply(run, i));
  RunReduce(run, cg->single ? 4 : 2, cg->sums);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Start(Run *run)
{
  CGM *cg = (CGM *)run->data;

  PetscFunctionBegin;
  if (V(run, 0) != Slot(run, 0)) PetscCall(VecCopy(Slot(run, 0), V(run, 0)));
  PetscCall(RunCombine(run, V(run, 0), 0, NULL, NULL, cg->sums));
  PetscCall(Complete(run, 0));
  cg->sign = WideReal(cg->sums[0]) < 0 ? -1 : 1;
  cg->size = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(Run *run, Step *step)
{
  CGM         *cg = (CGM *)run->data;
  const double mu = WideReal(cg->sums[0]), vnorm = Root(cg->sums[1]);
  double       diagonal, lower;

  PetscFunctionBegin;
  RunCheck(run, cg->sign * mu > 0, mu == 0 ? KSP_DIVERGED_BREAKDOWN : KSP_DIVERGED_INDEFINITE_PC);
  if (!cg->single) {
    PetscCall(Multiply(run, 0));
    RunReduce(run, 2, cg->sums + 2);
  }
  diagonal = WideReal(cg->sums[2]) / mu;
  lower    = Root(cg->sums[3]) + (run->steps ? fabs(cg->upper) * vnorm : 0);
  if (lower == 0) lower = 1;
  RunCheck(run,
           run->op.transform.W || run->op.transform.G ||
               fabs(WideImag(cg->sums[2])) <= 10 * PETSC_SQRT_MACHINE_EPSILON * vnorm * fmax(lower, cg->size * vnorm) || !run->steps,
           KSP_DIVERGED_NONSYMMETRIC);

  const Term terms[] = {{1 / lower, run->work[0]}, {-diagonal / lower, V(run, 0)}, {-cg->upper / lower, V(run, -1)}};
  PetscCall(RunCombine(run, V(run, 1), run->steps ? 3 : 2, terms, NULL, cg->sums)); /* v' = (t - diagonal v - upper v_before) / lower */
  PetscCall(Complete(run, 1));
  cg->upper = lower * WideReal(cg->sums[0]) / mu;
  cg->size  = fmax(cg->size, fabs(diagonal) + sqrt(lower) * sqrt(fabs(cg->upper)));
  *step     = (Step){
          .recurrence = ThreeTermRecurrence, .nvecs = 1, .rnorm = Root(cg->sums[1]), .diagonal = diagonal, .lower = lower, .upper = cg->upper, .size = cg->size};
  PetscFunctionReturn(PETSC_SUCCESS);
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
  CGM *cg;

  PetscFunctionBegin;
  PetscCall(KSPGetMethodData(ksp, KSPCGM, &cg));
  PetscValidLogicalCollectiveBool(ksp, single, 2);
  if (cg) cg->single = single;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(KSP ksp, ShiftKSPOptionItems PetscOptionsObject)
{
  CGM *cg;

  PetscFunctionBegin;
  PetscCall(KSPGetMethodData(ksp, KSPCGM, &cg));
  PetscCall(PetscOptionsBool("-ksp_cgm_single_reduction", "One global reduction an iteration", "KSPCGMSetSingleReduction", cg->single, &cg->single, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(void *data, PetscViewer viewer)
{
  return PetscViewerASCIIPrintf(viewer, "  %s an iteration\n", ((CGM *)data)->single ? "one reduction" : "two reductions");
}

/*MC
  KSPCGM - Multi-shift conjugate gradients, for a Hermitian A, definite or not, and any complex shifts

  Options Database Key:
. -ksp_cgm_single_reduction - one global reduction an iteration

  Level: beginner

.seealso: `MultiShift`, `KSPCGMSetSingleReduction()`, `KSPBICGSTABM`, `KSPCG`
M*/
PetscErrorCode KSPCreate_CGM(KSP ksp)
{
  static const Method method = {.description    = "CG-M",
                                .directions     = 1,
                                .stride         = 1,
                                .work           = 1,
                                .weighted       = 2,
                                .hermitian      = PETSC_TRUE,
                                .flexible       = PETSC_TRUE,
                                .size           = sizeof(CGM),
                                .start          = Start,
                                .step           = Iterate,
                                .setfromoptions = SetFromOptions,
                                .view           = View};

  return KSPCreate_Shifted(ksp, &method);
}
