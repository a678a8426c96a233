/* Lists of numbers in options. PETSc's own want a bound on the length, and know neither 1D-3 nor 1+2j. */
#pragma once

#include <sys/wide.h>

/* spacing.c: as numpy's linspace and geomspace: spec holds the first point, the last and their number. The caller frees *points. */
PetscErrorCode SpacePoints(MPI_Comm comm, const char name[], PetscBool geometric, const Point spec[3], PetscInt *n, Point *points[]);

/* *values is NULL if the option is absent. Else the caller frees it. count is the length that the list must have, or 0. */
PetscErrorCode PointsOption(PetscObject object, ShiftKSPOptionItems PetscOptionsObject, const char name[], const char help[], const char page[], PetscInt count,
                            PetscInt *n, Point *values[]);

/* The same for scalars: a real build refuses complex numbers. */
PetscErrorCode NumbersOption(PetscObject object, ShiftKSPOptionItems PetscOptionsObject, const char name[], const char help[], const char page[],
                             PetscInt count, PetscInt *n, PetscScalar *values[]);

/* An option that holds one number, written as a shift is. */
PetscErrorCode ScalarOption(PetscObject object, ShiftKSPOptionItems PetscOptionsObject, const char name[], const char help[], const char page[],
                            PetscScalar *value, PetscBool *given);
