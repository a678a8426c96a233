/*
  Restarted GMRES for many shifts [1], with deflated restarts [2, 3].

  Within a cycle each shift has its own least residual, and ends with it as soon as that is small enough. At a restart the
  residuals must be collinear, so the slowest shift, the seed, takes its least residual and the others follow its direction.
  That can hold a follower back, or make it diverge. Such a shift becomes a second seed, and the shifts that are better off with
  it are set aside, with their common residual, until the first ones have ended.

  References:
  [1] A. Frommer and U. Glässner, "Restarted GMRES for shifted linear systems", SIAM J. Sci. Comput. 19 (1998), 15-26.
  [2] D. Darnell, R. B. Morgan and W. Wilcox, "Deflated GMRES for systems with multiple shifts and multiple right-hand sides",
      Linear Algebra Appl. 429 (2008), 2415-2434.
  [3] R. B. Morgan, "GMRES with deflated restarting", SIAM J. Sci. Comput. 24 (2002), 20-37.
*/
#include <ksp/engines/gmresm/job.h>

/* The patience is the longer of these cycles and iterations: deflation can take that long to find the eigenvector that ends a plateau. */
#define STALL_CYCLES     15
#define STALL_ITERATIONS 300

/* The least residual norm in the present basis. */
static double LeastResidual(const GMRESJob *run, const Shift *shift)
{
  return cabs(shift->beta * RowTimes(run->cycle.kept + 1, shift->w, run->cycle.c));
}

/* Ends the live shifts that have met their goal or their limit, and all others too if there is a reason. */
static void Retire(GMRESJob *run, KSPConvergedReason reason)
{
  for (PetscInt i = 0; i < run->nlive; i++) {
    Shift             *shift  = run->live[i];
    const System      *system = shift->system;
    KSPConvergedReason own    = reason;

    if (system->rnorm <= system->goal && (system->its >= system->minits || system->rnorm == 0)) own = KSP_CONVERGED_RTOL;
    if (!own && system->its >= system->maxits) own = KSP_DIVERGED_ITS;
    if (own) GMRESMFinish(run, shift, GMRESMMinimize(run, shift), own);
  }
  GMRESMDropFinished(run);
}

