/* One system, by a stock KSP that solves for corrections until the residual has met the goal. */
#include <inner/innerimpl.h>
#include <krylov/stall.h>

/* A method is given up when its residual has made no progress in so many iterations, nor in twice those before. */
#define PATIENCE 300

/* A further correction aims at no more than this part of the residual, and counts as progress if it halves it. */
#define LEAST_REDUCTION 0.25

/* A residual above this part of the first one has gained too few digits for the rounding of a regular system to explain it. */
#define FEW_DIGITS pow(PETSC_MACHINE_EPSILON, 0.25)

/* The iterate of a stock solve with the least true residual. */
typedef struct {
  Vec       d, iterate, r;
  PetscReal rnorm;
} Least;

/* S x = b in the stock solver's own Vecs: the whole system, its doubled form, or its real or imaginary part. */
struct _n_Progress {
  InnerSystem *system;
  Mat          S;
  Vec          b, x, r, d; /* the stock solver finds the correction d from the residual r */
  double       bnorm, rnorm, goal;
  double       rest;      /* the residual norm of the other part */
  PetscBool    imaginary; /* this is that part */
  PetscInt     maxits;

  KSPConvergedReason reason, stop;

  /* The stock solve in hand */
  InnerMethod method;
  PetscBool   running;
  double      first, scale, target; /* its first norm, what turns its norms into the residual's, and where it stops */
  double      best;                 /* the residual norm when it last made progress */
  PetscInt    itsbefore;
  Stall       stall;
  Least      *least; /* NULL unless every iterate is checked */
};

static void Count(const Inner *inner, PetscInt products)
{
  inner->progress->system->products += inner->split ? 2 * products : products;
}

