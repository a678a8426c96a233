/* Runs the rival. It is a KSP of its own with a MultiShift of its own, so the results of the solve stay as they are. */
#include <ksp/compare/compare.h>
#include <ksp/engines/eachm/each.h>
#include <pc/transform.h>

/* A sample is made of runs of neighbours. The first of a run has no near guess, and only the others are counted. */
#define RUN_LENGTH 4

enum {
  OURS,
  RIVAL
};

PetscErrorCode ComparisonStart(Comparison *comparison, KSP ksp)
{
  MultiShift ms;

  PetscFunctionBegin;
  PetscCall(KSPGetMultiShift(ksp, &ms));
  if (ms->comparison.viewer) PetscCall(MeterStart(&comparison->meter, PetscObjectComm((PetscObject)ksp)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solve, with one more monitor for its length. */
static PetscErrorCode Measure(Comparison *comparison, int side, SolveFn *solve, KSP ksp, Request request, Cost *cost, double *bytes)
{
  MultiShift     ms;
  double         earlier = 0, kept;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(KSPGetMultiShift(ksp, &ms));
  if (request.continued && ms->results && !ms->X) earlier = CostRead(ms).products;
  if (KSPHasRoomForMonitor(ksp)) PetscCall(KSPMonitorSet(ksp, MeterMonitor, &comparison->meter, NULL));
  PetscCall(MeterStart(&comparison->meter, PetscObjectComm((PetscObject)ksp)));
  ierr = solve(ksp, request);
  KSPDropMonitor(ksp, &comparison->meter);
  PetscCall(MeterStop(&comparison->meter, ms, cost, bytes, &kept));
  PetscCall(ierr);
  cost->products -= earlier;
  *bytes += comparison->held[side];
  comparison->held[side] = fmax(0, comparison->held[side] + kept);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the estimate for shift i by the truth, if its solution is at hand and b is as it was solved for. */
static PetscErrorCode Recompute(KSP ksp, const Request *request, PetscInt k, PetscInt i, VecPool *pool, ShiftResult *result)
{
  Problem      problem = {.ksp = ksp, .transpose = request->transpose, .pool = pool};
  MatNullSpace null[2];
  SplitVec     x, r;
  PetscInt     products;

  PetscFunctionBegin;
  PetscCall(KSPGetMultiShift(ksp, &problem.ms));
  const MultiShift ms    = problem.ms;
  const Loads      loads = MultiShiftLoads(ms, request->b[k]);

  PetscCall(KSPGetOperators(ksp, &problem.A, NULL));
  PetscCall(MatGetNullSpace(problem.A, &null[0]));
  PetscCall(MatGetTransposeNullSpace(problem.A, &null[1]));
  if (!MultiShiftKeepsSolutions(ms) || ms->equilibrate || (ms->shifts[i] == 0 && (null[0] || null[1]))) PetscFunctionReturn(PETSC_SUCCESS);
  x              = MultiShiftKept(ms, ms->ncolumns - request->ncolumns + k)[i];
  problem.M      = ms->M;
  problem.family = MultiShiftFamily(ms, problem.A);
  products       = ms->otherproducts;
  PetscCall(SpaceInit(&problem.space, x.re));
  PetscCall(VecPoolSetUp(pool, x.re));
  PetscCall(VecPoolGetSplit(pool, (PetscBool)(x.im != NULL), &r));
  PetscCall(ProblemTrueResidual(&problem, &loads, ms->shifts[i], x, r, &result->rnorm));
  PetscCall(VecPoolRestoreSplit(pool, &r));
  ms->otherproducts = products;
  result->estimated = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a solve to its side. */
static PetscErrorCode Record(Side *side, KSP ksp, const Request *request, Cost cost, double bytes)
{
  MultiShift ms;
  VecPool    pool = {0};

  PetscFunctionBegin;
  PetscCall(KSPGetMultiShift(ksp, &ms));
  CostAdd(&side->cost, 1, cost);
  side->bytes = fmax(side->bytes, bytes);
  if (side->reason >= 0) PetscCall(KSPGetConvergedReason(ksp, &side->reason));
  for (PetscInt k = 0; k < request->ncolumns; k++) {
    const PetscInt column = ms->ncolumns - request->ncolumns + k;

    for (PetscInt i = 0; i < ms->n; i++) {
      ShiftResult result = MultiShiftResults(ms, column)[i];

      if (result.bnorm == 0) continue;
      if (result.estimated) PetscCall(Recompute(ksp, request, k, i, &pool, &result));
      if (result.estimated) side->estimated = PETSC_TRUE;
      if (!(result.rnorm / result.bnorm <= side->residual) && !isnan(side->residual)) side->residual = result.rnorm / result.bnorm;
    }
  }
  PetscCall(VecPoolReset(&pool));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareIndices(const void *a, const void *b, void *shifts)
{
  return EachMCompareShifts(((const Point *)shifts)[*(const PetscInt *)a], ((const Point *)shifts)[*(const PetscInt *)b]);
}

/* Gives the rival the problem of ms: with all shifts as they are, or with runs at even distances in the order in which it takes them. */
static PetscErrorCode CopyProblem(MultiShift ms, MultiShift copy)
{
  const PetscInt runs = PetscMax(2, ms->sample / RUN_LENGTH);
  const PetscInt n    = ms->sample && ms->n > PetscMax(ms->sample, runs * RUN_LENGTH) ? runs * RUN_LENGTH : ms->n;
  PetscInt      *order;
  Point         *shifts;
  PetscReal     *rtol, *re, *im;

  PetscFunctionBegin;
  PetscCall(PetscCalloc5(ms->n, &order, n, &shifts, n, &rtol, n, &re, n, &im));
  for (PetscInt i = 0; i < ms->n; i++) order[i] = i;
  if (n < ms->n) PetscCall(PetscTimSort(ms->n, order, sizeof(PetscInt), CompareIndices, ms->shifts));
  for (PetscInt j = 0; j < n; j++) {
    /* Each run lies in the middle of the part that it stands for. */
    const PetscInt run = j / RUN_LENGTH, first = (PetscInt)(((double)run + 0.5) * (double)ms->n / (double)runs - RUN_LENGTH / 2.0);
    const PetscInt i = n < ms->n ? order[first + j % RUN_LENGTH] : j;

    shifts[j] = ms->shifts[i];
    if (ms->nrtol) rtol[j] = ms->rtol[ms->nrtol == 1 ? 0 : i];
    if (ms->nresidues) re[j] = (PetscReal)creal(ms->residues[i]);
    if (ms->nresidues) im[j] = (PetscReal)cimag(ms->residues[i]);
  }
  PetscCall(MultiShiftSetPoints(copy, n, shifts));
  PetscCall(MultiShiftSetTolerances(copy, ms->nrtol ? n : 0, rtol));
  PetscCall(MultiShiftSetTerms(copy, ms->family.n - 1, ms->family.mats + 1, ms->family.function.call, ms->family.function.ctx));
  PetscCall(MultiShiftSetLoads(copy, ms->loads.n - 1, ms->loads.vecs + 1, ms->loads.function.call, ms->loads.function.ctx));
  PetscCall(MultiShiftSetComplexResidues(copy, ms->constant, ms->nresidues ? n : 0, re, im));
  PetscCall(MultiShiftSetProjectionVecs(copy, ms->nprojectors, ms->projectors));
  PetscCall(MultiShiftSetEquilibrate(copy, ms->equilibrate));
  copy->bounderrors    = ms->bounderrors;
  copy->projectionrtol = ms->projectionrtol;
  copy->projectionatol = ms->projectionatol;
  PetscCall(PetscFree5(order, shifts, rtol, re, im));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the rival a PC that is not the application's, and keeps the last one if it is such. It has the type and the options of like, if any. */
static PetscErrorCode UsePC(KSP rival, PC outer, PCType type, PC like)
{
  PetscBool same;
  Mat       A, P;
  DM        dm;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(rival, &pc));
  same = (PetscBool)(pc != outer && PCIsType(pc, type));
  if (!same) {
    PetscCall(PCCreateBeside(like ? like : outer, PetscObjectComm((PetscObject)outer), &pc));
    PetscCall(KSPSetPC(rival, pc));
    PetscCall(PetscObjectDereference((PetscObject)pc));
    if (!like) PetscCall(PCAppendOptionsPrefix(pc, "each_"));
    PetscCall(PCSetType(pc, type));
    if (!like) PetscCall(ShiftKSPNoteDefaultType((PetscObject)pc, type));
  }
  PetscCall(PCGetOperators(outer, &A, &P));
  PetscCall(PCGetDM(outer, &dm));
  PetscCall(PCSetDM(pc, dm));
  if (!same && like) PetscCall(PCMGSetGalerkin(pc, PC_MG_GALERKIN_BOTH));
  if (!same && like) PetscCall(PCSetFromOptions(pc));
  PetscCall(PCTreeSetOperators(pc, A, P, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The preconditioner that the user would take to a loop over the shifts. */
static PetscErrorCode ChoosePC(KSP rival, PC outer, PetscBool defaultpc)
{
  PetscBool   entries, chosen = PETSC_FALSE;
  PetscMPIInt size;
  KSP         invert;
  PC          inner = NULL;
  Mat         P;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)outer), &size));
  PetscCall(PCGetOperators(outer, NULL, &P));
  PetscCall(MatCanAssemble(P, &entries));
  if (PCIsType(outer, PCSHIFTINVERT)) {
    PetscCall(PCShiftInvertGetKSP(outer, &invert));
    PetscCall(InnerKSPGetTypedPC(invert, &inner));
    PetscCall(PCIsChosen(inner, &chosen));
  }
  if (defaultpc && entries) PetscCall(UsePC(rival, outer, size == 1 ? PCILU : PCBJACOBI, NULL));
  else if (PCIsType(outer, PCSHIFTPOLY)) PetscCall(UsePC(rival, outer, PCNONE, NULL));
  else if (chosen) PetscCall(UsePC(rival, outer, ((PetscObject)inner)->type_name, inner));
  else PetscCall(KSPSetPC(rival, outer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cost for all n shifts, from the total of a sample and that of each of its shifts. The first bears the set-up. */
static Cost Extrapolate(Cost total, PetscInt timed, const Cost costs[], PetscInt n)
{
  const double counted = (double)timed * (RUN_LENGTH - 1) / RUN_LENGTH;
  Cost         whole = costs[0], rest = total;

  for (PetscInt j = 0; j < timed; j++) {
    if (j % RUN_LENGTH) CostAdd(&whole, (double)(n - 1) / counted, costs[j]);
    CostAdd(&rest, -1, costs[j]);
  }
  CostAdd(&whole, (double)n / (double)timed, rest);
  return whole;
}

/* One attempt of the rival, into Vecs of its own. guesses is NULL, or what the caller's x held. */
static PetscErrorCode RunRival(Comparison *comparison, SolveFn *solve, KSP ksp, Request request, const Vec guesses[], Side *side)
{
  const KSP      rival = comparison->rival;
  const char    *name;
  MultiShift     ms, copy;
  StoppingRule   rule;
  Vec           *x;
  Cost           cost, *costs;
  double         bytes;
  PetscInt       length;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  /* The user's convergence test may count on being called once. What it accepted is the goal. */
  PetscCall(KSPGetStoppingRule(ksp, &rule));
  if (rule.custom && comparison->sides[OURS].residual < 1) rule.rtol = (PetscReal)comparison->sides[OURS].residual;
  PetscCall(KSPSetTolerances(rival, rule.rtol, rule.atol, rule.dtol, rule.maxits));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(KSPGetMultiShift(rival, &copy));
  PetscCall(CopyProblem(ms, copy));
  comparison->timed = copy->n;
  PetscCall(VecGetLocalSize(request.x[0], &length));
  PetscCall(VecDuplicateVecs(request.x[0], request.ncolumns, &x));
  PetscCall(PetscCalloc1(copy->n, &costs));
  request.x         = x;
  request.guess     = (PetscBool)(guesses && copy->n == ms->n);
  request.continued = PETSC_FALSE;
  for (PetscInt k = 0; k < request.ncolumns && request.guess; k++) PetscCall(VecCopy(guesses[k], x[k]));
  PetscCall(KSPEachMRecord(rival, costs, &name));
  ierr = Measure(comparison, RIVAL, solve, rival, request, &cost, &bytes);
  PetscCall(KSPEachMRecord(rival, NULL, &name));
  if (!ierr && copy->n < ms->n) {
    const PetscInt vecs = MultiShiftKeepsSolutions(ms) ? (ms->n - copy->n) * request.ncolumns * (MultiShiftIsSplit(ms) ? 2 : 1) : 0;

    cost = Extrapolate(cost, copy->n, costs, ms->n);
    bytes += (double)vecs * (double)length * sizeof(PetscScalar);
  }
  PetscCall(PetscFree(costs));
  PetscCall(VecDestroyVecs(request.ncolumns, &x));
  PetscCall(ierr);
  PetscCall(Record(side, rival, &request, cost, bytes));
  PetscCall(PetscSNPrintf(side->method, sizeof(side->method), "%s: %s", KSPEACHM, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Race(Comparison *comparison, SolveFn *solve, KSP ksp, Request request, const Vec guesses[], PetscBool defaultpc)
{
  const PetscObject object = (PetscObject)ksp;
  Side             *ours = &comparison->sides[OURS], rival = comparison->sides[RIVAL];
  Cost              cost;
  double            bytes;
  PC                pc, used;

  PetscFunctionBegin;
  PetscCall(Measure(comparison, OURS, solve, ksp, request, &cost, &bytes));
  PetscCall(Record(ours, ksp, &request, cost, bytes));
  PetscCall(KSPGetPC(ksp, &pc));
  const char *type = ((PetscObject)pc)->type_name;

  PetscCall(PetscSNPrintf(ours->method, sizeof(ours->method), !type || PCIsType(pc, PCNONE) ? "%s" : "%s + %s", object->type_name, type));
  if (!comparison->rival) {
    PetscCall(KSPCreate(object->comm, &comparison->rival));
    PetscCall(PetscObjectSetOptions((PetscObject)comparison->rival, object->options));
    PetscCall(KSPSetOptionsPrefix(comparison->rival, object->prefix));
    PetscCall(KSPSetType(comparison->rival, KSPEACHM));
  }
  PetscCall(ChoosePC(comparison->rival, pc, defaultpc));
  PetscCall(RunRival(comparison, solve, ksp, request, guesses, &rival));
  /* No one would keep a default that fails. */
  PetscCall(KSPGetPC(comparison->rival, &used));
  if (defaultpc && rival.reason < 0 && used != pc) {
    rival                   = comparison->sides[RIVAL];
    comparison->held[RIVAL] = 0;
    PetscCall(KSPReset(comparison->rival));
    PetscCall(UsePC(comparison->rival, pc, PCNONE, NULL));
    PetscCall(RunRival(comparison, solve, ksp, request, guesses, &rival));
  }
  comparison->sides[RIVAL] = rival;
  comparison->ncolumns += request.ncolumns;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ComparisonRun(Comparison *comparison, SolveFn *solve, KSP ksp, Request request, PetscBool defaultpc)
{
  Vec           *guesses = NULL;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (request.guess) PetscCall(VecDuplicateVecs(request.x[0], request.ncolumns, &guesses));
  for (PetscInt k = 0; k < request.ncolumns && guesses; k++) PetscCall(VecCopy(request.x[k], guesses[k]));
  ierr = Race(comparison, solve, ksp, request, guesses, defaultpc);
  if (guesses) PetscCall(VecDestroyVecs(request.ncolumns, &guesses));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ComparisonReset(Comparison *comparison)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&comparison->rival));
  *comparison = (Comparison){.headed = comparison->headed};
  PetscFunctionReturn(PETSC_SUCCESS);
}
