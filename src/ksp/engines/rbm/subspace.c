#include <ksp/engines/rbm/pairs.h>
#include <ksp/engines/rbm/subspace.h>
#include <petsc/private/kspimpl.h>

#define SURVEYED    48                          /* shifts at which a step solves the model, until they all pass */
#define MAX_RETIRED 512                         /* solutions that are formed in one pass over the basis */
#define PASS        (0.9 * SKETCH_MARGIN)       /* of its goal, at which an estimate retires a shift; with some to spare for an evaluator */
#define NEGLIGIBLE  (4 * PETSC_MACHINE_EPSILON) /* of a solution, below which a new direction is rounding */

static PetscErrorCode DropRetired(Subspace *subspace)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < subspace->nretired; j++) PetscCall(PetscFree(subspace->retired[j].y));
  subspace->nretired = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HandOver(Subspace *subspace)
{
  const PetscInt n = subspace->nretired, m = n ? subspace->retired[n - 1].m : 0;
  System       **systems;
  Point         *coefficients;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(n, &systems, n * m, &coefficients));
  for (PetscInt j = 0; j < n; j++) {
    const Retired *retired = &subspace->retired[j];

    systems[j] = retired->system;
    for (PetscInt k = 0; k < retired->m; k++) coefficients[j * m + k] = subspace->job->bnorm * retired->y[k];
  }
  if (m) PetscCall(JobAdd(&subspace->operators->problem->space, subspace->job, n, systems, m, subspace->basis.columns, coefficients));
  PetscCall(PetscFree2(systems, coefficients));
  PetscCall(DropRetired(subspace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ends a system with the model's last solution, or with 0 if that is better. */
static PetscErrorCode Retire(Subspace *subspace, System *system, KSPConvergedReason reason)
{
  Retired *retired = &subspace->retired[subspace->nretired];

  PetscFunctionBegin;
  system->reason = reason;
  system->its    = subspace->steps;
  if (system->rnorm >= subspace->job->bnorm) PetscFunctionReturn(PETSC_SUCCESS);
  *retired = (Retired){.system = system, .m = subspace->model.m};
  PetscCall(PetscMalloc1(retired->m, &retired->y));
  PetscCall(PetscArraycpy(retired->y, subspace->model.y, retired->m));
  if (++subspace->nretired == MAX_RETIRED) PetscCall(HandOver(subspace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceBegin(Subspace *subspace, Job *job)
{
  const Problem *problem = subspace->operators->problem;

  PetscFunctionBegin;
  subspace->job     = job;
  subspace->steps   = 0;
  subspace->stopped = PETSC_FALSE;
  subspace->alone   = (PetscBool)(job->n == 1);
  subspace->single  = NULL;
  subspace->model   = (Reduced){.nfunctionals = job->evaluator && job->functionals ? job->functionals->n : 0};
  PetscCall(PetscMalloc1(MAX_RETIRED, &subspace->retired));
  PetscCall(VecPoolGet(problem->pool, 1, &subspace->b));
  PetscCall(VecPoolGet(problem->pool, 1, &subspace->Kv));
  PetscCall(VecPoolGet(problem->pool, 1, &subspace->Mv));
  PetscCall(SpaceCombine(&problem->space, subspace->b, TERMS({1 / job->bnorm, job->b}), NULL, NULL));
  PetscCall(SketchPair(subspace->b, subspace->b, subspace->model.Sb, subspace->model.Sb));
  PetscCall(BasisSetUp(&subspace->basis, subspace->b));
  for (int name = 0; name < OPERATOR_COUNT; name++) PetscCall(BasisSetUp(&subspace->images[name], subspace->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Empty(Subspace *subspace)
{
  Reduced *model = &subspace->model;

  PetscFunctionBegin;
  PetscCall(HandOver(subspace));
  if (model->m && model->nfunctionals) PetscCall(ReducedKeep(model, subspace->job->bnorm, subspace->job->evaluator));
  PetscCall(ReducedReset(model));
  model->origin     = 0;
  model->hessenberg = PETSC_FALSE;
  subspace->basis.n = subspace->images[OPERATOR_K].n = subspace->images[OPERATOR_M].n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceRestart(Subspace *subspace)
{
  PetscFunctionBegin;
  if (subspace->basis.n) subspace->restarts++;
  PetscCall(Empty(subspace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceEnd(Subspace *subspace)
{
  VecPool *pool = subspace->operators->problem->pool;

  PetscFunctionBegin;
  PetscCall(Empty(subspace));
  PetscCall(VecPoolRestore(pool, 1, &subspace->b));
  PetscCall(VecPoolRestore(pool, 1, &subspace->Kv));
  PetscCall(VecPoolRestore(pool, 1, &subspace->Mv));
  PetscCall(SubspaceAbandon(subspace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceAbandon(Subspace *subspace)
{
  PetscFunctionBegin;
  PetscCall(DropRetired(subspace));
  PetscCall(PetscFree(subspace->retired));
  PetscCall(ReducedReset(&subspace->model));
  subspace->job = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceReset(Subspace *subspace)
{
  PetscFunctionBegin;
  PetscCall(SubspaceAbandon(subspace));
  PetscCall(BasisReset(&subspace->basis));
  for (int name = 0; name < OPERATOR_COUNT; name++) PetscCall(BasisReset(&subspace->images[name]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceMeasure(Subspace *subspace, Vec v)
{
  const PetscInt     k           = subspace->basis.n - 1;
  const Functionals *functionals = subspace->job->functionals;
  Reduced           *model       = &subspace->model;

  PetscFunctionBegin;
  subspace->peak = PetscMax(subspace->peak, k + 1);
  PetscCall(ReducedReserve(model, k + 1));
  PetscCall(OperatorsMult(subspace->operators, OPERATOR_K, v, subspace->Kv));
  PetscCall(OperatorsMult(subspace->operators, OPERATOR_M, v, subspace->Mv));
  PetscCall(SketchPair(subspace->Kv, subspace->Mv, model->SK + k * SKETCH_ROWS, model->SM + k * SKETCH_ROWS));
  if (model->nfunctionals) PetscCall(functionals->apply(functionals, 1, &v, model->functionals + k * model->nfunctionals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last row and column of V^H K V and V^H M V, and the last entry of V^H b. */
static PetscErrorCode Project(Subspace *subspace, Vec v)
{
  Reduced           *model = &subspace->model;
  const PetscInt     m = subspace->basis.n, k = m - 1, ld = model->ld;
  const Vec          images[]    = {subspace->Kv, subspace->Mv};
  PetscScalar *const projected[] = {model->K, model->M};
  PetscScalar       *dots;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(OPERATOR_COUNT * m, &dots));
  PetscCall(BasisDots(&subspace->basis, OPERATOR_COUNT, images, dots));
  for (int name = 0; name < OPERATOR_COUNT; name++) {
    PetscScalar *column = dots + name * m;

    PetscCall(PetscArraycpy(projected[name] + k * ld, column, m));
    if (!subspace->operators->hermitian[name]) {
      PetscCall(BasisDots(&subspace->images[name], 1, &v, column));
      PetscCall(BasisAppend(&subspace->images[name], images[name]));
    }
    for (PetscInt j = 0; j < k; j++) projected[name][j * ld + k] = PetscConj(column[j]);
  }
  PetscCall(PetscFree(dots));
  PetscCall(VecDot(subspace->b, v, &model->b[k]));
  model->m = m;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceAdd(Subspace *subspace, Vec x)
{
  const PetscInt n = subspace->basis.n;
  PetscReal      before, norm;

  PetscFunctionBegin;
  PetscCall(VecNorm(x, NORM_2, &before));
  PetscCall(BasisExtend(&subspace->basis, x, NULL, &norm));
  if (!(norm > NEGLIGIBLE * before)) subspace->basis.n = n;
  if (subspace->basis.n == n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SubspaceMeasure(subspace, x));
  PetscCall(Project(subspace, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceEstimate(Subspace *subspace, const Shift *shift, double *rnorm)
{
  PetscFunctionBegin;
  *rnorm = 1;
  if (subspace->model.m) PetscCall(ReducedSolve(&subspace->model, shift->sigma, rnorm));
  if (shift->system) shift->system->rnorm = PetscMin(*rnorm, 1) * subspace->job->bnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceTry(Subspace *subspace, Shift *shift, double *rnorm)
{
  PetscFunctionBegin;
  *rnorm = 0;
  if (ShiftIsDone(shift)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SubspaceEstimate(subspace, shift, rnorm));
  if (*rnorm > PASS * shift->goal || (*rnorm > 0 && SubspaceIsEarly(subspace, shift))) PetscFunctionReturn(PETSC_SUCCESS);
  if (shift->system && shift->sigma == 0 && subspace->operators->nullspace) {
    /* An inner solve removes the null space, and has little else to do. */
    SplitVec x;
    Single   result;

    PetscCall(SubspaceSolve(subspace, shift, subspace->poles, 1, &x, &result));
    PetscCall(SubspaceFinish(subspace, shift, x, &result));
    PetscCall(VecPoolRestoreSplit(subspace->operators->problem->pool, &x));
  } else if (shift->system) PetscCall(Retire(subspace, shift->system, KSP_CONVERGED_RTOL));
  shift->finished = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tries every stride-th shift, and the last. */
static PetscErrorCode Survey(Subspace *subspace, PetscInt n, Shift shifts[], PetscInt stride, Shift **worst, double *largest)
{
  double score = 0, rnorm;

  PetscFunctionBegin;
  *worst   = NULL;
  *largest = 0;
  for (PetscInt i = 0; i < n + stride - 1; i += stride) {
    Shift *shift = &shifts[PetscMin(i, n - 1)];

    PetscCall(SubspaceTry(subspace, shift, &rnorm));
    if (ShiftIsDone(shift)) continue;
    *largest = PetscMax(*largest, rnorm);
    if (*worst && rnorm / shift->goal <= score) continue;
    *worst = shift;
    score  = rnorm / shift->goal;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceSurvey(Subspace *subspace, PetscInt n, Shift shifts[], Shift **worst, double *rnorm)
{
  PetscFunctionBegin;
  PetscCall(Survey(subspace, n, shifts, (n + SURVEYED - 1) / SURVEYED, worst, rnorm));
  if (!*worst) PetscCall(Survey(subspace, n, shifts, 1, worst, rnorm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

double SubspaceLeastQuotient(const Subspace *subspace)
{
  const Reduced *model = &subspace->model;
  double         least = INFINITY;

  for (PetscInt k = 0; k < model->m; k++) {
    const double stiffness = PetscAbsScalar(model->K[k * model->ld + k]), mass = PetscAbsScalar(model->M[k * model->ld + k]);

    if (mass > 0) least = PetscMin(least, stiffness / mass);
  }
  return least;
}

/* x = scale V y for the model's last solution. An x without an imaginary part gets the real part. */
static PetscErrorCode Expand(const Subspace *subspace, double scale, SplitVec x)
{
  const PetscInt m = subspace->model.m;
  PetscScalar   *y;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(2 * m, &y));
  for (PetscInt k = 0; k < m; k++) {
    y[k]     = (PetscScalar)(scale * subspace->model.y[k]);
    y[m + k] = (PetscReal)(scale * cimag(subspace->model.y[k]));
  }
  PetscCall(BasisCombine(&subspace->basis, m, y, x.im ? 2 : 1, (Vec[]){x.re, x.im}));
  PetscCall(PetscFree(y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Report(Subspace *subspace, double rnorm)
{
  Problem           *problem = subspace->operators->problem;
  KSPConvergedReason stop    = KSP_CONVERGED_ITERATING;
  PetscErrorCode     ierr;

  PetscFunctionBegin;
  if (subspace->stop) PetscFunctionReturn(PETSC_SUCCESS);
  PolesSwapOperators(subspace->poles);
  ierr = problem->report(problem, rnorm, &stop);
  PolesSwapOperators(subspace->poles);
  PetscCall(ierr);
  subspace->stop = stop;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReportInner(Single *single, void *ctx)
{
  Subspace *subspace = (Subspace *)ctx;
  System   *system   = subspace->job->systems;

  PetscFunctionBegin;
  system->its      = ++subspace->steps;
  system->rnorm    = single->rnorm * subspace->job->bnorm;
  subspace->single = single;
  PetscCall(Report(subspace, system->rnorm));
  subspace->single = NULL;
  single->reason   = subspace->stop;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The inner solve for a shift, and the model's solution as its start. */
static PetscErrorCode Prepare(Subspace *subspace, const Shift *shift, Poles *poles, double fraction, SplitVec *x, Single *result)
{
  const Job    *job    = subspace->job;
  const System *system = shift->system ? shift->system : &job->systems[0];
  double        rnorm;

  PetscFunctionBegin;
  *result = (Single){.operators = subspace->operators,
                     .poles     = poles,
                     .sigma     = shift->sigma,
                     .b         = subspace->b,
                     .aim       = fraction * shift->goal,
                     .goal      = shift->goal,

                     .maxits     = system->maxits - shift->spent,
                     .maxvectors = subspace->maxcolumns};
  PetscCall(VecPoolGetSplit(subspace->operators->problem->pool, NeedsPair(shift->sigma), x));
  PetscCall(SplitVecZero(*x));
  PetscCall(SubspaceEstimate(subspace, shift, &rnorm));
  if (isfinite(rnorm)) PetscCall(Expand(subspace, 1, *x));

  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceSolve(Subspace *subspace, Shift *shift, Poles *poles, double fraction, SplitVec *x, Single *result)
{
  PetscFunctionBegin;
  PetscCall(Prepare(subspace, shift, poles, fraction, x, result));
  if (subspace->alone) {
    result->report = ReportInner;
    result->ctx    = subspace;
    result->minits = shift->system->minits - subspace->steps;
    result->maxits = shift->system->maxits - subspace->steps;
    /* The application's test is to end the solve. */
    if (SubspaceIsTested(subspace)) result->aim = result->goal = shift->system->goal / subspace->job->bnorm;
  } else if (shift->system && subspace->steps <= shift->system->minits) result->minits = 1;
  PetscCall(SingleSolve(result, *x));
  if (SubspaceIsTested(subspace) && result->reason == KSP_DIVERGED_BREAKDOWN && result->rnorm < PETSC_SQRT_MACHINE_EPSILON) result->reason = KSP_CONVERGED_RTOL;
  shift->spent += result->its;
  subspace->inneriterations += result->its;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceSolveAtPole(Subspace *subspace, const Shift *shift, Point tau, double fraction, SplitVec *z, Single *result)
{
  const Problem *problem = subspace->operators->problem;
  SplitVec       r;
  Point          square;
  double         norm;

  PetscFunctionBegin;
  PetscCall(Prepare(subspace, shift, subspace->poles, fraction, z, result));
  PetscCall(VecPoolGetSplit(problem->pool, NeedsPair(shift->sigma), &r));
  PetscCall(SingleResidual(result, *z, r));
  if (r.im) {
    /* Turned by half the phase of r^T r, the real part of r is largest. */
    PetscCall(SplitDots(1, &r, r, PETSC_FALSE, &square));
    PetscCall(SpaceCombine(&problem->space, r.re, TERMS({cos(carg(square) / 2), r.re}, {sin(carg(square) / 2), r.im}), NULL, NULL));
    PetscCall(VecPoolRestore(problem->pool, 1, &r.im));
    PetscCall(VecPoolRestore(problem->pool, 1, &z->im));
  }
  PetscCall(SplitNorm(r, &norm));
  PetscCall(SplitVecZero(*z));
  if (norm > 0 && isfinite(norm)) {
    PetscCall(VecScale(r.re, (PetscReal)(1 / norm)));
    result->sigma = tau;
    result->b     = r.re;
    result->aim = result->goal = PetscMin(result->aim / PetscMin(norm, 1), fraction);
    PetscCall(SingleSolve(result, *z));
    subspace->inneriterations += result->its;
  }
  PetscCall(VecPoolRestoreSplit(problem->pool, &r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceFinish(Subspace *subspace, Shift *shift, SplitVec x, const Single *result)
{
  const Job  *job            = subspace->job;
  const Point coefficients[] = {job->bnorm, I * job->bnorm};
  System     *system         = shift->system;

  PetscFunctionBegin;
  shift->finished = PETSC_TRUE;
  if (!system) PetscFunctionReturn(PETSC_SUCCESS);
  system->reason = result->reason;
  system->its    = result->reason == KSP_DIVERGED_ITS ? system->maxits : subspace->steps;
  system->rnorm  = job->bnorm;
  if (!(result->rnorm < 1)) PetscFunctionReturn(PETSC_SUCCESS);
  system->rnorm *= result->rnorm;
  PetscCall(JobAdd(&subspace->operators->problem->space, job, 1, &system, x.im ? 2 : 1, (Vec[]){x.re, x.im}, coefficients));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceReport(Subspace *subspace, double rnorm)
{
  const Problem  *problem = subspace->operators->problem;
  const Job      *job     = subspace->job;
  const PetscBool watched = (PetscBool)(problem->ksp->numbermonitors || problem->ms->monitor.viewer || SubspaceIsTested(subspace));
  double          estimate;

  PetscFunctionBegin;
  rnorm = PetscMin(rnorm, 1) * job->bnorm;
  for (System *system = job->systems; system < job->systems + job->n; system++) {
    if (!system->reason) system->its = subspace->steps;
    if (!system->reason && watched) PetscCall(SubspaceEstimate(subspace, &(Shift){.system = system, .sigma = system->sigma}, &estimate));
    if (watched || (system->reason && system->its >= subspace->steps)) rnorm = PetscMax(rnorm, system->rnorm);
  }
  PetscCall(Report(subspace, rnorm));
  subspace->stopped = PETSC_TRUE;
  for (System *system = job->systems; system < job->systems + job->n; system++) {
    if (system->reason) continue;
    if (!subspace->stop && subspace->steps < system->maxits) {
      subspace->stopped = PETSC_FALSE;
      continue;
    }
    PetscCall(SubspaceEstimate(subspace, &(Shift){.system = system, .sigma = system->sigma}, &estimate));
    system->coupled = (PetscBool)(job->n > 1);
    PetscCall(Retire(subspace, system, subspace->stop ? subspace->stop : KSP_DIVERGED_ITS));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceGetIterate(Subspace *subspace, System *system, Vec work, Vec *x)
{
  double rnorm;

  PetscFunctionBegin;
  PetscCall(HandOver(subspace));
  *x = system->target.re;
  if (system->reason) PetscFunctionReturn(PETSC_SUCCESS);
  *x = work;
  if (subspace->single) {
    PetscCall(SingleGetIterate(subspace->single, work));
    PetscCall(VecScale(work, (PetscReal)subspace->job->bnorm));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecZeroEntries(work));
  PetscCall(SubspaceEstimate(subspace, &(Shift){.sigma = system->sigma}, &rnorm));
  if (rnorm < 1) PetscCall(Expand(subspace, subspace->job->bnorm, (SplitVec){work, NULL}));
  PetscFunctionReturn(PETSC_SUCCESS);
}
