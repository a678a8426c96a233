/* The application's PC with rbm and eachm: what it is given, what is left of it, and what a failure or an error does. */
#include <support/outputs.h>
#include <multishift/multishiftimpl.h>

static const char *const types[] = {KSPEACHM, KSPRBM};

static PetscErrorCode HasPackage(const Problem *p, MatSolverType package, PetscBool *has)
{
  return MatGetFactorAvailable(p->A, package, MAT_FACTOR_LU, has);
}

static PetscErrorCode SolveColumns(Problem *p)
{
  PetscInt rows;
  Mat      B, X;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(p->b, &rows));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, p->n, 2, NULL, &B));
  PetscCall(MatSetRandom(B, NULL));
  PetscCall(MatDuplicate(B, MAT_DO_NOT_COPY_VALUES, &X));
  PetscCall(KSPMatSolve(p->ksp, B, X));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A has no stored diagonal, on which ILU raises an error; and a factorization in place would overwrite it. */
static PetscErrorCode NoEntryFactorsTheUnshiftedMatrix(void)
{
  const char *const pcs[] = {"-default", "-pc_type asm", "-pc_type lu -pc_factor_in_place -ksp_knoll"};
  Problem           p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HOPPING, 20));
  const MatStamp stamp = MatGetStamp(p.A);

  for (int k = 0; k < 2 * (LENGTH(pcs) - (PetscGlobalSize > 1)); k++) {
    PetscCall(ProblemUse(&p, p.A, types[k % 2], "-ksp_shifts 3,4 -ksp_error_if_not_converged %s", pcs[k / 2]));
    PetscCall(KSPSetUp(p.ksp));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectSolved(&p, RTOL, 10));
    PetscCall(KSPSetOperators(p.ksp, p.A, p.A));
    /* From 3.22 on KSPMatSolve() sets up any PC, with no way for a KSP type to step in. */
    if (PETSC_VERSION_LT(3, 22, 0) || PetscGlobalSize > 1 || k / 2 == 1) PetscCall(SolveColumns(&p));
    Expect(MatHasStamp(p.A, stamp), "A has been changed");
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As PETSc's examples do it. */
static PetscErrorCode BlocksAreInReachAfterSetUp(void)
{
  Problem p;
  KSP    *blocks;
  PC      pc;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_GENERAL, 30));
  PetscCall(ProblemUse(&p, p.A, KSPEACHM, "-ksp_shifts 1,2 -pc_type bjacobi -sub_pc_type jacobi"));
  PetscCall(KSPSetUp(p.ksp));
  PetscCall(KSPGetPC(p.ksp, &pc));
  PetscCall(PCBJacobiGetSubKSP(pc, NULL, NULL, &blocks));
  PetscCall(KSPGetPC(blocks[0], &pc));
  PetscCall(PetscOptionsClearValue(NULL, "-sub_pc_type"));
  PetscCall(PCSetType(pc, PCLU));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectSolved(&p, RTOL, 10));
  Expect(PCIsType(pc, PCLU), "the block has lost its type");
  if (PetscGlobalSize == 1) ExpectEqual(Iterations(&p, -1), 2);
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal is 0 at every shift, so only the pivoting in dense matrices and in blocks solves this. */
static PetscErrorCode DenseAndBlockMatricesKeepTheirPivoting(void)
{
  PetscFunctionBeginUser;
  if (PetscGlobalSize > 1) TestSkip("PETSc's own factorizations are sequential");
  for (int k = 0; k < 4; k++) {
    Problem p;
    Mat     A;

    PetscCall(ProblemFill(&p, KIND_ZERO, 12));
    PetscCall(PetscCalloc1(p.n * p.n, &p.m));
    for (PetscInt i = 0; i < p.n; i++) ENTRY(&p, i, i ^ 1) = p.m[i + (i ^ 1) * p.n] = 1;
    PetscCall(ProblemAssemble(&p));
    PetscCall(MatDuplicate(p.A, MAT_COPY_VALUES, &p.M));
    PetscCall(k < 2 ? MatCreateSeqDense(PETSC_COMM_WORLD, p.n, p.n, NULL, &A) : MatCreateSeqBAIJ(PETSC_COMM_WORLD, 2, p.n, p.n, 1, NULL, &A));
    for (PetscInt i = 0; i < p.n; i++) PetscCall(MatSetValue(A, i, i ^ 1, 1, INSERT_VALUES));
    PetscCall(MatAssemble(A));
    /* At -1 all of it is 0, for which a dense LU raises an error. */
    PetscCall(ProblemUse(&p, A, types[k % 2], "-ksp_shifts 1,-1,-2 -pc_type lu"));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectShiftSolved(&p, 0, RTOL));
    PetscCall(ExpectShiftSolved(&p, 2, RTOL));
    Expect(Reason(&p, 1) < 0, "a singular system is called solved");
    PetscCall(MatDestroy(&A));
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A is symmetric but not flagged so, and ICC would take hundreds of iterations on these indefinite shifts. */
static PetscErrorCode BlocksKeepTheirILU(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, 200));
  PetscCall(ProblemUse(&p, p.A, KSPEACHM, "-ksp_shifts -0.3,-0.5,-0.7 -pc_type bjacobi -ksp_rtol %g", TOL(1e-8, 1e-3)));
  PetscCall(ProblemSolve(&p, 0, NULL));
  Expect(Reason(&p, -1) > 0, "%s", KSPConvergedReasons[Reason(&p, -1)]);
  /* The blocks are exact, and each cut between them adds the rank 2. CG may have to fail first. */
  ExpectAtMost(Iterations(&p, -1), 4 * 2 * PetscGlobalSize);
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(PETSC_HAVE_MUMPS)
/* The shift 0 is singular and consistent, and only the control that passes over zero pivots lets MUMPS solve it. */
static PetscErrorCode MumpsControlsCountAndSurvive(void)
{
  Problem  p;
  PetscInt control;
  Mat      F, after;
  PC       pc;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_HERMITIAN, 20));
  for (PetscInt j = 0; j < p.n; j++) ENTRY(&p, 3, j) = ENTRY(&p, j, 3) = 0;
  PetscCall(ProblemAssemble(&p));
  PetscCall(MatMult(p.A, p.b, p.x));
  PetscCall(VecCopy(p.x, p.b));
  PetscCall(ProblemUse(&p, p.A, KSPEACHM, "-ksp_shifts 0,1 -pc_type none"));
  PetscCall(PetscOptionsClearValue(NULL, "-pc_type"));
  PetscCall(MatSetOption(p.A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatShift(p.A, 1));
  PetscCall(MatShift(p.A, -1));
  PetscCall(KSPGetPC(p.ksp, &pc));
  PetscCall(PCSetType(pc, PCLU));
  PetscCall(PCFactorSetMatSolverType(pc, MATSOLVERMUMPS));
  PetscCall(PCFactorSetUpMatSolverType(pc));
  PetscCall(PCFactorGetMatrix(pc, &F));
  PetscCall(MatMumpsSetIcntl(F, 24, 1));
  PetscCall(ProblemSolve(&p, 0, NULL));
  for (int i = 0; i < 2; i++) PetscCall(ExpectShiftSolved(&p, i, RTOL));
  PetscCall(PCSetUp(pc));
  PetscCall(PCFactorGetMatrix(pc, &after));
  PetscCall(MatMumpsGetIcntl(after, 24, &control));
  Expect(after == F && control == 1, "the factor or its control is lost");
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
static PetscErrorCode MumpsControlsCountAndSurvive(void)
{
  PetscFunctionBeginUser;
  TestSkip("this PETSc has no MUMPS");
}
#endif

/* With two of its factorizations on one communicator, PETSc 3.18 crashes in the next. */
static PetscErrorCode SuperLUDistServesAfterwards(void)
{
  const char *const uses[] = {"-ksp_shifts 1+1i,2+1i", "-ksp_shifts 1,1+1i -ksp_shifts_compare :/dev/null"};
  Problem           p;
  PetscBool         has;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_GENERAL, 20));
  PetscCall(HasPackage(&p, MATSOLVERSUPERLU_DIST, &has));
  for (int k = 0; k < 3 && has; k++) {
    PetscCall(ProblemUse(&p, p.A, k < 2 ? KSPEACHM : KSPCGM, "-pc_type lu -pc_factor_mat_solver_type superlu_dist %s", k < 2 ? uses[k] : ""));
    if (k == 2) PetscCall(KSPSetType(p.ksp, KSPGMRESM));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectOutput(&p, 10 * RTOL));
  }
  PetscCall(ProblemDestroy(&p));
  if (!has) TestSkip("this PETSc has no SuperLU_DIST");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first row is 0 at the middle shift, so a factorization inside the PC fails on the first rank alone. */
