/* The operator's own copy of the links: in blocks, with the phases folded in, and in the smallest form that loses nothing. */
#include <dirac/diracimpl.h>
#include <float.h>

typedef struct {
  Dirac      dirac;
  const SU3 *U;
  Wide       boundary[4];
} LinkSource;

/* exp(i pi turns), exact at the multiples of one half */
static Wide Phase(double turns)
{
  const Wide   quarters[4] = {1, I, -1, -I};
  const double reduced     = fmod(turns, 2);

  return 2 * reduced == rint(2 * reduced) ? quarters[(int)(2 * reduced + 4) % 4] : cexp(I * M_PI * reduced);
}

/* The link along mu that starts from a local site, or that ends at it. */
static SU3 PhasedLink(const LinkSource *source, PetscInt site, int mu, PetscBool ending)
{
  const Lattice lattice = source->dirac->lattice;
  SU3           link    = source->U[4 * (ending ? LatticeDown(lattice, site, mu) : site) + mu];
  PetscInt      x[4];

  LatticeCoordinates(lattice, site, x);
  Wide phase = x[mu] == (ending ? 0 : lattice->global[mu] - 1) ? source->boundary[mu] : 1;

  for (int nu = 0; nu < mu && DiracIsStaggered(source->dirac); nu++) phase = x[nu] % 2 ? -phase : phase;
  for (int i = 0; i < 9; i++) link.e[i / 3][i % 3] = SU3Times(phase, link.e[i / 3][i % 3]);
  return link;
}

static PetscBool IsFloat(const SU3 *link)
{
  const double *reals = (const double *)link;

  for (int i = 0; i < 18; i++)
    if ((double)(float)reals[i] != reals[i]) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Whether the third row is sign times the one that the kernels would rebuild, to rounding. */
static PetscBool HasThirdRow(const SU3 *link, double sign)
{
  const SU3 rebuilt = SU3CompleteRows(*link);

  for (int j = 0; j < 3; j++) {
    const Wide error = link->e[2][j] - sign * rebuilt.e[2][j];

    if (!(fabs(creal(error)) + fabs(cimag(error)) <= 16 * DBL_EPSILON)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

static PetscErrorCode ChooseFormat(const LinkSource *source, DiracLinkFormat *format)
{
  int fits[2] = {1, 1}; /* floats, two rows */

  PetscFunctionBegin;
  for (PetscInt site = 0; site < source->dirac->lattice->volume; site++)
    for (int mu = 0; mu < 4 && (fits[0] || fits[1]); mu++) {
      const SU3 link = PhasedLink(source, site, mu, PETSC_FALSE);

      fits[0] = fits[0] && IsFloat(&link);
      fits[1] = fits[1] && (HasThirdRow(&link, 1) || HasThirdRow(&link, -1));
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, fits, 2, MPI_INT, MPI_MIN, PetscObjectComm((PetscObject)source->dirac)));
  *format = fits[0] ? DIRAC_LINKS_FLOAT : fits[1] ? DIRAC_LINKS_TWO_ROWS : DIRAC_LINKS_DOUBLE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void StoreLink(DiracLinks *links, int parity, int mu, PetscInt block, int lane, SU3 link)
{
  const int entries = links->format == DIRAC_LINKS_TWO_ROWS ? 6 : 9;

  for (int i = 0; i < entries; i++) {
    const size_t index = LatticeFieldIndex(block * LATTICE_LANES + lane, entries, i);

    if (links->format == DIRAC_LINKS_FLOAT) ((float _Complex *)links->entries[parity][mu])[index] = (float _Complex)link.e[i / 3][i % 3];
    else ((Wide *)links->entries[parity][mu])[index] = link.e[i / 3][i % 3];
  }
  if (links->format == DIRAC_LINKS_TWO_ROWS && !HasThirdRow(&link, 1)) links->negated[parity][mu][block] |= (uint8_t)(1 << lane);
}

static void StoreBlock(const LinkSource *source, int parity, PetscInt block)
{
  const Dirac         dirac   = source->dirac;
  const DiracStencil *stencil = &dirac->stencil[parity];

  for (int lane = 0; lane < LATTICE_LANES; lane++)
    for (int mu = 0; mu < 4; mu++) {
      const PetscInt site = DiracSite(dirac->lattice, parity, block, lane), down = stencil->steps[8 * block + 4 + mu];

      StoreLink(&dirac->links, parity, mu, block, lane, PhasedLink(source, site, mu, PETSC_FALSE));
      if (down < 0) StoreLink(&dirac->links, !parity, mu, stencil->gathers[~down].link, lane, PhasedLink(source, site, mu, PETSC_TRUE));
    }
}

static PetscErrorCode AllocateLinks(Dirac dirac)
{
  const size_t page = 4096, blocks = (size_t)(dirac->lattice->blocks + PetscMax(dirac->stencil[0].copies, dirac->stencil[1].copies));
  const size_t bytes = blocks * LATTICE_LANES * DiracLinkBytes(dirac->links.format);
  /* The eight arrays are read in step, so they start in different cache sets. */
  const size_t stride = (bytes + blocks + page - 1) / page * page + 9 * page / 8;
  char        *memory;

  PetscFunctionBegin;
  PetscCall(LatticeMallocAligned(8 * stride, &dirac->link_memory, &memory));
  for (int i = 0; i < 8; i++) {
    dirac->links.entries[i / 4][i % 4] = memory + i * stride;
    dirac->links.negated[i / 4][i % 4] = (uint8_t *)memory + i * stride + bytes;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracSetUpLinks(Dirac dirac, const SU3 U[], const double phases[4], PetscBool compress)
{
  const LinkSource source = {dirac, U, {Phase(phases[0]), Phase(phases[1]), Phase(phases[2]), Phase(phases[3])}};

  PetscFunctionBegin;
  dirac->links.format = PetscDefined(USE_REAL_SINGLE) ? DIRAC_LINKS_FLOAT : DIRAC_LINKS_DOUBLE;
  if (compress && !PetscDefined(USE_REAL_SINGLE)) PetscCall(ChooseFormat(&source, &dirac->links.format));
  PetscCall(AllocateLinks(dirac));
  for (PetscInt block = 0; block < dirac->lattice->blocks; block++)
    for (int parity = 0; parity < 2; parity++) StoreBlock(&source, parity, block);
  PetscFunctionReturn(PETSC_SUCCESS);
}
