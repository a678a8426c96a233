/*
  How to apply a function: f(B) = scale B^after r(S) B^before, where r is a rational function and S is B or, for the sign
  function, its square. Each negative power of B is one more solve.
*/
#pragma once

#include <spectral/function.h>

typedef struct {
  Fractions r;
  Point     scale;
  int       before, after;
  PetscBool squared;
  double    low, high; /* hold the spectrum of S */
  double    offset;    /* the error in f(B) b is r.error relative to that, plus this times |b| */

  /* Several functions may share the poles. Then r has the largest of each pole's residues, which bounds the errors of all. */
  PetscInt     outputs;
  const Point *weights; /* NULL, or the residues of output i from weights[i * FRACTIONS_MAX] on */
} Plan;

/* For a spectrum of S within bounds. r.error is to be tolerance at most, and a value of f below negligible need not be right. */
PetscErrorCode PlanCreate(MPI_Comm comm, const Function *f, const double bounds[2], double tolerance, double negligible, Plan *plan);

/*
  For an exponential at m ascending times, each divided by its greatest value on the spectrum. Of the bounds it needs only the one
  where that is taken. The plan borrows weights, which has m * FRACTIONS_MAX entries.
*/
PetscErrorCode PlanCreateExponential(const Function *f, const double bounds[2], PetscInt m, const double t[], double negligible, Point weights[], Plan *plan);

/* The greatest modulus of scale B^after, and the most that a residual of norm 1 for pole j can add to the error. */
double PlanGrowth(const Plan *plan);
double PlanGain(const Plan *plan, int j);

/* Makes it the plan for the conjugate of f. */
void PlanConjugate(Plan *plan);
