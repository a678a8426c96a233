/* The Dirac Mats as Mats: adjoints, shifts, symmetries, the fused product, and stock solvers. */
#include <dirac/plain.h>
#include <sys/isa.h>
#include <mat/offers.h>
#include <petscksp.h>

#define SCHUR (DIRAC_ODD + 1)

static const PetscScalar shift = 0.3 - 0.7 * I, scale = -1.1 + 0.4 * I;

static PetscErrorCode Build(Action action, Plain *plain)
{
  PetscFunctionBeginUser;
  *plain = (Plain){.action = action, .extents = {4, 2, 4, 6}, .phases = {0, 0, 0, 1}};
  PetscCall(PlainSetUp(plain, PETSC_TRUE));
  PetscCall(PlainBuild(plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A form or the Schur complement, or its normal operator. */
static PetscErrorCode CreateMat(const Plain *plain, int form, PetscBool normal, Mat *A)
{
  Mat W;

  PetscFunctionBeginUser;
  if (form == SCHUR) PetscCall(DiracCreateSchur(plain->dirac, 7, A));
  else PetscCall(DiracCreateMat(plain->dirac, form, A));
  if (!normal) PetscFunctionReturn(PETSC_SUCCESS);
  W = *A;
  PetscCall(MatScale(W, scale));
  PetscCall(MatShift(W, shift));
  PetscCall(DiracCreateNormal(W, A));
  PetscCall(MatDestroy(&W));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs check on each Mat with four random Vecs. These are PETSc's own, so they need not be aligned. */
static PetscErrorCode CheckMats(Action action, PetscErrorCode (*check)(Mat, Vec[]), const char *isa, PetscBool with_normal)
{
  Plain plain;

  PetscFunctionBeginUser;
  PetscCall(Build(action, &plain));
  for (int kind = 0; kind < 2 * (SCHUR + 1); kind++) {
    const int   form = kind / 2, normal = kind % 2;
    Mat         A;
    Vec         v[4];
    PetscInt    n;
    PetscRandom random;

    if (!PlainHasSquare(action) && (form == DIRAC_EVEN || form == DIRAC_ODD)) continue;
    if (normal && (!with_normal || form == DIRAC_HOP_OE || form == DIRAC_ODD)) continue;
    TestContext("%s, action %d, form %d, normal %d", isa, action, form, normal);
    PetscCall(CreateMat(&plain, form, (PetscBool)normal, &A));
    PetscCall(MatGetLocalSize(A, &n, NULL));
    PetscCall(PetscRandomCreate(PETSC_COMM_WORLD, &random));
    PetscCall(PetscRandomSetType(random, PETSCRANDER48));
    PetscCall(PetscRandomSetInterval(random, -1 - I, 1 + I));
    for (int i = 0; i < 4; i++) {
      PetscCall(VecCreateMPI(PETSC_COMM_WORLD, n, PETSC_DETERMINE, &v[i]));
      PetscCall(VecSetRandom(v[i], random));
    }
    PetscCall(check(A, v));
    for (int i = 0; i < 4; i++) PetscCall(VecDestroy(&v[i]));
    PetscCall(PetscRandomDestroy(&random));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(PlainDestroy(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ForEachMat(PetscErrorCode (*check)(Mat, Vec[]))
{
  PetscFunctionBeginUser;
  for (int isa = 0; isa <= (int)ShiftKSPBestISA(); isa++) {
    PetscCall(PetscOptionsSetValue(NULL, "-shiftksp_isa", ShiftKSPISAs[isa]));
    for (Action action = STAGGERED; action < ACTIONS; action++) PetscCall(CheckMats(action, check, ShiftKSPISAs[isa], PETSC_TRUE));
  }
  PetscCall(PetscOptionsClearValue(NULL, "-shiftksp_isa"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckAdjoints(Mat A, Vec v[])
{
  PetscScalar left, right;
  PetscReal   norms[2];

  PetscFunctionBeginUser;
  PetscCall(MatScale(A, scale));
  PetscCall(MatShift(A, shift));
  PetscCall(MatMult(A, v[0], v[2]));
  PetscCall(VecNorm(v[1], NORM_2, &norms[0]));
  PetscCall(VecNorm(v[2], NORM_2, &norms[1]));
  PetscCall(MatMultHermitianTranspose(A, v[1], v[3]));
  PetscCall(VecDot(v[2], v[1], &left));
  PetscCall(VecDot(v[0], v[3], &right));
  ExpectAtMost(PetscAbsScalar(left - right) / (norms[0] * norms[1]), TOL(1e-15, 1e-6));
  PetscCall(MatMultTranspose(A, v[1], v[3]));
  PetscCall(VecTDot(v[2], v[1], &left));
  PetscCall(VecTDot(v[0], v[3], &right));
  ExpectAtMost(PetscAbsScalar(left - right) / (norms[0] * norms[1]), TOL(1e-15, 1e-6));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Adjoints(void)
{
  return ForEachMat(CheckAdjoints);
}

static PetscErrorCode CheckShiftAndScale(Mat A, Vec v[])
{
  Mat B;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &B));
  PetscCall(MatShift(B, shift));
  PetscCall(MatScale(B, scale));
  PetscCall(MatShift(B, 2));
  PetscCall(MatMultAdd(B, v[0], v[1], v[2]));
  PetscCall(MatMult(A, v[0], v[3]));
  PetscCall(VecAXPBYPCZ(v[3], scale * shift + 2, 1, scale, v[0], v[1]));
  PetscCall(ExpectClose(v[2], v[3]));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShiftAndScale(void)
{
  return ForEachMat(CheckShiftAndScale);
}

static PetscErrorCode CheckFusedProduct(Mat A, Vec v[])
{
  MatMultShiftDotFn *fused;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectQueryFunction((PetscObject)A, SHIFTKSP_MAT_MULT_SHIFT_DOT, &fused));
  PetscCall(MatScale(A, scale));
  PetscCall(MatShift(A, 1));
  PetscCall(MatMult(A, v[0], v[3]));
  PetscCall(VecAXPY(v[3], shift, v[0]));
  for (int w = 0; w < 2; w++) {
    PetscScalar dot, square;
    Wide        sums[2];

    PetscCall(fused(A, shift, v[0], v[2], v[w], sums));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 4, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
    PetscCall(ExpectClose(v[2], v[3]));
    PetscCall(VecDot(v[3], v[w], &dot));
    PetscCall(VecDot(v[3], v[3], &square));
    ExpectAtMost(cabs(sums[0] - dot) / cabs(square), TOL(1e-14, 1e-5));
    ExpectAtMost(cabs(sums[1] - square) / cabs(square), TOL(1e-14, 1e-5));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FusedProduct(void)
{
  return ForEachMat(CheckFusedProduct);
}

static PetscErrorCode CheckNormal(Mat A, Vec v[])
{
  PetscBool known, hermitian;
  Mat       N;

  PetscFunctionBeginUser;
  PetscCall(MatScale(A, scale));
  PetscCall(MatShift(A, shift));
  PetscCall(DiracCreateNormal(A, &N));
  PetscCall(MatMult(A, v[0], v[1]));
  PetscCall(MatMultHermitianTranspose(A, v[1], v[2]));
  PetscCall(MatShift(A, 1)); /* which must not reach N */
  PetscCall(MatMult(N, v[0], v[3]));
  PetscCall(ExpectClose(v[3], v[2]));
  PetscCall(MatIsHermitianKnown(N, &known, &hermitian));
  Expect(known && hermitian, "the normal operator is not flagged Hermitian");
  PetscCall(MatDestroy(&N));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NormalOperator(void)
{
  PetscFunctionBeginUser;
  for (Action action = STAGGERED; action < ACTIONS; action++) PetscCall(CheckMats(action, CheckNormal, "best", PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whatever a Mat declares must hold. Counts the declarations. */
static PetscErrorCode CheckDeclared(Mat A, Vec v[], int *count)
{
  PetscBool known, hermitian;
  Mat       J;

  PetscFunctionBeginUser;
  PetscCall(MatIsHermitianKnown(A, &known, &hermitian));
  PetscCall(PetscObjectQuery((PetscObject)A, SHIFTKSP_MAT_J, (PetscObject *)&J));
  PetscCall(MatMult(A, v[0], v[1]));
  *count = (known && hermitian) + !!J;
  if (known && hermitian) {
    PetscCall(MatMultHermitianTranspose(A, v[0], v[2]));
    PetscCall(ExpectClose(v[1], v[2]));
  }
  if (!J) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMult(J, v[0], v[2]));
  PetscCall(MatMultHermitianTranspose(A, v[2], v[3]));
  PetscCall(MatMultHermitianTranspose(J, v[3], v[2]));
  PetscCall(ExpectClose(v[1], v[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSymmetries(Mat A, Vec v[])
{
  int count;

  PetscFunctionBeginUser;
  PetscCall(CheckDeclared(A, v, &count));
  PetscCall(MatScale(A, I));
  PetscCall(CheckDeclared(A, v, &count));
  PetscCall(MatScale(A, I));
  PetscCall(MatShift(A, shift));
  PetscCall(CheckDeclared(A, v, &count));
  ExpectEqual(count, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Symmetries(void)
{
  PetscFunctionBeginUser;
  PetscCall(ForEachMat(CheckSymmetries));
  for (Action action = STAGGERED; action < ACTIONS; action++) {
    Plain plain;
    Mat   A;
    Vec   v[4];
    int   count;

    PetscCall(Build(action, &plain));
    PetscCall(DiracCreateMat(plain.dirac, PlainHasSquare(action) ? DIRAC_EVEN : DIRAC_FULL, &A));
    PetscCall(MatShift(A, 2));
    for (int i = 0; i < 4; i++) PetscCall(MatCreateVecs(A, &v[i], NULL));
    PetscCall(VecSetRandom(v[0], NULL));
    PetscCall(CheckDeclared(A, v, &count));
    ExpectEqual(count, PlainIsStaggered(action) + (action < TWISTED));
    for (int i = 0; i < 4; i++) PetscCall(VecDestroy(&v[i]));
    PetscCall(MatDestroy(&A));
    PetscCall(PlainDestroy(&plain));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b = (A + sigma) x comes from the plain operator; a stock solver on the even sites must find x again. */
static PetscErrorCode CheckSchur(Action action, PetscReal sigma, KSPType type)
{
  Plain     plain;
  Wide     *solution, *source;
  Mat       S;
  Vec       b, x, exact, be, xe;
  KSP       ksp;
  PetscReal error;

  PetscFunctionBeginUser;
  TestContext("action %d", action);
  PetscCall(Build(action, &plain));
  PetscCall(PlainRandomField(&plain, LATTICE_FULL, &solution));
  PetscCall(PetscMalloc1(plain.volume * plain.dof, &source));
  PlainApply(&plain, LATTICE_FULL, solution, source);
  for (PetscInt i = 0; i < plain.volume * plain.dof; i++) source[i] += sigma * solution[i];
  PetscCall(PlainToVec(&plain, LATTICE_FULL, source, &b));
  PetscCall(PlainToVec(&plain, LATTICE_FULL, solution, &exact));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(DiracCreateSchur(plain.dirac, sigma, &S));
  PetscCall(PlainDestroy(&plain));
  PetscCall(MatCreateVecs(S, &xe, &be));
  PetscCall(DiracSchurPrepare(S, b, be));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, S, S));
  PetscCall(KSPSetType(ksp, type));
  PetscCall(KSPSetTolerances(ksp, TOL(1e-13, 1e-6), 0, PETSC_DEFAULT, 500));
  PetscCall(KSPSolve(ksp, be, xe));
  PetscCall(DiracSchurReconstruct(S, b, xe, x));
  PetscCall(VecAXPY(x, -1, exact));
  PetscCall(VecNorm(x, NORM_INFINITY, &error));
  ExpectAtMost(error, TOL(1e-10, 1e-3));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&S));
  for (int i = 0; i < 5; i++) PetscCall(VecDestroy((Vec *[]){&b, &x, &exact, &be, &xe}[i]));
  PetscCall(PetscFree(source));
  PetscCall(PetscFree(solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StockSolversOnTheEvenSites(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckSchur(STAGGERED, 0.4, KSPCG));
  PetscCall(CheckSchur(IMPROVED, 0.4, KSPCG));
  PetscCall(CheckSchur(TWISTED, 7, KSPBICG));
  PetscCall(CheckSchur(TWISTED_CLOVER, 8, KSPBICG));
  PetscCall(CheckSchur(WILSON, 7, KSPBICG));
  PetscCall(CheckSchur(CLOVER, 8, KSPBCGS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BadInputIsNamed(void)
{
  Plain plain = {.action = CLOVER, .extents = {2, 2, 2, 6}};
  Mat   A;
  Vec   b, be;

  PetscFunctionBeginUser;
  PetscCall(PlainSetUp(&plain, PETSC_FALSE));
  PetscCall(PlainBuild(&plain));
  ExpectError(DiracCreateMat(plain.dirac, DIRAC_EVEN, &A), "DiracCreateSchur()");
  ExpectError(DiracCreateSchur(plain.dirac, 0, &A), "singular");
  ExpectError(DiracCreateSchur(plain.dirac, NAN, &A), "cannot be eliminated");
  PetscCall(LatticeCreateField(plain.lattice, 12, LATTICE_FULL, &b));
  PetscCall(LatticeCreateField(plain.lattice, 12, LATTICE_EVEN, &be));
  PetscCall(DiracCreateMat(plain.dirac, DIRAC_FULL, &A));
  ExpectError(DiracSchurPrepare(A, b, be), "not from DiracCreateSchur()");
  PetscCall(MatDestroy(&A));
  PetscCall(DiracCreateSchur(plain.dirac, 8, &A));
  ExpectError(DiracSchurPrepare(A, be, b), "a full field");
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&be));
  PetscCall(VecDestroy(&b));
  PetscCall(PlainDestroy(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BadActionsAreNamed(void)
{
  Plain plain, other;
  Gauge gauge, foreign;
  Dirac dirac;
  Mat   A, N;

  PetscFunctionBeginUser;
  PetscCall(Build(TWISTED, &plain));
  PetscCall(Build(STAGGERED, &other));
  PetscCall(PlainToGauge(&plain, plain.U, &gauge));
  PetscCall(PlainToGauge(&other, other.U, &foreign));
  ExpectError(DiracCreateMat(plain.dirac, DIRAC_ODD, &A), "twisted mass operator has no even-odd form");
  ExpectError(DiracCreateTwistedMass(gauge, 0, INFINITY, &dirac), "twisted mass must be finite");
  ExpectError(DiracCreateImprovedStaggered(gauge, foreign, &dirac), "same Lattice");
  PetscCall(DiracCreateGamma5(plain.dirac, LATTICE_FULL, &A));
  ExpectError(DiracCreateNormal(A, &N), "not from DiracCreateMat()");
  PetscCall(MatDestroy(&A));
  PetscCall(CreateMat(&plain, SCHUR, PETSC_TRUE, &N));
  ExpectError(DiracCreateNormal(N, &A), "not from DiracCreateMat()");
  PetscCall(MatDestroy(&N));
  PetscCall(GaugeDestroy(&foreign));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(PlainDestroy(&other));
  PetscCall(PlainDestroy(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(Adjoints), TEST(ShiftAndScale), TEST(FusedProduct), TEST(NormalOperator), TEST(Symmetries), TEST(StockSolversOnTheEvenSites),
          TEST(BadInputIsNamed), TEST(BadActionsAreNamed))
