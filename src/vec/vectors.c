#include <vec/vectors.h>
#include <sys/private.h>
#include <petscdm.h>

PetscLogEvent SHIFTKSP_Combine, SHIFTKSP_Window;

PetscErrorCode SpaceInit(Space *space, Vec model)
{
  PetscBool   host;
  ShiftKSPISA isa;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)model, &host, VECSEQ, VECMPI, ""));
  PetscCall(ShiftKSPGetISA(&isa));
  *space = (Space){PetscObjectComm((PetscObject)model), host ? SHIFTKSP_SIMD_SELECT(isa, vectorKernels) : NULL};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceInitNarrow(Space *space, Vec model)
{
  ShiftKSPISA isa;

  PetscFunctionBegin;
  PetscCall(ShiftKSPGetISA(&isa));
  *space = (Space){PetscObjectComm((PetscObject)model), SHIFTKSP_SIMD_SELECT(isa, narrowKernels)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds this rank's part of w[i]^H x to dots[i], for any type of Vec and with no reduction if the type allows. */
static PetscErrorCode AddLocalDots(Vec x, int n, const Vec w[], Wide dots[])
{
  PetscScalar values[2];
  PetscBool   nest, local;
  PetscMPIInt rank = 0;
  PetscInt    nblocks;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)x, VECNEST, &nest));
  /* A nest's own local products are global ones, with a reduction for each block. */
  if (nest) {
    PetscCall(VecNestGetSize(x, &nblocks));
    for (PetscInt k = 0; k < nblocks; k++) {
      Vec xk, wk[2];

      PetscCall(VecNestGetSubVec(x, k, &xk));
      for (int i = 0; i < n; i++) PetscCall(VecNestGetSubVec(w[i], k, &wk[i]));
      PetscCall(AddLocalDots(xk, n, wk, dots));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecMDotLocalPart(x, n, w, values, &local));
  if (!local) {
    PetscCall(VecMDot(x, n, w, values));
    PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)x), &rank));
  }
  for (int i = 0; i < n && rank == 0; i++) dots[i] += values[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecAddCombination(Vec y, PetscInt n, const PetscScalar a[], const Vec x[])
{
  PetscFunctionBegin;
  for (PetscInt first = 0, end = 0; first < n; first = ++end) {
    while (end < n && a[end] != 0) end++;
    if (end > first) PetscCall(VecMAXPY(y, end - first, a + first, (Vec *)x + first));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecCopyAnyType(Vec x, Vec y)
{
  const PetscScalar *from;
  PetscScalar       *to;
  PetscInt           n, length;
  PetscBool          same;

  PetscFunctionBegin;
  PetscCall(PetscObjectObjectTypeCompare((PetscObject)x, (PetscObject)y, &same));
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(VecGetLocalSize(y, &length));
  if (same || n != length) { /* PETSc reports the lengths */
    PetscCall(VecCopy(x, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetArrayRead(x, &from));
  PetscCall(VecGetArrayWrite(y, &to));
  PetscCall(PetscArraycpy(to, from, n));
  PetscCall(VecRestoreArrayWrite(y, &to));
  PetscCall(VecRestoreArrayRead(x, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CombineVecs(Vec y, int n, const Term terms[], Vec w, Wide sums[2])
{
  PetscScalar own = 0, a[KERNEL_MAX_TERMS];
  Vec         x[KERNEL_MAX_TERMS];
  int         others = 0;

  PetscFunctionBegin;
  for (int k = 0; k < n; k++) {
    const PetscScalar coefficient = (PetscScalar)terms[k].a;

    if (terms[k].x == y) own = coefficient;
    /* Zero terms are left out, as in VecAddCombination(). */
    if (terms[k].x == y || coefficient == 0) continue;
    a[others]   = coefficient;
    x[others++] = terms[k].x;
  }
  /* PETSc may multiply y by 0, and a work vector may hold NaN. */
  if (n && own == 0) PetscCall(VecZeroEntries(y));
  if (own == 0) own = 1;
  if (others >= 2) PetscCall(VecAXPBYPCZ(y, a[0], a[1], own, x[0], x[1]));
  if (others % 2) PetscCall(VecAXPBY(y, a[others - 1], others == 1 ? own : 1, x[others - 1]));
  if (!others && own != 1) PetscCall(VecScale(y, own));
  if (!sums) PetscFunctionReturn(PETSC_SUCCESS);
  sums[0] = sums[1] = 0;
  PetscCall(w ? AddLocalDots(y, 2, (Vec[]){w, y}, sums) : AddLocalDots(y, 1, &y, sums + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A host Vec gives its own array each time, so the output may be an input too. */
static PetscErrorCode CombineArrays(const Space *space, Vec y, int n, const Term terms[], Vec w, Wide sums[2])
{
  const void  *x[KERNEL_MAX_TERMS], *warray = NULL;
  PetscScalar *yarray;
  Wide         a[KERNEL_MAX_TERMS];
  PetscInt     length;
  double       flops = (sums ? 2 : 0) + (w ? 2 * WIDE_REALS : 0);

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SHIFTKSP_Combine, y, 0, 0, 0));
  PetscCall(VecGetLocalSize(y, &length));
  PetscCall(n ? VecGetArray(y, &yarray) : VecGetArrayRead(y, (const PetscScalar **)&yarray));
  if (w) PetscCall(VecGetArrayRead(w, (const PetscScalar **)&warray));
  for (int k = 0; k < n; k++) {
    PetscCall(VecGetArrayRead(terms[k].x, (const PetscScalar **)&x[k]));
    a[k] = terms[k].a;
    flops += WideImag(a[k]) == 0 ? 2 : 4;
  }
  space->kernels->combine((size_t)length * WIDE_REALS, yarray, n, a, x, warray, sums);
  for (int k = 0; k < n; k++) PetscCall(VecRestoreArrayRead(terms[k].x, (const PetscScalar **)&x[k]));
  if (w) PetscCall(VecRestoreArrayRead(w, (const PetscScalar **)&warray));
  PetscCall(n ? VecRestoreArray(y, &yarray) : VecRestoreArrayRead(y, (const PetscScalar **)&yarray));
  PetscCall(ShiftKSPLogRealFlops(flops * length * WIDE_REALS));
  PetscCall(PetscLogEventEnd(SHIFTKSP_Combine, y, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceCombine(const Space *space, Vec y, int n, const Term terms[], Vec w, Wide sums[2])
{
  return space->kernels ? CombineArrays(space, y, n, terms, w, sums) : CombineVecs(y, n, terms, w, sums);
}

PetscErrorCode SpaceReduce(const Space *space, PetscInt n, Wide sums[])
{
  PetscMPIInt count;

  PetscFunctionBegin;
  PetscCall(PetscMPIIntCast(n * WIDE_REALS, &count));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, count, MPI_DOUBLE, MPI_SUM, space->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entries of each Vec that stay in the second cache while all pairs are multiplied. */
#define DOTS_TILE 1024

static PetscErrorCode HostDots(const Space *space, PetscInt nx, const Vec x[], PetscInt nw, const Vec w[], Wide dots[])
{
  const PetscScalar **xarrays, **warrays;
  PetscInt            length;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x[0], &length));
  PetscCall(PetscMalloc2(nx, &xarrays, nw, &warrays));
  for (PetscInt k = 0; k < nx; k++) PetscCall(VecGetArrayRead(x[k], &xarrays[k]));
  for (PetscInt i = 0; i < nw; i++) PetscCall(VecGetArrayRead(w[i], &warrays[i]));
  for (PetscInt at = 0; at < length; at += DOTS_TILE) {
    const size_t count = (size_t)PetscMin(DOTS_TILE, length - at) * WIDE_REALS;

    for (PetscInt k = 0; k < nx; k++) {
      for (PetscInt i = 0; i < nw; i++) {
        Wide sums[2];

        space->kernels->combine(count, (void *)(xarrays[k] + at), 0, NULL, NULL, warrays[i] + at, sums);
        dots[k * nw + i] += sums[0];
      }
    }
  }
  for (PetscInt k = 0; k < nx; k++) PetscCall(VecRestoreArrayRead(x[k], &xarrays[k]));
  for (PetscInt i = 0; i < nw; i++) PetscCall(VecRestoreArrayRead(w[i], &warrays[i]));
  PetscCall(PetscFree2(xarrays, warrays));
  PetscCall(PetscLogFlops(2.0 * nx * nw * length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceDots(const Space *space, PetscInt nx, const Vec x[], PetscInt nw, const Vec w[], Wide dots[])
{
  PetscFunctionBegin;
  if (!nx || !nw) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(SHIFTKSP_Combine, 0, 0, 0, 0));
  PetscCall(PetscArrayzero(dots, nx * nw));
  if (space->kernels) PetscCall(HostDots(space, nx, x, nw, w, dots));
  for (PetscInt k = 0; k < nx && !space->kernels; k++)
    for (PetscInt i = 0; i < nw; i += 2) PetscCall(AddLocalDots(x[k], (int)PetscMin(2, nw - i), w + i, dots + k * nw + i));
  PetscCall(PetscLogEventEnd(SHIFTKSP_Combine, 0, 0, 0, 0));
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
  PetscInt     begin, n;

  PetscFunctionBegin;
  /* The range is empty if x shares a layout that was never set up. It would stay zero, and pass every check. */
  PetscCall(VecGetOwnershipRange(x, &begin, NULL));
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(VecGetArrayWrite(x, &array));
  for (PetscInt i = 0; i < n; i++) array[i] = (PetscReal)Noise((uint64_t)(begin + i), seed);
  PetscCall(VecRestoreArrayWrite(x, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecIsLike(Vec x, Vec model, PetscBool *like)
{
  const Vec   pair[] = {x, model};
  PetscLayout layout[2];
  DM          dm[2];
  Vec         local;
  PetscBool   ghosts = PETSC_FALSE;

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) {
    PetscCall(VecGetLayout(pair[i], &layout[i]));
    PetscCall(VecGetDM(pair[i], &dm[i]));
    PetscCall(VecGhostGetLocalForm(pair[i], &local));
    if (local && local != pair[i]) ghosts = PETSC_TRUE;
    PetscCall(VecGhostRestoreLocalForm(pair[i], &local));
  }
  PetscCall(PetscObjectObjectTypeCompare((PetscObject)x, (PetscObject)model, like));
  if (*like) PetscCall(PetscLayoutCompare(layout[0], layout[1], like));
  if (dm[0] != dm[1] || PetscAbsInt(layout[0]->bs) != PetscAbsInt(layout[1]->bs)) *like = PETSC_FALSE;
  /* Duplicates share their layout, and with it the numbering of their ghosts. */
  if (ghosts && layout[0] != layout[1]) *like = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
