static const char help[] = "Compares shifted and stock solvers on an assembled matrix.\n"
                           "  -n 48 (a 3D Laplacian) | -matrix_file F\n"
                           "  -shift_range SLOWEST,FASTEST -counts 1,4,12,24,100\n"
                           "-ksp_type and -each_ksp_type choose other methods.\n\n";

#include "support/compare.h"
#include "support/grid.h"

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
  Problem   problem = {0};
  char      path[PETSC_MAX_PATH_LEN];
  PetscInt  n = 48;
  PetscReal norm;
  PetscBool from_file, hermitian = PETSC_FALSE;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-matrix_file", path, sizeof(path), &from_file));
  if (from_file) PetscCall(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &problem.A));
  else PetscCall(CreateConvectionDiffusion(n, 0, &problem.A));
  PetscCall(MatCreateVecs(problem.A, NULL, &problem.b));
  PetscCall(VecSetRandom(problem.b, NULL));
  PetscCall(IsHermitian(problem.A, problem.b, &hermitian));
  problem.type = hermitian ? KSPCGM : KSPBICGSTABM;
  PetscCall(MatNorm(problem.A, NORM_INFINITY, &norm));
  problem.range[0] = norm / 1e4;
  problem.range[1] = norm / 10;
  PetscCall(Compare(&problem));
  PetscCall(VecDestroy(&problem.b));
  PetscCall(MatDestroy(&problem.A));
  PetscCall(PetscFinalize());
  return 0;
}
