/* Hard inputs that must give right results, for every method. */
#include <support/problem.h>

static const PetscScalar shifts[] = {1, 0, Z(0.2, 1)};

static PetscErrorCode ZeroRhs(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 20));
  FOR_TYPES(method)
  {
    PetscCall(ProblemUse(&p, p.A, method, "-ksp_initial_guess_nonzero"));
    PetscCall(VecFillRandom(p.b));
    PetscCall(ProblemSolve(&p, LENGTH(shifts), shifts));
    PetscCall(VecZeroEntries(p.b));
    PetscCall(ProblemSolve(&p, 0, NULL));
    ExpectEqual(Reason(&p, -1), KSP_CONVERGED_ATOL);
    ExpectEqual(Iterations(&p, -1), 0);
    for (PetscInt i = -1; i < LENGTH(shifts); i++) {
      Vec       x = p.x;
      PetscReal norm;

      if (i >= 0) PetscCall(MultiShiftGetSolution(p.ms, i, &x));
      PetscCall(VecNorm(x, NORM_1, &norm));
      ExpectAtMost(norm, 0);
    }
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Exactly, where the next vector is zero; and to rounding. */
static PetscErrorCode Eigenvector(void)
{
  PetscFunctionBeginUser;
  for (int exact = 0; exact < 2; exact++) {
    PetscScalar v[12];
    Problem     p;

    PetscCall(ProblemFill(&p, exact ? KIND_ZERO : KIND_LAPLACE, 12));
    for (PetscInt i = 0; i < p.n; i++) {
      ENTRY(&p, i, i) += exact ? i + 1 : 1;
      v[i] = exact ? i == 3 : sin(3 * M_PI * (i + 1) / (p.n + 1));
    }
    PetscCall(ProblemAssemble(&p));
    PetscCall(VecScatterFrom(p.b, v));
    FOR_TYPES(method)
    {
      PetscCall(ProblemUse(&p, p.A, method, "-ksp_shifts_verify 0 -exact %d", exact));
      PetscCall(ProblemSolve(&p, LENGTH(shifts), shifts));
      PetscCall(ExpectSolved(&p, RTOL, 15));
      if (!IsOneOf(method, "lejam eachm")) ExpectEqual(Iterations(&p, -1), 1); /* eachm depends on its PC */
    }
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExtremeScales(void)
{
  const double big = TOL(1e100, 1e12), scales[][2] = {{big, 1}, {1 / big, 1}, {1, big}, {1, 1 / big}, {big, 1 / big}, {1, TOL(1e-250, 1e-25)}};

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(scales); k++) {
    PetscScalar sigma[3];
    Problem     p;

    PetscCall(ProblemFill(&p, KIND_HERMITIAN, 25));
    for (PetscInt i = 0; i < p.n * p.n; i++) p.a[i] *= (PetscReal)scales[k][0];
    for (PetscInt i = 0; i < 3; i++) sigma[i] = shifts[i] * (PetscReal)scales[k][0];
    PetscCall(ProblemAssemble(&p));
    PetscCall(VecScale(p.b, (PetscReal)scales[k][1]));
    FOR_TYPES(method)
    {
      PetscCall(ProblemUse(&p, p.A, method, "-scales %d", (int)k));
      PetscCall(ProblemSolve(&p, 3, sigma));
      PetscCall(ExpectSolved(&p, RTOL, 10));
      ExpectAtMost(Iterations(&p, -1), 100);
    }
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HugeShift(void)
{
  const PetscScalar sigma[] = {1e13, 0, -1e13, 1};
  Problem           p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 25));
  FOR_TYPES(method)
  {
    PetscCall(ProblemUse(&p, p.A, method, "-ksp_shifts_verify 0"));
    for (PetscInt n = 1; n <= 4; n += 3) {
      PetscCall(ProblemSolve(&p, n, sigma));
      PetscCall(ExpectSolved(&p, RTOL, 10));
    }
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AttachConstants(Mat A)
{
  MatNullSpace null;

  PetscFunctionBeginUser;
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &null));
  PetscCall(MatSetNullSpace(A, null));
  PetscCall(MatSetTransposeNullSpace(A, null));
  PetscCall(MatNullSpaceDestroy(&null));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Also with b in the null space, which PETSc would project away altogether. */
static PetscErrorCode SingularMatrixWithRegularShifts(void)
{
  const PetscScalar sigma[] = {2, 0.5, Z(1, 1)};
  Problem           p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_NEUMANN, 20));
  for (int pass = 0; pass < 3; pass++) {
    if (pass == 1) PetscCall(AttachConstants(p.A));
    if (pass == 2) PetscCall(VecSet(p.b, 1));
    FOR_TYPES(method)
    {
      PetscCall(ProblemUse(&p, p.A, method, "-pass %d", pass));
      for (PetscInt n = 1; n <= 3; n += 2) {
        PetscCall(ProblemSolve(&p, n, sigma));
        PetscCall(ExpectSolved(&p, RTOL, 10));
      }
    }
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As with PETSc's methods, the shift 0 then solves for the part of b that it can. */
static PetscErrorCode NullSpaceServesShiftZero(void)
{
  const char *const uses[][2] = {{"cgm", "-ksp_shifts 0,1"}, {"bicgstabm", "-ksp_shifts 0,1"}, {"cgm", "-pc_type jacobi"}, {"bicgstabm", "-pc_type sor"}};

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(uses); k++) {
    Problem     p;
    PetscScalar sum;

    PetscCall(ProblemCreate(&p, KIND_NEUMANN, 12));
    PetscCall(AttachConstants(p.A));
    PetscCall(VecShift(p.b, 1));
    PetscCall(ProblemUse(&p, p.A, uses[k][0], "%s", uses[k][1]));
    PetscCall(ProblemSolve(&p, 0, NULL));
    if (k < 2) PetscCall(ExpectShiftSolved(&p, 1, RTOL));
    PetscCall(VecSum(p.b, &sum));
    PetscCall(VecShift(p.b, -sum / 12));
    PetscCall(ExpectShiftSolved(&p, 0, 3 * RTOL)); /* the tolerance is relative to all of b */
    PetscCall(VecSum(p.x, &sum));
    ExpectAtMost(PetscAbsScalar(sum), TOL(1e-12, 1e-4));
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A PC puts a constant into the iterate of the shift 0. A sum or a projection has no more of it than a kept solution. */
static PetscErrorCode NullSpaceLeavesEveryOutput(void)
{
  const char *const uses[][2] = {{"eachm", "-ksp_shifts 0,1"}, {"rbm", "-ksp_shifts 0,1"}, {"cgm", "-ksp_shifts 0"}};
  Problem           p;
  Vec               ones;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_NEUMANN, 12));
  PetscCall(AttachConstants(p.A));
  PetscCall(VecDuplicate(p.b, &ones));
  PetscCall(VecSet(ones, 1));
  for (PetscInt k = 0; k < 2 * LENGTH(uses); k++) {
    PetscScalar sum;

    /* A is symmetric, so either of its null spaces tells both. */
    if (k == 2) PetscCall(MatSetTransposeNullSpace(p.A, NULL));
    p.transpose = (PetscBool)(k == 3);
    PetscCall(ProblemUse(&p, p.A, uses[k / 2][0], "%s -pc_type jacobi", uses[k / 2][1]));
    PetscCall(k % 2 ? MultiShiftSetProjectionVecs(p.ms, 1, &ones) : MultiShiftSetResidues(p.ms, 0, k < 4 ? 2 : 1, (PetscScalar[]){2, 0}));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(k % 2 ? MultiShiftGetProjection(p.ms, 0, &sum) : VecSum(p.x, &sum));
    Expect(Reason(&p, -1) > 0 && PetscAbsScalar(sum) <= TOL(1e-12, 1e-4), "the entries add up to %g", (double)PetscAbsScalar(sum));
  }
  PetscCall(VecDestroy(&ones));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nothing of b is left to solve for, and the NaN must be noticed all the same. */
static PetscErrorCode NaNBehindANullSpace(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_NEUMANN, 8));
  ENTRY(&p, 3, 3) = NAN;
  PetscCall(ProblemAssemble(&p));
  PetscCall(AttachConstants(p.A));
  PetscCall(VecSet(p.b, 1));
  PetscCall(ProblemUse(&p, p.A, KSPCGM, "-ksp_shifts 0,0"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  Expect(Reason(&p, -1) < 0, "%s", KSPConvergedReasons[Reason(&p, -1)]);
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InitialGuess(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  FOR_TYPES(method)
  {
    PetscCall(ProblemUse(&p, p.A, method, "-ksp_initial_guess_nonzero"));
    for (PetscInt n = 1; n <= 3; n += 2) {
      PetscInt cold;

      PetscCall(VecFillRandom(p.x));
      PetscCall(ProblemSolve(&p, n, shifts));
      PetscCall(ExpectSolved(&p, RTOL, 10));
      cold = Iterations(&p, 0);
      PetscCall(ProblemSolve(&p, 0, NULL));
      PetscCall(ExpectSolved(&p, RTOL, 10));
      ExpectEqual(Iterations(&p, 0), 0);
      PetscCall(VecScale(p.x, 1 + 10 * RTOL));
      PetscCall(ProblemSolve(&p, 0, NULL));
      PetscCall(ExpectSolved(&p, RTOL, 10));
      if (n == 1) ExpectAtMost(Iterations(&p, 0), 0.5 * cold);
    }
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RankWithoutRows(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_HERMITIAN, 21));
  p.hollow = PETSC_TRUE;
  PetscCall(ProblemAssemble(&p));
  FOR_TYPES(method)
  {
    PetscCall(ProblemUse(&p, p.A, method, "-ksp_shifts_verify"));
    PetscCall(ProblemSolve(&p, LENGTH(shifts), shifts));
    PetscCall(ExpectSolved(&p, RTOL, 10));
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Green's functions of a chain from one site: complex energies in the band, and real ones, of which 0 makes pivots vanish. */
static PetscErrorCode IndefiniteMatrix(void)
{
  const PetscScalar sigma[] = {Z(-1, 0.05), 0, Z(0, 0.1), 0.3, Z(1.9, -0.01), -3, 1e-9};
  Problem           p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HOPPING, 24));
  for (int point = 0; point < 2; point++) {
    if (point) PetscCall(VecScatterFrom(p.b, (PetscScalar[24]){1}));
    FOR_TYPES(method)
    {
      if (IsOneOf(method, "crm mrm lejam")) continue;
      PetscCall(ProblemUse(&p, p.A, method, "-ksp_shifts_verify %d -point %d -ksp_rtol %g", !IsOneOf(method, "cgm bioresum qmrm"), point, 10 * RTOL));
      PetscCall(ProblemSolve(&p, LENGTH(sigma), sigma));
      PetscCall(ExpectSolved(&p, 10 * RTOL, 200));
    }
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The least shift, which is the first seed, converges long before the others. */
static PetscErrorCode SeedConvergesFirst(void)
{
  const PetscReal   offset  = TOL(1000, 30); /* the products lose as many digits as it has */
  const PetscScalar sigma[] = {-offset, 0, 1 - offset};
  Problem           p;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_HERMITIAN, 40));
  for (PetscInt i = 0; i < p.n; i++) ENTRY(&p, i, i) += offset;
  PetscCall(ProblemAssemble(&p));
  FOR_TYPES(method)
  {
    PetscCall(ProblemUse(&p, p.A, method, "-ksp_shifts_verify 0 -ksp_rtol %g", 200 * RTOL));
    PetscCall(ProblemSolve(&p, LENGTH(sigma), sigma));
    PetscCall(ExpectSolved(&p, 200 * RTOL, 10));
    ExpectAtMost(Iterations(&p, -1), 70);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a one-way ring a point source never meets itself again, so the Lanczos process breaks down at once, as for Wilson fermions. */
static PetscErrorCode BreakdownIsRecoveredForAllShiftsAtOnce(void)
{
  const PetscScalar sigma[] = {2, 3, Z(2.5, 1)};
  Problem           p;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_ZERO, 30));
  for (PetscInt i = 0; i < p.n; i++) ENTRY(&p, (i + 1) % p.n, i) = 1;
  PetscCall(ProblemAssemble(&p));
  PetscCall(VecScatterFrom(p.b, (PetscScalar[30]){1}));
  FOR_METHODS(method)
  {
    if (IsOneOf(method, "cgm bicgg5m")) continue;
    PetscCall(ProblemUse(&p, p.A, method, "-ksp_shifts_verify 0 -ksp_rtol %g", 100 * RTOL));
    PetscCall(ProblemSolve(&p, LENGTH(sigma), sigma));
    PetscCall(ExpectSolved(&p, 100 * RTOL, 10));
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Here (r, A r) = 0 for every real r. */
static PetscErrorCode SkewMatrix(void)
{
  const PetscScalar sigma[] = {0, 0.5};
  Problem           p;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_HOPPING, 10));
  for (PetscInt i = 1; i < p.n; i++) ENTRY(&p, i, i - 1) = -1;
  PetscCall(ProblemAssemble(&p));
  PetscCall(VecSet(p.b, 1));
  FOR_TYPES(method)
  {
    if (IsOneOf(method, "cgm bicgg5m crm mrm lejam")) continue;
    PetscCall(ProblemUse(&p, p.A, method, "-ksp_rtol %g", 10 * RTOL));
    PetscCall(ProblemSolve(&p, LENGTH(sigma), sigma));
    PetscCall(ExpectSolved(&p, 10 * RTOL, 10));
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(ZeroRhs), TEST(Eigenvector), TEST(ExtremeScales), TEST(HugeShift), TEST(SingularMatrixWithRegularShifts), TEST(NullSpaceServesShiftZero),
          TEST(NullSpaceLeavesEveryOutput), TEST(NaNBehindANullSpace), TEST(InitialGuess), TEST(RankWithoutRows), TEST(IndefiniteMatrix),
          TEST(SeedConvergesFirst), TEST(BreakdownIsRecoveredForAllShiftsAtOnce), TEST(SkewMatrix))
