/* Fermion fields: ordinary Vecs in the order of layout.c, and the moves between that order and others. */
#include <lattice/latticeimpl.h>
#include <petsc/private/vecimpl.h>
#include <sys/mman.h>
#include <unistd.h>

/*
  Gives the whole pages of a large array back to Linux, which supplies zero ones, huge if it can, as they are touched.
  So the half of a Vec that single precision leaves alone takes neither memory nor time. False if the array is still to be cleared.
*/
static PetscBool ClearLazily(char *start, size_t bytes)
{
#if defined(MADV_HUGEPAGE)
  const size_t huge = (size_t)2 << 20, page = (size_t)sysconf(_SC_PAGESIZE), head = -(uintptr_t)start & (page - 1);

  if (bytes < huge) return PETSC_FALSE;
  const size_t whole = (bytes - head) / page * page;

  /* Pages that are locked or shared, as from a PetscMallocSet() of the user's, keep this mark. */
  start[head] = 1;
  if (madvise(start + head, whole, MADV_DONTNEED) || start[head]) return PETSC_FALSE;
  (void)madvise(start + head, whole, MADV_HUGEPAGE);
  memset(start, 0, head);
  memset(start + head + whole, 0, bytes - head - whole);
  return PETSC_TRUE;
#else
  (void)start;
  (void)bytes;
  return PETSC_FALSE;
#endif
}

