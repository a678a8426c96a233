/* The links for products in single precision: floats, and only two rows of them where the third follows to that precision. */
#include <dirac/diracimpl.h>

/* How far a rebuilt entry of the third row may be from the given one: the rounding of a field that was stored as floats. */
#define THIRD_ROW_TOLERANCE (4 * FLT_EPSILON)

#define ENTRY_REALS (2 * LATTICE_LANES)

typedef struct {
  float e[9][LATTICE_LANES][2];
} LinkBlock;

static void LoadBlock(const DiracLinks *links, size_t block, LinkBlock *U)
{
  const size_t reals = (size_t)links->format * ENTRY_REALS;

  if (links->floats) memcpy(U, (const float *)links->entries + block * reals, reals * sizeof(float));
  for (size_t i = 0; i < reals && !links->floats; i++) ((float *)U)[i] = (float)((const double *)links->entries)[block * reals + i];
}

/* Sets the sign of each third row against the conjugate cross product of the other two. False if they differ by more than that. */
static PetscBool FindSigns(const LinkBlock *U, uint32_t negated[LATTICE_LANES])
{
  int misses[2][LATTICE_LANES] = {{0}};

  for (int j = 0; j < 3; j++)
    for (int lane = 0; lane < LATTICE_LANES; lane++) {
      const int    k = (j + 1) % 3, l = (j + 2) % 3;
      const float *a = U->e[k][lane], *b = U->e[3 + l][lane], *c = U->e[l][lane], *d = U->e[3 + k][lane], *given = U->e[6 + j][lane];
      const float  re = a[0] * b[0] - a[1] * b[1] - c[0] * d[0] + c[1] * d[1];
      const float  im = c[0] * d[1] + c[1] * d[0] - a[0] * b[1] - a[1] * b[0];

      misses[0][lane] += !(fabsf(given[0] - re) + fabsf(given[1] - im) <= THIRD_ROW_TOLERANCE);
      misses[1][lane] += !(fabsf(given[0] + re) + fabsf(given[1] + im) <= THIRD_ROW_TOLERANCE);
    }
  for (int lane = 0; lane < LATTICE_LANES; lane++) {
    negated[lane] = misses[0][lane] > 0;
    if (misses[negated[lane]][lane]) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

static void ReadSigns(const DiracLinks *links, size_t block, uint32_t negated[LATTICE_LANES])
{
  for (int lane = 0; lane < LATTICE_LANES; lane++) {
    uint64_t bits;

    memcpy(&bits, (const Wide *)links->entries + block * links->format * LATTICE_LANES + lane, sizeof(bits));
    negated[lane] = bits & 1;
  }
}

static void WriteSigns(const uint32_t negated[LATTICE_LANES], LinkBlock *U)
{
  for (int lane = 0; lane < LATTICE_LANES; lane++) {
    uint32_t bits[2];

    memcpy(bits, U->e[0][lane], sizeof(bits));
    for (int part = 0; part < 2; part++) bits[part] = (bits[part] & ~1U) | DiracSignBit((PetscBool)negated[lane], part);
    memcpy(U->e[0][lane], bits, sizeof(bits));
  }
}

/* False if the links do not fit the narrow format. */
static PetscBool Convert(const DiracLinks *wide, DiracLinks *narrow)
{
  const size_t bytes = LATTICE_LANES * DiracLinkBytes(narrow);
  uint32_t     negated[LATTICE_LANES];
  LinkBlock    U = {0};

  for (size_t block = 0; block < wide->blocks; block++) {
    LoadBlock(wide, block, &U);
    if (narrow->format == DIRAC_LINKS_SIGNED) {
      if (wide->format == DIRAC_LINKS_SIGNED) ReadSigns(wide, block, negated);
      else if (!FindSigns(&U, negated)) return PETSC_FALSE;
      WriteSigns(negated, &U);
    }
    memcpy(narrow->entries + block * bytes, &U, bytes);
  }
  return PETSC_TRUE;
}

/* Leaves narrow without entries if the links of some rank do not fit the format. */
static PetscErrorCode TryFormat(Dirac dirac, int index, DiracLinkFormat format, DiracLinks *narrow)
{
  PetscFunctionBegin;
  *narrow = (DiracLinks){.format = format, .floats = PETSC_TRUE};
  PetscCall(DiracAllocateLinks(dirac, index, narrow));
  int fits = Convert(&dirac->data[DIRAC_NATIVE].links[index], narrow);

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fits, 1, MPI_INT, MPI_MIN, PetscObjectComm((PetscObject)dirac)));
  if (fits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(narrow->memory));
  narrow->entries = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracSetUpNarrowLinks(Dirac dirac, int index)
{
  const DiracLinks *wide   = &dirac->data[DIRAC_NATIVE].links[index];
  DiracLinks       *narrow = &dirac->data[DIRAC_NARROW].links[index];

  PetscFunctionBegin;
  /* Fat links are not unitary. */
  if (dirac->compress && dirac->nsteps == 8) PetscCall(TryFormat(dirac, index, DIRAC_LINKS_SIGNED, narrow));
  if (narrow->entries) PetscFunctionReturn(PETSC_SUCCESS);
  if (wide->floats) {
    *narrow        = *wide;
    narrow->memory = NULL;
  } else PetscCall(TryFormat(dirac, index, wide->format, narrow));
  PetscFunctionReturn(PETSC_SUCCESS);
}
