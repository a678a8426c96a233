/* Sums and recurrences are 64-bit, also where PETSc's vectors are 32-bit. */
#pragma once

#include <sys/compat.h>
#include <complex.h>
#include <float.h>
#include <math.h>

#if !defined(PETSC_USE_REAL_DOUBLE) && !defined(PETSC_USE_REAL_SINGLE)
  #error "shiftksp needs a PETSc in single or double precision"
#endif

#if defined(PETSC_USE_COMPLEX)
typedef double _Complex Wide;
  #define WIDE_REALS  2
  #define WideReal(a) creal(a)
  #define WideImag(a) cimag(a)
  #define WideConj(a) conj(a)
  #define WideAbs(a)  cabs(a)
#else
typedef double Wide;
  #define WIDE_REALS  1
  #define WideReal(a) (a)
  #define WideImag(a) ((void)(a), 0.0)
  #define WideConj(a) (a)
  #define WideAbs(a)  fabs(a)
#endif

static inline PetscBool WideIsFinite(Wide a)
{
  return (PetscBool)(isfinite(WideReal(a)) && isfinite(WideImag(a)));
}

/* PetscLogFlops() counts operations on PetscScalars, four real ones each in a complex build. */
#define ShiftKSPLogRealFlops(flops) PetscLogFlops((flops) / (WIDE_REALS * WIDE_REALS))

/* A point of the complex plane, in real builds too. */
typedef double _Complex Point;
