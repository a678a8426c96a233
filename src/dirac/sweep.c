/* The order in which hops visit their blocks: the interior while the halo travels, and two hops together so that they share links. */
#include <dirac/diracimpl.h>

/* Sends the projected spinors of all columns in one message to each neighbour. */
static PetscErrorCode SendHalo(Dirac dirac, DiracPrecision precision, DiracHop *hop)
{
  DiracStencil *stencil = &dirac->stencil[hop->parity];
  const size_t  bytes   = DiracScalarBytes(precision) * LATTICE_LANES * hop->ncolumns * (DiracIsStaggered(dirac) ? 3 : 6);
  size_t        packed  = 0;

  PetscFunctionBegin;
  PetscCall(DiracHaloReserve(stencil, bytes));
  hop->halo = stencil->halo.data;
  for (const DiracMessage *m = stencil->messages; m < stencil->messages + DIRAC_MESSAGES; m++) {
    if (m->sent) dirac->data[precision].kernels->pack(hop, m->direction, m->sources, m->sent, stencil->send.data + packed);
    packed += m->sent * bytes;
  }
  PetscCall(DiracHaloBegin(dirac, stencil, bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AwaitHalo(Dirac dirac, const DiracHop *hop)
{
  DiracStencil *stencil = &dirac->stencil[hop->parity];

  PetscFunctionBegin;
  if (!stencil->nrequests) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(DIRAC_HaloWait, dirac, 0, 0, 0));
  PetscCall(DiracHaloEnd(stencil));
  PetscCall(PetscLogEventEnd(DIRAC_HaloWait, dirac, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The customary counts for a site: 570 flops for the bare staggered hop, 1146 with the long links, and 1320 for Wilson's. */
static PetscErrorCode LogFlops(Dirac dirac, int count, const DiracHop hops[])
{
  const int      bare = DiracIsStaggered(dirac) ? 72 * dirac->nsteps - 6 : 1320, chiral = 504;
  PetscLogDouble site = 0;

  PetscFunctionBegin;
  for (const DiracHop *hop = hops; hop < hops + count; hop++)
    for (const DiracColumn *column = hop->columns; column < hop->columns + hop->ncolumns; column++) {
      site += bare + dirac->dof * (8 * (!!column->x + !!column->z) + 12 * !!column->w);
      site += (chiral + 48) * !!hop->clover + chiral * (!!hop->inverse[0] + !!hop->inverse[1]);
    }
  PetscCall(ShiftKSPLogRealFlops(site * dirac->lattice->volume / 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Interleave(Dirac dirac, const DiracKernels *kernels, int count, DiracHop hops[], PetscBool interior)
{
  for (PetscInt done = 0; done < dirac->lattice->blocks; done += DIRAC_CHUNK)
    for (int i = 0; i < count; i++) {
      const DiracStencil *stencil = &dirac->stencil[hops[i].parity];
      const PetscInt      first   = (interior ? 0 : stencil->interior) + done;
      const PetscInt      end     = interior ? stencil->interior : dirac->lattice->blocks;

      if (first < end) kernels->hop(hops + i, stencil->order + first, PetscMin(DIRAC_CHUNK, end - first));
    }
}

PetscErrorCode DiracSweep(Dirac dirac, DiracPrecision precision, int count, DiracHop hops[])
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(DIRAC_Hop, dirac, 0, 0, 0));
  for (int i = 0; i < count; i++) PetscCall(SendHalo(dirac, precision, hops + i));
  Interleave(dirac, dirac->data[precision].kernels, count, hops, PETSC_TRUE);
  for (int i = 0; i < count; i++) PetscCall(AwaitHalo(dirac, hops + i));
  Interleave(dirac, dirac->data[precision].kernels, count, hops, PETSC_FALSE);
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
  PetscCall(PetscCalloc3(blocks + DIRAC_LOOKAHEAD, &fusion->first, blocks + DIRAC_LOOKAHEAD, &fusion->second, chunks + 2, &fusion->ready));
  PetscCall(OrderFirstHop(&dirac->stencil[!parity], blocks, fusion));
  PetscCall(PetscCalloc2(blocks, &done_after, blocks, &needs));
  for (PetscInt i = 0; i < blocks; i++) done_after[fusion->first[i]] = i / DIRAC_CHUNK + 1;
  /* A counting sort of the interior by the chunks that each block needs. */
  for (PetscInt i = 0; i < stencil->interior; i++) {
    const DiracStep *steps = stencil->steps + (size_t)dirac->nsteps * stencil->order[i];

    for (int step = 0; step < dirac->nsteps; step++) needs[i] = PetscMax(needs[i], done_after[steps[step].spinor / LATTICE_LANES]);
    fusion->ready[needs[i] + 1]++;
  }
  for (PetscInt k = 0; k < chunks; k++) fusion->ready[k + 1] += fusion->ready[k];
  for (PetscInt i = 0; i < blocks; i++) fusion->second[i < stencil->interior ? fusion->ready[needs[i]]++ : i] = stencil->order[i];
  PetscCall(PetscFree2(done_after, needs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void RunChunks(Dirac dirac, const DiracKernels *kernels, DiracHop hops[2], PetscInt begin, PetscInt end)
{
  const DiracFusion *fusion = &dirac->fusion[hops[1].parity];

  for (PetscInt k = begin; k < end; k++) {
    kernels->hop(hops, fusion->first + k * DIRAC_CHUNK, PetscMin(DIRAC_CHUNK, dirac->lattice->blocks - k * DIRAC_CHUNK));
    kernels->hop(hops + 1, fusion->second + fusion->ready[k], fusion->ready[k + 1] - fusion->ready[k]);
  }
}

PetscErrorCode DiracSweepFused(Dirac dirac, DiracPrecision precision, DiracHop hops[2])
{
  const DiracKernels *kernels = dirac->data[precision].kernels;
  const size_t        bytes   = DiracHalfSize(dirac) * DiracScalarBytes(precision);
  const DiracFusion  *fusion  = &dirac->fusion[hops[1].parity];
  const PetscInt      blocks = dirac->lattice->blocks, interior = dirac->stencil[hops[1].parity].interior;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(DIRAC_Hop, dirac, 0, 0, 0));
  PetscCall(DiracArrayReserve(&dirac->between, hops->ncolumns * bytes));
  for (int c = 0; c < hops->ncolumns; c++) hops[1].columns[c].in = hops[0].columns[c].out = dirac->between.data + c * bytes;
  PetscCall(SendHalo(dirac, precision, hops));
  RunChunks(dirac, kernels, hops, 0, fusion->wait);
  PetscCall(AwaitHalo(dirac, hops));
  RunChunks(dirac, kernels, hops, fusion->wait, fusion->send);
  /* The sites that other ranks need are those of the boundary blocks, which are now done. */
  PetscCall(SendHalo(dirac, precision, hops + 1));
  RunChunks(dirac, kernels, hops, fusion->send, Chunks(blocks));
  PetscCall(AwaitHalo(dirac, hops + 1));
  kernels->hop(hops + 1, fusion->second + interior, blocks - interior);
  PetscCall(LogFlops(dirac, 2, hops));
  PetscCall(PetscLogEventEnd(DIRAC_Hop, dirac, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
