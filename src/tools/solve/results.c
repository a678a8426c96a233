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

/* A sweep's files have one form, whatever its damping. */
PetscBool SolutionsAreReal(MultiShift ms, const Problem *problem)
{
  return (PetscBool)(!PetscDefined(USE_COMPLEX) && !problem->sweep.n && ShiftsAreReal(ms));
}

Point Factor(const Problem *problem, PetscInt i)
{
  return problem->sweep.n ? SweepFactor(&problem->sweep, problem->sweep.frequencies[i]) : 1;
}

typedef struct {
  const Problem *problem;
  SolutionFn    *use;
  void          *ctx;
  Vec           *scaled; /* two */
} Visitor;

static PetscErrorCode Visit(const Visitor *visitor, PetscInt i, PetscInt column, Vec re, Vec im)
{
  const Point factor = Factor(visitor->problem, i);
  Vec *const  u      = visitor->scaled;

  PetscFunctionBeginUser;
  if (factor == 1) PetscFunctionReturn(visitor->use(i, column, re, im, visitor->ctx));
  if (!im) PetscCall(VecAXPBY(u[0], (PetscScalar)factor, 0, re));
  else {
    PetscCall(VecAXPBYPCZ(u[0], (PetscReal)creal(factor), (PetscReal)-cimag(factor), 0, re, im));
    PetscCall(VecAXPBYPCZ(u[1], (PetscReal)cimag(factor), (PetscReal)creal(factor), 0, re, im));
  }
  PetscCall(visitor->use(i, column, u[0], im ? u[1] : NULL, visitor->ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ForEachColumn(MultiShift ms, const Visitor *visitor, PetscInt i, PetscBool split)
{
  Mat Re, Im = NULL;
  Vec re, im = NULL;

  PetscFunctionBeginUser;
  PetscCall(MultiShiftGetComplexMatSolution(ms, i, &Re, split ? &Im : NULL));
  for (PetscInt k = 0; k < visitor->problem->columns; k++) {
    PetscCall(MatDenseGetColumnVecRead(Re, k, &re));
    if (split) PetscCall(MatDenseGetColumnVecRead(Im, k, &im));
    PetscCall(Visit(visitor, i, k, re, im));
    if (split) PetscCall(MatDenseRestoreColumnVecRead(Im, k, &im));
    PetscCall(MatDenseRestoreColumnVecRead(Re, k, &re));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ForEachSolution(MultiShift ms, const Problem *problem, SolutionFn *use, void *ctx)
{
  const PetscBool split = (PetscBool)(!PetscDefined(USE_COMPLEX) && !SolutionsAreReal(ms, problem));
  Vec             re, im = NULL, scaled[2];
  const Visitor   visitor = {problem, use, ctx, scaled};

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(problem->A, &scaled[0], &scaled[1]));
  for (PetscInt i = 0; i < ShiftCount(ms); i++) {
    if (problem->columns > 1) PetscCall(ForEachColumn(ms, &visitor, i, split));
    else {
      PetscCall(MultiShiftGetComplexSolution(ms, i, &re, split ? &im : NULL));
      PetscCall(Visit(&visitor, i, 0, re, im));
    }
  }
  PetscCall(VecDestroy(&scaled[0]));
  PetscCall(VecDestroy(&scaled[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
