/*
  Brings the operands of a step into one form: whole blocks, in the lanes of the sites that need them. Most are stored like that
  and are used in place. The rest go through a buffer, so that the arithmetic knows no special case.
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

/* The most columns that a pass takes together, with the link in registers. It takes 32 of those, and staggered spinors. */
#define GROUP (SPINS == 1 && SHIFTKSP_SIMD_BYTES == 64 ? 3 : 1)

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

/* Addresses are worked out as integers, for all steps at once, since those that are replaced or only prefetched may be invalid. */
INLINE char *At(uintptr_t address)
{
  return (char *)address; /* NOLINT(performance-no-int-to-ptr) */
}

/* Entry i of a block, from the lane on that `first` points to in entry 0. */
INLINE Lanes Entry(const char *first, int i)
{
  return Load(first + i * ENTRY_BYTES);
}

/* Copies entries of numbers that have this many bytes, so that lane l gets the lane l ^ source. */
INLINE void CopyLanes(const char *from, int entries, size_t number_bytes, DiracSource source, char *to)
{
  const size_t    flip  = (source & (LATTICE_LANES - 1)) * number_bytes;
  const LaneIndex order = IOTA ^ (LaneInt)(flip % sizeof(Lanes) / sizeof(LaneReal));

  _Pragma("GCC unroll 3") for (size_t i = 0; i < entries * LATTICE_LANES * number_bytes; i += sizeof(Lanes))
      Store(to + i, Shuffle(Load(from + (i ^ (flip & -sizeof(Lanes)))), order));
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

/* How the arithmetic finds a link: with nine entries in its own precision or as floats, or in a format of two rows. */
typedef enum {
  LINK_PLAIN,
  LINK_FLOATS,
  LINK_SIGNED,
  LINK_SCALED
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
#define WITH_FORM(form, statement) \
  do { \
    IF_FORM(form, LINK_SIGNED, statement) \
    if (SPINS == 1) IF_FORM(form, LINK_SCALED, statement) \
    if (!LANES_SINGLE) IF_FORM(form, LINK_FLOATS, statement) \
    IF_FORM(LINK_PLAIN, LINK_PLAIN, statement) \
  } while (0)

/* Loads the register at this offset in the entries of a block of links. */
INLINE void LoadStoredRows(const char *block, LinkForm form, size_t lanes, Lanes U[9])
{
  UNROLL
  for (int i = 0; i < 9; i++) {
    FloatLanes floats;

    if (form == LINK_FLOATS) {
      __builtin_memcpy(&floats, block + lanes / 2 + i * ENTRY_BYTES / 2, sizeof(floats));
      U[i] = (Lanes)Widen(floats);
    } else if (i < 6 || form == LINK_PLAIN) U[i] = Entry(block + lanes, i);
  }
}

INLINE void LoadLink(const char *block, LinkForm form, size_t lanes, Lanes U[9])
{
  LoadStoredRows(block, form, lanes, U);
  if (!HasTwoRows(form)) return;
  UNROLL
  for (int i = 0; i < 6; i++) U[i] = Hold(U[i]);
  CrossRows(U);
  UNROLL
  for (int i = 6; i < 9; i++) {
    if (form == LINK_SIGNED) U[i] = Negate(U[i], -((LaneIndex)Reals(U[0]) & 1));
    else U[i] = ProductPlusI(U[i], Reals(Entry(block + lanes, 6)), U[i] * Imags(Entry(block + lanes, 6)));
  }
}

/* From one block of a column to the next. */
INLINE size_t BlockStride(const DiracHop *hop)
{
  return SPINS == 1 ? SPINOR_BYTES : hop->slices * SPINOR_BYTES;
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

  if (whole && source % LATTICE_LANES == 0) return block;
  if (whole) CopyLanes(block, DOF, NUMBER_BYTES, source, (char *)buffer);
  else {
    CopyLanes(block, HALO_DOF, NUMBER_BYTES, source, (char *)buffer);
    UNROLL
    for (int i = HALO_DOF * PASSES; i < DOF * PASSES; i++) buffer->entry[i / PASSES][i % PASSES] = (Lanes){0};
  }
  return (const char *)buffer;
}

INLINE int CountSteps(const DiracHop *hop)
{
  return STEPS > 8 && hop->nsteps > 8 ? STEPS : 8;
}

/* The addresses of a task's operands, those of the spinors counted from the column's field. */
typedef struct {
  const DiracTask *task;
  uintptr_t        psi[STEPS], U[STEPS];
} Operands;

INLINE void FetchLinks(const DiracHop *hop, Operands *o, LinkBuffer buffers[])
{
  for (unsigned left = o->task->moved_links; left; left &= left - 1, buffers++) {
    const int         step   = __builtin_ctz(left);
    const DiracLinks *links  = hop->links + step / 8;
    const size_t      number = links->floats ? 2 * sizeof(float) : NUMBER_BYTES;

    CopyLanes(At(o->U[step]), links->format, number, o->task->sources[hop->nsteps + step], (char *)buffers);
    o->U[step] = (uintptr_t)buffers;
  }
}

/* Sets the addresses of one column's spinors. */
INLINE void FetchSpinors(const DiracHop *hop, int column, const Operands *restrict o, SpinorBuffer buffers[], uintptr_t *restrict psi)
{
  const uintptr_t in = (uintptr_t)hop->columns[column].in;

  for (int step = 0; step < 8; step++) psi[step] = in + o->psi[step];
  for (int step = 8; step < CountSteps(hop); step++) psi[step] = in + o->psi[step];
  for (unsigned left = o->task->moved_spinors; left; left &= left - 1, buffers++) {
    const int step = __builtin_ctz(left);

    psi[step] = (uintptr_t)FetchSpinor(hop, column, o->task->sources[step], buffers);
  }
}
