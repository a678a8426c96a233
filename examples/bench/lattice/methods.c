static const char help[] = "Products and seconds of every method on a Wilson, a staggered and a convection-diffusion problem.\n"
                           "  -lattice X,Y,Z,T | -gauge_file F, -grid N\n\n";

#include "../support/grid.h"
#include "../support/measure.h"
#include "support/field.h"

#define SHIFTS 6

enum {
  WILSON,
  STAGGERED,
  CONVECTION,
  PROBLEMS
};

typedef struct {
  Mat         A;
  PetscScalar sigma[SHIFTS];
} Problem;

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
  PetscCall(KSPSetFromOptions(ksp));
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

/* cgm needs a Hermitian matrix, and bicgg5m a symmetric or gamma5-Hermitian one. */
static PetscBool Applies(KSPType type, int problem)
{
  if (!strcmp(type, KSPCGM)) return (PetscBool)(problem == STAGGERED);
  return (PetscBool)(strcmp(type, KSPBICGG5M) != 0 || problem != CONVECTION);
}

static PetscErrorCode ReportMethod(const Problem problems[], KSPType type)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-22s", type));
  for (int p = 0; p < PROBLEMS; p++) {
    if (Applies(type, p)) PetscCall(Measure(&problems[p], type, PC_SHIFTPOLY_LINEAR, 0));
    else PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %8s %6s ", "-", "-"));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReportPolynomial(const Problem problems[], PCShiftPolyType polynomial)
{
  const PetscInt degree = polynomial == PC_SHIFTPOLY_LINEAR ? 1 : 8;

  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-12s%-10s", PCSHIFTPOLY, PCShiftPolyTypes[polynomial]));
  for (int p = 0; p < PROBLEMS; p++) PetscCall(Measure(&problems[p], p == STAGGERED ? KSPCGM : KSPBICGSTABM, polynomial, degree));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const KSPType types[] = {KSPCGM, KSPCRM, KSPBICGM, KSPBICGG5M, KSPBICGSTABM, KSPMRM, KSPBIORESUM, KSPQMRM, KSPQMR2M, KSPTFQMRM, KSPCGSM, KSPLEJAM, KSPGMRESM};
  const double  kappa[SHIFTS] = {0.157, 0.16, 0.162, 0.163, 0.164, 0.165}, mass[SHIFTS] = {0.02, 0.04, 0.08, 0.15, 0.3, 0.5};
  Problem       problems[PROBLEMS];
  PetscInt      grid = 48;
  Gauge         gauge;
  Dirac         dirac;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-grid", &grid, NULL));
  PetscCall(GetQuenchedGauge(&gauge));
  for (int p = WILSON; p <= STAGGERED; p++) {
    PetscCall((p == STAGGERED ? DiracCreateStaggered : DiracCreateWilson)(gauge, &dirac));
    PetscCall(DiracCreateMat(dirac, DIRAC_EVEN, &problems[p].A));
    PetscCall(DiracDestroy(&dirac));
  }
  PetscCall(CreateConvectionDiffusion(grid, 0.1, &problems[CONVECTION].A));
  for (int i = 0; i < SHIFTS; i++) {
    problems[WILSON].sigma[i]     = 1 / (kappa[i] * kappa[i]);
    problems[STAGGERED].sigma[i]  = mass[i] * mass[i];
    problems[CONVECTION].sigma[i] = i ? pow(10, i - 5) : 0;
  }
  PetscCall(
      PetscPrintf(PETSC_COMM_WORLD, "# products and seconds; ! did not converge\n%-22s %15s %16s %16s\n", "# method", "Wilson", "staggered", "convection"));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) PetscCall(ReportMethod(problems, types[i]));
  for (PCShiftPolyType polynomial = PC_SHIFTPOLY_LINEAR; polynomial <= PC_SHIFTPOLY_GMRES; polynomial++) PetscCall(ReportPolynomial(problems, polynomial));
  for (int p = 0; p < PROBLEMS; p++) PetscCall(MatDestroy(&problems[p].A));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(PetscFinalize());
  return 0;
}
