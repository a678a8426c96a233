/* Timing for the benchmark programs. Each prints a table of whitespace-separated columns under a header that starts with #. */
#pragma once

#include <shiftksp.h>

typedef PetscErrorCode WorkFn(void *ctx);

/* The time when the slowest rank arrives, the same on all. */
static inline PetscErrorCode Now(double *seconds)
{
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  *seconds = MPI_Wtime();
  PetscCallMPI(MPI_Bcast(seconds, 1, MPI_DOUBLE, 0, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode TimeCalls(WorkFn *work, void *ctx, PetscInt calls, double *each)
{
  double start, end;

  PetscFunctionBeginUser;
  PetscCall(Now(&start));
  for (PetscInt i = 0; i < calls; i++) PetscCall(work(ctx));
  PetscCall(Now(&end));
  *each = (end - start) / (double)calls;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The seconds of one call: after a first call to warm up, the median of five samples of at least 20 ms. */
static inline PetscErrorCode TimeMedian(WorkFn *work, void *ctx, double *seconds)
{
  PetscReal samples[5];

  PetscFunctionBeginUser;
  PetscCall(TimeCalls(work, ctx, 1, seconds));
  const PetscInt calls = 1 + (PetscInt)(0.02 / *seconds);

  for (int i = 0; i < 5; i++) {
    PetscCall(TimeCalls(work, ctx, calls, seconds));
    samples[i] = (PetscReal)*seconds;
  }
  PetscCall(PetscSortReal(5, samples));
  *seconds = samples[2];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The count and seconds of a log event so far; it needs PetscLogDefaultBegin(). */
static inline PetscErrorCode GetEvent(const char name[], PetscEventPerfInfo *info)
{
  PetscLogEvent event;

  PetscFunctionBeginUser;
  PetscCall(PetscLogEventGetId(name, &event));
  PetscCall(PetscLogEventGetPerfInfo(0, event, info));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shift i of n, evenly spaced in the logarithm from the slowest to the fastest. */
static inline PetscReal Spaced(const PetscReal range[2], PetscInt i, PetscInt n)
{
  return n > 1 ? range[0] * PetscPowReal(range[1] / range[0], (PetscReal)i / (PetscReal)(n - 1)) : range[0];
}

/* An unpreconditioned solver that tests the norm of the residual itself. */
static inline PetscErrorCode CreateSolver(Mat A, KSPType type, PetscReal rtol, PetscInt max_it, KSP *ksp)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetOperators(*ksp, A, A));
  PetscCall(KSPSetType(*ksp, type));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  /* Without a preconditioner these norms are the residual's too. cg's saves a reduction, and cr does not stop with the other. */
  if (!strcmp(type, KSPCG)) PetscCall(KSPSetNormType(*ksp, KSP_NORM_NATURAL));
  else PetscCall(KSPSetNormType(*ksp, strcmp(type, KSPCR) ? KSP_NORM_UNPRECONDITIONED : KSP_NORM_PRECONDITIONED));
  PetscCall(KSPSetTolerances(*ksp, rtol, 0, 1e30, max_it));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the solver n spaced shifts times factor. */
static inline PetscErrorCode SetShifts(KSP ksp, const PetscReal range[2], PetscInt n, PetscScalar factor, MultiShift *ms)
{
  PetscScalar *shifts;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(n, &shifts));
  for (PetscInt i = 0; i < n; i++) shifts[i] = (i ? factor : 1) * Spaced(range, i, n);
  PetscCall(KSPGetMultiShift(ksp, ms));
  PetscCall(MultiShiftSetShifts(*ms, n, shifts));
  PetscCall(PetscFree(shifts));
  PetscFunctionReturn(PETSC_SUCCESS);
}
