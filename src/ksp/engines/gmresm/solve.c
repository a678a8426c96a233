/*
  Restarted GMRES for many shifts [1], with deflated restarts [2, 3].

  Within a cycle each shift has its own least residual, and ends with it as soon as that is small enough. At a restart the
  residuals must be collinear, so the slowest shift, the seed, takes its least residual and the others follow its direction.
  That can hold a follower back, or make it diverge. Such a shift becomes a second seed, and the shifts that are better off with
  it are set aside, with their common residual, until the first ones have ended.

  References:
  [1] A. Frommer and U. Glässner, "Restarted GMRES for shifted linear systems", SIAM J. Sci. Comput. 19 (1998), 15-26.
  [2] D. Darnell, R. B. Morgan and W. Wilcox, "Deflated GMRES for systems with multiple shifts and multiple right-hand sides",
      arXiv:0707.0502 (2007).
  [3] R. B. Morgan, "GMRES with deflated restarting", SIAM J. Sci. Comput. 24 (2002), 20-37.
*/
#include <ksp/engines/gmresm/gmresm.h>

/* The patience is the longer of these cycles and iterations: deflation can take that long to find the eigenvector that ends a plateau. */
#define STALL_CYCLES     15
#define STALL_ITERATIONS 300

/* The columns that the solutions are made of. */
static Basis *Directions(GMRESM *gmres)
{
  return gmres->op.transform.W || gmres->op.transform.G ? &gmres->Z : &gmres->V;
}

static LeastSquares Update(GMRESM *gmres, Shift *shift)
{
  const LeastSquares minimum = CycleMinimize(&gmres->cycle, shift->eta, gmres->R, shift->y);

  shift->updated = (PetscBool)(gmres->cycle.steps > 0);
  for (PetscInt j = 0; j < gmres->cycle.steps; j++) shift->y[j] = shift->factor * shift->y[j] * shift->beta;
  return minimum;
}

void GMRESMMinimize(GMRESM *gmres, Shift *shift, KSPConvergedReason reason)
{
  System            *system  = shift->system;
  const LeastSquares minimum = Update(gmres, shift);

  if (!reason && !minimum.singular) return;
  /* In an invariant subspace the estimate is zero, which no residual is. */
  system->rnorm  = fmax(cabs(shift->beta) * minimum.rnorm, fmin(cabs(shift->beta) * minimum.rounding, system->goal));
  system->reason = reason;
  if (!reason || (reason == KSP_CONVERGED_RTOL && minimum.singular && system->rnorm > system->goal)) system->reason = KSP_DIVERGED_BREAKDOWN;
}

/* Ends the live shifts that have met their goal or their limit, and all others too if there is a reason. Returns whether any is left. */
static PetscBool GMRESMRetire(GMRESM *gmres, KSPConvergedReason reason)
{
  PetscBool left = PETSC_FALSE;

  for (Shift *shift = gmres->shifts; shift < gmres->end; shift++) {
    const System *system = shift->system;

    if (!ShiftIsLive(shift)) continue;
    if (system->rnorm <= system->goal && (system->its >= system->minits || system->rnorm == 0)) GMRESMMinimize(gmres, shift, KSP_CONVERGED_RTOL);
    else if (reason || system->its >= system->maxits) GMRESMMinimize(gmres, shift, reason ? reason : KSP_DIVERGED_ITS);
    else left = PETSC_TRUE;
  }
  return left;
}

