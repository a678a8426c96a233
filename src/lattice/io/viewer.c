/* Fermion fields through PETSc's viewers, in natural site order. */
#include <shiftksplatticeio.h>
#include <lattice/latticeimpl.h>

/* The natural Vec has the field's name, by which HDF5 knows it. */
static PetscErrorCode CreateNatural(Lattice lattice, Vec full, Vec *natural)
{
  const char *name;
  PetscInt    dof;

  PetscFunctionBegin;
  PetscCall(LatticeFieldGetDof(lattice, full, &dof));
  PetscCall(LatticeCreateNaturalField(lattice, dof, natural));
  PetscCall(PetscObjectGetName((PetscObject)full, &name));
  PetscCall(PetscObjectSetName((PetscObject)*natural, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeFieldView - Saves or prints a full field, such as a column of a propagator, in natural site order

  Collective

  Input Parameters:
+ lattice - the lattice
. full    - the field; for HDF5, name it with `PetscObjectSetName()`
- viewer  - any viewer that `VecView()` takes

  Level: beginner

  Note:
  What is written is an ordinary `Vec`, indexed dof * site + component, that does not depend on the rank count.

.seealso: `LatticeFieldLoad()`, `LatticeFieldToNatural()`
@*/
PetscErrorCode LatticeFieldView(Lattice lattice, Vec full, PetscViewer viewer)
{
  Vec natural;

  PetscFunctionBegin;
  PetscCall(CreateNatural(lattice, full, &natural));
  PetscCall(LatticeFieldToNatural(lattice, full, natural));
  PetscCall(VecView(natural, viewer));
  PetscCall(VecDestroy(&natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeFieldLoad - Loads a full field that `LatticeFieldView()` saved, on any rank count

  Collective

  Input Parameters:
+ lattice - a lattice with the extents of the saved one
. full    - a field with the saved one's scalars on a site and, for HDF5, its name
- viewer  - a binary or HDF5 viewer

  Level: beginner

.seealso: `LatticeFieldView()`, `LatticeCreateField()`
@*/
PetscErrorCode LatticeFieldLoad(Lattice lattice, Vec full, PetscViewer viewer)
{
  Vec natural;

  PetscFunctionBegin;
  PetscCall(CreateNatural(lattice, full, &natural));
  PetscCall(VecLoad(natural, viewer));
  PetscCall(LatticeFieldFromNatural(lattice, natural, full));
  PetscCall(VecDestroy(&natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}
