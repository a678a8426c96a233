/*
  The shifted recurrences. A method iterates on one system, the seed, and describes each iteration by a Step. Every shift
  follows on a Track: its residual is a number c times the seed's, and its vectors are combinations of the seed's.

  No long vector is touched here. A vector is a row of coefficients: in the window's basis, or its projections W^H v.
*/
#pragma once

#include <sys/vectors.h>
#include <petscksp.h>

#define STEP_MAX_VECS 3

typedef struct _n_Step  Step;
typedef struct _n_Track Track;
typedef void            Recurrence(const Step *step, const Wide *const v[], Track *track);

/* v[0] is the seed's residual, or Lanczos vector, before the step; r' is the next one. */
struct _n_Step {
  Recurrence *recurrence;
  int         nvecs;
  double      rnorm; /* of r' */
  PetscBool   first; /* the method has started afresh, after dividing r by scale */
  double      scale;

  /* Two-term: r' = kappa r - omega (B + target) r */
  Wide kappa, omega, target;

  /* Three-term: B v = upper_before v_before + diagonal v + lower v', and B is about size large */
  Wide   diagonal, lower, upper;
  double size;

  /* Coupled two-term: p = r + beta p_before, r' = r - alpha (B + base) p */
  Wide   alpha, beta, base;
  double halfnorm; /* of the residual after half a step of CGS */
};

typedef enum {
  KEEP_LAST,    /* the recurrence's own iterate */
  KEEP_BEST,    /* its best so far */
  KEEP_SMOOTHED /* the quasi-minimal combination of all so far */
} Keep;

struct _n_Track {
  /* Row 0 is the solution and rows 1... are directions. Unless KEEP_LAST, the last row is the iterate minus the solution. */
  Group group;
  int   length, iterate; /* of the rows; the row that the recurrence adds to */
  Keep  keep;

  Wide      eta, c;
  Wide      growth, t;           /* coupled two-term */
  double    size;                /* coupled two-term: the first pivot */
  Wide      pivot, lower, upper; /* three-term */
  PetscBool waiting;             /* for the second half of a double step */

  /* Norms are relative to the first residual. */
  double             rnorm, latest, quasi; /* of the solution; of the iterate; the quasi-residual */
  double             goal, mark;
  int                strikes;
  PetscInt           index, its, most;
  KSPConvergedReason reason;
  PetscBool          spoiled, dirty; /* the rows are not finite; they hold something that the vectors lack */
};

/* Starts a track at x = 0 with zeroed rows, m of length each. */
void TrackInit(Track *track, Wide eta, Keep keep, int m, int length, Wide rows[]);

/* Takes the step, and sets the reason if the track has converged or cannot go on. */
void TrackAdvance(Track *track, const Step *step, const Wide *const v[]);

Recurrence TwoTermRecurrence;    /* v = r */
Recurrence RootPairRecurrence;   /* v = r, (B + target) r; r' = (omega^2 (B + target)^2 + kappa) r */
Recurrence ThreeTermRecurrence;  /* v = the Lanczos vector; one direction */
Recurrence CoupledRecurrence;    /* v = r; one direction */
Recurrence StabilizedRecurrence; /* v = r, s: a coupled step to s, then a two-term one; one direction */
Recurrence SquaredRecurrence;    /* v = r, u, q of CGS; two directions */
