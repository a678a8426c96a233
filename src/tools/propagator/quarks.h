/*
  The quark matrices M_i of all masses, and a route from M_i x = b to shifted systems (B + shift_i) y = c. Neighbouring
  masses with the same B must have the same c, and share a solve. A system may fall into two parts, with a B each; x is
  then the sum of what they give. Unless a route says otherwise, y and x have equal residual norms.
*/
#pragma once

#include "propagator.h"

#define MAX_PARTS 2

typedef struct Solutions Solutions;

typedef struct {
  PetscReal scale, sigma; /* M_i = scale (A + sigma), and whatever the route adds */
  double    norm;         /* an upper bound on that of M_i */
  Mat       B[MAX_PARTS]; /* a reference each */
  PetscReal shift;
} Flavor;

typedef struct {
  /* c from b, and x from y, for the mass i and one part. Both overwrite. */
  PetscErrorCode (*reduce)(Quarks *quarks, PetscInt i, int part, Vec b, Vec c);
  PetscErrorCode (*reconstruct)(Quarks *quarks, PetscInt i, int part, Vec b, Vec y, Vec x);

  /* r = b - M_i x */
  PetscErrorCode (*residual)(Quarks *quarks, PetscInt i, Vec b, Vec x, Vec r);

  /* The rest may be NULL. Where M has other fields than the source's: b from the source, and the quark field from x. */
  PetscErrorCode (*import)(Quarks *quarks, Vec source, Vec b);
  PetscErrorCode (*export)(Quarks *quarks, Vec x, Vec quark);

  /* Where the shifts only name the masses: takes the place of SolverSolve(). */
  PetscErrorCode (*solve)(Quarks *quarks, Mat C, PetscInt n, const PetscScalar shifts[], const PetscReal rtol[], Solutions *solutions);

  PetscErrorCode (*prepare)(Quarks *quarks, KSP ksp); /* before the first solve */
  PetscErrorCode (*describe)(Quarks *quarks);         /* prints a line after the last */
  PetscErrorCode (*reset)(Quarks *quarks);            /* frees Quarks.data */
} Route;

struct Quarks {
  const Options *options;
  Solver         solver;
  Lattice        lattice;
  Flavor        *flavors; /* by mass */
  Mat            A;

  const Route *route;
  void        *data; /* the route's own */
  int          parts;
  double       cost;     /* of a product with B, in products with A */
  double       products; /* with A, by the route's functions */
  Vec          work;     /* like c */
};

PetscErrorCode QuarksSetUp(Quarks *quarks, const Options *options, Gauge gauge, Solver solver);
PetscErrorCode QuarksReset(Quarks *quarks);

/* What follows is for actions. */

/* Checks for -masses and -kappas. */
PetscErrorCode QuarksCheckMasses(const Options *options);
PetscErrorCode QuarksCheckKappas(const Options *options);

/* Sets the scale, sigma and norm of M = A + m, and of M = kappa (A + 1 / kappa). */
void FlavorSetMass(Flavor *flavor, double mass);
void FlavorSetKappa(Flavor *flavor, double kappa, double csw);

/* Makes B that of all masses, and takes over the caller's reference. */
PetscErrorCode QuarksShare(Quarks *quarks, int part, Mat *B);

/* Route.reduce where c = b. */
PetscErrorCode QuarksReduceCopy(Quarks *quarks, PetscInt i, int part, Vec b, Vec c);

/* Route.reconstruct where x = y / scale. */
PetscErrorCode QuarksReconstructScaled(Quarks *quarks, PetscInt i, int part, Vec b, Vec y, Vec x);

/* Route.residual where M_i = scale (A + sigma). */
PetscErrorCode QuarksResidualShifted(Quarks *quarks, PetscInt i, Vec b, Vec x, Vec r);

/* Sets A and the route for an operator that only hops, once the flavors have their sigmas. It destroys the Dirac. */
PetscErrorCode QuarksRouteByParities(Quarks *quarks, Dirac *dirac);
