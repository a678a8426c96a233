/* The long vectors of KSPGMRESM: products and Gram-Schmidt. */
#include <ksp/engines/gmresm/gmresm.h>

/* A product with a nearly Hermitian or diagonally dominant matrix lies mostly along this many of the latest columns. */
#define LATEST 2

static PetscBool StoresDirections(const Krylov *krylov)
{
  return (PetscBool)(krylov->op.transform.W || krylov->op.transform.G);
}

const Vec *KrylovDirections(const Krylov *krylov)
{
  return StoresDirections(krylov) ? krylov->Z.columns : krylov->V.columns;
}

PetscErrorCode KrylovBegin(Krylov *krylov, Vec r, double norm)
{
  const Vec v = krylov->work[0];

  PetscFunctionBegin;
  PetscCall(BasisSetUp(&krylov->V, v));
  PetscCall(BasisSetUp(&krylov->Z, v));
  PetscCall(SpaceCombine(&krylov->op.space, v, TERMS({1 / norm, r}), NULL, NULL));
  PetscCall(BasisAppend(&krylov->V, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KrylovRestart(Krylov *krylov, const Cycle *cycle, const PetscScalar P[])
{
  PetscFunctionBegin;
  PetscCall(BasisCompress(&krylov->V, cycle->kept + 1, P, cycle->ld));
  if (StoresDirections(krylov)) PetscCall(BasisCompress(&krylov->Z, cycle->kept, P, cycle->ld));
  PetscCall(VecCopy(krylov->V.columns[cycle->kept], krylov->work[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* w = B v */
static PetscErrorCode Multiply(Krylov *krylov, Vec v, Vec w)
{
  const Operator *op = &krylov->op;
  const Vec       z  = StoresDirections(krylov) ? krylov->work[2] : v;

  PetscFunctionBegin;
  if (op->transform.G) {
    PetscCall(OperatorApplyWeighed(op, 0, v, v, z, NULL, NULL));
    PetscCall(op->transform.W ? OperatorWeigh(op, z, w) : VecCopy(z, w));
  } else {
    if (op->transform.W) PetscCall(OperatorWeigh(op, v, z));
    PetscCall(OperatorApplyWeighed(op, 0, v, z, w, NULL, NULL));
  }
  if (z != v) PetscCall(BasisAppend(&krylov->Z, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves w's parts along n columns into h. */
static PetscErrorCode RemoveColumns(PetscInt n, Vec columns[], Vec w, PetscScalar dots[], PetscScalar h[])
{
  PetscFunctionBegin;
  PetscCall(VecMDot(w, n, columns, dots));
  for (PetscInt i = 0; i < n; i++) {
    h[i] += dots[i];
    dots[i] = -dots[i];
  }
  PetscCall(VecMAXPY(w, n, dots, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A pass of classical Gram-Schmidt with one reduction. If it leaves more of w than it removes, w is orthogonal (Daniel, Gragg,
  Kaufman and Stewart), and Pythagoras gives its norm. Otherwise the norm is set to 0, unless it is not finite.
*/
static PetscErrorCode RemoveBasis(Basis *V, Vec w, PetscScalar dots[], PetscScalar h[], PetscReal *norm)
{
  const PetscInt n       = V->n;
  double         removed = 0, left;

  PetscFunctionBegin;
  PetscCall(BasisAppend(V, w));
  PetscCall(BasisDots(V, 1, &w, dots));
  V->n = n;
  for (PetscInt i = 0; i < n; i++) {
    removed += PetscRealPart(PetscConj(dots[i]) * dots[i]);
    h[i] += dots[i];
    dots[i] = -dots[i];
  }
  PetscCall(BasisCombine(V, n, dots, 1, &w));
  left  = PetscRealPart(dots[n]) - removed;
  *norm = left < removed ? 0 : (PetscReal)sqrt(left);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Orthogonalize(Krylov *krylov, Vec w, PetscScalar dots[], PetscScalar h[], PetscReal *norm)
{
  Basis         *V = &krylov->V;
  const PetscInt n = V->n, first = PetscMax(0, n - LATEST);

  PetscFunctionBegin;
  if (krylov->modified) {
    for (PetscInt i = 0; i < n; i++) PetscCall(RemoveColumns(1, V->columns + i, w, dots, h + i));
    PetscCall(VecNorm(w, NORM_2, norm));
  } else if (krylov->refinement == KSP_GMRES_CGS_REFINE_NEVER) {
    PetscCall(RemoveBasis(V, w, dots, h, norm));
    PetscCall(VecNorm(w, NORM_2, norm));
  } else {
    /* With the latest columns out of the way, a second pass over all of them is seldom needed. */
    PetscCall(RemoveColumns(n - first, V->columns + first, w, dots, h + first));
    PetscCall(RemoveBasis(V, w, dots, h, norm));
    if (*norm == 0 || krylov->refinement == KSP_GMRES_CGS_REFINE_ALWAYS) PetscCall(RemoveBasis(V, w, dots, h, norm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KrylovStep(Krylov *krylov, PetscScalar h[])
{
  const PetscInt n = krylov->V.n;
  const Vec      v = krylov->work[0], w = krylov->work[1];
  PetscScalar   *dots;
  PetscReal      norm;

  PetscFunctionBegin;
  PetscCall(Multiply(krylov, v, w));
  PetscCall(PetscArrayzero(h, n));
  PetscCall(PetscMalloc1(n + 1, &dots));
  PetscCall(Orthogonalize(krylov, w, dots, h, &norm));
  PetscCall(PetscFree(dots));
  h[n] = norm;
  if (norm == 0 || PetscIsInfOrNanReal(norm)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpaceCombine(&krylov->op.space, v, TERMS({1.0 / norm, w}), NULL, NULL));
  PetscCall(BasisAppend(&krylov->V, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}
