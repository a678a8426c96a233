/* What the reduced model says of the shifts: their residuals, which are finished, and their solutions. */
#include <ksp/engines/rbm/subspace.h>

#define PASS          (0.9 * SKETCH_MARGIN) /* of its goal, at which an estimate finishes a shift; with some to spare for an evaluator */
#define NEAR_ROUNDING 30                    /* a combination of many columns has so many times the rounding of a direct solve */
#define MAX_RETIRED   64                    /* solutions that are formed in one pass over the basis, and stay in the cache */
#define FILL          0.8                   /* of the basis, which the next part is expected to take */
#define GOLDEN_RATIO  0.6180339887498949    /* its multiples spread the samples of successive steps evenly */

PetscErrorCode SubspaceCoefficients(const Subspace *subspace, const Shift *shift, Point f[], Point g[])
{
  PetscFunctionBegin;
  PetscCall(FamilyCoefficients(&subspace->problem->family, shift->sigma, f));
  PetscCall(PetscArrayzero(g, subspace->nloads));
  PetscCall(LoadsCoefficients(&shift->job->loads, shift->sigma, g + shift->firstload));
  for (PetscInt l = 0; l < subspace->nloads; l++) g[l] /= shift->bnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceHandOver(Subspace *subspace)
{
  const PetscInt m = subspace->model.n;
  System        *systems[MAX_RETIRED];
  Point         *coefficients;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(subspace->nretired * m, &coefficients));
  while (subspace->nretired) {
    const Job *job = subspace->retired[0].shift->job;
    PetscInt   n = 0, left = 0;

    for (Retired *retired = subspace->retired; retired < subspace->retired + subspace->nretired; retired++) {
      if (retired->shift->job != job) {
        subspace->retired[left++] = *retired;
        continue;
      }
      for (PetscInt i = 0; i < m; i++) coefficients[n * m + i] = i < retired->n ? retired->shift->bnorm * retired->y[i] : 0;
      systems[n++] = retired->shift->system;
      PetscCall(PetscFree(retired->y));
    }
    subspace->nretired = left;
    PetscCall(JobAdd(&subspace->problem->space, job, n, systems, m, subspace->basis.columns, coefficients));
  }
  PetscCall(PetscFree(coefficients));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ends a shift with the model's last solution, or with 0 if that is better. */
static PetscErrorCode Retire(Subspace *subspace, Shift *shift, KSPConvergedReason reason)
{
  System *system = shift->system;

  PetscFunctionBegin;
  shift->finished = PETSC_TRUE;
  subspace->finished++;
  if (!system) PetscFunctionReturn(PETSC_SUCCESS);
  system->reason = reason;
  system->its    = subspace->steps;
  if (system->rnorm >= system->bnorm) PetscFunctionReturn(PETSC_SUCCESS);
  if (!subspace->retired) PetscCall(PetscMalloc1(MAX_RETIRED, &subspace->retired));
  Retired *retired = &subspace->retired[subspace->nretired++];

  *retired = (Retired){.shift = shift, .n = subspace->model.n};
  PetscCall(PetscMalloc1(retired->n, &retired->y));
  PetscCall(PetscArraycpy(retired->y, subspace->model.y, retired->n));
  if (subspace->nretired == MAX_RETIRED) PetscCall(SubspaceHandOver(subspace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The local model may answer if it meets this goal; 0 says that it is not worth asking. size is that of T times that of x. */
static PetscErrorCode Estimate(Subspace *subspace, const Shift *shift, double goal, double *rnorm, double *size)
{
  Model *model = &subspace->model;
  Point  f[FAMILY_MAX], g[FAMILY_MAX];

  PetscFunctionBegin;
  PetscCall(SubspaceCoefficients(subspace, shift, f, g));
  PetscCall(goal > 0 ? ModelSolveLocally(model, f, g, goal, rnorm) : ModelSolve(model, f, g, rnorm));
  *size = TermsWeigh(&subspace->terms, f, subspace->terms.norm) * ModelNorm(model->n, model->y);
  if (*size == 0) *rnorm = 1; /* which the sketch only estimates */
  if (shift->system) shift->system->rnorm = fmin(*rnorm, 1) * shift->bnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceEstimate(Subspace *subspace, const Shift *shift, double *rnorm)
{
  double size;

  return Estimate(subspace, shift, 0, rnorm, &size);
}

static PetscErrorCode Try(Subspace *subspace, Shift *shift, PetscBool locally, double *rnorm)
{
  double goal = PASS * shift->goal, size;

  PetscFunctionBegin;
  PetscCall(Estimate(subspace, shift, locally ? goal : 0, rnorm, &size));
  goal = fmax(goal, fmin(NEAR_ROUNDING * subspace->rounding * size, PASS));
  if (*rnorm > goal || (*rnorm > 0 && shift->system && subspace->steps < shift->system->minits)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Retire(subspace, shift, KSP_CONVERGED_RTOL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceTry(Subspace *subspace, Shift *shift, double *rnorm)
{
  return Try(subspace, shift, PETSC_FALSE, rnorm);
}

PetscErrorCode SubspaceTryAll(Subspace *subspace, PetscInt n, Shift *const shifts[])
{
  double rnorm;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++)
    if (!shifts[i]->finished) PetscCall(Try(subspace, shifts[i], (PetscBool)(n > subspace->model.m), &rnorm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddToSample(Subspace *subspace, Shift *shift)
{
  Sample      *sample = &subspace->sample;
  const Model *model  = &subspace->model;
  double       rnorm;

  PetscFunctionBegin;
  if (!shift || shift->finished || sample->n == MAX_SAMPLE) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < sample->n; i++)
    if (sample->shifts[i] == shift) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SubspaceTry(subspace, shift, &rnorm));
  if (shift->finished) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArraycpy(sample->y + sample->n * model->n, model->y, model->n));
  PetscCall(PetscArraycpy(sample->r[sample->n], model->r, SKETCH_ROWS));
  sample->shifts[sample->n]   = shift;
  sample->rnorms[sample->n++] = rnorm;
  if (!sample->best || rnorm / shift->goal < sample->least / sample->best->goal) {
    sample->best  = shift;
    sample->least = rnorm;
  }
  if (!sample->worst || rnorm / shift->goal > sample->largest / sample->worst->goal) {
    sample->worst   = shift;
    sample->largest = rnorm;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sample has the last one's best and worst, and from each of count equal stretches one shift with all its loads. */
PetscErrorCode SubspaceSurvey(Subspace *subspace, PetscInt n, Shift *const shifts[], PetscInt count)
{
  Sample      *sample  = &subspace->sample;
  Shift *const again[] = {sample->worst, sample->best};
  const double offset  = fmod(GOLDEN_RATIO * (double)subspace->steps, 1);

  PetscFunctionBegin;
  sample->n    = 0;
  sample->best = sample->worst = NULL;
  sample->least = sample->largest = 0;
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(sample->y));
  PetscCall(PetscMalloc1(MAX_SAMPLE * subspace->model.n, &sample->y));
  for (int j = 0; j < 2; j++)
    if (again[j] && again[j] >= shifts[0] && again[j] <= shifts[n - 1]) PetscCall(AddToSample(subspace, again[j]));
  count = PetscMin(count, MAX_SAMPLE / subspace->band.njobs);
  for (PetscInt j = 0; j < count; j++) {
    PetscInt    i     = (PetscInt)(((double)j + offset) / (double)count * (double)n);
    const Point sigma = shifts[i]->sigma;

    while (i > 0 && shifts[i - 1]->sigma == sigma) i--;
    for (; i < n && shifts[i]->sigma == sigma; i++) PetscCall(AddToSample(subspace, shifts[i]));
  }
  if (sample->n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SubspaceTryAll(subspace, n, shifts));
  for (PetscInt i = 0; i < n && sample->n < count; i++) PetscCall(AddToSample(subspace, shifts[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceMeasureRounding(Subspace *subspace, const Shift *shift)
{
  VecPool *pool = subspace->problem->pool;
  SplitVec x;
  double   rnorm, size, reachable;

  PetscFunctionBegin;
  PetscCall(Estimate(subspace, shift, 0, &rnorm, &size));
  if (!(rnorm < 1)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPoolGetSplit(pool, shift->split, &x));
  PetscCall(SubspaceExpand(subspace, 1, x));
  PetscCall(ProblemReachableResidual(subspace->problem, shift->sigma, x, &reachable));
  PetscCall(VecPoolRestoreSplit(pool, &x));
  subspace->rounding = reachable / size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As many shifts as this basis has finished, in proportion to its size. A full one may finish none until it finishes all. */
PetscErrorCode SubspaceNextPart(Subspace *subspace, PetscInt n, Shift *const shifts[])
{
  Band        *band   = &subspace->band;
  const double growth = fmin(FILL * (double)subspace->maxcolumns / (double)PetscMax(subspace->basis.n, 1), 2);
  PetscInt     open   = 0;

  PetscFunctionBegin;
  PetscCall(SubspaceTryAll(subspace, n, shifts));
  for (PetscInt i = 0; i < n; i++) open += !shifts[i]->finished;
  BandSelect(band, PetscMax((PetscInt)lround(growth * (double)subspace->finished), open ? open / 2 : band->length));
  if (band->nopen) PetscCall(SubspaceRestart(subspace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceReport(Subspace *subspace)
{
  Problem        *problem = subspace->problem;
  Band           *band    = &subspace->band;
  const PetscBool watched = (PetscBool)(problem->tested || problem->ms->monitor.viewer);
  double          largest = 0, rnorm;

  PetscFunctionBegin;
  if (subspace->sample.worst) largest = fmin(subspace->sample.largest, 1) * subspace->sample.worst->bnorm;
  for (const Shift *shift = band->shifts; shift < band->shifts + band->n; shift++) {
    if (!shift->system) continue;
    if (!shift->finished) shift->system->its = subspace->steps;
    if (!shift->finished && watched) PetscCall(SubspaceEstimate(subspace, shift, &rnorm));
    if (shift->finished && shift->system->its >= subspace->steps) largest = fmax(largest, shift->system->rnorm);
  }
  for (const Job *job = subspace->jobs; watched && job < subspace->jobs + subspace->njobs; job++)
    for (PetscInt j = 0; j < job->n; j++) largest = fmax(largest, job->systems[j].rnorm);
  PetscCall(problem->report(problem, largest, &subspace->stop));
  for (Shift *shift = band->shifts; shift < band->shifts + band->n; shift++) {
    const PetscInt maxits = shift->job->systems[0].maxits;

    /* The points between the shifts get half of the iterations at most. */
    if (shift->finished || (!subspace->stop && subspace->steps < (shift->system ? shift->system->maxits : maxits / 2))) continue;
    PetscCall(SubspaceEstimate(subspace, shift, &rnorm));
    if (shift->system) shift->system->coupled = (PetscBool)(band->n > 1);
    PetscCall(Retire(subspace, shift, subspace->stop ? subspace->stop : KSP_DIVERGED_ITS));
  }
  BandDropFinished(band);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceGetIterate(Subspace *subspace, const System *system, Vec work, Vec *x)
{
  const Band *band = &subspace->band;
  double      rnorm;

  PetscFunctionBegin;
  PetscCall(SubspaceHandOver(subspace));
  for (const Shift *shift = band->shifts; shift < band->shifts + band->n; shift++) {
    if (shift->system != system || shift->finished) continue;
    PetscCall(SubspaceEstimate(subspace, shift, &rnorm));
    PetscCall(SubspaceExpand(subspace, rnorm < 1 ? shift->bnorm : 0, (SplitVec){work, NULL}));
    *x = work;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
