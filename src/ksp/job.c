#include <ksp/job.h>
#include <vec/blockupdate.h>

/* One pass takes so many columns, whose tiles then fit the first cache together. */
#define COLUMNS_AT_ONCE 16

static PetscErrorCode AddToTargets(const Space *space, PetscInt n, System *const systems[], PetscInt ncolumns, const Vec columns[], const Point coefficients[])
{
  BlockUpdate update = {0};
  Group      *groups, **list;

  PetscFunctionBegin;
  PetscCall(BlockUpdateSetUp(&update, space, NULL, 1, n, COLUMNS_AT_ONCE));
  PetscCall(PetscMalloc2(n, &groups, n, &list));
  for (PetscInt k = 0; k < ncolumns; k += COLUMNS_AT_ONCE) {
    for (PetscInt j = 0; j < n; j++) {
      groups[j] = (Group){.vec = {systems[j]->target}, .row = {(Point *)coefficients + (size_t)j * ncolumns + k}, .weight = systems[j]->weight};
      list[j]   = &groups[j];
    }
    PetscCall(BlockUpdateApply(&update, n, list, PetscMin(COLUMNS_AT_ONCE, ncolumns - k), columns + k));
  }
  PetscCall(PetscFree2(groups, list));
  PetscCall(BlockUpdateReset(&update));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddToValues(const Functionals *functionals, PetscInt n, System *const systems[], PetscInt ncolumns, const Vec columns[],
                                  const Point coefficients[])
{
  const PetscInt length = functionals->n;
  Wide          *values;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)ncolumns * length, &values));
  PetscCall(functionals->apply(functionals, ncolumns, columns, values));
  for (PetscInt j = 0; j < n; j++)
    for (PetscInt k = 0; k < ncolumns; k++)
      for (PetscInt i = 0; i < length; i++) systems[j]->values[i] += coefficients[(size_t)j * ncolumns + k] * values[k * length + i];
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JobAdd(const Space *space, const Job *job, PetscInt n, System *const systems[], PetscInt ncolumns, const Vec columns[],
                      const Point coefficients[])
{
  PetscFunctionBegin;
  if (!n || !ncolumns) PetscFunctionReturn(PETSC_SUCCESS);
  if (systems[0]->target.re) PetscCall(AddToTargets(space, n, systems, ncolumns, columns, coefficients));
  if (job->functionals && job->functionals->n) PetscCall(AddToValues(job->functionals, n, systems, ncolumns, columns, coefficients));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JobAddSolution(const Space *space, const Job *job, System *system, SplitVec x)
{
  const Vec   parts[]        = {x.re, x.im};
  const Point coefficients[] = {1, I};

  return JobAdd(space, job, 1, &system, x.im ? 2 : 1, parts, coefficients);
}

PetscErrorCode EvaluatorReset(Evaluator *evaluator)
{
  PetscFunctionBegin;
  if (evaluator->destroy) PetscCall(evaluator->destroy(evaluator->ctx));
  *evaluator = (Evaluator){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
