/* The table of neighbours, and the exchange of site-wise data with the ranks around. */
#include <lattice/latticeimpl.h>

/* The box, grown by one site at both ends of each direction that is split over ranks. */
typedef struct {
  PetscInt margin[4], extent[4], stride[4], volume;
} PaddedBox;

static PaddedBox Pad(Lattice lattice)
{
  PaddedBox box = {.volume = 1};

  for (int mu = 0; mu < 4; mu++) {
    box.margin[mu] = lattice->ranks[mu] > 1;
    box.extent[mu] = lattice->local[mu] + 2 * box.margin[mu];
    box.stride[mu] = box.volume;
    box.volume *= box.extent[mu];
  }
  return box;
}

/* Gives each point of the padded box its site number, and each ghost its owner. */
static void NumberSites(Lattice lattice, const PaddedBox *box, PetscInt site[], PetscSFNode owners[])
{
  for (PetscInt p = 0, local = 0, ghost = 0; p < box->volume; p++) {
    PetscBool inside = PETSC_TRUE;
    PetscInt  x[4];

    for (int mu = 0; mu < 4; mu++) {
      const PetscInt offset = p / box->stride[mu] % box->extent[mu] - box->margin[mu];

      if (offset < 0 || offset >= lattice->local[mu]) inside = PETSC_FALSE;
      x[mu] = (lattice->start[mu] + offset + lattice->global[mu]) % lattice->global[mu];
    }
    site[p] = inside ? local++ : lattice->volume + ghost;
    if (!inside) owners[ghost++] = LatticeOwner(lattice, x);
  }
}

static void LinkSites(const PaddedBox *box, const PetscInt site[], PetscInt neighbours[])
{
  for (PetscInt p = 0; p < box->volume; p++)
    for (int mu = 0; mu < 4; mu++) {
      const PetscInt step = box->stride[mu], last = box->extent[mu] - 1, x = p / step % box->extent[mu];
      PetscInt      *entry = neighbours + 8 * (size_t)site[p];

      entry[mu]     = site[x < last ? p + step : p - last * step];
      entry[4 + mu] = site[x > 0 ? p - step : p + last * step];
      /* A split direction does not wrap around. */
      if (box->margin[mu] && x == last) entry[mu] = -1;
      if (box->margin[mu] && x == 0) entry[4 + mu] = -1;
    }
}

PetscErrorCode LatticeSetUpGhosts(Lattice lattice)
{
  const PaddedBox box = Pad(lattice);
  PetscInt       *site;
  PetscSFNode    *owners;

  PetscFunctionBegin;
  lattice->ghosts = box.volume - lattice->volume;
  PetscCall(PetscMalloc1(box.volume, &site));
  PetscCall(PetscMalloc1(lattice->ghosts + 1, &owners));
  PetscCall(PetscMalloc1(8 * (size_t)box.volume, &lattice->neighbours));
  NumberSites(lattice, &box, site, owners);
  LinkSites(&box, site, lattice->neighbours);
  PetscCall(PetscFree(site));
  PetscCall(PetscSFCreate(PetscObjectComm((PetscObject)lattice), &lattice->ghost_sf));
  PetscCall(PetscSFSetGraph(lattice->ghost_sf, lattice->volume, lattice->ghosts, NULL, PETSC_OWN_POINTER, owners, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LatticeUpdateGhosts(Lattice lattice, size_t bytes, void *data)
{
  char        *ghosts = (char *)data + bytes * lattice->volume;
  MPI_Datatype site;

  PetscFunctionBegin;
  /* Either all ranks have ghosts or none has. */
  if (!lattice->ghosts) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Type_contiguous((PetscMPIInt)(bytes / sizeof(int)), MPI_INT, &site));
  PetscCallMPI(MPI_Type_commit(&site));
  PetscCall(PetscSFBcastBegin(lattice->ghost_sf, site, data, ghosts, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(lattice->ghost_sf, site, data, ghosts, MPI_REPLACE));
  PetscCallMPI(MPI_Type_free(&site));
  PetscFunctionReturn(PETSC_SUCCESS);
}
