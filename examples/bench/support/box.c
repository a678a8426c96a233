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

  PetscFunctionBeginUser;
  for (PetscInt neighbour = 0; neighbour < PetscPowInt(3, dim); neighbour++) {
    PetscInt  column = row, stride = 1, digits = neighbour, d = 0;
    PetscReal k = 0, m = 1, c = 0;

    for (; d < dim; d++, stride *= points, digits /= 3) {
      const PetscInt  step = digits % 3 - 1, from = row / stride % points, to = from + step;
      const PetscReal elements = box->C && (from == 0 || from == points - 1) ? 1 : 2;
      const PetscReal h = sides[d] / (PetscReal)(box->C ? points - 1 : points + 1), m1 = h * (step ? 1 : 2 * elements) / 6, k1 = (step ? -1 : elements) / h;

      if (to < 0 || to >= points) break;
      column += step * stride;
      k = k * m1 + m * k1;
      m *= m1;
      c = d ? c * m1 : (PetscReal)(from == points - 1 && !step);
    }
    if (d < dim) continue;
    PetscCall(MatSetValue(box->K, row, column, k, INSERT_VALUES));
    PetscCall(MatSetValue(box->M, row, column, m, INSERT_VALUES));
    if (box->C && c > 0) PetscCall(MatSetValue(box->C, row, column, c, INSERT_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BoxSetBump(const Box *box, PetscInt number, Vec b)
{
  PetscInt begin, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(b, &begin, &end));
  for (PetscInt row = begin; row < end; row++) {
    double distance = 0;

    for (PetscInt d = 0; d < box->dim; d++) {
      const double center = 0.15 + fmod(0.16 + 0.06 * (double)d + (double)number * sqrt(2 + 3.5 * (double)d), 0.7);

      distance += PetscSqr(BoxCoordinate(box, row, d) - center);
    }
    PetscCall(VecSetValue(b, row, (PetscReal)(1 / PetscSqr(1 + 1000 * distance)), INSERT_VALUES));
  }
  PetscCall(VecAssemblyBegin(b));
  PetscCall(VecAssemblyEnd(b));
  PetscCall(VecNormalize(b, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BoxCreate(PetscInt dim, PetscInt points, PetscBool fixed, Box *box)
{
  const PetscInt rows = PetscPowInt(points, dim), width = PetscPowInt(3, dim), n = fixed ? 2 : 3;
  Mat *const     matrices[] = {&box->K, &box->M, &box->C};
  PetscInt       begin, end;

  PetscFunctionBeginUser;
  PetscCheck(dim == 2 || dim == 3, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "A box has two or three dimensions");
  *box = (Box){.dim = dim, .points = points};
  for (int i = 0; i < n; i++) PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, rows, rows, width, NULL, width, NULL, matrices[i]));
  PetscCall(MatGetOwnershipRange(box->K, &begin, &end));
  for (PetscInt row = begin; row < end; row++) PetscCall(AssembleRow(box, row));
  for (int i = 0; i < n; i++) {
    PetscCall(MatAssemblyBegin(*matrices[i], MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(*matrices[i], MAT_FINAL_ASSEMBLY));
    PetscCall(MatSetOption(*matrices[i], MAT_SYMMETRIC, PETSC_TRUE));
  }
  PetscCall(MatCreateVecs(box->K, NULL, &box->b));
  PetscCall(BoxSetBump(box, 0, box->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BoxDestroy(Box *box)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&box->K));
  PetscCall(MatDestroy(&box->M));
  PetscCall(MatDestroy(&box->C));
  PetscCall(VecDestroy(&box->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
