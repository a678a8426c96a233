/*
  The window: a ring that the method writes its vectors into. The rows of the shifted systems say what to make of them.
  When the ring is full, one pass updates the vectors of all shifts, and their functionals.
*/
#pragma once

#include <ksp/operator.h>
#include <ksp/engines/recurrence/shifted.h>

/* The steps of a run and the functionals of their vectors, from which any further shift can be replayed. The job's evaluator owns it. */
typedef struct _n_Record *Record;

/* For systems with m rows. */
PetscErrorCode RecordCreate(const Transform *transform, const Job *job, Keep keep, int m, Record *record);

/* Adds a step, or the functionals of n vectors, which follow their steps in the same order. */
PetscErrorCode RecordAppend(Record record, const Step *step, int n, const Wide values[]);

typedef struct {
  int  m;              /* vectors a shift */
  int  capacity, used; /* columns */
  int  length;         /* of the ring, which also has the next residual and one more vector: the one before it or after it */
  int  head;           /* where in the ring the present residual is */
  Vec *ring, *columns;

  /* Where solutions are made of W times the ring's vectors and cannot be recovered later, twins has those products. */
  Vec     *twins;
  unsigned weighed; /* a bit for each slot whose twin this step has made */

  Point      *unit; /* zeros around a 1, which serve as the row of any column */
  PetscInt    npending;
  Shifted   **pending;
  Group     **groups;
  BlockUpdate update;

  const Functionals *functionals; /* NULL if there are none to take */
  Wide              *values;      /* of the columns */
  Record             record;      /* or NULL */
} Window;

/* Set m, capacity, functionals and record first. */
PetscErrorCode WindowSetUp(Window *window, const Space *space, VecPool *pool, PetscInt nshifts, PetscBool twins);
PetscErrorCode WindowReset(Window *window, VecPool *pool);

static inline int WindowRowLength(const Window *window)
{
  return window->m - 1 + window->capacity;
}

/* Slot 0 is the present residual, -1 the vector before it, and 1... are free. A method with stride s may write up to s + 1. */
static inline int WindowPosition(const Window *window, int slot)
{
  return (window->head + slot + window->length) % window->length;
}

/* Takes in the vectors of a step, and lets these shifts take it. */
PetscErrorCode WindowAdvance(Window *window, const Operator *op, const Step *step, PetscInt n, Shifted *const shifts[]);

/* Brings the vectors and functionals of all shifts up to date. */
PetscErrorCode WindowFlush(Window *window);
