/* Timing for the benchmark programs. Each prints a table of whitespace-separated columns under a header that starts with #. */
#pragma once

#include <shiftksp.h>

typedef PetscErrorCode WorkFn(void *ctx);

/* The work y = A x. */
typedef struct {
  Mat A;
  Vec x, y;
} Product;
WorkFn Multiply;

/* The time when the slowest rank arrives, the same on all. */
PetscErrorCode Now(double *seconds);

/* The mean seconds of so many calls. */
PetscErrorCode TimeCalls(WorkFn *work, void *ctx, PetscInt calls, double *each);

/* The seconds of one call: after a first call to warm up, the median of five samples of at least 20 ms. */
PetscErrorCode TimeMedian(WorkFn *work, void *ctx, double *seconds);

/* The count and seconds of a log event so far; it needs PetscLogDefaultBegin(). */
PetscErrorCode GetEvent(const char name[], PetscEventPerfInfo *info);

/* Shift i of n, evenly spaced in the logarithm from the slowest to the fastest. */
PetscReal Spaced(const PetscReal range[2], PetscInt i, PetscInt n);

/* An unpreconditioned solver that tests the norm of the residual itself. */
PetscErrorCode CreateSolver(Mat A, KSPType type, PetscReal rtol, PetscInt max_it, KSP *ksp);

/* Gives the solver n spaced shifts times factor. */
PetscErrorCode SetShifts(KSP ksp, const PetscReal range[2], PetscInt n, PetscScalar factor, MultiShift *ms);

/* Raises *worst to |b - (A + sigma) x| / |b|, so that no solver's word is taken. */
PetscErrorCode RaiseToResidual(Mat A, PetscScalar sigma, Vec b, Vec x, PetscReal *worst);

/* Whether a recomputed residual is within the tolerance, but for its own rounding. */
PetscBool Reaches(PetscReal residual, PetscReal rtol);
