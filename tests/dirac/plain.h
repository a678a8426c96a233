/* The Dirac operators written out plainly, on a whole lattice in natural order that every rank holds. It shares no code with the kernels. */
#pragma once

#include <support/harness.h>
#include <shiftksplattice.h>
#include <sys/wide.h>

typedef enum {
  STAGGERED,
  IMPROVED, /* staggered, with long links */
  WILSON,
  CLOVER,
  TWISTED,
  TWISTED_CLOVER,
  ACTIONS
} Action;

typedef struct {
  /* parameters */
  Action   action;
  PetscInt extents[4], ranks[4];
  double   phases[4];

  PetscInt volume, dof;
  Wide (*U)[4][3][3]; /* free to change before PlainBuild() */
  Wide (*L)[4][3][3]; /* the long links, likewise */

  /* the library's operator on the same links */
  Lattice lattice;
  Dirac   dirac;
} Plain;

extern const Wide   PlainGamma[4][4][4];
extern const double PlainCsw, PlainMu, PlainNaik;

static inline PetscBool PlainIsStaggered(Action action)
{
  return (PetscBool)(action <= IMPROVED);
}

/* Whether the action has the forms DIRAC_EVEN and DIRAC_ODD. */
static inline PetscBool PlainHasSquare(Action action)
{
  return (PetscBool)(action <= WILSON);
}

/* Allocates unit links, or random SU(3) ones. Long links are PlainNaik times a unit or a random U(3) matrix. */
PetscErrorCode PlainSetUp(Plain *plain, PetscBool random);
void           PlainRoundLinks(Plain *plain); /* to floats */
PetscErrorCode PlainBuild(Plain *plain);

/* Creates the library's field with these links, once PlainBuild() has made the lattice. */
PetscErrorCode PlainToGauge(const Plain *plain, Wide U[][4][3][3], Gauge *gauge);
PetscErrorCode PlainDestroy(Plain *plain);

void     PlainCoordinates(const Plain *plain, PetscInt site, PetscInt x[4]);
PetscInt PlainMove(const Plain *plain, PetscInt site, int mu, int distance);
void     PlainRandomSU3(Wide g[3][3]);

/* c = a b, with each factor's adjoint if its flag is set; c may be a or b. */
void PlainProduct(Wide a[3][3], int adjoint_a, Wide b[3][3], int adjoint_b, Wide c[3][3]);

/* Allocates a field that is random on the sites of the parity and zero elsewhere. */
PetscErrorCode PlainRandomField(const Plain *plain, LatticeParity parity, Wide **field);

/* y = A x on the sites of the parity and zero elsewhere; y is not x. */
void PlainApply(const Plain *plain, LatticeParity parity, const Wide x[], Wide y[]);

/* Creates the library's field with the values on the sites of the parity. */
PetscErrorCode PlainToVec(const Plain *plain, LatticeParity parity, const Wide field[], Vec *v);

/* Expects |v - expected| to be at most a few roundings of |expected|. */
PetscErrorCode ExpectClose(Vec v, Vec expected);
PetscErrorCode ExpectField(const Plain *plain, LatticeParity parity, Vec v, const Wide expected[]);
