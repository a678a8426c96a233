/*
  Finds an interval that holds the spectrum, by the Lanczos process. Ritz values alone may miss an eigenvalue for long. But the
  process also bounds how much of its start vector can lie beyond a point, and it stops when that is less than any eigenvector has.

  As a rule it starts from noise, which has about N^(-1/2) of every eigenvector. That takes five or six digits of convergence, fewer than a
  solve, and holds for every b. From b it must go on to rounding, since a negative power magnifies the faintest part of b without
  limit. So b is the start where the whole spectrum will not do, and where b is smooth: then a short run proposes the interval, and
  the solve, which with KSPCGM is the same process, goes deep enough to confirm it.
*/
#include <krylov/lanczos.h>
#include <mat/family.h>
#include <mat/pencil.h>
#include <spectral/mfn.h>

#define MISS_CHANCE    1e-3                          /* that noise has less than this times N^(-1/2) of a given eigenvector */
#define ROUNDING_DEPTH (100 * PETSC_MACHINE_EPSILON) /* a part of a vector this small is lost in the rounding of its products */
#define DISC_ROUNDING  (8 * PETSC_MACHINE_EPSILON)   /* by which assembly may leave a row that sums to 0 short of dominant */
#define MARGIN         0.75                          /* of the way from a Ritz value to a singularity: less takes more steps, more takes more poles */
#define DEEPEST_CUT    (1e6 / FRACTIONS_WIDEST)      /* leaves room for a result that is much smaller than the root of the largest eigenvalue */
#define SMOOTH         0.25                          /* a vector that the operator shrinks by this against noise */
#define ASSUMPTIONS    4                             /* solves that go deeper for lack of the whole interval cost about as much as finding it */
#define MASS_ERRORS    10                            /* times the error of one solve with M: what all of them add to that */
#define STEPS_PER_LOOK 50                            /* the process is looked at whenever it has grown by one part in this many */
#define LEAST_STEPS    1000                          /* that it may take, however few iterations the solve is allowed */
#define RESTART_STEPS  24                            /* that one iteration of an EPS stands for */
#define INVERSE_STEPS  40                            /* the most with an inverse; five are usual */
#define INVERSE_ITS    1000                          /* the most in each of their solves */
#define INVERSE_ZERO   1e-3                          /* of its distance to the pole: their inexact solves cannot tell a smaller eigenvalue from 0 */

PetscLogEvent SHIFTKSP_MFNInterval;

typedef struct {
  const Function *f;
  const double   *hint;      /* ends to settle for if they are further out, or NULL */
  double          depth;     /* the part of the start vector that may be overlooked */
  double          tolerance; /* of the result */
  PetscInt        maxsteps;
  PetscBool       settled[2];
} Search;

static double Side(int end)
{
  return end ? 1 : -1;
}

static double Noise(const Interval *interval)
{
  return EIGENVALUE_ROUNDING * interval->size;
}

/* The distance from this end over which f changes little: up to a singularity, or for a factor e in an exponential. */
static double Room(const Function *f, const Interval *interval, int end)
{
  const double ritz = interval->ritz[end];

  return f->exponential ? fmin(1 / f->time, interval->size / DBL_EPSILON) : fmin(cabs(FunctionNextSingularity(f, ritz, Side(end)) - ritz), interval->size);
}

/* The bound to aim at for this end. */
static double Target(const Search *search, const Interval *interval, int end)
{
  const double side = Side(end), own = interval->ritz[end] + side * MARGIN * Room(search->f, interval, end);

  return search->hint && side * (search->hint[end] - own) > 0 ? search->hint[end] : own;
}

