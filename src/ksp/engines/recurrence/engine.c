/*
  The engine of short recurrences [1]. A Krylov space is the same for all shifts, and the residual polynomial of one, the seed, is
  that of any other up to a factor. So only the seed takes products:

    1. the method takes a step of the seed, and describes it by its scalars (impls/, step.c);
    2. each shift turns those into its own, and so into coefficients of the seed's vectors (shifted.c);
    3. shifts that have converged, diverged or stalled retire (follow.c);
    4. once the window of those vectors is full, one pass updates the vectors of all shifts (window.c).

  Each job is a run, and runs advance side by side.

  References:
  [1] B. Jegerlehner, "Krylov space solvers for shifted linear systems", hep-lat/9612014 (1996).
*/
#include <ksp/engines/recurrence/run.h>
#include <sys/citation.h>

typedef struct {
  Method          method; /* first, for KSPGetMethod() */
  Operator        op;
  SinglePrecision single;
  PetscInt        nruns;
  Run            *runs;
} Recurrences;

static PetscErrorCode EngineBegin_Recurrence(Engine *engine, Problem *problem)
{
  Recurrences  *self   = (Recurrences *)engine->data;
  const Method *method = &self->method;
  Operator     *op     = &self->op;

  PetscFunctionBegin;
  PetscCall(Cite("Jegerlehner1996"));
  if (method->citation) PetscCall(Cite(method->citation));
  for (PetscInt i = 0; i < problem->ms->n && DependsOnSeed(method); i++)
    PetscCheck(!ShiftIsSplit(problem->ms->shifts[i]), problem->space.comm, PETSC_ERR_SUP,
               "The vectors of %s depend on the shift, so with real scalars it takes no complex one. Use -ksp_type cgm for a symmetric matrix, "
               "tfqmrm or qmrm for any, or rbm with a preconditioner",
               method->description);
  PetscCall(OperatorSetUp(op, problem, method->hermitian));
  if (method->shadow != SHADOW_NONE) PetscCall(OperatorChooseDual(op, problem->A, (PetscBool)(method->shadow == SHADOW_DUAL)));
  self->single = (SinglePrecision){0};
  /* Only F itself can multiply narrow Vecs. */
  if (PetscDefined(USE_REAL_DOUBLE) && PetscDefined(USE_COMPLEX) && op->fused && method->shadow == SHADOW_NONE && !op->transform.W && !op->transform.map)
    PetscCall(PetscObjectQueryFunction((PetscObject)op->transform.F, SHIFTKSP_MAT_GET_SINGLE_PRODUCTS, &self->single.get));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyRuns(Recurrences *self)
{
  PetscFunctionBegin;
  for (; self->nruns; self->nruns--) PetscCall(RunReset(&self->runs[self->nruns - 1]));
  PetscCall(PetscFree(self->runs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineEnd_Recurrence(Engine *engine, Problem *problem)
{
  Recurrences *self = (Recurrences *)engine->data;

  PetscFunctionBegin;
  PetscCall(DestroyRuns(self));
  PetscCall(OperatorReset(&self->op, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static KSPConvergedReason ReasonOfFailure(const Run *run)
{
  /* After a breakdown the shifts go on in double precision, which finds any fault of the operator again. */
  if (run->failure == KSP_DIVERGED_NULL || run->single) return KSP_DIVERGED_BREAKDOWN;
  /* A singular seed overflows by itself, and says nothing about the operator. */
  if (run->failure == KSP_DIVERGED_NANORINF && run->hugenumbers) return KSP_DIVERGED_BREAKDOWN;
  return run->failure;
}

static PetscErrorCode Iterate(Recurrences *self, Problem *problem, KSPConvergedReason *stop)
{
  PetscFunctionBegin;
  for (;;) {
    Run      *live[MAX_SIDE_BY_SIDE];
    PetscInt  n     = 0;
    double    worst = 0;
    PetscBool moved = PETSC_FALSE;

    for (PetscInt k = 0; k < self->nruns; k++) {
      if (*stop) PetscCall(RunRetire(&self->runs[k], *stop));
      if (self->runs[k].nlive) live[n++] = &self->runs[k];
    }
    if (!n) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(RunsTakeStep(&self->op, n, live));
    for (PetscInt k = 0; k < n; k++) {
      if (live[k]->failure) continue;
      PetscCall(RunAdvance(live[k], &worst));
      moved = PETSC_TRUE;
    }
    if (moved) PetscCall(problem->report(problem, worst, stop));
    for (PetscInt k = 0; k < n; k++) {
      PetscCall(RunRetire(live[k], live[k]->failure ? ReasonOfFailure(live[k]) : *stop));
      PetscCall(RunWatchPrecision(live[k], &self->single));
    }
  }
}

static PetscErrorCode EngineSolve_Recurrence(Engine *engine, Problem *problem, PetscInt njobs, Job jobs[])
{
  Recurrences       *self = (Recurrences *)engine->data;
  KSPConvergedReason stop = KSP_CONVERGED_ITERATING;

  PetscFunctionBegin;
  for (PetscInt first = 0; first < njobs; first += MAX_SIDE_BY_SIDE) {
    const PetscInt n = PetscMin(MAX_SIDE_BY_SIDE, njobs - first);

    PetscCall(PetscCalloc1(n, &self->runs));
    for (PetscInt k = 0; k < n; k++) {
      self->runs[self->nruns++] = (Run){.method = &self->method, .op = &self->op, .problem = problem, .job = &jobs[first + k]};
      PetscCall(RunSetUp(&self->runs[k], &self->single));
    }
    PetscCall(Iterate(self, problem, &stop));
    for (PetscInt k = 0; k < n; k++) PetscCall(RunFinish(&self->runs[k]));
    PetscCall(DestroyRuns(self));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineGetIterate_Recurrence(Engine *engine, Job *job, System *system, Vec work, Vec *x)
{
  Recurrences *self = (Recurrences *)engine->data;

  PetscFunctionBegin;
  *x = system->target.re;
  for (PetscInt k = 0; k < self->nruns; k++)
    if (self->runs[k].job == job && *x) PetscCall(RunGetIterate(&self->runs[k], system, work, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineSetFromOptions_Recurrence(Engine *engine, KSP ksp, ShiftKSPOptionItems PetscOptionsObject)
{
  const Method *method = &((Recurrences *)engine->data)->method;

  return method->setfromoptions ? method->setfromoptions(ksp, PetscOptionsObject, method) : PETSC_SUCCESS;
}

static PetscErrorCode EngineView_Recurrence(Engine *engine, KSP ksp, PetscViewer viewer)
{
  const Recurrences *self = (Recurrences *)engine->data;
  MultiShift         ms;

  PetscFunctionBegin;
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %s\n", self->method.description));
  if (self->method.view) PetscCall(self->method.view(&self->method, viewer));
  if (self->op.dual != DUAL_NONE) PetscCall(PetscViewerASCIIPrintf(viewer, "  a symmetry replaces the products with the adjoint\n"));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  window of %" PetscInt_FMT " vectors\n", RunWindowLength(&self->method, ms, ms->n, (PetscBool)!ms->nprojectors)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineDestroy_Recurrence(Engine *engine)
{
  return PetscFree(engine->data);
}

PetscErrorCode KSPCreate_Recurrence(KSP ksp, Method method)
{
  static const EngineOps ops = {.begin          = EngineBegin_Recurrence,
                                .end            = EngineEnd_Recurrence,
                                .solve          = EngineSolve_Recurrence,
                                .iterate        = EngineGetIterate_Recurrence,
                                .setfromoptions = EngineSetFromOptions_Recurrence,
                                .view           = EngineView_Recurrence,
                                .destroy        = EngineDestroy_Recurrence};
  Recurrences           *self;

  PetscFunctionBegin;
  PetscCall(PetscNew(&self));
  self->method = method;
  PetscCall(KSPCreate_Shifted(ksp, (Engine){&ops, self}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPGetMethod(KSP ksp, KSPType type, Method **method)
{
  return KSPGetEngineData(ksp, type, method);
}
