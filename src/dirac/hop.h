/*
  The hop of kernel.h, for a *_simd.c file that first defines SPINS, the spins left after projection: 1 staggered, 2 Wilson.
  A register covers WIDTH lanes of a block, starting at `lane`.
*/
#pragma once

#define LANES_SINGLE PetscDefined(USE_REAL_SINGLE)
#include <dirac/kernel.h>
#include <lattice/lanes.h>

#define DOF          (SPINS == 1 ? LATTICE_STAGGERED_DOF : LATTICE_WILSON_DOF)
#define SPINOR_BYTES (sizeof(PetscScalar) * DOF * LATTICE_LANES)
#define CHIRAL_BYTES (sizeof(PetscScalar) * DIRAC_CHIRAL_ENTRIES * LATTICE_LANES)

INLINE size_t FirstEntry(size_t block, int entries, int lane)
{
  return block * entries * LATTICE_LANES + lane;
}

INLINE Lanes Entry(const PetscScalar *first, int i)
{
  return Load(first + i * LATTICE_LANES);
}

/* Asks for the block two on from this one. The hardware does not keep up with a hop's twenty streams by itself. */
INLINE void Prefetch(const void *block, size_t bytes, int lane)
{
  if (lane) return;
  UNROLL
  for (size_t i = 0; i < bytes; i += 64) __builtin_prefetch((const char *)block + 2 * bytes + i);
}

INLINE void CompleteRows(unsigned negated, Lanes U[9])
{
#define BIT(i) (1 << (i) / 2)
  const LaneIndex minus  = ((LaneIndex){EACH(BIT)} & (LaneInt)negated) != 0;
  const Lanes     factor = (Lanes)((LaneIndex)CONJUGATE ^ (minus & (LaneIndex)(-(Lanes){0})));

  UNROLL
  for (int j = 0; j < 3; j++) {
    const int k = (j + 1) % 3, l = (j + 2) % 3;

    U[6 + j] = factor * (ProductPlusI(U[k], Reals(U[3 + l]), U[k] * Imags(U[3 + l]) - U[l] * Imags(U[3 + k])) - U[l] * Reals(U[3 + k]));
  }
}

INLINE void LoadLinkAs(const DiracLinks *links, DiracLinkFormat format, int parity, int mu, size_t block, int lane, Lanes U[9])
{
  const int   entries = format == DIRAC_LINKS_TWO_ROWS ? 6 : 9;
  const char *first   = links->entries[parity][mu] + FirstEntry(block, entries, lane) * (DiracLinkBytes(format) / entries);

  Prefetch(first, LATTICE_LANES * DiracLinkBytes(format), lane);
  UNROLL
  for (int i = 0; i < entries; i++) {
    const char *entry = first + i * LATTICE_LANES * (DiracLinkBytes(format) / entries);
    FloatLanes  narrow;

    if (LANES_SINGLE || format != DIRAC_LINKS_FLOAT) U[i] = Load(entry);
    else {
      __builtin_memcpy(&narrow, entry, sizeof(narrow));
      U[i] = __builtin_convertvector(Widen(narrow), Lanes);
    }
  }
  if (format == DIRAC_LINKS_TWO_ROWS) CompleteRows(links->negated[parity][mu][block] >> lane, U);
}

INLINE void LoadLink(const DiracLinks *links, DiracLinkFormat format, int parity, int mu, size_t block, int lane, Lanes U[9])
{
  if (format == DIRAC_LINKS_FLOAT) LoadLinkAs(links, DIRAC_LINKS_FLOAT, parity, mu, block, lane, U);
  else if (format == DIRAC_LINKS_TWO_ROWS) LoadLinkAs(links, DIRAC_LINKS_TWO_ROWS, parity, mu, block, lane, U);
  else LoadLinkAs(links, DIRAC_LINKS_DOUBLE, parity, mu, block, lane, U);
}

/* The sign of the entry in row a of -s gamma_mu for a step up, or of s gamma_mu for a step down. */
INLINE PetscReal ProjectorSign(PetscReal s, int step, int a)
{
  return (step < 4 ? -1 : 1) * DiracGammaSign(step % 4, a) > 0 ? s : -s;
}

