/*
  The two staggered hops K_eo K_oe in one visit to each odd block, which reads each link once.

  K_eo = -K_oe^H, so once a block has gathered t = K_oe x from its neighbours, it can add its share of K_eo t to them over the
  same links, which are then in the level 1 cache. The shares are summed in the first hop's out, which is zero before and after.
*/
#pragma once

#include <dirac/kernels/hop.h>

/* How far ahead the sites that will be complete are asked for. */
#define FINISH_LEAD 4

/* Adds or subtracts one register of each colour, once its lanes are exchanged. */
INLINE void AddShare(char *sums, DiracSource source, int sign, Lanes share[3])
{
  ExchangeLanes(source, 3, share);
  UNROLL
  for (int row = 0; row < 3; row++) Store(sums + row * ENTRY_BYTES, sign > 0 ? Entry(sums, row) + share[row] : Entry(sums, row) - share[row]);
}

/* Adds a block to the lanes of the sums that a source names; for the halo, to those that go back to other ranks. */
static void AddToSource(const DiracHop *hop, int column, DiracSource source, const char *terms)
{
  if (source >= 0) {
    NO_UNROLL
    for (size_t lanes = 0; lanes < ENTRY_BYTES; lanes += sizeof(Lanes))
      AddShare(SumBlock(hop, column, source) + SourceRegister(lanes, source), source, 1,
               (Lanes[]){Entry(terms + lanes, 0), Entry(terms + lanes, 1), Entry(terms + lanes, 2)});
    return;
  }
  const DiracGather *gather = DiracSourceGather(hop->gathers, source);

  NO_UNROLL
  for (int lane = 0; lane < LATTICE_LANES; lane += RunLength(gather)) {
    const int32_t slot = gather->slot[lane];
    Lanes         share[3];

    UNROLL
    for (int i = 0; i < 3; i++) share[i] = KeepRun(gather, lane, Entry(terms + lane / WIDTH * sizeof(Lanes), i));
    AddShare(SumBlock(hop, column, slot) + SourceRegister(0, slot), slot ^ lane, 1, share);
  }
}

static void Unpack(const DiracHop *hop, const DiracSource sources[], PetscInt count, const char *returned)
{
  for (PetscInt k = 0; k < count; k++)
    for (int c = 0; c < hop->ncolumns; c++, returned += SPINOR_BYTES) AddToSource(hop, c, sources[k], returned);
}

/*
  The neighbour of a step up gets -U^H t, and that of a step down U t.
  With Re t and Im t in both places of a pair, conj(u) t = u conj(Re t) + Swap(u Im t), and u t = u Re t + Swap(u conj(Im t)).
*/
INLINE void ScatterStep(const Pass *p, LinkForm form, unsigned step, int up, const Lanes re[], const Lanes im[])
{
  Lanes U[9], share[3];

  __asm__ volatile("" ::: "memory");
  LookAheadInStep(p, form, step, 1);
  FetchLink(p, form, step, U);
  UNROLL
  for (int i = 0; i < 3 * p->n; i += 3) {
    UNROLL
    for (int row = 0; row < 3; row++) {
      const Lanes u0 = LinkEntry(U, up, row, 0), u1 = LinkEntry(U, up, row, 1), u2 = LinkEntry(U, up, row, 2);

      share[row] = Swap(u0 * im[i] + u1 * im[i + 1] + u2 * im[i + 2]) + u0 * re[i] + u1 * re[i + 1] + u2 * re[i + 2];
    }
    AddShare(At(p->at->sums[i / 3][step]), p->task->steps[step].link, up ? -1 : 1, share);
  }
}

INLINE void ScatterSteps(const Pass *p, LinkForm form, unsigned first, Lanes re[], Lanes im[])
{
  if (HasTwoRows(form)) __builtin_unreachable(); /* the gather has kept them */
  UNROLL
  for (int down = 0; down < 2; down++) {
    UNROLL
    for (int i = 0; i < 3 * p->n; i++) {
      if (!first && !down) continue;
      re[i] = Conjugate(re[i]);
      im[i] = Conjugate(im[i]);
    }
    NO_UNROLL
    for (unsigned mu = 0; mu < 4; mu++) ScatterStep(p, form, first + 4 * down + mu % 4, !down, re, im);
  }
}

NO_INLINE void AddGatheredShares(Tour *tour)
{
  for (unsigned left = tour->here.task->remote; left; left &= left - 1) {
    const int         step   = __builtin_ctz(left);
    const DiracSource source = tour->here.task->steps[step].link;

    for (int g = 0; g < tour->group && source < 0; g++) AddToSource(tour->hops, tour->here.first + g, source, (const char *)&tour->shares[g][step]);
  }
}

INLINE void SquarePass(Tour *tour, int n, int pass)
{
  const Pass p = BeginPass(tour, n, pass, PETSC_TRUE);
  Lanes      t[GROUP * DOF], re[GROUP * DOF], im[GROUP * DOF];

  BareHop(&p, t);
  UNROLL
  for (int i = 0; i < n * DOF; i++) {
    re[i] = Conjugate(Reals(t[i]));
    im[i] = Imags(t[i]);
  }
  UNROLL
  for (int i = 0; i < STEPS / 8; i++)
    if (8 * i < CountSteps(tour->hops)) WITH_FORM(i, FormOfLinks(&p, i, PETSC_FALSE), ScatterSteps(&p, known, 8 * i, re, im));
  if (p.task->remote && p.pass == PASSES - 1) AddGatheredShares(tour);
}

NO_INLINE void SquareOne(Tour *tour, int pass)
{
  SquarePass(tour, 1, pass);
}

NO_INLINE void SquareGroup(Tour *tour, int pass)
{
  if (GROUP > 1) SquarePass(tour, GROUP, pass);
}

/* Turns complete sums into the second hop's result, and clears them. */
static void FinishSums(DiracHop *hop, const Factors *factors, PetscInt first, PetscInt end)
{
  for (const DiracCompletion *done = hop->completions + first; done < hop->completions + end; done++)
    for (int c = 0; c < hop->ncolumns; c++) {
      const DiracColumn *column = hop->columns + c;
      const size_t       later  = done[FINISH_LEAD].block * SPINOR_BYTES;
      char              *sums   = (char *)column->in + done->place * SPINOR_BYTES;

      if (!hop->cached) AskForPages(column->out, later, SPINOR_BYTES);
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
  Factors factors;

  SetFactors(hop, &factors);
  FinishSums(hop, &factors, first, end);
  StreamFence();
}

static void Square(int nhops, DiracHop hops[], const char *tasks, PetscInt count)
{
  Tour tour;

  BeginTour(nhops, hops, tasks, PETSC_TRUE, &tour);
  for (PetscInt k = 0; k < count; k++) {
    const DiracTask *task = tour.here.task;

    if (GROUP > 1 && tour.group > 1) RunTask(&tour, GROUP, PETSC_TRUE, SquareGroup);
    else RunTask(&tour, 1, PETSC_TRUE, SquareOne);
    FinishSums(hops + 1, tour.factors + 1, task->out, tour.here.task->out);
  }
  StreamFence();
}
