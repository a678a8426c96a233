/*
  A sparse sign sketch S, for which |S r| is close to |r| for any r. Residual norms come from it, since those from Gram
  matrices stop at the root of the rounding unit. S depends on the global index alone, and is the identity for short vectors.
*/
#pragma once

#include <vec/vectors.h>

#define SKETCH_ROWS 128

/* |S r| / |r| has a standard deviation of 1 / sqrt(2 SKETCH_ROWS), and so is all but never below this. */
#define SKETCH_MARGIN 0.75

/* Starts as all zeros. */
typedef struct {
  Vec *rows; /* of S, only for Vecs that are no host arrays, which then stay where they are */
} Sketch;

/* The sketch of x[j] goes to Sx + j * stride. */
PetscErrorCode SketchApply(Sketch *sketch, const Space *space, PetscInt n, const Vec x[], Point Sx[], PetscInt stride);
PetscErrorCode SketchReset(Sketch *sketch);
