/* Equations in mixed units: the solver gets U A U, U M U and U b, and U x is to solve the dense systems. */
#include <support/problem.h>

#define SIZE 24

typedef struct {
  Problem p;
  Vec     units;
} Scaled;

/* The second half of the unknowns is in other units. */
static PetscErrorCode ScaledSetUp(Scaled *s)
{
  PetscScalar u[SIZE];

  PetscFunctionBeginUser;
  for (int i = 0; i < SIZE; i++) u[i] = i < SIZE / 2 ? TOL(1e6, 1e3) : TOL(1e-7, 1e-3);
  PetscCall(VecDuplicate(s->p.b, &s->units));
  PetscCall(VecScatterFrom(s->units, u));
  PetscCall(MatDiagonalScale(s->p.A, s->units, s->units));
  if (s->p.M) PetscCall(MatDiagonalScale(s->p.M, s->units, s->units));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The worst residual in the original units; infinite if the solve has failed. */
static PetscErrorCode SolveInUnits(Scaled *s, double *worst)
{
  const PetscScalar *sigma;
  PetscInt           n;
  Vec                x, work;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(s->units, &work));
  PetscCall(VecPointwiseMult(work, s->units, s->p.b));
  PetscCall(KSPSolve(s->p.ksp, work, s->p.x));
  PetscCall(MultiShiftGetShifts(s->p.ms, &n, &sigma));
  *worst = Reason(&s->p, -1) > 0 ? 0 : INFINITY;
  for (PetscInt i = 0; i < n; i++) {
    double residual;

    PetscCall(MultiShiftGetSolution(s->p.ms, i, &x));
    PetscCall(VecPointwiseMult(work, s->units, x));
    PetscCall(ProblemResidual(&s->p, sigma[i], work, &residual));
    if (!(residual <= *worst)) *worst = residual;
  }
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScaledDestroy(Scaled *s)
{
  PetscFunctionBeginUser;
  PetscCall(VecDestroy(&s->units));
  PetscCall(ProblemDestroy(&s->p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Convert(Mat A, MatType type, Mat *B)
{
  PetscFunctionBeginUser;
  if (!strcmp(type, MATNEST)) PetscCall(MatCreateNest(PETSC_COMM_WORLD, 1, NULL, 1, NULL, &A, B));
  else if (!strcmp(type, MATTRANSPOSEVIRTUAL)) PetscCall(MatCreateTranspose(A, B));
  else PetscCall(MatConvert(A, type, MAT_INITIAL_MATRIX, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AnyMatType(void)
{
  const MatType types[] = {MATAIJ, MATBAIJ, MATSBAIJ, MATDENSE, MATNEST, MATTRANSPOSEVIRTUAL};
  Scaled        s;
  double        worst;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&s.p, KIND_SYMMETRIC, SIZE));
  PetscCall(ProblemAddMass(&s.p));
  PetscCall(ScaledSetUp(&s));
  PetscCall(MatSetOption(s.p.A, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(ProblemUse(&s.p, s.p.A, KSPEACHM, "-ksp_shifts 0,1,2 -pc_type none"));
  PetscCall(SolveInUnits(&s, &worst));
  Expect(worst > 1e3 * RTOL, "the problem needs no equilibration");
  for (int k = 0; k < 2 * LENGTH(types); k++) {
    Mat A;

    PetscCall(Convert(s.p.A, types[k / 2], &A));
    PetscCall(ProblemUse(&s.p, A, k % 2 ? KSPRBM : KSPEACHM, "-ksp_shifts 0,1,2 -pc_type none -ksp_shifts_equilibrate"));
    TestContext("%s, %s", types[k / 2], k % 2 ? KSPRBM : KSPEACHM);
    PetscCall(SolveInUnits(&s, &worst));
    ExpectAtMost(worst, 4 * RTOL);
    PetscCall(MatDestroy(&A));
  }
  PetscCall(ScaledDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In PETSc 3.18 a parallel SELL matrix from MatConvert() does not know which rows it owns. */
static PetscErrorCode NoWrongCopy(void)
{
  Problem p;
  Mat     A;
  double  residual;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_SYMMETRIC, SIZE));
  PetscCall(MatConvert(p.A, MATSELL, MAT_INITIAL_MATRIX, &A));
  PetscCall(ProblemUse(&p, A, KSPEACHM, "-ksp_shifts 1 -pc_type none -ksp_shifts_equilibrate"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ProblemResidual(&p, 1, p.x, &residual));
  ExpectAtMost(residual, 4 * RTOL);
  PetscCall(MatDestroy(&A));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last third are Lagrange multipliers, with no diagonal and no mass. Then the values change, and the copies must follow. */
static PetscErrorCode ConstraintsAndNewValues(void)
{
  const int first = 2 * SIZE / 3;
  Scaled    s;
  double    worst;

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) {
    PetscCall(ProblemFill(&s.p, KIND_ZERO, SIZE));
    for (int i = 0; i < first; i++) {
      ENTRY(&s.p, i, i) = 3;
      if (i) ENTRY(&s.p, i, i - 1) = ENTRY(&s.p, i - 1, i) = -1;
      ENTRY(&s.p, i, first + i / 2) = ENTRY(&s.p, first + i / 2, i) = 1;
    }
    PetscCall(ProblemAssemble(&s.p));
    PetscCall(PetscCalloc1(SIZE * SIZE, &s.p.m));
    PetscCall(MatDuplicate(s.p.A, MAT_DO_NOT_COPY_VALUES, &s.p.M));
    for (int i = 0; i < first; i++) {
      s.p.m[i + i * SIZE] = 1;
      PetscCall(MatSetValue(s.p.M, i, i, 1, INSERT_VALUES));
    }
    PetscCall(MatAssemblyBegin(s.p.M, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(s.p.M, MAT_FINAL_ASSEMBLY));
    PetscCall(ScaledSetUp(&s));
    PetscCall(ProblemUse(&s.p, s.p.A, k ? KSPRBM : KSPEACHM, "-ksp_shifts 0.5,1,2 -pc_type none -ksp_shifts_equilibrate"));
    for (int round = 0; round < 2; round++) {
      PetscCall(SolveInUnits(&s, &worst));
      ExpectAtMost(worst, 10 * RTOL);
      PetscCall(MatScale(s.p.A, 3));
      for (int i = 0; i < SIZE * SIZE; i++) s.p.a[i] *= 3;
    }
    PetscCall(ScaledDestroy(&s));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A monitor gets x, not what the solver iterates on. */
static PetscErrorCode KeepIterate(KSP ksp, PETSC_UNUSED PetscInt its, PETSC_UNUSED PetscReal rnorm, void *ctx)
{
  return KSPBuildSolution(ksp, (Vec)ctx, NULL);
}

/* b has a part that no x can produce, which the scaled null space must take out. */
static PetscErrorCode NullSpaceAndMonitor(void)
{
  Scaled       s;
  MatNullSpace null;
  Vec          v, iterate;
  PetscReal    norms[2];
  double       worst;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&s.p, KIND_NEUMANN, SIZE));
  PetscCall(ScaledSetUp(&s));
  PetscCall(VecDuplicate(s.units, &v));
  PetscCall(VecDuplicate(s.units, &iterate));
  PetscCall(VecCopy(s.units, v));
  PetscCall(VecReciprocal(v));
  PetscCall(VecNormalize(v, NULL));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, 1, &v, &null));
  PetscCall(VecShift(s.p.b, 0.1));
  PetscCall(ProblemUse(&s.p, s.p.A, KSPEACHM, "-pc_type none -ksp_shifts_equilibrate -ksp_rtol %g", TOL(1e-10, 1e-4)));
  PetscCall(KSPSolve(s.p.ksp, iterate, s.p.x));
  /* It comes after the scaled copies have been made. */
  PetscCall(MatSetNullSpace(s.p.A, null));
  PetscCall(KSPMonitorSet(s.p.ksp, KeepIterate, iterate, NULL));
  PetscCall(SolveInUnits(&s, &worst));
  ExpectAtMost(worst, 0.9);
  PetscCall(VecAXPY(iterate, -1, s.p.x));
  PetscCall(VecNorm(iterate, NORM_2, &norms[0]));
  PetscCall(VecNorm(s.p.x, NORM_2, &norms[1]));
  ExpectAtMost(norms[0], TOL(1e-8, 1e-3) * norms[1]);
  PetscCall(KSPSetReusePreconditioner(s.p.ksp, PETSC_TRUE));
  ExpectError(ProblemSolve(&s.p, 0, NULL), "-ksp_reuse_preconditioner");
  PetscCall(MatNullSpaceDestroy(&null));
  PetscCall(VecDestroy(&v));
  PetscCall(VecDestroy(&iterate));
  PetscCall(ScaledDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Jacobi, for the matrix in the context or else for the one that the PC is given. */
static PetscErrorCode ApplyJacobi(PC pc, Vec x, Vec y)
{
  Mat P;

  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(pc, &P));
  if (!P) PetscCall(PCGetOperators(pc, NULL, &P));
  PetscCall(MatGetDiagonal(P, y));
  PetscCall(VecPointwiseDivide(y, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shell that asks for its matrix gets the scaled one. One with a matrix of its own is of no use, and the advice says so. */
static PetscErrorCode ShellPC(void)
{
  Scaled s;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&s.p, KIND_HERMITIAN, SIZE));
  PetscCall(ProblemAddMass(&s.p));
  PetscCall(ScaledSetUp(&s));
  for (int k = 0; k < 4; k++) {
    const char *advice;
    double      worst;
    PC          pc;

    PetscCall(ProblemUse(&s.p, s.p.A, k % 2 ? KSPRBM : KSPEACHM, "-ksp_shifts 0,1 -pc_type shell -ksp_shifts_equilibrate -ksp_max_it 24"));
    PetscCall(KSPGetPC(s.p.ksp, &pc));
    PetscCall(PCShellSetApply(pc, ApplyJacobi));
    PetscCall(PCShellSetContext(pc, k < 2 ? NULL : s.p.A));
    PetscCall(SolveInUnits(&s, &worst));
    PetscCall(MultiShiftGetAdvice(s.p.ms, &advice));
    Expect(k < 2 ? worst <= 4 * RTOL : strstr(advice, "PCGetOperators") != NULL, "the residual is %g, and the advice: %s", worst, advice);
  }
  PetscCall(ScaledDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The array of a dense A changes with no new state. Its variable blocks reach the PC of an AIJ one. */
static PetscErrorCode CopiesFollowTheMatrix(void)
{
  PetscScalar *array;
  PetscInt     rows, ones[SIZE];
  Problem      p;
  Mat          A;
  double       residual;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_SYMMETRIC, SIZE));
  PetscCall(MatGetLocalSize(p.A, &rows, NULL));
  for (int i = 0; i < SIZE; i++) ones[i] = 1;
  PetscCall(MatConvert(p.A, MATDENSE, MAT_INITIAL_MATRIX, &A));
  PetscCall(MatSetVariableBlockSizes(p.A, rows, ones));
  PetscCall(ProblemUse(&p, p.A, KSPEACHM, "-ksp_shifts 1,2 -pc_type vpbjacobi -ksp_shifts_equilibrate"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  Expect(Reason(&p, -1) > 0, "%s", KSPConvergedReasons[Reason(&p, -1)]);

  PetscCall(MatDenseGetArray(A, &array));
  PetscScalar *const values = array;

  PetscCall(MatDenseRestoreArray(A, &array));
  PetscCall(ProblemUse(&p, A, KSPEACHM, "-ksp_shifts 1,2 -pc_type none -ksp_shifts_equilibrate"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  for (PetscInt i = 0; i < rows * SIZE; i++) values[i] *= 3;
  for (int i = 0; i < SIZE * SIZE; i++) p.a[i] *= 3;
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ProblemResidual(&p, 1, p.x, &residual));
  ExpectAtMost(residual, 4 * RTOL);
  PetscCall(MatDestroy(&A));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(AnyMatType), TEST(NoWrongCopy), TEST(ConstraintsAndNewValues), TEST(NullSpaceAndMonitor), TEST(ShellPC), TEST(CopiesFollowTheMatrix))
