/* What PETSc offers no call for. private.c has every write to a private field, but for the ops and data of our own types. The reasons are here. */
#pragma once

#include <sys/compat.h>
#include <petscksp.h>

/* ---- Reads ---- */

PetscBool PCIsSetUp(PC pc);
PetscBool PCIsUpToDate(PC pc); /* it is set up for the present values of its matrix */
PetscInt  PCCountOptionReads(PC pc);
PetscBool PCHasPreSolve(PC pc); /* it changes the system around the method, as Eisenstat's and BDDC do */
PetscBool PCScalesDiagonal(PC pc);
PetscBool PCGAMGKeepsEigenvalues(PC pc);
PetscInt  PCGAMGGetMaxLevels(PC pc);
PetscBool KSPOffersTrueNorm(KSP ksp); /* on either side */
PetscBool KSPHasChosenSide(KSP ksp);
PetscBool KSPHasRoomForMonitor(KSP ksp);

/* PETSc's event for MatMult(), under which a product that a Mat offers in its place is logged. */
PetscLogEvent MatGetMultEvent(void);

/* This rank's part of VecMDot(), with no reduction. If the type has none, *local is false and nothing is computed. */
PetscErrorCode VecMDotLocalPart(Vec x, PetscInt n, const Vec y[], PetscScalar values[], PetscBool *local);

/* The reason on this rank; before 3.22 PCGetFailedReason() calls itself collective. */
PCFailedReason PCGetLocalFailure(PC pc);

/* A level of a PCMG, borrowed. Asking PETSc for the second smoother would create one. */
typedef struct {
  KSP down, up;
  Mat A; /* for the residual; NULL until it is needed */
  PetscErrorCode (*residual)(Mat, Vec, Vec, Vec);
  PetscErrorCode (*residualtranspose)(Mat, Vec, Vec, Vec);
} PCMGLevel;

PCMGLevel PCMGGetLevel(PC pc, PetscInt l);

/* All settings of an LU, Cholesky, ILU or ICC, of which few have getters. Equal ones are equal byte by byte. */
#define PACKAGE_LENGTH 64
typedef struct {
  MatFactorType type;
  MatFactorInfo info;
  char          package[PACKAGE_LENGTH], ordering[PACKAGE_LENGTH]; /* empty for the defaults */
  PetscBool     reorder;                                           /* for a nonzero diagonal, with this tolerance */
  PetscReal     tolerance;
} FactorSettings;

PetscErrorCode PCFactorGetSettings(PC pc, FactorSettings *settings);

/* Its factor, or NULL where PCFactorGetMatrix() raises an error. */
Mat PCFactorPeekMatrix(PC pc);

/* ---- Writes ---- */

/* The setters do not reach all of MatFactorInfo for each type. */
PetscErrorCode PCFactorSetSettings(PC pc, const FactorSettings *settings);

/* KSPMatSolve() leaves it to the type to give the monitors a b and an x, to start the history, and to count. The end swaps b and x back. */
void KSPBeginBatch(KSP ksp, Vec *b, Vec *x);
void KSPEndBatch(KSP ksp, Vec *b, Vec *x);

/* A KSP calls the set-up of its type for new operators only if the type asks for that. */
void KSPSetUpForNewOperators(KSP ksp);

/* KSPSetNormType() would lose the user's own choice for a later type. */
void KSPUseTrueNorm(KSP ksp);

/* No call removes one monitor alone. */
void KSPDropMonitor(KSP ksp, void *ctx);

/* GAMG gives its Chebyshev smoothers eigenvalue bounds that no call reads or takes back, so other values need another smoother. */
void PCMGReplaceSmoother(PC pc, PetscInt l, KSP smoother);

/* Whether a DM recomputes the operators has no getter. Returns the old setting; 0 turns it off. */
int KSPSwapDMActive(KSP ksp, int active);

/* KSPMatSolve() sets up the blocks of its PC before a KSP type can step in. The next PCSetUpOnBlocks(), and no later one, calls instead. */
PetscErrorCode PCReplaceSetUpOnBlocks(PC pc, PetscErrorCode (*instead)(PC));

/* A KSP keeps its last b and x, and its work vectors, until a KSPReset(), which also undoes options. */
PetscErrorCode KSPDropRhsAndSolution(KSP ksp);
PetscErrorCode KSPDropWork(KSP ksp);

/* A factorization drops its factor and analysis for any other Mat. This says that the one it has now has the same pattern. */
PetscErrorCode PCKeepAnalysis(PC pc);

/* PCGALERKIN has the user's function fill the old coarse matrix unless it was never set up, and a reset would drop its transfers. */
void PCForgetSetUp(PC pc);

/* PETSc counts the solves that have begun with a PC, and refuses a third. This ends those that an error has left open. */
void PCCloseSolves(PC pc);

/* During a cycle PCMG holds the caller's b without a reference. If an error ends the cycle, a reset would destroy that. */
void PCMGCloseCycle(PC pc);

/* hypre's AMS keeps the coarse matrices of its first set-up. This frees them. Without hypre's headers it cannot. */
PetscBool      PCHYPRECanRenewAMS(void);
PetscErrorCode PCHYPRERenewAMS(PC pc);
