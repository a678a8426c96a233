#include <ksp/basis/operators.h>
#include <ksp/basis/pairs.h>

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

PetscErrorCode JudgeSymmetry(const Vec x[2], const Vec Bx[2], PetscBool *symmetric, PetscBool *hermitian)
{
  PetscScalar dots[2];
  PetscReal   norms[2], tolerance;

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) PetscCall(VecDot(Bx[i], x[1 - i], &dots[i]));
  for (int i = 0; i < 2; i++) PetscCall(VecNorm(Bx[i], NORM_2, &norms[i]));
  tolerance  = PETSC_SQRT_MACHINE_EPSILON * (norms[0] + norms[1]);
  *symmetric = (PetscBool)(PetscAbsScalar(dots[0] - dots[1]) <= tolerance);
  *hermitian = (PetscBool)(PetscAbsScalar(dots[0] - PetscConj(dots[1])) <= tolerance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorsSetUp(Operators *operators, Problem *problem)
{
  Vec         x[2], Bx[2];
  PetscScalar quotient[OPERATOR_COUNT];
  PetscReal   xnorm, Mnorm;

  PetscFunctionBegin;
  *operators = (Operators){.problem = problem, .symmetric = PETSC_TRUE};
  PetscCall((problem->transpose ? MatGetTransposeNullSpace : MatGetNullSpace)(problem->A, &operators->nullspace));
  PetscCall(VecPoolGet(problem->pool, 2, x));
  PetscCall(VecPoolGet(problem->pool, 2, Bx));
  for (unsigned i = 0; i < 2; i++) PetscCall(VecSetNoise(x[i], i));
  for (OperatorName name = OPERATOR_K; name < OPERATOR_COUNT; name++) {
    PetscBool symmetric;

    for (int i = 0; i < 2; i++) PetscCall(OperatorsMult(operators, name, x[i], Bx[i]));
    PetscCall(JudgeSymmetry(x, Bx, &symmetric, &operators->hermitian[name]));
    PetscCall(VecDot(Bx[0], x[0], &quotient[name]));
    if (!symmetric) operators->symmetric = PETSC_FALSE;
  }
  PetscCall(VecNorm(x[0], NORM_2, &xnorm));
  PetscCall(VecNorm(Bx[0], NORM_2, &Mnorm));
  PetscCall(VecPoolRestore(problem->pool, 2, x));
  PetscCall(VecPoolRestore(problem->pool, 2, Bx));
  operators->mass    = Mnorm > 0 ? Mnorm / xnorm : 1;
  operators->typical = quotient[OPERATOR_M] != 0 ? (Point)quotient[OPERATOR_K] / (Point)quotient[OPERATOR_M] : 0;
  if (operators->typical == 0 || !isfinite(cabs(operators->typical))) operators->typical = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}
