/* Small shifted systems for the solver tests. Every rank holds the matrices as dense arrays, from which the truth is computed. */
#pragma once

#include <support/harness.h>
#include <shiftksp.h>
#include <sys/wide.h>

/* The first four have their spectrum near [0.7, 4.3], so that every method converges for shifts with Re sigma >= 0. */
typedef enum {
  KIND_HERMITIAN,
  KIND_J_HERMITIAN,
  KIND_SYMMETRIC,
  KIND_GENERAL,
  KIND_LAPLACE, /* tridiag(-1, 2, -1) */
  KIND_NEUMANN, /* the same, singular, with the constants as null space */
  KIND_HOPPING, /* tridiag(1, 0, 1): indefinite, and every other pivot is 0 */
  KIND_ZERO     /* to be filled in */
} Kind;

typedef struct {
  PetscInt     n;
  PetscScalar *a, *m; /* by columns; m is NULL for the identity */
  Mat          A, M, J;
  Mat          shell;            /* A again, counting its products */
  PetscInt     products, poison; /* from product number poison on, if that is not 0, the shell gives NaN on the last rank */
  PetscInt     drift;            /* the shell's product with this number is a percent off, which makes estimates lie as rounding does in long runs */
  Vec          b, x;
  KSP          ksp;
  MultiShift   ms;
  PetscOptions options;
  PetscBool    transpose;
  PetscBool    hollow; /* the first of several ranks gets no rows */
} Problem;

#define ENTRY(p, i, j) (p)->a[(i) + (j) * (p)->n]
#define LENGTH(array)  ((PetscInt)PETSC_STATIC_ARRAY_LENGTH(array))
#define RTOL           TOL(1e-10, 1e-5)

/* In real builds, the real part. */
#if defined(PETSC_USE_COMPLEX)
  #define Z(re, im) ((PetscScalar)((re) + (im)*I))
#else
  #define Z(re, im) ((PetscScalar)((re) + 0 * (im)))
#endif

/* All KSP types, of which the first twelve are the paper's recurrences. */
#define NTYPES   15
#define NMETHODS 12
extern const char *const Methods[NTYPES];
#define FOR_FIRST(n, method) for (const char *const *at_ = Methods, *method = *at_; at_ < Methods + (n) && (method = *at_, TestContext("%s", method), 1); at_++)
#define FOR_METHODS(method)  FOR_FIRST(NMETHODS, method)
#define FOR_TYPES(method)    FOR_FIRST(NTYPES, method)

/* The types that work through a preconditioner, and not in one Krylov space. */
#define ANY_PC "rbm eachm"

PetscBool IsOneOf(const char *method, const char *list);

/* ProblemFill() makes the dense matrix, which the test may change; ProblemAssemble() then makes the Mats and a random b. */
PetscErrorCode ProblemFill(Problem *p, Kind kind, PetscInt n);
PetscErrorCode ProblemAssemble(Problem *p);
PetscErrorCode ProblemCreate(Problem *p, Kind kind, PetscInt n);
PetscErrorCode ProblemAddMass(Problem *p);
PetscErrorCode ProblemDropAdjoint(Problem *p); /* of the shell */
PetscErrorCode ProblemDestroy(Problem *p);

/* A new KSP on A, with rtol RTOL and these options as the only ones. */
PetscErrorCode ProblemUse(Problem *p, Mat A, const char *type, const char *format, ...) __attribute__((format(printf, 4, 5)));

/* Solves for these shifts, or with n = 0 for those in hand. */
PetscErrorCode ProblemSolve(Problem *p, PetscInt n, const PetscScalar sigma[]);

/* The caller frees what VecGather() and ProblemDirect() return. */
PetscErrorCode VecGather(Vec x, PetscScalar **all);
PetscErrorCode VecScatterFrom(Vec x, const PetscScalar all[]);
PetscErrorCode VecFillRandom(Vec x);
PetscErrorCode ProblemDirect(const Problem *p, PetscScalar sigma, PetscScalar **x);

/* |b - (A + sigma M) x| / |b|, and |x - y| / |y| */
PetscErrorCode ProblemResidual(const Problem *p, PetscScalar sigma, Vec x, double *residual);
PetscErrorCode RelativeError(Vec x, const PetscScalar y[], double *error);

/* Expects that the shift has converged, to a recomputed residual of rtol that is also the reported one. */
PetscErrorCode ExpectShiftSolved(const Problem *p, PetscInt i, double rtol);

/* Expects that of all shifts and of the KSP, and errors against direct solves of at most condition times rtol. */
PetscErrorCode ExpectSolved(const Problem *p, double rtol, double condition);

KSPConvergedReason Reason(const Problem *p, PetscInt i); /* of the KSP if i is negative */
PetscInt           Iterations(const Problem *p, PetscInt i);

/* PETSc numbers its objects, so the difference of two numbers counts those made in between. */
PetscErrorCode NextObjectId(PetscObjectId *id);
