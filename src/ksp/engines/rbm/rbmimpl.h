/*
  The state of the reduced basis method: a band of shifts, an orthonormal basis V for a part of it, and the reduced model.
  Each shift's right-hand side is scaled to norm 1, and so are its residual norms and solutions here.
*/
#pragma once

#include <krylov/basis.h>
#include <krylov/stall.h>
#include <ksp/engines/rbm/model.h>
#include <ksp/engines/rbm/poles.h>

/* The defaults of the options. Two terms and one load need a smaller basis, since the residuals of all shifts are parallel. */
#define DEFAULT_MAX_BASIS   128
#define WIDE_MAX_BASIS      512
#define DEFAULT_MAX_FACTORS 3
#define DEFAULT_POLE_RATIO  2
#define DEFAULT_POINTS      64

/* The most systems in a sample, and the solutions that are formed in one pass over the basis. */
#define MAX_SAMPLE (2 * MAX_BLOCK)

/* Of the cost of a loop over the shifts: what a shared basis may lose before it is given up. */
#define STAKE 0.4

/* Away from the eigenvalues, the shifts within this ratio of each other have much in common. */
#define REACH 10

/* The model's solutions and sketched residuals at the open shifts of the last survey. */
typedef struct {
  PetscInt n;
  Shift   *shifts[MAX_SAMPLE], *best, *worst; /* the nearest to its goal, and the farthest */
  Point   *y, r[MAX_SAMPLE][SKETCH_ROWS];
} Sample;

/* A finished shift whose x = V y is yet to be formed. */
typedef struct {
  Shift   *shift;
  PetscInt n;
  Point   *y;
} Pending;

typedef struct {
  /* The options, but for poles.max */
  PetscInt  maxbasis; /* 0 for the default */
  PetscReal ratio;
  PetscInt  points;

  /* Of one solve */
  Problem  *problem; /* NULL outside it */
  Terms     terms;
  Poles     poles;
  PetscBool solved;
  PetscBool definite; /* so are the poles of stock solves among the eigenvalues */
  PetscInt  peak, restarts;

  /* Of one call */
  PetscInt           njobs;
  Job               *jobs;
  KSPConvergedReason stop; /* from the report */
  PetscInt           nwork;
  Vec                in[2 * MAX_BLOCK], out[2 * MAX_BLOCK];
  System            *alone; /* the one that a stock solver has in hand, or NULL */

  /* Of the jobs that share a basis */
  Band     band;
  PetscInt nloads, maxcolumns, nfinished;
  PetscInt before; /* the iterations of the stock solvers, at the start */
  Vec      loads[MAX_LOADS];
  double   lambda;   /* the least Rayleigh quotient of a snapshot; at first NaN */
  double   rounding; /* the residual that it leaves, relative to |T| |x|; 0 until that matters */

  /* Of one basis */
  Basis    basis, block; /* the second is room to orthogonalize new vectors among themselves */
  Basis   *images;       /* A_k V, only where a Galerkin model lacks the symmetry to do without */
  PetscInt steps, nnew;  /* and the columns that the last one has added */
  Sketch   sketch;
  Model    model;
  Sample   sample;
  double   served; /* the width of the shifts that it has finished */
  PetscInt npending;
  Pending  pending[MAX_SAMPLE];

  /* Since a shift was finished */
  PetscInt  waited; /* steps */
  Stall     stall;
  double    least;
  PetscBool stalled; /* the last step has ended a long wait for progress, and rounding is not to blame */
} RBM;

static inline PetscInt RBMRoom(const RBM *rbm)
{
  return rbm->maxcolumns - rbm->basis.n;
}

/* subspace.c: the basis and its projections */

/* Makes sure of so many vectors in each of in and out. */
PetscErrorCode RBMGetWork(RBM *rbm, PetscInt n);

/* Forms the pending solutions, keeps the model if it is wanted, and frees it. A restart then begins one of this kind, with no columns. */
PetscErrorCode RBMEmpty(RBM *rbm);
PetscErrorCode RBMRestart(RBM *rbm, PetscBool arnoldi);

/*
  Adds what is new in the first q vectors of out to the basis, and leaves the last term's products with that in in.
  Arnoldi's H gets the coordinates of those vectors, in its columns from m on.
*/
PetscErrorCode RBMExtend(RBM *rbm, PetscInt q);

/* The same for the preconditioner's products with the first q vectors of in. */
PetscErrorCode RBMExtendByPC(RBM *rbm, PetscInt q);

/* x = scale V y for the model's last solution. An x without an imaginary part gets the real part. */
PetscErrorCode RBMExpand(const RBM *rbm, double scale, SplitVec x);

/* survey.c: what the model says of the shifts */

/* The coefficients of the terms, and those of all loads in hand. */
PetscErrorCode RBMCoefficients(const RBM *rbm, const Shift *shift, Point f[], Point g[]);

/* Solves the model, and brings the norms of the shift and its system up to date. With a positive goal, the local model may answer. */
PetscErrorCode RBMEstimate(RBM *rbm, Shift *shift, double goal);

/* Takes a shift out of the band. The solutions that the model has given follow when RBMFormSolutions() is called. */
void           RBMFinish(RBM *rbm, Shift *shift, KSPConvergedReason reason);
PetscErrorCode RBMFormSolutions(RBM *rbm);

/* Draws a sample of the open shifts, and finishes those that pass. It is empty only if none is left open. */
PetscErrorCode RBMSurvey(RBM *rbm);

/* After the basis has grown: surveys, watches the progress, and reports the step, which may end systems. */
PetscErrorCode RBMEndStep(RBM *rbm);

/* Measures rounding at this shift. From then on, a shift whose goal is below it is finished when it comes near. */
PetscErrorCode RBMMeasureRounding(RBM *rbm, Shift *shift);

/* The basis is full, or has served its part. Finishes what it can, and opens the next part with an empty basis. */
PetscErrorCode RBMNextPart(RBM *rbm);

/* arnoldi.c: one step of the rational Arnoldi process. It solves for nloads + n - m vectors. */
PetscErrorCode RBMArnoldiStep(RBM *rbm);

/* directions.c: puts the leading directions of the sample's residuals into in, at most *q of them. excess gets their multiples of the goal. */
PetscErrorCode RBMResidualDirections(RBM *rbm, PetscInt *q, double excess[]);

/* exact.c and inexact.c: solves at poles, for the two kinds of PC. They leave the shifts for which that does not pay. */
PetscErrorCode RBMSolveExact(RBM *rbm);
PetscErrorCode RBMSolveInexact(RBM *rbm);

/*
  greedy.c: a stock solve for one shift, with the PC at a pole for another, or with Jacobi's if that is NULL. The solution goes into
  the basis. *pace is the iterations that a digit may take before the solve is dropped, or infinite; one that succeeds sets it to its own.
*/
PetscErrorCode RBMSnapshot(RBM *rbm, Shift *shift, const Shift *pole, double *pace);

/* Snapshots until all shifts are finished. */
PetscErrorCode RBMSolveGreedy(RBM *rbm);

/* A stock solve for each system of the call that has no reason yet. */
PetscErrorCode RBMSolveSeparately(RBM *rbm);

/* settings.c */
PetscErrorCode EngineSetFromOptions_RBM(Engine *engine, KSP ksp, ShiftKSPOptionItems PetscOptionsObject);
PetscErrorCode EngineView_RBM(Engine *engine, KSP ksp, PetscViewer viewer);
