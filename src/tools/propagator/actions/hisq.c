/* HISQ quarks: M = m + D, with fat and long links. */
#include "../quarks.h"

enum {
  NAIK_EPSILON
};

static PetscErrorCode SetUp_HISQ(Quarks *q, Gauge gauge)
{
  const Options *o = q->options;
  Dirac          dirac;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < o->n; i++) FlavorSetMass(&q->flavors[i], o->masses[i]);
  PetscCall(DiracCreateHISQ(gauge, o->parameters[NAIK_EPSILON], &dirac));
  PetscCall(QuarksRouteByParities(q, &dirac));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Action HISQ = {
    .name       = "hisq",
    .usage      = "-masses LIST [-naik_epsilon E (0)]",
    .list       = "-masses",
    .mass_name  = "mass",
    .parameters = {[NAIK_EPSILON] = {.option = "-naik_epsilon"}},
    .dof        = LATTICE_STAGGERED_DOF,
    .ksp_type   = KSPCGM,
    .check      = QuarksCheckMasses,
    .setup      = SetUp_HISQ,
};
