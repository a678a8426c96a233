static const char help[] = "Times overlap solves to 1e-8: six masses, the lightest alone, and six with a fixed tolerance of the sign function.\n"
                           "  -gauge_file F, -modes N (24), -fixed_tol TOL (1e-10)\n\n";

#include <shiftksplatticeoverlap.h>
#include "../../support/measure.h"
#include "../../lattice/support/field.h"

#define RHO    1.4
#define MASSES 6
#define RTOL   (PetscDefined(USE_REAL_SINGLE) ? 1e-3 : 1e-8)
#define MAX_IT 10000

/* The solve aims this far below the tolerance, which leaves room for the errors of the products. */
#define AIM 0.8

static const PetscReal Masses[2] = {0.03, 0.5};

/* x = M^H y / t solves M x = b, as in shiftksp-propagator. Its residual is taken with the accurate operator. */
static PetscErrorCode Recover(Mat D, PetscReal mass, Vec b, Vec y, Vec x, PetscReal *worst)
{
  const PetscReal scale = 1 - mass / (PetscReal)(2 * RHO), t = scale * (2 - scale);

  PetscFunctionBeginUser;
  PetscCall(MatMultHermitianTranspose(D, y, x));
  PetscCall(VecAXPBY(x, scale * mass / t, scale * scale / t, y));
  PetscCall(RaiseToResidual(D, mass / scale, b, x, worst));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A fixed tolerance of 0 means a relaxed one. The time includes recovering and checking the solutions. */
static PetscErrorCode TimeSolve(Mat D, Vec b, PetscInt n, PetscReal fixed, double *seconds)
{
  PetscScalar shifts[MASSES];
  PetscReal   worst = 0;
  PetscInt64  before, after;
  PetscInt    its;
  MultiShift  ms;
  KSP         ksp;
  Mat         N;
  Vec         x, y;
  double      start, end;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < n; i++) shifts[i] = (PetscReal)(1 / (pow(Spaced(Masses, i, MASSES), -2) - pow(2 * RHO, -2)));
  PetscCall(DiracOverlapCreateNormal(D, &N));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(CreateSolver(N, KSPCGM, AIM * RTOL, MAX_IT, &ksp));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftSetShifts(ms, n, shifts));
  PetscCall(MultiShiftSetVerify(ms, PETSC_FALSE));
  if (fixed == 0) PetscCall(DiracOverlapRelaxInSolves(D, ksp));
  PetscCall(DiracOverlapSetTolerance(D, fixed));
  PetscCall(DiracOverlapGetKernelInfo(D, NULL, NULL, NULL, &before));
  PetscCall(Now(&start));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(DiracOverlapSetTolerance(D, 0));
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(MultiShiftGetSolution(ms, i, &y));
    PetscCall(Recover(D, Spaced(Masses, i, MASSES), b, y, x, &worst));
  }
  PetscCall(Now(&end));
  PetscCall(DiracOverlapGetKernelInfo(D, NULL, NULL, NULL, &after));
  PetscCall(KSPGetIterationNumber(ksp, &its));
  *seconds = Reaches(worst, RTOL) ? end - start : NAN;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%8d %-8s %10d %9" PetscInt64_FMT " %9.2e %8.2f", (int)n, fixed == 0 ? "relaxed" : "fixed", (int)its, after - before,
                        (double)worst, *seconds));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&N));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscReal  fixed = (PetscReal)(RTOL / 100); /* where the relaxed one starts */
  PetscInt   modes = 24;
  PetscInt64 products;
  double     start, end, seconds[3];
  Lattice    lattice;
  Gauge      gauge;
  Mat        D;
  Vec        b;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-modes", &modes, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-fixed_tol", &fixed, NULL));
  PetscCall(GetQuenchedGauge(&gauge));
  PetscCall(Now(&start));
  PetscCall(DiracCreateOverlap(gauge, RHO, modes, &D));
  PetscCall(Now(&end));
  PetscCall(DiracOverlapGetKernelInfo(D, NULL, NULL, NULL, &products));
  PetscCall(GaugeGetLattice(gauge, &lattice));
  PetscCall(MatCreateVecs(D, &b, NULL));
  PetscCall(LatticeFieldSetPointSource(lattice, b, 0, (PetscInt[]){0, 0, 0, 0}));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# masses inner    iterations  products  residual  seconds over_first\n"));
  for (int k = 0; k < 3; k++) {
    PetscCall(TimeSolve(D, b, k == 1 ? 1 : MASSES, k == 2 ? fixed : 0, &seconds[k]));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %10.2f\n", seconds[k] / seconds[0]));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%8s %-8s %10s %9" PetscInt64_FMT " %9s %8.2f %10.2f\n", "-", "set-up", "-", products, "-", end - start,
                        (end - start) / seconds[0]));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&D));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(PetscFinalize());
  return 0;
}
