/*
  The preconditioner at a pole tau, which approximates (K + tau M)^-1. The application's own PC is set up again for each
  pole, and returned at the end. Only LU and Cholesky are copied instead, since their factors are worth keeping for the
  next solve.
*/
#pragma once

#include <ksp/engines/rbm/factors.h>
#include <ksp/engines/rbm/operators.h>

typedef struct {
  const Operators *operators;
  Factors          factors;
  KSP              borrower; /* holds the application's PC while that is at a pole of ours */
  PetscBool        borrowed;
  Mat              A, P; /* its own operators meanwhile */

  /* For this solve */
  PetscBool none;       /* the PC does nothing */
  PetscBool incomplete; /* it is an incomplete factorization, or by default made of such */
  PetscBool itself;     /* the PC is made from K itself */
  PetscBool factored;   /* new poles are factorizations of our own */
  PetscBool fixed;      /* there can be no new pole */
  PetscBool unshifted;  /* the application's PC, on the application's matrix, is worth using for the pole 0 */
  PetscBool anywhere;   /* a pole may be complex */
  PetscInt  setups, applications;

  /* The present pole; pc is NULL until there is one */
  PC        pc;
  Point     tau;
  PetscBool exact, failed;
  PetscBool poor;                 /* it has failed, or should be exact and is not */
  PetscBool hermitian, symmetric; /* pc is, and is the same linear map at each application */
} Poles;

PetscErrorCode PolesBegin(Poles *poles, const Operators *operators);
PetscErrorCode PolesEnd(Poles *poles);
PetscErrorCode PolesReset(Poles *poles);

/* Twice, around a call of the application's code, which is to see its own operators in the KSP. */
void PolesSwapOperators(Poles *poles);

/* Goes to the nearest pole at hand that lies within slack of tau, and else to a new one at tau if there can be one. */
PetscErrorCode PolesMove(Poles *poles, Point tau, double slack);

/* Tells the user that the preconditioner has failed at the present pole. */
PetscErrorCode PolesAdvise(const Poles *poles);

/* z = the preconditioner times r, for use with this shift. A failure leaves infinities in z. */
PetscErrorCode PolesApply(Poles *poles, Point sigma, Vec r, Vec z);

/* The pole of this modulus at which K + tau M is definite if K and M are. */
static inline Point DefinitePole(const Poles *poles, double modulus)
{
  return poles->operators->sign * modulus;
}

/*
  The application's PC keeps this fraction away from a shift, which may be singular: SOR raises an error at a zero on
  the diagonal.
*/
#define OFF_SHIFT 1e-3

/* The pole at which an exact solve serves this shift best. */
static inline Point NearestPole(const Poles *poles, Point sigma)
{
  if (!poles->factored) sigma *= 1 + OFF_SHIFT;
  if (poles->anywhere) return sigma;
  return fabs(cimag(sigma)) < fabs(creal(sigma)) ? creal(sigma) : DefinitePole(poles, cabs(sigma));
}
