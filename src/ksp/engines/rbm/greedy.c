/*
  The greedy reduced basis method: solve the Galerkin model for the open shifts, finish those that pass, solve for the
  worst by an inner iteration, and add its solution to the basis. Each step ends at least that one shift.

  Shifts are taken by increasing modulus, one pole's at a time, so that each pole is set up once. When the basis is
  full, the band is split into parts that each get a basis of their own.
*/
#include <ksp/engines/rbm/rbmimpl.h>

#define INNER_AIM 0.5 /* of the goal, so that a solution's error does not keep its neighbours from passing */

#define POLE_SLACK 0.25 /* a pole at hand is taken if it is within this fraction of the wanted one */

typedef struct {
  Subspace *subspace;
  Poles    *poles;
  double    ratio;
  double    low; /* the least Rayleigh quotient seen. A pole and a shift are compared as distances from minus this */

  Shifts  *shifts, hard; /* the open ones, and those for which their pole has failed */
  PetscInt part, left;   /* the size of a part of the band, and how many of the first shifts are in the present one */
} Greedy;

static void DropDone(Greedy *greedy)
{
  for (PetscInt i = greedy->left - 1; i >= 0; i--) greedy->left -= ShiftIsDone(&greedy->shifts->at[i]);
  ShiftsDropDone(greedy->shifts);
}

static PetscBool Serves(const Greedy *greedy, const Shift *shift)
{
  const Poles *poles = greedy->poles;
  const double pole = cabs(poles->tau) + greedy->low, distance = shift->distance + greedy->low;

  if (poles->fixed || poles->tau == DefinitePole(poles, shift->distance)) return PETSC_TRUE;
  if (poles->failed || poles->tau != DefinitePole(poles, cabs(poles->tau)) || isinf(greedy->low)) return PETSC_FALSE;
  return (PetscBool)(distance <= greedy->ratio * pole && pole <= greedy->ratio * distance);
}

