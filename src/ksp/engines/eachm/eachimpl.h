#pragma once

#include <ksp/engines/eachm/each.h>
#include <ksp/compare/meter.h>
#include <inner/inner.h>

/* With real scalars, the system for a complex shift as a real one of twice the size. See doubled.c. */
typedef struct {
  KSP       ksp;
  Mat       Z;
  PetscBool factored;
  Pencil    pencil; /* if so, for the entries of A and M */
  PC        presb;  /* if not */
  Vec       v[4];
  Point     sigma;
} Doubled;

/* What is known of the matrices and the preconditioner, to choose a method by. */
typedef struct {
  MatStamp      A, M;
  PetscBool     hermitian;
  PetscObjectId pc; /* the one that was probed, if any */
  PetscBool     hermitianpc;
} Symmetry;

/* The solve of one system, which is S x = b. */
typedef struct {
  Job    *job;
  System *system;
  double  goal;
  double  waiting; /* the largest residual norm of the systems after it */

  KSP ksp;
  Mat S;
  Vec b, x, r, d; /* the stock solver finds the correction d from the residual r */

  /* The stock solve in hand */
  PetscBool running;
  double    progress;             /* the factor by which the residual must fall now and then; 0 for no such demand */
  PetscBool truenorm;             /* its norm estimates that of the residual */
  double    first, scale, target; /* its first norm, what turns its norms into the residual's, and where it stops */
  double    best;                 /* the residual norm when it last did */
  PetscInt  itsbefore, lastprogress;
} Turn;

/* The kinds of system that have default methods of their own. */
typedef enum {
  KIND_HERMITIAN,
  KIND_GENERAL,
  KIND_DOUBLED,
  KIND_COUNT
} Kind;

typedef struct {
  PetscBool rescuer;
  KSP       ksp;
  PC        operators; /* holds those that the pencils are made from, and the DM */
  Doubled   doubled;
  Symmetry  symmetry;
  char      name[256]; /* of the stock solvers of the last solve */
  Cost     *costs;     /* if not NULL, gains those of each shift */

  /* During a solve */
  Problem           *problem;
  Mat                P;                  /* what the application builds its PC from */
  PC                 source;             /* operators, or the borrowed PC */
  PetscBool          fallen[KIND_COUNT]; /* the first choice of method has failed */
  Turn              *turn;
  KSPConvergedReason stop;
} Each;

/* eachm.c. By falling real parts, so the best conditioned system comes first and each is near the last. */
int            EachCompareShifts(Point a, Point b);
PetscErrorCode EachCreateKSP(Each *each, KSP outer, KSP *ksp);

/* stock.c: solves the turn's system, from its x if guess is set. The operators of its KSP are set. */
PetscErrorCode TurnSolve(Each *each, Turn *turn, PetscBool guess);
PetscErrorCode TurnTest(KSP ksp, PetscInt its, PetscReal norm, KSPConvergedReason *reason, void *each);

/* method.c: gives the turn's KSP its default method and norm. *fallback says whether there is a second choice. */
PetscErrorCode TurnChooseMethod(Each *each, Turn *turn, Kind *kind, PetscBool *fallback);

/* The products with its operator that the last solve of ksp took. */
PetscErrorCode KSPCountProducts(KSP ksp, PetscInt *products);

/* doubled.c. Its unknown holds x.re and -x.im, entry by entry. */
PetscErrorCode DoubledSetShift(Each *each, Point sigma);
PetscErrorCode DoubledPack(SplitVec x, Vec u);
PetscErrorCode DoubledUnpack(Vec u, SplitVec x);
PetscErrorCode DoubledReset(Doubled *doubled);
