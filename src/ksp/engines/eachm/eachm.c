/*
  The loop that a careful user would write: one stock solve for each shift, by an inner KSP.

    for each shift, by falling real parts:
      give the matrix and the preconditioner their new values
      for each right-hand side: solve, from the best multiple of its last solution
*/
#include <ksp/engines/eachm/each.h>
#include <pc/transform.h>

/* A system and its job. */
typedef struct {
  PetscInt job;
  System  *system;
  double   waiting; /* the largest residual norm of the systems after it */
} Entry;

typedef struct {
  InnerUse use;
  KSP      ksp;
  char     name[256]; /* of the stock solvers of the last solve */
  Cost    *costs;

  /* During a solve */
  Problem           *problem;
  System            *system; /* the one in hand, and its stock solve */
  InnerSystem        stock;
  double             waiting;
  KSPConvergedReason stop;
} EachM;

int EachMCompareShifts(Point a, Point b)
{
  if (creal(a) != creal(b)) return creal(a) > creal(b) ? -1 : 1;
  return (cimag(a) < cimag(b)) - (cimag(a) > cimag(b));
}

/* The right-hand sides of one shift come together, and share its preconditioner. */
static int CompareEntries(const void *left, const void *right)
{
  const Entry *a = (const Entry *)left, *b = (const Entry *)right;
  const int    order = EachMCompareShifts(a->system->sigma, b->system->sigma);

  if (order) return order;
  if (a->job != b->job) return a->job < b->job ? -1 : 1;
  return (a->system->index > b->system->index) - (a->system->index < b->system->index);
}

static PetscErrorCode CreateKSP(EachM *each, KSP outer)
{
  return each->ksp ? PETSC_SUCCESS : InnerKSPCreateForShifts(outer, "each_", each->use, &each->ksp);
}

static PetscErrorCode EngineBegin_EachM(Engine *engine, Problem *problem)
{
  EachM            *each = (EachM *)engine->data;
  PCGetTransformFn *transform;
  PC                pc;

  PetscFunctionBegin;
  each->problem = problem;
  each->name[0] = 0;
  PetscCall(CreateKSP(each, problem->ksp));
  PetscCall(KSPGetApplicationPC(problem->ksp, &pc));
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, PC_GET_TRANSFORM, &transform));
  PetscCall(InnerKSPBegin(each->ksp, problem->ksp, &problem->family, problem->P,
                          transform || each->use == INNER_FOR_RESCUE ? INNER_PC_DEFAULT : INNER_PC_FOLLOWS, problem->pool));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineEnd_EachM(Engine *engine, PETSC_UNUSED Problem *problem)
{
  EachM *each = (EachM *)engine->data;

  each->problem = NULL;
  each->system  = NULL;
  return InnerKSPEnd(each->ksp);
}

