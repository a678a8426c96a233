/* The loop over the shifts: in order, each from the last solution, with one preconditioner that gets new values. */
#include <ksp/engines/eachm/eachimpl.h>
#include <pc/transform.h>
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

/* A system and its job. */
typedef struct {
  PetscInt job;
  System  *system;
  double   waiting; /* see Turn */
} Entry;

int EachCompareShifts(Point a, Point b)
{
  if (creal(a) != creal(b)) return creal(a) > creal(b) ? -1 : 1;
  return (cimag(a) < cimag(b)) - (cimag(a) > cimag(b));
}

/* The right-hand sides of one shift come together, and share its preconditioner. */
static int CompareEntries(const void *left, const void *right)
{
  const Entry *a = (const Entry *)left, *b = (const Entry *)right;
  const int    order = EachCompareShifts(a->system->sigma, b->system->sigma);

  if (order) return order;
  if (a->job != b->job) return a->job < b->job ? -1 : 1;
  return (a->system->index > b->system->index) - (a->system->index < b->system->index);
}

PetscErrorCode EachCreateKSP(Each *each, KSP outer, KSP *ksp)
{
  PetscFunctionBegin;
  if (*ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InnerKSPCreate((PetscObject)outer, "each_", ksp));
  PetscCall(InnerKSPSetFewSolves(*ksp));
  /* The goals and limits are those of the systems, unless the user gives this KSP looser ones. */
  PetscCall(KSPSetTolerances(*ksp, 0, 0, PETSC_DEFAULT, INT_MAX / 2));
  PetscCall(KSPSetConvergenceTest(*ksp, TurnTest, each, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A multigrid from the options is made for A and then borrowed, since that saves the coarse products of each shift. */
static PetscErrorCode BorrowOwnMultigrid(Each *each, PC outer)
{
  const PetscObject stock    = (PetscObject)each->ksp;
  const PC          pc       = each->operators;
  char              type[64] = "";
  PetscBool         aij;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(stock->options, stock->prefix, "-pc_type", type, sizeof(type), NULL));
  PetscCall(MatIsAIJ(each->P, &aij));
  if (!aij || (strcmp(type, PCGAMG) != 0 && strcmp(type, PCMG) != 0)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!pc->setfromoptionscalled) {
    PetscCall(PetscObjectSetOptions((PetscObject)pc, stock->options));
    PetscCall(PCSetOptionsPrefix(pc, stock->prefix));
    PetscCall(PCSetType(pc, type));
    if (!strcmp(type, PCMG)) PetscCall(PCMGSetGalerkin(pc, PC_MG_GALERKIN_BOTH));
    if (!strcmp(type, PCMG)) PetscCall(PCSetUseAmat(pc, PETSC_FALSE));
    PetscCall(PCSetFromOptions(pc));
  }
  PetscCall(PCSetReusePreconditioner(pc, (PetscBool)(outer->reusepreconditioner && !each->rescuer)));
  PetscCall(InnerKSPBorrowPC(each->ksp, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Begin(Engine *engine, Problem *problem)
{
  Each             *each = (Each *)engine->data;
  PC                pc;
  PCGetTransformFn *keeps;
  PetscBool         own, entries;

  PetscFunctionBegin;
  each->problem = problem;
  each->name[0] = 0;
  PetscCall(EachCreateKSP(each, problem->ksp, &each->ksp));
  PetscCall(InnerKSPDropWork(each->ksp));
  PetscCall(KSPGetPC(problem->ksp, &pc));
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, PC_GET_TRANSFORM, &keeps));
  PetscCall(PCGetOwnPmat(pc, &each->P));
  PetscCall(InnerKSPHasOwnPC(each->ksp, &own));
  if (!each->rescuer) PetscCall(InnerKSPSetReuse(each->ksp, pc->reusepreconditioner));
  if (!each->rescuer && !keeps && !own) {
    each->source = pc;
    PetscCall(InnerKSPBorrowPC(each->ksp, pc));
    PetscCall(InnerKSPDoWithoutDefaultPC(each->ksp));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatCanAssemble(problem->A, &entries));
  if (own && each->operators && each->operators->pmat != each->P) PetscCall(PCDestroy(&each->operators));
  if (!each->operators) PetscCall(PCCreate(PetscObjectComm((PetscObject)pc), &each->operators));
  PetscCall(PCSetOperators(each->operators, problem->A, entries && !own ? problem->A : each->P));
  PetscCall(PCSetDM(each->operators, pc->dm));
  each->source = each->operators;
  if (own) PetscCall(BorrowOwnMultigrid(each, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode End(Engine *engine, PETSC_UNUSED Problem *problem)
{
  Each *each = (Each *)engine->data;

  PetscFunctionBegin;
  PetscCall(InnerKSPReturnPC(each->doubled.ksp));
  PetscCall(InnerKSPReturnPC(each->ksp));
  each->problem = NULL;
  each->turn    = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveWhole(Each *each, Turn *turn, SplitVec x, PetscBool guess)
{
  Problem *problem = each->problem;
  Vec      work[2];

  PetscFunctionBegin;
  PetscCall(InnerKSPSetPencil(each->ksp, each->source, problem->M, (PetscScalar)turn->system->sigma));
  PetscCall(VecPoolGet(problem->pool, 2, work));
  turn->ksp = each->ksp;
  turn->b   = turn->job->b;
  turn->x   = x.re;
  turn->r   = work[0];
  turn->d   = work[1];
  PetscCall(TurnSolve(each, turn, guess));
  PetscCall(VecPoolRestore(problem->pool, 2, work));
  if (x.im) PetscCall(VecZeroEntries(x.im));
  PetscCall(JobAddSolution(&problem->space, turn->job, turn->system, (SplitVec){x.re, NULL}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveDoubled(Each *each, Turn *turn, SplitVec x, PetscBool guess)
{
  PetscFunctionBegin;
  PetscCall(DoubledSetShift(each, turn->system->sigma));
  turn->ksp = each->doubled.ksp;
  turn->b   = each->doubled.v[0];
  turn->x   = each->doubled.v[1];
  turn->r   = each->doubled.v[2];
  turn->d   = each->doubled.v[3];
  PetscCall(DoubledPack((SplitVec){turn->job->b, NULL}, turn->b));
  if (guess) PetscCall(DoubledPack(x, turn->x));
  PetscCall(TurnSolve(each, turn, guess));
  PetscCall(DoubledUnpack(turn->x, x));
  PetscCall(JobAddSolution(&each->problem->space, turn->job, turn->system, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x holds the last solution for this job if guess is set, and gets this one. */
static PetscErrorCode TakeTurn(Each *each, Job *job, const Entry *entry, SplitVec x, PetscBool guess)
{
  const KSP  outer  = each->problem->ksp;
  System    *system = entry->system;
  const Cost before = CostRead(each->problem->ms);
  Turn       turn   = {.job = job, .system = system, .goal = system->goal};

  PetscFunctionBegin;
  /* The user's test sees one norm, so only the last system runs until it is content. The others are refined then. */
  if (entry->waiting > 0 && (outer->converged != KSPConvergedDefault || outer->normtype == KSP_NORM_NONE)) {
    turn.waiting = entry->waiting;
    if (!job->correction && !each->problem->ms->nrtol) turn.goal = fmax(turn.goal, outer->rtol * job->bnorm);
  }
  each->turn = &turn;
  PetscCall((ShiftIsSplit(system->sigma) ? SolveDoubled : SolveWhole)(each, &turn, x, guess));
  each->turn = NULL;
  if (!each->costs) PetscFunctionReturn(PETSC_SUCCESS);
  CostAdd(&each->costs[system->index], 1, CostRead(each->problem->ms));
  CostAdd(&each->costs[system->index], -1, before);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A GAMG that was set by function keeps the interpolation that it makes first, so it first gets the least shift. */
static PetscErrorCode PrimeMultigrid(Each *each, Point least)
{
  PC        pc;
  PetscBool gamg;

  PetscFunctionBegin;
  PetscCall(InnerKSPGetTypedPC(each->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCGAMG, &gamg));
  if (gamg && !pc->setupcalled)
    PetscCall(InnerKSPSetPencil(each->ksp, each->source, each->problem->M, (PetscReal)(fmax(0, creal(least)) + fabs(cimag(least)))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeTurns(Each *each, Job jobs[], PetscInt n, const Entry entries[], SplitVec x[], PetscBool solved[])
{
  PetscBool split = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < n; j++)
    if (ShiftIsSplit(entries[j].system->sigma)) split = PETSC_TRUE;
  if (n > 1) PetscCall(PrimeMultigrid(each, entries[n - 1].system->sigma));
  for (const Entry *entry = entries; entry < entries + n; entry++) {
    const PetscInt k = entry->job;

    if (each->stop) {
      entry->system->reason = each->stop;
      continue;
    }
    if (!x[k].re) PetscCall(VecPoolGetSplit(each->problem->pool, split, &x[k]));
    PetscCall(TakeTurn(each, &jobs[k], entry, x[k], solved[k]));
    solved[k] = (PetscBool)(entry->system->reason > 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Engine *engine, Problem *problem, PetscInt njobs, Job jobs[])
{
  Each          *each = (Each *)engine->data;
  Entry         *entries;
  SplitVec      *x;
  PetscBool     *solved;
  PetscInt       n = 0;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < njobs; k++) n += jobs[k].n;
  PetscCall(PetscCalloc3(n, &entries, njobs, &x, njobs, &solved));
  n = 0;
  for (PetscInt k = 0; k < njobs; k++)
    for (PetscInt j = 0; j < jobs[k].n; j++) entries[n++] = (Entry){.job = k, .system = &jobs[k].systems[j]};
  qsort(entries, (size_t)n, sizeof(Entry), CompareEntries);
  for (PetscInt j = n - 2; j >= 0; j--) entries[j].waiting = fmax(entries[j + 1].waiting, jobs[entries[j + 1].job].bnorm);
  for (int kind = 0; kind < KIND_COUNT; kind++) each->fallen[kind] = (PetscBool)(jobs[0].attempt > 0);
  each->stop = KSP_CONVERGED_ITERATING;

  ierr = TakeTurns(each, jobs, n, entries, x, solved);
  for (PetscInt k = 0; k < njobs; k++) PetscCall(VecPoolRestoreSplit(problem->pool, &x[k]));
  PetscCall(PetscFree3(entries, x, solved));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(Engine *engine, Job *job, System *system, Vec work, Vec *x)
{
  const Turn *turn = ((Each *)engine->data)->turn;
  Vec         sum;

  PetscFunctionBegin;
  if (!turn || system != turn->system || job->functionals) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(turn->x, &sum));
  if (turn->running) PetscCall(KSPBuildSolution(turn->ksp, sum, NULL));
  else PetscCall(VecZeroEntries(sum));
  PetscCall(VecAXPY(sum, 1, turn->x));
  if (ShiftIsSplit(system->sigma)) PetscCall(DoubledUnpack(sum, (SplitVec){work, NULL}));
  else PetscCall(VecCopy(sum, work));
  PetscCall(VecDestroy(&sum));
  *x = work;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(Engine *engine, PETSC_UNUSED KSP ksp, PetscViewer viewer)
{
  const Each *each = (Each *)engine->data;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  one stock solve for each shift%s%s\n", each->name[0] ? ": " : "", each->name));
  if (!each->name[0]) PetscFunctionReturn(PETSC_SUCCESS);
  if (((PetscObject)each->ksp)->type_name) PetscCall(InnerKSPView(each->ksp, viewer));
  if (!each->doubled.ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  a complex shift makes a real system of twice the size\n"));
  PetscCall(InnerKSPView(each->doubled.ksp, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(Engine *engine)
{
  Each *each = (Each *)engine->data;

  PetscFunctionBegin;
  PetscCall(DoubledReset(&each->doubled));
  PetscCall(InnerKSPReset(each->ksp));
  PetscCall(PCDestroy(&each->operators));
  each->symmetry = (Symmetry){0};
  each->name[0]  = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Engine *engine)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&((Each *)engine->data)->ksp));
  PetscCall(PetscFree(engine->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(PetscBool rescuer, Engine *engine)
{
  static const EngineOps ops = {
      .anypc = PETSC_TRUE, .begin = Begin, .end = End, .solve = Solve, .iterate = Iterate, .view = View, .reset = Reset, .destroy = Destroy};
  Each *each;

  PetscFunctionBegin;
  PetscCall(PetscNew(&each));
  each->rescuer = rescuer;
  *engine       = (Engine){&ops, each};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EngineCreateRescuer(Engine *engine)
{
  return Create(PETSC_TRUE, engine);
}

/*MC
  KSPEACHM - Solves each shift with a stock `KSP` and any preconditioner

  Options Database Keys:
+ -each_ksp_type TYPE - and all other options of the stock solver
- -each_pc_type TYPE  - a preconditioner for it, in place of this `KSP`'s own

  Level: beginner

  Notes:
  The shifts are taken in the order of falling real parts, and each starts from the solution of the last.
  A + sigma M keeps one pattern, so there is one symbolic factorization, and a multigrid keeps its interpolation.
  It is a shell if A is.

  The preconditioner is the `KSP`'s own, set up for each shift in turn, and has its operators again afterwards.
  With `KSPSetReusePreconditioner()` the one for A serves all shifts. A shift for which PETSc's default fails is
  solved without. `PCSHIFTINVERT` and `PCSHIFTPOLY` give way to a factorization that pivots.

  By default a factorization needs no iteration, a Hermitian system gets CG, and any other GMRES or, without a
  preconditioner, BiCGStab. Where CG or BiCGStab fails, MINRES or GMRES takes over.

  With real scalars a complex shift makes a real system of twice the size. A factorization takes that as it is.
  Any other preconditioner is set up for the shift Re sigma + |Im sigma| and applied twice, as in PRESB.

  The iteration count of the `KSP` is the sum over the shifts, and `-ksp_max_it` holds for each.

.seealso: `MultiShift`, `KSPEachMGetKSP()`, `KSPRBM`, `MultiShiftSetRescue()`
M*/
PetscErrorCode KSPCreate_EachM(KSP ksp)
{
  Engine engine;

  PetscFunctionBegin;
  PetscCall(Create(PETSC_FALSE, &engine));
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

  Note:
  With real scalars, complex shifts have another solver, which only the options reach.

.seealso: `KSPEACHM`
@*/
PetscErrorCode KSPEachMGetKSP(KSP ksp, KSP *stock)
{
  Each *each;

  PetscFunctionBegin;
  PetscCall(KSPGetEngineData(ksp, KSPEACHM, &each));
  PetscAssertPointer(stock, 2);
  PetscCheck(each, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_WRONG, "The KSP is not of type " KSPEACHM);
  PetscCall(EachCreateKSP(each, ksp, &each->ksp));
  *stock = each->ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}
