/* With Ritz pairs (lambda, v) and c = v^H b, each solution gets c / (lambda + sigma) v, and the method is left b - c M v. */
#include <ksp/solver.h>

#define MODES_AT_ONCE 16

/*
  Drops the vectors that would do harm: those on a pole and, where nothing is verified, those whose error could use up half of
  a tolerance. Sets their c to zero.
*/
static void ChooseModes(const Solver *solver, Batch *batch, PetscScalar c[])
{
  const MultiShift ms        = solver->ms;
  const Deflation *deflation = &ms->deflation;

  for (PetscInt k = 0; k < batch->nmodes; k++) {
    for (PetscInt j = 0; j < batch->n; j++) {
      const PetscInt i        = batch->index[j];
      const double   distance = WideAbs((Wide)ms->sigma[i] + deflation->values[k]), leak = PetscAbsScalar(c[k]) * deflation->errors[k] / distance;

      if (distance <= deflation->errors[k] + 10 * PETSC_MACHINE_EPSILON * PetscAbsReal(deflation->values[k])) c[k] = 0;
      if (batch->leak && !(batch->leak[j] + leak <= solver->tolerance[i] / 2)) c[k] = 0;
    }
    for (PetscInt j = 0; j < batch->n && c[k] != 0; j++) {
      Wide *mode = &batch->modes[j * batch->nmodes + k];

      *mode = c[k] / ((Wide)ms->sigma[batch->index[j]] + deflation->values[k]);
      if (batch->leak) batch->leak[j] += WideAbs(*mode) * deflation->errors[k];
    }
  }
}

PetscErrorCode BatchDeflate(Solver *solver, Batch *batch)
{
  const MultiShift ms = solver->ms;
  PetscScalar     *c;
  Vec              v[2];

  PetscFunctionBegin;
  if (!ms->deflation.n || ms->nprojectors || solver->plain.transpose || solver->M != ms->M) PetscFunctionReturn(PETSC_SUCCESS);
  batch->nmodes = ms->deflation.n;
  PetscCall(PetscCalloc2(batch->n * batch->nmodes, &batch->modes, MultiShiftVerifies(ms) ? 0 : batch->n, &batch->leak));
  PetscCall(PetscMalloc1(batch->nmodes, &c));
  PetscCall(VecPoolTake(&solver->pool, 2, v));
  PetscCall(VecMDot(batch->b, batch->nmodes, ms->deflation.V, c));
  ChooseModes(solver, batch, c);
  PetscCall(VecZeroEntries(v[ms->M ? 1 : 0]));
  PetscCall(VecMAXPY(v[ms->M ? 1 : 0], batch->nmodes, c, ms->deflation.V));
  if (ms->M) PetscCall(MatMult(ms->M, v[1], v[0]));
  PetscCall(VecAYPX(v[0], -1, batch->b));
  PetscCall(SpaceNorm(&solver->plain.space, v[0], v[1], &batch->bnorm));
  batch->b = v[0];
  solver->pool.taken--;
  PetscCall(PetscFree(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BatchAddModes(Solver *solver, const Batch *batch, PetscInt first, PetscInt n, Vec x)
{
  const MultiShift ms     = solver->ms;
  BlockUpdate      update = {0};
  Group           *groups, **list;

  PetscFunctionBegin;
  if (!batch->nmodes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BlockUpdateSetUp(&update, &solver->plain.space, batch->b, 1, n, MODES_AT_ONCE));
  PetscCall(PetscMalloc2(n, &groups, n, &list));
  for (PetscInt k = 0; k < batch->nmodes; k += MODES_AT_ONCE) {
    for (PetscInt j = first; j < first + n; j++) {
      list[j - first] = &groups[j - first];
      *list[j - first] =
          (Group){{x ? x : solver->run.tracks[j].group.vec[0]}, {batch->modes + j * batch->nmodes + k}, ms->nresidues ? ms->residues[batch->index[j]] : 1};
    }
    PetscCall(BlockUpdateApply(&update, n, list, PetscMin(MODES_AT_ONCE, batch->nmodes - k), ms->deflation.V + k));
  }
  PetscCall(PetscFree2(groups, list));
  PetscCall(BlockUpdateReset(&update));
  PetscFunctionReturn(PETSC_SUCCESS);
}
