! Calls each Fortran binding that examples/fortran.F90 does not, on (2 + 3 sigma) x = 1.
#include <petsc/finclude/petscksp.h>
program main
  use petscksp
  use shiftksp
  implicit none

  PetscInt, parameter :: rows = 4, two = 2, second = 1
  PetscScalar, parameter :: one = 1
  PetscScalar :: shifts(2) = [1, 2], residues(2) = [5, 16], copy(2)
  PetscReal :: rtol(2) = [1e-4, 1e-5], norm
  type(tMultiShift) :: ms
  Mat :: A, M
  Vec :: b, x, y
  KSP :: ksp
  PC :: pc
  KSPConvergedReason :: reason
  PetscInt :: n, its
  PetscErrorCode :: ierr

  call PetscInitialize(ierr); CHKERRA(ierr)
  call ShiftKSPInitializePackage(ierr); CHKERRA(ierr)
  call Diagonal(2*one, A)
  call Diagonal(3*one, M)
  call MatCreateVecs(A, x, b, ierr); CHKERRA(ierr)
  call VecSet(b, one, ierr); CHKERRA(ierr)
  call KSPCreate(PETSC_COMM_WORLD, ksp, ierr); CHKERRA(ierr)
  call KSPSetOperators(ksp, A, A, ierr); CHKERRA(ierr)
  call KSPSetType(ksp, 'cgm', ierr); CHKERRA(ierr)
  call KSPGetPC(ksp, pc, ierr); CHKERRA(ierr)
  call PCSetType(pc, 'shiftinvert', ierr); CHKERRA(ierr)
  call PCShiftInvertSetShift(pc, 7*one, ierr); CHKERRA(ierr)
  call KSPGetMultiShift(ksp, ms, ierr); CHKERRA(ierr)
  call MultiShiftSetShifts(ms, two, shifts, ierr); CHKERRA(ierr)
  call MultiShiftSetTolerances(ms, two, rtol, ierr); CHKERRA(ierr)
  call MultiShiftSetMassMatrix(ms, M, ierr); CHKERRA(ierr)

  call MultiShiftGetShifts(ms, n, ierr=ierr); CHKERRA(ierr)
  if (n /= 2) error stop 'the number of shifts'
  call MultiShiftGetShifts(ms, n, copy, ierr); CHKERRA(ierr)
  if (any(copy /= shifts)) error stop 'the shifts'

  call KSPSolve(ksp, b, x, ierr); CHKERRA(ierr)
  call MultiShiftGetSolution(ms, second, y, ierr); CHKERRA(ierr)
  call VecNorm(y, NORM_INFINITY, norm, ierr); CHKERRA(ierr)
  if (.not. abs(8*norm - 1) < 1e-5) error stop 'the solution'
  norm = -1
  call MultiShiftGetResidualNorm(ms, second, norm, ierr); CHKERRA(ierr)
  if (.not. (norm >= 0 .and. norm <= 2e-5)) error stop 'the residual'
  call MultiShiftGetIterationNumber(ms, second, its, ierr); CHKERRA(ierr)
  if (its /= 1) error stop 'the iterations'
  call MultiShiftGetConvergedReason(ms, second, reason, ierr); CHKERRA(ierr)
  if (transfer(reason, 0) <= 0) error stop 'the reason'

  ! 1 + 5/5 + 16/8
  call MultiShiftSetResidues(ms, one, two, residues, ierr); CHKERRA(ierr)
  call KSPSolve(ksp, b, x, ierr); CHKERRA(ierr)
  call VecNorm(x, NORM_INFINITY, norm, ierr); CHKERRA(ierr)
  if (.not. abs(norm - 4) < 1e-4) error stop 'the sum'

  call KSPDestroy(ksp, ierr); CHKERRA(ierr)
  call VecDestroy(x, ierr); CHKERRA(ierr)
  call VecDestroy(b, ierr); CHKERRA(ierr)
  call MatDestroy(A, ierr); CHKERRA(ierr)
  call MatDestroy(M, ierr); CHKERRA(ierr)
  call PetscFinalize(ierr)

contains

  subroutine Diagonal(value, D)
    PetscScalar, intent(in) :: value
    Mat, intent(inout) :: D

    call MatCreate(PETSC_COMM_WORLD, D, ierr); CHKERRA(ierr)
    call MatSetSizes(D, PETSC_DECIDE, PETSC_DECIDE, rows, rows, ierr); CHKERRA(ierr)
    call MatSetUp(D, ierr); CHKERRA(ierr)
    call MatAssemblyBegin(D, MAT_FINAL_ASSEMBLY, ierr); CHKERRA(ierr)
    call MatAssemblyEnd(D, MAT_FINAL_ASSEMBLY, ierr); CHKERRA(ierr)
    call MatShift(D, value, ierr); CHKERRA(ierr)
  end subroutine
end program main
