/* -ksp_shifts_compare: after a solve, KSPEACHM solves the same systems, and both costs are printed. */
#pragma once

#include <ksp/compare/meter.h>
#include <ksp/solve/solve.h>

/* One solver's part in the solves since the last view. */
typedef struct {
  char               method[320];
  Cost               cost;
  double             bytes;    /* the most that it has had on this rank */
  double             residual; /* the worst, relative to b */
  PetscBool          estimated;
  KSPConvergedReason reason;
} Side;

typedef struct {
  PetscObjectId headed; /* the viewer that has had the heading of the CSV */
  KSP           rival;

  Side     sides[2];
  double   held[2]; /* the bytes that each has kept from earlier solves */
  PetscInt ncolumns, timed;

  Meter meter;
} Comparison;

/* Starts the clock before the solve proper, to take in a set-up, if a comparison is wanted. */
PetscErrorCode ComparisonStart(Comparison *comparison, KSP ksp);

/* solve carries out a request for a KSP. defaultpc says that PETSc's default PC has given way to none. */
typedef PetscErrorCode SolveFn(KSP ksp, Request request);
PetscErrorCode         ComparisonRun(Comparison *comparison, SolveFn *solve, KSP ksp, Request request, PetscBool defaultpc);

/* Prints what has been measured, and forgets it. */
PetscErrorCode ComparisonView(Comparison *comparison, KSP ksp);

PetscErrorCode ComparisonReset(Comparison *comparison);
