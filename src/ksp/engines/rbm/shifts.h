/* The list of shifts at which the reduced basis method has work to do. */
#pragma once

#include <ksp/job.h>

/* A system, or a point between the shifts at which the model is to be good as well. */
typedef struct {
  System   *system; /* NULL for such a point */
  Point     sigma;
  double    goal;     /* relative to |b| */
  double    distance; /* from the point by which the list was last sorted */
  PetscInt  spent;    /* inner iterations */
  PetscBool finished; /* by the loop that holds this entry */
} Shift;

typedef struct {
  PetscInt n;
  Shift   *at;
} Shifts;

/* An iteration's own residual would fall below this, but the true one does not follow. */
#define LEAST_GOAL (PETSC_MACHINE_EPSILON / 10)

/* The job's systems. The caller frees shifts->at. */
PetscErrorCode ShiftsList(const Job *job, Shifts *shifts);

/* Adds points between neighbours, to make about this many in all, and leaves the list sorted by modulus. */
PetscErrorCode ShiftsInterpolate(Shifts *shifts, PetscInt samples);

/* Finishes those points. They are a service, which must not cost the systems their iterations. */
void ShiftsFinishPoints(Shifts *shifts);

void ShiftsSort(Shifts *shifts, Point from);

/* Keeps the order of the rest. */
void ShiftsDropDone(Shifts *shifts);

static inline PetscBool ShiftIsDone(const Shift *shift)
{
  return (PetscBool)(shift->finished || (shift->system && shift->system->reason));
}
