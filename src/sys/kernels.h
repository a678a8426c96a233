/* The array kernels behind vectors.h. Lengths count reals, and all arithmetic is in double. */
#pragma once

#include <sys/isa.h>
#include <sys/wide.h>

#define KERNEL_MAX_TERMS  3
#define KERNEL_MAX_STATES 4
#define KERNEL_TILE       256 /* reals of each column that stay in the first cache while all groups pass by */

typedef struct {
  PetscReal    *state[KERNEL_MAX_STATES];
  const double *coefficients; /* [input][state], as (re, im) pairs unless real */
  PetscBool     real;
} KernelGroup;

typedef struct {
  void (*combine)(size_t length, PetscReal *y, int n, const Wide a[], const PetscReal *const x[], const PetscReal *w, Wide sums[2]);
  /* tile has room for KERNEL_TILE doubles a column, and 8 more for alignment. */
  void (*update)(size_t length, int m, size_t ngroups, const KernelGroup groups[], size_t ncolumns, const PetscReal *const columns[], double *tile);
} VectorKernels;

SHIFTKSP_SIMD_DECLARE(const VectorKernels, vectorKernels);
