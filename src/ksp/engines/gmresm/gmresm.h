#pragma once

#include <krylov/stall.h>
#include <ksp/engines/gmresm/cycle.h>
#include <ksp/operator.h>

/* tree.c: the saved cycles of a job. Each but the first begins with a residual that another has left. The job's evaluator owns them. */
typedef struct _n_CycleTree CycleTree;
typedef struct _n_CycleNode CycleNode;

PetscErrorCode CycleTreeCreate(const Job *job, const Transform *transform, CycleTree **tree);

/* Saves a cycle that began with the least residual of the shift eta in the cycle *node, or with b if that is NULL. It becomes *node. */
PetscErrorCode CycleTreeSave(CycleTree *tree, const Cycle *cycle, const Functionals *functionals, const Vec directions[], Point eta, CycleNode **node);

typedef struct _n_Shift Shift;
struct _n_Shift {
  System   *system;
  Point     eta, factor;
  Point     beta;    /* its residual at the start of the cycle is beta V c */
  Point    *w, *y;   /* see cycle.h */
  PetscBool updated; /* y is its update in this cycle, and has yet to be handed over */

  /* At a restart: the seed whose direction z it follows, and w z */
  Shift *seed;
  Point  overlap;

  /* A seed and its followers may wait until others have ended. That seed then has their common residual. */
  PetscBool  waiting;
  Vec        r;
  CycleNode *node; /* the cycle that left r */
  Shift     *next; /* the seed that waited before */

  double   least;           /* of |beta| */
  double   offered, gained; /* digits, in so many cycles */
  PetscInt cycles;
  Stall    stall;
  double   best; /* its residual norm at its last progress */
};

static inline PetscBool ShiftIsLive(const Shift *shift)
{
  return (PetscBool)(!shift->waiting && !shift->system->reason);
}

typedef struct {
  KSP                       ksp; /* the owner */
  PetscInt                  restart, keep;
  PetscReal                 haptol;
  PetscBool                 modified; /* Gram-Schmidt */
  KSPGMRESCGSRefinementType refinement;

  /* As flexible GMRES does, it stores the solutions' directions Z beside the residuals' V, unless they are equal. */
  Problem *problem;
  Operator op;
  Basis    V, Z;
  Vec      work[3]; /* the last column of V, the next one, and that of Z */

  /* The job in hand */
  Job         *job;
  Cycle        cycle;
  Shift       *shifts, *end;
  Shift       *waiting; /* the last seed that was set aside */
  CycleTree   *tree;    /* NULL if no new shifts will be asked for */
  Point       *rows, *R;
  System     **updated;
  PetscScalar *z;
} GMRESM;

static inline PetscInt GMRESMKeep(const GMRESM *gmres)
{
  return gmres->keep == PETSC_DECIDE ? gmres->restart / 3 : gmres->keep;
}

/* solve.c: the engine's solve and iterate. GMRESMEndJob() frees what an error has left behind. */
PetscErrorCode GMRESMSolve(Engine *engine, Problem *problem, PetscInt njobs, Job jobs[]);
PetscErrorCode GMRESMIterate(Engine *engine, Job *job, System *system, Vec work, Vec *x);
PetscErrorCode GMRESMEndJob(GMRESM *gmres);

/* Gives the shift the update of least residual. It ends with that if there is a reason, or if it proves singular. */
void GMRESMMinimize(GMRESM *gmres, Shift *shift, KSPConvergedReason reason);

/* seeds.c: gives every live shift a seed, and returns the first of those, or NULL. */
Shift *GMRESMChooseSeeds(GMRESM *gmres);

/* Updates the shifts of a seed, so that their residuals have its direction, which is left in gmres->z. */
void GMRESMFollow(GMRESM *gmres, const Shift *seed);

PetscErrorCode KSPCreate_GMRESM(KSP ksp);
