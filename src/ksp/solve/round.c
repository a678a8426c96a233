/* Turns unknowns into jobs, runs an engine on them, and takes its results. */
#include <ksp/solve/round.h>

/* Estimates below this fraction of the first residual mean nothing. */
#define LEAST_GOAL (PETSC_MACHINE_EPSILON / 2)

/* Under the user's test they are followed further, since that may count iterations. */
#define LEAST_TESTED_GOAL ((double)PETSC_MACHINE_EPSILON * PETSC_MACHINE_EPSILON)

static Task *AddTask(const Solve *solve, Round *round, Column *column, Loads loads, double bnorm)
{
  const MultiShift ms   = solve->problem.ms;
  Task            *task = &round->tasks[round->n++];

  task->column         = column;
  task->job            = (Job){.b = loads.vecs[0], .loads = loads, .bnorm = bnorm, .systems = round->next};
  task->job.divergence = solve->testing ? INFINITY : solve->rule.dtol * fmax(bnorm, column->bnorm);
  task->job.mixed      = (PetscBool)(ms->verify && !solve->testing && ms->precision == MULTISHIFT_PRECISION_MIXED);
  return task;
}

/* Adds a system to the last task. */
static System *AddSystem(const Solve *solve, Round *round, Unknown *unknown, double tolerance, SplitVec target)
{
  Job         *job    = &round->tasks[round->n - 1].job;
  System      *system = round->next++;
  const double bnorm  = job->loads.n > 1 ? unknown->result->bnorm : job->bnorm;

  job->n++;
  if (unknown->doubleonly) job->mixed = PETSC_FALSE;
  *system        = (System){.index = unknown->index, .sigma = unknown->sigma, .bnorm = bnorm, .rnorm = bnorm, .target = target, .weight = 1};
  system->split  = solve->problem.ms->split[unknown->index];
  system->goal   = solve->problem.tested ? LEAST_TESTED_GOAL * bnorm : fmax(tolerance, LEAST_GOAL * bnorm);
  system->minits = job->correction ? 0 : solve->request.minits - unknown->itsbefore;
  system->maxits = solve->rule.maxits - unknown->itsbefore;
  return system;
}

/* Successive unknowns with the same loads make one job. */
static void AddFromZero(Solve *solve, Round *round, Unknown *unknown)
{
  const Probes *probes = &solve->output.probes;
  Column       *column = unknown->column;
  const Loads  *loads  = unknown->apart ? &column->projected : &column->loads;
  Task         *task   = round->n ? &round->tasks[round->n - 1] : NULL;

  if (!task || task->column != column || task->job.b != loads->vecs[0])
    task = AddTask(solve, round, column, *loads, unknown->apart ? column->projectednorm : column->bnorm);
  if (unknown->x.re) {
    /* On a singular system, a Krylov method's best iterate is wanted, and not its last. */
    if (unknown->polluted && round->nunknowns == 1 && !round->engine->ops->anypc) task->job.correction = PETSC_TRUE;
    (void)AddSystem(solve, round, unknown, unknown->tolerance, unknown->x);
    return;
  }
  System *system = AddSystem(solve, round, unknown, ProbesGoal(probes->layout, fmax(unknown->tolerance, unknown->loosened)), unknown->sum);

  system->weight        = unknown->weight;
  system->values        = unknown->values;
  task->job.functionals = &probes->functionals;
  if (column->evaluated && !unknown->apart && !column->evaluator.evaluate) task->job.evaluator = &column->evaluator;
}

