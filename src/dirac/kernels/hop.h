/*
  The hop of kernel.h, for a *_simd.c file that first defines LANES_SINGLE and SPINS, the spins left after projection:
  1 staggered, 2 Wilson. All columns of a block follow each other, so that its links are read from memory once.
*/
#pragma once

#include <dirac/kernels/local.h>
#include <dirac/kernels/steps.h>

#define NO_INLINE static __attribute__((noinline))

/* The operands are located for the prefetches, and kept until their turn. */
#define RING 8
_Static_assert(FAR < RING && FAR < DIRAC_LOOKAHEAD, "the prefetches reach too far");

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

static int CountGroups(const DiracHop *hop)
{
  return (hop->ncolumns + GROUP - 1) / GROUP;
}

static void SetUpSweep(DiracHop *hop, Sweep *sweep)
{
  const int turns = CountGroups(hop) * PASSES;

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

INLINE void Locate(const Sweep *restrict sweep, const DiracTask *restrict task, PetscBool square, Operands *restrict o)
{
  const int nsteps = CountSteps(sweep->hop);

  o->task = task;
  for (int i = 0; i < nsteps / 8; i++) {
    UNROLL
    for (int direction = 0; direction < 8; direction++) {
      const int    step = 8 * i + direction;
      const size_t link = square ? 8 * (size_t)task->block + direction : (uint32_t)task->sources[nsteps + step] / LATTICE_LANES;

      o->psi[step] = (uint32_t)task->sources[step] / LATTICE_LANES * BlockStride(sweep->hop);
      o->U[step]   = sweep->links[i].first + link * sweep->links[i].bytes;
    }
  }
}

/* The columns that go through a task together. */
typedef struct {
  const Sweep    *sweeps;
  const Operands *here, *later, *latest; /* the task, and those whose spinors and links to ask for */
  int             index, first;
  uintptr_t       psi[GROUP][STEPS];
} Group;

/* y = K in. The hop `later` is that of the task whose spinors are asked for. */
INLINE void BareHop(const Group *group, const Sweep *sweep, const DiracHop *later, int pass, Pass *p, Lanes y[])
{
  AimAtSpinors(later, group->later, group->first, p->n, pass, p->square, p->ahead);
  AimAtLinks(group->latest, sweep->dealt[group->index][pass], p->ahead);
  UNROLL
  for (int i = 0; i < p->n * DOF; i++) y[i] = -(Lanes){0}; /* minus, so that the compiler may drop the first addition */
  NO_UNROLL
  for (int i = 0; i < CountSteps(sweep->hop) / 8; i++) WITH_FORM(sweep->links[i].form, EightSteps(p, known, 8 * i, y));
}

INLINE void HopPass(Group *group, int n, int pass)
{
  const DiracTask *task  = group->here->task;
  const Sweep     *sweep = group->sweeps + task->hop;
  Lookahead        ahead;
  Pass             p = {.n = n, .ahead = &ahead, .s = sweep->hop->s, .U = group->here->U, .psi = group->psi, .lanes = pass * sizeof(Lanes)};
  Lanes            y[GROUP * DOF];

  BareHop(group, sweep, group->sweeps[group->later->task->hop].hop, pass, &p, y);
  UNROLL
  for (int g = 0; g < n; g++) Finish(sweep->hop, &sweep->factors, group->first + g, (size_t)task->block, (size_t)task->out, p.lanes, y + g * DOF);
}

/* Not inlined, or the compiler would move the many addresses out of the loops and then spill them. */
NO_INLINE void HopOne(Group *group, int pass)
{
  HopPass(group, 1, PASSES > 1 ? pass : 0);
}

NO_INLINE void HopTwo(Group *group, int pass)
{
  if (GROUP >= 2) HopPass(group, 2, PASSES > 1 ? pass : 0);
}

NO_INLINE void HopThree(Group *group, int pass)
{
  if (GROUP >= 3) HopPass(group, 3, PASSES > 1 ? pass : 0);
}

/* The tasks from the one in hand to the last that is asked for. */
typedef struct {
  Sweep    sweeps[2];
  Operands ring[RING];
  size_t   stride, lead, spinor_lead;
  int      groups, size, larger; /* the first few groups have one column more */
} Queue;

static void QueueSetUp(int nhops, DiracHop hops[], Queue *queue)
{
  const size_t turns = (size_t)CountGroups(hops) * PASSES;

  for (int i = 0; i < 2; i++) SetUpSweep(hops + i % nhops, queue->sweeps + i);
  queue->stride = DiracTaskBytes(hops->nsteps);
  /* What the last pass asks for, the first may need: of the same column for spinors, and of any for links. */
  queue->spinor_lead = (FAR + PASSES - 2) / turns + 1;
  queue->lead        = (FAR + turns - 2) / turns + 1;
  queue->groups      = CountGroups(hops);
  queue->size        = hops->ncolumns / queue->groups;
  queue->larger      = hops->ncolumns % queue->groups;
}

/* Takes in task k. Returns the one whose turn has come, and points the group at it, or NULL while the queue fills. */
INLINE Operands *QueueAdvance(Queue *queue, const char *tasks, size_t k, PetscBool square, Group *group)
{
  const DiracTask *task = (const DiracTask *)(tasks + k * queue->stride);
  Operands        *here = queue->ring + (k - queue->lead) % RING;

  Prefetch((uintptr_t)task + 8 * queue->stride, DiracTaskBytes(STEPS));
  Prefetch((uintptr_t)task + 16 * queue->stride, DiracTaskBytes(STEPS));
  Locate(queue->sweeps + task->hop, task, square, queue->ring + k % RING);
  group->here   = here;
  group->later  = queue->ring + (k - queue->lead + queue->spinor_lead) % RING;
  group->latest = queue->ring + k % RING;
  return k < queue->lead ? NULL : here;
}

/* Returns the number of its columns. */
INLINE int FetchGroup(const Queue *queue, const DiracHop *hop, Group *group, SpinorBuffer buffers[GROUP][STEPS])
{
  const int n = GROUP > 1 ? queue->size + (group->index < queue->larger) : 1;

  for (int g = 0; g < n; g++) FetchSpinors(hop, group->first + g, group->here, buffers[g], group->psi[g]);
  return n;
}

static void Hop(int nhops, DiracHop hops[], const char *tasks, PetscInt count)
{
  Queue        queue;
  LinkBuffer   links[STEPS];
  SpinorBuffer spinors[GROUP][STEPS];
  Group        group = {.sweeps = queue.sweeps};

  QueueSetUp(nhops, hops, &queue);
  for (size_t k = 0; k < count + queue.lead; k++) {
    Operands *here = QueueAdvance(&queue, tasks, k, PETSC_FALSE, &group);

    if (!here) continue;
    DiracHop *hop = hops + here->task->hop;

    FetchLinks(hop, here, links);
    for (group.index = group.first = 0; group.index < queue.groups; group.index++) {
      const int n = FetchGroup(&queue, hop, &group, spinors);

      NO_UNROLL
      for (int pass = 0; pass < PASSES; pass++) {
        if (n == 1) HopOne(&group, pass);
        else if (n == 2) HopTwo(&group, pass);
        else HopThree(&group, pass);
      }
      group.first += n;
    }
    if (SPINS == 2 && hop->then) hop->then(hop, (size_t)here->task->block, (size_t)here->task->out);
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
