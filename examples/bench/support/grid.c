#include "grid.h"

PetscErrorCode CreateConvectionDiffusion(PetscInt n, PetscReal peclet, Mat *A)
{
  PetscInt first, last;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n * n * n, n * n * n, 7, NULL, 6, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &last));
  for (PetscInt row = first; row < last; row++) {
    PetscCall(MatSetValue(*A, row, row, 6, INSERT_VALUES));
    for (PetscInt axis = 0, stride = 1; axis < 3; axis++, stride *= n) {
      const PetscInt at = row / stride % n;

      if (at > 0) PetscCall(MatSetValue(*A, row, row - stride, -1 - peclet / 2, INSERT_VALUES));
      if (at < n - 1) PetscCall(MatSetValue(*A, row, row + stride, -1 + peclet / 2, INSERT_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}
