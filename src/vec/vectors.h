/* Fused vector operations: tuned kernels on host arrays, Vec calls on any other type. */
#pragma once

#include <vec/kernels.h>

extern PetscLogEvent SHIFTKSP_Combine, SHIFTKSP_Window;

typedef struct {
  MPI_Comm             comm;
  const VectorKernels *kernels; /* NULL where the Vecs are not host arrays */
} Space;

PetscErrorCode SpaceInit(Space *space, Vec model);

/* The same for the narrow Vecs of mat/offers.h. */
PetscErrorCode SpaceInitNarrow(Space *space, Vec model);

static inline PetscBool PointIsFinite(Point z)
{
  return (PetscBool)(isfinite(creal(z)) && isfinite(cimag(z)));
}

/* A complex vector. It has a separate imaginary part only where real scalars meet complex numbers; otherwise im is NULL. */
typedef struct {
  Vec re, im;
} SplitVec;

/* One term of a linear combination. */
typedef struct {
  Wide a;
  Vec  x;
} Term;
#define TERMS(...) (int)(sizeof((Term[]){__VA_ARGS__}) / sizeof(Term)), ((Term[]){__VA_ARGS__})

/*
  y = the sum of up to three terms, of which one may be y itself. With no term, y is only read.
  Unless sums is NULL, sums[0] = w^H y (zero if w is NULL) and sums[1] = y^H y, both still to go through SpaceReduce().
*/
PetscErrorCode SpaceCombine(const Space *space, Vec y, int n, const Term terms[], Vec w, Wide sums[2]);
PetscErrorCode SpaceReduce(const Space *space, PetscInt n, Wide sums[]);

/* dots[k * nw + i] = w[i]^H x[k] in one pass, still to go through SpaceReduce(). */
PetscErrorCode SpaceDots(const Space *space, PetscInt nx, const Vec x[], PetscInt nw, const Vec w[], Wide dots[]);

/* The 2-norm, also where its square is out of range. work is overwritten in that case. */
PetscErrorCode SpaceNorm(const Space *space, Vec x, Vec work, double *norm);

/* VecMAXPY() without the terms that are zero. They cost a kernel on a device, and make ViennaCL's forget that y has changed there. */
PetscErrorCode VecAddCombination(Vec y, PetscInt n, const PetscScalar a[], const Vec x[]);

/* VecCopy(), also between types: from a device Vec to a host Vec, PETSc's may leave the latter as it was. */
PetscErrorCode VecCopyAnyType(Vec x, Vec y);

/* Fills x with numbers that depend on the seed and the global index alone. */
PetscErrorCode VecSetNoise(Vec x, unsigned seed);

/* Whether x can stand in for a duplicate of model, with its ghosts and DM. The answer is the same on all ranks. */
PetscErrorCode VecIsLike(Vec x, Vec model, PetscBool *like);

static inline PetscErrorCode SplitVecZero(SplitVec x)
{
  PetscFunctionBegin;
  if (x.re) PetscCall(VecZeroEntries(x.re));
  if (x.im) PetscCall(VecZeroEntries(x.im));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y has an imaginary part if x has. */
static inline PetscErrorCode SplitVecCopy(SplitVec x, SplitVec y)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(x.re, y.re));
  if (y.im) PetscCall(x.im ? VecCopy(x.im, y.im) : VecZeroEntries(y.im));
  PetscFunctionReturn(PETSC_SUCCESS);
}
