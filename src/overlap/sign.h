/* The sign function of the kernel K = gamma5 (4 - rho - H / 2), which the Mats of one overlap operator share. */
#pragma once

#include <shiftksplatticeoverlap.h>
#include <sys/compat.h>

/* Rounding leaves about this much in a product, whatever the solve does. */
#define SIGN_FINEST (50 * PETSC_MACHINE_EPSILON)

/* There is a rational function for each power of ten down to that. */
#define SIGN_DIGITS 16

/* sign(x) = x sum_j residues[j] / (x^2 + shifts[j]) */
typedef struct {
  PetscInt     n;
  PetscScalar *shifts, *residues;
  double       gain; /* the most that the poles' residuals, if all had norm 1, could add to the result */
} Zolotarev;

typedef struct {
  PetscInt references;
  double   rho;
  Mat      X, gamma5, square; /* K = gamma5 X, and K^2 */

  /* The deflated eigenpairs of K. The moduli of all other eigenvalues lie between low and high. */
  PetscInt     n;
  Vec         *modes;
  PetscReal   *values;
  PetscScalar *weights; /* work */
  double       low, high;

  double tol;     /* of a product, relative to its input */
  double relaxed; /* takes its place if larger; 0 outside a solve */
  double bnorm;   /* of that solve */

  Zolotarev  rationals[SIGN_DIGITS]; /* made on demand */
  KSP        ksp;
  Vec        work[2];
  PetscInt64 products; /* with X */
} Sign;

PetscErrorCode SignCreate(Gauge gauge, double rho, PetscInt modes, Sign **sign);
PetscErrorCode SignRelease(Sign **sign);

/* y = K x, through work[0] */
PetscErrorCode SignMultiplyKernel(Sign *sign, Vec x, Vec y);

/* y = sign(K) x, or no finite numbers if the solve fails. y may be x. */
PetscErrorCode SignApply(Sign *sign, Vec x, Vec y);

/* Sets low, and up to this many modes. It needs SLEPc. */
PetscErrorCode SignFindModes(Sign *sign, PetscInt wanted);

/* Raises an error unless A is from DiracCreateOverlap() or DiracOverlapCreateNormal(). */
PetscErrorCode MatOverlapGetSign(Mat A, Sign **sign);
