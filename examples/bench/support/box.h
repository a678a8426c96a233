/* Linear finite elements in a box in two or three dimensions. */
#pragma once

#include <shiftksp.h>

typedef struct {
  PetscInt dim, points; /* points is the number of unknowns along each side */
  Mat      K, M;
  Mat      C; /* the mass matrix of one wall, if the walls are free; else NULL */
  Vec      b; /* a narrow bump away from the center, of norm 1 */
} Box;

PetscErrorCode BoxCreate(PetscInt dim, PetscInt points, PetscBool fixed, Box *box);
PetscErrorCode BoxDestroy(Box *box);

/* The bump of b for the number 0, and others like it elsewhere. */
PetscErrorCode BoxSetBump(const Box *box, PetscInt number, Vec b);

/* Coordinate d of an unknown, as a fraction of the side. */
PetscReal BoxCoordinate(const Box *box, PetscInt row, PetscInt d);
