#include "quarks.h"
#include <math.h>

static PetscBool IsTwisted(const Quarks *q)
{
  return (PetscBool)(q->options->action == ACTION_TWISTED);
}

static PetscReal Scale(const Quarks *q, PetscInt i)
{
  if (IsStaggered(q->options)) return 1;
  return (PetscReal)(IsTwisted(q) ? q->options->kappa : q->options->masses[i]);
}

static PetscReal Sigma(const Quarks *q, PetscInt i)
{
  return IsStaggered(q->options) ? (PetscReal)q->options->masses[i] : 1 / Scale(q, i);
}

static PetscReal Twist(const Quarks *q, PetscInt i)
{
  return IsTwisted(q) ? (PetscReal)(2 * q->options->kappa * q->options->masses[i]) : 0;
}

PetscReal QuarksShift(const Quarks *q, PetscInt i)
{
  if (IsTwisted(q)) return PetscSqr(Twist(q, i));
  return q->parts == 2 ? PetscSqr(Sigma(q, i)) : Sigma(q, i);
}

/* Each action's eight hops have a norm of at most 8, and each of the clover term's six planes one of at most csw. */
double QuarksNormBound(const Quarks *q, PetscInt i)
{
  return fabs(Scale(q, i)) * (8 + 6 * fabs(q->options->csw) + fabs(Sigma(q, i))) + fabs(Twist(q, i));
}

static PetscErrorCode CreateDirac(const Options *o, Gauge gauge, Dirac *dirac)
{
  PetscFunctionBeginUser;
  if (o->action == ACTION_STAGGERED) PetscCall(DiracCreateStaggered(gauge, dirac));
  else if (o->action == ACTION_HISQ) PetscCall(DiracCreateHISQ(gauge, o->naik_epsilon, dirac));
  else if (o->action == ACTION_CLOVER || o->csw != 0) PetscCall(DiracCreateClover(gauge, o->csw, dirac));
  else PetscCall(DiracCreateWilson(gauge, dirac));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpParities(Quarks *q, Dirac dirac)
{
  PetscFunctionBeginUser;
  q->parts = 2;
  PetscCall(DiracCreateMat(dirac, DIRAC_EVEN, &q->B[LATTICE_EVEN]));
  PetscCall(DiracCreateMat(dirac, DIRAC_ODD, &q->B[LATTICE_ODD]));
  PetscCall(DiracCreateMat(dirac, DIRAC_HOP_OE, &q->hops[LATTICE_EVEN]));
  PetscCall(DiracCreateMat(dirac, DIRAC_HOP_EO, &q->hops[LATTICE_ODD]));
  for (int part = 0; part < 2; part++) PetscCall(MatScale(q->hops[part], -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpTwisted(Quarks *q, Dirac dirac)
{
  PetscFunctionBeginUser;
  q->cost = 2;
  PetscCall(MatShift(q->A, Sigma(q, 0)));
  PetscCall(MatScale(q->A, Scale(q, 0)));
  PetscCall(DiracCreateNormal(q->A, &q->B[0]));
  PetscCall(DiracCreateGamma5(dirac, LATTICE_FULL, &q->gamma5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode QuarksSetUp(Quarks *q, const Options *o, Gauge gauge)
{
  Dirac dirac;

  PetscFunctionBeginUser;
  *q = (Quarks){.options = o, .parts = 1, .cost = 1};
  PetscCall(GaugeGetLattice(gauge, &q->lattice));
  PetscCall(CreateDirac(o, gauge, &dirac));
  PetscCall(DiracCreateMat(dirac, DIRAC_FULL, &q->A));
  if (IsTwisted(q)) PetscCall(SetUpTwisted(q, dirac));
  else if (o->action == ACTION_CLOVER) PetscCall(DiracCreateMat(dirac, DIRAC_FULL, &q->B[0]));
  else PetscCall(SetUpParities(q, dirac));
  PetscCall(DiracDestroy(&dirac));
  PetscCall(MatCreateVecs(q->B[0], &q->work, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode QuarksReset(Quarks *q)
{
  PetscFunctionBeginUser;
  for (int part = 0; part < MAX_PARTS; part++) {
    PetscCall(MatDestroy(&q->B[part]));
    PetscCall(MatDestroy(&q->hops[part]));
  }
  PetscCall(MatDestroy(&q->A));
  PetscCall(MatDestroy(&q->gamma5));
  PetscCall(VecDestroy(&q->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode QuarksReduce(Quarks *q, int part, Vec b, Vec c)
{
  PetscFunctionBeginUser;
  if (q->parts == 2) PetscCall(LatticeFieldGetParity(q->lattice, b, (LatticeParity)part, c));
  else if (IsTwisted(q)) PetscCall(MatMult(q->gamma5, b, c));
  else PetscCall(VecCopy(b, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode QuarksReconstruct(Quarks *q, PetscInt i, int part, Vec y, Vec x)
{
  PetscFunctionBeginUser;
  if (q->parts == 2) {
    PetscCall(VecAXPBY(q->work, Sigma(q, i) / Scale(q, i), 0, y));
    PetscCall(LatticeFieldSetParity(q->lattice, x, (LatticeParity)part, q->work));
    PetscCall(MatMult(q->hops[part], y, q->work));
    PetscCall(VecScale(q->work, 1 / Scale(q, i)));
    PetscCall(LatticeFieldSetParity(q->lattice, x, (LatticeParity)!part, q->work));
    q->products += 0.5;
  } else if (IsTwisted(q)) {
    PetscCall(MatMult(q->A, y, q->work));
    PetscCall(MatMult(q->gamma5, q->work, x));
    PetscCall(VecAXPY(x, -PETSC_i * Twist(q, i), y));
    q->products++;
  } else PetscCall(VecAXPBY(x, 1 / Scale(q, i), 0, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode QuarksResidual(Quarks *q, PetscInt i, Vec b, Vec x, Vec r)
{
  PetscFunctionBeginUser;
  PetscCall(MatMult(q->A, x, r));
  q->products++;
  if (IsTwisted(q)) {
    PetscCall(MatMult(q->gamma5, x, q->work));
    PetscCall(VecAXPBYPCZ(r, 1, -PETSC_i * Twist(q, i), -1, b, q->work));
  } else PetscCall(VecAXPBYPCZ(r, 1, -Scale(q, i) * Sigma(q, i), -Scale(q, i), b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
