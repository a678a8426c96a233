static const char help[] = "After how many right-hand sides deflation pays, for staggered masses from -mass up.\n"
                           "  -lattice X,Y,Z,T | -gauge_file F, -mass M\n\n";

#include "../../support/measure.h"
#include "../../lattice/support/field.h"

#define MASSES 4

typedef struct {
  KSP ksp;
  Vec b, x;
} Solve;

static PetscErrorCode SolveAnother(void *ctx)
{
  const Solve *solve = (Solve *)ctx;

  PetscFunctionBeginUser;
  PetscCall(KSPSolve(solve->ksp, solve->b, solve->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscReal   mass = 0.005;
  PetscScalar sigma[MASSES];
  double      plain = 0;
  Gauge       gauge;
  Dirac       dirac;
  Mat         A;
  MultiShift  ms;
  Solve       solve;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-mass", &mass, NULL));
  for (int i = 0; i < MASSES; i++) sigma[i] = mass * mass * (1 << 2 * i);
  PetscCall(GetQuenchedGauge(&gauge));
  PetscCall(DiracCreateStaggered(gauge, &dirac));
  PetscCall(DiracCreateMat(dirac, DIRAC_EVEN, &A));
  PetscCall(MatCreateVecs(A, &solve.x, &solve.b));
  PetscCall(VecSetRandom(solve.b, NULL));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &solve.ksp));
  PetscCall(KSPSetOperators(solve.ksp, A, A));
  PetscCall(KSPSetType(solve.ksp, KSPCGM));
  PetscCall(KSPSetTolerances(solve.ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(solve.ksp, PETSC_TRUE));
  PetscCall(KSPGetMultiShift(solve.ksp, &ms));
  PetscCall(MultiShiftSetShifts(ms, MASSES, sigma));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# modes iterations  setup_s  solve_s pays_after\n"));
  for (PetscInt modes = 0; modes <= 128; modes = modes ? 2 * modes : 16) {
    double   first = 0, later = 0;
    PetscInt its;

    PetscCall(MultiShiftSetDeflationSize(ms, modes));
    PetscCall(TimeCalls(SolveAnother, &solve, 1, &first));
    PetscCall(TimeCalls(SolveAnother, &solve, 3, &later));
    PetscCall(KSPGetIterationNumber(solve.ksp, &its));
    if (!modes) first = plain = later;
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%7d %10d %8.2f %8.3f %10.0f\n", (int)modes, (int)its, first - later, later,
                          later < plain ? ceil((first - later) / (plain - later)) : NAN));
  }
  PetscCall(KSPDestroy(&solve.ksp));
  PetscCall(VecDestroy(&solve.x));
  PetscCall(VecDestroy(&solve.b));
  PetscCall(MatDestroy(&A));
  PetscCall(DiracDestroy(&dirac));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(PetscFinalize());
  return 0;
}
