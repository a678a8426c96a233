static const char help[] = "Products and seconds of every method on a Wilson, a staggered and a convection-diffusion problem.\n"
                           "  -lattice X,Y,Z,T | -gauge_file F, -grid N\n\n";

#include "../support/measure.h"
#include "support/field.h"

#define SHIFTS   6
#define PROBLEMS 3

typedef struct {
  Mat         A;
  PetscScalar sigma[SHIFTS];
} Problem;

/* Central differences on an n^3 grid, with a wind along the diagonal and a cell Peclet number of 0.1. */
static PetscErrorCode CreateConvectionDiffusion(PetscInt n, Mat *A)
{
  PetscInt first, last;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n * n * n, n * n * n, 7, NULL, 6, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &last));
  for (PetscInt row = first; row < last; row++) {
    const PetscInt x = row % n, y = row / n % n, z = row / (n * n);
    const PetscInt columns[] = {
        row, x ? row - 1 : -1, y ? row - n : -1, z ? row - n * n : -1, x < n - 1 ? row + 1 : -1, y < n - 1 ? row + n : -1, z < n - 1 ? row + n * n : -1};

    PetscCall(MatSetValues(*A, 1, &row, 7, columns, (PetscScalar[]){6, -1.05, -1.05, -1.05, -0.95, -0.95, -0.95}, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All products count, also those for estimates and verification. */
static PetscErrorCode Measure(const Problem *problem, KSPType type, PCShiftPolyType polynomial, PetscInt degree)
{
  KSP                ksp;
  PC                 pc;
  MultiShift         ms;
  Vec                b, x;
  PetscInt           products[2];
  KSPConvergedReason reason;
  double             start = 0, end = 0;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(problem->A, &x, &b));
  PetscCall(VecSetRandom(b, NULL));
  PetscCall(CreateSolver(problem->A, type, 1e-8, 20000, &ksp));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftSetShifts(ms, SHIFTS, problem->sigma));
  if (degree) {
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCSetType(pc, PCSHIFTPOLY));
    PetscCall(PCShiftPolySetType(pc, polynomial));
    PetscCall(PCShiftPolySetDegree(pc, degree));
  }
  PetscCall(Now(&start));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(Now(&end));
  PetscCall(MultiShiftGetProductCounts(ms, &products[0], &products[1]));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %8d %6.2f%c", (int)(products[0] + products[1]), end - start, reason > 0 ? ' ' : '!'));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const KSPType types[]       = {KSPCGM, KSPCRM, KSPBICGM, KSPBICGG5M, KSPBICGSTABM, KSPMRM, KSPBIORESUM, KSPQMRM, KSPQMR2M, KSPTFQMRM, KSPCGSM, KSPLEJAM};
  const double  kappa[SHIFTS] = {0.157, 0.16, 0.162, 0.163, 0.164, 0.165}, mass[SHIFTS] = {0.02, 0.04, 0.08, 0.15, 0.3, 0.5};
  Problem       problems[PROBLEMS];
  PetscInt      grid = 48;
  Gauge         gauge;
  Dirac         dirac;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-grid", &grid, NULL));
  PetscCall(GetQuenchedGauge(&gauge));
  for (int p = 0; p < 2; p++) {
    PetscCall((p ? DiracCreateStaggered : DiracCreateWilson)(gauge, &dirac));
    PetscCall(DiracCreateMat(dirac, DIRAC_EVEN, &problems[p].A));
    PetscCall(DiracDestroy(&dirac));
  }
  PetscCall(CreateConvectionDiffusion(grid, &problems[2].A));
  for (int i = 0; i < SHIFTS; i++) {
    problems[0].sigma[i] = 1 / (kappa[i] * kappa[i]);
    problems[1].sigma[i] = mass[i] * mass[i];
    problems[2].sigma[i] = i ? pow(10, i - 5) : 0;
  }
  PetscCall(
      PetscPrintf(PETSC_COMM_WORLD, "# products and seconds; ! did not converge\n%-22s %15s %16s %16s\n", "# method", "Wilson", "staggered", "convection"));
  for (int row = 0; row < 16; row++) {
    const PCShiftPolyType polynomial = (PCShiftPolyType)PetscMax(0, row - 12);
    const PetscInt        degree     = row < 12 ? 0 : row == 12 ? 1 : 8;

    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-12s%-10s", row < 12 ? types[row] : "shiftpoly", row < 12 ? "" : PCShiftPolyTypes[polynomial]));
    for (int p = 0; p < PROBLEMS; p++) {
      if ((row == 0 && p != 1) || (row == 3 && p == 2)) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %8s %6s ", "-", "-"));
      else PetscCall(Measure(&problems[p], row < 12 ? types[row] : p == 1 ? KSPCGM : KSPBICGSTABM, polynomial, degree));
    }
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n"));
  }
  for (int p = 0; p < PROBLEMS; p++) PetscCall(MatDestroy(&problems[p].A));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(PetscFinalize());
  return 0;
}
