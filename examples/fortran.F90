! Three shifts of the second difference on 101 points, from Fortran.
#include <petsc/finclude/petscksp.h>
program main
  use petscksp
  use shiftksp
  implicit none

  PetscInt, parameter :: n = 101, nshifts = 3
  PetscScalar, parameter :: one = 1
  PetscScalar :: shifts(nshifts) = [0.01d0, 0.1d0, 1d0]
  type(tMultiShift) :: ms
  Mat :: A
  Vec :: b, x, solution
  KSP :: ksp
  PetscInt :: i, first, last
  PetscReal :: largest
  PetscMPIInt :: rank
  PetscErrorCode :: ierr

  call PetscInitialize(ierr); CHKERRA(ierr)
  call ShiftKSPInitializePackage(ierr); CHKERRA(ierr)
  call MPI_Comm_rank(PETSC_COMM_WORLD, rank, ierr)

  call MatCreate(PETSC_COMM_WORLD, A, ierr); CHKERRA(ierr)
  call MatSetSizes(A, PETSC_DECIDE, PETSC_DECIDE, n, n, ierr); CHKERRA(ierr)
  call MatSetUp(A, ierr); CHKERRA(ierr)
  call MatGetOwnershipRange(A, first, last, ierr); CHKERRA(ierr)
  do i = first, last - 1
    if (i > 0) call MatSetValue(A, i, i - 1, -one, INSERT_VALUES, ierr); CHKERRA(ierr)
    if (i < n - 1) call MatSetValue(A, i, i + 1, -one, INSERT_VALUES, ierr); CHKERRA(ierr)
    call MatSetValue(A, i, i, 2*one, INSERT_VALUES, ierr); CHKERRA(ierr)
  end do
  call MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY, ierr); CHKERRA(ierr)
  call MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY, ierr); CHKERRA(ierr)
  call MatCreateVecs(A, x, b, ierr); CHKERRA(ierr)
  call VecSet(b, one, ierr); CHKERRA(ierr)

  call KSPCreate(PETSC_COMM_WORLD, ksp, ierr); CHKERRA(ierr)
  call KSPSetOperators(ksp, A, A, ierr); CHKERRA(ierr)
  call KSPSetType(ksp, 'cgm', ierr); CHKERRA(ierr)
  call KSPSetErrorIfNotConverged(ksp, PETSC_TRUE, ierr); CHKERRA(ierr)
  call KSPSetFromOptions(ksp, ierr); CHKERRA(ierr)
  call KSPGetMultiShift(ksp, ms, ierr); CHKERRA(ierr)
  call MultiShiftSetShifts(ms, nshifts, shifts, ierr); CHKERRA(ierr)
  call KSPSolve(ksp, b, x, ierr); CHKERRA(ierr)

  ! Shifts are counted from 0, as PETSc counts rows. The solutions are borrowed.
  do i = 0, nshifts - 1
    call MultiShiftGetSolution(ms, i, solution, ierr); CHKERRA(ierr)
    call VecNorm(solution, NORM_INFINITY, largest, ierr); CHKERRA(ierr)
    if (rank == 0) print '(a, f5.2, a, es17.10)', 'shift', real(shifts(i + 1)), ' largest entry', largest
  end do

  call KSPDestroy(ksp, ierr); CHKERRA(ierr)
  call VecDestroy(x, ierr); CHKERRA(ierr)
  call VecDestroy(b, ierr); CHKERRA(ierr)
  call MatDestroy(A, ierr); CHKERRA(ierr)
  call PetscFinalize(ierr)
end program main
