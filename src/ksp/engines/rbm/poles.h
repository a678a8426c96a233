/*
  The preconditioner at a pole, which is a set of coefficients c: it approximates the inverse of sum_k c_k A_k.
  One inner KSP moves from pole to pole. Only factorizations have one each, since they are worth keeping for the next solve.
*/
#pragma once

#include <inner/inner.h>
#include <ksp/engines/rbm/terms.h>

typedef struct {
  KSP       ksp;
  PetscBool used; /* by the present solve */
} Pole;

/* Starts as all zeros but for max. */
typedef struct {
  PetscInt max, n;
  Pole    *poles;
  KSP      jacobi; /* for shifts that need no more */

  /* For one solve */
  const Terms *terms;
  KSP          ksp; /* the one in hand; NULL before the first pole */
  InnerStatus  status;
  Point        c[FAMILY_MAX];
  PetscBool    exact;    /* the PC is the inverse */
  PetscBool    fixed;    /* it stays as it is, whatever the pole */
  PetscBool    repeated; /* an earlier solve has left a factorization that still holds */
  PetscBool    given;    /* the PC is used as it is, since its matrix is taken to be made for the only shift */
  PetscInt     setups, applications, iterations;
} Poles;

PetscErrorCode PolesBegin(Poles *poles, const Terms *terms);
PetscErrorCode PolesEnd(Poles *poles);
PetscErrorCode PolesReset(Poles *poles);

/* Sets exact, by a trial at a pole near this shift unless the type tells. */
PetscErrorCode PolesProbe(Poles *poles, Point sigma);

/* To the pole of this kind for sigma, with its coefficients times scale. The last factorization stays if keep is set, or the solve is repeated. */
PetscErrorCode PolesMove(Poles *poles, Point sigma, PoleKind kind, double scale, PetscBool keep);

/* A given PC has failed, so its matrix may lack the shift after all. From now on it gets that. */
PetscErrorCode PolesFollow(Poles *poles);

/* A stock solve with the matrix for the coefficients f of sigma, and with the preconditioner of the present pole or else with Jacobi's. */
PetscErrorCode PolesSolve(Poles *poles, Point sigma, const Point f[], PetscBool jacobi, InnerSystem *system);

/* The vectors that the preconditioner makes of one: with real scalars, a complex pole gives a real and an imaginary part. */
static inline PetscInt PoleParts(const Poles *poles)
{
  return CoefficientsAreSplit(poles->terms->n, poles->c) ? 2 : 1;
}
