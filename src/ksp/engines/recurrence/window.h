/*
  The window: a ring that the method writes its vectors into. The rows of the shifted systems say what to make of them.
  When the ring is full, one pass updates the vectors of all shifts, and their functionals.
*/
#pragma once

#include <ksp/operator.h>
#include <ksp/engines/recurrence/record.h>

/* Beyond its capacity, the ring has the next residual and one more vector: the one before it or after it. */
#define WINDOW_SPARE 2

typedef struct {
  int  m;              /* vectors a shift */
  int  capacity, used; /* columns */
  int  head;           /* where in the ring the present residual is */
  Vec *ring, *columns;

  /* Where solutions are made of W times the ring's vectors and cannot be recovered later, twins has those products. */
  Vec       *twins;
  PetscBool *weighed;

  Point      *units; /* the rows of a step's vectors */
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

static inline int WindowRingLength(const Window *window)
{
  return window->capacity + WINDOW_SPARE;
}

/* Slot 0 is the present residual, -1 the vector before it, and 1... are free. A method with stride s may write up to s + 1. */
static inline int WindowPosition(const Window *window, int slot)
{
  return (window->head + slot + WindowRingLength(window)) % WindowRingLength(window);
}

/* Where W x should go if x is one of this step's vectors, else NULL. WindowForgetTwins() undoes that for an abandoned step. */
Vec  WindowClaimTwin(Window *window, Vec x);
void WindowForgetTwins(Window *window);

/* Takes in the vectors of a step, and gives their rows. */
PetscErrorCode WindowAdvance(Window *window, const Operator *op, const Step *step, const Point *rows[]);

/* Call before a shifted system takes a step. */
void WindowTouch(Window *window, Shifted *shifted);

/* Brings the vectors and functionals of all shifts up to date. */
PetscErrorCode WindowFlush(Window *window);
