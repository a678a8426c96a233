/* What every KSP type reads and writes of its KSP during a solve, and for which PETSc has no public calls. See private.c. */
#pragma once

#include <sys/compat.h>
#include <petscksp.h>

/* When a KSP is to stop. */
typedef struct {
  PetscReal rtol, atol, dtol;
  PetscInt  maxits;
  PetscBool custom; /* the user's convergence test takes the place of the tolerances */

  /* The settings of the default test */
  PetscBool initialnorm, leastnorm; /* rtol is relative to the first residual; or to the lesser of that and b */
  PetscBool limitconverges;         /* reaching maxits counts as success */
} StoppingRule;

PetscErrorCode KSPGetStoppingRule(KSP ksp, StoppingRule *rule);
PetscErrorCode KSPCallConvergenceTest(KSP ksp, PetscInt its, double rnorm, KSPConvergedReason *reason);

/* The norm that KSPConvergedDefault(), which the user's test may call, takes rtol to be relative to. */
void KSPSetReferenceNorm(KSP ksp, double norm);

/* What KSPGetIterationNumber(), KSPGetResidualNorm() and KSPGetConvergedReason() give. */
void KSPSetProgress(KSP ksp, PetscInt its, double rnorm, KSPConvergedReason reason);

/* Sets the progress of a running solve, adds it to the history, and calls the monitors. */
PetscErrorCode KSPReportProgress(KSP ksp, PetscInt its, double rnorm);

/* The D of -ksp_diagonal_scale, or NULL. */
Vec KSPDiagonalScaling(KSP ksp);

/* Whether A is the transpose that -ksp_use_explicittranspose has made. */
PetscBool KSPHasTransposed(KSP ksp, Mat A);
