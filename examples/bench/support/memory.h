/* An allocator for PETSc that counts, to measure peak memory and to catch allocations inside an iteration. */
#pragma once

#include <shiftksp.h>

/* What this rank has allocated. A program may lower the peak to the present bytes, to measure from there. */
typedef struct {
  size_t calls, bytes, peak;
} Heap;
extern Heap heap;

/* PetscInitialize() with this allocator in place of PETSc's checking one, and with event logging. */
PetscErrorCode StartCounting(int *argc, char ***argv, const char help[]);

/* The sum over the ranks of the most memory that each has held, as the operating system counts it. */
PetscErrorCode GetPeakResident(double *bytes);
