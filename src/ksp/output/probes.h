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

/* A solve for noise stops at this residual norm. All its vectors have less than that of a mode once in 10,000 times. */
#define PROBE_ROUGH 0.25

/*
  The functionals are the caller's own; then (A_k^H w)^H x for each term; then w^H x, if that is wanted and no term is the identity;
  and then the coordinates of x in the null space of A.
*/
typedef struct {
  int      n;            /* PROBES, or 0 where nothing is verified */
  PetscInt first, plain; /* where those of the terms begin, and where w^H x is or else -1 */
  PetscInt null, length; /* where the coordinates begin, and end */
} ProbeLayout;

typedef struct {
  Problem    *problem;
  ProbeLayout layout;
  Functionals functionals;
  Vec         w[PROBES], *vecs;             /* the latter give the functionals */
  Vec         loads[PROBES];                /* more noise, for the errors of projections. w could not check a solve for itself */
  Vec         constant;                     /* of norm 1, if the null space has it */
  Vec         adjoints[FAMILY_MAX][PROBES]; /* A_k^H w; NULL for a Mat without an adjoint, which multiplies each vector of the engine instead */
} Probes;

/* The functionals begin with the inner products with these vectors. With sizes, the probes also tell the norm of x. */
PetscErrorCode ProbesSetUp(Probes *probes, Problem *problem, PetscInt nvecs, const Vec vecs[], PetscBool sizes);
PetscErrorCode ProbesReset(Probes *probes);

static inline double ProbesGoal(ProbeLayout layout, double tolerance)
{
  return layout.n ? tolerance / PROBE_MARGIN : tolerance;
}

/* All that it takes to read the values for one right-hand side. It uses no Mat or Vec, and so outlives the solve. */
typedef struct {
  ProbeLayout layout;
  Family      family;
  Loads       loads;
  Wide        b[FAMILY_MAX * PROBES]; /* w^H b_l */
} ProbeReader;

PetscErrorCode ProbeReaderSetUp(ProbeReader *reader, const Probes *probes, const Loads *loads);

/* If the probed residual norm refutes both the result's estimate and the tolerance, it replaces the former, and takes a success back. */
PetscErrorCode ProbeReaderCheck(const ProbeReader *reader, Point sigma, const Point values[], double tolerance, ShiftResult *result, double *probed);

/* The norm of a vector from its n products with the probes. */
double ProbedNorm(int n, const Point products[]);
