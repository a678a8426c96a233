#pragma once

#include <spectral/plan.h>
#include <slepc/private/mfnimpl.h>

typedef struct {
  PetscBool given;
  double    ends[2]; /* of the spectrum or, for the sign function, of its modulus */
  PetscBool squared; /* what ends, if estimated, and S were made for */
  MatStamp  A;

  KSP    ksp;
  Mat    S;
  Vec    work; /* of S */
  Plan   plan;
  double reference; /* the norm of the result that the tolerance refers to */
} MFN_MultiShift;

/* x = f(A) b by the plan in hand. Sets the reason, the iterations and the error estimate. */
PetscErrorCode MFNMultiShiftSolve(MFN mfn, Vec b, Vec x);

/* A monitor for the KSP, which passes the error estimate on to those of the MFN in ctx. */
PetscErrorCode MFNMultiShiftMonitor(KSP ksp, PetscInt its, PetscReal rnorm, void *ctx);
