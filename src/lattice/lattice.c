/* The Lattice object, and its split into one box per rank. */
#include <lattice/latticeimpl.h>
#include <io/words.h>
#include <petscviewer.h>

#define FOUR_FMT "%" PetscInt_FMT "x%" PetscInt_FMT "x%" PetscInt_FMT "x%" PetscInt_FMT
#define FOUR(a)  (a)[0], (a)[1], (a)[2], (a)[3]

/* A direction is dealt out in pairs of sites, and the first ranks get the pairs left over. */
static PetscInt BoxStart(PetscInt extent, PetscInt ranks, PetscInt i)
{
  return 2 * (i * (extent / 2 / ranks) + PetscMin(i, extent / 2 % ranks));
}

static PetscInt BoxExtent(PetscInt extent, PetscInt ranks, PetscInt i)
{
  return BoxStart(extent, ranks, i + 1) - BoxStart(extent, ranks, i);
}

static PetscInt BoxOf(PetscInt extent, PetscInt ranks, PetscInt x)
{
  const PetscInt pairs = extent / 2 / ranks, larger = extent / 2 % ranks;

  return x / 2 < larger * (pairs + 1) ? x / 2 / (pairs + 1) : (x / 2 - larger) / pairs;
}

PetscSFNode LatticeOwner(Lattice lattice, const PetscInt x[4])
{
  PetscSFNode owner = {0, 0};

  for (int mu = 3; mu >= 0; mu--) {
    const PetscInt extent = lattice->global[mu], ranks = lattice->ranks[mu], i = BoxOf(extent, ranks, x[mu]);

    owner.rank  = owner.rank * ranks + i;
    owner.index = owner.index * BoxExtent(extent, ranks, i) + x[mu] - BoxStart(extent, ranks, i);
  }
  return owner;
}

/* The work of the largest box, counting a site of a face as half a site more; negative if the grid does not fit. */
static double GridCost(Lattice lattice, const PetscInt ranks[4])
{
  double volume = 1, faces = 0;

  for (int mu = 0; mu < 4; mu++) {
    if (ranks[mu] > lattice->global[mu] / 2 || (lattice->ranks[mu] != PETSC_DECIDE && lattice->ranks[mu] != ranks[mu])) return -1;
    const double extent = (double)BoxExtent(lattice->global[mu], ranks[mu], 0);

    volume *= extent;
    if (ranks[mu] > 1) faces += 2 / extent;
  }
  return volume * (1 + faces / 2);
}

