/* What follows from the order of a plan: which work space can be used again. */
#include <dirac/planner.h>

/* The uses of a block that must keep its own place: more than it can ever have. */
#define PINNED (2 * DIRAC_MAX_STEPS)

static void Pin(Lattice lattice, const DiracStencil *stencil, DiracSource source, PetscInt uses[])
{
  for (int lane = 0; lane < LATTICE_LANES; lane++) {
    const int32_t slot = DiracSourceSlot(stencil->gathers, source, lane);

    if (DiracSourceIsLocal(lattice, slot)) uses[slot / LATTICE_LANES] += PINNED;
  }
}

/* Counts the steps of a hop that reach each block. Gathers name their slots outside the tasks, and so pin their blocks. */
static void CountUses(Dirac dirac, const DiracStencil *stencil, PetscInt uses[])
{
  for (size_t i = 0; i < (size_t)dirac->lattice->blocks * dirac->nsteps; i++) {
    const DiracSource source = stencil->steps[i].spinor;

    if (DiracSourceIsLocal(dirac->lattice, source)) uses[source / LATTICE_LANES]++;
    else Pin(dirac->lattice, stencil, source, uses);
  }
}

PetscErrorCode DiracRecycleBlocks(const DiracPlanner *planner)
{
  const Lattice lattice = planner->dirac->lattice;
  PetscInt     *readers, spare = 0;
  int32_t      *place, *spares;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(lattice->blocks, &readers, lattice->blocks, &place, lattice->blocks, &spares));
  CountUses(planner->dirac, planner->stencil[1], readers);
  for (PetscInt i = planner->stencil[0]->interior; i < lattice->blocks; i++) readers[planner->stencil[0]->order[i]] += PINNED;
  for (PetscInt i = 0; i < planner->count; i++) {
    DiracTask *task = DiracPlannerTask(planner, i);

    if (task->hop == 0) {
      if (spare > 0 && readers[task->block] < PINNED) task->out = spares[--spare];
      place[task->block] = task->out;
      continue;
    }
    for (int step = 0; step < planner->dirac->nsteps; step++) {
      DiracSource *source = &task->steps[step].spinor;

      if (!DiracSourceIsLocal(lattice, *source)) continue;
      const int32_t block = *source / LATTICE_LANES;

      *source = LATTICE_LANES * place[block] + *source % LATTICE_LANES;
      if (--readers[block] == 0) spares[spare++] = place[block];
    }
  }
  PetscCall(PetscFree3(readers, place, spares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sums that are gathered, or that other ranks add to, keep their own places and are finished last. */
static void CountShares(const DiracPlanner *planner, PetscInt shares[])
{
  const DiracStencil *stencil = planner->stencil[0];

  CountUses(planner->dirac, stencil, shares);
  for (const DiracMessage *m = stencil->messages; m < stencil->messages + DIRAC_MESSAGES; m++)
    for (PetscInt i = 0; i < m->sent; i++) Pin(planner->dirac->lattice, stencil, m->sources[i], shares);
}

PetscErrorCode DiracPlaceSums(const DiracPlanner *planner)
{
  const Lattice    lattice = planner->dirac->lattice;
  const int        nsteps  = planner->dirac->nsteps;
  DiracCompletion *done    = planner->plan->completions;
  PetscInt        *shares, spare = 0, ndone = 0;
  int32_t         *place, *spares;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(lattice->blocks, &shares, lattice->blocks, &place, lattice->blocks, &spares));
  CountShares(planner, shares);
  for (int32_t block = 0; block < lattice->blocks; block++) place[block] = shares[block] >= PINNED ? block : -1;
  for (PetscInt i = 0; i < planner->count; i++) {
    DiracTask *task = DiracPlannerTask(planner, i);

    task->out = (int32_t)ndone;
    for (int step = 0; step < nsteps; step++) {
      const DiracSource source = task->steps[step].spinor;
      const int32_t     block  = source / LATTICE_LANES;

      task->steps[step].link = source;
      if (!DiracSourceIsLocal(lattice, source)) continue;
      if (place[block] < 0) place[block] = spare > 0 ? spares[--spare] : block;
      task->steps[step].link = LATTICE_LANES * place[block] + source % LATTICE_LANES;
      if (--shares[block] == 0) done[ndone++] = (DiracCompletion){block, place[block]};
    }
    for (PetscInt k = task->out; k < ndone; k++) spares[spare++] = done[k].place;
  }
  DiracPlannerTask(planner, planner->count)->out = (int32_t)ndone;
  planner->plan->waiting                         = ndone;
  for (int32_t block = 0; block < lattice->blocks; block++)
    if (shares[block]) done[ndone++] = (DiracCompletion){block, block};
  PetscCall(PetscFree3(shares, place, spares));
  PetscFunctionReturn(PETSC_SUCCESS);
}
