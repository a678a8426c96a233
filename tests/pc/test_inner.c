/* The inner solvers on what applications have: bad scales, zero pivots, singular mass matrices, DMs and fields. */
#include <support/outputs.h>
#include <multishift/multishiftimpl.h>

static PetscErrorCode SetMass(Problem *p, const PetscScalar diagonal[], PetscInt period)
{
  Vec d;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(p->n * p->n, &p->m));
  PetscCall(VecDuplicate(p->b, &d));
  for (PetscInt i = 0; i < p->n; i++) {
    p->m[i + i * p->n] = diagonal[i % period];
    PetscCall(VecSetValue(d, i, diagonal[i % period], INSERT_VALUES));
  }
  PetscCall(VecAssemblyBegin(d));
  PetscCall(VecAssemblyEnd(d));
  PetscCall(MatCreateAIJFromDiagonal(d, &p->M));
  PetscCall(VecDestroy(&d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SkipsWithoutPivoting(Mat A, PetscBool *skip)
{
  PetscBool mumps;

  PetscFunctionBeginUser;
  PetscCall(MatGetFactorAvailable(A, MATSOLVERMUMPS, MAT_FACTOR_LU, &mumps));
  *skip = (PetscBool)!mumps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every other pivot is 0 or tiny. Unverified, so that refinement cannot make up for a bad factorization. */
static PetscErrorCode DefaultPivotsAtAnyScale(void)
{
  const double scales[] = {1, TOL(1e-30, 1e-10), TOL(1e30, 1e10)};
  PetscBool    skip     = PETSC_FALSE;

  PetscFunctionBeginUser;
  for (int k = 0; k < 2 * LENGTH(scales) && !skip; k++) {
    const PetscScalar shifts[] = {(PetscReal)(0.01 * scales[k / 2]), (PetscReal)(0.02 * scales[k / 2])};
    Problem           p;

    PetscCall(ProblemFill(&p, KIND_HOPPING, 20));
    for (PetscInt i = 0; i < p.n * p.n; i++) p.a[i] *= (PetscReal)scales[k / 2];
    PetscCall(ProblemAssemble(&p));
    PetscCall(SkipsWithoutPivoting(p.A, &skip));
    PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts_verify 0 -pc_type shiftinvert -pc_shiftinvert_shift %g", k % 2 * 1e-15 * scales[k / 2]));
    if (!skip) PetscCall(ProblemSolve(&p, 2, shifts));
    if (!skip) PetscCall(ExpectOutput(&p, 100 * RTOL));
    PetscCall(ProblemDestroy(&p));
  }
  if (skip) TestSkip("this PETSc has no MUMPS");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lanczos on a damped sweep needs solves that are accurate to the last digits. PETSc's LU, safe here, sets the standard. */
static PetscErrorCode DefaultIsAccurateOnASweep(void)
{
  const PetscInt side = 32;
  double         residual[2];
  PetscMPIInt    size;
  Problem        p;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  if (size > 1 || !PetscDefined(USE_COMPLEX) || PetscDefined(USE_REAL_SINGLE)) TestSkip("it is about one rank with complex doubles");
  PetscCall(ProblemFill(&p, KIND_ZERO, side * side));
  for (PetscInt i = 0; i < p.n; i++) {
    ENTRY(&p, i, i) = 4;
    if (i % side) ENTRY(&p, i, i - 1) = ENTRY(&p, i - 1, i) = -1;
    if (i >= side) ENTRY(&p, i, i - side) = ENTRY(&p, i - side, i) = -1;
  }
  PetscCall(ProblemAssemble(&p));
  for (int k = 0; k < 2; k++) {
    PetscCall(ProblemUse(&p, p.A, "preonly", "-pc_type shiftinvert -pc_shiftinvert_shift -0.5+0.25i %s", k ? "-shiftinvert_pc_type lu" : ""));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ProblemResidual(&p, Z(-0.5, 0.25), p.x, &residual[k]));
  }
  ExpectAtMost(residual[0], 3 * residual[1]);
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ExpectAdvice(const Problem *p, const char cause[], const char remedy[])
{
  ExpectEqual(Reason(p, -1), KSP_DIVERGED_PC_FAILED);
  Expect(strstr(p->ms->advice, cause) && strstr(p->ms->advice, remedy), "the advice is: %s", p->ms->advice);
}

static PetscErrorCode SingularMassIsNamedAndSolved(void)
{
  const PetscScalar lumped[] = {1, 0};
  Problem           p;
  PetscBool         skip = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_LAPLACE, 40));
  for (PetscInt i = 0; i < p.n; i++) ENTRY(&p, i, i) = 2.5;
  PetscCall(ProblemAssemble(&p));
  PetscCall(SetMass(&p, lumped, 2));
  PetscCall(SkipsWithoutPivoting(p.A, &skip));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts 0,1"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  ExpectAdvice(&p, skip ? "zero pivot" : "mass matrix M is singular", "-pc_type shiftinvert");
  /* b has a part that M does not see. */
  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts 0,1,1i,30 -pc_type shiftinvert -ksp_shifts_verify 0"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectOutput(&p, 20 * RTOL));
  ExpectAtMost(Iterations(&p, -1), 25);
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailureIsNamedAndDoesNotStick(void)
{
  const char *const uses[] = {"", "-shiftinvert_pc_type redundant", "-shiftinvert_pc_type bjacobi -shiftinvert_sub_pc_type lu", "-ksp_reuse_preconditioner"};

  PetscFunctionBeginUser;
  for (int k = 0; k < LENGTH(uses); k++) {
    PCFailedReason reason;
    Problem        p;
    Mat            good;
    PC             pc;

    PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 20));
    PetscCall(MatDuplicate(p.A, MAT_COPY_VALUES, &good));
    PetscCall(MatZeroEntries(p.A));
    PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts 0,1 -pc_type shiftinvert -pc_shiftinvert_shift 0 %s", uses[k]));
    PetscCall(ProblemSolve(&p, 0, NULL));
    ExpectAdvice(&p, "A + (0) I", "shiftinvert_");
    PetscCall(MatCopy(good, p.A, SAME_NONZERO_PATTERN));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectSolved(&p, RTOL, 10));
    PetscCall(KSPGetPC(p.ksp, &pc));
    PetscCall(PCGetFailedReason(pc, &reason));
    ExpectEqual(reason, PC_NOERROR);
    PetscCall(MatDestroy(&good));
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The default tau for these shifts is 2, and -2 is an eigenvalue. */
static PetscErrorCode SingularDefaultShiftIsReplaced(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_LAPLACE, 20));
  for (PetscInt i = 0; i < p.n; i++)
    for (PetscInt j = 0; j < p.n; j++) ENTRY(&p, i, j) = i != j ? 0 : i ? i : -2;
  PetscCall(ProblemAssemble(&p));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts 1,4 -pc_type shiftinvert"));
  for (int pass = 0; pass < 2; pass++) {
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectSolved(&p, RTOL, 10));
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReuseKeepsTheFactors(void)
{
  PetscFunctionBeginUser;
  for (int reuse = 0; reuse < 2; reuse++) {
    PetscInt before[2], after[2];
    Problem  p;

    PetscCall(ProblemCreate(&p, KIND_GENERAL, 20));
    PetscCall(ProblemAddMass(&p));
    PetscCall(ProblemUse(&p, p.A, "bicgstabm", "-pc_type shiftinvert -ksp_reuse_preconditioner %d", reuse));
    PetscCall(CountEvent("MatLUFactorSym", &before[0]));
    PetscCall(CountEvent("MatLUFactorNum", &before[1]));
    for (int pass = 0; pass < 3; pass++) {
      PetscCall(ProblemSolve(&p, 2, (PetscScalar[]){(PetscReal)pass, 4}));
      PetscCall(ExpectSolved(&p, RTOL, 10));
      PetscCall(MatScale(p.A, 1.25));
      for (PetscInt i = 0; i < p.n * p.n; i++) p.a[i] *= (PetscReal)1.25;
    }
    PetscCall(CountEvent("MatLUFactorSym", &after[0]));
    PetscCall(CountEvent("MatLUFactorNum", &after[1]));
    ExpectEqual(after[0] - before[0], 1);
    ExpectEqual(after[1] - before[1], reuse ? 1 : 3);
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fields are set on the outer PC, as an application does. */
static PetscErrorCode FieldsAndNearNullSpaceArrive(void)
{
  MatNullSpace near, arrived;
  Problem      p;
  PC           pc;
  KSP          inner, *splits;
  Mat          S;
  PetscInt     begin, end, n;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 36));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &near));
  PetscCall(MatSetNearNullSpace(p.A, near));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts 0,1 -pc_type shiftinvert -shiftinvert_pc_type fieldsplit"));
  PetscCall(KSPGetPC(p.ksp, &pc));
  PetscCall(MatGetOwnershipRange(p.A, &begin, &end));
  for (PetscInt k = 0; k < 3; k++) {
    IS is;

    PetscCall(ISCreateStride(PETSC_COMM_WORLD, (end - begin) / 3, begin + k, 3, &is));
    PetscCall(PCFieldSplitSetIS(pc, NULL, is));
    PetscCall(ISDestroy(&is));
  }
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectSolved(&p, RTOL, 10));
  PetscCall(PCShiftInvertGetKSP(pc, &inner));
  PetscCall(KSPGetPC(inner, &pc));
  PetscCall(PCFieldSplitGetSubKSP(pc, &n, &splits));
  ExpectEqual(n, 3);
  PetscCall(PetscFree(splits));
  PetscCall(KSPGetOperators(inner, NULL, &S));
  PetscCall(MatGetNearNullSpace(S, &arrived));
  Expect(arrived == near, "the near-null space is lost");
  PetscCall(MatNullSpaceDestroy(&near));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Penalties on none, a few and half of the rows; and one entry that is or is not off by a thousandth. */
