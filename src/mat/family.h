/*
  The operator T(sigma) = sum_k f_k(sigma) A_k and the right-hand side b(sigma) = sum_l g_l(sigma) b_l, with f_0 = g_0 = 1.
  A + sigma and A + sigma M are families of two. The coefficients are complex, also where PETSc's scalars are real.

  Both lists are plain values that borrow their Mats and Vecs: copy them freely, and free nothing.
*/
#pragma once

#include <shiftksp.h>
#include <mat/mats.h>
#include <vec/vecpool.h>

/* The length of the longest list, and so of an array of coefficients. */
#define FAMILY_MAX (MULTISHIFT_MAX_TERMS + 1)

/* Gives all coefficients but the first. NULL stands for the powers of sigma. */
typedef struct {
  MultiShiftCoefficientsFn *call;
  void                     *ctx;
} CoefficientFunction;

typedef struct {
  PetscInt            n;
  Mat                 mats[FAMILY_MAX]; /* the first is A; NULL stands for the identity */
  CoefficientFunction function;
} Family;

typedef struct {
  PetscInt            n;
  Vec                 vecs[FAMILY_MAX];
  CoefficientFunction function;
} Loads;

/* A + sigma M, with M = NULL for the identity. */
static inline Family FamilyOfPencil(Mat A, Mat M)
{
  return (Family){.n = 2, .mats = {A, M}};
}

static inline PetscBool FamilyIsPencil(const Family *family)
{
  return (PetscBool)(family->n == 2 && !family->function.call);
}

/* The same b at every shift. */
static inline Loads LoadsOfVec(Vec b)
{
  return (Loads){.n = 1, .vecs = {b}};
}

/* The n coefficients at a shift. One that is not finite is an error. */
PetscErrorCode FamilyCoefficients(const Family *family, Point sigma, Point f[]);
PetscErrorCode LoadsCoefficients(const Loads *loads, Point sigma, Point g[]);

/* Whether one of them has an imaginary part that PETSc's scalars cannot hold. */
PetscBool CoefficientsAreSplit(PetscInt n, const Point f[]);

/* y = A_k x or its transpose, also for the identity. */
PetscErrorCode FamilyMultTerm(const Family *family, PetscInt k, PetscBool transpose, Vec x, Vec y);

/* y = sum_k f[k] A_k x, or with each A_k transposed. If y has no imaginary part, it gets the real one. */
PetscErrorCode FamilyMult(const Family *family, const Point f[], PetscBool transpose, SplitVec x, SplitVec y, Vec work);

/* b = sum_l g[l] b_l, likewise. */
PetscErrorCode LoadsCombine(const Loads *loads, const Point g[], SplitVec b);

/* The n by n triangle R of the loads' QR factorization. From it follows the norm of b(sigma), with no work on vectors. */
PetscErrorCode LoadsFactor(const Loads *loads, const Space *space, VecPool *pool, Wide R[]);
PetscErrorCode LoadsNorm(const Loads *loads, const Wide R[], Point sigma, double *norm);

/* sum_k f[k] A_k as a shell, which holds references. With real scalars it is the real part. See pencil.h for a Mat with entries. */
PetscErrorCode MatCreateFamilyShell(const Family *family, Mat *S);
PetscErrorCode MatFamilyShellSetCoefficients(Mat S, const Point f[]);
