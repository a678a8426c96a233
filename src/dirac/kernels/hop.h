/*
  The hop of kernel.h, for a *_simd.c file that first defines LANES_SINGLE and SPINS, the spins left after projection:
  1 staggered, 2 Wilson.

  Steps down are summed as complex conjugates, since conj(U^H v) = U^T conj(v) costs the same as U v.
*/
#pragma once

#include <dirac/kernels/local.h>

#define RUN     2
#define NEAR    1
#define FAR     2
#define MAX_RUN RUN
#define STEPS   (SPINS == 1 ? DIRAC_MAX_STEPS : 8)

#define RING 16
#define UNIT (3 * LINE_BYTES)

/* Where the operands of a block lie. The spinors are given by their distance from the column's field. */
typedef struct {
  size_t      block;
  uintptr_t   psi[STEPS];
  const char *U[STEPS];
} Operands;

/* What one pass reads, and what it asks the caches for on behalf of later ones. */
typedef struct {
  const Operands *here, *near, *far;
  uintptr_t       in, next_in;
  size_t          lanes; /* the offset of this pass's register in an entry */
  size_t          first;
  int             units;
} Pass;

INLINE void Prefetch(uintptr_t first, size_t bytes)
{
  UNROLL
  for (size_t i = 0; i < bytes; i += LINE_BYTES) __builtin_prefetch((const char *)first + i);
}

INLINE void PrefetchStep(const Pass *p, int step)
{
  if (step % 4) Prefetch(p->next_in + p->near->psi[step], SPINOR_BYTES / PASSES);
  UNROLL
  for (int i = 0; i < (3 * (LANES_SINGLE ? 1 : 2) + PASSES - 1) / PASSES; i++) {
    if (i >= p->units) break;
    Prefetch((uintptr_t)p->far->U[step] + p->first + i * UNIT, UNIT);
  }
}

/* The entry (row, k) of a link, or of its transpose. */
INLINE Lanes LinkEntry(const char *U, int transpose, int row, int k)
{
  return Hold(Entry(U, transpose ? 3 * k + row : 3 * row + k));
}

/* The sign of the entry in row a of -s gamma_mu for a step up, or of s gamma_mu for a step down. */
INLINE int ProjectorSign(int s, int direction, int a)
{
  return (direction < 4 ? -s : s) * DiracGammaSign(direction % 4, a);
}

/* Component i of the upper half of the projected spinor, which fixes the lower. */
INLINE Lanes Project(int s, int direction, const char *psi, int i)
{
  if (SPINS == 1) return Entry(psi, i);
  const Lanes u = Entry(psi, i), v = Entry(psi, 3 * DiracGammaColumn(direction % 4, i / 3) + i % 3);

  if (DiracGammaIsImaginary(direction % 4)) return ProjectorSign(s, direction, i / 3) > 0 ? PlusI(u, v) : MinusI(u, v);
  return ProjectorSign(s, direction, i / 3) > 0 ? u + v : u - v;
}

#if SPINS == 1
/* y += the four steps up from the given one, or y -= the four down. U v = U Re v + i U Im v, and the i is applied once for all. */
INLINE void FourSteps(const Pass *p, int first, int down, Lanes y[3])
{
  Lanes re[3], im[3];

  UNROLL
  for (int mu = 0; mu < 4; mu++) {
    const int   step = first + 4 * down + mu;
    const char *psi = (const char *)(p->in + p->here->psi[step]), *U = p->here->U[step] + p->lanes;

    PrefetchStep(p, step);
    UNROLL
    for (int k = 0; k < 3; k++) {
      const Lanes v = Hold(Entry(psi, k));

      UNROLL
      for (int row = 0; row < 3; row++) {
        const Lanes u = LinkEntry(U, down, row, k);

        re[row] = mu + k ? re[row] + u * Reals(v) : u * Reals(v);
        im[row] = mu + k ? im[row] + u * Imags(v) : u * Imags(v);
      }
    }
  }
  UNROLL
  for (int row = 0; row < 3; row++) y[row] += down ? -Conjugate(MinusI(re[row], im[row])) : PlusI(re[row], im[row]);
}

