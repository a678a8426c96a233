#pragma once

#include <sys/compat.h>

/* Makes room for so many items of this size in *array, which has it for *capacity. Both start as zero. */
static inline PetscErrorCode ArrayReserve(size_t needed, size_t size, size_t *capacity, void *array)
{
  if (needed <= *capacity) return PETSC_SUCCESS;
  *capacity = 2 * needed;
  return PetscRealloc(*capacity * size, array);
}

/*
  Refuses work that cannot fit in memory, before the system ends the program without a word.
  Fails with PETSC_ERR_MEM if some rank cannot have the further bytes that it names, under its own limits or together
  with the others on its node. The format gives the subject of "... does not fit in memory". Collective.
*/
PetscErrorCode MemoryCheck(MPI_Comm comm, double bytes, const char format[], ...) __attribute__((format(printf, 3, 4)));

/* Such as 1.5 GB. */
#define BYTES_TEXT_LENGTH 32
const char *FormatBytes(double bytes, char text[BYTES_TEXT_LENGTH]);
