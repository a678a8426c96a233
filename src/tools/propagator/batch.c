#include "batch.h"

PetscErrorCode BatchSetSource(Batch *batch, PetscInt column, Vec b)
{
  const Vec reduced = batch->quarks->work;

  PetscFunctionBeginUser;
  for (int part = 0; part < batch->quarks->parts; part++) {
    PetscReal norm;
    PetscInt  rows;
    Vec       c;

    PetscCall(batch->quarks->route->reduce(batch->quarks, batch->first, part, b, reduced));
    PetscCall(VecNorm(reduced, NORM_2, &norm));
    if (norm == 0) continue;
    PetscCall(VecGetLocalSize(reduced, &rows));
    if (!batch->C[part]) PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DETERMINE, batch->columns, NULL, &batch->C[part]));
    PetscCall(MatDenseGetColumnVecWrite(batch->C[part], column, &c));
    PetscCall(VecCopy(reduced, c));
    PetscCall(MatDenseRestoreColumnVecWrite(batch->C[part], column, &c));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns the number of distinct shifts. Each gets the least tolerance of its masses. */
static PetscInt MergeShifts(Batch *batch, const PetscReal rtol[], PetscScalar shifts[], PetscReal least[])
{
  PetscInt n = 0;

  for (PetscInt i = 0; i < batch->n; i++) {
    const PetscReal shift = batch->quarks->flavors[batch->first + i].shift;
    PetscInt        k     = 0;

    while (k < n && shifts[k] != shift) k++;
    least[k]           = k < n ? PetscMin(least[k], rtol[i]) : rtol[i];
    shifts[k]          = shift;
    batch->shift_of[i] = k;
    n                  = PetscMax(n, k + 1);
  }
  return n;
}

/* The iterations of all masses over those of each column's slowest. */
static double IterationsSaved(const Batch *batch, const Solutions *solutions)
{
  double all = 0, shared = 0;

  for (PetscInt column = 0; column < batch->columns; column++) {
    PetscInt slowest = 0;

    for (PetscInt i = 0; i < batch->n; i++) {
      const PetscInt its = solutions->its[batch->shift_of[i] * batch->columns + column];

      all += (double)its;
      slowest = PetscMax(slowest, its);
    }
    shared += (double)slowest;
  }
  return shared > 0 ? all / shared : 0;
}

static PetscErrorCode SolveShifted(Batch *batch, int part, PetscInt n, const PetscScalar shifts[], const PetscReal rtol[])
{
  const Solver solver    = batch->solver;
  Solutions   *solutions = &batch->solutions[part];
  PetscBool    again     = PETSC_TRUE;

  PetscFunctionBeginUser;
  while (again) {
    const double before = solver->iterating;

    PetscCall(SolutionsReset(solutions));
    PetscCall(SolverSolve(solver, batch->quarks->flavors[batch->first].B[part], batch->C[part], n, shifts, rtol, solutions));
    batch->separate += (solver->iterating - before) * IterationsSaved(batch, solutions);
    PetscCall(SolverHandOver(solver, solutions, &again));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BatchSolve(Batch *batch, const PetscReal rtol[])
{
  PetscScalar *shifts;
  PetscReal   *least;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(batch->n, &batch->shift_of));
  PetscCall(PetscMalloc2(batch->n, &shifts, batch->n, &least));
  const PetscInt n = MergeShifts(batch, rtol, shifts, least);

  for (int part = 0; part < batch->quarks->parts; part++) {
    if (!batch->C[part]) continue;
    if (batch->quarks->route->solve) PetscCall(batch->quarks->route->solve(batch->quarks, batch->C[part], n, shifts, least, &batch->solutions[part]));
    else PetscCall(SolveShifted(batch, part, n, shifts, least));
    PetscCall(MatDestroy(&batch->C[part]));
  }
  PetscCall(PetscFree2(shifts, least));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BatchGetSolution(Batch *batch, PetscInt column, PetscInt i, Vec b, Vec x, Vec work, PetscInt *its, KSPConvergedReason *reason)
{
  const PetscInt k = batch->shift_of[i - batch->first], at = k * batch->columns + column;
  int            found = 0;

  PetscFunctionBeginUser;
  for (int part = 0; part < batch->quarks->parts; part++) {
    const Solutions *solutions = &batch->solutions[part];
    Vec              y;

    if (!solutions->n) continue;
    PetscCall(MatDenseGetColumnVecRead(solutions->Y[k], column, &y));
    PetscCall(batch->quarks->route->reconstruct(batch->quarks, i, part, b, y, found ? work : x));
    PetscCall(MatDenseRestoreColumnVecRead(solutions->Y[k], column, &y));
    if (found++) PetscCall(VecAXPY(x, 1, work));
    *its += solutions->its[at];
    if (*reason >= 0) *reason = solutions->reasons[at];
  }
  if (!found) PetscCall(VecZeroEntries(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BatchReset(Batch *batch)
{
  PetscFunctionBeginUser;
  for (int part = 0; part < MAX_PARTS; part++) PetscCall(SolutionsReset(&batch->solutions[part]));
  PetscCall(PetscFree(batch->shift_of));
  PetscFunctionReturn(PETSC_SUCCESS);
}
