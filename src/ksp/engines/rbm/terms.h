/* The matrices A_k of the family as the reduced basis method sees them: counted, and with what a few products tell of them. */
#pragma once

#include <ksp/engine.h>

typedef struct {
  Problem  *problem;
  PetscInt  n;
  PetscBool finite; /* their products are */
  PetscBool hermitian[FAMILY_MAX];
  PetscBool realpoles;        /* cost less than complex ones: the scalars are real, or only they leave T its symmetry */
  double    norm[FAMILY_MAX]; /* |A_k x| for noise x */
  double    sign[FAMILY_MAX]; /* of x^H A_k x / x^H A x. If the terms are semidefinite, so is T for coefficients of these signs */
} Terms;

/* Where a shift lies, to judge by the signs of its coefficients. */
typedef enum {
  REGION_DEFINITE,   /* as for a positive shift */
  REGION_OFF_AXIS,   /* as for an imaginary one, or one on a contour */
  REGION_OSCILLATORY /* among the eigenvalues, as for a lightly damped frequency */
} Region;

/* How the coefficients of a pole follow from those of a shift. */
typedef enum {
  POLE_ON_SHIFT,
  POLE_REAL,    /* the real part of those near the axis, and the others as below */
  POLE_DEFINITE /* their moduli, with the signs that make T definite */
} PoleKind;

PetscErrorCode TermsSetUp(Terms *terms, Problem *problem);

/* y = A_k x, transposed if the problem is. */
PetscErrorCode TermsMult(const Terms *terms, PetscInt k, Vec x, Vec y);

Region         TermsRegion(const Terms *terms, const Point f[]);
PetscErrorCode TermsGetPole(const Terms *terms, Point sigma, PoleKind kind, Point c[]);
