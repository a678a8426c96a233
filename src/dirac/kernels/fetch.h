/*
  Brings the operands of a step into one form: whole blocks in the kernels' precision, in the lanes of the sites that need them.
  Most are stored like that and are used in place. The rest go through a buffer, so that the arithmetic knows no special case.
*/
#pragma once

#include <dirac/kernel.h>
#include <lattice/lanes.h>

#define DOF      (SPINS == 1 ? LATTICE_STAGGERED_DOF : LATTICE_WILSON_DOF)
#define HALO_DOF (3 * SPINS)

/* A register covers WIDTH lanes of a block, so a block takes this many passes. */
#define PASSES (LATTICE_LANES / WIDTH)

#define NUMBER_BYTES (2 * sizeof(LaneReal))
#define ENTRY_BYTES  (LATTICE_LANES * NUMBER_BYTES)
#define SPINOR_BYTES (DOF * ENTRY_BYTES)
#define HALO_BYTES   (HALO_DOF * ENTRY_BYTES)
#define LINE_BYTES   64

#define NO_UNROLL _Pragma("GCC unroll 1")

typedef struct {
  Lanes entry[DOF][PASSES];
} SpinorBuffer;

typedef struct {
  Lanes entry[9][PASSES];
} LinkBuffer;

/* Entry i of a block, from the lane on that `first` points to in entry 0. */
INLINE Lanes Entry(const char *first, int i)
{
  return Load(first + i * ENTRY_BYTES);
}

/* Reading the lanes l ^ source means taking another pass's register, and reordering it. */
INLINE size_t SourcePass(DiracSource source, int pass)
{
  return (size_t)(pass ^ (source & (LATTICE_LANES - 1)) / WIDTH);
}

INLINE LaneIndex SourceOrder(DiracSource source)
{
  return IOTA ^ (LaneInt)(2 * (source & (WIDTH - 1)));
}

/* The third row, but for its factor. */
INLINE void CrossRows(Lanes U[9])
{
  UNROLL
  for (int j = 0; j < 3; j++) {
    const int   k = (j + 1) % 3, l = (j + 2) % 3;
    const Lanes imaginary = U[k] * Imags(U[3 + l]) - U[l] * Imags(U[3 + k]);

    U[6 + j] = Conjugate(ProductPlusI(U[k], Reals(U[3 + l]), imaginary) - U[l] * Reals(U[3 + k]));
  }
}

INLINE Lanes LoadLinkEntry(const char *p, PetscBool floats)
{
#if !LANES_SINGLE
  if (floats) {
    FloatLanes narrow;

    __builtin_memcpy(&narrow, p, sizeof(narrow));
    return Widen(narrow);
  }
#endif
  (void)floats;
  return Load(p);
}

#define LANE_BIT(i) (1 << (i) / 2)

INLINE void ExpandLink(const char *block, DiracLinkFormat format, PetscBool floats, unsigned negated, DiracSource source, LinkBuffer *buffer)
{
  const size_t bytes = 2 * WIDTH * (floats ? sizeof(float) : sizeof(double));

  NO_UNROLL
  for (int pass = 0; pass < PASSES; pass++) {
    const size_t from = SourcePass(source, pass);
    Lanes        U[9];

    UNROLL
    for (int i = 0; i < (int)format; i++) U[i] = LoadLinkEntry(block + (i * PASSES + from) * bytes, floats);
    if (format == DIRAC_LINKS_SIGNED) {
      const LaneIndex minus = ((LaneIndex){EACH(LANE_BIT)} & (LaneInt)(negated >> from * WIDTH)) != 0;

      CrossRows(U);
      UNROLL
      for (int i = 6; i < 9; i++) U[i] = Negate(U[i], minus);
    } else if (format == DIRAC_LINKS_SCALED) {
      const Lanes factor = U[6];

      CrossRows(U);
      UNROLL
      for (int i = 6; i < 9; i++) U[i] = ProductPlusI(U[i], Reals(factor), U[i] * Imags(factor));
    }
    if (source & (WIDTH - 1)) {
      UNROLL
      for (int i = 0; i < 9; i++) U[i] = Shuffle(U[i], SourceOrder(source));
    }
    UNROLL
    for (int i = 0; i < 9; i++) buffer->entry[i][pass] = U[i];
  }
}

