/* The stock solvers inside a solve: for M, and for A + sigma M with one sigma after another. */
#pragma once

#include <sys/wide.h>
#include <mat/pencil.h>

/* A KSP for solves inside owner, under its prefix and then this one. It reads its options with its first operators. */
PetscErrorCode InnerKSPCreate(PetscObject owner, const char prefix[], KSP *ksp);
PetscErrorCode InnerKSPReset(KSP ksp);

/* Frees its work vectors, so that the next solve makes them like its solution. The preconditioner stays. */
PetscErrorCode InnerKSPDropWork(KSP ksp);

/*
  Makes it a solver for the operators of outer plus sigma M, with outer's DM, and sets up its preconditioner.
  Nothing is done twice: the same call again is free, and another sigma changes only values.
  Unless the user chooses, the PC is a factorization that pivots, or none for a shell.
*/
PetscErrorCode InnerKSPSetPencil(KSP ksp, PC outer, Mat M, PetscScalar sigma);

/* The same for the mass matrix A, or any other without a shift. */
PetscErrorCode InnerKSPSetUp(KSP ksp, Mat A, Mat P);

/* The same for a real matrix Z that stands for the pencil with a complex shift. */
PetscErrorCode InnerKSPSetDoubled(KSP ksp, Mat Z, Point sigma, PetscBool mass);

/* The default types alone, for a KSP that gets these operators from someone else. */
PetscErrorCode InnerKSPSetDefaults(KSP ksp, Mat A, Mat P);

/* The method to use if the user names none and the PC is no exact inverse; by default GMRES. */
PetscErrorCode InnerKSPSetDefaultMethod(KSP ksp, KSPType type);

/* Says that each shift will serve one solve, or few, so that factoring fast counts for more than solving fast. */
PetscErrorCode InnerKSPSetFewSolves(KSP ksp);

/* Whether to keep the present preconditioner when the operators change. */
PetscErrorCode InnerKSPSetReuse(KSP ksp, PetscBool reuse);

/*
  Between these two, the application's PC is the preconditioner, and follows the shifts if it can.
  Afterwards it has its own operators again. Returning is harmless if nothing is borrowed.
*/
PetscErrorCode InnerKSPBorrowPC(KSP ksp, PC pc);
PetscErrorCode InnerKSPReturnPC(KSP ksp);

/* If the borrowed PC is only PETSc's default, a shift for which it fails is solved without. */
PetscErrorCode InnerKSPDoWithoutDefaultPC(KSP ksp);

/* The matrix that the application gave pc to be built from, also while it is on loan. */
PetscErrorCode PCGetOwnPmat(PC pc, Mat *P);

/* Sets up pc and its blocks, and gives all ranks the same failed reason. */
PetscErrorCode PCSetUpEverywhere(PC pc);

/* Whether the user has chosen its PC, or its method. */
PetscErrorCode InnerKSPHasOwnPC(KSP ksp, PetscBool *own);
PetscErrorCode InnerKSPHasOwnMethod(KSP ksp, PetscBool *own);

/* Whether its PC is a complete factorization of the present operator. */
PetscErrorCode InnerKSPIsExact(KSP ksp, PetscBool *exact);

/* Its own PC, with the type that the options give it, for settings that must come before the set-up. */
PetscErrorCode InnerKSPGetTypedPC(KSP ksp, PC *pc);

/* The PC that does the work, and whether that is a complete factorization. */
PetscErrorCode InnerKSPGetWorkingPC(KSP ksp, PC *pc);
PetscErrorCode PCIsDirect(PC pc, PetscBool *direct);

/* A MatApplyFn: solves with the KSP in ctx, and marks a failure by infinities in y. It keeps neither Vec. */
PetscErrorCode InnerKSPApply(void *ctx, PetscBool transpose, Vec x, Vec y);
PetscErrorCode InnerKSPHasFailed(KSP ksp, PetscBool *failed);

/* Whether it has failed, after one solve on vectors like model if it has new factors. */
PetscErrorCode InnerKSPTryFactors(KSP ksp, Vec model, PetscBool *failed);

/* A sentence with the cause of a failure and the way out; empty if there is none, or ksp is NULL. Not collective. */
#define INNER_TEXT_LENGTH 512
PetscErrorCode InnerKSPDescribeFailure(KSP ksp, char text[], size_t size);

/* A few words, such as cg + gamg or lu (umfpack). */
PetscErrorCode InnerKSPGetName(KSP ksp, char text[], size_t size);
PetscErrorCode InnerKSPGetPCName(KSP ksp, char text[], size_t size);

/* KSPView(), after a note if the default is less than a factorization that pivots. */
PetscErrorCode InnerKSPView(KSP ksp, PetscViewer viewer);
