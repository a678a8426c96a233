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
  InnerStatus  status; /* of the KSP in hand */
  KSP          ksp;
  PetscBool    placed; /* it is at a pole, which is c */
  Point        c[FAMILY_MAX];
  PetscBool    exact; /* the PC is the inverse */
  PetscBool    fixed; /* there can be no other pole */
  PetscInt     setups, applications;
} Poles;

PetscErrorCode PolesBegin(Poles *poles, const Terms *terms);
PetscErrorCode PolesEnd(Poles *poles);
PetscErrorCode PolesReset(Poles *poles);

/* Sets exact, by a trial at a pole near this shift unless the type tells. */
PetscErrorCode PolesProbe(Poles *poles, Point sigma);

/* sigma is a shift that the pole stands for. */
PetscErrorCode PolesMove(Poles *poles, Point sigma, const Point c[]);

/* z = the preconditioner times r, for n vectors. It is split if the pole is. A failure leaves infinities. */
PetscErrorCode PolesApply(Poles *poles, PetscInt n, const Vec r[], const SplitVec z[]);

/* A stock solve with the matrix for the coefficients f, and with the preconditioner of the present pole or else with Jacobi's. */
PetscErrorCode PolesSolve(Poles *poles, const Point f[], InnerSystem *system);
PetscErrorCode PolesSolveByJacobi(Poles *poles, Point sigma, InnerSystem *system);

static inline PetscBool PoleIsSplit(const Poles *poles)
{
  return CoefficientsAreSplit(poles->terms->n, poles->c);
}
