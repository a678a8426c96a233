/* Open boundaries in time: the periodic operator, between the projections onto the slices 1 to T - 2. */
#include "physics.h"

#define CF 1.2

static PetscInt Depth(const Plain *plain, PetscInt entry)
{
  PetscInt x[4];

  PlainCoordinates(plain, entry / plain->dof, x);
  return PetscMin(x[3], plain->extents[3] - 1 - x[3]);
}

static PetscErrorCode CheckAction(Action action)
{
  const double cF    = action == CLOVER ? CF : 1;
  Plain        plain = {.action = action, .extents = {2, 4, 2, 6}, .ranks = {1, 1, 1, PetscGlobalSize}, .phases = {0, 0.3, 0, 1}};
  Wide        *from, *to;
  Gauge        gauge;
  Dirac        dirac;
  Mat          A;
  Vec          x, y;

  PetscFunctionBeginUser;
  PetscCall(PlainSetUp(&plain, PETSC_TRUE));
  PetscCall(PlainBuild(&plain));
  PetscCall(PlainToGauge(&plain, plain.U, &gauge));
  PetscCall(GaugeSetOpenBoundaries(gauge, PETSC_TRUE, cF));
  PetscCall(DiracCreateClover(gauge, action == CLOVER ? PlainCsw : 0, &dirac));
  PetscCall(DiracCreateMat(dirac, DIRAC_FULL, &A));
  const PetscInt n = plain.dof * plain.volume;

  PetscCall(PlainRandomField(&plain, LATTICE_FULL, &from));
  PetscCall(PlainToVec(&plain, LATTICE_FULL, from, &x));
  PetscCall(VecDuplicate(x, &y));
  PetscCall(MatMult(A, x, y));
  PetscCall(PetscMalloc1(n, &to));
  for (PetscInt i = 0; i < n; i++) from[i] *= Depth(&plain, i) > 0;
  PlainApply(&plain, LATTICE_FULL, from, to);
  for (PetscInt i = 0; i < n; i++) to[i] = Depth(&plain, i) ? to[i] + (Depth(&plain, i) == 1) * 2 * (cF - 1) * from[i] : 0;
  PetscCall(ExpectField(&plain, LATTICE_FULL, y, to));
  PetscCall(DiracDestroy(&dirac));

  ExpectError(DiracCreateStaggered(gauge, &dirac), "open boundaries");
  ExpectError(DiracCreateHISQ(gauge, 0, &dirac), "open boundaries");
  ExpectError(DiracCreateMobius(gauge, 4, 1.8, 1.5, 0.5, &dirac), "open boundaries");
  if (cF != 1) ExpectError(DiracCreateWilson(gauge, &dirac), "needs a clover term");
  PetscCall(PetscFree(from));
  PetscCall(PetscFree(to));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(MatDestroy(&A));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(PlainDestroy(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WilsonQuarks(void)
{
  return CheckAction(WILSON);
}

static PetscErrorCode CloverQuarks(void)
{
  return CheckAction(CLOVER);
}

TEST_MAIN(TEST(WilsonQuarks), TEST(CloverQuarks))
