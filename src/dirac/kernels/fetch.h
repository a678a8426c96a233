/*
  Brings the operands of a step into the lanes of the sites that need them. Links and local spinors are read in place, and
  their lanes exchanged in registers. Gathered spinors, and projected ones from other ranks, go through a buffer.
*/
#pragma once

#include <dirac/kernel.h>
#include <lattice/lanes.h>

/* With AddressSanitizer's checks on every access, the unrolled kernels would take minutes to compile. */
#if defined(__SANITIZE_ADDRESS__)
  #undef INLINE
  #undef UNROLL
  #define INLINE static inline
  #define UNROLL
#endif

#define DOF      (SPINS == 1 ? LATTICE_STAGGERED_DOF : LATTICE_WILSON_DOF)
#define STEPS    (SPINS == 1 ? DIRAC_MAX_STEPS : 8)
#define HALO_DOF (3 * SPINS)

/* A register covers WIDTH lanes of a block, so a block takes this many passes. */
#define PASSES (LATTICE_LANES / WIDTH)

#define REGISTERS (SHIFTKSP_SIMD_BYTES == 64 ? 32 : 16)

#define NUMBER_BYTES (2 * sizeof(LaneReal))
#define ENTRY_BYTES  (LATTICE_LANES * NUMBER_BYTES)
#define SPINOR_BYTES (DOF * ENTRY_BYTES)
#define HALO_BYTES   (HALO_DOF * ENTRY_BYTES)
#define LINE_BYTES   64

#define NO_UNROLL _Pragma("GCC unroll 1")
#define NO_INLINE static __attribute__((noinline))

typedef struct {
  Lanes entry[DOF][PASSES];
} SpinorBuffer;

typedef struct {
  Lanes entry[9][PASSES];
} LinkBuffer;

/* Addresses that are only prefetched may be invalid, and so are worked out as integers. */
INLINE char *At(uintptr_t address)
{
  return (char *)address; /* NOLINT(performance-no-int-to-ptr) */
}

/* Entry i of a block, from the lane on that `first` points to in entry 0. */
INLINE Lanes Entry(const char *first, int i)
{
  return Load(first + i * ENTRY_BYTES);
}

/* For lane l to get the lane l ^ source, the register at this offset in an entry comes from another offset... */
INLINE size_t SourceRegister(size_t lanes, DiracSource source)
{
  return lanes ^ (source & (LATTICE_LANES - WIDTH)) * NUMBER_BYTES;
}

/* ...and then has its own lanes exchanged, which only steps across the middle or the end of a box need. */
INLINE void ExchangeLanes(DiracSource source, int n, Lanes v[])
{
  if (__builtin_expect(!(source & (WIDTH - 1)), 1)) return;
  const LaneIndex order = IOTA ^ (LaneInt)(2 * (WIDTH == 2 ? 1 : source & (WIDTH - 1)));

  UNROLL
  for (int i = 0; i < n; i++) v[i] = Shuffle(v[i], order);
}

/* The cross product of the first two rows. Swapping the first row, not the results, keeps the chains short. */
INLINE void CrossRows(Lanes U[9])
{
  UNROLL
  for (int j = 0; j < 3; j++) {
    const int   k = (j + 1) % 3, l = (j + 2) % 3;
    const Lanes swapped = Swap(U[k]) * Imags(U[3 + l]) - Swap(U[l]) * Imags(U[3 + k]);

    U[6 + j] = ProductPlusI(U[k], Reals(U[3 + l]), Swap(swapped)) - U[l] * Reals(U[3 + k]);
  }
}

/* How the arithmetic finds a link: with nine entries in its own precision or as floats, in a format of two rows, or rebuilt from that by an earlier pass. */
typedef enum {
  LINK_PLAIN,
  LINK_FLOATS,
  LINK_SIGNED,
  LINK_SCALED,
  LINK_KEPT
} LinkForm;

INLINE LinkForm StoredForm(const DiracLinks *links)
{
  if (links->format == DIRAC_LINKS_FULL) return links->floats && !LANES_SINGLE ? LINK_FLOATS : LINK_PLAIN;
  return links->format == DIRAC_LINKS_SIGNED ? LINK_SIGNED : LINK_SCALED;
}

/* Of a block. */
INLINE size_t LinkFormBytes(LinkForm form)
{
  if (form == LINK_FLOATS) return 9 * ENTRY_BYTES / 2;
  if (form == LINK_PLAIN) return 9 * ENTRY_BYTES;
  return (form == LINK_SIGNED ? DIRAC_LINKS_SIGNED : DIRAC_LINKS_SCALED) * ENTRY_BYTES;
}

INLINE PetscBool HasTwoRows(LinkForm form)
{
  return (PetscBool)(form == LINK_SIGNED || form == LINK_SCALED);
}

/* Runs a statement in which `known` is the form as a constant. Each form that these kernels can meet gets its own copy. */
#define IF_FORM(form, constant, statement) \
  if ((form) == (constant)) { \
    const LinkForm known = (constant); \
    statement; \
    break; \
  }
#define WITH_FORM(long_links, form, statement) \
  do { \
    if (!(long_links)) IF_FORM(form, LINK_SIGNED, statement) \
    IF_FORM(form, LINK_KEPT, statement) \
    if (long_links) IF_FORM(form, LINK_SCALED, statement) \
    if (!LANES_SINGLE) IF_FORM(form, LINK_FLOATS, statement) \
    IF_FORM(LINK_PLAIN, LINK_PLAIN, statement) \
  } while (0)

