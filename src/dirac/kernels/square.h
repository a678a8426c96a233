/*
  The two staggered hops K_eo K_oe in one visit to each odd block, which reads each link once.

  K_eo = -K_oe^H, so once a block has gathered t = K_oe x from its neighbours, it can add its share of K_eo t to them over the
  same links, which are then in the level 1 cache. The shares are summed in the first hop's out, which is zero before and after.
*/
#pragma once

#include <dirac/kernels/hop.h>

/* How far ahead the sites that will be complete are asked for. */
#define FINISH_LEAD 4

/* Adds a block to the lanes of the sums that a source names; for the halo, to those that go back to other ranks. */
static void AddToSource(const DiracHop *hop, int column, DiracSource source, const char *terms)
{
  if (source >= 0) {
    char        *sums = SumBlock(hop, column, source);
    SpinorBuffer moved;

    CopyLanes(terms, DOF, NUMBER_BYTES, source, (char *)&moved);
    UNROLL
    for (size_t i = 0; i < SPINOR_BYTES; i += sizeof(Lanes)) Store(sums + i, Load(sums + i) + Load((char *)&moved + i));
    return;
  }
  for (int lane = 0; lane < LATTICE_LANES; lane++) {
    const int32_t   slot = hop->gathers[~source].slot[lane];
    LaneReal       *to   = (LaneReal *)(SumBlock(hop, column, slot) + slot % LATTICE_LANES * NUMBER_BYTES);
    const LaneReal *from = (const LaneReal *)(terms + lane * NUMBER_BYTES);

    for (int i = 0; i < DOF; i++)
      for (int part = 0; part < 2; part++) to[2 * LATTICE_LANES * i + part] += from[2 * LATTICE_LANES * i + part];
  }
}

static void Unpack(const DiracHop *hop, const DiracSource sources[], PetscInt count, const char *returned)
{
  for (PetscInt k = 0; k < count; k++)
    for (int c = 0; c < hop->ncolumns; c++, returned += SPINOR_BYTES) AddToSource(hop, c, sources[k], returned);
}

/* The columns that go through a task together, and where their shares go. */
typedef struct {
  Group     gather;
  uintptr_t sums[GROUP][STEPS];
  Lanes     third_rows[STEPS][3];
} SquareGroup;

/* The neighbour of a step up gets -U^H t, and that of a step down U t. With it = i t, u t = Re u t + Im u it. */
INLINE void ScatterStep(const Pass *p, const SquareGroup *group, LinkForm form, unsigned step, int down, const Lanes t[], const Lanes it[])
{
  Lanes U[9];

  LookAheadForSquare(p->ahead, form, step, 1);
  LoadStoredRows(At(p->U[step]), form, p->lanes, U);
  UNROLL
  for (int i = 6; i < 9; i++)
    if (HasTwoRows(form)) U[i] = p->third_rows[step][i - 6];
  UNROLL
  for (int row = 0; row < 3; row++) {
    Lanes re[3], im[3];

    UNROLL
    for (int k = 0; k < 3; k++) {
      const Lanes u = Hold(LinkEntry(U, !down, row, k));

      re[k] = Reals(u);
      im[k] = Imags(u);
    }
    UNROLL
    for (int g = 0; g < p->n; g++) {
      char *entry = At(group->sums[g][step]) + p->lanes + row * ENTRY_BYTES;
      Lanes sum   = Load(entry);

      UNROLL
      for (int k = 0; k < 3; k++) sum = (down ? sum + re[k] * t[3 * g + k] : sum - re[k] * t[3 * g + k]) + im[k] * it[3 * g + k];
      Store(entry, sum);
    }
  }
}

INLINE void ScatterSteps(const Pass *p, const SquareGroup *group, LinkForm form, unsigned first, const Lanes t[], const Lanes it[])
{
  NO_UNROLL
  for (unsigned step = first; step < first + 4; step++) ScatterStep(p, group, form, step, 0, t, it);
  NO_UNROLL
  for (unsigned step = first + 4; step < first + 8; step++) ScatterStep(p, group, form, step, 1, t, it);
}

INLINE void SquarePass(SquareGroup *group, int n, int pass)
{
  Group       *gather = &group->gather;
  const Sweep *sweep  = gather->sweeps;
  Lanes        t[GROUP * DOF], it[GROUP * DOF];
  Lookahead    ahead;
  Pass         p = {
              .n = n, .ahead = &ahead, .U = gather->here->U, .psi = gather->psi, .lanes = pass * sizeof(Lanes), .square = PETSC_TRUE, .third_rows = group->third_rows};

  BareHop(gather, sweep, sweep->hop, pass, &p, t);
  UNROLL
  for (int i = 0; i < n * DOF; i++) it[i] = Swap(Conjugate(t[i]));
  NO_UNROLL
  for (int i = 0; i < CountSteps(sweep->hop) / 8; i++) WITH_FORM(sweep->links[i].form, ScatterSteps(&p, group, known, 8 * i, t, it));
}

