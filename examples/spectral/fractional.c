static const char help[] = "Solves the fractional Poisson equation (-Laplace)^s u = 1 on the unit square, with u = 0 on its boundary.\n"
                           "With bilinear elements that is u = (M^-1 K)^-s 1. It is checked against the eigenfunctions.\n"
                           "  -s S          the order (0.4)\n"
                           "  -da_refine N  N halvings of the 5 by 5 grid, and so N + 1 levels of multigrid (4)\n\n";

#include <shiftkspmfn.h>
#include <petscdmda.h>

static PetscBool OnBoundary(const DMDALocalInfo *grid, PetscInt i, PetscInt j)
{
  return (PetscBool)(i == 0 || j == 0 || i == grid->mx - 1 || j == grid->my - 1);
}

/* K and M are tensor products of those of a line. A boundary node keeps only its diagonal, and so stays zero. */
static PetscErrorCode Assemble(const DMDALocalInfo *grid, Mat K, Mat M)
{
  const PetscReal h = 1 / (PetscReal)(grid->mx - 1), stiffness[] = {-1 / h, 2 / h, -1 / h}, mass[] = {h / 6, 4 * h / 6, h / 6};

  PetscFunctionBeginUser;
  for (PetscInt j = grid->ys; j < grid->ys + grid->ym; j++) {
    for (PetscInt i = grid->xs; i < grid->xs + grid->xm; i++) {
      for (int neighbour = 0; neighbour < 9; neighbour++) {
        const int         x = neighbour % 3, y = neighbour / 3;
        const MatStencil  row = {.i = i, .j = j}, column = {.i = i + x - 1, .j = j + y - 1};
        const PetscScalar k = stiffness[x] * mass[y] + mass[x] * stiffness[y], m = mass[x] * mass[y];

        if (neighbour != 4 && (OnBoundary(grid, i, j) || OnBoundary(grid, column.i, column.j))) continue;
        PetscCall(MatSetValuesStencil(K, 1, &row, 1, &column, &k, INSERT_VALUES));
        PetscCall(MatSetValuesStencil(M, 1, &row, 1, &column, &m, INSERT_VALUES));
      }
    }
  }
  PetscCall(MatAssemblyBegin(K, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(K, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyBegin(M, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(M, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* v = sin(k pi x) sin(l pi y) inside the square, or 1 there if k is 0. */
static PetscErrorCode SetMode(const DMDALocalInfo *grid, int k, int l, Vec v)
{
  const PetscReal angle = PETSC_PI / (PetscReal)(grid->mx - 1);
  PetscScalar   **array;

  PetscFunctionBeginUser;
  PetscCall(DMDAVecGetArray(grid->da, v, &array));
  for (PetscInt j = grid->ys; j < grid->ys + grid->ym; j++) {
    for (PetscInt i = grid->xs; i < grid->xs + grid->xm; i++) {
      if (OnBoundary(grid, i, j)) array[j][i] = 0;
      else array[j][i] = k ? PetscSinReal(angle * (PetscReal)(k * i)) * PetscSinReal(angle * (PetscReal)(l * j)) : 1;
    }
  }
  PetscCall(DMDAVecRestoreArray(grid->da, v, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of sin(k pi x), with linear elements on a line. */
static double Eigenvalue(const DMDALocalInfo *grid, int k)
{
  const double h = 1.0 / (double)(grid->mx - 1);

  return 12 / (h * h) * PetscSqr(sin(k * M_PI * h / 2)) / (2 + cos(k * M_PI * h));
}

/* The part of an eigenfunction in u is its part in b times its eigenvalue^-s. */
static PetscErrorCode Check(const DMDALocalInfo *grid, PetscReal s, Vec b, Vec u)
{
  const int modes[][2] = {{1, 1}, {3, 1}, {5, 7}};
  Vec       mode;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(u, &mode));
  for (int i = 0; i < 3; i++) {
    const int   k = modes[i][0], l = modes[i][1];
    PetscScalar before, after;

    PetscCall(SetMode(grid, k, l, mode));
    PetscCall(VecDot(b, mode, &before));
    PetscCall(VecDot(u, mode, &after));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "mode %d %d: factor %.12f, exactly %.12f\n", k, l, (double)PetscRealPart(after / before),
                          pow(Eigenvalue(grid, k) + Eigenvalue(grid, l), -s)));
  }
  PetscCall(VecDestroy(&mode));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscReal     s      = (PetscReal)0.4;
  PetscInt      refine = 4, n;
  DM            da;
  DMDALocalInfo grid;
  Mat           K, M;
  Vec           b, u;
  MFN           mfn;
  FN            fn;
  KSP           ksp;
  PC            pc;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-s", &s, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-da_refine", &refine, NULL));
  n = (4 << refine) + 1;
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_BOX, n, n, PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, &da));
  PetscCall(DMSetUp(da));
  PetscCall(DMDAGetLocalInfo(da, &grid));
  PetscCall(DMCreateMatrix(da, &K));
  PetscCall(DMCreateMatrix(da, &M));
  PetscCall(Assemble(&grid, K, M));
  PetscCall(MatCreateVecs(K, &u, &b));
  PetscCall(SetMode(&grid, 0, 0, b));

  PetscCall(MFNCreate(PETSC_COMM_WORLD, &mfn));
  PetscCall(MFNSetType(mfn, MFNMULTISHIFT));
  PetscCall(MFNSetOperator(mfn, K));
  PetscCall(MFNMultiShiftSetMassMatrix(mfn, M));
  PetscCall(MFNSetErrorIfNotConverged(mfn, PETSC_TRUE));
  PetscCall(MFNGetFN(mfn, &fn));
  PetscCall(FNSetType(fn, FNPOWER));
  PetscCall(FNPowerSetExponent(fn, -s));

  /* One reduced basis serves all poles, and multigrid on the DM builds it. */
  PetscCall(MFNMultiShiftGetKSP(mfn, &ksp));
  PetscCall(KSPSetType(ksp, KSPRBM));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetDM(pc, da));
  PetscCall(PCSetType(pc, PCMG));
  PetscCall(PCMGSetLevels(pc, refine + 1, NULL));
  PetscCall(PCMGSetGalerkin(pc, PC_MG_GALERKIN_BOTH));
  PetscCall(MFNSetFromOptions(mfn));

  PetscCall(MFNSolve(mfn, b, u));
  PetscCall(Check(&grid, s, b, u));

  PetscCall(MFNDestroy(&mfn));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&K));
  PetscCall(MatDestroy(&M));
  PetscCall(DMDestroy(&da));
  PetscCall(SlepcFinalize());
  return 0;
}