/* Engines take real right-hand sides where PETSc's scalars are real, so a complex residual makes two jobs. */
static PetscErrorCode AddCorrection(Solve *solve, Round *round, Unknown *unknown)
{
  const Vec    parts[] = {unknown->r.re, unknown->r.im};
  const double goal    = (unknown->goal > 0 ? unknown->goal : unknown->tolerance) * (parts[1] ? sqrt(0.5) : 1);

  PetscFunctionBegin;
  for (int p = 0; p < 2 && parts[p]; p++) {
    SplitVec y = unknown->y;
    double   rnorm;

    if (p) PetscCall(VecPoolGetSplit(solve->problem.pool, PETSC_TRUE, &y));
    PetscCall(SpaceNorm(&solve->problem.space, parts[p], y.re, &rnorm));
    PetscCall(SplitVecZero(y));
    Task *task = AddTask(solve, round, unknown->column, LoadsOfVec(parts[p]), rnorm);

    if (p) task->imaginary = y;
    task->corrected      = unknown;
    task->job.correction = (PetscBool)(unknown->goal > 0);
    task->job.attempt    = unknown->stalls;
    (void)AddSystem(solve, round, unknown, goal, y);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the systems that need no iteration behind the job's end. */
static void SetAside(Job *job)
{
  for (PetscInt j = job->n - 1; j >= 0; j--) {
    System system = job->systems[j];

    if (!isfinite(system.bnorm)) system.reason = KSP_DIVERGED_NANORINF;
    else if (system.bnorm == 0 || (system.bnorm <= system.goal && system.minits <= 0)) system.reason = KSP_CONVERGED_RTOL;
    else if (system.maxits <= 0) system.reason = KSP_DIVERGED_ITS;
    else continue;
    job->systems[j]      = job->systems[--job->n];
    job->systems[job->n] = system;
  }
}

/* An estimate that meets the tolerance counts, whatever stopped the engine short of its tighter goal. */
static KSPConvergedReason Judge(const Solve *solve, const Unknown *unknown)
{
  const KSPConvergedReason reason = unknown->result->reason;
  const double             rnorm  = unknown->result->rnorm;
  const PetscBool          met    = (PetscBool)(rnorm <= unknown->tolerance * (1 + 4 * DBL_EPSILON));

  if (reason > 0 && solve->testing && solve->verdict > 0) return solve->verdict;
  if (met && (reason > 0 || (reason == KSP_DIVERGED_ITS && !solve->testing))) return SolveSuccess(solve, rnorm);
  if (reason < 0) return reason;
  return unknown->tolerance == 0 && rnorm <= ABOVE_ROUNDING * unknown->result->bnorm ? KSP_CONVERGED_HAPPY_BREAKDOWN : KSP_DIVERGED_BREAKDOWN;
}

static PetscErrorCode RemoveNullSpace(Solve *solve, const Job *job, System *system)
{
  const Probes  *probes = &solve->output.probes;
  const PetscInt first = probes->layout.null, n = probes->layout.length - first;
  Point         *coefficients;

  PetscFunctionBegin;
  if (!job->functionals) {
    PetscCall(MatNullSpaceRemove(solve->problem.null, system->target.re));
    if (system->target.im) PetscCall(MatNullSpaceRemove(solve->problem.null, system->target.im));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1(n, &coefficients));
  for (PetscInt k = 0; k < n; k++) coefficients[k] = -system->values[first + k];
  PetscCall(JobAdd(&solve->problem.space, job, 1, &system, n, probes->vecs + first, coefficients));
  PetscCall(PetscFree(coefficients));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of a correction's two parts, a failed one decides. Then y = x + y_re + i y_im. */
static PetscErrorCode FinishTask(Solve *solve, Task *task)
{
  Problem       *problem   = &solve->problem;
  const Unknown *corrected = task->corrected;

  PetscFunctionBegin;
  PetscCall(DeflationFinish(problem, task));
  for (System *system = task->job.systems; system < task->job.systems + task->job.n; system++) {
    Unknown *unknown = &task->column->unknowns[system->index];

    if (!task->imaginary.re || unknown->result->reason >= 0) unknown->result->reason = system->reason;
    if (system->coupled) unknown->alone = PETSC_TRUE;
    /* A guess keeps its part in the null space, as in PETSc's methods. */
    if (unknown->singular && problem->null && !(solve->request.guess && solve->output.ops->keeps)) PetscCall(RemoveNullSpace(solve, &task->job, system));
  }
  if (!corrected) PetscFunctionReturn(PETSC_SUCCESS);
  if (task->imaginary.re) {
    PetscCall(VecAXPY(corrected->y.re, -1, task->imaginary.im));
    PetscCall(VecAXPY(corrected->y.im, 1, task->imaginary.re));
  } else {
    PetscCall(VecAXPY(corrected->y.re, 1, corrected->x.re));
    if (corrected->x.im) PetscCall(VecAXPY(corrected->y.im, 1, corrected->x.im));
  }
  PetscCall(VecPoolRestoreSplit(problem->pool, &task->imaginary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Solve *solve, Round *round, Job jobs[])
{
  Problem        *problem  = &solve->problem;
  Engine         *engine   = round->engine;
  Unknown *const *unknowns = round->unknowns;
  PetscInt        njobs    = 0;

  PetscFunctionBegin;
  PetscCall(SolveBeginEngine(solve, engine));
  problem->tested  = (PetscBool)(solve->testing && !problem->ms->nrtol);
  problem->refined = (PetscBool)(problem->ms->verify && unknowns[0]->x.re);
  for (PetscInt j = 0; j < round->nunknowns; j++) {
    unknowns[j]->itsbefore = unknowns[j]->result->its;
    unknowns[j]->halved    = unknowns[j]->r.re ? unknowns[j]->result->rnorm : unknowns[j]->result->bnorm;
    if (unknowns[j]->r.re) PetscCall(AddCorrection(solve, round, unknowns[j]));
    else if (!unknowns[j]->apart) AddFromZero(solve, round, unknowns[j]);
  }
  for (PetscInt j = 0; j < round->nunknowns; j++)
    if (!unknowns[j]->r.re && unknowns[j]->apart) AddFromZero(solve, round, unknowns[j]);
  for (Task *task = round->tasks; task < round->tasks + round->n; task++) {
    if (engine == solve->request.engine) PetscCall(Deflate(problem, task));
    jobs[njobs] = task->job;
    SetAside(&jobs[njobs]);
    if (jobs[njobs].n) task->running = &jobs[njobs++];
  }
  if (njobs) PetscCall(engine->ops->solve(engine, problem, njobs, jobs));
  RoundPublish(round);
  for (PetscInt k = 0; k < round->n; k++) PetscCall(FinishTask(solve, &round->tasks[k]));
  for (PetscInt j = 0; j < round->nunknowns; j++) {
    unknowns[j]->reached = (PetscBool)(unknowns[j]->result->reason > 0);
    if (!unknowns[j]->reached) unknowns[j]->doubleonly = PETSC_TRUE;
    if (unknowns[j]->goal == 0) unknowns[j]->result->reason = Judge(solve, unknowns[j]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveRound(Solve *solve, Engine *engine, PetscInt n, Unknown *const unknowns[])
{
  Round          round = {.engine = engine, .nunknowns = n, .unknowns = unknowns, .stall = {.fraction = 0.5}};
  PetscInt       room  = 0;
  Job           *jobs;
  System        *systems;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt j = 0; j < n; j++)
    if (!j || unknowns[j]->r.re || unknowns[j]->column != unknowns[j - 1]->column) room += 2;
  PetscCall(PetscCalloc3(room, &round.tasks, room, &jobs, n + room, &systems));
  round.next   = systems;
  solve->round = &round;
  ierr         = Run(solve, &round, jobs);
  solve->round = NULL;
  for (PetscInt k = 0; k < round.n; k++) PetscCall(PetscFree(round.tasks[k].modes));
  PetscCall(PetscFree3(round.tasks, jobs, systems));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveBeginEngine(Solve *solve, Engine *engine)
{
  PetscBool *begun = &solve->begun[engine == solve->request.rescuer];

  if (*begun) return PETSC_SUCCESS;
  *begun = PETSC_TRUE;
  return engine->ops->begin ? engine->ops->begin(engine, &solve->problem) : PETSC_SUCCESS;
}

PetscErrorCode UnknownBeginCorrection(Problem *problem, Unknown *unknown, double *rnorm)
{
  PetscFunctionBegin;
  PetscCall(VecPoolGetSplit(problem->pool, (PetscBool)(unknown->x.im != NULL), &unknown->r));
  PetscCall(VecPoolGetSplit(problem->pool, (PetscBool)(unknown->x.im != NULL), &unknown->y));
  PetscCall(ProblemTrueResidual(problem, unknown->loads, unknown->sigma, unknown->x, unknown->r, rnorm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode UnknownEndCorrection(Problem *problem, Unknown *unknown, PetscBool accept)
{
  PetscFunctionBegin;
  if (accept) PetscCall(SplitVecCopy(unknown->y, unknown->x));
  PetscCall(VecPoolRestoreSplit(problem->pool, &unknown->y));
  PetscCall(VecPoolRestoreSplit(problem->pool, &unknown->r));
  unknown->goal = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
