/*
  A tolerance on the projections y = w^H x themselves. The error of y is at most |z| |r|, where T^H z = w.

  For noise u with entries of mean square 1, w^H T^-1 u = z^H u has the mean square |z|^2. So a rough solve with each probe
  as its right-hand side measures |z| for all w and all shifts, with no transpose. Then the shifts whose errors are too large
  are solved again, to the residual that they need.
*/
#include <ksp/solve/solve.h>

/* A residual of this norm changes z^H u by at most that part of |z|. */
#define ROUGH 0.25

/* A new tolerance is this part of what seems needed, since y will change. */
#define NEEDED_SHARE 0.5

/* A y that is smaller than its error says nothing of what is needed. Its residual is then cut by this factor at least. */
#define BLIND_STEP 1e-4

static PetscBool HasConvergedOnce(const Solve *solve, PetscInt i)
{
  for (PetscInt k = 0; k < solve->request.ncolumns; k++)
    if (solve->columns[k].unknowns[i].result->reason > 0) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* The probes as further right-hand sides. */
typedef struct {
  Column       columns[PROBES];
  Unknown     *unknowns, **list;
  ShiftResult *results;
  Point       *values;
} Noise;

/* Where a rough solve fails, as at a singular shift, |z| stays unmeasured. */
static PetscErrorCode SolveForNoise(Solve *solve, Noise *noise)
{
  Output          *output = &solve->output;
  const MultiShift ms     = solve->problem.ms;
  const size_t     length = (size_t)output->probes.functionals.n;
  PetscInt         n      = 0;

  PetscFunctionBegin;
  for (int p = 0; p < PROBES; p++) {
    Column *column = &noise->columns[p];

    *column = (Column){.number = -1, .loads = LoadsOfVec(output->probes.w[p])};
    PetscCall(ProblemNorm(&solve->problem, output->probes.w[p], &column->bnorm));
    for (PetscInt i = 0; i < ms->n; i++) {
      if (!HasConvergedOnce(solve, i) || solve->columns[0].unknowns[i].singular) continue;
      noise->results[n]  = (ShiftResult){.bnorm = column->bnorm, .rnorm = column->bnorm};
      noise->unknowns[n] = (Unknown){.column = column, .index = i, .sigma = ms->shifts[i], .loads = &column->loads, .tolerance = ROUGH};
      noise->list[n]     = &noise->unknowns[n];

      noise->unknowns[n].result = &noise->results[n];
      noise->unknowns[n].values = noise->values + length * n;
      n++;
    }
  }
  PetscCall(SolveFromZero(solve, solve->request.engine, n, noise->list));
  PetscCall(OutputCheckByProbes(output, n, noise->list));
  output->readerloads = NULL;
  for (const Unknown *unknown = noise->unknowns; unknown < noise->unknowns + n; unknown++) {
    double *znorms = output->znorms + (size_t)unknown->index * ms->nprojectors;

    for (PetscInt k = 0; k < ms->nprojectors; k++)
      znorms[k] = hypot(znorms[k], (unknown->result->reason > 0 ? cabs(unknown->values[k]) : NAN) / sqrt(output->probes.n));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureAdjoints(Solve *solve)
{
  const MultiShift ms = solve->problem.ms;
  const size_t     n  = (size_t)ms->n * PROBES;
  Noise            noise;
  PetscErrorCode   ierr;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1((size_t)ms->n * ms->nprojectors, &solve->output.znorms));
  PetscCall(PetscCalloc4(n, &noise.unknowns, n, &noise.list, n, &noise.results, n * solve->output.probes.functionals.n, &noise.values));
  ierr = SolveForNoise(solve, &noise);
  PetscCall(PetscFree4(noise.unknowns, noise.list, noise.results, noise.values));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor by which the residual is to fall; 1 if all values are good enough. */
static PetscErrorCode GetNeededFall(Solve *solve, const Unknown *unknown, double *fall)
{
  const MultiShift ms     = solve->problem.ms;
  double          *errors = ms->errors + MultiShiftFirstProjection(ms, unknown->column->number, unknown->index);

  PetscFunctionBegin;
  PetscCall(OutputEstimateErrors(&solve->output, unknown, errors));
  *fall = 1;
  for (PetscInt k = 0; k < ms->nprojectors; k++) {
    const double size = cabs(unknown->values[k]), allowed = MultiShiftAllowedError(ms, size);

    if (errors[k] <= allowed) continue;
    *fall = fmin(*fall, fmax(NEEDED_SHARE * allowed / errors[k], BLIND_STEP * BLIND_STEP));
    if (errors[k] > size && allowed > ms->projectionatol) *fall = fmin(*fall, BLIND_STEP);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A tighter tolerance is only a means. If the values are good enough, it does not matter that it was missed. */
static PetscErrorCode JudgeByValues(Solve *solve)
{
  PetscFunctionBegin;
  for (Unknown *unknown = solve->unknowns; unknown < solve->unknowns + solve->n; unknown++) {
    ShiftResult *result = unknown->result;
    double       fall;

    if (!unknown->tightened || result->reason > 0 || !(result->rnorm <= unknown->tightened)) continue;
    PetscCall(GetNeededFall(solve, unknown, &fall));
    if (fall == 1) result->reason = SolveSuccess(solve, result->rnorm);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the unknowns that get a tighter tolerance, and clears their values. Those that cannot get one fail. */
static PetscErrorCode Tighten(Solve *solve, PetscInt *n)
{
  PetscFunctionBegin;
  *n = 0;
  for (Unknown *unknown = solve->unknowns; unknown < solve->unknowns + solve->n; unknown++) {
    ShiftResult *result = unknown->result;
    const double least  = PETSC_MACHINE_EPSILON * result->bnorm;
    double       fall   = 1;

    if (result->reason > 0) PetscCall(GetNeededFall(solve, unknown, &fall));
    if (fall == 1) continue;
    if (!unknown->tightened) unknown->tightened = fmax(unknown->tolerance, result->rnorm);
    if (fmin(unknown->tolerance, result->rnorm) <= least) {
      result->reason = KSP_DIVERGED_BREAKDOWN;
      continue;
    }
    unknown->tolerance  = fmax(fall * fmin(unknown->tolerance, result->rnorm), least);
    unknown->recomputed = PETSC_FALSE;
    *result             = (ShiftResult){.bnorm = result->bnorm, .rnorm = result->bnorm, .estimated = PETSC_TRUE};
    solve->list[(*n)++] = unknown;
  }
  for (PetscInt j = 0; j < *n; j++) PetscCall(PetscArrayzero(solve->list[j]->values, solve->output.probes.functionals.n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveResolveProjections(Solve *solve)
{
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(MeasureAdjoints(solve));
  for (;;) {
    PetscCall(Tighten(solve, &n));
    if (!n) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscInfo(solve->problem.ksp, "%" PetscInt_FMT " shifts have projections that are not resolved: solving again more tightly\n", n));
    PetscCall(SolveFromZero(solve, solve->request.engine, n, solve->list));
    PetscCall(OutputCheckByProbes(&solve->output, n, solve->list));
    PetscCall(JudgeByValues(solve));
    PetscCall(SolveRecompute(solve));
    PetscCall(JudgeByValues(solve));
  }
}
