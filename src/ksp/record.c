/* The steps of a run and the projections of their vectors, from which any further shift can be replayed. */
#include <ksp/run.h>

typedef struct {
  Transform transform; /* for its map alone */
  Keep      keep;
  int       m, length;
  double    bnorm, goal;
  size_t    nsteps, capacity;
  Wide      entries[]; /* each a Step and then its rows */
} Record;

#define STEP_WIDES ((sizeof(Step) + sizeof(Wide) - 1) / sizeof(Wide))

static size_t EntryLength(const Record *record)
{
  return STEP_WIDES + (size_t)STEP_MAX_VECS * record->length;
}

static PetscErrorCode Replay(void *ctx, PetscScalar sigma, PetscScalar values[], PetscReal *rnorm, KSPConvergedReason *reason)
{
  const Record *record = (Record *)ctx;
  Wide         *rows;
  Point         eta, factor;
  Track         track;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(record->m * record->length, &rows));
  TransformMap(&record->transform, sigma, &eta, &factor);
  TrackInit(&track, (Wide)eta, record->keep, record->m, record->length, rows);
  track.goal = record->goal;
  if (track.goal >= 1) track.reason = KSP_CONVERGED_RTOL;
  for (size_t i = 0; i < record->nsteps && !track.reason; i++) {
    const Wide *entry = record->entries + i * EntryLength(record), *v[STEP_MAX_VECS];
    Step        step;

    memcpy(&step, entry, sizeof(step));
    for (int k = 0; k < STEP_MAX_VECS; k++) v[k] = entry + STEP_WIDES + k * record->length;
    TrackAdvance(&track, &step, v);
  }
  for (int k = 0; k < record->length; k++) values[k] = track.spoiled ? 0 : (PetscScalar)(record->bnorm * factor * rows[k]);
  *rnorm  = (PetscReal)(record->bnorm * track.rnorm);
  *reason = track.reason ? track.reason : KSP_DIVERGED_ITS;
  PetscCall(PetscFree(rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecordBegin(const Run *run, double bnorm, double goal)
{
  Record *record;

  PetscFunctionBegin;
  PetscCall(PetscNew(&record));
  record->transform = run->op.transform;
  record->keep      = run->tracks[0].keep;
  record->m         = run->window.m;
  record->length    = WindowRowLength(&run->window);
  record->bnorm     = bnorm;
  record->goal      = goal;
  run->ms->record   = record;
  run->ms->evaluate = Replay;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecordStep(MultiShift ms, const Step *step, const Wide *const v[])
{
  Record *record = (Record *)ms->record;
  Wide   *entry;

  PetscFunctionBegin;
  if (record->nsteps == record->capacity) {
    record->capacity = 2 * record->capacity + 256;
    PetscCall(PetscRealloc(sizeof(Record) + record->capacity * EntryLength(record) * sizeof(Wide), &ms->record));
    record = (Record *)ms->record;
  }
  entry = record->entries + record->nsteps++ * EntryLength(record);
  memcpy(entry, step, sizeof(*step));
  for (int k = 0; k < step->nvecs; k++) PetscCall(PetscArraycpy(entry + STEP_WIDES + k * record->length, v[k], record->length));
  PetscFunctionReturn(PETSC_SUCCESS);
}
