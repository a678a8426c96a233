#include "measure.h"

/* Two ways to compute one residual differ by rounding, which at tight tolerances comes to this share of it. */
#define RESIDUAL_ROUNDING 0.01

PetscErrorCode Multiply(void *ctx)
{
  const Product *p = ctx;

  return MatMult(p->A, p->x, p->y);
}

PetscErrorCode Now(double *seconds)
{
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  *seconds = MPI_Wtime();
  PetscCallMPI(MPI_Bcast(seconds, 1, MPI_DOUBLE, 0, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TimeCalls(WorkFn *work, void *ctx, PetscInt calls, double *each)
{
  double start, end;

  PetscFunctionBeginUser;
  PetscCall(Now(&start));
  for (PetscInt i = 0; i < calls; i++) PetscCall(work(ctx));
  PetscCall(Now(&end));
  *each = (end - start) / (double)calls;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TimeMedian(WorkFn *work, void *ctx, double *seconds)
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

PetscErrorCode GetEvent(const char name[], PetscEventPerfInfo *info)
{
  PetscLogEvent event;

  PetscFunctionBeginUser;
  PetscCall(PetscLogEventGetId(name, &event));
  PetscCall(PetscLogEventGetPerfInfo(0, event, info));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal Spaced(const PetscReal range[2], PetscInt i, PetscInt n)
{
  return n > 1 ? range[0] * PetscPowReal(range[1] / range[0], (PetscReal)i / (PetscReal)(n - 1)) : range[0];
}

PetscErrorCode CreateSolver(Mat A, KSPType type, PetscReal rtol, PetscInt max_it, KSP *ksp)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetOperators(*ksp, A, A));
  PetscCall(KSPSetType(*ksp, type));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(KSPSetNormType(*ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(*ksp, rtol, 0, 1e30, max_it));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetShifts(KSP ksp, const PetscReal range[2], PetscInt n, PetscScalar factor, MultiShift *ms)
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

PetscErrorCode RaiseToResidual(Mat A, PetscScalar sigma, Vec b, Vec x, PetscReal *worst)
{
  PetscReal norm, size;
  Vec       r;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(b, &r));
  PetscCall(MatMult(A, x, r));
  PetscCall(VecAXPBYPCZ(r, 1, -sigma, -1, b, x));
  PetscCall(VecNorm(r, NORM_2, &norm));
  PetscCall(VecNorm(b, NORM_2, &size));
  PetscCall(VecDestroy(&r));
  *worst = PetscIsInfOrNanReal(norm) ? PETSC_MAX_REAL : PetscMax(*worst, norm / size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool Reaches(PetscReal residual, PetscReal rtol)
{
  return (PetscBool)(residual <= (1 + RESIDUAL_ROUNDING) * rtol);
}
