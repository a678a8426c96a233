/* One call of an engine: its jobs, and where each came from. */
#pragma once

#include <krylov/stall.h>
#include <ksp/solve/solve.h>

/* What a System stands for. */
typedef struct {
  Unknown *unknown;
  PetscInt itsbefore;
  double   deflationerror; /* bounds what inexact eigenvectors add to the residual */
  double   halved;         /* the residual norm when it last halved */
} Source;

/* What a Job stands for. */
typedef struct {
  Source     *sources;
  PetscInt    n;          /* its systems, with those that needed no iteration */
  Correction *correction; /* or NULL */
  PetscBool   imaginary;  /* it solves for that part of the correction's residual */
  SplitVec    y;          /* and into this */

  Vec          deflated; /* what deflation left of b */
  PetscScalar *modes;    /* V^H b, with 0 for the vectors that are not used */
} Origin;

struct _n_Round {
  Engine  *engine;
  PetscInt njobs, nsystems;
  Job     *jobs;
  Origin  *origins;
  System  *systems;
  Source  *sources;
  PetscInt its;
  Stall    stall; /* progress is that any system halves its residual */
};

/* deflate.c: takes the deflation space's part out of job->b, and later adds it to the solutions, or to the real part x of one. */
PetscErrorCode Deflate(Problem *problem, Job *job, Origin *origin);
PetscErrorCode DeflationFinish(Problem *problem, const Job *job, Origin *origin);
PetscErrorCode DeflationAddToIterate(Problem *problem, const Origin *origin, Point sigma, Vec x);

/* report.c: what monitors and convergence tests see */
void           RoundPublish(const Round *round);
PetscErrorCode SolveReport(Solve *solve, double rnorm);
PetscErrorCode SolveReportIteration(Problem *problem, double rnorm, KSPConvergedReason *stop);
PetscErrorCode SolveGetIterate(void *ctx, PetscInt i, Vec *x);
