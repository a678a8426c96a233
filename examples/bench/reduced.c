static const char help[] = "Times the reduced basis method and its rivals on linear elements in a box: (K + sigma M) x = b,\n"
                           "or for a cavity with an absorbing wall (K + i w C - w^2 M) x = i w b.\n"
                           "Each of -methods is a KSP type. All take the usual options, such as -pc_type.\n\n";

#include "support/box.h"
#include "support/measure.h"
#include "support/memory.h"
#include <complex.h>

#define MAX_METHODS 8

typedef enum {
  DIFFUSION,
  SWEEP,
  EDDY,
  CAVITY
} Kind;
static const char *const Kinds[] = {"diffusion", "sweep", "eddy", "cavity"};

typedef struct {
  PetscInt  kind, dim, points, n, sample, run, loads, nmethods;
  PetscBool bycolumn;
  PetscReal top, damping, pole, rtol, *re, *im;
  char     *methods[MAX_METHODS];
  Box       box;
} Bench;

static PetscErrorCode ReadOptions(Bench *bench)
{
  const PetscInt  counts[] = {30, 100, 50, 1000};
  const PetscReal tops[]   = {1e4, 20, 1e6, 10};

  PetscFunctionBeginUser;
  *bench = (Bench){.nmethods = MAX_METHODS, .run = 1, .loads = 1, .damping = 0.02, .rtol = 1e-8};
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Benchmark options", NULL);
  PetscCall(PetscOptionsEList("-problem", "Real shifts, a damped frequency sweep, eddy currents, or a cavity", NULL, Kinds, 4, Kinds[0], &bench->kind, NULL));
  bench->dim = bench->kind == DIFFUSION || bench->kind == CAVITY ? 3 : 2;
  PetscCall(PetscOptionsRangeInt("-dim", "Dimensions", NULL, bench->dim, &bench->dim, NULL, 2, 3));
  bench->points = bench->dim == 2 ? 320 : bench->kind == CAVITY ? 31 : 47;
  bench->n      = counts[bench->kind];
  bench->top    = tops[bench->kind];
  PetscCall(PetscOptionsBoundedInt("-points", "Unknowns along each side", NULL, bench->points, &bench->points, NULL, 2));
  PetscCall(PetscOptionsBoundedInt("-count", "Shifts", NULL, bench->n, &bench->n, NULL, 2));
  bench->sample = bench->n;
  PetscCall(
      PetscOptionsRangeInt("-sample", "Solve only so many of them, evenly spread, and scale the time", NULL, bench->sample, &bench->sample, NULL, 1, bench->n));
  PetscCall(PetscOptionsRangeInt("-run", "The sample has runs of so many neighbours, which give each other warm starts", NULL, bench->run, &bench->run, NULL, 1,
                                 bench->sample));
  PetscCall(PetscOptionsBoundedInt("-loads", "Right-hand sides, for KSPMatSolve()", NULL, bench->loads, &bench->loads, NULL, 1));
  PetscCall(PetscOptionsBool("-by_column", "Solve for one after another", NULL, bench->bycolumn, &bench->bycolumn, NULL));
  PetscCall(PetscOptionsReal("-top", "The largest shift or frequency", NULL, bench->top, &bench->top, NULL));
  PetscCall(PetscOptionsReal("-damping", "The loss factor of a sweep", NULL, bench->damping, &bench->damping, NULL));
  PetscCall(PetscOptionsReal("-pole", "If not 0, one preconditioner for K + pole M serves all shifts", NULL, bench->pole, &bench->pole, NULL));
  PetscCall(PetscOptionsReal("-rtol", "The true relative residual that all must reach", NULL, bench->rtol, &bench->rtol, NULL));
  PetscCall(PetscOptionsStringArray("-methods", "The KSP types; by default rbm and eachm", NULL, bench->methods, &bench->nmethods, NULL));
  PetscOptionsEnd();
  PetscCheck(bench->kind != CAVITY || bench->loads == 1, PETSC_COMM_WORLD, PETSC_ERR_SUP, "The cavity has one load");
  PetscCheck(bench->sample % bench->run == 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-run must divide -sample");
  if (!bench->nmethods) {
    PetscCall(PetscStrallocpy(KSPRBM, &bench->methods[bench->nmethods++]));
    PetscCall(PetscStrallocpy(KSPEACHM, &bench->methods[bench->nmethods++]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shift j of the sample. */
static double _Complex Shift(const Bench *bench, PetscInt j)
{
  const PetscInt i     = (2 * (j - j % bench->run) + bench->run) * bench->n / (2 * bench->sample) - bench->run / 2 + j % bench->run;
  const double   omega = bench->top * (double)(i + 1) / (double)bench->n;

  if (bench->kind == CAVITY) return I * (0.05 * bench->top + 0.95 * bench->top * (double)i / (double)(bench->n - 1));
  if (bench->kind == SWEEP) return -omega * omega / (1 + I * bench->damping);
  if (bench->kind == EDDY) return I * Spaced((PetscReal[]){10, bench->top}, i, bench->n);
  return Spaced((PetscReal[]){1, bench->top}, i, bench->n);
}

/* A round conductor and a weaker flat one, in air. M is zero outside them. */
static PetscErrorCode PlaceConductors(const Box *box)
{
  PetscInt begin, end;
  Vec      weights;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(box->b, &weights));
  PetscCall(VecGetOwnershipRange(weights, &begin, &end));
  for (PetscInt row = begin; row < end; row++) {
    const double x = BoxCoordinate(box, row, 0), y = BoxCoordinate(box, row, 1);
    const int    round = hypot(x - 0.65, y - 0.6) < 0.2, flat = fabs(x - 0.4) < 0.3 && fabs(y - 0.15) < 0.05;

    PetscCall(VecSetValue(weights, row, (PetscReal)(round + 0.1 * flat), INSERT_VALUES));
  }
  PetscCall(VecAssemblyBegin(weights));
  PetscCall(VecAssemblyEnd(weights));
  PetscCall(MatDiagonalScale(box->M, weights, weights));
  PetscCall(VecDestroy(&weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* r += f A x, where r and x are pairs of a real and an imaginary part, or have no second part. */
static PetscErrorCode AddTerm(double _Complex f, Mat A, const Vec x[2], const Vec r[2], Vec work)
{
  PetscFunctionBeginUser;
  for (int part = 0; part < 2 && x[part]; part++) {
    PetscCall(A ? MatMult(A, x[part], work) : VecCopy(x[part], work));
    PetscCall(VecAXPY(r[part], (PetscScalar)f, work));
    if (r[1]) PetscCall(VecAXPY(r[1 - part], (PetscReal)(part ? -cimag(f) : cimag(f)), work));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Raises *worst to the relative residual of x, so that no solver's word is taken. b has norm 1. */
static PetscErrorCode RaiseToResidualOf(const Bench *bench, double _Complex sigma, Vec b, const Vec x[2], PetscReal *worst)
{
  const Box *box             = &bench->box;
  const double _Complex load = box->C ? sigma : 1;
  PetscReal norms[2]         = {0, 0};
  Vec      *work;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicateVecs(box->b, 3, &work));
  const Vec r[] = {work[0], x[1] ? work[1] : NULL};

  PetscCall(AddTerm(-load, NULL, (Vec[]){b, NULL}, r, work[2]));
  PetscCall(AddTerm(1, box->K, x, r, work[2]));
  if (box->C) PetscCall(AddTerm(sigma, box->C, x, r, work[2]));
  PetscCall(AddTerm(box->C ? sigma * sigma : sigma, box->M, x, r, work[2]));
  for (int part = 0; part < 2 && r[part]; part++) PetscCall(VecNorm(r[part], NORM_2, &norms[part]));
  norms[0] = PetscHypotReal(norms[0], norms[1]) / (PetscReal)cabs(load);
  *worst   = PetscIsInfOrNanReal(norms[0]) ? PETSC_MAX_REAL : PetscMax(*worst, norms[0]);
  PetscCall(VecDestroyVecs(3, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsSplit(const Bench *bench)
{
  return (PetscBool)(!PetscDefined(USE_COMPLEX) && bench->kind != DIFFUSION);
}

/* The same over the last solve, which was for these loads: a KSPSolve() if there is one. */
static PetscErrorCode CheckSolve(const Bench *bench, MultiShift ms, PetscInt first, PetscInt loads, PetscReal *worst)
{
  Vec b;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(bench->box.b, &b));
  for (PetscInt column = 0; column < loads; column++) {
    PetscCall(BoxSetBump(&bench->box, first + column, b));
    for (PetscInt i = 0; i < bench->sample; i++) {
      Mat X[2] = {NULL, NULL};
      Vec x[2] = {NULL, NULL};

      if (loads == 1) PetscCall(IsSplit(bench) ? MultiShiftGetComplexSolution(ms, i, &x[0], &x[1]) : MultiShiftGetSolution(ms, i, &x[0]));
      else PetscCall(IsSplit(bench) ? MultiShiftGetComplexMatSolution(ms, i, &X[0], &X[1]) : MultiShiftGetMatSolution(ms, i, &X[0]));
      for (int part = 0; part < 2 && X[part]; part++) PetscCall(MatDenseGetColumnVecRead(X[part], column, &x[part]));
      PetscCall(RaiseToResidualOf(bench, bench->re[i] + I * bench->im[i], b, x, worst));
      for (int part = 0; part < 2 && X[part]; part++) PetscCall(MatDenseRestoreColumnVecRead(X[part], column, &x[part]));
    }
  }
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the time of one solve for these loads. A cavity has its load among those that depend on the shift, and 0 besides. */
static PetscErrorCode TimeSolve(const Bench *bench, KSP ksp, PetscInt first, PetscInt loads, double *seconds)
{
  const Box *box = &bench->box;
  Mat        B, X;
  Vec        b, x;
  PetscInt   rows;
  double     start, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(box->b, &rows));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DETERMINE, loads, NULL, &B));
  PetscCall(MatDuplicate(B, MAT_DO_NOT_COPY_VALUES, &X));
  for (PetscInt column = 0; column < loads && !box->C; column++) {
    PetscCall(MatDenseGetColumnVecWrite(B, column, &b));
    PetscCall(BoxSetBump(box, first + column, b));
    PetscCall(MatDenseRestoreColumnVecWrite(B, column, &b));
  }
  PetscCall(MatCreateVecs(box->K, &x, &b));
  PetscCall(MatGetColumnVector(B, b, 0));
  PetscCall(Now(&start));
  PetscCall(loads == 1 ? KSPSolve(ksp, b, x) : KSPMatSolve(ksp, B, X));
  PetscCall(Now(&end));
  *seconds += end - start;
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMethod(const Bench *bench, KSPType type, KSP *ksp)
{
  const Box *box = &bench->box;
  PC         pc;
  MultiShift ms;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetType(*ksp, type));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, bench->kind == SWEEP ? PCLU : PCGAMG));
  PetscCall(KSPSetOperators(*ksp, box->K, box->K));
  if (bench->pole != 0) {
    Mat P;

    PetscCall(MatDuplicate(box->K, MAT_COPY_VALUES, &P));
    PetscCall(MatAXPY(P, bench->pole, box->M, SUBSET_NONZERO_PATTERN));
    PetscCall(KSPSetOperators(*ksp, box->K, P));
    PetscCall(KSPSetReusePreconditioner(*ksp, PETSC_TRUE));
    PetscCall(MatDestroy(&P));
  }
  PetscCall(KSPSetTolerances(*ksp, bench->rtol, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetMultiShift(*ksp, &ms));
  if (box->C) {
    PetscCall(MultiShiftSetTerms(ms, 2, (Mat[]){box->C, box->M}, NULL, NULL));
    PetscCall(MultiShiftSetLoads(ms, 1, &box->b, NULL, NULL));
  } else PetscCall(MultiShiftSetMassMatrix(ms, box->M));
  PetscCall(MultiShiftSetComplexShifts(ms, bench->sample, bench->re, bench->im));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the time of the sample to that of all shifts. The slowest shift of a run is taken for its cold start, and left out by its share of the iterations. */
static PetscErrorCode ScaleTime(const Bench *bench, MultiShift ms, double *seconds)
{
  PetscInt all = 0, cold = 0, its;

  PetscFunctionBeginUser;
  *seconds *= (double)bench->n / (double)bench->sample;
  if (bench->run == 1) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt first = 0; first < bench->sample; first += bench->run) {
    PetscInt slowest = 0;

    for (PetscInt i = first; i < first + bench->run; i++) {
      PetscCall(MultiShiftGetIterationNumber(ms, i, &its));
      slowest = PetscMax(slowest, its);
      all += its;
    }
    cold += slowest;
  }
  *seconds *= (double)(all - cold) / (double)all * (double)bench->run / (double)(bench->run - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The time includes the set-up and the verification. The memory is the peak of the process so far, less the solutions. */
static PetscErrorCode Measure(const Bench *bench, KSPType type, PetscBool *reached)
{
  const PetscInt loads = bench->bycolumn ? 1 : bench->loads;
  KSP            ksp;
  PC             pc;
  PCType         pctype;
  MultiShift     ms;
  PetscInt       its, rows, products;
  PetscReal      worst   = 0;
  double         seconds = 0, bytes;

  PetscFunctionBeginUser;
  PetscCall(CreateMethod(bench, type, &ksp));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  for (PetscInt first = 0; first < bench->loads; first += loads) {
    PetscCall(TimeSolve(bench, ksp, first, loads, &seconds));
    PetscCall(CheckSolve(bench, ms, first, loads, &worst));
  }
  PetscCall(ScaleTime(bench, ms, &seconds));
  PetscCall(GetPeakResident(&bytes));
  PetscCall(VecGetSize(bench->box.b, &rows));
  bytes -= (double)rows * (double)(bench->sample * loads) * (IsSplit(bench) ? 2 : 1) * (double)sizeof(PetscScalar);
  PetscCall(KSPGetIterationNumber(ksp, &its));
  PetscCall(MultiShiftGetProductCounts(ms, &products, NULL));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCGetType(pc, &pctype));
  if (!Reaches(worst, bench->rtol)) *reached = PETSC_FALSE;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-10s %6g %6" PetscInt_FMT " %-8s %-9s %-12s %8.3f %10" PetscInt_FMT " %9.1e", Kinds[bench->kind],
                        (double)bench->top, bench->n, PetscDefined(USE_COMPLEX) ? "complex" : "real", type, pctype, seconds, its, (double)worst));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %5" PetscInt_FMT " %5" PetscInt_FMT " %7" PetscInt_FMT " %8" PetscInt_FMT " %8.2f\n", bench->sample, bench->loads,
                        loads, products, bytes / 1e9));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Bench     bench;
  PetscBool reached = PETSC_TRUE;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(ReadOptions(&bench));
  PetscCall(BoxCreate(bench.dim, bench.points, (PetscBool)(bench.kind != CAVITY), &bench.box));
  if (bench.kind == EDDY) PetscCall(PlaceConductors(&bench.box));
  PetscCall(PetscMalloc2(bench.n, &bench.re, bench.n, &bench.im));
  for (PetscInt i = 0; i < bench.sample; i++) {
    bench.re[i] = (PetscReal)creal(Shift(&bench, i));
    bench.im[i] = (PetscReal)cimag(Shift(&bench, i));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "# problem     top shifts scalars  method    pc            seconds iterations  residual timed loads at_once products extra_GB\n"));
  for (PetscInt i = 0; i < bench.nmethods; i++) {
    PetscCall(Measure(&bench, bench.methods[i], &reached));
    PetscCall(PetscFree(bench.methods[i]));
  }
  PetscCall(PetscFree2(bench.re, bench.im));
  PetscCall(BoxDestroy(&bench.box));
  PetscCall(PetscFinalize());
  return !reached;
}
