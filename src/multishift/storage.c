/* Room for the results of a solve. */
#include <multishift/multishiftimpl.h>

PetscErrorCode EvaluatorReset(Evaluator *evaluator)
{
  PetscFunctionBegin;
  if (evaluator->destroy) PetscCall(evaluator->destroy(evaluator->ctx));
  *evaluator = (Evaluator){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftClearResults(MultiShift ms)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(ms->results));
  PetscCall(PetscFree(ms->split));
  PetscCall(PetscFree(ms->bnorms));
  PetscCall(PetscFree(ms->projections));
  PetscCall(EvaluatorReset(&ms->evaluator));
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

static int IsHeld(Vec x)
{
  return x && ((PetscObject)x)->refct > 1;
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
  PetscCall(PetscMalloc1(count, &held));
  for (PetscInt j = 0; j < n; j++) held[j] = IsHeld(x[j].re) || IsHeld(x[j].im);
  held[n] = IsHeld(ms->zero);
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

static PetscErrorCode FindSplitShifts(MultiShift ms, Mat A, Vec b)
{
  const Family family = MultiShiftFamily(ms, A);
  const Loads  loads  = MultiShiftLoads(ms, b);
  Point        f[FAMILY_MAX], g[FAMILY_MAX];

  PetscFunctionBegin;
  PetscCall(PetscRealloc((size_t)ms->n * sizeof(*ms->split), &ms->split));
  for (PetscInt i = 0; i < ms->n; i++) {
    PetscCall(FamilyCoefficients(&family, ms->shifts[i], f));
    PetscCall(LoadsCoefficients(&loads, ms->shifts[i], g));
    ms->split[i] = (PetscBool)(CoefficientsAreSplit(family.n, f) || CoefficientsAreSplit(loads.n, g));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftBeginSolve(MultiShift ms, Mat A, Vec model, PetscInt ncolumns, PetscBool continued)
{
  PetscInt first;

  PetscFunctionBegin;
  PetscCall(CheckSettings(ms, model));
  if (!continued || !ms->results || ms->X) PetscCall(MultiShiftClearResults(ms));
  PetscCall(FindSplitShifts(ms, A, model));
  first = ms->ncolumns;
  ms->ncolumns += ncolumns;
  ms->nkept = MultiShiftKeepsSolutions(ms) ? ms->n : (ms->nresidues > 0);
  PetscCall(PetscRealloc((size_t)ms->ncolumns * ms->n * sizeof(ShiftResult), &ms->results));
  PetscCall(PetscArrayzero(MultiShiftResults(ms, first), ncolumns * ms->n));
  PetscCall(PetscRealloc((size_t)ms->ncolumns * sizeof(double), &ms->bnorms));
  if (ms->nprojectors) PetscCall(PetscRealloc((size_t)ms->ncolumns * ms->n * ms->nprojectors * sizeof(Point), &ms->projections));
  PetscCall(Resize(ms, ms->ncolumns * ms->nkept));
  if (ms->nkept) PetscCall(RenewKept(ms, model, first * ms->nkept));
  PetscFunctionReturn(PETSC_SUCCESS);
}
