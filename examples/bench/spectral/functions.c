static const char help[] = "A^(-1/2) b by the MFN types multishift and krylov, for a Laplacian on a strip, whose exact answer is known.\n"
                           "  -nx N, -ny N   the grid; the condition number is about 0.8 nx^2\n"
                           "  -error E       the relative error to reach\n"
                           "  -ncv LIST      the basis sizes for krylov\n"
                           "  -patience S    krylov is stopped after about S seconds\n\n";

#include <shiftkspmfn.h>
#include "../support/measure.h"
#include "../support/memory.h"

typedef struct {
  PetscInt  nx, ny;
  PetscReal error, patience;
  Mat       A;
  Vec       b, x, exact;
  double    start, end, reached;
  PetscInt  steps;
} Bench;

static double Eigenvalue(const Bench *bench, PetscInt k, PetscInt l)
{
  return 4 * pow(sin(M_PI * (double)(k + 1) / (2.0 * (double)(bench->nx + 1))), 2) + 4 * pow(sin(M_PI * (double)l / (2.0 * (double)bench->ny)), 2);
}

/* Fixed at the ends of x and free at those of y. */
static PetscErrorCode CreateLaplacian(Bench *bench)
{
  const PetscInt nx = bench->nx, ny = bench->ny;
  PetscInt       begin, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, nx * ny, nx * ny, 5, NULL, 2, NULL, &bench->A));
  PetscCall(MatGetOwnershipRange(bench->A, &begin, &end));
  for (PetscInt row = begin; row < end; row++) {
    const PetscInt    i = row / ny, j = row % ny, columns[] = {row, i ? row - ny : -1, i < nx - 1 ? row + ny : -1, j ? row - 1 : -1, j < ny - 1 ? row + 1 : -1};
    const PetscScalar values[] = {4 - (j == 0) - (j == ny - 1), -1, -1, -1, -1};

    PetscCall(MatSetValues(bench->A, 1, &row, 5, columns, values, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(bench->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(bench->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatSetOption(bench->A, MAT_HERMITIAN, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* v = A^power times a point source, from the eigenvectors. */
static PetscErrorCode ApplyExactly(const Bench *bench, double power, Vec v)
{
  const PetscInt nx = bench->nx, ny = bench->ny, i0 = nx / 3, j0 = ny / 5;
  PetscScalar   *array;
  double        *column;
  PetscInt       begin, end;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(nx * ny, &column));
  for (PetscInt k = 0; k < nx * ny; k++) {
    const PetscInt l = k % ny;
    const double q = M_PI * (double)l / (double)ny, weight = pow(Eigenvalue(bench, k / ny, l), power) * (l ? 2 : 1) / (double)ny * cos(q * ((double)j0 + 0.5));

    for (PetscInt j = 0; j < ny; j++) column[k - l + j] += weight * cos(q * ((double)j + 0.5));
  }
  PetscCall(VecZeroEntries(v));
  PetscCall(VecGetOwnershipRange(v, &begin, &end));
  PetscCall(VecGetArray(v, &array));
  for (PetscInt i = begin / ny; i * ny < end; i++) {
    for (PetscInt k = 0; k < nx; k++) {
      const double q = M_PI * (double)(k + 1) / (double)(nx + 1), weight = 2 / (double)(nx + 1) * sin(q * (double)(i + 1)) * sin(q * (double)(i0 + 1));

      for (PetscInt row = PetscMax(begin, i * ny); row < PetscMin(end, (i + 1) * ny); row++) array[row - begin] += weight * column[k * ny + row - i * ny];
    }
  }
  PetscCall(VecRestoreArray(v, &array));
  PetscCall(PetscFree(column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RelativeError(const Bench *bench, double *error)
{
  PetscReal norms[2];
  Vec       difference;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(bench->x, &difference));
  PetscCall(VecWAXPY(difference, -1, bench->exact, bench->x));
  PetscCall(VecNorm(difference, NORM_2, &norms[0]));
  PetscCall(VecNorm(bench->exact, NORM_2, &norms[1]));
  PetscCall(VecDestroy(&difference));
  *error = norms[0] / norms[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The error estimate of krylov is not the error, so the true one stops it. The monitor sees x as the cycle before left it,
  so the time and the cycles are charged up to there.
*/
static PetscErrorCode StopKrylov(MFN mfn, PetscInt its, PETSC_UNUSED PetscReal estimate, void *ctx)
{
  Bench *bench = (Bench *)ctx;

  PetscFunctionBeginUser;
  PetscCall(RelativeError(bench, &bench->reached));
  if (its > 1 && (bench->reached <= bench->error || bench->end - bench->start > bench->patience)) PetscCall(MFNSetTolerances(mfn, 1e-30, its));
  else {
    PetscCall(Now(&bench->end));
    bench->steps = its;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* krylov with ncv vectors or, if ncv is 0, multishift twice: with finding the spectral bounds, and knowing them. */
static PetscErrorCode Measure(Bench *bench, PetscInt ncv)
{
  const char *const names[] = {"multishift_first", "multishift_later"};
  const size_t      before  = heap.bytes;
  MFN               mfn;
  FN                fn;

  PetscFunctionBeginUser;
  PetscCall(MFNCreate(PETSC_COMM_WORLD, &mfn));
  PetscCall(MFNSetOperator(mfn, bench->A));
  PetscCall(MFNSetType(mfn, ncv ? MFNKRYLOV : MFNMULTISHIFT));
  PetscCall(MFNGetFN(mfn, &fn));
  PetscCall(FNSetType(fn, FNINVSQRT));
  PetscCall(MFNSetTolerances(mfn, ncv ? 1e-30 : bench->error, 100000));
  if (ncv) PetscCall(MFNSetDimensions(mfn, ncv));
  if (ncv) PetscCall(MFNMonitorSet(mfn, StopKrylov, bench, NULL));
  for (int solve = 0; solve < (ncv ? 1 : 2); solve++) {
    heap.peak = heap.bytes;
    PetscCall(Now(&bench->start));
    PetscCall(MFNSolve(mfn, bench->b, bench->x));
    if (!ncv) {
      PetscCall(Now(&bench->end));
      PetscCall(MFNGetIterationNumber(mfn, &bench->steps));
      PetscCall(RelativeError(bench, &bench->reached));
    }
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-18s %5d %8d %8.2f %8.1f %8.1e\n", ncv ? "krylov" : names[solve], (int)ncv,
                          (int)(bench->steps * PetscMax(ncv, 1)), bench->end - bench->start, 1e-6 * (double)(heap.peak - before), bench->reached));
  }
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Bench    bench  = {.nx = 1120, .ny = 30, .error = 1e-8, .patience = 15};
  PetscInt ncv[8] = {30, 300}, n = 8;

  PetscCall(StartCounting(&argc, &argv, help));
  PetscCall(SlepcInitializeNoArguments());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-nx", &bench.nx, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-ny", &bench.ny, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-error", &bench.error, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-patience", &bench.patience, NULL));
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-ncv", ncv, &n, NULL));
  PetscCall(CreateLaplacian(&bench));
  PetscCall(MatCreateVecs(bench.A, &bench.x, &bench.b));
  PetscCall(VecDuplicate(bench.b, &bench.exact));
  PetscCall(ApplyExactly(&bench, 0, bench.b));
  PetscCall(ApplyExactly(&bench, -0.5, bench.exact));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# condition number %.1e\n# type               ncv    steps  seconds  MB/rank    error\n",
                        Eigenvalue(&bench, bench.nx - 1, bench.ny - 1) / Eigenvalue(&bench, 0, 0)));
  PetscCall(Measure(&bench, 0));
  for (PetscInt i = 0; i < (n ? n : 2); i++) PetscCall(Measure(&bench, ncv[i]));
  PetscCall(VecDestroy(&bench.exact));
  PetscCall(VecDestroy(&bench.x));
  PetscCall(VecDestroy(&bench.b));
  PetscCall(MatDestroy(&bench.A));
  PetscCall(SlepcFinalize());
  PetscCall(PetscFinalize());
  return 0;
}
