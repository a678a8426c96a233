/* The output that keeps every solution, and checks it by its true residual. */
#include <ksp/output/output.h>

static PetscErrorCode Open(Output *output, Column *column)
{
  const MultiShift ms = output->problem->ms;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < ms->n; i++) {
    column->unknowns[i].x = MultiShiftKept(ms, column->number)[i];
    PetscCall(SplitVecZero(column->unknowns[i].x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(Output *output, PetscInt n, Unknown *const unknowns[])
{
  return UnknownsVerify(output->problem, n, unknowns);
}

static PetscErrorCode Close(PETSC_UNUSED Output *output, Column *column)
{
  return VecCopy(column->unknowns[0].x.re, column->x);
}

const OutputOps SolutionsOutput = {.keeps = PETSC_TRUE, .separable = PETSC_TRUE, .open = Open, .check = Check, .close = Close};
