! The Fortran interface. Arguments are those of C, so shifts are counted from 0, and ierr comes last.
#include <petsc/finclude/petscksp.h>
module shiftksp
  use petscksp
  implicit none

  ! With "sequence" the compiler needs no code for the type, so the library holds no Fortran.
  type tMultiShift
    sequence
    PetscFortranAddr :: v
  end type tMultiShift

  interface
    subroutine ShiftKSPInitializePackage(ierr)
      import
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine KSPGetMultiShift(ksp, ms, ierr)
      import
      KSP, intent(in) :: ksp
      type(tMultiShift), intent(out) :: ms
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftSetShifts(ms, n, sigma, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: n
      PetscScalar, intent(in) :: sigma(*)
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetShifts(ms, n, sigma, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(out) :: n
      PetscScalar, intent(out), optional :: sigma(*)
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftSetTolerances(ms, n, rtol, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: n
      PetscReal, intent(in) :: rtol(*)
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftSetMassMatrix(ms, M, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      Mat, intent(in) :: M
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftSetResidues(ms, constant, n, residues, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscScalar, intent(in) :: constant
      PetscInt, intent(in) :: n
      PetscScalar, intent(in) :: residues(*)
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetSolution(ms, i, x, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: i
      Vec, intent(out) :: x
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetResidualNorm(ms, i, rnorm, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: i
      PetscReal, intent(out) :: rnorm
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetIterationNumber(ms, i, its, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: i
      PetscInt, intent(out) :: its
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetConvergedReason(ms, i, reason, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: i
      KSPConvergedReason, intent(out) :: reason
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCShiftInvertSetShift(pc, tau, ierr)
      import
      PC, intent(in) :: pc
      PetscScalar, intent(in) :: tau
      PetscErrorCode, intent(out) :: ierr
    end subroutine
  end interface
end module shiftksp
