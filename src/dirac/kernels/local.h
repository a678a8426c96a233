/* The site-local terms and the sums of a hop, which ride on it while its result is still in registers. */
#pragma once

#include <dirac/kernels/fetch.h>

#define CHIRAL_BYTES (DIRAC_CHIRAL_ENTRIES * ENTRY_BYTES)

/* A factor for each chirality, in the kernels' precision. */
typedef struct {
  LaneReal  re[2], im[2];
  PetscBool real;
} Factor;

INLINE Factor MakeFactor(Wide upper, Wide lower)
{
  const PetscBool real = (PetscBool)(cimag(upper) == 0 && cimag(lower) == 0);

  return (Factor){{(LaneReal)creal(upper), (LaneReal)creal(lower)}, {(LaneReal)cimag(upper), (LaneReal)cimag(lower)}, real};
}

/* The factors of a DiracHop. */
typedef struct {
  Factor a, b, c, d[DIRAC_MAX_COLUMNS];
} Factors;

/* a v and u + a v, for component i */
INLINE Lanes Scaled(const Factor *a, int i, Lanes v)
{
  return ProductPlusI(v, a->re[i / 6] - (Lanes){0}, a->im[i / 6] * v);
}

INLINE Lanes AddScaled(Lanes u, const Factor *a, int i, Lanes v)
{
  return u + a->re[i / 6] * v - a->im[i / 6] * CONJUGATE * Swap(v);
}

/* y = M x on the six components of one chirality; y may be x. */
static void ChiralProduct(const char *M, const Lanes x[6], Lanes y[6])
{
  Lanes ix[6], sum[6];

  UNROLL
  for (int i = 0; i < 6; i++) {
    ix[i]  = Swap(Conjugate(x[i]));
    sum[i] = (i % 2 ? Imags(Entry(M, i / 2)) : Reals(Entry(M, i / 2))) * x[i];
  }
  UNROLL
  for (int i = 0; i < 5; i++) {
    UNROLL
    for (int j = 1; j < 6; j++) {
      if (j <= i) continue;
      const Lanes m = Entry(M, DiracChiralEntry(i, j));

      sum[i] = sum[i] + Reals(m) * x[j] + Imags(m) * ix[j];
      sum[j] = sum[j] + Reals(m) * x[i] - Imags(m) * ix[i];
    }
  }
  UNROLL
  for (int i = 0; i < 6; i++) y[i] = sum[i];
}

/* y = inverse (y + c clover x) on one chirality, whose matrices lie at the given offset. */
static void ChiralTerms(const DiracHop *hop, const Factor *c, size_t offset, const char *x, Lanes y[6])
{
  Lanes t[6];

  if (hop->clover) {
    UNROLL
    for (int i = 0; i < 6; i++) t[i] = Entry(x, i);
    ChiralProduct(hop->clover + offset, t, t);
    UNROLL
    for (int i = 0; i < 6; i++) y[i] = AddScaled(y[i], c, i, t[i]);
  }
  if (hop->inverse[1]) ChiralProduct(hop->inverse[1] + offset, y, t);
  if (hop->inverse[0]) ChiralProduct(hop->inverse[0] + offset, y, y);
  if (hop->inverse[1]) {
    UNROLL
    for (int i = 0; i < 6; i++) y[i] = PlusI(y[i], (LaneReal)hop->s * t[i]);
  }
}

/* The parts of a register as doubles. */
#define WIDE_PARTS (LANES_SINGLE ? 2 : 1)

INLINE WideLanes WidePart(Lanes v, int part)
{
#if LANES_SINGLE
  FloatLanes halves[2];

  __builtin_memcpy(halves, &v, sizeof(v));
  return Widen(halves[part]);
#else
  (void)part;
  return v;
#endif
}

INLINE void AddWide(double sum[], WideLanes term)
{
  WideLanes old;

  __builtin_memcpy(&old, sum, sizeof(old));
  old += term;
  __builtin_memcpy(sum, &old, sizeof(old));
}

/*
  Narrow Vecs are scaled to suit floats, so the few terms of a site are added as floats. Those of a PETSc in single precision
  are not, and their squares might be out of range.
*/
INLINE void AddSums(const char *w, const Lanes y[DOF], double sums[3][8])
{
#if PetscDefined(USE_REAL_SINGLE)
  for (int i = 0; i < DOF; i++)
    for (int part = 0; part < WIDE_PARTS; part++) {
      AddWide(sums[0], WidePart(Entry(w, i), part) * WidePart(y[i], part));
      AddWide(sums[1], WidePart(Entry(w, i), part) * WidePart(Swap(y[i]), part));
      AddWide(sums[2], WidePart(y[i], part) * WidePart(y[i], part));
    }
#else
  Lanes site[3] = {{0}};

  UNROLL
  for (int i = 0; i < DOF; i++) {
    const Lanes v = Hold(Entry(w, i));

    site[0] += v * y[i];
    site[1] += v * Swap(y[i]);
    site[2] += y[i] * y[i];
  }
  UNROLL
  for (int k = 0; k < 3; k++) AddWide(sums[k], WIDE_PARTS == 2 ? WidePart(site[k], 0) + WidePart(site[k], 1) : WidePart(site[k], 0));
#endif
}

/* y += a x */
INLINE void AddField(const Factor *a, const char *x, Lanes y[DOF])
{
  if (a->real) {
    UNROLL
    for (int i = 0; i < DOF; i++) y[i] += a->re[i / 6] * Entry(x, i);
  } else {
    UNROLL
    for (int i = 0; i < DOF; i++) y[i] = AddScaled(y[i], a, i, Entry(x, i));
  }
}

/* Turns y = K in into out, on the register at this offset in the entries of a block. */
INLINE void Finish(DiracHop *hop, const Factors *factors, int c, size_t block, size_t out_block, size_t lanes, Lanes y[DOF])
{
  const size_t offset = block * BlockStride(hop) + lanes;
  DiracColumn *column = hop->columns + c;
  char        *out    = column->out + out_block * BlockStride(hop) + lanes;

  if (factors->a.real) {
    UNROLL
    for (int i = 0; i < DOF; i++) y[i] *= factors->a.re[i / 6];
  } else {
    UNROLL
    for (int i = 0; i < DOF; i++) y[i] = Scaled(&factors->a, i, y[i]);
  }
  if (SPINS == 2 && hop->then) {
    UNROLL
    for (int i = 0; i < DOF; i++) Store(out + i * ENTRY_BYTES, y[i]);
    return;
  }
  if (column->x) AddField(&factors->b, column->x + offset, y);
  if (SPINS == 2 && (hop->clover || hop->inverse[0])) {
    Lanes copy[LATTICE_WILSON_DOF]; /* so that y itself can stay in registers */

    UNROLL
    for (int i = 0; i < DOF; i++) copy[i] = y[i];
    for (int half = 0; half < 2; half++) {
      const char *x = hop->clover ? column->x + offset + half * 6 * ENTRY_BYTES : NULL;

      ChiralTerms(hop, &factors->c, (2 * block + half) * CHIRAL_BYTES + lanes, x, copy + 6 * half);
    }
    UNROLL
    for (int i = 0; i < DOF; i++) y[i] = copy[i];
  }
  if (column->z) AddField(factors->d + c, column->z + offset, y);
  if (hop->stream) {
    UNROLL
    for (int i = 0; i < DOF; i++) Stream(out + i * ENTRY_BYTES, y[i]);
  } else {
    UNROLL
    for (int i = 0; i < DOF; i++) Store(out + i * ENTRY_BYTES, y[i]);
  }
  if (column->w) AddSums(column->w + offset, y, column->sums);
}
