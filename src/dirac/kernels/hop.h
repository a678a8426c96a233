/*
  The hop of kernel.h, for a *_simd.c file that first defines LANES_SINGLE and SPINS, the spins left after projection:
  1 staggered, 2 Wilson. All columns of a block follow each other, so that its links are read from memory once.
*/
#pragma once

#include <dirac/kernels/steps.h>

static void SetUpSweep(DiracHop *hop, int group, Sweep *sweep)
{
  const int turns = hop->ncolumns / group * PASSES;

  sweep->hop       = hop;
  sweep->stride    = BlockStride(hop);
  sweep->factors.a = MakeFactor(hop->a[0], hop->a[1]);
  sweep->factors.b = MakeFactor(hop->b[0], hop->b[1]);
  sweep->factors.c = MakeFactor(hop->c, hop->c);
  for (int c = 0; c < hop->ncolumns; c++) sweep->factors.d[c] = MakeFactor(hop->columns[c].d, hop->columns[c].d);
  for (int i = 0; i < CountSteps(hop) / 8; i++) {
    sweep->links[i] = hop->links[i].entries;
    sweep->forms[i] = StoredForm(hop->links + i);
  }
  for (int turn = 0; turn < turns; turn++) sweep->dealt[turn / PASSES * group][turn % PASSES] = (uint16_t)DealLinks(turn, turns);
}

static void BeginTour(int nhops, DiracHop hops[], const char *tasks, Tour *tour)
{
  const DiracTask *task  = (const DiracTask *)tasks;
  const int        group = hops->ncolumns % GROUP ? 1 : GROUP, visits = hops->ncolumns / group;
  const int        far = hops->cached ? 1 : (FAR + PASSES - 1) / PASSES;

  for (int i = 0; i < 2; i++) SetUpSweep(hops + i % nhops, group, tour->sweeps + i);
  tour->stride    = DiracTaskBytes(hops->nsteps);
  tour->ncolumns  = hops->ncolumns;
  tour->group     = group;
  tour->link_lead = (1 + (far + visits - 1) / visits) * tour->stride;
  tour->here = tour->next = tour->far = (Visit){task, 0, hops[task->hop].columns};
  Advance(tour, &tour->next);
  for (int i = 0; i < far; i++) Advance(tour, &tour->far);
}

INLINE void BeginVisit(Tour *tour)
{
  const DiracTask *task = tour->here.task;

  if (tour->here.first == 0) {
    Prefetch((uintptr_t)task + DIRAC_LOOKAHEAD * tour->stride, DiracTaskBytes(STEPS));
    tour->far_task = TaskAfter(task, tour->link_lead);
    if (!tour->far_task->cold_links) tour->far_task = NULL;
  }
  for (int g = 0; task->remote && g < tour->group; g++) FetchRemote(tour->sweeps[task->hop].hop, tour->here.first + g, task, tour->remote + g);
}

INLINE void EndVisit(Tour *tour)
{
  Advance(tour, &tour->here);
  Advance(tour, &tour->next);
  Advance(tour, &tour->far);
}

/* The form in which a pass finds the links of eight steps. */
INLINE LinkForm FormOfLinks(const Pass *p, int i, PetscBool first)
{
  const LinkForm stored = p->sweep->forms[i];

  return HasTwoRows(stored) && !first ? LINK_KEPT : stored;
}

/* y = K in */
INLINE void BareHop(const Pass *p, Lanes y[])
{
  UNROLL
  for (int i = 0; i < p->n * DOF; i++) y[i] = -(Lanes){0}; /* minus, so that the compiler may drop the first addition */
  UNROLL
  for (int i = 0; i < STEPS / 8; i++)
    if (8 * i < CountSteps(p->sweep->hop)) WITH_FORM(i, FormOfLinks(p, i, (PetscBool)(p->tour->here.first == 0)), EightSteps(p, known, 8 * i, y));
}

INLINE void HopPass(Tour *tour, int n, int pass)
{
  const Pass p = BeginPass(tour, n, pass, PETSC_FALSE);
  Lanes      y[GROUP * DOF];

  BareHop(&p, y);
  UNROLL
  for (int g = 0; g < n; g++)
    Finish(p.sweep->hop, &p.sweep->factors, tour->here.first + g, (size_t)p.task->block, (size_t)p.task->out, p.pass * sizeof(Lanes), y + g * DOF);
}

/* Not inlined, or the compiler would move the many addresses out of the loops and then spill them. */
NO_INLINE void HopOne(Tour *tour, int pass)
{
  HopPass(tour, 1, pass);
}

NO_INLINE void HopGroup(Tour *tour, int pass)
{
  if (GROUP > 1) HopPass(tour, GROUP, pass);
}

static void Hop(int nhops, DiracHop hops[], const char *tasks, PetscInt count)
{
  Tour tour;

  BeginTour(nhops, hops, tasks, &tour);
  for (PetscInt k = 0; k < count; k++) {
    const DiracTask *task = tour.here.task;

    for (int c = 0; c < tour.ncolumns; c += tour.group) {
      BeginVisit(&tour);
      NO_UNROLL
      for (int pass = 0; pass < PASSES; pass++) (GROUP > 1 && tour.group > 1 ? HopGroup : HopOne)(&tour, pass);
      EndVisit(&tour);
    }
    if (hops[task->hop].then) hops[task->hop].then(hops + task->hop, (size_t)task->block, (size_t)task->out);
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
