/*
  The greedy reduced basis method: solve the Galerkin model for the open shifts, finish those that pass, solve for the worst
  by an inner iteration, and add its solution to the basis. Each step ends at least that one shift.

  Shifts are taken by increasing modulus, one pole's at a time, so that each pole is set up once. When the basis is full, the
  band is split into parts that each get a basis of their own.
*/
#include <ksp/basis/rbmimpl.h>

#define SURVEYED      48  /* shifts at which a step solves the model, until they all pass */
#define INNER_AIM     0.3 /* of the goal, so that a solution's error does not keep its neighbours from passing */
#define BETWEEN_GOAL  0.3 /* of the goal, for a point between shifts, so that the points between those pass too */
#define DENSE_SAMPLES 8   /* with this many times the wanted samples, the shifts need no points between them */

typedef struct {
  Subspace *subspace;
  Poles    *poles;
  double    ratio;
  double    low; /* the least Rayleigh quotient seen. A pole and a shift are compared as distances from minus this */

  Shift   *shifts, *hard; /* the open ones by modulus, and those for which their pole has failed */
  PetscInt n, nhard;
  PetscInt part, left; /* the size of a part of the band, and how many of the first shifts are in the present one */
} Greedy;

Point RBMFirstInexactPole(const Poles *poles, PetscInt n, const Shift shifts[])
{
  double least = INFINITY;

  for (PetscInt i = 0; i < n; i++) least = PetscMin(least, cabs(shifts[i].sigma));
  return DefinitePole(poles, least);
}

/* At equal ratios where the two lie on one side of 0, since solutions vary with the logarithm of the shift. */
static Point Between(Point a, Point b, double t)
{
  if (a == 0) return b * pow(t, 4);
  if (creal(b / a) <= 0) return a + t * (b - a);
  return cimag(a) == 0 && cimag(b) == 0 ? a * pow(creal(b / a), t) : a * cpow(b / a, t);
}

static PetscErrorCode ListShifts(Greedy *greedy, PetscInt samples, PetscInt n, const Shift given[])
{
  const PetscBool wanted = (PetscBool)(greedy->subspace->model.nfunctionals && n > 1 && n < DENSE_SAMPLES * samples);
  const PetscInt  extra  = wanted ? PetscMax(samples / (n - 1), 1) : 0;
  Shift          *shifts;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n * (extra + 1), &greedy->shifts, n, &greedy->hard));
  shifts    = greedy->shifts;
  greedy->n = n;
  PetscCall(PetscArraycpy(shifts, given, n));
  for (PetscInt i = 0; i < n; i++) shifts[i].key = cabs(shifts[i].sigma);
  ShiftsSort(n, shifts);
  for (PetscInt i = 0; i + 1 < n; i++) {
    for (PetscInt j = 1; j <= extra; j++) {
      const Point sigma = Between(shifts[i].sigma, shifts[i + 1].sigma, (double)j / (double)(extra + 1));

      shifts[greedy->n++] = (Shift){.sigma = sigma, .goal = BETWEEN_GOAL * PetscMax(shifts[i].goal, shifts[i + 1].goal), .key = cabs(sigma)};
    }
  }
  ShiftsSort(greedy->n, shifts);
  greedy->part = greedy->left = greedy->n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void DropDone(Greedy *greedy)
{
  for (PetscInt i = greedy->left - 1; i >= 0; i--) greedy->left -= ShiftIsDone(&greedy->shifts[i]);
  ShiftsDropDone(&greedy->n, greedy->shifts);
}

/* Points between the shifts are a service, which must not cost the shifts themselves their iterations. */
static void DropBetween(Greedy *greedy)
{
  for (PetscInt i = 0; i < greedy->n; i++)
    if (!greedy->shifts[i].system) greedy->shifts[i].finished = PETSC_TRUE;
}

static PetscBool Serves(const Greedy *greedy, const Shift *shift)
{
  const double pole = cabs(greedy->poles->tau) + greedy->low, distance = shift->key + greedy->low;

  if (greedy->poles->fixed || greedy->poles->tau == DefinitePole(greedy->poles, shift->key)) return PETSC_TRUE;
  if (greedy->poles->failed || creal(greedy->poles->tau / DefinitePole(greedy->poles, 1)) < 0 || isinf(greedy->low)) return PETSC_FALSE;
  return (PetscBool)(distance <= greedy->ratio * pole && pole <= greedy->ratio * distance);
}

