/*
  The parts of KSPGMRESM:

    gmresm.c    settings, and the engine's interface
    solve.c     the cycles of a job (job.h)
    seeds.c     which shifts share a restart (job.h)
    update.c    what is handed to the output (job.h)
    arnoldi.c   the long vectors
    shift.c     a shift's small problem (cycle.h)
    restart.c   the small matrices of a deflated restart (cycle.h)
    record.c    the saved cycles, for new shifts
*/
#pragma once

#include <krylov/arnoldi.h>
#include <ksp/engines/gmresm/cycle.h>
#include <ksp/engine.h>
#include <ksp/operator.h>

/*
  The Arnoldi process in the form of flexible GMRES: it stores the solutions' directions Z beside the residuals' V.
  With the transform of pc/transform.h,

    from the right   z = W v,   B v = F z
    from the left    z = F v,   B v = W z

  so that shift-and-invert works from the right here. V then holds the user's residuals, and no shift needs an inner solve.
*/
typedef struct {
  Operator                  op;
  Basis                     V, Z;     /* Z is not used where it would equal V */
  Vec                       work[3];  /* the last column of V, the next one, and z */
  PetscBool                 modified; /* Gram-Schmidt */
  KSPGMRESCGSRefinementType refinement;
} FlexibleArnoldi;

/* Starts from r / norm. */
PetscErrorCode FlexibleArnoldiBegin(FlexibleArnoldi *arnoldi, Vec r, double norm);

/* Takes a step and gives its column of H. If the last entry is zero or not finite, V has not grown. */
PetscErrorCode FlexibleArnoldiStep(FlexibleArnoldi *arnoldi, PetscScalar h[]);

/* V = V P, as CycleRestart() asks. */
PetscErrorCode FlexibleArnoldiRestart(FlexibleArnoldi *arnoldi, const Cycle *cycle, const PetscScalar P[]);

/* The columns that the solutions are made of. */
const Vec *FlexibleArnoldiDirections(const FlexibleArnoldi *arnoldi);

/* The cycles of a job, as a tree: each but the first begins with a residual that another has left. */
typedef struct _n_CycleTree CycleTree;

/* Makes the tree with its cycle 0, and gives it to the job's evaluator. */
PetscErrorCode CycleTreeCreate(const Job *job, const Transform *transform, CycleTree **tree);

/* Saves a cycle that has ended, with the functionals of its directions. */
PetscErrorCode CycleTreeSave(CycleTree *tree, PetscInt index, const Cycle *cycle, const Functionals *functionals, const Vec directions[]);

/* Adds a cycle that will begin with the residual V z of a saved one. */
PetscErrorCode CycleTreeBranch(CycleTree *tree, PetscInt parent, const PetscScalar z[], PetscInt *index);

typedef struct _n_GMRESJob GMRESJob;

typedef struct {
  KSP             ksp; /* the owner */
  PetscInt        restart, keep;
  PetscReal       haptol;
  FlexibleArnoldi arnoldi;
  GMRESJob       *current; /* the job in hand */
} GMRESM;

static inline PetscInt GMRESMKeep(const GMRESM *gmres)
{
  return gmres->keep == PETSC_DECIDE ? gmres->restart / 3 : gmres->keep;
}

/* The engine's solve and iterate. GMRESMEndJob() frees what an error has left behind. */
PetscErrorCode GMRESMSolve(Engine *engine, Problem *problem, PetscInt njobs, Job jobs[]);
PetscErrorCode GMRESMIterate(Engine *engine, Job *job, System *system, Vec work, Vec *x);
PetscErrorCode GMRESMEndJob(GMRESM *gmres);

PetscErrorCode KSPCreate_GMRESM(KSP ksp);
