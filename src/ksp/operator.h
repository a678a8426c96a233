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

/* An assembled F times several columns, through dense Mats. */
typedef struct {
  PetscInt least; /* the fewest columns that repay the copying; 0 if none do */
  Mat      U, Y;
} DenseProduct;

typedef struct {
  MultiShift ms; /* has the product counters */
  Space      space;
  Transform  transform;
  PetscBool  transpose;
  Dual       dual;
  Mat        J;    /* borrowed; NULL for the identity */
  Vec        work; /* if there is a W or a G */

  /* What F offers beyond MatMult() */
  MatMultShiftDotFn *fused;
  MatMultColumnsFn  *columns;
  DenseProduct       dense;
} Operator;

/* Builds the transform for the problem's PC and shifts. hermitian asks for one that keeps B self-adjoint. */
PetscErrorCode OperatorSetUp(Operator *op, Problem *problem, PetscBool hermitian);
PetscErrorCode OperatorReset(Operator *op, Problem *problem);

/* r is the right-hand side of the transformed system for b / bnorm. */
PetscErrorCode OperatorStart(const Operator *op, Vec b, double bnorm, Vec r, double *rnorm);

/* x = R y, from a solution of the transformed system. Where no recovery is needed, R is the identity. */
PetscErrorCode OperatorRecover(const Operator *op, Point sigma, Vec y, Vec x);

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
PetscErrorCode OperatorApplyColumns(Operator *op, PetscInt n, const Product products[]);

/* The same through a function of F's own, such as its single-precision one. */
PetscErrorCode OperatorCallColumns(const Operator *op, MatMultColumnsFn *multiply, PetscInt n, const Product products[]);

/* Finds a symmetry of A that saves the adjoint. If one is required and no flag or J tells, it probes A. */
PetscErrorCode OperatorChooseDual(Operator *op, Mat A, PetscBool required);

/* y = B^H x, and the shadow y of x */
PetscErrorCode OperatorApplyAdjoint(const Operator *op, Vec x, Vec y);
PetscErrorCode OperatorApplyDual(const Operator *op, Vec x, Vec y);
