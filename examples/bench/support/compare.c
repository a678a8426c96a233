#include "compare.h"
#include "measure.h"

#define MAX_COUNTS 16

/* A race shorter than this is noisy, and is run again. The tables take the best time of each side. */
#define SHORT_SECONDS 1.0
#define MAX_RACES     3

static PetscErrorCode Race(const Problem *problem, PetscInt n)
{
  KSP        ksp;
  PC         pc;
  MultiShift ms;
  Vec        x;

  PetscFunctionBeginUser;
  PetscCall(CreateSolver(problem->A, problem->type, COMPARE_RTOL, COMPARE_MAX_IT, &ksp));
  if (problem->linear) {
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCSetType(pc, PCSHIFTPOLY));
    PetscCall(PCShiftPolySetType(pc, PC_SHIFTPOLY_LINEAR));
    PetscCall(PCShiftPolySetConstant(pc, 0));
  }
  PetscCall(SetShifts(ksp, problem->range, n, 1, &ms));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(VecDuplicate(problem->b, &x));
  PetscCall(KSPSolve(ksp, problem->b, x));
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&ksp));
  if (problem->rival) PetscCall(problem->rival(problem, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Compare(Problem *problem)
{
  PetscInt  counts[MAX_COUNTS] = {1, 4, 12, 24, 100}, lists = MAX_COUNTS, two = 2;
  PetscBool set;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsSetValue(NULL, "-ksp_shifts_compare", "::ascii_csv"));
  PetscCall(PetscOptionsGetRealArray(NULL, NULL, "-shift_range", problem->range, &two, NULL));
  PetscCheck(problem->range[0] * problem->range[1] > 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-shift_range takes two nonzero numbers of one sign");
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-counts", counts, &lists, &set));
  for (PetscInt k = 0; k < (set ? lists : 5); k++) {
    double start, end;

    PetscCheck(counts[k] > 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-counts takes positive numbers");
    for (int race = 0; race < MAX_RACES; race++) {
      PetscCall(Now(&start));
      PetscCall(Race(problem, counts[k]));
      PetscCall(Now(&end));
      if (end - start > SHORT_SECONDS) break;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
