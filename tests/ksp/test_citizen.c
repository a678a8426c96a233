/* What an application may rely on, as with PETSc's own types. */
#include <support/problem.h>
#include <petsc/private/pcimpl.h>

static PetscErrorCode AnEarlierXIsLeftAlone(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 20));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-pc_type jacobi -ksp_diagonal_scale -ksp_diagonal_scale_fix"));
  for (int k = 0; k < 2; k++) {
    PetscInt  references;
    PetscBool same;
    Vec       x, kept;

    PetscCall(VecDuplicate(p.x, &x));
    PetscCall(KSPSolve(p.ksp, p.b, x));
    PetscCall(MultiShiftGetSolution(p.ms, 0, &kept));
    PetscCall(VecEqual(x, kept, &same));
    Expect(same && kept != x, "the kept solution is no copy of x");
    PetscCall(KSPSolve(p.ksp, p.b, p.x));
    PetscCall(PetscObjectGetReference((PetscObject)x, &references));
    ExpectEqual(references, 1);
    PetscCall(VecDestroy(&x));
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If the ranks made different numbers of objects, their message tags would part, and a later exchange would hang. */
static PetscErrorCode OneRankMayHoldASolution(void)
{
  Problem     p;
  Vec         held = NULL;
  PetscMPIInt tags[2];

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 20));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts 0,1"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  if (!PetscGlobalRank) PetscCall(MultiShiftGetSolution(p.ms, 1, &held));
  PetscCall(PetscObjectReference((PetscObject)held));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectSolved(&p, RTOL, 10));
  PetscCall(PetscObjectGetNewTag((PetscObject)p.ksp, &tags[0]));
  tags[1] = -tags[0];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, tags, 2, MPI_INT, MPI_MAX, PETSC_COMM_WORLD));
  ExpectEqual(tags[0], -tags[1]);
  PetscCall(VecDestroy(&held));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultGhosted(Mat S, Vec x, Vec y)
{
  Problem *p;
  Vec      local;
  PetscInt n = 0, owned;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(S, &p));
  PetscCall(VecGhostGetLocalForm(x, &local));
  if (local) PetscCall(VecGetSize(local, &n));
  PetscCall(VecGhostRestoreLocalForm(x, &local));
  PetscCall(VecGetLocalSize(x, &owned));
  if (n != owned + 1) p->products++;
  PetscCall(MatMult(p->A, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Also after a solve with a plain x, and though b has no ghosts. */
static PetscErrorCode WorkVectorsHaveTheGhostsOfX(void)
{
  const PetscScalar residues[] = {1, 0};
  const PetscInt    ghost      = 0;
  Problem           p;
  PetscInt          local;
  Vec               x;
  double            residual;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 20));
  PetscCall(ProblemDropAdjoint(&p));
  PetscCall(MatShellSetOperation(p.shell, MATOP_MULT, ShiftKSPMatOp(MultGhosted)));
  PetscCall(VecGetLocalSize(p.b, &local));
  PetscCall(VecCreateGhost(PETSC_COMM_WORLD, local, p.n, 1, &ghost, &x));
  FOR_TYPES(method)
  {
    if (IsOneOf(method, "bicgm qmrm qmr2m bioresum")) continue; /* they need the adjoint */
    PetscCall(ProblemUse(&p, p.shell, method, "-ksp_shifts 0.5,1"));
    PetscCall(ProblemSolve(&p, 0, NULL));
    for (int sum = 0; sum < 2; sum++) {
      p.products = 0;
      PetscCall(MultiShiftSetResidues(p.ms, 0, 2 * sum, residues));
      PetscCall(KSPSolve(p.ksp, p.b, x));
      ExpectEqual(p.products, 0);
      PetscCall(ProblemResidual(&p, 0.5, x, &residual));
      ExpectAtMost(residual, RTOL);
    }
  }
  PetscCall(VecDestroy(&x));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoFailureSticks(void)
{
  Problem        p;
  Mat            A;
  PC             pc;
  PCFailedReason reason;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 20));
  PetscCall(MatDuplicate(p.A, MAT_DO_NOT_COPY_VALUES, &A));
  PetscCall(ProblemUse(&p, A, "cgm", "-pc_type shiftinvert"));
  PetscCall(KSPGetPC(p.ksp, &pc));
  for (int good = 0; good < 2; good++) {
    if (good) PetscCall(MatCopy(p.A, A, SAME_NONZERO_PATTERN));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(PCGetFailedReason(pc, &reason));
    ExpectEqual(reason == PC_NOERROR, good);
  }
  PetscCall(ExpectSolved(&p, RTOL, 10));
  PetscCall(MatDestroy(&A));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc counts the solves that have begun, and would refuse a third. */
