/*
  The order of the sites in a fermion field.

  Eight sites of one parity form a block, and a field is stored [block][component][lane], so that one component of a block
  fills a 512-bit register as floats, or two as doubles. The lanes of a block are the site x plus any sum of a, b and c, each
  of which moves by half the box along some directions and wraps around it. As 2a = 2b = 2c = 0, the neighbours of a block are
  again a block, with the lane numbers changed by an exclusive or. At least eight of the sixteen such moves keep the parity in
  any box with even extents, so no field needs padding and no lattice needs a slower path.

  Blocks are numbered tile by tile in y and z, and within a tile slice by slice in t, so that a sweep in storage order finds
  the neighbours in t still in cache however large a time slice is.
*/
#include <lattice/latticeimpl.h>

/* The sites of a tile's time slice, not counting their partners in the other lanes. */
#define TILE_SITES 4096

/* A move is a bit for each direction along which it goes half way. */
static PetscBool KeepsParity(Lattice lattice, int move)
{
  PetscInt steps = 0;

  for (int mu = 0; mu < 4; mu++) steps += (move >> mu & 1) * lattice->local[mu] / 2;
  return (PetscBool)(steps % 2 == 0);
}

/* Lanes along a split direction mix local with remote neighbours, and lanes along t or x shorten the sweeps and rows. */
static int LaneCost(Lattice lattice, int directions)
{
  const int weight[4] = {4, 2, 1, 8};
  int       cost      = 0;

  for (int mu = 0; mu < 4; mu++) cost += (directions >> mu & 1) * (weight[mu] + (lattice->ranks[mu] > 1 ? 16 : 0));
  return cost;
}

static void ChooseMoves(Lattice lattice, int moves[LATTICE_LANES])
{
  int least = INT_MAX;

  for (int a = 1; a < 16; a++)
    for (int b = a + 1; b < 16; b++)
      for (int c = b + 1; c < 16; c++) {
        const int cost = LaneCost(lattice, a | b | c);

        if (c == (a ^ b) || cost >= least) continue;
        if (!KeepsParity(lattice, a) || !KeepsParity(lattice, b) || !KeepsParity(lattice, c)) continue;
        least = cost;
        for (int lane = 0; lane < LATTICE_LANES; lane++) moves[lane] = (lane & 1 ? a : 0) ^ (lane & 2 ? b : 0) ^ (lane & 4 ? c : 0);
      }
}

static PetscInt MovedSite(Lattice lattice, const PetscInt x[4], int move)
{
  PetscInt site = 0;

  for (int mu = 3; mu >= 0; mu--) site = site * lattice->local[mu] + (x[mu] + (move >> mu & 1) * lattice->local[mu] / 2) % lattice->local[mu];
  return site;
}

/* Starts a block at each site of the tile that has none yet. next holds the next free slot of each parity. */
static void NumberTile(Lattice lattice, const int moves[LATTICE_LANES], PetscInt y, PetscInt z, PetscInt width, PetscInt next[2])
{
  const PetscInt *n = lattice->local;
  PetscInt        x[4];

  for (x[3] = 0; x[3] < n[3]; x[3]++)
    for (x[2] = z; x[2] < PetscMin(z + width, n[2]); x[2]++)
      for (x[1] = y; x[1] < PetscMin(y + width, n[1]); x[1]++)
        for (x[0] = 0; x[0] < n[0]; x[0]++) {
          if (lattice->slot_of[MovedSite(lattice, x, 0)] >= 0) continue;
          for (int lane = 0; lane < LATTICE_LANES; lane++) {
            const PetscInt site = MovedSite(lattice, x, moves[lane]), slot = next[(x[0] + x[1] + x[2] + x[3]) % 2]++;

            lattice->slot_of[site] = slot;
            lattice->site_of[slot] = site;
          }
        }
}

PetscErrorCode LatticeSetUpLayout(Lattice lattice)
{
  PetscInt next[2] = {0, lattice->volume / 2}, width = 2;
  int      moves[LATTICE_LANES] = {0};

  PetscFunctionBegin;
  lattice->blocks = lattice->volume / 2 / LATTICE_LANES;
  PetscCall(PetscMalloc2(lattice->volume, &lattice->slot_of, lattice->volume, &lattice->site_of));
  for (PetscInt site = 0; site < lattice->volume; site++) lattice->slot_of[site] = -1;
  ChooseMoves(lattice, moves);
  while (4 * width * width * lattice->local[0] <= TILE_SITES) width *= 2;
  for (PetscInt z = 0; z < lattice->local[2]; z += width)
    for (PetscInt y = 0; y < lattice->local[1]; y += width) NumberTile(lattice, moves, y, z, width, next);
  PetscFunctionReturn(PETSC_SUCCESS);
}
