/*
  References:
  [1] J. W. Daniel, W. B. Gragg, L. Kaufman and G. W. Stewart, "Reorthogonalization and stable algorithms for updating the
      Gram-Schmidt QR factorization", Math. Comp. 30 (1976), 772-795.
*/
#include <krylov/basis.h>
#include <petscblaslapack.h>

PetscLogEvent SHIFTKSP_Basis;

#define PANEL      16   /* host columns in one allocation */
#define TILE       2048 /* rows of a panel that stay in the second cache while several vectors pass by */
#define BLOCK      3    /* vectors from which on it pays to pack them for GEMM */
#define BLOCK_TILE 512  /* rows of such a block that stay in the second cache while the panels pass by */

/* A host column is an alias of its part of a panel. */
static PetscErrorCode BasisGrow(Basis *basis, Vec model)
{
  const PetscInt k = basis->allocated, n = basis->length;
  const MPI_Comm comm = PetscObjectComm((PetscObject)model);
  PetscInt       N, bs;
  PetscBool      seq, mpi;

  PetscFunctionBegin;
  PetscCall(VecGetSize(model, &N));
  PetscCall(VecGetBlockSize(model, &bs));
  PetscCall(PetscObjectTypeCompare((PetscObject)model, VECSEQ, &seq));
  PetscCall(PetscObjectTypeCompare((PetscObject)model, VECMPI, &mpi));
  if (k % PANEL == 0) PetscCall(PetscRealloc((size_t)(k + PANEL) * sizeof(Vec), &basis->columns));
  if (k % PANEL == 0 && (seq || mpi)) {
    PetscCall(PetscRealloc((size_t)(k / PANEL + 1) * sizeof(PetscScalar *), &basis->panels));
    PetscCall(PetscMalloc1((size_t)PetscMax(n, 1) * PANEL, &basis->panels[k / PANEL]));
  }
  if (seq) PetscCall(VecCreateSeqWithArray(comm, bs, n, basis->panels[k / PANEL] + (size_t)(k % PANEL) * n, &basis->columns[k]));
  else if (mpi) PetscCall(VecCreateMPIWithArray(comm, bs, n, N, basis->panels[k / PANEL] + (size_t)(k % PANEL) * n, &basis->columns[k]));
  else PetscCall(VecDuplicate(model, &basis->columns[k]));
  basis->allocated++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisSetUp(Basis *basis, Vec model)
{
  PetscBool    like = PETSC_TRUE;
  PetscBLASInt length;
  PetscLayout  layouts[2];

  PetscFunctionBegin;
  /* Host columns have none of the model's ghosts or DM, and need none. */
  if (basis->panels) {
    PetscCall(PetscObjectObjectTypeCompare((PetscObject)basis->columns[0], (PetscObject)model, &like));
    PetscCall(VecGetLayout(basis->columns[0], &layouts[0]));
    PetscCall(VecGetLayout(model, &layouts[1]));
    if (like) PetscCall(PetscLayoutCompare(layouts[0], layouts[1], &like));
  } else if (basis->allocated) PetscCall(VecIsLike(basis->columns[0], model, &like));
  if (!like) PetscCall(BasisReset(basis));
  PetscCall(VecGetLocalSize(model, &basis->length));
  PetscCall(PetscBLASIntCast(basis->length, &length));
  basis->n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisReset(Basis *basis)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < basis->allocated; k++) PetscCall(VecDestroy(&basis->columns[k]));
  for (PetscInt k = 0; basis->panels && k < basis->allocated; k += PANEL) PetscCall(PetscFree(basis->panels[k / PANEL]));
  PetscCall(PetscFree(basis->panels));
  PetscCall(PetscFree(basis->columns));
  *basis = (Basis){.orthogonalization = basis->orthogonalization};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the first m columns V, a small matrix C and a block X of vectors: C += V^H X, X += V C, or X = V C. */
typedef enum {
  PRODUCT_DOTS,
  PRODUCT_ADD,
  PRODUCT_REPLACE
} BasisProduct;

/* For these rows of V, which are all that X has. */
static PetscErrorCode MultiplyTile(const Basis *basis, BasisProduct product, PetscInt row, PetscBLASInt rows, PetscInt m, PetscScalar C[], PetscBLASInt ldc,
                                   PetscBLASInt nx, PetscScalar X[])
{
  const PetscScalar  one    = 1;
  const PetscBLASInt stride = 1, ld = (PetscBLASInt)basis->length;
  const PetscBool    dots = (PetscBool)(product == PRODUCT_DOTS);

  PetscFunctionBegin;
  for (PetscInt k = 0; k < m; k += PANEL) {
    const PetscBLASInt columns = (PetscBLASInt)PetscMin(PANEL, m - k);
    const PetscScalar *V = basis->panels[k / PANEL] + row, beta = product == PRODUCT_REPLACE && !k ? 0 : 1;

    if (nx == 1)
      PetscCallBLAS("BLASgemv", BLASgemv_(dots ? "C" : "N", &rows, &columns, &one, V, &ld, dots ? X : C + k, &stride, &beta, dots ? C + k : X, &stride));
    else if (dots) PetscCallBLAS("BLASgemm", BLASgemm_("C", "N", &columns, &nx, &rows, &one, V, &ld, X, &rows, &beta, C + k, &ldc));
    else PetscCallBLAS("BLASgemm", BLASgemm_("N", "N", &rows, &nx, &columns, &one, V, &ld, C + k, &ldc, &beta, X, &rows));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A tile of rows at a time. Vectors that are replaced go through a copy of their tile, so they may be columns of V. */
static PetscErrorCode MultiplyPanels(const Basis *basis, BasisProduct product, PetscInt m, PetscScalar C[], PetscInt ldc, PetscInt nx, const Vec x[])
{
  const PetscBool packed = (PetscBool)(nx >= BLOCK || product == PRODUCT_REPLACE), dots = (PetscBool)(product == PRODUCT_DOTS);
  const PetscInt  height = packed ? BLOCK_TILE : TILE;
  PetscScalar   **arrays, *tile;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(nx, &arrays, packed ? nx * height : 0, &tile));
  for (PetscInt j = 0; j < nx; j++) PetscCall(dots ? VecGetArrayRead(x[j], (const PetscScalar **)&arrays[j]) : VecGetArray(x[j], &arrays[j]));
  for (PetscInt row = 0; row < basis->length; row += height) {
    const PetscBLASInt rows = (PetscBLASInt)PetscMin(height, basis->length - row);

    if (!packed) {
      for (PetscInt j = 0; j < nx; j++) PetscCall(MultiplyTile(basis, product, row, rows, m, C + j * ldc, (PetscBLASInt)ldc, 1, arrays[j] + row));
      continue;
    }
    if (product != PRODUCT_REPLACE)
      for (PetscInt j = 0; j < nx; j++) PetscCall(PetscArraycpy(tile + j * rows, arrays[j] + row, rows));
    PetscCall(MultiplyTile(basis, product, row, rows, m, C, (PetscBLASInt)ldc, (PetscBLASInt)nx, tile));
    if (!dots)
      for (PetscInt j = 0; j < nx; j++) PetscCall(PetscArraycpy(arrays[j] + row, tile + j * rows, rows));
  }
  for (PetscInt j = 0; j < nx; j++) PetscCall(dots ? VecRestoreArrayRead(x[j], (const PetscScalar **)&arrays[j]) : VecRestoreArray(x[j], &arrays[j]));
  PetscCall(PetscFree2(arrays, tile));
  PetscCall(PetscLogFlops(2.0 * basis->length * m * nx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisDots(const Basis *basis, PetscInt nx, const Vec x[], PetscScalar dots[])
{
  const PetscInt n = basis->n;
  PetscMPIInt    count;

  PetscFunctionBegin;
  if (!n || !nx) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(SHIFTKSP_Basis, 0, 0, 0, 0));
  if (basis->panels) {
    PetscCall(PetscMPIIntCast(nx * n, &count));
    PetscCall(PetscArrayzero(dots, count));
    PetscCall(MultiplyPanels(basis, PRODUCT_DOTS, n, dots, n, nx, x));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dots, count, MPIU_SCALAR, MPIU_SUM, PetscObjectComm((PetscObject)x[0])));
  } else
    for (PetscInt j = 0; j < nx; j++) PetscCall(VecMDot(x[j], n, basis->columns, dots + j * n));
  PetscCall(PetscLogEventEnd(SHIFTKSP_Basis, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisCombine(const Basis *basis, PetscInt m, const PetscScalar y[], PetscInt nx, const Vec x[])
{
  PetscFunctionBegin;
  if (!m || !nx) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(SHIFTKSP_Basis, 0, 0, 0, 0));
  if (basis->panels) PetscCall(MultiplyPanels(basis, PRODUCT_ADD, m, (PetscScalar *)y, m, nx, x));
  else
    for (PetscInt j = 0; j < nx; j++) PetscCall(VecAddCombination(x[j], m, y + j * m, basis->columns));
  PetscCall(PetscLogEventEnd(SHIFTKSP_Basis, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisCompress(Basis *basis, PetscInt m, const PetscScalar U[], PetscInt ld)
{
  Vec *combined;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SHIFTKSP_Basis, 0, 0, 0, 0));
  if (m && basis->panels) PetscCall(MultiplyPanels(basis, PRODUCT_REPLACE, basis->n, (PetscScalar *)U, ld, m, basis->columns));
  else if (m) {
    PetscCall(VecDuplicateVecs(basis->columns[0], m, &combined));
    for (PetscInt k = 0; k < m; k++) {
      PetscCall(VecZeroEntries(combined[k]));
      PetscCall(VecAddCombination(combined[k], basis->n, U + k * ld, basis->columns));
    }
    for (PetscInt k = 0; k < m; k++) PetscCall(VecCopy(combined[k], basis->columns[k]));
    PetscCall(VecDestroyVecs(m, &combined));
  }
  basis->n = m;
  PetscCall(PetscLogEventEnd(SHIFTKSP_Basis, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisAppend(Basis *basis, Vec z)
{
  PetscFunctionBegin;
  if (basis->n == basis->allocated) PetscCall(BasisGrow(basis, z));
  PetscCall(VecCopy(z, basis->columns[basis->n++]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Classical Gram-Schmidt, with one reduction. If it leaves more of z than it removes, z is orthogonal [1], and Pythagoras gives
  its norm. Otherwise the norm is set to 0, unless it is not finite.
*/
static PetscErrorCode ClassicalPass(Basis *basis, Vec z, PetscScalar dots[], PetscScalar h[], PetscReal *norm)
{
  const PetscInt n       = basis->n;
  double         removed = 0, left;

  PetscFunctionBegin;
  PetscCall(BasisAppend(basis, z)); /* for z^H z among the dots */
  PetscCall(BasisDots(basis, 1, &z, dots));
  basis->n = n;
  for (PetscInt k = 0; k < n; k++) {
    removed += PetscRealPart(PetscConj(dots[k]) * dots[k]);
    h[k] += dots[k];
    dots[k] = -dots[k];
  }
  PetscCall(BasisCombine(basis, n, dots, 1, &z));
  left  = PetscRealPart(dots[n]) - removed;
  *norm = left < removed ? 0 : (PetscReal)sqrt(left);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisExtend(Basis *basis, Vec z, PetscScalar h[], PetscReal *norm)
{
  const BasisOrthogonalization type = basis->orthogonalization;
  const PetscInt               n    = basis->n;
  PetscScalar                 *dots, *parts;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(n + 1, &dots, n, &parts));
  if (type == BASIS_MGS) {
    for (PetscInt k = 0; k < n; k++) {
      PetscCall(VecDot(z, basis->columns[k], &parts[k]));
      PetscCall(VecAXPY(z, -parts[k], basis->columns[k]));
    }
  } else PetscCall(ClassicalPass(basis, z, dots, parts, norm));
  if (type == BASIS_MGS || type == BASIS_CGS_NEVER) PetscCall(VecNorm(z, NORM_2, norm));
  else if (type == BASIS_CGS_ALWAYS || *norm == 0) PetscCall(ClassicalPass(basis, z, dots, parts, norm));
  if (h) PetscCall(PetscArraycpy(h, parts, n));
  PetscCall(PetscFree2(dots, parts));
  if (*norm == 0 || PetscIsInfOrNanReal(*norm)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecScale(z, 1 / *norm));
  PetscCall(BasisAppend(basis, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}
