/* The order in which hops visit their blocks: the interior while the halo travels, and two hops together so that they share links. */
#include <dirac/diracimpl.h>

DiracHop DiracMakeHop(Dirac dirac, LatticeParity parity, PetscBool adjoint, PetscScalar factor, const PetscScalar in[], PetscScalar out[])
{
  const DiracStencil *stencil = &dirac->stencil[parity];
  const PetscReal     s       = adjoint ? -1 : 1;

  return (DiracHop){.links   = &dirac->links,
                    .steps   = stencil->steps,
                    .gathers = stencil->gathers,
                    .halo    = stencil->halo,
                    .parity  = parity,
                    .s       = s,
                    .a       = factor * dirac->weight * (DiracIsStaggered(dirac) ? s : 1),
                    .in      = in,
                    .out     = out};
}

static void Pack(Dirac dirac, const DiracHop *hop, const int32_t slots[], const PetscInt start[9], PetscScalar buffer[])
{
  for (int step = 0; step < 8; step++)
    if (start[step + 1] > start[step])
      dirac->kernels->pack(hop, step, slots + start[step], start[step + 1] - start[step], buffer + start[step] * DiracHaloDof(dirac));
}

static PetscErrorCode HaloBegin(Dirac dirac, const DiracHop *hop)
{
  const DiracStencil *stencil = &dirac->stencil[hop->parity];

  PetscFunctionBegin;
  if (!stencil->sf) PetscFunctionReturn(PETSC_SUCCESS);
  Pack(dirac, hop, stencil->send_slots, stencil->send_start, stencil->send);
  PetscCall(PetscSFBcastBegin(stencil->sf, MPIU_SCALAR, stencil->send, stencil->halo, MPI_REPLACE));
  Pack(dirac, hop, stencil->local_slots, stencil->local_start, stencil->halo + stencil->received * DiracHaloDof(dirac));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HaloEnd(Dirac dirac, const DiracHop *hop)
{
  const DiracStencil *stencil = &dirac->stencil[hop->parity];

  PetscFunctionBegin;
  if (!stencil->sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(DIRAC_HaloWait, dirac, 0, 0, 0));
  PetscCall(PetscSFBcastEnd(stencil->sf, MPIU_SCALAR, stencil->send, stencil->halo, MPI_REPLACE));
  PetscCall(PetscLogEventEnd(DIRAC_HaloWait, dirac, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The customary 570 and 1320 flops a site for the bare hops. */
static PetscErrorCode LogFlops(Dirac dirac, int count, const DiracHop hops[])
{
  PetscLogDouble site = 0;

  PetscFunctionBegin;
  for (const DiracHop *hop = hops; hop < hops + count; hop++)
    site += (DiracIsStaggered(dirac) ? 570 : 1320) + dirac->dof * ((hop->x ? 8 : 0) + (hop->w ? 12 : 0)) + (hop->clover ? 552 : 0) + (hop->inverse ? 504 : 0);
  PetscCall(PetscLogFlops(site * dirac->lattice->volume / 2 / LATTICE_FLOPS_PER_OP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Interleave(Dirac dirac, int count, DiracHop hops[], PetscBool interior)
{
  for (PetscInt done = 0; done < dirac->lattice->blocks; done += DIRAC_CHUNK)
    for (int i = 0; i < count; i++) {
      const DiracStencil *stencil = &dirac->stencil[hops[i].parity];
      const PetscInt      first = (interior ? 0 : stencil->interior) + done, end = interior ? stencil->interior : dirac->lattice->blocks;

      if (first < end) dirac->kernels->hop(hops + i, stencil->order + first, PetscMin(DIRAC_CHUNK, end - first));
    }
}

PetscErrorCode DiracSweep(Dirac dirac, int count, DiracHop hops[])
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(DIRAC_Hop, dirac, 0, 0, 0));
  for (int i = 0; i < count; i++) PetscCall(HaloBegin(dirac, hops + i));
  Interleave(dirac, count, hops, PETSC_TRUE);
  for (int i = 0; i < count; i++) PetscCall(HaloEnd(dirac, hops + i));
  Interleave(dirac, count, hops, PETSC_FALSE);
  PetscCall(LogFlops(dirac, count, hops));
  PetscCall(PetscLogEventEnd(DIRAC_Hop, dirac, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt Chunks(PetscInt blocks)
{
  return (blocks + DIRAC_CHUNK - 1) / DIRAC_CHUNK;
}

/* The first hop does its boundary half way through, so that each of the two halos has half the interior to hide behind. */
static PetscErrorCode OrderFirstHop(const DiracStencil *stencil, PetscInt blocks, DiracFusion *fusion)
{
  const PetscInt boundary = blocks - stencil->interior, before = (stencil->interior + DIRAC_CHUNK) / 2 / DIRAC_CHUNK * DIRAC_CHUNK;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(fusion->first, stencil->order, before));
  PetscCall(PetscArraycpy(fusion->first + before, stencil->order + stencil->interior, boundary));
  PetscCall(PetscArraycpy(fusion->first + before + boundary, stencil->order + before, stencil->interior - before));
  fusion->wait = Chunks(before);
  fusion->send = Chunks(before + boundary);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracSetUpFusion(Dirac dirac, LatticeParity parity)
{
  const DiracStencil *stencil = &dirac->stencil[parity];
  const PetscInt      blocks = dirac->lattice->blocks, chunks = Chunks(blocks);
  DiracFusion        *fusion = &dirac->fusion[parity];
  PetscInt           *done_after, *needs;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(blocks, &fusion->first, blocks, &fusion->second, chunks + 2, &fusion->ready));
  PetscCall(OrderFirstHop(&dirac->stencil[!parity], blocks, fusion));
  PetscCall(PetscCalloc2(blocks, &done_after, blocks, &needs));
  for (PetscInt i = 0; i < blocks; i++) done_after[fusion->first[i]] = i / DIRAC_CHUNK + 1;
  /* A counting sort of the interior by the chunks that each block needs. */
  for (PetscInt i = 0; i < stencil->interior; i++) {
    for (int step = 0; step < 8; step++) needs[i] = PetscMax(needs[i], done_after[stencil->steps[8 * stencil->order[i] + step] / LATTICE_LANES]);
    fusion->ready[needs[i] + 1]++;
  }
  for (PetscInt k = 0; k < chunks; k++) fusion->ready[k + 1] += fusion->ready[k];
  for (PetscInt i = 0; i < blocks; i++) fusion->second[i < stencil->interior ? fusion->ready[needs[i]]++ : i] = stencil->order[i];
  PetscCall(PetscFree2(done_after, needs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void RunChunks(Dirac dirac, DiracHop hops[2], PetscInt begin, PetscInt end)
{
  const DiracFusion *fusion = &dirac->fusion[hops[1].parity];

  for (PetscInt k = begin; k < end; k++) {
    dirac->kernels->hop(hops, fusion->first + k * DIRAC_CHUNK, PetscMin(DIRAC_CHUNK, dirac->lattice->blocks - k * DIRAC_CHUNK));
    dirac->kernels->hop(hops + 1, fusion->second + fusion->ready[k], fusion->ready[k + 1] - fusion->ready[k]);
  }
}

PetscErrorCode DiracSweepFused(Dirac dirac, DiracHop hops[2])
{
  const DiracFusion *fusion = &dirac->fusion[hops[1].parity];
  const PetscInt     blocks = dirac->lattice->blocks, interior = dirac->stencil[hops[1].parity].interior;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(DIRAC_Hop, dirac, 0, 0, 0));
  PetscCall(HaloBegin(dirac, hops));
  RunChunks(dirac, hops, 0, fusion->wait);
  PetscCall(HaloEnd(dirac, hops));
  RunChunks(dirac, hops, fusion->wait, fusion->send);
  /* The sites that other ranks need are those of the boundary blocks, which are now done. */
  PetscCall(HaloBegin(dirac, hops + 1));
  RunChunks(dirac, hops, fusion->send, Chunks(blocks));
  PetscCall(HaloEnd(dirac, hops + 1));
  dirac->kernels->hop(hops + 1, fusion->second + interior, blocks - interior);
  PetscCall(LogFlops(dirac, 2, hops));
  PetscCall(PetscLogEventEnd(DIRAC_Hop, dirac, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
