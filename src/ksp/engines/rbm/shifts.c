#include <ksp/engines/rbm/shifts.h>

#define POINT_GOAL    0.3 /* of the goal, for a point between shifts, so that the points between those pass too */
#define DENSE_SAMPLES 8   /* with this many times the wanted samples, the shifts need no points between them */

PetscErrorCode ShiftsList(const Job *job, Shifts *shifts)
{
  PetscFunctionBegin;
  shifts->n = 0;
  PetscCall(PetscMalloc1(job->n, &shifts->at));
  for (System *system = job->systems; system < job->systems + job->n; system++) {

    shifts->at[shifts->n++] = (Shift){.system = system, .sigma = system->sigma, .goal = PetscMax(system->goal / job->bnorm, LEAST_GOAL)};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At equal ratios where the two lie on one side of 0, since solutions vary with the logarithm of the shift. */
static Point Between(Point a, Point b, double t)
{
  if (a == 0) return b * pow(t, 4);
  if (creal(b / a) <= 0) return a + t * (b - a);
  return cimag(a) == 0 && cimag(b) == 0 ? a * pow(creal(b / a), t) : a * cpow(b / a, t);
}

PetscErrorCode ShiftsInterpolate(Shifts *shifts, PetscInt samples)
{
  const PetscInt n = shifts->n, extra = n > 1 && n / DENSE_SAMPLES < samples ? PetscMax(samples / (n - 1), 1) : 0;

  PetscFunctionBegin;
  ShiftsSort(shifts, 0);
  if (!extra) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscRealloc((size_t)n * (extra + 1) * sizeof(Shift), &shifts->at));
  for (const Shift *pair = shifts->at; pair + 1 < shifts->at + n; pair++) {
    for (PetscInt j = 1; j <= extra; j++) {
      const Point sigma = Between(pair[0].sigma, pair[1].sigma, (double)j / (double)(extra + 1));

      shifts->at[shifts->n++] = (Shift){.sigma = sigma, .goal = POINT_GOAL * PetscMax(pair[0].goal, pair[1].goal)};
    }
  }
  ShiftsSort(shifts, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ShiftsFinishPoints(Shifts *shifts)
{
  for (PetscInt i = 0; i < shifts->n; i++)
    if (!shifts->at[i].system) shifts->at[i].finished = PETSC_TRUE;
}

static int Compare(double a, double b)
{
  return (a > b) - (a < b);
}

/* A total order, since all ranks must agree. */
static int CompareShifts(const void *first, const void *second)
{
  const Shift *a = (const Shift *)first, *b = (const Shift *)second;

  if (a->distance != b->distance) return Compare(a->distance, b->distance);
  if (a->sigma != b->sigma) return Compare(carg(a->sigma), carg(b->sigma));
  return Compare(a->system ? (double)a->system->index : -1, b->system ? (double)b->system->index : -1);
}

void ShiftsSort(Shifts *shifts, Point from)
{
  for (PetscInt i = 0; i < shifts->n; i++) shifts->at[i].distance = cabs(shifts->at[i].sigma - from);
  qsort(shifts->at, (size_t)shifts->n, sizeof(Shift), CompareShifts);
}

void ShiftsDropDone(Shifts *shifts)
{
  PetscInt left = 0;

  for (PetscInt i = 0; i < shifts->n; i++)
    if (!ShiftIsDone(&shifts->at[i])) shifts->at[left++] = shifts->at[i];
  shifts->n = left;
}
