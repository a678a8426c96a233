#include <ksp/engines/rbm/terms.h>

/* A coefficient counts as real if its imaginary part is at most this fraction of its real part, as for a loss factor. */
#define NEARLY_REAL 0.25

PetscErrorCode TermsMult(const Terms *terms, PetscInt k, Vec x, Vec y)
{
  const Problem *problem = terms->problem;

  PetscFunctionBegin;
  PetscCall(FamilyMultTerm(&problem->family, k, problem->transpose, x, y));
  if (k == 0) problem->ms->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TermsSetUp(Terms *terms, Problem *problem)
{
  PetscBool   allhermitian = PETSC_TRUE, allsymmetric = PETSC_TRUE;
  PetscScalar quotients[FAMILY_MAX];
  Vec         v[3];

  PetscFunctionBegin;
  *terms = (Terms){.problem = problem, .n = problem->family.n};
  PetscCall(VecPoolGet(problem->pool, 3, v));
  PetscCall(VecSetNoise(v[0], 0));
  for (PetscInt k = 0; k < terms->n; k++) {
    const Mat A         = problem->family.mats[k];
    PetscBool hermitian = PETSC_TRUE, symmetric = PETSC_TRUE;

    PetscCall(TermsMult(terms, k, v[0], v[1]));
    PetscCall(VecDot(v[1], v[0], &quotients[k]));
    PetscCall(SpaceNorm(&problem->space, v[1], v[2], &terms->norm[k]));
    terms->sign[k] = cos(carg(quotients[k]) - carg(quotients[0])) < 0 ? -1 : 1;
    terms->finite  = (PetscBool)isfinite(terms->norm[k]);
    if (!terms->finite) break;
    if (A) PetscCall(MatIsFlaggedHermitian(A, &hermitian));
    if (A) PetscCall(MatIsFlaggedSymmetric(A, &symmetric));
    if (!hermitian && k == 0) problem->ms->otherproducts += SYMMETRY_PRODUCTS;
    if (!hermitian) PetscCall(MatJudgeSymmetry(A, v[0], &symmetric, &hermitian));
    terms->hermitian[k] = hermitian;
    if (!hermitian) allhermitian = PETSC_FALSE;
    if (!symmetric) allsymmetric = PETSC_FALSE;
  }
  terms->realpoles = (PetscBool)(!PetscDefined(USE_COMPLEX) || (allhermitian && !allsymmetric));
  PetscCall(VecPoolRestore(problem->pool, 3, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Region RegionOf(Point f)
{
  if (fabs(cimag(f)) > NEARLY_REAL * fabs(creal(f))) return REGION_OFF_AXIS;
  return creal(f) < 0 ? REGION_OSCILLATORY : REGION_DEFINITE;
}

Region TermsRegion(const Terms *terms, const Point f[])
{
  Region region = REGION_DEFINITE;

  for (PetscInt k = 1; k < terms->n; k++) region = PetscMax(region, RegionOf(terms->sign[k] * f[k]));
  return region;
}

PetscErrorCode TermsGetPole(const Terms *terms, Point sigma, PoleKind kind, Point c[])
{
  PetscFunctionBegin;
  PetscCall(FamilyCoefficients(&terms->problem->family, sigma, c));
  for (PetscInt k = 1; k < terms->n && kind != POLE_ON_SHIFT; k++)
    c[k] = kind == POLE_REAL && RegionOf(c[k]) != REGION_OFF_AXIS ? creal(c[k]) : terms->sign[k] * cabs(c[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
