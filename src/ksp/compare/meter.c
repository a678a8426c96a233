#include <ksp/compare/meter.h>

#if defined(__GLIBC__)
  #if __GLIBC_PREREQ(2, 33)
    #include <malloc.h>
    #define HAVE_MALLINFO2
  #endif
#endif

/* Looking at the memory takes no more than this part of the time. */
#define LOOKING_SHARE 0.005

Cost CostRead(MultiShift ms)
{
  Cost cost = {.seconds = MPI_Wtime()};

  if (ms) cost.products = (double)ms->products + (double)ms->otherproducts;
#if defined(PETSC_USE_LOG)
  cost.reductions = petsc_allreduce_ct;
#endif
  return cost;
}

/* The allocator knows best: it sees external packages too, and resident memory does not fall when a block is freed. */
static PetscErrorCode GetBytesInUse(double *bytes)
{
  PetscFunctionBegin;
  *bytes = 0;
#if defined(HAVE_MALLINFO2)
  const struct mallinfo2 info = mallinfo2();

  *bytes = (double)info.uordblks + (double)info.hblkhd;
#endif
  if (*bytes == 0) PetscCall(PetscMemoryGetCurrentUsage(bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeterStart(Meter *meter, MPI_Comm comm)
{
  PetscFunctionBegin;
  if (meter->running) PetscFunctionReturn(PETSC_SUCCESS);
  *meter = (Meter){.running = PETSC_TRUE};
  PetscCall(GetBytesInUse(&meter->base));
  meter->peak = meter->base;
  PetscCallMPI(MPI_Barrier(comm));
  meter->start = CostRead(NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeterMonitor(PETSC_UNUSED KSP ksp, PETSC_UNUSED PetscInt its, PETSC_UNUSED PetscReal rnorm, void *ctx)
{
  Meter       *meter = (Meter *)ctx;
  const double now   = MPI_Wtime();
  double       bytes;

  PetscFunctionBegin;
  if (now < meter->next) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetBytesInUse(&bytes));
  meter->peak = fmax(meter->peak, bytes);
  meter->next = now + (MPI_Wtime() - now) / LOOKING_SHARE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeterStop(Meter *meter, MultiShift ms, Cost *cost, double *peak, double *kept)
{
  double bytes;

  PetscFunctionBegin;
  *cost = CostRead(ms);
  CostAdd(cost, -1, meter->start);
  PetscCall(GetBytesInUse(&bytes));
  *peak          = fmax(meter->peak, bytes) - meter->base;
  *kept          = bytes - meter->base;
  meter->running = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
