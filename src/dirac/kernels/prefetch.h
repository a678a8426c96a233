/*
  What a pass asks the caches for, on behalf of one that comes a little later.

  The hardware does not follow a hop's many streams by itself. A core also drops prefetches while its loads from the level 2
  cache keep the miss buffers busy, and each one dropped stalls the arithmetic for the whole latency of memory. So what comes
  from memory is asked for two or three times in a pass, which costs next to nothing once a line is on its way.
*/
#pragma once

#include <dirac/kernels/fetch.h>

/* Passes between a prefetch and its use: longer than the latency of memory, and few enough for the level 1 cache. */
#define FAR (SPINS == 1 ? 3 : 2)

/* Each pass over a block asks for its own part of a later block's spinors. */
#define PART_BYTES (SPINOR_BYTES / PASSES)

typedef struct {
  const uintptr_t *psi, *U;
  unsigned         spinors, links, links_again; /* the steps to ask for, as bits */
  uintptr_t        in[GROUP];
  uintptr_t        fresh[3][GROUP]; /* spinors from memory: the coldest neighbour, w and out */
  uintptr_t        chiral;          /* the site-local matrices, or 0 */
} Lookahead;

INLINE void Prefetch(uintptr_t first, size_t bytes)
{
  UNROLL
  for (size_t i = 0; i < bytes; i += LINE_BYTES) __builtin_prefetch(At(first + i));
}

/* All columns share the links, so the steps are dealt out to all n passes over a block. These are the steps of pass i. */
static unsigned DealLinks(int i, int n)
{
  unsigned steps = 0;

  for (int step = 0; step < STEPS; step++) steps |= (unsigned)((n < 8 ? step % 8 % n : step % 8 * n / 8) == i) << step;
  return steps;
}

INLINE void AimAtLinks(const Operands *operands, unsigned steps, Lookahead *ahead)
{
  ahead->U           = operands->U;
  ahead->links       = steps;
  ahead->links_again = operands->task->cold_links ? steps : 0;
}

/* For the n columns from c on. */
INLINE void AimAtSpinors(const DiracHop *hop, const Operands *operands, int c, int n, int pass, PetscBool square, Lookahead *ahead)
{
  const DiracTask *task = operands->task;
  const size_t     part = pass * PART_BYTES, offset = task->block * BlockStride(hop) + part;

  ahead->psi     = operands->psi;
  ahead->spinors = task->cold_spinors;
  ahead->chiral  = 0;
  if (SPINS == 2 && c == 0 && (hop->clover || hop->inverse[0]))
    ahead->chiral = (uintptr_t)(hop->clover ? hop->clover : hop->inverse[0]) + 3 * offset; /* the size of three spinors */
  UNROLL
  for (int g = 0; g < n; g++) {
    const DiracColumn *column = hop->columns + c + g;

    ahead->in[g]       = (uintptr_t)column->in + part;
    ahead->fresh[0][g] = ahead->in[g] + operands->psi[task->coldest];
    ahead->fresh[1][g] = ahead->fresh[2][g] = 0;
    if (square) continue;
    if (column->w) ahead->fresh[1][g] = (uintptr_t)column->w + offset;
    if (task->cold_out && !hop->stream) ahead->fresh[2][g] = (uintptr_t)column->out + task->out * BlockStride(hop) + part;
    if (column->x) Prefetch((uintptr_t)column->x + offset, PART_BYTES);
    if (column->z && column->z != column->w) Prefetch((uintptr_t)column->z + offset, PART_BYTES);
  }
}

INLINE void PrefetchLink(const Lookahead *ahead, LinkForm form, unsigned steps, unsigned step)
{
  if (steps >> step & 1) Prefetch(ahead->U[step], LinkFormBytes(form));
}

/* One of the three kinds of spinors that come from memory, and a third of the site-local matrices. */
INLINE void LookAheadForFresh(const Lookahead *ahead, int n, int kind)
{
  UNROLL
  for (int g = 0; g < n; g++)
    if (kind == 0 || ahead->fresh[kind][g]) Prefetch(ahead->fresh[kind][g], PART_BYTES);
  if (SPINS == 2 && ahead->chiral) Prefetch(ahead->chiral + kind * PART_BYTES, PART_BYTES);
}

/* These are called once for each step of a pass, in any order; turn counts the calls. */
INLINE void LookAheadForSpinors(const Lookahead *ahead, int n, unsigned turn)
{
  if (!(ahead->spinors >> turn & 1)) return;
  UNROLL
  for (int g = 0; g < n; g++) Prefetch(ahead->in[g] + ahead->psi[turn], PART_BYTES);
}

INLINE void LookAheadForLinks(const Lookahead *ahead, LinkForm form, unsigned turn)
{
  const unsigned first = turn / 8 * 8;

  PrefetchLink(ahead, form, ahead->links, turn);
  PrefetchLink(ahead, form, ahead->links_again, first + (turn + 3) % 8);
  PrefetchLink(ahead, form, ahead->links_again, first + (turn + 6) % 8);
}

/* A square takes each step twice, and asks for half of the links in each round. */
INLINE void LookAheadForSquare(const Lookahead *ahead, LinkForm form, unsigned turn, int round)
{
  const unsigned first = turn / 8 * 8, step = 4 * round + turn % 8 / 2;

  PrefetchLink(ahead, form, turn % 2 ? ahead->links_again : ahead->links, first + step);
  if (turn % 2) PrefetchLink(ahead, form, ahead->links_again, first + (step + 7) % 8);
}
