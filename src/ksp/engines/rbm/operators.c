#include <ksp/engines/rbm/operators.h>
#include <ksp/engines/rbm/pairs.h>

PetscErrorCode OperatorsMult(const Operators *operators, OperatorName name, Vec x, Vec y)
{
  const Problem *problem = operators->problem;
  const Mat      B       = name == OPERATOR_K ? problem->A : problem->M;

  PetscFunctionBegin;
  if (B) PetscCall(MatApply(B, problem->transpose, PETSC_FALSE, x, y));
  else PetscCall(VecCopy(x, y));
  if (name == OPERATOR_K) problem->ms->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorsMultShifted(const Operators *operators, Point sigma, SplitVec x, SplitVec y)
{
  const Problem *problem = operators->problem;
  SplitVec       Mx      = x;

  PetscFunctionBegin;
  PetscCall(OperatorsMult(operators, OPERATOR_K, x.re, y.re));
  if (x.im) PetscCall(OperatorsMult(operators, OPERATOR_K, x.im, y.im));
  if (sigma == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (problem->M) {
    PetscCall(VecPoolGetSplit(problem->pool, (PetscBool)(x.im != NULL), &Mx));
    PetscCall(OperatorsMult(operators, OPERATOR_M, x.re, Mx.re));
    if (x.im) PetscCall(OperatorsMult(operators, OPERATOR_M, x.im, Mx.im));
  }
  PetscCall(SplitAXPBY(&problem->space, y, sigma, Mx, 1));
  if (problem->M) PetscCall(VecPoolRestoreSplit(problem->pool, &Mx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JudgeSymmetries(Operators *operators, Vec model)
{
  const Problem *problem   = operators->problem;
  PetscBool      symmetric = PETSC_TRUE;

  PetscFunctionBegin;
  operators->hermitian[OPERATOR_M] = PETSC_TRUE;
  PetscCall(MatJudgeSymmetry(problem->A, model, &operators->symmetric, &operators->hermitian[OPERATOR_K]));
  if (problem->M) PetscCall(MatJudgeSymmetry(problem->M, model, &symmetric, &operators->hermitian[OPERATOR_M]));
  if (!symmetric) operators->symmetric = PETSC_FALSE;
  problem->ms->otherproducts += SYMMETRY_PRODUCTS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorsSetUp(Operators *operators, Problem *problem)
{
  Vec         v[2];
  PetscScalar quotient[OPERATOR_COUNT];
  PetscReal   norms[OPERATOR_COUNT], noise;

  PetscFunctionBegin;
  *operators = (Operators){.problem = problem};
  PetscCall((problem->transpose ? MatGetTransposeNullSpace : MatGetNullSpace)(problem->A, &operators->nullspace));
  PetscCall(VecPoolGet(problem->pool, 2, v));
  PetscCall(VecSetNoise(v[0], 0));
  for (OperatorName name = OPERATOR_K; name < OPERATOR_COUNT; name++) {
    PetscCall(OperatorsMult(operators, name, v[0], v[1]));
    PetscCall(VecDot(v[1], v[0], &quotient[name]));
    PetscCall(VecNorm(v[1], NORM_2, &norms[name]));
    if (PetscIsInfOrNanScalar(quotient[name])) operators->broken = PETSC_TRUE;
  }
  PetscCall(VecNorm(v[0], NORM_2, &noise));
  if (!operators->broken) PetscCall(JudgeSymmetries(operators, v[0]));
  PetscCall(VecPoolRestore(problem->pool, 2, v));
  operators->sign  = creal((Point)quotient[OPERATOR_K] * conj(quotient[OPERATOR_M])) < 0 ? -1 : 1;
  operators->mass  = norms[OPERATOR_M] > 0 ? norms[OPERATOR_M] / noise : 1;
  operators->scale = norms[OPERATOR_K] > 0 ? norms[OPERATOR_K] / noise / operators->mass : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}
