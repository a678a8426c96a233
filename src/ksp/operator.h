/* The operator B = F W that a method iterates on, see pc/transform.h. Sums are those of SpaceCombine(). */
#pragma once

#include <pc/transform.h>
#include <sys/operator.h>

/* How a Lanczos-based method gets its shadow vectors. */
typedef enum {
  DUAL_NONE,      /* from products with the adjoint */
  DUAL_HERMITIAN, /* as J W v */
  DUAL_SYMMETRIC  /* as the conjugate of W v */
} Dual;

typedef struct {
  Space              space;
  Transform          transform;
  PetscBool          transpose;
  MatMultShiftDotFn *fused;
  Dual               dual;
  Mat                J;        /* borrowed; NULL for the identity */
  Vec                work;     /* needed if there is a W or a G */
  PetscInt          *products; /* the counter to charge */
} Operator;

/* Call once space, transform and transpose are set. */
PetscErrorCode OperatorSetUp(Operator *op, VecPool *pool, PetscInt *products);

/* Finds a symmetry of A that saves the adjoint. If one is required and no flag or J tells, it probes A. */
PetscErrorCode OperatorChooseDual(Operator *op, MultiShift ms, Mat A, PetscBool required);

/* y = (B + shift) x */
PetscErrorCode OperatorApply(const Operator *op, Wide shift, Vec x, Vec y, Vec w, Wide sums[2]);

/* The two halves of that: u = W x, and y = F u + shift x. */
PetscErrorCode OperatorWeigh(const Operator *op, Vec x, Vec u);
PetscErrorCode OperatorApplyWeighed(const Operator *op, Wide shift, Vec x, Vec u, Vec y, Vec w, Wide sums[2]);

/* y = B^H x, and the shadow y of x */
PetscErrorCode OperatorApplyAdjoint(const Operator *op, Vec x, Vec y);
PetscErrorCode OperatorApplyDual(const Operator *op, Vec x, Vec y);
