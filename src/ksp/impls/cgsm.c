/* CGS-M: the squared BiCG polynomials. The products are those of u and q, as in TFQMR, which shows the residual of the half step. */
#include <ksp/impls/impls.h>

PetscErrorCode CGSStart(Run *run)
{
  BiLanczos *bi = (BiLanczos *)run->data;

  *bi = (BiLanczos){.base = run->seed};
  return RunStartShadow(run, run->work[3], &bi->rho, &bi->shadownorm);
}

PetscErrorCode CGSStep(Run *run, Step *step)
{
  BiLanczos *bi = (BiLanczos *)run->data;
  const Vec  r = Slot(run, 0), u = Slot(run, 1), q = Slot(run, 2), next = Slot(run, 3);
  const Vec  Bu = run->work[0], Bq = run->work[1], v = run->work[2], shadow = run->work[3];
  const Term uterms[] = {{1, r}, {bi->beta, Slot(run, -1)}}, vterms[] = {{1, Bu}, {bi->beta, Bq}, {bi->beta * bi->beta, v}};
  Wide       sums[4], alpha;

  PetscFunctionBegin;
  RunCheck(run, RunIsSignificant(run, bi->rho, bi->shadownorm, run->rnorm), KSP_DIVERGED_BREAKDOWN_BICG);
  PetscCall(RunCombine(run, u, run->steps ? 2 : 1, uterms, NULL, NULL)); /* u = r + beta q */
  PetscCall(OperatorApply(&run->op, bi->base, u, Bu, NULL, NULL));
  PetscCall(RunCombine(run, v, run->steps ? 3 : 1, vterms, shadow, sums)); /* v = (B + base) p, p = u + beta (q + beta p) */
  RunReduce(run, 2, sums);
  RunCheck(run, RunIsSignificant(run, sums[0], bi->shadownorm, Root(sums[1])), KSP_DIVERGED_BREAKDOWN_BICG);
  alpha = bi->rho / sums[0];
  PetscCall(RunCombine(run, q, TERMS({1, u}, {-alpha, v}), NULL, NULL));
  PetscCall(RunCombine(run, next, TERMS({1, r}, {-alpha, Bu}), NULL, sums + 2));
  PetscCall(OperatorApply(&run->op, bi->base, q, Bq, NULL, NULL));
  PetscCall(RunCombine(run, next, TERMS({1, next}, {-alpha, Bq}), shadow, sums));
  RunReduce(run, 4, sums);
  *step = (Step){
      .recurrence = SquaredRecurrence, .nvecs = 3, .rnorm = Root(sums[1]), .halfnorm = Root(sums[3]), .alpha = alpha, .beta = bi->beta, .base = bi->base};
  bi->beta = sums[0] / bi->rho;
  bi->rho  = sums[0];
  PetscFunctionReturn(PETSC_SUCCESS);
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
  static const Method method = {.description = "CGS-M", CGS_ITERATION};

  return KSPCreate_Shifted(ksp, &method);
}
