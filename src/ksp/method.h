/* All that a method sees: it writes vectors into the window's slots, and describes each iteration by a Step. */
#pragma once

#include <ksp/window.h>

#define METHOD_MAX_WORK 5

typedef struct _n_Run Run;

/* Which shift run->seed is. It starts as the least one, and every restart makes it the slowest. */
typedef enum {
  SEED_FIXED,  /* all seeds give the same polynomials, so it stays */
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
  int         directions;     /* vectors a shift besides its solution */
  int         stride;         /* slots a step */
  int         work, weighted; /* work vectors, and how many more if the operator has a W */
  SeedRule    seed;
  ShadowRule  shadow;
  PetscBool   hermitian; /* the operator must be self-adjoint */
  PetscBool   smoothed;  /* the solution is the quasi-minimal combination of the iterates */
  PetscBool   flexible;  /* given a W from the right, the ring holds W v; so nothing is recovered, nor restarted */
  size_t      size;      /* of run->data, which is zeroed once and lives as long as the KSP has this type */

  /* Slot 0 holds a residual of norm 1. */
  PetscErrorCode (*start)(Run *run);
  /* Leaves the next residual in slot step->nvecs. If it cannot, it sets run->trouble and leaves slot 0 as it was. */
  PetscErrorCode (*step)(Run *run, Step *step);

  PetscErrorCode (*setfromoptions)(KSP ksp, ShiftKSPOptionItems PetscOptionsObject);
  PetscErrorCode (*view)(void *data, PetscViewer viewer);
  PetscErrorCode (*reset)(void *data);
} Method;

/* One iteration from zero, for some shifts with a common right-hand side. */
struct _n_Run {
  const Method *method;
  void         *data;
  Operator      op;
  Window        window;
  Vec           work[METHOD_MAX_WORK];

  Wide               seed;
  double             rnorm;    /* of slot 0 */
  int                steps;    /* since the last start */
  int                troubles; /* breakdowns in close succession */
  KSPConvergedReason trouble;

  /* For the driver */
  MultiShift ms;
  Track     *tracks, **live, *leader;
  Wide      *rows;
  PetscInt   ntracks, nlive;
  double     divtol;
  PetscBool  refining;  /* the best iterate counts, not the last */
  PetscBool  impatient; /* a shift that stalls can be refined by itself later */
  PetscErrorCode (*observe)(void *ctx, const Step *step, const Wide *const v[], KSPConvergedReason *stop);
  void *ctx;
};

static inline Vec Slot(const Run *run, int i)
{
  return WindowSlot(&run->window, i);
}

/* Returns from the calling step if the condition names trouble. */
#define RunCheck(run, condition, reason) \
  do { \
    if (!(condition)) { \
      (run)->trouble = (reason); \
      PetscFunctionReturn(PETSC_SUCCESS); \
    } \
  } while (0)

/* Completes n sums, and returns from the calling step if one is not finite. */
#define RunReduce(run, n, sums) \
  do { \
    PetscCall(SpaceReduce(&(run)->op.space, n, sums)); \
    for (int i_ = 0; i_ < (n); i_++) RunCheck(run, WideIsFinite((sums)[i_]), KSP_DIVERGED_NANORINF); \
  } while (0)

#define RunCombine(run, ...) SpaceCombine(&(run)->op.space, __VA_ARGS__)

static inline double Root(Wide square)
{
  return sqrt(WideReal(square));
}

/* Whether an inner product of two vectors with these norms is more than rounding. */
PetscBool RunIsSignificant(const Run *run, Wide dot, double xnorm, double ynorm);

/* Whether minimizing along y shortens x by more than rounding. */
static inline PetscBool Shortens(Wide dot, double xnorm, double ynorm)
{
  return (PetscBool)(WideAbs(dot) / xnorm > sqrt(DBL_EPSILON) * ynorm);
}

/* The first shadow vector for slot 0, with its inner product with slot 0 and its norm. */
PetscErrorCode RunStartShadow(Run *run, Vec shadow, Wide *dot, double *norm);

/*
  The omega that minimizes |r - omega t|, from sums = {r^H t, t^H t}. Where the cosine between r and t is less than least,
  it is chosen as if the cosine were 0.7 (Sleijpen and van der Vorst, 1995).
*/
Wide MinimalResidual(const Wide sums[2], double rnorm, double least);

/* The step r' = r - relaxation omega (B + seed) r. It breaks down only if least is 0. */
PetscErrorCode RunRichardsonStep(Run *run, double relaxation, double least, Step *step);

/* A region that holds the spectrum of B, and the -eta that is hardest for it. */
PetscErrorCode RunGetRegion(Run *run, Ellipse *region, Point *pole);

/* Makes ksp a multi-shift solver with this method. */
PetscErrorCode KSPCreate_Shifted(KSP ksp, const Method *method);

/* The data of the method; NULL if ksp has another type. */
PetscErrorCode KSPGetMethodData(KSP ksp, KSPType type, void *data);
