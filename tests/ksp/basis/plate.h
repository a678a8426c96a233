/*
  Linear elements on a square, small enough for every rank to solve by banded elimination, and too large for an exact
  sketch.
*/
#pragma once

#include <support/harness.h>
#include <shiftksp.h>
#include <krylov/dense.h>
#include <petscdmda.h>

#define PLATE_SIDE 17
#define PLATE_RTOL TOL(1e-9, 1e-3)

typedef struct {
  /* The model, which is set before PlateAssemble() */
  double    wind;     /* makes K nonsymmetric */
  PetscBool neumann;  /* free edges, so that K has the constants as null space */
  PetscBool air;      /* M is zero in half of the square */
  PetscBool identity; /* there is no M */

  DM         dm;
  Mat        K, M;
  Vec        b, x;
  KSP        ksp;
  PC         pc;
  MultiShift ms;

  PetscOptions options;
  PetscBool    transpose;
  PetscInt     n;
  Point       *shifts;
} Plate;

PetscErrorCode PlateAssemble(Plate *plate);
PetscErrorCode PlateDestroy(Plate *plate);

/* K for any grid of the family, as KSPSetComputeOperators() wants it. ctx is the plate. */
PetscErrorCode PlateComputeOperators(KSP ksp, Mat A, Mat P, void *ctx);

/* A new KSP of type rbm on K, with these options as the only ones. */
PetscErrorCode PlateUse(Plate *plate, const char options[]);

/* n shifts from first to last, at equal ratios. */
PetscErrorCode PlateSpaceShifts(Plate *plate, PetscInt n, Point first, Point last);
PetscErrorCode PlateSetShifts(Plate *plate, PetscInt n, const Point shifts[]);
PetscErrorCode PlateSolve(Plate *plate);

/* b^T x for the direct solution x. */
PetscErrorCode PlateDirectResponse(const Plate *plate, Point sigma, Point *response);

/*
  Expects that the shift has converged, to a recomputed residual within the tolerance and close to the direct solution.
*/
PetscErrorCode ExpectPlateShift(const Plate *plate, PetscInt i);

/* Solves, and expects that of the KSP and of up to 6 evenly spaced shifts. */
PetscErrorCode ExpectPlateSolved(Plate *plate);
