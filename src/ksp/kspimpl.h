/* The data of a multi-shift KSP. ksp.c and matsolve.c fit it into PETSc, and hand each solve to solve/. */
#pragma once

#include <ksp/compare/compare.h>
#include <petsc/private/kspimpl.h>

typedef struct {
  PetscErrorCode (*call)(KSP, Vec, Vec, void *);
  void *ctx;
} Hook;

typedef struct {
  Engine     engine, rescuer;
  VecPool    pool;
  Comparison comparison;
  PetscInt   minits; /* where PETSc has no such option */

  /* KSPSolve() hands a method the right-hand side less any null space, so our hook notes the one given, and so does the set-up. */
  Vec       given;
  PetscBool solving;             /* the hook has run, and the solve has yet to begin */
  Hook      presolve, postsolve; /* the user's */

  PetscObjectId gaveway;  /* the default PC with this id was set to none */
  PetscBool     blamed;   /* the PC was marked as failed */
  PetscBool     shielded; /* this KSPSolve() sees a stand-in for the PC, though the engine does not */

  PetscBool batchopen; /* the last solve was a full batch of KSPMatSolve(), which another may follow */
  uintptr_t nextbatch; /* the address of that one, if the PC has failed */
  PetscBool continued; /* the KSPSolve() to come is a further column of KSPMatSolve() */
} KSP_Shifted;

/* ksp.c: one solve of these columns, which is all of KSPSolve() or one batch of KSPMatSolve() */
PetscErrorCode KSPSolveColumns(KSP ksp, Request request);

/* matsolve.c */
PetscErrorCode KSPMatSolve_Shifted(KSP ksp, Mat B, Mat X);

/* pcpolicy.c: makes PETSc's default PC give way or return, and refuses what would break the shift structure */
PetscErrorCode KSPCheckPC(KSP ksp);
PetscErrorCode KSPRestoreDefaultPC(KSP ksp);

/*
  Keeps PETSc from setting up the PC for A if the engine will do so for other matrices, and from letting it change variables in a way
  that holds for A alone. In KSPSolve() the PC is aside from here on. Elsewhere it comes back at once, as KSPSetUp() must leave it.
*/
PetscErrorCode KSPShieldPC(KSP ksp, PetscBool solving);
PetscErrorCode KSPUnshieldPC(KSP ksp);

/* Marks the PC as failed if the solve says so, and takes an earlier mark away. */
PetscErrorCode KSPBlamePC(KSP ksp, PetscBool failed);

/* Whether KSPSolve() changes variables around the method, for a diagonal scaling or a PC such as Eisenstat's. */
PetscBool KSPChangesVariables(KSP ksp);
