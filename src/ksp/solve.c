/* The course of one KSPSolve(). */
#include <ksp/solver.h>
#include <petsc/private/pcimpl.h>

PetscErrorCode SolverReport(Solver *solver, double rnorm, PetscBool test)
{
  const KSP ksp = solver->ksp;

  PetscFunctionBegin;
  ksp->rnorm = (PetscReal)rnorm;
  PetscCall(KSPLogResidualHistory(ksp, ksp->rnorm));
  PetscCall(KSPMonitor(ksp, ksp->its, ksp->rnorm));
  PetscCall(MultiShiftMonitor(solver->ms, ksp->its));
  if (!test || !solver->custom) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ksp->converged(ksp, ksp->its, ksp->rnorm, &solver->verdict, ksp->cnvP));
  solver->accepted = rnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scaling A to D A D turns sigma into sigma D^2. */
static PetscErrorCode ApplyScaledIdentity(void *ctx, PETSC_UNUSED PetscBool transpose, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(y, (Vec)ctx, x));
  PetscCall(VecPointwiseMult(y, (Vec)ctx, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpOperators(Solver *solver, Mat A)
{
  const KSP        ksp    = solver->ksp;
  const MultiShift ms     = solver->ms;
  const Method    *method = solver->run.method;
  Operator        *op     = &solver->run.op;
  Ellipse          region;

  PetscFunctionBegin;
  if (ksp->dscale) PetscCall(MatCreateFromFunction(A, ApplyScaledIdentity, ksp->diagonal, &solver->M));
  else PetscCall(PetscObjectReference((PetscObject)(solver->M = ms->M)));
  PetscCall(SpaceInit(&op->space, solver->b));
  op->transpose = ksp->transpose_solve;
  solver->plain = (Operator){.space = op->space, .transpose = op->transpose, .transform = {.F = A, .cost = 1}};
  PetscCall(OperatorSetUp(&solver->plain, &solver->pool, &ms->otherproducts));
  if (ms->spectrum.eps && !ms->M) PetscCall(MultiShiftGetRegion(ms, A, &region));
  PetscCall(MultiShiftSetUpDeflation(ms, A, solver->b));
  PetscCall(TransformSetUp(&op->transform, ksp->pc, ms, solver->M, method->hermitian));
  PetscCall(OperatorSetUp(op, &solver->pool, &ms->products));
  if (method->shadow != SHADOW_NONE) PetscCall(OperatorChooseDual(op, ms, A, (PetscBool)(method->shadow == SHADOW_DUAL)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A null space of A is none of A + sigma. So only a shift of 0 gets the projected right-hand side, as PETSc's methods do. */
static PetscErrorCode ChooseRhs(Solver *solver, Mat A)
{
  const KSP    ksp = solver->ksp;
  MatNullSpace null, pnull;
  Mat          P;
  PetscInt     zeros = 0;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(ksp->pc, NULL, &P));
  PetscCall((ksp->transpose_solve ? MatGetNullSpace : MatGetTransposeNullSpace)(A, &null));
  PetscCall((ksp->transpose_solve ? MatGetNullSpace : MatGetTransposeNullSpace)(P, &pnull));
  for (PetscInt i = 0; i < solver->ms->n; i++) zeros += solver->ms->sigma[i] == 0;
  solver->b         = ksp->vec_rhs;
  solver->projected = NULL;
  if ((!null && !pnull) || zeros == solver->ms->n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(solver->given, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ORDER,
             "With a null space and shifts, call KSPSetPreSolve() before the first solve, or KSPSetOperators() after it");
  solver->b = solver->given;
  if (zeros && solver->given != ksp->vec_rhs) solver->projected = ksp->vec_rhs;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tolerances are relative to |b|, or to the first residual if the default test is told so. */
static void SetTolerances(Solver *solver, double first)
{
  const KSP        ksp = solver->ksp;
  const MultiShift ms  = solver->ms;

  solver->custom = (PetscBool)(ksp->converged != KSPConvergedDefault || ksp->normtype == KSP_NORM_NONE);
  ksp->rnorm0    = (PetscReal)solver->bnorm;
  if (!solver->custom && ms->n == 1) {
    const KSPConvergedDefaultCtx *ctx = (KSPConvergedDefaultCtx *)ksp->cnvP;

    if (ctx->initialrtol || (ctx->mininitialrtol && first < solver->bnorm)) ksp->rnorm0 = (PetscReal)first;
  }
  /* PETSc's default stands for no absolute tolerance; taken at its word it would accept x = 0 for a tiny b. */
  solver->atol = ksp->abstol == (PetscReal)1e-50 || (PetscDefined(USE_REAL_SINGLE) && ksp->abstol == (PetscReal)1e-25) ? 0 : ksp->abstol;
  ksp->ttol    = PetscMax(ksp->rtol * ksp->rnorm0, ksp->abstol);
  for (PetscInt i = 0; i < ms->n; i++)
    solver->tolerance[i] = fmax(solver->atol, (double)ksp->rnorm0 * (ms->nrtol ? ms->rtol[ms->nrtol == 1 ? 0 : i] : ksp->rtol));
}

/* Iterates from zero for shifts first and above. Those with the projected right-hand side go apart if it really differs. */
static PetscErrorCode SolveFromZero(Solver *solver, PetscInt first)
{
  const MultiShift ms         = solver->ms;
  Batch            batch[2]   = {{.index = solver->index, .b = solver->b, .bnorm = solver->bnorm}, {.b = solver->projected}};
  double           difference = 0;
  Vec              v[2];

  PetscFunctionBegin;
  if (solver->projected) {
    PetscCall(VecPoolTake(&solver->pool, 2, v));
    PetscCall(VecWAXPY(v[0], -1, solver->projected, solver->b));
    PetscCall(SpaceNorm(&solver->plain.space, v[0], v[1], &difference));
    PetscCall(SpaceNorm(&solver->plain.space, solver->projected, v[1], &batch[1].bnorm));
    solver->pool.taken -= 2;
  }
  for (PetscInt i = first; i < ms->n; i++) {
    if (ms->sigma[i] == 0 && difference > solver->tolerance[i] / 100) solver->index[ms->n - ++batch[1].n] = i;
    else solver->index[batch[0].n++] = i;
  }
  batch[1].index = solver->index + ms->n - batch[1].n;
  PetscCall(BatchSolve(solver, &batch[0]));
  if (solver->verdict > 0 && batch[1].n) solver->verdict = KSP_CONVERGED_ITERATING;
  if (!solver->verdict) PetscCall(BatchSolve(solver, &batch[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A guess gives its shift a residual of its own. So with several shifts it cannot save products: it is kept if it is good
  enough already, or better than what the iteration from zero reaches.
*/
static PetscErrorCode Iterate(Solver *solver)
{
  const KSP        ksp   = solver->ksp;
  const MultiShift ms    = solver->ms;
  const PetscBool  guess = (PetscBool)(!ksp->guess_zero && MultiShiftKeepsSolutions(ms) && solver->bnorm > 0);
  const PetscInt   zero  = 0;
  double           first = solver->bnorm;
  Vec              v[2];

  PetscFunctionBegin;
  for (PetscInt i = 0; i < ms->n; i++) ms->results[i].rnorm = solver->bnorm;
  for (PetscInt i = 0; i < ms->nx; i++) PetscCall(VecZeroEntries(ms->x[i]));
  if (guess) {
    PetscCall(VecPoolTake(&solver->pool, 2, v));
    PetscCall(VecCopy(ksp->vec_sol, v[1]));
    PetscCall(SolverResidualNorm(solver, 0, v[1], v[0], &first));
  } else if (ms->nresidues) PetscCall(SpaceCombine(&solver->plain.space, ksp->vec_sol, TERMS({ms->constant, solver->b}), NULL, NULL));
  else if (!ksp->guess_zero) PetscCall(VecZeroEntries(ksp->vec_sol));
  SetTolerances(solver, first);
  if (guess && (ms->n == 1 || (first <= solver->tolerance[0] && !solver->custom))) {
    PetscCall(VecCopy(ksp->vec_sol, ms->x[0]));
    ms->results[0].rnorm = first;
    if (ms->n > 1) ms->results[0].reason = SolverSuccess(solver, first);
  }
  PetscCall(SolverReport(solver, ms->results[ms->n - 1].rnorm, (PetscBool)(solver->bnorm > 0)));
  if (!isfinite(ms->results[0].rnorm)) solver->verdict = KSP_DIVERGED_NANORINF;
  if (solver->verdict) PetscFunctionReturn(PETSC_SUCCESS);
  if (guess && ms->n == 1) {
    Batch batch = {.n = 1, .index = &zero, .b = v[0], .bnorm = first, .start = ms->x[0], .y = v[1]};

    PetscCall(BatchSolve(solver, &batch));
    if (ms->results[0].reason > 0 || ms->results[0].reason == KSP_DIVERGED_ITS || solver->verdict || ms->results[0].rnorm < first)
      PetscCall(VecCopy(v[1], ms->x[0]));
    else ms->results[0].rnorm = first;
  } else {
    PetscCall(SolveFromZero(solver, ms->results[0].reason ? 1 : 0));
    if (guess && ms->results[0].reason < 0 && first < ms->results[0].rnorm) {
      PetscCall(VecCopy(ksp->vec_sol, ms->x[0]));
      ms->results[0].rnorm = first;
    }
  }
  if (guess) solver->pool.taken -= 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RemoveNullSpace(Solver *solver, Mat A)
{
  MatNullSpace null;

  PetscFunctionBegin;
  PetscCall((solver->ksp->transpose_solve ? MatGetTransposeNullSpace : MatGetNullSpace)(A, &null));
  for (PetscInt i = 0; i < solver->ms->nx && null; i++)
    if (solver->ms->sigma[i] == 0 && solver->ksp->guess_zero) PetscCall(MatNullSpaceRemove(null, solver->ms->x[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NaN ends the whole solve, since nothing can be verified with such an operator. It may come from a failed PC or inner solve. */
static PetscErrorCode CheckForNaN(Solver *solver, PetscBool *found)
{
  const MultiShift ms = solver->ms;
  PetscBool        inner;
  int              failed;

  PetscFunctionBegin;
  *found = PETSC_FALSE;
  for (PetscInt i = 0; i < ms->n; i++)
    if (ms->results[i].reason == KSP_DIVERGED_NANORINF) *found = PETSC_TRUE;
  if (!*found) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InnerKSPHasFailed(solver->run.op.transform.inner, &inner));
  failed = solver->ksp->pc->failedreason != PC_NOERROR || (inner && solver->run.op.transform.inner->pc->failedreason != PC_NOERROR);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MAX, solver->plain.space.comm));
  if (failed && !solver->ksp->pc->failedreason) PetscCall(PCSetFailedReason(solver->ksp->pc, PC_SUBPC_ERROR));
  for (PetscInt i = 0; i < ms->n; i++)
    if (ms->estimated || ms->results[i].reason == KSP_DIVERGED_NANORINF) ms->results[i].reason = failed ? KSP_DIVERGED_PC_FAILED : KSP_DIVERGED_NANORINF;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP has converged only if every shift has. Otherwise its reason is that of the first that failed. */
static PetscErrorCode Conclude(Solver *solver)
{
  const KSP        ksp     = solver->ksp;
  const MultiShift ms      = solver->ms;
  const PetscBool  limitok = (PetscBool)(ksp->converged == KSPConvergedDefault && ((KSPConvergedDefaultCtx *)ksp->cnvP)->convmaxits);

  PetscFunctionBegin;
  ksp->reason = KSP_CONVERGED_ATOL;
  ksp->rnorm  = 0;
  for (PetscInt i = 0; i < ms->n; i++) {
    ShiftResult *result = &ms->results[i];

    if (limitok && result->reason == KSP_DIVERGED_ITS) result->reason = KSP_CONVERGED_ITS;
    if (ksp->reason == KSP_CONVERGED_ATOL || (ksp->reason > 0 && (result->reason < 0 || result->reason == KSP_CONVERGED_ITS))) ksp->reason = result->reason;
    if (!(result->rnorm <= ksp->rnorm)) ksp->rnorm = (PetscReal)result->rnorm;
  }
  if (ms->nx) PetscCall(VecCopy(ms->x[0], ksp->vec_sol));
  /* KSPSolve() has yet to undo these changes of variables, and does so in x alone. */
  if (ms->nx && (ksp->dscale || ksp->pc->ops->postsolve)) {
    PetscCall(VecDestroy(&ms->x[0]));
    PetscCall(PetscObjectReference((PetscObject)(ms->x[0] = ksp->vec_sol)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverSolve(Solver *solver)
{
  const KSP        ksp = solver->ksp;
  const MultiShift ms  = solver->ms;
  Mat              A;
  Vec              work;
  PetscBool        nan;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(ksp->pc, &A, NULL));
  PetscCall(ChooseRhs(solver, A));
  PetscCall(MultiShiftBeginSolve(ms, solver->b));
  PetscCall(VecPoolBegin(&solver->pool, solver->b));
  PetscCall(PetscMalloc3(ms->n, &solver->tolerance, ms->n, &solver->index, ms->n, &solver->sums));
  ksp->its        = 0;
  ksp->reason     = KSP_CONVERGED_ITERATING;
  solver->verdict = KSP_CONVERGED_ITERATING;
  solver->run.ms  = ms;
  ms->current     = BatchGetIterate;
  ms->solve       = solver;
  PetscCall(SetUpOperators(solver, A));
  PetscCall(VecPoolTake(&solver->pool, 1, &work));
  PetscCall(SpaceNorm(&solver->plain.space, solver->b, work, &solver->bnorm));
  solver->pool.taken--;

  PetscCall(Iterate(solver));
  for (PetscInt i = 0; i < ms->n; i++)
    if (!ms->results[i].reason) ms->results[i].reason = solver->verdict;
  PetscCall(RemoveNullSpace(solver, A));
  PetscCall(CheckForNaN(solver, &nan));
  if (solver->bnorm == 0) ms->estimated = (PetscBool)!MultiShiftKeepsSolutions(ms);
  else if (!nan && MultiShiftVerifies(ms)) {
    PetscCall(SolverVerify(solver));
    PetscCall(CheckForNaN(solver, &nan));
  }
  PetscCall(Conclude(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverEndSolve(Solver *solver)
{
  PetscFunctionBegin;
  solver->ms->current = NULL;
  solver->batch       = NULL;
  solver->given       = NULL;
  PetscCall(RunReset(&solver->run));
  PetscCall(TransformReset(&solver->run.op.transform));
  PetscCall(MatDestroy(&solver->M));
  PetscCall(PetscFree3(solver->tolerance, solver->index, solver->sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}
