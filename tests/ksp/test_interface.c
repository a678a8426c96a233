/* The multi-shift types as PETSc's KSP interface sees them. */
#include <support/problem.h>

static const PetscScalar shifts[] = {0.5, 0, Z(1, 2)};

typedef struct {
  Problem  *p;
  PetscInt  calls;
  PetscReal norms[100];
} Watch;

/* Whoever looks during the solve sees iterates that have the residuals announced. */
static PetscErrorCode Look(KSP ksp, PetscInt its, PetscReal rnorm, void *ctx)
{
  Watch    *watch = (Watch *)ctx;
  PetscReal bnorm, announced, built;
  double    residual;
  Vec       x, r;

  PetscFunctionBeginUser;
  ExpectEqual(its, watch->calls);
  watch->norms[watch->calls++] = rnorm;
  if (its % 3 == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(watch->p->b, NORM_2, &bnorm));
  for (PetscInt i = LENGTH(shifts) - 1; i >= 0; i--) {
    PetscCall(i ? MultiShiftGetSolution(watch->p->ms, i, &x) : KSPBuildSolution(ksp, NULL, &x));
    PetscCall(ProblemResidual(watch->p, shifts[i], x, &residual));
    PetscCall(MultiShiftGetResidualNorm(watch->p->ms, i, &announced));
    ExpectAtMost(fabs(announced / bnorm - residual), TOL(1e-13, 3e-6));
  }
  PetscCall(KSPBuildResidual(ksp, NULL, NULL, &r));
  PetscCall(VecNorm(r, NORM_2, &built));
  ExpectAtMost(fabs(built / bnorm - residual), TOL(1e-13, 3e-6));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MonitorsAndHistory(void)
{
  const char *const uses[][2] = {{"cgm", "none"}, {"bicgstabm", "none"}, {"cgm", "shiftpoly"}, {"bicgstabm", "shiftinvert"}, {"bicgm", "none"}};

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(uses); k++) {
    Problem          p;
    Watch            watch = {.p = &p};
    const PetscReal *history;
    PetscInt         length;

    PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
    if (k == 4) PetscCall(ProblemAddMass(&p));
    PetscCall(ProblemUse(&p, p.A, uses[k][0], "-pc_type %s", uses[k][1]));
    PetscCall(KSPMonitorSet(p.ksp, Look, &watch, NULL));
    PetscCall(KSPSetResidualHistory(p.ksp, NULL, 100, PETSC_TRUE));
    PetscCall(ProblemSolve(&p, LENGTH(shifts), shifts));
    PetscCall(ExpectSolved(&p, RTOL, 10));
    PetscCall(KSPGetResidualHistory(p.ksp, &history, &length));
    ExpectEqual(length, Iterations(&p, -1) + 1);
    ExpectEqual(length, watch.calls);
    for (PetscInt i = 0; i < length; i++) Expect(history[i] == watch.norms[i], "history and monitor differ at %d", (int)i);
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StopAtFour(PETSC_UNUSED KSP ksp, PetscInt its, PETSC_UNUSED PetscReal rnorm, KSPConvergedReason *reason, void *verdict)
{
  *reason = its == 4 ? *(KSPConvergedReason *)verdict : KSP_CONVERGED_ITERATING;
  return PETSC_SUCCESS;
}

/* A shift that the others have left no iteration has no solution. */
static PetscBool IsAnyUntouched(const Problem *p, PetscInt n)
{
  for (PetscInt i = 0; i < n; i++) {
    PetscReal norm;
    Vec       x;

    PetscCallAbort(PETSC_COMM_WORLD, MultiShiftGetSolution(p->ms, i, &x));
    PetscCallAbort(PETSC_COMM_WORLD, VecNorm(x, NORM_2, &norm));
    if (norm == 0) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

static PetscErrorCode CustomConvergenceTests(void)
{
  KSPConvergedReason verdicts[] = {KSP_CONVERGED_ITS, KSP_CONVERGED_RTOL, KSP_DIVERGED_NULL};
  Problem            p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  FOR_TYPES(method)
  {
    /* The test replaces the tolerance, also a looser one. */
    PetscCall(ProblemUse(&p, p.A, method, "-ksp_rtol 0.9"));
    for (PetscInt k = 0; k < LENGTH(verdicts); k++) {
      PetscCall(KSPSetConvergenceTest(p.ksp, StopAtFour, &verdicts[k], NULL));
      PetscCall(ProblemSolve(&p, LENGTH(shifts), shifts));
      ExpectEqual(Iterations(&p, -1), 4);
      /* One shift after another, some are done before the verdict. */
      if (IsOneOf(method, "eachm") && verdicts[k] > 0 && IsAnyUntouched(&p, LENGTH(shifts))) ExpectEqual(Reason(&p, -1), KSP_DIVERGED_ITS);
      else
        for (PetscInt i = -1; i < (IsOneOf(method, "eachm") ? 0 : LENGTH(shifts)); i++) ExpectEqual(Reason(&p, i), verdicts[k]);
    }
    for (int k = 0; k < 2; k++) {
      PetscCall(
          ProblemUse(&p, p.A, method, "-ksp_shifts 0,1 -ksp_max_it 3 %s", k ? "-ksp_converged_maxits" : "-ksp_convergence_test skip -ksp_norm_type none"));
      PetscCall(ProblemSolve(&p, 0, NULL));
      ExpectEqual(Reason(&p, -1), IsOneOf(method, "eachm") && IsAnyUntouched(&p, 2) ? KSP_DIVERGED_ITS : KSP_CONVERGED_ITS);
      ExpectEqual(Iterations(&p, k && IsOneOf(method, ANY_PC) ? 0 : -1), 3); /* the limit binds their inner solves first */
    }
  }
  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts 0,1 -ksp_atol 1e-3"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  ExpectEqual(Reason(&p, -1), KSP_CONVERGED_ATOL);
  ExpectAtMost(Iterations(&p, -1), 10);
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OneShiftTakesAnyPC(void)
{
  const char *const pcs[] = {"none", "jacobi", "bjacobi", "sor", "eisenstat", "jacobi -ksp_diagonal_scale -ksp_diagonal_scale_fix", "ksp -ksp_ksp_rtol 1e-13"};
  const char *const pairs[][2] = {{"cgm", "cg"}, {"bicgstabm", "bcgs"}};
  Problem           p;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_LAPLACE, 40));
  for (PetscInt i = 0; i < p.n; i++) ENTRY(&p, i, i) += 5 * TestRandom();
  PetscCall(ProblemAssemble(&p));
  for (PetscInt k = 0; k < LENGTH(pcs); k++) {
    /* PETSc's own Eisenstat does not run in parallel in every version. */
    for (int m = 0; m < 2 && (k != 4 || PetscGlobalSize == 1); m++) {
      PetscInt stock;
      double   residual;

      PetscCall(ProblemUse(&p, p.A, pairs[m][1], "-ksp_norm_type unpreconditioned -pc_type %s", pcs[k]));
      PetscCall(ProblemSolve(&p, 0, NULL));
      stock = Iterations(&p, -1);
      PetscCall(ProblemUse(&p, p.A, pairs[m][0], "-ksp_norm_type natural -ksp_pc_side left -pc_type %s", pcs[k]));
      PetscCall(ProblemSolve(&p, 0, NULL));
      Expect(Reason(&p, -1) > 0, "not converged");
      ExpectAtMost(labs((long)(Iterations(&p, -1) - stock)), m);
      /* Eisenstat's trick and scaling change the system that the tolerance applies to. */
      PetscCall(ProblemResidual(&p, 0, p.x, &residual));
      ExpectAtMost(residual, k == 4 || k == 5 ? 10 * RTOL : RTOL);
    }
  }
  FOR_TYPES(method)
  {
    for (int scale = 0; scale < 2; scale++) {
      double residual;
      Vec    x;

      PetscCall(ProblemUse(&p, p.A, method, "-ksp_shifts 0.7 -pc_type jacobi -ksp_diagonal_scale %d -ksp_diagonal_scale_fix", scale));
      p.transpose = (PetscBool)!scale;
      PetscCall(ProblemSolve(&p, 0, NULL));
      PetscCall(MultiShiftGetSolution(p.ms, 0, &x));
      PetscCall(ProblemResidual(&p, 0.7, x, &residual));
      ExpectAtMost(residual, scale ? 3 * RTOL : 1.1 * RTOL);
    }
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectPC(const Problem *p, PetscBool none)
{
  PC        pc;
  PetscBool same;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(p->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCNONE, &same));
  ExpectEqual(same, none);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SeveralShiftsRefuseOtherPCs(void)
{
  const char *const refused[] = {"-pc_type jacobi", "-pc_type bjacobi", "-ksp_diagonal_scale"};
  Problem           p;
  PC                pc;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  /* The default stays for a plain system, and gives way when shifts come. */
  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts 0"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectPC(&p, PETSC_FALSE));
  PetscCall(ProblemSolve(&p, LENGTH(shifts), shifts));
  PetscCall(ExpectPC(&p, PETSC_TRUE));
  PetscCall(ExpectSolved(&p, RTOL, 10));
  for (PetscInt k = 0; k < LENGTH(refused); k++) {
    PetscCall(ProblemUse(&p, p.A, "bicgstabm", "-ksp_shifts 0,1 %s", refused[k]));
    ExpectError(ProblemSolve(&p, 0, NULL), "would break the shift structure");
  }
  /* Neither the matrix nor the solver has suffered. */
  PetscCall(KSPSetDiagonalScale(p.ksp, PETSC_FALSE));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectSolved(&p, RTOL, 10));
  PetscCall(KSPGetPC(p.ksp, &pc));
  PetscCall(PCSetType(pc, PCSOR));
  ExpectError(ProblemSolve(&p, 0, NULL), "use -pc_type none, shiftpoly, or shiftinvert");
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountCall(PETSC_UNUSED KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x, void *calls)
{
  ++*(int *)calls;
  return PETSC_SUCCESS;
}

static PetscErrorCode OneSolverForManyJobs(void)
{
  Problem   p, small;
  Vec       kept, x;
  PetscBool multi;
  double    residual;
  int       calls = 0;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-pc_type none"));
  PetscCall(KSPSetPreSolve(p.ksp, CountCall, &calls));
  for (PetscInt k = 0; k < NTYPES; k++) {
    PetscCall(KSPSetType(p.ksp, Methods[k]));
    PetscCall(VecFillRandom(p.b));
    PetscCall(ProblemSolve(&p, 3 - (NTYPES - 1 - k) % 3, shifts));
    PetscCall(ExpectSolved(&p, RTOL, 10));
  }
  PetscCall(KSPSetType(p.ksp, KSPGMRES));
  PetscCall(KSPIsMultiShiftType(p.ksp, &multi));
  ExpectEqual(multi, PETSC_FALSE);
  PetscCall(ProblemSolve(&p, 0, NULL));
  ExpectEqual(calls, NTYPES + 1);

  /* A solution that is held stays as it is, and may be the next right-hand side. */
  PetscCall(KSPSetType(p.ksp, KSPCGM));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(MultiShiftGetSolution(p.ms, 1, &kept));
  PetscCall(VecCopy(kept, p.b));
  PetscCall(KSPSolve(p.ksp, kept, p.x));
  PetscCall(ExpectSolved(&p, RTOL, 10));
  /* b and x may be one. */
  PetscCall(VecCopy(p.b, p.x));
  PetscCall(KSPSolve(p.ksp, p.x, p.x));
  PetscCall(ExpectSolved(&p, RTOL, 10));

  PetscCall(KSPReset(p.ksp));
  ExpectError(MultiShiftGetSolution(p.ms, 0, &x), "no results");
  PetscCall(ProblemCreate(&small, KIND_HERMITIAN, 11));
  PetscCall(KSPSetOperators(p.ksp, small.A, small.A));
  PetscCall(KSPSolve(p.ksp, small.b, small.x));
  PetscCall(MultiShiftGetSolution(p.ms, 2, &x));
  PetscCall(ProblemResidual(&small, shifts[2], x, &residual));
  ExpectAtMost(residual, RTOL);
  PetscCall(ProblemDestroy(&small));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A nest of one block has the layout of that block, but no array of its own. */
static PetscErrorCode OtherVecTypes(void)
{
  Problem p;
  Mat     nest;
  Vec     b, x, y;
  double  residual;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 1, NULL, 1, NULL, &p.A, &nest));
  PetscCall(MatNestSetVecType(nest, VECNEST));
  PetscCall(VecCreateNest(PETSC_COMM_WORLD, 1, NULL, &p.b, &b));
  PetscCall(VecDuplicate(b, &x));
  FOR_TYPES(method)
  {
    PetscCall(ProblemUse(&p, nest, method, "-ksp_shifts_window 5"));
    PetscCall(MultiShiftSetShifts(p.ms, LENGTH(shifts), shifts));
    PetscCall(KSPSolve(p.ksp, b, x));
    Expect(Reason(&p, -1) > 0, "not converged");
    /* No shift needed refinement. eachm counts the iterations of all. */
    if (!IsOneOf(method, "eachm")) ExpectEqual(Iterations(&p, -1), IsOneOf(method, "rbm") ? LENGTH(shifts) : Iterations(&p, 1));
    for (PetscInt i = 0; i < LENGTH(shifts); i++) {
      PetscCall(MultiShiftGetSolution(p.ms, i, &y));
      PetscCall(VecNestGetSubVec(y, 0, &y));
      PetscCall(ProblemResidual(&p, shifts[i], y, &residual));
      ExpectAtMost(residual, 1.1 * RTOL);
    }
  }
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&nest));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscLogDouble reductions[2], memory[2];
} Meter;

static PetscErrorCode ReadMeter(PETSC_UNUSED KSP ksp, PetscInt its, PETSC_UNUSED PetscReal rnorm, void *ctx)
{
  Meter *meter = (Meter *)ctx;

  PetscFunctionBeginUser;
  if (its != 1 && its != 11) PetscFunctionReturn(PETSC_SUCCESS);
  meter->reductions[its == 11] = petsc_allreduce_ct;
  if (its == 1) PetscCall(PetscMallocPushMaximumUsage(0));
  PetscCall(its == 1 ? PetscMallocGetCurrentUsage(&meter->memory[0]) : PetscMallocPopMaximumUsage(0, &meter->memory[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IterationsReduceLittleAndAllocateNothing(void)
{
  const char *const uses[][2] = {{"cgm", "-ksp_cgm_single_reduction"}, {"cgm", ""}, {"bicgstabm", ""}};
  PetscScalar       many[50];
  PetscMPIInt       size;
  Problem           p;

  PetscFunctionBeginUser;
  if (PetscDefined(USE_DEBUG) || !PetscDefined(USE_LOG)) TestSkip("PETSc's count of reductions is absent, or includes its own checks");
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  for (PetscInt i = 0; i < LENGTH(many); i++) many[i] = 0.001 * i;
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, 40));
  for (PetscInt k = 0; k < LENGTH(uses); k++) {
    Meter meter = {{0}, {0}};

    PetscCall(ProblemUse(&p, p.A, uses[k][0], "-ksp_max_it 12 -ksp_shifts_window 4 %s", uses[k][1]));
    PetscCall(KSPMonitorSet(p.ksp, ReadMeter, &meter, NULL));
    PetscCall(ProblemSolve(&p, LENGTH(many), many));
    ExpectEqual(meter.reductions[1] - meter.reductions[0], size > 1 ? 10 * (k + 1) : 0); /* PETSc counts none on one rank */
    ExpectEqual(meter.memory[1], meter.memory[0]);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(MonitorsAndHistory), TEST(CustomConvergenceTests), TEST(OneShiftTakesAnyPC), TEST(SeveralShiftsRefuseOtherPCs), TEST(OneSolverForManyJobs),
          TEST(OtherVecTypes), TEST(IterationsReduceLittleAndAllocateNothing))
