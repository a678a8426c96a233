/*
  What a pass asks the caches for, on behalf of those that come later. The hardware does not follow a hop's many streams by itself.

  Operands are asked for just before their use, since the level 1 cache holds only a few tasks. Those that come from memory
  are also asked for earlier.
*/
#pragma once

#include <dirac/kernels/pass.h>

/* Passes between the earlier prefetch and the use: longer than the latency of memory. */
#define FAR (SPINS == 1 ? 4 : 2)
_Static_assert(FAR + 1 < DIRAC_LOOKAHEAD, "the prefetches reach too far");

/* Each pass over a block asks for its own part of a later block's spinors. */
#define PART_BYTES (SPINOR_BYTES / PASSES)

INLINE void Prefetch(uintptr_t first, size_t bytes)
{
  UNROLL
  for (size_t i = 0; i < bytes; i += LINE_BYTES) __builtin_prefetch(At(first + i));
}

/* So many staggered passes ahead, only the level 2 cache has room. */
INLINE void PrefetchFar(uintptr_t first, size_t bytes)
{
  UNROLL
  for (size_t i = 0; i < bytes; i += LINE_BYTES) __builtin_prefetch(At(first + i), 0, SPINS == 1 ? 2 : 3);
}

/* All columns share the links, so the steps are dealt out to all n passes over a block. These are the steps of pass i. */
static unsigned DealLinks(int i, int n)
{
  unsigned steps = 0;

  for (int step = 0; step < STEPS; step++) steps |= (unsigned)((n < 8 ? step % 8 % n : step % 8 * n / 8) == i) << step;
  return steps;
}

/* The links of one step, if they are dealt to this pass: those of the next task, those of a later one, or both. */
INLINE void LookAheadForLinks(const Pass *p, LinkForm form, unsigned step, PetscBool next, PetscBool far)
{
  if (form == LINK_KEPT) form = step < 8 ? LINK_SIGNED : LINK_SCALED;
  if (!(p->dealt >> step & 1)) return;
  if (next) Prefetch((uintptr_t)LinkBlock(p, form, p->next_task, step), LinkFormBytes(form));
  if (far && p->far_task) PrefetchFar((uintptr_t)LinkBlock(p, form, p->far_task, step), LinkFormBytes(form));
}

INLINE uintptr_t PartOfSpinors(const Pass *p, const char *in, DiracSource source)
{
  return (uintptr_t)in + BlockOffset(source, p->stride) + p->pass * PART_BYTES;
}

INLINE void LookAheadForSpinors(const Pass *p, unsigned step)
{
  if (!(p->cold >> step & 1)) return;
  UNROLL
  for (int g = 0; g < p->n; g++) Prefetch(PartOfSpinors(p, p->next_in[g], p->next_steps[step].spinor), PART_BYTES);
}

/* What is new to a task, one kind in each of its first eight steps: the coldest neighbour, the site-local fields and matrices. */
INLINE void LookAheadForFresh(const Pass *p, int g, unsigned kind)
{
  const DiracTask   *task   = p->tour->far.task;
  const DiracColumn *column = p->tour->far.columns + g;
  const DiracHop    *hop    = p->tour->sweeps[task->hop].hop;
  const size_t       part = p->pass * PART_BYTES, offset = task->block * p->stride + part;

  if (kind == 0) PrefetchFar(PartOfSpinors(p, column->in, task->steps[task->coldest].spinor), PART_BYTES);
  if (p->square) return;
  if (kind == 2 && column->w) PrefetchFar((uintptr_t)column->w + offset, PART_BYTES);
  if (kind == 4 && task->cold_out && !hop->stream) PrefetchFar((uintptr_t)column->out + task->out * p->stride + part, PART_BYTES);
  if (kind == 6 && column->x) PrefetchFar((uintptr_t)column->x + offset, PART_BYTES);
  if (kind == 7 && column->z && column->z != column->w) PrefetchFar((uintptr_t)column->z + offset, PART_BYTES);
  if (SPINS == 1 || kind % 2 == 0 || kind == 7 || p->tour->far.first) return;
  const char *chiral = hop->clover ? hop->clover : hop->inverse[0]; /* of a block, they have the size of three spinors */

  if (chiral) PrefetchFar((uintptr_t)chiral + 3 * offset + kind / 2 * PART_BYTES, PART_BYTES);
}
