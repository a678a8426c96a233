#include <ksp/engines/recurrence/window.h>
#include <sys/memory.h>

struct _n_Record {
  Transform transform; /* for its map alone */
  Keep      keep;
  int       m, length;
  double    bnorm;
  size_t    nsteps, stepcapacity, nvalues, valuecapacity;
  Step     *steps;
  Point    *values; /* [vector][functional] */
};

static PetscErrorCode RecordReplay(void *ctx, Point sigma, double goal, Point values[], double *rnorm, KSPConvergedReason *reason)
{
  const Record record = (Record)ctx;
  const Point *next   = record->values;
  Point       *rows, eta, factor;
  Shifted      shifted;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(record->m * record->length, &rows));
  TransformMap(&record->transform, sigma, &eta, &factor);
  ShiftedInit(&shifted, eta, record->keep, record->m, record->length, rows);
  shifted.goal = goal / record->bnorm;
  for (const Step *step = record->steps; step < record->steps + record->nsteps && !shifted.reason; step++) {
    const Point *v[STEP_MAX_VECS];

    for (int k = 0; k < step->nvecs; k++, next += record->length) v[k] = next;
    ShiftedAdvance(&shifted, step, v);
  }
  for (int i = 0; i < record->length; i++) values[i] = shifted.overflowed ? 0 : record->bnorm * factor * rows[i];
  *rnorm  = record->bnorm * shifted.rnorm;
  *reason = shifted.reason ? shifted.reason : KSP_DIVERGED_ITS;
  PetscCall(PetscFree(rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecordDestroy(void *ctx)
{
  Record record = (Record)ctx;

  PetscFunctionBegin;
  PetscCall(PetscFree(record->steps));
  PetscCall(PetscFree(record->values));
  PetscCall(PetscFree(record));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecordCreate(const Transform *transform, const Job *job, Keep keep, int m, Record *record)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(record));
  **record        = (struct _n_Record){.transform = *transform, .keep = keep, .m = m, .length = (int)job->functionals->n, .bnorm = job->bnorm};
  *job->evaluator = (Evaluator){RecordReplay, RecordDestroy, *record};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecordAppend(Record record, const Step *step, int n, const Wide values[])
{
  const size_t count = (size_t)n * record->length;

  PetscFunctionBegin;
  PetscCall(ArrayReserve(record->nsteps + 1, sizeof(Step), &record->stepcapacity, &record->steps));
  PetscCall(ArrayReserve(record->nvalues + count, sizeof(Point), &record->valuecapacity, &record->values));
  if (step) record->steps[record->nsteps++] = *step;
  for (size_t i = 0; i < count; i++) record->values[record->nvalues++] = values[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}
