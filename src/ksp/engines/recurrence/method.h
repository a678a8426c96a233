/*
  All that a method sees. It writes vectors into the window's slots, and describes each iteration by a Step.

  An iteration is a list of stages. A stage does local work, and may then ask for one product and one reduction. These are
  carried out before the next stage, together with those of the other right-hand sides.
*/
#pragma once

#include <krylov/stall.h>
#include <ksp/engines/recurrence/window.h>

#define METHOD_MAX_WORK   5
#define METHOD_MAX_SUMS   5
#define METHOD_MAX_STAGES 5

typedef struct _n_Method Method;
typedef struct _n_Run    Run;
typedef PetscErrorCode   Stage(Run *run);

/* A list ends with NULL. */
typedef Stage *Stages[METHOD_MAX_STAGES + 1];

/* Which shift run->seed is. It starts as the least one, and every restart makes it the slowest. */
typedef enum {
  SEED_FIXED,  /* all seeds give the same polynomials, so it stays */
  SEED_NONE,   /* the method does not use it */
  SEED_FREE,   /* it may change in any step, and follows the slowest shift */
  SEED_RESTART /* the method restarts when its seed is done */
} SeedRule;

typedef enum {
  SHADOW_NONE,    /* no products with the adjoint */
  SHADOW_ADJOINT, /* products with the adjoint, unless a symmetry is known */
  SHADOW_DUAL     /* there must be a symmetry */
} ShadowRule;

/* Each KSP has its own, with the user's settings in it. */
struct _n_Method {
  const char *description;
  const char *citation;       /* the key of the method for one shift, if it has one */
  int         directions;     /* vectors a shift besides its solution */
  int         stride;         /* slots a step */
  int         residuals;      /* the slots, from 0 back, whose residuals may be replaced between steps: 0, 1 or 2 */
  int         work, weighted; /* work vectors, and how many more if the operator has a W */
  SeedRule    seed;
  ShadowRule  shadow;
  PetscBool   hermitian;     /* the operator must be self-adjoint */
  PetscBool   smoothed;      /* the solution is the quasi-minimal combination of the iterates */
  PetscBool   flexible;      /* given a W from the right, the ring holds W v; so nothing is recovered, nor restarted */
  PetscBool   seeddirection; /* the ring has the seed's direction, so a lone shift needs none */
  size_t      statesize;     /* of run->state, which starts as zeros */

  /* Slot 0 holds a residual of norm 1. */
  Stages start;
  /* Fills in run->step, and leaves the next residual in slot step.nvecs. A breakdown must leave slot 0 as it was. */
  Stages step;

  PetscBool singlereduction; /* of KSPCGM */
  PetscReal omega;           /* the overrelaxation of KSPMRM */
  PetscErrorCode (*setfromoptions)(KSP ksp, ShiftKSPOptionItems PetscOptionsObject, const Method *method);
  PetscErrorCode (*view)(const Method *method, PetscViewer viewer);
};

static inline PetscBool DependsOnSeed(const Method *method)
{
  return (PetscBool)(method->seed == SEED_FREE || method->seed == SEED_RESTART);
}

/* One iteration from zero, for the shifts of one job. */
struct _n_Run {
  const Method   *method;
  void           *state;
  const Operator *op;
  Vec             work[METHOD_MAX_WORK];
  Wide            sums[METHOD_MAX_SUMS]; /* for the method to use */

  Wide               seed;
  double             rnorm;      /* of slot 0 */
  int                steps;      /* since the last start */
  int                breakdowns; /* in close succession */
  Step               step;
  KSPConvergedReason failure;   /* of the step in hand */
  double             asymmetry; /* the most that a Hermitian method has seen since the last start, relative to the operator */
  double             cosine;    /* the geometric mean of the last few with a shadow vector */
  PetscBool          replaced;  /* slot 0 has changed since the last step */

  /* What methods carry from step to step. All are 0 at a start. */
  struct {
    Wide   rho; /* the inner product of shadow and residual, or what takes its place */
    double shadownorm;
    Wide   base, beta;         /* coupled two-term recurrences */
    double least;              /* the cosine below which BiCGstab enlarges omega */
    Wide   upper, shadowupper; /* three-term recurrences */
    double shadowlower, size;
  } carried;

  /* The rest is not for methods. */
  Space    space; /* of the present precision */
  VecPool *pool;
  Window   window;
  Vec      weighed; /* W x, until its product is made */

  /* What the last stage asked for */
  Product   product; /* none if y is NULL */
  Wide     *reduction;
  int       nreduced;
  PetscBool hugenumbers; /* have appeared, so that NaN may be overflow and not the operator's */

