/* Where the neighbours of each block lie, and which spinors travel between ranks. */
#include <dirac/diracimpl.h>

/* The steps in one direction onto one parity, while they are being set up. */
typedef struct {
  Dirac          dirac;
  DiracStencil  *stencil;
  int            parity, direction;
  int32_t       *reached; /* [step / 8][slot]: the slot that the step reaches, or ~ghost */
  PetscSFNode   *owner;   /* [ghost]; the ghosts are the three layers of sites beyond the box */
  int32_t       *place;   /* [ghost]: its slot in the halo, or 0 before it has one */
  PetscSegBuffer gathers;
  int32_t        ngathers;
} Survey;

static int32_t Reach(Survey *survey, int step, PetscInt site)
{
  const Lattice  lattice = survey->dirac->lattice;
  const int      mu      = step % 4;
  const PetscInt extent  = lattice->local[mu];
  PetscInt       stride  = 1, x[4];

  for (int nu = 0; nu < mu; nu++) stride *= lattice->local[nu];
  const PetscInt from = site / stride % extent, to = from + DiracStepLength(step);

  if (to >= 0 && to < extent) return DiracSlot(lattice, site + (to - from) * stride);
  if (lattice->ranks[mu] == 1) return DiracSlot(lattice, site + (DiracWrap(to, extent) - from) * stride);
  const PetscInt layer = to < 0 ? -1 - to : to - extent;
  const PetscInt ghost = 3 * (site / stride / extent * stride + site % stride) + layer;

  LatticeCoordinates(lattice, site, x);
  x[mu]                = DiracWrap(lattice->start[mu] + to, lattice->global[mu]);
  survey->owner[ghost] = LatticeOwner(lattice, x);
  return (int32_t)~ghost;
}