static PetscErrorCode RefusalsLeaveTheKSPUsable(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_GENERAL, 20));
  PetscCall(ProblemUse(&p, p.A, "bicgg5m", "-ksp_shifts 0,1"));
  for (int k = 0; k < 3; k++) ExpectError(ProblemSolve(&p, 0, NULL), "needs a symmetric");
  PetscCall(KSPSetType(p.ksp, KSPBICGSTABM));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectSolved(&p, RTOL, 10));

  PetscCall(ProblemUse(&p, p.A, "bicgstabm", "-pc_type eisenstat"));
  PetscCall(MultiShiftSetProjectionVecs(p.ms, 1, &p.b));
  ExpectError(ProblemSolve(&p, 0, NULL), "a sum or a projection");

  PetscCall(ProblemUse(&p, p.A, "bicgstabm", "-ksp_shifts 0,1 -ksp_use_explicittranspose"));
  PetscCall(MultiShiftSetMassMatrix(p.ms, p.A));
  ExpectError(KSPSolveTranspose(p.ksp, p.b, p.x), "not the mass matrix");
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TheDefaultPCReturns(void)
{
  const PetscScalar sigma[] = {0, 1};
  Problem           p;
  PetscInt          its[4];

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 40));
  PetscCall(ProblemUse(&p, p.A, "bicgstabm", "-default"));
  for (int k = 0; k < 4; k++) {
    PetscCall(ProblemSolve(&p, 1 + k % 2, sigma));
    PetscCall(ExpectSolved(&p, RTOL, 10));
    its[k] = Iterations(&p, 0);
  }
  Expect(its[0] < its[1], "the default preconditioner does not help");
  ExpectEqual(its[2], its[0]);
  /* And for a type that takes it with any shifts. */
  PetscCall(KSPSetType(p.ksp, KSPRBM));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectSolved(&p, RTOL, 10));

  PC        pc;
  PetscBool none;
  PetscCall(KSPGetPC(p.ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCNONE, &none));
  Expect(!none, "the preconditioner has not returned");
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only MatSetNullSpace() is called, and b has a part in the null space. */
static PetscErrorCode NeumannProblemWithAnInconsistentB(void)
{
  Problem      p;
  MatNullSpace null;
  Vec          b;
  double       residual;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_NEUMANN, 16));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &null));
  PetscCall(MatSetNullSpace(p.A, null));
  PetscCall(MatNullSpaceRemove(null, p.b));
  PetscCall(VecDuplicate(p.b, &b));
  PetscCall(VecCopy(p.b, b));
  PetscCall(VecShift(b, 1e-3));
  FOR_TYPES(method)
  {
    if (!IsOneOf(method, "cgm bicgstabm gmresm " ANY_PC)) continue;
    PetscCall(ProblemUse(&p, p.A, method, "-pc_type jacobi"));
    PetscCall(KSPSolve(p.ksp, b, p.x));
    Expect(Reason(&p, -1) > 0, "%s", KSPConvergedReasons[Reason(&p, -1)]);
    PetscCall(ProblemResidual(&p, 0, p.x, &residual));
    ExpectAtMost(residual, 1.1 * RTOL);
  }
  PetscCall(VecDestroy(&b));
  PetscCall(MatNullSpaceDestroy(&null));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stands for BDDC, which solves for the correction to a guess: b - A x0 is wrong for a shifted system. */
static PetscErrorCode SpoilRhs(PETSC_UNUSED PC pc, PETSC_UNUSED KSP ksp, Vec b, PETSC_UNUSED Vec x)
{
  return VecScale(b, 2);
}

