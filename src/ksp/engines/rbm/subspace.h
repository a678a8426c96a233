/*
  The subspace in which one job's solutions are sought: its basis, its reduced model, and the systems on their way out.
  It works with b scaled to norm 1, and so do its residual norms and goals.
*/
#pragma once

#include <krylov/basis.h>
#include <ksp/engines/rbm/reduced.h>
#include <ksp/engines/rbm/shifts.h>
#include <ksp/engines/rbm/single.h>

typedef struct {
  System  *system;
  PetscInt m;
  Point   *y;
} Retired;

typedef struct {
  const Operators *operators;
  Poles           *poles;
  Job             *job;
  Vec              b, Kv, Mv; /* K and M times the last column */
  PetscInt         maxcolumns;

  Basis   basis;
  Basis   images[OPERATOR_COUNT]; /* K V and M V, only where the Galerkin projection lacks the symmetry to do without */
  Reduced model;

  Retired *retired; /* their solutions are formed together */
  PetscInt nretired;

  double             low;    /* the least Rayleigh quotient that earlier jobs have seen */
  PetscBool          alone;  /* the job has one system, and so each inner iteration is a step */
  const Single      *single; /* the inner solve that is reporting */
  PetscInt           steps;
  PetscBool          stopped;                         /* every system has its reason */
  KSPConvergedReason stop;                            /* from the report, for all jobs */
  PetscInt           peak, restarts, inneriterations; /* of the whole solve, for the view */
} Subspace;

PetscErrorCode SubspaceBegin(Subspace *subspace, Job *job);
PetscErrorCode SubspaceEnd(Subspace *subspace);

/* Frees what an error has left; and for Reset also the vectors, which otherwise wait for the next solve. */
PetscErrorCode SubspaceAbandon(Subspace *subspace);
PetscErrorCode SubspaceReset(Subspace *subspace);

/* Hands over what has been retired, and starts again with no columns and an empty Galerkin model. */
PetscErrorCode SubspaceRestart(Subspace *subspace);

/* Takes v, the newest column, into the sketches and functionals of the model. */
PetscErrorCode SubspaceMeasure(Subspace *subspace, Vec v);

/* Adds what is new in x to the basis and to a Galerkin model. It overwrites x. */
PetscErrorCode SubspaceAdd(Subspace *subspace, Vec x);

/* Solves the model, and brings the system's rnorm up to date. */
PetscErrorCode SubspaceEstimate(Subspace *subspace, const Shift *shift, double *rnorm);

/* The same, and if that meets the goal, finishes the shift with the model's solution. */
PetscErrorCode SubspaceTry(Subspace *subspace, Shift *shift, double *rnorm);

/*
  Tries a sample of these shifts, and all if that passes. worst is the farthest from its goal, or NULL; rnorm is the
  largest.
*/
PetscErrorCode SubspaceSurvey(Subspace *subspace, PetscInt n, Shift shifts[], Shift **worst, double *rnorm);

/* The least |v^H K v / v^H M v| among the columns of a Galerkin model; infinite if there is none. */
double SubspaceLeastQuotient(const Subspace *subspace);

/*
  Solves for the shift, starting from the model's solution, by an inner iteration that aims at this fraction of the
  goal. x is from the pool. The system is not yet handed over.
*/
PetscErrorCode SubspaceSolve(Subspace *subspace, Shift *shift, Poles *poles, double fraction, SplitVec *x, Single *result);
PetscErrorCode SubspaceFinish(Subspace *subspace, Shift *shift, SplitVec x, const Single *result);

/* Solves at tau instead, for the shift's residual or the largest real part of it. z is from the pool. */
PetscErrorCode SubspaceSolveAtPole(Subspace *subspace, const Shift *shift, Point tau, double fraction, SplitVec *z, Single *result);

/* Counts an iteration and reports it, with the largest residual norm that the caller has seen. It may end systems. */
PetscErrorCode SubspaceReport(Subspace *subspace, double rnorm);

/* For monitors: the real part of the system's present iterate. */
PetscErrorCode SubspaceGetIterate(Subspace *subspace, System *system, Vec work, Vec *x);

/* Whether the application's own convergence test decides. The goals are then out of all reach. */
static inline PetscBool SubspaceIsTested(const Subspace *subspace)
{
  return (PetscBool)(subspace->job->systems[0].goal < LEAST_GOAL * PETSC_SQRT_MACHINE_EPSILON * subspace->job->bnorm);
}

/* Whether the system has yet to take its least number of iterations. */
static inline PetscBool SubspaceIsEarly(const Subspace *subspace, const Shift *shift)
{
  return (PetscBool)(shift->system && subspace->steps < shift->system->minits);
}

/* Whether steps may still go to what only makes the solve faster or richer, without risking the limit on iterations. */
static inline PetscBool SubspaceHasSpareSteps(const Subspace *subspace)
{
  return (PetscBool)(subspace->steps < subspace->job->systems[0].maxits / 2);
}
