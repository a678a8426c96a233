/*
  Stock solves for single shifts.

  The greedy method [1] solves for the worst shift, from the model's solution, and adds that snapshot to the basis. Each finishes
  at least its own shift, so this costs no more than a loop over the shifts. Systems with nothing to share get that loop itself.
*/
#include <ksp/engines/rbm/rbmimpl.h>

/* Iterations with Jacobi's preconditioner that cost as much as a multigrid takes for a digit. */
#define JACOBI_PACE 8

/* A system that is solved alone. */
typedef struct {
  RBM        *rbm;
  InnerSystem inner;
  PetscInt    itsbefore;
  double      waiting; /* a bound on the residual norms of the systems after it */
} Stock;

/*
  Solves into the first vectors of out, which hold any guess, with the PC at a pole of this kind or with Jacobi's.
  Among the eigenvalues the PC is that of the shift itself, as in a loop. A multigrid may break down on it, and then gets a definite one.
*/
static PetscErrorCode SolveShift(RBM *rbm, const Shift *shift, const Shift *pole, PoleKind kind, InnerSystem *inner)
{
  const PetscBool fragile = (PetscBool)(shift->region == REGION_OSCILLATORY && rbm->poles.status.multigrid);
  Point           f[FAMILY_MAX], g[FAMILY_MAX];

  PetscFunctionBegin;
  if (shift->region == REGION_OSCILLATORY) kind = rbm->definite ? POLE_DEFINITE : POLE_ON_SHIFT;
  if (pole) PetscCall(PolesMove(&rbm->poles, kind == POLE_ON_SHIFT ? shift->sigma : pole->sigma, kind, 1, PETSC_FALSE));
  PetscCall(FamilyCoefficients(&rbm->problem->family, shift->sigma, f));
  PetscCall(LoadsCoefficients(&shift->job->loads, shift->sigma, g));
  inner->b          = (SplitVec){rbm->in[0], shift->split ? rbm->in[1] : NULL};
  inner->x          = (SplitVec){rbm->out[0], shift->split ? rbm->out[1] : NULL};
  inner->bnorm      = shift->bnorm;
  inner->divergence = shift->job->divergence;
  PetscCall(LoadsCombine(&shift->job->loads, g, inner->b));
  PetscCall(PolesSolve(&rbm->poles, shift->sigma, f, (PetscBool)!pole, inner));
  PetscCall(PetscInfo(rbm->problem->ksp, "The solve at %g%+gi: %s after %" PetscInt_FMT " iterations\n", creal(shift->sigma), cimag(shift->sigma),
                      KSPConvergedReasons[inner->reason], inner->its));
  /* A snapshot that was cut short has not failed. After one that has, another PC may do better in a second attempt. */
  if (inner->reason > 0 || (!rbm->alone && inner->maxits < shift->job->systems->maxits)) PetscFunctionReturn(PETSC_SUCCESS);
  if (shift->system && (rbm->poles.given || fragile)) shift->system->coupled = PETSC_TRUE;
  if (rbm->poles.given) PetscCall(PolesFollow(&rbm->poles));
  else if (fragile) rbm->definite = (PetscBool)!rbm->definite;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMSnapshot(RBM *rbm, Shift *shift, const Shift *pole, double *pace)
{
  System        *system = shift->system;
  const System  *limits = system ? system : shift->job->systems;
  const PetscInt parts  = shift->split ? 2 : 1;
  InnerSystem    inner  = {.guess = (PetscBool)(rbm->model.m > 0), .goal = GOAL_SHARE * shift->goal * shift->bnorm};
  Shift          again  = *shift;

  PetscFunctionBegin;
  PetscCall(RBMEstimate(rbm, shift, 0));
  PetscCall(RBMExpand(rbm, shift->bnorm, (SplitVec){rbm->out[0], shift->split ? rbm->out[1] : NULL}));
  rbm->steps++;
  inner.minits = rbm->steps <= limits->minits ? 1 : 0;
  inner.maxits = (PetscInt)fmin((double)limits->maxits, *pace * ShiftDigits(shift));
  PetscCall(SolveShift(rbm, shift, pole, POLE_DEFINITE, &inner));
  const PetscBool failed = (PetscBool)(inner.reason < 0 && isinf(*pace)), solved = (PetscBool)(inner.reason > 0 && rbm->steps >= limits->minits);

  if (failed || solved) RBMFinish(rbm, shift, system && inner.rnorm <= system->goal ? KSP_CONVERGED_RTOL : inner.reason);
  /* Training points that fail must not cost the systems their iterations. */
  if (failed && !system)
    for (PetscInt i = 0; i < rbm->band.n; i++)
      if (!rbm->band.shifts[i].system) rbm->band.shifts[i].finished = PETSC_TRUE;
  if (shift->finished && system) {
    system->rnorm   = inner.rnorm;
    system->coupled = (PetscBool)(system->reason < 0 && system->reason != KSP_DIVERGED_NANORINF);
    if (system->reason == KSP_DIVERGED_ITS) system->its = system->maxits;
    PetscCall(JobAddSolution(&rbm->problem->space, shift->job, system, inner.x));
  }
  if (inner.reason > 0) *pace = (double)inner.its / ShiftDigits(shift);
  if (!(inner.rnorm < inner.bnorm) || RBMRoom(rbm) < parts) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RBMExtend(rbm, parts));

  /* An iteration's own residual passes any goal. A model that holds its solution and does not pass shows that the true one has not. */
  again.system = NULL;
  PetscCall(RBMEstimate(rbm, &again, 0));
  if (inner.reason > 0 && pole) rbm->lambda = fmin(rbm->lambda, ModelRayleighQuotient(&rbm->model, rbm->band.leading));
  if (inner.reason > 0 && GOAL_SHARE * again.rnorm > again.goal) PetscCall(RBMMeasureRounding(rbm, &again));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Snapshots until the open shifts are finished or the basis is full. With Jacobi they also end at one that is too slow,
  and before they could take more iterations in all than a loop with a multigrid does, at one for each digit.
*/
static PetscErrorCode Greedy(RBM *rbm, const Shift *pole)
{
  PetscBool ownpoles = PETSC_FALSE; /* since the common one has failed */

  PetscFunctionBegin;
  PetscCall(RBMSurvey(rbm));
  while (rbm->band.nopen && RBMRoom(rbm) >= (rbm->sample.worst->split ? 2 : 1)) {
    Shift *worst = rbm->sample.worst;
    double pace  = pole ? INFINITY : JACOBI_PACE;

    if (!pole && (double)(rbm->poles.iterations - rbm->before) + pace * ShiftDigits(worst) > rbm->band.digits) break;
    PetscCall(RBMSnapshot(rbm, worst, ownpoles ? worst : pole, &pace));
    if (rbm->poles.status.failed) ownpoles = PETSC_TRUE;
    PetscCall(RBMEndStep(rbm));
    if (!pole && !worst->finished) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The largest definite shifts need no multigrid. Jacobi's preconditioner goes down from them, for as long as it is cheaper.

  The others are taken by increasing modulus, one pole's at a time, so that each pole is set up once. Two definite matrices
  A + sigma M are as alike as their least eigenvalues lambda + |sigma|. Until a snapshot has told lambda, a pole serves only its own shift.
*/
PetscErrorCode RBMSolveGreedy(RBM *rbm)
{
  Band        *band   = &rbm->band;
  const Shift *pole   = NULL;
  PetscBool    jacobi = (PetscBool)(rbm->poles.status.multigrid && rbm->problem->P == rbm->problem->A);

  PetscFunctionBegin;
  if (jacobi) PetscCall(FamilyCanAssemble(&rbm->problem->family, &jacobi));
  for (PetscInt i = 0; i < band->n; i++)
    if (band->shifts[i].region != REGION_DEFINITE) jacobi = PETSC_FALSE;
  for (BandSelect(band, INFINITY); jacobi && band->nopen; BandSelect(band, INFINITY)) {
    BandNarrow(band, band->open[band->nopen - 1]->modulus / PetscSqr(rbm->ratio), INFINITY);
    PetscCall(Greedy(rbm, NULL));
    jacobi = (PetscBool)!band->nopen;
  }
  for (BandSelect(band, band->width); band->nopen; BandSelect(band, band->width)) {
    const double lambda = rbm->poles.fixed ? INFINITY : rbm->lambda, least = band->open[0]->modulus;
    const double reach = isnan(lambda) ? 1 : rbm->ratio, offset = isnan(lambda) ? 0 : (reach - 1) * lambda;

    if (!pole || least > reach * pole->modulus + offset) {
      PetscInt i = 0;

      while (i + 1 < band->nopen && band->open[i + 1]->modulus <= reach * least + offset) i++;
      pole = band->open[i];
    }
    BandNarrow(band, 0, reach * pole->modulus + offset);
    PetscCall(Greedy(rbm, pole));
    if (band->nopen) PetscCall(RBMNextPart(rbm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReportIteration(void *ctx, KSPConvergedReason *stop)
{
  Stock *stock = (Stock *)ctx;
  RBM   *rbm   = stock->rbm;

  PetscFunctionBegin;
  rbm->alone->its   = stock->itsbefore + stock->inner.its;
  rbm->alone->rnorm = stock->inner.rnorm;
  PetscCall(rbm->problem->report(rbm->problem, fmax(stock->inner.rnorm, stock->waiting), &rbm->stop));
  *stop = rbm->stop;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMSolveSeparately(RBM *rbm)
{
  Band *band  = &rbm->band;
  Stock stock = {.rbm = rbm};

  PetscFunctionBegin;
  PetscCall(BandSetUp(band, &rbm->terms, rbm->njobs, rbm->jobs, 0));
  /* They start from 0, whatever a model has estimated. */
  for (PetscInt i = 0; i < band->n; i++) band->shifts[i].system->rnorm = band->shifts[i].bnorm;
  for (PetscInt i = 1; i < band->n; i++) stock.waiting = fmax(stock.waiting, band->shifts[i].bnorm);
  for (const Shift *shift = band->shifts; shift < band->shifts + band->n; shift++) {
    System *system = shift->system;

    system->reason = rbm->stop;
    if (rbm->stop) continue;
    if (shift + 1 == band->shifts + band->n) stock.waiting = 0;
    stock.itsbefore = system->its;
    stock.inner     = (InnerSystem){.cautious = (PetscBool)(shift->job->attempt > 0),
                                    .goal     = stock.waiting > 0 ? shift->goal * shift->bnorm : system->goal,
                                    .minits   = system->minits - system->its,
                                    .maxits   = system->maxits - system->its,
                                    .monitor  = ReportIteration,
                                    .ctx      = &stock};
    PetscCall(RBMGetWork(rbm, 2));
    rbm->alone = system;
    PetscCall(SolveShift(rbm, shift, shift, POLE_ON_SHIFT, &stock.inner));
    rbm->alone     = NULL;
    system->reason = stock.inner.reason;
    system->rnorm  = stock.inner.rnorm;
    PetscCall(JobAddSolution(&rbm->problem->space, shift->job, system, stock.inner.x));
  }
  PetscCall(BandReset(band));
  PetscFunctionReturn(PETSC_SUCCESS);
}
