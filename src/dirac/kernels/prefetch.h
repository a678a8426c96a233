/*
  What a pass asks the caches for, on behalf of one that comes a little later.

  The hardware does not follow a hop's many streams by itself. A core also drops prefetches while its loads from the level 2
  cache keep the miss buffers busy, and each one dropped stalls the arithmetic for the whole latency of memory. So what comes
  from memory is asked for three times in a pass, which costs next to nothing once a line is on its way.
*/
#pragma once

#include <dirac/kernels/fetch.h>

/* Passes between a prefetch and its use: longer than the latency of memory, and few enough for the level 1 cache. */
#define FAR 3

/* Each pass over a block asks for its own part of a later block's spinors. */
#define PART_BYTES (SPINOR_BYTES / PASSES)

typedef struct {
  const Operands *operands;
  uintptr_t       in;
  unsigned        spinors, links, links_again; /* the steps to ask for, as bits */
  uintptr_t       fresh[3];                    /* spinors from memory: the coldest neighbour, and w and out or 0 */
  uintptr_t       chiral;                      /* the site-local matrices, or 0 */
} Lookahead;

INLINE void Prefetch(uintptr_t first, size_t bytes)
{
  UNROLL
  for (size_t i = 0; i < bytes; i += LINE_BYTES) __builtin_prefetch((const char *)first + i);
}

/* All columns share the links, so the steps are dealt out to all n passes over a block. These are the steps of pass i. */
static unsigned DealLinks(int i, int n)
{
  unsigned steps = 0;

  for (int step = 0; step < STEPS; step++) steps |= (unsigned)((n < 8 ? step % 8 % n : step % 8 * n / 8) == i) << step;
  return steps;
}

INLINE void BeginLookahead(const DiracHop *hop, const Operands *operands, int c, int pass, unsigned links, Lookahead *ahead)
{
  const DiracTask   *task   = operands->task;
  const DiracColumn *column = hop->columns + c;
  const size_t       part = pass * PART_BYTES, offset = task->block * SPINOR_BYTES + part;
  const char        *chiral = hop->clover ? hop->clover : hop->inverse[0];

  *ahead = (Lookahead){.operands = operands, .in = (uintptr_t)column->in + part, .spinors = task->cold_spinors, .links = links};
  if (task->cold_links) ahead->links_again = links;
  ahead->fresh[0] = ahead->in + operands->psi[task->coldest];
  if (column->w) ahead->fresh[1] = (uintptr_t)column->w + offset;
  if (task->cold_out && !hop->stream) ahead->fresh[2] = (uintptr_t)column->out + task->out * SPINOR_BYTES + part;
  if (SPINS == 2 && chiral && c == 0) ahead->chiral = (uintptr_t)chiral + 3 * offset; /* the size of three spinors */
  if (column->x) Prefetch((uintptr_t)column->x + offset, PART_BYTES);
  if (column->z && column->z != column->w) Prefetch((uintptr_t)column->z + offset, PART_BYTES);
}

INLINE void PrefetchLink(const Lookahead *ahead, LinkForm form, unsigned steps, int step)
{
  if (steps >> step & 1) Prefetch(ahead->operands->U[step], LinkFormBytes(form));
}

/* Called once for each step of a pass, in any order; turn counts these calls. */
INLINE void LookAhead(const Lookahead *ahead, LinkForm form, int turn)
{
  const int first = turn / 8 * 8, third = turn % 3;

  if (ahead->spinors >> turn & 1) Prefetch(ahead->in + ahead->operands->psi[turn], PART_BYTES);
  if (turn < 9 && (third == 0 || ahead->fresh[third])) Prefetch(ahead->fresh[third], PART_BYTES);
  if (SPINS == 2 && ahead->chiral) Prefetch(ahead->chiral + third * PART_BYTES, PART_BYTES);
  PrefetchLink(ahead, form, ahead->links, turn);
  PrefetchLink(ahead, form, ahead->links_again, first + (turn + 3) % 8);
  PrefetchLink(ahead, form, ahead->links_again, first + (turn + 6) % 8);
}
