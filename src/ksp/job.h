/* Where engines and outputs meet: the systems to solve, and what becomes of their solutions. */
#pragma once

#include <multishift/multishiftimpl.h>

/* Linear functionals that an output wants of every solution. It takes them of the engine's vectors instead. */
typedef struct _n_Functionals Functionals;
struct _n_Functionals {
  PetscInt n;
  /* values[k * n + i] is functional i of columns[k], summed over the ranks. */
  PetscErrorCode (*apply)(const Functionals *functionals, PetscInt ncolumns, const Vec columns[], Wide values[]);
  void *ctx;
};

/* What an engine leaves behind to treat a new shift with no product: the job's functionals of its solution, and its residual norm. */
typedef struct {
  PetscErrorCode (*evaluate)(void *ctx, Point sigma, double goal, Point values[], double *rnorm, KSPConvergedReason *reason);
  PetscErrorCode (*destroy)(void *ctx);
  void *ctx;
} Evaluator;

PetscErrorCode EvaluatorReset(Evaluator *evaluator);

/* One system T(sigma) x = b(sigma). */
typedef struct {
  PetscInt  index; /* among the shifts of the MultiShift */
  Point     sigma;
  double    bnorm; /* of b(sigma); not 0 */
  PetscBool split; /* x has an imaginary part that PETSc's scalars cannot hold */
  double    goal;  /* the residual norm at which to stop */
  PetscInt  minits, maxits;
  double    deflationerror; /* bounds what inexact eigenvectors add to the residual; goal allows for it */

  /* For JobAdd(): target gains weight x, and values the functionals of x. Either may be absent. */
  SplitVec target;
  Point    weight;
  Point   *values;

  /* From the engine. KSP_CONVERGED_RTOL says that rnorm has met the goal. */
  double             rnorm; /* estimated; at first that of b */
  PetscInt           its;
  KSPConvergedReason reason;
  PetscBool          coupled; /* its iterates depended on other shifts or on single precision, so alone it might fare better */
} System;

/* Systems with common loads. */
typedef struct {
  Vec      b;
  Loads    loads; /* b, and then those that depend on the shift */
  double   bnorm; /* the largest of the systems' */
  PetscInt n;
  System  *systems;
  double   divergence; /* a residual norm that stays above this ends a system with KSP_DIVERGED_DTOL */

  /* NULL if there are none. Then each system has a target of its own, which starts as zero, and the weight 1. */
  const Functionals *functionals;

  /* A correction has one system, and b is a residual. Its best iterate counts, not its last. */
  PetscBool correction;
  int       attempt; /* how many corrections of this system have failed; a reason to start differently */

  /* Single precision may be used, and a system may stop short of its goal to come back as a correction. */
  PetscBool mixed;

  /* If not NULL, an engine that can evaluate the functionals for new shifts afterwards fills this in. */
  Evaluator *evaluator;
} Job;

/* Hands over x_j += sum_k coefficients[j * ncolumns + k] columns[k] for these systems of the job, in one pass. */
PetscErrorCode JobAdd(const Space *space, const Job *job, PetscInt n, System *const systems[], PetscInt ncolumns, const Vec columns[],
                      const Point coefficients[]);

/* Hands over x_j += x for one system. */
PetscErrorCode JobAddSolution(const Space *space, const Job *job, System *system, SplitVec x);