INLINE void AllSteps(const DiracHop *hop, const Pass *p, Lanes y[DOF])
{
  FourSteps(p, 0, 0, y);
  FourSteps(p, 0, 1, y);
  if (hop->nsteps == 8) return;
  FourSteps(p, 8, 0, y);
  FourSteps(p, 8, 1, y);
}
#else
/* Adds the transported half spinor to the upper spins, and to the lower ones with the sign but not the i of its gamma matrix. */
INLINE void Step(const Pass *p, int s, int step, Lanes y[DOF])
{
  const int   down = step >= 4;
  const char *psi = (const char *)(p->in + p->here->psi[step]), *U = p->here->U[step] + p->lanes;

  PrefetchStep(p, step);
  UNROLL
  for (int a = 0; a < 2; a++) {
    Lanes re[3], im[3];

    UNROLL
    for (int k = 0; k < 3; k++) {
      const Lanes h = Project(s, step, psi, 3 * a + k);

      re[k] = Reals(h);
      im[k] = Imags(h);
    }
    UNROLL
    for (int row = 0; row < 3; row++) {
      const Lanes u0 = LinkEntry(U, down, row, 0), u1 = LinkEntry(U, down, row, 1), u2 = LinkEntry(U, down, row, 2);
      const Lanes imaginary = u0 * im[0] + u1 * im[1] + u2 * im[2];
      const Lanes product   = (down ? ProductMinusI(u0, re[0], imaginary) : ProductPlusI(u0, re[0], imaginary)) + u1 * re[1] + u2 * re[2];
      const int   lower     = 3 * DiracGammaColumn(step % 4, a) + row;

      y[3 * a + row] += product;
      y[lower] += ProjectorSign(s, step, a) > 0 ? product : -product;
    }
  }
}

/* The steps along x and z are taken together, so that the i of their gamma matrices goes in and out of the lower spins once. */
INLINE void SignedSteps(const Pass *p, int s, Lanes y[DOF])
{
  Step(p, s, 7, y);
  Step(p, s, 5, y);
  UNROLL
  for (int i = 6; i < DOF; i++) y[i] = TimesMinusI(y[i]);
  Step(p, s, 6, y);
  Step(p, s, 4, y);
  UNROLL
  for (int i = 0; i < DOF; i++) y[i] = Conjugate(y[i]);
  Step(p, s, 0, y);
  Step(p, s, 2, y);
  UNROLL
  for (int i = 6; i < DOF; i++) y[i] = TimesMinusI(y[i]);
  Step(p, s, 1, y);
  Step(p, s, 3, y);
}

INLINE void AllSteps(const DiracHop *hop, const Pass *p, Lanes y[DOF])
{
  if (hop->s > 0) SignedSteps(p, 1, y);
  else SignedSteps(p, -1, y);
}
#endif

typedef struct {
  DiracHop   *hop;
  Factors     factors;
  const char *links[STEPS];
  size_t      link_bytes[2];
  unsigned    expanded;
  struct {
    int first, units;
  } share[DIRAC_MAX_COLUMNS][PASSES];
} Sweep;

/* Not inlined, or the compiler would move its many addresses out of the caller's loops and then spill them. */
static __attribute__((noinline)) void HopPass(const Sweep *sweep, const Operands *here, const Operands *near, const Operands *far, int c, int nc, int pass)
{
  DiracHop          *hop  = sweep->hop;
  const DiracColumn *next = hop->columns + nc;
  const size_t       part = PASSES == 1 ? 0 : pass * (SPINOR_BYTES / PASSES), lanes = PASSES == 1 ? 0 : pass * sizeof(Lanes);
  const Pass         p = {
              here, near, far, (uintptr_t)hop->columns[c].in + lanes, (uintptr_t)next->in + part, lanes, sweep->share[c][pass].first, sweep->share[c][pass].units};
  const size_t ahead = near->block * SPINOR_BYTES + part;
  Lanes        y[DOF];

  if (next->x) Prefetch((uintptr_t)next->x + ahead, SPINOR_BYTES / PASSES);
  if (next->z) Prefetch((uintptr_t)next->z + ahead, SPINOR_BYTES / PASSES);
  Prefetch((uintptr_t)next->out + ahead, SPINOR_BYTES / PASSES);
  if (next->w && next->w != next->z) Prefetch((uintptr_t)next->w + ahead, SPINOR_BYTES / PASSES);
  UNROLL
  for (int i = 0; i < DOF; i++) y[i] = -(Lanes){0}; /* minus, so that the compiler may drop the first addition */
  AllSteps(hop, &p, y);
  if (SPINS == 2 && (hop->clover || hop->inverse[0]) && c == 0)
    Prefetch((uintptr_t)(hop->clover ? hop->clover : hop->inverse[0]) + far->block * 2 * CHIRAL_BYTES + pass * (2 * CHIRAL_BYTES / PASSES),
             2 * CHIRAL_BYTES / PASSES);
  Finish(hop, &sweep->factors, c, here->block, lanes, y);
}

INLINE void Locate(const Sweep *sweep, int32_t block, Operands *o)
{
  const DiracHop  *hop   = sweep->hop;
  const DiracStep *steps = hop->steps + (size_t)block * hop->nsteps;

  o->block = (size_t)block;
  __builtin_prefetch(steps + 4 * hop->nsteps);
  __builtin_prefetch(steps + 4 * hop->nsteps + 8);
  __builtin_prefetch(hop->irregular + block + 16);
  UNROLL
  for (int step = 0; step < STEPS; step++) {
    if (step == 8 && hop->nsteps == 8) break;
    o->psi[step] = (uint32_t)steps[step].spinor / LATTICE_LANES * SPINOR_BYTES;
    o->U[step]   = sweep->links[step] + (uint32_t)steps[step].link / LATTICE_LANES * sweep->link_bytes[step / 8];
  }
}