/*
  One step of Arnoldi's process, which gives the column h. With the transform of pc/transform.h, z = W v and B v = F z; but in its
  form from the left, z = F v and B v = W z. So V holds the user's residuals, and no shift needs an inner solve.
*/
static PetscErrorCode GMRESMArnoldi(GMRESM *gmres, PetscScalar h[])
{
  const Operator *op = &gmres->op;
  const Vec       v = gmres->work[0], w = gmres->work[1], z = Directions(gmres) == &gmres->Z ? gmres->work[2] : v;

  PetscFunctionBegin;
  if (op->transform.G) {
    PetscCall(OperatorApplyWeighed(op, 0, v, v, z, NULL, NULL));
    PetscCall(OperatorWeigh(op, z, w));
  } else {
    if (op->transform.W) PetscCall(OperatorWeigh(op, v, z));
    PetscCall(OperatorApplyWeighed(op, 0, v, z, w, NULL, NULL));
  }
  if (z != v) PetscCall(BasisAppend(&gmres->Z, z));
  PetscCall(ArnoldiStep(&gmres->V, w, h));
  gmres->work[0] = w;
  gmres->work[1] = v;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes steps until the basis is full, or no shift is live. *stop is set if no cycle is to follow. */
static PetscErrorCode GMRESMCycle(GMRESM *gmres, KSPConvergedReason *stop)
{
  Cycle    *cycle = &gmres->cycle;
  PetscBool live  = PETSC_TRUE;

  PetscFunctionBegin;
  for (PetscInt j = cycle->kept; live && j < cycle->ld - 1; j++) {
    PetscScalar *h     = cycle->H + j * cycle->ld;
    double       worst = 0;

    PetscCall(GMRESMArnoldi(gmres, h));
    if (PetscIsInfOrNanScalar(h[j + 1])) {
      *stop = KSP_DIVERGED_NANORINF;
      GMRESMRetire(gmres, *stop);
      break;
    }
    cycle->steps++;
    for (PetscInt i = 0; i <= j + 1; i++) cycle->size = fmax(cycle->size, PetscAbsScalar(h[i]));
    for (Shift *shift = gmres->shifts; shift < gmres->end; shift++) {
      if (ShiftIsLive(shift)) {
        CycleAdvance(cycle, shift->eta, j == cycle->kept ? 0 : j, j + 1, shift->w);
        shift->system->rnorm = cabs(shift->beta * CycleOverlap(cycle, shift->w, NULL));
        shift->system->its++;
      }
      if (!shift->system->reason) worst = fmax(worst, shift->system->rnorm);
    }
    PetscCall(gmres->problem->report(gmres->problem, worst, stop));
    live = GMRESMRetire(gmres, *stop);
    /* After a happy breakdown, what has not converged cannot. */
    if (PetscAbsScalar(h[j + 1]) <= gmres->haptol * cycle->size) live = GMRESMRetire(gmres, KSP_DIVERGED_BREAKDOWN);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The seed and its followers wait, with the residual that the cycle node has left them. */
static PetscErrorCode GMRESMSetAside(GMRESM *gmres, Shift *seed, CycleNode *node)
{
  PetscFunctionBegin;
  PetscCall(PetscInfo(gmres->ksp, "Shift %" PetscInt_FMT " and those near it will go on apart\n", seed->system->index));
  GMRESMFollow(gmres, seed);
  PetscCall(VecPoolGet(gmres->problem->pool, 1, &seed->r));
  PetscCall(VecZeroEntries(seed->r));
  PetscCall(BasisCombine(&gmres->V, gmres->cycle.steps + 1, gmres->z, 1, &seed->r));
  for (Shift *shift = gmres->shifts; shift < gmres->end; shift++)
    if (shift->seed == seed) shift->waiting = PETSC_TRUE;
  seed->node     = node;
  seed->next     = gmres->waiting;
  gmres->waiting = seed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All updates of the cycle take one pass. Their rows close up over those of the first shifts. */
static PetscErrorCode GMRESMHandOver(GMRESM *gmres)
{
  const PetscInt m = gmres->cycle.steps;
  PetscInt       n = 0;

  PetscFunctionBegin;
  for (Shift *shift = gmres->shifts; shift < gmres->end; shift++) {
    if (!shift->updated) continue;
    PetscCall(PetscArraymove(gmres->rows + (size_t)n * m, shift->y, m));
    gmres->updated[n++] = shift->system;
    shift->updated      = PETSC_FALSE;
  }
  PetscCall(JobAdd(&gmres->op.space, gmres->job, n, gmres->updated, m, Directions(gmres)->columns, gmres->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs cycles for the shifts that have waited with this seed, or at first for all, until each has ended or been set aside. */
static PetscErrorCode GMRESMSolveGroup(GMRESM *gmres, Shift *seed, KSPConvergedReason *stop)
{
  Cycle         *cycle  = &gmres->cycle;
  CycleNode     *node   = seed ? seed->node : NULL;
  const PetscInt length = cycle->ld - 1, patience = PetscMax(STALL_CYCLES * length, STALL_ITERATIONS);

  PetscFunctionBegin;
  PetscCall(BasisSetUp(&gmres->V, gmres->work[0]));
  PetscCall(BasisSetUp(&gmres->Z, gmres->work[0]));
  PetscCall(SpaceCombine(&gmres->op.space, gmres->work[0], 1, seed ? &(Term){1, seed->r} : &(Term){1 / gmres->job->bnorm, gmres->job->b}, NULL, NULL));
  PetscCall(BasisAppend(&gmres->V, gmres->work[0]));
  PetscCall(PetscArrayzero(cycle->H, (size_t)cycle->ld * length));
  cycle->kept = cycle->steps = 0;
  cycle->c[0]                = 1;
  if (seed) PetscCall(VecPoolRestore(gmres->problem->pool, 1, &seed->r));
  for (Shift *shift = gmres->shifts; shift < gmres->end; shift++)
    if (shift->seed == seed) shift->waiting = PETSC_FALSE;
  if (!GMRESMRetire(gmres, *stop)) PetscFunctionReturn(PETSC_SUCCESS);
  for (;;) {
    PetscCall(GMRESMCycle(gmres, stop));
    if (gmres->tree) PetscCall(CycleTreeSave(gmres->tree, cycle, gmres->job->functionals, Directions(gmres)->columns, seed ? seed->eta : 0, &node));
    for (Shift *shift = gmres->shifts; shift < gmres->end; shift++) {
      if (!ShiftIsLive(shift)) continue;
      StallRecord(&shift->stall, shift->system->its, shift->system->rnorm, &shift->best);
      if (StallDetected(&shift->stall, shift->system->its, (double)patience)) GMRESMMinimize(gmres, shift, KSP_DIVERGED_BREAKDOWN);
    }
    seed = GMRESMChooseSeeds(gmres);
    for (Shift *shift = gmres->shifts; shift < gmres->end; shift++)
      if (ShiftIsLive(shift) && shift->seed == shift && shift != seed) PetscCall(GMRESMSetAside(gmres, shift, node));
    if (seed) GMRESMFollow(gmres, seed);
    PetscCall(GMRESMHandOver(gmres));
    if (!seed) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(CycleRestart(cycle, gmres->z, seed->eta, PetscMin(GMRESMKeep(gmres), length - 1), &gmres->V, gmres->Z.n ? &gmres->Z : NULL));
    PetscCall(VecCopy(gmres->V.columns[cycle->kept], gmres->work[0]));
  }
}

static PetscErrorCode GMRESMBeginJob(GMRESM *gmres, Job *job)
{
  const size_t n = (size_t)job->n;
  PetscInt     size, maxits = 1;

  PetscFunctionBegin;
  PetscCall(VecGetSize(job->b, &size));
  for (size_t i = 0; i < n; i++) maxits = PetscMax(maxits, job->systems[i].maxits);
  gmres->cycle    = (Cycle){.ld = 1 + PetscMin(gmres->restart, PetscMin(size, maxits))};
  const size_t ld = (size_t)gmres->cycle.ld;

  PetscCall(PetscMalloc3(ld * ld, &gmres->cycle.H, ld, &gmres->cycle.c, ld, &gmres->z));
  PetscCall(PetscMalloc4(n, &gmres->shifts, n, &gmres->updated, 2 * n * ld, &gmres->rows, ld * ld, &gmres->R));
  gmres->job = job;
  gmres->end = gmres->shifts + n;
  for (size_t i = 0; i < n; i++) {
    Shift *shift = &gmres->shifts[i];

    *shift      = (Shift){.system = &job->systems[i], .y = gmres->rows + i * ld, .w = gmres->rows + (n + i) * ld, .stall = {STALL_SLIGHT_PROGRESS, 0}};
    shift->beta = shift->least = shift->best = job->bnorm;
    TransformMap(&gmres->op.transform, shift->system->sigma, &shift->eta, &shift->factor);
  }
  if (job->evaluator && job->functionals && !gmres->op.transform.oneshift) PetscCall(CycleTreeCreate(job, &gmres->op.transform, &gmres->tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GMRESMEndJob(GMRESM *gmres)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(gmres->cycle.H, gmres->cycle.c, gmres->z));
  PetscCall(PetscFree4(gmres->shifts, gmres->updated, gmres->rows, gmres->R));
  gmres->job     = NULL;
  gmres->tree    = NULL;
  gmres->waiting = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GMRESMSolve(Engine *engine, Problem *problem, PetscInt njobs, Job jobs[])
{
  GMRESM            *gmres = (GMRESM *)engine->data;
  KSPConvergedReason stop  = KSP_CONVERGED_ITERATING;

  PetscFunctionBegin;
  PetscCall(VecPoolGet(problem->pool, 3, gmres->work));
  for (Job *job = jobs; job < jobs + njobs; job++) {
    PetscCall(GMRESMBeginJob(gmres, job));
    PetscCall(GMRESMSolveGroup(gmres, NULL, &stop));
    for (Shift *seed; (seed = gmres->waiting);) {
      gmres->waiting = seed->next;
      PetscCall(GMRESMSolveGroup(gmres, seed, &stop));
    }
    /* With a polynomial preconditioner a target has gathered y. */
    for (System *system = job->systems; system < job->systems + job->n; system++)
      if (gmres->op.transform.recover && system->its) PetscCall(OperatorRecover(&gmres->op, system->sigma, system->target));
    PetscCall(GMRESMEndJob(gmres));
  }
  PetscCall(VecPoolRestore(problem->pool, 3, gmres->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The real part of the target, as if the live shifts that share it ended now. */
PetscErrorCode GMRESMIterate(Engine *engine, Job *job, System *system, Vec work, Vec *x)
{
  GMRESM        *gmres = (GMRESM *)engine->data;
  const PetscInt m     = gmres->cycle.steps;

  PetscFunctionBegin;
  *x = system->target.re;
  if (!*x || gmres->job != job) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArrayzero(gmres->z, m));
  for (Shift *shift = gmres->shifts; shift < gmres->end; shift++) {
    if (shift->system->target.re != *x) continue;
    if (ShiftIsLive(shift)) Update(gmres, shift);
    for (PetscInt j = 0; j < m && shift->updated; j++) gmres->z[j] += (PetscScalar)(shift->system->weight * shift->y[j]);
  }
  PetscCall(VecCopy(*x, work));
  PetscCall(VecAddCombination(work, m, gmres->z, Directions(gmres)->columns));
  if (gmres->op.transform.recover && system->its) PetscCall(OperatorRecover(&gmres->op, system->sigma, (SplitVec){work, NULL}));
  *x = work;
  PetscFunctionReturn(PETSC_SUCCESS);
}
