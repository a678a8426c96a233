static const char help[] = "exp(-t M^-1 K) u at 28 times from 1e-4 to 0.1, by the MFN types multishift and krylov, for a hot disc in a box. One rank.\n"
                           "  -dim D, -points N  the box has N^D unknowns\n"
                           "  -error E           the error to reach, relative to each result\n"
                           "  -ncv LIST          the basis sizes for krylov; 0 for none\n"
                           "  -krylov_tol TOL    its tolerance for each step from one time to the next\n"
                           "  -mass_pc_type ...  its solver for M; ICC is exact on this tensor grid\n\n";

#include <shiftkspmfn.h>
#include "../support/box.h"
#include "../support/measure.h"

#define NTIMES 28

typedef struct {
  Box       box;
  PetscReal t[NTIMES];
  Vec      *x, *exact, work;
  KSP       mass;
  PetscInt  products;
} Bench;

/* The orthogonal sine transform along each side, which is its own inverse. It diagonalizes K and M. */
static PetscErrorCode Transform(const Box *box, Vec v)
{
  const PetscInt n = box->points, rows = PetscPowInt(n, box->dim);
  PetscScalar   *array, *old;
  PetscReal     *sines;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(rows, &old, n * n, &sines));
  for (PetscInt k = 0; k < n; k++)
    for (PetscInt i = 0; i < n; i++) sines[k * n + i] = (PetscReal)(sqrt(2 / (double)(n + 1)) * sin(M_PI * (double)((k + 1) * (i + 1)) / (double)(n + 1)));
  PetscCall(VecGetArray(v, &array));
  for (PetscInt stride = 1; stride < rows; stride *= n) {
    PetscCall(PetscArraycpy(old, array, rows));
    for (PetscInt row = 0; row < rows; row++) {
      const PetscInt k = row / stride % n;

      array[row] = 0;
      for (PetscInt i = 0; i < n; i++) array[row] += sines[k * n + i] * old[row + (i - k) * stride];
    }
  }
  PetscCall(VecRestoreArray(v, &array));
  PetscCall(PetscFree2(old, sines));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal that the transform makes of A. */
