/* The data of a multi-shift KSP. ksp.c and matsolve.c fit it into PETSc, and hand each solve to solve/. */
#pragma once

#include <ksp/compare/compare.h>

typedef struct {
  PetscErrorCode (*call)(KSP, Vec, Vec, void *);
  void *ctx;
} Hook;

/* What pcpolicy.c has done to the KSP's PC, and must undo. */
typedef struct {
  PetscObjectId gaveway; /* PETSc's default PC with this id was set to none */
  PetscBool     blamed;  /* it was marked as failed */

  PetscBool held; /* its set-up is put off, and these are its own values */
  PetscInt  setupcalled;
  PetscBool reuse;
  PetscErrorCode (*setuponblocks)(PC);

  PetscBool hidden; /* its change of variables is left out, and these are its own functions */
  PetscErrorCode (*presolve)(PC, KSP, Vec, Vec);
  PetscErrorCode (*postsolve)(PC, KSP, Vec, Vec);
} PCPolicy;

typedef struct {
  Engine     engine, rescuer;
  VecPool    pool;
  PCPolicy   policy;
  Comparison comparison;
  PetscInt   minits; /* where PETSc has no such option */

  /* KSPSolve() hands a method the right-hand side less any null space, so our hook notes the one given, and so does the set-up. */
  Vec       given;
  PetscBool solving;             /* the hook has run, and the solve has yet to begin */
  Hook      presolve, postsolve; /* the user's */

  PetscBool batchopen; /* the last solve was a full batch of KSPMatSolve(), which another may follow */
  PetscBool continued; /* the KSPSolve() to come is a further column of KSPMatSolve() */
} KSP_Shifted;

/* ksp.c: one solve of these columns, which is all of KSPSolve() or one batch of KSPMatSolve() */
PetscErrorCode KSPSolveColumns(KSP ksp, Request request);

/* matsolve.c */
PetscErrorCode KSPMatSolve_Shifted(KSP ksp, Mat B, Mat X);

/* pcpolicy.c: makes PETSc's default PC give way or return, and refuses what would break the shift structure */
PetscErrorCode KSPCheckPC(KSP ksp);
PetscErrorCode KSPRestoreDefaultPC(KSP ksp);

/* An engine that takes any PC builds it on shifted matrices. Between these two calls, PETSc does not build it on A. */
PetscErrorCode KSPHoldPC(KSP ksp);
PetscErrorCode KSPReleasePC(KSP ksp);

/* Between these two, KSPSolve() does not let the PC change variables in a way that holds for A alone. */
PetscErrorCode KSPHideChangeOfVariables(KSP ksp);
void           KSPShowChangeOfVariables(KSP ksp);

/* Marks the PC as failed if the solve says so, and takes an earlier mark away. */
PetscErrorCode KSPBlamePC(KSP ksp, PetscBool failed);

/* Whether KSPSolve() changes variables around the method, for a diagonal scaling or a PC such as Eisenstat's. */
PetscBool KSPChangesVariables(KSP ksp);