static PetscErrorCode FailureBelongsToOneShiftOnAllRanks(void)
{
  const char *const pcs[] = {"asm", "fieldsplit -pc_fieldsplit_block_size 2", "composite -pc_composite_pcs jacobi,bjacobi",
                             "composite -pc_composite_pcs jacobi,sor"};
  PCFailedReason    failure;
  Problem           p;
  PC                pc;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_HERMITIAN, 24));
  for (PetscInt j = 0; j < p.n; j++) ENTRY(&p, 0, j) = ENTRY(&p, j, 0) = j ? 0 : -2;
  PetscCall(ProblemAssemble(&p));
  for (int k = 0; k < 2 * LENGTH(pcs); k++) {
    PetscCall(ProblemUse(&p, p.A, types[k % 2], "-ksp_shifts 3,2,1 -ksp_max_it 60 -pc_type %s", pcs[k / 2]));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectShiftSolved(&p, 0, RTOL));
    PetscCall(ExpectShiftSolved(&p, 2, RTOL));
    Expect(k % 2 ? Reason(&p, 1) < 0 : Reason(&p, 1) == KSP_DIVERGED_PC_FAILED, "%s", KSPConvergedReasons[Reason(&p, 1)]);
    PetscCall(KSPGetPC(p.ksp, &pc));
    PetscCall(PCTreeGetFailure(pc, &failure));
    ExpectEqual(failure, PC_NOERROR);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyAndRaise(PC pc, Vec x, Vec y)
{
  int *countdown;

  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(pc, &countdown));
  PetscCheck(--*countdown, PETSC_COMM_WORLD, PETSC_ERR_USER, "the user's error");
  PetscCall(VecCopy(x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MonitorAndRaise(KSP ksp, PetscInt its, PETSC_UNUSED PetscReal rnorm, void *ctx)
{
  const Problem *p = (Problem *)ctx;
  Mat            A;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  Expect(A == p->A, "a monitor does not see A");
  PetscCheck(its < 3, PETSC_COMM_WORLD, PETSC_ERR_USER, "the user's error");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc refuses a third solve with a PC whose first two have not ended. */
static PetscErrorCode ObjectsSolveAfterErrors(void)
{
  const char *const pcs[] = {"shell", "bjacobi -sub_pc_type jacobi", "gamg -pc_gamg_coarse_eq_limit 8"};
  Problem           p;
  PC                pc, after;
  int               countdown;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 40));
  for (int k = 0; k < 2 * LENGTH(pcs); k++) {
    PetscCall(ProblemUse(&p, p.A, types[k % 2], "-ksp_shifts 0.1,1,1+1i -pc_type %s", pcs[k / 2]));
    PetscCall(KSPGetPC(p.ksp, &pc));
    PetscCall(PCShellSetApply(pc, ApplyAndRaise));
    if (k < 2) PetscCall(PCShellSetContext(pc, &countdown));
    else PetscCall(KSPMonitorSet(p.ksp, MonitorAndRaise, &p, NULL));
    for (int error = 0; error < 3; error++) {
      countdown = 2 + 3 * error;
      ExpectError(ProblemSolve(&p, 0, NULL), "the user's error");
      PetscCall(KSPGetPC(p.ksp, &after));
      Expect(after == pc, "the KSP has another PC");
    }
    countdown = -1;
    PetscCall(KSPMonitorCancel(p.ksp));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectOutput(&p, 10 * RTOL));
  }
  /* This one ends in the middle of a cycle, and must still be destroyed. */
  PetscCall(ProblemUse(&p, p.A, KSPEACHM, "-ksp_shifts 0.1,1 -pc_type mg -mg_levels_ksp_type preonly -mg_levels_pc_type shell -each_ksp_type fgmres"));
  ExpectError(ProblemSolve(&p, 0, NULL), "apply");
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const Problem *p;
  PetscInt       calls;
} Maker;