static PetscErrorCode GetEigenvalues(Bench *bench, Mat A, Vec values)
{
  PetscFunctionBeginUser;
  PetscCall(VecSet(bench->work, 1));
  PetscCall(Transform(&bench->box, bench->work));
  PetscCall(MatMult(A, bench->work, values));
  PetscCall(Transform(&bench->box, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A discontinuous start, which excites the whole spectrum, and what becomes of it. */
static PetscErrorCode SetStartAndExact(Bench *bench)
{
  const Box     *box   = &bench->box;
  const PetscInt rows  = PetscPowInt(box->points, box->dim);
  const Vec      rates = bench->x[0], masses = bench->x[1];
  PetscScalar   *array;

  PetscFunctionBeginUser;
  PetscCall(VecGetArray(box->b, &array));
  for (PetscInt row = 0; row < rows; row++) {
    double square = 0;

    for (PetscInt d = 0; d < box->dim; d++) square += PetscSqr(BoxCoordinate(box, row, d) - 0.31 - 0.06 * (double)d);
    array[row] = square < 0.04;
  }
  PetscCall(VecRestoreArray(box->b, &array));
  PetscCall(GetEigenvalues(bench, box->K, rates));
  PetscCall(GetEigenvalues(bench, box->M, masses));
  PetscCall(VecPointwiseDivide(rates, rates, masses));
  PetscCall(VecCopy(box->b, bench->work));
  PetscCall(Transform(box, bench->work));
  for (int i = 0; i < NTIMES; i++) {
    const int decade = i / 9;

    bench->t[i] = (PetscReal)((i % 9 + 1) * pow(10, decade - 4));
    PetscCall(VecAXPBY(bench->exact[i], -bench->t[i], 0, rates));
    PetscCall(VecExp(bench->exact[i]));
    PetscCall(VecPointwiseMult(bench->exact[i], bench->exact[i], bench->work));
    PetscCall(Transform(box, bench->exact[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintRow(const Bench *bench, const char type[], PetscInt ncv, PetscInt steps, double start)
{
  double end, worst = 0;

  PetscFunctionBeginUser;
  PetscCall(Now(&end));
  for (int i = 0; i < NTIMES; i++) {
    PetscReal error, norm;

    PetscCall(VecWAXPY(bench->work, -1, bench->exact[i], bench->x[i]));
    PetscCall(VecNorm(bench->work, NORM_2, &error));
    PetscCall(VecNorm(bench->exact[i], NORM_2, &norm));
    if (!(error <= worst * norm)) worst = error / norm;
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-18s %5d %8d %8.2f %8.1e\n", type, (int)ncv, (int)steps, end - start, worst));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMFN(Mat A, MFNType type, PetscReal tolerance, MFN *mfn, FN *fn)
{
  PetscFunctionBeginUser;
  PetscCall(MFNCreate(PETSC_COMM_WORLD, mfn));
  PetscCall(MFNSetOperator(*mfn, A));
  PetscCall(MFNSetType(*mfn, type));
  PetscCall(MFNSetTolerances(*mfn, tolerance, 100000));
  PetscCall(MFNSetErrorIfNotConverged(*mfn, PETSC_TRUE));
  PetscCall(MFNGetFN(*mfn, fn));
  PetscCall(FNSetType(*fn, FNEXP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Twice: from nothing, and with the bound of the spectrum and the factors in hand. */
static PetscErrorCode MeasureOurs(Bench *bench, PetscReal error)
{
  MFN      mfn;
  FN       fn;
  KSP      ksp, inner;
  PC       pc;
  PetscInt its;
  double   start;

  PetscFunctionBeginUser;
  PetscCall(CreateMFN(bench->box.K, MFNMULTISHIFT, error, &mfn, &fn));
  PetscCall(FNSetScale(fn, -1, 1));
  PetscCall(MFNMultiShiftSetMassMatrix(mfn, bench->box.M));
  PetscCall(MFNMultiShiftGetKSP(mfn, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCSHIFTINVERT));
  PetscCall(PCShiftInvertGetKSP(pc, &inner));
  PetscCall(KSPGetPC(inner, &pc));
  PetscCall(PCSetType(pc, PCCHOLESKY));
  PetscCall(PCFactorSetMatSolverType(pc, MATSOLVERPETSC));
  PetscCall(PCFactorSetMatOrderingType(pc, PetscDefined(HAVE_SUITESPARSE) ? MATORDERINGAMD : MATORDERINGND));
  PetscCall(MFNSetFromOptions(mfn));
  for (int solve = 0; solve < 2; solve++) {
    PetscCall(Now(&start));
    PetscCall(MFNMultiShiftSolveTimes(mfn, bench->box.b, NTIMES, bench->t, bench->x));
    PetscCall(MFNGetIterationNumber(mfn, &its));
    PetscCall(PrintRow(bench, solve ? "multishift_later" : "multishift_first", 0, its, start));
  }
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = M^-1 K x */
static PetscErrorCode MultiplyAndSolve(Mat B, Vec x, Vec y)
{
  Bench *bench;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(B, &bench));
  PetscCall(MatMult(bench->box.K, x, bench->work));
  PetscCall(KSPSolve(bench->mass, bench->work, y));
  bench->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From one time to the next. */
static PetscErrorCode MeasureKrylov(Bench *bench, PetscInt ncv, PetscReal tolerance)
{
  const PetscInt rows = PetscPowInt(bench->box.points, bench->box.dim);
  Mat            B;
  MFN            mfn;
  FN             fn;
  PC             pc;
  double         start;

  PetscFunctionBeginUser;
  PetscCall(Now(&start));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &bench->mass));
  PetscCall(KSPSetOptionsPrefix(bench->mass, "mass_"));
  PetscCall(KSPSetOperators(bench->mass, bench->box.M, bench->box.M));
  PetscCall(KSPSetType(bench->mass, KSPPREONLY));
  PetscCall(KSPGetPC(bench->mass, &pc));
  PetscCall(PCSetType(pc, PCICC));
  PetscCall(KSPSetFromOptions(bench->mass));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, rows, rows, rows, rows, bench, &B));
#if PETSC_VERSION_LT(3, 24, 0)
  PetscCall(MatShellSetOperation(B, MATOP_MULT, (void (*)(void))MultiplyAndSolve));
#else
  PetscCall(MatShellSetOperation(B, MATOP_MULT, (PetscErrorCodeFn *)(void (*)(void))MultiplyAndSolve));
#endif
  PetscCall(CreateMFN(B, MFNKRYLOV, tolerance, &mfn, &fn));
  PetscCall(MFNSetDimensions(mfn, ncv));
  bench->products = 0;
  for (int i = 0; i < NTIMES; i++) {
    PetscCall(FNSetScale(fn, (i ? bench->t[i - 1] : 0) - bench->t[i], 1));
    PetscCall(MFNSolve(mfn, i ? bench->x[i - 1] : bench->box.b, bench->x[i]));
  }
  PetscCall(PrintRow(bench, "krylov", ncv, bench->products, start));
  PetscCall(MFNDestroy(&mfn));
  PetscCall(MatDestroy(&B));
  PetscCall(KSPDestroy(&bench->mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Bench       bench;
  PetscInt    dim = 2, points = 200, ncv[8] = {30, 45}, n = 8;
  PetscReal   error = 1e-8, tolerance = 1e-8;
  PetscMPIInt size;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCheck(size == 1, PETSC_COMM_WORLD, PETSC_ERR_WRONG_MPI_SIZE, "This benchmark runs on one rank");
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-dim", &dim, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-points", &points, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-error", &error, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-krylov_tol", &tolerance, NULL));
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-ncv", ncv, &n, NULL));
  PetscCall(BoxCreate(dim, points, PETSC_TRUE, &bench.box));
  PetscCall(VecDuplicate(bench.box.b, &bench.work));
  PetscCall(VecDuplicateVecs(bench.work, NTIMES, &bench.x));
  PetscCall(VecDuplicateVecs(bench.work, NTIMES, &bench.exact));
  PetscCall(SetStartAndExact(&bench));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# type               ncv    steps  seconds    error\n"));
  PetscCall(MeasureOurs(&bench, error));
  for (PetscInt i = 0; i < (n ? n : 2) && ncv[i]; i++) PetscCall(MeasureKrylov(&bench, ncv[i], tolerance));
  PetscCall(VecDestroyVecs(NTIMES, &bench.x));
  PetscCall(VecDestroyVecs(NTIMES, &bench.exact));
  PetscCall(VecDestroy(&bench.work));
  PetscCall(BoxDestroy(&bench.box));
  PetscCall(SlepcFinalize());
  return 0;
}