/* u + sign v, or u + i sign v for the imaginary gamma matrices */
INLINE Lanes AddGamma(int step, Lanes u, PetscReal sign, Lanes v)
{
  return DiracGammaIsImaginary(step % 4) ? u - sign * CONJUGATE * Swap(v) : u + sign * v;
}

/* The upper half of the projected spinor, which fixes the lower. */
INLINE void Project(int step, PetscReal s, const PetscScalar *psi, Lanes h[3 * SPINS])
{
  UNROLL
  for (int i = 0; i < 3 * SPINS; i++) {
    h[i] = Entry(psi, i);
    if (SPINS == 2) h[i] = AddGamma(step, h[i], ProjectorSign(s, step, i / 3), Entry(psi, 3 * DiracGammaColumn(step % 4, i / 3) + i % 3));
  }
}

INLINE void Gather(const PetscScalar *halo, const int32_t site[WIDTH], Lanes h[3 * SPINS])
{
  UNROLL
  for (int i = 0; i < 3 * SPINS; i++) {
#define GATHERED(k) ((const PetscReal *)(halo + (size_t)site[(k) / 2] * 3 * SPINS + i))[(k) % 2]
    h[i] = (Lanes){EACH(GATHERED)};
  }
}

/* Adds component i of a transported half spinor to the whole one. */
INLINE void Accumulate(int step, PetscReal s, int i, Lanes h, Lanes sum[DOF])
{
  sum[i] = SPINS == 1 && step >= 4 ? sum[i] - h : sum[i] + h;
  if (SPINS == 2) {
    const int       lower = (3 * DiracGammaColumn(step % 4, i / 3) + i % 3) % DOF;
    const PetscReal sign  = ProjectorSign(s, step, i / 3);

    sum[lower] = AddGamma(step, sum[lower], DiracGammaIsImaginary(step % 4) ? -sign : sign, h);
  }
}

/* A link lies in the lanes of the site it starts from. So a step up reorders the lanes before the product, and a step down after it. */
INLINE void Step(const DiracHop *hop, DiracLinkFormat format, PetscReal s, int step, size_t block, int lane, Lanes sum[DOF])
{
  const int32_t to   = hop->steps[8 * block + step];
  const int     down = step >= 4;
  size_t        link = block;
  int           flip = 0;
  Lanes         h[3 * SPINS], re[3 * SPINS], im[3 * SPINS], U[9];

  if (__builtin_expect(to >= 0, 1)) {
    flip = to & (LATTICE_LANES - 1);
    if (down) link = (uint32_t)to / LATTICE_LANES;
    if (step % 4) Prefetch(hop->in + FirstEntry((uint32_t)to / LATTICE_LANES, DOF, 0), SPINOR_BYTES, lane);
    Project(step, s, hop->in + FirstEntry((uint32_t)to / LATTICE_LANES, DOF, lane ^ (flip & -WIDTH)), h);
  } else {
    if (down) link = (size_t)hop->gathers[~to].link;
    Gather(hop->halo, hop->gathers[~to].site + lane, h);
  }
  const LaneIndex order = IOTA ^ (LaneInt)(2 * (flip & (WIDTH - 1)));

  UNROLL
  for (int i = 0; i < 3 * SPINS; i++) {
    re[i] = down ? Reals(h[i]) : Shuffle(h[i], order & ~1);
    im[i] = down ? Imags(h[i]) : Shuffle(h[i], order | 1);
  }
  LoadLink(hop->links, format, (int)hop->parity ^ down, step % 4, link, down ? lane ^ (flip & -WIDTH) : lane, U);
  UNROLL
  for (int row = 0; row < 3; row++) {
    const Lanes u0 = U[down ? row : 3 * row], u1 = U[down ? 3 + row : 3 * row + 1], u2 = U[down ? 6 + row : 3 * row + 2];

    UNROLL
    for (int a = 0; a < 3 * SPINS; a += 3) {
      /* u v = u re + i u im, and conj(u) v = Swap(u im + i u re) */
      const Lanes *p = (down ? im : re) + a, *q = (down ? re : im) + a;
      const Lanes  product = ProductPlusI(u0, p[0], u0 * q[0] + u1 * q[1] + u2 * q[2]) + u1 * p[1] + u2 * p[2];

      Accumulate(step, s, a + row, down ? Shuffle(product, order ^ 1) : product, sum);
    }
  }
}