static PetscErrorCode RestoreRhs(PETSC_UNUSED PC pc, PETSC_UNUSED KSP ksp, Vec b, Vec x)
{
  PetscFunctionBeginUser;
  PetscCall(VecScale(b, 0.5));
  PetscCall(VecScale(x, 0.5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode APCsChangeOfVariablesIsForTheShiftZero(void)
{
  const PetscScalar sigma[] = {0, 1};
  Problem           p;
  PC                pc;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 20));
  PetscCall(ProblemUse(&p, p.A, "rbm", "-pc_type jacobi"));
  PetscCall(KSPGetPC(p.ksp, &pc));
  pc->ops->presolve  = SpoilRhs;
  pc->ops->postsolve = RestoreRhs;
  for (PetscInt n = 2; n >= 1; n--) {
    double residual;
    Vec    x;

    PetscCall(ProblemSolve(&p, n, sigma));
    PetscCall(MultiShiftGetSolution(p.ms, n - 1, &x));
    PetscCall(ProblemResidual(&p, sigma[n - 1], x, &residual));
    ExpectAtMost(residual, RTOL);
    Expect(pc->ops->presolve == SpoilRhs && pc->ops->postsolve == RestoreRhs, "the PC has lost its functions");
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Linear(void *A, Vec x, Vec y)
{
  return MatMult((Mat)A, x, y);
}

static PetscErrorCode FiniteDifferencesAreCalledEstimated(void)
{
  Problem p;
  Mat     J;
  Vec     base;

  PetscFunctionBeginUser;
  if (PetscDefined(USE_REAL_SINGLE)) TestSkip("differences of floats have too few digits");
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  PetscCall(VecDuplicate(p.b, &base));
  PetscCall(VecFillRandom(base));
  PetscCall(MatCreateMFFD(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, p.n, p.n, &J));
  PetscCall(MatMFFDSetFunction(J, Linear, p.A));
  PetscCall(MatMFFDSetBase(J, base, NULL));
  PetscCall(MatAssemblyBegin(J, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(J, MAT_FINAL_ASSEMBLY));
  for (int tight = 0; tight < 2; tight++) {
    PetscBool estimated;
    double    residual;

    PetscCall(ProblemUse(&p, J, "bicgstabm", "-pc_type none -ksp_rtol %g", tight ? 1e-12 : 1e-5));
    PetscCall(ProblemSolve(&p, 0, NULL));
    Expect(Reason(&p, -1) > 0, "%s", KSPConvergedReasons[Reason(&p, -1)]);
    PetscCall(MultiShiftGetResidualsEstimated(p.ms, &estimated));
    ExpectEqual(estimated, tight);
    PetscCall(ProblemResidual(&p, 0, p.x, &residual));
    ExpectAtMost(residual, tight ? 1e-6 : 1.1e-5);
  }
  PetscCall(MatDestroy(&J));
  PetscCall(VecDestroy(&base));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MinimumIterations(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  FOR_TYPES(method)
  {
    PetscCall(ProblemUse(&p, p.A, method, "-pc_type none -ksp_shifts 0,50 -ksp_rtol 0.5 -ksp_min_it 3"));
    for (int guess = 0; guess < 2; guess++) {
      PetscCall(KSPSetInitialGuessNonzero(p.ksp, (PetscBool)guess));
      PetscCall(ProblemSolve(&p, 0, NULL));
      PetscCall(ExpectSolved(&p, 0.5, 10));
      for (PetscInt i = 0; i < 2; i++) Expect(Iterations(&p, i) >= 3, "shift %d took %d iterations", (int)i, (int)Iterations(&p, i));
    }
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A nest stands for the Vec types that have no tuned kernels. */
static PetscErrorCode OtherVecTypesReduceNoMoreThanStockTwins(void)
{
  const char *const pairs[][3] = {{"cgm", "cg", ""},         {"cgm", "cg", "-ksp_cgm_single_reduction -ksp_cg_single_reduction"},
                                  {"bicgstabm", "bcgs", ""}, {"crm", "cr", ""},
                                  {"bicgm", "bicg", ""},     {"cgsm", "cgs", ""},
                                  {"tfqmrm", "tfqmr", ""}};
  Problem           p;
  Mat               nest;
  Vec               b, x;

  PetscFunctionBeginUser;
  if (PetscGlobalSize == 1 || PetscDefined(USE_DEBUG) || !PetscDefined(USE_LOG)) TestSkip("PETSc's count of reductions is absent, or includes its own checks");
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, 60));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 1, NULL, 1, NULL, &p.A, &nest));
  PetscCall(MatNestSetVecType(nest, VECNEST));
  PetscCall(VecCreateNest(PETSC_COMM_WORLD, 1, NULL, &p.b, &b));
  PetscCall(VecDuplicate(b, &x));
  for (PetscInt k = 0; k < LENGTH(pairs); k++) {
    PetscLogDouble counts[2] = {0, 0};

    for (int run = 0; run < 4; run++) {
      const int longer = run % 2;

      PetscCall(ProblemUse(&p, nest, pairs[k][run / 2], "-pc_type none -ksp_max_it %d %s", longer ? 15 : 5, pairs[k][2]));
      counts[run / 2] -= (longer ? 1 : -1) * petsc_allreduce_ct;
      PetscCall(KSPSolve(p.ksp, b, x));
      counts[run / 2] += (longer ? 1 : -1) * petsc_allreduce_ct;
    }
    Expect(counts[0] > 0, "no reductions were counted");
    ExpectAtMost(counts[0], counts[1]);
  }
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&nest));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(AnEarlierXIsLeftAlone), TEST(OneRankMayHoldASolution), TEST(WorkVectorsHaveTheGhostsOfX), TEST(NoFailureSticks), TEST(RefusalsLeaveTheKSPUsable),
          TEST(TheDefaultPCReturns), TEST(NeumannProblemWithAnInconsistentB), TEST(FiniteDifferencesAreCalledEstimated),
          TEST(APCsChangeOfVariablesIsForTheShiftZero), TEST(MinimumIterations), TEST(OtherVecTypesReduceNoMoreThanStockTwins))
