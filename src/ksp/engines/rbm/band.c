#include <ksp/engines/rbm/band.h>

#define LEAST_GOAL    (PETSC_MACHINE_EPSILON / 10) /* an iteration's own residual would fall below this, but no true one */
#define POINT_GOAL    0.3                          /* of the goal, for a point between shifts, so that the points between those pass too */
#define DENSE_SAMPLES 8                            /* with this many times the wanted samples, the shifts need no points between them */
#define BRANCHES      4                            /* of the band that may alternate in the order by modulus, as the two halves of an axis do */
#define OFF_CENTER    0.03                         /* keeps the points between opposite shifts away from 0, where T or its functions may be singular */

static int Compare(double a, double b)
{
  return (a > b) - (a < b);
}

/* A total order, since all ranks must agree. The loads of one shift come together. */
static int CompareShifts(const void *first, const void *second)
{
  const Shift *a = (const Shift *)first, *b = (const Shift *)second;

  if (cabs(a->sigma) != cabs(b->sigma)) return Compare(cabs(a->sigma), cabs(b->sigma));
  if (a->sigma != b->sigma) return Compare(carg(a->sigma), carg(b->sigma));
  if (a->job != b->job) return a->job < b->job ? -1 : 1;
  return Compare(a->system ? (double)a->system->index : -1, b->system ? (double)b->system->index : -1);
}

/* At equal ratios where the two lie on one side of 0, since solutions vary with the logarithm of the shift. */
static Point Between(Point a, Point b, double t)
{
  if (a == 0) return b * pow(t, 4);
  if (creal(b / a) <= 0) return a + t * (b - a);
  return cimag(a) == 0 && cimag(b) == 0 ? a * pow(creal(b / a), t) : a * cpow(b / a, t);
}

static PetscInt PointsBetweenNeighbours(const Job *job, PetscInt samples)
{
  return job->evaluator && job->n > 1 && job->n / DENSE_SAMPLES < samples ? PetscMax(samples / (job->n - 1), 1) : 0;
}

static void AddJob(Band *band, Job *job, PetscInt firstload, PetscInt points)
{
  Shift *const first = band->shifts + band->n;

  for (System *system = job->systems; system < job->systems + job->n; system++) {
    const double goal = fmax(system->goal / system->bnorm, LEAST_GOAL);

    if (!system->reason) band->shifts[band->n++] = (Shift){job, system, firstload, system->sigma, system->bnorm, goal, system->split, PETSC_FALSE};
  }
  const Shift *const end = band->shifts + band->n;

  if (points) qsort(first, (size_t)(end - first), sizeof(Shift), CompareShifts);
  for (const Shift *from = first; points && from + 1 < end; from++) {
    const Shift *to = from + 1;

    for (const Shift *other = to; other < end && other <= from + BRANCHES; other++)
      if (cabs(other->sigma - from->sigma) < cabs(to->sigma - from->sigma)) to = other;
    for (PetscInt j = 1; j <= points; j++) {
      Shift *point = &band->shifts[band->n++];

      *point       = (Shift){.job = job, .firstload = firstload, .bnorm = fmax(from->bnorm, to->bnorm), .split = (PetscBool)(from->split || to->split)};
      point->sigma = Between(from->sigma, to->sigma, ((double)j - OFF_CENTER) / (double)(points + 1));
      point->goal  = POINT_GOAL * fmax(from->goal, to->goal);
    }
  }
}

PetscErrorCode BandSetUp(Band *band, PetscInt njobs, Job jobs[], PetscInt samples)
{
  PetscInt room = 0, firstload = 0;

  PetscFunctionBegin;
  PetscCall(BandReset(band));
  for (Job *job = jobs; job < jobs + njobs; job++) room += job->n * (1 + PointsBetweenNeighbours(job, samples));
  PetscCall(PetscMalloc2(room, &band->shifts, room, &band->open));
  for (Job *job = jobs; job < jobs + njobs; job++) {
    AddJob(band, job, firstload, PointsBetweenNeighbours(job, samples));
    firstload += job->loads.n;
  }
  qsort(band->shifts, (size_t)band->n, sizeof(Shift), CompareShifts);
  band->njobs = njobs;
  BandSelect(band, band->n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BandReset(Band *band)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(band->shifts, band->open));
  *band = (Band){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

void BandSelect(Band *band, PetscInt length)
{
  PetscInt first = 0;

  while (first < band->n && band->shifts[first].finished) first++;
  band->length = PetscMax(length, 1);
  band->nopen  = PetscMin(band->length, band->n - first);
  for (PetscInt i = 0; i < band->nopen; i++) band->open[i] = &band->shifts[first + i];
  BandDropFinished(band);
}

void BandDropFinished(Band *band)
{
  PetscInt left = 0;

  for (PetscInt i = 0; i < band->nopen; i++)
    if (!band->open[i]->finished) band->open[left++] = band->open[i];
  band->nopen = left;
}

void BandLongestRun(const Band *band, PetscInt *n, Shift ***run)
{
  *n   = 0;
  *run = band->open;
  for (PetscInt first = 0, i = 1; i <= band->nopen; i++) {
    if (i < band->nopen && band->open[i] - band->open[i - 1] <= band->njobs) continue;
    if (i - first > *n) {
      *n   = i - first;
      *run = band->open + first;
    }
    first = i;
  }
}

void BandFinishPoints(Band *band)
{
  for (PetscInt i = 0; i < band->n; i++)
    if (!band->shifts[i].system) band->shifts[i].finished = PETSC_TRUE;
  BandDropFinished(band);
}
