#include <ksp/basis/pairs.h>
#include <ksp/basis/single.h>

#define FIRST_RESTART 30   /* PETSc's default */
#define SLOW_CYCLE    0.5  /* a cycle of GMRES that reduces the residual less than this doubles the restart length */
#define HOPELESS      4    /* GMRES gives up if at its rate it would need this many times the iterations that are left */
#define CG_PATIENCE   200  /* on an indefinite matrix, the least number of iterations without a new best residual that ends CG */
#define BAD_GUESS     10   /* a guess with this residual is dropped. A smaller one above 1 may still have a small error */
#define NOISE_LIMIT   1e-4 /* a true residual that stalls above this is not put down to noise in the products */

/* K + sigma M is singular for the shift 0 if K has a null space, and the solution is then to be orthogonal to it. */
static PetscErrorCode RemoveNullSpace(const Single *single, SplitVec x)
{
  PetscFunctionBegin;
  if (single->sigma == 0 && single->operators->nullspace) PetscCall(MatNullSpaceRemove(single->operators->nullspace, x.re));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Precondition(const Single *single, SplitVec r, SplitVec z)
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

/* Something is not finite after a product with z, which came from the preconditioner. */
static PetscErrorCode Blame(Single *single, SplitVec z)
{
  double norm;

  PetscFunctionBegin;
  PetscCall(SplitNorm(z, &norm));
  single->reason = isfinite(norm) ? KSP_DIVERGED_NANORINF : KSP_DIVERGED_PC_FAILED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CG, or unless conjugate its form for complex symmetric matrices (COCG, van der Vorst and Melissen). It may give up with no reason. */
static PetscErrorCode ConjugateGradients(Single *single, PetscBool conjugate, SplitVec x, SplitVec r)
{
  const Problem *problem = single->operators->problem;
  const Space   *space   = &problem->space;
  SplitVec       z, p, q, swap;
  Point          rho = 0, last = 0, curvature;
  PetscInt       bestits = 0;
  double         best    = single->rnorm;

  PetscFunctionBegin;
  PetscCall(VecPoolGetSplit(problem->pool, NeedsPair(single->sigma), &z));
  PetscCall(VecPoolGetSplit(problem->pool, NeedsPair(single->sigma), &p));
  while (single->rnorm > single->aim && single->its < single->maxits) {
    const Point old = rho;

    PetscCall(Precondition(single, r, z));
    PetscCall(SplitDots(1, &r, z, conjugate, &rho));
    if (old != 0) PetscCall(SplitAXPBY(space, z, rho / old, p, 1)); /* p = z + beta p */
    swap = p;
    p    = z;
    q = z = swap;
    PetscCall(OperatorsMultShifted(single->operators, single->sigma, p, q));
    PetscCall(SplitDots(1, &p, q, conjugate, &curvature));
    single->its++;
    if (!isfinite(cabs(curvature))) PetscCall(Blame(single, p));
    if (single->reason || rho == 0 || curvature == 0) break;

    const Point alpha = rho / curvature;

    PetscCall(SplitAXPBY(space, x, alpha, p, 1));
    PetscCall(SplitAXPBY(space, r, -alpha, q, 1));
    PetscCall(SplitNorm(r, &single->rnorm));
    if (conjugate && (creal(alpha) * creal(last) < 0 || creal(rho) * creal(old) < 0)) single->indefinite = PETSC_TRUE;
    last = alpha;
    if (single->rnorm < best) {
      best    = single->rnorm;
      bestits = single->its;
    }
    if (!(single->rnorm <= single->divergence)) break;
    if ((single->indefinite || !conjugate) && single->its - bestits > PetscMax(CG_PATIENCE, bestits)) break;
  }
  PetscCall(VecPoolRestoreSplit(problem->pool, &z));
  PetscCall(VecPoolRestoreSplit(problem->pool, &p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The least-squares problem of GMRES, kept triangular by rotations. */
typedef struct {
  PetscInt ld;
  Point   *R, *g, *cosines, *sines;
} LeastSquares;

/* Takes in column k of the Hessenberg matrix, which is in place. Returns false if it adds nothing. */
static PetscBool Rotate(LeastSquares *ls, PetscInt k)
{
  Point *h = ls->R + k * ls->ld;

  for (PetscInt i = 0; i < k; i++) {
    const Point upper = conj(ls->cosines[i]) * h[i] + conj(ls->sines[i]) * h[i + 1];

    h[i + 1] = ls->cosines[i] * h[i + 1] - ls->sines[i] * h[i];
    h[i]     = upper;
  }
  const double length = hypot(cabs(h[k]), cabs(h[k + 1]));

  if (length == 0) return PETSC_FALSE;
  ls->cosines[k] = h[k] / length;
  ls->sines[k]   = h[k + 1] / length;
  h[k]           = length;
  ls->g[k + 1]   = -ls->sines[k] * ls->g[k];
  ls->g[k] *= conj(ls->cosines[k]);
  return PETSC_TRUE;
}

/* Classical Gram-Schmidt on v[k], repeated if it cancels more than the few digits that a cycle can spare. */
static PetscErrorCode Orthogonalize(PetscInt k, const SplitVec v[], Point h[], Point work[])
{
  PetscFunctionBegin;
  for (int pass = 0; pass < 2; pass++) {
    double removed = 0, norm;

    PetscCall(SplitDots(k, v, v[k], PETSC_TRUE, work));
    for (PetscInt i = 0; i < k; i++) {
      h[i] += work[i];
      removed = hypot(removed, cabs(work[i]));
      work[i] = -work[i];
    }
    PetscCall(SplitMAXPY(v[k], k, work, v));
    PetscCall(SplitNorm(v[k], &norm));
    h[k] = norm;
    if (!(norm < 0.1 * removed)) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One cycle of Saad's flexible GMRES. It overwrites r, and leaves its own estimate in rnorm. */
static PetscErrorCode Cycle(Single *single, PetscInt length, SplitVec x, SplitVec r)
{
  VecPool     *pool = single->operators->problem->pool;
  LeastSquares ls   = {.ld = length + 1};
  SplitVec    *v, *z;
  Point       *y;
  double       norm = single->rnorm;
  PetscInt     k    = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc7(ls.ld * length, &ls.R, ls.ld, &ls.g, length, &ls.cosines, length, &ls.sines, length, &y, ls.ld, &v, length, &z));
  v[0]    = r;
  ls.g[0] = norm;
  for (; k < length && single->rnorm > single->aim && single->its < single->maxits; k++) {
    Point *h = ls.R + k * ls.ld;

    PetscCall(VecScale(v[k].re, (PetscReal)(1 / norm)));
    if (v[k].im) PetscCall(VecScale(v[k].im, (PetscReal)(1 / norm)));
    PetscCall(VecPoolGetSplit(pool, NeedsPair(single->sigma), &z[k]));
    PetscCall(VecPoolGetSplit(pool, NeedsPair(single->sigma), &v[k + 1]));
    PetscCall(Precondition(single, v[k], z[k]));
    PetscCall(OperatorsMultShifted(single->operators, single->sigma, z[k], v[k + 1]));
    PetscCall(Orthogonalize(k + 1, v, h, y));
    single->its++;
    norm = creal(h[k + 1]);
    if (!isfinite(norm)) PetscCall(Blame(single, z[k]));
    if (single->reason || !Rotate(&ls, k)) break;
    single->rnorm = cabs(ls.g[k + 1]);
  }
  for (PetscInt i = k - 1; i >= 0; i--) {
    y[i] = ls.g[i] / ls.R[i * ls.ld + i];
    for (PetscInt j = 0; j < i; j++) ls.g[j] -= ls.R[i * ls.ld + j] * y[i];
  }
  if (k) PetscCall(SplitMAXPY(x, k, y, z));
  for (PetscInt i = 0; i < length; i++) {
    PetscCall(VecPoolRestoreSplit(pool, &z[i]));
    PetscCall(VecPoolRestoreSplit(pool, &v[i + 1]));
  }
  PetscCall(PetscFree7(ls.R, ls.g, ls.cosines, ls.sines, y, v, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FlexibleGMRES(Single *single, SplitVec x, SplitVec r)
{
  const PetscInt longest = PetscMax(single->maxvectors / (NeedsPair(single->sigma) ? 4 : 2), 2);
  PetscInt       length  = PetscMin(FIRST_RESTART, longest);

  PetscFunctionBegin;
  while (!single->reason && single->rnorm > single->goal && single->its < single->maxits) {
    const double before = single->rnorm;
    double       estimate;

    PetscCall(Cycle(single, length, x, r));
    if (single->reason) break;
    estimate = single->rnorm;
    PetscCall(SingleResidual(single, x, r));

    const double reduction = single->rnorm / before;

    if (reduction < SLOW_CYCLE || single->rnorm <= single->goal) continue;
    if (estimate <= single->aim && single->rnorm < NOISE_LIMIT) single->rnorm = estimate;
    else if (estimate <= single->aim || !isfinite(reduction)) single->reason = KSP_DIVERGED_BREAKDOWN;
    else if (single->its == single->maxits) break;
    else if (length < longest) length = PetscMin(2 * length, longest);
    else if (log(reduction) * HOPELESS * (double)(single->maxits - single->its) >= log(single->goal / single->rnorm) * (double)length)
      single->reason = KSP_DIVERGED_BREAKDOWN;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryConjugateGradients(Single *single, SplitVec x, SplitVec r)
{
  const Operators *operators = single->operators;
  const PetscBool  pencil    = (PetscBool)(operators->hermitian[OPERATOR_K] && operators->hermitian[OPERATOR_M] && cimag(single->sigma) == 0);
  const PetscBool  hermitian = (PetscBool)(pencil && (!single->poles || single->poles->hermitian));
  const PetscBool  symmetric = (PetscBool)(operators->symmetric && (!single->poles || single->poles->symmetric));

  PetscFunctionBegin;
  if (!hermitian && !symmetric) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ConjugateGradients(single, hermitian, x, r));
  if (single->reason || (single->rnorm <= single->goal && operators->problem->refined)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SingleResidual(single, x, r));
  if (!(single->rnorm <= 1) && single->its < single->maxits) PetscCall(StartFromZero(single, x, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SingleSolve(Single *single, SplitVec x)
{
  VecPool *pool = single->operators->problem->pool;
  SplitVec r;
  double   norm;

  PetscFunctionBegin;
  single->its    = 0;
  single->reason = KSP_CONVERGED_ITERATING;
  PetscCall(VecPoolGetSplit(pool, NeedsPair(single->sigma), &r));
  PetscCall(RemoveNullSpace(single, x));
  PetscCall(SplitNorm(x, &norm));
  if (norm > 0) PetscCall(SingleResidual(single, x, r));
  if (!(norm > 0 && single->rnorm < BAD_GUESS)) PetscCall(StartFromZero(single, x, r));
  if (single->rnorm > single->aim) PetscCall(TryConjugateGradients(single, x, r));
  PetscCall(FlexibleGMRES(single, x, r));
  PetscCall(VecPoolRestoreSplit(pool, &r));
  if (!single->reason) single->reason = single->rnorm <= single->goal ? KSP_CONVERGED_RTOL : KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}
