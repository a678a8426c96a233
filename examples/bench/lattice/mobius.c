static const char help[] = "Times one multi-shift solve of Moebius RHMC: 12 poles of the even-odd normal operator, to 1e-8.\n"
                           "  -gauge_file F, -ls N (8), -mass M (0.04), -route NAME (a label for the row)\n\n";

#include "../support/measure.h"
#include "support/field.h"

#define POLES  12
#define RTOL   (PetscDefined(USE_REAL_SINGLE) ? 1e-4 : 1e-8)
#define MAX_IT 100000

int main(int argc, char **argv)
{
  const PetscReal range[2] = {1e-3, 100}; /* from below the spectrum to its upper end, as the poles of a root lie */
  PetscReal       mass = 0.04, worst = 0;
  PetscInt        ls        = 8, its;
  char            route[32] = "default";
  double          start, end, sites;
  Gauge           gauge;
  Dirac           dirac;
  Mat             S, N;
  Vec             b, x;
  KSP             ksp;
  MultiShift      ms;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-ls", &ls, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-mass", &mass, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-route", route, sizeof(route), NULL));
  PetscCall(GetQuenchedGauge(&gauge));
  PetscCall(DiracCreateMobius(gauge, ls, 1.8, 1.5, 0.5, &dirac));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(DiracCreateSchur(dirac, mass, &S));
  PetscCall(DiracCreateNormal(S, &N));
  PetscCall(CreatePointSource(dirac, LATTICE_EVEN, 0, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(CreateSolver(N, KSPCGM, RTOL, MAX_IT, &ksp));
  PetscCall(SetShifts(ksp, range, POLES, 1, &ms));
  PetscCall(KSPSetFromOptions(ksp));

  PetscCall(Now(&start));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(Now(&end));

  for (PetscInt i = 0; i < POLES; i++) {
    Vec solution;

    PetscCall(MultiShiftGetSolution(ms, i, &solution));
    PetscCall(RaiseToResidual(N, Spaced(range, i, POLES), b, solution, &worst));
  }
  PetscCall(KSPGetIterationNumber(ksp, &its));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, SETTING_HEADER "ls route    iterations  residual  seconds\n"));
  PetscCall(PrintSetting(dirac, &sites));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%2d %-8s %10d %9.2e ", (int)ls, route, (int)its, (double)worst));
  if (Reaches(worst, RTOL)) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%8.2f\n", end - start));
  else PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%8s\n", "missed"));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&N));
  PetscCall(MatDestroy(&S));
  PetscCall(DiracDestroy(&dirac));
  PetscCall(PetscFinalize());
  return 0;
}
