#include <ksp/engines/rbm/sketch.h>

/* An entry goes into one row of each block. With a single block, two large entries would cancel too often. */
#define BLOCKS     4
#define BLOCK_ROWS (SKETCH_ROWS / BLOCKS)

/* An entry's row in the block, plus BLOCK_ROWS if its sign is negative. Two rounds of multiplying and folding mix the upper half of z well. */
static inline int Bucket(PetscInt index, int block)
{
  const uint64_t z = ((uint64_t)index + 1) * 0x9e3779b97f4a7c15ULL;

  return (int)((((z ^ (z >> 29)) * 0xbf58476d1ce4e5b9ULL) >> (32 + 8 * block)) % (2 * BLOCK_ROWS));
}

/* This rank's part of S x. */
static PetscErrorCode SketchArray(Vec x, Wide Sx[SKETCH_ROWS])
{
  Wide               buckets[BLOCKS][2 * BLOCK_ROWS] = {0};
  const PetscScalar *array;
  PetscInt           begin, end, N;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(x, &begin, &end));
  PetscCall(VecGetSize(x, &N));
  PetscCall(VecGetArrayRead(x, &array));
  for (PetscInt i = begin; i < end; i++)
    for (int block = 0; block < BLOCKS; block++) buckets[block][Bucket(i, block)] += array[i - begin];
  for (int row = 0; row < SKETCH_ROWS; row++) {
    const Wide *plus = &buckets[row / BLOCK_ROWS][row % BLOCK_ROWS];

    if (N > SKETCH_ROWS) Sx[row] = (plus[0] - plus[BLOCK_ROWS]) / sqrt(BLOCKS);
    else Sx[row] = row >= begin && row < end ? array[row - begin] : 0;
  }
  PetscCall(VecRestoreArrayRead(x, &array));
  PetscCall(PetscLogFlops((double)BLOCKS * (end - begin)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateRows(Sketch *sketch, Vec model)
{
  PetscScalar *array;
  PetscInt     begin, end, N;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(model, &begin, &end));
  PetscCall(VecGetSize(model, &N));
  PetscCall(VecDuplicateVecs(model, SKETCH_ROWS, &sketch->rows));
  for (int row = 0; row < SKETCH_ROWS; row++) {
    PetscCall(VecGetArrayWrite(sketch->rows[row], &array));
    for (PetscInt i = begin; i < end; i++) {
      const int bucket = Bucket(i, row / BLOCK_ROWS) - row % BLOCK_ROWS;

      array[i - begin] = (PetscReal)(N > SKETCH_ROWS ? ((bucket == 0) - (bucket == BLOCK_ROWS)) / sqrt(BLOCKS) : row == i);
    }
    PetscCall(VecRestoreArrayWrite(sketch->rows[row], &array));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SketchApply(Sketch *sketch, const Space *space, PetscInt n, const Vec x[], Point Sx[], PetscInt stride)
{
  Wide *sums;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n * SKETCH_ROWS, &sums));
  if (!space->kernels && !sketch->rows) PetscCall(CreateRows(sketch, x[0]));
  if (!space->kernels) PetscCall(SpaceDots(space, n, x, SKETCH_ROWS, sketch->rows, sums));
  else
    for (PetscInt j = 0; j < n; j++) PetscCall(SketchArray(x[j], sums + j * SKETCH_ROWS));
  PetscCall(SpaceReduce(space, n * SKETCH_ROWS, sums));
  for (PetscInt j = 0; j < n; j++)
    for (int row = 0; row < SKETCH_ROWS; row++) Sx[j * stride + row] = sums[j * SKETCH_ROWS + row];
  PetscCall(PetscFree(sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SketchReset(Sketch *sketch)
{
  PetscFunctionBegin;
  if (sketch->rows) PetscCall(VecDestroyVecs(SKETCH_ROWS, &sketch->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
