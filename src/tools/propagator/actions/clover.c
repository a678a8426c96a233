/*
  Clover quarks: M = kappa (A + 1 / kappa). A does not only hop, so the system is on all sites:

    B = A,  shift = 1 / kappa,  c = b,  x = y / kappa
*/
#include "../quarks.h"

enum {
  CSW
};

static PetscErrorCode Reconstruct_Clover(Quarks *q, PetscInt i, PETSC_UNUSED int part, PETSC_UNUSED Vec b, Vec y, Vec x)
{
  PetscFunctionBeginUser;
  PetscCall(VecAXPBY(x, 1 / q->flavors[i].scale, 0, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp_Clover(Quarks *q, Gauge gauge)
{
  static const Route route = {.reduce = QuarksReduceCopy, .reconstruct = Reconstruct_Clover, .residual = QuarksResidualShifted};
  const Options     *o     = q->options;
  Dirac              dirac;
  Mat                B;

  PetscFunctionBeginUser;
  q->route = &route;
  for (PetscInt i = 0; i < o->n; i++) {
    FlavorSetKappa(&q->flavors[i], o->masses[i], o->parameters[CSW]);
    q->flavors[i].shift = q->flavors[i].sigma;
  }
  PetscCall(DiracCreateClover(gauge, o->parameters[CSW], &dirac));
  PetscCall(DiracCreateMat(dirac, DIRAC_FULL, &q->A));
  PetscCall(DiracCreateMat(dirac, DIRAC_FULL, &B));
  PetscCall(QuarksShare(q, 0, &B));
  PetscCall(DiracDestroy(&dirac));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Action Clover = {
    .name       = "clover",
    .usage      = "-csw C -kappas LIST",
    .list       = "-kappas",
    .mass_name  = "kappa",
    .parameters = {[CSW] = {.option = "-csw", .required = PETSC_TRUE}},
    .dof        = LATTICE_WILSON_DOF,
    .ksp_type   = KSPBICGSTABM,
    .check      = QuarksCheckKappas,
    .setup      = SetUp_Clover,
};
