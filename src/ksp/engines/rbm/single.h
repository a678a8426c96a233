/*
  The inner solves of the reduced basis method: one system (K + sigma M) x = b, with the preconditioner of a pole.
  PETSc's own methods cannot serve, since with real scalars and a complex shift x is a pair of real vectors.
*/
#pragma once

#include <ksp/engines/rbm/poles.h>

/* A short recurrence gives up at this residual. Near an eigenvalue it rises far, and yet converges. */
#define SINGLE_DIVERGENCE (10 / PETSC_SQRT_MACHINE_EPSILON)

typedef struct _n_Single Single;
struct _n_Single {
  const Operators *operators;
  Poles           *poles; /* NULL for no preconditioner */
  Point            sigma;
  Vec              b;         /* of norm 1 */
  double           aim, goal; /* the residual norm at which to stop, and the one that is good enough */

  PetscInt minits, maxits, maxvectors;

  /* If not NULL, this is called after each iteration, and may end the solve with a reason. */
  PetscErrorCode (*report)(Single *single, void *ctx);
  void *ctx;

  PetscInt           its;
  double             rnorm;
  KSPConvergedReason reason;
  PetscBool          indefinite; /* CG has found K + sigma M or the preconditioner to be so */

  /* While it runs */
  SplitVec         x;
  struct _n_Cycle *cycle; /* of GMRES, which has yet to be added to x */
};

/*
  Improves x, by CG where symmetry allows, else by flexible GMRES, and BiCGstab if that is slow. Stagnation is
  KSP_DIVERGED_BREAKDOWN.
*/
PetscErrorCode SingleSolve(Single *single, SplitVec x);

/* r = b - (K + sigma M) x, and rnorm. */
PetscErrorCode SingleResidual(Single *single, SplitVec x, SplitVec r);

/* During a report: the real part of the present iterate. */
PetscErrorCode SingleGetIterate(const Single *single, Vec x);

/*
  The rest is for the methods. Each starts from single->x, with its residual in r. BiCGstab leaves them so, and no
  worse.
*/
PetscErrorCode SingleBiCGStab(Single *single, SplitVec r);
PetscErrorCode SingleGMRES(Single *single, SplitVec r);
PetscErrorCode CycleAddTo(const struct _n_Cycle *cycle, SplitVec x);
PetscErrorCode SinglePrecondition(const Single *single, SplitVec r, SplitVec z);

/* If value, which comes from a product with the preconditioned z, is not finite, this gives the reason. */
PetscErrorCode SingleCheck(Single *single, double value, SplitVec z);

/* Counts and reports an iteration. */
PetscErrorCode SingleCount(Single *single);

static inline PetscBool SingleGoesOn(const Single *single, double target)
{
  const PetscBool early = (PetscBool)(single->its < single->minits && single->rnorm > 0);

  return (PetscBool)(!single->reason && single->its < single->maxits && (single->rnorm > target || early));
}