  /* The shifts */
  Problem *problem;
  Job     *job;
  Shifted *shifts, **live, *leader;
  PetscInt nlive;
  Point   *rows;

  PetscInt              dimension;   /* of the space */
  PetscBool             restart;     /* before the next step */
  PetscInt              its;         /* since the job began */
  Stall                 stall;       /* of all shifts together */
  PetscInt              lastdecade;  /* the iteration in which the slowest shift last gained a digit */
  double                decade;      /* its residual norm then */
  double                outset;      /* decade, when single precision or the method last started */
  PetscBool             needsdouble; /* for the rest of the run */
  const SingleProducts *single;      /* NULL while the vectors are in double precision */
};

static inline Vec Slot(const Run *run, int i)
{
  return run->window.ring[WindowPosition(&run->window, i)];
}

static inline double Root(Wide square)
{
  return sqrt(WideReal(square));
}

/* Ends the step for this reason, unless the condition holds. */
#define RunCheck(run, condition, reason) \
  do { \
    if (!(condition)) { \
      (run)->failure = (reason); \
      PetscFunctionReturn(PETSC_SUCCESS); \
    } \
  } while (0)

/* SpaceCombine(), at once. */
PetscErrorCode RunCombine(Run *run, Vec y, int n, const Term terms[], Vec w, Wide sums[2]);

/* Asks for y = (B + shift) x, and for these sums to be reduced unless they are NULL. u = W x, or NULL if the method does not have it. */
PetscErrorCode RunMultiply(Run *run, Wide shift, Vec x, Vec u, Vec y, Vec w, Wide sums[2]);

/* Asks that these n sums, and no others, be completed after the product. The step ends if one is not finite. */
static inline void RunReduce(Run *run, int n, Wide sums[])
{
  run->reduction = sums;
  run->nreduced  = n;
}

/* Whether minimizing along y shortens x by more than rounding. */
static inline PetscBool Shortens(Wide dot, double xnorm, double ynorm)
{
  return (PetscBool)(WideAbs(dot) / xnorm > sqrt(DBL_EPSILON) * ynorm);
}

/*
  The omega that minimizes |r - omega t|, from sums = {r^H t, t^H t}. Where the cosine between r and t is less than least,
  it is chosen as if the cosine were a healthy one (Sleijpen and van der Vorst, 1995).
*/
Wide MinimalResidual(const Wide sums[2], double rnorm, double least);

/* Sleijpen and van der Vorst's. */
#define HEALTHY_COSINE 0.7

/* The stages of r' = r - relaxation omega (B + seed) r. The second breaks down only if least is 0. */
Stage          RichardsonMultiply;
PetscErrorCode RichardsonUpdate(Run *run, double relaxation, double least);

/* A last stage for methods whose reduction left r'^H r' in run->sums[1]. */
Stage NoteResidualNorm;

/* shadow.c: the second sequence of the two-sided Lanczos process */

/* Finds a symmetry of A that saves the adjoint. If one is required and no flag or J tells, it probes A. */
PetscErrorCode OperatorChooseDual(Operator *op, Mat A, PetscBool required);

/* Makes the first shadow vector. */
PetscErrorCode RunStartShadow(Run *run, Vec shadow);

/*
  Makes the shadow of slot 1: by a symmetry, or else as the sum of the terms, for which work[0] becomes B^H x.
  Asks for run->sums, of which the first two are the caller's and the last two are r'^H shadow and shadow^H shadow.
*/
PetscErrorCode RunNextShadow(Run *run, Vec x, Vec shadow, int n, const Term terms[]);

/* Takes rho and shadownorm from the sums that either has asked for. */
Stage NoteShadow;

/* The scalars of a J-Hermitian process are real but for rounding. */
static inline Wide RealIfHermitian(const Run *run, Wide a)
{
  return run->op->dual == DUAL_HERMITIAN ? WideReal(a) : a;
}

/* Whether an inner product of the shadow with a vector of this norm is more than rounding. A step must end if it is not. */
PetscBool RunIsSignificant(Run *run, Wide dot, double norm);
#define RunCheckShadow(run, dot, norm) RunCheck(run, RunIsSignificant(run, dot, norm), KSP_DIVERGED_BREAKDOWN_BICG)

/* engine.c */

/* Makes ksp a multi-shift solver with this method. */
PetscErrorCode KSPCreate_Recurrence(KSP ksp, Method method);

/* NULL if ksp has another type. */
PetscErrorCode KSPGetMethod(KSP ksp, KSPType type, Method **method);
