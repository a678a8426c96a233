/*
  The order in which a sweep visits its blocks: the interior while the halo travels, and two hops together so that they share
  their links in cache.
*/
#include <dirac/planner.h>

static void Append(DiracPlanner *planner, int hop, int32_t block)
{
  const int        nsteps = planner->dirac->nsteps;
  const DiracStep *steps  = planner->stencil[hop]->steps + (size_t)nsteps * block;
  DiracTask       *task   = DiracPlannerTask(planner, planner->count++);

  *task = (DiracTask){.block = block, .out = block, .hop = (uint16_t)hop};
  for (int step = 0; step < nsteps; step++) {
    task->steps[step] = steps[step];
    if (!DiracSourceIsLocal(planner->dirac->lattice, steps[step].spinor)) task->remote |= 1 << step;
  }
}

static void EndStage(DiracPlanner *planner, int stage)
{
  planner->plan->start[stage + 1] = planner->count;
}

static void OrderIndependent(DiracPlanner *planner, int nhops)
{
  const PetscInt blocks = planner->dirac->lattice->blocks;

  for (int boundary = 0; boundary < 2; boundary++) {
    for (PetscInt i = 0; i < blocks; i++)
      for (int hop = 0; hop < nhops; hop++) {
        const DiracStencil *stencil = planner->stencil[hop];

        if ((i >= stencil->interior) == boundary) Append(planner, hop, stencil->order[i]);
      }
    EndStage(planner, boundary);
  }
}

/* The first hop does its boundary half way through, so that each of the two halos has half the interior to hide behind. */
static int32_t FirstHopBlock(const DiracStencil *stencil, PetscInt blocks, PetscInt i)
{
  const PetscInt before = stencil->interior / 2, boundary = blocks - stencil->interior;

  if (i < before) return stencil->order[i];
  return stencil->order[i < before + boundary ? i - before + stencil->interior : i - boundary];
}

/* The blocks of the first hop that are done after each of its three stages. */
static PetscInt FirstHopEnd(const DiracStencil *stencil, PetscInt blocks, int stage)
{
  const PetscInt ends[3] = {stencil->interior / 2, stencil->interior / 2 + blocks - stencil->interior, blocks};

  return ends[stage];
}

/* Sorts the interior of the second hop by the blocks of the first that must be done before it, which needs[] then holds. */
static PetscErrorCode SortSecondHop(const DiracPlanner *planner, PetscInt needs[], PetscInt order[])
{
  const DiracStencil *stencil = planner->stencil[1];
  const PetscInt      blocks = planner->dirac->lattice->blocks, nsteps = planner->dirac->nsteps;
  PetscInt           *done_after;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(blocks, &done_after));
  for (PetscInt i = 0; i < blocks; i++) done_after[FirstHopBlock(planner->stencil[0], blocks, i)] = i + 1;
  for (PetscInt i = 0; i < stencil->interior; i++) {
    const DiracStep *steps = stencil->steps + (size_t)nsteps * stencil->order[i];

    order[i] = stencil->order[i];
    needs[i] = 0;
    for (int step = 0; step < nsteps; step++) needs[i] = PetscMax(needs[i], done_after[steps[step].spinor / LATTICE_LANES]);
  }
  PetscCall(PetscSortIntWithArray(stencil->interior, needs, order));
  PetscCall(PetscFree(done_after));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A block of the second hop follows as soon as its neighbours have had the first, and computes while their links are in cache. */
static PetscErrorCode OrderFused(DiracPlanner *planner)
{
  const DiracStencil *first = planner->stencil[0], *second = planner->stencil[1];
  const PetscInt      blocks = planner->dirac->lattice->blocks;
  PetscInt           *needs, *order, done = 0, next = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(blocks, &needs, blocks, &order));
  PetscCall(SortSecondHop(planner, needs, order));
  for (int stage = 0; stage < 3; stage++) {
    while (done < FirstHopEnd(first, blocks, stage)) {
      Append(planner, 0, FirstHopBlock(first, blocks, done++));
      for (; next < second->interior && needs[next] <= done; next++) Append(planner, 1, (int32_t)order[next]);
    }
    EndStage(planner, stage);
  }
  for (; next < blocks; next++) Append(planner, 1, second->order[next]);
  EndStage(planner, 3);
  PetscCall(PetscFree2(needs, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllocateTasks(const DiracPlanner *planner, int nhops)
{
  const size_t tasks = (size_t)nhops * planner->dirac->lattice->blocks + DIRAC_LOOKAHEAD;

  return DiracArrayReserve(&planner->plan->tasks, tasks * DiracTaskBytes(planner->dirac->nsteps));
}

PetscErrorCode DiracGetSquarePlan(Dirac dirac, const DiracPlan **plan)
{
  const DiracStencil *stencil = dirac->stencil + LATTICE_ODD;
  const PetscInt      blocks  = dirac->lattice->blocks;
  DiracPlanner        planner = {dirac, &dirac->square, {stencil}, 0};

  PetscFunctionBegin;
  *plan = planner.plan;
  if (planner.plan->tasks.data) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AllocateTasks(&planner, 1));
  PetscCall(PetscCalloc1(blocks + DIRAC_LOOKAHEAD, &planner.plan->completions));
  for (int stage = 0; stage < 3; stage++) {
    while (planner.count < FirstHopEnd(stencil, blocks, stage)) Append(&planner, 0, FirstHopBlock(stencil, blocks, planner.count));
    EndStage(&planner, stage);
  }
  PetscCall(DiracPlaceSums(&planner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracPlanDestroy(DiracPlan *plan)
{
  PetscFunctionBegin;
  PetscCall(DiracArrayDestroy(&plan->tasks));
  PetscCall(PetscFree(plan->completions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracGetPlan(Dirac dirac, DiracForm form, const DiracPlan **plan)
{
  const PetscBool fused   = (PetscBool)(form == DIRAC_EVEN || form == DIRAC_ODD);
  const int       nhops   = DiracFormIsHop(form) ? 1 : 2;
  const int       first   = form == DIRAC_HOP_OE || form == DIRAC_EVEN ? LATTICE_ODD : LATTICE_EVEN;
  DiracPlanner    planner = {dirac, dirac->plans + form, {dirac->stencil + first, dirac->stencil + !first}, 0};

  PetscFunctionBegin;
  *plan = planner.plan;
  if (planner.plan->tasks.data) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AllocateTasks(&planner, nhops));
  if (fused) {
    PetscCall(OrderFused(&planner));
    PetscCall(DiracRecycleBlocks(&planner));
  } else OrderIndependent(&planner, nhops);
  PetscFunctionReturn(PETSC_SUCCESS);
}
