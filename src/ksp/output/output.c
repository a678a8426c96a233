#include <ksp/output/output.h>

static const OutputOps *ChooseOutput(MultiShift ms)
{
  if (ms->nprojectors) return &ProjectionsOutput;
  return ms->nresidues ? &SumOutput : &SolutionsOutput;
}

PetscErrorCode OutputSetUp(Output *output, Problem *problem, PetscInt ncolumns, Column columns[])
{
  const PetscInt n = problem->ms->n;
  size_t         length;

  PetscFunctionBegin;
  *output = (Output){.ops = ChooseOutput(problem->ms), .problem = problem};
  if (output->ops->begin) PetscCall(output->ops->begin(output));
  output->margin = output->probes.n ? PROBE_MARGIN : 1;
  length         = (size_t)output->probes.functionals.n;
  PetscCall(PetscCalloc1(length * n * ncolumns, &output->values));
  for (PetscInt k = 0; k < ncolumns; k++) {
    for (PetscInt i = 0; i < n && length; i++) columns[k].unknowns[i].values = output->values + length * (k * n + i);
    PetscCall(output->ops->open(output, &columns[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputReset(Output *output)
{
  PetscFunctionBegin;
  PetscCall(EvaluatorReset(&output->evaluator));
  PetscCall(ProbesReset(&output->probes));
  PetscCall(PetscFree(output->values));
  PetscCall(PetscFree(output->terms));
  PetscCall(PetscFree(output->wnorms));
  PetscCall(PetscFree(output->znorms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void UnknownConnect(const Unknown *unknown, System *system)
{
  const PetscBool own = (PetscBool)(unknown->x.re != NULL);

  system->target = own ? unknown->x : unknown->sum;
  system->weight = own ? 1 : unknown->weight;
  system->values = own ? NULL : unknown->values;
}

PetscErrorCode OutputPrepareReader(Output *output, const Loads *loads)
{
  PetscFunctionBegin;
  if (loads != output->readerloads) PetscCall(ProbeReaderSetUp(&output->reader, &output->probes, loads));
  output->readerloads = loads;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputCheckByProbes(Output *output, PetscInt n, Unknown *const unknowns[])
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < n; j++) {
    const Unknown *unknown = unknowns[j];
    double         probed;

    PetscCall(OutputPrepareReader(output, unknown->loads));
    PetscCall(ProbeReaderResidualNorm(&output->reader, unknown->sigma, unknown->values, &probed));
    ProbesJudge(probed, unknown->tolerance, &unknown->result->rnorm, &unknown->result->reason);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
