/*
  What a pass asks the caches for, on behalf of one that comes later. The hardware does not follow a hop's many streams by itself.
  Each line is asked for once, and the requests are spread evenly, since a burst of them stalls the arithmetic.
*/
#pragma once

#include <dirac/kernels/pass.h>

/* Short passes between a prefetch and the use: as long as the latency of memory. More would overflow the level 1 cache. */
#define FAR 2
_Static_assert(FAR + 1 < DIRAC_LOOKAHEAD, "the prefetches reach too far");

/* Each pass over a block asks for its own part of a later block's spinors. */
#define PART_BYTES (SPINOR_BYTES / PASSES)

/* A bit for each step along z or t, whose neighbours the level 1 cache has long lost. */
#define SLOW_STEPS 0xCCCCU

#define PAGE_BYTES ((size_t)4096)
#define SPAN_BYTES (8 * PAGE_BYTES)

INLINE void Prefetch(uintptr_t first, size_t bytes)
{
  UNROLL
  for (size_t i = 0; i < bytes; i += LINE_BYTES) __builtin_prefetch(At(first + i));
}

/* All columns share the links, so the steps are dealt out to all n visits of a block. These are the steps of visit i. */
static unsigned DealLinks(int i, int n)
{
  unsigned steps = 0;

  for (int step = 0; step < STEPS; step++) steps |= (unsigned)((n < 8 ? step % 8 % n : step % 8 * n / 8) == i) << step;
  return steps;
}

/*
  Asks for the pass's part of a later link, if that is dealt to this visit; a square takes half of it in each of its two hops.
  A staggered step also asks for the spinors or the sums that it needs in the next pass.
*/
INLINE void LookAheadInStep(const Pass *p, LinkForm form, unsigned step, int hop)
{
  if (form == LINK_KEPT) form = step < 8 ? LINK_SIGNED : LINK_SCALED;
  const size_t bytes = LinkFormBytes(form) / PASSES / (p->square ? 2 : 1);

  if (__builtin_expect(p->dealt >> step & 1, 1)) Prefetch(p->at->far_link[step] + hop * bytes, bytes);
  if (SPINS == 2 || !((SLOW_STEPS & ~p->next->remote) >> step & 1)) return;
  UNROLL
  for (int i = 0; i < 3 * p->n; i++) __builtin_prefetch(At((hop ? p->next->sums : p->next->psi)[i / 3][step] + i % 3 * ENTRY_BYTES));
}

/* The clover term or its inverse, if the hop has one. Those of a block have the size of three spinors. */
INLINE const char *ChiralMatrices(const DiracHop *hop)
{
  return hop->clover ? hop->clover : hop->inverse[0];
}

/* A prefetch is lost if its page is not in the TLB. So a stream that enters a span asks for one line of each page of a later one. */
INLINE void AskForPages(const char *field, size_t offset, size_t bytes)
{
  const uintptr_t at = (uintptr_t)field + offset;

  if (!field || at % SPAN_BYTES >= bytes) return;
  NO_UNROLL
  for (size_t i = 0; i < SPAN_BYTES; i += PAGE_BYTES) __builtin_prefetch(At(at + 2 * SPAN_BYTES + i), 0, 2);
}

/* The second of two fused hops reads what the first has left in the TLB. */
INLINE void LookAheadForPages(const Tour *tour, PetscBool square)
{
  const DiracTask *task   = tour->here.task;
  const DiracHop  *hop    = tour->hops + (square ? 0 : task->hop);
  const size_t     stride = SPINS == 1 ? SPINOR_BYTES : tour->stride, offset = task->block * stride;
  const PetscBool  second = (PetscBool)(task->hop && hop->columns->in == tour->hops->columns->out);

  for (int i = 0; i < CountSteps(hop) / 8 && !second; i++) {
    const size_t bytes = 8 * (size_t)tour->link_bytes[i];

    AskForPages(tour->links[i], task->block * bytes, bytes);
  }
  for (const DiracColumn *column = hop->columns; column < hop->columns + hop->ncolumns; column += hop->slices) {
    if (!second) AskForPages(column->in, BlockOffset(task->steps[3].spinor, stride), stride);
    if (square || task->out != task->block) continue;
    AskForPages(column->out, offset, stride);
    AskForPages(column->w, offset, stride);
  }
  if (SPINS == 2) AskForPages(ChiralMatrices(hop), 3 * offset, 3 * SPINOR_BYTES);
}

/* Staggered spinors are short, and asked for at once. Wilson's are left to the steps, one each. */
INLINE void Ask(Tour *tour, int turn, const char *field, size_t offset)
{
  if (SPINS == 2) tour->fresh[turn] = field ? (uintptr_t)field + offset : 0;
  else if (field) Prefetch((uintptr_t)field + offset, PART_BYTES);
}

INLINE void AskInTurn(const Pass *p, int turn)
{
  if (p->tour->fresh[turn]) Prefetch(p->tour->fresh[turn], PART_BYTES);
}

INLINE void AskForNeighbour(Tour *tour, int turn, int step, const char *in, size_t part)
{
  const DiracTask *task = tour->far.task;

  Ask(tour, turn, task->remote >> step & 1 ? NULL : in, BlockOffset(task->steps[step].spinor, tour->stride) + part);
}

/* What is new to a later visit of a hop: the site-local fields, and for Wilson quarks the matrices and the neighbours that were last read a time slice ago. */
INLINE void LookAheadForFields(Tour *tour, int g, int pass)
{
  const DiracTask   *task   = tour->far.task;
  const DiracHop    *hop    = tour->hops + task->hop;
  const DiracColumn *column = hop->columns + tour->far.first + g;
  const uint32_t     stride = SPINS == 1 ? SPINOR_BYTES : tour->stride;
  const size_t       part = PASSES > 1 ? pass * PART_BYTES : 0, offset = (size_t)task->block * stride + part;
  const char        *local = column->x ? column->x : column->z;

  Ask(tour, 2, column->w, offset);
  Ask(tour, 6, local != column->w ? local : NULL, offset);
  Ask(tour, 8, task->out == task->block && !hop->stream ? column->out : NULL, offset); /* any other place has just been read */
  if (SPINS == 1) return;
  UNROLL
  for (int k = 0; k < 3; k++) Ask(tour, 2 * k + 1, tour->far.first ? NULL : ChiralMatrices(hop), 3 * offset + k * PART_BYTES);
  AskForNeighbour(tour, 0, 3, column->in, part);
  AskForNeighbour(tour, 4, 7, column->in, part);
  AskForNeighbour(tour, 7, 2, column->in, part);
}
