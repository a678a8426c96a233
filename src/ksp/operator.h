/* The operator B = F W that Krylov methods iterate on, see pc/transform.h. Sums are those of SpaceCombine(). */
#pragma once

#include <ksp/engine.h>
#include <pc/transform.h>
#include <mat/offers.h>

/* The most columns in one product. Sharing a pass among more gains nothing. */
#define MAX_SIDE_BY_SIDE 64

/* How a Lanczos-based method gets its shadow vectors. */
typedef enum {
  DUAL_NONE,      /* from products with the adjoint */
  DUAL_HERMITIAN, /* as J W v */
  DUAL_SYMMETRIC  /* as the conjugate of W v */
} Dual;

typedef struct {
  MultiShift ms; /* has the product counters */
  Space      space;
  Transform  transform;
  PetscBool  transpose;
  Dual       dual;
  Mat        J;    /* borrowed; NULL for the identity */
  Vec        work; /* unless the transform is the identity */

  /* What F offers beyond MatMult() */
  MatMultShiftDotFn *fused;
  MatMultColumnsFn  *columns;
  PetscInt           dense; /* the fewest columns that repay copying them into the dense Mats U and Y; 0 if none do */
  Mat                U, Y;
} Operator;

/* Builds the transform for the problem's PC and shifts. hermitian asks for one that keeps B self-adjoint. */
PetscErrorCode OperatorSetUp(Operator *op, Problem *problem, PetscBool hermitian);
PetscErrorCode OperatorReset(Operator *op, Problem *problem);

/* r is the right-hand side of the transformed system for b / bnorm. */
PetscErrorCode OperatorStart(const Operator *op, Vec b, double bnorm, Vec r, double *rnorm);

/* Turns y, a solution of the transformed system, into R y. */
PetscErrorCode OperatorRecover(const Operator *op, Point sigma, SplitVec y);

static inline PetscBool OperatorNeedsRecovery(const Operator *op)
{
  return (PetscBool)(op->transform.recover || (op->transform.W && !op->transform.G));
}

/* y = (B + shift) x, in two halves: u = W x, and y = F u + shift x. */
PetscErrorCode OperatorWeigh(const Operator *op, Vec x, Vec u);
PetscErrorCode OperatorApplyWeighed(const Operator *op, Wide shift, Vec x, Vec u, Vec y, Vec w, Wide sums[2]);

/* The second half for several columns at once, which share the pass over F where it allows. */
typedef struct {
  Wide  shift;
  Vec   x, u, y, w;
  Wide *sums; /* NULL if w is */
} Product;

/* The Vecs are narrow ones unless single is NULL. */
PetscErrorCode OperatorApplyColumns(Operator *op, const SingleProducts *single, PetscInt n, const Product products[]);
