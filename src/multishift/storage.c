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
  for (PetscInt i = 0; ms->X && i < ms->nkept; i++) {
    PetscCall(MatDestroy(&ms->X[i].re));
    PetscCall(MatDestroy(&ms->X[i].im));
  }
  PetscCall(PetscFree(ms->X));
  ms->ncolumns = ms->products = ms->singleproducts = ms->otherproducts = 0;
  ms->advice[0]                                                        = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Resize(MultiShift ms, PetscInt nx)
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

PetscErrorCode MultiShiftDestroyKept(MultiShift ms)
{
  PetscFunctionBegin;
  PetscCall(Resize(ms, 0));
  PetscCall(PetscFree(ms->x));
  PetscCall(VecDestroy(&ms->zero));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool MultiShiftIsSplit(MultiShift ms)
{
  if (PetscDefined(USE_COMPLEX)) return PETSC_FALSE;
  for (PetscInt i = 0; i < ms->n; i++)
    if ((ms->split ? ms->split[i] : cimag(ms->shifts[i]) != 0) || (i < ms->nresidues && cimag(ms->residues[i]) != 0)) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* The Vec of the last solve serves again, unless it is unlike the model or somebody holds it: it may even be b. */
static PetscErrorCode Renew(Vec model, PetscBool wanted, int held, Vec *x)
{
  PetscBool keep = PETSC_FALSE;

  PetscFunctionBegin;
  if (*x && wanted && !held) PetscCall(VecIsLike(*x, model, &keep));
  if (keep) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDestroy(x));
  if (wanted) PetscCall(VecDuplicate(model, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets *held if somebody else has a reference to x. */
static PetscErrorCode NoteIfHeld(Vec x, int *held)
{
  PetscInt references = 0;

  PetscFunctionBegin;
  if (x) PetscCall(PetscObjectGetReference((PetscObject)x, &references));
  if (references > 1) *held = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Renews the Vecs from first on. A new Vec is made on all ranks, so they agree on which are held. */
static PetscErrorCode RenewKept(MultiShift ms, Vec model, PetscInt first)
{
  const PetscInt  n     = ms->nx - first;
  const PetscBool split = MultiShiftIsSplit(ms);
  SplitVec       *x     = ms->x + first;
  PetscMPIInt     count;
  int            *held;

  PetscFunctionBegin;
  PetscCall(PetscMPIIntCast(n + 1, &count));
  PetscCall(PetscCalloc1(count, &held));
  for (PetscInt j = 0; j < n; j++) {
    PetscCall(NoteIfHeld(x[j].re, &held[j]));
    PetscCall(NoteIfHeld(x[j].im, &held[j]));
  }
  PetscCall(NoteIfHeld(ms->zero, &held[n]));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, held, count, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)ms)));
  for (PetscInt j = 0; j < n; j++) {
    PetscCall(Renew(model, PETSC_TRUE, held[j], &x[j].re));
    PetscCall(Renew(model, (PetscBool)(split && (ms->nresidues || ms->split[j % ms->nkept])), held[j], &x[j].im));
  }
  PetscCall(Renew(model, PETSC_TRUE, held[n], &ms->zero));
  PetscCall(VecZeroEntries(ms->zero));
  PetscCall(PetscFree(held));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckLayout(const char what[], PetscLayout layout, Vec b)
{
  PetscLayout expected;
  PetscBool   same;
  PetscInt    sizes[2];

  PetscFunctionBegin;
  PetscCall(VecGetLayout(b, &expected));
  /* In PETSc 3.18, MatConvert() to parallel SELL leaves that undone. */
  if (!layout->setupcalled) PetscCall(PetscLayoutSetUp(layout));
  if (!expected->setupcalled) PetscCall(PetscLayoutSetUp(expected));
  PetscCall(PetscLayoutCompare(layout, expected, &same));
  PetscCall(PetscLayoutGetSize(layout, &sizes[0]));
  PetscCall(PetscLayoutGetSize(expected, &sizes[1]));
  PetscCheck(same, PetscObjectComm((PetscObject)b), PETSC_ERR_ARG_SIZ,
             "%s (size %" PetscInt_FMT ") and the right-hand side (size %" PetscInt_FMT ") differ in size or in how the ranks share them", what, sizes[0],
             sizes[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMatLayout(const char what[], Mat A, Vec b)
{
  PetscLayout layouts[2];

  PetscFunctionBegin;
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetLayouts(A, &layouts[0], &layouts[1]));
  for (int k = 0; k < 2; k++) PetscCall(CheckLayout(what, layouts[k], b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckVecLayouts(const char what[], PetscInt n, const Vec vecs[], Vec b)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < n; k++) {
    PetscLayout layout;
    char        name[64];

    PetscCall(VecGetLayout(vecs[k], &layout));
    PetscCall(PetscSNPrintf(name, sizeof(name), "%s %" PetscInt_FMT, what, k));
    PetscCall(CheckLayout(name, layout, b));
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
  for (PetscInt k = 1; k < ms->family.n; k++) {
    char name[32];

    PetscCall(PetscSNPrintf(name, sizeof(name), "Term %" PetscInt_FMT, k - 1));
    PetscCall(CheckMatLayout(ms->M ? "The mass matrix" : name, ms->family.mats[k], b));
  }
  PetscCall(CheckMatLayout("J", ms->J, b));
  PetscCall(CheckVecLayouts("Load", ms->loads.n - 1, ms->loads.vecs + 1, b));
  PetscCall(CheckVecLayouts("The projection vector", ms->nprojectors, ms->projectors, b));
  PetscCall(CheckVecLayouts("The deflation vector", ms->deflation.n, ms->deflation.V, b));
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

static PetscErrorCode CheckMemory(MultiShift ms, Vec model)
{
  const PetscInt more = ms->ncolumns * ms->nkept - ms->nx;
  PetscInt       rows, parts = 0;

  PetscFunctionBegin;
  if (more <= 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetLocalSize(model, &rows));
  for (PetscInt i = 0; i < ms->n; i++) parts += ms->split[i] ? 2 : 1;
  PetscCall(MemoryCheck(PetscObjectComm((PetscObject)ms), (double)more * (double)rows * (double)parts / (double)ms->n * sizeof(PetscScalar),
                        "A solution for each of %" PetscInt_FMT " shifts (projections would need none)", ms->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftBeginSolve(MultiShift ms, Vec model, PetscInt ncolumns, PetscBool continued)
{
  PetscInt first;

  PetscFunctionBegin;
  PetscCall(CheckSettings(ms, model));
  if (!continued || !ms->results || ms->X) PetscCall(MultiShiftClearResults(ms));
  PetscCall(CheckCoefficients(ms));
  first = ms->ncolumns;
  ms->ncolumns += ncolumns;
  ms->nkept = MultiShiftKeepsSolutions(ms) ? ms->n : (ms->nresidues > 0);
  PetscCall(PetscRealloc((size_t)ms->ncolumns * ms->n * sizeof(ShiftResult), &ms->results));
  PetscCall(PetscArrayzero(MultiShiftResults(ms, first), ncolumns * ms->n));
  if (ms->nprojectors) PetscCall(PetscRealloc((size_t)ms->ncolumns * ms->n * ms->nprojectors * sizeof(Point), &ms->projections));
  if (ms->nprojectors && ms->verify) PetscCall(PetscRealloc((size_t)ms->ncolumns * ms->n * ms->nprojectors * sizeof(double), &ms->errors));
  PetscCall(CheckMemory(ms, model));
  PetscCall(Resize(ms, ms->ncolumns * ms->nkept));
  if (ms->nkept) PetscCall(RenewKept(ms, model, first * ms->nkept));
  PetscFunctionReturn(PETSC_SUCCESS);
}
