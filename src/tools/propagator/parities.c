/*
  The route for M = s (A + sigma) where A only hops. Then (A + sigma) (sigma - A) = sigma^2 - A^2 keeps the parity, so
  the system has an even and an odd part:

    B = -A^2,  shift = sigma^2,  c = b,  x = (sigma - A) y / s
*/
#include "quarks.h"

typedef struct {
  Mat hops[2]; /* -A from the part's parity to the other one */
} Parities;

static PetscErrorCode Reduce_Parities(Quarks *q, PETSC_UNUSED PetscInt i, int part, Vec b, Vec c)
{
  PetscFunctionBeginUser;
  PetscCall(LatticeFieldGetParity(q->lattice, b, (LatticeParity)part, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reconstruct_Parities(Quarks *q, PetscInt i, int part, PETSC_UNUSED Vec b, Vec y, Vec x)
{
  const Parities *parities = q->data;
  const Flavor   *f        = &q->flavors[i];

  PetscFunctionBeginUser;
  PetscCall(VecAXPBY(q->work, f->sigma / f->scale, 0, y));
  PetscCall(LatticeFieldSetParity(q->lattice, x, (LatticeParity)part, q->work));
  PetscCall(MatMult(parities->hops[part], y, q->work));
  PetscCall(VecScale(q->work, 1 / f->scale));
  PetscCall(LatticeFieldSetParity(q->lattice, x, (LatticeParity)!part, q->work));
  q->products += 0.5;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset_Parities(Quarks *q)
{
  Parities *parities = q->data;

  PetscFunctionBeginUser;
  for (int part = 0; part < 2; part++) PetscCall(MatDestroy(&parities->hops[part]));
  PetscCall(PetscFree(q->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode QuarksRouteByParities(Quarks *q, Dirac *dirac)
{
  static const Route route = {.reduce = Reduce_Parities, .reconstruct = Reconstruct_Parities, .residual = QuarksResidualShifted, .reset = Reset_Parities};
  Parities          *parities;

  PetscFunctionBeginUser;
  PetscCall(PetscNew(&parities));
  q->route = &route;
  q->data  = parities;
  q->parts = 2;
  PetscCall(DiracCreateMat(*dirac, DIRAC_FULL, &q->A));
  for (int part = 0; part < 2; part++) {
    Mat B;

    PetscCall(DiracCreateMat(*dirac, part == LATTICE_EVEN ? DIRAC_EVEN : DIRAC_ODD, &B));
    PetscCall(QuarksShare(q, part, &B));
    PetscCall(DiracCreateMat(*dirac, part == LATTICE_EVEN ? DIRAC_HOP_OE : DIRAC_HOP_EO, &parities->hops[part]));
    PetscCall(MatScale(parities->hops[part], -1));
  }
  for (PetscInt i = 0; i < q->options->n; i++) q->flavors[i].shift = PetscSqr(q->flavors[i].sigma);
  PetscCall(DiracDestroy(dirac));
  PetscFunctionReturn(PETSC_SUCCESS);
}
