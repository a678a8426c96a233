/*
  A sparse sign sketch S, for which |S r| is close to |r| for any r. Residual norms come from it, since those from Gram
  matrices stop at the root of the rounding unit. S depends on the global index alone, and is the identity for short
  vectors.
*/
#pragma once

#include <sys/wide.h>
#include <petscvec.h>

#define SKETCH_ROWS 128

/* |S r| / |r| has a standard deviation of 1 / sqrt(2 SKETCH_ROWS), and so is all but never below this. */
#define SKETCH_MARGIN 0.75

/* Sx = S x and Sy = S y, in one reduction. */
PetscErrorCode SketchPair(Vec x, Vec y, Wide Sx[SKETCH_ROWS], Wide Sy[SKETCH_ROWS]);
