/* Bounds and low modes against dense diagonalization. It runs without SlepcInitialize(), as many programs do. */
#include <spectral/truth.h>

#define N         60
#define TOLERANCE TOL(1e-9, 1e-3)

static PetscErrorCode BoundsGiveConditionNumbersAndRegions(void)
{
  static PetscScalar V[N * N];
  const PetscScalar  sigma[] = {0, 0.1, -2, Z(-5, 1)};
  PetscReal          values[N], condition;
  Problem            p;
  PetscInt           rough = 0;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, N));
  PetscCall(ProblemDiagonalize(&p, V, values));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts_spectrum_estimator eps -ksp_rtol %g", TOLERANCE));
  PetscCall(ProblemSolve(&p, LENGTH(sigma), sigma));
  for (PetscInt i = 0; i < LENGTH(sigma); i++) {
    const double ratio = PetscAbsScalar((values[N - 1] + sigma[i]) / (values[0] + sigma[i]));

    PetscCall(MultiShiftGetConditionNumber(p.ms, i, &condition));
    if (i == 2) Expect(condition == PETSC_MAX_REAL, "a shift inside the interval has the condition number %g", (double)condition);
    else ExpectAtMost(fabs(condition / fmax(ratio, 1 / ratio) - 1), 0.01);
  }
  for (int eps = 0; eps < 2; eps++) {
    PetscCall(ProblemUse(&p, p.A, "lejam", "-ksp_shifts_spectrum_estimator %s -ksp_rtol %g", eps ? "eps" : "arnoldi", TOLERANCE));
    PetscCall(ProblemSolve(&p, 2, sigma));
    PetscCall(ExpectSolved(&p, TOLERANCE, 1600));
    if (eps) ExpectAtMost(Iterations(&p, -1), 1.2 * rough);
    rough = Iterations(&p, -1);
  }
  PetscCall(ProblemDestroy(&p));

  PetscCall(ProblemCreate(&p, KIND_GENERAL, N));
  for (int poly = 0; poly < 2; poly++) {
    PetscCall(ProblemUse(&p, p.A, poly ? "bicgstabm" : "lejam", "-ksp_shifts_spectrum_estimator eps -pc_type %s -pc_shiftpoly_degree 8",
                         poly ? "shiftpoly" : "none"));
    PetscCall(ProblemSolve(&p, 2, sigma));
    PetscCall(ExpectSolved(&p, RTOL, 10));
    ExpectAtMost(Iterations(&p, -1), poly ? 4 : 25);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LowModesAreComputedOnceAndKept(void)
{
  Problem  p;
  PetscInt plain;

  PetscFunctionBeginUser;
  for (int mass = 0; mass < 2; mass++) {
    PetscCall(ProblemCreate(&p, KIND_LAPLACE, 100));
    if (mass) PetscCall(ProblemAddMass(&p));
    PetscCall(ProblemUse(&p, p.shell, "cgm", "-ksp_shifts 0,0.01 -ksp_rtol %g", 10 * TOLERANCE));
    PetscCall(ProblemSolve(&p, 0, NULL));
    plain = Iterations(&p, -1);
    PetscCall(MultiShiftSetDeflationSize(p.ms, 25));
    for (int rhs = 0; rhs < 2; rhs++) {
      PetscCall(VecFillRandom(p.b));
      PetscCall(ProblemSolve(&p, 0, NULL));
      PetscCall(ExpectSolved(&p, 10 * TOLERANCE, 5000));
      ExpectAtMost(Iterations(&p, -1), 0.6 * plain);
      if (rhs) ExpectEqual(p.products, Iterations(&p, -1) + 2);
    }
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A dense M of condition number 1e4, complex where the scalars are, for which v^H M v is not quite real. */
static PetscErrorCode LowModesWithAnIllConditionedMass(void)
{
  const PetscInt n = 10;
  double         values[10];
  Problem        p, mass;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < n; i++) values[i] = pow(TOL(1e-4, 1e-2), (double)i / (double)(n - 1));
  PetscCall(ProblemWithSpectrum(&mass, n, values, PETSC_TRUE, NULL));
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, n));
  PetscCall(ProblemAddMass(&p));
  PetscCall(PetscArraycpy(p.m, mass.a, n * n));
  PetscCall(MatDestroy(&p.M));
  PetscCall(MatDuplicate(mass.A, MAT_COPY_VALUES, &p.M));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts 1,2 -ksp_shifts_deflate 3 -ksp_rtol %g", TOLERANCE));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectSolved(&p, TOLERANCE, 100));
  PetscCall(ProblemDestroy(&mass));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LowModesOfSingularMatricesWithAMass(void)
{
  const PetscInt n = 6;

  PetscFunctionBeginUser;
  for (PetscInt rank = 0; rank < n; rank++) {
    Problem p;

    TestContext("rank %d", (int)rank);
    PetscCall(ProblemFill(&p, KIND_LAPLACE, n));
    PetscCall(PetscArrayzero(p.a, n * n));
    for (PetscInt i = 0; i < rank; i++) ENTRY(&p, i, i) = 1 + i;
    PetscCall(ProblemAssemble(&p));
    PetscCall(ProblemAddMass(&p));
    PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts 1,2 -ksp_shifts_deflate 8 -ksp_rtol %g", TOLERANCE));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectSolved(&p, TOLERANCE, 100));
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(BoundsGiveConditionNumbersAndRegions), TEST(LowModesAreComputedOnceAndKept), TEST(LowModesWithAnIllConditionedMass),
          TEST(LowModesOfSingularMatricesWithAMass))