/* A root needs no distance from zero. It is enough that no eigenvalue beyond zero adds to the result. */
static PetscBool NothingBeyondZero(const Search *search, const Tridiagonal *T, const Interval *interval, int end)
{
  for (int octave = 1; ldexp(EIGENVALUE_ROUNDING, octave) < 1; octave++) {
    const double distance = ldexp(EIGENVALUE_ROUNDING, octave);
    const double weight   = TridiagonalWeightBeyond(T, Side(end) * distance * interval->size);

    if (weight > search->depth && weight * pow(distance, search->f->exponent) > search->tolerance) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* Whether the approximation of a root stays accurate if it goes down to where the root is negligible. */
static PetscBool CanReachZero(const Search *search)
{
  return (PetscBool)(pow(search->tolerance, 1 / search->f->exponent) > DEEPEST_CUT);
}

/* Brings the interval up to date with T. The search is over, too, once the Ritz values have left the function's domain. */
static PetscErrorCode Look(Search *search, const Tridiagonal *T, Interval *interval)
{
  const Function *f = search->f;

  PetscFunctionBegin;
  PetscCall(TridiagonalExtremes(T, interval->ritz));
  interval->size = fmax(interval->size, fmax(-interval->ritz[0], interval->ritz[1]));
  for (int end = 0; end < 2; end++) {
    const PetscBool atzero = (PetscBool)(FunctionIsRoot(f) && Side(end) == -f->sign);

    interval->bounds[end] = Target(search, interval, end);
    search->settled[end]  = (PetscBool)(TridiagonalWeightBeyond(T, interval->bounds[end]) <= search->depth);
    if (f->exponential && Side(end) == f->sign) search->settled[end] = PETSC_TRUE; /* where it decays, it needs no bound */
    if (!atzero) continue;
    if (fabs(interval->ritz[end]) <= Noise(interval) || (!search->settled[end] && CanReachZero(search))) {
      interval->bounds[end] = 0;
      search->settled[end]  = NothingBeyondZero(search, T, interval, end);
    }
  }
  if ((search->settled[0] && search->settled[1]) || !FunctionIsDefinedOn(f, interval->ritz, Noise(interval))) interval->reason = MFN_CONVERGED_TOL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes on until the interval has a reason or, if half is set, one end is settled. */
static PetscErrorCode Iterate(Search *search, Lanczos *lanczos, PetscBool half, Interval *interval)
{
  PetscFunctionBegin;
  while (!interval->reason && !(half && (search->settled[0] || search->settled[1]))) {
    PetscCall(LanczosAdvance(lanczos, 1 + lanczos->T.n / STEPS_PER_LOOK));
    interval->steps = lanczos->T.n + interval->solves;
    if (lanczos->failed) interval->reason = MFN_DIVERGED_BREAKDOWN;
    else PetscCall(Look(search, &lanczos->T, interval));
    if (!interval->reason && lanczos->T.n >= search->maxsteps) interval->reason = MFN_DIVERGED_ITS;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SearchFrom(MFN mfn, Search *search, MatApplyFn *apply, Mat M, Vec start, Interval *interval)
{
  Lanczos lanczos;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SHIFTKSP_MFNInterval, mfn, 0, 0, 0));
  PetscCall(LanczosSetUp(&lanczos, apply, mfn, M, start));
  PetscCall(Iterate(search, &lanczos, PETSC_FALSE, interval));
  PetscCall(LanczosReset(&lanczos));
  PetscCall(PetscLogEventEnd(SHIFTKSP_MFNInterval, mfn, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  MFN    mfn;
  double pole, side, rtol;
  Vec    work;
} Inverse;

/* y = -side (M^-1 S - pole)^-1 x, which is positive definite if the pole lies on that side of the spectrum. */
static PetscErrorCode ApplyInverse(void *ctx, PETSC_UNUSED PetscBool transpose, Vec x, Vec y)
{
  const Inverse        *inverse = (const Inverse *)ctx;
  const MFN_MultiShift *data    = MFNData(inverse->mfn);
  KSPConvergedReason    reason;

  PetscFunctionBegin;
  PetscCall(MFNMassMult(inverse->mfn, x, inverse->work));
  PetscCall(VecScale(inverse->work, (PetscReal)-inverse->side));
  PetscCall(MFNSolveShift(inverse->mfn, -inverse->pole, inverse->rtol, INVERSE_ITS, data->verify, inverse->work, y));
  PetscCall(KSPGetConvergedReason(data->ksp, &reason));
  PetscCall(VecFlag(y, reason < 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Mat P;
  Vec d, work;
} Scaled;

/* y = D P D x */
static PetscErrorCode ApplyScaled(void *ctx, PETSC_UNUSED PetscBool transpose, Vec x, Vec y)
{
  const Scaled *scaled = (const Scaled *)ctx;

  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(scaled->work, scaled->d, x));
  PetscCall(MatMult(scaled->P, scaled->work, y));
  PetscCall(VecPointwiseMult(y, scaled->d, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the flag MAT_SPD, or Gershgorin's discs to within rounding, show that no eigenvalue lies on this side of 0. */
static PetscErrorCode IsPlainlyOutside(Mat S, double side, PetscBool *outside)
{
  PetscBool known, spd;
  PetscInt  begin, end;

  PetscFunctionBegin;
  PetscCall(MatIsSPDKnown(S, &known, &spd));
  *outside = (PetscBool)(side < 0);
  if (known && spd) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatIsAIJ(S, outside));
  if (!*outside) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetOwnershipRange(S, &begin, &end));
  for (PetscInt row = begin; row < end && *outside; row++) {
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscInt           n;
    double             centre = 0, radius = 0;

    PetscCall(MatGetRow(S, row, &n, &columns, &values));
    for (PetscInt k = 0; k < n; k++) {
      if (columns[k] == row) centre = -side * PetscRealPart(values[k]);
      else radius += PetscAbsScalar(values[k]);
    }
    PetscCall(MatRestoreRow(S, row, &n, &columns, &values));
    *outside = (PetscBool)(centre >= (1 - DISC_ROUNDING) * radius);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, outside, 1, SHIFTKSP_MPI_BOOL, MPI_LAND, PetscObjectComm((PetscObject)S)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Whether no eigenvalue lies beyond the pole, where the inverse would hide it among those near 0. By Sylvester's law that is whether
  -side (S - pole M) is positive definite, which products alone can tell, after Jacobi's scaling and with no solve with M.
*/
static PetscErrorCode PoleIsOutside(const Inverse *inverse, const Search *search, Vec start, PetscBool *outside)
{
  const MFN_MultiShift *data   = MFNData(inverse->mfn);
  const Family          pencil = FamilyOfPencil(data->S, data->mass.M);
  Scaled                scaled = {.work = inverse->work};
  Lanczos               lanczos;
  double                ritz[2];

  PetscFunctionBegin;
  PetscCall(IsPlainlyOutside(data->S, inverse->side, outside));
  if (*outside) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateFamilyShell(&pencil, &scaled.P));
  PetscCall(MatFamilyShellSetCoefficients(scaled.P, (Point[]){-inverse->side, inverse->side * inverse->pole}));
  PetscCall(VecDuplicate(start, &scaled.d));
  PetscCall(MatGetDiagonal(scaled.P, scaled.d));
  PetscCall(VecSqrtAbs(scaled.d));
  PetscCall(VecReciprocal(scaled.d));
  PetscCall(LanczosSetUp(&lanczos, ApplyScaled, &scaled, NULL, start));
  while (!*outside && lanczos.T.n < search->maxsteps) {
    PetscCall(LanczosAdvance(&lanczos, 1 + lanczos.T.n / STEPS_PER_LOOK));
    if (lanczos.failed) break;
    PetscCall(TridiagonalExtremes(&lanczos.T, ritz));
    if (!(ritz[0] > EIGENVALUE_ROUNDING * ritz[1])) break;
    *outside = (PetscBool)(TridiagonalWeightBeyond(&lanczos.T, 0) <= search->depth);
  }
  PetscCall(LanczosReset(&lanczos));
  PetscCall(VecDestroy(&scaled.d));
  PetscCall(MatDestroy(&scaled.P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Settles the end that faces a singularity of f by the Lanczos process on an inverse, where that end stands out. The pole lies a
  little beyond the singularity, so that a singular matrix can be solved with. An exponential has none, and its pole is tried
  near 0. Anything unexpected leaves the interval as it was.
*/
static PetscErrorCode SearchInverse(MFN mfn, const Search *search, int end, Vec start, Interval *interval)
{
  const Function *f    = search->f;
  const double    side = Side(end), guard = f->exponential ? 2 * Room(f, interval, end) : PETSC_SQRT_MACHINE_EPSILON * interval->size;
  const double    singularity = f->exponential ? 0 : creal(FunctionNextSingularity(f, interval->ritz[end], side));
  Inverse         inverse     = {mfn, singularity + side * guard, side, search->depth, NULL};
  Interval        trial       = *interval;
  PetscBool       outside     = PETSC_TRUE;
  Lanczos         lanczos;

  PetscFunctionBegin;
  if (!isfinite(singularity)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(start, &inverse.work));
  if (f->exponential) PetscCall(PoleIsOutside(&inverse, search, start, &outside));
  PetscCall(LanczosSetUp(&lanczos, ApplyInverse, &inverse, MFNData(mfn)->mass.M, start));
  for (int step = 0; outside && step < INVERSE_STEPS && !trial.reason; step++) {
    double ritz[2], gap;

    PetscCall(LanczosAdvance(&lanczos, 1));
    if (lanczos.failed) break;
    PetscCall(TridiagonalExtremes(&lanczos.T, ritz));
    gap = 1 / ritz[1] - guard;
    if (!(ritz[0] > 0)) break;
    if (f->exponential || gap > INVERSE_ZERO * guard) {
      trial.ritz[end]   = singularity - side * gap;
      trial.bounds[end] = Target(search, &trial, end);
      if (side * (inverse.pole - trial.bounds[end]) <= 0) break;
      if (TridiagonalWeightBeyond(&lanczos.T, 1 / fabs(trial.bounds[end] - inverse.pole)) <= search->depth) trial.reason = MFN_CONVERGED_TOL;
    } else if (FunctionIsRoot(f) && gap >= -INVERSE_ZERO * guard) {
      trial.ritz[end] = trial.bounds[end] = 0;
      trial.reason                        = MFN_CONVERGED_TOL;
    } else break;
  }
  if (trial.reason) *interval = trial;
  interval->solves = lanczos.T.n;
  interval->steps += lanczos.T.n;
  PetscCall(LanczosReset(&lanczos));
  PetscCall(VecDestroy(&inverse.work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateNoise(Vec model, double distortion, Vec *noise, double *depth)
{
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(model, noise));
  PetscCall(VecSetNoise(*noise, 0));
  PetscCall(VecGetSize(model, &n));
  *depth = MISS_CHANCE / (distortion * sqrt((double)n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SearchWhole(MFN mfn, Search search, Vec model, Interval *interval)
{
  const Mass *mass = &MFNData(mfn)->mass;
  Lanczos     lanczos;
  Vec         noise;
  PetscBool   preconditioned;

  PetscFunctionBegin;
  *interval = (Interval){0};
  PetscCall(PetscLogEventBegin(SHIFTKSP_MFNInterval, mfn, 0, 0, 0));
  PetscCall(MFNIsPreconditioned(mfn, &preconditioned));
  PetscCall(CreateNoise(model, mass->distortion, &noise, &search.depth));
  PetscCall(LanczosSetUp(&lanczos, MFNApplyOperator, mfn, mass->M, noise));
  PetscCall(Iterate(&search, &lanczos, preconditioned, interval));
  if (!interval->reason) PetscCall(SearchInverse(mfn, &search, search.settled[0], noise, interval));
  PetscCall(Iterate(&search, &lanczos, PETSC_FALSE, interval));
  PetscCall(LanczosReset(&lanczos));
  PetscCall(VecDestroy(&noise));
  PetscCall(PetscLogEventEnd(SHIFTKSP_MFNInterval, mfn, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSearch(MFN mfn, const Function *f, Search *search)
{
  PetscOptions options;
  const char  *prefix;
  PetscInt     restarts = 0;
  const double steps    = fmax(LEAST_STEPS, 2.0 * mfn->max_it);

  PetscFunctionBegin;
  PetscCall(PetscObjectGetOptions((PetscObject)mfn, &options));
  PetscCall(PetscObjectGetOptionsPrefix((PetscObject)mfn, &prefix));
  PetscCall(PetscOptionsGetInt(options, prefix, "-spectrum_eps_max_it", &restarts, NULL));
  *search = (Search){.f = f, .tolerance = mfn->tol, .maxsteps = (PetscInt)fmin(restarts > 0 ? (double)RESTART_STEPS * restarts : steps, PETSC_MAX_INT / 4)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyMass(void *ctx, PETSC_UNUSED PetscBool transpose, Vec x, Vec y)
{
  return MFNMassMult((MFN)ctx, x, y);
}

PetscErrorCode MFNFindMassInterval(MFN mfn, Vec model, Interval *interval)
{
  Function inverse;
  Search   search;
  Vec      noise;

  PetscFunctionBegin;
  *interval = (Interval){0};
  FunctionSetPower(&inverse, 1, -1);
  PetscCall(CreateSearch(mfn, &inverse, &search));
  PetscCall(CreateNoise(model, 1, &noise, &search.depth));
  PetscCall(SearchFrom(mfn, &search, ApplyMass, NULL, noise, interval));
  PetscCall(VecDestroy(&noise));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsUsable(const Function *f, const Interval *interval)
{
  return (PetscBool)(interval->reason > 0 && FunctionIsDefinedOn(f, interval->ritz, Noise(interval)));
}

/* The user's interval, or that of an EPS whose options the user has set. Its reason is zero if there is neither. */
static PetscErrorCode GetClaim(MFN mfn, Vec model, Interval *claim)
{
  const MFN_MultiShift *data = MFNData(mfn);
  PetscBool             eps  = PETSC_FALSE;

  PetscFunctionBegin;
  *claim = (Interval){0};
  if (data->given) {
    for (int end = 0; end < 2; end++) claim->ritz[end] = data->ends[end] * (data->f.squared ? fmax(0, data->ends[end]) : 1);
    PetscCall(FunctionCheckDomain(PetscObjectComm((PetscObject)mfn), &data->f, claim->ritz, 0));
  } else {
    if (!data->whole.reason) PetscCall(SpectralIntervalIsRequested((PetscObject)mfn, &eps));
    if (!eps) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(SpectralInterval((PetscObject)mfn, data->S, data->mass.M, model, 1 - MARGIN, claim->ritz));
    if (!FunctionIsDefinedOn(&data->f, claim->ritz, 0) || !isfinite(claim->ritz[0] + claim->ritz[1])) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscArraycpy(claim->bounds, claim->ritz, 2));
  claim->size   = fmax(-claim->ritz[0], claim->ritz[1]);
  claim->reason = MFN_CONVERGED_TOL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsSmooth(MFN mfn, Vec b, PetscBool *smooth)
{
  Vec      *v;
  PetscReal image[2];

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(b, 2, &v));
  for (int i = 0; i < 2; i++) {
    PetscCall(i ? VecSetNoise(v[0], 0) : VecCopy(b, v[0]));
    PetscCall(VecNormalize(v[0], NULL));
    PetscCall(MFNApplyOperator(mfn, PETSC_FALSE, v[0], v[1]));
    PetscCall(VecNorm(v[1], NORM_2, &image[i]));
  }
  PetscCall(VecDestroyVecs(2, &v));
  *smooth = (PetscBool)(image[0] < SMOOTH * image[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A smooth b shows the low end early, and its solve may be much shorter than the search from noise. */
static PetscErrorCode AssumeFromB(MFN mfn, Vec b, PetscBool *assumed)
{
  MFN_MultiShift *data = MFNData(mfn);
  Interval       *part = &data->part;
  const Function *f    = &data->f;
  Search          search;
  PetscBool       eps, smooth = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(SpectralIntervalIsRequested((PetscObject)mfn, &eps));
  if (!eps && data->assumptions++ < ASSUMPTIONS) PetscCall(IsSmooth(mfn, b, &smooth));
  if (!smooth) PetscFunctionReturn(PETSC_SUCCESS);
  if (!part->reason) {
    PetscCall(CreateSearch(mfn, f, &search));
    search.depth = MISS_CHANCE;
    PetscCall(SearchFrom(mfn, &search, MFNApplyOperator, data->mass.M, b, part));
  }
  *assumed       = IsUsable(f, part);
  data->interval = *part;
  /* Where f is unbounded, the solve must look as deep as rounding in A lets b be split into eigenvectors. */
  for (int j = 0; j < f->nsingular && !f->squared && !FunctionIsRoot(f); j++) {
    const double distance = fmin(cabs(f->singular[j] - part->ritz[0]), cabs(f->singular[j] - part->ritz[1]));

    data->depth = fmin(data->depth, fmax(ROUNDING_DEPTH, PETSC_MACHINE_EPSILON * part->size / distance));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MFNAssumeInterval(MFN mfn, Vec b, PetscBool *assumed)
{
  MFN_MultiShift *data = MFNData(mfn);
  PC              pc;
  PetscBool       cgm, none;

  PetscFunctionBegin;
  *assumed    = PETSC_FALSE;
  data->depth = 1;
  PetscCall(KSPGetPC(data->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)data->ksp, KSPCGM, &cgm));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCNONE, &none));
  if (!cgm || !none || data->ms->deflation.n || data->ms->deflation.wanted) PetscFunctionReturn(PETSC_SUCCESS);
  if (!data->verify || data->whole.reason || data->f.exponential) PetscFunctionReturn(PETSC_SUCCESS);
  *assumed = data->given;
  PetscCall(data->given ? GetClaim(mfn, b, &data->interval) : AssumeFromB(mfn, b, assumed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MFNIntervalHeld(MFN mfn, PetscBool *held)
{
  const MFN_MultiShift *data     = MFNData(mfn);
  const Interval       *interval = &data->interval;
  double                ritz[2]  = {NAN, NAN};

  PetscFunctionBegin;
  if (data->lanczos.n) PetscCall(TridiagonalExtremes(&data->lanczos, ritz));
  *held = (PetscBool)(ritz[0] >= interval->bounds[0] - Noise(interval) && ritz[1] <= interval->bounds[1] + Noise(interval));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MFNFindInterval(MFN mfn, Vec b, double tolerance)
{
  MFN_MultiShift *data     = MFNData(mfn);
  Interval       *interval = &data->interval, claim;
  Search          search;

  PetscFunctionBegin;
  PetscCall(GetClaim(mfn, b, &claim));
  if (data->given && !data->verify) {
    *interval = claim;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CreateSearch(mfn, &data->f, &search));
  search.tolerance = tolerance;
  /* A loose bound would magnify the errors of an exponential. */
  if (claim.reason && !data->f.exponential) search.hint = claim.bounds;
  if (data->whole.reason <= 0 || (FunctionIsRoot(&data->f) && tolerance < data->tolerance) || data->f.time > data->time) {
    PetscCall(SearchWhole(mfn, search, b, interval));
    data->whole     = *interval;
    data->tolerance = tolerance;
    data->time      = data->f.time;
  }
  *interval = data->whole;
  if (!IsUsable(&data->f, interval) && interval->reason != MFN_DIVERGED_BREAKDOWN) {
    /* A user who gives an interval that leaves out part of the spectrum vouches that b has none of it, to the tolerance. */
    search.depth = data->given ? fmax(mfn->tol, ROUNDING_DEPTH) : ROUNDING_DEPTH;
    *interval    = (Interval){.size = data->whole.size};
    PetscCall(SearchFrom(mfn, &search, MFNApplyOperator, data->mass.M, b, interval));
  }
  PetscCall(PetscInfo(mfn, "Ritz values from %g to %g after %" PetscInt_FMT " steps\n", interval->ritz[0], interval->ritz[1], interval->steps));
  if (interval->reason > 0) PetscCall(FunctionCheckDomain(PetscObjectComm((PetscObject)mfn), &data->f, interval->ritz, Noise(interval)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MFNFindRoughInterval(MFN mfn, Vec b)
{
  MFN_MultiShift *data    = MFNData(mfn);
  const Function *f       = &data->f;
  Interval       *part    = &data->part;
  const int       end     = f->sign < 0;
  PetscBool       bounded = (PetscBool)(part->reason && f->time * fabs(part->bounds[end]) <= 1);

  PetscFunctionBegin;
  if (data->whole.reason > 0 || (data->given && !data->verify)) bounded = PETSC_FALSE;
  else if (!bounded) {
    Inverse inverse = {.mfn = mfn, .side = Side(end)};
    Search  search;
    Vec     noise;

    *part = (Interval){0};
    PetscCall(PetscLogEventBegin(SHIFTKSP_MFNInterval, mfn, 0, 0, 0));
    PetscCall(MatEstimateSize(data->S, data->mass.M, b, &part->size));
    PetscCall(IsPlainlyOutside(data->S, inverse.side, &bounded));
    inverse.pole = bounded ? 0 : inverse.side * MARGIN * Room(f, part, end);
    PetscCall(CreateSearch(mfn, f, &search));
    PetscCall(CreateNoise(b, data->mass.distortion, &noise, &search.depth));
    PetscCall(VecDuplicate(b, &inverse.work));
    if (!bounded) PetscCall(PoleIsOutside(&inverse, &search, noise, &bounded));
    PetscCall(VecDestroy(&inverse.work));
    PetscCall(VecDestroy(&noise));
    PetscCall(PetscLogEventEnd(SHIFTKSP_MFNInterval, mfn, 0, 0, 0));
    part->ritz[0] = part->ritz[1] = part->bounds[!end] = f->sign * part->size;
    part->bounds[end]                                  = inverse.pole;
    if (bounded) part->reason = MFN_CONVERGED_TOL;
  }
  data->interval = *part;
  if (!bounded) PetscCall(MFNFindInterval(mfn, b, mfn->tol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The products take the null space out of b, and with it any eigenvalue that rounding cannot tell from zero. */
PetscErrorCode MFNFindGap(MFN mfn, int power, Vec b, Interval *interval)
{
  const MFN_MultiShift *data = MFNData(mfn);
  Function              rest;
  Search                search;
  Vec                   start;
  PetscReal             bnorm, norm;

  PetscFunctionBegin;
  *interval = (Interval){.size = data->interval.size};
  FunctionSetPower(&rest, data->f.sign, data->f.exponent - power);
  PetscCall(VecDuplicate(b, &start));
  PetscCall(MFNMultiply(mfn, power, NULL, b, start, NULL));
  PetscCall(VecNorm(b, NORM_2, &bnorm));
  PetscCall(VecNorm(start, NORM_2, &norm));
  PetscCall(CreateSearch(mfn, &rest, &search));
  search.depth = (ROUNDING_DEPTH + MASS_ERRORS * data->mass.error) * pow(interval->size, power) * bnorm / norm;
  /* A gap would have let the first search converge too, at the same rate and to about a third of the digits. */
  if (!data->interval.solves && data->interval.steps) search.maxsteps = PetscMin(search.maxsteps, 4 * data->interval.steps + STEPS_PER_LOOK);
  PetscCall(SearchFrom(mfn, &search, MFNApplyOperator, data->mass.M, start, interval));
  PetscCall(VecDestroy(&start));
  if (!IsUsable(&rest, interval)) interval->reason = MFN_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}
