#include <ksp/engines/rbm/sketch.h>

/* An entry goes into one row of each block. With a single block, two large entries would cancel too often. */
#define BLOCKS     4
#define BLOCK_ROWS (SKETCH_ROWS / BLOCKS)

/* Two rounds of multiplying and folding, which mix the upper half well. */
static inline uint32_t Hash(uint64_t index)
{
  uint64_t z = (index + 1) * 0x9e3779b97f4a7c15ULL;

  return (uint32_t)(((z ^ (z >> 29)) * 0xbf58476d1ce4e5b9ULL) >> 32);
}

/* Each block has a second half for the entries whose sign is negative, which saves multiplying. */
static void Scatter(PetscInt begin, PetscInt n, const PetscScalar x[], const PetscScalar y[], Wide sums[2][SKETCH_ROWS])
{
  Wide buckets[BLOCKS][2 * BLOCK_ROWS][2] = {0};

  for (PetscInt i = 0; i < n; i++) {
    const uint32_t hash = Hash((uint64_t)(begin + i));

    for (int block = 0; block < BLOCKS; block++) {
      Wide *bucket = buckets[block][(hash >> (8 * block)) % (2 * BLOCK_ROWS)];

      bucket[0] += x[i];
      bucket[1] += y[i];
    }
  }
  for (int row = 0; row < SKETCH_ROWS; row++) {
    const Wide *plus = buckets[row / BLOCK_ROWS][row % BLOCK_ROWS], *minus = buckets[row / BLOCK_ROWS][row % BLOCK_ROWS + BLOCK_ROWS];

    for (int j = 0; j < 2; j++) sums[j][row] = (plus[j] - minus[j]) / sqrt(BLOCKS);
  }
}

PetscErrorCode SketchPair(Vec x, Vec y, Wide Sx[SKETCH_ROWS], Wide Sy[SKETCH_ROWS])
{
  Wide               sums[2][SKETCH_ROWS] = {0};
  const PetscScalar *xarray, *yarray;
  PetscInt           begin, n, N;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(x, &begin, NULL));
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(VecGetSize(x, &N));
  PetscCall(VecGetArrayRead(x, &xarray));
  PetscCall(VecGetArrayRead(y, &yarray));
  if (N > SKETCH_ROWS) Scatter(begin, n, xarray, yarray, sums);
  else {
    for (PetscInt i = 0; i < n; i++) sums[0][begin + i] = xarray[i];
    for (PetscInt i = 0; i < n; i++) sums[1][begin + i] = yarray[i];
  }
  PetscCall(VecRestoreArrayRead(y, &yarray));
  PetscCall(VecRestoreArrayRead(x, &xarray));
  PetscCall(PetscLogFlops(2.0 * BLOCKS * n));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2 * SKETCH_ROWS * WIDE_REALS, MPI_DOUBLE, MPI_SUM, PetscObjectComm((PetscObject)x)));
  PetscCall(PetscArraycpy(Sx, sums[0], SKETCH_ROWS));
  PetscCall(PetscArraycpy(Sy, sums[1], SKETCH_ROWS));
  PetscFunctionReturn(PETSC_SUCCESS);
}