static PetscBool HasRuns(const DiracGather *gather)
{
  for (int lane = 0; lane < LATTICE_LANES; lane++) {
    const int32_t first = gather->slot[lane - lane % gather->run];

    if (gather->slot[lane] != (first ^ lane % gather->run)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

static PetscErrorCode Encode(Survey *survey, const DiracGather *lanes, DiracSource *source)
{
  PetscBool    is_block = PETSC_TRUE;
  DiracGather *gather;

  PetscFunctionBegin;
  for (int lane = 0; lane < LATTICE_LANES; lane++)
    if (lanes->slot[lane] != (lanes->slot[0] ^ lane)) is_block = PETSC_FALSE;
  *source = lanes->slot[0];
  if (is_block) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSegBufferGet(survey->gathers, 1, &gather));
  *gather     = *lanes;
  gather->run = LATTICE_LANES / 2;
  while (!HasRuns(gather)) gather->run /= 2;
  *source = DiracGatherSource(survey->ngathers++);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscMPIInt RankAlong(Lattice lattice, PetscMPIInt rank, int mu, int distance)
{
  PetscInt stride = 1;

  for (int nu = 0; nu < mu; nu++) stride *= lattice->ranks[nu];
  const PetscInt here = rank / stride % lattice->ranks[mu];

  return (PetscMPIInt)(rank + (DiracWrap(here + distance, lattice->ranks[mu]) - here) * stride);
}

/*
  Gives the ghosts of the message's sender their places in the halo, in the order of use so that blocks stay blocks.
  Lists them by the sender's site numbers, and fills up the last block.
*/
static void PlaceGhosts(Survey *survey, DiracMessage *message, PetscInt wanted[])
{
  const PetscInt slots = survey->dirac->lattice->volume / 2;
  PetscInt       count = 0;

  for (PetscInt i = 0; i < survey->dirac->nsteps / 8 * slots; i++) {
    const int32_t ghost = ~survey->reached[i];

    if (ghost < 0 || survey->place[ghost] || survey->owner[ghost].rank != message->from) continue;
    survey->place[ghost] = (int32_t)(slots + LATTICE_LANES * survey->stencil->received + count);
    wanted[count++]      = survey->owner[ghost].index;
  }
  for (; count % LATTICE_LANES; count++) wanted[count] = wanted[count - 1];
  message->received = count / LATTICE_LANES;
  survey->stencil->received += message->received;
}

/* Tells the rank at this distance which sites to send, and learns the same from the rank opposite. */
static PetscErrorCode Connect(Survey *survey, int distance, DiracMessage *message)
{
  const Lattice     lattice = survey->dirac->lattice;
  const MPI_Comm    comm    = PetscObjectComm((PetscObject)survey->dirac);
  const PetscMPIInt tag     = survey->stencil->tag;
  const int         mu      = survey->direction % 4;
  PetscInt         *wanted, *asked;
  PetscMPIInt       rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  message->direction = survey->direction;
  message->from      = RankAlong(lattice, rank, mu, distance);
  message->to        = RankAlong(lattice, rank, mu, -distance);
  PetscCall(PetscMalloc1(3 * (lattice->volume / lattice->local[mu]) + LATTICE_LANES, &wanted));
  PlaceGhosts(survey, message, wanted);
  PetscCallMPI(MPI_Sendrecv(&message->received, 1, MPIU_INT, message->from, tag, &message->sent, 1, MPIU_INT, message->to, tag, comm, MPI_STATUS_IGNORE));
  const PetscMPIInt nwanted = (PetscMPIInt)(LATTICE_LANES * message->received), nasked = (PetscMPIInt)(LATTICE_LANES * message->sent);

  PetscCall(PetscMalloc1(nasked, &asked));
  PetscCallMPI(MPI_Sendrecv(wanted, nwanted, MPIU_INT, message->from, tag, asked, nasked, MPIU_INT, message->to, tag, comm, MPI_STATUS_IGNORE));
  PetscCall(PetscMalloc1(message->sent, &message->sources));
  for (PetscInt block = 0; block < message->sent; block++) {
    DiracGather lanes;

    for (int lane = 0; lane < LATTICE_LANES; lane++) lanes.slot[lane] = DiracSlot(lattice, asked[LATTICE_LANES * block + lane]);
    PetscCall(Encode(survey, &lanes, message->sources + block));
  }
  survey->stencil->sent += message->sent;
  PetscCall(PetscFree(asked));
  PetscCall(PetscFree(wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An even block finds its links with its neighbours, as those of the opposite step. */
static DiracSource LocateLink(Survey *survey, PetscInt block, int step, DiracSource neighbours)
{
  const Lattice lattice = survey->dirac->lattice;

  if (survey->parity == LATTICE_ODD) return (DiracSource)(LATTICE_LANES * (8 * block + step % 8));
  if (!DiracSourceIsLocal(lattice, neighbours)) return (DiracSource)(LATTICE_LANES * (8 * lattice->blocks + survey->stencil->links[step / 8]++));
  return LATTICE_LANES * (8 * (neighbours / LATTICE_LANES) + (step % 8 ^ 4)) + neighbours % LATTICE_LANES;
}

static PetscErrorCode FillStep(Survey *survey, int step)
{
  const Lattice  lattice = survey->dirac->lattice;
  const int32_t *reached = survey->reached + step / 8 * (lattice->volume / 2);

  PetscFunctionBegin;
  for (PetscInt block = 0; block < lattice->blocks; block++, reached += LATTICE_LANES) {
    DiracStep  *entry = survey->stencil->steps + survey->dirac->nsteps * block + step;
    DiracGather lanes;

    for (int lane = 0; lane < LATTICE_LANES; lane++) lanes.slot[lane] = reached[lane] >= 0 ? reached[lane] : survey->place[~reached[lane]];
    PetscCall(Encode(survey, &lanes, &entry->spinor));
    entry->link = LocateLink(survey, block, step, entry->spinor);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpDirection(Survey *survey)
{
  const Lattice  lattice   = survey->dirac->lattice;
  const int      direction = survey->direction, nsteps = survey->dirac->nsteps;
  const PetscInt slots = lattice->volume / 2, ghosts = 3 * (lattice->volume / lattice->local[direction % 4]);

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(nsteps / 8 * slots, &survey->reached, ghosts, &survey->owner, ghosts, &survey->place));
  for (int step = direction; step < nsteps; step += 8)
    for (PetscInt slot = 0; slot < slots; slot++) survey->reached[step / 8 * slots + slot] = Reach(survey, step, DiracSite(lattice, survey->parity, slot));
  for (int i = 0; i < nsteps / 8 && lattice->ranks[direction % 4] > 1; i++) {
    const int distance = direction < 4 ? nsteps / 8 - i : -1 - i;

    PetscCall(Connect(survey, distance, survey->stencil->messages + DiracMessageIndex(direction % 4, distance)));
  }
  for (int step = direction; step < nsteps; step += 8) PetscCall(FillStep(survey, step));
  PetscCall(PetscFree3(survey->reached, survey->owner, survey->place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsInterior(Dirac dirac, const DiracStencil *stencil, PetscInt block)
{
  for (int step = 0; step < dirac->nsteps; step++)
    if (!DiracSourceIsLocal(dirac->lattice, stencil->steps[dirac->nsteps * block + step].spinor)) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode DiracSetUpStencil(Dirac dirac, LatticeParity parity)
{
  const PetscInt blocks  = dirac->lattice->blocks;
  DiracStencil  *stencil = &dirac->stencil[parity];
  Survey         survey  = {.dirac = dirac, .stencil = stencil, .parity = (int)parity};

  PetscFunctionBegin;
  PetscCall(PetscObjectGetNewTag((PetscObject)dirac, &stencil->tag));
  PetscCall(PetscMalloc2(dirac->nsteps * blocks, &stencil->steps, blocks, &stencil->order));
  PetscCall(PetscSegBufferCreate(sizeof(DiracGather), 1, &survey.gathers));
  for (int i = 0; i < 8; i++) {
    survey.direction = i / 2 + 4 * (i % 2); /* the order of the messages */
    PetscCall(SetUpDirection(&survey));
  }
  PetscCall(PetscSegBufferExtractAlloc(survey.gathers, &stencil->gathers));
  PetscCall(PetscSegBufferDestroy(&survey.gathers));
  for (int32_t block = 0; block < blocks; block++)
    if (IsInterior(dirac, stencil, block)) stencil->order[stencil->interior++] = block;
  for (int32_t block = 0, next = (int32_t)stencil->interior; block < blocks; block++)
    if (!IsInterior(dirac, stencil, block)) stencil->order[next++] = block;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracStencilDestroy(DiracStencil *stencil)
{
  PetscFunctionBegin;
  for (int i = 0; i < DIRAC_MESSAGES; i++) PetscCall(PetscFree(stencil->messages[i].sources));
  PetscCall(DiracArrayDestroy(&stencil->halo));
  PetscCall(DiracArrayDestroy(&stencil->send));
  PetscCall(DiracArrayDestroy(&stencil->returns));
  PetscCall(PetscFree2(stencil->steps, stencil->order));
  PetscCall(PetscFree(stencil->gathers));
  PetscFunctionReturn(PETSC_SUCCESS);
}
