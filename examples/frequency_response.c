static const char help[] = "The frequency response of a damped square membrane, from a tap at one point to a sensor at another.\n"
                           "Solves (K + i omega damping - omega^2) u = f. It needs no complex PETSc, and stores no u.\n"
                           "  -da_grid_x N -da_grid_y N   the inner grid points\n"
                           "  -frequencies N              how many to plot\n\n";

#include <petscdmda.h>
#include <shiftksp.h>

#define SOLVED  60 /* the frequencies that the solver is given; those between them cost no further solve */
#define LOWEST  1.0
#define HIGHEST 20.0
#define DAMPING 0.2

/* The five-point Laplacian on the unit square. PETSc skips the neighbours on the clamped edge. */
static PetscErrorCode Assemble(DM grid, Mat *K)
{
  DMDALocalInfo info;
  PetscReal     cx, cy;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &info));
  PetscCall(DMCreateMatrix(grid, K));
  cx = PetscSqr((PetscReal)info.mx + 1);
  cy = PetscSqr((PetscReal)info.my + 1);
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++) {
    for (PetscInt i = info.xs; i < info.xs + info.xm; i++) {
      const MatStencil  at[]     = {{.i = i, .j = j}, {.i = i - 1, .j = j}, {.i = i + 1, .j = j}, {.i = i, .j = j - 1}, {.i = i, .j = j + 1}};
      const PetscScalar values[] = {2 * (cx + cy), -cx, -cx, -cy, -cy};

      PetscCall(MatSetValuesStencil(*K, 1, at, 5, at, values, INSERT_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(*K, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*K, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A unit force at the grid point near (x, y), or else the vector that picks the displacement there. */
static PetscErrorCode CreatePoint(DM grid, PetscReal x, PetscReal y, PetscBool force, Vec *v)
{
  DMDALocalInfo info;
  PetscScalar **array;
  PetscInt      i, j;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &info));
  PetscCall(DMCreateGlobalVector(grid, v));
  i = (PetscInt)(x * info.mx);
  j = (PetscInt)(y * info.my);
  PetscCall(DMDAVecGetArray(grid, *v, &array));
  if (i >= info.xs && i < info.xs + info.xm && j >= info.ys && j < info.ys + info.ym) array[j][i] = force ? (info.mx + 1) * (info.my + 1) : 1;
  PetscCall(DMDAVecRestoreArray(grid, *v, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Frequency(PetscInt i, PetscInt n)
{
  return (PetscReal)(LOWEST + (HIGHEST - LOWEST) * i / PetscMax(n - 1, 1));
}

int main(int argc, char **argv)
{
  PetscInt   plotted = 600;
  PetscReal  re[SOLVED], im[SOLVED], force;
  DM         grid;
  Mat        K;
  Vec        tap, sensor, u;
  KSP        ksp;
  PC         pc;
  MultiShift ms;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-frequencies", &plotted, NULL));
  PetscCall(
      DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_GHOSTED, DM_BOUNDARY_GHOSTED, DMDA_STENCIL_STAR, 99, 99, PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, &grid));
  PetscCall(DMSetFromOptions(grid));
  PetscCall(DMSetUp(grid));
  PetscCall(Assemble(grid, &K));
  PetscCall(CreatePoint(grid, 0.3, 0.2, PETSC_TRUE, &tap));
  PetscCall(CreatePoint(grid, 0.6, 0.85, PETSC_FALSE, &sensor));
  PetscCall(VecDuplicate(tap, &u));
  for (PetscInt i = 0; i < SOLVED; i++) {
    re[i] = -PetscSqr(Frequency(i, SOLVED));
    im[i] = DAMPING * Frequency(i, SOLVED);
  }

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, K, K));
  PetscCall(KSPSetType(ksp, KSPRBM));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCLU));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftSetComplexShifts(ms, SOLVED, re, im));
  PetscCall(MultiShiftSetProjectionVecs(ms, 1, &sensor));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, tap, u));

  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# omega, the real and imaginary parts of u at the sensor, the relative residual\n"));
  PetscCall(VecNorm(tap, NORM_2, &force));
  for (PetscInt i = 0; i < plotted; i++) {
    const PetscReal omega = Frequency(i, plotted);
    PetscReal       real, imaginary, rnorm;

    PetscCall(MultiShiftEvaluateComplexProjection(ms, -omega * omega, DAMPING * omega, &real, &imaginary, &rnorm, NULL));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%.10f %15.8e %15.8e %.1e\n", (double)omega, (double)real, (double)imaginary, (double)(rnorm / force)));
  }

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&sensor));
  PetscCall(VecDestroy(&tap));
  PetscCall(MatDestroy(&K));
  PetscCall(DMDestroy(&grid));
  PetscCall(PetscFinalize());
  return 0;
}
