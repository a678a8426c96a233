#include <ksp/engines/rbm/band.h>

#define LEAST_GOAL (PETSC_MACHINE_EPSILON / 10) /* an iteration's own residual would fall below this, but no true one */
#define DENSE      8                            /* times the wanted training points: so many shifts need none between them */
#define BRANCHES   4                            /* of the band that may alternate in the order by modulus, as the two halves of an axis do */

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

static PetscInt PointsBetweenNeighbours(const Job *job, PetscInt points)
{
  return job->evaluator && job->n > 1 && job->n / DENSE < points ? PetscMax(points / (job->n - 1), 1) : 0;
}

static void AddJob(Band *band, Job *job, PetscInt between)
{
  Shift *const first = band->shifts + band->n;

  for (System *system = job->systems; system < job->systems + job->n; system++) {
    Shift shift = {.job = job, .system = system, .sigma = system->sigma, .bnorm = system->bnorm, .split = system->split};

    shift.goal = fmax(system->goal / system->bnorm, LEAST_GOAL);
    if (!system->reason) band->shifts[band->n++] = shift;
  }
  const Shift *const end = band->shifts + band->n;

  if (between) qsort(first, (size_t)(end - first), sizeof(Shift), CompareShifts);
  for (const Shift *from = first; between && from + 1 < end; from++) {
    const Shift *to = from + 1;

    for (const Shift *other = to; other < end && other <= from + BRANCHES; other++)
      if (cabs(other->sigma - from->sigma) < cabs(to->sigma - from->sigma)) to = other;
    /* None lies midway between opposite shifts, at 0, where T or its functions may be singular. */
    for (PetscInt j = 0; j < between; j++) {
      Shift *point = &band->shifts[band->n++];

      *point       = (Shift){.job = job, .bnorm = fmax(from->bnorm, to->bnorm), .split = (PetscBool)(from->split || to->split)};
      point->sigma = Between(from->sigma, to->sigma, ((double)j + GOLDEN_RATIO) / (double)between);
      point->goal  = GOAL_SHARE * fmax(from->goal, to->goal);
    }
  }
}

/* Among the eigenvalues a shift is as wide as the range of them that it adds. Elsewhere shifts tend to be spaced by ratios, and count alike. */
static PetscErrorCode Measure(Band *band, const Terms *terms)
{
  const Family *family = &terms->problem->family;
  Point         f[FAMILY_MAX], top[FAMILY_MAX];
  double        position = 0;

  PetscFunctionBegin;
  PetscCall(FamilyCoefficients(family, band->shifts[(band->n - 1) / 2].sigma, f));
  PetscCall(FamilyCoefficients(family, band->shifts[band->n - 1].sigma, top));
  band->leading = terms->n - 1;
  for (PetscInt k = 1; k < terms->n; k++)
    if (cabs(top[k]) * cabs(f[band->leading]) > cabs(top[band->leading]) * cabs(f[k])) band->leading = k;
  for (Shift *shift = band->shifts; shift < band->shifts + band->n; shift++) {
    PetscCall(FamilyCoefficients(family, shift->sigma, f));
    shift->region  = TermsRegion(terms, f);
    shift->modulus = cabs(f[band->leading]);
    band->digits += (shift->split ? 2 : 1) * fmax(-log10(shift->goal), 1);
  }
  const double range = band->shifts[band->n - 1].modulus - band->shifts[0].modulus;

  for (Shift *shift = band->shifts; shift < band->shifts + band->n; shift++) {
    shift->width = shift > band->shifts ? 1 : 0;
    if (shift->width > 0 && shift->region == REGION_OSCILLATORY && range > 0) shift->width = fabs(shift->modulus - shift[-1].modulus) / range * (double)band->n;
    shift->position = position += shift->width;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BandSetUp(Band *band, const Terms *terms, PetscInt njobs, Job jobs[], PetscInt points)
{
  PetscInt room = 0;

  PetscFunctionBegin;
  PetscCall(BandReset(band));
  *band = (Band){.njobs = njobs, .jobs = jobs, .width = INFINITY};
  for (Job *job = jobs; job < jobs + njobs; job++) {
    room += job->n * (1 + PointsBetweenNeighbours(job, points));
    if (job->evaluator) band->functionals = job->functionals;
  }
  PetscCall(PetscMalloc2(room, &band->shifts, room, &band->open));
  for (Job *job = jobs; job < jobs + njobs; job++) AddJob(band, job, PointsBetweenNeighbours(job, points));
  qsort(band->shifts, (size_t)band->n, sizeof(Shift), CompareShifts);
  if (band->n) PetscCall(Measure(band, terms));
  BandSelect(band, INFINITY);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BandReset(Band *band)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(band->shifts, band->open));
  *band = (Band){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

void BandSelect(Band *band, double width)
{
  band->nopen = 0;
  for (Shift *shift = band->shifts; shift < band->shifts + band->n; shift++) {
    if (band->nopen && shift->position > band->open[0]->position + width) break;
    if (!shift->finished) band->open[band->nopen++] = shift;
  }
}

void BandNarrow(Band *band, double least, double largest)
{
  PetscInt left = 0;

  for (PetscInt i = 0; i < band->nopen; i++)
    if (!band->open[i]->finished && band->open[i]->modulus >= least && band->open[i]->modulus <= largest) band->open[left++] = band->open[i];
  band->nopen = left;
}

Shift *BandMiddle(const Band *band)
{
  Shift *const *open   = band->open;
  double        widest = -1, middle = 0;
  PetscInt      i = 0;

  for (PetscInt first = 0, last = 0; last < band->nopen; last++) {
    if (last && open[last] - open[last - 1] > band->njobs) first = last;
    if (open[last]->position - open[first]->position <= widest) continue;
    widest = open[last]->position - open[first]->position;
    middle = open[first]->position + widest / 2;
  }
  while (i + 1 < band->nopen && open[i]->position + open[i + 1]->position <= 2 * middle) i++;
  return open[i];
}

PetscErrorCode BandLoadCoefficients(const Loads *loads, PetscInt job, PetscInt nloads, Point sigma, Point g[])
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(g, nloads));
  PetscCall(LoadsCoefficients(loads, sigma, g));
  if (job) g[0] = 0;
  if (job) g[loads->n - 1 + job] = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}
