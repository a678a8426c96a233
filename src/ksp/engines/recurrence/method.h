/*
  All that a method sees. It writes vectors into the window's slots, and describes each iteration by a Step.

  An iteration is a list of stages. A stage does local work, and may then ask for one product and one reduction. These are
  carried out before the next stage, together with those of the other right-hand sides.
*/
#pragma once

#include <krylov/stall.h>
#include <ksp/engines/recurrence/window.h>
#include <sys/citation.h>

#define METHOD_MAX_WORK   5
#define METHOD_MAX_SUMS   5
#define METHOD_MAX_STAGES 5

typedef struct _n_Run  Run;
typedef PetscErrorCode Stage(Run *run);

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

typedef struct {
  const char *description;
  Citation   *citation;       /* of the method for one shift */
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
  size_t      settingssize;  /* of run->settings, which live as long as the KSP has this type */

  /* Slot 0 holds a residual of norm 1. */
  Stages start;
  /* Fills in run->step, and leaves the next residual in slot step.nvecs. A breakdown must leave slot 0 as it was. */
  Stages step;

  PetscErrorCode (*setfromoptions)(KSP ksp, ShiftKSPOptionItems PetscOptionsObject);
  PetscErrorCode (*view)(const void *settings, PetscViewer viewer);
  PetscErrorCode (*resetstate)(void *state);
} Method;

/* One iteration from zero, for the shifts of one job. */
struct _n_Run {
  const Method   *method;
  const void     *settings;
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

/* Asks for y = (B + shift) x; or, where the method has u = W x itself, for y = F u + shift x. */
PetscErrorCode RunMultiply(Run *run, Wide shift, Vec x, Vec y, Vec w, Wide sums[2]);
void           RunMultiplyWeighed(Run *run, Wide shift, Vec x, Vec u, Vec y, Vec w, Wide sums[2]);

/* Asks that n sums be completed, after the product. The step ends if one is not finite. */
void RunReduce(Run *run, int n, Wide sums[]);

/* Whether an inner product of two vectors with these norms is more than rounding. */
PetscBool RunIsSignificant(Run *run, Wide dot, double xnorm, double ynorm);

/* Whether minimizing along y shortens x by more than rounding. */
static inline PetscBool Shortens(Wide dot, double xnorm, double ynorm)
{
  return (PetscBool)(WideAbs(dot) / xnorm > sqrt(DBL_EPSILON) * ynorm);
}

/* Makes the first shadow vector, and asks for run->sums = {r^H shadow, shadow^H shadow}. */
PetscErrorCode RunStartShadow(Run *run, Vec shadow);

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

/* A region that holds the spectrum of B, and the -eta that is hardest for it. */
PetscErrorCode RunGetRegion(Run *run, Ellipse *region, Point *pole);

/* Makes ksp a multi-shift solver with this method. */
PetscErrorCode KSPCreate_Recurrence(KSP ksp, const Method *method);

/* The settings of the method; NULL if ksp has another type. */
PetscErrorCode KSPGetMethodSettings(KSP ksp, KSPType type, void *settings);