static PetscErrorCode HugeRowsHideNoAsymmetry(void)
{
  const PetscInt periods[] = {1000, 25, 2};

  PetscFunctionBeginUser;
  for (int k = 0; k < 2 * LENGTH(periods); k++) {
    Problem   p;
    PetscBool symmetric, hermitian;

    TestContext("case %d", k);
    PetscCall(ProblemFill(&p, KIND_HERMITIAN, 60));
    for (PetscInt i = 1; i < p.n; i++)
      if (i % periods[k / 2] == 0) ENTRY(&p, i, i) = (PetscReal)TOL(1e30, 1e15);
    if (k % 2) ENTRY(&p, 7, 11) += (PetscReal)TOL(1e-3, 0.3);
    PetscCall(ProblemAssemble(&p));
    PetscCall(MatJudgeSymmetry(p.shell, p.x, &symmetric, &hermitian));
    ExpectEqual(hermitian, k % 2 == 0);
    ExpectEqual(symmetric, k % 2 == 0 && !PetscDefined(USE_COMPLEX));
    ExpectEqual(p.products, SYMMETRY_PRODUCTS);
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(DefaultPivotsAtAnyScale), TEST(DefaultIsAccurateOnASweep), TEST(SingularMassIsNamedAndSolved), TEST(FailureIsNamedAndDoesNotStick),
          TEST(SingularDefaultShiftIsReplaced), TEST(ReuseKeepsTheFactors), TEST(FieldsAndNearNullSpaceArrive), TEST(HugeRowsHideNoAsymmetry))
