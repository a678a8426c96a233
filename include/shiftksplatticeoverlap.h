/* Overlap quarks, whose operator holds a multi-shift solve. They need a complex PETSc, and SLEPc. */
#pragma once

#include <shiftksp.h>
#include <shiftksplattice.h>

SHIFTKSP_EXTERN PetscErrorCode DiracOverlapCheckParameters(MPI_Comm comm, double rho, PetscInt modes);
SHIFTKSP_EXTERN PetscErrorCode DiracCreateOverlap(Gauge gauge, double rho, PetscInt modes, Mat *D);
SHIFTKSP_EXTERN PetscErrorCode DiracOverlapCreateNormal(Mat D, Mat *N);
SHIFTKSP_EXTERN PetscErrorCode DiracOverlapSetTolerance(Mat D, PetscReal tol);
SHIFTKSP_EXTERN PetscErrorCode DiracOverlapRelaxInSolves(Mat D, KSP ksp);
SHIFTKSP_EXTERN PetscErrorCode DiracOverlapGetKernelInfo(Mat D, PetscInt *modes, PetscReal *least, PetscReal *low, PetscInt64 *products);