/* Divides the open shifts at equal ratios among as few poles as can serve them, and goes to the first. */
static PetscErrorCode MovePole(Greedy *greedy)
{
  const Shift *first = greedy->shifts->at, *last = first + greedy->shifts->n - 1;
  const double low = greedy->low, bottom = first->distance + low, span = (last->distance + low) / bottom;
  double       modulus = first->distance;

  PetscFunctionBegin;
  if (isfinite(span) && span > 1 && !greedy->poles->failed) {
    const double count = ceil(log(span) / (2 * log(greedy->ratio)));

    while (count > 1 && last->distance + low > bottom * pow(span, 1 / count)) last--;
    modulus = PetscMax(sqrt(bottom * (last->distance + low)) - low, modulus);
  }
  PetscCall(PolesMove(greedy->poles, DefinitePole(greedy->poles, modulus), POLE_SLACK * modulus));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A part that has used little of the basis leaves it to the next, which may be larger. */
static PetscErrorCode BeginPart(Greedy *greedy)
{
  Subspace *subspace = greedy->subspace;

  PetscFunctionBegin;
  if (subspace->basis.n > subspace->maxcolumns / 2) PetscCall(SubspaceRestart(subspace));
  else greedy->part = PetscMin(2 * greedy->part, greedy->shifts->n);
  greedy->left = PetscMin(greedy->part, greedy->shifts->n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The basis is full. What it can finish, it does; half of the other served shifts are the next part. */
static PetscErrorCode Split(Greedy *greedy, PetscInt served)
{
  double rnorm;

  PetscFunctionBegin;
  for (Shift *shift = greedy->shifts->at; shift < greedy->shifts->at + greedy->left; shift++) PetscCall(SubspaceTry(greedy->subspace, shift, &rnorm));
  DropDone(greedy);
  greedy->left = (PetscMin(served, greedy->left) + 1) / 2;
  greedy->part = PetscMax(greedy->left, 1);
  PetscCall(SubspaceRestart(greedy->subspace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finishes the first shifts for as long as they pass, since those need no new pole. */
static PetscErrorCode TryFirst(Greedy *greedy)
{
  double rnorm;

  PetscFunctionBegin;
  for (Shift *shift = greedy->shifts->at; shift < greedy->shifts->at + greedy->left; shift++) {
    PetscCall(SubspaceTry(greedy->subspace, shift, &rnorm));
    if (!shift->finished) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Finishes shifts, moves the pole and goes on to the next part, until a shift needs a solve. worst is NULL if none is
  left.
*/
static PetscErrorCode FindWorst(Greedy *greedy, Shift **worst, double *rnorm)
{
  Subspace *subspace = greedy->subspace;
  Shift    *at       = greedy->shifts->at;

  PetscFunctionBegin;
  greedy->low = PetscMin(greedy->low, SubspaceLeastQuotient(subspace));
  for (DropDone(greedy); greedy->shifts->n; DropDone(greedy)) {
    PetscInt served = 1;

    if (!greedy->left) PetscCall(BeginPart(greedy));
    if (!Serves(greedy, at)) {
      PetscCall(TryFirst(greedy));
      if (at->finished) continue;
      PetscCall(MovePole(greedy));
    }
    while (served < greedy->left && Serves(greedy, &at[served])) served++;
    PetscCall(SubspaceSurvey(subspace, served, at, worst, rnorm));
    if (!*worst) continue;
    if (subspace->basis.n + (NeedsPair((*worst)->sigma) ? 2 : 1) <= subspace->maxcolumns) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(Split(greedy, served));
  }
  *worst = NULL;
  *rnorm = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddSolution(Subspace *subspace, SplitVec x)
{
  PetscFunctionBegin;
  PetscCall(SubspaceAdd(subspace, x.re));
  if (x.im) PetscCall(SubspaceAdd(subspace, x.im));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Step(Greedy *greedy, Shift *shift)
{
  Subspace *subspace = greedy->subspace;
  PetscBool early, useful;
  SplitVec  x;
  Single    result;

  PetscFunctionBegin;
  if (!subspace->alone) subspace->steps++;
  early  = (PetscBool)(!subspace->alone && SubspaceIsEarly(subspace, shift));
  useful = (PetscBool)(early || greedy->shifts->n > 1 || greedy->hard.n || subspace->model.nfunctionals);
  PetscCall(SubspaceSolve(subspace, shift, greedy->poles, useful ? INNER_AIM : 1, &x, &result));
  if (result.reason == KSP_DIVERGED_PC_FAILED) greedy->poles->failed = PETSC_TRUE;
  if (shift->system && !subspace->stop && (result.reason == KSP_DIVERGED_PC_FAILED || result.reason == KSP_DIVERGED_BREAKDOWN)) {
    greedy->hard.at[greedy->hard.n++] = *shift;
    shift->finished                   = PETSC_TRUE;
  } else if (result.reason < 0 || !early) PetscCall(SubspaceFinish(subspace, shift, x, &result));
  if ((!shift->system && result.reason < 0) || !SubspaceHasSpareSteps(subspace)) ShiftsFinishPoints(greedy->shifts);
  if (useful && result.rnorm < 1) PetscCall(AddSolution(subspace, x));
  PetscCall(VecPoolRestoreSplit(subspace->operators->problem->pool, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A preconditioner that cannot follow the shift may do harm. And the zero pivot of an incomplete factorization says
  nothing of the system.
*/
static PetscBool IsWorthTryingWithout(const Poles *poles, KSPConvergedReason reason)
{
  if (reason == KSP_DIVERGED_PC_FAILED) return poles->incomplete;
  return (PetscBool)(reason == KSP_DIVERGED_BREAKDOWN && !poles->none && !poles->exact);
}

/* The second try has a pole at the shift itself, and the third no preconditioner. */
static PetscErrorCode Retry(Subspace *subspace, Shift *shift)
{
  VecPool *pool  = subspace->operators->problem->pool;
  Poles   *poles = subspace->poles;
  SplitVec x[2]  = {{0}};
  Single   results[2];
  int      best = 0;
  double   rnorm;

  PetscFunctionBegin;
  PetscCall(SubspaceTry(subspace, shift, &rnorm));
  if (ShiftIsDone(shift)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PolesMove(poles, NearestPole(poles, shift->sigma), 0));
  PetscCall(SubspaceSolve(subspace, shift, poles, INNER_AIM, &x[0], &results[0]));
  if (results[0].reason == KSP_DIVERGED_PC_FAILED) PetscCall(PolesAdvise(poles));
  if (!subspace->stop && IsWorthTryingWithout(poles, results[0].reason)) {
    PetscCall(SubspaceSolve(subspace, shift, NULL, INNER_AIM, &x[1], &results[1]));
    best = results[1].reason > 0 || results[1].rnorm < results[0].rnorm;
  }
  PetscCall(SubspaceFinish(subspace, shift, x[best], &results[best]));
  if (results[best].reason > 0 && subspace->basis.n + 2 <= subspace->maxcolumns) PetscCall(AddSolution(subspace, x[best]));
  for (int i = 0; i < 2; i++) PetscCall(VecPoolRestoreSplit(pool, &x[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RetryAll(Greedy *greedy)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < greedy->hard.n; i++) PetscCall(Retry(greedy->subspace, &greedy->hard.at[i]));
  greedy->hard.n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Greedy *greedy)
{
  Subspace     *subspace = greedy->subspace;
  const Shifts *shifts   = greedy->shifts;
  Shift        *worst;
  double        rnorm;

  PetscFunctionBegin;
  PetscCall(FindWorst(greedy, &worst, &rnorm));
  while (worst) {
    double farthest = 0;

    PetscCall(Step(greedy, worst));
    PetscCall(FindWorst(greedy, &worst, &rnorm));
    if (!worst) PetscCall(RetryAll(greedy));
    else if (!ShiftIsDone(&shifts->at[shifts->n - 1])) PetscCall(SubspaceEstimate(subspace, &shifts->at[shifts->n - 1], &farthest));
    if (!subspace->alone) PetscCall(SubspaceReport(subspace, PetscMax(rnorm, farthest)));
    if (subspace->stop) break;
    if (worst && ShiftIsDone(worst)) PetscCall(FindWorst(greedy, &worst, &rnorm));
  }
  PetscCall(RetryAll(greedy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMGreedy(Subspace *subspace, Shifts *shifts, double ratio)
{
  Greedy         greedy = {.subspace = subspace, .poles = subspace->poles, .ratio = ratio, .shifts = shifts, .part = shifts->n, .left = shifts->n};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  greedy.low = subspace->operators->nullspace ? 0 : subspace->low;
  PetscCall(PetscMalloc1(shifts->n, &greedy.hard.at));
  ierr          = Run(&greedy);
  subspace->low = greedy.low;
  PetscCall(PetscFree(greedy.hard.at));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
