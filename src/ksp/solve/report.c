/* What monitors, the history and convergence tests see of a solve. */
#include <ksp/solve/round.h>

void RoundPublish(const Round *round)
{
  for (PetscInt j = 0; j < round->nsystems; j++) {
    ShiftResult *result = round->sources[j].unknown->result;

    result->rnorm = 0;
    result->its   = 0;
  }
  /* A complex correction has two systems. */
  for (PetscInt j = 0; j < round->nsystems; j++) {
    const Source *source = &round->sources[j];
    ShiftResult  *result = source->unknown->result;
    const double  rnorm  = round->systems[j].rnorm + source->deflationerror;

    result->rnorm = result->rnorm == 0 ? rnorm : hypot(result->rnorm, rnorm);
    result->its   = PetscMax(result->its, source->itsbefore + round->systems[j].its);
  }
}

PetscErrorCode SolveReport(Solve *solve, double rnorm)
{
  const KSP ksp = solve->problem.ksp;

  PetscFunctionBegin;
  PetscCall(KSPReportProgress(ksp, solve->its, rnorm));
  PetscCall(MultiShiftMonitor(solve->problem.ms, solve->request.ncolumns, solve->its));
  if (!solve->testing || solve->columns[0].bnorm == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPCallConvergenceTest(ksp, solve->its, rnorm, &solve->verdict));
  solve->accepted = rnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsHopeless(Round *round, PetscInt patience)
{
  round->its++;
  for (PetscInt j = 0; j < round->nsystems; j++) StallRecord(&round->stall, round->its, round->systems[j].rnorm, &round->sources[j].halved);
  return StallDetected(&round->stall, round->its, patience);
}

PetscErrorCode SolveReportIteration(Problem *problem, double rnorm, KSPConvergedReason *stop)
{
  Solve         *solve    = (Solve *)problem;
  const PetscInt patience = solve->round->engine == solve->request.engine ? problem->ms->patience : 0;

  PetscFunctionBegin;
  RoundPublish(solve->round);
  solve->its++;
  PetscCall(SolveReport(solve, rnorm));
  *stop = solve->testing ? solve->verdict : KSP_CONVERGED_ITERATING;
  if (!*stop && patience && IsHopeless(solve->round, patience)) *stop = KSP_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetIterateOfSystem(Solve *solve, Job *job, const Origin *origin, System *system, Vec *x)
{
  Engine   *engine = solve->round->engine;
  const Vec start  = origin->correction ? origin->correction->start.re : NULL;
  const Vec whole  = solve->scratch[1];

  PetscFunctionBegin;
  *x = system->target.re;
  if (engine->ops->iterate && system < job->systems + job->n) PetscCall(engine->ops->iterate(engine, job, system, solve->scratch[0], x));
  if (job->functionals || (!start && !origin->modes)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(*x, whole));
  PetscCall(DeflationAddToIterate(&solve->problem, origin, system->sigma, whole));
  if (start) PetscCall(VecAXPY(whole, 1, start));
  *x = whole;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The real part of the iterate for shift i and the last column, or of the sum. A complex correction shows when it is done. */
static PetscErrorCode GetIterate(Solve *solve, PetscInt i, Vec *x)
{
  const Round   *round   = solve->round;
  const Column  *column  = &solve->columns[solve->request.ncolumns - 1];
  const Unknown *unknown = &column->unknowns[i];

  PetscFunctionBegin;
  *x = solve->output.ops->keeps ? unknown->x.re : unknown->sum.re;
  if (!*x) *x = column->x;
  if (!round || *x == column->x || (!solve->output.ops->keeps && unknown->x.re)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < round->njobs; k++) {
    const Origin *origin = &round->origins[k];

    if (origin->correction && origin->correction->r.im) continue;
    for (PetscInt j = 0; j < origin->n; j++)
      if (origin->sources[j].unknown == unknown) PetscCall(GetIterateOfSystem(solve, &round->jobs[k], origin, &round->jobs[k].systems[j], x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveGetIterate(void *ctx, PetscInt i, Vec *x)
{
  Solve *solve = (Solve *)ctx;

  PetscFunctionBegin;
  if (!solve->scratch[0]) PetscCall(VecPoolGet(solve->problem.pool, 2, solve->scratch));
  PetscCall(GetIterate(solve, i, x));
  if (!solve->problem.D) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPointwiseMult(solve->scratch[1], *x, solve->problem.D));
  *x = solve->scratch[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPBuildFirstResidual(KSP ksp, PetscBool transpose, Vec x, Vec r)
{
  MultiShift ms;
  Family     family;
  Loads      loads;
  Point      f[FAMILY_MAX], g[FAMILY_MAX];
  Vec        work;

  PetscFunctionBegin;
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCheck(MultiShiftKeepsSolutions(ms), PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP, "There is no true residual where solutions are not kept");
  family = ms->family;
  loads  = ms->loads;
  PetscCall(KSPGetOperators(ksp, &family.mats[0], NULL));
  PetscCall(KSPGetRhs(ksp, &loads.vecs[0]));
  if (ms->current) {
    const Solve   *solve = (Solve *)ms->solve;
    const PetscInt last  = solve->request.ncolumns - 1;

    if (solve->problem.D) loads.vecs[0] = solve->request.b[last];
    else {
      family = solve->problem.family;
      loads  = *solve->columns[last].unknowns[0].loads;
    }
  }
  PetscCall(FamilyCoefficients(&family, ms->shifts[0], f));
  PetscCall(LoadsCoefficients(&loads, ms->shifts[0], g));
  PetscCheck(!CoefficientsAreSplit(family.n, f) && !CoefficientsAreSplit(loads.n, g), PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP,
             "The residual of a complex first shift is no real Vec: -ksp_shifts_view shows its true norm");
  PetscCall(VecDuplicate(r, &work));
  PetscCall(FamilyMult(&family, f, transpose, (SplitVec){x, NULL}, (SplitVec){r, NULL}, work));
  PetscCall(LoadsCombine(&loads, g, (SplitVec){work, NULL}));
  PetscCall(VecAYPX(r, -1, work));
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
