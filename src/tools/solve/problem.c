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

/* Finds and flags its symmetry, on which the choice of a method rests. */
static PetscErrorCode Describe(const char name[], Mat A)
{
  static const char *const kinds[2][2] = {{"not symmetric", "Hermitian"}, {"complex symmetric", "real symmetric"}};
  PetscInt                 rows;
  PetscBool                symmetric = PETSC_FALSE, hermitian;
  MatInfo                  info;

  PetscFunctionBeginUser;
  PetscCall(EqualsTranspose(A, PETSC_FALSE, &symmetric));
  hermitian = symmetric;
  if (PetscDefined(USE_COMPLEX)) PetscCall(EqualsTranspose(A, PETSC_TRUE, &hermitian));
  if (symmetric) PetscCall(MatSetOption(A, MAT_SYMMETRIC, PETSC_TRUE));
  if (hermitian) PetscCall(MatSetOption(A, MAT_HERMITIAN, PETSC_TRUE));
  PetscCall(MatGetSize(A, &rows, NULL));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: %" PetscInt_FMT " x %" PetscInt_FMT ", %.0f entries, %s\n", name, rows, rows, info.nz_used,
                        kinds[symmetric][hermitian]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadFirstMatrix(const Files *files, Problem *problem)
{
  PetscInt rows, columns;

  PetscFunctionBeginUser;
  PetscCall(ShiftKSPLoadMat(PETSC_COMM_WORLD, files->matrix, &problem->A));
  PetscCall(MatGetSize(problem->A, &rows, &columns));
  Require(rows == columns, "%s is %" PetscInt_FMT " x %" PetscInt_FMT ", not square", files->matrix, rows, columns);
  if (files->block_size > 1) PetscCall(DistributeByBlocks(files, &problem->A));
  if (files->state_space[0]) PetscCall(MatScale(problem->A, -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadTerm(const Files *files, const char path[], Mat A, Mat *T)
{
  PetscFunctionBeginUser;
  if (!path[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ShiftKSPLoadMatLike(path, A, T));
  if (files->block_size > 1) PetscCall(MatSetBlockSize(*T, files->block_size));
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

static PetscErrorCode DescribeRhs(PetscBool ones, Vec model, Problem *problem)
{
  PetscReal least = PETSC_MAX_REAL, most = 0;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(problem->B, NULL, &problem->columns));
  PetscCall(PetscMalloc1(problem->columns, &problem->bnorms));
  for (PetscInt k = 0; k < problem->columns; k++) {
    PetscCall(MatGetColumnVector(problem->B, model, k));
    PetscCall(VecNorm(model, NORM_2, &problem->bnorms[k]));
    least = PetscMin(least, problem->bnorms[k]);
    most  = PetscMax(most, problem->bnorms[k]);
  }
  if (problem->columns == 1) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "b: %snorm %.6e\n", ones ? "all ones, " : "", (double)most));
  else PetscCall(PetscPrintf(PETSC_COMM_WORLD, "b: %" PetscInt_FMT " columns, norms %.6e to %.6e\n", problem->columns, (double)least, (double)most));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadProjectors(const Files *files, Vec model, Problem *problem)
{
  const char *path = files->project;
  Mat         W    = problem->B;

  PetscFunctionBeginUser;
  PetscCall(path[0] ? ShiftKSPLoadColumnsLike(path, problem->A, &W) : PetscObjectReference((PetscObject)W));
  if (files->state_space[0] && path[0]) PetscCall(StateSpaceMakeAdjoint(&W));
  PetscCall(MatGetSize(W, NULL, &problem->nprojectors));
  PetscCall(VecDuplicateVecs(model, problem->nprojectors, &problem->projectors));
  for (PetscInt j = 0; j < problem->nprojectors; j++) PetscCall(MatGetColumnVector(W, problem->projectors[j], j));
  PetscCall(MatDestroy(&W));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemLoad(const Files *files, Problem *problem)
{
  const PetscBool sweep = (PetscBool)(problem->sweep.n && !files->state_space[0]);
  Vec             model;

  PetscFunctionBeginUser;
  PetscCall(LoadFirstMatrix(files, problem));
  PetscCall(LoadTerm(files, files->mass, problem->A, &problem->M));
  PetscCall(LoadTerm(files, files->damping, problem->A, &problem->C));
  PetscCall(MatCreateVecs(problem->A, NULL, &model));
  PetscCall(files->rhs[0] ? ShiftKSPLoadColumnsLike(files->rhs, problem->A, &problem->B) : CreateOnes(model, &problem->B));
  if (files->response[0]) PetscCall(LoadProjectors(files, model, problem));
  PetscCall(FixEmptyRows(problem));
  PetscCall(ScalePenalties(problem));

  PetscCall(Describe(sweep ? "K" : "A", problem->A));
  if (problem->M) PetscCall(Describe(files->state_space[0] ? "E" : "M", problem->M));
  if (problem->C) PetscCall(Describe("C", problem->C));
  PetscCall(DescribeRhs((PetscBool)!files->rhs[0], model, problem));
  if (files->response[0])
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "W: %s%" PetscInt_FMT " column%s\n", files->project[0] ? "" : "b, ", problem->nprojectors,
                          problem->nprojectors == 1 ? "" : "s"));
  PetscCall(AttachNearNullSpace(files, problem->A));
  if (files->state_space[0]) PetscCall(StateSpaceSetUp(files, problem));
  if (sweep) PetscCall(SweepSetUp(problem));
  problem->response = files->state_space[0] ? "H" : sweep ? "Wᴴu" : "Wᴴx";
  PetscCall(VecDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemDestroy(Problem *problem)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&problem->A));
  PetscCall(MatDestroy(&problem->M));
  PetscCall(MatDestroy(&problem->C));
  PetscCall(MatDestroy(&problem->B));
  PetscCall(PetscFree(problem->direct));
  PetscCall(PetscFree(problem->sweep.frequencies));
  PetscCall(PetscFree(problem->bnorms));
  PetscCall(VecDestroyVecs(problem->nprojectors, &problem->projectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
