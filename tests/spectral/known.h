/* The MFN type against known eigenpairs. */
#pragma once

#include <spectral/truth.h>
#include <shiftkspmfn.h>

#define N         60
#define TOLERANCE TOL(1e-9, 1e-3)

/* The eigenpairs of the problem in hand, which Diagonalize() sets. */
extern PetscScalar V[N * N];
extern double      spectrum[N];
PetscErrorCode     Diagonalize(const Problem *p);

/* One rank takes all cases of a long list. Two ranks take every other one, and three the rest. */
PetscBool IsCaseToRun(PetscInt k);

PetscErrorCode CreateMFNOn(Problem *p, Mat A, const char *options, MFN *mfn);
PetscErrorCode CreateMFN(Problem *p, const char *options, MFN *mfn);
PetscErrorCode Destroy(Problem *p, MFN *mfn);
PetscErrorCode SetEntry(Vec b, PetscInt i, PetscScalar value);

/* The error of x against V f(t spectrum) V^H M b, or its transpose, in units of the tolerance. The second solves first. */
PetscErrorCode Compare(const Problem *p, MFN mfn, double t, Vec x, double *error);
PetscErrorCode SolveAndCompare(Problem *p, MFN mfn, MFNConvergedReason *reason, double *error);

/* Expects a solve to converge and to be right. The second diagonalizes first. */
PetscErrorCode ExpectKnownFunction(Problem *p, MFN mfn);
PetscErrorCode ExpectFunction(Problem *p, MFN mfn);
