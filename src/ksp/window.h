/*
  The window: a ring that the method writes its vectors into. The tracks' rows say what to make of them, and when the
  ring is full one pass updates the vectors of all shifts. With projection vectors the rows are the result itself.
*/
#pragma once

#include <ksp/operator.h>
#include <ksp/recurrence.h>

typedef struct {
  int         m;              /* vectors a shift */
  int         capacity, used; /* columns */
  int         head;           /* where in the ring the present residual is */
  Vec        *ring, *columns;
  Wide       *basis;
  Track     **dirty;
  Group     **groups;
  PetscInt    ndirty, nprojectors;
  const Vec  *projectors;
  BlockUpdate update;
} Window;

PetscErrorCode WindowSetUp(Window *window, const Space *space, VecPool *pool, int m, int capacity, PetscInt ntracks, PetscInt nprojectors,
                           const Vec projectors[]);
PetscErrorCode WindowReset(Window *window);

/* The length of a track's rows. */
static inline int WindowRowLength(const Window *window)
{
  return window->nprojectors ? (int)window->nprojectors : window->m - 1 + window->capacity;
}

/* 0 is the present residual, -1 the vector before it, and 1... are free. A method with stride s may write up to s. */
static inline Vec WindowSlot(const Window *window, int i)
{
  return window->ring[(window->head + i + window->capacity + 1) % (window->capacity + 1)];
}

/* Takes in the next n slots, and gives their rows. If weigh is not NULL, projections are of its W times the vectors. */
PetscErrorCode WindowAdvance(Window *window, int n, const Operator *weigh, const Wide *rows[]);

/* Call before a track takes a step. */
void WindowTouch(Window *window, Track *track);

/* Brings the vectors of all tracks up to date. */
PetscErrorCode WindowFlush(Window *window);
