/* Turns unknowns and corrections into jobs, runs an engine on them, and takes its results. */
#include <ksp/solve/round.h>

/* Estimates below this fraction of the first residual mean nothing. */
#define LEAST_GOAL (PETSC_MACHINE_EPSILON / 2)

/* Under the user's test they are followed further, since that may count iterations. */
#define LEAST_TESTED_GOAL ((double)PETSC_MACHINE_EPSILON * PETSC_MACHINE_EPSILON)

static PetscErrorCode RoundSetUp(Round *round, Engine *engine, PetscInt njobs, PetscInt nsystems)
{
  PetscFunctionBegin;
  *round = (Round){.engine = engine, .stall = {.fraction = 0.5}};
  PetscCall(PetscCalloc4(njobs, &round->jobs, njobs, &round->origins, nsystems, &round->systems, nsystems, &round->sources));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Job *AddJob(const Solve *solve, Round *round, const Column *column, Loads loads, double bnorm)
{
  Job *job = &round->jobs[round->njobs];

  *job            = (Job){.b = loads.vecs[0], .loads = loads, .bnorm = bnorm, .systems = round->systems + round->nsystems};
  job->divergence = solve->testing ? INFINITY : solve->rule.dtol * fmax(bnorm, column->bnorm);
  job->mixed      = (PetscBool)(solve->problem.ms->verify && !solve->testing && solve->problem.ms->precision == MULTISHIFT_PRECISION_MIXED);
  round->origins[round->njobs++].sources = round->sources + round->nsystems;
  return job;
}

static double Goal(const Solve *solve, double tolerance, double bnorm)
{
  if (solve->testing && !solve->problem.ms->nrtol) return LEAST_TESTED_GOAL * bnorm;
  return fmax(tolerance, LEAST_GOAL * bnorm);
}

/* Adds a system to the last job. */
static System *AddSystem(const Solve *solve, Round *round, Unknown *unknown, double tolerance)
{
  Job           *job    = &round->jobs[round->njobs - 1];
  System        *system = &job->systems[job->n++];
  const PetscInt its    = unknown->result->its;
  const double   bnorm  = job->loads.n > 1 ? unknown->result->bnorm : job->bnorm;

  if (unknown->doubleonly) job->mixed = PETSC_FALSE;
  *system                            = (System){.index = unknown->index,
                                                .sigma = unknown->sigma,
                                                .bnorm = bnorm,
                                                .split = solve->problem.ms->split[unknown->index],
                                                .goal  = Goal(solve, tolerance, bnorm),
                                                .rnorm = bnorm};
  system->minits                     = job->correction ? 0 : solve->request.minits - its;
  system->maxits                     = solve->rule.maxits - its;
  round->origins[round->njobs - 1].n = job->n;
  round->sources[round->nsystems++]  = (Source){.unknown = unknown, .itsbefore = its, .halved = bnorm};
  return system;
}

#define SWAP(type, a, b) \
  do { \
    const type swapped_ = (a); \
    (a)                 = (b); \
    (b)                 = swapped_; \
  } while (0)

/* Moves the systems that need no iteration behind the job's end. */
static void SetAsideSystems(Job *job, Origin *origin)
{
  for (PetscInt j = job->n - 1; j >= 0; j--) {
    System *system = &job->systems[j];

    if (!isfinite(system->bnorm)) system->reason = KSP_DIVERGED_NANORINF;
    else if (system->bnorm == 0 || (system->bnorm <= system->goal && system->minits <= 0)) system->reason = KSP_CONVERGED_RTOL;
    else if (system->maxits <= 0) system->reason = KSP_DIVERGED_ITS;
    else continue;
    job->n--;
    SWAP(System, job->systems[j], job->systems[job->n]);
    SWAP(Source, origin->sources[j], origin->sources[job->n]);
  }
}

/* Likewise for the jobs. Returns how many are left. */
static PetscInt SetAsideJobs(Round *round)
{
  PetscInt n = 0;

  for (PetscInt k = 0; k < round->njobs; k++) {
    SetAsideSystems(&round->jobs[k], &round->origins[k]);
    if (!round->jobs[k].n) continue;
    SWAP(Job, round->jobs[k], round->jobs[n]);
    SWAP(Origin, round->origins[k], round->origins[n]);
    n++;
  }
  return n;
}

/* An estimate that meets the tolerance counts, whatever stopped the engine short of its tighter goal. */
static KSPConvergedReason Judge(const Solve *solve, const Unknown *unknown, KSPConvergedReason reason)
{
  const double    rnorm = unknown->result->rnorm;
  const PetscBool met   = (PetscBool)(rnorm <= unknown->tolerance * (1 + 4 * DBL_EPSILON));

  if (reason > 0 && solve->testing && solve->verdict > 0) return solve->verdict;
  if (met && (reason > 0 || (reason == KSP_DIVERGED_ITS && !solve->testing))) return SolveSuccess(solve, rnorm);
  if (reason < 0) return reason;
  return unknown->tolerance == 0 && rnorm <= ABOVE_ROUNDING * unknown->result->bnorm ? KSP_CONVERGED_HAPPY_BREAKDOWN : KSP_DIVERGED_BREAKDOWN;
}

/* Of a correction's two parts, a failed one decides. */
static void TakeReasons(const Solve *solve, const Round *round)
{
  for (PetscInt j = 0; j < round->nsystems; j++) round->sources[j].unknown->result->reason = KSP_CONVERGED_ITERATING;
  for (PetscInt j = 0; j < round->nsystems; j++) {
    Unknown *unknown = round->sources[j].unknown;

    if (unknown->result->reason >= 0) unknown->result->reason = round->systems[j].reason;
    unknown->reached = (PetscBool)(unknown->result->reason > 0);
    if (!unknown->reached) unknown->doubleonly = PETSC_TRUE;
    if (round->systems[j].coupled) unknown->coupled = PETSC_TRUE;
  }
  for (PetscInt k = 0; k < round->njobs; k++) {
    const Origin *origin = &round->origins[k];

    for (PetscInt j = 0; j < origin->n && !round->jobs[k].correction && !origin->imaginary; j++) {
      const Unknown *unknown = origin->sources[j].unknown;

      unknown->result->reason = Judge(solve, unknown, unknown->result->reason);
    }
  }
}

static PetscErrorCode RunEngine(Solve *solve, Round *round)
{
  Problem *problem = &solve->problem;
  Engine  *engine  = round->engine;
  PetscInt njobs;

  PetscFunctionBegin;
  problem->tested  = (PetscBool)(solve->testing && !problem->ms->nrtol);
  problem->refined = (PetscBool)(problem->ms->verify && !round->jobs[0].functionals);
  for (PetscInt k = 0; k < round->njobs && engine == solve->request.engine; k++) PetscCall(Deflate(problem, &round->jobs[k], &round->origins[k]));
  njobs = SetAsideJobs(round);
  if (njobs) PetscCall(engine->ops->solve(engine, problem, njobs, round->jobs));
  for (PetscInt k = 0; k < round->njobs; k++) PetscCall(DeflationFinish(problem, &round->jobs[k], &round->origins[k]));
  RoundPublish(round);
  TakeReasons(solve, round);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = start + y_re + i y_im */
static PetscErrorCode AssembleCorrections(Solve *solve, Round *round)
{
  PetscFunctionBegin;
  for (Origin *origin = round->origins; origin < round->origins + round->njobs; origin++) {
    const Correction *c = origin->correction;

    if (!c) continue;
    if (origin->imaginary) {
      PetscCall(VecAXPY(c->y.re, -1, origin->y.im));
      PetscCall(VecAXPY(c->y.im, 1, origin->y.re));
      PetscCall(VecPoolRestoreSplit(solve->problem.pool, &origin->y));
    } else {
      if (c->start.re) PetscCall(VecAXPY(c->y.re, 1, c->start.re));
      if (c->start.im) PetscCall(VecAXPY(c->y.im, 1, c->start.im));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RoundRun(Solve *solve, Round *round)
{
  PetscErrorCode ierr = PETSC_SUCCESS;

  PetscFunctionBegin;
  solve->round = round;
  if (round->njobs) ierr = RunEngine(solve, round);
  solve->round = NULL;
  if (!ierr) ierr = AssembleCorrections(solve, round);
  for (PetscInt k = 0; k < round->njobs; k++) PetscCall(PetscFree(round->origins[k].modes));
  PetscCall(PetscFree4(round->jobs, round->origins, round->systems, round->sources));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the unknowns that are apart, or those that are not, as one job for each column. */
static void AddUnknowns(Solve *solve, Round *round, PetscBool apart, PetscInt n, Unknown *const unknowns[])
{
  Output       *output = &solve->output;
  const Column *last   = NULL;
  Job          *job    = NULL;

  for (PetscInt j = 0; j < n; j++) {
    Unknown        *unknown = unknowns[j];
    const Column   *column  = unknown->column;
    const PetscBool kept    = (PetscBool)(unknown->x.re != NULL);

    if (unknown->apart != apart) continue;
    if (!job || column != last) job = AddJob(solve, round, column, apart ? column->projected : column->loads, apart ? column->projectednorm : column->bnorm);
    last = column;
    if (!kept) job->functionals = &output->probes.functionals;
    if (!kept && !apart && output->evaluates && !output->evaluator.evaluate && column->number == solve->problem.ms->ncolumns - 1)
      job->evaluator = &output->evaluator;
    UnknownConnect(unknown, AddSystem(solve, round, unknown, kept ? unknown->tolerance : fmax(unknown->tolerance, unknown->loosened) / output->margin));
  }
}

PetscErrorCode SolveFromZero(Solve *solve, Engine *engine, PetscInt n, Unknown *const unknowns[])
{
  Round round;

  PetscFunctionBegin;
  PetscCall(RoundSetUp(&round, engine, PetscMax(2 * solve->request.ncolumns, PROBES), n));
  AddUnknowns(solve, &round, PETSC_FALSE, n, unknowns);
  AddUnknowns(solve, &round, PETSC_TRUE, n, unknowns);
  PetscCall(RoundRun(solve, &round));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Engines take real right-hand sides where PETSc's scalars are real, so a complex residual makes two jobs. */
static PetscErrorCode AddCorrection(Solve *solve, Round *round, Correction *c, PetscBool imaginary)
{
  const Vec    r      = imaginary ? c->r.im : c->r.re;
  const double share  = c->r.im ? sqrt(0.5) : 1;
  Origin      *origin = &round->origins[round->njobs];
  System      *system;
  Job         *job;
  double       rnorm;

  PetscFunctionBegin;
  if (imaginary) PetscCall(VecPoolGetSplit(solve->problem.pool, PETSC_TRUE, &origin->y));
  else origin->y = c->y;
  PetscCall(SpaceNorm(&solve->problem.space, r, origin->y.re, &rnorm));
  PetscCall(SplitVecZero(origin->y));
  origin->correction = c;
  origin->imaginary  = imaginary;
  job                = AddJob(solve, round, c->unknown->column, LoadsOfVec(r), rnorm);
  job->correction    = (PetscBool)(c->goal > 0);
  job->attempt       = c->attempt;
  system             = AddSystem(solve, round, c->unknown, share * (job->correction ? c->goal : c->unknown->tolerance));
  system->target     = origin->y;
  system->weight     = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveCorrections(Solve *solve, Engine *engine, PetscInt n, Correction corrections[])
{
  Round round;

  PetscFunctionBegin;
  PetscCall(RoundSetUp(&round, engine, 2 * n, 2 * n));
  for (PetscInt j = 0; j < n; j++) {
    PetscCall(AddCorrection(solve, &round, &corrections[j], PETSC_FALSE));
    if (corrections[j].r.im) PetscCall(AddCorrection(solve, &round, &corrections[j], PETSC_TRUE));
  }
  PetscCall(RoundRun(solve, &round));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CorrectionSetUp(Solve *solve, Correction *c, double *rnorm)
{
  const Unknown  *unknown = c->unknown;
  const PetscBool split   = (PetscBool)(unknown->x.im != NULL);
  Point           g[FAMILY_MAX];

  PetscFunctionBegin;
  PetscCall(VecPoolGetSplit(solve->problem.pool, split, &c->r));
  PetscCall(VecPoolGetSplit(solve->problem.pool, split, &c->y));
  if (c->start.re) PetscCall(ProblemTrueResidual(&solve->problem, unknown->loads, unknown->sigma, c->start, c->r, rnorm));
  else {
    PetscCall(LoadsCoefficients(unknown->loads, unknown->sigma, g));
    PetscCall(LoadsCombine(unknown->loads, g, c->r));
    *rnorm = unknown->result->bnorm;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CorrectionReset(Solve *solve, Correction *c)
{
  PetscFunctionBegin;
  PetscCall(VecPoolRestoreSplit(solve->problem.pool, &c->y));
  PetscCall(VecPoolRestoreSplit(solve->problem.pool, &c->r));
  PetscFunctionReturn(PETSC_SUCCESS);
}
