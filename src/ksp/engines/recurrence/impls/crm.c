/*
  CR-M [1, section 3.2]: conjugate residuals, which are Orthomin(1) [2], in the inner product of W.

    t = (B + seed) r,   q = t + beta q,   r' = r - alpha q

  beta makes q orthogonal to the last one, and alpha minimizes r'. Since q = (B + seed) p is carried along, the seed needs no p.

  References:
  [1] B. Jegerlehner, "Krylov space solvers for shifted linear systems", hep-lat/9612014 (1996).
  [2] S. C. Eisenstat, H. C. Elman and M. H. Schultz, "Variational iterative methods for nonsymmetric systems of linear equations",
      SIAM J. Numer. Anal. 20 (1983), 345-357.
*/
#include <ksp/engines/recurrence/impls/impls.h>

enum {
  T, /* (B + seed) r */
  Q,
  WR,
  WQ
};

static Vec Wr(const Run *run)
{
  return run->op->transform.W ? run->work[WR] : Slot(run, 0);
}

static Vec Wq(const Run *run)
{
  return run->work[run->op->transform.W ? WQ : Q];
}

static PetscErrorCode CRStart(Run *run)
{
  return run->op->transform.W ? OperatorWeigh(run->op, Slot(run, 0), Wr(run)) : PETSC_SUCCESS;
}

static PetscErrorCode CRMultiply(Run *run)
{
  return RunMultiply(run, run->seed, Slot(run, 0), Wr(run), run->work[T], run->steps ? Wq(run) : Slot(run, 0), run->sums); /* t = (B + seed) r */
}

/* Asks for sums = {r^H W q, q^H q, q^H W q, |W q|^2}. */
static PetscErrorCode CRUpdateQ(Run *run)
{
  const Vec  q       = run->work[Q];
  const Wide beta    = run->steps ? -run->sums[0] / WideReal(run->carried.rho) : 0;
  const Term terms[] = {{1, run->work[T]}, {beta, q}};

  PetscFunctionBegin;
  run->step = (Step){.recurrence = CoupledRecurrence, .nvecs = 1, .beta = beta, .base = run->seed};
  PetscCall(RunCombine(run, q, run->steps ? 2 : 1, terms, Wr(run), run->sums)); /* q = t + beta q */
  run->sums[2] = run->sums[3] = run->sums[1];
  if (run->op->transform.W) {
    PetscCall(OperatorWeigh(run->op, q, Wq(run)));
    PetscCall(RunCombine(run, Wq(run), 0, NULL, q, run->sums + 2));
  }
  RunReduce(run, 4, run->sums);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CRUpdateResidual(Run *run)
{
  const double square = WideReal(run->sums[2]); /* q^H W q */
  const Wide   alpha  = WideConj(run->sums[0]) / square;

  PetscFunctionBegin;
  RunCheck(run, Shortens(run->sums[0], run->rnorm, Root(run->sums[3])) && square != 0, KSP_DIVERGED_BREAKDOWN);
  run->carried.rho = square;
  run->step.alpha  = alpha;
  if (run->op->transform.W) PetscCall(RunCombine(run, Wr(run), TERMS({1, Wr(run)}, {-alpha, Wq(run)}), NULL, NULL));
  PetscCall(RunCombine(run, Slot(run, 1), TERMS({1, Slot(run, 0)}, {-alpha, run->work[Q]}), NULL, run->sums)); /* r' = r - alpha q */
  RunReduce(run, 2, run->sums);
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
  const Method method = {.description = "CR-M",
                         .citation    = "EisenstatElmanSchultz1983",
                         .directions  = 1,
                         .stride      = 1,
                         .work        = 2,
                         .weighted    = 2,
                         .seed        = SEED_RESTART,
                         .start       = {CRStart},
                         .step        = {CRMultiply, CRUpdateQ, CRUpdateResidual, NoteResidualNorm}};

  return KSPCreate_Recurrence(ksp, method);
}
