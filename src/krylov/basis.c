#include <krylov/basis.h>
#include <petscblaslapack.h>

PetscLogEvent SHIFTKSP_Basis;

#define PANEL 16   /* host columns in one allocation */
#define TILE  2048 /* rows of a panel that stay in the second cache while several vectors pass by */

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
  PetscBool like = PETSC_TRUE;

  PetscFunctionBegin;
  if (basis->allocated) PetscCall(VecIsLike(basis->columns[0], model, &like));
  if (!like) PetscCall(BasisReset(basis));
  PetscCall(VecGetLocalSize(model, &basis->length));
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
  *basis = (Basis){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* out[j] += op(V) in[j] over the first m columns, where op is "N" or "C". */
static PetscErrorCode Multiply(const Basis *basis, const char op[], PetscInt m, PetscInt nx, const PetscScalar *const in[], PetscScalar *const out[])
{
  const PetscScalar  one    = 1;
  const PetscBLASInt stride = 1;
  PetscBLASInt       ld;

  PetscFunctionBegin;
  PetscCall(PetscBLASIntCast(basis->length, &ld));
  for (PetscInt row = 0; row < basis->length; row += TILE) {
    for (PetscInt k = 0; k < m; k += PANEL) {
      const PetscBLASInt rows = (PetscBLASInt)PetscMin(TILE, basis->length - row), columns = (PetscBLASInt)PetscMin(PANEL, m - k);
      const PetscInt     from = op[0] == 'N' ? k : row, to = op[0] == 'N' ? row : k;
      const PetscScalar *V = PanelRows(basis, k, row);

      for (PetscInt j = 0; j < nx; j++)
        PetscCallBLAS("BLASgemv", BLASgemv_(op, &rows, &columns, &one, V, &ld, in[j] + from, &stride, &one, out[j] + to, &stride));
    }
  }
  PetscCall(PetscLogFlops(2.0 * basis->length * m * nx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HostDots(const Basis *basis, PetscInt nx, const Vec x[], PetscScalar dots[])
{
  const PetscScalar **in;
  PetscScalar       **out;
  PetscMPIInt         count;

  PetscFunctionBegin;
  PetscCall(PetscMPIIntCast(nx * basis->n, &count));
  PetscCall(PetscArrayzero(dots, count));
  PetscCall(PetscMalloc2(nx, &in, nx, &out));
  for (PetscInt j = 0; j < nx; j++) {
    PetscCall(VecGetArrayRead(x[j], &in[j]));
    out[j] = dots + j * basis->n;
  }
  PetscCall(Multiply(basis, "C", basis->n, nx, in, out));
  for (PetscInt j = 0; j < nx; j++) PetscCall(VecRestoreArrayRead(x[j], &in[j]));
  PetscCall(PetscFree2(in, out));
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
  const PetscScalar **in;
  PetscScalar       **out;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(nx, &in, nx, &out));
  for (PetscInt j = 0; j < nx; j++) {
    in[j] = y + j * m;
    PetscCall(VecGetArray(x[j], &out[j]));
  }
  PetscCall(Multiply(basis, "N", m, nx, in, out));
  for (PetscInt j = 0; j < nx; j++) PetscCall(VecRestoreArray(x[j], &out[j]));
  PetscCall(PetscFree2(in, out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisCombine(const Basis *basis, PetscInt m, const PetscScalar y[], PetscInt nx, const Vec x[])
{
  PetscFunctionBegin;
  if (!m || !nx) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(SHIFTKSP_Basis, 0, 0, 0, 0));
  if (basis->panels) PetscCall(HostCombine(basis, m, y, nx, x));
  else
    for (PetscInt j = 0; j < nx; j++) PetscCall(VecMAXPY(x[j], m, y + j * m, basis->columns));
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

PetscErrorCode BasisExtend(Basis *basis, Vec z, PetscScalar h[], PetscReal *norm)
{
  const PetscInt n = basis->n;
  PetscScalar   *dots;
  PetscBool      orthogonal = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n + 1, &dots));
  if (h) PetscCall(PetscArrayzero(h, n));
  for (int pass = 0; pass < 2 && !orthogonal; pass++) {
    double removed = 0;

    PetscCall(BasisDots(basis, 1, &z, dots));
    for (PetscInt k = 0; k < n; k++) {
      if (h) h[k] += dots[k];
      removed = hypot(removed, PetscAbsScalar(dots[k]));
      dots[k] = -dots[k];
    }
    PetscCall(BasisCombine(basis, n, dots, 1, &z));
    PetscCall(VecNorm(z, NORM_2, norm));
    orthogonal = (PetscBool)(*norm > 0.5 * hypot(removed, *norm));
  }
  PetscCall(PetscFree(dots));
  if (PetscIsInfOrNanReal(*norm)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!orthogonal) *norm = 0;
  if (!orthogonal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecScale(z, 1 / *norm));
  PetscCall(BasisAppend(basis, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A tile of rows at a time, so that the only extra storage is one tile. */
static PetscErrorCode HostCompress(Basis *basis, PetscInt m, const PetscScalar U[], PetscInt ld)
{
  const PetscScalar one = 1;
  PetscBLASInt      ldv, ldu, width;
  PetscScalar      *tile;

  PetscFunctionBegin;
  PetscCall(PetscBLASIntCast(basis->length, &ldv));
  PetscCall(PetscBLASIntCast(ld, &ldu));
  PetscCall(PetscBLASIntCast(m, &width));
  PetscCall(PetscMalloc1(PetscMin(TILE, basis->length) * m, &tile));
  for (PetscInt row = 0; row < basis->length; row += TILE) {
    const PetscBLASInt rows = (PetscBLASInt)PetscMin(TILE, basis->length - row);

    PetscCall(PetscArrayzero(tile, rows * m));
    for (PetscInt k = 0; k < basis->n; k += PANEL) {
      const PetscBLASInt depth = (PetscBLASInt)PetscMin(PANEL, basis->n - k);

      PetscCallBLAS("BLASgemm", BLASgemm_("N", "N", &rows, &width, &depth, &one, PanelRows(basis, k, row), &ldv, U + k, &ldu, &one, tile, &rows));
    }
    for (PetscInt k = 0; k < m; k++) PetscCall(PetscArraycpy(PanelRows(basis, k, row) + (size_t)(k % PANEL) * ldv, tile + k * rows, rows));
  }
  PetscCall(PetscFree(tile));
  for (PetscInt k = 0; k < m; k++) PetscCall(PetscObjectStateIncrease((PetscObject)basis->columns[k]));
  PetscCall(PetscLogFlops(2.0 * basis->length * basis->n * m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecsCompress(Basis *basis, PetscInt m, const PetscScalar U[], PetscInt ld)
{
  Vec *combined;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(basis->columns[0], m, &combined));
  for (PetscInt k = 0; k < m; k++) {
    PetscCall(VecZeroEntries(combined[k]));
    PetscCall(VecMAXPY(combined[k], basis->n, U + k * ld, basis->columns));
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
