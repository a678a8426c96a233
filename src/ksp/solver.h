/* The data of a multi-shift KSP. ksp.c fits it into PETSc, solve.c plans a solve, batch.c runs the method, verify.c checks and refines. */
#pragma once

#include <ksp/run.h>
#include <petsc/private/kspimpl.h>

extern PetscLogEvent SHIFTKSP_Verify;

/* Some shifts that are iterated together. */
typedef struct {
  PetscInt        n;
  const PetscInt *index;
  Vec             b; /* their common residual */
  double          bnorm;
  Vec             start; /* with one shift: the iterate whose residual b is, or NULL for zero */
  Vec             y;     /* with start: gets start plus the correction. Otherwise the solutions do */
  double          goal;  /* in refinement, the residual norm to reach; otherwise 0 */
  int             troubles;

  /* The part of each solution in the deflation space, as coefficients [shift][vector] */
  PetscInt nmodes;
  Wide    *modes;
  double  *leak; /* bounds what inexact vectors add to each residual */
} Batch;

typedef struct {
  KSP     ksp;
  Run     run;
  VecPool pool;

  /* KSPSolve() hands a method the right-hand side less any null space, so a hook notes the one given. */
  Vec given;
  PetscErrorCode (*presolve)(KSP, Vec, Vec, void *);
  void *prectx;

  /* The solve in hand */
  MultiShift         ms;
  Operator           plain; /* A itself */
  Mat                M;
  Vec                b, projected; /* projected serves the shifts that are 0, if it differs */
  double             bnorm, atol;
  double            *tolerance; /* the residual norm that each shift must reach */
  PetscInt          *index;
  Wide              *sums;
  Batch             *batch;   /* while one runs */
  PetscBool          custom;  /* the user's convergence test decides */
  KSPConvergedReason verdict; /* what that test said, and to which norm */
  double             accepted;
} Solver;

static inline Vec SolverRhs(const Solver *solver, PetscInt i)
{
  return solver->projected && solver->ms->sigma[i] == 0 ? solver->projected : solver->b;
}

/* Makes PETSc's default PC give way, and refuses what would break the shift structure. */
PetscErrorCode SolverCheckPC(KSP ksp, MultiShift ms);

PetscErrorCode SolverSolve(Solver *solver);
PetscErrorCode SolverEndSolve(Solver *solver);

/* Tells monitors, history and the user's convergence test of this residual norm. */
PetscErrorCode SolverReport(Solver *solver, double rnorm, PetscBool test);

/* Runs the method, and leaves estimates and reasons in the results. */
PetscErrorCode BatchSolve(Solver *solver, Batch *batch);

/* The current iterate of a shift; a callback of the MultiShift. */
PetscErrorCode BatchGetIterate(void *ctx, PetscInt i, Vec *x);

/* Takes the deflation space's part out of batch->b, and later adds it to the vectors of tracks first to first + n - 1, or to x. */
PetscErrorCode BatchDeflate(Solver *solver, Batch *batch);
PetscErrorCode BatchAddModes(Solver *solver, const Batch *batch, PetscInt first, PetscInt n, Vec x);

/* r = (b - (A + sigma M) x) / |b|, with its square norm still to be reduced. SolverResidualNorm() reduces it, and undoes the scaling. */
PetscErrorCode SolverResidual(Solver *solver, PetscInt i, Vec x, Vec r, Wide *square);
PetscErrorCode SolverResidualNorm(Solver *solver, PetscInt i, Vec x, Vec r, double *rnorm);

/* Computes all true residuals, and refines the shifts that miss their tolerance. */
PetscErrorCode SolverVerify(Solver *solver);

static inline KSPConvergedReason SolverSuccess(const Solver *solver, double rnorm)
{
  return rnorm < solver->atol || rnorm == 0 ? KSP_CONVERGED_ATOL : KSP_CONVERGED_RTOL;
}
