/*
  An inner KSP is a stock solver inside a solve: for a mass matrix, or for T = sum_k c_k A_k with one set of coefficients after another.
  Its preconditioner is its own or the application's. docs/code.md has the contract with the latter.

  A failure of the preconditioner is no error. It is the same on all ranks, and ends with the next coefficients.
*/
#pragma once

#include <inner/pcs.h>
#include <mat/pencil.h>
#include <vec/vecpool.h>

/* A KSP under the prefix of owner and then this one. Unless the user chooses, its PC is a factorization that pivots, or none for a shell. */
PetscErrorCode InnerKSPCreate(PetscObject owner, const char prefix[], KSP *ksp);
PetscErrorCode InnerKSPReset(KSP ksp); /* ksp may be NULL */

/* ---- One matrix, solved to the KSP's own tolerances ---- */

/* Sets up for A. Here and below nothing is done twice: the same call again is free while the matrices stay as they are. */
PetscErrorCode InnerKSPSetUp(KSP ksp, Mat A, Mat P);

/* The default types alone, for a KSP that gets these operators from someone else. */
PetscErrorCode InnerKSPSetDefaults(KSP ksp, Mat A, Mat P);

/* The method if the user names none and the PC is no exact inverse; by default GMRES. */
PetscErrorCode InnerKSPSetDefaultMethod(KSP ksp, KSPType type);

/* Whether to keep the present preconditioner when the matrices change. */
PetscErrorCode InnerKSPSetReuse(KSP ksp, PetscBool reuse);

/* A MatApplyFn: solves with the KSP in ctx, and marks a failure by infinities in y. It keeps neither Vec. */
PetscErrorCode InnerKSPApply(void *ctx, PetscBool transpose, Vec x, Vec y);

/* Whether the last set-up or solve has failed. Running out of iterations is no failure. ksp may be NULL. */
PetscErrorCode InnerKSPHasFailed(KSP ksp, PetscBool *failed);

/* ---- A family ---- */

typedef enum {
  INNER_FOR_ONE_MATRIX, /* what InnerKSPCreate() makes */
  INNER_FOR_POLES,      /* a set-up serves many solves */
  INNER_FOR_EACH_SHIFT, /* it serves one, so factoring fast counts for more than solving fast */
  INNER_FOR_RESCUE      /* likewise, and it is the last hope: long GMRES cycles, and no reuse */
} InnerUse;

/* One for InnerKSPSolve(). Several may serve one outer KSP, each with a factorization of its own. */
PetscErrorCode InnerKSPCreateForShifts(KSP outer, const char prefix[], InnerUse use, KSP *ksp);

/* Where the preconditioner comes from, unless the user has given the inner KSP one. */
typedef enum {
  INNER_PC_DEFAULT, /* a factorization that pivots */
  INNER_PC_FOLLOWS, /* the outer KSP's, set up for each matrix; a complete factorization is copied */
  INNER_PC_AS_IT_IS /* the outer KSP's, for its own operators */
} InnerPCSource;

/*
  Around each outer solve. P takes the place of the first matrix in the preconditioner, and the pool gives the work vectors.
  After the end, which is harmless without a beginning or for NULL, the application's PC is its own again. Copies stay for the next solve.
*/
PetscErrorCode InnerKSPBegin(KSP ksp, KSP outer, const Family *family, Mat P, InnerPCSource source, VecPool *pool);
PetscErrorCode InnerKSPEnd(KSP ksp);

/* In place of those two, for a solver inside the PC outer. */
PetscErrorCode InnerKSPSetFamily(KSP ksp, PC outer, const Family *family, Mat P);

/*
  Sets the matrix, and the preconditioner for it. c is NULL for the coefficients at sigma; else c[0] is 1, and sigma serves only
  messages and the user's callback. Complex coefficients with real scalars make a real system of twice the size.
*/
PetscErrorCode InnerKSPSetShift(KSP ksp, Point sigma, const Point c[]);

/* Sets only the matrix. The preconditioner stays that of the last InnerKSPSetShift(). */
PetscErrorCode InnerKSPSetMatrix(KSP ksp, const Point c[]);

typedef struct {
  /* From the beginning on */
  PetscBool none;      /* there is no preconditioner */
  PetscBool fixed;     /* it does not follow the shifts */
  PetscBool direct;    /* it is a complete factorization */
  PetscBool separate;  /* it belongs to this KSP alone, so that others can hold other shifts at the same time */
  PetscBool multigrid; /* so its set-up is dear */

  /* Of the last InnerKSPSetShift() */
  const Point *pole;   /* its coefficients, also from an earlier solve if they still hold; else NULL */
  PetscBool    failed; /* a singular factorization shows this only after its first use */
  PetscBool    applied;
  double       entries; /* of its complete factors; 0 if that is not known */
  PetscBool    exact;   /* it is a complete factorization of the present matrix */

  /* Since the beginning */
  PetscInt setups, applications;
} InnerStatus;

PetscErrorCode InnerKSPGetStatus(KSP ksp, InnerStatus *status);

/*
  The preconditioner alone, on n vectors at once. z needs imaginary parts if the pole is complex and the scalars are not.
  A failure fills z with infinities.
*/
PetscErrorCode InnerKSPApplyPC(KSP ksp, PetscBool transpose, PetscInt n, const Vec r[], const SplitVec z[]);

/* T x = b, or its transpose. */
typedef struct {
  SplitVec  b, x; /* x has an imaginary part if b, the matrix or the pole has one that the scalars cannot hold */
  double    bnorm;
  PetscBool transpose;
  PetscBool guess;    /* x holds one */
  PetscBool cautious; /* an earlier attempt has failed, so start with the second choice of method */
  double    goal;     /* the residual norm at which to stop */
  double    divergence;
  PetscInt  minits, maxits;

  /* Optional: called once an iteration with the results up to date. If it sets *stop, that is the reason. */
  PetscErrorCode (*monitor)(void *ctx, KSPConvergedReason *stop);
  void *ctx;

  /* Results. KSP_CONVERGED_RTOL with rnorm above the goal says that rounding allows no more. */
  double             rnorm; /* perhaps estimated */
  PetscInt           its;
  PetscInt           products, probes; /* with A: those of the method, and those that chose it */
  KSPConvergedReason reason;
} InnerSystem;

/* By the method that a careful user would choose, and by another if that fails. x is never worse than 0. */
PetscErrorCode InnerKSPSolve(KSP ksp, InnerSystem *system);

/* During the monitor: the real part of the present iterate. */
PetscErrorCode InnerKSPBuildSolution(KSP ksp, Vec x);

/* ---- What the user is told ---- */

/* A sentence with the cause of a failure and the way out; empty if there is none, or ksp is NULL. Not collective. */
#define INNER_TEXT_LENGTH 512
PetscErrorCode InnerKSPDescribeFailure(KSP ksp, char text[], size_t size);

/* A few words for the solver in hand, such as cg + gamg or lu (umfpack). */
PetscErrorCode InnerKSPGetName(KSP ksp, char text[], size_t size);

/* KSPView(), after a note if the default is less than a factorization that pivots. */
PetscErrorCode InnerKSPView(KSP ksp, PetscViewer viewer);

/* Its own PC, with the type that the options give it, for settings that must come before the set-up. */
PetscErrorCode InnerKSPGetTypedPC(KSP ksp, PC *pc);