/* A link lies at the site it starts from, which for a step down has the other parity. */
INLINE int LinkParity(const DiracHop *hop, int step)
{
  return (int)hop->parity ^ (step >> 2 & 1);
}

INLINE PetscBool IsNative(const DiracLinks *links)
{
  return (PetscBool)(links->format == DIRAC_LINKS_FULL && (LANES_SINGLE || !links->floats));
}

INLINE void FetchLink(const DiracHop *hop, int step, DiracSource source, const char *stored, LinkBuffer *buffer)
{
  const DiracLinks *links = hop->links + step / 8;

  if (links->format == DIRAC_LINKS_SIGNED) {
    const unsigned negated = links->negated[LinkParity(hop, step)][step % 4][source / LATTICE_LANES];

    ExpandLink(stored, DIRAC_LINKS_SIGNED, LANES_SINGLE, negated, source, buffer);
  } else if (SPINS == 1 && links->format == DIRAC_LINKS_SCALED) ExpandLink(stored, DIRAC_LINKS_SCALED, LANES_SINGLE, 0, source, buffer);
  else if (!LANES_SINGLE && links->floats) ExpandLink(stored, DIRAC_LINKS_FULL, PETSC_TRUE, 0, source, buffer);
  else ExpandLink(stored, DIRAC_LINKS_FULL, LANES_SINGLE, 0, source, buffer);
}

INLINE const char *SpinorBlock(const DiracHop *hop, int column, int32_t slot)
{
  if (slot < hop->slots) return hop->columns[column].in + (size_t)slot / LATTICE_LANES * SPINOR_BYTES;
  return hop->halo + ((size_t)(slot - hop->slots) / LATTICE_LANES * hop->ncolumns + column) * HALO_BYTES;
}

static void GatherSpinor(const DiracHop *hop, int column, const DiracGather *gather, SpinorBuffer *buffer)
{
  *buffer = (SpinorBuffer){0};
  for (int lane = 0; lane < LATTICE_LANES; lane++) {
    const int32_t slot = gather->slot[lane];
    const char   *from = SpinorBlock(hop, column, slot) + slot % LATTICE_LANES * NUMBER_BYTES;

    for (int i = 0; i < (slot < hop->slots ? DOF : HALO_DOF); i++)
      __builtin_memcpy((char *)buffer->entry[i] + lane * NUMBER_BYTES, from + i * ENTRY_BYTES, NUMBER_BYTES);
  }
}

/* The halo is projected already. With zeros for the lower spins, projecting it again changes nothing. */
INLINE const char *FetchSpinor(const DiracHop *hop, int column, DiracSource source, SpinorBuffer *buffer)
{
  if (source < 0) {
    GatherSpinor(hop, column, hop->gathers + ~source, buffer);
    return (const char *)buffer;
  }
  const char     *block = SpinorBlock(hop, column, source);
  const PetscBool whole = (PetscBool)(DOF == HALO_DOF || source < hop->slots);
  const LaneIndex order = SourceOrder(source);

  if (whole && source % LATTICE_LANES == 0) return block;
  NO_UNROLL
  for (int pass = 0; pass < PASSES; pass++) {
    const char *from = block + SourcePass(source, pass) * sizeof(Lanes);

    UNROLL
    for (int i = 0; i < DOF; i++) buffer->entry[i][pass] = i < HALO_DOF || whole ? Shuffle(Entry(from, i), order) : (Lanes){0};
  }
  return (const char *)buffer;
}
