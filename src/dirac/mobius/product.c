/*
  The products of Moebius Mats, as Wilson hops whose columns are the slices. With D_W = w + K, w = 4 - M5 and K = -H / 2,

    M = Q + K T,  T = b + c L,  Q = w T + 1 - L
    S = Q - K R K T,  R = T Q^-1

  Each matrix in the fifth dimension rides on the hop to its right. Only the T that comes first takes a pass of its own.
*/
#include <dirac/diracimpl.h>
#include <dirac/mobius/fifth.h>

/* p + q L */
typedef struct {
  double p, q;
} Linear;

static const Linear One = {1, 0};

static Linear MatrixT(const DiracProduct *product)
{
  const DiracMobius *mobius = &product->mat->is.dirac->mobius;

  return (Linear){mobius->b, mobius->c};
}

static Linear MatrixQ(const DiracProduct *product)
{
  const DiracMobius *mobius = &product->mat->is.dirac->mobius;

  return (Linear){(4 - mobius->m5) * mobius->b + 1, (4 - mobius->m5) * mobius->c - 1};
}

static DiracFifth Quotient(const DiracProduct *product, Linear above, Linear below)
{
  const int    slices = product->mat->is.dirac->mobius.slices;
  const double mass = product->mat->is.sigma, r = -below.q / below.p;

  return (DiracFifth){slices, product->adjoint, mass, above.p / below.p, above.q / below.p, r, -mass / (1 + mass * pow(r, slices)), 0, 0};
}

static const DiracFifthKernels *Kernels(const DiracProduct *product)
{
  const ShiftKSPISA isa = product->mat->is.dirac->isa;

  if (DiracScalarBytes(product->precision) == 2 * sizeof(float)) return SHIFTKSP_SIMD_SELECT(isa, DiracFifthSingle);
  return SHIFTKSP_SIMD_SELECT(isa, DiracFifthDouble);
}

static size_t HalfBytes(const DiracProduct *product)
{
  return DiracHalfSize(product->mat->is.dirac) * DiracScalarBytes(product->precision);
}

