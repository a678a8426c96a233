/* The output that keeps c0 b + sum_j c_j x_j. */
#include <ksp/output/output.h>

static PetscErrorCode Begin(Output *output)
{
  return ProbesSetUp(&output->probes, output->problem, 0, NULL);
}

static PetscErrorCode Open(Output *output, Column *column)
{
  const MultiShift ms  = output->problem->ms;
  const SplitVec   sum = MultiShiftKept(ms, column->number)[0];

  PetscFunctionBegin;
  PetscCall(SpaceCombine(&output->problem->space, sum.re, TERMS({ms->constant, column->loads.vecs[0]}), NULL, NULL));
  if (sum.im) PetscCall(VecZeroEntries(sum.im));
  for (PetscInt i = 0; i < ms->n; i++) {
    column->unknowns[i].sum    = sum;
    column->unknowns[i].weight = ms->residues[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Close(PETSC_UNUSED Output *output, Column *column)
{
  return VecCopy(column->unknowns[0].sum.re, column->x);
}

const OutputOps SumOutput = {.begin = Begin, .open = Open, .check = OutputCheckByProbes, .close = Close};
