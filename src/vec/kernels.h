/* The array kernels behind vectors.h and blockupdate.h. Lengths count real numbers, and sums are in double. */
#pragma once

#include <sys/isa.h>
#include <sys/wide.h>

#define KERNEL_MAX_TERMS  3
#define KERNEL_MAX_STATES 8
#define KERNEL_TILE       256 /* doubles of each column that stay in the first cache while all groups pass by */

/* The first kept states gain a combination of the other states and the columns. The others are replaced by one. */
typedef struct {
  int           nstates, kept;
  void         *state[KERNEL_MAX_STATES];
  const double *coefficients; /* [input][state], as (re, im) pairs unless real */
  PetscBool     real;
} KernelGroup;

typedef struct {
  void (*combine)(size_t length, void *y, int n, const Wide a[], const void *const x[], const void *w, Wide sums[2]);
  /* tile has room for KERNEL_TILE doubles a column, and 8 more for alignment. */
  void (*update)(size_t length, size_t ngroups, const KernelGroup groups[], size_t ncolumns, const void *const columns[], double *tile);
} VectorKernels;

SHIFTKSP_SIMD_DECLARE(const VectorKernels, vectorKernels); /* on PetscReals, with arithmetic in double */
SHIFTKSP_SIMD_DECLARE(const VectorKernels, narrowKernels); /* on floats */