/* Changes the sign of the elements for which the last bit is set. */
INLINE Lanes NegateIfOdd(Lanes v, LaneIndex bits)
{
#if LANES_SINGLE
  typedef uint32_t Word;
#else
  typedef uint64_t Word;
#endif
  typedef Word Bits __attribute__((vector_size(sizeof(Lanes))));

  return (Lanes)((Bits)v ^ (Bits)bits << (8 * sizeof(Word) - 1));
}

/* Loads one register of each entry of a block of links, from that at `first` on, and exchanges its lanes. */
INLINE void LoadLink(const char *first, LinkForm form, DiracSource source, Lanes U[9])
{
  const int stored = HasTwoRows(form) ? (int)(LinkFormBytes(form) / ENTRY_BYTES) : 9;

  UNROLL
  for (int i = 0; i < stored; i++) {
    FloatLanes floats;

    if (form == LINK_FLOATS) __builtin_memcpy(&floats, first + i * ENTRY_BYTES / 2, sizeof(floats));
    U[i] = form == LINK_FLOATS ? (Lanes)Widen(floats) : Entry(first, i);
    if (HasTwoRows(form) || REGISTERS >= 32) U[i] = Hold(U[i]);
  }
  ExchangeLanes(source, stored, U);
  if (!HasTwoRows(form)) return;
  const Lanes factor = U[form == LINK_SCALED ? 6 : 0];

  CrossRows(U);
  UNROLL
  for (int i = 6; i < 9; i++) {
    if (form == LINK_SIGNED) U[i] = NegateIfOdd(U[i], (LaneIndex)factor);
    else U[i] = U[i] * Conjugate(Reals(factor)) + Swap(U[i]) * Imags(factor);
  }
}

/* From one block of a column to the next. */
INLINE uint32_t BlockStride(const DiracHop *hop)
{
  return (uint32_t)(SPINS == 1 ? SPINOR_BYTES : hop->slices * SPINOR_BYTES);
}

INLINE const char *SpinorBlock(const DiracHop *hop, int column, int32_t slot)
{
  if (slot < hop->slots) return hop->columns[column].in + (size_t)slot / LATTICE_LANES * BlockStride(hop);
  return hop->halo + ((size_t)(slot - hop->slots) / LATTICE_LANES * hop->ncolumns + column) * HALO_BYTES;
}

/* Likewise for the sums of a square. */
INLINE char *SumBlock(const DiracHop *hop, int column, int32_t slot)
{
  if (slot < hop->slots) return hop->columns[column].out + (size_t)slot / LATTICE_LANES * SPINOR_BYTES;
  return hop->returns + ((size_t)(slot - hop->slots) / LATTICE_LANES * hop->ncolumns + column) * HALO_BYTES;
}

/* The lanes of a run that one register holds. */
INLINE int RunLength(const DiracGather *gather)
{
  return PetscMin(gather->run, WIDTH);
}

/* Clears all but the run that starts at this lane. */
INLINE Lanes KeepRun(const DiracGather *gather, int lane, Lanes v)
{
  const LaneInt first = 2 * (lane % WIDTH), end = first + 2 * RunLength(gather);

  return (Lanes)((LaneIndex)v & (IOTA >= first) & (IOTA < end));
}

/* Whole registers are stored, since a core is slow to load one that it has just stored in parts. */
static void GatherSpinor(const DiracHop *hop, int column, const DiracGather *gather, SpinorBuffer *buffer)
{
  NO_UNROLL
  for (int pass = 0; pass < PASSES; pass++) {
    Lanes sum[DOF] = {{0}};

    NO_UNROLL
    for (int lane = pass * WIDTH; lane < (pass + 1) * WIDTH; lane += RunLength(gather)) {
      const int32_t slot = gather->slot[lane];
      const char   *from = SpinorBlock(hop, column, slot) + SourceRegister(0, slot);

      UNROLL
      for (int i = 0; i < DOF; i += 3) {
        if (i >= HALO_DOF && slot >= hop->slots) continue;
        Lanes v[3] = {Entry(from, i), Entry(from, i + 1), Entry(from, i + 2)};

        ExchangeLanes(slot ^ lane, 3, v);
        UNROLL
        for (int k = 0; k < 3; k++) sum[i + k] += KeepRun(gather, lane, v[k]);
      }
    }
    UNROLL
    for (int i = 0; i < DOF; i++) buffer->entry[i][pass] = sum[i];
  }
}

/*
  The block of a source, whose lanes have yet to be exchanged.
  The halo is projected already. With zeros for the lower spins, projecting it again changes nothing.
*/
INLINE const char *FetchSpinor(const DiracHop *hop, int column, DiracSource source, SpinorBuffer *buffer)
{
  if (source < 0) {
    GatherSpinor(hop, column, DiracSourceGather(hop->gathers, source), buffer);
    return (const char *)buffer;
  }
  const char *block = SpinorBlock(hop, column, source);

  if (DOF == HALO_DOF || source < hop->slots) return block;
  UNROLL
  for (int i = 0; i < DOF; i++)
    for (int pass = 0; pass < PASSES; pass++) buffer->entry[i][pass] = i < HALO_DOF ? Hold(Entry(block + pass * sizeof(Lanes), i)) : Hold((Lanes){0});
  return (const char *)buffer;
}

INLINE int CountSteps(const DiracHop *hop)
{
  return STEPS > 8 && hop->nsteps > 8 ? STEPS : 8;
}

/* The offset of the block that a local source names. */
INLINE size_t BlockOffset(DiracSource source, uint32_t stride)
{
  return (size_t)((uint32_t)source & -LATTICE_LANES) * (stride / LATTICE_LANES);
}
