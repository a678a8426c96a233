/* The output that keeps every solution, and checks it by its true residual. */
#include <ksp/output/output.h>

PetscErrorCode UnknownsVerify(Problem *problem, PetscInt n, Unknown *const unknowns[])
{
  Wide *squares;

  PetscFunctionBegin;
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(n, &squares));
  for (PetscInt j = 0; j < n; j++) {
    const Unknown *unknown = unknowns[j];
    const Loads    loads   = UnknownLoads(unknown);
    SplitVec       r;

    PetscCall(VecPoolGetSplit(problem->pool, (PetscBool)(unknown->x.im != NULL), &r));
    PetscCall(ScaledTrueResidual(problem, &loads, unknown->sigma, unknown->x, unknown->bnorm, r, &squares[j]));
    PetscCall(VecPoolRestoreSplit(problem->pool, &r));
  }
  PetscCall(SpaceReduce(&problem->space, n, squares));
  for (PetscInt j = 0; j < n; j++) {
    unknowns[j]->result->rnorm     = unknowns[j]->bnorm * sqrt(WideReal(squares[j]));
    unknowns[j]->result->estimated = PETSC_FALSE;
  }
  PetscCall(PetscFree(squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
