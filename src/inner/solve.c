/*
  One system T x = b by a stock KSP, which solves for corrections while the preconditioner is at hand:

    r = b - T x, for x = 0 or the best multiple of the guess
    until r has met the goal, or has not been halved:
      solve T d = r; if the method breaks down, its successor does the next
      x += d, if that makes r less
*/
#include <inner/innerimpl.h>
#include <krylov/stall.h>

/* A method is given up when its residual has made no progress in so many iterations, nor in twice those before. */
#define PATIENCE 300

/* A further correction aims at no more than this part of the residual, and counts as progress if it halves it. */
#define LEAST_REDUCTION 0.25

/* A residual that an iteration leaves above this part of b has gained too few digits for rounding to explain it. */
#define FEW_DIGITS pow(PETSC_MACHINE_EPSILON, 0.25)

/* What a guess leaves of the residual lies in the slowest modes. So it costs iterations unless it leaves less than this part. */
#define USEFUL_GUESS 0.1

/* The system in the KSP's own Vecs, which may be doubled. */
struct _n_Progress {
  InnerSystem       *system;
  Mat                S; /* NULL if they are */
  Vec                b, x, r, d;
  double             rnorm;
  KSPConvergedReason stop; /* from the monitor */

  /* The stock solve in hand, which is for (gain T) d = unit r */
  InnerMethod method;
  PetscBool   running;
  double      gain, unit;
  double      first, scale, target; /* its first norm, what turns its norms into the residual's, and where it stops */
  double      best;                 /* the residual norm when it last made progress */
  PetscInt    itsbefore;
  Stall       stall;

  /* On a singular T, GMRES passes its best iterate for one with a huge null vector. A solve that has done so is repeated, and watched. */
  Vec   *watch; /* the correction with the least true residual, and two work vectors; or NULL */
  double least;
};

/* The power of two that takes an extreme size near 1. Stock methods square entries, and have absolute thresholds for a breakdown. */
static double Unit(double size)
{
  return size > 0 && isfinite(size) && (size < PETSC_MACHINE_EPSILON || size > 1 / PETSC_MACHINE_EPSILON) ? ldexp(1, -ilogb(size)) : 1;
}

