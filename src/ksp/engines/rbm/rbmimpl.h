/* The ways in which the reduced basis method grows its subspace, and the loops that choose among them. */
#pragma once

#include <ksp/engines/rbm/subspace.h>

/* arnoldi.c: one step of the rational Arnoldi process, for two terms and an exact PC. It solves for so many vectors. */
PetscErrorCode RBMArnoldiStep(Subspace *subspace);
PetscInt       RBMArnoldiWidth(const Subspace *subspace);

/* directions.c: puts the leading directions of the sample's residuals into in, at most *q of them. strengths gets their multiples of the goal. */
PetscErrorCode RBMResidualDirections(Subspace *subspace, PetscInt *q, double strengths[]);

/* The shifts of a sample that shows the directions of all residuals. */
#define DIRECTION_SAMPLES 12

/* The same: adds the preconditioner's products with the first q vectors of in to a Galerkin model, or to Arnoldi's with its H. */
PetscErrorCode RBMAddPreconditioned(Subspace *subspace, PetscInt q, Point H[]);

/* greedy.c: a solve for one shift, which finishes it and goes into the basis. */
typedef struct {
  PetscBool jacobi;          /* in the place of the PC */
  double    perdigit, slack; /* if not 0, the solve is dropped when it falls so many digits behind this pace of iterations */

  InnerSystem inner;
  double      highest; /* of its residual norms */
} Snapshot;
PetscErrorCode RBMSnapshot(Subspace *subspace, Shift *shift, Snapshot *snapshot);

/* Snapshots until all shifts are finished; a pole serves those within ratio of it. */
PetscErrorCode RBMGreedy(Subspace *subspace, double ratio);

/* The largest definite shifts need no multigrid. Snapshots by Jacobi's method go down from them, while those are cheaper. */
PetscErrorCode RBMGreedyByJacobi(Subspace *subspace);

/* exact.c and inexact.c: the loops for the two kinds of PC. The first may leave shifts for which a shared basis does not pay. */
PetscErrorCode RBMSolveExact(Subspace *subspace, double share);
PetscErrorCode RBMSolveInexact(Subspace *subspace, double ratio);

/* separate.c: one stock solve for each system that has no reason yet. */
typedef struct {
  Subspace   *subspace;
  System     *system; /* the one in hand, or NULL */
  InnerSystem inner;
  PetscInt    itsbefore;
  double      waiting; /* a bound on the residual norms of the systems after it */
} Separate;
PetscErrorCode RBMSolveSeparately(Separate *separate, PetscBool first);

/* The engine's data */
#define DEFAULT_MAX_BASIS   128 /* for two terms and one load, where the residuals of all shifts are parallel */
#define WIDE_MAX_BASIS      512 /* where they are not */
#define DEFAULT_MAX_FACTORS 3
#define DEFAULT_POLE_RATIO  2
#define DEFAULT_SAMPLES     64

typedef struct {
  PetscInt  maxbasis; /* 0 for the default */
  PetscReal ratio;
  PetscInt  samples;

  Subspace  subspace;
  Separate  separate;
  PetscBool prepared; /* for the present solve */
  PetscBool solved;
} RBM;

/* settings.c */
PetscErrorCode EngineSetFromOptions_RBM(Engine *engine, KSP ksp, ShiftKSPOptionItems PetscOptionsObject);
PetscErrorCode EngineView_RBM(Engine *engine, KSP ksp, PetscViewer viewer);
