/* True residuals. */
#include <ksp/engine.h>

PetscLogEvent SHIFTKSP_Verify;

static PetscErrorCode ApplyMass(Problem *problem, SplitVec x, SplitVec Mx)
{
  PetscFunctionBegin;
  PetscCall(MatApply(problem->M, problem->transpose, PETSC_FALSE, x.re, Mx.re));
  if (x.im) PetscCall(MatApply(problem->M, problem->transpose, PETSC_FALSE, x.im, Mx.im));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScaledTrueResidual(Problem *problem, Vec b, Point sigma, SplitVec x, double scale, SplitVec r, Wide *square)
{
  const Space *space = &problem->space;
  const double s     = 1 / scale;
  SplitVec     Mx    = x;
  Wide         sums[2];

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SHIFTKSP_Verify, problem->ksp, 0, 0, 0));
  if (problem->M) {
    PetscCall(VecPoolGetSplit(problem->pool, (PetscBool)(x.im != NULL), &Mx));
    PetscCall(ApplyMass(problem, x, Mx));
  }
  PetscCall(MatApply(problem->A, problem->transpose, PETSC_FALSE, x.re, r.re));
  PetscCall(SpaceCombine(space, r.re, TERMS({-s, r.re}, {-s * (Wide)sigma, Mx.re}, {s, b}), NULL, sums));
  *square = sums[1];
  if (x.im) {
    PetscCall(SpaceCombine(space, r.re, TERMS({1, r.re}, {s * cimag(sigma), Mx.im}), NULL, sums));
    *square = sums[1];
    PetscCall(MatApply(problem->A, problem->transpose, PETSC_FALSE, x.im, r.im));
    PetscCall(SpaceCombine(space, r.im, TERMS({-s, r.im}, {-s * creal(sigma), Mx.im}, {-s * cimag(sigma), Mx.re}), NULL, sums));
    *square += sums[1];
  }
  problem->ms->otherproducts += x.im ? 2 : 1;
  if (problem->M) PetscCall(VecPoolRestoreSplit(problem->pool, &Mx));
  PetscCall(PetscLogEventEnd(SHIFTKSP_Verify, problem->ksp, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrueResidual(Problem *problem, Vec b, Point sigma, SplitVec x, SplitVec r, double *rnorm)
{
  double re, im = 0;
  Wide   square;
  Vec    work;

  PetscFunctionBegin;
  PetscCall(ScaledTrueResidual(problem, b, sigma, x, 1, r, &square));
  PetscCall(VecPoolGet(problem->pool, 1, &work));
  PetscCall(SpaceNorm(&problem->space, r.re, work, &re));
  if (x.im) PetscCall(SpaceNorm(&problem->space, r.im, work, &im));
  PetscCall(VecPoolRestore(problem->pool, 1, &work));
  *rnorm = isnan(re + im) ? NAN : hypot(re, im);
  PetscFunctionReturn(PETSC_SUCCESS);
}
