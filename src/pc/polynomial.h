/*
  A polynomial Pi = w_n, given by w_0 = 1 and w_{i+1}(z) = scale (root_i - z) w_i(z) + back_i w_{i-1}(z).
  That covers the Newton and Chebyshev bases, and conjugate pairs of roots in real arithmetic.
*/
#pragma once

#include <krylov/arnoldi.h>

#define POLYNOMIAL_MAX_DEGREE 256
#define POLYNOMIAL_MAX_ROOTS  (2 * POLYNOMIAL_MAX_DEGREE + 4) /* GMRES may repeat roots */

typedef struct {
  int    n;
  double scale;
  Wide   root[POLYNOMIAL_MAX_ROOTS], back[POLYNOMIAL_MAX_ROOTS];
} Polynomial;

/* Each makes Pi of degree n, small on the spectrum compared with its value at the pole. */
void           PolynomialChebyshev(Polynomial *pi, int n, Ellipse region);
PetscErrorCode PolynomialLeja(Polynomial *pi, int n, Ellipse region, Point pole);
PetscErrorCode PolynomialGMRES(Polynomial *pi, int n, Ellipse region, Point pole, Mat A, Vec model, PetscBool real, PetscInt *products);

/*
  Pi(z0) - Pi(z) = (z - z0) *factor sum_i c[i] w_i(z), by synthetic division; returns Pi(z0).
  Beyond limit, Pi(z0) and *factor are scaled down together.
*/
Wide PolynomialDivide(const Polynomial *pi, Wide z0, double limit, Wide c[], Point *factor);

/* y = sum_{i < n} c[i] w_i(A) x or, if c is NULL, y = -Pi(A) x. It makes three work vectors if *work is NULL. */
PetscErrorCode PolynomialApply(const Polynomial *pi, const Wide c[], Mat A, PetscBool transpose, Vec x, Vec y, Vec **work);
