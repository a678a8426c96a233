#include <ksp/engines/rbm/pairs.h>
#include <ksp/engines/rbm/single.h>

#define CG_PATIENCE 200 /* on an indefinite matrix, the least number of iterations without a new best residual that ends CG */
#define BAD_GUESS   10  /* a guess with this residual is dropped. A smaller one above 1 may still have a small error */

/* K + sigma M is singular for the shift 0 if K has a null space, and the solution is then to be orthogonal to it. */
static PetscErrorCode RemoveNullSpace(const Single *single, SplitVec x)
{
  PetscFunctionBegin;
  if (single->sigma == 0 && single->operators->nullspace) PetscCall(MatNullSpaceRemove(single->operators->nullspace, x.re));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SinglePrecondition(const Single *single, SplitVec r, SplitVec z)
{
  PetscFunctionBegin;
  if (!single->poles) PetscCall(SplitVecCopy(r, z));
  else {
    PetscCall(PolesApply(single->poles, single->sigma, r.re, z.re));
    if (r.im) PetscCall(PolesApply(single->poles, single->sigma, r.im, z.im));
  }
  PetscCall(RemoveNullSpace(single, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SingleResidual(Single *single, SplitVec x, SplitVec r)
{
  const Space *space = &single->operators->problem->space;

  PetscFunctionBegin;
  PetscCall(OperatorsMultShifted(single->operators, single->sigma, x, r));
  PetscCall(SpaceCombine(space, r.re, TERMS({1, single->b}, {-1, r.re}), NULL, NULL));
  if (r.im) PetscCall(VecScale(r.im, -1));
  PetscCall(SplitNorm(r, &single->rnorm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartFromZero(Single *single, SplitVec x, SplitVec r)
{
  PetscFunctionBegin;
  PetscCall(SplitVecZero(x));
  PetscCall(SplitVecCopy((SplitVec){single->b, NULL}, r));
  single->rnorm = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SingleCheck(Single *single, double value, SplitVec z)
{
  double norm;

  PetscFunctionBegin;
  if (isfinite(value)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SplitNorm(z, &norm));
  single->reason = isfinite(norm) || !single->poles ? KSP_DIVERGED_NANORINF : KSP_DIVERGED_PC_FAILED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SingleCount(Single *single)
{
  PetscFunctionBegin;
  single->its++;
  if (single->report) PetscCall(single->report(single, single->ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SingleGetIterate(const Single *single, Vec x)
{
  VecPool *pool  = single->operators->problem->pool;
  SplitVec whole = {x, NULL};

  PetscFunctionBegin;
  if (single->x.im) PetscCall(VecPoolGet(pool, 1, &whole.im));
  PetscCall(SplitVecCopy(single->x, whole));
  if (single->cycle) PetscCall(CycleAddTo(single->cycle, whole));
  PetscCall(VecPoolRestore(pool, 1, &whole.im));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  CG, or unless conjugate its form for complex symmetric matrices (COCG, van der Vorst and Melissen). It may give up
  with no reason.
*/
static PetscErrorCode ConjugateGradients(Single *single, PetscBool conjugate, SplitVec r)
{
  const Problem *problem = single->operators->problem;
  const Space   *space   = &problem->space;
  SplitVec       p, q;
  Point          rho = 0, alpha = 0, curvature;
  PetscInt       bestits = 0;
  double         best    = single->rnorm;

  PetscFunctionBegin;
  PetscCall(VecPoolGetSplit(problem->pool, NeedsPair(single->sigma), &p));
  PetscCall(VecPoolGetSplit(problem->pool, NeedsPair(single->sigma), &q));
  while (SingleGoesOn(single, single->aim)) {
    const Point    oldrho = rho, oldalpha = alpha;
    const SplitVec z = q;

    PetscCall(SinglePrecondition(single, r, z));
    PetscCall(SplitDots(1, &r, z, conjugate, &rho));
    if (oldrho != 0) PetscCall(SplitAXPBY(space, z, rho / oldrho, p, 1)); /* p = z + beta p, in the place of z */
    q = p;
    p = z;
    PetscCall(OperatorsMultShifted(single->operators, single->sigma, p, q));
    PetscCall(SplitDots(1, &p, q, conjugate, &curvature));
    PetscCall(SingleCheck(single, cabs(curvature), p));
    if (single->reason || rho == 0 || curvature == 0) break;
    alpha = rho / curvature;
    PetscCall(SplitAXPBY(space, r, -alpha, q, 1)); /* r = r - alpha q */
    PetscCall(SplitNorm(r, &single->rnorm));
    if (!(single->rnorm < SINGLE_DIVERGENCE)) break;
    PetscCall(SplitAXPBY(space, single->x, alpha, p, 1)); /* x = x + alpha p */
    PetscCall(SingleCount(single));
    if (conjugate && (creal(alpha) * creal(oldalpha) < 0 || creal(rho) * creal(oldrho) < 0)) single->indefinite = PETSC_TRUE;
    if (single->rnorm < best) {
      best    = single->rnorm;
      bestits = single->its;
    }
    if ((single->indefinite || !conjugate) && single->its - bestits > PetscMax(CG_PATIENCE, bestits)) break;
  }
  PetscCall(VecPoolRestoreSplit(problem->pool, &p));
  PetscCall(VecPoolRestoreSplit(problem->pool, &q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryConjugateGradients(Single *single, SplitVec r)
{
  const Operators *operators = single->operators;
  const PetscBool  pencil    = (PetscBool)(operators->hermitian[OPERATOR_K] && operators->hermitian[OPERATOR_M] && cimag(single->sigma) == 0);
  const PetscBool  hermitian = (PetscBool)(pencil && (!single->poles || single->poles->hermitian));
  const PetscBool  symmetric = (PetscBool)(operators->symmetric && (!single->poles || single->poles->symmetric));

  PetscFunctionBegin;
  if (!hermitian && !symmetric) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ConjugateGradients(single, hermitian, r));
  if (single->reason || (single->rnorm <= single->goal && operators->problem->refined)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SingleResidual(single, single->x, r));
  if (!(single->rnorm <= 1) && single->its < single->maxits) PetscCall(StartFromZero(single, single->x, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SingleSolve(Single *single, SplitVec x)
{
  VecPool *pool = single->operators->problem->pool;
  SplitVec r;
  double   norm;

  PetscFunctionBegin;
  single->x = x;
  PetscCall(VecPoolGetSplit(pool, NeedsPair(single->sigma), &r));
  PetscCall(RemoveNullSpace(single, x));
  PetscCall(SplitNorm(x, &norm));
  if (norm > 0) PetscCall(SingleResidual(single, x, r));
  if (!(norm > 0 && single->rnorm < BAD_GUESS)) PetscCall(StartFromZero(single, x, r));
  if (SingleGoesOn(single, single->aim)) PetscCall(TryConjugateGradients(single, r));
  if (SingleGoesOn(single, single->goal)) PetscCall(SingleGMRES(single, r));
  PetscCall(VecPoolRestoreSplit(pool, &r));
  if (!single->reason) single->reason = single->rnorm <= single->goal ? KSP_CONVERGED_RTOL : KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}