PetscErrorCode LatticeMallocAligned(size_t bytes, void **base, void *aligned)
{
  const size_t line = 64;
  char        *start;

  PetscFunctionBegin;
  PetscCall(PetscMalloc(bytes + line, base));
  start = (char *)*base + (-(uintptr_t)*base & (line - 1));
  if (!ClearLazily(start, bytes)) PetscCall(PetscMemzero(start, bytes));
  *(void **)aligned = start;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecDuplicate_Aligned(Vec, Vec *);

static PetscErrorCode VecDuplicateVecs_Aligned(Vec model, PetscInt count, Vec *copies[])
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, copies));
  for (PetscInt i = 0; i < count; i++) PetscCall(VecDuplicate(model, *copies + i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LatticeCreateAlignedVec(MPI_Comm comm, PetscInt bs, PetscInt n, PetscInt N, Vec *v)
{
  struct {
    VECHEADER
  } * header;
  PetscScalar *array;
  void        *base;
  PetscMPIInt  size;

  PetscFunctionBegin;
  PetscCall(LatticeMallocAligned(n * sizeof(PetscScalar), &base, &array));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  if (size == 1) PetscCall(VecCreateSeqWithArray(comm, bs, n, array, v));
  else PetscCall(VecCreateMPIWithArray(comm, bs, n, N, array, v));
  header                   = (*v)->data;
  header->array_allocated  = base;
  (*v)->ops->duplicate     = VecDuplicate_Aligned;
  (*v)->ops->duplicatevecs = VecDuplicateVecs_Aligned;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecDuplicate_Aligned(Vec model, Vec *copy)
{
  PetscInt bs;

  PetscFunctionBegin;
  PetscCall(VecGetBlockSize(model, &bs));
  PetscCall(LatticeCreateAlignedVec(PetscObjectComm((PetscObject)model), bs, model->map->n, model->map->N, copy));
  PetscCall(PetscLayoutReference(model->map, &(*copy)->map));
  PetscCall(PetscObjectListDuplicate(((PetscObject)model)->olist, &((PetscObject)*copy)->olist));
  (*copy)->ops[0] = model->ops[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LatticeFieldSize(Lattice lattice, PetscInt dof, LatticeParity parity, PetscInt *N)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)lattice);

  PetscFunctionBegin;
  PetscCheck(dof > 0, comm, PETSC_ERR_ARG_OUTOFRANGE, "A field needs at least one scalar on a site, not %" PetscInt_FMT, dof);
  PetscCheck((unsigned)parity <= LATTICE_FULL, comm, PETSC_ERR_ARG_OUTOFRANGE, "Unknown LatticeParity %d", (int)parity);
  const PetscInt64 sites = LatticeGlobalVolume(lattice) / (parity == LATTICE_FULL ? 1 : 2);

  PetscCheck(sites <= PETSC_MAX_INT / dof, comm, PETSC_ERR_ARG_OUTOFRANGE, "A field on this lattice needs a PETSc with 64-bit indices");
  *N = (PetscInt)sites * dof;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LatticeCheckField(Lattice lattice, Vec field, PetscInt dof, LatticeParity parity)
{
  const PetscInt n = lattice->volume / (parity == LATTICE_FULL ? 1 : 2) * dof;
  PetscInt       N = 0;

  PetscFunctionBegin;
  PetscCall(LatticeFieldSize(lattice, dof, parity, &N));
  PetscCheck(field->map->N == N, PetscObjectComm((PetscObject)lattice), PETSC_ERR_ARG_SIZ,
             "The Vec has %" PetscInt_FMT " entries, but a %s field with %" PetscInt_FMT " on a site has %" PetscInt_FMT, field->map->N,
             parity == LATTICE_FULL ? "full" : "single-parity", dof, N);
  PetscCheck(field->map->n == n, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ, "The Vec is not split over the ranks as the lattice is; use LatticeCreateField()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LatticeFieldGetDof(Lattice lattice, Vec full, PetscInt *dof)
{
  PetscFunctionBegin;
  PetscCall(LatticeSetUp(lattice));
  PetscValidHeaderSpecific(full, VEC_CLASSID, 2);
  *dof = (PetscInt)PetscMax(1, full->map->N / LatticeGlobalVolume(lattice));
  PetscCall(LatticeCheckField(lattice, full, *dof, LATTICE_FULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeCreateField - Creates a zero fermion field in the order that the Dirac operators use

  Collective

  Input Parameters:
+ lattice - the lattice
. dof     - the scalars on a site, such as `LATTICE_STAGGERED_DOF` or `LATTICE_WILSON_DOF`
- parity  - its sites

  Output Parameter:
. field - a standard `Vec`

  Level: beginner

  Notes:
  The order of the entries depends on the rank grid and may change between releases. Save fields in natural order.

  These Vecs start on a 64-byte boundary and ask for huge pages, but the Mats take any `Vec` of the same local size.

.seealso: `Lattice`, `LatticeFieldSetLocalValues()`, `LatticeFieldToNatural()`, `LatticeFieldGetParity()`
@*/
PetscErrorCode LatticeCreateField(Lattice lattice, PetscInt dof, LatticeParity parity, Vec *field)
{
  PetscInt N = 0;

  PetscFunctionBegin;
  PetscCall(LatticeSetUp(lattice));
  PetscAssertPointer(field, 4);
  PetscCall(LatticeFieldSize(lattice, dof, parity, &N));
  PetscCall(LatticeCreateAlignedVec(PetscObjectComm((PetscObject)lattice), 1, lattice->volume / (parity == LATTICE_FULL ? 1 : 2) * dof, N, field));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyParity(Lattice lattice, Vec full, LatticeParity parity, Vec half, PetscBool into_full)
{
  const PetscScalar *from;
  PetscScalar       *to;
  PetscInt           dof;

  PetscFunctionBegin;
  PetscCall(LatticeFieldGetDof(lattice, full, &dof));
  PetscValidHeaderSpecific(half, VEC_CLASSID, 4);
  PetscCheck(parity == LATTICE_EVEN || parity == LATTICE_ODD, PetscObjectComm((PetscObject)lattice), PETSC_ERR_ARG_OUTOFRANGE,
             "The parity must be LATTICE_EVEN or LATTICE_ODD");
  PetscCall(LatticeCheckField(lattice, half, dof, parity));
  const size_t n = (size_t)half->map->n, offset = parity * n;

  PetscCall(VecGetArrayRead(into_full ? half : full, &from));
  PetscCall(VecGetArray(into_full ? full : half, &to));
  PetscCall(PetscArraycpy(to + (into_full ? offset : 0), from + (into_full ? 0 : offset), n));
  PetscCall(VecRestoreArray(into_full ? full : half, &to));
  PetscCall(VecRestoreArrayRead(into_full ? half : full, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeFieldGetParity - Copies the even or the odd sites of a full field into a single-parity field

  Logically Collective

  Input Parameters:
+ lattice - the lattice
. full    - the full field
- parity  - `LATTICE_EVEN` or `LATTICE_ODD`

  Output Parameter:
. half - the single-parity field

  Level: beginner

.seealso: `LatticeCreateField()`, `LatticeFieldSetParity()`
@*/
PetscErrorCode LatticeFieldGetParity(Lattice lattice, Vec full, LatticeParity parity, Vec half)
{
  PetscFunctionBegin;
  PetscCall(CopyParity(lattice, full, parity, half, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeFieldSetParity - Overwrites the even or the odd sites of a full field, and keeps the others

  Logically Collective

  Input Parameters:
+ lattice - the lattice
. full    - the full field
. parity  - `LATTICE_EVEN` or `LATTICE_ODD`
- half    - the new values, a single-parity field

  Level: beginner

.seealso: `LatticeCreateField()`, `LatticeFieldGetParity()`
@*/
PetscErrorCode LatticeFieldSetParity(Lattice lattice, Vec full, LatticeParity parity, Vec half)
{
  PetscFunctionBegin;
  PetscCall(CopyParity(lattice, full, parity, half, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeFieldGetLocalValues - Copies this rank's part of a full field into an array in local site order

  Not Collective

  Input Parameters:
+ lattice - the lattice
- full    - the field

  Output Parameter:
. values - the caller's array of the field's local size, indexed dof * site + component

  Level: beginner

.seealso: `LatticeGetCorners()`, `LatticeFieldSetLocalValues()`, `LatticeFieldToNatural()`
@*/
PetscErrorCode LatticeFieldGetLocalValues(Lattice lattice, Vec full, PetscScalar values[])
{
  const PetscScalar *array;
  PetscInt           dof;

  PetscFunctionBegin;
  PetscCall(LatticeFieldGetDof(lattice, full, &dof));
  PetscAssertPointer(values, 3);
  PetscCall(VecGetArrayRead(full, &array));
  for (PetscInt site = 0; site < lattice->volume; site++)
    for (PetscInt c = 0; c < dof; c++) values[site * dof + c] = array[LatticeFieldIndex(lattice->slot_of[site], dof, c)];
  PetscCall(VecRestoreArrayRead(full, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeFieldSetLocalValues - Fills this rank's part of a full field from an array in local site order

  Logically Collective

  Input Parameters:
+ lattice - the lattice
. full    - the field
- values  - an array of the field's local size, indexed dof * site + component

  Level: beginner

.seealso: `LatticeGetCorners()`, `LatticeFieldGetLocalValues()`, `LatticeFieldFromNatural()`
@*/
PetscErrorCode LatticeFieldSetLocalValues(Lattice lattice, Vec full, const PetscScalar values[])
{
  PetscScalar *array;
  PetscInt     dof;

  PetscFunctionBegin;
  PetscCall(LatticeFieldGetDof(lattice, full, &dof));
  PetscAssertPointer(values, 3);
  PetscCall(VecGetArrayWrite(full, &array));
  for (PetscInt site = 0; site < lattice->volume; site++)
    for (PetscInt c = 0; c < dof; c++) array[LatticeFieldIndex(lattice->slot_of[site], dof, c)] = values[site * dof + c];
  PetscCall(VecRestoreArrayWrite(full, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeCreateNaturalField - Creates a `Vec` for a full field in natural site order

  Collective

  Input Parameters:
+ lattice - the lattice
- dof     - the scalars on a site, which is the block size

  Output Parameter:
. natural - the `Vec`, indexed dof * site + component whatever the rank count

  Level: beginner

.seealso: `LatticeFieldToNatural()`, `LatticeFieldFromNatural()`
@*/
PetscErrorCode LatticeCreateNaturalField(Lattice lattice, PetscInt dof, Vec *natural)
{
  PetscInt N = 0;

  PetscFunctionBegin;
  PetscCall(LatticeSetUp(lattice));
  PetscAssertPointer(natural, 3);
  PetscCall(LatticeFieldSize(lattice, dof, LATTICE_FULL, &N));
  PetscCall(VecCreate(PetscObjectComm((PetscObject)lattice), natural));
  PetscCall(VecSetSizes(*natural, lattice->volume * dof, N));
  PetscCall(VecSetBlockSize(*natural, dof));
  PetscCall(VecSetType(*natural, VECSTANDARD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveNatural(Lattice lattice, Vec full, Vec natural, ScatterMode mode)
{
  const Vec  from = mode == SCATTER_FORWARD ? full : natural, to = mode == SCATTER_FORWARD ? natural : full;
  PetscInt   dof, *index;
  IS         is;
  VecScatter scatter;

  PetscFunctionBegin;
  PetscCall(LatticeFieldGetDof(lattice, full, &dof));
  PetscValidHeaderSpecific(natural, VEC_CLASSID, 3);
  PetscCheck(natural != full, PetscObjectComm((PetscObject)lattice), PETSC_ERR_ARG_IDN, "A field cannot change its order in place");
  PetscCheck(natural->map->N == full->map->N, PetscObjectComm((PetscObject)lattice), PETSC_ERR_ARG_SIZ,
             "The natural Vec has %" PetscInt_FMT " entries and the field %" PetscInt_FMT, natural->map->N, full->map->N);
  PetscCall(PetscMalloc1(full->map->n, &index));
  for (PetscInt site = 0; site < lattice->volume; site++) {
    const PetscInt first = (PetscInt)LatticeNaturalSite(lattice, site) * dof;

    for (PetscInt c = 0; c < dof; c++) index[LatticeFieldIndex(lattice->slot_of[site], dof, c)] = first + c;
  }
  PetscCall(ISCreateGeneral(PetscObjectComm((PetscObject)lattice), full->map->n, index, PETSC_OWN_POINTER, &is));
  PetscCall(VecScatterCreate(full, NULL, natural, is, &scatter));
  PetscCall(VecScatterBegin(scatter, from, to, INSERT_VALUES, mode));
  PetscCall(VecScatterEnd(scatter, from, to, INSERT_VALUES, mode));
  PetscCall(VecScatterDestroy(&scatter));
  PetscCall(ISDestroy(&is));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeFieldToNatural - Copies a full field into natural site order

  Collective

  Input Parameters:
+ lattice - the lattice
- full    - the field

  Output Parameter:
. natural - a `Vec` of the same global size, split over the ranks in any way

  Level: beginner

.seealso: `LatticeCreateNaturalField()`, `LatticeFieldFromNatural()`
@*/
PetscErrorCode LatticeFieldToNatural(Lattice lattice, Vec full, Vec natural)
{
  PetscFunctionBegin;
  PetscCall(MoveNatural(lattice, full, natural, SCATTER_FORWARD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeFieldFromNatural - Copies a `Vec` in natural site order into a full field

  Collective

  Input Parameters:
+ lattice - the lattice
- natural - a `Vec` of the field's global size, split over the ranks in any way

  Output Parameter:
. full - the field

  Level: beginner

.seealso: `LatticeCreateNaturalField()`, `LatticeFieldToNatural()`
@*/
PetscErrorCode LatticeFieldFromNatural(Lattice lattice, Vec natural, Vec full)
{
  PetscFunctionBegin;
  PetscCall(MoveNatural(lattice, full, natural, SCATTER_REVERSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
