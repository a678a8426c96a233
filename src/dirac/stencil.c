/* Where the neighbours of each block lie, and which spinors travel between ranks. */
#include <dirac/diracimpl.h>

/* Where a site lies in its owner's send buffer, for each step that reaches it from another rank. */
typedef struct {
  int32_t rank, index[8];
} Origin;

static int32_t HalfSlot(Lattice lattice, PetscInt site)
{
  return (int32_t)(lattice->slot_of[site] - (PetscInt)LatticeSiteParity(lattice, site) * (lattice->volume / 2));
}

static PetscBool IsOnFace(Lattice lattice, PetscInt site, int parity, int step)
{
  return (PetscBool)((int)LatticeSiteParity(lattice, site) == parity && DiracNeighbour(lattice, site, step) >= lattice->volume);
}

static PetscInt FaceSites(Lattice lattice)
{
  PetscInt sites = 0;

  for (int mu = 0; mu < 4; mu++) sites += lattice->ranks[mu] > 1 ? lattice->volume / lattice->local[mu] : 0;
  return sites;
}

/*
  Both ends list a face in site order, so messages are contiguous. position gets the place in the halo of [ghost][step].
  The graph is of scalars and not of sites, because PetscSF allocates in each exchange of a derived type.
*/
static PetscErrorCode ConnectFaces(Lattice lattice, PetscInt dof, int parity, DiracStencil *stencil, int32_t position[][8])
{
  PetscInt     sent = 0;
  PetscMPIInt  rank;
  Origin      *origins;
  PetscSFNode *remote;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)lattice), &rank));
  PetscCall(PetscCalloc1(lattice->volume + lattice->ghosts, &origins));
  PetscCall(PetscMalloc1(FaceSites(lattice), &stencil->send_slots));
  PetscCall(PetscMalloc1(dof * FaceSites(lattice), &remote));
  for (int step = 0; step < 8; step++) {
    for (PetscInt site = 0; site < lattice->volume; site++) {
      if (!IsOnFace(lattice, site, !parity, step ^ 4)) continue;
      origins[site].rank          = rank;
      origins[site].index[step]   = (int32_t)sent;
      stencil->send_slots[sent++] = HalfSlot(lattice, site);
    }
    stencil->send_start[step + 1] = sent;
  }
  PetscCall(LatticeUpdateGhosts(lattice, sizeof(Origin), origins));
  for (int step = 0; step < 8; step++)
    for (PetscInt site = 0; site < lattice->volume; site++) {
      if (!IsOnFace(lattice, site, parity, step)) continue;
      const PetscInt ghost = DiracNeighbour(lattice, site, step);

      position[ghost - lattice->volume][step] = (int32_t)stencil->received;
      for (PetscInt c = 0; c < dof; c++) remote[dof * stencil->received + c] = (PetscSFNode){origins[ghost].rank, dof * origins[ghost].index[step] + c};
      stencil->received++;
    }
  PetscCall(PetscFree(origins));
  PetscCall(PetscSFCreate(PetscObjectComm((PetscObject)lattice), &stencil->sf));
  PetscCall(PetscSFSetGraph(stencil->sf, dof * sent, dof * stencil->received, NULL, PETSC_OWN_POINTER, remote, PETSC_OWN_POINTER));
  PetscCall(PetscSFSetUp(stencil->sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool NeedsHalo(Lattice lattice, int parity, PetscInt block, int step)
{
  for (int lane = 0; lane < LATTICE_LANES; lane++)
    if (DiracNeighbour(lattice, DiracSite(lattice, parity, block, lane), step) >= lattice->volume) return PETSC_TRUE;
  return PETSC_FALSE;
}

static void FillSteps(Lattice lattice, int parity, DiracStencil *stencil, int32_t position[][8])
{
  PetscInt gathers = 0, locals = 0;

  for (int step = 0; step < 8; step++) {
    PetscInt copies = 0;

    for (PetscInt block = 0; block < lattice->blocks; block++) {
      if (!NeedsHalo(lattice, parity, block, step)) {
        /* Lane 0 reads the lane whose number is the exclusive or for all. */
        stencil->steps[8 * block + step] = HalfSlot(lattice, DiracNeighbour(lattice, DiracSite(lattice, parity, block, 0), step));
        continue;
      }
      stencil->steps[8 * block + step] = (int32_t)~gathers;
      DiracGather *gather              = stencil->gathers + gathers++;

      gather->link = (int32_t)(lattice->blocks + copies++);
      for (int lane = 0; lane < LATTICE_LANES; lane++) {
        const PetscInt site = DiracNeighbour(lattice, DiracSite(lattice, parity, block, lane), step);

        gather->site[lane] = site < lattice->volume ? (int32_t)(stencil->received + locals) : position[site - lattice->volume][step];
        if (site < lattice->volume) stencil->local_slots[locals++] = HalfSlot(lattice, site);
      }
    }
    stencil->local_start[step + 1] = locals;
    stencil->copies                = PetscMax(stencil->copies, copies);
  }
}

static PetscBool IsInterior(const DiracStencil *stencil, PetscInt block)
{
  for (int step = 0; step < 8; step++)
    if (stencil->steps[8 * block + step] < 0) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode DiracSetUpStencil(Dirac dirac, LatticeParity parity)
{
  const Lattice lattice = dirac->lattice;
  DiracStencil *stencil = &dirac->stencil[parity];
  int32_t(*position)[8];

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(lattice->ghosts, &position));
  if (lattice->ghosts) PetscCall(ConnectFaces(lattice, DiracHaloDof(dirac), parity, stencil, position));
  /* Each gather has at least one remote lane. */
  PetscCall(PetscMalloc4(8 * lattice->blocks, &stencil->steps, lattice->blocks, &stencil->order, stencil->received, &stencil->gathers,
                         (LATTICE_LANES - 1) * stencil->received, &stencil->local_slots));
  FillSteps(lattice, parity, stencil, position);
  PetscCall(PetscFree(position));
  PetscCall(PetscMalloc2(stencil->send_start[8] * DiracHaloDof(dirac), &stencil->send, (stencil->received + stencil->local_start[8]) * DiracHaloDof(dirac),
                         &stencil->halo));
  for (int32_t block = 0; block < lattice->blocks; block++)
    if (IsInterior(stencil, block)) stencil->order[stencil->interior++] = block;
  for (int32_t block = 0, next = (int32_t)stencil->interior; block < lattice->blocks; block++)
    if (!IsInterior(stencil, block)) stencil->order[next++] = block;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracStencilDestroy(DiracStencil *stencil)
{
  PetscFunctionBegin;
  PetscCall(PetscSFDestroy(&stencil->sf));
  PetscCall(PetscFree2(stencil->send, stencil->halo));
  PetscCall(PetscFree4(stencil->steps, stencil->order, stencil->gathers, stencil->local_slots));
  PetscCall(PetscFree(stencil->send_slots));
  PetscFunctionReturn(PETSC_SUCCESS);
}
