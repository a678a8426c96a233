static const char help[] = "Times the reduced basis method and its rivals on (K + sigma M) x = b from linear elements in a box.\n"
                           "Each of -methods is a KSP type. All take the usual options, such as -pc_type.\n\n";

#include "support/box.h"
#include "support/measure.h"
#include <complex.h>

#define MAX_METHODS 8

typedef enum {
  DIFFUSION,
  SWEEP,
  EDDY
} Kind;
static const char *const Kinds[] = {"diffusion", "sweep", "eddy"};

typedef struct {
  PetscInt  kind, dim, points, n, nmethods;
  PetscReal top, damping, rtol, *re, *im;
  char     *methods[MAX_METHODS];
  Box       box;
} Bench;

static PetscErrorCode ReadOptions(Bench *bench)
{
  const PetscInt  counts[] = {30, 100, 50};
  const PetscReal tops[]   = {1e4, 20, 1e6};

  PetscFunctionBeginUser;
  *bench = (Bench){.nmethods = MAX_METHODS, .damping = 0.02, .rtol = 1e-8};
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Benchmark options", NULL);
  PetscCall(PetscOptionsEList("-problem", "Real shifts, a damped frequency sweep, or eddy currents", NULL, Kinds, 3, Kinds[0], &bench->kind, NULL));
  bench->dim = bench->kind == DIFFUSION ? 3 : 2;
  PetscCall(PetscOptionsRangeInt("-dim", "Dimensions", NULL, bench->dim, &bench->dim, NULL, 2, 3));
  bench->points = bench->dim == 2 ? 320 : 47;
  bench->n      = counts[bench->kind];
  bench->top    = tops[bench->kind];
  PetscCall(PetscOptionsBoundedInt("-points", "Unknowns along each side", NULL, bench->points, &bench->points, NULL, 2));
  PetscCall(PetscOptionsBoundedInt("-count", "Shifts", NULL, bench->n, &bench->n, NULL, 2));
  PetscCall(PetscOptionsReal("-top", "The largest shift or frequency", NULL, bench->top, &bench->top, NULL));
  PetscCall(PetscOptionsReal("-damping", "The loss factor of a sweep", NULL, bench->damping, &bench->damping, NULL));
  PetscCall(PetscOptionsReal("-rtol", "The true relative residual that all must reach", NULL, bench->rtol, &bench->rtol, NULL));
  PetscCall(PetscOptionsStringArray("-methods", "The KSP types; by default rbm and eachm", NULL, bench->methods, &bench->nmethods, NULL));
  PetscOptionsEnd();
  if (!bench->nmethods) {
    PetscCall(PetscStrallocpy(KSPRBM, &bench->methods[bench->nmethods++]));
    PetscCall(PetscStrallocpy(KSPEACHM, &bench->methods[bench->nmethods++]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double _Complex Shift(const Bench *bench, PetscInt i)
{
  const double omega = bench->top * (double)(i + 1) / (double)bench->n;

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

/* The largest |b - (K + sigma M) x|, so that no solver's word is taken. */
static PetscErrorCode WorstResidual(const Bench *bench, MultiShift ms, PetscReal *worst)
{
  const Box *box = &bench->box;
  Vec       *work, x[2];

  PetscFunctionBeginUser;
  *worst = 0;
  PetscCall(VecDuplicateVecs(box->b, 4, &work));
  for (PetscInt i = 0; i < bench->n; i++) {
    const PetscBool   pair  = (PetscBool)(!PetscDefined(USE_COMPLEX) && bench->im[i] != 0);
    const PetscScalar sigma = (PetscScalar)Shift(bench, i);
    Vec              *r = work, *Mx = work + 2;
    PetscReal         norms[2] = {0, 0};

    if (pair) PetscCall(MultiShiftGetComplexSolution(ms, i, &x[0], &x[1]));
    else PetscCall(MultiShiftGetSolution(ms, i, &x[0]));
    for (int part = 0; part <= (int)pair; part++) {
      PetscCall(MatMult(box->K, x[part], r[part]));
      PetscCall(MatMult(box->M, x[part], Mx[part]));
      PetscCall(VecAXPY(r[part], sigma, Mx[part]));
    }
    PetscCall(VecAXPY(r[0], -1, box->b));
    for (int part = 0; part <= (int)pair; part++) {
      if (pair) PetscCall(VecAXPY(r[part], part ? bench->im[i] : -bench->im[i], Mx[1 - part]));
      PetscCall(VecNorm(r[part], NORM_2, &norms[part]));
    }
    norms[0] = PetscHypotReal(norms[0], norms[1]);
    *worst   = PetscIsInfOrNanReal(norms[0]) ? PETSC_MAX_REAL : PetscMax(*worst, norms[0]);
  }
  PetscCall(VecDestroyVecs(4, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The time includes the set-up and the verification. */
static PetscErrorCode Measure(const Bench *bench, KSPType type, PetscBool *reached)
{
  const Box *box = &bench->box;
  KSP        ksp;
  PC         pc;
  PCType     pctype;
  MultiShift ms;
  Vec        x;
  PetscInt   its;
  PetscReal  worst;
  double     start, end;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(box->b, &x));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetType(ksp, type));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, bench->kind == SWEEP ? PCLU : PCGAMG));
  PetscCall(KSPSetOperators(ksp, box->K, box->K));
  PetscCall(KSPSetTolerances(ksp, bench->rtol, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftSetMassMatrix(ms, box->M));
  PetscCall(MultiShiftSetComplexShifts(ms, bench->n, bench->re, bench->im));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(Now(&start));
  PetscCall(KSPSolve(ksp, box->b, x));
  PetscCall(Now(&end));
  PetscCall(WorstResidual(bench, ms, &worst));
  PetscCall(KSPGetIterationNumber(ksp, &its));
  PetscCall(PCGetType(pc, &pctype));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-10s %6g %6" PetscInt_FMT " %-8s %-9s %-12s %8.3f %10" PetscInt_FMT " %9.1e\n", Kinds[bench->kind],
                        (double)bench->top, bench->n, PetscDefined(USE_COMPLEX) ? "complex" : "real", type, pctype, end - start, its, (double)worst));
  if (!Reaches(worst, bench->rtol)) *reached = PETSC_FALSE;
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Bench     bench;
  PetscBool reached = PETSC_TRUE;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(ReadOptions(&bench));
  PetscCall(BoxCreate(bench.dim, bench.points, &bench.box));
  if (bench.kind == EDDY) PetscCall(PlaceConductors(&bench.box));
  PetscCall(PetscMalloc2(bench.n, &bench.re, bench.n, &bench.im));
  for (PetscInt i = 0; i < bench.n; i++) {
    bench.re[i] = (PetscReal)creal(Shift(&bench, i));
    bench.im[i] = (PetscReal)cimag(Shift(&bench, i));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# problem     top shifts scalars  method    pc            seconds iterations  residual\n"));
  for (PetscInt i = 0; i < bench.nmethods; i++) {
    PetscCall(Measure(&bench, bench.methods[i], &reached));
    PetscCall(PetscFree(bench.methods[i]));
  }
  PetscCall(PetscFree2(bench.re, bench.im));
  PetscCall(BoxDestroy(&bench.box));
  PetscCall(PetscFinalize());
  return !reached;
}
