#include "memory.h"
#include <sys/resource.h>

Heap heap;

/* The size lies before the block. */
#define HEAP_HEADER PetscMax(PETSC_MEMALIGN, 16)

static PetscErrorCode CountingMalloc(size_t bytes, PetscBool clear, PETSC_UNUSED int line, PETSC_UNUSED const char function[], PETSC_UNUSED const char file[],
                                     void **result)
{
  void *base;

  *result = NULL;
  if (!bytes) return PETSC_SUCCESS;
  if (posix_memalign(&base, HEAP_HEADER, bytes + HEAP_HEADER)) return PETSC_ERR_MEM;
  *(size_t *)base = bytes;
  *result         = (char *)base + HEAP_HEADER;
  if (clear) memset(*result, 0, bytes);
  heap.calls++;
  heap.bytes += bytes;
  heap.peak = PetscMax(heap.peak, heap.bytes);
  return PETSC_SUCCESS;
}

static PetscErrorCode CountingFree(void *block, PETSC_UNUSED int line, PETSC_UNUSED const char function[], PETSC_UNUSED const char file[])
{
  if (!block) return PETSC_SUCCESS;
  heap.bytes -= *(size_t *)((char *)block - HEAP_HEADER);
  free((char *)block - HEAP_HEADER);
  return PETSC_SUCCESS;
}

static PetscErrorCode CountingRealloc(size_t bytes, int line, const char function[], const char file[], void **block)
{
  void *old = *block;

  if (CountingMalloc(bytes, PETSC_FALSE, line, function, file, block)) return PETSC_ERR_MEM;
  if (old && bytes) memcpy(*block, old, PetscMin(bytes, *(size_t *)((char *)old - HEAP_HEADER)));
  return CountingFree(old, line, function, file);
}

PetscErrorCode StartCounting(int *argc, char ***argv, const char help[])
{
  PetscErrorCode code = PetscMallocSet(CountingMalloc, CountingFree, CountingRealloc);

  if (!code) code = PetscOptionsSetValue(NULL, "-malloc_debug", "0");
  if (!code) code = PetscInitialize(argc, argv, NULL, help);
  if (!code) code = PetscLogDefaultBegin();
  if (!code) code = ShiftKSPInitializePackage();
  if (!code && !heap.calls) SETERRQ(PETSC_COMM_SELF, PETSC_ERR_PLIB, "PETSc did not take the counting allocator");
  return code;
}

PetscErrorCode GetPeakResident(double *bytes)
{
  struct rusage usage;

  PetscFunctionBeginUser;
  PetscCheck(!getrusage(RUSAGE_SELF, &usage), PETSC_COMM_SELF, PETSC_ERR_SYS, "getrusage() failed");
#if defined(__APPLE__)
  *bytes = (double)usage.ru_maxrss;
#else
  *bytes = 1024.0 * (double)usage.ru_maxrss;
#endif
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bytes, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}
