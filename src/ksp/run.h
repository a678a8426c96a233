/* The iteration that all methods share: seed, breakdown, retirement and the window. */
#pragma once

#include <ksp/method.h>

/* The vectors in the window for n shifts: a whole number of steps. */
PetscInt RunWindowLength(const Method *method, MultiShift ms, PetscInt n);

/* Makes n tracks, and takes the window and the work vectors from the pool. The caller then sets up each track. */
PetscErrorCode RunSetUp(Run *run, VecPool *pool, PetscInt n, PetscBool refining, PetscInt most);

/* Starts track j, for y += weight (B + eta)^-1 b. y is NULL for projections. The caller sets index, goal and most. */
PetscErrorCode RunSetTrack(Run *run, VecPool *pool, PetscInt j, Wide eta, Wide weight, Vec y);

/* Iterates on b / bnorm until every track has a reason. */
PetscErrorCode RunIterate(Run *run, Vec b, double bnorm);

PetscErrorCode RunReset(Run *run);

/* Whether the window's vectors still need W to become solutions. */
static inline PetscBool RunNeedsW(const Run *run)
{
  return (PetscBool)(run->op.transform.W && !run->op.transform.G && !run->method->flexible);
}

/* The saved recurrence of a run with projection vectors, in ms->record. The run's residual had the norm bnorm. */
PetscErrorCode RecordBegin(const Run *run, double bnorm, double goal);
PetscErrorCode RecordStep(MultiShift ms, const Step *step, const Wide *const v[]);
