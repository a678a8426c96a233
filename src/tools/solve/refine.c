/*
  More frequencies around the peaks. Near a resonance the response runs round a circle whose diameter is the peak, so a
  step is halved until it moves the response by a small part of that. This only chooses the frequencies: the values
  come from the solver's model where it has one, and the solve that follows computes and checks them all.
*/
#include "solve.h"
#include <math.h>

/* Of the peak's height. It gives some thirty points on a peak, and its top within 0.3%. */
#define LONGEST_CHORD 0.15

/* A peak ends where it has fallen to this part of its height. */
#define FOOT 0.3

/* A peak without damping would never be done. */
#define MOST_HALVINGS 20

typedef struct {
  KSP        ksp;
  MultiShift ms;
  Sweep     *sweep;
  Vec        b, x;
  PetscInt   ncurves;
  Point     *values;           /* [frequency][curve], in the order of the sweep; NaN where nothing is known */
  PetscReal *re, *im, *errors; /* of one frequency */
  PetscBool  bounded;
} Refiner;

/* The loads share their peaks, so one that mixes them finds all. Uneven weights keep them from cancelling. */
static PetscErrorCode MixLoads(const Problem *problem, Vec b, Vec work)
{
  PetscReal largest = 0;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < problem->columns; k++) largest = PetscMax(largest, problem->bnorms[k]);
  PetscCall(VecZeroEntries(b));
  for (PetscInt k = 0; k < problem->columns; k++) {
    PetscCall(MatGetColumnVector(problem->B, work, k));
    if (problem->bnorms[k] > 0) PetscCall(VecAXPY(b, (PetscReal)(1 + fmod(M_SQRT2 * (double)k, 1)) * largest / problem->bnorms[k], work));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Noise has peaks everywhere, and must not draw frequencies. */
static void Store(const Refiner *refiner, PetscInt i, KSPConvergedReason reason)
{
  for (PetscInt c = 0; c < refiner->ncurves; c++) {
    const Point value = refiner->re[c] + (Point)I * refiner->im[c];

    refiner->values[(size_t)i * refiner->ncurves + c] = reason > 0 && (isinf(refiner->errors[c]) || IsResolved(value, refiner->errors[c]))
                                                            ? value * SweepFactor(refiner->sweep, refiner->sweep->frequencies[i])
                                                            : NAN;
  }
}

static PetscErrorCode SolveFrom(const Refiner *refiner, PetscInt first)
{
  const Sweep       *sweep = refiner->sweep;
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(SweepSetShifts(sweep, sweep->n - first, sweep->frequencies + first, refiner->ms));
  PetscCall(KSPSolve(refiner->ksp, refiner->b, refiner->x));
  for (PetscInt i = first; i < sweep->n; i++) {
    PetscCall(MultiShiftGetComplexProjection(refiner->ms, i - first, refiner->re, refiner->im));
    if (refiner->bounded) PetscCall(MultiShiftGetProjectionErrors(refiner->ms, i - first, refiner->errors));
    PetscCall(MultiShiftGetConvergedReason(refiner->ms, i - first, &reason));
    Store(refiner, i, reason);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stops at the first frequency that the last solve's model does not reach, or at once if it has left none. */
static PetscErrorCode EvaluateFrom(const Refiner *refiner, PetscInt *first)
{
  PetscFunctionBeginUser;
  for (; *first < refiner->sweep->n; ++*first) {
    const Point        sigma = SweepShift(refiner->sweep, refiner->sweep->frequencies[*first]);
    const PetscReal    re = (PetscReal)creal(sigma), im = (PetscReal)cimag(sigma);
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    PetscErrorCode     ierr;

    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
    ierr = MultiShiftEvaluateComplexProjection(refiner->ms, re, im, refiner->re, refiner->im, NULL, &reason);
    PetscCall(PetscPopErrorHandler());
    PetscCheck(!ierr || ierr == PETSC_ERR_SUP, PETSC_COMM_SELF, ierr, "The response could not be evaluated at a new frequency");
    if (reason <= 0) break;
    if (refiner->bounded) PetscCall(MultiShiftEvaluateProjectionErrors(refiner->ms, re, im, refiner->errors));
    Store(refiner, *first, reason);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Step i lies between y[i] and y[i + 1]. Goes down one side of the peak. */
static void MarkSlope(PetscInt n, const Point y[], PetscInt peak, PetscInt direction, PetscBool halve[])
{
  const double height = cabs(y[peak]);

  for (PetscInt i = peak, next = i + direction; next >= 0 && next < n && cabs(y[i]) > FOOT * height && cabs(y[next]) <= cabs(y[i]); i = next, next += direction)
    if (cabs(y[next] - y[i]) > LONGEST_CHORD * height) halve[PetscMin(i, next)] = PETSC_TRUE;
}

/* A turn of the phase by more than a right angle betrays a peak that is too weak or too near the end to be a maximum. */
static void MarkCurve(PetscInt n, const Point y[], PetscBool halve[])
{
  for (PetscInt i = 0; i + 1 < n; i++) {
    if (creal(y[i + 1] * conj(y[i])) < 0) halve[i] = PETSC_TRUE;
    if (!i || !(cabs(y[i]) > cabs(y[i - 1]) && cabs(y[i]) >= cabs(y[i + 1]))) continue;
    MarkSlope(n, y, i, -1, halve);
    MarkSlope(n, y, i, 1, halve);
  }
}

static int CompareNumbers(const void *x, const void *y)
{
  const double a = *(const double *)x, b = *(const double *)y;

  return (a > b) - (a < b);
}

static int ComparePointedTo(const void *x, const void *y)
{
  return CompareNumbers(*(const double *const *)x, *(const double *const *)y);
}

/* Appends the middle of each step that is too long, up to limit frequencies in all. */
static PetscErrorCode Halve(const Refiner *refiner, PetscInt limit, PetscBool *full)
{
  Sweep *const   sweep = refiner->sweep;
  const PetscInt n     = sweep->n;
  const double **order;
  Point         *y;
  PetscBool     *halve;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc3(n, &order, n, &y, n, &halve));
  for (PetscInt i = 0; i < n; i++) order[i] = &sweep->frequencies[i];
  qsort((void *)order, (size_t)n, sizeof(*order), ComparePointedTo);
  for (PetscInt c = 0; c < refiner->ncurves; c++) {
    for (PetscInt i = 0; i < n; i++) y[i] = refiner->values[(order[i] - sweep->frequencies) * refiner->ncurves + c];
    MarkCurve(n, y, halve);
  }
  for (PetscInt i = 0; i + 1 < n; i++) {
    if (halve[i] && sweep->n == limit) *full = PETSC_TRUE;
    else if (halve[i]) sweep->frequencies[sweep->n++] = (*order[i] + *order[i + 1]) / 2;
  }
  PetscCall(PetscFree3(order, y, halve));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NULL if there are peaks to look for. */
static const char *FindObstacle(const Refiner *refiner)
{
  PetscBool known = PETSC_FALSE;

  for (PetscInt i = 0; i < refiner->sweep->n; i++)
    for (PetscInt c = 0; c < refiner->ncurves; c++) {
      Point y = refiner->values[(size_t)i * refiner->ncurves + c];

      if (refiner->sweep->power == 1) y *= I;
      if (fabs(cimag(y)) > PETSC_SQRT_MACHINE_EPSILON * cabs(y)) return NULL;
      if (!isnan(cabs(y))) known = PETSC_TRUE;
    }
  return known ? "no value shows any damping, and without that a peak has no top" : "no value has converged and is resolved";
}

static PetscErrorCode Refine(const Refiner *refiner, PetscInt limit)
{
  const Sweep *sweep = refiner->sweep;
  PetscBool    full  = PETSC_FALSE;
  const char  *obstacle;

  PetscFunctionBeginUser;
  PetscCall(SolveFrom(refiner, 0));
  obstacle = FindObstacle(refiner);
  if (obstacle) PetscFunctionReturn(Warn("-frequencies_refine adds nothing, since %s", obstacle));
  for (int round = 0; round < MOST_HALVINGS && !full; round++) {
    PetscInt first = sweep->n;

    PetscCall(Halve(refiner, limit, &full));
    if (first == sweep->n) break;
    PetscCall(EvaluateFrom(refiner, &first));
    if (first < sweep->n) PetscCall(SolveFrom(refiner, first));
  }
  if (full) PetscCall(Warn("the peaks need more than %" PetscInt_FMT " further frequencies; give -frequencies_refine a larger number", sweep->refine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RefineSweep(KSP ksp, Problem *problem)
{
  Sweep *const   sweep = &problem->sweep;
  const PetscInt given = sweep->n, limit = given + sweep->refine;
  Refiner        refiner = {.ksp = ksp, .sweep = sweep, .ncurves = problem->nprojectors};

  PetscFunctionBeginUser;
  PetscCall(KSPGetMultiShift(ksp, &refiner.ms));
  PetscCall(MultiShiftGetEstimateErrors(refiner.ms, &refiner.bounded));
  PetscCall(PetscRealloc((size_t)limit * sizeof(double), &sweep->frequencies));
  PetscCall(PetscCalloc4((size_t)limit * refiner.ncurves, &refiner.values, refiner.ncurves, &refiner.re, refiner.ncurves, &refiner.im, refiner.ncurves,
                         &refiner.errors));
  PetscCall(MatCreateVecs(problem->A, &refiner.x, &refiner.b));
  PetscCall(MixLoads(problem, refiner.b, refiner.x));
  PetscCall(Refine(&refiner, limit));
  qsort(sweep->frequencies, (size_t)sweep->n, sizeof(double), CompareNumbers);
  PetscCall(SweepSetShifts(sweep, sweep->n, sweep->frequencies, refiner.ms));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "added %" PetscInt_FMT " frequencies around the peaks\n", sweep->n - given));
  PetscCall(VecDestroy(&refiner.b));
  PetscCall(VecDestroy(&refiner.x));
  PetscCall(PetscFree4(refiner.values, refiner.re, refiner.im, refiner.errors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
