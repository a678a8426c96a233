/*
  The subspace in which a band's solutions are sought: its orthonormal basis V, its reduced model, and the systems on their way out.
  Each shift's right-hand side is scaled to norm 1, and so are its residual norms and solutions here.
*/
#pragma once

#include <krylov/basis.h>
#include <ksp/engines/rbm/band.h>
#include <ksp/engines/rbm/model.h>
#include <ksp/engines/rbm/poles.h>

/* The loads that share a basis, and the vectors that a step solves for at once. More would hardly speed up a sparse solve. */
#define MAX_BLOCK 16

/* The shifts at which a step solves the model. */
#define MAX_SAMPLE 64

/* The model's solutions and sketched residuals at the open shifts of the last survey. */
typedef struct {
  PetscInt n;
  Shift   *shifts[MAX_SAMPLE], *best, *worst; /* the nearest to its goal, and the farthest */
  double   rnorms[MAX_SAMPLE], least, largest;
  Point   *y, r[MAX_SAMPLE][SKETCH_ROWS];
} Sample;

typedef struct {
  Shift   *shift;
  PetscInt n;
  Point   *y;
} Retired;

/* Starts as all zeros. */
typedef struct {
  Problem *problem;
  Terms    terms;
  Poles    poles;
  PetscInt njobs; /* all that the engine was called with */
  Job     *jobs;

  Band     band; /* the jobs in hand */
  PetscInt nloads, maxcolumns;
  Vec      loads[FAMILY_MAX];

  Basis  basis, block; /* the second is room to orthogonalize new vectors among themselves */
  Basis *images;       /* A_k V, only where a Galerkin model lacks the symmetry to do without */
  Sketch sketch;
  Model  model;
  Sample sample;
  double rounding; /* the residual that it leaves, relative to the sizes of T and x; 0 until that matters */

  PetscInt nwork, nnew; /* of each list below; and the columns that were added last */
  Vec      in[2 * MAX_BLOCK], out[2 * MAX_BLOCK];

  Retired *retired; /* their solutions are formed together */
  PetscInt nretired;

  PetscInt           steps, finished;                 /* of the band; and the shifts that this basis has finished */
  KSPConvergedReason stop;                            /* from the report, for all jobs */
  PetscInt           peak, restarts, inneriterations; /* of the whole solve, for the view */
} Subspace;

/* subspace.c: the basis and its model */

/* Around the work on some of the jobs. Abandon frees what an error has left, and Reset also the vectors. */
PetscErrorCode SubspaceBegin(Subspace *subspace, PetscInt njobs, Job jobs[], PetscInt samples);
PetscErrorCode SubspaceEnd(Subspace *subspace);
PetscErrorCode SubspaceAbandon(Subspace *subspace);
PetscErrorCode SubspaceReset(Subspace *subspace);

/* Hands over what has been retired, and starts again with no columns. */
PetscErrorCode SubspaceRestart(Subspace *subspace);

/* Makes sure of so many vectors in each of in and out. */
PetscErrorCode SubspaceGetWork(Subspace *subspace, PetscInt n);

/*
  Adds what is new in the first q vectors of out to the basis, and leaves the last term's products with that in in.
  Either H gets the coordinates of those vectors, with the leading dimension of the model; or it is NULL, and the model is Galerkin's.
*/
PetscErrorCode SubspaceExtend(Subspace *subspace, PetscInt q, Point H[]);

/* x = scale V y for the model's last solution. An x without an imaginary part gets the real part. */
PetscErrorCode SubspaceExpand(const Subspace *subspace, double scale, SplitVec x);

/* survey.c: what the model says of the shifts */

/* The coefficients of the terms, and those of all loads in hand. */
PetscErrorCode SubspaceCoefficients(const Subspace *subspace, const Shift *shift, Point f[], Point g[]);

/* Solves the model, and brings the system's rnorm up to date. */
PetscErrorCode SubspaceEstimate(Subspace *subspace, const Shift *shift, double *rnorm);

/* The same, and if that meets the goal, finishes the shift with the model's solution. */
PetscErrorCode SubspaceTry(Subspace *subspace, Shift *shift, double *rnorm);

/* Tries all of these shifts. */
PetscErrorCode SubspaceTryAll(Subspace *subspace, PetscInt n, Shift *const shifts[]);

/* Tries about count of these, and all if those pass. The sample is empty only if all are finished. */
PetscErrorCode SubspaceSurvey(Subspace *subspace, PetscInt n, Shift *const shifts[], PetscInt count);

/* Measures rounding at this shift. From then on, a shift whose goal is below it is finished when it comes near. */
PetscErrorCode SubspaceMeasureRounding(Subspace *subspace, const Shift *shift);

/* The basis is full, or has served its part. Finishes what it can of these shifts, empties it, and selects the next part. */
PetscErrorCode SubspaceNextPart(Subspace *subspace, PetscInt n, Shift *const shifts[]);

/* Counts a step and reports it, with the largest residual norm that it has seen. It may end systems. */
PetscErrorCode SubspaceReport(Subspace *subspace);
PetscErrorCode SubspaceHandOver(Subspace *subspace);

/* For monitors: the real part of the system's present iterate. */
PetscErrorCode SubspaceGetIterate(Subspace *subspace, const System *system, Vec work, Vec *x);

static inline PetscInt SubspaceRoom(const Subspace *subspace)
{
  return subspace->maxcolumns - subspace->basis.n;
}
