/* Norms and true residuals in a problem, and the least residual that rounding allows. */
#include <ksp/engine.h>

PetscLogEvent SHIFTKSP_Verify;

/* A seed of the noise that nothing else uses. */
#define ROUNDING_SEED 2000

PetscErrorCode ProblemNorm(Problem *problem, Vec x, double *norm)
{
  Vec work;

  PetscFunctionBegin;
  PetscCall(VecPoolGet(problem->pool, 1, &work));
  PetscCall(SpaceNorm(&problem->space, x, work, norm));
  PetscCall(VecPoolRestore(problem->pool, 1, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemGetScaled(Problem *problem, Vec x, Vec *scaled)
{
  PetscFunctionBegin;
  *scaled = x;
  if (!problem->D) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPoolGet(problem->pool, 1, scaled));
  PetscCall(VecPointwiseMult(*scaled, problem->D, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemRestoreScaled(Problem *problem, Vec *scaled)
{
  return problem->D ? VecPoolRestore(problem->pool, 1, scaled) : PETSC_SUCCESS;
}

PetscErrorCode ScaledTrueResidual(Problem *problem, const Loads *loads, Point sigma, SplitVec x, double scale, SplitVec r, Wide *square)
{
  const Vec parts[] = {r.re, x.im ? r.im : NULL};
  Point     f[FAMILY_MAX], g[FAMILY_MAX];
  Vec       work;

  PetscFunctionBegin;
  PetscCall(FamilyCoefficients(&problem->family, sigma, f));
  PetscCall(LoadsCoefficients(loads, sigma, g));
  PetscCall(PetscLogEventBegin(SHIFTKSP_Verify, problem->ksp, 0, 0, 0));
  PetscCall(VecPoolGet(problem->pool, 1, &work));
  PetscCall(FamilyMult(&problem->family, f, problem->transpose, x, (SplitVec){parts[0], parts[1]}, work));
  PetscCall(VecPoolRestore(problem->pool, 1, &work));
  *square = 0;
  for (int p = 0; p < 2 && parts[p]; p++) {
    Wide sums[2];

    for (PetscInt l = 0; l < loads->n; l++) {
      const Wide weight = p ? cimag(g[l]) : (Wide)g[l];

      PetscCall(SpaceCombine(&problem->space, parts[p], TERMS({l ? 1 : -1 / scale, parts[p]}, {weight / scale, loads->vecs[l]}), NULL, sums));
    }
    *square += sums[1];
    problem->ms->otherproducts++;
  }
  PetscCall(PetscLogEventEnd(SHIFTKSP_Verify, problem->ksp, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemTrueResidual(Problem *problem, const Loads *loads, Point sigma, SplitVec x, SplitVec r, double *rnorm)
{
  double re, im = 0;
  Wide   square;

  PetscFunctionBegin;
  PetscCall(ScaledTrueResidual(problem, loads, sigma, x, 1, r, &square));
  PetscCall(ProblemNorm(problem, r.re, &re));
  if (x.im) PetscCall(ProblemNorm(problem, r.im, &im));
  *rnorm = isnan(re + im) ? NAN : hypot(re, im);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding moves each entry of x by a random part of its last digit, and each term turns that into a residual. */
PetscErrorCode ProblemReachableResidual(Problem *problem, Point sigma, SplitVec x, double *rnorm)
{
  const Vec parts[] = {x.re, x.im};
  Point     f[FAMILY_MAX];
  Vec       v[2];
  double    norm;

  PetscFunctionBegin;
  PetscCall(FamilyCoefficients(&problem->family, sigma, f));
  PetscCall(VecPoolGet(problem->pool, 2, v));
  *rnorm = 0;
  for (int p = 0; p < 2 && parts[p]; p++) {
    PetscCall(VecSetNoise(v[1], ROUNDING_SEED));
    PetscCall(VecPointwiseMult(v[0], v[1], parts[p]));
    for (PetscInt k = 0; k < problem->family.n; k++) {
      PetscCall(FamilyMultTerm(&problem->family, k, problem->transpose, v[0], v[1]));
      PetscCall(ProblemNorm(problem, v[1], &norm));
      *rnorm = hypot(*rnorm, PETSC_MACHINE_EPSILON / 2 * cabs(f[k]) * norm);
    }
    problem->ms->otherproducts++;
  }
  PetscCall(VecPoolRestore(problem->pool, 2, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}
