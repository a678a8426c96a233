/* The spin-1/2 Heisenberg ring. Bit j of a state's index is spin j. */
#pragma once

#include <slepceps.h>

/* H = sum_j S_j . S_{j+1} */
static inline PetscErrorCode CreateHamiltonian(PetscInt spins, Mat *H)
{
  PetscInt begin, end;

  PetscFunctionBeginUser;
  PetscCheck(PetscDefined(USE_COMPLEX), PETSC_COMM_WORLD, PETSC_ERR_SUP, "Complex frequencies need a PETSc with complex scalars");
  PetscCheck(spins >= 4 && spins <= 26 && spins % 2 == 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-spins must be even, and from 4 to 26");
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 1 << spins, 1 << spins, spins + 1, NULL, PetscGlobalSize > 1 ? spins : 0, NULL, H));
  PetscCall(MatGetOwnershipRange(*H, &begin, &end));
  for (PetscInt state = begin; state < end; state++) {
    PetscInt    columns[27] = {state}, n = 1;
    PetscScalar values[27] = {0.25 * (double)spins};

    for (PetscInt j = 0; j < spins; j++) {
      const PetscInt bond = 1 << j | 1 << (j + 1) % spins;

      if ((state & bond) == 0 || (state & bond) == bond) continue;
      values[0] -= 0.5;
      columns[n]  = state ^ bond;
      values[n++] = 0.5;
    }
    PetscCall(MatSetValues(*H, 1, &state, n, columns, values, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*H, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ground state's energy, and b = S^z(q = pi) applied to it. */
static inline PetscErrorCode Excite(Mat H, PetscInt spins, PetscScalar *energy, Vec b)
{
  EPS          eps;
  PetscScalar *array;
  PetscInt     begin, end;

  PetscFunctionBeginUser;
  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetOperators(eps, H, NULL));
  PetscCall(EPSSetProblemType(eps, EPS_HEP));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_SMALLEST_REAL));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetEigenpair(eps, 0, energy, NULL, b, NULL));
  PetscCall(EPSDestroy(&eps));
  PetscCall(VecGetOwnershipRange(b, &begin, &end));
  PetscCall(VecGetArray(b, &array));
  for (PetscInt state = begin; state < end; state++) {
    double staggered = 0;

    for (PetscInt j = 0; j < spins; j++) staggered += (state >> j ^ j) & 1 ? 0.5 : -0.5;
    array[state - begin] *= staggered / sqrt((double)spins);
  }
  PetscCall(VecRestoreArray(b, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shift of frequency i of n, which run from 0 to 4 and have the imaginary part 0.05. */
static inline PetscScalar Frequency(PetscInt i, PetscInt n, PetscScalar energy)
{
  return -energy - (PetscScalar)(4.0 * (double)i / (double)PetscMax(n - 1, 1) + 0.05 * I);
}
