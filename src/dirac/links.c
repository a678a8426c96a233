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

static void StoreLink(DiracLinks *links, PetscInt slot, SU3 link)
{
  if (links->format == DIRAC_LINKS_SCALED) link.e[2][0] = ThirdRowFactor(&link, links->format);
  if (links->format == DIRAC_LINKS_SIGNED) {
    const PetscBool negative = (PetscBool)(ThirdRowFactor(&link, links->format) != 1);
    uint64_t        bits[2];

    memcpy(bits, &link, sizeof(bits));
    for (int part = 0; part < 2; part++) bits[part] = (bits[part] & ~(uint64_t)1) | DiracSignBit(negative, part);
    memcpy(&link, bits, sizeof(bits));
  }
  for (int i = 0; i < (int)links->format; i++) {
    const size_t index = LatticeFieldIndex(slot, links->format, i);

    if (links->floats) ((float _Complex *)links->entries)[index] = (float _Complex)link.e[i / 3][i % 3];
    else ((Wide *)links->entries)[index] = link.e[i / 3][i % 3];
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

/* Stores the links of one step of a block, unless they are with its neighbours. */
static void StoreBlock(const LinkSource *source, int parity, PetscInt block, int direction, DiracLinks *links)
{
  const Lattice       lattice = source->dirac->lattice;
  const PetscInt      slots   = lattice->volume / 2;
  const DiracStencil *stencil = &source->dirac->stencil[parity];
  const DiracStep     step    = stencil->steps[source->dirac->nsteps * block + source->up + direction];

  if (parity == LATTICE_EVEN && DiracSourceIsLocal(lattice, step.spinor)) return;
  for (int lane = 0; lane < LATTICE_LANES; lane++) {
    const int32_t from = DiracSourceSlot(stencil->gathers, step.spinor, lane);
    SU3           link;

    if (direction < 4) link = PhasedLink(source, DiracSite(lattice, parity, LATTICE_LANES * block + lane), direction);
    else if (from < slots) link = PhasedLink(source, DiracSite(lattice, !parity, from), direction - 4);
    else link = ((const SU3 *)stencil->halo.data)[from - slots];
    StoreLink(links, step.link + lane, link);
  }
}

PetscErrorCode DiracAllocateLinks(Dirac dirac, int index, DiracLinks *links)
{
  PetscFunctionBegin;
  links->blocks = 8 * (size_t)dirac->lattice->blocks + dirac->stencil[LATTICE_EVEN].links[index];
  PetscCall(LatticeMallocAligned(links->blocks * LATTICE_LANES * DiracLinkBytes(links), &links->memory, &links->entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracSetUpLinks(Dirac dirac, int index, const SU3 U[], const double phases[4])
{
  const LinkSource source = {dirac, 8 * index, U, {Phase(phases[0]), Phase(phases[1]), Phase(phases[2]), Phase(phases[3])}};
  DiracLinks      *links  = &dirac->data[DIRAC_NATIVE].links[index];

  PetscFunctionBegin;
  *links = (DiracLinks){.format = DIRAC_LINKS_FULL, .floats = PetscDefined(USE_REAL_SINGLE)};
  if (dirac->compress && !links->floats) PetscCall(ChooseFormat(&source, links));
  PetscCall(DiracAllocateLinks(dirac, index, links));
  for (int parity = 0; parity < 2; parity++) {
    PetscCall(ExchangeLinks(&source, parity));
    for (PetscInt block = 0; block < dirac->lattice->blocks; block++)
      for (int direction = 0; direction < 8; direction++) StoreBlock(&source, parity, block, direction, links);
    PetscCall(DiracArrayDestroy(&dirac->stencil[parity].halo));
    PetscCall(DiracArrayDestroy(&dirac->stencil[parity].send));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
