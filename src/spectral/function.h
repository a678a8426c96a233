/*
  What an FN stands for, and where it is defined. With B = M^-1 A, it is scale times one of

    (sign B)^exponent,   p(B) / q(B),   log(sign B) + constant,   phi_index(-time sign B),   B (B^2)^(-1/2).

  Its variable x is an eigenvalue of B or, for the last, which is the sign function, of B^2.
*/
#pragma once

#include <rational/fractions.h>
#include <spectral/spectral.h>

/* Of the largest eigenvalue: what rounding may add to any other. */
#define EIGENVALUE_ROUNDING (40 * PETSC_MACHINE_EPSILON)

typedef struct {
  PetscBool rational, squared, logarithm, exponential;
  Point     scale, constant;
  double    sign, exponent;
  int       index;
  double    time;   /* the longest, if there are several */
  int       np, nq; /* the highest powers first */
  Point     p[FRACTIONS_MAX], q[FRACTIONS_MAX];
  int       nsingular; /* its poles, or its branch point */
  Point     singular[FRACTIONS_MAX];
} Function;

PetscErrorCode FunctionFromFN(FN fn, Function *f);
void           FunctionSetPower(Function *f, double sign, double exponent);

/* A positive power that is not whole, which is the one kind that is defined at its singular point. */
static inline PetscBool FunctionIsRoot(const Function *f)
{
  return (PetscBool)(!f->rational && f->nsingular && f->exponent > 0);
}

/* Not for an exponential, which has no one modulus if it has several times. */
double FunctionModulus(const Function *f, double x);

/* The nearest singular point whose real part lies from x in the direction side, -1 or 1. Infinite if there is none. */
Point FunctionNextSingularity(const Function *f, double x, double side);

/* For x from ends[0] to ends[1], which may be off by noise. The second raises an error where the first is false. */
PetscBool      FunctionIsDefinedOn(const Function *f, const double ends[2], double noise);
PetscErrorCode FunctionCheckDomain(MPI_Comm comm, const Function *f, const double ends[2], double noise);
