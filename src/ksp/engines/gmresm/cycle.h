/*
  The small problems of one cycle of shifted GMRES. After j steps, B V_j = V_{j+1} H with a Hessenberg H of j + 1 rows and j columns.
  The cycle began with the residual beta V c for each shift eta, so that the update V_j y leaves V (beta c - (H + eta) y).
  Here beta is 1. H, c and all directions are real in real builds; what depends on eta is complex in every build.
*/
#pragma once

#include <krylov/arnoldi.h>

typedef struct {
  PetscInt     ld;    /* one more than the most steps; the leading dimension of all matrices here */
  PetscInt     kept;  /* the steps that the cycle began with; c has kept + 1 entries, and the norm 1 */
  PetscInt     steps; /* j */
  PetscScalar *H, *c;
  double       size; /* the largest entry of H in this or any earlier cycle, which stands for the norm of B */
} Cycle;

/*
  A shift is followed by the row w of norm 1 with w (H + eta) = 0, which is the last row of Q^H in a QR factorization.
  Its least residual norm is |w c|, and its residual in the direction z is (w c / w z) z.
  This brings w from the first `from` steps to the first `to`.
*/
void CycleAdvance(const Cycle *cycle, Point eta, PetscInt from, PetscInt to, Point w[]);

/* w z, or w c if z is NULL */
Point CycleOverlap(const Cycle *cycle, const Point w[], const PetscScalar z[]);

/* The z of norm 1 that maximizes |w z|: the direction of the least residual, or the best real one. */
void CycleDirection(const Cycle *cycle, const Point w[], PetscScalar z[]);

typedef struct {
  double    rnorm, rounding; /* the residual norm, and a bound on what rounding adds to it */
  PetscBool singular;        /* the last steps add more rounding than they remove residual, so y leaves them out */
} LeastSquares;

/* The y with the least residual, and the one whose residual is ratio z, where ratio = w c / w z. R is work space of ld * ld entries. */
LeastSquares CycleMinimize(const Cycle *cycle, Point eta, Point R[], Point y[]);
void         CycleFollow(const Cycle *cycle, Point eta, Point ratio, const PetscScalar z[], Point R[], Point y[]);

/*
  restart.c: begins again with the residual V z and about keep harmonic Ritz vectors, those with values nearest to -eta.
  Z, unless it is NULL, has a column for each but the last of V, and is transformed alike.
*/
PetscErrorCode CycleRestart(Cycle *cycle, const PetscScalar z[], Point eta, PetscInt keep, Basis *V, Basis *Z);
