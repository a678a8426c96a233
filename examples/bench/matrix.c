static const char help[] = "Compares shifted and stock solvers on an assembled matrix.\n"
                           "  -n 48 (a 3D Laplacian) | -matrix_file F\n"
                           "  -shift_range SLOWEST,FASTEST -counts 1,4,12,24,100 -methods 2\n";

#include "compare.h"

/* Seven points on an n^3 grid with Dirichlet boundaries. */
static PetscErrorCode CreateLaplacian(PetscInt n, Mat *A)
{
  PetscInt first, last;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n * n * n, n * n * n, 7, NULL, 6, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &last));
  for (PetscInt row = first; row < last; row++) {
    PetscCall(MatSetValue(*A, row, row, 6, INSERT_VALUES));
    for (PetscInt axis = 0, stride = 1; axis < 3; axis++, stride *= n) {
      if (row / stride % n > 0) PetscCall(MatSetValue(*A, row, row - stride, -1, INSERT_VALUES));
      if (row / stride % n < n - 1) PetscCall(MatSetValue(*A, row, row + stride, -1, INSERT_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares A x with A^H x for a random x, which works for any type of Mat on any rank count. */
static PetscErrorCode IsHermitian(Mat A, Vec x, PetscBool *hermitian)
{
  PetscReal size, difference;
  Vec      *y;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicateVecs(x, 2, &y));
  PetscCall(MatMult(A, x, y[0]));
  PetscCall(MatMultHermitianTranspose(A, x, y[1]));
  PetscCall(VecAXPY(y[1], -1, y[0]));
  PetscCall(VecNorm(y[0], NORM_2, &size));
  PetscCall(VecNorm(y[1], NORM_2, &difference));
  *hermitian = (PetscBool)(difference <= 1000 * PETSC_MACHINE_EPSILON * size);
  PetscCall(VecDestroyVecs(2, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Problem   problem = {.ours = {KSPCGM, KSPCRM}, .stock = {KSPCG, KSPCR}};
  char      path[PETSC_MAX_PATH_LEN];
  PetscInt  n = 48, two = 2;
  PetscReal norm;
  PetscBool from_file, hermitian = PETSC_FALSE;

  PetscCall(StartCounting(&argc, &argv, help));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-matrix_file", path, sizeof(path), &from_file));
  if (from_file) PetscCall(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &problem.A));
  else PetscCall(CreateLaplacian(n, &problem.A));
  PetscCall(MatCreateVecs(problem.A, NULL, &problem.b));
  PetscCall(VecSetRandom(problem.b, NULL));
  PetscCall(IsHermitian(problem.A, problem.b, &hermitian));
  if (!hermitian) problem = (Problem){.A = problem.A, .b = problem.b, .ours = {KSPBICGSTABM}, .stock = {KSPBCGS, KSPGMRES}};
  problem.name = from_file ? "matrix" : "laplacian";
  PetscCall(MatNorm(problem.A, NORM_INFINITY, &norm));
  problem.range[0] = norm / 1e4;
  problem.range[1] = norm / 10;
  PetscCall(PetscOptionsGetRealArray(NULL, NULL, "-shift_range", problem.range, &two, NULL));
  PetscCheck(problem.range[0] * problem.range[1] > 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-shift_range takes two nonzero numbers of one sign");
  PetscCall(Compare(&problem));
  PetscCall(VecDestroy(&problem.b));
  PetscCall(MatDestroy(&problem.A));
  PetscCall(PetscFinalize());
  return 0;
}
