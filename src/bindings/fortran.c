/* What the interfaces of shiftksp.F90 call. Fortran passes everything by address, and an object as a word that holds the C pointer. */
#include <shiftksp.h>

#if defined(PETSC_HAVE_FORTRAN_CAPS)
  #define FORTRAN_NAME(lower, UPPER) UPPER
#elif defined(PETSC_HAVE_FORTRAN_UNDERSCORE)
  #define FORTRAN_NAME(lower, UPPER) lower##_
#else
  #define FORTRAN_NAME(lower, UPPER) lower
#endif

#define STUB(lower, UPPER, call, ...) \
  SHIFTKSP_EXTERN void FORTRAN_NAME(lower, UPPER)(__VA_ARGS__); \
  void                 FORTRAN_NAME(lower, UPPER)(__VA_ARGS__) \
  { \
    *ierr = call; \
  }

/* Fortran gets a copy, if it passed an array. */
static PetscErrorCode CopyShifts(MultiShift ms, PetscInt *n, PetscScalar copy[])
{
  const PetscScalar *sigma;

  PetscFunctionBegin;
  PetscCall(MultiShiftGetShifts(ms, n, &sigma));
  if (copy) PetscCall(PetscArraycpy(copy, sigma, *n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* clang-format off */
STUB(shiftkspinitializepackage, SHIFTKSPINITIALIZEPACKAGE, ShiftKSPInitializePackage(), PetscErrorCode *ierr)
STUB(kspgetmultishift, KSPGETMULTISHIFT, KSPGetMultiShift(*ksp, ms), KSP *ksp, MultiShift *ms, PetscErrorCode *ierr)
STUB(multishiftsetshifts, MULTISHIFTSETSHIFTS, MultiShiftSetShifts(*ms, *n, sigma), MultiShift *ms, PetscInt *n, PetscScalar sigma[], PetscErrorCode *ierr)
STUB(multishiftgetshifts, MULTISHIFTGETSHIFTS, CopyShifts(*ms, n, sigma), MultiShift *ms, PetscInt *n, PetscScalar sigma[], PetscErrorCode *ierr)
STUB(multishiftsettolerances, MULTISHIFTSETTOLERANCES, MultiShiftSetTolerances(*ms, *n, rtol),
     MultiShift *ms, PetscInt *n, PetscReal rtol[], PetscErrorCode *ierr)
STUB(multishiftsetmassmatrix, MULTISHIFTSETMASSMATRIX, MultiShiftSetMassMatrix(*ms, *M), MultiShift *ms, Mat *M, PetscErrorCode *ierr)
STUB(multishiftsetresidues, MULTISHIFTSETRESIDUES, MultiShiftSetResidues(*ms, *constant, *n, residues),
     MultiShift *ms, PetscScalar *constant, PetscInt *n, PetscScalar residues[], PetscErrorCode *ierr)
STUB(multishiftgetsolution, MULTISHIFTGETSOLUTION, MultiShiftGetSolution(*ms, *i, x), MultiShift *ms, PetscInt *i, Vec *x, PetscErrorCode *ierr)
STUB(multishiftgetresidualnorm, MULTISHIFTGETRESIDUALNORM, MultiShiftGetResidualNorm(*ms, *i, rnorm),
     MultiShift *ms, PetscInt *i, PetscReal *rnorm, PetscErrorCode *ierr)
STUB(multishiftgetiterationnumber, MULTISHIFTGETITERATIONNUMBER, MultiShiftGetIterationNumber(*ms, *i, its),
     MultiShift *ms, PetscInt *i, PetscInt *its, PetscErrorCode *ierr)
STUB(multishiftgetconvergedreason, MULTISHIFTGETCONVERGEDREASON, MultiShiftGetConvergedReason(*ms, *i, reason),
     MultiShift *ms, PetscInt *i, KSPConvergedReason *reason, PetscErrorCode *ierr)
STUB(pcshiftinvertsetshift, PCSHIFTINVERTSETSHIFT, PCShiftInvertSetShift(*pc, *tau), PC *pc, PetscScalar *tau, PetscErrorCode *ierr)
/* clang-format on */