NO_INLINE void SquareOne(SquareGroup *group, int pass)
{
  SquarePass(group, 1, PASSES > 1 ? pass : 0);
}

NO_INLINE void SquareTwo(SquareGroup *group, int pass)
{
  if (GROUP >= 2) SquarePass(group, 2, PASSES > 1 ? pass : 0);
}

NO_INLINE void SquareThree(SquareGroup *group, int pass)
{
  if (GROUP >= 3) SquarePass(group, 3, PASSES > 1 ? pass : 0);
}

/* Shares for anything but a block in place go through a buffer. */
INLINE void RunSquareGroup(const DiracHop *hop, SquareGroup *group, int n)
{
  const DiracTask   *task    = group->gather.here->task;
  const DiracSource *targets = task->sources + CountSteps(hop);
  const int          first   = group->gather.first;
  SpinorBuffer       buffers[GROUP][STEPS];

  for (int g = 0; g < n; g++) {
    const uintptr_t sums = (uintptr_t)hop->columns[first + g].out;

    for (int step = 0; step < 8; step++) group->sums[g][step] = sums + (uint32_t)targets[step] / LATTICE_LANES * SPINOR_BYTES;
    for (int step = 8; step < CountSteps(hop); step++) group->sums[g][step] = sums + (uint32_t)targets[step] / LATTICE_LANES * SPINOR_BYTES;
    for (unsigned left = task->moved_spinors; left; left &= left - 1) {
      const int step = __builtin_ctz(left);

      UNROLL
      for (int i = 0; i < DOF * PASSES; i++) buffers[g][step].entry[i / PASSES][i % PASSES] = (Lanes){0};
      group->sums[g][step] = (uintptr_t)&buffers[g][step];
    }
  }
  NO_UNROLL
  for (int pass = 0; pass < PASSES; pass++) {
    if (n == 1) SquareOne(group, pass);
    else if (n == 2) SquareTwo(group, pass);
    else SquareThree(group, pass);
  }
  for (unsigned left = task->moved_spinors; left; left &= left - 1) {
    const int step = __builtin_ctz(left);

    for (int g = 0; g < n; g++) AddToSource(hop, first + g, targets[step], (const char *)&buffers[g][step]);
  }
}

/* Turns complete sums into the second hop's result, and clears them. */
static void FinishSums(DiracHop *hop, const Factors *factors, PetscInt first, PetscInt end)
{
  for (const DiracCompletion *done = hop->completions + first; done < hop->completions + end; done++)
    for (int c = 0; c < hop->ncolumns; c++) {
      const DiracColumn *column = hop->columns + c;
      const size_t       later  = done[FINISH_LEAD].block * SPINOR_BYTES;
      char              *sums   = (char *)column->in + done->place * SPINOR_BYTES;

      if (!hop->stream) Prefetch((uintptr_t)column->out + later, SPINOR_BYTES);
      if (column->z) Prefetch((uintptr_t)column->z + later, SPINOR_BYTES);
      if (column->w) Prefetch((uintptr_t)column->w + later, SPINOR_BYTES);
      NO_UNROLL
      for (size_t lanes = 0; lanes < ENTRY_BYTES; lanes += sizeof(Lanes)) {
        Lanes y[DOF];

        UNROLL
        for (int i = 0; i < DOF; i++) {
          y[i] = Entry(sums + lanes, i);
          Store(sums + lanes + i * ENTRY_BYTES, (Lanes){0});
        }
        Finish(hop, factors, c, (size_t)done->block, (size_t)done->block, lanes, y);
      }
    }
}

static void Complete(DiracHop *hop, PetscInt first, PetscInt end)
{
  Sweep sweep;

  SetUpSweep(hop, &sweep);
  FinishSums(hop, &sweep.factors, first, end);
  StreamFence();
}

static void Square(int nhops, DiracHop hops[], const char *tasks, PetscInt count)
{
  const size_t stride = DiracTaskBytes(hops->nsteps);
  Queue        queue;
  SpinorBuffer spinors[GROUP][STEPS];
  SquareGroup  group = {.gather.sweeps = queue.sweeps};

  QueueSetUp(nhops, hops, &queue);
  for (size_t k = 0; k < count + queue.lead; k++) {
    if (!QueueAdvance(&queue, tasks, k, PETSC_TRUE, &group.gather)) continue;
    const DiracTask *task = group.gather.here->task, *next = (const DiracTask *)((const char *)task + stride);

    for (group.gather.index = group.gather.first = 0; group.gather.index < queue.groups; group.gather.index++) {
      const int n = FetchGroup(&queue, hops, &group.gather, spinors);

      RunSquareGroup(hops, &group, n);
      group.gather.first += n;
    }
    FinishSums(hops + 1, &queue.sweeps[1].factors, task->out, next->out);
  }
  StreamFence();
}
