/* Whether a solution is good enough, and the corrections that make it so. Only the full system M x = b counts. */
#pragma once

#include "batch.h"

typedef struct {
  Quarks       *quarks;
  Solver        solver;
  Measurement  *measurement;
  Vec           b, x, r, dx, work; /* of M */
  PetscLogEvent event;
} Judge;

PetscErrorCode JudgeSetUp(Judge *judge, Quarks *quarks, Solver solver, Measurement *measurement);
PetscErrorCode JudgeReset(Judge *judge);

/* Corrects x for the mass i, records the outcome, and leaves the residual in r. reason is the KSP's. */
PetscErrorCode JudgeSolution(Judge *judge, PetscInt i, PetscReal bnorm, KSPConvergedReason reason);
