/* The Lattice and Gauge objects from within. */
#pragma once

#include <shiftksplattice.h>
#include <lattice/su3.h>
#include <sys/compat.h>
#include <petscsf.h>

/* Fermion fields keep this many sites side by side, as the lanes of a block; see layout.c. */
#define LATTICE_LANES 8

/* PetscLogFlops() multiplies by this in a complex build, and the counts here are of real operations. */
#define LATTICE_FLOPS_PER_OP 4

struct _p_Lattice {
  PETSCHEADER(int);

  /* parameters */
  PetscInt global[4]; /* extents */
  PetscInt ranks[4];  /* ranks along each direction; before set-up, PETSC_DECIDE where free */

  /* this rank's box; start and local are even, so local and global parity agree */
  PetscBool setup;
  PetscInt  start[4], local[4];
  PetscInt  volume;

  /* The ghosts are the off-rank sites within one step in every direction, corners included. They are numbered from volume on. */
  PetscInt  ghosts;
  PetscInt *neighbours; /* see LatticeUp() and LatticeDown() */
  PetscSF   ghost_sf;

  /* the layout of fermion fields */
  PetscInt  blocks;  /* of one parity */
  PetscInt *slot_of; /* site -> LATTICE_LANES * block + lane; the odd blocks follow the even ones */
  PetscInt *site_of; /* its inverse */
};

struct _p_Gauge {
  PETSCHEADER(int);
  Lattice    lattice;
  SU3       *links;     /* [4 * site + mu], with room for the ghosts and one spare site, which vector loads may touch */
  double     phases[4]; /* in units of pi */
  PetscBool  open;      /* in time */
  double     cF;
  PetscInt64 sweeps; /* of the heatbath so far, which number its random streams */
};

extern PetscLogEvent GAUGE_Heatbath, DIRAC_SetUp, DIRAC_Hop, DIRAC_HaloWait;

/* The site one step from a local or ghost site, or -1 beyond the ghosts. */
static inline PetscInt LatticeUp(Lattice lattice, PetscInt site, int mu)
{
  return lattice->neighbours[8 * (size_t)site + mu];
}

static inline PetscInt LatticeDown(Lattice lattice, PetscInt site, int mu)
{
  return lattice->neighbours[8 * (size_t)site + 4 + mu];
}

/* The global coordinates of a local site. */
static inline void LatticeCoordinates(Lattice lattice, PetscInt site, PetscInt x[4])
{
  for (int mu = 0; mu < 4; mu++) {
    x[mu] = lattice->start[mu] + site % lattice->local[mu];
    site /= lattice->local[mu];
  }
}

/* The position of a local site in natural order. */
static inline PetscInt64 LatticeNaturalSite(Lattice lattice, PetscInt site)
{
  PetscInt x[4];

  LatticeCoordinates(lattice, site, x);
  return x[0] + lattice->global[0] * (x[1] + lattice->global[1] * (x[2] + (PetscInt64)lattice->global[2] * x[3]));
}

static inline PetscInt64 LatticeGlobalVolume(Lattice lattice)
{
  return (PetscInt64)lattice->global[0] * lattice->global[1] * lattice->global[2] * lattice->global[3];
}

static inline LatticeParity LatticeSiteParity(Lattice lattice, PetscInt site)
{
  return lattice->slot_of[site] < lattice->volume / 2 ? LATTICE_EVEN : LATTICE_ODD;
}

/* Where a component of a slot lies in the array of a field. */
static inline size_t LatticeFieldIndex(PetscInt slot, PetscInt dof, PetscInt component)
{
  return ((size_t)(slot / LATTICE_LANES) * dof + component) * LATTICE_LANES + slot % LATTICE_LANES;
}

/* The rank that owns the site at global coordinates x, and its local number there. */
PetscSFNode LatticeOwner(Lattice lattice, const PetscInt x[4]);

PetscErrorCode LatticeSetUpGhosts(Lattice lattice);
PetscErrorCode LatticeSetUpLayout(Lattice lattice);

/* Collective. data holds volume + ghosts sites of the given bytes each, a multiple of 4; the ghosts are filled from their owners. */
PetscErrorCode LatticeUpdateGhosts(Lattice lattice, size_t bytes, void *data);

/* Collective. The links, with ghosts that are up to date. */
PetscErrorCode GaugeGetGhostedLinks(Gauge gauge, const SU3 **links);

/* Allocates bytes at a multiple of 64, on huge pages where the system has them. Release *base with PetscFree(). */
PetscErrorCode LatticeMallocAligned(size_t bytes, void **base, void *aligned);

/* A standard Vec whose array, and those of its duplicates, are allocated in that way: PETSc promises only 16 bytes. */
PetscErrorCode LatticeCreateAlignedVec(MPI_Comm comm, PetscInt bs, PetscInt n, PetscInt N, Vec *v);

/* The global size of a field, or an error if there can be no such field. */
PetscErrorCode LatticeFieldSize(Lattice lattice, PetscInt dof, LatticeParity parity, PetscInt *N);

/* Raises an error unless field has the local size of a field of this dof and parity. */
PetscErrorCode LatticeCheckField(Lattice lattice, Vec field, PetscInt dof, LatticeParity parity);

/* The scalars on a site of a full field, which is checked. */
PetscErrorCode LatticeFieldGetDof(Lattice lattice, Vec full, PetscInt *dof);

/* Starts a view: defaults *viewer to standard output and prints the object's name, or sets *viewer to NULL if it is not ASCII. */
PetscErrorCode LatticeViewHeader(PetscObject object, PetscViewer *viewer);