/* Spaces as few poles as can serve the open shifts at equal ratios, and goes to the first. */
static PetscErrorCode MovePole(Greedy *greedy)
{
  const double first = greedy->shifts[0].key + greedy->low, last = greedy->shifts[greedy->n - 1].key + greedy->low;
  double       modulus = greedy->shifts[0].key;

  PetscFunctionBegin;
  if (isfinite(first) && first > 0 && !greedy->poles->failed && last > first) {
    const double count = ceil(log(last / first) / (2 * log(greedy->ratio))), top = first * pow(last / first, 1 / count);
    double       served = first;

    for (PetscInt i = 0; i < greedy->n && greedy->shifts[i].key + greedy->low <= top * (1 + 1e-12); i++) served = greedy->shifts[i].key + greedy->low;
    modulus = PetscMax(sqrt(first * served) - greedy->low, modulus);
  }
  PetscCall(PolesMove(greedy->poles, DefinitePole(greedy->poles, modulus), modulus / 4));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tries every stride-th of the first count shifts, and the last. worst is NULL if they all pass. */
static PetscErrorCode Survey(Greedy *greedy, PetscInt count, PetscInt stride, Shift **worst, double *largest)
{
  double score = 0, rnorm;

  PetscFunctionBegin;
  *worst   = NULL;
  *largest = 0;
  for (PetscInt i = 0; i < count + stride - 1; i += stride) {
    Shift *shift = &greedy->shifts[PetscMin(i, count - 1)];

    if (ShiftIsDone(shift)) continue;
    PetscCall(SubspaceTry(greedy->subspace, shift, &rnorm));
    if (shift->finished) continue;
    *largest = PetscMax(*largest, rnorm);
    if (*worst && rnorm / shift->goal <= score) continue;
    *worst = shift;
    score  = rnorm / shift->goal;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finishes shifts, moves the pole and goes on to the next part, until a shift needs a solve. worst is NULL if none is left. */
static PetscErrorCode FindWorst(Greedy *greedy, Shift **worst, double *rnorm)
{
  Subspace *subspace = greedy->subspace;

  PetscFunctionBegin;
  *worst = NULL;
  *rnorm = 0;
  for (DropDone(greedy); greedy->n; DropDone(greedy)) {
    PetscInt count = 0;

    if (!greedy->left) {
      if (subspace->basis.n > subspace->maxcolumns / 2) PetscCall(SubspaceRestart(subspace));
      else greedy->part = PetscMin(2 * greedy->part, greedy->n);
      greedy->left = PetscMin(greedy->part, greedy->n);
    }
    if (!Serves(greedy, greedy->shifts)) {
      for (; count < greedy->left && (!count || greedy->shifts[count - 1].finished); count++) PetscCall(SubspaceTry(subspace, &greedy->shifts[count], rnorm));
      if (greedy->shifts[0].finished) continue;
      PetscCall(MovePole(greedy));
    }
    for (count = 1; count < greedy->left && Serves(greedy, &greedy->shifts[count]);) count++;
    PetscCall(Survey(greedy, count, (count + SURVEYED - 1) / SURVEYED, worst, rnorm));
    if (!*worst) PetscCall(Survey(greedy, count, 1, worst, rnorm));
    if (!*worst) continue;
    if (subspace->basis.n + (NeedsPair((*worst)->sigma) ? 2 : 1) <= subspace->maxcolumns) break;
    PetscCall(Survey(greedy, greedy->left, 1, worst, rnorm));
    DropDone(greedy);
    *worst       = NULL;
    greedy->part = greedy->left = (PetscMin(count, greedy->left) + 1) / 2;
    greedy->part                = PetscMax(greedy->part, 1);
    PetscCall(SubspaceRestart(subspace));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddSolution(Greedy *greedy, SplitVec x)
{
  Subspace      *subspace = greedy->subspace;
  const Reduced *model    = &subspace->model;

  PetscFunctionBegin;
  PetscCall(SubspaceAdd(subspace, x.re));
  if (x.im) PetscCall(SubspaceAdd(subspace, x.im));
  for (PetscInt k = 0; k < model->m; k++) {
    const double stiffness = PetscAbsScalar(model->K[k * model->ld + k]), mass = PetscAbsScalar(model->M[k * model->ld + k]);

    if (stiffness < greedy->low * mass) greedy->low = stiffness / mass;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Step(Greedy *greedy, Shift *shift)
{
  Subspace *subspace = greedy->subspace;
  PetscBool early, useful;
  SplitVec  x;
  Single    result;

  PetscFunctionBegin;
  subspace->steps++;
  early  = SubspaceIsEarly(subspace, shift);
  useful = (PetscBool)(early || greedy->n > 1 || greedy->nhard || subspace->model.nfunctionals);
  PetscCall(SubspaceSolve(subspace, shift, greedy->poles, useful ? INNER_AIM : 1, &x, &result));
  if (result.reason == KSP_DIVERGED_PC_FAILED) greedy->poles->failed = PETSC_TRUE;
  if (shift->system && (result.reason == KSP_DIVERGED_PC_FAILED || result.reason == KSP_DIVERGED_BREAKDOWN)) {
    greedy->hard[greedy->nhard++] = *shift;
    shift->finished               = PETSC_TRUE;
  } else if (result.reason < 0 || !early) PetscCall(SubspaceFinish(subspace, shift, x, &result));
  if (!shift->system && result.reason < 0) DropBetween(greedy);
  if (subspace->steps > subspace->job->systems[0].maxits / 2) DropBetween(greedy);
  if (useful && result.rnorm < 1) PetscCall(AddSolution(greedy, x));
  PetscCall(VecPoolRestoreSplit(subspace->operators->problem->pool, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The second try has a pole at the shift itself. The third has no preconditioner, since one that cannot follow the shift may do harm. */
static PetscErrorCode Retry(Greedy *greedy, Shift *shift)
{
  Subspace *subspace = greedy->subspace;
  Poles    *poles    = greedy->poles;
  SplitVec  x;
  Single    result;
  double    rnorm;

  PetscFunctionBegin;
  PetscCall(SubspaceTry(subspace, shift, &rnorm));
  if (shift->finished) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PolesMove(poles, NearestPole(poles, shift->sigma), 0));
  PetscCall(SubspaceSolve(subspace, shift, poles, INNER_AIM, &x, &result));
  if (result.reason == KSP_DIVERGED_BREAKDOWN && !poles->exact && !poles->none) {
    PetscCall(VecPoolRestoreSplit(subspace->operators->problem->pool, &x));
    PetscCall(SubspaceSolve(subspace, shift, NULL, INNER_AIM, &x, &result));
  }
  PetscCall(SubspaceFinish(subspace, shift, x, &result));
  if (result.reason > 0 && subspace->basis.n + 2 <= subspace->maxcolumns) PetscCall(AddSolution(greedy, x));
  PetscCall(VecPoolRestoreSplit(subspace->operators->problem->pool, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Greedy *greedy)
{
  Subspace *subspace = greedy->subspace;
  Shift    *worst;
  double    rnorm, farthest = 0;

  PetscFunctionBegin;
  PetscCall(FindWorst(greedy, &worst, &rnorm));
  while (worst) {
    PetscCall(Step(greedy, worst));
    PetscCall(FindWorst(greedy, &worst, &rnorm));
    for (PetscInt i = 0; !worst && i < greedy->nhard; i++)
      if (!ShiftIsDone(&greedy->hard[i])) PetscCall(Retry(greedy, &greedy->hard[i]));
    if (greedy->n) PetscCall(SubspaceEstimate(subspace, &greedy->shifts[greedy->n - 1], &farthest));
    PetscCall(SubspaceReport(subspace, greedy->n ? PetscMax(rnorm, farthest) : 0));
    if (subspace->stopped && (subspace->stop || !subspace->model.nfunctionals)) break;
    if (worst && ShiftIsDone(worst)) PetscCall(FindWorst(greedy, &worst, &rnorm));
  }
  for (PetscInt i = 0; i < greedy->nhard; i++)
    if (!ShiftIsDone(&greedy->hard[i])) PetscCall(Retry(greedy, &greedy->hard[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMGreedy(Subspace *subspace, double ratio, PetscInt samples, PetscInt n, const Shift shifts[])
{
  Greedy         greedy = {.subspace = subspace, .poles = subspace->poles, .ratio = ratio, .low = subspace->operators->nullspace ? 0 : INFINITY};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(SubspaceRestart(subspace));
  PetscCall(ListShifts(&greedy, samples, n, shifts));
  ierr = Run(&greedy);
  PetscCall(PetscFree2(greedy.shifts, greedy.hard));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
