/*
  The hop of kernel.h, for a *_simd.c file that first defines LANES_SINGLE and SPINS, the spins left after projection:
  1 staggered, 2 Wilson. All columns of a block follow each other, so that its links are read from memory once.
*/
#pragma once

#include <dirac/kernels/local.h>
#include <dirac/kernels/steps.h>

#define NO_INLINE static __attribute__((noinline))

/* The operands are located for the prefetches, and kept until their turn. */
#define RING 16

/* What the passes need of a DiracHop, worked out once. */
typedef struct {
  DiracHop *hop;
  Factors   factors;
  struct {
    uintptr_t first;
    size_t    bytes; /* of a block */
    LinkForm  form;
  } links[STEPS / 8];
  unsigned dealt[DIRAC_MAX_COLUMNS][PASSES];
} Sweep;

INLINE int CountSteps(const DiracHop *hop)
{
  return STEPS > 8 && hop->nsteps > 8 ? STEPS : 8;
}

static void SetUpSweep(DiracHop *hop, Sweep *sweep)
{
  const int turns = hop->ncolumns * PASSES;

  sweep->hop       = hop;
  sweep->factors.a = MakeFactor(hop->a[0], hop->a[1]);
  sweep->factors.b = MakeFactor(hop->b[0], hop->b[1]);
  sweep->factors.c = MakeFactor(hop->c, hop->c);
  for (int c = 0; c < hop->ncolumns; c++) sweep->factors.d[c] = MakeFactor(hop->columns[c].d, hop->columns[c].d);
  for (int i = 0; i < CountSteps(hop) / 8; i++) {
    sweep->links[i].first = (uintptr_t)hop->links[i].entries;
    sweep->links[i].bytes = LATTICE_LANES * DiracLinkBytes(hop->links + i);
    sweep->links[i].form  = StoredForm(hop->links + i);
  }
  for (int turn = 0; turn < turns; turn++) sweep->dealt[turn / PASSES][turn % PASSES] = DealLinks(turn, turns);
}

INLINE void Locate(const Sweep *restrict sweep, const DiracTask *restrict task, Operands *restrict o)
{
  const int nsteps = CountSteps(sweep->hop);

  o->task = task;
  UNROLL
  for (int step = 0; step < STEPS; step++) {
    if (step == nsteps) break;
    o->psi[step] = (uint32_t)task->sources[step] / LATTICE_LANES * SPINOR_BYTES;
    o->U[step]   = sweep->links[step / 8].first + (uint32_t)task->sources[nsteps + step] / LATTICE_LANES * sweep->links[step / 8].bytes;
  }
}

/* One register of one column. Not inlined, or the compiler would move its many addresses out of the loops and then spill them. */
NO_INLINE void HopPass(const Sweep sweeps[], const Operands *here, const Operands *later, int c, int pass)
{
  const Sweep *sweep = sweeps + here->task->hop;
  DiracHop    *hop   = sweep->hop;
  const size_t lanes = pass * sizeof(Lanes);
  Pass         p     = {.operands = here, .in = (uintptr_t)hop->columns[c].in + lanes, .lanes = lanes, .s = hop->s};
  Lanes        y[DOF];

  BeginLookahead(sweeps[later->task->hop].hop, later, c, pass, sweep->dealt[c][pass], &p.ahead);
  UNROLL
  for (int i = 0; i < DOF; i++) y[i] = -(Lanes){0}; /* minus, so that the compiler may drop the first addition */
  UNROLL
  for (int i = 0; i < STEPS / 8; i++) {
    if (8 * i == CountSteps(hop)) break;
    AddSteps(&p, sweep->links[i].form, 8 * i, y);
  }
  Finish(hop, &sweep->factors, c, here->task, lanes, y);
}

static void Hop(int nhops, DiracHop hops[], const char *tasks, PetscInt count)
{
  const int    n      = hops->ncolumns;
  const size_t stride = DiracTaskBytes(hops->nsteps), lead = (FAR + n * PASSES - 1) / (n * PASSES);
  Operands     ring[RING];
  LinkBuffer   links[STEPS];
  SpinorBuffer spinors[STEPS];
  Sweep        sweeps[2];

  for (int i = 0; i < 2; i++) SetUpSweep(hops + i % nhops, sweeps + i);
  for (size_t k = 0; k < count + lead; k++) {
    const DiracTask *task  = (const DiracTask *)(tasks + k * stride);
    Operands        *later = ring + k % RING, *here = ring + (k - lead) % RING;

    Prefetch((uintptr_t)task + 8 * stride, DiracTaskBytes(STEPS));
    Prefetch((uintptr_t)task + 16 * stride, DiracTaskBytes(STEPS));
    Locate(sweeps + task->hop, task, later);
    if (k < lead) continue;
    FetchLinks(hops + here->task->hop, here, links);
    for (int c = 0; c < n; c++) {
      FetchSpinors(hops + here->task->hop, c, here, spinors);
      NO_UNROLL
      for (int pass = 0; pass < PASSES; pass++) HopPass(sweeps, here, later, c, pass);
    }
  }
  StreamFence();
}

static void Pack(const DiracHop *hop, int direction, const DiracSource sources[], PetscInt count, char *halo)
{
  const int    lead = 8;
  SpinorBuffer buffer;

  for (PetscInt k = 0; k < count; k++)
    for (int c = 0; c < hop->ncolumns; c++, halo += HALO_BYTES) {
      const char *psi = FetchSpinor(hop, c, sources[k], &buffer);

      if (k + lead < count && sources[k + lead] >= 0) Prefetch((uintptr_t)SpinorBlock(hop, c, sources[k + lead]), SPINOR_BYTES);
      NO_UNROLL
      for (size_t lanes = 0; lanes < ENTRY_BYTES; lanes += sizeof(Lanes)) {
        UNROLL
        for (int i = 0; i < HALO_DOF; i++) Store(halo + lanes + i * ENTRY_BYTES, Project(hop->s, direction, psi + lanes, i));
      }
    }
}
