/* Every method on the Dirac Mats, with their fused products and their gamma5, against direct solves. */
#include <support/problem.h>
#include <shiftksplattice.h>

#define SHIFTS 3

/* A Problem around the even-site operator, with its dense copy and a source on one entry. */
static PetscErrorCode Wrap(PetscBool wilson, Problem *p)
{
  Lattice      lattice;
  Gauge        gauge;
  Dirac        dirac;
  PetscScalar *unit, *column;

  PetscFunctionBeginUser;
  *p = (Problem){0};
  PetscCall(LatticeCreate(PETSC_COMM_WORLD, (PetscInt[]){2, 2, wilson ? 2 : 4, PetscGlobalSize == 3 ? 6 : 4}, &lattice));
  PetscCall(GaugeCreate(lattice, &gauge));
  PetscCall(GaugeSetRandom(gauge, 7));
  PetscCall((wilson ? DiracCreateWilson : DiracCreateStaggered)(gauge, &dirac));
  PetscCall(DiracCreateMat(dirac, DIRAC_EVEN, &p->A));
  PetscCall(DiracDestroy(&dirac));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(LatticeDestroy(&lattice));
  PetscCall(MatCreateVecs(p->A, &p->x, &p->b));
  PetscCall(VecGetSize(p->b, &p->n));
  PetscCall(PetscMalloc1(p->n * p->n, &p->a));
  PetscCall(PetscCalloc1(p->n, &unit));
  for (PetscInt j = 0; j < p->n; j++) {
    unit[j] = 1;
    PetscCall(VecScatterFrom(p->b, unit));
    PetscCall(MatMult(p->A, p->b, p->x));
    PetscCall(VecGather(p->x, &column));
    PetscCall(PetscArraycpy(p->a + j * p->n, column, p->n));
    PetscCall(PetscFree(column));
    unit[j] = 0;
  }
  PetscCall(PetscFree(unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllMethodsMatchDirectSolves(void)
{
  PetscFunctionBeginUser;
  for (int wilson = 0; wilson < 2; wilson++) {
    const PetscScalar sigma[2][SHIFTS] = {{1, 0.5, Z(2, 1)}, {100, 60, Z(70, 10)}};
    PetscScalar      *direct[SHIFTS];
    Problem           p;

    PetscCall(Wrap((PetscBool)wilson, &p));
    for (int i = 0; i < SHIFTS; i++) PetscCall(ProblemDirect(&p, sigma[wilson][i], &direct[i]));
    FOR_METHODS(method)
    {
      PetscInt products;

      if (wilson && IsOneOf(method, "cgm")) continue;
      PetscCall(ProblemUse(&p, p.A, method, "-ksp_shifts_verify 0 -wilson %d", wilson));
      PetscCall(ProblemSolve(&p, SHIFTS, sigma[wilson]));
      for (int i = 0; i < SHIFTS; i++) {
        Vec    x;
        double error;

        PetscCall(ExpectShiftSolved(&p, i, RTOL));
        PetscCall(MultiShiftGetSolution(p.ms, i, &x));
        PetscCall(RelativeError(x, direct[i], &error));
        ExpectAtMost(error, 20 * RTOL);
      }
      PetscCall(MultiShiftGetProductCounts(p.ms, &products, NULL));
      if (IsOneOf(method, "bicgm bicgg5m qmrm qmr2m bioresum")) ExpectEqual(products, Iterations(&p, -1));
    }
    for (int i = 0; i < SHIFTS; i++) PetscCall(PetscFree(direct[i]));
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(AllMethodsMatchDirectSolves))
