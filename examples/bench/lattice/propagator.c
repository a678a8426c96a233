static const char help[] = "Times a whole propagator from a point source: all columns and all shifts on the even sites, to a true residual.\n"
                           "  -gauge_file F | -lattice X,Y,Z,T\n"
                           "  -work staggered|wilson|kappas|rhmc|hisq\n"
                           "  -columns N     only the first N columns; the column `whole_s` scales their time to all\n"
                           "  -by_column     one KSPSolve() a column, in place of KSPMatSolve()\n"
                           "  -route TEXT    a label for the row\n"
                           "The solver takes the usual options, -ksp_shifts and -ksp_rtol among them.\n\n";

#include "../support/measure.h"
#include "../support/memory.h"
#include "support/field.h"

#define MAX_IT 20000

typedef enum {
  STAGGERED,
  WILSON,
  HISQ
} Action;

typedef struct {
  Action    action;
  PetscInt  columns, shifts;
  PetscReal range[2]; /* the slowest shift and the fastest: m^2, or 1 / kappa^2 */
  PetscReal rtol;
} Work;

/* The poles of rhmc span what the force of the light quarks needs in a HISQ run at m = 0.0018, and have its tolerance. */
static const char *const names[] = {"staggered", "wilson", "kappas", "rhmc", "hisq"};
static const Work        works[] = {
           {STAGGERED, 3, 12, {0.01 * 0.01, 0.5 * 0.5}, 1e-8},
           {WILSON, 12, 1, {1 / (0.16 * 0.16), 1 / (0.16 * 0.16)}, 1e-8},
           {WILSON, 12, 6, {1 / (0.165 * 0.165), 1 / (0.157 * 0.157)}, 1e-8},
           {STAGGERED, 1, 9, {3.6e-6, 2.5e-2}, 5e-4},
           {HISQ, 1, 12, {0.01 * 0.01, 0.5 * 0.5}, 1e-8},
};

typedef struct {
  Dirac      dirac;
  Mat        A;
  KSP        ksp;
  MultiShift ms;
  PetscInt   columns;

  double    seconds;
  PetscInt  iterations; /* the most of any column */
  PetscReal residual;   /* the worst of all columns and shifts */
} Bench;

