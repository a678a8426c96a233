/* The kernels of fifth.h, for a *_simd.c file that first defines LANES_SINGLE. */
#pragma once

#define SPINS 2
#include <dirac/kernels/local.h>
#include <dirac/mobius/fifth.h>

/* The components of one chirality. */
#define CHIRAL 6

/* One register of each of them, slice after slice in the order in which L passes them on. */
typedef struct {
  ptrdiff_t first, step, last; /* offsets in a block */
} Chain;

/* What L makes of the last slice of u = (1 - r L)^-1 in, which starts the recurrence u_j = in_j + r u_(j-1). */
INLINE void CloseChain(const DiracFifth *fifth, Chain chain, const char *in, Lanes u[CHIRAL])
{
  const LaneReal r = (LaneReal)fifth->r;

  UNROLL
  for (int i = 0; i < CHIRAL; i++) u[i] = (Lanes){0};
  for (ptrdiff_t at = r != 0 ? chain.first : chain.last; at != chain.last + chain.step; at += chain.step) {
    UNROLL
    for (int i = 0; i < CHIRAL; i++) u[i] = Entry(in + at, i) + r * u[i];
  }
  UNROLL
  for (int i = 0; i < CHIRAL; i++) u[i] *= (LaneReal)fifth->closure;
}

INLINE void RunChain(const DiracFifth *fifth, Chain chain, const char *in, const char *x, char *out)
{
  const LaneReal p = (LaneReal)fifth->p, q = (LaneReal)fifth->q, r = (LaneReal)fifth->r;
  const Factor   e = MakeFactor(fifth->e, fifth->e), f = MakeFactor(fifth->f, fifth->f);
  Lanes          Lu[CHIRAL], Lx[CHIRAL];

  CloseChain(fifth, chain, in, Lu);
  UNROLL
  for (int i = 0; i < CHIRAL; i++) Lx[i] = x ? (LaneReal)-fifth->mass * Entry(x + chain.last, i) : (Lanes){0};
  for (ptrdiff_t at = chain.first; at != chain.last + chain.step; at += chain.step) {
    UNROLL
    for (int i = 0; i < CHIRAL; i++) {
      const Lanes u = Entry(in + at, i) + r * Lu[i];
      Lanes       y = p * u + q * Lu[i];

      Lu[i] = u;
      if (x) {
        const Lanes here = Entry(x + at, i);

        y     = e.real && f.real ? y + e.re[0] * here + f.re[0] * Lx[i] : AddScaled(AddScaled(y, &e, i, here), &f, i, Lx[i]);
        Lx[i] = here;
      }
      Store(out + at + i * ENTRY_BYTES, y);
    }
  }
}

INLINE void RunBlock(const DiracFifth *fifth, const char *in, const char *x, char *out)
{
  const ptrdiff_t slice = SPINOR_BYTES, span = (fifth->slices - 1) * slice;

  NO_UNROLL
  for (int k = 0; k < 2 * PASSES; k++) {
    const int       lower = k / PASSES;
    const ptrdiff_t start = lower * CHIRAL * ENTRY_BYTES + k % PASSES * sizeof(Lanes);

    RunChain(fifth, lower == (int)fifth->adjoint ? (Chain){start, slice, start + span} : (Chain){start + span, -slice, start}, in, x, out);
  }
}

static void Apply(const DiracFifth *fifth, const char *in, char *out, size_t blocks)
{
  const size_t stride = fifth->slices * SPINOR_BYTES;

  for (size_t block = 0; block < blocks; block++) RunBlock(fifth, in + block * stride, NULL, out + block * stride);
}

static void Then(DiracHop *hop, size_t block, size_t out_block)
{
  DiracColumn *column = hop->columns;
  const size_t stride = BlockStride(hop), offset = block * stride;
  const Factor d   = MakeFactor(column->d, column->d);
  char        *out = column->out + out_block * stride;

  if (column->x) RunBlock(hop->context, out, column->x + offset, out);
  else RunBlock(hop->context, out, NULL, out);
  if (!column->z && !column->w) return;
  for (int k = 0; k < hop->slices * PASSES; k++) {
    const size_t at = k / PASSES * SPINOR_BYTES + k % PASSES * sizeof(Lanes);
    Lanes        y[DOF];

    UNROLL
    for (int i = 0; i < DOF; i++) y[i] = Entry(out + at, i);
    if (column->z) {
      AddField(&d, column->z + offset + at, y);
      UNROLL
      for (int i = 0; i < DOF; i++) Store(out + at + i * ENTRY_BYTES, y[i]);
    }
    if (column->w) AddSums(column->w + offset + at, y, column->sums);
  }
}