/* u + a v */
INLINE Lanes AddScaled(Lanes u, PetscScalar a, Lanes v)
{
  return u + PetscRealPart(a) * v - PetscImaginaryPart(a) * CONJUGATE * Swap(v);
}

/* y = M x on the six components of one chirality */
INLINE void ChiralProduct(const PetscScalar *M, int lane, const Lanes *x, Lanes *y)
{
  Lanes ix[6];

  Prefetch(M, CHIRAL_BYTES, lane);
  UNROLL
  for (int i = 0; i < 6; i++) {
    ix[i] = -CONJUGATE * Swap(x[i]);
    y[i]  = (i % 2 ? Imags(Entry(M, i / 2)) : Reals(Entry(M, i / 2))) * x[i];
  }
  UNROLL
  for (int i = 0; i < 5; i++) UNROLL
  for (int j = 1; j < 6; j++) {
    if (j <= i) continue;
    const Lanes m = Entry(M, DiracChiralEntry(i, j));

    y[i] = y[i] + Reals(m) * x[j] + Imags(m) * ix[j];
    y[j] = y[j] + Reals(m) * x[i] - Imags(m) * ix[i];
  }
}

INLINE void AddClover(const DiracHop *hop, size_t block, int lane, Lanes y[DOF])
{
  UNROLL
  for (int half = 0; half < DOF / 6; half++) {
    Lanes x[6], product[6];

    UNROLL
    for (int i = 0; i < 6; i++) x[i] = Entry(hop->x + FirstEntry(block, DOF, lane), 6 * half + i);
    ChiralProduct(hop->clover + FirstEntry(2 * block + half, DIRAC_CHIRAL_ENTRIES, lane), lane, x, product);
    UNROLL
    for (int i = 0; i < 6; i++) y[6 * half + i] = AddScaled(y[6 * half + i], hop->c, product[i]);
  }
}

INLINE void ApplyInverse(const DiracHop *hop, size_t block, int lane, Lanes y[DOF])
{
  UNROLL
  for (int half = 0; half < DOF / 6; half++) {
    Lanes product[6];

    ChiralProduct(hop->inverse + FirstEntry(2 * block + half, DIRAC_CHIRAL_ENTRIES, lane), lane, y + 6 * half, product);
    UNROLL
    for (int i = 0; i < 6; i++) y[6 * half + i] = product[i];
  }
}

INLINE WideLanes ToWide(Lanes v)
{
#if LANES_SINGLE
  return Widen(v);
#else
  return v;
#endif
}

/* The shift, the site-local terms and the sums ride on the hop, while its result is still in registers. */
INLINE void Finish(const DiracHop *hop, size_t block, int lane, Lanes y[DOF], WideLanes sums[3])
{
  const size_t first = FirstEntry(block, DOF, lane);

  if (PetscImaginaryPart(hop->a) == 0) {
    UNROLL
    for (int i = 0; i < DOF; i++) y[i] *= PetscRealPart(hop->a);
  } else {
    UNROLL
    for (int i = 0; i < DOF; i++) y[i] = AddScaled((Lanes){0}, hop->a, y[i]);
  }
  if (hop->x) {
    Prefetch(hop->x + first, SPINOR_BYTES, lane);
    UNROLL
    for (int i = 0; i < DOF; i++) y[i] = AddScaled(y[i], hop->b, Entry(hop->x + first, i));
  }
  if (hop->clover) AddClover(hop, block, lane, y);
  if (hop->inverse) ApplyInverse(hop, block, lane, y);
  PetscScalar *out = hop->out + first;

  Prefetch(out, SPINOR_BYTES, lane);
  UNROLL
  for (int i = 0; i < DOF; i++) Store(out + i * LATTICE_LANES, y[i]);
  if (!hop->w) return;
  if (hop->w != hop->x) Prefetch(hop->w + first, SPINOR_BYTES, lane);
  UNROLL
  for (int i = 0; i < DOF; i++) {
    const Lanes w = Entry(hop->w + first, i);

    sums[0] += ToWide(w) * ToWide(y[i]);
    sums[1] += ToWide(w) * ToWide(Swap(y[i]));
    sums[2] += ToWide(y[i]) * ToWide(y[i]);
  }
}

