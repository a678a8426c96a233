! What the Fortran tests contain in common.

  subroutine Expect(condition, what)
    logical, intent(in) :: condition
    character(*), intent(in) :: what

    CHKERRA(ierr)
    if (condition) return
    print *, 'wrong: ', what
    error stop
  end subroutine

  logical function Near(re, im, exact)
    PetscReal, intent(in) :: re, im
    complex, intent(in) :: exact

    Near = abs(cmplx(re, im) - exact) < 1e-4*abs(exact)
  end function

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
