/* The MFN type computes f(B) b for B = M^-1 A. Its solves are with S + shift M, where S is A or, for the sign function, A M^-1 A. */
#pragma once

#include <spectral/plan.h>
#include <slepc/private/mfnimpl.h>

/* Shares of the tolerance. Poles are cheaper than iterations. What is left is for the rounding of products. */
#define APPROXIMATION_SHARE 0.1
#define NEGLIGIBLE_SHARE    0.05
#define SOLVES_SHARE        0.8

/* What MFNMultiShiftSolveTimes() asks for. MFNSolve() is the one time 1. */
typedef struct {
  PetscInt         n;
  const PetscReal *t;
  const Vec       *x;
} Times;

/* Where the eigenvalues of M^-1 S are. */
typedef struct {
  double             ritz[2];   /* the outermost that were seen */
  double             bounds[2]; /* nothing that matters lies outside */
  double             size;      /* the greatest modulus that is known */
  PetscInt           steps;     /* of the Lanczos process */
  PetscInt           solves;    /* those among them that took a solve */
  MFNConvergedReason reason;    /* negative if the search failed, and zero if there was none */
} Interval;

typedef struct {
  Mat      M; /* NULL for the identity; the MultiShift owns it */
  MatStamp stamp;
  double   least;      /* a lower bound of its eigenvalues */
  double   distortion; /* the most by which a relative error in its norm can grow in the 2-norm */
  double   error;      /* the relative error of a solve with it */
} Mass;

typedef struct {
  PetscBool given;
  double    ends[2]; /* as given: of the spectrum or, for the sign function, of its modulus */
  KSP       ksp;

  /* What follows from the matrices and the function, and is kept until one of them changes */
  MatStamp    A;
  PetscScalar fingerprints[2]; /* of A and M */
  Function    f;
  Mass        mass;
  Mat         S;
  Vec         square, product; /* work space of S and of B */
  Interval    whole;
  double      tolerance, time; /* that whole was found for */
  Interval    part;            /* what a smooth b or products alone have shown, while whole is not known */
  PetscInt    assumptions;     /* solves that might have used it */

  /* The solve in hand, or the last */
  MultiShift    ms;
  Times         times;
  PetscBool     verify;
  Interval      interval; /* whole, or the part that b sees */
  PetscBool     inverse;  /* inverse.c takes the place of a plan */
  Plan          plan;
  double        reference;   /* the norm of the result that the tolerance refers to */
  const double *gains;       /* while the monitors can follow: the error per residual of each shift of the KSP */
  Tridiagonal   lanczos;     /* of its first KSPSolve(), while the interval is only assumed */
  double        depth;       /* the relative residual which that solve must reach to confirm it */
  PetscInt      corrections; /* solves that refined a pole */
} MFN_MultiShift;

static inline MFN_MultiShift *MFNData(MFN mfn)
{
  return (MFN_MultiShift *)mfn->data;
}

/* products.c */

/* Brings S and the mass up to date, and tells whether they were not. Uses mfn->work. */
PetscErrorCode MFNSetUpOperators(MFN mfn, PetscBool squared, Vec model, PetscBool *changed);
PetscErrorCode MFNMassMult(MFN mfn, Vec x, Vec y);
PetscErrorCode MFNMassSolve(MFN mfn, Vec b, Vec x);

/* A MatApplyFn for M^-1 S, with the MFN as its context. */
PetscErrorCode MFNApplyOperator(void *ctx, PetscBool transpose, Vec x, Vec y);

/* y = B^power p(B) x, with p = 1 if it is NULL and else the polynomial part of p. Unless error is NULL, adds that of y to it. */
PetscErrorCode MFNMultiply(MFN mfn, int power, const Fractions *p, Vec x, Vec y, double *error);

/* Scaling a vector by this, for k = 0, 1, ..., changes all rounding errors in what is computed from it. */
static inline PetscReal FreshRounding(int k)
{
  return (PetscReal)(1 + 1 / (M_PI + k));
}

/* interval.c */

/* The extreme eigenvalues of a Hermitian M, as far as it is positive definite. */
PetscErrorCode MFNFindMassInterval(MFN mfn, Vec model, Interval *interval);

/* Sets data->interval for this b, or raises an error if that leaves the function's domain. A root may get one that reaches
   zero, if tolerance allows. */
PetscErrorCode MFNFindInterval(MFN mfn, Vec b, double tolerance);

/* Sets *assumed, and data->interval to the one given or to a cheap guess, if the solve will tell whether it holds. */
PetscErrorCode MFNAssumeInterval(MFN mfn, Vec b, PetscBool *assumed);

/* Whether the Ritz values of that solve lie inside it. */
PetscErrorCode MFNIntervalHeld(MFN mfn, PetscBool *held);

/* MFNFindInterval() for an exponential. If products alone show that nothing grows, it makes do with that, which takes no solve. */
PetscErrorCode MFNFindRoughInterval(MFN mfn, Vec b);

/* For a root of a singular B: the interval that B^power b sees. Its reason is negative if that too reaches down to zero. */
PetscErrorCode MFNFindGap(MFN mfn, int power, Vec b, Interval *interval);

/* poles.c */

/* Whether the KSP has a preconditioner under which a solve costs little, whatever the condition number. */
PetscErrorCode MFNIsPreconditioned(MFN mfn, PetscBool *flag);

/* x = (S + shift M)^-1 b */
PetscErrorCode MFNSolveShift(MFN mfn, Point shift, double rtol, PetscInt maxits, PetscBool verify, Vec b, Vec x);

typedef struct {
  double    share;   /* of the tolerance */
  PetscBool keep;    /* keep the poles' solutions, even where a sum seems enough */
  PetscBool hopeful; /* the norm of the result may be guessed high */
  PetscBool summed;  /* set if it did not */
  double    error;   /* grows by what is added to the error of the final result */
} Budget;

/* y = r(M^-1 S) B^before b, for each output of the plan. May update data->reference. */
PetscErrorCode MFNApplyFractions(MFN mfn, const Plan *plan, Budget *budget, Vec b, const Vec y[]);

/* A monitor for the KSP, which passes the error estimate on to those of the MFN in ctx. */
PetscErrorCode MFNMultiShiftMonitor(KSP ksp, PetscInt its, PetscReal rnorm, void *ctx);

/* exponential.c */

/* The outputs of data->times for an exponential, once the interval is known. *estimate is the largest of their relative errors. */
PetscErrorCode MFNApplyExponential(MFN mfn, Vec b, double tolerance, double *estimate);

/* inverse.c */

/* Whether the function is an exponential, and the KSP is the Lanczos process on an inverse. */
PetscErrorCode MFNUsesInverse(MFN mfn, PetscBool *flag);

/* x[i] += the function at t[i], divided by its value at low, times b. The times ascend, and low bounds the spectrum of sign B. */
PetscErrorCode MFNSolveByInverse(MFN mfn, Vec b, double low, PetscInt n, const double t[], const Vec x[], double tolerance, double *estimate);

/* apply.c */

/* x = f(B) b, or with its transpose. Sets the reason, the iterations and the error estimate. b is overwritten. */
PetscErrorCode MFNApplyFunction(MFN mfn, Vec b, Vec x);
