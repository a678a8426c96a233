/* The matrices A_k of the family as the reduced basis method sees them: counted, and with what a few products tell of them. */
#pragma once

#include <ksp/engine.h>

typedef struct {
  Problem  *problem;
  PetscInt  n;
  PetscBool finite; /* their products are */
  PetscBool hermitian[FAMILY_MAX], symmetric[FAMILY_MAX];
  double    norm[FAMILY_MAX]; /* |A_k x| for noise x */
  double    sign[FAMILY_MAX]; /* of x^H A_k x / x^H A x. If the terms are semidefinite, so is T for coefficients of these signs */
} Terms;

/* Where a shift lies, to judge by the signs of its coefficients. */
typedef enum {
  REGION_DEFINITE,   /* as for a positive shift */
  REGION_OFF_AXIS,   /* as for an imaginary one, or one on a contour */
  REGION_OSCILLATORY /* among the eigenvalues, as for a lightly damped frequency */
} Region;

PetscErrorCode TermsSetUp(Terms *terms, Problem *problem);

/* y = A_k x, transposed if the problem is. */
PetscErrorCode TermsMult(const Terms *terms, PetscInt k, Vec x, Vec y);

Region TermsRegion(const Terms *terms, const Point f[]);

/* sum_k |f[k]| weights[k] */
double TermsWeigh(const Terms *terms, const Point f[], const double weights[]);

/* Real coefficients near f: with those moduli that make T definite, or with the real parts of those among the eigenvalues. */
void TermsMakeDefinite(const Terms *terms, Point f[]);
void TermsMakeReal(const Terms *terms, Point f[]);
