/* Shifts and solutions in one form, whatever the scalars and the number of right-hand sides. */
#include "solve.h"

Point Shift(MultiShift ms, PetscInt i)
{
  const PetscReal *re, *im;

  PetscCallAbort(PETSC_COMM_SELF, MultiShiftGetComplexShifts(ms, NULL, &re, &im));
  return re[i] + (Point)I * im[i];
}

PetscInt ShiftCount(MultiShift ms)
{
  PetscInt n;

  PetscCallAbort(PETSC_COMM_SELF, MultiShiftGetComplexShifts(ms, &n, NULL, NULL));
  return n;
}

PetscBool ShiftsAreReal(MultiShift ms)
{
  for (PetscInt i = 0; i < ShiftCount(ms); i++)
    if (cimag(Shift(ms, i)) != 0) return PETSC_FALSE;
  return PETSC_TRUE;
}

static PetscErrorCode ForEachColumn(MultiShift ms, const Problem *problem, PetscInt i, PetscBool split, SolutionFn *use, void *ctx)
{
  Mat Re, Im = NULL;
  Vec re, im = NULL;

  PetscFunctionBeginUser;
  PetscCall(MultiShiftGetComplexMatSolution(ms, i, &Re, split ? &Im : NULL));
  for (PetscInt k = 0; k < problem->columns; k++) {
    PetscCall(MatDenseGetColumnVecRead(Re, k, &re));
    if (split) PetscCall(MatDenseGetColumnVecRead(Im, k, &im));
    PetscCall(use(i, k, re, im, ctx));
    if (split) PetscCall(MatDenseRestoreColumnVecRead(Im, k, &im));
    PetscCall(MatDenseRestoreColumnVecRead(Re, k, &re));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ForEachSolution(MultiShift ms, const Problem *problem, SolutionFn *use, void *ctx)
{
  const PetscBool split = (PetscBool)(!PetscDefined(USE_COMPLEX) && !ShiftsAreReal(ms));
  Vec             re, im = NULL;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < ShiftCount(ms); i++) {
    if (problem->columns > 1) PetscCall(ForEachColumn(ms, problem, i, split, use, ctx));
    else {
      PetscCall(MultiShiftGetComplexSolution(ms, i, &re, split ? &im : NULL));
      PetscCall(use(i, 0, re, im, ctx));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
