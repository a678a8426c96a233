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

static PetscErrorCode JudgeSymmetry(Terms *terms, PetscInt k, Vec model)
{
  const Mat A = terms->problem->family.mats[k];

  PetscFunctionBegin;
  terms->hermitian[k] = terms->symmetric[k] = PETSC_TRUE;
  if (A) PetscCall(MatIsFlaggedHermitian(A, &terms->hermitian[k]));
  if (A) PetscCall(MatIsFlaggedSymmetric(A, &terms->symmetric[k]));
  if (terms->hermitian[k]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatJudgeSymmetry(A, model, &terms->symmetric[k], &terms->hermitian[k]));
  if (k == 0) terms->problem->ms->otherproducts += SYMMETRY_PRODUCTS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TermsSetUp(Terms *terms, Problem *problem)
{
  PetscScalar quotients[FAMILY_MAX];
  Vec         v[3];

  PetscFunctionBegin;
  *terms = (Terms){.problem = problem, .n = problem->family.n, .finite = PETSC_TRUE};
  PetscCall(VecPoolGet(problem->pool, 3, v));
  PetscCall(VecSetNoise(v[0], 0));
  for (PetscInt k = 0; k < terms->n && terms->finite; k++) {
    PetscCall(TermsMult(terms, k, v[0], v[1]));
    PetscCall(VecDot(v[1], v[0], &quotients[k]));
    PetscCall(SpaceNorm(&problem->space, v[1], v[2], &terms->norm[k]));
    terms->finite  = (PetscBool)isfinite(terms->norm[k]);
    terms->sign[k] = cos(carg(quotients[k]) - carg(quotients[0])) < 0 ? -1 : 1;
    if (terms->finite) PetscCall(JudgeSymmetry(terms, k, v[0]));
  }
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

double TermsWeigh(const Terms *terms, const Point f[], const double weights[])
{
  double sum = 0;

  for (PetscInt k = 0; k < terms->n; k++) sum += cabs(f[k]) * weights[k];
  return sum;
}

void TermsMakeDefinite(const Terms *terms, Point f[])
{
  for (PetscInt k = 1; k < terms->n; k++) f[k] = terms->sign[k] * cabs(f[k]);
}

void TermsMakeReal(const Terms *terms, Point f[])
{
  for (PetscInt k = 1; k < terms->n; k++) f[k] = RegionOf(f[k]) == REGION_OFF_AXIS ? terms->sign[k] * cabs(f[k]) : creal(f[k]);
}
