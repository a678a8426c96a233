/*
  Solves (A + sigma) x = b for all masses, with sigma = m or 1 / kappa.

  Without a clover term A only hops, so (A + sigma)(sigma - A) = sigma^2 - A^2 splits by parity. We solve for y on each parity
  where b is not zero, and x = (sigma - A) y. Each residual is then recomputed on the full system, which alone decides success.
*/
#include "propagator.h"
#include "../tool.h"
#include <math.h>

#define DEFAULT_RTOL    (PetscDefined(USE_REAL_SINGLE) ? 1e-5 : 1e-12)
#define DEFAULT_MAX_IT  100000
#define MAX_CORRECTIONS 3

struct _n_Solver {
  const Options *options;
  KSP            ksp;
  MultiShift     ms;
  PetscBool      multishift; /* else the KSP is a stock one, and takes the masses in turn */
  PetscBool      split;
  PetscReal     *sigma, *rtol, atol;

  Lattice lattice;
  Mat     A, squares[2]; /* squares by parity */
  Vec    *x, r, work;    /* full fields */
  Vec     rhs, y;        /* what the KSP works on */

  Result             *results;
  KSPConvergedReason *reasons; /* the KSP's, for this column */
  Products            products;
  double              last_progress;
};

static PetscErrorCode ShowIteration(PETSC_UNUSED KSP ksp, PetscInt it, PetscReal rnorm, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(ToolProgress(&((Solver)ctx)->last_progress, "iteration %" PetscInt_FMT ", residual norm %.1e", it, (double)rnorm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateKSP(Solver s)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &s->ksp));
  PetscCall(KSPSetType(s->ksp, s->options->action == ACTION_STAGGERED ? KSPCGM : KSPBICGSTABM));
  PetscCall(KSPGetPC(s->ksp, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(KSPSetTolerances(s->ksp, DEFAULT_RTOL, PETSC_DEFAULT, PETSC_DEFAULT, DEFAULT_MAX_IT));
  PetscCall(KSPMonitorSet(s->ksp, ShowIteration, s, NULL));
  PetscCall(KSPSetFromOptions(s->ksp));
  PetscCall(KSPIsMultiShiftType(s->ksp, &s->multishift));
  PetscCall(KSPGetMultiShift(s->ksp, &s->ms));
  if (!s->multishift) PetscCall(MultiShiftSetFromOptions(s->ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverCreate(const Options *o, Solver *solver)
{
  const PetscReal *rtols;
  PetscReal        rtol, dtol;
  PetscInt         n, max_it;
  Solver           s;

  PetscFunctionBeginUser;
  PetscCall(PetscNew(&s));
  *solver    = s;
  s->options = o;
  s->split   = (PetscBool)(o->action != ACTION_CLOVER);
  PetscCall(CreateKSP(s));
  PetscCall(KSPGetTolerances(s->ksp, &rtol, &s->atol, &dtol, &max_it));
  /* The residuals of the two parities add up. */
  if (s->split) PetscCall(KSPSetTolerances(s->ksp, rtol, s->atol / PetscSqrtReal(2), dtol, max_it));
  PetscCall(MultiShiftGetTolerances(s->ms, &n, &rtols));
  PetscCheck(n <= 1 || n == o->n || !o->n, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-ksp_shifts_rtol has %" PetscInt_FMT " tolerances for %" PetscInt_FMT " masses", n, o->n);
  PetscCall(PetscCalloc4(o->n, &s->sigma, o->n, &s->rtol, o->n, &s->results, o->n, &s->reasons));
  for (PetscInt i = 0; i < o->n; i++) {
    s->sigma[i] = (PetscReal)(o->action == ACTION_STAGGERED ? o->masses[i] : 1 / o->masses[i]);
    s->rtol[i]  = n ? rtols[n > 1 ? i : 0] : rtol;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverSetGauge(Solver s, Gauge gauge)
{
  Dirac dirac;

  PetscFunctionBeginUser;
  if (s->options->action == ACTION_STAGGERED) PetscCall(DiracCreateStaggered(gauge, &dirac));
  else if (s->options->action == ACTION_WILSON) PetscCall(DiracCreateWilson(gauge, &dirac));
  else PetscCall(DiracCreateClover(gauge, s->options->csw, &dirac));
  PetscCall(GaugeGetLattice(gauge, &s->lattice));
  PetscCall(DiracCreateMat(dirac, DIRAC_FULL, &s->A));
  if (s->split) {
    PetscCall(DiracCreateMat(dirac, DIRAC_EVEN, &s->squares[LATTICE_EVEN]));
    PetscCall(DiracCreateMat(dirac, DIRAC_ODD, &s->squares[LATTICE_ODD]));
  }
  PetscCall(DiracDestroy(&dirac));
  PetscCall(MatCreateVecs(s->A, &s->work, &s->r));
  PetscCall(VecDuplicateVecs(s->r, s->options->n, &s->x));
  PetscCall(MatCreateVecs(s->split ? s->squares[0] : s->A, &s->y, &s->rhs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverDestroy(Solver *solver)
{
  const Solver s = *solver;

  PetscFunctionBeginUser;
  PetscCall(KSPDestroy(&s->ksp));
  PetscCall(MatDestroy(&s->A));
  for (int p = 0; p < 2; p++) PetscCall(MatDestroy(&s->squares[p]));
  if (s->x) PetscCall(VecDestroyVecs(s->options->n, &s->x));
  PetscCall(VecDestroy(&s->r));
  PetscCall(VecDestroy(&s->work));
  PetscCall(VecDestroy(&s->rhs));
  PetscCall(VecDestroy(&s->y));
  PetscCall(PetscFree4(s->sigma, s->rtol, s->results, s->reasons));
  PetscCall(PetscFree(*solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar Shift(Solver s, PetscInt i)
{
  return s->split ? s->sigma[i] * s->sigma[i] : s->sigma[i];
}

/* Adds to x[i] what the KSP's solution y on one parity contributes. */
static PetscErrorCode Collect(Solver s, PetscInt i, LatticeParity parity, Vec y, PetscInt its, KSPConvergedReason reason)
{
  PetscFunctionBeginUser;
  s->results[i].its += its;
  if (s->reasons[i] >= 0) s->reasons[i] = reason;
  if (s->split) {
    PetscCall(VecZeroEntries(s->work));
    PetscCall(LatticeFieldSetParity(s->lattice, s->work, parity, y));
    PetscCall(VecAXPY(s->x[i], s->sigma[i], s->work));
    PetscCall(VecScale(s->work, -1));
    PetscCall(MatMultAdd(s->A, s->work, s->x[i], s->x[i]));
    s->products.other++;
  } else PetscCall(VecAXPY(s->x[i], 1, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveTogether(Solver s, LatticeParity parity, PetscInt first, PetscInt n, const PetscReal rtol[])
{
  PetscScalar *shifts;
  PetscInt     iterating, other, shared;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(n, &shifts));
  for (PetscInt k = 0; k < n; k++) shifts[k] = Shift(s, first + k);
  PetscCall(MultiShiftSetShifts(s->ms, n, shifts));
  PetscCall(PetscFree(shifts));
  PetscCall(MultiShiftSetTolerances(s->ms, n, rtol));
  PetscCall(KSPSolve(s->ksp, s->rhs, s->y));
  PetscCall(KSPGetIterationNumber(s->ksp, &shared));
  PetscCall(MultiShiftGetProductCounts(s->ms, &iterating, &other));
  s->products.iterating += (double)iterating;
  s->products.other += (double)other;
  for (PetscInt k = 0; k < n; k++) {
    KSPConvergedReason reason;
    PetscInt           its;
    Vec                y;

    PetscCall(MultiShiftGetSolution(s->ms, k, &y));
    PetscCall(MultiShiftGetIterationNumber(s->ms, k, &its));
    PetscCall(MultiShiftGetConvergedReason(s->ms, k, &reason));
    PetscCall(Collect(s, first + k, parity, y, its, reason));
    if (shared) s->products.separate += (double)its * (double)iterating / (double)shared;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveInTurn(Solver s, LatticeParity parity, PetscInt first, PetscInt n, const PetscReal rtol[])
{
  PetscInt  max_it;
  PetscReal atol, dtol;
  Mat       B;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(s->ksp, &B, NULL));
  PetscCall(KSPGetTolerances(s->ksp, NULL, &atol, &dtol, &max_it));
  for (PetscInt k = 0; k < n; k++) {
    KSPConvergedReason reason;
    PetscInt           its;

    PetscCall(KSPSetTolerances(s->ksp, rtol[k], atol, dtol, max_it));
    PetscCall(MatShift(B, Shift(s, first + k)));
    PetscCall(KSPSolve(s->ksp, s->rhs, s->y));
    PetscCall(MatShift(B, -Shift(s, first + k)));
    PetscCall(KSPGetIterationNumber(s->ksp, &its));
    PetscCall(KSPGetConvergedReason(s->ksp, &reason));
    PetscCall(Collect(s, first + k, parity, s->y, its, reason));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds (A + sigma)^-1 b to x, for n masses from first on. */
static PetscErrorCode AddSolutions(Solver s, Vec b, PetscInt first, PetscInt n, const PetscReal rtol[])
{
  PetscFunctionBeginUser;
  for (LatticeParity parity = s->split ? LATTICE_EVEN : LATTICE_FULL; parity <= (s->split ? LATTICE_ODD : LATTICE_FULL); parity++) {
    const Mat B = s->split ? s->squares[parity] : s->A;
    PetscReal norm;

    if (s->split) PetscCall(LatticeFieldGetParity(s->lattice, b, parity, s->rhs));
    else PetscCall(VecCopy(b, s->rhs));
    PetscCall(VecNorm(s->rhs, NORM_2, &norm));
    if (norm == 0) continue;
    PetscCall(KSPSetOperators(s->ksp, B, B));
    PetscCall(VecZeroEntries(s->y));
    PetscCall((s->multishift ? SolveTogether : SolveInTurn)(s, parity, first, n, rtol));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* r = b - (A + sigma) x */
static PetscErrorCode Residual(Solver s, Vec b, PetscInt i, PetscReal *norm)
{
  PetscFunctionBeginUser;
  PetscCall(MatMult(s->A, s->x[i], s->r));
  PetscCall(VecAXPBYPCZ(s->r, 1, -s->sigma[i], -1, b, s->x[i]));
  PetscCall(VecNorm(s->r, NORM_2, norm));
  s->products.other++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The full system is better conditioned than its square, so solving for its residual gains digits that the KSP cannot reach. */
static PetscErrorCode Judge(Solver s, Vec b, PetscReal bnorm, PetscInt i)
{
  const PetscReal target = PetscMax(s->rtol[i] * bnorm, s->atol);
  Result         *result = &s->results[i];
  PetscReal       norm, before = bnorm;

  PetscFunctionBeginUser;
  PetscCall(Residual(s, b, i, &norm));
  for (int k = 0; k < MAX_CORRECTIONS && norm > target && norm < before / 2 && s->reasons[i] != KSP_DIVERGED_ITS; k++) {
    const PetscReal rtol = (PetscReal)PetscMax(target / norm / 4, 10 * PETSC_SQRT_MACHINE_EPSILON);

    before = norm;
    PetscCall(AddSolutions(s, s->r, i, 1, &rtol));
    PetscCall(Residual(s, b, i, &norm));
  }
  if (norm / bnorm > result->residual || PetscIsNanReal(norm)) result->residual = norm / bnorm;
  if (!(norm <= target) && !result->failure) result->failure = s->reasons[i] < 0 ? s->reasons[i] : KSP_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverSolve(Solver s, Vec b, const Vec *x[])
{
  PetscReal bnorm;

  PetscFunctionBeginUser;
  s->last_progress = 0;
  for (PetscInt i = 0; i < s->options->n; i++) {
    PetscCall(VecZeroEntries(s->x[i]));
    s->reasons[i] = KSP_CONVERGED_ITERATING;
  }
  PetscCall(VecNorm(b, NORM_2, &bnorm));
  PetscCall(AddSolutions(s, b, 0, s->options->n, s->rtol));
  for (PetscInt i = 0; i < s->options->n; i++) {
    PetscCall(Judge(s, b, bnorm, i));
    /* M = kappa (A + sigma) */
    if (s->options->action != ACTION_STAGGERED) PetscCall(VecScale(s->x[i], s->sigma[i]));
  }
  *x = s->x;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverGetResults(Solver s, const Result *results[], Products *products, KSP *ksp)
{
  PetscFunctionBeginUser;
  if (results) *results = s->results;
  if (products) *products = s->multishift ? s->products : (Products){0, 0, 0};
  if (ksp) *ksp = s->ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}
