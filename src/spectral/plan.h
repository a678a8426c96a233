/*
  How to apply a function: f(A) = scale A^products r(S), where r is a rational function and S is A or, for the sign
  function, its square. Each negative power of A is one more solve.
*/
#pragma once

#include <spectral/fractions.h>
#include <spectral/spectral.h>

typedef struct {
  Fractions r;
  Point     scale;
  int       products;
  PetscBool squared;
  double    low, high; /* hold the spectrum of S */
  double    offset;    /* the error in f(A) b is r.error relative to that, plus this times |b| */
} Plan;

PetscErrorCode PlanNeedsSquare(FN fn, PetscBool *squared);

/* For a spectrum of S with these ends, which are estimates if margin is set. Fails if it leaves the function's domain. */
PetscErrorCode PlanCreate(FN fn, const double ends[2], PetscBool margin, double tolerance, Plan *plan);

/* |f| at a point of the spectrum of S, and the most that a residual of norm 1 for pole j can add to the error. */
double PlanModulus(const Plan *plan, double x);
double PlanGain(const Plan *plan, int j);

/* Makes it the plan for the conjugate of f. */
void PlanConjugate(Plan *plan);
