/*
  The way through the tasks of a sweep. All columns of a task follow each other, a few in each visit, and share its links.
  A visit takes one pass for each register of a block.

  The arithmetic is bound by the instructions that a core can issue. So the addresses of a pass are worked out beforehand,
  eight at a time, and its steps need not know where their operands come from.
*/
#pragma once

#include <dirac/kernels/local.h>

/* The three colours of a staggered source share a visit, with the link in registers, where there are enough of those. */
#define GROUP (SPINS == 1 && REGISTERS >= 32 ? 3 : 1)

typedef struct {
  const DiracTask *task;
  int              first; /* column */
} Visit;

/* For each step of a pass: its register in the first entry of each block, and the later link that it asks for. */
typedef struct {
  uint64_t psi[GROUP][STEPS], sums[GROUP][STEPS], link[STEPS], far_link[STEPS];
  unsigned remote; /* the steps whose addresses are only found when the pass begins */
} __attribute__((aligned(LINE_BYTES))) Addresses;

typedef struct {
  /* Those of this pass and of the next, which are stored so early since a core is slow to read part of a register back */
  Addresses addresses[2];

  SpinorBuffer fetched[GROUP][STEPS];
  SpinorBuffer shares[GROUP][SPINS == 1 ? STEPS : 1]; /* of a square, for the sums that are gathered */
  LinkBuffer   kept[STEPS];                           /* the links of the task, once their third rows are rebuilt */
  const char  *remote[GROUP][STEPS];                  /* the blocks of the remote steps */
  uintptr_t    fresh[9];                              /* what a Wilson pass asks for in each step, and after them */

  Visit     here, next, far; /* the visit in hand, the one after it, and that whose fields are asked for */
  size_t    task_bytes;
  size_t    link_lead; /* in bytes, to the task whose links are asked for */
  DiracHop *hops;

  /* [step / 8] */
  const char *links[STEPS / 8];
  LinkForm    forms[STEPS / 8];
  uint32_t    link_bytes[STEPS / 8]; /* of a block */

  int      turn; /* which addresses are this pass's */
  int      ncolumns, group;
  uint32_t stride;                   /* of the blocks of a column */
  Factors  factors[2];               /* by hop */
  uint16_t dealt[DIRAC_MAX_COLUMNS]; /* a bit for each step whose links the visit asks for */
} Tour;

/* What the steps of a pass share, in registers or as constants. */
typedef struct {
  Tour            *tour;
  const Addresses *at, *next;
  const DiracTask *task;
  int              n, pass; /* the columns, and the register */
  unsigned         dealt;
  PetscBool        square;
  PetscBool        keep; /* whether to keep the links */
} Pass;

INLINE Pass BeginPass(Tour *tour, int n, int pass, PetscBool square)
{
  return (Pass){.tour   = tour,
                .at     = tour->addresses + tour->turn,
                .next   = tour->addresses + !tour->turn,
                .task   = tour->here.task,
                .n      = n,
                .pass   = PASSES > 1 ? pass : 0,
                .dealt  = tour->dealt[tour->here.first],
                .square = square,
                .keep   = (PetscBool)(square || tour->ncolumns > n)};
}

INLINE const DiracTask *TaskAfter(const DiracTask *task, size_t bytes)
{
  return (const DiracTask *)((const char *)task + bytes);
}

INLINE void Advance(const Tour *tour, Visit *visit)
{
  visit->first += GROUP > 1 ? tour->group : 1;
  if (visit->first == tour->ncolumns) *visit = (Visit){TaskAfter(visit->task, tour->task_bytes), 0};
}

NO_INLINE void FetchRemote(Tour *tour)
{
  const DiracTask *task = tour->here.task;

  for (int g = 0; g < tour->group; g++) {
    SpinorBuffer *buffer = tour->fetched[g];

    for (unsigned left = task->remote; left; left &= left - 1) {
      const int step = __builtin_ctz(left);

      tour->remote[g][step] = FetchSpinor(tour->hops + task->hop, tour->here.first + g, task->steps[step].spinor, buffer++);
    }
  }
}

/* The sources of eight steps, or their addresses, in as few registers as hold them. */
#define WORDS (SHIFTKSP_SIMD_BYTES / 8)
typedef uint64_t Words __attribute__((vector_size(SHIFTKSP_SIMD_BYTES)));

INLINE Words LoadSources(const DiracStep steps[], PetscBool links)
{
  Words pairs;

  __builtin_memcpy(&pairs, steps, sizeof(pairs));
  return links == (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__) ? pairs >> 32 : pairs;
}

/* BlockOffset() of each source, which is in the lower half of its word. */
INLINE Words BlockOffsets(Words sources, uint32_t stride)
{
  const Words slots = sources & (uint32_t)-LATTICE_LANES, bytes = (Words){0} + stride / LATTICE_LANES;

#if SHIFTKSP_SIMD_BYTES == 32
  return (Words)_mm256_mul_epu32((__m256i)slots, (__m256i)bytes); /* AVX2 cannot multiply whole words */
#else
  return slots * bytes;
#endif
}

