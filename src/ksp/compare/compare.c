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

/* The shifts that the rival solves for. */
typedef struct {
  PetscInt  n;
  PetscInt *index;
} Sample;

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

typedef struct {
  Point    sigma;
  PetscInt index;
} Shift;

static int CompareShifts(const void *a, const void *b)
{
  return EachMCompareShifts(((const Shift *)a)->sigma, ((const Shift *)b)->sigma);
}

/* All shifts as they are, or runs at even distances in the order in which the rival takes them. */
static PetscErrorCode ChooseSample(MultiShift ms, Sample *sample)
{
  const PetscInt runs = PetscMax(2, ms->sample / RUN_LENGTH);
  Shift         *sorted;

  PetscFunctionBegin;
  sample->n = ms->sample && ms->n > PetscMax(ms->sample, runs * RUN_LENGTH) ? runs * RUN_LENGTH : ms->n;
  PetscCall(PetscMalloc1(sample->n, &sample->index));
  for (PetscInt j = 0; j < sample->n; j++) sample->index[j] = j;
  if (sample->n == ms->n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(ms->n, &sorted));
  for (PetscInt i = 0; i < ms->n; i++) sorted[i] = (Shift){ms->shifts[i], i};
  qsort(sorted, (size_t)ms->n, sizeof(Shift), CompareShifts);
  /* Each run lies in the middle of the part that it stands for. */
  for (PetscInt j = 0; j < sample->n; j++) {
    const PetscInt run = j / RUN_LENGTH, first = (PetscInt)(((double)run + 0.5) * (double)ms->n / (double)runs - RUN_LENGTH / 2.0);

    sample->index[j] = sorted[first + j % RUN_LENGTH].index;
  }
  PetscCall(PetscFree(sorted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyProblem(MultiShift ms, const Sample *sample, MultiShift copy)
{
  const PetscInt n = sample->n;
  Point         *shifts;
  PetscReal     *rtol, *re, *im;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(n, &shifts, n, &rtol, n, &re, n, &im));
  for (PetscInt j = 0; j < n; j++) {
    const PetscInt i = sample->index[j];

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
  copy->projectionrtol = ms->projectionrtol;
  copy->projectionatol = ms->projectionatol;
  PetscCall(PetscFree4(shifts, rtol, re, im));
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

static PetscErrorCode SetUpRival(Comparison *comparison, KSP ksp, const Sample *sample)
{
  const PetscObject object = (PetscObject)ksp;
  MultiShift        ms, copy;
  StoppingRule      rule;

  PetscFunctionBegin;
  if (!comparison->rival) {
    PetscCall(KSPCreate(object->comm, &comparison->rival));
    PetscCall(PetscObjectSetOptions((PetscObject)comparison->rival, object->options));
    PetscCall(KSPSetOptionsPrefix(comparison->rival, object->prefix));
    PetscCall(KSPSetType(comparison->rival, KSPEACHM));
  }
  /* The user's convergence test may count on being called once. What it accepted is the goal. */
  PetscCall(KSPGetStoppingRule(ksp, &rule));
  if (rule.custom && comparison->sides[OURS].residual < 1) rule.rtol = (PetscReal)comparison->sides[OURS].residual;
  PetscCall(KSPSetTolerances(comparison->rival, rule.rtol, rule.atol, rule.dtol, rule.maxits));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(KSPGetMultiShift(comparison->rival, &copy));
  PetscCall(CopyProblem(ms, sample, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cost for all n shifts, from the total of a sample and that of each of its shifts. The first bears the set-up. */
static Cost Extrapolate(Cost total, const Sample *sample, const Cost costs[], PetscInt n)
{
  const double counted = (double)sample->n * (RUN_LENGTH - 1) / RUN_LENGTH;
  Cost         whole = costs[0], rest = total;

  for (PetscInt j = 0; j < sample->n; j++) {
    if (j % RUN_LENGTH) CostAdd(&whole, (double)(n - 1) / counted, costs[j]);
    CostAdd(&rest, -1, costs[j]);
  }
  CostAdd(&whole, (double)n / (double)sample->n, rest);
  return whole;
}

/* One attempt of the rival, into Vecs of its own. guesses is NULL, or what the caller's x held. */
static PetscErrorCode RunRival(Comparison *comparison, SolveFn *solve, MultiShift ms, const Sample *sample, Request request, const Vec guesses[], Side *side)
{
  const KSP      rival = comparison->rival;
  const char    *name;
  Vec           *x;
  Cost           cost, *costs;
  double         bytes;
  PetscInt       length;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(request.x[0], request.ncolumns, &x));
  PetscCall(PetscCalloc1(sample->n, &costs));
  request.x         = x;
  request.guess     = (PetscBool)(guesses && sample->n == ms->n);
  request.continued = PETSC_FALSE;
  for (PetscInt k = 0; k < request.ncolumns && request.guess; k++) PetscCall(VecCopy(guesses[k], x[k]));
  PetscCall(KSPEachMSetCosts(rival, costs));
  ierr = Measure(comparison, RIVAL, solve, rival, request, &cost, &bytes);
  PetscCall(KSPEachMSetCosts(rival, NULL));
  if (!ierr && sample->n < ms->n) {
    const PetscInt vecs = MultiShiftKeepsSolutions(ms) ? (ms->n - sample->n) * request.ncolumns * (MultiShiftIsSplit(ms) ? 2 : 1) : 0;

    PetscCall(VecGetLocalSize(x[0], &length));
    cost = Extrapolate(cost, sample, costs, ms->n);
    bytes += (double)vecs * (double)length * sizeof(PetscScalar);
  }
  PetscCall(PetscFree(costs));
  PetscCall(VecDestroyVecs(request.ncolumns, &x));
  PetscCall(ierr);
  PetscCall(Record(side, rival, &request, cost, bytes));
  PetscCall(KSPEachMGetName(rival, &name));
  PetscCall(PetscSNPrintf(side->method, sizeof(side->method), "%s: %s", KSPEACHM, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Race(Comparison *comparison, SolveFn *solve, KSP ksp, Request request, const Vec guesses[], PetscBool defaultpc, Sample *sample)
{
  Side      *ours = &comparison->sides[OURS], rival = comparison->sides[RIVAL];
  MultiShift ms;
  Cost       cost;
  double     bytes;
  PC         pc, used;

  PetscFunctionBegin;
  PetscCall(Measure(comparison, OURS, solve, ksp, request, &cost, &bytes));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(Record(ours, ksp, &request, cost, bytes));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscSNPrintf(ours->method, sizeof(ours->method), !((PetscObject)pc)->type_name || PCIsType(pc, PCNONE) ? "%s" : "%s + %s",
                          ((PetscObject)ksp)->type_name, ((PetscObject)pc)->type_name));

  PetscCall(ChooseSample(ms, sample));
  PetscCall(SetUpRival(comparison, ksp, sample));
  PetscCall(ChoosePC(comparison->rival, pc, defaultpc));
  PetscCall(RunRival(comparison, solve, ms, sample, request, guesses, &rival));
  /* No one would keep a default that fails. */
  PetscCall(KSPGetPC(comparison->rival, &used));
  if (defaultpc && rival.reason < 0 && used != pc) {
    rival = comparison->sides[RIVAL];
    PetscCall(KSPReset(comparison->rival));
    comparison->held[RIVAL] = 0;
    PetscCall(SetUpRival(comparison, ksp, sample));
    PetscCall(UsePC(comparison->rival, pc, PCNONE, NULL));
    PetscCall(RunRival(comparison, solve, ms, sample, request, guesses, &rival));
  }
  comparison->sides[RIVAL] = rival;
  comparison->ncolumns += request.ncolumns;
  comparison->timed = sample->n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ComparisonRun(Comparison *comparison, SolveFn *solve, KSP ksp, Request request, PetscBool defaultpc)
{
  Vec           *guesses = NULL;
  Sample         sample  = {0};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (request.guess) PetscCall(VecDuplicateVecs(request.x[0], request.ncolumns, &guesses));
  for (PetscInt k = 0; k < request.ncolumns && guesses; k++) PetscCall(VecCopy(request.x[k], guesses[k]));
  ierr = Race(comparison, solve, ksp, request, guesses, defaultpc, &sample);
  if (guesses) PetscCall(VecDestroyVecs(request.ncolumns, &guesses));
  PetscCall(PetscFree(sample.index));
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
