/* CR-M: conjugate residuals, with q = (B + seed) p carried along and inner products weighted by W. The seed needs no p. */
#include <ksp/impls/impls.h>

typedef struct {
  double square; /* q^H W q */
} CRM;

static PetscErrorCode Start(Run *run)
{
  PetscFunctionBegin;
  if (run->op.transform.W) PetscCall(OperatorWeigh(&run->op, Slot(run, 0), run->work[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(Run *run, Step *step)
{
  CRM            *cr       = (CRM *)run->data;
  const PetscBool weighted = (PetscBool)(run->op.transform.W != NULL);
  const Vec       r = Slot(run, 0), t = run->work[0], q = run->work[1], Wr = weighted ? run->work[2] : r, Wq = weighted ? run->work[3] : q;
  Wide            sums[4], alpha, beta = 0;

  PetscFunctionBegin;
  PetscCall(OperatorApplyWeighed(&run->op, run->seed, r, Wr, t, run->steps ? Wq : r, sums));
  RunReduce(run, 2, sums);
  if (run->steps) beta = -sums[0] / cr->square;

  const Term terms[] = {{1, t}, {beta, q}};
  PetscCall(RunCombine(run, q, run->steps ? 2 : 1, terms, Wr, sums));
  sums[2] = sums[1];
  sums[3] = 0;
  if (weighted) {
    PetscCall(OperatorWeigh(&run->op, q, Wq));
    PetscCall(RunCombine(run, Wq, 0, NULL, q, sums + 2));
  }
  RunReduce(run, 4, sums);
  RunCheck(run, Shortens(sums[0], run->rnorm, Root(sums[weighted ? 3 : 1])) && WideReal(sums[2]) != 0, KSP_DIVERGED_BREAKDOWN);
  cr->square = WideReal(sums[2]);
  alpha      = WideConj(sums[0]) / cr->square;
  if (weighted) PetscCall(RunCombine(run, Wr, TERMS({1, Wr}, {-alpha, Wq}), NULL, NULL));
  PetscCall(RunCombine(run, Slot(run, 1), TERMS({1, r}, {-alpha, q}), NULL, sums));
  RunReduce(run, 2, sums);
  *step = (Step){.recurrence = CoupledRecurrence, .nvecs = 1, .rnorm = Root(sums[1]), .alpha = alpha, .beta = beta, .base = run->seed};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  KSPCRM - Multi-shift conjugate residuals, for a Hermitian A or one whose A + sigma have a definite Hermitian part

  Level: intermediate

  Note:
  Only the seed's residual is minimal. The other shifts follow its polynomials.

.seealso: `MultiShift`, `KSPCGM`, `KSPCR`
M*/
PetscErrorCode KSPCreate_CRM(KSP ksp)
{
  static const Method method = {.description = "CR-M",
                                .directions  = 1,
                                .stride      = 1,
                                .work        = 2,
                                .weighted    = 2,
                                .seed        = SEED_RESTART,
                                .size        = sizeof(CRM),
                                .start       = Start,
                                .step        = Iterate};

  return KSPCreate_Shifted(ksp, &method);
}
