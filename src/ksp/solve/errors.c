/* The errors of the projections (see output/projections.c). Shifts whose errors are too large are solved again, to the residual that they need. */
#include <ksp/solve/solve.h>

/* A new tolerance is this part of what seems needed, since y will change. */
#define NEEDED_SHARE 0.5

/* A y that is smaller than its error says nothing of what is needed. Its residual is then cut by this factor at least. */
#define BLIND_STEP 1e-4

static const char small[] =
    "some projections are too small to be resolved to their tolerance: -ksp_shifts_projection_atol sets an error that is always accepted";
static const char unbounded[] =
    "the errors of some projections have no bound, since solves for random loads failed: the matrix may be singular, or -ksp_max_it too small";

/* At the shifts that have converged for some column. These products are no iterations of the user's. */
static PetscErrorCode SolveForNoise(Solve *solve)
{
  const MultiShift ms       = solve->problem.ms;
  const PetscInt   products = ms->products;
  PetscInt         n        = 0;
  PetscBool        hopeful  = WorstResult(solve->n, 1, solve->unknowns[0].result).rescued;

  PetscFunctionBegin;
  for (Unknown *noise = solve->unknowns + solve->n; noise < solve->unknowns + solve->ncolumns * ms->n; noise++) {
    PetscInt j = noise->index;

    while (j < solve->n && solve->unknowns[j].result->reason < 0) j += ms->n;
    if (j < solve->n) solve->list[n++] = noise;
  }
  PetscCall(SolveRound(solve, solve->request.engine, n, solve->list));
  /* Where several shifts have all failed, and b needed no rescue, the matrix is singular at every shift. */
  for (PetscInt j = 0; j < n; j++)
    if (solve->list[j]->result->reason > 0 || n == PROBES) hopeful = PETSC_TRUE;
  PetscCall(UnknownsProbe(&solve->output, n, solve->list));
  if (n && hopeful) PetscCall(SolveRetry(solve, n, solve->list));
  ms->otherproducts += ms->products - products;
  ms->products = products;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor by which the residual is to fall; 1 if all values are good enough, and 0 if they have no bound. */
static double NeededFall(const Solve *solve, const Unknown *unknown)
{
  const MultiShift ms     = solve->problem.ms;
  const double    *errors = UnknownBoundErrors(&solve->output, unknown);
  double           fall   = 1;

  for (PetscInt k = 0; k < ms->nprojectors; k++) {
    const double size = cabs(unknown->values[k]), allowed = MultiShiftAllowedError(ms, size);

    if (isinf(errors[k])) return 0;
    if (errors[k] <= allowed) continue;
    fall = fmin(fall, fmax(NEEDED_SHARE * allowed / errors[k], BLIND_STEP * BLIND_STEP));
    if (errors[k] > size && allowed > ms->projectionatol) fall = fmin(fall, BLIND_STEP);
  }
  return fall;
}

/* A tighter tolerance is only a means. If the values are good enough, it does not matter that it was missed. */
static void JudgeByValues(Solve *solve)
{
  for (Unknown *unknown = solve->unknowns; unknown < solve->unknowns + solve->n; unknown++) {
    ShiftResult *result = unknown->result;

    if (result->reason < 0 && result->rnorm < unknown->tightened && NeededFall(solve, unknown) == 1) result->reason = SolveSuccess(solve, result->rnorm);
  }
}

/* Where the last converged values of an unknown are put by. */
static Point *Settled(MultiShift ms, const Unknown *unknown)
{
  return ms->projections + MultiShiftFirstProjection(ms, unknown->column->number, unknown->index);
}

/* Lists the unknowns that get a tighter tolerance. Those that cannot get one fail. */
static PetscErrorCode Tighten(Solve *solve, PetscInt *n)
{
  const MultiShift ms = solve->problem.ms;

  PetscFunctionBegin;
  *n = 0;
  for (Unknown *unknown = solve->unknowns; unknown < solve->unknowns + solve->n; unknown++) {
    ShiftResult *result = unknown->result;
    const double fall = result->reason > 0 ? NeededFall(solve, unknown) : 1, least = PETSC_MACHINE_EPSILON * result->bnorm;
    const double reached = fmin(unknown->tolerance, result->rnorm);

    if (fall == 1) continue;
    if (unknown->tightened == 0) unknown->tightened = fmax(unknown->tolerance, result->rnorm);
    result->reason = KSP_DIVERGED_BREAKDOWN;
    if (fall == 0) PetscCall(PetscStrncpy(ms->advice, unbounded, sizeof(ms->advice)));
    if (fall == 0 || reached <= least) continue;
    PetscCall(PetscArraycpy(Settled(ms, unknown), unknown->values, ms->nprojectors));
    PetscCall(PetscArrayzero(unknown->values, solve->output.probes.layout.length));
    unknown->settled    = fmax(fmax(result->rnorm, unknown->probed), least);
    unknown->tolerance  = fmax(fall * reached, least);
    *result             = (ShiftResult){.bnorm = result->bnorm, .rnorm = result->bnorm, .estimated = PETSC_TRUE};
    solve->list[(*n)++] = unknown;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveBoundErrors(Solve *solve)
{
  const MultiShift ms = solve->problem.ms;
  PetscInt         n;

  PetscFunctionBegin;
  PetscCall(SolveForNoise(solve));
  if (!MultiShiftResolvesProjections(ms)) PetscFunctionReturn(PETSC_SUCCESS);
  for (;;) {
    PetscCall(Tighten(solve, &n));
    if (!n) break;
    PetscCall(PetscInfo(solve->problem.ksp, "%" PetscInt_FMT " shifts have projections that are not resolved: solving again more tightly\n", n));
    PetscCall(SolveRound(solve, solve->request.engine, n, solve->list));
    PetscCall(UnknownsProbe(&solve->output, n, solve->list));
    JudgeByValues(solve);
    PetscCall(SolveRetry(solve, n, solve->list));
    JudgeByValues(solve);
  }
  for (Unknown *unknown = solve->unknowns; unknown < solve->unknowns + solve->n; unknown++) {
    if (unknown->tightened == 0 || unknown->result->reason > 0) continue;
    /* This comes before the advice on rounding, which would concern a tolerance that the user has not set. */
    if (unknown->result->reason == KSP_DIVERGED_BREAKDOWN && !ms->advice[0]) PetscCall(PetscStrncpy(ms->advice, small, sizeof(ms->advice)));
    if (unknown->settled == 0 || unknown->result->rnorm <= unknown->settled) continue;
    PetscCall(PetscArraycpy(unknown->values, Settled(ms, unknown), ms->nprojectors));
    unknown->result->rnorm = unknown->probed = unknown->settled;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