INLINE void HopBlocks(DiracHop *hop, DiracLinkFormat format, PetscReal s, const int32_t blocks[], PetscInt count)
{
  WideLanes sums[3] = {{0}};

  for (PetscInt k = 0; k < count; k++) {
    _Pragma("GCC unroll 1") for (int lane = 0; lane < LATTICE_LANES; lane += WIDTH)
    {
      Lanes y[DOF];

      UNROLL
      for (int i = 0; i < DOF; i++) y[i] = -(Lanes){0}; /* minus, so that the compiler may drop the first addition */
      UNROLL
      for (int step = 0; step < 8; step++) Step(hop, format, s, step, (size_t)blocks[k], lane, y);
      Finish(hop, (size_t)blocks[k], lane, y, sums);
    }
  }
  sums[1] *= ToWide(CONJUGATE);
  UNROLL
  for (int i = 0; i < 3; i++) UNROLL
  for (int k = 0; k < 2 * WIDTH; k++) hop->sums[i][k] += sums[i][k];
}

static void Hop(DiracHop *hop, const int32_t blocks[], PetscInt count)
{
  const DiracLinkFormat format = LANES_SINGLE ? DIRAC_LINKS_FLOAT : hop->links->format;

  /* Each call is compiled for its constants. The rarer adjoint has one copy for all formats, to keep the build short. */
  if (SPINS == 2 && hop->s < 0) HopBlocks(hop, format, -1, blocks, count);
  else if (format == DIRAC_LINKS_FLOAT) HopBlocks(hop, DIRAC_LINKS_FLOAT, 1, blocks, count);
  else if (format == DIRAC_LINKS_TWO_ROWS) HopBlocks(hop, DIRAC_LINKS_TWO_ROWS, 1, blocks, count);
  else HopBlocks(hop, DIRAC_LINKS_DOUBLE, 1, blocks, count);
}

static void Pack(const DiracHop *hop, int step, const int32_t slots[], PetscInt count, PetscScalar halo[])
{
  typedef PetscReal Pair __attribute__((vector_size(sizeof(PetscScalar)), aligned(sizeof(PetscReal)), may_alias));
  Pair              same[SPINS], swapped[SPINS];
  int               lower[SPINS];

  for (int a = 0; a < SPINS; a++) {
    const PetscReal sign = ProjectorSign(hop->s, step, a);

    same[a]    = DiracGammaIsImaginary(step % 4) ? (Pair){0, 0} : (Pair){sign, sign};
    swapped[a] = DiracGammaIsImaginary(step % 4) ? (Pair){-sign, sign} : (Pair){0, 0};
    lower[a]   = 3 * DiracGammaColumn(step % 4, a);
  }
  for (PetscInt k = 0; k < count; k++) {
    const Pair *psi = (const Pair *)hop->in + LatticeFieldIndex(slots[k], DOF, 0);
    Pair       *h   = (Pair *)halo + (size_t)k * 3 * SPINS;

    UNROLL
    for (int i = 0; i < 3 * SPINS; i++) {
      Pair u = psi[i * LATTICE_LANES];

      if (SPINS == 2) {
        const Pair v = psi[(lower[i / 3] + i % 3) * LATTICE_LANES];

        u += same[i / 3] * v + swapped[i / 3] * (Pair){v[1], v[0]};
      }
      h[i] = u;
    }
  }
}
