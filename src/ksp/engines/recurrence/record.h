/* The steps of a run and the functionals of their vectors, from which any further shift can be replayed. */
#pragma once

#include <ksp/engines/recurrence/shifted.h>
#include <pc/transform.h>

typedef struct _n_Record *Record;

/* For systems with m rows. The evaluator owns the record. */
PetscErrorCode RecordCreate(const Transform *transform, const Job *job, Keep keep, int m, Record *record);

/* The vectors follow their steps, in the same order. */
PetscErrorCode RecordStep(Record record, const Step *step);
PetscErrorCode RecordVectors(Record record, int n, const Wide values[]);
