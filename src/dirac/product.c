/* The products of the Dirac Mats as hops, for several columns and in either precision. */
#include <dirac/diracimpl.h>

static Wide Twist(const DiracProduct *product, int chirality)
{
  const Wide twist = DiracTwist(product->mat->is.dirac, chirality);

  return product->adjoint ? -twist : twist;
}

void DiracMakeHop(const DiracProduct *product, LatticeParity parity, Wide factor, DiracHop *hop)
{
  const Dirac dirac = product->mat->is.dirac;

  memset(hop, 0, offsetof(DiracHop, columns) + product->ncolumns * sizeof(DiracColumn));
  hop->links    = dirac->data[product->precision].links;
  hop->nsteps   = dirac->nsteps;
  hop->gathers  = dirac->stencil[parity].gathers;
  hop->slots    = (int32_t)(dirac->lattice->volume / 2);
  hop->cached   = DiracFitsCache(dirac);
  hop->parity   = parity;
  hop->s        = product->adjoint ? -1 : 1;
  hop->slices   = 1;
  hop->ncolumns = product->ncolumns;
  for (int half = 0; half < 2; half++) hop->a[half] = factor * dirac->weight * (DiracIsStaggered(dirac) ? hop->s : 1);
}

void DiracMakeOddSolve(const DiracProduct *product, Wide factor, DiracHop *hop)
{
  const DiracArray *inverse = product->mat->inverse[product->precision];

  DiracMakeHop(product, LATTICE_ODD, factor, hop);
  for (int i = 0; i < 2; i++) hop->inverse[i] = inverse[i].data;
  for (int half = 0; half < 2; half++) {
    hop->b[half] = hop->inverse[0] ? 1 : 1 / (product->mat->is.sigma + Twist(product, half));
    hop->a[half] *= hop->b[half];
  }
}

static size_t HalfBytes(const DiracProduct *product)
{
  return DiracHalfSize(product->mat->is.dirac) * DiracScalarBytes(product->precision);
}

/* The hop that writes the result on one parity, with the terms that ride on it. */
static void MakeLastHop(const DiracProduct *product, DiracAffine affine, const DiracColumn columns[], LatticeParity parity, DiracHop *hop)
{
  const DiracMatParameters *is     = &product->mat->is;
  const DiracArray         *clover = &is->dirac->data[product->precision].clover;
  const size_t              offset = is->form == DIRAC_FULL ? parity * HalfBytes(product) : 0;
  const PetscBool           single = DiracFormIsHop(is->form);

  DiracMakeHop(product, parity, single || is->form == DIRAC_FULL ? affine.scale : -affine.scale, hop);
  for (int half = 0; half < 2; half++) hop->b[half] = affine.shift + (single ? 0 : affine.scale * (is->sigma + Twist(product, half)));
  hop->c = affine.scale;
  if (clover->data && !single) hop->clover = clover->data + parity * (clover->bytes / 2);
  for (int c = 0; c < product->ncolumns; c++) {
    const DiracColumn *whole = columns + c;
    DiracColumn       *part  = hop->columns + c;

    part->in  = whole->in + (is->form == DIRAC_FULL ? HalfBytes(product) - offset : 0);
    part->out = whole->out + offset;
    part->d   = whole->d;
    if (hop->b[0] != 0 || hop->b[1] != 0 || hop->clover) part->x = whole->in + offset;
    if (whole->d != 0) part->z = whole->z + offset;
    if (whole->w) part->w = whole->w + offset;
  }
}

