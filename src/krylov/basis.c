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

static PetscScalar *PanelRows(const Basis *basis, PetscInt column, PetscInt row)
{
  return basis->panels[column / PANEL] + row;
}

/* A host column is an alias of its part of a panel. */
static PetscErrorCode CreateAlias(Vec model, PetscScalar array[], Vec *column)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)model);
  PetscInt  n, N, bs;
  PetscBool sequential;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(model, &n));
  PetscCall(VecGetSize(model, &N));
  PetscCall(VecGetBlockSize(model, &bs));
  PetscCall(PetscObjectTypeCompare((PetscObject)model, VECSEQ, &sequential));
  if (sequential) PetscCall(VecCreateSeqWithArray(comm, bs, n, array, column));
  else PetscCall(VecCreateMPIWithArray(comm, bs, n, N, array, column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Grow(Basis *basis, Vec model)
{
  const PetscInt k = basis->allocated;
  PetscBool      host;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)model, &host, VECSEQ, VECMPI, ""));
  if (k % PANEL == 0) PetscCall(PetscRealloc((size_t)(k + PANEL) * sizeof(Vec), &basis->columns));
  if (k % PANEL == 0 && host) {
    PetscCall(PetscRealloc((size_t)(k / PANEL + 1) * sizeof(PetscScalar *), &basis->panels));
    PetscCall(PetscMalloc1((size_t)PetscMax(basis->length, 1) * PANEL, &basis->panels[k / PANEL]));
  }
  if (host) PetscCall(CreateAlias(model, PanelRows(basis, k, 0) + (size_t)(k % PANEL) * basis->length, &basis->columns[k]));
  else PetscCall(VecDuplicate(model, &basis->columns[k]));
  basis->allocated++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisSetUp(Basis *basis, Vec model)
{
  PetscBool    like = PETSC_TRUE;
  PetscBLASInt length;

  PetscFunctionBegin;
  if (basis->allocated) PetscCall(VecIsLike(basis->columns[0], model, &like));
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

/* out += op(V) in, for some rows of the first m columns and nx vectors. op is "N" or "C". */
static PetscErrorCode MultiplyTile(const Basis *basis, const char op[], PetscInt row, PetscBLASInt rows, PetscInt m, PetscBLASInt nx, const PetscScalar in[],
                                   PetscScalar out[])
{
  const PetscScalar  one    = 1;
  const PetscBLASInt stride = 1, ld = (PetscBLASInt)basis->length, ldm = (PetscBLASInt)m;
  const PetscBool    adjoint = (PetscBool)(op[0] == 'C');

  PetscFunctionBegin;
  for (PetscInt k = 0; k < m; k += PANEL) {
    const PetscBLASInt columns = (PetscBLASInt)PetscMin(PANEL, m - k);
    const PetscScalar *V       = PanelRows(basis, k, row);

    if (nx == 1)
      PetscCallBLAS("BLASgemv", BLASgemv_(op, &rows, &columns, &one, V, &ld, adjoint ? in : in + k, &stride, &one, adjoint ? out + k : out, &stride));
    else if (adjoint) PetscCallBLAS("BLASgemm", BLASgemm_(op, "N", &columns, &nx, &rows, &one, V, &ld, in, &rows, &one, out + k, &ldm));
    else PetscCallBLAS("BLASgemm", BLASgemm_(op, "N", &rows, &nx, &columns, &one, V, &ld, in + k, &ldm, &one, out, &rows));
  }
  PetscCall(PetscLogFlops(2.0 * rows * m * nx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HostDots(const Basis *basis, PetscInt nx, const Vec x[], PetscScalar dots[])
{
  const PetscInt      n = basis->n, height = nx < BLOCK ? TILE : BLOCK_TILE;
  const PetscScalar **arrays;
  PetscScalar        *tile;
  PetscMPIInt         count;

  PetscFunctionBegin;
  PetscCall(PetscMPIIntCast(nx * n, &count));
  PetscCall(PetscArrayzero(dots, count));
  PetscCall(PetscMalloc2(nx, &arrays, nx < BLOCK ? 0 : nx * height, &tile));
  for (PetscInt j = 0; j < nx; j++) PetscCall(VecGetArrayRead(x[j], &arrays[j]));
  for (PetscInt row = 0; row < basis->length; row += height) {
    const PetscBLASInt rows = (PetscBLASInt)PetscMin(height, basis->length - row);

    for (PetscInt j = 0; j < nx; j++) {
      if (nx < BLOCK) PetscCall(MultiplyTile(basis, "C", row, rows, n, 1, arrays[j] + row, dots + j * n));
      else PetscCall(PetscArraycpy(tile + j * rows, arrays[j] + row, rows));
    }
    if (nx >= BLOCK) PetscCall(MultiplyTile(basis, "C", row, rows, n, (PetscBLASInt)nx, tile, dots));
  }
  for (PetscInt j = 0; j < nx; j++) PetscCall(VecRestoreArrayRead(x[j], &arrays[j]));
  PetscCall(PetscFree2(arrays, tile));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dots, count, MPIU_SCALAR, MPIU_SUM, PetscObjectComm((PetscObject)x[0])));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisDots(const Basis *basis, PetscInt nx, const Vec x[], PetscScalar dots[])
{
  const PetscInt n = basis->n;

  PetscFunctionBegin;
  if (!n || !nx) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(SHIFTKSP_Basis, 0, 0, 0, 0));
  if (basis->panels) PetscCall(HostDots(basis, nx, x, dots));
  else
    for (PetscInt j = 0; j < nx; j++) PetscCall(VecMDot(x[j], n, basis->columns, dots + j * n));
  PetscCall(PetscLogEventEnd(SHIFTKSP_Basis, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HostCombine(const Basis *basis, PetscInt m, const PetscScalar y[], PetscInt nx, const Vec x[])
{
  const PetscInt height = nx < BLOCK ? TILE : BLOCK_TILE;
  PetscScalar  **arrays, *tile;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(nx, &arrays, nx < BLOCK ? 0 : nx * height, &tile));
  for (PetscInt j = 0; j < nx; j++) PetscCall(VecGetArray(x[j], &arrays[j]));
  for (PetscInt row = 0; row < basis->length; row += height) {
    const PetscBLASInt rows = (PetscBLASInt)PetscMin(height, basis->length - row);

    for (PetscInt j = 0; j < nx; j++) {
      if (nx < BLOCK) PetscCall(MultiplyTile(basis, "N", row, rows, m, 1, y + j * m, arrays[j] + row));
      else PetscCall(PetscArraycpy(tile + j * rows, arrays[j] + row, rows));
    }
    if (nx < BLOCK) continue;
    PetscCall(MultiplyTile(basis, "N", row, rows, m, (PetscBLASInt)nx, y, tile));
    for (PetscInt j = 0; j < nx; j++) PetscCall(PetscArraycpy(arrays[j] + row, tile + j * rows, rows));
  }
  for (PetscInt j = 0; j < nx; j++) PetscCall(VecRestoreArray(x[j], &arrays[j]));
  PetscCall(PetscFree2(arrays, tile));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisCombine(const Basis *basis, PetscInt m, const PetscScalar y[], PetscInt nx, const Vec x[])
{
  PetscFunctionBegin;
  if (!m || !nx) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(SHIFTKSP_Basis, 0, 0, 0, 0));
  if (basis->panels) PetscCall(HostCombine(basis, m, y, nx, x));
  else
    for (PetscInt j = 0; j < nx; j++) PetscCall(VecAddCombination(x[j], m, y + j * m, basis->columns));
  PetscCall(PetscLogEventEnd(SHIFTKSP_Basis, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisAppend(Basis *basis, Vec z)
{
  PetscFunctionBegin;
  if (basis->n == basis->allocated) PetscCall(Grow(basis, z));
  PetscCall(VecCopy(z, basis->columns[basis->n++]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Modified Gram-Schmidt: moves z's parts along the columns into h, one after another. */
static PetscErrorCode ModifiedPass(const Basis *basis, Vec z, PetscScalar h[])
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < basis->n; k++) {
    PetscCall(VecDot(z, basis->columns[k], &h[k]));
    PetscCall(VecAXPY(z, -h[k], basis->columns[k]));
  }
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
  PetscCall(type == BASIS_MGS ? ModifiedPass(basis, z, parts) : ClassicalPass(basis, z, dots, parts, norm));
  if (type == BASIS_MGS || type == BASIS_CGS_NEVER) PetscCall(VecNorm(z, NORM_2, norm));
  else if (type == BASIS_CGS_ALWAYS || *norm == 0) PetscCall(ClassicalPass(basis, z, dots, parts, norm));
  if (h) PetscCall(PetscArraycpy(h, parts, n));
  PetscCall(PetscFree2(dots, parts));
  if (*norm == 0 || PetscIsInfOrNanReal(*norm)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecScale(z, 1 / *norm));
  PetscCall(BasisAppend(basis, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A tile of rows at a time, so that the only extra storage is one tile. */
static PetscErrorCode HostCompress(Basis *basis, PetscInt m, const PetscScalar U[], PetscInt ld)
{
  const PetscInt n = basis->n;
  PetscScalar   *tile, *packed;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(PetscMin(TILE, basis->length) * m, &tile, n * m, &packed));
  for (PetscInt k = 0; k < m; k++) PetscCall(PetscArraycpy(packed + k * n, U + k * ld, n));
  for (PetscInt row = 0; row < basis->length; row += TILE) {
    const PetscBLASInt rows = (PetscBLASInt)PetscMin(TILE, basis->length - row);

    PetscCall(PetscArrayzero(tile, rows * m));
    PetscCall(MultiplyTile(basis, "N", row, rows, n, (PetscBLASInt)m, packed, tile));
    for (PetscInt k = 0; k < m; k++) PetscCall(PetscArraycpy(PanelRows(basis, k, row) + (size_t)(k % PANEL) * basis->length, tile + k * rows, rows));
  }
  PetscCall(PetscFree2(tile, packed));
  for (PetscInt k = 0; k < m; k++) PetscCall(PetscObjectStateIncrease((PetscObject)basis->columns[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecsCompress(Basis *basis, PetscInt m, const PetscScalar U[], PetscInt ld)
{
  Vec *combined;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(basis->columns[0], m, &combined));
  for (PetscInt k = 0; k < m; k++) {
    PetscCall(VecZeroEntries(combined[k]));
    PetscCall(VecAddCombination(combined[k], basis->n, U + k * ld, basis->columns));
  }
  for (PetscInt k = 0; k < m; k++) PetscCall(VecCopy(combined[k], basis->columns[k]));
  PetscCall(VecDestroyVecs(m, &combined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisCompress(Basis *basis, PetscInt m, const PetscScalar U[], PetscInt ld)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SHIFTKSP_Basis, 0, 0, 0, 0));
  if (m && basis->panels) PetscCall(HostCompress(basis, m, U, ld));
  else if (m) PetscCall(VecsCompress(basis, m, U, ld));
  basis->n = m;
  PetscCall(PetscLogEventEnd(SHIFTKSP_Basis, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
