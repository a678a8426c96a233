/*
  K and M as the reduced basis method sees them: transposed if the problem is, counted, and with what a few products
  tell of them.
*/
#pragma once

#include <ksp/engine.h>

typedef enum {
  OPERATOR_K,
  OPERATOR_M,
  OPERATOR_COUNT
} OperatorName;

typedef struct {
  Problem     *problem;
  PetscBool    broken; /* a product with noise is not finite */
  PetscBool    hermitian[OPERATOR_COUNT];
  PetscBool    symmetric; /* both are */
  double       sign;      /* of x^H K x / x^H M x for noise: the side on which the spectrum lies */
  double       scale;     /* |K x| / |M x| for noise */
  double       mass;      /* |M x| / |x| for noise */
  MatNullSpace nullspace; /* of K, if it has one attached */
} Operators;

PetscErrorCode OperatorsSetUp(Operators *operators, Problem *problem);
PetscErrorCode OperatorsMult(const Operators *operators, OperatorName name, Vec x, Vec y);

/* y = (K + sigma M) x */
PetscErrorCode OperatorsMultShifted(const Operators *operators, Point sigma, SplitVec x, SplitVec y);

/* Whether the solution for this shift needs a separate imaginary part. */
static inline PetscBool NeedsPair(Point sigma)
{
  return (PetscBool)(!PetscDefined(USE_COMPLEX) && cimag(sigma) != 0);
}