/* Replaces *field, which has one parity or two, by (above / below) field in the work space. */
static PetscErrorCode Mix(const DiracProduct *product, Linear above, Linear below, int parities, const char **field)
{
  const Dirac      dirac = product->mat->is.dirac;
  const DiracFifth fifth = Quotient(product, above, below);

  PetscFunctionBegin;
  PetscCall(DiracArrayReserve(&dirac->mixed, parities * HalfBytes(product)));
  Kernels(product)->apply(&fifth, *field, dirac->mixed.data, parities * (size_t)dirac->lattice->blocks);
  *field = dirac->mixed.data;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fields that a column has, from this many bytes on. */
static DiracColumn Advance(const DiracColumn *column, size_t bytes)
{
  DiracColumn moved = {.d = column->d};

  if (column->in) moved.in = column->in + bytes;
  if (column->x) moved.x = column->x + bytes;
  if (column->d != 0) moved.z = column->z + bytes;
  if (column->w) moved.w = column->w + bytes;
  if (column->out) moved.out = column->out + bytes;
  return moved;
}

/* The hop factor K in, on all slices of the fields. It is followed by fifth, unless that is NULL. */
static void MakeHop(const DiracProduct *product, LatticeParity parity, Wide factor, const DiracFifth *fifth, const DiracColumn *fields, DiracHop *hop)
{
  DiracProduct sliced = *product;

  sliced.ncolumns = product->mat->is.dirac->mobius.slices;
  DiracMakeHop(&sliced, parity, factor / 2, hop);
  hop->slices  = sliced.ncolumns;
  hop->then    = fifth ? Kernels(product)->then : NULL;
  hop->context = fifth;
  for (int s = 0; s < hop->slices; s++) hop->columns[s] = Advance(fields, s * DiracSliceBytes(product->precision));
}

static PetscErrorCode MultiplyColumn(const DiracProduct *product, DiracAffine affine, DiracColumn *column)
{
  const DiracMatParameters *is = &product->mat->is;
  const Linear              T = MatrixT(product), Q = MatrixQ(product);
  const DiracFifth          R      = Quotient(product, T, Q);
  DiracFifth                last   = Quotient(product, product->adjoint ? T : One, One);
  DiracColumn               fields = *column;
  DiracHop                  hops[2];

  PetscFunctionBegin;
  last.e   = affine.scale * Q.p + affine.shift;
  last.f   = affine.scale * Q.q;
  fields.x = column->in;
  if (!product->adjoint) PetscCall(Mix(product, T, One, is->schur ? 1 : 2, &fields.in));
  if (is->schur) {
    MakeHop(product, LATTICE_ODD, 1, &R, &(DiracColumn){.in = fields.in}, hops);
    MakeHop(product, LATTICE_EVEN, -affine.scale, &last, &fields, hops + 1);
    PetscCall(DiracSweepFused(is->dirac, product->precision, hops));
  } else {
    for (LatticeParity parity = LATTICE_EVEN; parity <= LATTICE_ODD; parity++) {
      DiracColumn half = Advance(&fields, parity * HalfBytes(product));

      half.in = fields.in + !parity * HalfBytes(product);
      MakeHop(product, parity, affine.scale, &last, &half, hops + parity);
    }
    PetscCall(DiracSweep(is->dirac, product->precision, 2, hops));
  }
  for (int k = 0; k < 3 * 8; k++) column->sums[k / 8][k % 8] += hops[0].columns->sums[k / 8][k % 8] + hops[1].columns->sums[k / 8][k % 8];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracMobiusMultiply(const DiracProduct *product, DiracAffine affine, DiracColumn columns[])
{
  PetscFunctionBegin;
  for (int c = 0; c < product->ncolumns; c++) PetscCall(MultiplyColumn(product, affine, columns + c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* be = b_e - K R b_o */
PetscErrorCode DiracMobiusPrepare(const Mat_Dirac *mat, Vec b, Vec be)
{
  const DiracProduct product = {.mat = mat};
  const PetscScalar *source;
  PetscScalar       *result;
  DiracHop           hop;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &source));
  PetscCall(VecGetArrayWrite(be, &result));
  DiracColumn fields = {.in = (const char *)source + HalfBytes(&product), .z = (const char *)source, .d = 1, .out = (char *)result};

  PetscCall(Mix(&product, MatrixT(&product), MatrixQ(&product), 1, &fields.in));
  MakeHop(&product, LATTICE_EVEN, -1, NULL, &fields, &hop);
  PetscCall(DiracSweep(mat->is.dirac, DIRAC_NATIVE, 1, &hop));
  PetscCall(VecRestoreArrayWrite(be, &result));
  PetscCall(VecRestoreArrayRead(b, &source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x_o = Q^-1 (b_o - K T x_e) */
PetscErrorCode DiracMobiusReconstruct(const Mat_Dirac *mat, Vec b, Vec x)
{
  const DiracProduct product = {.mat = mat};
  const DiracFifth   inverse = Quotient(&product, One, MatrixQ(&product));
  const PetscScalar *source;
  PetscScalar       *result;
  DiracHop           hop;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &source));
  PetscCall(VecGetArray(x, &result));
  DiracColumn fields = {.in = (const char *)result, .z = (const char *)source + HalfBytes(&product), .d = 1, .out = (char *)result + HalfBytes(&product)};

  PetscCall(Mix(&product, MatrixT(&product), One, 1, &fields.in));
  MakeHop(&product, LATTICE_ODD, -1, NULL, &fields, &hop);
  PetscCall(DiracSweep(mat->is.dirac, DIRAC_NATIVE, 1, &hop));
  Kernels(&product)->apply(&inverse, fields.out, fields.out, (size_t)mat->is.dirac->lattice->blocks);
  PetscCall(VecRestoreArray(x, &result));
  PetscCall(VecRestoreArrayRead(b, &source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracMobiusMultiplyWilson(Dirac dirac, double a, double shift, Vec x, Vec y)
{
  const DiracProduct product = {.mat = &(Mat_Dirac){.is.dirac = dirac}};
  const PetscScalar *from;
  PetscScalar       *to;
  DiracHop           hops[2];

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, &from));
  PetscCall(VecGetArrayWrite(y, &to));
  const DiracColumn fields = {.z = (const char *)from, .d = shift + a * (4 - dirac->mobius.m5), .out = (char *)to};

  for (LatticeParity parity = LATTICE_EVEN; parity <= LATTICE_ODD; parity++) {
    DiracColumn half = Advance(&fields, parity * HalfBytes(&product));

    half.in = (const char *)from + !parity * HalfBytes(&product);
    MakeHop(&product, parity, a, NULL, &half, hops + parity);
  }
  PetscCall(DiracSweep(dirac, DIRAC_NATIVE, 2, hops));
  PetscCall(VecRestoreArrayWrite(y, &to));
  PetscCall(VecRestoreArrayRead(x, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}
