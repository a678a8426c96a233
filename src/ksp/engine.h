/*
  An engine is one way to solve shifted systems. It gets the operators, right-hand sides, shifts and goals, hands combinations
  of its vectors over with JobAdd(), and reports progress through one callback. Checking and refining are not its business.
*/
#pragma once

#include <ksp/job.h>
#include <vec/vecpool.h>

extern PetscLogEvent SHIFTKSP_Verify;

/* What holds for all jobs of one KSPSolve() or KSPMatSolve(). */
typedef struct _n_Problem Problem;
struct _n_Problem {
  KSP          ksp;    /* for its PC, DM, prefix and options */
  MultiShift   ms;     /* for its settings and product counters, not for results */
  Family       family; /* the operator. It may be a scaled copy, so engines take no matrix from ksp or ms */
  Mat          A, M;   /* its first matrix; and the second of a pencil, NULL for the identity */
  Mat          P;      /* takes the place of A in preconditioners */
  Vec          D;      /* if not NULL, the matrices are D A_k D, the loads D b_l, and the solution is to be multiplied by D */
  PetscBool    transpose;
  MatNullSpace null; /* of the matrix at the shifts where that is A alone, if there are any */
  Space        space;
  VecPool     *pool;
  PetscBool    refined; /* true residuals will be computed, and shifts that miss will come back as corrections */
  PetscBool    tested;  /* the user's convergence test ends the iteration, and the goals lie far below rounding */
  KSP          inner;   /* borrowed: an engine's inner solver, to blame for NaN if it has failed */

  /*
    Call once an iteration, with the systems' rnorm and its up to date, and the largest residual norm among those at work.
    If that sets *stop, the engine gives this reason to every system that has none, hands over what it has, and returns.
  */
  PetscErrorCode (*report)(Problem *problem, double rnorm, KSPConvergedReason *stop);
};

typedef struct _n_Engine Engine;

/* Only solve is required. */
typedef struct {
  PetscBool anypc;    /* it takes any preconditioner with any shifts, so PETSc's default PC stays */
  PetscBool families; /* it takes any family and loads, not only A + sigma M and one b */

  /* Once a solve, around all its jobs. end is also called after an error. */
  PetscErrorCode (*begin)(Engine *engine, Problem *problem);
  PetscErrorCode (*end)(Engine *engine, Problem *problem);

  /* Solves from x = 0, until every system of every job has a reason. */
  PetscErrorCode (*solve)(Engine *engine, Problem *problem, PetscInt njobs, Job jobs[]);

  /* For monitors, during report: the present iterate, as the system's target brought up to date or else in work. */
  PetscErrorCode (*iterate)(Engine *engine, Job *job, System *system, Vec work, Vec *x);

  PetscErrorCode (*setfromoptions)(Engine *engine, KSP ksp, ShiftKSPOptionItems PetscOptionsObject);
  PetscErrorCode (*view)(Engine *engine, KSP ksp, PetscViewer viewer);
  PetscErrorCode (*reset)(Engine *engine);   /* in KSPReset(): frees what depends on the operators */
  PetscErrorCode (*destroy)(Engine *engine); /* after reset: frees data */
} EngineOps;

struct _n_Engine {
  const EngineOps *ops;
  void            *data;
};

/* Makes ksp a multi-shift solver with this engine, which it will destroy. */
PetscErrorCode KSPCreate_Shifted(KSP ksp, Engine engine);

/* The data of its engine; NULL if ksp has another type. */
PetscErrorCode KSPGetEngineData(KSP ksp, KSPType type, void *data);

/* The 2-norm, also where its square is out of range. */
PetscErrorCode ProblemNorm(Problem *problem, Vec x, double *norm);

/* D x in a work vector; x itself if the problem is not scaled. */
PetscErrorCode ProblemGetScaled(Problem *problem, Vec x, Vec *scaled);
PetscErrorCode ProblemRestoreScaled(Problem *problem, Vec *scaled);

/* r = b(sigma) - T(sigma) x, transposed if the problem is, and its norm. r needs an imaginary part if x has one. */
PetscErrorCode ProblemTrueResidual(Problem *problem, const Loads *loads, Point sigma, SplitVec x, SplitVec r, double *rnorm);

/* The same in two halves, so that many can share a reduction: r / scale, and this rank's part of its square norm. */
PetscErrorCode ScaledTrueResidual(Problem *problem, const Loads *loads, Point sigma, SplitVec x, double scale, SplitVec r, Wide *square);

/*
  The residual norm that rounding leaves in a solution like x, which need be right to one digit only. It takes a product with each term.
  No solver gets much below it, so an engine whose goal is lower stops there, with KSP_DIVERGED_BREAKDOWN and its best x.
*/
PetscErrorCode ProblemReachableResidual(Problem *problem, Point sigma, SplitVec x, double *rnorm);
