/*
  The masses that the even-odd route has yet to solve when its first method stalls, as one shifted system on all sites.
  Without a twisted mass that system is (A + 1 / kappa) y = c itself. With one, and the Hermitian Q = g5 (A + 1 / kappa), it is

    (Q^2 + 4 mu^2) z = g5 c,  y = (Q - 2 i mu) z
*/
#include "rest.h"
#include <math.h>

/* The shifted system takes about so many times the time and the memory of an even-odd solve for the lightest mass. */
#define SHIFTED_COST   2.5
#define SHIFTED_MEMORY 3

/*
  Past the critical kappa all masses cost alike. A twisted mass costs as 1 / mu on a large lattice, and hardly less than the
  lightest on a small one, so it counts as the geometric mean of the two.
*/
PetscBool RestPays(const Solutions *solutions, const PetscScalar shifts[], PetscBool twisted)
{
  double light = PETSC_MAX_REAL, cost = 0;

  for (PetscInt k = 0; k < solutions->n; k++) light = fmin(light, PetscAbsScalar(shifts[k]));
  for (PetscInt k = 0; k < solutions->n; k++)
    if (!solutions->Y[k]) cost += twisted && PetscAbsScalar(shifts[k]) > light ? sqrt(light / PetscAbsScalar(shifts[k])) : 1;
  return (PetscBool)(cost >= SHIFTED_COST);
}

/* Each column z becomes g5 W z - 2 i mu z, or g5 z without a W. */
static PetscErrorCode MultiplyColumns(Quarks *q, Mat gamma5, Mat W, PetscScalar mu, Mat Z)
{
  PetscInt columns;
  Vec      z, image;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(Z, NULL, &columns));
  PetscCall(MatCreateVecs(gamma5, NULL, &image));
  for (PetscInt column = 0; column < columns; column++) {
    PetscCall(MatDenseGetColumnVec(Z, column, &z));
    if (W) PetscCall(MatMult(W, z, q->work));
    PetscCall(MatMult(gamma5, W ? q->work : z, image));
    PetscCall(VecAYPX(z, -2 * PETSC_i * mu, image));
    PetscCall(MatDenseRestoreColumnVec(Z, column, &z));
  }
  PetscCall(VecDestroy(&image));
  q->products += W ? (double)columns : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveTwisted(Quarks *q, Mat gamma5, Mat C, PetscInt n, const PetscScalar mus[], const PetscReal rtol[], Solutions *rest)
{
  const double before = q->solver->iterating;
  PetscScalar *squares;
  Mat          W, N, R;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(q->A, MAT_COPY_VALUES, &W));
  PetscCall(MatShift(W, q->flavors->sigma));
  PetscCall(DiracCreateNormal(W, &N));
  PetscCall(MatDuplicate(C, MAT_COPY_VALUES, &R));
  PetscCall(MultiplyColumns(q, gamma5, NULL, 0, R));
  PetscCall(PetscMalloc1(n, &squares));
  for (PetscInt j = 0; j < n; j++) squares[j] = 4 * mus[j] * mus[j];
  PetscCall(SolverSolve(q->solver, N, R, n, squares, rtol, rest));
  q->solver->iterating += q->solver->iterating - before; /* N takes two products */
  for (PetscInt j = 0; j < n; j++) PetscCall(MultiplyColumns(q, gamma5, W, mus[j], rest->Y[j]));
  PetscCall(PetscFree(squares));
  PetscCall(MatDestroy(&R));
  PetscCall(MatDestroy(&N));
  PetscCall(MatDestroy(&W));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the second method, and fewer columns at a time than the even-odd solves before and after. */
static PetscErrorCode SolveShifted(Quarks *q, Mat gamma5, Mat C, PetscInt n, const PetscScalar shifts[], const PetscReal rtol[], Solutions *rest)
{
  const Solver solver = q->solver;
  PetscInt     batch;

  PetscFunctionBeginUser;
  PetscCall(SolverUseSecondMethod(solver, PETSC_TRUE));
  PetscCall(KSPGetMatSolveBatchSize(solver->ksp, &batch));
  PetscCall(KSPSetMatSolveBatchSize(solver->ksp, PetscMax(1, batch / SHIFTED_MEMORY)));
  PetscCall(SolverForgetSystem(solver));
  PetscCall(gamma5 ? SolveTwisted(q, gamma5, C, n, shifts, rtol, rest) : SolverSolve(solver, q->flavors->B[0], C, n, shifts, rtol, rest));
  PetscCall(SolverForgetSystem(solver));
  PetscCall(KSPSetMatSolveBatchSize(solver->ksp, batch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RestSolve(Quarks *q, Mat gamma5, Mat C, const PetscScalar shifts[], const PetscReal rtol[], Solutions *solutions)
{
  const PetscInt columns = solutions->columns;
  PetscScalar   *sigmas;
  PetscReal     *tolerances;
  PetscInt      *masses, n = 0;
  Solutions      rest = {0};

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc3(solutions->n, &masses, solutions->n, &sigmas, solutions->n, &tolerances));
  for (PetscInt k = 0; k < solutions->n; k++) {
    if (solutions->Y[k]) continue;
    sigmas[n]     = shifts[k];
    tolerances[n] = rtol[k];
    masses[n++]   = k;
  }
  PetscCall(SolveShifted(q, gamma5, C, n, sigmas, tolerances, &rest));
  for (PetscInt j = 0; j < n; j++) {
    solutions->Y[masses[j]] = rest.Y[j];
    rest.Y[j]               = NULL;
    for (PetscInt column = 0; column < columns; column++) solutions->its[masses[j] * columns + column] += rest.its[j * columns + column];
    PetscCall(PetscArraycpy(solutions->reasons + masses[j] * columns, rest.reasons + j * columns, columns));
  }
  PetscCall(SolutionsReset(&rest));
  PetscCall(PetscFree3(masses, sigmas, tolerances));
  PetscFunctionReturn(PETSC_SUCCESS);
}
