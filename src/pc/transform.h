/*
  The one interface of everything that keeps the shift structure. It turns (A + sigma M) x = b into

    (B + eta) y = b',   B = F W,   x = factor R y,

  where only the numbers eta and factor, and the recovery R, depend on sigma. Residuals stay those of the user's system.

                      F                W      eta                 x             b'    residual
    none              A                1      sigma               y             b     r
    mass matrix       A                M^-1   sigma               W y           b     r
    any PC, 1 shift   A + sigma M      P^-1   0                   W y           b     r
    polynomial        -Pi(A)           1      Pi(-sigma)          P_sigma(A) y  b     r
    shift-and-invert  (A + tau M)^-1   M      1 / (sigma - tau)   eta y         F b   (A + tau M) r
    from the right    M                (A + tau M)^-1, and the same eta   eta W y       b     r

  If F and W are Hermitian, B is self-adjoint in the inner product of W. Shift-and-invert works from the left because
  recovering from the right would cost an inner solve for each shift, which is what it sets out to save. Only for
  a singular M, which is no inner product, does it pay that price.
*/
#pragma once

#include <multishift/multishiftimpl.h>

typedef struct _n_Transform Transform;
struct _n_Transform {
  Mat       F, W;     /* W is NULL for the identity */
  Mat       G;        /* the inverse of F, in the form from the left; otherwise NULL */
  KSP       inner;    /* borrowed: the solver inside F or W, if any */
  PetscInt  cost;     /* products with A in one with F */
  PetscBool real;     /* F is as Hermitian, or J-Hermitian, as A and M are */
  PetscBool oneshift; /* F has the shift built in */

  /* NULL for eta = sigma. If recover is NULL, map needs nothing but the fields of this struct. */
  void (*map)(const Transform *transform, Point sigma, Point *eta, Point *factor);
  PetscErrorCode (*recover)(void *ctx, Wide sigma, PetscBool transpose, Vec y, Vec x);
  void  *ctx;
  Wide   tau;
  double least; /* the least distance from tau that is told from none */
};

/* Whether a shift lies outside PETSc's scalars: a complex one in a real build. */
static inline PetscBool ShiftIsSplit(Point sigma)
{
  return (PetscBool)(!PetscDefined(USE_COMPLEX) && cimag(sigma) != 0);
}

/* What a PC that keeps the shift structure composes. hermitian asks for a real transform. */
#define PC_GET_TRANSFORM "PCGetShiftTransform_C"
typedef PetscErrorCode PCGetTransformFn(PC pc, MultiShift ms, PetscBool hermitian, Transform *transform);

/* The transform for this PC and these shifts. M replaces the mass matrix of ms where the PC is an ordinary one. */
PetscErrorCode TransformSetUp(Transform *transform, PC pc, MultiShift ms, Mat M, PetscBool hermitian);
PetscErrorCode TransformReset(Transform *transform);

static inline void TransformMap(const Transform *transform, Point sigma, Point *eta, Point *factor)
{
  *eta    = transform->oneshift ? 0 : sigma;
  *factor = 1;
  if (transform->map) transform->map(transform, sigma, eta, factor);
}

/* An eta this many times the size of B is as good as infinite, and still far from overflow. */
#define TRANSFORM_HUGE (1 / ((double)PETSC_MACHINE_EPSILON * PETSC_MACHINE_EPSILON))

/* pc->data; NULL if pc has another type, which is an error if the data is required. */
PetscErrorCode PCGetDataOfType(PC pc, PCType type, PetscBool required, void *data);

PetscErrorCode PCCreate_ShiftPoly(PC pc);
PetscErrorCode PCCreate_ShiftInvert(PC pc);
