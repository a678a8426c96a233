/*
  The way through the tasks of a sweep. All columns of a task follow each other, a few in each visit, and share its links.
  A visit takes one pass for each register of a block.
*/
#pragma once

#include <dirac/kernels/local.h>

/* The three colours of a staggered source share a visit, with the link in registers, where there are enough of those. */
#define GROUP (SPINS == 1 && REGISTERS >= 32 ? 3 : 1)

/* The blocks that a task's remote steps read, for one column. */
typedef struct {
  const char  *psi[STEPS];
  SpinorBuffer buffers[STEPS];
} Remote;

NO_INLINE void FetchRemote(const DiracHop *hop, int column, const DiracTask *task, Remote *remote)
{
  SpinorBuffer *buffer = remote->buffers;

  for (unsigned left = task->remote; left; left &= left - 1) {
    const int step = __builtin_ctz(left);

    remote->psi[step] = FetchSpinor(hop, column, task->steps[step].spinor, buffer++);
  }
}

/* What the passes need of a DiracHop, worked out once. */
typedef struct {
  DiracHop   *hop;
  Factors     factors;
  size_t      stride; /* of the blocks of a column */
  const char *links[STEPS / 8];
  LinkForm    forms[STEPS / 8];
  uint16_t    dealt[DIRAC_MAX_COLUMNS][PASSES]; /* the steps whose links a pass asks for, as bits */
} Sweep;

typedef struct {
  const DiracTask   *task;
  int                first;   /* column */
  const DiracColumn *columns; /* from that one on */
} Visit;

typedef struct {
  Sweep  sweeps[2];
  size_t stride; /* of the tasks */
  int    ncolumns, group;

  /* The visit in hand, and those whose spinors are asked for */
  Visit here, next, far;

  size_t           link_lead; /* in bytes, to the task whose links are asked for early */
  const DiracTask *far_task;  /* that task, or NULL if its links are in cache */

  Remote       remote[GROUP];
  SpinorBuffer shares[GROUP][SPINS == 1 ? STEPS : 1]; /* of a square, for its remote steps */
  LinkBuffer   kept[STEPS];                           /* the links of the task, once their third rows are rebuilt */
} Tour;

typedef struct {
  Tour        *tour;
  const Sweep *sweep;
  int          n, pass; /* the columns, and the register */
  PetscBool    square;
  PetscBool    keep; /* whether to keep the links */

  /* Copies, which the compiler may leave in registers across stores. The masks have a bit for each step. */
  const DiracTask *task, *next_task, *far_task; /* the last two for their links */
  const char      *in[GROUP], *links[STEPS / 8];
  const DiracStep *next_steps; /* of the next visit, with its fields and the spinors to ask for */
  const char      *next_in[GROUP];
  unsigned         remote, dealt, cold;
  size_t           stride;
} Pass;

INLINE const DiracTask *TaskAfter(const DiracTask *task, size_t bytes)
{
  return (const DiracTask *)((const char *)task + bytes);
}

INLINE void Advance(const Tour *tour, Visit *visit)
{
  visit->first += GROUP > 1 ? tour->group : 1;
  if (visit->first == tour->ncolumns) {
    visit->task  = TaskAfter(visit->task, tour->stride);
    visit->first = 0;
  }
  visit->columns = tour->sweeps[visit->task->hop].hop->columns + visit->first;
}

INLINE Pass BeginPass(Tour *tour, int n, int pass, PetscBool square)
{
  const DiracTask *task  = tour->here.task;
  const Sweep     *sweep = tour->sweeps + (square ? 0 : task->hop);
  Pass             p     = {.tour = tour, .sweep = sweep, .n = n, .pass = PASSES > 1 ? pass : 0, .square = square, .task = task};

  p.keep       = (PetscBool)(square || tour->ncolumns > n);
  p.next_task  = TaskAfter(task, tour->stride);
  p.far_task   = tour->far_task;
  p.next_steps = tour->next.task->steps;
  p.remote     = task->remote;
  p.dealt      = sweep->dealt[tour->here.first][p.pass];
  p.cold       = tour->next.task->cold_spinors;
  p.stride     = SPINS == 1 ? SPINOR_BYTES : sweep->stride;
  UNROLL
  for (int i = 0; i < STEPS / 8; i++) p.links[i] = sweep->links[i];
  UNROLL
  for (int g = 0; g < n; g++) {
    p.in[g]      = tour->here.columns[g].in;
    p.next_in[g] = tour->next.columns[g].in;
  }
  return p;
}

/* The links of a square are in order, and its tasks name the places of its sums instead. */
INLINE const char *LinkBlock(const Pass *p, LinkForm form, const DiracTask *task, unsigned step)
{
  if (p->square) return p->links[step / 8] + (8 * (size_t)task->block + step % 8) * LinkFormBytes(form);
  return p->links[step / 8] + BlockOffset(task->steps[step].link, LinkFormBytes(form));
}

INLINE void FetchLink(const Pass *p, LinkForm form, unsigned step, Lanes U[9])
{
  LinkBuffer *kept = p->tour->kept + step;

  if (form == LINK_KEPT) LoadLink((const char *)kept, LINK_PLAIN, p->pass * sizeof(Lanes), 0, U);
  else LoadLink(LinkBlock(p, form, p->task, step), form, p->pass * sizeof(Lanes), p->square ? 0 : p->task->steps[step].link, U);
  if (!HasTwoRows(form) || !p->keep) return;
  UNROLL
  for (int i = 0; i < 9; i++) kept->entry[i][p->pass] = U[i];
}

/* Finds the pass's register in the first entry of a step's spinors. Their lanes have yet to be exchanged as the result says. */
INLINE DiracSource FindNeighbours(const Pass *p, unsigned step, const char *psi[GROUP])
{
  const DiracSource source = p->task->steps[step].spinor;

  if (__builtin_expect(p->remote >> step & 1, 0)) {
    UNROLL
    for (int g = 0; g < p->n; g++) psi[g] = p->tour->remote[g].psi[step] + p->pass * sizeof(Lanes);
    return 0;
  }
  UNROLL
  for (int g = 0; g < p->n; g++) psi[g] = p->in[g] + BlockOffset(source, p->stride) + SourceRegister(p->pass * sizeof(Lanes), source);
  return source;
}
