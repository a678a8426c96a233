/* One solve, for one right-hand side or several. solve.c reads from top to bottom, and calls the other files here. */
#pragma once

#include <ksp/output/output.h>
#include <sys/kspstate.h>

/* A residual above this part of |b| is not held up by the rounding of a sound x. */
#define ABOVE_ROUNDING PETSC_SQRT_MACHINE_EPSILON

/* What the KSP lends to a solve. */
typedef struct {
  KSP       ksp;
  Engine   *engine, *rescuer;
  VecPool  *pool;
  PetscInt  minits;
  PetscBool transpose;

  PetscInt   ncolumns;
  const Vec *b, *x;     /* b as given, with any null space still in it */
  PetscBool  guess;     /* x holds one */
  PetscBool  continued; /* the columns follow those of the last solve */
} Request;

typedef struct _n_Round Round;

typedef struct {
  Problem problem; /* first, so that the engines' callback finds the solve */
  Request request;
  Output  output;
  Loads   loads;          /* those of the MultiShift, scaled if the problem is */
  Mat     scaledidentity; /* what -ksp_diagonal_scale makes of the identity */

  PetscInt     ncolumns, n; /* the columns of the request and then the output's noise; and the unknowns of the former */
  Column      *columns;
  Unknown     *unknowns, **list; /* column by column; and room to list them all */
  Point       *values;
  ShiftResult *noiseresults;

  StoppingRule       rule;
  PetscInt           its;
  PetscBool          testing; /* the user's convergence test is being asked */
  KSPConvergedReason verdict; /* what it said, and to which norm */
  double             accepted;

  PetscBool begun[2];   /* the engine, and the rescuer */
  Round    *round;      /* while an engine runs */
  Vec       scratch[2]; /* for the monitors' iterates */
} Solve;

/* solve.c. The results go to the KSP and its MultiShift. */
PetscErrorCode SolveRequest(const Request *request);

/* problem.c: the operator and the loads */
PetscErrorCode SolveSetUpProblem(Solve *solve);

/* columns.c. Tolerances are relative to |b|, or to the first residual if the default test is told so. */
PetscErrorCode SolveSetUpColumns(Solve *solve);
PetscErrorCode SolveResetColumns(Solve *solve);
void           SolveSetTolerances(Solve *solve, Column *column, double firstnorm);

/* round.c: one call of an engine, which leaves estimates and reasons in the results. It starts from zero, or corrects x. */
PetscErrorCode SolveRound(Solve *solve, Engine *engine, PetscInt n, Unknown *const unknowns[]);
PetscErrorCode SolveBeginEngine(Solve *solve, Engine *engine);

/* Around a correction. The first gives the residual norm of x, and the second makes y the new x if that is asked for. */
PetscErrorCode UnknownBeginCorrection(Problem *problem, Unknown *unknown, double *rnorm);
PetscErrorCode UnknownEndCorrection(Problem *problem, Unknown *unknown, PetscBool accept);

/* guess.c: the first round, from zero or from the caller's x */
PetscErrorCode SolveFirstPass(Solve *solve);

/* refine.c: gives verified unknowns their reason, after correcting those that miss their tolerance */
PetscErrorCode SolveRefine(Solve *solve, Engine *engine, PetscInt n, Unknown *const unknowns[]);
PetscBool      IsWorthRefining(KSPConvergedReason reason);

/* retry.c: all that is tried for those that have missed their check. It overwrites the list. */
PetscErrorCode SolveRetry(Solve *solve, PetscInt n, Unknown *unknowns[]);

/* errors.c: measures the errors of the projections, and meets a tolerance on them */
PetscErrorCode SolveBoundErrors(Solve *solve);

/* report.c: what monitors and convergence tests see. The last is for the first shift, also after the solve, and never equilibrated. */
PetscErrorCode SolveReport(Solve *solve, double rnorm);
PetscErrorCode SolveReportIteration(Problem *problem, double rnorm, KSPConvergedReason *stop);
PetscErrorCode SolveGetIterate(void *ctx, PetscInt i, Vec *x);
PetscErrorCode KSPBuildFirstResidual(KSP ksp, PetscBool transpose, Vec x, Vec r);

/* reason.c */
KSPConvergedReason SolveSuccess(const Solve *solve, double rnorm);
PetscErrorCode     SolveAskAgain(Solve *solve, PetscInt n, Unknown *const unknowns[]);
PetscErrorCode     SolveAskLast(Solve *solve);
PetscErrorCode     SolveConclude(Solve *solve);
