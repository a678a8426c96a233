/* The operator's own copy of the links: in blocks, with the phases folded in, and in the smallest form that loses nothing. */
#include <dirac/diracimpl.h>
#include <float.h>

/* How far a rebuilt third row may be from the given one, relative to the norm of a row: the rounding of a few products. */
#define THIRD_ROW_TOLERANCE (16 * DBL_EPSILON)

typedef struct {
  Dirac      dirac;
  int        up; /* the step up along x that uses these links */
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

/* The link along mu that starts from a local site. A long link can cross the boundary twice, on an extent of 2. */
static SU3 PhasedLink(const LinkSource *source, PetscInt site, int mu)
{
  const Lattice lattice = source->dirac->lattice;
  SU3           link    = source->U[4 * site + mu];
  Wide          phase   = 1;
  PetscInt      x[4];

  LatticeCoordinates(lattice, site, x);
  for (PetscInt end = x[mu] + DiracStepLength(source->up); end >= lattice->global[mu]; end -= lattice->global[mu])
    phase = SU3Times(phase, source->boundary[mu]);
  for (int nu = 0; nu < mu && DiracIsStaggered(source->dirac); nu++) phase = x[nu] % 2 ? -phase : phase;
  for (int i = 0; i < 9 && phase != 1; i++) link.e[i / 3][i % 3] = SU3Times(phase, link.e[i / 3][i % 3]);
  return link;
}

static PetscBool IsFloat(const SU3 *link)
{
  const double *reals = (const double *)link;

  for (int i = 0; i < 18; i++)
    if ((double)(float)reals[i] != reals[i]) return PETSC_FALSE;
  return PETSC_TRUE;
}

static Wide RowDot(const Wide a[3], const Wide b[3])
{
  return SU3Times(conj(a[0]), b[0]) + SU3Times(conj(a[1]), b[1]) + SU3Times(conj(a[2]), b[2]);
}

/* The factor that takes the conjugate cross product of the first two rows closest to the third, among those of the format. */
static Wide ThirdRowFactor(const SU3 *link, DiracLinkFormat format)
{
  const SU3    rebuilt = SU3CompleteRows(*link);
  const Wide   overlap = RowDot(rebuilt.e[2], link->e[2]);
  const double square  = creal(RowDot(rebuilt.e[2], rebuilt.e[2]));

  if (format == DIRAC_LINKS_SIGNED) return creal(overlap) < 0 ? -1 : 1;
  return square > 0 ? overlap / square : 0;
}

static PetscBool HasThirdRow(const SU3 *link, DiracLinkFormat format)
{
  const SU3    rebuilt = SU3CompleteRows(*link);
  const Wide   factor  = ThirdRowFactor(link, format);
  const double bound   = THIRD_ROW_TOLERANCE * sqrt(creal(RowDot(link->e[2], link->e[2])));

  for (int j = 0; j < 3; j++) {
    const Wide error = link->e[2][j] - SU3Times(factor, rebuilt.e[2][j]);

    if (!(fabs(creal(error)) + fabs(cimag(error)) <= bound)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

static PetscErrorCode ChooseFormat(const LinkSource *source, DiracLinks *links)
{
  enum {
    FLOATS,
    SIGNED,
    SCALED
  };
  int fits[3] = {[FLOATS] = 1, [SIGNED] = source->up == 0, [SCALED] = source->up != 0};

  PetscFunctionBegin;
  for (PetscInt site = 0; site < source->dirac->lattice->volume; site++)
    for (int mu = 0; mu < 4 && (fits[FLOATS] || fits[SIGNED] || fits[SCALED]); mu++) {
      const SU3 link = PhasedLink(source, site, mu);

      fits[FLOATS] = fits[FLOATS] && IsFloat(&link);
      fits[SIGNED] = fits[SIGNED] && HasThirdRow(&link, DIRAC_LINKS_SIGNED);
      fits[SCALED] = fits[SCALED] && HasThirdRow(&link, DIRAC_LINKS_SCALED);
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, fits, 3, MPI_INT, MPI_MIN, PetscObjectComm((PetscObject)source->dirac)));
  if (fits[FLOATS]) links->floats = PETSC_TRUE;
  else if (fits[SIGNED]) links->format = DIRAC_LINKS_SIGNED;
  else if (fits[SCALED]) links->format = DIRAC_LINKS_SCALED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void StoreLink(DiracLinks *links, int parity, int mu, PetscInt slot, SU3 link)
{
  if (links->format == DIRAC_LINKS_SIGNED && ThirdRowFactor(&link, links->format) != 1)
    links->negated[parity][mu][slot / LATTICE_LANES] |= (uint8_t)(1 << slot % LATTICE_LANES);
  if (links->format == DIRAC_LINKS_SCALED) link.e[2][0] = ThirdRowFactor(&link, links->format);
  for (int i = 0; i < (int)links->format; i++) {
    const size_t index = LatticeFieldIndex(slot, links->format, i);

    if (links->floats) ((float _Complex *)links->entries[parity][mu])[index] = (float _Complex)link.e[i / 3][i % 3];
    else ((Wide *)links->entries[parity][mu])[index] = link.e[i / 3][i % 3];
  }
}

/* The links that lead from other ranks to the sites of this parity come through the halo, in the places of their spinors. */
static PetscErrorCode ExchangeLinks(const LinkSource *source, int parity)
{
  DiracStencil *stencil = &source->dirac->stencil[parity];
  size_t        count   = 0;

  PetscFunctionBegin;
  PetscCall(DiracHaloReserve(stencil, LATTICE_LANES * sizeof(SU3)));
  for (const DiracMessage *m = stencil->messages; m < stencil->messages + DIRAC_MESSAGES; m++)
    for (PetscInt i = 0; i < LATTICE_LANES * m->sent; i++) {
      const int32_t slot = DiracSourceSlot(stencil->gathers, m->sources[i / LATTICE_LANES], (int)(i % LATTICE_LANES));

      ((SU3 *)stencil->send.data)[count++] = PhasedLink(source, DiracSite(source->dirac->lattice, !parity, slot), m->direction % 4);
    }
  PetscCall(DiracHaloBegin(source->dirac, stencil, LATTICE_LANES * sizeof(SU3)));
  PetscCall(DiracHaloEnd(stencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stores the links that start from a block, and copies of those that end at it if some come from another rank. */
static void StoreBlock(const LinkSource *source, int parity, PetscInt block, int mu, DiracLinks *links)
{
  const Lattice       lattice = source->dirac->lattice;
  const PetscInt      slots   = lattice->volume / 2;
  const DiracStencil *stencil = &source->dirac->stencil[parity];
  const DiracStep     down    = stencil->steps[source->dirac->nsteps * block + source->up + 4 + mu];

  for (PetscInt slot = LATTICE_LANES * block; slot < LATTICE_LANES * (block + 1); slot++)
    StoreLink(links, parity, mu, slot, PhasedLink(source, DiracSite(lattice, parity, slot), mu));
  for (int lane = 0; lane < LATTICE_LANES && down.link >= slots; lane++) {
    const int32_t from = DiracSourceSlot(stencil->gathers, down.spinor, lane);
    const SU3     link = from < slots ? PhasedLink(source, DiracSite(lattice, !parity, from), mu) : ((const SU3 *)stencil->halo.data)[from - slots];

    StoreLink(links, !parity, mu, down.link + lane, link);
  }
}

static size_t LinkBlocks(Dirac dirac)
{
  return (size_t)(dirac->lattice->blocks + PetscMax(dirac->stencil[0].copies, dirac->stencil[1].copies));
}

static PetscErrorCode AllocateLinks(Dirac dirac, DiracLinks *links)
{
  const size_t page = 4096, blocks = LinkBlocks(dirac), bytes = blocks * LATTICE_LANES * DiracLinkBytes(links);
  /* The eight arrays are read in step, so they start in different cache sets. */
  const size_t stride = (bytes + blocks + page - 1) / page * page + 9 * page / 8;
  char        *memory;

  PetscFunctionBegin;
  PetscCall(LatticeMallocAligned(8 * stride, &links->memory, &memory));
  for (int i = 0; i < 8; i++) {
    links->entries[i / 4][i % 4] = memory + i * stride;
    links->negated[i / 4][i % 4] = (uint8_t *)memory + i * stride + bytes;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracSetUpLinks(Dirac dirac, int index, const SU3 U[], const double phases[4], PetscBool compress)
{
  const LinkSource source = {dirac, 8 * index, U, {Phase(phases[0]), Phase(phases[1]), Phase(phases[2]), Phase(phases[3])}};
  DiracLinks      *links  = &dirac->data[DIRAC_NATIVE].links[index];

  PetscFunctionBegin;
  *links = (DiracLinks){.format = DIRAC_LINKS_FULL, .floats = PetscDefined(USE_REAL_SINGLE)};
  if (compress && !links->floats) PetscCall(ChooseFormat(&source, links));
  PetscCall(AllocateLinks(dirac, links));
  for (int parity = 0; parity < 2; parity++) {
    PetscCall(ExchangeLinks(&source, parity));
    for (PetscInt block = 0; block < dirac->lattice->blocks; block++)
      for (int mu = 0; mu < 4; mu++) StoreBlock(&source, parity, block, mu, links);
    PetscCall(DiracArrayDestroy(&dirac->stencil[parity].halo));
    PetscCall(DiracArrayDestroy(&dirac->stencil[parity].send));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracSetUpNarrowLinks(Dirac dirac, int index)
{
  const DiracLinks *wide   = &dirac->data[DIRAC_NATIVE].links[index];
  DiracLinks       *narrow = &dirac->data[DIRAC_NARROW].links[index];

  PetscFunctionBegin;
  *narrow        = *wide;
  narrow->floats = PETSC_TRUE;
  narrow->memory = NULL;
  if (wide->floats) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AllocateLinks(dirac, narrow));
  for (int i = 0; i < 8; i++) {
    const double *from = (const double *)wide->entries[i / 4][i % 4];
    float        *to   = (float *)narrow->entries[i / 4][i % 4];

    for (size_t k = 0; k < LinkBlocks(dirac) * LATTICE_LANES * 2 * wide->format; k++) to[k] = (float)from[k];
    narrow->negated[i / 4][i % 4] = wide->negated[i / 4][i % 4];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
