/* What a solve leaves behind. */
#include <multishift/multishiftimpl.h>

PetscErrorCode MultiShiftClearResults(MultiShift ms)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(ms->results));
  PetscCall(PetscFree(ms->projections));
  PetscCall(PetscFree(ms->record));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the Vecs of the last solve, except those that somebody holds: one of them may even be b. */
static PetscErrorCode SetUpSolutions(MultiShift ms, PetscInt n, Vec b)
{
  PetscFunctionBegin;
  for (; ms->nx > n; ms->nx--) PetscCall(VecDestroy(&ms->x[ms->nx - 1]));
  if (n > ms->nx) PetscCall(PetscRealloc((size_t)n * sizeof(Vec), &ms->x));
  for (; ms->nx < n; ms->nx++) ms->x[ms->nx] = NULL;
  for (PetscInt i = 0; i < n; i++) {
    PetscBool keep = PETSC_FALSE;

    if (ms->x[i] && ((PetscObject)ms->x[i])->refct == 1) PetscCall(VecIsLike(ms->x[i], b, &keep));
    if (keep) continue;
    PetscCall(VecDestroy(&ms->x[i]));
    PetscCall(VecDuplicate(b, &ms->x[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckLayout(MPI_Comm comm, const char what[], PetscLayout layout, Vec b)
{
  PetscLayout expected;
  PetscBool   same;

  PetscFunctionBegin;
  PetscCall(VecGetLayout(b, &expected));
  PetscCall(PetscLayoutCompare(layout, expected, &same));
  PetscCheck(same, comm, PETSC_ERR_ARG_SIZ,
             "%s (size %" PetscInt_FMT ") and the right-hand side (size %" PetscInt_FMT ") differ in size or in how the ranks share them", what, layout->N,
             expected->N);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSettings(MultiShift ms, Vec b)
{
  const MPI_Comm comm   = PetscObjectComm((PetscObject)ms);
  const Mat      mats[] = {ms->M, ms->J};
  PetscLayout    layout[2];

  PetscFunctionBegin;
  PetscCheck(ms->nrtol <= 1 || ms->nrtol == ms->n, comm, PETSC_ERR_ARG_SIZ,
             "There are %" PetscInt_FMT " shifts but %" PetscInt_FMT " tolerances: give one, or one a shift", ms->n, ms->nrtol);
  PetscCheck(!ms->nresidues || ms->nresidues == ms->n, comm, PETSC_ERR_ARG_SIZ, "There are %" PetscInt_FMT " shifts but %" PetscInt_FMT " residues", ms->n,
             ms->nresidues);
  PetscCheck(!ms->nresidues || !ms->nprojectors, comm, PETSC_ERR_SUP, "Residues and projection vectors cannot both be set: add up the projections instead");
  for (int i = 0; i < 2; i++) {
    if (!mats[i]) continue;
    PetscCall(MatGetLayouts(mats[i], &layout[0], &layout[1]));
    for (int k = 0; k < 2; k++) PetscCall(CheckLayout(comm, i ? "J" : "The mass matrix", layout[k], b));
  }
  for (PetscInt k = 0; k < ms->nprojectors + ms->deflation.n; k++) {
    PetscCall(VecGetLayout(k < ms->nprojectors ? ms->projectors[k] : ms->deflation.V[k - ms->nprojectors], &layout[0]));
    PetscCall(CheckLayout(comm, k < ms->nprojectors ? "A projection vector" : "A deflation vector", layout[0], b));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftBeginSolve(MultiShift ms, Vec b)
{
  PetscFunctionBegin;
  PetscCall(CheckSettings(ms, b));
  PetscCall(MultiShiftClearResults(ms));
  PetscCall(SetUpSolutions(ms, MultiShiftKeepsSolutions(ms) ? ms->n : 0, b));
  PetscCall(PetscCalloc1(ms->n, &ms->results));
  if (ms->nprojectors) PetscCall(PetscCalloc1((size_t)ms->n * ms->nprojectors, &ms->projections));
  ms->estimated = PETSC_TRUE;
  ms->products = ms->otherproducts = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckResult(MultiShift ms, PetscInt i, const void *output)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscCheck(output, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The output argument is NULL");
  PetscCheck(ms->results, PETSC_COMM_SELF, PETSC_ERR_ORDER,
             "There are no results for these shifts: call KSPSolve() first, with a multi-shift type such as -ksp_type cgm or bicgstabm");
  PetscCheck(i >= 0 && i < ms->n, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "There is no shift %" PetscInt_FMT ": they run from 0 to %" PetscInt_FMT, i,
             ms->n - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetSolution - Gets the solution for one shift

  Not Collective, except during a solve

  Input Parameters:
+ ms - the `MultiShift`
- i  - the index of the shift, from 0 and in the order given

  Output Parameter:
. x - the solution, borrowed

  Level: beginner

  Notes:
  The next solve overwrites it, unless a reference to it has been taken: then that solve makes a new `Vec`.

  In a monitor or convergence test this gives the current iterate, which is read-only and valid until the next such call.

.seealso: `MultiShift`, `MultiShiftGetResidualNorm()`, `MultiShiftGetConvergedReason()`
@*/
PetscErrorCode MultiShiftGetSolution(MultiShift ms, PetscInt i, Vec *x)
{
  PetscFunctionBegin;
  PetscCall(CheckResult(ms, i, x));
  PetscCheck(MultiShiftKeepsSolutions(ms), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "Solutions are not kept while %s are set",
             ms->nresidues ? "residues" : "projection vectors");
  if (ms->current) PetscCall(ms->current(ms->solve, i, x));
  else *x = ms->x[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetResidualNorm - Gets the 2-norm of b - (A + sigma M) x for one shift

  Not Collective

  Input Parameters:
+ ms - the `MultiShift`
- i  - the index of the shift

  Output Parameter:
. rnorm - the norm, not divided by that of b

  Level: beginner

  Note:
  It is recomputed from the solution, unless `MultiShiftGetResidualsEstimated()` says otherwise.

.seealso: `MultiShift`, `MultiShiftSetVerify()`
@*/
PetscErrorCode MultiShiftGetResidualNorm(MultiShift ms, PetscInt i, PetscReal *rnorm)
{
  PetscFunctionBegin;
  PetscCall(CheckResult(ms, i, rnorm));
  *rnorm = (PetscReal)ms->results[i].rnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetResidualsEstimated - Tells whether the residual norms come from the recurrence instead of the solutions

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameter:
. estimated - true during a solve, without verification, after NaN from the operator, and where solutions are not kept

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftGetResidualNorm()`, `MultiShiftSetVerify()`
@*/
PetscErrorCode MultiShiftGetResidualsEstimated(MultiShift ms, PetscBool *estimated)
{
  PetscFunctionBegin;
  PetscCall(CheckResult(ms, 0, estimated));
  *estimated = ms->estimated;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetIterationNumber - Gets the number of iterations that worked on one shift, its refinement included

  Not Collective

  Input Parameters:
+ ms - the `MultiShift`
- i  - the index of the shift

  Output Parameter:
. its - the number

  Level: beginner

.seealso: `MultiShift`, `MultiShiftGetProductCounts()`, `KSPGetIterationNumber()`
@*/
PetscErrorCode MultiShiftGetIterationNumber(MultiShift ms, PetscInt i, PetscInt *its)
{
  PetscFunctionBegin;
  PetscCall(CheckResult(ms, i, its));
  *its = ms->results[i].its;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetConvergedReason - Gets why the work on one shift ended

  Not Collective

  Input Parameters:
+ ms - the `MultiShift`
- i  - the index of the shift

  Output Parameter:
. reason - positive if the shift converged

  Level: beginner

  Note:
  `KSPGetConvergedReason()` is positive only if this is for every shift.

.seealso: `MultiShift`, `KSPConvergedReason`
@*/
PetscErrorCode MultiShiftGetConvergedReason(MultiShift ms, PetscInt i, KSPConvergedReason *reason)
{
  PetscFunctionBegin;
  PetscCall(CheckResult(ms, i, reason));
  *reason = ms->results[i].reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetProductCounts - Gets how many products with A or its adjoint the last solve took

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameters:
+ iteration - those of the iterations, refinement included; or `NULL`
- other     - those for true residuals, spectral estimates (except SLEPc's) and recovering solutions from `PCSHIFTPOLY`; or `NULL`

  Level: intermediate

  Note:
  With `PCSHIFTINVERT` the first number counts the solves with A + tau M.

.seealso: `MultiShift`, `MultiShiftGetIterationNumber()`
@*/
PetscErrorCode MultiShiftGetProductCounts(MultiShift ms, PetscInt *iteration, PetscInt *other)
{
  PetscFunctionBegin;
  PetscCall(CheckResult(ms, 0, ms));
  if (iteration) *iteration = ms->products;
  if (other) *other = ms->otherproducts;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetProjection - Gets the numbers W[k]^H x for one shift

  Not Collective

  Input Parameters:
+ ms - the `MultiShift`
- i  - the index of the shift

  Output Parameter:
. values - one number for each projection vector

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftSetProjectionVecs()`, `MultiShiftEvaluateProjection()`
@*/
PetscErrorCode MultiShiftGetProjection(MultiShift ms, PetscInt i, PetscScalar values[])
{
  PetscFunctionBegin;
  PetscCall(CheckResult(ms, i, values));
  PetscCheck(ms->nprojectors, PETSC_COMM_SELF, PETSC_ERR_ORDER, "Call MultiShiftSetProjectionVecs() before the solve");
  PetscCheck(!ms->current, PETSC_COMM_SELF, PETSC_ERR_ORDER, "Projections are ready when the solve has ended");
  PetscCall(PetscArraycpy(values, ms->projections + (size_t)i * ms->nprojectors, ms->nprojectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftEvaluateProjection - Computes W[k]^H x for a new shift from the saved recurrence, with no product

  Not Collective

  Input Parameters:
+ ms    - the `MultiShift`, after a solve with projection vectors
- sigma - the shift

  Output Parameters:
+ values - one number for each projection vector
. rnorm  - the estimated residual norm, or `NULL`
- reason - positive if that meets the tolerance, `KSP_DIVERGED_ITS` if the recurrence is too short for this shift; or `NULL`

  Level: intermediate

  Note:
  The tolerance is that of the solve; the loosest, if the shifts had several.

.seealso: `MultiShift`, `MultiShiftSetProjectionVecs()`, `MultiShiftGetProjection()`
@*/
PetscErrorCode MultiShiftEvaluateProjection(MultiShift ms, PetscScalar sigma, PetscScalar values[], PetscReal *rnorm, KSPConvergedReason *reason)
{
  PetscReal          norm;
  KSPConvergedReason why;

  PetscFunctionBegin;
  PetscCall(MultiShiftGetProjection(ms, 0, values));
  PetscCheck(ms->record, PETSC_COMM_SELF, PETSC_ERR_SUP, "No recurrence was saved: the solve had a preconditioner or null space that holds for one shift only");
  PetscCheck(WideIsFinite(sigma), PETSC_COMM_SELF, PETSC_ERR_FP, "The shift is not a finite number");
  PetscCall(ms->evaluate(ms->record, sigma, values, rnorm ? rnorm : &norm, reason ? reason : &why));
  PetscFunctionReturn(PETSC_SUCCESS);
}
