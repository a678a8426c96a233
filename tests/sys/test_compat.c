/* What stands in for newer functions of PETSc must behave as they do. */
#include <support/harness.h>

/* A rank that kept its cached norm would stay out of the reduction, and leave the others waiting. */
static PetscErrorCode FlagOnOneRankReachesTheNorm(void)
{
  PetscReal norm;
  PetscBool cached;
  Vec       x;

  PetscFunctionBeginUser;
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, 2, PETSC_DETERMINE, &x));
  PetscCall(VecSet(x, 1));
  PetscCall(VecNorm(x, NORM_1, &norm));
  PetscCall(VecFlag(x, PetscGlobalRank == 0));
  PetscCall(VecNormAvailable(x, NORM_1, &cached, &norm));
  Expect(!cached, "the old norm is still cached");
  if (!cached) PetscCall(VecNorm(x, NORM_1, &norm));
  Expect(PetscIsInfOrNanReal(norm), "the norm is %g", (double)norm);
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(FlagOnOneRankReachesTheNorm))
