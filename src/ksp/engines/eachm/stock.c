/* One system, by a stock KSP that solves for corrections until the residual has met the goal. */
#include <ksp/engines/eachm/eachimpl.h>
#include <petsc/private/kspimpl.h>

/* A method is given up when its residual has made no progress in so many iterations, nor in twice those before. */
#define PATIENCE 300

/* A further correction aims at no more than this part of the residual, and counts as progress if it halves it. */
#define LEAST_REDUCTION 0.25

static PetscErrorCode Report(Each *each, const Turn *turn)
{
  return each->problem->report(each->problem, fmax(turn->waiting, turn->system->rnorm), &each->stop);
}

static PetscBool HasStalled(Turn *turn, PetscInt its)
{
  if (turn->system->rnorm < turn->progress * turn->best) {
    turn->best         = turn->system->rnorm;
    turn->lastprogress = its;
  }
  return (PetscBool)(turn->progress > 0 && its - turn->lastprogress > PetscMax(PATIENCE, 2 * turn->lastprogress));
}

/* The stock KSP's convergence test. Its norm may be any, and is taken to fall as the residual's does. */
PetscErrorCode TurnTest(KSP ksp, PetscInt its, PetscReal norm, KSPConvergedReason *reason, void *ctx)
{
  Each   *each   = (Each *)ctx;
  Turn   *turn   = each->turn;
  System *system = turn->system;

  PetscFunctionBegin;
  *reason = isfinite(norm) ? KSP_CONVERGED_ITERATING : KSP_DIVERGED_NANORINF;
  if (*reason) PetscFunctionReturn(PETSC_SUCCESS);
  if (its == 0) {
    turn->first = norm;
    turn->scale = norm > 0 ? system->rnorm / norm : 1;
  }
  const PetscBool measured = (PetscBool)(ksp->normtype != KSP_NORM_NONE);
  const PetscBool loose    = (PetscBool)(norm <= fmax(ksp->rtol * turn->first, ksp->abstol));

  if (measured) system->rnorm = turn->scale * norm;
  /* A restart tests the same iteration again. */
  if (turn->itsbefore + its > system->its) {
    system->its = turn->itsbefore + its;
    PetscCall(Report(each, turn));
  }
  if (each->stop) *reason = each->stop;
  else if (measured && (loose || (system->rnorm <= turn->target && system->its >= system->minits))) *reason = KSP_CONVERGED_RTOL;
  else if (system->its >= system->maxits) *reason = KSP_DIVERGED_ITS;
  else if (system->rnorm > turn->job->divergence) *reason = KSP_DIVERGED_DTOL;
  else if (HasStalled(turn, its)) *reason = KSP_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Count(const Each *each, const Turn *turn, PetscInt products)
{
  each->problem->ms->products += turn->ksp == each->ksp ? products : 2 * products;
}

static PetscErrorCode Multiply(const Each *each, const Turn *turn, Vec y)
{
  Count(each, turn, 1);
  return MatApply(turn->S, each->problem->transpose, PETSC_FALSE, turn->x, y);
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

static PetscErrorCode StartFromZero(Turn *turn)
{
  PetscFunctionBegin;
  PetscCall(VecZeroEntries(turn->x));
  PetscCall(VecCopy(turn->b, turn->r));
  turn->system->rnorm = turn->job->bnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The multiple of the guess with the least residual, which cannot be worse than none. */
static PetscErrorCode StartFromGuess(const Each *each, Turn *turn)
{
  PetscScalar dot, factor;
  PetscReal   square;

  PetscFunctionBegin;
  PetscCall(Multiply(each, turn, turn->r));
  PetscCall(VecDotNorm2(turn->b, turn->r, &dot, &square));
  factor = dot / square;
  PetscCall(VecScale(turn->x, factor));
  PetscCall(VecAYPX(turn->r, -factor, turn->b));
  PetscCall(Norm(turn->r, turn->d, &turn->system->rnorm));
  if (!(turn->system->rnorm < turn->job->bnorm)) PetscCall(StartFromZero(turn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the correction to x and computes the true residual. One that has made it worse than no solution is dropped. */
static PetscErrorCode Advance(const Each *each, Turn *turn)
{
  PetscFunctionBegin;
  PetscCall(VecAXPY(turn->x, 1, turn->d));
  PetscCall(Multiply(each, turn, turn->r));
  PetscCall(VecAYPX(turn->r, -1, turn->b));
  PetscCall(Norm(turn->r, turn->d, &turn->system->rnorm));
  if (!(turn->system->rnorm < turn->job->bnorm)) PetscCall(StartFromZero(turn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stock method squares its residual's entries, so it gets them near 1. A power of two changes no digit. */
static PetscErrorCode RunStock(Each *each, Turn *turn)
{
  const double rnorm  = turn->system->rnorm;
  const double safe   = pow(PETSC_MAX_REAL, 0.125);
  const double factor = rnorm > safe || rnorm < 1 / safe ? ldexp(1, -ilogb(rnorm)) : 1;
  PetscInt     products;

  PetscFunctionBegin;
  turn->itsbefore    = turn->system->its;
  turn->best         = rnorm;
  turn->lastprogress = 0;
  turn->running      = PETSC_TRUE;
  PetscCall(VecScale(turn->r, (PetscReal)factor));
  PetscCall(InnerKSPApply(turn->ksp, each->problem->transpose, turn->r, turn->d));
  PetscCall(VecScale(turn->r, (PetscReal)(1 / factor)));
  PetscCall(VecScale(turn->d, (PetscReal)(1 / factor)));
  turn->running = PETSC_FALSE;
  PetscCall(KSPCountProducts(turn->ksp, &products));
  Count(each, turn, products);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Names the stock solvers that have served, each once. */
static PetscErrorCode NoteName(Each *each, const Turn *turn)
{
  char name[128], item[160], list[sizeof(each->name) + 32];

  PetscFunctionBegin;
  PetscCall(InnerKSPGetName(turn->ksp, name, sizeof(name)));
  if (turn->ksp != each->ksp && each->doubled.presb) {
    char inner[64];

    PetscCall(InnerKSPGetPCName(each->ksp, inner, sizeof(inner)));
    if (strcmp(inner, PCNONE) != 0) PetscCall(PetscSNPrintf(name, sizeof(name), "%s + PRESB of %s", ((PetscObject)turn->ksp)->type_name, inner));
    else PetscCall(PetscStrncpy(name, ((PetscObject)turn->ksp)->type_name, sizeof(name)));
  }
  PetscCall(PetscSNPrintf(list, sizeof(list), " and %s and ", each->name));
  PetscCall(PetscSNPrintf(item, sizeof(item), " and %s and ", name));
  if (strstr(list, item)) PetscFunctionReturn(PETSC_SUCCESS);
  if (each->name[0]) PetscCall(PetscStrlcat(each->name, " and ", sizeof(each->name)));
  PetscCall(PetscStrlcat(each->name, name, sizeof(each->name)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The preconditioner has failed, or the operator has given NaN. */
static PetscErrorCode Explain(Each *each, Turn *turn)
{
  const MultiShift ms  = each->problem->ms;
  const KSP        ksp = turn->ksp != each->ksp && each->doubled.factored ? turn->ksp : each->ksp;
  char             text[INNER_TEXT_LENGTH];

  PetscFunctionBegin;
  PetscCall(InnerKSPDescribeFailure(ksp, text, sizeof(text)));
  if (text[0]) PetscCall(PetscStrncpy(ms->advice, text, sizeof(ms->advice)));
  turn->system->reason = turn->ksp->reason;
  if (ksp->reason == KSP_DIVERGED_PC_FAILED) turn->system->reason = KSP_DIVERGED_PC_FAILED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One stock solve. It leaves the system without a reason if another is worth trying. */
static PetscErrorCode Correct(Each *each, Turn *turn)
{
  System      *system = turn->system;
  const KSP    ksp    = turn->ksp;
  const double before = system->rnorm;
  Kind         kind;
  PetscBool    fallback, failed;

  PetscFunctionBegin;
  PetscCall(TurnChooseMethod(each, turn, &kind, &fallback));
  PetscCall(RunStock(each, turn));
  PetscCall(NoteName(each, turn));
  PetscCall(InnerKSPHasFailed(ksp, &failed));
  if (ksp->reason < 0 && ksp->reason != KSP_DIVERGED_ITS && ksp->reason != KSP_DIVERGED_PC_FAILED && fallback) each->fallen[kind] = PETSC_TRUE;
  else fallback = PETSC_FALSE;
  if (failed) {
    system->rnorm = before;
    if (!fallback) PetscCall(Explain(each, turn));
    PetscFunctionReturn(PETSC_SUCCESS);
  }

  /* The driver will check an estimate. Anything else is checked here, while the preconditioner is at hand. */
  const PetscBool iterated = (PetscBool)(system->its > turn->itsbefore);
  const PetscBool estimate = (PetscBool)(iterated && turn->truenorm);

  if (estimate && ksp->reason > 0 && system->rnorm <= turn->goal) PetscCall(VecAXPY(turn->x, 1, turn->d));
  else PetscCall(Advance(each, turn));
  if (!iterated && !each->stop) {
    system->its++;
    PetscCall(Report(each, turn));
  }

  const PetscBool progress = (PetscBool)(system->rnorm < before / 2);

  if (each->stop) system->reason = each->stop;
  else if (system->rnorm <= turn->goal && (system->its >= system->minits || !progress)) system->reason = KSP_CONVERGED_RTOL;
  else if (system->its >= system->maxits) system->reason = KSP_DIVERGED_ITS;
  else if (fallback || progress) system->reason = KSP_CONVERGED_ITERATING;
  else if (ksp->reason < 0) system->reason = ksp->reason;
  else system->reason = system->rnorm < turn->job->bnorm ? KSP_CONVERGED_RTOL : KSP_DIVERGED_BREAKDOWN; /* as far as rounding allows */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TurnSolve(Each *each, Turn *turn, PetscBool guess)
{
  System   *system = turn->system;
  PetscBool direct;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(turn->ksp, &turn->S, NULL));
  PetscCall(InnerKSPIsExact(turn->ksp, &direct));
  if (guess && !direct) PetscCall(StartFromGuess(each, turn));
  else PetscCall(StartFromZero(turn));
  turn->target = turn->goal;
  if (system->rnorm == 0 || (system->rnorm <= turn->goal && system->minits <= 0)) system->reason = KSP_CONVERGED_RTOL;
  while (!system->reason) {
    PetscCall(Correct(each, turn));
    if (!system->reason && system->rnorm == 0) system->reason = KSP_CONVERGED_RTOL;
    turn->target = fmin(turn->goal, LEAST_REDUCTION * system->rnorm);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