/* out = (scale B + shift) in + d z, or the same with B^H, on whole fields. The sums are added to those of the columns. */
static PetscErrorCode MultiplyForm(const DiracProduct *product, DiracAffine affine, DiracColumn columns[])
{
  const DiracMatParameters *is   = &product->mat->is;
  const LatticeParity       rows = DiracFormRows(is->form);
  DiracHop                  hops[2];

  PetscFunctionBegin;
  if (DiracIsMobius(is->dirac)) {
    PetscCall(DiracMobiusMultiply(product, affine, columns));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (is->form == DIRAC_FULL) {
    MakeLastHop(product, affine, columns, LATTICE_EVEN, hops);
    MakeLastHop(product, affine, columns, LATTICE_ODD, hops + 1);
    PetscCall(DiracSweep(is->dirac, product->precision, 2, hops));
  } else if (DiracFormIsHop(is->form)) {
    MakeLastHop(product, affine, columns, product->adjoint ? !rows : rows, hops);
    PetscCall(DiracSweep(is->dirac, product->precision, 1, hops));
  } else {
    if (is->schur) DiracMakeOddSolve(product, 1, hops);
    else DiracMakeHop(product, !rows, 1, hops);
    for (int c = 0; c < product->ncolumns; c++) hops[0].columns[c].in = columns[c].in;
    MakeLastHop(product, affine, columns, rows, hops + 1);
    PetscCall(DiracSweepFused(is->dirac, product->precision, hops));
  }
  for (int i = 0; i < (DiracFormIsHop(is->form) ? 1 : 2); i++)
    for (int c = 0; c < product->ncolumns; c++)
      for (int k = 0; k < 3 * 8; k++) columns[c].sums[k / 8][k % 8] += hops[i].columns[c].sums[k / 8][k % 8];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* out = scale W^H W in + d z */
static PetscErrorCode MultiplyNormal(DiracProduct product, Wide scale, DiracColumn columns[])
{
  const DiracMatParameters *is    = &product.mat->is;
  const size_t              bytes = HalfBytes(&product) * (is->form == DIRAC_FULL ? 2 : 1);
  DiracColumn               first[DIRAC_MAX_VECS];

  PetscFunctionBegin;
  PetscCall(DiracArrayReserve(&is->dirac->image, product.ncolumns * bytes));
  for (int c = 0; c < product.ncolumns; c++) {
    first[c]      = (DiracColumn){.in = columns[c].in, .out = is->dirac->image.data + c * bytes};
    columns[c].in = first[c].out;
  }
  product.adjoint = PETSC_FALSE;
  PetscCall(MultiplyForm(&product, is->inner, first));
  product.adjoint = PETSC_TRUE;
  PetscCall(MultiplyForm(&product, (DiracAffine){scale * conj(is->inner.scale), scale * conj(is->inner.shift)}, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* out = (A + d) in, where A is the whole Mat or its adjoint */
static PetscErrorCode Multiply(const DiracProduct *product, DiracColumn columns[])
{
  const DiracAffine outer = product->mat->is.outer;
  const Wide        scale = product->adjoint ? conj(outer.scale) : outer.scale;

  PetscFunctionBegin;
  for (int c = 0; c < product->ncolumns; c++) {
    columns[c].z = columns[c].in;
    columns[c].d += product->adjoint ? conj(outer.shift) : outer.shift;
  }
  if (product->mat->is.normal) PetscCall(MultiplyNormal(*product, scale, columns));
  else PetscCall(MultiplyForm(product, (DiracAffine){scale, 0}, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void TotalSums(const DiracColumn *column, Wide sums[2])
{
  sums[0] = sums[1] = 0;
  for (int k = 0; k < 8; k++) {
    sums[0] += __builtin_complex(column->sums[0][k], k % 2 ? -column->sums[1][k] : column->sums[1][k]);
    sums[1] += column->sums[2][k];
  }
}

static PetscErrorCode MultiplyVecs(const DiracProduct *product, ProductColumn vecs[])
{
  const PetscScalar *x[DIRAC_MAX_VECS], *w[DIRAC_MAX_VECS] = {NULL};
  PetscScalar       *y[DIRAC_MAX_VECS];
  DiracColumn        columns[DIRAC_MAX_VECS];

  PetscFunctionBegin;
  for (int c = 0; c < product->ncolumns; c++) {
    PetscCall(VecGetArrayRead(vecs[c].x, x + c));
    if (vecs[c].w) PetscCall(VecGetArrayRead(vecs[c].w, w + c));
    PetscCall(VecGetArrayWrite(vecs[c].y, y + c));
    columns[c] = (DiracColumn){.in = (const char *)x[c], .w = (const char *)w[c], .out = (char *)y[c], .d = vecs[c].sigma};
  }
  PetscCall(Multiply(product, columns));
  for (int c = 0; c < product->ncolumns; c++) {
    PetscCall(VecRestoreArrayWrite(vecs[c].y, y + c));
    if (vecs[c].w) PetscCall(VecRestoreArrayRead(vecs[c].w, w + c));
    PetscCall(VecRestoreArrayRead(vecs[c].x, x + c));
    TotalSums(columns + c, vecs[c].sums);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracMatMultColumns(Mat A, DiracPrecision precision, PetscBool adjoint, PetscInt n, ProductColumn columns[])
{
  Mat_Dirac *ctx;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ctx));
  for (const ProductColumn *column = columns; column < columns + n; column++) {
    PetscCheck(column->x != column->y, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_IDN, "x and y must be different vectors");
    PetscCall(DiracMatCheckVec(ctx, column->x));
    PetscCall(DiracMatCheckVec(ctx, column->y));
    if (column->w) PetscCall(DiracMatCheckVec(ctx, column->w));
  }
  for (PetscInt first = 0; first < n; first += DIRAC_MAX_VECS) {
    const DiracProduct product = {ctx, precision, adjoint, (int)PetscMin(DIRAC_MAX_VECS, n - first)};

    PetscCall(MultiplyVecs(&product, columns + first));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracMatMultDense(Mat A, Mat X, Mat Y, void *unused)
{
  const PetscScalar *x;
  PetscScalar       *y;
  PetscInt           n, rows, ldx, ldy;
  Mat_Dirac         *ctx;

  PetscFunctionBegin;
  (void)unused;
  PetscCall(MatShellGetContext(A, &ctx));
  PetscCall(MatGetSize(X, NULL, &n));
  PetscCall(MatGetLocalSize(X, &rows, NULL));
  int fits = (size_t)rows == DiracHalfSize(ctx->is.dirac) * (ctx->is.form == DIRAC_FULL ? 2 : 1);

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fits, 1, MPI_INT, MPI_MIN, PetscObjectComm((PetscObject)A)));
  PetscCheck(fits, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_SIZ, "The rows of the dense Mat are not split over the ranks as the lattice is");
  PetscCall(MatDenseGetLDA(X, &ldx));
  PetscCall(MatDenseGetLDA(Y, &ldy));
  PetscCall(MatDenseGetArrayRead(X, &x));
  PetscCall(MatDenseGetArrayWrite(Y, &y));
  for (PetscInt first = 0; first < n; first += DIRAC_MAX_VECS) {
    const DiracProduct product = {ctx, DIRAC_NATIVE, PETSC_FALSE, (int)PetscMin(DIRAC_MAX_VECS, n - first)};
    DiracColumn        columns[DIRAC_MAX_VECS];

    for (int c = 0; c < product.ncolumns; c++)
      columns[c] = (DiracColumn){.in = (const char *)(x + (size_t)(first + c) * ldx), .out = (char *)(y + (size_t)(first + c) * ldy)};
    PetscCall(Multiply(&product, columns));
  }
  PetscCall(MatDenseRestoreArrayWrite(Y, &y));
  PetscCall(MatDenseRestoreArrayRead(X, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
