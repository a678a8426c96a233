/*
  Twisted mass quarks: M = W + i a g5, with a = 2 kappa mu and the Wilson or clover matrix W of one kappa. The shifted system is

    B = W^H W,  shift = a^2,  c = g5 b,  x = g5 W y - i a y

  Quarks.A is W, and Quarks.data is g5.
*/
#include "../schur.h"
#include <math.h>

/* Nearly three times the products of CG on the even sites, on longer vectors, and many of them in double precision. */
#define SHIFTED_COST 5

enum {
  KAPPA,
  CSW
};

static PetscReal Twist(const Options *o, PetscInt i)
{
  return (PetscReal)(2 * o->parameters[KAPPA] * o->masses[i]);
}

static PetscErrorCode Reduce_Twisted(Quarks *q, PETSC_UNUSED PetscInt i, PETSC_UNUSED int part, Vec b, Vec c)
{
  PetscFunctionBeginUser;
  PetscCall(MatMult(q->data, b, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reconstruct_Twisted(Quarks *q, PetscInt i, PETSC_UNUSED int part, PETSC_UNUSED Vec b, Vec y, Vec x)
{
  PetscFunctionBeginUser;
  PetscCall(MatMult(q->A, y, q->work));
  PetscCall(MatMult(q->data, q->work, x));
  PetscCall(VecAXPY(x, -PETSC_i * Twist(q->options, i), y));
  q->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual_Twisted(Quarks *q, PetscInt i, Vec b, Vec x, Vec r)
{
  PetscFunctionBeginUser;
  PetscCall(MatMult(q->A, x, r));
  PetscCall(MatMult(q->data, x, q->work));
  PetscCall(VecAXPBYPCZ(r, 1, -PETSC_i * Twist(q->options, i), -1, b, q->work));
  q->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset_Twisted(Quarks *q)
{
  Mat gamma5 = q->data;

  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&gamma5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check_Twisted(const Options *o)
{
  PetscFunctionBeginUser;
  PetscCall(ActionCheckRange("-kappas", o->parameters[KAPPA], 1 / o->parameters[KAPPA]));
  PetscCall(QuarksCheckMasses(o));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp_Twisted(Quarks *q, Gauge gauge)
{
  static const Route route = {.reduce = Reduce_Twisted, .reconstruct = Reconstruct_Twisted, .residual = Residual_Twisted, .reset = Reset_Twisted};
  const Options     *o     = q->options;
  const double       csw   = o->parameters[CSW];
  Dirac              dirac;
  Mat                B, gamma5;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < o->n; i++) {
    FlavorSetKappa(&q->flavors[i], o->parameters[KAPPA], csw);
    q->flavors[i].norm += fabs(Twist(o, i));
  }
  if (csw != 0) PetscCall(DiracCreateClover(gauge, csw, &dirac));
  else PetscCall(DiracCreateWilson(gauge, &dirac));
  PetscCall(QuarksWeighSchur(q, gauge, &dirac, &(SchurTerms){.csw = csw, .twisted = PETSC_TRUE, .shifted_cost = SHIFTED_COST}));
  if (q->route) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < o->n; i++) q->flavors[i].shift = PetscSqr(Twist(o, i));
  PetscCall(DiracCreateMat(dirac, DIRAC_FULL, &q->A));
  PetscCall(MatShift(q->A, q->flavors->sigma));
  PetscCall(MatScale(q->A, q->flavors->scale));
  PetscCall(DiracCreateNormal(q->A, &B));
  PetscCall(QuarksShare(q, 0, &B));
  PetscCall(DiracCreateGamma5(dirac, LATTICE_FULL, &gamma5));
  PetscCall(DiracDestroy(&dirac));
  q->route = &route;
  q->data  = gamma5;
  q->cost  = 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Action Twisted = {
    .name       = "twisted",
    .usage      = "-kappas K -mus LIST [-csw C (0)]",
    .list       = "-mus",
    .mass_name  = "mu",
    .parameters = {[KAPPA] = {.option = "-kappas", .required = PETSC_TRUE}, [CSW] = {.option = "-csw"}},
    .dof        = LATTICE_WILSON_DOF,
    .ksp_type   = KSPCGM,
    .check      = Check_Twisted,
    .setup      = SetUp_Twisted,
};
