/*
  Clover quarks: M = kappa (A + 1 / kappa). A does not only hop, so the shifted system is on all sites:

    B = A,  shift = 1 / kappa,  c = b,  x = y / kappa
*/
#include "../schur.h"

/* Twice the products of an even-odd solve, on longer vectors, and many of them in double precision. */
#define SHIFTED_COST 5

enum {
  CSW
};

static PetscErrorCode SetUp_Clover(Quarks *q, Gauge gauge)
{
  static const Route route = {.reduce = QuarksReduceCopy, .reconstruct = QuarksReconstructScaled, .residual = QuarksResidualShifted};
  const Options     *o     = q->options;
  Dirac              dirac;
  Mat                B;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < o->n; i++) FlavorSetKappa(&q->flavors[i], o->masses[i], o->parameters[CSW]);
  PetscCall(DiracCreateClover(gauge, o->parameters[CSW], &dirac));
  PetscCall(QuarksWeighSchur(q, gauge, &dirac, &(SchurTerms){.csw = o->parameters[CSW], .shifted_cost = SHIFTED_COST}));
  if (q->route) PetscFunctionReturn(PETSC_SUCCESS);
  q->route = &route;
  for (PetscInt i = 0; i < o->n; i++) q->flavors[i].shift = q->flavors[i].sigma;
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
