/* What the reduced basis method does where sharing is dear: in time, or in the memory of its models. */
#include <support/harness.h>
#include <shiftksp.h>
#include <support/outputs.h>

typedef struct {
  Mat        A, M;
  Vec        b, x;
  KSP        ksp;
  MultiShift ms;
} Chain;

/* A is the second difference on n points, M the identity, and b is random. */
static PetscErrorCode ChainCreate(PetscInt n, PCType type, Chain *chain)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, n, n, 3, NULL, &chain->A));
  PetscCall(MatCreateVecs(chain->A, &chain->x, &chain->b));
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt j = PetscMax(i - 1, 0); j < PetscMin(i + 2, n); j++) PetscCall(MatSetValue(chain->A, i, j, i == j ? 2 : -1, INSERT_VALUES));
    PetscCall(VecSetValue(chain->b, i, (PetscReal)TestRandom(), INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(chain->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(chain->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateConstantDiagonal(PETSC_COMM_SELF, n, n, n, n, 1, &chain->M));
  PetscCall(KSPCreate(PETSC_COMM_SELF, &chain->ksp));
  PetscCall(KSPSetType(chain->ksp, KSPRBM));
  PetscCall(KSPGetPC(chain->ksp, &pc));
  PetscCall(PCSetType(pc, type));
  PetscCall(KSPSetOperators(chain->ksp, chain->A, chain->A));
  PetscCall(KSPSetTolerances(chain->ksp, TOL(1e-8, 1e-3), PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetMultiShift(chain->ksp, &chain->ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChainSolve(const Chain *chain, PetscInt n, const PetscScalar shifts[])
{
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(MultiShiftSetShifts(chain->ms, n, shifts));
  PetscCall(KSPSolve(chain->ksp, chain->b, chain->x));
  PetscCall(KSPGetConvergedReason(chain->ksp, &reason));
  Expect(reason > 0, "the solve ends with %s", KSPConvergedReasons[reason]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChainDestroy(Chain *chain)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&chain->ksp));
  PetscCall(MatDestroy(&chain->A));
  PetscCall(MatDestroy(&chain->M));
  PetscCall(VecDestroy(&chain->b));
  PetscCall(VecDestroy(&chain->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the first term counts. */
static PetscErrorCode FirstTerm(PetscReal re, PetscReal im, PETSC_UNUSED PetscInt n, PetscReal fre[], PetscReal fim[], PETSC_UNUSED void *ctx)
{
  fre[0] = re;
  fim[0] = im;
  return PETSC_SUCCESS;
}

/*
  With 128 terms, the model of a part takes most of a megabyte even for a basis of two. Those of the first parts answer for new shifts.
  The last ones have found no room, which is reported, while the shifts of the solve have all converged.
*/
static PetscErrorCode ModelsAreCapped(void)
{
  Chain              chain;
  Mat                terms[MULTISHIFT_MAX_TERMS];
  PetscScalar        shifts[700], value;
  PetscReal          rnorm;
  KSPConvergedReason first, last;

  PetscFunctionBegin;
  if (PetscGlobalSize > 1) TestSkip("every rank has the same models");
  if (PetscDefined(USE_REAL_SINGLE)) TestSkip("at a loose tolerance few parts serve the band");
  PetscCall(ChainCreate(8, PCNONE, &chain));
  for (int k = 0; k < MULTISHIFT_MAX_TERMS; k++) terms[k] = chain.M;
  for (int i = 0; i < 700; i++) shifts[i] = (PetscReal)(1 + 0.01 * i);
  PetscCall(MultiShiftSetTerms(chain.ms, MULTISHIFT_MAX_TERMS, terms, FirstTerm, NULL));
  PetscCall(MultiShiftSetProjectionVecs(chain.ms, 1, &chain.b));
  PetscCall(KSPRBMSetLimits(chain.ksp, 2, PETSC_DETERMINE));
  PetscCall(KSPRBMSetSamples(chain.ksp, 0));
  PetscCall(ChainSolve(&chain, 700, shifts));
  PetscCall(MultiShiftEvaluateProjection(chain.ms, shifts[100], &value, &rnorm, &first));
  PetscCall(MultiShiftEvaluateProjection(chain.ms, shifts[699], &value, &rnorm, &last));
  Expect(first > 0 && last < 0, "the new shifts end with %s and %s", KSPConvergedReasons[first], KSPConvergedReasons[last]);
  PetscCall(ChainDestroy(&chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A long chain is factored for the price of two solves, and analyzed for that of ten. With thousands of eigenvalues between
  the shifts, half of what the loop takes is then a solve and a half for each shift, and no second analysis.
*/
static PetscErrorCode NarrowBand(void)
{
  const PetscScalar   shifts[]   = {-0.13, -0.23, -0.43, -0.73, -1.13, -1.53, -2.23, -2.93};
  const MatSolverType packages[] = {MATSOLVERPETSC, MATSOLVERUMFPACK};

  PetscFunctionBegin;
  if (PetscGlobalSize > 1) TestSkip("these packages are sequential");
  if (PetscDefined(USE_REAL_SINGLE)) TestSkip("these shifts are too ill-conditioned");
  for (int i = 0; i < (PetscDefined(HAVE_SUITESPARSE) ? 2 : 1); i++) {
    Chain    chain;
    PC       pc;
    PetscInt solves[2], analyses[2];

    TestContext("%s", packages[i]);
    PetscCall(ChainCreate(30000, PCLU, &chain));
    PetscCall(KSPGetPC(chain.ksp, &pc));
    PetscCall(PCFactorSetMatSolverType(pc, packages[i]));
    for (int after = 0; after < 2; after++) {
      if (after) PetscCall(ChainSolve(&chain, 8, shifts));
      PetscCall(CountEvent("MatSolve", &solves[after]));
      PetscCall(CountEvent("MatLUFactorSym", &analyses[after]));
    }
    ExpectAtMost(solves[1] - solves[0], 2.5 * 8);
    ExpectEqual(analyses[1] - analyses[0], 1);
    PetscCall(ChainDestroy(&chain));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shifts that share nothing are not worth a second analysis, until the solve is repeated. From then on their factors are kept. */
static PetscErrorCode RepeatedSolves(void)
{
  const PetscScalar shifts[] = {-0.13, -1.13, -2.93};
  Chain             chain;
  PetscInt          counts[2];

  PetscFunctionBegin;
  if (PetscGlobalSize > 1) TestSkip("PETSc's LU is sequential");
  if (PetscDefined(USE_REAL_SINGLE)) TestSkip("these shifts are too ill-conditioned");
  PetscCall(ChainCreate(10000, PCLU, &chain));
  for (int i = 0; i < 3; i++) {
    PetscCall(CountEvent("MatLUFactorNum", &counts[0]));
    PetscCall(ChainSolve(&chain, 3, shifts));
    PetscCall(CountEvent("MatLUFactorNum", &counts[1]));
  }
  ExpectEqual(counts[1], counts[0]);
  PetscCall(ChainDestroy(&chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first pole falls on the shift -1, at which the two rows are opposite. The other shifts still share a factorization. */
static PetscErrorCode SingularMiddle(void)
{
  Chain              chain;
  PetscScalar        shifts[41];
  KSPConvergedReason reason;
  PetscInt           counts[2];

  PetscFunctionBegin;
  if (PetscGlobalSize > 1) TestSkip("PETSc's LU is sequential");
  PetscCall(ChainCreate(2, PCLU, &chain));
  for (int i = 0; i < 41; i++) shifts[i] = (PetscReal)(-1 + (i - 20) / 32.0);
  PetscCall(MultiShiftSetShifts(chain.ms, 41, shifts));
  PetscCall(CountEvent("MatLUFactorNum", &counts[0]));
  PetscCall(KSPSolve(chain.ksp, chain.b, chain.x));
  PetscCall(CountEvent("MatLUFactorNum", &counts[1]));
  ExpectAtMost(counts[1] - counts[0], 5);
  for (int i = 0; i < 41; i++) {
    PetscCall(MultiShiftGetConvergedReason(chain.ms, i, &reason));
    ExpectEqual(reason > 0, i != 20);
  }
  PetscCall(ChainDestroy(&chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsSmall(PETSC_UNUSED KSP ksp, PETSC_UNUSED PetscInt its, PetscReal rnorm, KSPConvergedReason *reason, PETSC_UNUSED void *ctx)
{
  *reason = rnorm < TOL(1e-6, 1) ? KSP_CONVERGED_RTOL : KSP_CONVERGED_ITERATING;
  return PETSC_SUCCESS;
}

/* The model is good for the last three shifts when it is given up. The application's test must not be told its estimates after that. */
static PetscErrorCode EstimatesEndWithTheModel(void)
{
  const PetscScalar shifts[] = {-0.13, 30, 30.1, 30.2};
  Chain             chain;
  Vec               x;
  PetscReal         norm;

  PetscFunctionBegin;
  if (PetscGlobalSize > 1) TestSkip("PETSc's LU is sequential");
  PetscCall(ChainCreate(30000, PCLU, &chain));
  PetscCall(KSPSetConvergenceTest(chain.ksp, IsSmall, NULL, NULL));
  PetscCall(MultiShiftSetVerify(chain.ms, PETSC_FALSE));
  PetscCall(ChainSolve(&chain, 4, shifts));
  for (int i = 1; i < 4; i++) {
    PetscCall(MultiShiftGetSolution(chain.ms, i, &x));
    PetscCall(MatMult(chain.A, x, chain.x));
    PetscCall(VecAXPBYPCZ(chain.x, shifts[i], -1, 1, x, chain.b));
    PetscCall(VecNorm(chain.x, NORM_2, &norm));
    ExpectAtMost(norm, TOL(1e-6, 1));
  }
  PetscCall(ChainDestroy(&chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A long band takes many bases, and more steps in all than one of them may. */
static PetscErrorCode LimitHoldsForEachBasis(void)
{
  Chain       chain;
  PetscScalar shifts[100];
  PetscInt    its;

  PetscFunctionBegin;
  if (PetscGlobalSize > 1) TestSkip("PETSc's LU is sequential");
  PetscCall(ChainCreate(100, PCLU, &chain));
  for (int i = 0; i < 100; i++) shifts[i] = (PetscReal)(1e-3 * pow(1.1, i));
  PetscCall(KSPRBMSetLimits(chain.ksp, 8, PETSC_DETERMINE));
  PetscCall(KSPSetTolerances(chain.ksp, TOL(1e-8, 1e-3), PETSC_DEFAULT, PETSC_DEFAULT, 10));
  PetscCall(ChainSolve(&chain, 100, shifts));
  PetscCall(KSPGetIterationNumber(chain.ksp, &its));
  Expect(its > 10, "only %" PetscInt_FMT " steps", its);
  PetscCall(ChainDestroy(&chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(ModelsAreCapped), TEST(EstimatesEndWithTheModel), TEST(LimitHoldsForEachBasis), TEST(NarrowBand), TEST(RepeatedSolves), TEST(SingularMiddle))
