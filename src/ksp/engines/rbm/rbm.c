/* The KSP type of the reduced basis method. */
#include <ksp/engines/rbm/rbm.h>
#include <ksp/engines/rbm/rbmimpl.h>
#include <petsc/private/kspimpl.h>

#define DEFAULT_MAX_BASIS   128
#define LEAST_MAX_BASIS     2 /* the two parts of one complex solution */
#define DEFAULT_MAX_FACTORS 3
#define DEFAULT_POLE_RATIO  2
#define DEFAULT_SAMPLES     64

#define SAME_RESIDUAL   0.1  /* a correction of this fraction of a stalled residual is taken to be of that residual */
#define ABOVE_ROUNDING  1e-3 /* of |b| */
#define MOST_IDLE_STEPS 100  /* a test that wants more than this of finished systems is not counting */

typedef struct {
  PetscReal ratio;
  PetscInt  samples;

  Operators operators;
  Poles     poles;
  Subspace  subspace;
  Shifts    shifts;
  double   *stalled;  /* for each shift, the residual norm at which all its tries stagnated; or 0 */
  PetscBool prepared; /* for the present solve */
  PetscBool solved;
} RBM;

/* Whether the PC is exact shows only at a pole, so the first one is a guess. */
static PetscErrorCode ChooseFirstPole(RBM *rbm, const Job *job)
{
  Poles *poles = &rbm->poles;
  Point  tau;

  PetscFunctionBegin;
  ShiftsSort(&rbm->shifts, 0);
  if (poles->factored || poles->exact) tau = RBMFirstExactPole(poles, &rbm->shifts);
  else tau = DefinitePole(poles, rbm->shifts.at[0].distance);
  /* Any pole at hand will do, but for a factorization that an earlier solve has made for other shifts. */
  PetscCall(PolesMove(poles, tau, poles->factored && !poles->unshifted && !job->correction ? cabs(tau) / 2 : INFINITY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The application's test may count iterations, and has the last word also on systems that have gone as far as they can.
*/
static PetscErrorCode AwaitVerdict(Subspace *subspace)
{
  const Job *job = subspace->job;

  PetscFunctionBegin;
  while (!subspace->stop && subspace->steps < PetscMin(job->systems[0].maxits, MOST_IDLE_STEPS)) {
    subspace->steps++;
    PetscCall(SubspaceReport(subspace, 0));
  }
  for (System *system = job->systems; subspace->stop && system < job->systems + job->n; system++)
    if (system->reason > 0 || system->reason == KSP_DIVERGED_ITS) system->reason = subspace->stop;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A correction would go through the same tries again. Only a residual near rounding may yet be refined. */
static PetscBool IsFutile(const RBM *rbm, const Job *job)
{
  const double stalled = rbm->stalled[job->systems[0].index];

  return (PetscBool)(job->correction && stalled > 0 && job->bnorm > SAME_RESIDUAL * stalled);
}

static void NoteStalls(RBM *rbm, const Job *job)
{
  for (const System *system = job->systems; system < job->systems + job->n && !job->correction && !rbm->subspace.stop; system++)
    if (system->reason == KSP_DIVERGED_BREAKDOWN && system->rnorm > ABOVE_ROUNDING * job->bnorm) rbm->stalled[system->index] = system->rnorm;
}

static PetscErrorCode SolveJob(RBM *rbm, Job *job)
{
  Subspace *subspace = &rbm->subspace;
  Shifts   *shifts   = &rbm->shifts;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < job->n; i++) job->systems[i].reason = subspace->stop;
  if (IsFutile(rbm, job)) job->systems[0].reason = KSP_DIVERGED_BREAKDOWN;
  if (job->systems[0].reason) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ShiftsList(job, shifts));
  if (job->evaluator) PetscCall(ShiftsInterpolate(shifts, rbm->samples));
  PetscCall(SubspaceBegin(subspace, job));
  PetscCall(ChooseFirstPole(rbm, job));
  if (rbm->poles.exact) PetscCall(RBMArnoldi(subspace, shifts));
  if (shifts->n) {
    PetscCall(SubspaceRestart(subspace));
    ShiftsSort(shifts, 0);
    PetscCall(RBMRationalKrylov(subspace, shifts));
  }
  if (shifts->n && !subspace->stop) PetscCall(RBMGreedy(subspace, shifts, rbm->ratio));
  if (SubspaceIsTested(subspace)) PetscCall(AwaitVerdict(subspace));
  PetscCall(SubspaceEnd(subspace));
  PetscCall(PetscFree(shifts->at));
  NoteStalls(rbm, job);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineSolve_RBM(Engine *engine, Problem *problem, PetscInt njobs, Job jobs[])
{
  RBM      *rbm      = (RBM *)engine->data;
  Subspace *subspace = &rbm->subspace;

  PetscFunctionBegin;
  if (!rbm->prepared) {
    PetscCall(PetscCalloc1(problem->ms->n, &rbm->stalled));
    PetscCall(OperatorsSetUp(&rbm->operators, problem));
    PetscCall(PolesBegin(&rbm->poles, &rbm->operators));
    subspace->low       = INFINITY;
    subspace->operators = &rbm->operators;
    subspace->poles     = &rbm->poles;
    subspace->peak = subspace->restarts = subspace->inneriterations = 0;
    rbm->prepared = rbm->solved = PETSC_TRUE;
  }
  subspace->stop = rbm->operators.broken ? KSP_DIVERGED_NANORINF : KSP_CONVERGED_ITERATING;
  for (PetscInt i = 0; i < njobs; i++) PetscCall(SolveJob(rbm, &jobs[i]));

  /* The rescuer takes its operators from the PC. */
  if (problem->ms->rescue) PetscCall(PolesEnd(&rbm->poles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineEnd_RBM(Engine *engine, PETSC_UNUSED Problem *problem)
{
  RBM *rbm = (RBM *)engine->data;

  PetscFunctionBegin;
  rbm->prepared = PETSC_FALSE;
  PetscCall(PetscFree(rbm->stalled));
  PetscCall(PetscFree(rbm->shifts.at));
  PetscCall(SubspaceAbandon(&rbm->subspace));
  PetscCall(PolesEnd(&rbm->poles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineIterate_RBM(Engine *engine, Job *job, System *system, Vec work, Vec *x)
{
  Subspace *subspace = &((RBM *)engine->data)->subspace;

  PetscFunctionBegin;
  *x = system->target.re;
  if (job == subspace->job) PetscCall(SubspaceGetIterate(subspace, system, work, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineSetFromOptions_RBM(Engine *engine, KSP ksp, ShiftKSPOptionItems PetscOptionsObject)
{
  RBM      *rbm   = (RBM *)engine->data;
  PetscInt  basis = rbm->subspace.maxcolumns, factors = rbm->poles.factors.max;
  PetscReal ratio = rbm->ratio;

  PetscFunctionBegin;
  PetscCall(PetscOptionsInt("-ksp_rbm_max_basis", "The most vectors in the basis", "KSPRBMSetLimits", basis, &basis, NULL));
  PetscCall(PetscOptionsInt("-ksp_rbm_max_factors", "The most LU or Cholesky factorizations kept", "KSPRBMSetLimits", factors, &factors, NULL));
  PetscCall(KSPRBMSetLimits(ksp, basis, factors));
  PetscCall(PetscOptionsReal("-ksp_rbm_pole_ratio", "A preconditioner serves the shifts within this ratio of its pole", "KSPRBM", ratio, &ratio, NULL));
  PetscCheck(ratio > 1, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_OUTOFRANGE, "-ksp_rbm_pole_ratio must exceed 1, and is %g", (double)ratio);
  rbm->ratio = ratio;
  PetscCall(PetscOptionsBoundedInt("-ksp_rbm_samples", "With projections, the points along the shifts that prepare for evaluating new ones", "KSPRBM",
                                   rbm->samples, &rbm->samples, NULL, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineView_RBM(Engine *engine, PETSC_UNUSED KSP ksp, PetscViewer viewer)
{
  const RBM      *rbm      = (RBM *)engine->data;
  const Subspace *subspace = &rbm->subspace;
  const Poles    *poles    = &rbm->poles;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  reduced basis of at most %" PetscInt_FMT " vectors, pole ratio %g\n", subspace->maxcolumns, (double)rbm->ratio));
  if (!rbm->solved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  last solve: largest basis %" PetscInt_FMT ", restarts %" PetscInt_FMT ", inner iterations %" PetscInt_FMT "\n",
                                   subspace->peak, subspace->restarts, subspace->inneriterations));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  preconditioner: %s, new poles %" PetscInt_FMT ", applications %" PetscInt_FMT "\n",
                                   poles->exact ? "exact" : "inexact", poles->setups, poles->applications));
  if (!poles->factors.n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(
      PetscViewerASCIIPrintf(viewer, "  factorizations kept: %" PetscInt_FMT " of at most %" PetscInt_FMT ", such as\n", poles->factors.n, poles->factors.max));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(PCView(poles->factors.factors[0].pc, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineReset_RBM(Engine *engine)
{
  RBM *rbm = (RBM *)engine->data;

  PetscFunctionBegin;
  rbm->solved = PETSC_FALSE;
  PetscCall(SubspaceReset(&rbm->subspace));
  PetscCall(PolesReset(&rbm->poles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineDestroy_RBM(Engine *engine)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(engine->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  KSPRBMSetLimits - Caps the memory of `KSPRBM`

  Logically Collective

  Input Parameters:
+ ksp     - the solver
. basis   - the most vectors in the basis, at least 2; `PETSC_DEFAULT` for 128
- factors - the most factorizations that `PCLU` or `PCCHOLESKY` keeps at a time, at least 1; `PETSC_DEFAULT` for 3

  Options Database Keys:
+ -ksp_rbm_max_basis <128> - the vectors
- -ksp_rbm_max_factors <3> - the factorizations

  Level: intermediate

  Notes:
  Vectors are allocated as they are needed. When the basis is full, the band of shifts is split, and each part gets a basis of
  its own. An inner GMRES may take as many vectors again. So does each of A and M that is not Hermitian, unless the PC is exact.

  Other `KSP` types ignore this call.

.seealso: `KSPRBM`, `KSPRBMGetLimits()`
@*/
PetscErrorCode KSPRBMSetLimits(KSP ksp, PetscInt basis, PetscInt factors)
{
  RBM *rbm;

  PetscFunctionBegin;
  PetscCall(KSPGetEngineData(ksp, KSPRBM, &rbm));
  PetscValidLogicalCollectiveInt(ksp, basis, 2);
  PetscValidLogicalCollectiveInt(ksp, factors, 3);
  if (!rbm) PetscFunctionReturn(PETSC_SUCCESS);
  if (basis == PETSC_DEFAULT) basis = DEFAULT_MAX_BASIS;
  if (factors == PETSC_DEFAULT) factors = DEFAULT_MAX_FACTORS;
  PetscCheck(basis >= LEAST_MAX_BASIS, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_OUTOFRANGE,
             "The basis needs room for at least %d vectors, not %" PetscInt_FMT, LEAST_MAX_BASIS, basis);
  PetscCheck(factors >= 1, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_OUTOFRANGE, "At least one factorization must be kept, not %" PetscInt_FMT, factors);
  if (basis < rbm->subspace.maxcolumns) PetscCall(SubspaceReset(&rbm->subspace));
  rbm->subspace.maxcolumns = basis;
  rbm->poles.factors.max   = factors;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  KSPRBMGetLimits - Gets the caps on the memory of `KSPRBM`

  Not Collective

  Input Parameter:
. ksp - the solver, of type `KSPRBM`

  Output Parameters:
+ basis   - the most vectors in the basis, or `NULL`
- factors - the most factorizations kept at a time, or `NULL`

  Level: intermediate

.seealso: `KSPRBM`, `KSPRBMSetLimits()`
@*/
PetscErrorCode KSPRBMGetLimits(KSP ksp, PetscInt *basis, PetscInt *factors)
{
  RBM *rbm;

  PetscFunctionBegin;
  PetscCall(KSPGetEngineData(ksp, KSPRBM, &rbm));
  PetscCheck(rbm, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_WRONG, "The KSP is not of type " KSPRBM);
  if (basis) *basis = rbm->subspace.maxcolumns;
  if (factors) *factors = rbm->poles.factors.max;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  KSPRBM - The reduced basis method: all shifts from one basis, built with any preconditioner

  Options Database Keys:
+ -ksp_rbm_max_basis <128> - the most vectors in the basis
. -ksp_rbm_max_factors <3> - the most LU or Cholesky factorizations kept
. -ksp_rbm_pole_ratio <2>  - an inexact preconditioner serves the shifts within this ratio of its pole
- -ksp_rbm_samples <64>    - with projections, how many points along the shifts prepare for `MultiShiftEvaluateProjection()`

  Level: beginner

  Notes:
  A need not be symmetric, nor M regular. The `PC` is set up for A + tau M at a few poles tau, and has its own operators again
  after the solve. With `KSPSetReusePreconditioner()` it stays as it is.

  With an inexact `PC`, an iteration solves for the worst shift by CG or flexible GMRES, and adds the solution to the basis.
  The limit on iterations also bounds the inner iterations of each shift. With an exact `PC`, an iteration is one application.

.seealso: `MultiShift`, `KSPRBMSetLimits()`, `KSPEACHM`, `PCSHIFTINVERT`
M*/
PetscErrorCode KSPCreate_RBM(KSP ksp)
{
  static const EngineOps ops = {.anypc          = PETSC_TRUE,
                                .end            = EngineEnd_RBM,
                                .solve          = EngineSolve_RBM,
                                .iterate        = EngineIterate_RBM,
                                .setfromoptions = EngineSetFromOptions_RBM,
                                .view           = EngineView_RBM,
                                .reset          = EngineReset_RBM,
                                .destroy        = EngineDestroy_RBM};
  RBM                   *rbm;

  PetscFunctionBegin;
  PetscCall(PetscNew(&rbm));
  rbm->ratio               = DEFAULT_POLE_RATIO;
  rbm->samples             = DEFAULT_SAMPLES;
  rbm->subspace.maxcolumns = DEFAULT_MAX_BASIS;
  rbm->poles.factors.max   = DEFAULT_MAX_FACTORS;
  PetscCall(KSPCreate_Shifted(ksp, (Engine){.ops = &ops, .data = rbm}));
  PetscFunctionReturn(PETSC_SUCCESS);
}
