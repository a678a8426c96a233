/* What the reduced basis method does where sharing is dear: in time, or in the memory of its models. */
#include <support/harness.h>
#include <shiftksp.h>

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

TEST_MAIN(TEST(ModelsAreCapped))
