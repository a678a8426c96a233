/* Wilson quarks: M = 1 - kappa H. */
#include "../schur.h"

/* Except for a point source, the shifted system takes an even-odd solve on each parity, and starts in double precision. */
#define SHIFTED_COST 2.5

static PetscErrorCode SetUp_Wilson(Quarks *q, Gauge gauge)
{
  const Options *o = q->options;
  Dirac          dirac;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < o->n; i++) FlavorSetKappa(&q->flavors[i], o->masses[i], 0);
  PetscCall(DiracCreateWilson(gauge, &dirac));
  PetscCall(QuarksWeighSchur(q, gauge, &dirac, &(SchurTerms){.shifted_cost = o->source == SOURCE_POINT ? 1 : SHIFTED_COST}));
  if (!q->route) PetscCall(QuarksRouteByParities(q, &dirac));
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
