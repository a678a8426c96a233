#include "box.h"

/* Unequal sides, since a cube's repeated eigenvalues would flatter a Krylov method. */
static const PetscReal sides[] = {1, 1.13, 1.27};

PetscReal BoxCoordinate(const Box *box, PetscInt row, PetscInt d)
{
  return (PetscReal)(row / PetscPowInt(box->points, d) % box->points + 1) / (PetscReal)(box->points + 1);
}

/* The entries are tensor products of those in one dimension. */
static PetscErrorCode AssembleRow(const Box *box, PetscInt row)
{
  const PetscInt points = box->points, dim = PetscMin(box->dim, (PetscInt)PETSC_STATIC_ARRAY_LENGTH(sides));
  PetscReal      distance = 0;

  PetscFunctionBeginUser;
  for (PetscInt neighbour = 0; neighbour < PetscPowInt(3, dim); neighbour++) {
    PetscInt  column = row, stride = 1, digits = neighbour, d = 0;
    PetscReal k = 0, m = 1;

    for (; d < dim; d++, stride *= points, digits /= 3) {
      const PetscInt  step = digits % 3 - 1, at = row / stride % points + step;
      const PetscReal h = sides[d] / (PetscReal)(points + 1), m1 = h * (step ? 1 : 4) / 6, k1 = (step ? -1 : 2) / h;

      if (at < 0 || at >= points) break;
      column += step * stride;
      k = k * m1 + m * k1;
      m *= m1;
    }
    if (d < dim) continue;
    PetscCall(MatSetValue(box->K, row, column, k, INSERT_VALUES));
    PetscCall(MatSetValue(box->M, row, column, m, INSERT_VALUES));
  }
  for (PetscInt d = 0; d < dim; d++) distance += PetscSqr(BoxCoordinate(box, row, d) - (PetscReal)(0.31 + 0.06 * (double)d));
  PetscCall(VecSetValue(box->b, row, 1 / PetscSqr(1 + 1000 * distance), INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BoxCreate(PetscInt dim, PetscInt points, Box *box)
{
  const PetscInt rows = PetscPowInt(points, dim), width = PetscPowInt(3, dim);
  Mat *const     matrices[] = {&box->K, &box->M};
  PetscInt       begin, end;

  PetscFunctionBeginUser;
  PetscCheck(dim == 2 || dim == 3, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "A box has two or three dimensions");
  *box = (Box){.dim = dim, .points = points};
  for (int i = 0; i < 2; i++) PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, rows, rows, width, NULL, width, NULL, matrices[i]));
  PetscCall(MatCreateVecs(box->K, NULL, &box->b));
  PetscCall(MatGetOwnershipRange(box->K, &begin, &end));
  for (PetscInt row = begin; row < end; row++) PetscCall(AssembleRow(box, row));
  for (int i = 0; i < 2; i++) {
    PetscCall(MatAssemblyBegin(*matrices[i], MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(*matrices[i], MAT_FINAL_ASSEMBLY));
    PetscCall(MatSetOption(*matrices[i], MAT_SYMMETRIC, PETSC_TRUE));
  }
  PetscCall(VecAssemblyBegin(box->b));
  PetscCall(VecAssemblyEnd(box->b));
  PetscCall(VecNormalize(box->b, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BoxDestroy(Box *box)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&box->K));
  PetscCall(MatDestroy(&box->M));
  PetscCall(VecDestroy(&box->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
