/* Staggered quarks: M = m + D. */
#include "../quarks.h"

static PetscErrorCode SetUp_Staggered(Quarks *q, Gauge gauge)
{
  const Options *o = q->options;
  Dirac          dirac;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < o->n; i++) FlavorSetMass(&q->flavors[i], o->masses[i]);
  PetscCall(DiracCreateStaggered(gauge, &dirac));
  PetscCall(QuarksRouteByParities(q, &dirac));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Action Staggered = {
    .name      = "staggered",
    .usage     = "-masses LIST",
    .list      = "-masses",
    .mass_name = "mass",
    .dof       = LATTICE_STAGGERED_DOF,
    .ksp_type  = KSPCGM,
    .check     = QuarksCheckMasses,
    .setup     = SetUp_Staggered,
};
