/* What the reduced model says of the shifts: their residuals, which are finished, and their solutions. */
#include <ksp/engines/rbm/rbmimpl.h>

#define PASS          (0.9 * SKETCH_MARGIN) /* of its goal, at which an estimate finishes a shift; with some to spare for an evaluator */
#define NEAR_ROUNDING 30                    /* a combination of many columns has so many times the rounding of a direct solve */
#define SAMPLES       12                    /* shifts that show the directions of all residuals, and one near the worst */
#define PATIENCE      12                    /* steps in which the best shift must gain a digit; for eight digits that is a few factorizations */

PetscErrorCode RBMCoefficients(const RBM *rbm, const Shift *shift, Point f[], Point g[])
{
  PetscFunctionBegin;
  PetscCall(FamilyCoefficients(&rbm->problem->family, shift->sigma, f));
  PetscCall(BandLoadCoefficients(&shift->job->loads, (PetscInt)(shift->job - rbm->band.jobs), rbm->nloads, shift->sigma, g));
  for (PetscInt l = 0; l < rbm->nloads; l++) g[l] /= shift->bnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMEstimate(RBM *rbm, Shift *shift, double goal)
{
  Point  f[FAMILY_MAX], g[MAX_LOADS];
  double norm = 0;

  PetscFunctionBegin;
  PetscCall(RBMCoefficients(rbm, shift, f, g));
  PetscCall(goal > 0 ? ModelSolveLocally(&rbm->model, f, g, goal, &shift->rnorm) : ModelSolve(&rbm->model, f, g, &shift->rnorm));
  for (PetscInt k = 0; k < rbm->terms.n; k++) norm += cabs(f[k]) * rbm->terms.norm[k];
  shift->size = norm * ModelNorm(rbm->model.n, rbm->model.y);
  if (shift->size == 0) shift->rnorm = 1; /* which the sketch only estimates */
  if (shift->system) shift->system->rnorm = fmin(shift->rnorm, 1) * shift->bnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void RBMFinish(RBM *rbm, Shift *shift, KSPConvergedReason reason)
{
  shift->finished = PETSC_TRUE;
  rbm->nfinished++;
  rbm->served += shift->width;
  rbm->waited = 0;
  if (!shift->system) return;
  shift->system->reason = reason;
  shift->system->its    = rbm->steps;
}

PetscErrorCode RBMFormSolutions(RBM *rbm)
{
  const PetscInt m = rbm->model.n;
  System        *systems[MAX_SAMPLE];
  Point         *coefficients;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(rbm->npending * m, &coefficients));
  for (const Job *job = rbm->band.jobs; rbm->npending && job < rbm->band.jobs + rbm->band.njobs; job++) {
    PetscInt n = 0;

    for (Pending *pending = rbm->pending; pending < rbm->pending + rbm->npending; pending++) {
      if (pending->shift->job != job) continue;
      for (PetscInt i = 0; i < m; i++) coefficients[n * m + i] = i < pending->n ? pending->shift->bnorm * pending->y[i] : 0;
      systems[n++] = pending->shift->system;
      PetscCall(PetscFree(pending->y));
    }
    PetscCall(JobAdd(&rbm->problem->space, job, n, systems, m, rbm->basis.columns, coefficients));
  }
  rbm->npending = 0;
  PetscCall(PetscFree(coefficients));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finishes a shift with the model's last solution, or with 0 if that is better. */
static PetscErrorCode Accept(RBM *rbm, Shift *shift, KSPConvergedReason reason)
{
  Pending *pending = &rbm->pending[rbm->npending];

  PetscFunctionBegin;
  RBMFinish(rbm, shift, reason);
  if (!shift->system || shift->rnorm >= 1) PetscFunctionReturn(PETSC_SUCCESS);
  *pending = (Pending){.shift = shift, .n = rbm->model.n};
  PetscCall(PetscMalloc1(pending->n, &pending->y));
  PetscCall(PetscArraycpy(pending->y, rbm->model.y, pending->n));
  if (++rbm->npending == MAX_SAMPLE) PetscCall(RBMFormSolutions(rbm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finishes the shift if the model is good enough. What rounding then keeps it from is left to refinement. */
static PetscErrorCode Try(RBM *rbm, Shift *shift, PetscBool locally)
{
  PetscFunctionBegin;
  PetscCall(RBMEstimate(rbm, shift, locally ? PASS * shift->goal : 0));
  if (shift->rnorm > fmax(PASS * shift->goal, fmin(NEAR_ROUNDING * rbm->rounding * shift->size, PASS))) PetscFunctionReturn(PETSC_SUCCESS);
  if (shift->rnorm == 0 || !shift->system || rbm->steps >= shift->system->minits) PetscCall(Accept(rbm, shift, KSP_CONVERGED_RTOL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A local model pays if the shifts outnumber the columns. */
static PetscErrorCode TryAll(RBM *rbm)
{
  Band *band = &rbm->band;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < band->nopen; i++)
    if (!band->open[i]->finished) PetscCall(Try(rbm, band->open[i], (PetscBool)(band->nopen / band->njobs > rbm->model.m)));
  BandNarrow(band, 0, INFINITY);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddToSample(RBM *rbm, Shift *shift)
{
  Sample      *sample = &rbm->sample;
  const Model *model  = &rbm->model;

  PetscFunctionBegin;
  if (shift->finished || sample->n == MAX_SAMPLE) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < sample->n; i++)
    if (sample->shifts[i] == shift) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Try(rbm, shift, PETSC_FALSE));
  if (shift->finished) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArraycpy(sample->y + sample->n * model->n, model->y, model->n));
  PetscCall(PetscArraycpy(sample->r[sample->n], model->r, SKETCH_ROWS));
  sample->shifts[sample->n++] = shift;
  if (!sample->best || shift->rnorm / shift->goal < sample->best->rnorm / sample->best->goal) sample->best = shift;
  if (!sample->worst || shift->rnorm / shift->goal > sample->worst->rnorm / sample->worst->goal) sample->worst = shift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The sample has the last one's best and worst, and from each of some equal stretches one shift with all its loads.
  Arnoldi's process takes no directions from it, so there a few will do. If all of it passes, so may all shifts.
*/
PetscErrorCode RBMSurvey(RBM *rbm)
{
  Band          *band    = &rbm->band;
  Sample        *sample  = &rbm->sample;
  Shift *const  *open    = band->open;
  Shift *const   again[] = {sample->worst, sample->best};
  const PetscInt n = band->nopen, count = PetscMin(rbm->model.arnoldi ? SAMPLES / 4 : SAMPLES, MAX_SAMPLE / band->njobs);
  const double   offset = fmod(GOLDEN_RATIO * (double)rbm->steps, 1);

  PetscFunctionBegin;
  sample->n    = 0;
  sample->best = sample->worst = NULL;
  PetscCall(PetscFree(sample->y));
  PetscCall(PetscMalloc1((size_t)MAX_SAMPLE * rbm->model.n, &sample->y));
  for (PetscInt i = 0; i < n; i++)
    if (open[i] == again[0] || open[i] == again[1]) PetscCall(AddToSample(rbm, open[i]));
  for (PetscInt j = 0; j < count && n; j++) {
    PetscInt    i     = (PetscInt)(((double)j + offset) / (double)count * (double)n);
    const Point sigma = open[i]->sigma;

    while (i > 0 && open[i - 1]->sigma == sigma) i--;
    for (; i < n && open[i]->sigma == sigma; i++) PetscCall(AddToSample(rbm, open[i]));
  }
  if (!sample->n) {
    PetscCall(TryAll(rbm));
    for (PetscInt i = 0; i < band->nopen && sample->n < count; i++) PetscCall(AddToSample(rbm, open[i]));
  }
  BandNarrow(band, 0, INFINITY);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMMeasureRounding(RBM *rbm, Shift *shift)
{
  SplitVec x;
  double   reachable;

  PetscFunctionBegin;
  PetscCall(RBMEstimate(rbm, shift, 0));
  if (!(shift->rnorm < 1)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPoolGetSplit(rbm->problem->pool, shift->split, &x));
  PetscCall(RBMExpand(rbm, 1, x));
  PetscCall(ProblemReachableResidual(rbm->problem, shift->sigma, x, &reachable));
  PetscCall(VecPoolRestoreSplit(rbm->problem->pool, &x));
  rbm->rounding = reachable / shift->size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding may be the cause of a stall, and then finishes the shifts that it holds up. */
static PetscErrorCode WatchProgress(RBM *rbm)
{
  PetscFunctionBegin;
  rbm->stalled = PETSC_FALSE;
  if (!rbm->sample.n) PetscFunctionReturn(PETSC_SUCCESS);
  if (!rbm->waited) {
    rbm->stall = (Stall){.fraction = 0.1};
    rbm->least = INFINITY;
  }
  StallRecord(&rbm->stall, ++rbm->waited, rbm->sample.best->rnorm, &rbm->least);
  if (rbm->nnew && !StallDetected(&rbm->stall, rbm->waited, PATIENCE)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RBMMeasureRounding(rbm, rbm->sample.best));
  PetscCall(TryAll(rbm));
  PetscCall(RBMSurvey(rbm));
  rbm->stalled = (PetscBool)(rbm->waited > 0);
  rbm->waited  = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMEndStep(RBM *rbm)
{
  Problem        *problem = rbm->problem;
  const Band     *band    = &rbm->band;
  const PetscBool watched = (PetscBool)(problem->tested || problem->ms->monitor.viewer);

  PetscFunctionBegin;
  PetscCall(RBMSurvey(rbm));
  PetscCall(WatchProgress(rbm));

  /* The report gets the largest residual norm that this step has seen. A monitor of the shifts or the application's test sees them all. */
  double largest = rbm->sample.n ? fmin(rbm->sample.worst->rnorm, 1) * rbm->sample.worst->bnorm : 0;

  for (Shift *shift = band->shifts; shift < band->shifts + band->n; shift++) {
    if (!shift->system) continue;
    if (!shift->finished) shift->system->its = rbm->steps;
    if (!shift->finished && watched) PetscCall(RBMEstimate(rbm, shift, 0));
    if (shift->finished && shift->system->its >= rbm->steps) largest = fmax(largest, shift->system->rnorm);
  }
  for (const Job *job = rbm->jobs; watched && job < rbm->jobs + rbm->njobs; job++)
    for (PetscInt j = 0; j < job->n; j++) largest = fmax(largest, job->systems[j].rnorm);
  PetscCall(problem->report(problem, largest, &rbm->stop));
  const PetscInt finished = rbm->nfinished;

  for (Shift *shift = band->shifts; shift < band->shifts + band->n; shift++) {
    /* Training points get half of the iterations at most. */
    const PetscInt maxits = shift->system ? shift->system->maxits : shift->job->systems[0].maxits / 2;

    if (shift->finished || (!rbm->stop && rbm->steps < maxits)) continue;
    PetscCall(RBMEstimate(rbm, shift, 0));
    if (shift->system) shift->system->coupled = (PetscBool)(band->n > 1);
    PetscCall(Accept(rbm, shift, rbm->stop ? rbm->stop : KSP_DIVERGED_ITS));
  }
  if (rbm->nfinished > finished) PetscCall(RBMSurvey(rbm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The next part is as wide as what this basis has served, in proportion to its size. Arnoldi's process finishes shifts as it goes.
  A Galerkin model finishes few until it finishes all, so there the part is at least half of what is left open.
*/
PetscErrorCode RBMNextPart(RBM *rbm)
{
  Band        *band   = &rbm->band;
  const double growth = fmin((double)rbm->maxcolumns / (double)PetscMax(rbm->basis.n, 1), 2);
  double       left   = 0;

  PetscFunctionBegin;
  PetscCall(TryAll(rbm));
  for (PetscInt i = 1; i < band->nopen; i++) left += band->open[i]->width;
  if (rbm->served > 0 || band->nopen) band->width = fmax(growth * rbm->served, rbm->model.arnoldi && rbm->served > 0 ? 0 : left / 2);
  BandSelect(band, band->width);
  if (band->nopen) PetscCall(RBMRestart(rbm, rbm->model.arnoldi));
  PetscCall(RBMSurvey(rbm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
