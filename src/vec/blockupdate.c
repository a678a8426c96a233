#include <vec/blockupdate.h>

PetscErrorCode BlockUpdateSetUp(BlockUpdate *update, const Space *space, VecPool *pool, int m, PetscInt maxgroups, PetscInt maxcolumns)
{
  const size_t inputs = (size_t)(2 * (m - 1) + maxcolumns);

  PetscFunctionBegin;
  PetscCall(BlockUpdateReset(update));
  *update = (BlockUpdate){.space = *space, .m = m, .pool = pool};
  if (!space->kernels) PetscCall(PetscMalloc2(inputs, &update->scalars, inputs, &update->inputs));
  else
    PetscCall(PetscMalloc4(maxgroups, &update->groups, maxcolumns, &update->columns, inputs * 2 * m * maxgroups, &update->coefficients,
                           (size_t)maxcolumns * KERNEL_TILE + 8, &update->tile));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockUpdateReset(BlockUpdate *update)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(update->groups, update->columns, update->coefficients, update->tile));
  PetscCall(PetscFree2(update->scalars, update->inputs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Vecs of a group are its states. Where they have imaginary parts, each follows its real part. */
static int Parts(const Group *group)
{
  return group->vec[0].im ? 2 : 1;
}

static Vec State(const Group *group, int state)
{
  const SplitVec vec = group->vec[state / Parts(group)];

  return state % Parts(group) ? vec.im : vec.re;
}

/* What an input contributes to a state. The inputs are the states after those of vector 0, and then the columns. */
static Wide Coefficient(const Group *group, int m, int state, PetscInt input)
{
  const int       parts = Parts(group), s = state / parts;
  const PetscBool column = (PetscBool)(input >= parts * (m - 1));
  Point           z      = group->row[s][column ? input - (parts - 1) * (m - 1) : input / parts];

  if (s == 0) z *= group->weight;
  if (parts == 1) return (Wide)z;
  if (!column && input % 2) z *= I;
  return state % 2 ? cimag(z) : creal(z);
}

static PetscErrorCode UpdateVecs(BlockUpdate *update, const Group *group, PetscInt ncolumns, const Vec columns[])
{
  const int      kept = Parts(group), replaced = kept * (update->m - 1);
  const PetscInt n = replaced + ncolumns;
  Vec            work[KERNEL_MAX_STATES];

  PetscFunctionBegin;
  if (replaced) PetscCall(VecPoolGet(update->pool, replaced, work));
  for (PetscInt i = 0; i < n; i++) update->inputs[i] = i < replaced ? State(group, kept + (int)i) : columns[i - replaced];
  for (int s = 0; s < kept + replaced; s++) {
    const Vec y = s < kept ? State(group, s) : work[s - kept];

    for (PetscInt i = 0; i < n; i++) update->scalars[i] = (PetscScalar)Coefficient(group, update->m, s, i);
    if (s >= kept) PetscCall(VecZeroEntries(y));
    PetscCall(VecAddCombination(y, n, update->scalars, update->inputs));
  }
  for (int s = 0; s < replaced; s++) PetscCall(VecCopy(work[s], State(group, kept + s)));
  if (replaced) PetscCall(VecPoolRestore(update->pool, replaced, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lays out a group's coefficients for the kernel, and returns where the next group's go. */
static double *PackCoefficients(const Group *group, int m, PetscInt ncolumns, KernelGroup *packed, double *out)
{
  const int      kept = Parts(group), nstates = kept * m;
  const PetscInt ninputs = nstates - kept + ncolumns;

  *packed = (KernelGroup){.nstates = nstates, .kept = kept, .coefficients = out, .real = PETSC_TRUE};
  for (int s = 0; s < nstates && WIDE_REALS == 2; s++)
    for (PetscInt i = 0; i < ninputs; i++)
      if (WideImag(Coefficient(group, m, s, i)) != 0) packed->real = PETSC_FALSE;
  for (PetscInt i = 0; i < ninputs; i++) {
    for (int s = 0; s < nstates; s++) {
      const Wide coefficient = Coefficient(group, m, s, i);

      *out++ = WideReal(coefficient);
      if (!packed->real) *out++ = WideImag(coefficient);
    }
  }
  return out;
}

static PetscErrorCode UpdateArrays(BlockUpdate *update, PetscInt ngroups, Group *const groups[], PetscInt ncolumns, const Vec columns[])
{
  double      *end    = update->coefficients;
  KernelGroup *packed = update->groups;
  PetscInt     length;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(groups[0]->vec[0].re, &length));
  for (PetscInt k = 0; k < ncolumns; k++) PetscCall(VecGetArrayRead(columns[k], (const PetscScalar **)&update->columns[k]));
  for (PetscInt g = 0; g < ngroups; g++) {
    end = PackCoefficients(groups[g], update->m, ncolumns, &packed[g], end);
    for (int s = 0; s < packed[g].nstates; s++) PetscCall(VecGetArray(State(groups[g], s), (PetscScalar **)&packed[g].state[s]));
  }
  update->space.kernels->update((size_t)length * WIDE_REALS, (size_t)ngroups, packed, (size_t)ncolumns, update->columns, update->tile);
  for (PetscInt g = 0; g < ngroups; g++)
    for (int s = 0; s < packed[g].nstates; s++) PetscCall(VecRestoreArray(State(groups[g], s), (PetscScalar **)&packed[g].state[s]));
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
