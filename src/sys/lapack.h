/* PETSc's BLAS and LAPACK, with the routines that it does not declare for every scalar type. */
#pragma once

#include <sys/wide.h>
#include <petscblaslapack.h>

#define ShiftKSPLAPACKlarfg_ PETSCBLAS(larfg, LARFG)
#define ShiftKSPLAPACKlarf_  PETSCBLAS(larf, LARF)
#define ShiftKSPLAPACKstebz_ PETSCBLASREAL(stebz, STEBZ)

BLAS_EXTERN void ShiftKSPLAPACKlarfg_(const PetscBLASInt *, PetscScalar *, PetscScalar *, const PetscBLASInt *, PetscScalar *);
BLAS_EXTERN void ShiftKSPLAPACKlarf_(const char *, const PetscBLASInt *, const PetscBLASInt *, const PetscScalar *, const PetscBLASInt *, const PetscScalar *,
                                     PetscScalar *, const PetscBLASInt *, PetscScalar *);
BLAS_EXTERN void ShiftKSPLAPACKstebz_(const char *, const char *, const PetscBLASInt *, const PetscReal *, const PetscReal *, const PetscBLASInt *,
                                      const PetscBLASInt *, const PetscReal *, const PetscReal *, const PetscReal *, PetscBLASInt *, PetscBLASInt *,
                                      PetscReal *, PetscBLASInt *, PetscBLASInt *, PetscReal *, PetscBLASInt *, PetscBLASInt *);

/* Double complex routines, for Points in every build. They have names of their own, since PETSc declares some in some builds. */
#if defined(PETSC_BLASLAPACK_CAPS)
  #define SHIFTKSP_Z(x, X) __asm__(PetscStringize(__USER_LABEL_PREFIX__) "Z" #X PetscStringize(PETSC_BLASLAPACK_SUFFIX_))
#else
  #define SHIFTKSP_Z(x, X) __asm__(PetscStringize(__USER_LABEL_PREFIX__) "z" #x PetscStringize(PETSC_BLASLAPACK_SUFFIX_))
#endif
BLAS_EXTERN void ShiftKSPLAPACKzgetrf_(const PetscBLASInt *, const PetscBLASInt *, Point *, const PetscBLASInt *, PetscBLASInt *, PetscBLASInt *)
    SHIFTKSP_Z(getrf, GETRF);
BLAS_EXTERN void ShiftKSPLAPACKzgetrs_(const char *, const PetscBLASInt *, const PetscBLASInt *, const Point *, const PetscBLASInt *, const PetscBLASInt *,
                                       Point *, const PetscBLASInt *, PetscBLASInt *) SHIFTKSP_Z(getrs, GETRS);
BLAS_EXTERN void ShiftKSPLAPACKzgbtrf_(const PetscBLASInt *, const PetscBLASInt *, const PetscBLASInt *, const PetscBLASInt *, Point *, const PetscBLASInt *,
                                       PetscBLASInt *, PetscBLASInt *) SHIFTKSP_Z(gbtrf, GBTRF);
BLAS_EXTERN void ShiftKSPLAPACKzgbtrs_(const char *, const PetscBLASInt *, const PetscBLASInt *, const PetscBLASInt *, const PetscBLASInt *, const Point *,
                                       const PetscBLASInt *, const PetscBLASInt *, Point *, const PetscBLASInt *, PetscBLASInt *) SHIFTKSP_Z(gbtrs, GBTRS);
BLAS_EXTERN void ShiftKSPBLASzgemv_(const char *, const PetscBLASInt *, const PetscBLASInt *, const Point *, const Point *, const PetscBLASInt *, const Point *,
                                    const PetscBLASInt *, const Point *, Point *, const PetscBLASInt *) SHIFTKSP_Z(gemv, GEMV);
