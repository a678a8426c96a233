/* Bilinear elements on the unit square, with u = 0 on its boundary, and their eigenfunctions. */
#pragma once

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

/* The 5 by 5 grid, halved so many times, with its stiffness and mass matrices. */
static PetscErrorCode CreateSquare(PetscInt refine, DM *da, DMDALocalInfo *grid, Mat *K, Mat *M)
{
  const PetscInt n = (4 << refine) + 1;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_BOX, n, n, PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, da));
  PetscCall(DMSetUp(*da));
  PetscCall(DMDAGetLocalInfo(*da, grid));
  PetscCall(DMCreateMatrix(*da, K));
  PetscCall(DMCreateMatrix(*da, M));
  PetscCall(Assemble(grid, *K, *M));
  PetscFunctionReturn(PETSC_SUCCESS);
}
