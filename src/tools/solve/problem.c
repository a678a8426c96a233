#include "solve.h"

/* Assembled matrices are often symmetric only up to so many rounding errors. */
#define ROUNDINGS 100

/* Row by row, so that a few huge entries cannot hide the rest. MatIsHermitian() is missing for parallel matrices. */
static PetscErrorCode EqualsTranspose(Mat A, PetscBool conjugate, PetscBool *equal)
{
  Mat       T;
  Vec       size, excess;
  PetscReal worst;

  PetscFunctionBeginUser;
  PetscCall((conjugate ? MatHermitianTranspose : MatTranspose)(A, MAT_INITIAL_MATRIX, &T));
  PetscCall(MatAXPY(T, -1, A, UNKNOWN_NONZERO_PATTERN));
  PetscCall(MatCreateVecs(A, &size, &excess));
  PetscCall(MatGetRowMaxAbs(A, size, NULL));
  PetscCall(MatGetRowMaxAbs(T, excess, NULL));
  PetscCall(VecAXPY(excess, -ROUNDINGS * PETSC_MACHINE_EPSILON, size));
  PetscCall(VecMax(excess, NULL, &worst));
  *equal = (PetscBool)(worst <= 0);
  PetscCall(VecDestroy(&size));
  PetscCall(VecDestroy(&excess));
  PetscCall(MatDestroy(&T));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadMatrix(const char name[], const char path[], Mat *A)
{
  static const char *const kinds[2][2] = {{"not symmetric", "Hermitian"}, {"complex symmetric", "real symmetric"}};
  PetscInt                 rows, columns;
  PetscBool                symmetric = PETSC_FALSE, hermitian;
  MatInfo                  info;

  PetscFunctionBeginUser;
  PetscCall(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, A));
  PetscCall(MatGetSize(*A, &rows, &columns));
  PetscCheck(rows == columns, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s is %" PetscInt_FMT " x %" PetscInt_FMT ", not square", path, rows, columns);
  PetscCall(EqualsTranspose(*A, PETSC_FALSE, &symmetric));
  hermitian = symmetric;
  if (PetscDefined(USE_COMPLEX)) PetscCall(EqualsTranspose(*A, PETSC_TRUE, &hermitian));
  if (symmetric) PetscCall(MatSetOption(*A, MAT_SYMMETRIC, PETSC_TRUE));
  if (hermitian) PetscCall(MatSetOption(*A, MAT_HERMITIAN, PETSC_TRUE));
  PetscCall(MatGetInfo(*A, MAT_GLOBAL_SUM, &info));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: %" PetscInt_FMT " x %" PetscInt_FMT ", %.0f entries, %s\n", name, rows, columns, info.nz_used,
                        kinds[symmetric][hermitian]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadMass(const Files *files, Problem *problem)
{
  PetscInt rows, mass;

  PetscFunctionBeginUser;
  PetscCall(LoadMatrix("M", files->mass, &problem->M));
  PetscCall(MatGetSize(problem->A, &rows, NULL));
  PetscCall(MatGetSize(problem->M, &mass, NULL));
  PetscCheck(mass == rows, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s has %" PetscInt_FMT " rows, but %s has %" PetscInt_FMT, files->mass, mass, files->matrix,
             rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateOnes(Vec model, Mat *B)
{
  PetscInt local, rows;
  Vec      column;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(model, &local));
  PetscCall(VecGetSize(model, &rows));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, local, PETSC_DECIDE, rows, 1, NULL, B));
  PetscCall(MatDenseGetColumnVecWrite(*B, 0, &column));
  PetscCall(VecSet(column, 1));
  PetscCall(MatDenseRestoreColumnVecWrite(*B, 0, &column));
  PetscCall(MatAssemblyBegin(*B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*B, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadRhs(const char path[], Vec model, Problem *problem)
{
  PetscReal least = PETSC_MAX_REAL, most = 0;

  PetscFunctionBeginUser;
  PetscCall(path[0] ? ShiftKSPLoadColumns(path, model, &problem->B) : CreateOnes(model, &problem->B));
  PetscCall(MatGetSize(problem->B, NULL, &problem->columns));
  PetscCall(PetscMalloc1(problem->columns, &problem->bnorms));
  for (PetscInt k = 0; k < problem->columns; k++) {
    PetscCall(MatGetColumnVector(problem->B, model, k));
    PetscCall(VecNorm(model, NORM_2, &problem->bnorms[k]));
    least = PetscMin(least, problem->bnorms[k]);
    most  = PetscMax(most, problem->bnorms[k]);
  }
  if (problem->columns == 1) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "b: %snorm %.6e\n", path[0] ? "" : "all ones, ", (double)most));
  else PetscCall(PetscPrintf(PETSC_COMM_WORLD, "b: %" PetscInt_FMT " columns, norms %.6e to %.6e\n", problem->columns, (double)least, (double)most));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadProjectors(const char path[], Vec model, Problem *problem)
{
  Mat W = problem->B;

  PetscFunctionBeginUser;
  PetscCall(path[0] ? ShiftKSPLoadColumns(path, model, &W) : PetscObjectReference((PetscObject)W));
  PetscCall(MatGetSize(W, NULL, &problem->nprojectors));
  PetscCall(VecDuplicateVecs(model, problem->nprojectors, &problem->projectors));
  for (PetscInt j = 0; j < problem->nprojectors; j++) PetscCall(MatGetColumnVector(W, problem->projectors[j], j));
  PetscCall(MatDestroy(&W));
  PetscCall(
      PetscPrintf(PETSC_COMM_WORLD, "W: %s%" PetscInt_FMT " column%s\n", path[0] ? "" : "b, ", problem->nprojectors, problem->nprojectors == 1 ? "" : "s"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemLoad(const Files *files, Problem *problem)
{
  Vec model;

  PetscFunctionBeginUser;
  PetscCall(LoadMatrix("A", files->matrix, &problem->A));
  if (files->mass[0]) PetscCall(LoadMass(files, problem));
  PetscCall(MatCreateVecs(problem->A, NULL, &model));
  PetscCall(LoadRhs(files->rhs, model, problem));
  if (files->response[0]) PetscCall(LoadProjectors(files->project, model, problem));
  PetscCall(VecDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemDestroy(Problem *problem)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&problem->A));
  PetscCall(MatDestroy(&problem->M));
  PetscCall(MatDestroy(&problem->B));
  PetscCall(PetscFree(problem->bnorms));
  PetscCall(VecDestroyVecs(problem->nprojectors, &problem->projectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
