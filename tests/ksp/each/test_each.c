/* eachm and the rescuer: as good as a careful loop, and leaving the application's objects as they were. */
#include <support/outputs.h>
#include <multishift/multishiftimpl.h>
#include <petscdmda.h>

static PetscErrorCode ExpectUntouched(const Problem *p, Mat A, MatStamp stamp)
{
  Mat mats[2];

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(p->ksp, &mats[0], &mats[1]));
  Expect(mats[0] == A && mats[1] == A, "the KSP has other operators");
  Expect(MatHasStamp(A, stamp), "A has been changed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Afterwards the application's LU must invert its own matrix. */
static PetscErrorCode OneAnalysisServesAllShifts(void)
{
  const char *const uses[] = {"-pc_type lu", "-pc_type shiftinvert", "-pc_type jacobi -each_pc_type lu"};

  PetscFunctionBeginUser;
  for (int k = 0; k < CasesToRun(2 * LENGTH(uses)); k++) {
    PetscInt  before[2], after[2];
    PetscBool factors;
    Problem   p;
    PC        pc;
    double    residual;

    PetscCall(ProblemCreate(&p, KIND_GENERAL, 24));
    PetscCall(ProblemAddMass(&p));
    PetscCall(MatGetFactorAvailable(p.A, NULL, MAT_FACTOR_LU, &factors));
    const MatStamp stamp = MatGetStamp(p.A);

    if (factors) PetscCall(ProblemUse(&p, p.A, "eachm", "%s -ksp_shifts %s", uses[k / 2], k % 2 ? "1i,2-1i,0.5+3i,2-1i" : "0,3,1,3"));
    PetscCall(CountEvent("MatLUFactorSym", &before[0]));
    PetscCall(CountEvent("MatLUFactorNum", &before[1]));
    for (int pass = 0; pass < 2 && factors; pass++) {
      p.transpose = (PetscBool)pass;
      PetscCall(ProblemSolve(&p, 0, NULL));
      PetscCall(ExpectOutput(&p, 10 * RTOL));
      PetscCall(ExpectUntouched(&p, p.A, stamp));
      ExpectEqual(Iterations(&p, -1), 4);
    }
    PetscCall(CountEvent("MatLUFactorSym", &after[0]));
    PetscCall(CountEvent("MatLUFactorNum", &after[1]));
    ExpectEqual(after[0] - before[0], factors);
    ExpectEqual(after[1] - before[1], 6 * factors);
    if (factors && k < 2) {
      p.transpose = PETSC_FALSE;
      PetscCall(KSPGetPC(p.ksp, &pc));
      PetscCall(PCApply(pc, p.b, p.x));
      PetscCall(ProblemResidual(&p, 0, p.x, &residual));
      ExpectAtMost(residual, RTOL);
    }
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shell counts its products. The second of two near shifts starts near its goal, however they are ordered. */
static PetscErrorCode GuessesAreContinuedAndProductsCounted(void)
{
  const char *const shifts[] = {"1,5,1.00001", "1+1i,5+1i,1.00001+1i"};

  PetscFunctionBeginUser;
  for (int k = 0; k < 4; k++) {
    Problem p;

    PetscCall(ProblemCreate(&p, k % 2 ? KIND_GENERAL : KIND_HERMITIAN, 60));
    PetscCall(ProblemUse(&p, p.shell, "eachm", "-ksp_shifts %s", shifts[k / 2]));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectOutput(&p, 10 * RTOL));
    ExpectAtMost(Iterations(&p, 0), 0.7 * (double)Iterations(&p, 2));
    ExpectEqual(p.ms->products + p.ms->otherproducts, p.products);
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Newer versions of MINRES offer the norm of the residual itself, for a second product in each step. */
static PetscErrorCode MINRESTakesOneProductAStepUnlessAsked(void)
{
  PetscFunctionBeginUser;
  for (int asked = 0; asked < (PETSC_VERSION_GE(3, 25, 0) ? 2 : 1); asked++) {
    Problem p;

    PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 60));
    PetscCall(ProblemUse(&p, p.shell, "eachm", "-ksp_shifts 1 -each_ksp_type minres %s", asked ? "-each_ksp_norm_type unpreconditioned" : ""));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectOutput(&p, 10 * RTOL));
    if (!asked) ExpectAtMost(p.ms->products, Iterations(&p, 0) + 2);
    ExpectEqual(p.ms->products + p.ms->otherproducts, p.products);
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CG serves the first shift, and cannot serve the second. */
static PetscErrorCode IndefiniteShiftsChangeTheMethod(void)
{
  const char *const pcs[] = {"none", "jacobi", "bjacobi"};

  PetscFunctionBeginUser;
  for (int k = 0; k < LENGTH(pcs); k++) {
    Problem p;

    PetscCall(ProblemCreate(&p, KIND_LAPLACE, 24));
    PetscCall(ProblemUse(&p, p.A, "eachm", "-ksp_shifts 1,-0.9,-1.3 -pc_type %s -ksp_rtol %g", pcs[k], 10 * RTOL));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectOutput(&p, 1000 * RTOL));
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NullSpaceIsThatOfShiftZero(void)
{
  const char *const uses[] = {"-pc_type none", "-pc_type jacobi", "-pc_type shiftinvert"};
  MatNullSpace      null;
  Problem           p;
  PetscBool         mumps;
  double            residual;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_NEUMANN, 20));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &null));
  PetscCall(MatSetNullSpace(p.A, null));
  PetscCall(MatSetTransposeNullSpace(p.A, null));
  PetscCall(MatGetFactorAvailable(p.A, MATSOLVERMUMPS, MAT_FACTOR_LU, &mumps));
  for (int k = 0; k < LENGTH(uses) - !mumps; k++) {
    PetscCall(VecShift(p.b, 1));
    PetscCall(ProblemUse(&p, p.A, "eachm", "-ksp_shifts 0,1 %s -ksp_rtol %g", uses[k], 10 * RTOL));
    PetscCall(ProblemSolve(&p, 0, NULL));
    Expect(Reason(&p, 0) > 0, "%s", KSPConvergedReasons[Reason(&p, 0)]);
    PetscCall(ExpectSolution(&p, 1, 100 * RTOL));
    PetscCall(MatNullSpaceRemove(null, p.b));
    PetscCall(ProblemResidual(&p, 0, p.x, &residual));
    ExpectAtMost(residual, 40 * RTOL);
  }
  PetscCall(MatNullSpaceDestroy(&null));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JacobiOnNestedVecs(void)
{
  Problem p;
  Mat     nest;
  Vec     b, x, y;
  double  residual;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_GENERAL, 20));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 1, NULL, 1, NULL, &p.A, &nest));
  PetscCall(MatNestSetVecType(nest, VECNEST));
  PetscCall(VecCreateNest(PETSC_COMM_WORLD, 1, NULL, &p.b, &b));
  PetscCall(VecDuplicate(b, &x));
  for (int k = 0; k < 2; k++) {
    PetscCall(ProblemUse(&p, nest, k ? "bicgstabm" : "eachm", "-ksp_shifts 1,2 -pc_type %s", k ? "shiftinvert -shiftinvert_pc_type jacobi" : "jacobi"));
    PetscCall(KSPSolve(p.ksp, b, x));
    PetscCall(VecNestGetSubVec(x, 0, &y));
    PetscCall(ProblemResidual(&p, 1, y, &residual));
    ExpectAtMost(residual, 1.1 * RTOL);
  }
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&nest));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It takes its context from the operator, as the PCs of matrix-free applications do. */
static PetscErrorCode ApplyOwnJacobi(PC pc, Vec x, Vec y)
{
  Problem *p;
  Mat      P;

  PetscFunctionBeginUser;
  PetscCall(PCGetOperators(pc, NULL, &P));
  PetscCall(MatShellGetContext(P, &p));
  Expect(P == p->shell, "the PC has been given another shell");
  PetscCall(MatGetDiagonal(p->A, y));
  PetscCall(VecPointwiseDivide(y, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShellPCKeepsItsShell(void)
{
  Problem p;
  PC      pc;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_GENERAL, 24));
  PetscCall(ProblemAddMass(&p));
  PetscCall(ProblemUse(&p, p.shell, "eachm", "-ksp_shifts 0,1,1-0.5i -pc_type shell"));
  PetscCall(KSPGetPC(p.ksp, &pc));
  PetscCall(PCShellSetApply(pc, ApplyOwnJacobi));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectOutput(&p, 10 * RTOL));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeLaplacian(KSP ksp, PETSC_UNUSED Mat A, Mat P, PETSC_UNUSED void *ctx)
{
  DMDALocalInfo info;
  DM            dm;

  PetscFunctionBeginUser;
  PetscCall(KSPGetDM(ksp, &dm));
  PetscCall(DMDAGetLocalInfo(dm, &info));
  for (PetscInt i = info.xs; i < info.xs + info.xm; i++) {
    const PetscReal   h         = 1 / (PetscReal)(info.mx - 1);
    const PetscBool   end       = (PetscBool)(i == 0 || i == info.mx - 1);
    const PetscInt    columns[] = {i - 1, i, i + 1 < info.mx ? i + 1 : -1};
    const PetscScalar values[]  = {-1 / h, end ? 1 / h + 1 : 2 / h, -1 / h};

    PetscCall(MatSetValues(P, 1, &i, 3, columns, values, INSERT_VALUES));
  }
  PetscCall(MatAssemble(P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unshifted coarse levels would take many more iterations. A stock solve must take as many before as afterwards. */
static PetscErrorCode MultigridOnADMFollowsTheShift(void)
{
  const char *const uses[] = {"-pc_type mg -pc_mg_levels 4", "-pc_type mg -pc_mg_levels 4 -pc_mg_galerkin", "-pc_type gamg",
                              "-each_pc_type mg -each_pc_mg_levels 4", "-each_pc_type gamg"};

  PetscFunctionBeginUser;
  for (int k = 0; k < CasesToRun(LENGTH(uses)); k++) {
    Problem  p;
    DM       dm;
    PetscInt stock[2];

    PetscCall(ProblemCreate(&p, KIND_LAPLACE, 129));
    PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, p.n, 1, 1, NULL, &dm));
    PetscCall(DMSetUp(dm));
    for (PetscInt i = 0; i < p.n * p.n; i++) p.a[i] *= (PetscReal)(p.n - 1);
    ENTRY(&p, 0, 0) = ENTRY(&p, p.n - 1, p.n - 1) = (PetscReal)p.n;
    PetscCall(ProblemUse(&p, NULL, "cg", "%s -ksp_rtol %g", uses[k], TOL(1e-8, 1e-3)));
    PetscCall(KSPSetDM(p.ksp, dm));
    PetscCall(KSPSetComputeOperators(p.ksp, ComputeLaplacian, NULL));
    for (int pass = 0; pass < 2; pass++) {
      PetscCall(KSPSetType(p.ksp, KSPCG));
      PetscCall(ProblemSolve(&p, 0, NULL));
      stock[pass] = Iterations(&p, -1);
      PetscCall(KSPSetType(p.ksp, KSPEACHM));
      PetscCall(MultiShiftSetComplexShifts(p.ms, 4, (PetscReal[]){0, 10, 1000, 0}, (PetscReal[]){0, 0, 0, 30}));
      PetscCall(ProblemSolve(&p, 0, NULL));
      PetscCall(ExpectOutput(&p, TOL(1e-5, 1e-1)));
      for (PetscInt i = 0; i < 4; i++) ExpectAtMost(Iterations(&p, i), i < 3 ? 12 : 20);
      PetscCall(MultiShiftSetShifts(p.ms, 1, (PetscScalar[]){0}));
    }
    ExpectEqual(stock[1], stock[0]);
    PetscCall(DMDestroy(&dm));
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The middle shift makes a row of zeros. */
static PetscErrorCode SingularShiftFailsAlone(void)
{
  const char *const uses[] = {"-pc_type shiftinvert", "-pc_type redundant", "-pc_type none -ksp_max_it 200"};
  Problem           p;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_HERMITIAN, 20));
  for (PetscInt j = 0; j < p.n; j++) ENTRY(&p, 3, j) = ENTRY(&p, j, 3) = j == 3 ? -2 : 0;
  PetscCall(ProblemAssemble(&p));
  for (int k = 0; k < LENGTH(uses); k++) {
    PetscCall(ProblemUse(&p, p.A, "eachm", "-ksp_shifts 1,2,3 %s", uses[k]));
    PetscCall(ProblemSolve(&p, 0, NULL));
    Expect(Reason(&p, 1) < 0, "a singular system is called solved");
    Expect(k == 2 || strstr(p.ms->advice, "A + (2) I"), "the advice is: %s", p.ms->advice);
    PetscCall(ExpectSolution(&p, 0, 100 * RTOL));
    PetscCall(ExpectSolution(&p, 2, 100 * RTOL));
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MR cannot solve an indefinite system. The rescuer factors the matrix, and iterates on the shell. */
static PetscErrorCode RescueTakesWhatFailed(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HOPPING, 40));
  for (int k = 0; k < 4; k++) {
    PetscBool rescued[2];

    PetscCall(ProblemUse(&p, k % 2 ? p.shell : p.A, "mrm", "-ksp_shifts 0.3,30 -ksp_max_it 100 -ksp_rtol %g -ksp_shifts_rescue %d", 10 * RTOL, k / 2));
    PetscCall(ProblemSolve(&p, 0, NULL));
    for (int i = 0; i < 2; i++) PetscCall(MultiShiftGetRescued(p.ms, i, &rescued[i]));
    ExpectEqual(Reason(&p, 0) > 0, k / 2);
    ExpectEqual(rescued[0], k / 2);
    ExpectEqual(rescued[1], 0);
    if (k / 2) PetscCall(ExpectOutput(&p, 1000 * RTOL));
    if (k == 2) ExpectAtMost(Iterations(&p, 0), 2);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(OneAnalysisServesAllShifts), TEST(GuessesAreContinuedAndProductsCounted), TEST(MINRESTakesOneProductAStepUnlessAsked),
          TEST(IndefiniteShiftsChangeTheMethod), TEST(NullSpaceIsThatOfShiftZero), TEST(JacobiOnNestedVecs), TEST(ShellPCKeepsItsShell),
          TEST(MultigridOnADMFollowsTheShift), TEST(SingularShiftFailsAlone), TEST(RescueTakesWhatFailed))