/* Keeps the correction d if it is the best so far. */
static PetscErrorCode Compare(const Inner *inner, Vec d, Least *least)
{
  const Progress *progress = inner->progress;
  PetscReal       rnorm;

  PetscFunctionBegin;
  Count(inner, 1);
  PetscCall(MatApply(progress->S, progress->system->transpose, PETSC_FALSE, d, least->r));
  PetscCall(VecAYPX(least->r, -1, progress->r));
  PetscCall(VecNorm(least->r, NORM_2, &rnorm));
  if (!(rnorm < least->rnorm)) PetscFunctionReturn(PETSC_SUCCESS);
  least->rnorm = rnorm;
  PetscCall(VecCopy(d, least->d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Report(Progress *progress, PetscInt its)
{
  InnerSystem *system = progress->system;

  PetscFunctionBegin;
  system->its   = its;
  system->rnorm = hypot(progress->rnorm, progress->rest);
  if (system->monitor) PetscCall(system->monitor(system->ctx, &progress->stop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasStalled(Progress *progress, PetscInt its)
{
  StallRecord(&progress->stall, its, progress->rnorm, &progress->best);
  return (PetscBool)(progress->stall.fraction > 0 &&
                     StallDetected(&progress->stall, its, fmax(fmax(PATIENCE, progress->method.patience), 2.0 * progress->stall.last)));
}

/* The stock KSP's convergence test. Its norm may be any, and is taken to fall as the residual's does. */
static PetscErrorCode KSPConverged_Inner(KSP ksp, PetscInt its, PetscReal norm, KSPConvergedReason *reason, void *ctx)
{
  Progress   *progress = ((Inner *)ctx)->progress;
  KSPNormType type;
  PetscReal   rtol, atol;

  PetscFunctionBegin;
  PetscCheck(progress, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_WRONGSTATE, "This KSP solves only inside its multi-shift KSP");
  const InnerSystem *system = progress->system;

  *reason = isfinite(norm) ? KSP_CONVERGED_ITERATING : KSP_DIVERGED_NANORINF;
  if (*reason) PetscFunctionReturn(PETSC_SUCCESS);
  if (its == 0) {
    progress->first = norm;
    progress->scale = norm > 0 ? progress->rnorm / norm : 1;
  }
  if (its && progress->least) {
    PetscCall(KSPBuildSolution(ksp, progress->least->iterate, NULL));
    PetscCall(Compare((Inner *)ctx, progress->least->iterate, progress->least));
  }
  PetscCall(KSPGetNormType(ksp, &type));
  PetscCall(KSPGetTolerances(ksp, &rtol, &atol, NULL, NULL));
  const PetscBool measured = (PetscBool)(type != KSP_NORM_NONE);
  const PetscBool loose    = (PetscBool)(norm <= fmax(rtol * progress->first, atol));

  if (measured) progress->rnorm = progress->scale * norm;
  /* A restart tests the same iteration again. */
  if (progress->itsbefore + its > system->its) PetscCall(Report(progress, progress->itsbefore + its));
  if (progress->stop) *reason = progress->stop;
  else if (measured && (loose || (progress->rnorm <= progress->target && system->its >= system->minits))) *reason = KSP_CONVERGED_RTOL;
  else if (system->its >= progress->maxits) *reason = KSP_DIVERGED_ITS;
  else if (system->divergence > 0 && progress->rnorm > system->divergence) *reason = KSP_DIVERGED_DTOL;
  else if (HasStalled(progress, its)) *reason = KSP_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The goals and limits are those of the systems, unless the user gives this KSP looser ones. */
PetscErrorCode InnerSetUpSolver(Inner *inner, KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(KSPSetTolerances(ksp, 0, 0, PETSC_DEFAULT, INT_MAX / 2));
  PetscCall(KSPSetConvergenceTest(ksp, KSPConverged_Inner, inner, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* r = S x */
static PetscErrorCode Multiply(const Inner *inner)
{
  const Progress *progress = inner->progress;

  Count(inner, 1);
  return MatApply(progress->S, progress->system->transpose, PETSC_FALSE, progress->x, progress->r);
}

/* The 2-norm, also where its square is out of range. */
static PetscErrorCode Norm(Vec x, Vec work, double *norm)
{
  Space space;

  PetscFunctionBegin;
  PetscCall(SpaceInit(&space, x));
  PetscCall(SpaceNorm(&space, x, work, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartFromZero(Progress *progress)
{
  PetscFunctionBegin;
  PetscCall(VecZeroEntries(progress->x));
  PetscCall(VecCopy(progress->b, progress->r));
  progress->rnorm = progress->bnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns r = S x into the residual of factor times x. An x that is worse than none is dropped. */
static PetscErrorCode Settle(Progress *progress, PetscScalar factor)
{
  PetscFunctionBegin;
  PetscCall(VecScale(progress->x, factor));
  PetscCall(VecAYPX(progress->r, -factor, progress->b));
  PetscCall(Norm(progress->r, progress->d, &progress->rnorm));
  if (!(progress->rnorm < progress->bnorm)) PetscCall(StartFromZero(progress));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The multiple of the guess with the least residual. */
static PetscErrorCode StartFromGuess(const Inner *inner)
{
  Progress   *progress = inner->progress;
  PetscScalar dot;
  PetscReal   square;

  PetscFunctionBegin;
  PetscCall(Multiply(inner));
  PetscCall(VecDotNorm2(progress->b, progress->r, &dot, &square));
  PetscCall(Settle(progress, dot / square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Inner *inner, double rnorm)
{
  Progress       *progress = inner->progress;
  PetscInt        products = 0;
  const PetscBool runs     = (PetscBool)!InnerPC(inner)->failure;

  PetscFunctionBegin;
  progress->itsbefore = progress->system->its;
  progress->best = progress->rnorm = rnorm;
  progress->stall                  = (Stall){.fraction = progress->method.reduction};
  progress->running                = PETSC_TRUE;
  PetscCall(InnerRun(inner, progress->system->transpose, progress->r, progress->d));
  progress->running = PETSC_FALSE;
  if (runs) PetscCall(KSPCountProducts(InnerSolver(inner), &products));
  Count(inner, products);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The first method may have given up because S is singular. Then GMRES passes its best iterate, and goes on to one that holds
  a huge null vector, whose rounding its estimate does not see. Such a solve is repeated, to pick the best. r has been scaled by factor.
*/
static PetscErrorCode AvoidNullVector(Inner *inner, double rnorm, double factor)
{
  Progress *progress = inner->progress;
  PetscBool gmres;
  Vec      *work;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)InnerSolver(inner), &gmres, KSPGMRES, KSPFGMRES, ""));
  if (!gmres || !inner->gaveup[progress->method.kind] || progress->stop || progress->system->its == progress->itsbefore) PetscFunctionReturn(PETSC_SUCCESS);
  if (inner->reason < 0 && inner->reason != KSP_DIVERGED_BREAKDOWN) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicateVecs(progress->d, 3, &work));
  Least least = {.d = work[0], .iterate = work[1], .r = work[2], .rnorm = (PetscReal)(factor * rnorm)};

  PetscCall(VecZeroEntries(least.d));
  PetscCall(Compare(inner, progress->d, &least));
  if (least.rnorm > factor * fmax(2 * fmax(progress->rnorm, progress->target), FEW_DIGITS * rnorm) && progress->system->its < progress->maxits) {
    progress->least = &least;
    PetscCall(Run(inner, rnorm));
    progress->least = NULL;
    progress->rnorm = least.rnorm / factor;
    if (inner->reason > 0) inner->reason = KSP_DIVERGED_BREAKDOWN;
  }
  PetscCall(VecCopy(least.d, progress->d));
  PetscCall(VecDestroyVecs(3, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stock method squares its residual's entries, so it gets them near 1. A power of two changes no digit. */
static PetscErrorCode RunStock(Inner *inner)
{
  Progress    *progress = inner->progress;
  const double rnorm    = progress->rnorm;
  const double safe     = pow(PETSC_MAX_REAL, 0.125);
  const double factor   = rnorm > safe || rnorm < 1 / safe ? ldexp(1, -ilogb(rnorm)) : 1;

  PetscFunctionBegin;
  PetscCall(VecScale(progress->r, (PetscReal)factor));
  PetscCall(Run(inner, rnorm));
  PetscCall(AvoidNullVector(inner, rnorm, factor));
  PetscCall(VecScale(progress->r, (PetscReal)(1 / factor)));
  PetscCall(VecScale(progress->d, (PetscReal)(1 / factor)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One stock solve. It gives no reason if another is worth trying. */
static PetscErrorCode Correct(Inner *inner)
{
  Progress    *progress = inner->progress;
  InnerSystem *system   = progress->system;
  const double before   = progress->rnorm;

  PetscFunctionBegin;
  PetscCall(InnerChooseMethod(inner, system, &progress->method));
  PetscCall(RunStock(inner));
  const KSPConvergedReason reason   = inner->reason;
  const PetscBool          fallback = (PetscBool)(progress->method.fallback && reason < 0 && reason != KSP_DIVERGED_ITS && !InnerPC(inner)->failure);

  if (fallback) inner->gaveup[progress->method.kind] = PETSC_TRUE;
  if (reason == KSP_DIVERGED_PC_FAILED || reason == KSP_DIVERGED_NANORINF) {
    progress->rnorm = before;
    if (!fallback) progress->reason = reason;
    PetscFunctionReturn(PETSC_SUCCESS);
  }

  /* The caller will check an estimate. Anything else is checked here, while the preconditioner is at hand. */
  const PetscBool iterated = (PetscBool)(system->its > progress->itsbefore);

  PetscCall(VecAXPY(progress->x, 1, progress->d));
  if (!(iterated && progress->method.truenorm && reason > 0 && progress->rnorm <= progress->goal)) {
    PetscCall(Multiply(inner));
    PetscCall(Settle(progress, 1));
  }
  if (!iterated && !progress->stop) PetscCall(Report(progress, system->its + 1));

  const PetscBool halved = (PetscBool)(progress->rnorm < before / 2);

  if (progress->stop) progress->reason = progress->stop;
  else if (progress->rnorm == 0 || (progress->rnorm <= progress->goal && (system->its >= system->minits || !halved))) progress->reason = KSP_CONVERGED_RTOL;
  else if (system->its >= progress->maxits) progress->reason = KSP_DIVERGED_ITS;
  else if (fallback || halved) progress->reason = KSP_CONVERGED_ITERATING;
  else if (reason < 0) progress->reason = reason;
  else progress->reason = progress->rnorm < progress->bnorm ? KSP_CONVERGED_RTOL : KSP_DIVERGED_BREAKDOWN; /* as far as rounding allows */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(Inner *inner, Progress *progress)
{
  const InnerSystem *system = progress->system;
  PetscBool          exact;

  PetscFunctionBegin;
  inner->progress  = progress;
  progress->maxits = system->maxits < PETSC_MAX_INT - system->its ? system->its + system->maxits : PETSC_MAX_INT;
  progress->target = progress->goal;
  PetscCall(KSPGetOperators(InnerSolver(inner), &progress->S, NULL));
  PetscCall(InnerIsExact(inner, &exact));
  PetscCall(system->guess && !exact ? StartFromGuess(inner) : StartFromZero(progress));
  if (progress->rnorm == 0 || (progress->rnorm <= progress->goal && system->minits <= 0)) progress->reason = KSP_CONVERGED_RTOL;
  while (!progress->reason) {
    PetscCall(Correct(inner));
    progress->target = fmin(progress->goal, LEAST_REDUCTION * progress->rnorm);
  }
  inner->progress          = NULL;
  progress->system->rnorm  = hypot(progress->rnorm, progress->rest);
  progress->system->reason = progress->reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveDoubled(Inner *inner, InnerSystem *system)
{
  const Vec *v        = inner->doubled.v;
  Progress   progress = {.system = system, .bnorm = system->bnorm, .goal = system->goal};

  PetscFunctionBegin;
  PetscCall(DoubledSetUpSolver(inner));
  progress.b = v[0];
  progress.x = v[1];
  progress.r = v[2];
  progress.d = v[3];
  PetscCall(DoubledPack(system->b, 1, progress.b));
  if (system->guess) PetscCall(DoubledPack(system->x, -1, progress.x));
  PetscCall(Iterate(inner, &progress));
  PetscCall(DoubledUnpack(progress.x, -1, system->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A real matrix takes the parts of a complex b one after the other. */
static PetscErrorCode SolveParts(Inner *inner, InnerSystem *system)
{
  const double goal     = system->b.im ? system->goal / sqrt(2) : system->goal;
  double       norms[2] = {system->bnorm, 0};
  Progress     re, im;
  Vec          work[2];
  Mat          S;

  PetscFunctionBegin;
  PetscCall(ShiftedPCGetMatrix(&inner->shifted, inner->c, &S));
  PetscCall(KSPSetOperators(inner->ksp, S, S));
  PetscCall(VecPoolGet(inner->pool, 2, work));
  if (system->b.im) PetscCall(Norm(system->b.re, work[0], &norms[0]));
  if (system->b.im) PetscCall(Norm(system->b.im, work[0], &norms[1]));
  re = (Progress){.system = system, .b = system->b.re, .x = system->x.re, .r = work[0], .d = work[1], .bnorm = norms[0], .rest = norms[1], .goal = goal};
  PetscCall(Iterate(inner, &re));
  im = (Progress){.system    = system,
                  .b         = system->b.im,
                  .x         = system->x.im,
                  .r         = work[0],
                  .d         = work[1],
                  .bnorm     = norms[1],
                  .rest      = re.rnorm,
                  .goal      = goal,
                  .imaginary = PETSC_TRUE};
  if (system->b.im && re.reason > 0 && !re.stop) PetscCall(Iterate(inner, &im));
  else if (system->x.im) PetscCall(VecZeroEntries(system->x.im));
  PetscCall(VecPoolRestore(inner->pool, 2, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPSolve(KSP ksp, InnerSystem *system)
{
  Inner *inner;

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  system->its = system->products = system->probes = 0;
  PetscCall(inner->split ? SolveDoubled(inner, system) : SolveParts(inner, system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPBuildSolution(KSP ksp, Vec x)
{
  Inner *inner;
  Vec    sum;

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  const Progress *progress = inner->progress;

  if (progress->imaginary) {
    PetscCall(VecCopy(progress->system->x.re, x));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecDuplicate(progress->x, &sum));
  PetscCall(progress->running ? KSPBuildSolution(InnerSolver(inner), sum, NULL) : VecZeroEntries(sum));
  PetscCall(VecAXPY(sum, 1, progress->x));
  PetscCall(inner->split ? DoubledUnpack(sum, -1, (SplitVec){x, NULL}) : VecCopy(sum, x));
  PetscCall(VecDestroy(&sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}
