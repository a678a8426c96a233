/* Runs the stages of a plan, and exchanges the halos between them. */
#include <dirac/diracimpl.h>

/* A result larger than this leaves a core's share of the caches before it is read, and so need not pass through them. */
#define STREAM_BYTES (4 << 20)

/* Some tens of microseconds, against which a test for the halo is cheap. */
#define TASKS_BETWEEN_TESTS 256

/* Of a block of the halo, with all its columns. */
static size_t HaloBytes(Dirac dirac, DiracPrecision precision, const DiracHop *hop)
{
  return DiracScalarBytes(precision) * LATTICE_LANES * hop->ncolumns * (DiracIsStaggered(dirac) ? 3 : 6);
}

/* Sends the projected spinors of all columns in one message to each neighbour. */
static PetscErrorCode SendHalo(Dirac dirac, DiracPrecision precision, DiracHop *hop)
{
  DiracStencil *stencil = &dirac->stencil[hop->parity];
  const size_t  bytes   = HaloBytes(dirac, precision, hop);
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
      site += bare + (double)dirac->dof / hop->slices * (8 * (!!column->x + !!column->z) + 12 * !!column->w);
      site += (chiral + 48) * !!hop->clover + chiral * (!!hop->inverse[0] + !!hop->inverse[1]);
    }
  PetscCall(ShiftKSPLogRealFlops(site * dirac->lattice->volume / 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ChooseStores(Dirac dirac, DiracPrecision precision, DiracHop *hop)
{
  hop->stream = (PetscBool)(!hop->then && hop->ncolumns / hop->slices * DiracHalfSize(dirac) * DiracScalarBytes(precision) > STREAM_BYTES);
  for (int c = 0; c < hop->ncolumns; c++)
    if ((uintptr_t)hop->columns[c].out % 64) hop->stream = PETSC_FALSE;
}

/*
  Most MPI libraries move large messages only during their calls. Without these tests, a rank would have to wait at each halo
  until its neighbours had come to wait as well.
*/
static PetscErrorCode RunStage(Dirac dirac, DiracRunFn *run, const DiracPlan *plan, int stage, int count, DiracHop hops[])
{
  PetscFunctionBegin;
  for (PetscInt first = plan->start[stage]; first < plan->start[stage + 1];) {
    const PetscBool pending = (PetscBool)(dirac->stencil[0].nrequests || dirac->stencil[1].nrequests);
    const PetscInt  left = plan->start[stage + 1] - first, tasks = pending ? PetscMin(left, TASKS_BETWEEN_TESTS) : left;

    run(count, hops, plan->tasks.data + first * DiracTaskBytes(dirac->nsteps), tasks);
    first += tasks;
    for (int parity = 0; parity < 2 && tasks < left; parity++) PetscCall(DiracHaloTest(dirac->stencil + parity));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracSweep(Dirac dirac, DiracPrecision precision, int count, DiracHop hops[])
{
  const DiracForm  hop_form = hops->parity == LATTICE_EVEN ? DIRAC_HOP_EO : DIRAC_HOP_OE;
  const DiracPlan *plan     = NULL;

  PetscFunctionBegin;
  PetscCall(DiracGetPlan(dirac, count == 2 ? DIRAC_FULL : hop_form, &plan));
  PetscCall(PetscLogEventBegin(DIRAC_Hop, dirac, 0, 0, 0));
  for (int i = 0; i < count; i++) PetscCall(SendHalo(dirac, precision, hops + i));
  for (int i = 0; i < count; i++) ChooseStores(dirac, precision, hops + i);
  PetscCall(RunStage(dirac, dirac->data[precision].kernels->run, plan, 0, count, hops));
  for (int i = 0; i < count; i++) PetscCall(AwaitHalo(dirac, hops + i));
  PetscCall(RunStage(dirac, dirac->data[precision].kernels->run, plan, 1, count, hops));
  PetscCall(LogFlops(dirac, count, hops));
  PetscCall(PetscLogEventEnd(DIRAC_Hop, dirac, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The boundary goes half way through the interior, so that the halo and the shares for other ranks each have half to hide behind. */
static PetscErrorCode SweepSquare(Dirac dirac, DiracPrecision precision, DiracHop hops[2])
{
  const DiracKernels *kernels = dirac->data[precision].kernels;
  DiracStencil       *stencil = &dirac->stencil[LATTICE_ODD];
  const size_t        field = DiracHalfSize(dirac) * DiracScalarBytes(precision), bytes = HaloBytes(dirac, precision, hops);
  const DiracPlan    *plan     = NULL;
  size_t              unpacked = 0;

  PetscFunctionBegin;
  PetscCall(DiracGetSquarePlan(dirac, &plan));
  PetscCall(DiracArrayReserve(&dirac->sums, hops->ncolumns * field));
  PetscCall(DiracArrayReserve(&stencil->returns, stencil->received * bytes));
  for (int c = 0; c < hops->ncolumns; c++) hops[1].columns[c].in = hops[0].columns[c].out = dirac->sums.data + c * field;
  hops[0].returns     = stencil->returns.data;
  hops[1].completions = plan->completions;
  hops[1].a[0] *= hops[0].a[0];
  ChooseStores(dirac, precision, hops + 1);
  PetscCall(PetscLogEventBegin(DIRAC_Hop, dirac, 0, 0, 0));
  PetscCall(SendHalo(dirac, precision, hops));
  PetscCall(RunStage(dirac, kernels->square, plan, 0, 2, hops));
  PetscCall(AwaitHalo(dirac, hops));
  PetscCall(PetscMemzero(stencil->returns.data, stencil->received * bytes));
  PetscCall(RunStage(dirac, kernels->square, plan, 1, 2, hops));
  PetscCall(DiracHaloBeginReverse(dirac, stencil, bytes));
  PetscCall(RunStage(dirac, kernels->square, plan, 2, 2, hops));
  PetscCall(AwaitHalo(dirac, hops));
  for (const DiracMessage *m = stencil->messages; m < stencil->messages + DIRAC_MESSAGES; m++) {
    if (m->sent) kernels->unpack(hops, m->sources, m->sent, stencil->send.data + unpacked);
    unpacked += m->sent * bytes;
  }
  kernels->complete(hops + 1, plan->waiting, dirac->lattice->blocks);
  PetscCall(LogFlops(dirac, 2, hops));
  PetscCall(PetscLogEventEnd(DIRAC_Hop, dirac, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracSweepFused(Dirac dirac, DiracPrecision precision, DiracHop hops[2])
{
  const size_t     bytes = DiracHalfSize(dirac) * DiracScalarBytes(precision);
  const DiracPlan *plan  = NULL;

  PetscFunctionBegin;
  /* A square needs the links of a block side by side, as those of the odd sites are, and a bare first hop. */
  if (DiracIsStaggered(dirac) && hops->parity == LATTICE_ODD && !hops->columns->x) {
    PetscCall(SweepSquare(dirac, precision, hops));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(DiracGetPlan(dirac, hops[1].parity == LATTICE_EVEN ? DIRAC_EVEN : DIRAC_ODD, &plan));
  PetscCall(DiracArrayReserve(&dirac->between, hops->ncolumns / hops->slices * bytes));
  const size_t stride = hops->slices > 1 ? DiracSliceBytes(precision) : bytes;

  for (int c = 0; c < hops->ncolumns; c++) hops[1].columns[c].in = hops[0].columns[c].out = dirac->between.data + c * stride;
  PetscCall(PetscLogEventBegin(DIRAC_Hop, dirac, 0, 0, 0));
  ChooseStores(dirac, precision, hops + 1);
  /* Other ranks need the first hop's result on the boundary blocks, which are done after stage 1. */
  for (int i = 0; i < 2; i++) {
    PetscCall(SendHalo(dirac, precision, hops + i));
    PetscCall(RunStage(dirac, dirac->data[precision].kernels->run, plan, 2 * i, 2, hops));
    PetscCall(AwaitHalo(dirac, hops + i));
    PetscCall(RunStage(dirac, dirac->data[precision].kernels->run, plan, 2 * i + 1, 2, hops));
  }
  PetscCall(LogFlops(dirac, 2, hops));
  PetscCall(PetscLogEventEnd(DIRAC_Hop, dirac, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
