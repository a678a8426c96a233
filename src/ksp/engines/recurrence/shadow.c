/* The shadow vectors of the two-sided Lanczos process. */
#include <ksp/engines/recurrence/method.h>

/* A zero in the first few steps is structural, as for a Wilson point source, and calls for a generous test. */
#define EARLY_STEPS  3
#define EARLY_COSINE pow(PETSC_MACHINE_EPSILON, 0.75)

/* Later the cosines of healthy iterations fall steadily, and only one at the level of the sum's own rounding counts. */
#define LATE_COSINE (1e-2 * PETSC_MACHINE_EPSILON)

/* One small cosine is chance. */
#define COSINES_AVERAGED 16

/* After so many breakdowns in a row, the residual is no good as a shadow vector. */
#define BREAKDOWNS_BEFORE_NOISE 2

/* Clears the flags that A does not share. */
static PetscErrorCode RestrictSymmetry(Mat A, Vec model, PetscBool probe, PetscBool *symmetric, PetscBool *hermitian, PetscInt *products)
{
  PetscBool s, h;

  PetscFunctionBegin;
  PetscCall(MatIsFlaggedSymmetric(A, &s));
  PetscCall(MatIsFlaggedHermitian(A, &h));
  if (probe && !s && !h) {
    PetscCall(MatJudgeSymmetry(A, model, &s, &h));
    if (products) *products += SYMMETRY_PRODUCTS;
  }
  *symmetric = (PetscBool)(*symmetric && s);
  *hermitian = (PetscBool)(*hermitian && h);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorChooseDual(Operator *op, Mat A, PetscBool required)
{
  const MultiShift ms        = op->ms;
  const Transform *transform = &op->transform;
  PetscBool        symmetric = PETSC_TRUE, hermitian = PETSC_TRUE, real = PETSC_TRUE;

  PetscFunctionBegin;
  op->J = ms->J;
  if (!op->J) PetscCall(PetscObjectQuery((PetscObject)A, SHIFTKSP_MAT_J, (PetscObject *)&op->J));
  if (op->J) {
    /* The transpose would need the inverse of J, and nothing says that W commutes with it. */
    if (transform->real && !transform->W && !ms->M && !op->transpose) op->dual = DUAL_HERMITIAN;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* Whether an ordinary PC is symmetric only the user knows. */
  if (transform->oneshift && transform->W && !required) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RestrictSymmetry(A, ms->model, required, &symmetric, &hermitian, &ms->otherproducts));
  if (ms->M) PetscCall(RestrictSymmetry(ms->M, ms->model, PETSC_TRUE, &symmetric, &hermitian, NULL));
  PetscCheck(symmetric || hermitian || !required, op->space.comm, PETSC_ERR_ARG_WRONG,
             "This method needs a symmetric or Hermitian matrix, or a J from MultiShiftSetJ(): use -ksp_type bicgm or bicgstabm for this one");
  for (PetscInt i = 0; i < ms->n; i++)
    if (PetscImaginaryPart(ms->sigma[i]) != 0) real = PETSC_FALSE;
  if (hermitian && transform->real && (real || !symmetric)) op->dual = DUAL_HERMITIAN;
  else if (symmetric) op->dual = DUAL_SYMMETRIC;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shadow y of x, by the symmetry. */
static PetscErrorCode ApplyDual(const Operator *op, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(op->J ? MatMult(op->J, x, y) : OperatorWeigh(op, x, y));
  if (op->dual == DUAL_SYMMETRIC) PetscCall(VecConjugate(y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual itself, which does not depend on how ranks share the vectors. Noise is the last resort. */
PetscErrorCode RunStartShadow(Run *run, Vec shadow)
{
  Vec noise;

  PetscFunctionBegin;
  if (run->op->dual != DUAL_NONE) PetscCall(ApplyDual(run->op, Slot(run, 0), shadow));
  else if (run->breakdowns < BREAKDOWNS_BEFORE_NOISE) PetscCall(VecCopy(Slot(run, 0), shadow));
  else {
    PetscCall(VecPoolGet(run->pool, 1, &noise));
    PetscCall(VecSetNoise(noise, (unsigned)run->breakdowns));
    PetscCall(run->single ? run->single->narrow(run->op->transform.F, 1, noise, shadow) : VecCopy(noise, shadow));
    PetscCall(VecPoolRestore(run->pool, 1, &noise));
  }
  PetscCall(RunCombine(run, shadow, 0, NULL, Slot(run, 0), run->sums + 2));
  RunReduce(run, 2, run->sums + 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NoteShadow(Run *run)
{
  run->carried.rho        = WideConj(run->sums[2]);
  run->carried.shadownorm = Root(run->sums[3]);
  return PETSC_SUCCESS;
}

PetscErrorCode RunNextShadow(Run *run, Vec x, Vec shadow, int n, const Term terms[])
{
  const Operator *op = run->op;
  const Mat       W  = op->transform.W;

  PetscFunctionBegin;
  if (op->dual != DUAL_NONE) PetscCall(ApplyDual(op, Slot(run, 1), shadow));
  else {
    op->ms->products += op->transform.cost;
    PetscCall(MatApply(op->transform.F, (PetscBool)!op->transpose, PETSC_TRUE, x, W ? op->work : run->work[0]));
    if (W) PetscCall(MatApply(W, (PetscBool)!op->transpose, PETSC_TRUE, op->work, run->work[0]));
  }
  PetscCall(RunCombine(run, shadow, op->dual == DUAL_NONE ? n : 0, terms, Slot(run, 1), run->sums + 2));
  RunReduce(run, 4, run->sums);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool RunIsSignificant(Run *run, Wide dot, double norm)
{
  const double along = WideAbs(dot) / run->carried.shadownorm;
  const double least = run->steps < EARLY_STEPS ? fmax(EARLY_COSINE, run->single ? FLT_EPSILON : 0) : LATE_COSINE;

  run->cosine = run->steps < EARLY_STEPS ? 1 : run->cosine * pow(along / norm / run->cosine, 1.0 / COSINES_AVERAGED);
  return (PetscBool)(along > least * norm);
}
