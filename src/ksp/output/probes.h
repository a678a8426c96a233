/*
  Checks a residual without its solution. For a random w, w^H r = w^H b - (A^H w)^H x - sigma (M^H w)^H x needs only two
  functionals of x, and its mean square is that of the norm of r. It sees whatever went wrong on the way to x.
*/
#pragma once

#include <ksp/engine.h>

/* Four real numbers in all. They take a norm for a tenth of what it is twice in 10,000 times, and for a hundredth almost never. */
#define PROBES (4 / WIDE_REALS)

/* They take it for 2.5 times what it is five times in 100,000. So engines go that far below the tolerance. */
#define PROBE_MARGIN 2.5

typedef struct {
  Problem *problem;
  int      n; /* PROBES, or 0 where nothing is verified */

  /* The caller's own functionals, then (M^H w)^H x, then (A^H w)^H x */
  Functionals functionals;
  PetscInt    first; /* of the probes' */
  Vec        *vecs;

  /* M^H w and A^H w. Where a Mat has no adjoint they are NULL, and it multiplies each vector of the engine instead. */
  Vec w[PROBES], mass[PROBES], stiffness[PROBES];
} Probes;

/* The functionals begin with the inner products with these vectors. */
PetscErrorCode ProbesSetUp(Probes *probes, Problem *problem, PetscInt nvecs, const Vec vecs[]);
PetscErrorCode ProbesReset(Probes *probes);

/* All that the check needs besides the values. */
typedef struct {
  int      n;
  PetscInt first;
  Wide     b[PROBES]; /* w^H b */
} ProbedRhs;

PetscErrorCode ProbeRhs(const Probes *probes, Vec b, ProbedRhs *rhs);

/* If the probes refute the estimate rnorm and the tolerance, they replace it, and a positive reason with a negative one. */
void ProbesJudge(const ProbedRhs *rhs, Point sigma, const Point values[], double tolerance, double *rnorm, KSPConvergedReason *reason);
