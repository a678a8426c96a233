/* The shifts at which the reduced basis method has work to do, by increasing modulus, and their division into parts. */
#pragma once

#include <ksp/engines/rbm/terms.h>

/* Of a goal, at which a vector for the basis aims, so that its error does not keep other shifts from passing. */
#define GOAL_SHARE 0.4

/* Its multiples fall evenly between 0 and 1, and on no simple fraction. */
#define GOLDEN_RATIO 0.6180339887498949

/* A system, or a training point between the shifts at which the model is to be good as well. */
typedef struct {
  Job      *job;
  System   *system; /* NULL for such a point */
  Point     sigma;
  Region    region;
  double    modulus;         /* of the coefficient of the leading term */
  double    position, width; /* along the band. Equal widths take about equal parts of a basis, and their mean is 1 */
  double    bnorm;
  double    goal, rnorm, size; /* relative to bnorm. The last two are of the latest estimate: |r|, and |T| |x| */
  PetscBool split;             /* the solution has a separate imaginary part */
  PetscBool finished;
} Shift;

/* Starts as all zeros. */
typedef struct {
  PetscInt n, njobs;
  Job     *jobs;
  Shift   *shifts;
  PetscInt leading; /* the term whose coefficient grows fastest, such as the mass matrix */
  double   width;   /* that one basis is expected to serve */
  double   digits;  /* that a loop over the shifts has to gain, counted twice where the solution is split */

  const Functionals *functionals; /* that the jobs want of new shifts, or NULL */

  PetscInt nopen; /* the unfinished shifts of the part in hand */
  Shift  **open;
} Band;

/* The digits between the latest estimate and the goal; and one more, since a residual often rests at first. */
static inline double ShiftDigits(const Shift *shift)
{
  return 1 + fmax(log10(fmin(shift->rnorm, 1) / shift->goal), 0);
}

/* Lists the systems that have no reason yet, and opens all. A job with an evaluator gains about so many training points. */
PetscErrorCode BandSetUp(Band *band, const Terms *terms, PetscInt njobs, Job jobs[], PetscInt points);
PetscErrorCode BandReset(Band *band);

/* Opens a part of this width, from the first unfinished shift on. It is empty if there is none. */
void BandSelect(Band *band, double width);

/* Leaves open only the unfinished shifts whose moduli lie in this range. */
void BandNarrow(Band *band, double least, double largest);

/* The middle of the widest stretch of open shifts that has no finished ones in it. */
Shift *BandMiddle(const Band *band);

/*
  The coefficients of all loads of a band, for the job with this number. The first job's loads come first,
  and then the b of each other job, since the rest are common to all.
*/
PetscErrorCode BandLoadCoefficients(const Loads *loads, PetscInt job, PetscInt nloads, Point sigma, Point g[]);
