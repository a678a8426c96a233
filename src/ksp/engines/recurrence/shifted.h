/*
  The shifted recurrences of the paper's section 2. A method iterates on one system, the seed, and describes each iteration by
  a Step. The residual of a shifted system is zeta times the seed's, eq. (13), and its vectors are combinations of the seed's.

  No long vector is touched here. A vector is a row of coefficients: in the window's basis, or its functionals.
*/
#pragma once

#include <ksp/job.h>
#include <vec/blockupdate.h>

#define STEP_MAX_VECS 3

typedef struct _n_Step    Step;
typedef struct _n_Shifted Shifted;

/* v has the rows of the step's vectors. */
typedef void Recurrence(const Step *step, const Point *const v[], Shifted *shifted);

/* r is the seed's residual, or Lanczos vector, before the step; r' is the next one. */
struct _n_Step {
  Recurrence *recurrence;
  int         nvecs;
  double      rnorm; /* of r' */
  PetscBool   first; /* the method has started afresh, after dividing r by scale */
  double      scale;

  /* Two-term: r' = kappa r - omega (B + target) r. The paper's chi is omega. */
  Wide kappa, omega, target;

  /* Three-term: B r = upper_before r_before + diagonal r + lower r', and B is about size large. */
  Wide   diagonal, lower, upper;
  double size;

  /* Coupled two-term: p = r + beta p_before, r' = r - alpha (B + base) p. The paper has -beta for alpha, and alpha for beta. */
  Wide   alpha, beta, base;
  double halfnorm; /* of the residual after half a step of CGS */
};

/* Which iterate is the solution. */
typedef enum {
  KEEP_LAST,
  KEEP_BEST,
  KEEP_SMOOTHED /* the quasi-minimal combination of all so far */
} Keep;

/* The system (B + eta) y = r_0. */
struct _n_Shifted {
  /* Row 0 is the solution and rows 1... are directions. Unless KEEP_LAST, the last row is the iterate minus the solution. */
  Group group;
  int   length;  /* of the rows */
  int   iterate; /* the row that the recurrence adds to */
  Keep  keep;

  Point eta, zeta;
  Point zetabefore; /* of the residual before; 0 if that was stepped over */

  /* Coupled two-term, with R and P the residual and direction polynomials at B = -eta */
  Point  ratio; /* zeta_n / zeta_{n+1} = R_{n+1} / R_n */
  Point  t;     /* P_n / R_n */
  double firstpivot;

  /* Three-term */
  Point     pivot, lower, upper;
  PetscBool halfway; /* through a double step */

  /* Norms, relative to that of r_0 */
  double rnorm;       /* of the solution's residual */
  double iteratenorm; /* of the iterate's */
  double quasinorm;   /* of QMR's quasi-residual */
  double goal;

  PetscInt           its, minits;
  KSPConvergedReason reason;
  PetscBool          overflowed; /* the rows are not finite */

  /* For the window and the loop */
  System   *system;
  Point     factor;    /* x = factor y, before any recovery */
  Point    *values;    /* the functionals of the directions */
  PetscBool pending;   /* the rows hold something that the vectors lack */
  double    milestone; /* rnorm when it last fell notably */
  double    moved;     /* and when its narrow solution last moved to the target */
  double    peak;      /* the largest residual norm whose rounding to single precision is still in the gap */
  int       excursion; /* successive steps above the limit for divergence */
};

/* Starts at y = 0 with zeroed rows, m of length each. */
void ShiftedInit(Shifted *shifted, Point eta, Keep keep, int m, int length, Point rows[]);

/* Takes the step, and sets the reason if the system has converged or cannot go on. */
void ShiftedAdvance(Shifted *shifted, const Step *step, const Point *const v[]);

Recurrence TwoTermRecurrence;    /* v = r */
Recurrence RootPairRecurrence;   /* v = r, (B + target) r; r' = (omega^2 (B + target)^2 + kappa) r */
Recurrence ThreeTermRecurrence;  /* v = r; one direction */
Recurrence CoupledRecurrence;    /* v = r; one direction */
Recurrence StabilizedRecurrence; /* v = s, p: a coupled step to s, then a two-term one; one direction, none if eta is the base */
Recurrence SquaredRecurrence;    /* v = r, u, q of CGS; two directions */
