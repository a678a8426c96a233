/* Rational functions as partial fractions: polynomial(x) + sum_j residue[j] / (x + shift[j]). */
#pragma once

#include <sys/dense.h>

#define FRACTIONS_MAX 100

typedef struct {
  int    n, degree;                                                               /* degree is -1 without a polynomial */
  Point  shift[FRACTIONS_MAX], residue[FRACTIONS_MAX], polynomial[FRACTIONS_MAX]; /* the highest power first */
  double error;                                                                   /* relative, as measured on the interval */
} Fractions;

Point FractionsEvaluate(const Fractions *f, double x);

/* x^-a on [low, high] for 0 < a < 1, with the fewest poles that reach the tolerance, or as near as rounding lets them. */
PetscErrorCode FractionsOfPower(double a, double low, double high, double tolerance, Fractions *f);

/* p(x) / q(x), with the highest powers first. Multiple poles show as a large error on [low, high]. */
PetscErrorCode FractionsOfQuotient(int np, const Point p[], int nq, const Point q[], double low, double high, Fractions *f);
