/* The state of KSPGMRESM during one job. */
#pragma once

#include <krylov/stall.h>
#include <ksp/engines/gmresm/gmresm.h>

typedef struct _n_Shift Shift;
struct _n_Shift {
  System  *system;
  Point    eta, factor;
  Point    beta;  /* its residual at the start of the cycle is beta V c */
  Point   *w;     /* see CycleAdvance() */
  PetscInt aside; /* the group that it waits in, from 1; otherwise 0 */

  /* At a restart: the seed whose direction z it follows, and w z */
  Shift *seed;
  Point  overlap;

  double   least;           /* of |beta| */
  double   offered, gained; /* digits, in so many cycles */
  PetscInt cycles;

  Stall  stall;
  double best; /* its residual norm at its last progress */
};

/* Shifts that were set aside. */
typedef struct {
  Vec      r;     /* their residuals are multiples of it */
  double   rnorm; /* the largest of those */
  PetscInt node;  /* in the tree */
} ShiftGroup;

struct _n_GMRESJob {
  GMRESM      *gmres;
  Problem     *problem;
  Job         *job;
  PetscInt     length, keep;
  Cycle        cycle;
  HessenbergQR qr;

  Shift      *shifts, **live;
  ShiftGroup *waiting;
  PetscInt    nlive, nwaiting;

  /* The updates of this cycle, with length coefficients each. They are handed over together at its end. */
  System **updated;
  Point   *updates;
  PetscInt nupdates;

  CycleTree *tree; /* NULL if no new shifts will be asked for */
  PetscInt   node;

  Point       *rows, *y;
  PetscScalar *z, *P;
};

/* Puts the shift's y of least residual into run->y. */
LeastSquares GMRESMMinimize(GMRESJob *run, const Shift *shift);

/* Queues the update for run->y. */
void GMRESMQueueUpdate(GMRESJob *run, const Shift *shift);

/* Ends a shift with what GMRESMMinimize() has just found. It stays in run->live until GMRESMDropFinished(). */
void GMRESMFinish(GMRESJob *run, Shift *shift, LeastSquares minimum, KSPConvergedReason reason);
void GMRESMDropFinished(GMRESJob *run);

/* Passes the queued updates to JobAdd(). */
PetscErrorCode GMRESMHandOver(GMRESJob *run);

/* With a polynomial preconditioner a target gathers y. This turns it, or a copy, into the system's x. */
PetscErrorCode GMRESMRecover(FlexibleArnoldi *arnoldi, const System *system, Vec x);

/* Gives every live shift a seed, and returns the first of those, or NULL. A singular shift ends instead. */
Shift *GMRESMChooseSeeds(GMRESJob *run);

/* Updates the shifts of a seed, so that their residuals have its direction, which is left in run->z. Returns the largest norm. */
double GMRESMFollow(GMRESJob *run, const Shift *seed);
