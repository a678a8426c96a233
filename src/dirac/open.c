/*
  Open boundaries in time, as in openQCD: quarks live on the time slices 1 to T - 2. The operator leaves the other two
  alone, so a source that vanishes there has a solution that does.

  M. Luescher and S. Schaefer, Lattice QCD with open boundary conditions and twisted-mass reweighting, Comput. Phys.
  Commun. 184 (2013) 519.
*/
#include <dirac/diracimpl.h>

/* In time slices from the nearer boundary. */
static PetscInt Depth(Lattice lattice, PetscInt site, PetscInt later)
{
  const PetscInt T = lattice->global[3];
  PetscInt       x[4];

  LatticeCoordinates(lattice, site, x);
  return PetscMin(x[3] + later, T - 1 - x[3] - later);
}

PetscErrorCode DiracSetUpOpenLinks(Dirac dirac, Gauge gauge)
{
  const Lattice lattice = dirac->lattice;
  SU3          *U;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(4 * (size_t)lattice->volume, &U));
  for (PetscInt site = 0; site < lattice->volume; site++)
    for (int mu = 0; mu < 4; mu++)
      if (Depth(lattice, site, 0) > 0 && Depth(lattice, site, mu == 3) > 0) U[4 * site + mu] = gauge->links[4 * site + mu];
  PetscCall(DiracSetUpLinks(dirac, 0, U, gauge->phases));
  PetscCall(PetscFree(U));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A is twice openQCD's operator, whose boundary term is cF - 1 on the diagonal. */
void DiracOpenClover(Dirac dirac, double cF)
{
  const Lattice lattice = dirac->lattice;
  PetscScalar  *clover  = (PetscScalar *)dirac->data[DIRAC_NATIVE].clover.data;

  for (PetscInt site = 0; site < lattice->volume; site++) {
    const PetscInt depth = Depth(lattice, site, 0);

    for (int k = 0; k < 2 * DIRAC_CHIRAL_ENTRIES && depth < 2; k++) {
      PetscScalar *entry = clover + LatticeFieldIndex(lattice->slot_of[site], 2 * DIRAC_CHIRAL_ENTRIES, k);

      if (depth == 0) *entry = 0;
      else if (k % DIRAC_CHIRAL_ENTRIES < DiracChiralEntry(0, 1)) *entry += (PetscReal)(2 * (cF - 1)) * (1 + PETSC_i); /* two diagonal entries */
    }
  }
}

PetscErrorCode DiracCheckOpen(const DiracAction *action)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)action->gauge);

  PetscFunctionBegin;
  if (!action->gauge->open) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(action->dof == LATTICE_WILSON_DOF, comm, PETSC_ERR_SUP,
             "The field has open boundaries in time, which Wilson, clover and twisted mass quarks support, but not %s ones", action->name);
  PetscCheck(action->csw != 0 || action->gauge->cF == 1, comm, PETSC_ERR_SUP, "The boundary coefficient cF = %g needs a clover term", action->gauge->cF);
  PetscFunctionReturn(PETSC_SUCCESS);
}
