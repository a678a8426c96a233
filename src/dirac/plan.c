/*
  The order in which a sweep visits its blocks: the interior while the halo travels, and two hops together so that they share
  their links in cache.
*/
#include <dirac/diracimpl.h>

/* A spinor that one of this many earlier tasks has touched is taken to be in the level 2 cache still. */
#define WARM_TASKS 24

/* Up to this many blocks of links, some 10 MB, stay in the level 3 cache from one sweep to the next. */
#define CACHED_LINK_BLOCKS 16384

typedef struct {
  Dirac               dirac;
  DiracPlan          *plan;
  const DiracStencil *stencil[2]; /* by hop */
  PetscInt            count;      /* of the tasks so far */
} Planner;

static DiracTask *Task(const Planner *planner, PetscInt i)
{
  return (DiracTask *)(planner->plan->tasks.data + (size_t)i * DiracTaskBytes(planner->dirac->nsteps));
}

static void Append(Planner *planner, int hop, int32_t block)
{
  const int        nsteps = planner->dirac->nsteps;
  const DiracStep *steps  = planner->stencil[hop]->steps + (size_t)nsteps * block;
  DiracTask       *task   = Task(planner, planner->count++);

  *task = (DiracTask){.block = block, .out = block, .hop = hop};
  for (int step = 0; step < nsteps; step++) {
    const DiracSource spinor = steps[step].spinor, link = steps[step].link;

    task->sources[step]          = spinor;
    task->sources[nsteps + step] = link;
    if (!DiracSourceIsLocal(planner->dirac->lattice, spinor) || spinor % LATTICE_LANES) task->moved_spinors |= 1 << step;
    if (link % LATTICE_LANES) task->moved_links |= 1 << step;
  }
}

static void EndStage(Planner *planner, int stage)
{
  planner->plan->start[stage + 1] = planner->count;
}

static void OrderIndependent(Planner *planner, int nhops)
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
static PetscErrorCode SortSecondHop(const Planner *planner, PetscInt needs[], PetscInt order[])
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
static PetscErrorCode OrderFused(Planner *planner)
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

