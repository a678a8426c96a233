/*
  The output that keeps c0 b + sum_j c_j x_j.

  A residual r_j puts an error of about |c_j| |x_j| |r_j| / |b| into the sum. So a term with a tiny residue is solved loosely.
  Afterwards the probes tell each |x_j|, and such a term passes only if its error is small beside what the others are allowed.
*/
#include <ksp/output/output.h>

/* A term whose residue is below this part of the largest is light. Its goal is loosened by the rest of that ratio. */
#define LIGHT 1e-3

/* The error of a light term may be this part of what the largest is allowed. The gap to LIGHT is room for a larger |x_j|. */
#define ERROR_SHARE 0.1

/* Above this relative residual, x may yet lack its largest part. */
#define SIZE_KNOWN 1e-3

/* A term of the sum against the largest. */
typedef struct {
  double    weight;         /* the ratio of the residues */
  double    growth;         /* how much larger its solution may be */
  PetscBool light, certain; /* the weight is tiny; and the growth is a true bound */
} SumTerm;

/* A Hermitian M with a positive diagonal is taken to be definite. That of a linearized quadratic problem has none. */
static PetscErrorCode HasRealSpectrum(Problem *problem, PetscBool *real)
{
  PetscBool symmetric;
  PetscReal least;
  Vec       diagonal;

  PetscFunctionBegin;
  PetscCall(MatJudgeSymmetry(problem->A, problem->ms->model, &symmetric, real));
  problem->ms->otherproducts += SYMMETRY_PRODUCTS;
  if (!*real || !problem->M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatJudgeSymmetry(problem->M, problem->ms->model, &symmetric, real));
  PetscCall(VecPoolGet(problem->pool, 1, &diagonal));
  PetscCall(MatGetLumpedDiagonal(problem->M, diagonal));
  PetscCall(VecMin(diagonal, NULL, &least));
  PetscCall(VecPoolRestore(problem->pool, 1, &diagonal));
  if (!(least > 0)) *real = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  If the eigenvalues of a pencil are not negative, and -sigma_i is at the distance d from them, no mode of x_i exceeds that of
  x_j by more than the factor 1 + |sigma_i - sigma_j| / d. Elsewhere only rounding limits it.
*/
static PetscErrorCode Begin(Output *output)
{
  const MultiShift ms    = output->problem->ms;
  PetscBool        light = PETSC_FALSE, real = PETSC_FALSE;
  PetscInt         j = 0;
  SumTerm         *terms;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(ms->n, &terms));
  output->data = terms;
  for (PetscInt i = 1; i < ms->n; i++)
    if (cabs(ms->residues[i]) > cabs(ms->residues[j])) j = i;
  for (PetscInt i = 0; i < ms->n; i++) {
    const Point  sigma    = ms->shifts[i];
    const double distance = creal(sigma) > 0 ? cabs(sigma) : fabs(cimag(sigma));

    terms[i] = (SumTerm){.weight = cabs(ms->residues[i]) / cabs(ms->residues[j]), .growth = 1 / PETSC_MACHINE_EPSILON};
    if (!MultiShiftHasFamily(ms)) terms[i].growth = fmin(terms[i].growth, 1 + cabs(sigma - ms->shifts[j]) / distance);
    /* Whoever gives each shift a tolerance has weighed the terms already. */
    if (terms[i].weight < LIGHT && ms->verify && ms->nrtol <= 1) terms[i].light = light = PETSC_TRUE;
    if (terms[i].light && creal(sigma) <= 0 && distance > 0 && !MultiShiftHasFamily(ms)) terms[i].certain = real = PETSC_TRUE;
  }
  if (real) PetscCall(HasRealSpectrum(output->problem, &real));
  for (PetscInt i = 0; i < ms->n && !real; i++) terms[i].certain = PETSC_FALSE;
  PetscCall(ProbesSetUp(&output->probes, output->problem, 0, NULL, light));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unless its growth is certain, a term is solved far enough to show its size. */
static double LooseGoal(SumTerm term, const Unknown *unknown)
{
  const double goal = unknown->tolerance / (term.weight * term.growth);

  if (!term.light || unknown->tolerance == 0) return 0;
  return term.certain ? fmin(ERROR_SHARE * goal, DBL_MAX) : fmin(LIGHT * goal, SIZE_KNOWN * unknown->result->bnorm);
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
    unknown->loosened = LooseGoal(((SumTerm *)output->data)[i], unknown);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |x| / |b|, or 0 if that is not known */
static double Gain(const Output *output, const Unknown *unknown)
{
  const ShiftResult *result = unknown->result;

  if (!(result->bnorm > 0 && result->rnorm <= SIZE_KNOWN * result->bnorm)) return 0;
  return ProbedNorm(PROBES, unknown->values + output->probes.layout.plain) / result->bnorm;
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
    const SumTerm term   = ((SumTerm *)output->data)[unknown->index];
    const double  gain   = Gain(output, unknown) > 0 ? Gain(output, unknown) : largest * term.growth;
    ShiftResult  *result = unknown->result;

    if (!term.light || unknown->tolerance == 0 || unknown->aborted || !(result->bnorm > 0 && gain > 0)) continue;
    if (term.certain) unknown->tolerance = fmax(unknown->tolerance, unknown->loosened);
    unknown->tolerance = fmax(unknown->tolerance, fmin(allowed / (cabs(unknown->weight) * gain), DBL_MAX));
    if (result->rnorm <= unknown->tolerance && result->reason < 0) result->reason = KSP_CONVERGED_RTOL;
  }
}

static PetscErrorCode Check(Output *output, PetscInt n, Unknown *const unknowns[])
{
  PetscFunctionBegin;
  PetscCall(UnknownsProbe(output, n, unknowns));
  for (PetscInt j = 0; j < n && output->probes.layout.plain >= 0; j++)
    if (!j || unknowns[j]->column != unknowns[j - 1]->column) JudgeLightTerms(output, unknowns[j]->column);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Close(PETSC_UNUSED Output *output, Column *column)
{
  return VecCopy(column->unknowns[0].sum.re, column->x);
}

const OutputOps SumOutput = {.begin = Begin, .open = Open, .check = Check, .close = Close};
