static const char help[] = "Shifted solves with a matrix-free operator: the second difference on 101 points.\n\n";

#include <petscdmda.h>
#include <shiftksp.h>

/* The product is all that cgm and bicgstabm ask of a Mat. The solver adds the shifts. */
static PetscErrorCode Multiply(Mat A, Vec x, Vec y)
{
  DM                 grid;
  Vec                ghosted;
  const PetscScalar *u;
  PetscScalar       *v;
  PetscInt           begin, count;

  PetscFunctionBeginUser;
  PetscCall(MatGetDM(A, &grid));
  PetscCall(DMGetLocalVector(grid, &ghosted));
  PetscCall(VecZeroEntries(ghosted)); /* the boundary values */
  PetscCall(DMGlobalToLocal(grid, x, INSERT_VALUES, ghosted));
  PetscCall(DMDAGetCorners(grid, &begin, NULL, NULL, &count, NULL, NULL));
  PetscCall(DMDAVecGetArrayRead(grid, ghosted, &u));
  PetscCall(DMDAVecGetArray(grid, y, &v));
  for (PetscInt i = begin; i < begin + count; i++) v[i] = 2 * u[i] - u[i - 1] - u[i + 1];
  PetscCall(DMDAVecRestoreArray(grid, y, &v));
  PetscCall(DMDAVecRestoreArrayRead(grid, ghosted, &u));
  PetscCall(DMRestoreLocalVector(grid, &ghosted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const PetscScalar  defaults[] = {0.01, 0.1, 1};
  const PetscScalar *shifts;
  PetscInt           n;
  DM                 grid;
  Mat                A;
  Vec                b, x;
  KSP                ksp;
  MultiShift         ms;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());

  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_GHOSTED, 101, 1, 1, NULL, &grid));
  PetscCall(DMSetUp(grid));
  PetscCall(DMCreateGlobalVector(grid, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(VecSet(b, 1));
  PetscCall(VecGetLocalSize(b, &n));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, n, n, PETSC_DETERMINE, PETSC_DETERMINE, NULL, &A));
  PetscCall(MatSetDM(A, grid));
#if PETSC_VERSION_LT(3, 24, 0)
  PetscCall(MatShellSetOperation(A, MATOP_MULT, (void (*)(void))Multiply));
#else
  PetscCall(MatShellSetOperation(A, MATOP_MULT, (PetscErrorCodeFn *)(void (*)(void))Multiply));
#endif

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCGM));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftSetShifts(ms, 3, defaults));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));

  /* -ksp_shifts may have replaced the defaults. */
  PetscCall(MultiShiftGetShifts(ms, &n, &shifts));
  for (PetscInt i = 0; i < n; i++) {
    Vec       solution; /* borrowed */
    PetscReal largest;

    PetscCall(MultiShiftGetSolution(ms, i, &solution));
    PetscCall(VecNorm(solution, NORM_INFINITY, &largest));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "shift %g largest entry %.10g\n", (double)PetscRealPart(shifts[i]), (double)largest));
  }

  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(DMDestroy(&grid));
  PetscCall(PetscFinalize());
  return 0;
}
