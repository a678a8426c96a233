#include <sys/vectors.h>

PetscErrorCode BlockUpdateSetUp(BlockUpdate *update, const Space *space, Vec model, int m, PetscInt maxgroups, PetscInt maxcolumns)
{
  const size_t inputs = (size_t)(m - 1 + maxcolumns);

  PetscFunctionBegin;
  PetscCall(BlockUpdateReset(update));
  update->space = *space;
  update->m     = m;
  if (space->kernels) {
    PetscCall(PetscMalloc1(maxgroups, &update->groups));
    PetscCall(PetscMalloc1(maxcolumns, &update->columns));
    PetscCall(PetscMalloc1(inputs * m * WIDE_REALS * maxgroups, &update->coefficients));
    PetscCall(PetscMalloc1((size_t)maxcolumns * KERNEL_TILE + 8, &update->tile));
  } else {
    PetscCall(PetscMalloc1(inputs, &update->scalars));
    PetscCall(PetscMalloc1(inputs, &update->inputs));
    if (m > 1) PetscCall(VecDuplicateVecs(model, m - 1, &update->work));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockUpdateReset(BlockUpdate *update)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(update->groups));
  PetscCall(PetscFree(update->columns));
  PetscCall(PetscFree(update->coefficients));
  PetscCall(PetscFree(update->tile));
  PetscCall(PetscFree(update->scalars));
  PetscCall(PetscFree(update->inputs));
  if (update->work) PetscCall(VecDestroyVecs(update->m - 1, &update->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Wide Coefficient(const Group *group, int s, PetscInt input)
{
  return s ? group->row[s][input] : group->weight * group->row[0][input];
}

static PetscErrorCode UpdateVecs(BlockUpdate *update, const Group *group, PetscInt ncolumns, const Vec columns[])
{
  const int      m = update->m;
  const PetscInt n = m - 1 + ncolumns;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) update->inputs[i] = i < m - 1 ? group->vec[i + 1] : columns[i - m + 1];
  for (int s = 0; s < m; s++) {
    for (PetscInt i = 0; i < n; i++) update->scalars[i] = (PetscScalar)Coefficient(group, s, i);
    if (s) PetscCall(VecZeroEntries(update->work[s - 1]));
    PetscCall(VecMAXPY(s ? update->work[s - 1] : group->vec[0], n, update->scalars, update->inputs));
  }
  for (int s = 1; s < m; s++) PetscCall(VecCopy(update->work[s - 1], group->vec[s]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lays out a group's coefficients for the kernel, and returns where the next group's go. */
static double *PackCoefficients(const Group *group, int m, PetscInt ninputs, KernelGroup *packed, double *out)
{
  packed->coefficients = out;
  packed->real         = PETSC_TRUE;
  for (int s = 0; s < m; s++)
    for (PetscInt i = 0; i < ninputs; i++)
      if (WideImag(Coefficient(group, s, i)) != 0) packed->real = PETSC_FALSE;
  for (PetscInt i = 0; i < ninputs; i++) {
    for (int s = 0; s < m; s++) {
      *out++ = WideReal(Coefficient(group, s, i));
      if (!packed->real) *out++ = WideImag(Coefficient(group, s, i));
    }
  }
  return out;
}

static PetscErrorCode UpdateArrays(BlockUpdate *update, PetscInt ngroups, Group *const groups[], PetscInt ncolumns, const Vec columns[])
{
  const int    m   = update->m;
  double      *end = update->coefficients;
  KernelGroup *out = update->groups;
  PetscInt     length;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(groups[0]->vec[0], &length));
  for (PetscInt k = 0; k < ncolumns; k++) PetscCall(VecGetArrayRead(columns[k], (const PetscScalar **)&update->columns[k]));
  for (PetscInt g = 0; g < ngroups; g++) {
    end = PackCoefficients(groups[g], m, m - 1 + ncolumns, &out[g], end);
    for (int s = 0; s < m; s++) {
      if (g && groups[g]->vec[s] == groups[0]->vec[s]) out[g].state[s] = out[0].state[s];
      else PetscCall(VecGetArray(groups[g]->vec[s], (PetscScalar **)&out[g].state[s]));
    }
  }
  update->space.kernels->update((size_t)length * WIDE_REALS, m, (size_t)ngroups, out, (size_t)ncolumns, update->columns, update->tile);
  for (PetscInt g = 0; g < ngroups; g++)
    for (int s = 0; s < m; s++)
      if (!g || groups[g]->vec[s] != groups[0]->vec[s]) PetscCall(VecRestoreArray(groups[g]->vec[s], (PetscScalar **)&out[g].state[s]));
  for (PetscInt k = 0; k < ncolumns; k++) PetscCall(VecRestoreArrayRead(columns[k], (const PetscScalar **)&update->columns[k]));
  PetscCall(ShiftKSPLogRealFlops(2.0 * (double)(end - update->coefficients) * length * WIDE_REALS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockUpdateApply(BlockUpdate *update, PetscInt ngroups, Group *const groups[], PetscInt ncolumns, const Vec columns[])
{
  PetscFunctionBegin;
  if (!ngroups) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(SHIFTKSP_Window, 0, 0, 0, 0));
  if (update->space.kernels) PetscCall(UpdateArrays(update, ngroups, groups, ncolumns, columns));
  else
    for (PetscInt g = 0; g < ngroups; g++) PetscCall(UpdateVecs(update, groups[g], ncolumns, columns));
  PetscCall(PetscLogEventEnd(SHIFTKSP_Window, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
