/*
  The output that keeps c0 b + sum_j c_j x_j.

  A residual r_j puts an error of about |c_j| |x_j| |r_j| / |b| into the sum. So a term with a tiny residue is solved loosely.
  Afterwards the probes tell each |x_j|, and such a term passes only if its error is small beside what the others are allowed.
*/
#include <ksp/output/output.h>

/* A term below this part of the largest is light, and its goal is loosened by the rest of that ratio. */
#define LIGHT 1e-3

/* The error of a light term may be this part of what the largest is allowed. The gap to LIGHT is room for a larger |x_j|. */
#define ERROR_SHARE 0.1

/* Above this relative residual, x may yet lack its largest part. */
#define SIZE_KNOWN 1e-3

/* Each residue against the largest. A small shift may have a large solution, so c / sigma is compared too. */
static void WeighTerms(MultiShift ms, SumTerm terms[])
{
  double residue = DBL_MIN, ratio = DBL_MIN;

  for (PetscInt i = 0; i < ms->n; i++) {
    residue = fmax(residue, cabs(ms->residues[i]));
    if (ms->shifts[i] != 0) ratio = fmax(ratio, cabs(ms->residues[i] / ms->shifts[i]));
  }
  for (PetscInt i = 0; i < ms->n; i++) {
    const double size = cabs(ms->residues[i]);

    terms[i] = (SumTerm){size == 0 ? 0 : fmax(size / residue, size / cabs(ms->shifts[i]) / ratio), INFINITY};
  }
}

static PetscErrorCode IsHermitianPencil(Problem *problem, PetscBool *hermitian)
{
  PetscBool symmetric;

  PetscFunctionBegin;
  *hermitian = (PetscBool)!MultiShiftHasFamily(problem->ms);
  if (!*hermitian) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatJudgeSymmetry(problem->A, problem->ms->model, &symmetric, hermitian));
  if (*hermitian && problem->M) PetscCall(MatJudgeSymmetry(problem->M, problem->ms->model, &symmetric, hermitian));
  problem->ms->otherproducts += SYMMETRY_PRODUCTS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With real eigenvalues, no mode of x_i exceeds that of x_j by more than the factor 1 + |sigma_i - sigma_j| / |Im sigma_i|. */
static void BoundTerms(MultiShift ms, SumTerm terms[])
{
  PetscInt j = 0;

  for (PetscInt i = 1; i < ms->n; i++)
    if (cabs(ms->residues[i]) > cabs(ms->residues[j])) j = i;
  for (PetscInt i = 0; i < ms->n; i++)
    if (cimag(ms->shifts[i]) != 0)
      terms[i].bound = cabs(ms->residues[i] / ms->residues[j]) * (1 + cabs(ms->shifts[i] - ms->shifts[j]) / fabs(cimag(ms->shifts[i])));
}

static PetscErrorCode Begin(Output *output)
{
  const MultiShift ms    = output->problem->ms;
  PetscBool        light = PETSC_FALSE, bounded = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(ms->n, &output->terms));
  WeighTerms(ms, output->terms);
  for (PetscInt i = 0; i < ms->n; i++) {
    /* Whoever gives each shift a tolerance has weighed the terms already. */
    if (!ms->verify || ms->nrtol > 1) output->terms[i].weight = 1;
    if (output->terms[i].weight >= LIGHT) continue;
    light = PETSC_TRUE;
    if (cimag(ms->shifts[i]) != 0) bounded = PETSC_TRUE;
  }
  if (bounded) PetscCall(IsHermitianPencil(output->problem, &bounded));
  if (bounded) BoundTerms(ms, output->terms);
  PetscCall(ProbesSetUp(&output->probes, output->problem, 0, NULL, light));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unless its solution is bounded beforehand, a term is solved far enough to show its size. */
static double LooseGoal(SumTerm term, const Unknown *unknown)
{
  const double tolerance = unknown->tolerance;

  if (term.weight >= LIGHT || tolerance == 0) return 0;
  return fmax(fmin(tolerance * LIGHT / term.weight, SIZE_KNOWN * unknown->result->bnorm), fmin(tolerance * ERROR_SHARE / term.bound, DBL_MAX));
}

static PetscErrorCode Open(Output *output, Column *column)
{
  const MultiShift ms  = output->problem->ms;
  const SplitVec   sum = MultiShiftKept(ms, column->number)[0];

  PetscFunctionBegin;
  PetscCall(SpaceCombine(&output->problem->space, sum.re, TERMS({ms->constant, column->loads.vecs[0]}), NULL, NULL));
  /* b has been scaled by D, and the sum will be. */
  for (int twice = 0; twice < 2 && output->problem->D; twice++) PetscCall(VecPointwiseDivide(sum.re, sum.re, output->problem->D));
  if (sum.im) PetscCall(VecZeroEntries(sum.im));
  for (PetscInt i = 0; i < ms->n; i++) {
    Unknown *unknown = &column->unknowns[i];

    unknown->sum      = sum;
    unknown->weight   = ms->residues[i];
    unknown->loosened = LooseGoal(output->terms[i], unknown);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |x| / |b|, or 0 if that is not known */
static double Gain(const Output *output, const Unknown *unknown)
{
  const ShiftResult *result = unknown->result;

  if (!(result->bnorm > 0 && result->rnorm <= SIZE_KNOWN * result->bnorm)) return 0;
  return ProbedNorm(output->probes.n, unknown->values + output->probes.plain) / result->bnorm;
}

static void JudgeLightTerms(const Output *output, const Column *column)
{
  const PetscInt n       = output->problem->ms->n;
  double         allowed = 0, largest = 0;

  for (const Unknown *unknown = column->unknowns; unknown < column->unknowns + n; unknown++) {
    largest = fmax(largest, Gain(output, unknown));
    allowed = fmax(allowed, ERROR_SHARE * cabs(unknown->weight) * Gain(output, unknown) * unknown->tolerance);
  }
  for (Unknown *unknown = column->unknowns; unknown < column->unknowns + n; unknown++) {
    const double gain   = Gain(output, unknown) > 0 ? Gain(output, unknown) : largest;
    ShiftResult *result = unknown->result;

    if (!unknown->loosened || unknown->aborted || !(result->bnorm > 0 && gain > 0)) continue;
    unknown->tolerance = fmax(unknown->tolerance, fmin(allowed / (cabs(unknown->weight) * gain), DBL_MAX));
    if (result->rnorm <= unknown->tolerance && result->reason < 0) result->reason = KSP_CONVERGED_RTOL;
  }
}

static PetscErrorCode Check(Output *output, PetscInt n, Unknown *const unknowns[])
{
  PetscFunctionBegin;
  PetscCall(OutputCheckByProbes(output, n, unknowns));
  for (PetscInt j = 0; j < n && output->probes.plain >= 0; j++)
    if (!j || unknowns[j]->column != unknowns[j - 1]->column) JudgeLightTerms(output, unknowns[j]->column);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Close(PETSC_UNUSED Output *output, Column *column)
{
  return VecCopy(column->unknowns[0].sum.re, column->x);
}

const OutputOps SumOutput = {.begin = Begin, .open = Open, .check = Check, .close = Close};