static PetscErrorCode MakeExactPC(PC shifted, PetscReal re, PetscReal im, void *ctx)
{
  Maker *maker = (Maker *)ctx;
  double residual;
  Vec    x;

  PetscFunctionBeginUser;
  Expect(!((PetscObject)shifted)->type_name && (PetscDefined(USE_COMPLEX) || im == 0), "the PC is not new, or its shift is not real");
  PetscCall(PCSetType(shifted, PCREDUNDANT));
  PetscCall(VecDuplicate(maker->p->b, &x));
  PetscCall(PCApply(shifted, maker->p->b, x));
  PetscCall(ProblemResidual(maker->p, Z(re, im), x, &residual));
  ExpectAtMost(residual, RTOL);
  PetscCall(VecDestroy(&x));
  maker->calls++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The callback checks that its operators are those of its shift. */
static PetscErrorCode CallbackMakesThePC(void)
{
  Problem p;
  PC      pc;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  PetscCall(ProblemAddMass(&p));
  for (int k = 0; k < 3; k++) {
    Maker           maker = {&p, 0};
    PCShiftSetUpFn *setup;
    void           *ctx;

    PetscCall(ProblemUse(&p, p.A, k < 2 ? types[k] : KSPCGM, "-ksp_shifts 0.5,3,1+1i -pc_type %s", k < 2 ? PCJACOBI : PCSHIFTINVERT));
    PetscCall(KSPGetPC(p.ksp, &pc));
    PetscCall(PCSetShiftSetUp(pc, MakeExactPC, &maker));
    PetscCall(PCGetShiftSetUp(pc, &setup, &ctx));
    Expect(setup == MakeExactPC && ctx == &maker, "the getter gives another function");
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectOutput(&p, 10 * RTOL));
    Expect(k ? maker.calls > 0 : maker.calls == 3, "%d calls", (int)maker.calls);
    if (!k) ExpectEqual(Iterations(&p, 0), 1);
    Expect(k == 2 || !PCIsSetUp(pc), "the KSP's own PC was used");
    PetscCall(PCSetShiftSetUp(pc, NULL, NULL));
    maker.calls = 0;
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectOutput(&p, 10 * RTOL));
    ExpectEqual(maker.calls, 0);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorA(PC shifted, PETSC_UNUSED PetscReal re, PETSC_UNUSED PetscReal im, void *A)
{
  PetscFunctionBeginUser;
  PetscCall(PCSetOperators(shifted, (Mat)A, (Mat)A));
  PetscCall(PCSetType(shifted, PCREDUNDANT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Neither the factors of A from a callback, nor one step of Jacobi, pass for a solve at a shift. */
static PetscErrorCode OnlyExactSolvesPassForExact(void)
{
  Problem p;
  PC      pc;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, 12));
  PetscCall(ProblemUse(&p, p.A, KSPEACHM, "-ksp_shifts 3 -pc_type jacobi"));
  PetscCall(KSPGetPC(p.ksp, &pc));
  PetscCall(PCSetShiftSetUp(pc, FactorA, p.A));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectShiftSolved(&p, 0, RTOL));
  PetscCall(ProblemUse(&p, p.A, KSPEACHM, "-ksp_shifts 0.01 -ksp_shifts_verify 0 -pc_type jacobi -each_ksp_type preonly"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  Expect(Reason(&p, 0) < 0, "%s", KSPConvergedReasons[Reason(&p, 0)]);
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's own factors serve the shift 0, between the copy's failure and its next use. */
static PetscErrorCode FailedCopyServesAgain(void)
{
  Problem   p;
  PetscBool has;
  PC        pc;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_HERMITIAN, 12));
  for (PetscInt j = 0; j < p.n; j++) ENTRY(&p, 0, j) = ENTRY(&p, j, 0) = j ? 0 : -1;
  PetscCall(ProblemAssemble(&p));
  PetscCall(HasPackage(&p, MATSOLVERMUMPS, &has));
  if (has) {
    PetscCall(ProblemUse(&p, p.A, KSPEACHM, "-ksp_shifts 1,0,-0.01 -pc_type lu -pc_factor_mat_solver_type mumps"));
    PetscCall(KSPGetPC(p.ksp, &pc));
    PetscCall(PCSetUp(pc));
    PetscCall(ProblemSolve(&p, 0, NULL));
    ExpectEqual(Reason(&p, 0), KSP_DIVERGED_PC_FAILED);
    for (int i = 1; i < 3; i++) PetscCall(ExpectShiftSolved(&p, i, RTOL));
  }
  PetscCall(ProblemDestroy(&p));
  if (!has) TestSkip("this PETSc has no MUMPS");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The natural ordering is set in code, has no getter, and is the only one without a zero pivot here. */
static PetscErrorCode OrderingFromCodeCounts(void)
{
  Problem p;
  PC      pc;

  PetscFunctionBeginUser;
  if (PetscGlobalSize > 1) TestSkip("PETSc's own factorizations are sequential");
  PetscCall(ProblemCreate(&p, KIND_HOPPING, 20));
  PetscCall(PetscCalloc1(p.n * p.n, &p.m));
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_WORLD, p.n, p.n, 1, NULL, &p.M));
  PetscCall(MatSetValue(p.M, 0, 0, p.m[0] = 1, INSERT_VALUES));
  PetscCall(MatAssemble(p.M));
  for (int k = 0; k < LENGTH(types); k++) {
    PetscCall(ProblemUse(&p, p.A, types[k], "-ksp_shifts 1,2 -pc_type lu"));
    PetscCall(KSPGetPC(p.ksp, &pc));
    PetscCall(PCFactorSetMatOrderingType(pc, MATORDERINGNATURAL));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectSolved(&p, RTOL, 1000));
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor that the user holds must be that of the PC afterwards, and invert its matrix. */
static PetscErrorCode FactorMatsSurvive(void)
{
  const char *const pcs[] = {"bjacobi -sub_pc_type lu", "asm -sub_pc_type lu", "ilu -pc_factor_levels 30"};
  Problem           p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_GENERAL, 20));
  for (int k = 0; k < 2 * (LENGTH(pcs) - (PetscGlobalSize > 1)); k++) {
    PetscReal error;
    KSP      *blocks = &p.ksp;
    Mat       F, after, block;
    Vec       x, y, z;
    PC        pc;

    PetscCall(ProblemUse(&p, p.A, types[k % 2], "-ksp_shifts 1,2,1+1i -pc_type %s", pcs[k / 2]));
    PetscCall(KSPSetUp(p.ksp));
    PetscCall(KSPGetPC(p.ksp, &pc));
    if (k < 4) PetscCall((k < 2 ? PCBJacobiGetSubKSP : PCASMGetSubKSP)(pc, NULL, NULL, &blocks));
    PetscCall(KSPGetPC(blocks[0], &pc));
    PetscCall(PCFactorSetUpMatSolverType(pc));
    PetscCall(PCFactorGetMatrix(pc, &F));
    PetscCall(PetscObjectReference((PetscObject)F));
    for (int pass = 0; pass < 2; pass++) PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectOutput(&p, 10 * RTOL));
    PetscCall(PCSetUp(pc));
    PetscCall(PCFactorGetMatrix(pc, &after));
    Expect(after == F, "the factor is another");
    PetscCall(PCGetOperators(pc, NULL, &block));
    PetscCall(MatCreateVecs(block, &x, &y));
    PetscCall(VecDuplicate(x, &z));
    PetscCall(VecSet(x, 1));
    PetscCall(MatMult(block, x, y));
    PetscCall(MatSolve(after, y, z));
    PetscCall(VecAXPY(z, -1, x));
    PetscCall(VecNorm(z, NORM_INFINITY, &error));
    ExpectAtMost(error, RTOL);
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&y));
    PetscCall(VecDestroy(&z));
    PetscCall(MatDestroy(&F));
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stock methods and Chebyshev's estimator have absolute thresholds. The negative shift takes MINRES. */
static PetscErrorCode ScalesDoNotMatter(void)
{
  const double scales[] = {TOL(1e-90, 1e-12), TOL(1e90, 1e12)};

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) {
    Problem p;

    PetscCall(ProblemFill(&p, KIND_LAPLACE, 24));
    for (PetscInt i = 0; i < p.n * p.n; i++) p.a[i] *= (PetscReal)scales[k];
    PetscCall(ProblemAssemble(&p));
    PetscCall(ProblemUse(&p, p.A, KSPEACHM, "-ksp_shifts %g -ksp_max_it 100 -pc_type %s", (k ? 0.1 : -0.9) * scales[k],
                         k ? "gamg -pc_gamg_coarse_eq_limit 8" : "none"));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectShiftSolved(&p, 0, RTOL));
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What was found of the PC before, that it is Hermitian or has failed, does not hold for its next type. */
static PetscErrorCode AnotherTypeStartsAnew(void)
{
  Problem p;
  PC      pc;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, 24));
  PetscCall(ProblemUse(&p, p.A, KSPEACHM, "-ksp_shifts 0.1 -ksp_max_it 30 -pc_type jacobi"));
  PetscCall(KSPGetPC(p.ksp, &pc));
  for (int k = 0; k < 3; k++) {
    if (k) PetscCall(PCSetType(pc, k == 1 ? PCSOR : PCNONE));
    PetscCall(PCSORSetSymmetric(pc, SOR_LOCAL_FORWARD_SWEEP));
    if (k == 2) PetscCall(PCSetFailedReason(pc, PC_FACTOR_NUMERIC_ZEROPIVOT));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectShiftSolved(&p, 0, RTOL));
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(void *A, PetscBool transpose, Vec x, Vec y)
{
  return MatApply((Mat)A, transpose, PETSC_FALSE, x, y);
}