/* One iteration. *stop is set if it is to be the last of all. */
static PetscErrorCode GMRESMStep(GMRESJob *run, KSPConvergedReason *stop)
{
  Cycle         *cycle = &run->cycle;
  const PetscInt j     = cycle->steps;
  PetscScalar   *h     = cycle->H + j * cycle->ld;
  double         worst = 0;

  PetscFunctionBegin;
  PetscCall(FlexibleArnoldiStep(&run->gmres->arnoldi, h));
  if (PetscIsInfOrNanScalar(h[j + 1])) {
    *stop = KSP_DIVERGED_NANORINF;
    Retire(run, *stop);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  cycle->steps++;
  for (PetscInt i = 0; i <= j + 1; i++) cycle->size = fmax(cycle->size, PetscAbsScalar(h[i]));
  for (PetscInt i = 0; i < run->nlive; i++) {
    Shift *shift = run->live[i];

    CycleAdvance(cycle, shift->eta, j, j + 1, shift->w);
    shift->system->rnorm = LeastResidual(run, shift);
    shift->system->its++;
    worst = fmax(worst, shift->system->rnorm);
  }
  for (PetscInt i = 0; i < run->nwaiting; i++) worst = fmax(worst, run->waiting[i].rnorm);
  PetscCall(run->problem->report(run->problem, worst, stop));
  Retire(run, *stop);

  /* After a happy breakdown, what has not converged cannot. */
  if (PetscAbsScalar(h[j + 1]) <= run->gmres->haptol * cycle->size) Retire(run, KSP_DIVERGED_BREAKDOWN);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void RetireStalled(GMRESJob *run)
{
  const PetscInt patience = PetscMax(STALL_CYCLES * run->length, STALL_ITERATIONS);

  for (PetscInt i = 0; i < run->nlive; i++) {
    Shift        *shift  = run->live[i];
    const System *system = shift->system;

    StallRecord(&shift->stall, system->its, system->rnorm, &shift->best);
    if (StallDetected(&shift->stall, system->its, (double)patience)) GMRESMFinish(run, shift, GMRESMMinimize(run, shift), KSP_DIVERGED_BREAKDOWN);
  }
  GMRESMDropFinished(run);
}

static PetscErrorCode SetAside(GMRESJob *run, const Shift *seed)
{
  const FlexibleArnoldi *arnoldi = &run->gmres->arnoldi;
  ShiftGroup            *group   = &run->waiting[run->nwaiting++];

  PetscFunctionBegin;
  PetscCall(PetscInfo(run->problem->ksp, "Shift %" PetscInt_FMT " and those near it will go on apart\n", seed->system->index));
  group->rnorm = GMRESMFollow(run, seed);
  PetscCall(VecDuplicate(arnoldi->work[0], &group->r));
  PetscCall(VecZeroEntries(group->r));
  PetscCall(BasisCombine(&arnoldi->V, run->cycle.steps + 1, run->z, 1, &group->r));
  if (run->tree) PetscCall(CycleTreeBranch(run->tree, run->node, run->z, &group->node));
  for (PetscInt i = 0; i < run->nlive; i++)
    if (run->live[i]->seed == seed) run->live[i]->aside = run->nwaiting;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hands over the cycle's updates, and restarts if any shift is still live. */
static PetscErrorCode EndCycle(GMRESJob *run)
{
  FlexibleArnoldi *arnoldi = &run->gmres->arnoldi;
  const Shift     *seed;
  PetscInt         n = 0;

  PetscFunctionBegin;
  if (run->tree) PetscCall(CycleTreeSave(run->tree, run->node, &run->cycle, run->job->functionals, FlexibleArnoldiDirections(arnoldi)));
  RetireStalled(run);
  seed = GMRESMChooseSeeds(run);
  for (PetscInt i = 0; i < run->nlive; i++)
    if (run->live[i]->seed == run->live[i] && run->live[i] != seed) PetscCall(SetAside(run, run->live[i]));
  if (seed) GMRESMFollow(run, seed);
  for (PetscInt i = 0; i < run->nlive; i++)
    if (!run->live[i]->aside && !run->live[i]->system->reason) run->live[n++] = run->live[i];
  run->nlive = n;
  PetscCall(GMRESMHandOver(run));
  if (!seed) PetscFunctionReturn(PETSC_SUCCESS);
  if (run->tree) PetscCall(CycleTreeBranch(run->tree, run->node, run->z, &run->node));
  PetscCall(CycleRestart(&run->cycle, run->z, seed->eta, run->keep, run->P));
  PetscCall(FlexibleArnoldiRestart(arnoldi, &run->cycle, run->P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs cycles from the residual r for the shifts of a group, until each has ended or been set aside. */
static PetscErrorCode SolveGroup(GMRESJob *run, PetscInt group, KSPConvergedReason *stop)
{
  PetscFunctionBegin;
  PetscCall(CycleBegin(&run->cycle));
  for (Shift *shift = run->shifts; shift < run->shifts + run->job->n; shift++) {
    if (shift->aside != group || shift->system->reason) continue;
    shift->aside            = 0;
    run->live[run->nlive++] = shift;
  }
  Retire(run, *stop);
  run->nupdates = 0; /* they are empty */
  while (run->nlive) {
    for (PetscInt i = 0; i < run->nlive; i++) CycleAdvance(&run->cycle, run->live[i]->eta, 0, run->cycle.kept, run->live[i]->w);
    while (run->nlive && run->cycle.steps < run->length) PetscCall(GMRESMStep(run, stop));
    PetscCall(EndCycle(run));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BeginJob(GMRESM *gmres, Problem *problem, Job *job)
{
  const Transform *transform = &gmres->arnoldi.op.transform;
  const size_t     n         = (size_t)job->n;
  GMRESJob        *run;
  PetscInt         size, maxits = 1;
  size_t           ld;

  PetscFunctionBegin;
  PetscCall(PetscNew(&gmres->current));
  PetscCall(VecGetSize(job->b, &size));
  for (size_t i = 0; i < n; i++) maxits = PetscMax(maxits, job->systems[i].maxits);
  run         = gmres->current;
  *run        = (GMRESJob){.gmres = gmres, .problem = problem, .job = job};
  run->length = PetscMin(gmres->restart, PetscMin(size, maxits));
  run->keep   = PetscMin(GMRESMKeep(gmres), run->length - 1);
  ld          = (size_t)run->length + 1;
  PetscCall(CycleCreate(&run->cycle, run->length));
  PetscCall(HessenbergQRReserve(&run->qr, run->length));
  PetscCall(PetscCalloc4(n, &run->shifts, n, &run->live, n, &run->waiting, n, &run->updated));
  PetscCall(PetscMalloc5(n * ld, &run->updates, n * ld, &run->rows, ld, &run->y, ld, &run->z, ld * (run->keep + 2), &run->P));
  for (size_t i = 0; i < n; i++) {
    Shift *shift = &run->shifts[i];

    *shift = (Shift){.system = &job->systems[i],
                     .beta   = job->bnorm,
                     .w      = run->rows + i * ld,
                     .least  = job->bnorm,
                     .stall  = {.fraction = STALL_SLIGHT_PROGRESS},
                     .best   = job->bnorm};
    TransformMap(transform, shift->system->sigma, &shift->eta, &shift->factor);
  }
  if (job->evaluator && job->functionals && !transform->oneshift) PetscCall(CycleTreeCreate(job, transform, &run->tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GMRESMEndJob(GMRESM *gmres)
{
  GMRESJob *run = gmres->current;

  PetscFunctionBegin;
  if (!run) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < run->nwaiting; i++) PetscCall(VecDestroy(&run->waiting[i].r));
  PetscCall(CycleDestroy(&run->cycle));
  PetscCall(HessenbergQRReset(&run->qr));
  PetscCall(PetscFree4(run->shifts, run->live, run->waiting, run->updated));
  PetscCall(PetscFree5(run->updates, run->rows, run->y, run->z, run->P));
  PetscCall(PetscFree(gmres->current));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveJob(GMRESJob *run, KSPConvergedReason *stop)
{
  FlexibleArnoldi *arnoldi = &run->gmres->arnoldi;
  Job             *job     = run->job;

  PetscFunctionBegin;
  PetscCall(FlexibleArnoldiBegin(arnoldi, job->b, job->bnorm));
  PetscCall(SolveGroup(run, 0, stop));
  while (run->nwaiting) {
    const PetscInt group = run->nwaiting--;

    run->node = run->waiting[group - 1].node;
    PetscCall(FlexibleArnoldiBegin(arnoldi, run->waiting[group - 1].r, 1));
    PetscCall(VecDestroy(&run->waiting[group - 1].r));
    PetscCall(SolveGroup(run, group, stop));
  }
  for (PetscInt i = 0; i < job->n; i++) PetscCall(GMRESMRecover(arnoldi, &job->systems[i], job->systems[i].target.re));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GMRESMSolve(Engine *engine, Problem *problem, PetscInt njobs, Job jobs[])
{
  GMRESM            *gmres = (GMRESM *)engine->data;
  KSPConvergedReason stop  = KSP_CONVERGED_ITERATING;

  PetscFunctionBegin;
  PetscCall(VecPoolGet(problem->pool, 3, gmres->arnoldi.work));
  for (PetscInt i = 0; i < njobs; i++) {
    PetscCall(BeginJob(gmres, problem, &jobs[i]));
    PetscCall(SolveJob(gmres->current, &stop));
    PetscCall(GMRESMEndJob(gmres));
  }
  PetscCall(VecPoolRestore(problem->pool, 3, gmres->arnoldi.work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
