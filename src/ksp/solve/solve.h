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
  Column *columns;
  Loads   loads;          /* those of the MultiShift, scaled if the problem is */
  Mat     scaledidentity; /* what -ksp_diagonal_scale makes of the identity */

  PetscInt  n; /* all unknowns, column by column */
  Unknown  *unknowns;
  Unknown **list; /* room for that many */

  StoppingRule       rule;
  PetscInt           its;
  PetscBool          testing; /* the user's convergence test is being asked */
  KSPConvergedReason verdict; /* what it said, and to which norm */
  double             accepted;

  Round    *round;      /* while an engine runs */
  Vec       scratch[2]; /* for the monitors' iterates */
  PetscBool engines[2]; /* whether the engine and the rescuer have begun */
} Solve;

/* solve.c. The results go to the KSP and its MultiShift. */
PetscErrorCode SolveRequest(const Request *request);

/* report.c: r for the first shift and this x, during a solve or after it, and never equilibrated. */
PetscErrorCode KSPBuildFirstResidual(KSP ksp, PetscBool transpose, Vec x, Vec r);

/* problem.c: the operator and the loads. SolveUnscale() multiplies what a column keeps by the problem's D. */
PetscErrorCode SolveSetUpProblem(Solve *solve);
PetscErrorCode SolveResetProblem(Solve *solve);
PetscErrorCode SolveUnscale(Solve *solve, const Column *column);

/* columns.c: right-hand sides, null spaces and tolerances */
PetscErrorCode SolveSetUpColumns(Solve *solve);
PetscErrorCode SolveResetColumns(Solve *solve);
PetscErrorCode SolveRemoveNullSpace(Solve *solve);

/* Tolerances are relative to |b|, or to the first residual if the default test is told so. */
void SolveSetTolerances(Solve *solve, Column *column, double firstnorm);

/* iterate.c: the engines' jobs */

/* The error of an iterate: y is to solve the unknown's system for the residual r. */
typedef struct {
  Unknown *unknown;
  SplitVec start; /* the iterate; absent for zero */
  SplitVec r, y;
  double   goal; /* for refinement; 0 to go on as if from zero */
  int      attempt;
} Correction;

/* Both leave estimates and reasons in the results. The second leaves start + y in y. */
PetscErrorCode SolveFromZero(Solve *solve, Engine *engine, PetscInt n, Unknown *const unknowns[]);
PetscErrorCode SolveCorrections(Solve *solve, Engine *engine, PetscInt n, Correction corrections[]);

/* Gets the vectors of a correction, and its residual with that norm. */
PetscErrorCode CorrectionSetUp(Solve *solve, Correction *correction, double *rnorm);
PetscErrorCode CorrectionReset(Solve *solve, Correction *correction);

/* guess.c: the first iteration, from zero or from the caller's x */
PetscErrorCode SolveFirstPass(Solve *solve);

/* refine.c: gives verified unknowns their reason, after correcting those that miss their tolerance */
PetscErrorCode SolveRefine(Solve *solve, Engine *engine, PetscInt n, Unknown *const unknowns[]);
PetscBool      IsWorthRefining(KSPConvergedReason reason);
PetscBool      MayHoldNullVector(const Solve *solve, const Unknown *unknown, double rnorm);

/* retry.c: all that is tried for unknowns that have a vector and have missed their check */
PetscErrorCode SolveMend(Solve *solve, PetscInt n, Unknown *const unknowns[]);
PetscBool      IsWorthMending(const Solve *solve, const Unknown *unknown);

/* recompute.c: the same for outputs that keep no solution */
PetscErrorCode SolveRecompute(Solve *solve);

/* resolve.c: meets a tolerance on the projections */
PetscErrorCode SolveResolveProjections(Solve *solve);

/* reason.c */
KSPConvergedReason SolveSuccess(const Solve *solve, double rnorm);
PetscErrorCode     SolveSettleVerdict(Solve *solve);
PetscErrorCode     SolveAskAgain(Solve *solve, PetscInt n, Unknown *const unknowns[]);
PetscErrorCode     SolveAskLast(Solve *solve);
PetscErrorCode     SolveNoteNaN(Solve *solve, PetscInt n, Unknown *const unknowns[]);
PetscErrorCode     SolveConclude(Solve *solve);