static PetscErrorCode Report(void *ctx, KSPConvergedReason *stop)
{
  EachM *each = (EachM *)ctx;

  PetscFunctionBegin;
  each->system->rnorm = each->stock.rnorm;
  each->system->its   = each->stock.its;
  PetscCall(each->problem->report(each->problem, fmax(each->waiting, each->stock.rnorm), &each->stop));
  *stop = each->stop;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Names the stock solvers that have served, each once, and explains a failure. */
static PetscErrorCode TakeNotes(EachM *each)
{
  const MultiShift ms = each->problem->ms;
  char             name[128], item[160], list[sizeof(each->name) + 32], advice[INNER_TEXT_LENGTH];

  PetscFunctionBegin;
  PetscCall(InnerKSPDescribeFailure(each->ksp, advice, sizeof(advice)));
  if (advice[0]) PetscCall(PetscStrncpy(ms->advice, advice, sizeof(ms->advice)));
  if (!each->stock.its && each->stock.reason > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InnerKSPGetName(each->ksp, name, sizeof(name)));
  PetscCall(PetscSNPrintf(list, sizeof(list), " and %s and ", each->name));
  PetscCall(PetscSNPrintf(item, sizeof(item), " and %s and ", name));
  if (strstr(list, item)) PetscFunctionReturn(PETSC_SUCCESS);
  if (each->name[0]) PetscCall(PetscStrlcat(each->name, " and ", sizeof(each->name)));
  PetscCall(PetscStrlcat(each->name, name, sizeof(each->name)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x holds the last solution for this job if guess is set, and gets this one. */
static PetscErrorCode SolveSystem(EachM *each, const Job *job, const Entry *entry, SplitVec x, PetscBool guess)
{
  Problem     *problem = each->problem;
  System      *system  = entry->system;
  InnerSystem *stock   = &each->stock;
  SplitVec     load    = {NULL, NULL};
  const Cost   before  = CostRead(problem->ms);
  Point        g[FAMILY_MAX];
  PetscReal    rtol;

  PetscFunctionBegin;
  if (job->loads.n > 1) {
    PetscCall(LoadsCoefficients(&job->loads, system->sigma, g));
    PetscCall(VecPoolGetSplit(problem->pool, CoefficientsAreSplit(job->loads.n, g), &load));
    PetscCall(LoadsCombine(&job->loads, g, load));
  }
  *stock = (InnerSystem){.b          = load.re ? load : (SplitVec){job->b, NULL},
                         .x          = x,
                         .bnorm      = system->bnorm,
                         .transpose  = problem->transpose,
                         .guess      = guess,
                         .cautious   = (PetscBool)(job->attempt > 0),
                         .goal       = system->goal,
                         .divergence = job->divergence,
                         .minits     = system->minits,
                         .maxits     = system->maxits,
                         .monitor    = Report,
                         .ctx        = each};
  /* The user's test sees one norm, so only the last system runs until it is content. The others are refined then. */
  each->waiting = problem->tested ? entry->waiting : 0;
  PetscCall(KSPGetTolerances(problem->ksp, &rtol, NULL, NULL, NULL));
  if (each->waiting > 0 && !job->correction && !problem->ms->nrtol) stock->goal = fmax(stock->goal, rtol * system->bnorm);

  each->system = system;
  PetscCall(InnerKSPSetShift(each->ksp, system->sigma, NULL));
  PetscCall(InnerKSPSolve(each->ksp, stock));
  each->system   = NULL;
  system->rnorm  = stock->rnorm;
  system->its    = stock->its;
  system->reason = stock->reason;
  problem->ms->products += stock->products;
  problem->ms->otherproducts += stock->probes;
  PetscCall(TakeNotes(each));
  PetscCall(JobAddSolution(&problem->space, job, system, (SplitVec){x.re, system->split ? x.im : NULL}));
  PetscCall(VecPoolRestoreSplit(problem->pool, &load));
  if (each->costs) CostAdd(&each->costs[system->index], 1, CostRead(problem->ms));
  if (each->costs) CostAdd(&each->costs[system->index], -1, before);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineSolve_EachM(Engine *engine, Problem *problem, PetscInt njobs, Job jobs[])
{
  EachM         *each = (EachM *)engine->data;
  Entry         *entries;
  SplitVec      *x;
  PetscBool     *solved, split = PETSC_FALSE;
  PetscInt       n    = 0;
  PetscErrorCode ierr = PETSC_SUCCESS;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < njobs; k++) n += jobs[k].n;
  PetscCall(PetscCalloc3(n, &entries, njobs, &x, njobs, &solved));
  n = 0;
  for (PetscInt k = 0; k < njobs; k++) {
    for (System *system = jobs[k].systems; system < jobs[k].systems + jobs[k].n; system++) {
      entries[n++] = (Entry){.job = k, .system = system};
      if (system->split) split = PETSC_TRUE;
    }
  }
  qsort(entries, (size_t)n, sizeof(Entry), CompareEntries);
  for (PetscInt j = n - 2; j >= 0; j--) entries[j].waiting = fmax(entries[j + 1].waiting, entries[j + 1].system->bnorm);
  for (PetscInt k = 0; k < njobs; k++) PetscCall(VecPoolGetSplit(problem->pool, split, &x[k]));
  each->stop = KSP_CONVERGED_ITERATING;
  for (const Entry *entry = entries; entry < entries + n && !ierr; entry++) {
    const PetscInt k = entry->job;

    /* A test that has ended the solve with success has not seen these systems. */
    if (each->stop) entry->system->reason = each->stop < 0 ? each->stop : KSP_DIVERGED_ITS;
    else ierr = SolveSystem(each, &jobs[k], entry, x[k], solved[k]);
    solved[k] = (PetscBool)(entry->system->reason > 0);
  }
  for (PetscInt k = 0; k < njobs; k++) PetscCall(VecPoolRestoreSplit(problem->pool, &x[k]));
  PetscCall(PetscFree3(entries, x, solved));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineIterate_EachM(Engine *engine, Job *job, System *system, Vec work, Vec *x)
{
  const EachM *each = (EachM *)engine->data;

  PetscFunctionBegin;
  if (system != each->system || job->functionals) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InnerKSPBuildSolution(each->ksp, work));
  *x = work;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineView_EachM(Engine *engine, PETSC_UNUSED KSP ksp, PetscViewer viewer)
{
  const EachM *each = (EachM *)engine->data;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  one stock solve for each shift%s%s\n", each->name[0] ? ": " : "", each->name));
  if (each->name[0]) PetscCall(InnerKSPView(each->ksp, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineReset_EachM(Engine *engine)
{
  EachM *each = (EachM *)engine->data;

  each->name[0] = 0;
  return InnerKSPReset(each->ksp);
}

static PetscErrorCode EngineDestroy_EachM(Engine *engine)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&((EachM *)engine->data)->ksp));
  PetscCall(PetscFree(engine->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineCreate_EachM(InnerUse use, Engine *engine)
{
  static const EngineOps ops = {.anypc    = PETSC_TRUE,
                                .families = PETSC_TRUE,
                                .begin    = EngineBegin_EachM,
                                .end      = EngineEnd_EachM,
                                .solve    = EngineSolve_EachM,
                                .iterate  = EngineIterate_EachM,
                                .view     = EngineView_EachM,
                                .reset    = EngineReset_EachM,
                                .destroy  = EngineDestroy_EachM};
  EachM                 *each;

  PetscFunctionBegin;
  PetscCall(PetscNew(&each));
  each->use = use;
  *engine   = (Engine){&ops, each};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPEachMRecord(KSP ksp, Cost costs[], const char *name[])
{
  EachM *each;

  PetscFunctionBegin;
  PetscCall(KSPGetEngineData(ksp, KSPEACHM, &each));
  each->costs = costs;
  *name       = each->name[0] ? each->name : "no iteration";
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EngineCreateRescuer(Engine *engine)
{
  return EngineCreate_EachM(INNER_FOR_RESCUE, engine);
}

/*MC
  KSPEACHM - Solves each shift with a stock `KSP` and any preconditioner

  Options Database Keys:
+ -each_ksp_type TYPE - and all other options of the stock solver
- -each_pc_type TYPE  - a preconditioner for it, in place of this `KSP`'s own

  Level: beginner

  Notes:
  The shifts are taken in the order of falling real parts, and each starts from the solution of the last if that gains a digit.
  It takes the terms and loads of `MultiShiftSetTerms()` and `MultiShiftSetLoads()`.
  The matrix keeps one pattern, so there is one symbolic factorization, and a multigrid keeps its interpolation.
  It is a shell if a term is.

  The preconditioner is the `KSP`'s own, set up for each shift in turn, and is that for A again afterwards. `PCSetShiftSetUp()` serves
  types that cannot follow new values. With `KSPSetReusePreconditioner()` the one for A serves all shifts. A shift for which PETSc's
  default fails is solved without. `PCSHIFTINVERT` and `PCSHIFTPOLY` give way to a factorization that pivots.

  The following holds for `KSPRBM` too. A factorization is copied with its settings. If your code names MUMPS and makes the factor Mat, A is
  factored once to read its controls. A factor Mat inside `PCBJACOBI`, `PCASM` or `PCFIELDSPLIT` survives unless the shifts widen its
  pattern or it fails. Inside another PC, `PCGAMG` is built anew for each shift unless -pc_gamg_use_sa_esteig is off. hypre's AMS follows
  the shifts only if the headers of a hypre 2 were there when shiftksp was built. Monitors see a stand-in for the PC. `KSPSetUp()` makes
  the parts of a PC and factors nothing. From PETSc 3.22 on, `KSPMatSolve()` sets up any PC for A first, so A must suit it.

  By default a factorization needs no iteration, a Hermitian system gets CG, and any other FGMRES or, without a
  preconditioner, BiCGStab. Where CG or BiCGStab fails, MINRES or GMRES takes over.

  With real scalars a complex shift makes a real system of twice the size. A factorization takes that as it is.
  Any other preconditioner is set up for the shift Re sigma + |Im sigma| and applied twice, as in PRESB.

  The iteration count of the `KSP` is the sum over the shifts, and `-ksp_max_it` holds for each.

.seealso: `MultiShift`, `KSPEachMGetKSP()`, `PCSetShiftSetUp()`, `KSPRBM`, `MultiShiftSetRescue()`
M*/
PetscErrorCode KSPCreate_EachM(KSP ksp)
{
  Engine engine;

  PetscFunctionBegin;
  PetscCall(EngineCreate_EachM(INNER_FOR_EACH_SHIFT, &engine));
  PetscCall(KSPCreate_Shifted(ksp, engine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  KSPEachMGetKSP - Gets the stock solver of a `KSPEACHM`

  Collective

  Input Parameter:
. ksp - the solver

  Output Parameter:
. stock - the solver for one shift, borrowed; its options have the prefix -each_

  Level: intermediate

.seealso: `KSPEACHM`
@*/
PetscErrorCode KSPEachMGetKSP(KSP ksp, KSP *stock)
{
  EachM *each;

  PetscFunctionBegin;
  PetscCall(KSPGetEngineData(ksp, KSPEACHM, &each));
  PetscAssertPointer(stock, 2);
  PetscCheck(each, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_WRONG, "The KSP is not of type " KSPEACHM);
  PetscCall(CreateKSP(each, ksp));
  *stock = each->ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}
