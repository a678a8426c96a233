/* The Lanczos process for an operator that is self-adjoint in the inner product of M. It keeps no basis. */
#pragma once

#include <krylov/tridiagonal.h>
#include <mat/mats.h>
#include <vec/vectors.h>

typedef struct {
  MatApplyFn *apply;
  void       *ctx;
  Mat         M; /* NULL for the identity */
  Space       space;
  Vec         old, v, next, Mv; /* the last two Lanczos vectors, room for one more, and M v */
  double      norm;             /* of v before it was normalized */
  Tridiagonal T;
  PetscBool   failed; /* the operator gave a number that is not finite */
} Lanczos;

PetscErrorCode LanczosSetUp(Lanczos *lanczos, MatApplyFn *apply, void *ctx, Mat M, Vec start);
PetscErrorCode LanczosReset(Lanczos *lanczos);

/* Takes this many steps, or fewer if it fails or the space is invariant. */
PetscErrorCode LanczosAdvance(Lanczos *lanczos, PetscInt steps);
