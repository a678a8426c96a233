/* Room for the results of a solve. */
#include <multishift/multishiftimpl.h>
#include <sys/memory.h>

PetscErrorCode ResponseReset(Response *response)
{
  PetscFunctionBegin;
  if (response->destroy) PetscCall(response->destroy(response->ctx));
  *response = (Response){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftClearResults(MultiShift ms)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(ms->results));
  PetscCall(PetscFree(ms->split));
  PetscCall(PetscFree(ms->projections));
  PetscCall(PetscFree(ms->errors));
  PetscCall(ResponseReset(&ms->response));
  for (PetscInt i = 0; ms->X && i < 2 * ms->nkept; i++) PetscCall(MatDestroy(&ms->X[i]));
  PetscCall(PetscFree(ms->X));
  ms->ncolumns = ms->products = ms->singleproducts = ms->otherproducts = 0;
  ms->advice[0]                                                        = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftResizeKept(MultiShift ms, PetscInt nx)
{
  PetscFunctionBegin;
  for (; ms->nx > nx; ms->nx--) {
    PetscCall(VecDestroy(&ms->x[ms->nx - 1].re));
    PetscCall(VecDestroy(&ms->x[ms->nx - 1].im));
  }
  if (nx > ms->nx) PetscCall(PetscRealloc((size_t)nx * sizeof(SplitVec), &ms->x));
  for (; ms->nx < nx; ms->nx++) ms->x[ms->nx] = (SplitVec){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool MultiShiftIsSplit(MultiShift ms)
{
  if (PetscDefined(USE_COMPLEX)) return PETSC_FALSE;
  for (PetscInt i = 0; i < ms->n; i++)
    if ((ms->split ? ms->split[i] : cimag(ms->shifts[i]) != 0) || (i < ms->nresidues && cimag(ms->residues[i]) != 0)) return PETSC_TRUE;
  return PETSC_FALSE;
}

/*
  Renews the Vecs from first on, and then the zero Vec. One of the last solve serves again, unless it is unlike the model or somebody
  holds it: it may even be b. A new Vec is made on all ranks, so they agree on which are held.
*/
static PetscErrorCode RenewKept(MultiShift ms, Vec model, PetscInt first)
{
  const PetscInt  n     = 2 * (ms->nx - first) + 1;
  const PetscBool split = MultiShiftIsSplit(ms);
  PetscMPIInt     count;
  PetscInt       *references;
  Vec           **vecs;

  PetscFunctionBegin;
  PetscCall(PetscMPIIntCast(n, &count));
  PetscCall(PetscCalloc2(n, &references, n, &vecs));
  for (PetscInt j = 0; j < n - 1; j++) vecs[j] = j % 2 ? &ms->x[first + j / 2].im : &ms->x[first + j / 2].re;
  vecs[n - 1] = &ms->zero;
  for (PetscInt j = 0; j < n; j++)
    if (*vecs[j]) PetscCall(PetscObjectGetReference((PetscObject)*vecs[j], &references[j]));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, references, count, MPIU_INT, MPI_MAX, PetscObjectComm((PetscObject)ms)));
  for (PetscInt j = 0; j < n; j++) {
    const PetscBool wanted = (PetscBool)(j % 2 == 0 || (split && (ms->nresidues || ms->split[j / 2 % ms->nkept])));
    PetscBool       keep   = PETSC_FALSE;

    if (wanted && references[j] == 1) PetscCall(VecIsLike(*vecs[j], model, &keep));
    if (!keep) PetscCall(VecDestroy(vecs[j]));
    if (!keep && wanted) PetscCall(VecDuplicate(model, vecs[j]));
  }
  PetscCall(VecZeroEntries(ms->zero));
  PetscCall(PetscFree2(references, vecs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For A, or else v; both may be NULL. Its name is what, followed by k unless that is negative. */
static PetscErrorCode CheckLayout(const char what[], PetscInt k, Mat A, Vec v, Vec b)
{
  PetscLayout layouts[3] = {NULL};
  PetscBool   same;
  char        number[32] = "";

  PetscFunctionBegin;
  PetscCall(VecGetLayout(b, &layouts[0]));
  if (A) PetscCall(MatGetLayouts(A, &layouts[1], &layouts[2]));
  if (v) PetscCall(VecGetLayout(v, &layouts[1]));
  if (k >= 0) PetscCall(PetscSNPrintf(number, sizeof(number), " %" PetscInt_FMT, k));
  for (int j = 0; j < 3 && layouts[1] && layouts[j]; j++) {
    if (!layouts[j]->setupcalled) PetscCall(PetscLayoutSetUp(layouts[j])); /* which MatConvert() to parallel SELL leaves undone in PETSc 3.18 */
    PetscCall(PetscLayoutCompare(layouts[j], layouts[0], &same));
    PetscCheck(same, PetscObjectComm((PetscObject)b), PETSC_ERR_ARG_SIZ,
               "%s%s (size %" PetscInt_FMT ") and the right-hand side (size %" PetscInt_FMT ") differ in size or in how the ranks share them", what, number,
               layouts[j]->N, layouts[0]->N);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSettings(MultiShift ms, Vec b)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)ms);

  PetscFunctionBegin;
  PetscCheck(ms->nrtol <= 1 || ms->nrtol == ms->n, comm, PETSC_ERR_ARG_SIZ,
             "There are %" PetscInt_FMT " shifts but %" PetscInt_FMT " tolerances: give one, or one a shift", ms->n, ms->nrtol);
  PetscCheck(!ms->nresidues || ms->nresidues == ms->n, comm, PETSC_ERR_ARG_SIZ, "There are %" PetscInt_FMT " shifts but %" PetscInt_FMT " residues", ms->n,
             ms->nresidues);
  PetscCheck(!ms->nresidues || !ms->nprojectors, comm, PETSC_ERR_SUP, "Residues and projection vectors cannot both be set: add up the projections instead");
  PetscCheck(ms->verify || !MultiShiftResolvesProjections(ms), comm, PETSC_ERR_ARG_INCOMP, "A tolerance on the projections needs -ksp_shifts_verify");
  PetscCall(CheckLayout("The mass matrix", -1, ms->M, NULL, b));
  PetscCall(CheckLayout("J", -1, ms->J, NULL, b));
  for (PetscInt k = 1; k < ms->family.n; k++) PetscCall(CheckLayout("Term", k - 1, ms->family.mats[k], NULL, b));
  for (PetscInt k = 1; k < ms->loads.n; k++) PetscCall(CheckLayout("Load", k - 1, NULL, ms->loads.vecs[k], b));
  for (PetscInt k = 0; k < ms->nprojectors; k++) PetscCall(CheckLayout("The projection vector", k, NULL, ms->projectors[k], b));
  for (PetscInt k = 0; k < ms->deflation.n; k++) PetscCall(CheckLayout("The deflation vector", k, NULL, ms->deflation.V[k], b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets ms->split, and adds up the moduli of all coefficients. */
static PetscErrorCode EvaluateCoefficients(MultiShift ms, double *sum)
{
  Point f[FAMILY_MAX], g[FAMILY_MAX];

  PetscFunctionBegin;
  for (PetscInt i = 0; i < ms->n; i++) {
    PetscCall(FamilyCoefficients(&ms->family, ms->shifts[i], f));
    PetscCall(LoadsCoefficients(&ms->loads, ms->shifts[i], g));
    ms->split[i] = (PetscBool)(CoefficientsAreSplit(ms->family.n, f) || CoefficientsAreSplit(ms->loads.n, g));
    for (PetscInt k = 0; k < ms->family.n; k++) *sum += cabs(f[k]);
    for (PetscInt l = 0; l < ms->loads.n; l++) *sum += cabs(g[l]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ranks on which the user's functions differ, or fail, would part ways and hang. */
static PetscErrorCode CheckCoefficients(MultiShift ms)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)ms);
  double         sum  = 0, extremes[2];
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscRealloc((size_t)ms->n * sizeof(*ms->split), &ms->split));
  ierr        = EvaluateCoefficients(ms, &sum);
  extremes[0] = ierr ? 0 : sum;
  extremes[1] = -extremes[0];
  if (ms->family.function.call || ms->loads.function.call) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, extremes, 2, MPI_DOUBLE, MPI_MAX, comm));
  PetscCall(ierr);
  PetscCheck(!(extremes[0] + extremes[1] > PETSC_SQRT_MACHINE_EPSILON * extremes[0]), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "A coefficient of the terms or loads is NaN on another rank, or is not the same on all ranks");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftBeginSolve(MultiShift ms, Vec model, PetscInt ncolumns, PetscBool continued)
{
  PetscInt  first, rows, parts = 0;
  PetscBool errors;

  PetscFunctionBegin;
  PetscCall(CheckSettings(ms, model));
  if (!continued || !ms->results || ms->X) PetscCall(MultiShiftClearResults(ms));
  PetscCall(CheckCoefficients(ms));
  first = ms->ncolumns;
  ms->ncolumns += ncolumns;
  ms->nkept              = MultiShiftKeepsSolutions(ms) ? ms->n : (ms->nresidues > 0);
  const size_t   nvalues = MultiShiftFirstProjection(ms, ms->ncolumns, 1);
  const PetscInt more    = ms->ncolumns * ms->nkept - ms->nx;

  PetscCall(PetscRealloc((size_t)ms->ncolumns * ms->n * sizeof(ShiftResult), &ms->results));
  PetscCall(PetscArrayzero(MultiShiftResults(ms, first), ncolumns * ms->n));
  if (nvalues) PetscCall(PetscRealloc(nvalues * sizeof(Point), &ms->projections));
  PetscCall(MultiShiftGetEstimateErrors(ms, &errors));
  if (nvalues && errors) PetscCall(PetscRealloc(nvalues * sizeof(double), &ms->errors));
  else PetscCall(PetscFree(ms->errors));
  PetscCall(VecGetLocalSize(model, &rows));
  for (PetscInt i = 0; i < ms->n; i++) parts += ms->split[i] ? 2 : 1;
  if (more > 1)
    PetscCall(MemoryCheck(PetscObjectComm((PetscObject)ms), (double)more * (double)rows * (double)parts / (double)ms->n * sizeof(PetscScalar),
                          "A solution for each of %" PetscInt_FMT " shifts (projections would need none)", ms->n));
  PetscCall(MultiShiftResizeKept(ms, ms->ncolumns * ms->nkept));
  if (ms->nkept) PetscCall(RenewKept(ms, model, first * ms->nkept));
  PetscFunctionReturn(PETSC_SUCCESS);
}
