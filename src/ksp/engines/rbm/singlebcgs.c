/*
  Van der Vorst's BiCGstab, preconditioned from the right. It never restarts, and so gets on where restarted GMRES
  stagnates.
*/
#include <ksp/engines/rbm/pairs.h>
#include <ksp/engines/rbm/single.h>

#define PATIENCE 500 /* the least number of iterations without a new best residual that ends it */

enum {
  SHADOW,
  P,
  V,
  Z,
  T,
  START,
  NVECTORS
};

/* y = (K + sigma M) z for the preconditioned z = B x, and dots = (w^H y, y^H y). */
static PetscErrorCode Multiply(Single *single, SplitVec x, SplitVec z, SplitVec y, SplitVec w, Point dots[2])
{
  PetscFunctionBegin;
  PetscCall(SinglePrecondition(single, x, z));
  PetscCall(OperatorsMultShifted(single->operators, single->sigma, z, y));
  PetscCall(SplitDots(2, (SplitVec[]){w, y}, y, PETSC_TRUE, dots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x += a z and r -= a y, unless a is not finite, which is a breakdown. */
static PetscErrorCode Advance(Single *single, Point a, SplitVec z, SplitVec y, SplitVec r, PetscBool *broken)
{
  const Space *space = &single->operators->problem->space;

  PetscFunctionBegin;
  *broken = (PetscBool)(a == 0 || !isfinite(cabs(a)));
  if (*broken) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SplitAXPBY(space, single->x, a, z, 1));
  PetscCall(SplitAXPBY(space, r, -a, y, 1));
  PetscCall(SplitNorm(r, &single->rnorm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(Single *single, SplitVec r, const SplitVec w[])
{
  const Space *space = &single->operators->problem->space;
  Point        rho, dots[2];
  PetscBool    broken;
  PetscInt     bestits = single->its;
  double       best    = single->rnorm;

  PetscFunctionBegin;
  PetscCall(SplitVecCopy(r, w[SHADOW]));
  PetscCall(SplitVecCopy(r, w[P]));
  PetscCall(SplitDots(1, &w[SHADOW], r, PETSC_TRUE, &rho));
  while (SingleGoesOn(single, single->aim) && single->its - bestits <= PetscMax(PATIENCE, bestits)) {
    const Point oldrho = rho;

    PetscCall(Multiply(single, w[P], w[Z], w[V], w[SHADOW], dots));
    const Point alpha = rho / dots[0];

    PetscCall(Advance(single, alpha, w[Z], w[V], r, &broken));
    if (broken || single->rnorm <= single->aim) break;
    PetscCall(Multiply(single, r, w[Z], w[T], r, dots));
    const Point omega = conj(dots[0]) / dots[1];

    PetscCall(Advance(single, omega, w[Z], w[T], r, &broken));
    if (broken || !(single->rnorm < SINGLE_DIVERGENCE)) break;
    PetscCall(SingleCount(single));
    if (single->rnorm < best) {
      best    = single->rnorm;
      bestits = single->its;
    }
    PetscCall(SplitDots(1, &w[SHADOW], r, PETSC_TRUE, &rho));
    const Point beta = rho / oldrho * alpha / omega;

    /* p = r + beta (p - omega v) */
    PetscCall(SplitAXPBY(space, w[Z], beta, w[P], 0));
    PetscCall(SplitAXPBY(space, w[Z], -beta * omega, w[V], 1));
    PetscCall(SplitVecCopy(r, w[P]));
    PetscCall(SplitAXPBY(space, w[P], 1, w[Z], 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SingleBiCGStab(Single *single, SplitVec r)
{
  VecPool     *pool   = single->operators->problem->pool;
  const double before = single->rnorm;
  SplitVec     w[NVECTORS];

  PetscFunctionBegin;
  for (int i = 0; i < NVECTORS; i++) PetscCall(VecPoolGetSplit(pool, NeedsPair(single->sigma), &w[i]));
  PetscCall(SplitVecCopy(single->x, w[START]));
  PetscCall(Iterate(single, r, w));
  PetscCall(SingleResidual(single, single->x, r));
  if (!(single->rnorm < before)) {
    PetscCall(SplitVecCopy(w[START], single->x));
    PetscCall(SingleResidual(single, single->x, r));
  }
  for (int i = 0; i < NVECTORS; i++) PetscCall(VecPoolRestoreSplit(pool, &w[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