/* v = T u, counted. */
static PetscErrorCode Multiply(const Inner *inner, PetscBool transpose, Vec u, Vec v)
{
  const Progress *progress = inner->progress;
  Vec             w[5];

  PetscFunctionBegin;
  progress->system->products += inner->split ? 2 : 1;
  if (!inner->split) PetscCall(MatApply(progress->S, transpose, PETSC_FALSE, u, v));
  else {
    PetscCall(VecPoolGet(inner->pool, 5, w));
    PetscCall(DoubledUnpack(u, inner->sign, (SplitVec){w[0], w[1]}));
    PetscCall(FamilyMult(&inner->family, inner->c, transpose, (SplitVec){w[0], w[1]}, (SplitVec){w[2], w[3]}, w[4]));
    PetscCall(DoubledPack((SplitVec){w[2], w[3]}, 1, v));
    PetscCall(VecPoolRestore(inner->pool, 5, w));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The product that the KSP sees. Without a PC to scale it, its first result sets the gain. */
static PetscErrorCode MultiplyScaled(void *ctx, PetscBool transpose, Vec u, Vec v)
{
  Progress *progress = ((Inner *)ctx)->progress;
  PetscReal size;

  PetscFunctionBegin;
  PetscCall(Multiply((Inner *)ctx, transpose, u, v));
  if (progress->gain == 0) {
    PetscCall(VecNorm(v, NORM_INFINITY, &size));
    progress->gain = Unit(size);
  }
  PetscCall(VecScale(v, (PetscReal)progress->gain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What makes the KSP's solution a correction. */
static PetscReal Weight(const Progress *progress)
{
  return (PetscReal)((progress->gain > 0 ? progress->gain : 1) / progress->unit);
}

static PetscErrorCode Report(Progress *progress, PetscInt its)
{
  InnerSystem *system = progress->system;

  system->its   = its;
  system->rnorm = progress->rnorm;
  return system->monitor ? system->monitor(system->ctx, &progress->stop) : PETSC_SUCCESS;
}

/* The norm of what a correction d leaves of the stock solve's right-hand side. */
static PetscErrorCode GetStockResidualNorm(Inner *inner, Vec d, Vec work, PetscReal *rnorm)
{
  PetscFunctionBegin;
  PetscCall(MultiplyScaled(inner, inner->progress->system->transpose, d, work));
  PetscCall(VecAXPY(work, -1, inner->progress->r));
  PetscCall(VecNorm(work, NORM_2, rnorm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Watch(Inner *inner)
{
  Progress *progress = inner->progress;
  const Vec d = progress->watch[1], r = progress->watch[2];
  PetscReal rnorm;

  PetscFunctionBegin;
  PetscCall(KSPBuildSolution(inner->ksp, d, NULL));
  PetscCall(GetStockResidualNorm(inner, d, r, &rnorm));
  if (rnorm < progress->least) PetscCall(VecCopy(d, progress->watch[0]));
  progress->least = fmin(progress->least, rnorm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP's convergence test. Its norm may be any, and is taken to fall as the residual's does. */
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
  PetscCall(KSPGetNormType(ksp, &type));
  if (progress->watch && its > 0) PetscCall(Watch((Inner *)ctx));
  if (its == 0) {
    progress->first = norm;
    progress->scale = type == KSP_NORM_UNPRECONDITIONED || norm == 0 ? 1 / progress->unit : progress->rnorm / norm;
  }
  PetscCall(KSPGetTolerances(ksp, &rtol, &atol, NULL, NULL));
  const PetscBool measured = (PetscBool)(type != KSP_NORM_NONE);
  const PetscBool loose    = (PetscBool)(norm <= fmax(rtol * progress->first, atol * progress->unit));
  const double    patience = fmax(fmax(PATIENCE, progress->method.patience), 2.0 * progress->stall.last);

  if (measured) progress->rnorm = progress->scale * norm;
  /* A restart tests the same iteration again. */
  if (progress->itsbefore + its > system->its) PetscCall(Report(progress, progress->itsbefore + its));
  StallRecord(&progress->stall, its, progress->rnorm, &progress->best);
  if (progress->stop) *reason = progress->stop;
  else if (measured && (loose || (progress->rnorm <= progress->target && system->its >= system->minits))) *reason = KSP_CONVERGED_RTOL;
  else if (system->its >= system->maxits) *reason = KSP_DIVERGED_ITS;
  else if (system->divergence > 0 && progress->rnorm > system->divergence) *reason = KSP_DIVERGED_DTOL;
  else if (progress->stall.fraction > 0 && StallDetected(&progress->stall, its, patience)) *reason = KSP_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPCreateForShifts(KSP outer, const char prefix[], InnerUse use, KSP *ksp)
{
  PetscFunctionBegin;
  PetscCall(InnerKSPCreate((PetscObject)outer, prefix, ksp));
  InnerOf(*ksp)->use = use;
  /* The goals and limits are those of the systems, unless the user gives this KSP looser ones. */
  PetscCall(KSPSetTolerances(*ksp, 0, 0, PETSC_DEFAULT, INT_MAX / 2));
  PetscCall(KSPSetConvergenceTest(*ksp, KSPConverged_Inner, InnerOf(*ksp), NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* r = b - T y, and its norm. With fit, y first becomes its multiple with the least residual. */
static PetscErrorCode Residual(Inner *inner, Vec y, PetscBool fit, double *rnorm)
{
  const Progress *progress = inner->progress;
  VecPool *const  pool     = inner->split ? &inner->doubled : inner->pool;
  PetscScalar     dot      = 1;
  PetscReal       square   = 1;
  Space           space;
  Vec             work;

  PetscFunctionBegin;
  PetscCall(Multiply(inner, progress->system->transpose, y, progress->r));
  if (fit) PetscCall(VecDotNorm2(progress->b, progress->r, &dot, &square));
  PetscCall(VecScale(y, dot / square));
  PetscCall(VecAYPX(progress->r, -dot / square, progress->b));
  PetscCall(SpaceInit(&space, y));
  PetscCall(VecPoolGet(pool, 1, &work));
  PetscCall(SpaceNorm(&space, progress->r, work, rnorm));
  PetscCall(VecPoolRestore(pool, 1, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After the first method has failed, T may be singular. If the true residual then refutes GMRES's estimate, d becomes its best iterate. */
static PetscErrorCode AvoidNullVector(Inner *inner, double before)
{
  Progress      *progress = inner->progress;
  VecPool *const pool     = inner->split ? &inner->doubled : inner->pool;
  PetscBool      gmres;
  PetscReal      rnorm;
  Vec            v[3];

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)inner->ksp, &gmres, KSPGMRES, KSPFGMRES, ""));
  /* eachm is the stock loop, which keeps its last iterate. */
  if (inner->use != INNER_FOR_POLES || !gmres || !(inner->cgfailed || inner->bcgsfailed) || progress->stop) PetscFunctionReturn(PETSC_SUCCESS);
  if (inner->reason < 0 && inner->reason != KSP_DIVERGED_BREAKDOWN) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPoolGet(pool, 3, v));
  PetscCall(GetStockResidualNorm(inner, progress->d, v[2], &rnorm));
  if (rnorm / progress->unit > fmax(2 * fmax(progress->rnorm, progress->target), FEW_DIGITS * before) && progress->system->its < progress->system->maxits) {
    PetscCall(VecCopy(progress->d, v[0]));
    progress->watch = v;
    progress->least = rnorm;
    progress->rnorm = progress->best = before;
    progress->itsbefore              = progress->system->its;
    progress->stall                  = (Stall){.fraction = progress->method.reduction};
    PetscCall(InnerRun(inner, inner->T, progress->system->transpose, progress->r, progress->d));
    PetscCall(VecCopy(v[0], progress->d));
    progress->watch = NULL;
    if (inner->reason > 0) inner->reason = KSP_DIVERGED_BREAKDOWN;
  }
  PetscCall(VecPoolRestore(pool, 3, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One stock solve. It gives the system no reason if another is worth trying. */
static PetscErrorCode Correct(Inner *inner)
{
  Progress    *progress = inner->progress;
  InnerSystem *system   = progress->system;
  const double before   = progress->rnorm;
  KSPNormType  norm;

  PetscFunctionBegin;
  progress->gain      = inner->status.none ? 0 : 1;
  progress->unit      = Unit(before);
  progress->itsbefore = system->its;
  progress->best      = before;
  progress->stall     = (Stall){.fraction = progress->method.reduction};
  progress->running   = PETSC_TRUE;
  PetscCall(VecScale(progress->r, (PetscReal)progress->unit));
  PetscCall(InnerRun(inner, inner->T, system->transpose, progress->r, progress->d));
  PetscCall(AvoidNullVector(inner, before));
  progress->running = PETSC_FALSE;
  PetscCall(KSPGetNormType(inner->ksp, &norm));
  const KSPConvergedReason reason    = inner->reason;
  const PetscBool          iterated  = (PetscBool)(system->its > progress->itsbefore);
  const PetscBool          broken    = (PetscBool)(reason == KSP_DIVERGED_PC_FAILED || reason == KSP_DIVERGED_NANORINF);
  const PetscBool          successor = (PetscBool)(progress->method.failed && reason < 0 && reason != KSP_DIVERGED_ITS && !inner->failure && !progress->stop);
  const PetscBool          truenorm  = (PetscBool)(norm == KSP_NORM_UNPRECONDITIONED || (norm == KSP_NORM_NATURAL && inner->status.none));

  /* The caller will check an estimate that ends the solve. */
  if (!broken) PetscCall(VecAYPX(progress->d, Weight(progress), progress->x));
  if (!broken && !(iterated && truenorm && reason > 0 && progress->rnorm <= system->goal && system->its >= system->minits))
    PetscCall(Residual(inner, progress->d, PETSC_FALSE, &progress->rnorm));
  if (!broken && progress->rnorm < before) PetscCall(VecCopy(progress->d, progress->x));
  else if (successor) PetscCall(Residual(inner, progress->x, PETSC_FALSE, &progress->rnorm));
  else progress->rnorm = before;
  if (!broken && !iterated && !progress->stop) PetscCall(Report(progress, system->its + 1));

  const PetscBool halved = (PetscBool)(progress->rnorm < before / 2);

  if (progress->stop) system->reason = progress->stop;
  else if (broken && !successor) system->reason = reason;
  else if (progress->rnorm == 0 || (progress->rnorm <= system->goal && (system->its >= system->minits || !halved))) system->reason = KSP_CONVERGED_RTOL;
  else if (system->its >= system->maxits) system->reason = KSP_DIVERGED_ITS;
  else if (successor || halved) system->reason = KSP_CONVERGED_ITERATING;
  else if (reason < 0) system->reason = reason;
  else system->reason = progress->rnorm < (inner->status.exact ? 1 : FEW_DIGITS) * system->bnorm ? KSP_CONVERGED_RTOL : KSP_DIVERGED_BREAKDOWN;
  if (successor) *progress->method.failed = PETSC_TRUE;
  if (successor && !system->reason) PetscCall(InnerChooseMethod(inner, system, &progress->method));
  progress->target = fmin(system->goal, LEAST_REDUCTION * progress->rnorm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shell T, for Vecs like b and with the null spaces of S. */
static PetscErrorCode SetUpShell(Inner *inner, Vec b, Mat S)
{
  MatNullSpace null[2] = {NULL, NULL};
  PetscInt     n, N;
  Mat          layout;

  PetscFunctionBegin;
  if (!inner->T) {
    PetscCall(VecGetLocalSize(b, &n));
    PetscCall(VecGetSize(b, &N));
    PetscCall(MatCreateShell(PetscObjectComm((PetscObject)b), n, n, N, N, NULL, &layout));
    PetscCall(MatCreateFromFunction(layout, MultiplyScaled, inner, &inner->T));
    PetscCall(MatDestroy(&layout));
    /* The next solve makes them like its solution, with any ghosts. */
    PetscCall(KSPDropWork(inner->ksp));
  }
  if (S) PetscCall(MatGetNullSpace(S, &null[0]));
  if (S) PetscCall(MatGetTransposeNullSpace(S, &null[1]));
  PetscCall(MatSetNullSpace(inner->T, null[0]));
  PetscCall(MatSetTransposeNullSpace(inner->T, null[1]));
  PetscCall(PetscObjectStateIncrease((PetscObject)inner->T));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPSolve(KSP ksp, InnerSystem *system)
{
  Inner          *inner    = InnerOf(ksp);
  const PetscBool factored = CoefficientsAreSplit(inner->family.n, inner->h), imaginary = CoefficientsAreSplit(inner->family.n, inner->c);
  const PetscBool split    = (PetscBool)(factored || imaginary || system->b.im);
  VecPool *const  pool     = split ? &inner->doubled : inner->pool;
  Progress        progress = {.system = system, .rnorm = system->bnorm, .target = system->goal};
  PetscBool       symmetric;
  MatNullSpace    null;
  Vec             v[4] = {NULL, NULL, NULL, NULL};

  PetscFunctionBegin;
  system->its = system->products = system->probes = 0;
  if (split != inner->split) PetscCall(MatDestroy(&inner->T));
  inner->split = split;
  PetscCall(split ? DoubledSetUp(inner) : InnerGetMatrix(inner, inner->c, &progress.S));
  PetscCall(VecPoolGet(pool, split ? 4 : 2, v));
  progress.r = v[0];
  progress.d = v[1];
  progress.b = split ? v[2] : system->b.re;
  progress.x = split ? v[3] : system->x.re;
  PetscCall(SetUpShell(inner, progress.b, progress.S));
  PetscCall(InnerChooseMethod(inner, system, &progress.method));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &symmetric, KSPMINRES, KSPSYMMLQ, ""));
  inner->sign     = factored || (imaginary && symmetric) ? -1 : 1;
  inner->progress = &progress;
  if (split) PetscCall(DoubledPack(system->b, 1, progress.b));
  if (split && system->guess) PetscCall(DoubledPack(system->x, inner->sign, progress.x));
  if (system->guess && !inner->status.exact) PetscCall(Residual(inner, progress.x, PETSC_TRUE, &progress.rnorm));
  if (!(progress.rnorm < USEFUL_GUESS * system->bnorm)) {
    PetscCall(VecZeroEntries(progress.x));
    PetscCall(VecCopy(progress.b, progress.r));
    progress.rnorm = system->bnorm;
  }
  system->reason = progress.rnorm == 0 || (progress.rnorm <= system->goal && system->minits <= 0) ? KSP_CONVERGED_RTOL : KSP_CONVERGED_ITERATING;
  while (!system->reason) PetscCall(Correct(inner));
  /* The KSP has removed the null space once, which leaves the rounding of a part that may have been huge. */
  PetscCall((system->transpose ? MatGetTransposeNullSpace : MatGetNullSpace)(inner->T, &null));
  if (null) PetscCall(MatNullSpaceRemove(null, progress.x));
  inner->progress = NULL;
  system->rnorm   = progress.rnorm;
  if (split) PetscCall(DoubledUnpack(progress.x, inner->sign, system->x));
  else if (system->x.im) PetscCall(VecZeroEntries(system->x.im));
  PetscCall(VecPoolRestore(pool, 4, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPBuildSolution(KSP ksp, Vec x)
{
  const Inner    *inner    = InnerOf(ksp);
  const Progress *progress = inner->progress;
  Vec             sum;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(progress->x, &sum));
  PetscCall(progress->running ? KSPBuildSolution(ksp, sum, NULL) : VecZeroEntries(sum));
  PetscCall(VecAYPX(sum, Weight(progress), progress->x));
  PetscCall(inner->split ? DoubledUnpack(sum, 1, (SplitVec){x, NULL}) : VecCopy(sum, x));
  PetscCall(VecDestroy(&sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}
