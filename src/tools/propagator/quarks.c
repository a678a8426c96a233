#include "solver.h"
#include <math.h>

/* Each action's eight hops have a norm of at most 8, and each of the clover term's six planes one of at most csw. */
#define HOPS_NORM     8
#define CLOVER_PLANES 6

PetscErrorCode QuarksSetUp(Quarks *q, const Options *o, Gauge gauge, Solver solver)
{
  PetscFunctionBeginUser;
  *q = (Quarks){.options = o, .solver = solver, .parts = 1, .cost = 1};
  PetscCall(GaugeGetLattice(gauge, &q->lattice));
  PetscCall(PetscCalloc1(o->n, &q->flavors));
  PetscCall(o->action->setup(q, gauge));
  PetscCheck(solver->route != ROUTE_SCHUR || q->route->solve, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-route schur is for Wilson, clover and twisted quarks");
  PetscCall(MatCreateVecs(q->flavors->B[0], &q->work, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode QuarksReset(Quarks *q)
{
  PetscFunctionBeginUser;
  if (q->route->reset) PetscCall(q->route->reset(q));
  for (PetscInt i = 0; i < q->options->n; i++)
    for (int part = 0; part < MAX_PARTS; part++) PetscCall(MatDestroy(&q->flavors[i].B[part]));
  PetscCall(PetscFree(q->flavors));
  PetscCall(MatDestroy(&q->A));
  PetscCall(VecDestroy(&q->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode QuarksCheckMasses(const Options *o)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < o->n; i++) PetscCall(ActionCheckRange(o->action->list, o->masses[i], o->masses[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode QuarksCheckKappas(const Options *o)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < o->n; i++) PetscCall(ActionCheckRange(o->action->list, o->masses[i], 1 / o->masses[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FlavorSetMass(Flavor *flavor, double mass)
{
  flavor->scale = 1;
  flavor->sigma = (PetscReal)mass;
  flavor->norm  = HOPS_NORM + fabs(mass);
}

void FlavorSetKappa(Flavor *flavor, double kappa, double csw)
{
  flavor->scale = (PetscReal)kappa;
  flavor->sigma = 1 / flavor->scale;
  flavor->norm  = 1 + fabs(kappa) * (HOPS_NORM + CLOVER_PLANES * fabs(csw));
}

PetscErrorCode QuarksShare(Quarks *q, int part, Mat *B)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < q->options->n; i++) {
    PetscCall(PetscObjectReference((PetscObject)*B));
    q->flavors[i].B[part] = *B;
  }
  PetscCall(MatDestroy(B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode QuarksReduceCopy(PETSC_UNUSED Quarks *q, PETSC_UNUSED PetscInt i, PETSC_UNUSED int part, Vec b, Vec c)
{
  PetscFunctionBeginUser;
  PetscCall(VecCopy(b, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode QuarksReconstructScaled(Quarks *q, PetscInt i, PETSC_UNUSED int part, PETSC_UNUSED Vec b, Vec y, Vec x)
{
  PetscFunctionBeginUser;
  PetscCall(VecAXPBY(x, 1 / q->flavors[i].scale, 0, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode QuarksResidualShifted(Quarks *q, PetscInt i, Vec b, Vec x, Vec r)
{
  const Flavor *f = &q->flavors[i];

  PetscFunctionBeginUser;
  PetscCall(MatMult(q->A, x, r));
  q->products++;
  PetscCall(VecAXPBYPCZ(r, 1, -f->scale * f->sigma, -f->scale, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
