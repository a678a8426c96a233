/* Algebraic multigrid for elasticity needs the unknowns of a node together, and the motions that cost no energy. */
#include "solve.h"
#include <io/labels.h>

PetscErrorCode DistributeByBlocks(const Files *files, Mat *A)
{
  static const char *const keys[] = {LABELS_KEY, PATH_KEY};
  PetscInt                 rows, local = PETSC_DECIDE, end;
  Mat                      loaded = *A;
  PetscObject              composed;
  IS                       mine;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(loaded, &rows, NULL));
  Require(rows % files->block_size == 0,
          "%s has %" PetscInt_FMT " rows, which are no whole number of blocks of %" PetscInt_FMT "; set -block_size, and fix whole nodes", files->matrix, rows,
          files->block_size);
  PetscCall(PetscSplitOwnershipBlock(PETSC_COMM_WORLD, files->block_size, &local, &rows));
  PetscCallMPI(MPI_Scan(&local, &end, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, local, end - local, 1, &mine));
  PetscCall(MatCreateSubMatrix(loaded, mine, mine, MAT_INITIAL_MATRIX, A));
  PetscCall(MatSetBlockSize(*A, files->block_size));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(keys); k++) {
    PetscCall(PetscObjectQuery((PetscObject)loaded, keys[k], &composed));
    PetscCall(PetscObjectCompose((PetscObject)*A, keys[k], composed));
  }
  PetscCall(ISDestroy(&mine));
  PetscCall(MatDestroy(&loaded));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateRigidBodyModes(const char path[], Mat A, MatNullSpace *space)
{
  PetscInt size, local, dimensions;
  Vec      column, coordinates;
  Mat      table;

  PetscFunctionBeginUser;
  PetscCall(MatGetBlockSize(A, &size));
  PetscCall(MatGetLocalSize(A, &local, NULL));
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, local / size, PETSC_DETERMINE, &column));
  PetscCall(ShiftKSPLoadColumns(path, column, &table));
  PetscCall(MatGetSize(table, NULL, &dimensions));
  Require(dimensions == size && size <= 3,
          "%s has %" PetscInt_FMT " columns, but the block size is %" PetscInt_FMT
          "; -coordinates needs a displacement for each, and other unknowns need -near_null_space",
          path, dimensions, size);
  PetscCall(MatCreateVecs(A, &coordinates, NULL));
  for (PetscInt d = 0; d < size; d++) {
    PetscCall(MatGetColumnVector(table, column, d));
    PetscCall(VecStrideScatter(column, d, coordinates, INSERT_VALUES));
  }
  PetscCall(MatNullSpaceCreateRigidBody(coordinates, space));
  PetscCall(VecDestroy(&coordinates));
  PetscCall(VecDestroy(&column));
  PetscCall(MatDestroy(&table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc takes only orthonormal vectors. The second pass removes what rounding left of the first. */
static PetscErrorCode Orthonormalize(const char path[], PetscInt k, Vec vectors[])
{
  PetscReal   before, after;
  PetscScalar dot;

  PetscFunctionBeginUser;
  PetscCall(VecNorm(vectors[k], NORM_2, &before));
  for (PetscInt j = 0; j < 2 * k; j++) {
    PetscCall(VecDot(vectors[k], vectors[j % k], &dot));
    PetscCall(VecAXPY(vectors[k], -dot, vectors[j % k]));
  }
  PetscCall(VecNormalize(vectors[k], &after));
  Require(after > PETSC_SQRT_MACHINE_EPSILON * before, "%s: column %" PetscInt_FMT " is zero, or a combination of those before it", path, k + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadModes(const char path[], Mat A, MatNullSpace *space)
{
  PetscInt n;
  Vec      model, *vectors;
  Mat      table;

  PetscFunctionBeginUser;
  PetscCall(ShiftKSPLoadColumnsLike(path, A, &table));
  PetscCall(MatGetSize(table, NULL, &n));
  PetscCall(MatCreateVecs(A, &model, NULL));
  PetscCall(VecDuplicateVecs(model, n, &vectors));
  for (PetscInt k = 0; k < n; k++) {
    PetscCall(MatGetColumnVector(table, vectors[k], k));
    PetscCall(Orthonormalize(path, k, vectors));
  }
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, n, vectors, space));
  PetscCall(VecDestroyVecs(n, &vectors));
  PetscCall(VecDestroy(&model));
  PetscCall(MatDestroy(&table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AttachNearNullSpace(const Files *files, Mat A)
{
  MatNullSpace space = NULL;
  PetscInt     n;

  PetscFunctionBeginUser;
  if (files->coordinates[0]) PetscCall(CreateRigidBodyModes(files->coordinates, A, &space));
  else if (files->near_null_space[0]) PetscCall(LoadModes(files->near_null_space, A, &space));
  else PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatSetNearNullSpace(A, space));
  PetscCall(MatNullSpaceGetVecs(space, NULL, &n, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "near-null space: %" PetscInt_FMT " vectors\n", n));
  PetscCall(MatNullSpaceDestroy(&space));
  PetscFunctionReturn(PETSC_SUCCESS);
}