/* Among equally good grids the first found wins, which splits the slowest directions. */
static PetscErrorCode ChooseGrid(Lattice lattice, PetscInt size)
{
  PetscInt r[4], best[4] = {0, 0, 0, 0};
  double   least = -1;

  PetscFunctionBegin;
  for (r[0] = 1; r[0] <= size; r[0]++)
    for (r[1] = 1; size % r[0] == 0 && r[1] <= size / r[0]; r[1]++)
      for (r[2] = 1; size % (r[0] * r[1]) == 0 && r[2] <= size / (r[0] * r[1]); r[2]++) {
        r[3]              = size / (r[0] * r[1] * r[2]);
        const double cost = r[0] * r[1] * r[2] * r[3] == size ? GridCost(lattice, r) : -1;

        if (cost < 0 || (least >= 0 && cost >= least * (1 - 1e-12))) continue;
        least = cost;
        PetscCall(PetscArraycpy(best, r, 4));
      }
  if (least < 0) {
    char asked[128] = "";

    for (int mu = 0; mu < 4; mu++)
      if (lattice->ranks[mu] != PETSC_DECIDE) PetscCall(PetscSNPrintf(asked, sizeof(asked), " as the grid " FOUR_FMT, FOUR(lattice->ranks)));
    SETERRQ(PetscObjectComm((PetscObject)lattice), PETSC_ERR_ARG_INCOMP,
            "Cannot split the " FOUR_FMT " lattice over %" PetscInt_FMT
            " ranks%s: the rank count must be a product of four factors, each at most half its direction's extent",
            FOUR(lattice->global), size, asked);
  }
  PetscCall(PetscArraycpy(lattice->ranks, best, 4));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeCreate - Creates a periodic four-dimensional lattice

  Collective

  Input Parameters:
+ comm    - the ranks that share it
- extents - the number of sites along x, y, z and t, each even

  Output Parameter:
. lattice - the lattice

  Level: beginner

.seealso: `Lattice`, `LatticeSetFromOptions()`, `LatticeSetUp()`, `LatticeDestroy()`, `GaugeCreate()`
@*/
PetscErrorCode LatticeCreate(MPI_Comm comm, const PetscInt extents[4], Lattice *lattice)
{
  Lattice l;

  PetscFunctionBegin;
  PetscAssertPointer(extents, 2);
  PetscAssertPointer(lattice, 3);
  *lattice = NULL;
  for (int mu = 0; mu < 4; mu++)
    PetscCheck(extents[mu] > 0 && extents[mu] % 2 == 0, comm, PETSC_ERR_ARG_OUTOFRANGE, "Lattice extents must be positive and even, not " FOUR_FMT,
               FOUR(extents));
  PetscCall(LatticeInitializePackage());
  PetscCall(PetscHeaderCreate(l, LATTICE_CLASSID, "Lattice", "Four-dimensional lattice", "Lattice", comm, LatticeDestroy, LatticeView));
  for (int mu = 0; mu < 4; mu++) {
    l->global[mu] = extents[mu];
    l->ranks[mu]  = PETSC_DECIDE;
  }
  *lattice = l;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeSetRanks - Sets the number of ranks along each direction, before `LatticeSetUp()`

  Logically Collective

  Input Parameters:
+ lattice - the lattice
- ranks   - ranks along x, y, z and t; any may be `PETSC_DECIDE`

  Options Database Key:
. -lattice_ranks px,py,pz,pt - the same, with -1 for `PETSC_DECIDE`

  Level: intermediate

.seealso: `Lattice`, `LatticeGetRanks()`
@*/
PetscErrorCode LatticeSetRanks(Lattice lattice, const PetscInt ranks[4])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(lattice, LATTICE_CLASSID, 1);
  PetscAssertPointer(ranks, 2);
  PetscCheck(!lattice->setup, PetscObjectComm((PetscObject)lattice), PETSC_ERR_ARG_WRONGSTATE, "The rank grid cannot change after LatticeSetUp()");
  for (int mu = 0; mu < 4; mu++)
    PetscCheck(ranks[mu] > 0 || ranks[mu] == PETSC_DECIDE, PetscObjectComm((PetscObject)lattice), PETSC_ERR_ARG_OUTOFRANGE,
               "The ranks along a direction must be positive or PETSC_DECIDE (-1), not %" PetscInt_FMT, ranks[mu]);
  PetscCall(PetscArraycpy(lattice->ranks, ranks, 4));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeSetFromOptions - Configures a lattice from the options database, before `LatticeSetUp()`

  Collective

  Input Parameter:
. lattice - the lattice

  Options Database Key:
. -lattice_ranks px,py,pz,pt - see `LatticeSetRanks()`

  Level: beginner

.seealso: `Lattice`, `LatticeCreate()`
@*/
PetscErrorCode LatticeSetFromOptions(Lattice lattice)
{
  PetscInt  ranks[5] = {0}, n = 4;
  PetscBool set = PETSC_FALSE;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(lattice, LATTICE_CLASSID, 1);
  PetscCall(CheckListIsOneWord((PetscObject)lattice, "-lattice_ranks"));
  PetscCall(PetscArraycpy(ranks, lattice->ranks, 4));
  PetscObjectOptionsBegin((PetscObject)lattice);
  PetscCall(PetscOptionsIntArray("-lattice_ranks", "Ranks along x,y,z,t; -1 leaves one free", "LatticeSetRanks", ranks, &n, &set));
  PetscOptionsEnd();
  if (!set) PetscFunctionReturn(PETSC_SUCCESS);
  /* Read again with room for a fifth number, which would otherwise be dropped in silence. */
  n = 5;
  PetscCall(PetscOptionsGetIntArray(((PetscObject)lattice)->options, ((PetscObject)lattice)->prefix, "-lattice_ranks", ranks, &n, NULL));
  PetscCheck(n == 4, PetscObjectComm((PetscObject)lattice), PETSC_ERR_ARG_SIZ, "-lattice_ranks takes four numbers, such as 1,1,2,4");
  PetscCall(LatticeSetRanks(lattice, ranks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeSetUp - Splits a lattice over its ranks; every function that needs the split calls it

  Collective

  Input Parameter:
. lattice - the lattice

  Options Database Key:
. -lattice_view - calls `LatticeView()` at the end

  Level: intermediate

  Note:
  Every box has even extents, which may differ by two between ranks. It is an error if there is no such split.

.seealso: `Lattice`, `LatticeSetRanks()`, `LatticeGetCorners()`
@*/
PetscErrorCode LatticeSetUp(Lattice lattice)
{
  PetscMPIInt size, rank;
  double      padded = 1;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(lattice, LATTICE_CLASSID, 1);
  if (lattice->setup) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)lattice), &size));
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)lattice), &rank));
  PetscCall(ChooseGrid(lattice, size));
  for (int mu = 0; mu < 4; mu++) padded *= (double)BoxExtent(lattice->global[mu], lattice->ranks[mu], 0) + (lattice->ranks[mu] > 1 ? 2 : 0);
  /* The kernels' tables are 32-bit whatever PetscInt is. */
  PetscCheck(padded * LATTICE_WILSON_DOF <= INT32_MAX, PetscObjectComm((PetscObject)lattice), PETSC_ERR_ARG_OUTOFRANGE,
             "The " FOUR_FMT " lattice is too large for %d ranks: one would hold %g sites", FOUR(lattice->global), size, padded);
  lattice->volume = 1;
  for (int mu = 0; mu < 4; mu++) {
    lattice->start[mu] = BoxStart(lattice->global[mu], lattice->ranks[mu], rank % lattice->ranks[mu]);
    lattice->local[mu] = BoxExtent(lattice->global[mu], lattice->ranks[mu], rank % lattice->ranks[mu]);
    lattice->volume *= lattice->local[mu];
    rank /= (PetscMPIInt)lattice->ranks[mu];
  }
  PetscCall(LatticeSetUpGhosts(lattice));
  PetscCall(LatticeSetUpLayout(lattice));
  lattice->setup = PETSC_TRUE;
  PetscCall(PetscObjectViewFromOptions((PetscObject)lattice, NULL, "-lattice_view"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeView - Prints the extents and the rank grid of a lattice

  Collective

  Input Parameters:
+ lattice - the lattice
- viewer  - an ASCII viewer, or `NULL` for standard output

  Level: beginner

.seealso: `Lattice`
@*/
PetscErrorCode LatticeView(Lattice lattice, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(lattice, LATTICE_CLASSID, 1);
  PetscCall(LatticeViewHeader((PetscObject)lattice, &viewer));
  if (!viewer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  " FOUR_FMT " sites\n", FOUR(lattice->global)));
  if (lattice->setup) PetscCall(PetscViewerASCIIPrintf(viewer, "  " FOUR_FMT " ranks\n", FOUR(lattice->ranks)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LatticeViewHeader(PetscObject object, PetscViewer *viewer)
{
  PetscBool ascii;

  PetscFunctionBegin;
  if (!*viewer) PetscCall(PetscViewerASCIIGetStdout(PetscObjectComm(object), viewer));
  PetscValidHeaderSpecific(*viewer, PETSC_VIEWER_CLASSID, 2);
  PetscCall(PetscObjectTypeCompare((PetscObject)*viewer, PETSCVIEWERASCII, &ascii));
  if (ascii) PetscCall(PetscObjectPrintClassNamePrefixType(object, *viewer));
  else *viewer = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeDestroy - Releases a reference to a lattice

  Collective

  Input Parameter:
. lattice - the lattice, which is set to `NULL`

  Level: beginner

.seealso: `Lattice`, `LatticeCreate()`
@*/
PetscErrorCode LatticeDestroy(Lattice *lattice)
{
  Lattice l = *lattice;

  PetscFunctionBegin;
  if (!l) PetscFunctionReturn(PETSC_SUCCESS);
  PetscValidHeaderSpecific(l, LATTICE_CLASSID, 1);
  *lattice = NULL;
  if (--((PetscObject)l)->refct > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(l->neighbours));
  PetscCall(PetscSFDestroy(&l->ghost_sf));
  PetscCall(PetscFree2(l->slot_of, l->site_of));
  PetscCall(PetscHeaderDestroy(&l));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeGetExtents - Gets the number of sites along x, y, z and t

  Not Collective

  Input Parameter:
. lattice - the lattice

  Output Parameter:
. extents - the four extents

  Level: beginner

.seealso: `Lattice`, `LatticeGetCorners()`
@*/
PetscErrorCode LatticeGetExtents(Lattice lattice, PetscInt extents[4])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(lattice, LATTICE_CLASSID, 1);
  PetscCall(PetscArraycpy(extents, lattice->global, 4));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeGetRanks - Gets the number of ranks along x, y, z and t

  Collective if the lattice is not set up

  Input Parameter:
. lattice - the lattice

  Output Parameter:
. ranks - the four counts; ranks are numbered x fastest

  Level: intermediate

.seealso: `Lattice`, `LatticeSetRanks()`
@*/
PetscErrorCode LatticeGetRanks(Lattice lattice, PetscInt ranks[4])
{
  PetscFunctionBegin;
  PetscCall(LatticeSetUp(lattice));
  PetscCall(PetscArraycpy(ranks, lattice->ranks, 4));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeGetCorners - Gets this rank's box of sites

  Collective if the lattice is not set up

  Input Parameter:
. lattice - the lattice

  Output Parameters:
+ start   - the coordinates of its first site, or `NULL`
- extents - its extents, or `NULL`

  Level: beginner

.seealso: `Lattice`, `GaugeGetLinks()`, `LatticeFieldGetLocalValues()`
@*/
PetscErrorCode LatticeGetCorners(Lattice lattice, PetscInt start[4], PetscInt extents[4])
{
  PetscFunctionBegin;
  PetscCall(LatticeSetUp(lattice));
  if (start) PetscCall(PetscArraycpy(start, lattice->start, 4));
  if (extents) PetscCall(PetscArraycpy(extents, lattice->local, 4));
  PetscFunctionReturn(PETSC_SUCCESS);
}
