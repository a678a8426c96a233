/*
  The rule by which an iteration is given up. Progress is a residual norm that falls below a fraction of its last such value.
  An iteration has stalled when it has gone without progress for longer than its patience, and for longer than it took to get
  there: a slow solve earns time for long plateaus.
*/
#pragma once

#include <sys/wide.h>

/* The fraction for methods whose plateaus are long, and end by themselves. */
#define STALL_SLIGHT_PROGRESS 0.99

typedef struct {
  double   fraction;
  PetscInt last; /* the iteration of the last progress */
} Stall;

/* *best is the norm at this residual's last progress. Residuals that iterate together share a Stall, and each has its own *best. */
static inline void StallRecord(Stall *stall, PetscInt its, double rnorm, double *best)
{
  if (!(rnorm < stall->fraction * *best)) return;
  *best       = rnorm;
  stall->last = its;
}

static inline PetscBool StallDetected(const Stall *stall, PetscInt its, double patience)
{
  return (PetscBool)((double)(its - stall->last) > fmax(patience, (double)stall->last));
}
