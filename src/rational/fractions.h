/* Rational functions as partial fractions: polynomial(x) + sum_j residue[j] / (x + shift[j]). */
#pragma once

#include <krylov/dense.h>

#define FRACTIONS_MAX    200
#define FRACTIONS_WIDEST 1e20 /* high / low for a power. Rounding leaves an error of 1e-19 times its root, which here is 1e-9. */

typedef struct {
  int    n, degree;                                                               /* degree is -1 without a polynomial */
  Point  shift[FRACTIONS_MAX], residue[FRACTIONS_MAX], polynomial[FRACTIONS_MAX]; /* the highest power first */
  double error;                                                                   /* as measured; relative unless said otherwise */
} Fractions;

Point FractionsEvaluate(const Fractions *f, double x);

/* x^-a on [low, high] for 0 < a < 1, with the fewest poles that reach the tolerance, or as near as rounding lets them. */
PetscErrorCode FractionsOfPower(double a, double low, double high, double tolerance, Fractions *f);

/* log x on [low, high], likewise, but to an absolute error. */
PetscErrorCode FractionsOfLogarithm(double low, double high, double tolerance, Fractions *f);

/*
  phi_k(-t x) / phi_k(-t low) for x >= low, with phi_0 = exp, to an absolute error, for m ascending times t > 0. They share the shifts.
  Time i gets the residues from residues[i * FRACTIONS_MAX] on. Only one term of each conjugate pair is listed, with twice its
  residue, so the function is the real part of the sum. There are at most FRACTIONS_MAX / 2 of them.
*/
PetscErrorCode FractionsOfPhi(int k, double low, PetscInt m, const double t[], double tolerance, Fractions *f, Point residues[]);
double         PhiValue(int k, double x);

/* The greatest relative error of f as x^p on [low, high]. */
double FractionsErrorOfPower(const Fractions *f, double p, double low, double high);

/* For n coefficients, the highest power first. The n - 1 roots are NaN if LAPACK fails. */
Point          PolynomialValue(int n, const Point c[], Point x);
PetscErrorCode PolynomialRoots(int n, const Point c[], Point roots[]);

/*
  p(x) / q(x). Its error on [low, high] is relative to its modulus plus floor at each point. *overall is relative to the greatest
  modulus, and is large if there are multiple poles.
*/
PetscErrorCode FractionsOfQuotient(int np, const Point p[], int nq, const Point q[], double low, double high, double floor, Fractions *f, double *overall);
