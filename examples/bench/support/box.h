/* Linear finite elements in a box with fixed walls, in two or three dimensions. */
#pragma once

#include <shiftksp.h>

typedef struct {
  PetscInt dim, points; /* points is the number of unknowns along each side */
  Mat      K, M;
  Vec      b; /* a narrow bump away from the center, of norm 1 */
} Box;

PetscErrorCode BoxCreate(PetscInt dim, PetscInt points, Box *box);
PetscErrorCode BoxDestroy(Box *box);

/* Coordinate d of an unknown, as a fraction of the side. */
PetscReal BoxCoordinate(const Box *box, PetscInt row, PetscInt d);
