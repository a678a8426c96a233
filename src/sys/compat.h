/* Every difference between the supported PETSc versions. The rest of the code is written for the newest. */
#pragma once

#include <shiftkspsys.h>
#include <petscmat.h>
#include <petsc/private/petscimpl.h>

#if PETSC_VERSION_LT(3, 20, 0)
  #define PetscAssertPointer(p, arg) PetscValidPointer(p, arg)
#endif

/* PetscBool is C's bool from 3.24 on. */
#if PETSC_VERSION_LT(3, 24, 0)
  #define SHIFTKSP_MPI_BOOL MPIU_BOOL
#else
  #define SHIFTKSP_MPI_BOOL MPI_C_BOOL
#endif

/* The function that destroys a container's context gets its address from 3.23 on. */
#if PETSC_VERSION_LT(3, 23, 0)
  #define PetscContainerSetCtxDestroy   PetscContainerSetUserDestroy
  #define ShiftKSPContextToDestroy(arg) (arg)
#else
  #define ShiftKSPContextToDestroy(arg) (*(void **)(arg))
#endif
#if PETSC_VERSION_GE(3, 23, 0) && PETSC_VERSION_MINOR < 25
typedef void **ShiftKSPDestroyArgument;
#else
typedef void            *ShiftKSPDestroyArgument;
#endif

/* A viewer from the options is released with PetscViewerDestroy(), except in 3.21, which lends it. */
#if PETSC_VERSION_LT(3, 22, 0)
  #define PetscOptionsCreateViewer PetscOptionsGetViewer
#endif
#if PETSC_VERSION_GE(3, 21, 0) && PETSC_VERSION_LT(3, 22, 0)
  #define ShiftKSPOptionsViewerDestroy PetscOptionsRestoreViewer
#else
  #define ShiftKSPOptionsViewerDestroy PetscViewerDestroy
#endif

/* The type of the PetscOptionsObject argument of a setfromoptions method. */
#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *ShiftKSPOptionItems;
#else
typedef PetscOptionItems ShiftKSPOptionItems;
#endif

/* Casts a function for MatShellSetOperation() and MatSetOperation(). */
#if PETSC_VERSION_LT(3, 24, 0)
  #define ShiftKSPMatOp(f) ((void (*)(void))(f))
#else
  #define ShiftKSPMatOp(f) ((PetscErrorCodeFn *)(void (*)(void))(f))
#endif

/* Fills x with infinities on the ranks where flag is set, which the next reduction spreads. */
#if PETSC_VERSION_LT(3, 22, 0)
static inline PetscErrorCode VecFlag(Vec x, PetscInt flag)
{
  PetscFunctionBegin;
  /* On all ranks, since a norm that only some had cached would part them. */
  PetscCall(PetscObjectStateIncrease((PetscObject)x));
  if (flag) PetscCall(VecSetInf(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

/* Fields of the private KSP and PC structs. Diagonal scaling ends with 3.25. */
#if PETSC_VERSION_MINOR < 26
  #define ShiftKSPDiagonalScaling(ksp) ((ksp)->dscale ? (ksp)->diagonal : NULL)
  #define ShiftKSPScalesDiagonal(ksp)  ((ksp)->dscale)
  #define ShiftKSPPCScalesDiagonal(pc) ((pc)->diagonalscale)
#else
  #define ShiftKSPDiagonalScaling(ksp) ((void)(ksp), (Vec)NULL)
  #define ShiftKSPScalesDiagonal(ksp)  ((void)(ksp), PETSC_FALSE)
  #define ShiftKSPPCScalesDiagonal(pc) ((void)(pc), PETSC_FALSE)
#endif

/* PETSc has -ksp_min_it from 3.20. Before that we read the option into own. */
#if PETSC_VERSION_LT(3, 20, 0)
  #define SHIFTKSP_READS_MIN_IT           1
  #define ShiftKSPMinIterations(ksp, own) (own)
#else
  #define SHIFTKSP_READS_MIN_IT           0
  #define ShiftKSPMinIterations(ksp, own) ((ksp)->min_it)
#endif

/* Before 3.19 there is no KSPMatSolveTranspose(), and the flag is left over from the last KSPSolve(). */
#if PETSC_VERSION_LT(3, 19, 0)
  #define ShiftKSPMatSolveIsTransposed(ksp) ((void)(ksp), PETSC_FALSE)
#else
  #define ShiftKSPMatSolveIsTransposed(ksp) ((ksp)->transpose_solve)
#endif
