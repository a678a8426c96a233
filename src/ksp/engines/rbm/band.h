/* The shifts at which the reduced basis method has work to do, by increasing modulus, and their division into parts. */
#pragma once

#include <ksp/job.h>

/* A system, or a point between the shifts at which the model is to be good as well. */
typedef struct {
  Job      *job;
  System   *system;    /* NULL for such a point */
  PetscInt  firstload; /* the place of the job's loads among those of the band */
  Point     sigma;
  double    bnorm, goal; /* the goal is relative to bnorm */
  PetscBool split;       /* the solution has a separate imaginary part */
  PetscBool finished;
} Shift;

/* Starts as all zeros. */
typedef struct {
  PetscInt n, njobs;
  Shift   *shifts;

  /* The part in hand, which one basis is to serve */
  PetscInt length; /* with the shifts that were finished before */
  PetscInt nopen;
  Shift  **open;
} Band;

/* Lists the systems that have no reason yet. A job with an evaluator gains points between them, to make about so many in all. */
PetscErrorCode BandSetUp(Band *band, PetscInt njobs, Job jobs[], PetscInt samples);
PetscErrorCode BandReset(Band *band);

/* Takes a part of this length, from the first unfinished shift on. It is empty if there is none. */
void BandSelect(Band *band, PetscInt length);

/* Takes finished shifts off the list of open ones. */
void BandDropFinished(Band *band);

/* The longest stretch of open shifts without finished ones between them. */
void BandLongestRun(const Band *band, PetscInt *n, Shift ***run);

/* Gives up the points, which must not cost the systems their iterations. */
void BandFinishPoints(Band *band);
