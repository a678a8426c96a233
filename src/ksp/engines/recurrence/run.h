/* The parts of the recurrence engine. engine.c drives them. */
#pragma once

#include <ksp/engines/recurrence/method.h>

/* What the runs of a solve share to work in single precision. */
typedef struct {
  MatGetSingleProductsFn *get;      /* NULL unless it may be used */
  const SingleProducts   *products; /* NULL until it is first needed */
} SinglePrecision;

/* run.c */

/* The vectors in the window, a whole number of steps, for n shifts with long vectors or none. */
PetscInt RunWindowLength(const Method *method, MultiShift ms, PetscInt n, PetscBool vectors);

/* Set method, op, problem and job first. Leaves the right-hand side in slot 0. */
PetscErrorCode RunSetUp(Run *run, SinglePrecision *single);

/* Hands the solutions and results over to the job. */
PetscErrorCode RunFinish(Run *run);
PetscErrorCode RunReset(Run *run);

/* *x is the system's target, which this brings up to date or replaces by work. */
PetscErrorCode RunGetIterate(Run *run, const System *system, Vec work, Vec *x);

/* step.c: takes one step of every run, side by side. Those that cannot have a failure. */
PetscErrorCode RunsTakeStep(Operator *op, PetscInt n, Run *runs[]);

/* follow.c: the shifts */

/* Lets the live shifts follow the step, and gives the largest residual norm among them. */
PetscErrorCode RunAdvance(Run *run, double *worst);

/* Retires the shifts that are done, and all others too if there is a reason. Then looks after the seed. */
PetscErrorCode RunRetire(Run *run, KSPConvergedReason reason);

/* The slowest shift becomes the seed, if it is behind the present one by more than the factor. */
void RunChooseSeed(Run *run, double factor);

/* precision.c */

/* Whether the rest of the run may be in single precision. If so, this adapts the goals, and sets the space. */
PetscErrorCode RunChooseSingle(Run *run, SinglePrecision *single, PetscBool *chosen);

/* After each step: changes the precision if the time has come, and keeps the gaps of single precision small. */
PetscErrorCode RunWatchPrecision(Run *run, SinglePrecision *single);

/* x += what the shift has gathered in single precision */
PetscErrorCode RunAddNarrowSolution(const Run *run, const Shifted *shifted, Vec x);
