/* Wilson quarks: M = 1 - kappa H. */
#include "../quarks.h"

static PetscErrorCode SetUp_Wilson(Quarks *q, Gauge gauge)
{
  const Options *o = q->options;
  Dirac          dirac;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < o->n; i++) FlavorSetKappa(&q->flavors[i], o->masses[i], 0);
  PetscCall(DiracCreateWilson(gauge, &dirac));
  PetscCall(QuarksRouteByParities(q, &dirac));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Action Wilson = {
    .name      = "wilson",
    .usage     = "-kappas LIST",
    .list      = "-kappas",
    .mass_name = "kappa",
    .dof       = LATTICE_WILSON_DOF,
    .ksp_type  = KSPBICGSTABM,
    .check     = QuarksCheckKappas,
    .setup     = SetUp_Wilson,
};
