/* A start for the even-odd solve of one mass, from the solutions of those before. */
#pragma once

#include "propagator.h"

/* Further solutions add little that these do not span. */
#define MAX_EARLIER 4

typedef struct {
  int n;
  Mat Y[MAX_EARLIER]; /* on all sites, the latest first; borrowed */
} Earlier;

void EarlierAdd(Earlier *earlier, Mat Y);

/* x is the combination of their even sites that makes b - S x least. This takes a product and a work Vec for each. */
PetscErrorCode EarlierGuess(const Earlier *earlier, Lattice lattice, PetscInt column, Mat S, Vec b, Vec work[], Vec x);

PetscErrorCode GetEvenColumn(Lattice lattice, Mat Y, PetscInt column, Vec even);