static __attribute__((noinline)) void FetchLinks(const DiracHop *hop, unsigned which, Operands *o, LinkBuffer buffers[])
{
  for (; which; which &= which - 1) {
    const int step = __builtin_ctz(which);

    FetchLink(hop, step, hop->steps[o->block * hop->nsteps + step].link, o->U[step], buffers + step);
    o->U[step] = (const char *)(buffers + step);
  }
}

static __attribute__((noinline)) void FetchSpinors(const DiracHop *hop, int c, unsigned which, Operands *o, SpinorBuffer buffers[])
{
  for (; which; which &= which - 1, buffers++) {
    const int step = __builtin_ctz(which);

    o->psi[step] = (uintptr_t)FetchSpinor(hop, c, hop->steps[o->block * hop->nsteps + step].spinor, buffers) - (uintptr_t)hop->columns[c].in;
  }
}

static void Hop(DiracHop *hop, const int32_t blocks[], PetscInt count)
{
  const int    n = hop->ncolumns;
  Operands     ring[RING], here;
  LinkBuffer   links[MAX_RUN][STEPS];
  SpinorBuffer spinors[STEPS];
  Sweep        sweep;
  unsigned     located = 0;
  int          units   = 0;

  sweep.hop       = hop;
  sweep.expanded  = 0;
  sweep.factors.a = MakeFactor(hop->a[0], hop->a[1]);
  sweep.factors.b = MakeFactor(hop->b[0], hop->b[1]);
  sweep.factors.c = MakeFactor(hop->c, hop->c);
  for (int c = 0; c < n; c++) sweep.factors.d[c] = MakeFactor(hop->columns[c].d, hop->columns[c].d);
  for (int step = 0; step < hop->nsteps && step < STEPS; step++) sweep.links[step] = hop->links[step / 8].entries[LinkParity(hop, step)][step % 4];
  for (int i = 0; i < hop->nsteps / 8 && i < 2; i++) {
    sweep.link_bytes[i] = LATTICE_LANES * DiracLinkBytes(hop->links + i);
    units               = PetscMax(units, (int)((sweep.link_bytes[i] + UNIT - 1) / UNIT));
    if (!IsNative(hop->links + i)) sweep.expanded |= 0xff << 8 * i;
  }
  for (int turn = 0, first = 0; turn < n * PASSES; turn++) {
    const int last = ((turn + 1) * units + n * PASSES - 1) / (n * PASSES);

    sweep.share[turn / PASSES][turn % PASSES].first = first * UNIT;
    sweep.share[turn / PASSES][turn % PASSES].units = last - first;
    first                                           = last;
  }
  for (unsigned first = 0; first < (unsigned)count; first += RUN) {
    const unsigned run = PetscMin(RUN, (unsigned)count - first);

    for (; located < first + run + FAR; located++) Locate(&sweep, blocks[located], ring + located % RING);
    for (int c = 0; c < n; c++)
      for (unsigned k = 0; k < run; k++) {
        Operands            *o         = ring + (first + k) % RING;
        const DiracIrregular irregular = hop->irregular[o->block];
        unsigned             nk        = k + NEAR;
        int                  nc        = c;

        if (nk >= run) {
          if (c + 1 < n) nk -= run, nc++;
          else nc = 0;
        }
        if (c == 0 && (irregular.links | sweep.expanded)) FetchLinks(hop, irregular.links | sweep.expanded, o, links[n == 1 ? 0 : k]);
        if (irregular.spinors) {
          here = *o;
          o    = &here;
          FetchSpinors(hop, c, irregular.spinors, o, spinors);
        }
        NO_UNROLL
        for (int pass = 0; pass < PASSES; pass++) HopPass(&sweep, o, ring + (first + nk) % RING, ring + (first + k + FAR) % RING, c, nc, pass);
      }
  }
}

static void Pack(const DiracHop *hop, int direction, const DiracSource sources[], PetscInt count, char *halo)
{
  SpinorBuffer buffer;

  for (PetscInt k = 0; k < count; k++)
    for (int c = 0; c < hop->ncolumns; c++, halo += HALO_BYTES) {
      const char *psi = FetchSpinor(hop, c, sources[k], &buffer);

      NO_UNROLL
      for (size_t lanes = 0; lanes < ENTRY_BYTES; lanes += sizeof(Lanes)) {
        UNROLL
        for (int i = 0; i < HALO_DOF; i++) Store(halo + lanes + i * ENTRY_BYTES, Project(hop->s, direction, psi + lanes, i));
      }
    }
}
