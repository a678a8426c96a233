/* What monitors, the history and convergence tests see of a solve. */
#include <ksp/solve/round.h>

/* So many solves for noise that fail before any succeeds show that the matrix is singular at every shift. */
#define MAX_FAILED_NOISE (2 * PROBES)

void RoundPublish(const Round *round)
{
  for (const Task *task = round->tasks; task < round->tasks + round->n; task++) {
    for (const System *system = task->job.systems; system < task->job.systems + task->job.n; system++) {
      const Unknown *unknown = &task->column->unknowns[system->index];
      ShiftResult   *result  = unknown->result;
      const double   rnorm   = system->rnorm + system->deflationerror;

      result->rnorm = task->imaginary.re ? hypot(result->rnorm, rnorm) : rnorm;
      result->its   = PetscMax(result->its, unknown->itsbefore + system->its);
    }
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

static PetscBool NoiseIsHopeless(const Round *round)
{
  PetscInt failures = 0;

  for (const System *system = round->tasks[0].job.systems; system < round->next; system++) {
    if (system->reason > 0 && system->rnorm <= PROBE_ROUGH) return PETSC_FALSE;
    if (system->reason) failures++;
  }
  return (PetscBool)(failures >= MAX_FAILED_NOISE);
}

PetscErrorCode SolveReportIteration(Problem *problem, double rnorm, KSPConvergedReason *stop)
{
  Solve *solve = (Solve *)problem;
  Round *round = solve->round;

  PetscFunctionBegin;
  RoundPublish(round);
  /* The solves for noise are none of the user's iterations. */
  if (round->tasks[0].column->number < 0) *stop = NoiseIsHopeless(round) ? KSP_DIVERGED_BREAKDOWN : KSP_CONVERGED_ITERATING;
  else {
    solve->its++;
    PetscCall(SolveReport(solve, rnorm));
    *stop = solve->testing ? solve->verdict : KSP_CONVERGED_ITERATING;
  }
  if (*stop || !problem->ms->patience || round->engine != solve->request.engine) PetscFunctionReturn(PETSC_SUCCESS);
  round->its++;
  for (PetscInt j = 0; j < round->nunknowns; j++) StallRecord(&round->stall, round->its, round->unknowns[j]->result->rnorm, &round->unknowns[j]->halved);
  if (StallDetected(&round->stall, round->its, problem->ms->patience)) *stop = KSP_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetIterateOfSystem(Solve *solve, const Task *task, System *system, Vec *x)
{
  Engine   *engine = solve->round->engine;
  const Vec whole  = solve->scratch[1];

  PetscFunctionBegin;
  *x = system->target.re;
  if (engine->ops->iterate && task->running && system < task->job.systems + task->running->n)
    PetscCall(engine->ops->iterate(engine, task->running, system, solve->scratch[0], x));
  if (task->job.functionals || (!task->corrected && !task->modes)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(*x, whole));
  PetscCall(DeflationAddToIterate(&solve->problem, task, system->sigma, whole));
  if (task->corrected) PetscCall(VecAXPY(whole, 1, task->corrected->x.re));
  *x = whole;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The real part of the iterate for shift i and the last column, or of the sum. A complex correction shows when it is done. */
PetscErrorCode SolveGetIterate(void *ctx, PetscInt i, Vec *x)
{
  Solve          *solve   = (Solve *)ctx;
  const Round    *round   = solve->round;
  const Column   *column  = &solve->columns[solve->request.ncolumns - 1];
  const Unknown  *unknown = &column->unknowns[i];
  const PetscBool keeps   = solve->output.ops->keeps;

  PetscFunctionBegin;
  if (!solve->scratch[0]) PetscCall(VecPoolGet(solve->problem.pool, 2, solve->scratch));
  *x = keeps ? unknown->x.re : unknown->sum.re;
  if (!*x) *x = column->x;
  else if (round && !unknown->r.im && (keeps || !unknown->x.re)) {
    for (const Task *task = round->tasks; task < round->tasks + round->n; task++)
      for (PetscInt j = 0; j < task->job.n && task->column == column; j++)
        if (task->job.systems[j].index == i) PetscCall(GetIterateOfSystem(solve, task, &task->job.systems[j], x));
  }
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
  const Solve *solve = ms->current ? (Solve *)ms->solve : NULL;

  if (solve && solve->problem.D) loads.vecs[0] = solve->request.b[solve->request.ncolumns - 1];
  else if (solve) {
    family = solve->problem.family;
    loads  = *solve->columns[solve->request.ncolumns - 1].unknowns[0].loads;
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