static PetscErrorCode SetUp(const Work *work, Bench *bench)
{
  Gauge gauge;

  PetscFunctionBeginUser;
  PetscCall(GetQuenchedGauge(&gauge));
  if (work->action == STAGGERED) PetscCall(DiracCreateStaggered(gauge, &bench->dirac));
  else if (work->action == WILSON) PetscCall(DiracCreateWilson(gauge, &bench->dirac));
  else PetscCall(DiracCreateHISQ(gauge, 0, &bench->dirac));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(DiracCreateMat(bench->dirac, DIRAC_EVEN, &bench->A));
  PetscCall(CreateSolver(bench->A, work->action == WILSON ? KSPBICGSTABM : KSPCGM, work->rtol, MAX_IT, &bench->ksp));
  PetscCall(SetShifts(bench->ksp, work->range, work->shifts, 1, &bench->ms));
  PetscCall(KSPSetFromOptions(bench->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes in the time since start, and the iterations of the solve that has just ended. */
static PetscErrorCode Charge(Bench *bench, double start)
{
  double   end;
  PetscInt iterations;

  PetscFunctionBeginUser;
  PetscCall(Now(&end));
  bench->seconds += end - start;
  PetscCall(KSPGetIterationNumber(bench->ksp, &iterations));
  bench->iterations = PetscMax(bench->iterations, iterations);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveColumn(Bench *bench, PetscInt column)
{
  const PetscScalar *shifts;
  PetscInt           n;
  Vec                b, x, solution;
  double             start;

  PetscFunctionBeginUser;
  PetscCall(CreatePointSource(bench->dirac, LATTICE_EVEN, column, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(Now(&start));
  PetscCall(KSPSolve(bench->ksp, b, x));
  PetscCall(Charge(bench, start));
  PetscCall(MultiShiftGetShifts(bench->ms, &n, &shifts));
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(MultiShiftGetSolution(bench->ms, i, &solution));
    PetscCall(RaiseToResidual(bench->A, shifts[i], b, solution, &bench->residual));
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSources(const Bench *bench, Mat *B)
{
  PetscInt rows;
  Vec      b, column;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(bench->A, &rows, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DETERMINE, bench->columns, NULL, B));
  for (PetscInt c = 0; c < bench->columns; c++) {
    PetscCall(CreatePointSource(bench->dirac, LATTICE_EVEN, c, &b));
    PetscCall(MatDenseGetColumnVecWrite(*B, c, &column));
    PetscCall(VecCopy(b, column));
    PetscCall(MatDenseRestoreColumnVecWrite(*B, c, &column));
    PetscCall(VecDestroy(&b));
  }
  PetscCall(MatAssemblyBegin(*B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*B, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAllColumns(Bench *bench)
{
  const PetscScalar *shifts;
  PetscInt           n;
  Mat                B, X, solutions = NULL;
  Vec                b, x;
  double             start;

  PetscFunctionBeginUser;
  PetscCall(CreateSources(bench, &B));
  PetscCall(MatDuplicate(B, MAT_DO_NOT_COPY_VALUES, &X));
  PetscCall(Now(&start));
  PetscCall(KSPMatSolve(bench->ksp, B, X));
  PetscCall(Charge(bench, start));
  PetscCall(MatCreateVecs(bench->A, &x, &b));
  PetscCall(MultiShiftGetShifts(bench->ms, &n, &shifts));
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(MultiShiftGetMatSolution(bench->ms, i, &solutions));
    for (PetscInt c = 0; c < bench->columns; c++) {
      PetscCall(MatGetColumnVector(B, b, c));
      PetscCall(MatGetColumnVector(solutions, x, c));
      PetscCall(RaiseToResidual(bench->A, shifts[i], b, x, &bench->residual));
    }
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&X));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solve that misses the tolerance gets NaN for its whole time, and so enters no comparison. */
static PetscErrorCode Report(const Bench *bench, PetscInt work, const char route[])
{
  double    whole = bench->seconds * (double)works[work].columns / (double)bench->columns, sites, bytes;
  PetscReal rtol;
  PetscInt  n;

  PetscFunctionBeginUser;
  PetscCall(KSPGetTolerances(bench->ksp, &rtol, NULL, NULL, NULL));
  if (!Reaches(bench->residual, rtol)) whole = NAN;
  PetscCall(MultiShiftGetShifts(bench->ms, &n, NULL));
  PetscCall(GetPeakResident(&bytes));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, SETTING_HEADER "work      route     shifts columns    rtol iterations seconds whole_s peak_GB residual\n"));
  PetscCall(PrintSetting(bench->dirac, &sites));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-9s %-9s %6d %7d %7.0e %10d %7.4g %7.4g %7.2f %8.1e\n", names[work], route, (int)n, (int)bench->columns,
                        (double)rtol, (int)bench->iterations, bench->seconds, whole, bytes / 1e9, (double)bench->residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Bench     bench     = {0};
  PetscInt  work      = 0;
  PetscBool by_column = PETSC_FALSE;
  char      route[32] = "default";

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-work", names, PETSC_STATIC_ARRAY_LENGTH(names), &work, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-by_column", &by_column, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-route", route, sizeof(route), NULL));
  bench.columns = works[work].columns;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-columns", &bench.columns, NULL));
  PetscCheck(bench.columns >= 1 && bench.columns <= works[work].columns, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-columns must be from 1 to %d for -work %s",
             (int)works[work].columns, names[work]);
  PetscCall(SetUp(&works[work], &bench));
  if (!by_column) PetscCall(SolveAllColumns(&bench));
  for (PetscInt c = 0; by_column && c < bench.columns; c++) PetscCall(SolveColumn(&bench, c));
  PetscCall(Report(&bench, work, route));
  PetscCall(KSPDestroy(&bench.ksp));
  PetscCall(MatDestroy(&bench.A));
  PetscCall(DiracDestroy(&bench.dirac));
  PetscCall(PetscFinalize());
  return 0;
}
