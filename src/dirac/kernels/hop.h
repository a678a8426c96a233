/*
  The hop of kernel.h, for a *_simd.c file that first defines LANES_SINGLE and SPINS, the spins left after projection:
  1 staggered, 2 Wilson. All columns of a block follow each other, so that its links are read from memory once.
*/
#pragma once

#include <dirac/kernels/steps.h>

static void SetFactors(const DiracHop *hop, Factors *factors)
{
  factors->a = MakeFactor(hop->a[0], hop->a[1]);
  factors->b = MakeFactor(hop->b[0], hop->b[1]);
  factors->c = MakeFactor(hop->c, hop->c);
  for (int c = 0; c < hop->ncolumns; c++) factors->d[c] = MakeFactor(hop->columns[c].d, hop->columns[c].d);
}

/* The hops of a sweep differ only in their fields, factors and site-local matrices. */
static void BeginTour(int nhops, DiracHop hops[], const char *tasks, PetscBool square, Tour *tour)
{
  const int group = hops->ncolumns % GROUP ? 1 : GROUP, visits = hops->ncolumns / group;
  const int far = hops->cached || CountSteps(hops) > 8 || ChiralMatrices(hops) ? 1 : (FAR + PASSES - 1) / PASSES; /* in visits */

  tour->hops       = hops;
  tour->task_bytes = DiracTaskBytes(hops->nsteps);
  tour->stride     = BlockStride(hops);
  tour->ncolumns   = hops->ncolumns;
  tour->group      = group;
  tour->link_lead  = (far + visits - 1) / visits * tour->task_bytes;
  for (int i = 0; i < nhops; i++) SetFactors(hops + i, tour->factors + i);
  for (int i = 0; i < CountSteps(hops) / 8; i++) {
    tour->links[i]      = hops->links[i].entries;
    tour->forms[i]      = StoredForm(hops->links + i);
    tour->link_bytes[i] = (uint32_t)LinkFormBytes(tour->forms[i]);
  }
  for (int visit = 0; visit < visits; visit++) tour->dealt[visit * group] = (uint16_t)DealLinks(visit, visits);
  tour->here = tour->next = tour->far = (Visit){(const DiracTask *)tasks, 0};
  Advance(tour, &tour->next);
  for (int i = 0; i < far; i++) Advance(tour, &tour->far);
  tour->turn = 0;
  LocateOperands(tour, &tour->here, group, 0, square);
}

typedef void PassFn(Tour *tour, int pass);

/* Takes all columns through the task in hand, n at a time, and moves on to the next. */
INLINE void RunTask(Tour *tour, int n, PetscBool square, PassFn *run)
{
  const DiracTask *task = tour->here.task;

  Prefetch((uintptr_t)task + DIRAC_LOOKAHEAD * tour->task_bytes, DiracTaskBytes(STEPS));
  if (!tour->hops->cached) LookAheadForPages(tour, square);
  while (tour->here.task == task) {
    if (task->remote) FetchRemote(tour);
    NO_UNROLL
    for (int pass = 0; pass < PASSES; pass++) {
      tour->turn = !tour->turn;
      if (task->remote) LocateRemote(tour, pass, square);
      LocateOperands(tour, pass + 1 < PASSES ? &tour->here : &tour->next, n, (pass + 1) % PASSES, square);
      NO_UNROLL
      for (int g = 0; g < n && !square; g++) LookAheadForFields(tour, g, pass);
      run(tour, pass);
    }
    tour->here = tour->next;
    Advance(tour, &tour->next);
    Advance(tour, &tour->far);
  }
}

/* The form in which a pass finds the links of eight steps. */
INLINE LinkForm FormOfLinks(const Pass *p, int i, PetscBool first)
{
  const LinkForm stored = p->tour->forms[i];

  return HasTwoRows(stored) && !first ? LINK_KEPT : stored;
}

/* y = K in */
INLINE void BareHop(const Pass *p, Lanes y[])
{
  UNROLL
  for (int i = 0; i < p->n * DOF; i++) y[i] = -(Lanes){0}; /* minus, so that the compiler may drop the first addition */
  UNROLL
  for (int i = 0; i < STEPS / 8; i++)
    if (8 * i < CountSteps(p->tour->hops)) WITH_FORM(i, FormOfLinks(p, i, (PetscBool)(p->tour->here.first == 0)), EightSteps(p, known, 8 * i, y));
}

INLINE void HopPass(Tour *tour, int n, int pass)
{
  const Pass p = BeginPass(tour, n, pass, PETSC_FALSE);
  Lanes      y[GROUP * DOF];

  BareHop(&p, y);
  UNROLL
  for (int g = 0; g < n; g++)
    Finish(tour->hops + p.task->hop, tour->factors + p.task->hop, tour->here.first + g, (size_t)p.task->block, (size_t)p.task->out, p.pass * sizeof(Lanes),
           y + g * DOF);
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

  BeginTour(nhops, hops, tasks, PETSC_FALSE, &tour);
  for (PetscInt k = 0; k < count; k++) {
    const DiracTask *task = tour.here.task;

    if (GROUP > 1 && tour.group > 1) RunTask(&tour, GROUP, PETSC_FALSE, HopGroup);
    else RunTask(&tour, 1, PETSC_FALSE, HopOne);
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
        Lanes h[HALO_DOF];

        UNROLL
        for (int i = 0; i < HALO_DOF; i++) h[i] = Project(hop->s, direction, psi + SourceRegister(lanes, sources[k]), i);
        ExchangeLanes(sources[k], HALO_DOF, h);
        UNROLL
        for (int i = 0; i < HALO_DOF; i++) Store(halo + lanes + i * ENTRY_BYTES, h[i]);
      }
    }
}
