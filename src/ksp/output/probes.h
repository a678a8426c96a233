/*
  Checks a residual without its solution. For a random w, w^H r = w^H b - sum_k f_k (A_k^H w)^H x needs only one functional of x
  for each term, and its mean square is that of the norm of r. It sees whatever went wrong on the way to x.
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
  Vec      w[PROBES];

  /* The caller's own functionals; then (A_k^H w)^H x for each term; then w^H x, if that is wanted and no term is the identity */
  Functionals functionals;
  PetscInt    first, plain; /* where those of the terms begin, and where w^H x is or else -1 */
  Vec        *vecs;

  /* A_k^H w. Where a Mat has no adjoint they are NULL, and it multiplies each vector of the engine instead. */
  Vec adjoints[FAMILY_MAX][PROBES];
} Probes;

/* The functionals begin with the inner products with these vectors. With sizes, the probes also tell the norm of x. */
PetscErrorCode ProbesSetUp(Probes *probes, Problem *problem, PetscInt nvecs, const Vec vecs[], PetscBool sizes);
PetscErrorCode ProbesReset(Probes *probes);

/* All that it takes to read the values for one right-hand side. It uses no Mat or Vec, and so outlives the solve. */
typedef struct {
  int      n;
  PetscInt first, plain;
  Family   family;
  Loads    loads;
  Wide     b[FAMILY_MAX * PROBES]; /* w^H b_l */
} ProbeReader;

PetscErrorCode ProbeReaderSetUp(ProbeReader *reader, const Probes *probes, const Loads *loads);
PetscErrorCode ProbeReaderResidualNorm(const ProbeReader *reader, Point sigma, const Point values[], double *norm);

/* |x - y| / |T(sigma) (x - y)| from the values of x and y, with noise added to the denominator. It needs the sizes. */
PetscErrorCode ProbeReaderGain(const ProbeReader *reader, Point sigma, const Point x[], const Point y[], double noise, double *gain);

/* The norm of a vector from its n products with the probes. */
double ProbedNorm(int n, const Point products[]);

/* If the probed norm refutes the estimate rnorm and the tolerance, it replaces that, and a positive reason with a negative one. */
void ProbesJudge(double probed, double tolerance, double *rnorm, KSPConvergedReason *reason);
