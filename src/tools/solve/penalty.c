/*
  Abaqus prescribes the value g of an unknown by 1e36 on the diagonal, and 1e36 g in the load. The norm of a residual then
  sees only that row, and calls any solution converged that has g there. Scaling such rows leaves the solution as it is.
*/
#include "solve.h"

/* A diagonal entry from the first size on is a penalty, as FreeFEM's 1e30 is too, if all others are below the second. */
#define PENALTY  1e30
#define ORDINARY 1e20

/* 0 if the matrix as a whole is that large. */
static PetscErrorCode GetOrdinarySize(Vec diagonal, PetscReal *size)
{
  const PetscScalar *values;
  PetscInt           n;

  PetscFunctionBeginUser;
  *size = 0;
  PetscCall(VecGetLocalSize(diagonal, &n));
  PetscCall(VecGetArrayRead(diagonal, &values));
  for (PetscInt i = 0; i < n; i++)
    if (PetscAbsScalar(values[i]) < PENALTY) *size = PetscMax(*size, PetscAbsScalar(values[i]));
  PetscCall(VecRestoreArrayRead(diagonal, &values));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, size, 1, MPIU_REAL, MPIU_MAX, PETSC_COMM_WORLD));
  if (*size >= ORDINARY) *size = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest load of each column, outside the rows with a penalty. */
static PetscErrorCode GetOrdinaryLoads(Mat B, const PetscScalar diagonal[], PetscInt columns, PetscReal largest[])
{
  const PetscScalar *loads;
  const PetscInt    *j;
  PetscInt           begin, end, n;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(B, &begin, &end));
  for (PetscInt i = begin; i < end; i++) {
    if (PetscAbsScalar(diagonal[i - begin]) >= PENALTY) continue;
    PetscCall(MatGetRow(B, i, &n, &j, &loads));
    for (PetscInt k = 0; k < n; k++) largest[j[k]] = PetscMax(largest[j[k]], PetscAbsScalar(loads[k]));
    PetscCall(MatRestoreRow(B, i, &n, &j, &loads));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, largest, (PetscMPIInt)columns, MPIU_REAL, MPIU_MAX, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the diagonal into the factors of the rows, and counts those that are not 1. Only a load above the ordinary ones can hide them. */
static PetscErrorCode ChooseFactors(Mat B, Vec diagonal, PetscInt *count)
{
  const PetscScalar *loads;
  const PetscInt    *j;
  PetscScalar       *values;
  PetscInt           begin, end, columns, n;
  PetscReal          size = 0, *ordinary;

  PetscFunctionBeginUser;
  *count = 0;
  PetscCall(GetOrdinarySize(diagonal, &size));
  PetscCall(MatGetOwnershipRange(B, &begin, &end));
  PetscCall(MatGetSize(B, NULL, &columns));
  PetscCall(PetscCalloc1(columns, &ordinary));
  PetscCall(VecGetArray(diagonal, &values));
  PetscCall(GetOrdinaryLoads(B, values, columns, ordinary));
  for (PetscInt i = begin; i < end; i++) {
    const PetscReal penalty    = PetscAbsScalar(values[i - begin]);
    PetscBool       prescribed = PETSC_FALSE;

    if (size > 0 && penalty >= PENALTY) {
      PetscCall(MatGetRow(B, i, &n, &j, &loads));
      for (PetscInt k = 0; k < n; k++)
        if (PetscAbsScalar(loads[k]) > ordinary[j[k]]) prescribed = PETSC_TRUE;
      PetscCall(MatRestoreRow(B, i, &n, &j, &loads));
    }
    values[i - begin] = prescribed ? size / penalty : 1;
    *count += prescribed;
  }
  PetscCall(VecRestoreArray(diagonal, &values));
  PetscCall(PetscFree(ordinary));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, count, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScaleRows(Problem *problem, Vec factors)
{
  PetscInt local;

  PetscFunctionBeginUser;
  /* The identity is scaled like any mass matrix. */
  if (!problem->M && !problem->C) {
    PetscCall(VecGetLocalSize(factors, &local));
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, local, local, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, &problem->M));
    PetscCall(MatAssemblyBegin(problem->M, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(problem->M, MAT_FINAL_ASSEMBLY));
    PetscCall(MatShift(problem->M, 1));
  }
  PetscCall(MatDiagonalScale(problem->B, factors, NULL));
  for (int k = 0; k < 3; k++) {
    const Mat T = (const Mat[]){problem->A, problem->M, problem->C}[k];

    if (!T) continue;
    PetscCall(MatDiagonalScale(T, factors, NULL));
    PetscCall(MatSetOption(T, MAT_SYMMETRIC, PETSC_FALSE));
    PetscCall(MatSetOption(T, MAT_HERMITIAN, PETSC_FALSE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScalePenalties(Problem *problem)
{
  PetscInt count = 0;
  Vec      factors;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(problem->A, NULL, &factors));
  PetscCall(MatGetDiagonal(problem->A, factors));
  PetscCall(ChooseFactors(problem->B, factors, &count));
  if (count) {
    PetscCall(ScaleRows(problem, factors));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "prescribed values: %" PetscInt_FMT ", whose rows are scaled from a penalty to the size of the others\n", count));
  }
  PetscCall(VecDestroy(&factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
