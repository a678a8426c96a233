/*
  openQCD's exported fields: the extents t, x, y, z and the mean trace of a plaquette, then 64-bit links, little-endian.
  Only the odd sites are there, z fastest. Each has the eight links that touch it: up and down along t, x, y and z.
*/
#include <lattice/io/block.h>

enum {
  AT_PLAQUETTE = 16,
  HEADER       = 24
};

static int64_t Extent(const unsigned char start[], int mu)
{
  return (int64_t)GetUnsigned(start + 4 * ((mu + 1) % 4), 4, PETSC_FALSE);
}

static double Plaquette(const unsigned char start[])
{
  const uint64_t bits = GetUnsigned(start + AT_PLAQUETTE, 8, PETSC_FALSE);
  double         trace;

  memcpy(&trace, &bits, sizeof(trace));
  return trace / 3;
}

/* There is no magic number, so the header must make sense. */
static PetscBool Recognise_OpenQCD(const unsigned char start[], size_t n)
{
  if (n < HEADER) return PETSC_FALSE;
  for (int mu = 0; mu < 4; mu++)
    if (Extent(start, mu) < 2 || Extent(start, mu) > GAUGE_MAX_EXTENT) return PETSC_FALSE;
  return (PetscBool)(fabs(Plaquette(start)) < 2);
}

static PetscBool Parse_OpenQCD(FILE *file, int64_t size, GaugeHeader *h)
{
  unsigned char start[HEADER];
  char          cause[sizeof(h->error)];

  GaugeHeaderCheck(fread(start, HEADER, 1, file), h, "it is truncated within its openQCD header");
  for (int mu = 0; mu < 4; mu++) h->dims[mu] = Extent(start, mu);
  strcpy(h->format, "openQCD");
  h->plaquette  = Plaquette(start);
  h->odd_sites  = PETSC_TRUE;
  h->big_endian = PETSC_FALSE;
  h->real_bytes = 8;
  h->offset     = HEADER;
  h->length     = size - HEADER;
  if (GaugeHeaderCheckSize(h, PETSC_FALSE)) return PETSC_TRUE;
  strcpy(cause, h->error);
  return GaugeHeaderRefuse(h, "it begins like an openQCD file, but %.300s", cause);
}

const GaugeFormat GaugeFormat_OpenQCD = {.recognise = Recognise_OpenQCD, .parse = Parse_OpenQCD};

/* Gives each odd site its links up (0) or down (1). As the box has even extents, it has whole pairs of sites along z. */
static void DecodeOddSites(const GaugeBlock *block, const GaugeHeader *h, int down, SU3 links[])
{
  const Lattice   lattice = block->lattice;
  const PetscInt *n       = lattice->local;

  for (PetscInt site = 0; site < lattice->volume; site++) {
    const size_t x = site % n[0], y = site / n[0] % n[1], z = site / n[0] / n[1] % n[2], t = site / n[0] / n[1] / n[2];
    const size_t pair = (z + n[2] * (y + n[1] * (x + n[0] * t))) / 2;

    if (LatticeSiteParity(lattice, site) == LATTICE_EVEN) continue;
    for (int mu = 0; mu < 4; mu++) links[4 * site + mu] = GaugeBlockGetLink(block, h, 8 * pair + 2 * ((mu + 1) % 4) + down);
  }
}

/* An even site's link is the link down of its neighbour, which another rank may have read. */
PetscErrorCode GaugeBlockDecodeOddSites(const GaugeBlock *block, const GaugeHeader *h, Gauge gauge)
{
  const Lattice lattice = block->lattice;
  const SU3    *down;

  PetscFunctionBegin;
  DecodeOddSites(block, h, 1, gauge->links);
  PetscCall(GaugeGetGhostedLinks(gauge, &down));
  for (PetscInt site = 0; site < lattice->volume; site++)
    for (int mu = 0; mu < 4 && LatticeSiteParity(lattice, site) == LATTICE_EVEN; mu++)
      gauge->links[4 * site + mu] = down[4 * LatticeUp(lattice, site, mu) + mu];
  DecodeOddSites(block, h, 0, gauge->links);
  PetscFunctionReturn(PETSC_SUCCESS);
}