/* None of these may raise an error or hang: a dense zero pivot without a shift, NaN in an SVD, and stock options that do not fit. */
static PetscErrorCode OddInputsEndInAReason(void)
{
  Problem p;
  Mat     shell, dense;

  PetscFunctionBeginUser;
  if (PetscGlobalSize > 1) TestSkip("PETSc's own factorizations are sequential");
  PetscCall(ProblemCreate(&p, KIND_GENERAL, 8));
  PetscCall(MatCreateFromFunction(p.A, Multiply, p.A, &shell));
  PetscCall(ProblemUse(&p, shell, KSPEACHM, "-ksp_shifts 1 -each_pc_type jacobi"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectShiftSolved(&p, 0, RTOL));
  PetscCall(ProblemUse(&p, p.A, KSPEACHM, "-ksp_shifts 1 -pc_type kaczmarz -each_ksp_norm_type preconditioned"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectShiftSolved(&p, 0, RTOL));
  PetscCall(ProblemUse(&p, p.A, KSPEACHM, "-ksp_shifts 1 -pc_type ilu -each_ksp_pc_side left"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectShiftSolved(&p, 0, RTOL));
  PetscCall(MatConvert(p.A, MATDENSE, MAT_INITIAL_MATRIX, &dense));
  PetscCall(MatZeroEntries(dense));
  PetscCall(ProblemUse(&p, dense, KSPEACHM, "-ksp_shifts 0 -pc_type lu"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  ExpectEqual(Reason(&p, 0), KSP_DIVERGED_PC_FAILED);
  PetscCall(MatSetValue(p.A, 0, 0, NAN, INSERT_VALUES));
  PetscCall(MatAssemble(p.A));
  PetscCall(ProblemUse(&p, p.A, KSPEACHM, "-ksp_shifts 1 -pc_type svd"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  ExpectEqual(Reason(&p, 0), KSP_DIVERGED_NANORINF);
  PetscCall(MatDestroy(&shell));
  PetscCall(MatDestroy(&dense));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(PETSC_HAVE_HYPRE) && !defined(PETSC_USE_COMPLEX)
  #define SIDE 6

static PetscInt Node(PetscInt i, PetscInt j)
{
  return i + SIDE * j;
}

/* The edges along x come first. */
static PetscInt Edge(int direction, PetscInt i, PetscInt j)
{
  return direction ? (SIDE - 1) * SIDE + i + SIDE * j : i + (SIDE - 1) * j;
}

static PetscErrorCode UseAMS(KSP ksp, Mat G, const Vec constants[2])
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCHYPRESetDiscreteGradient(pc, G));
  PetscCall(PCHYPRESetEdgeConstantVectors(pc, constants[0], constants[1], NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* curl curl + sigma on the edges of a square. Each shift alone, in a new solver, is the standard. */
static PetscErrorCode AMSFollowsTheShifts(void)
{
  const PetscScalar shifts[] = {1e-3, 10, 0};
  const char *const use      = "-pc_type hypre -pc_hypre_type ams -ksp_rtol 1e-7 -each_ksp_type fgmres";
  PetscInt          fresh[3];
  PetscBool         jacobi;
  Problem           p;
  Mat               G;
  Vec               constants[2];

  PetscFunctionBeginUser;
  if (!PCHYPRECanRenewAMS()) TestSkip("it was built without hypre's headers");
  PetscCall(ProblemFill(&p, KIND_ZERO, 2 * SIDE * (SIDE - 1)));
  for (PetscInt k = 0; k < (SIDE - 1) * (SIDE - 1); k++) {
    const PetscInt i = k % (SIDE - 1), j = k / (SIDE - 1), edges[] = {Edge(0, i, j), Edge(1, i + 1, j), Edge(0, i, j + 1), Edge(1, i, j)};

    for (int a = 0; a < 16; a++) ENTRY(&p, edges[a / 4], edges[a % 4]) += (a / 4 < 2) == (a % 4 < 2) ? 1 : -1;
  }
  for (PetscInt e = 0; e < p.n; e++) ENTRY(&p, e, e) += 1e-4;
  PetscCall(ProblemAssemble(&p));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, p.n, SIDE * SIDE, 2, NULL, 2, NULL, &G));
  for (int d = 0; d < 2; d++) {
    PetscCall(MatCreateVecs(G, NULL, &constants[d]));
    for (PetscInt k = 0; k < SIDE * (SIDE - 1); k++) {
      const PetscInt i = d ? k % SIDE : k % (SIDE - 1), j = d ? k / SIDE : k / (SIDE - 1), e = Edge(d, i, j);

      PetscCall(MatSetValues(G, 1, &e, 2, (PetscInt[]){Node(i, j), Node(i + 1 - d, j + d)}, (PetscScalar[]){-1, 1}, INSERT_VALUES));
      PetscCall(VecSetValue(constants[d], e, 1, INSERT_VALUES));
    }
    PetscCall(VecAssemblyBegin(constants[d]));
    PetscCall(VecAssemblyEnd(constants[d]));
  }
  PetscCall(MatAssemble(G));
  for (int k = 0; k < 4; k++) {
    PetscCall(ProblemUse(&p, p.A, KSPEACHM, "%s", use));
    PetscCall(UseAMS(p.ksp, G, constants));
    PetscCall(ProblemSolve(&p, k < 3 ? 1 : 2, &shifts[k % 3]));
    if (k < 3) fresh[k] = Iterations(&p, 0);
  }
  for (int i = 0; i < 2; i++) ExpectAtMost(Iterations(&p, i), fresh[i]);
  PetscCall(KSPSetReusePreconditioner(p.ksp, PETSC_TRUE));
  PetscCall(ProblemSolve(&p, 1, &shifts[2]));
  ExpectEqual(Iterations(&p, 0), fresh[2]);

  PetscCall(ProblemUse(&p, p.A, KSPRBM, "%s -rbm_jacobi_ksp_max_it 1000", use));
  PetscCall(UseAMS(p.ksp, G, constants));
  PetscCall(ProblemSolve(&p, 2, shifts));
  for (int i = 0; i < 2; i++) PetscCall(ExpectShiftSolved(&p, i, 1e-7));
  PetscCall(PetscOptionsUsed(p.options, "rbm_jacobi_ksp_max_it", &jacobi));
  Expect(!jacobi, "rbm has tried Jacobi on a curl");
  for (int d = 0; d < 2; d++) PetscCall(VecDestroy(&constants[d]));
  PetscCall(MatDestroy(&G));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
static PetscErrorCode AMSFollowsTheShifts(void)
{
  PetscFunctionBeginUser;
  TestSkip("this PETSc has no hypre for real scalars");
}
#endif

/* What an earlier solve knew of A, or copied of the PC, must not outlive a change. Unverified, so that no retry hides it. */
static PetscErrorCode ChangesBetweenSolvesCount(void)
{
  Problem p, q;
  PC      pc;

  PetscFunctionBeginUser;
  if (PetscGlobalSize > 1) TestSkip("PETSc's own factorizations are sequential");
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, 30));
  PetscCall(ProblemCreate(&q, KIND_GENERAL, 30));
  PetscCall(ProblemUse(&p, p.A, KSPRBM, "-ksp_shifts 0.1,0.2,0.3,0.4,0.5 -ksp_shifts_verify 0 -pc_type jacobi"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(KSPSetOperators(p.ksp, q.A, q.A));
  PetscCall(PetscArraycpy(p.a, q.a, p.n * p.n));
  p.transpose = PETSC_TRUE;
  PetscCall(ProblemSolve(&p, 1, (PetscScalar[]){1}));
  PetscCall(ExpectOutput(&p, 20 * RTOL));
  PetscCall(ProblemDestroy(&q));
  PetscCall(ProblemDestroy(&p));

  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  PetscCall(ProblemUse(&p, p.A, KSPEACHM, "-ksp_shifts 1,2 -pc_type lu -pc_factor_zeropivot 100"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  ExpectEqual(Reason(&p, -1), KSP_DIVERGED_PC_FAILED);
  PetscCall(KSPGetPC(p.ksp, &pc));
  PetscCall(PCFactorSetZeroPivot(pc, 0));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectSolved(&p, RTOL, 10));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc 3.18 leaves GAMG its levels in a reset. */
static PetscErrorCode GAMGTakesAnotherMatrixAfterAReset(void)
{
  Problem p, q;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, 60));
  PetscCall(ProblemCreate(&q, KIND_LAPLACE, 66));
  PetscCall(ProblemUse(&p, p.A, KSPEACHM, "-ksp_shifts 0.1,1 -pc_type gamg -pc_gamg_coarse_eq_limit 30"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(KSPReset(p.ksp));
  PetscCall(KSPSetOperators(p.ksp, q.A, q.A));
  PetscCall(KSPSolve(p.ksp, q.b, q.x));
  double residual;

  PetscCall(ProblemResidual(&q, 0.1, q.x, &residual));
  ExpectAtMost(residual, RTOL);
  PetscCall(ProblemDestroy(&q));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first matrix is singular at tau. The results of its batches must not run on into those of the second. */
static PetscErrorCode BatchesStartAnewAfterAFailure(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_ZERO, 6));
  for (PetscInt i = 0; i < p.n; i++) ENTRY(&p, i, i) = -1;
  PetscCall(ProblemAssemble(&p));
  PetscCall(ProblemUse(&p, p.A, KSPGMRESM, "-ksp_shifts 2,3 -pc_type shiftinvert -pc_shiftinvert_shift 1 -ksp_matsolve_batch_size 1"));
  for (int k = 0; k < 2; k++) {
    PetscCall(SolveColumns(&p));
    ExpectEqual(p.ms->ncolumns, 2);
    ExpectEqual(Reason(&p, -1), k ? KSP_CONVERGED_RTOL : KSP_DIVERGED_PC_FAILED);
    PetscCall(MatScale(p.A, -1));
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With inodes SOR reports any pivot below the machine's epsilon, and works all the same. A stock iteration goes on. */
static PetscErrorCode SORBearsSmallEntries(void)
{
  const double scale = TOL(1e-20, 1e-10);
  Problem      p;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_ZERO, 12));
  for (PetscInt i = 0; i < p.n; i++) {
    ENTRY(&p, i, i) = (PetscReal)(4 * scale);
    if (i > 1) ENTRY(&p, i, i ^ 1) = (PetscReal)scale;
  }
  PetscCall(ProblemAssemble(&p));
  for (int k = 0; k < LENGTH(types); k++) {
    PetscCall(ProblemUse(&p, p.A, types[k], "-ksp_shifts %g,%g -pc_type sor", scale, 2 * scale));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectSolved(&p, RTOL, 10));
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(NoEntryFactorsTheUnshiftedMatrix), TEST(BlocksAreInReachAfterSetUp), TEST(DenseAndBlockMatricesKeepTheirPivoting), TEST(BlocksKeepTheirILU),
          TEST(MumpsControlsCountAndSurvive), TEST(SuperLUDistServesAfterwards), TEST(FailureBelongsToOneShiftOnAllRanks), TEST(ObjectsSolveAfterErrors),
          TEST(CallbackMakesThePC), TEST(OrderingFromCodeCounts), TEST(AMSFollowsTheShifts), TEST(ChangesBetweenSolvesCount),
          TEST(GAMGTakesAnotherMatrixAfterAReset), TEST(FactorMatsSurvive), TEST(ScalesDoNotMatter), TEST(AnotherTypeStartsAnew), TEST(OddInputsEndInAReason),
          TEST(OnlyExactSolvesPassForExact), TEST(FailedCopyServesAgain), TEST(BatchesStartAnewAfterAFailure), TEST(SORBearsSmallEntries))
