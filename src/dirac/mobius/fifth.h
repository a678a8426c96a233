/*
  Matrices in the fifth dimension, as the vector kernels see them. All are rational in

    (L psi)_s = P- psi_(s+1) + P+ psi_(s-1),  with psi_Ls = -m psi_0 and psi_(-1) = -m psi_(Ls-1)

  so they take a few operations a slice, and ride on a hop while its result is in the level 1 cache.
*/
#pragma once

#include <dirac/kernel.h>

/* out = (p + q L) (1 - r L)^-1 in + (e + f L) x, with |r| < 1 */
typedef struct {
  int       slices;
  PetscBool adjoint; /* L^H in place of L */
  double    mass, p, q, r;
  double    closure; /* -m / (1 + m r^Ls) */
  Wide      e, f;
} DiracFifth;

typedef struct {
  /* On whole fields, without x; out may be in. */
  void (*apply)(const DiracFifth *fifth, const char *in, char *out, size_t blocks);

  /* DiracHop.then, for a context that is a DiracFifth. It also adds d z, and takes the sums. */
  void (*then)(DiracHop *hop, size_t block, size_t out_block);
} DiracFifthKernels;

SHIFTKSP_SIMD_DECLARE(const DiracFifthKernels, DiracFifthDouble);
SHIFTKSP_SIMD_DECLARE(const DiracFifthKernels, DiracFifthSingle);