/* SourceRegister() of each. */
INLINE Words SourceRegisters(int pass, Words sources)
{
  return pass * sizeof(Lanes) ^ (sources & (LATTICE_LANES - WIDTH)) * NUMBER_BYTES;
}

INLINE void StoreAddresses(uint64_t to[], const char *base, Words offsets)
{
  offsets += (uintptr_t)base;
  __builtin_memcpy(to, &offsets, sizeof(offsets));
}

/* The links of a square are in order, and its tasks name the places of its sums instead. */
INLINE Words LinkSources(const DiracTask *task, int first, PetscBool square)
{
  Words steps = {0};

  if (!square) return LoadSources(task->steps + first, PETSC_TRUE);
  UNROLL
  for (int i = 0; i < WORDS; i++) steps[i] = LATTICE_LANES * (first % 8 + i);
  return steps + (uint64_t)task->block * 8 * LATTICE_LANES;
}

/* Fills in the addresses of the eight steps from 8 i on, as if none were remote. */
INLINE void LocateEight(const Tour *tour, const Visit *visit, int n, int pass, int i, PetscBool square, Addresses *at)
{
  const DiracTask   *task = visit->task, *far = TaskAfter(task, tour->link_lead);
  const DiracColumn *columns = tour->hops[square ? 0 : task->hop].columns + visit->first;
  const uint32_t     stride = SPINS == 1 ? SPINOR_BYTES : tour->stride, bytes = tour->link_bytes[i];
  const int          halved = !LANES_SINGLE && tour->forms[i] == LINK_FLOATS;

  UNROLL
  for (int first = 8 * i; first < 8 * i + 8; first += WORDS) {
    const Words spinors = LoadSources(task->steps + first, PETSC_FALSE), places = LoadSources(task->steps + first, PETSC_TRUE);
    const Words links = LinkSources(task, first, square);

    StoreAddresses(at->link + first, tour->links[i], BlockOffsets(links, bytes) + (SourceRegisters(pass, links) >> halved));
    StoreAddresses(at->far_link + first, tour->links[i] + pass * bytes / PASSES, BlockOffsets(LinkSources(far, first, square), bytes));
    UNROLL
    for (int g = 0; g < GROUP && g < n; g++) {
      StoreAddresses(at->psi[g] + first, columns[g].in, BlockOffsets(spinors, stride) + SourceRegisters(pass, spinors));
      if (square) StoreAddresses(at->sums[g] + first, columns[g].out, BlockOffsets(places, stride) + SourceRegisters(pass, places));
    }
  }
}

/* A square adds straight to the sums of the halo, and to a buffer in place of those that are gathered. */
NO_INLINE void LocateRemote(Tour *tour, int pass, PetscBool square)
{
  Addresses *at = tour->addresses + tour->turn;

  for (unsigned left = tour->here.task->remote; left; left &= left - 1) {
    const int         step   = __builtin_ctz(left);
    const DiracSource source = tour->here.task->steps[step].spinor;
    const size_t      lanes  = SourceRegister(pass * sizeof(Lanes), source);

    for (int g = 0; g < tour->group; g++) {
      at->psi[g][step] = (uintptr_t)tour->remote[g][step] + lanes;
      if (SPINS == 2 || !square) continue;
      for (int i = 0; i < DOF && source < 0; i++) tour->shares[g][step].entry[i][pass] = (Lanes){0};
      at->sums[g][step] = (uintptr_t)(source < 0 ? (char *)&tour->shares[g][step] : SumBlock(tour->hops, tour->here.first + g, source)) + lanes;
    }
  }
}

/* For the pass that comes next. */
INLINE void LocateOperands(Tour *tour, const Visit *visit, int n, int pass, PetscBool square)
{
  tour->addresses[!tour->turn].remote = visit->task->remote;
  UNROLL
  for (int i = 0; i < STEPS / 8; i++)
    if (8 * i < CountSteps(tour->hops)) LocateEight(tour, visit, n, pass, i, square, tour->addresses + !tour->turn);
}

/* A square exchanges no lanes of its links, and so keeps only their third rows. */
INLINE void FetchLink(const Pass *p, LinkForm form, unsigned step, Lanes U[9])
{
  const char *stored = At(p->at->link[step]);
  LinkBuffer *kept   = p->tour->kept + step;
  const int   first  = p->square ? 6 : 0;

  if (form != LINK_KEPT) LoadLink(stored, form, p->square ? 0 : p->task->steps[step].link, U);
  UNROLL
  for (int i = 0; i < 9; i++) {
    if (form == LINK_KEPT) U[i] = i < first ? Entry(stored, i) : kept->entry[i][p->pass];
    if (form == LINK_KEPT && REGISTERS >= 32) U[i] = Hold(U[i]);
  }
  if (!HasTwoRows(form) || !p->keep) return;
  UNROLL
  for (int i = first; i < 9; i++) kept->entry[i][p->pass] = U[i];
}
