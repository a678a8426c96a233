#include <sys/vectors.h>

PetscLogEvent SHIFTKSP_Combine, SHIFTKSP_Window;

PetscErrorCode SpaceInit(Space *space, Vec model)
{
  PetscBool   host;
  ShiftKSPISA isa;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)model, &host, VECSEQ, VECMPI, ""));
  PetscCall(ShiftKSPGetISA(&isa));
  space->comm    = PetscObjectComm((PetscObject)model);
  space->kernels = host ? SHIFTKSP_SIMD_SELECT(isa, vectorKernels) : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CombineVecs(Vec y, int n, const Term terms[], Vec w, Wide sums[2])
{
  PetscScalar dot = 0;
  PetscReal   norm;
  int         first = 0;

  PetscFunctionBegin;
  for (int k = 0; k < n; k++)
    if (terms[k].x == y) first = k;
  if (n) {
    if (terms[first].x != y) PetscCall(VecCopy(terms[first].x, y));
    PetscCall(VecScale(y, (PetscScalar)terms[first].a));
  }
  for (int k = 0; k < n; k++)
    if (k != first) PetscCall(VecAXPY(y, (PetscScalar)terms[k].a, terms[k].x));
  if (!sums) PetscFunctionReturn(PETSC_SUCCESS);
  if (w) PetscCall(VecDot(y, w, &dot));
  PetscCall(VecNorm(y, NORM_2, &norm));
  sums[0] = dot;
  sums[1] = (double)norm * norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Vec that is also the output shares the output's array. */
static PetscErrorCode GetInput(Vec x, Vec y, const PetscScalar *yarray, const PetscScalar **array)
{
  PetscFunctionBegin;
  *array = x ? yarray : NULL;
  if (x && x != y) PetscCall(VecGetArrayRead(x, array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceCombine(const Space *space, Vec y, int n, const Term terms[], Vec w, Wide sums[2])
{
  const PetscScalar *x[KERNEL_MAX_TERMS], *warray;
  const PetscReal   *reals[KERNEL_MAX_TERMS];
  PetscScalar       *yarray;
  Wide               a[KERNEL_MAX_TERMS];
  PetscInt           length;
  double             flops = (sums ? 2 : 0) + (w ? 2 * WIDE_REALS : 0);

  PetscFunctionBegin;
  if (!space->kernels) {
    PetscCall(CombineVecs(y, n, terms, w, sums));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscLogEventBegin(SHIFTKSP_Combine, y, 0, 0, 0));
  PetscCall(VecGetLocalSize(y, &length));
  if (n) PetscCall(VecGetArray(y, &yarray));
  else PetscCall(VecGetArrayRead(y, (const PetscScalar **)&yarray));
  PetscCall(GetInput(w, y, yarray, &warray));
  for (int k = 0; k < n; k++) {
    PetscCall(GetInput(terms[k].x, y, yarray, &x[k]));
    reals[k] = (const PetscReal *)x[k];
    a[k]     = terms[k].a;
    flops += WideImag(a[k]) == 0 ? 2 : 4;
  }
  space->kernels->combine((size_t)length * WIDE_REALS, (PetscReal *)yarray, n, a, reals, (const PetscReal *)warray, sums);
  for (int k = 0; k < n; k++)
    if (terms[k].x != y) PetscCall(VecRestoreArrayRead(terms[k].x, &x[k]));
  if (w && w != y) PetscCall(VecRestoreArrayRead(w, &warray));
  if (n) PetscCall(VecRestoreArray(y, &yarray));
  else PetscCall(VecRestoreArrayRead(y, (const PetscScalar **)&yarray));
  PetscCall(ShiftKSPLogRealFlops(flops * length * WIDE_REALS));
  PetscCall(PetscLogEventEnd(SHIFTKSP_Combine, y, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceReduce(const Space *space, PetscInt n, Wide sums[])
{
  PetscMPIInt count;

  PetscFunctionBegin;
  PetscCall(PetscMPIIntCast(n * WIDE_REALS, &count));
  if (space->kernels) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, count, MPI_DOUBLE, MPI_SUM, space->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceNorm(const Space *space, Vec x, Vec work, double *norm)
{
  const double safe = sqrt((double)PETSC_MAX_REAL) * PETSC_MACHINE_EPSILON;
  Wide         sums[2];
  PetscReal    largest;

  PetscFunctionBegin;
  PetscCall(SpaceCombine(space, x, 0, NULL, NULL, sums));
  PetscCall(SpaceReduce(space, 2, sums));
  *norm = sqrt(WideReal(sums[1]));
  if (isnan(*norm) || (*norm > 1 / safe && *norm < safe)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(x, NORM_INFINITY, &largest));
  if (largest == 0 || PetscIsInfOrNanReal(largest)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpaceCombine(space, work, TERMS({1.0 / largest, x}), NULL, sums));
  PetscCall(SpaceReduce(space, 2, sums));
  *norm = largest * sqrt(WideReal(sums[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The finalizer of SplitMix64, mapped to (-1, 1). */
static double Noise(uint64_t index, unsigned seed)
{
  uint64_t z = (index + 1 + ((uint64_t)seed << 48)) * 0x9e3779b97f4a7c15ULL;

  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL;
  z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL;
  return (double)(int64_t)(z ^ (z >> 31)) * 0x1p-63;
}

PetscErrorCode VecSetNoise(Vec x, unsigned seed)
{
  PetscScalar *array;
  PetscInt     begin, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(x, &begin, &end));
  PetscCall(VecGetArray(x, &array));
  for (PetscInt i = begin; i < end; i++) array[i - begin] = (PetscReal)Noise((uint64_t)i, seed);
  PetscCall(VecRestoreArray(x, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecIsLike(Vec x, Vec model, PetscBool *like)
{
  PetscLayout a, b;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)x, ((PetscObject)model)->type_name, like));
  PetscCall(VecGetLayout(x, &a));
  PetscCall(VecGetLayout(model, &b));
  if (*like) PetscCall(PetscLayoutCompare(a, b, like));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecPoolBegin(VecPool *pool, Vec model)
{
  PetscBool like = PETSC_TRUE;

  PetscFunctionBegin;
  if (pool->size) PetscCall(VecIsLike(pool->vecs[0], model, &like));
  if (!like) PetscCall(VecPoolReset(pool));
  pool->model = model;
  pool->taken = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecPoolTake(VecPool *pool, PetscInt n, Vec vecs[])
{
  PetscFunctionBegin;
  if (pool->taken + n > pool->size) PetscCall(PetscRealloc((size_t)(pool->taken + n) * sizeof(Vec), &pool->vecs));
  for (; pool->size < pool->taken + n; pool->size++) PetscCall(VecDuplicate(pool->model, &pool->vecs[pool->size]));
  for (PetscInt i = 0; i < n; i++) vecs[i] = pool->vecs[pool->taken++];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecPoolReset(VecPool *pool)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < pool->size; i++) PetscCall(VecDestroy(&pool->vecs[i]));
  PetscCall(PetscFree(pool->vecs));
  *pool = (VecPool){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