/*
  Lets the first hop write over blocks that the second has finished with, so that the field between them stays in cache.
  The blocks that are gathered or sent keep their own places.
*/
static PetscErrorCode RecycleBlocks(const Planner *planner)
{
  const Lattice lattice = planner->dirac->lattice;
  PetscInt     *readers, spare = 0;
  int32_t      *place, *spares;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(lattice->blocks, &readers, lattice->blocks, &place, lattice->blocks, &spares));
  CountUses(planner->dirac, planner->stencil[1], readers);
  for (PetscInt i = planner->stencil[0]->interior; i < lattice->blocks; i++) readers[planner->stencil[0]->order[i]] += PINNED;
  for (PetscInt i = 0; i < planner->count; i++) {
    DiracTask *task = Task(planner, i);

    if (task->hop == 0) {
      if (spare > 0 && readers[task->block] < PINNED) task->out = spares[--spare];
      place[task->block] = task->out;
      continue;
    }
    for (DiracSource *source = task->sources; source < task->sources + planner->dirac->nsteps; source++) {
      if (!DiracSourceIsLocal(lattice, *source)) continue;
      const int32_t block = *source / LATTICE_LANES;

      *source = LATTICE_LANES * place[block] + *source % LATTICE_LANES;
      if (--readers[block] == 0) spares[spare++] = place[block];
    }
  }
  PetscCall(PetscFree3(readers, place, spares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Notes that task i touches a block, and tells whether it was cold. */
static PetscBool Touch(PetscInt *warm_until, PetscInt i)
{
  const PetscBool cold = (PetscBool)(*warm_until <= i);

  *warm_until = i + WARM_TASKS;
  return cold;
}

static PetscErrorCode MarkColdBlocks(const Planner *planner, PetscBool fused)
{
  const Lattice   lattice = planner->dirac->lattice;
  const PetscBool cached  = (PetscBool)(lattice->blocks <= CACHED_LINK_BLOCKS / planner->dirac->nsteps);
  PetscInt       *warm_until[2]; /* [hop]: for the blocks of its input */

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(lattice->blocks, &warm_until[0], lattice->blocks, &warm_until[1]));
  for (PetscInt i = 0; i < planner->count; i++) {
    DiracTask *task   = Task(planner, i);
    PetscInt   oldest = PETSC_MAX_INT;

    for (int step = 0; step < planner->dirac->nsteps; step++) {
      const DiracSource source = task->sources[step];

      if (!DiracSourceIsLocal(lattice, source)) continue;
      PetscInt *until = warm_until[task->hop] + source / LATTICE_LANES;

      if (*until < oldest) task->coldest = (uint8_t)step;
      oldest = PetscMin(oldest, *until);
      if (Touch(until, i)) task->cold_spinors |= 1 << step;
    }
    task->cold_spinors &= ~(1 << task->coldest);
    task->cold_links = !cached && (task->hop == 0 || !fused || i >= planner->plan->start[3]);
    task->cold_out   = !fused || task->hop == 1 || Touch(warm_until[1] + task->out, i);
  }
  PetscCall(PetscFree2(warm_until[0], warm_until[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sums that are gathered, or that other ranks add to, keep their own places and are finished last. */
static void CountShares(const Planner *planner, PetscInt shares[])
{
  const DiracStencil *stencil = planner->stencil[0];

  CountUses(planner->dirac, stencil, shares);
  for (const DiracMessage *m = stencil->messages; m < stencil->messages + DIRAC_MESSAGES; m++)
    for (PetscInt i = 0; i < m->sent; i++) Pin(planner->dirac->lattice, stencil, m->sources[i], shares);
}

/* Gives each sum a place at its first share, if possible one that a complete sum has left, and lists the sums as they complete. */
static PetscErrorCode PlaceSums(const Planner *planner)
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
    DiracTask *task = Task(planner, i);

    task->out = (int32_t)ndone;
    for (int step = 0; step < nsteps; step++) {
      const DiracSource source = task->sources[step];
      const int32_t     block  = source / LATTICE_LANES;

      task->sources[nsteps + step] = source;
      if (!DiracSourceIsLocal(lattice, source)) continue;
      if (place[block] < 0) place[block] = spare > 0 ? spares[--spare] : block;
      task->sources[nsteps + step] = LATTICE_LANES * place[block] + source % LATTICE_LANES;
      if (--shares[block] == 0) done[ndone++] = (DiracCompletion){block, place[block]};
    }
    for (PetscInt k = task->out; k < ndone; k++) spares[spare++] = done[k].place;
  }
  Task(planner, planner->count)->out = (int32_t)ndone;
  planner->plan->waiting             = ndone;
  for (int32_t block = 0; block < lattice->blocks; block++)
    if (shares[block]) done[ndone++] = (DiracCompletion){block, block};
  PetscCall(PetscFree3(shares, place, spares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllocateTasks(const Planner *planner, int nhops)
{
  const size_t tasks = (size_t)nhops * planner->dirac->lattice->blocks + DIRAC_LOOKAHEAD;

  return DiracArrayReserve(&planner->plan->tasks, tasks * DiracTaskBytes(planner->dirac->nsteps));
}

PetscErrorCode DiracGetSquarePlan(Dirac dirac, const DiracPlan **plan)
{
  const DiracStencil *stencil = dirac->stencil + LATTICE_ODD;
  const PetscInt      blocks  = dirac->lattice->blocks;
  Planner             planner = {dirac, &dirac->square, {stencil}, 0};

  PetscFunctionBegin;
  *plan = planner.plan;
  if (planner.plan->tasks.data) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AllocateTasks(&planner, 1));
  PetscCall(PetscCalloc1(blocks + DIRAC_LOOKAHEAD, &planner.plan->completions));
  for (int stage = 0; stage < 3; stage++) {
    while (planner.count < FirstHopEnd(stencil, blocks, stage)) Append(&planner, 0, FirstHopBlock(stencil, blocks, planner.count));
    EndStage(&planner, stage);
  }
  PetscCall(MarkColdBlocks(&planner, PETSC_FALSE));
  PetscCall(PlaceSums(&planner));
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
  Planner         planner = {dirac, dirac->plans + form, {dirac->stencil + first, dirac->stencil + !first}, 0};

  PetscFunctionBegin;
  *plan = planner.plan;
  if (planner.plan->tasks.data) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AllocateTasks(&planner, nhops));
  if (fused) {
    PetscCall(OrderFused(&planner));
    PetscCall(RecycleBlocks(&planner));
  } else OrderIndependent(&planner, nhops);
  PetscCall(MarkColdBlocks(&planner, fused));
  PetscFunctionReturn(PETSC_SUCCESS);
}
