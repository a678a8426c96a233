/* What the tests of gauge files share. */
#pragma once

#include "sample.h"
#include <shiftksplattice.h>

/* All different, and split unevenly over three ranks. */
#define SAMPLE_DIMS \
  { \
    4, 2, 6, 8 \
  }

/* The largest difference between this rank's links and SampleLink(), which is rounded to 32 bits unless wide. */
PetscErrorCode DistanceFromSample(Gauge gauge, PetscBool wide, double *distance);
PetscErrorCode CreateSampleGauge(MPI_Comm comm, const PetscInt dims[4], Gauge *gauge);

/* Loads a file and checks that its notices hold a text, or that there are none if that is NULL. */
PetscErrorCode LoadWithNotice(MPI_Comm comm, const char path[], PetscInt ignore, const char notice[], Gauge *gauge);
