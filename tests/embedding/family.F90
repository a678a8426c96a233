! Terms, loads and callbacks from Fortran, on multiples of the identity.
#include <petsc/finclude/petscksp.h>
module coefficients
  use petscksp
  implicit none
contains
  ! factor sigma, and i
  subroutine Damping(re, im, n, fre, fim, factor, ierr)
    PetscReal :: re, im, fre(*), fim(*), factor
    PetscInt :: n
    PetscErrorCode :: ierr

    fre(1) = factor*re
    fim(1) = factor*im
    if (n > 1) fim(2) = 1
    ierr = 0
  end subroutine

  subroutine SetUpAtShift(shifted, re, im, largest, ierr)
    PC :: shifted
    PetscReal :: re, im, largest
    PetscErrorCode :: ierr

    largest = max(largest, re + im)
    call PCSetType(shifted, 'jacobi', ierr)
  end subroutine
end module

program main
  use coefficients
  use shiftksp
  implicit none

  PetscInt, parameter :: rows = 4, zero = 0, one = 1, two = 2
  PetscReal, parameter :: tight = 1e-3, none = 0
  PetscScalar :: shifts(2) = [1, 2], constant, residues(2)
  PetscReal :: factor = 3, half = 0.5, largest = 0, re(2), im(2), errors(1), norm
  type(tMultiShift) :: ms
  Mat :: A, terms(2), copies(2)
  Vec :: b, x, loads(1)
  KSP :: ksp
  PC :: pc
  PetscInt :: n
  PetscBool :: flag
  character(200) :: advice
  PetscErrorCode :: ierr

  call PetscInitialize(ierr); CHKERRA(ierr)
  call ShiftKSPInitializePackage(ierr); CHKERRA(ierr)
  call Diagonal(2*shifts(1), A)
  call Diagonal(3*shifts(1), terms(1))
  call Diagonal(5*shifts(1), terms(2))
  call MatCreateVecs(A, x, b, ierr); CHKERRA(ierr)
  call VecSet(b, shifts(1), ierr); CHKERRA(ierr)
  call KSPCreate(PETSC_COMM_WORLD, ksp, ierr); CHKERRA(ierr)
  call KSPSetOperators(ksp, A, A, ierr); CHKERRA(ierr)
  call KSPSetType(ksp, 'rbm', ierr); CHKERRA(ierr)
  call KSPGetMultiShift(ksp, ms, ierr); CHKERRA(ierr)
  call MultiShiftSetShifts(ms, two, shifts, ierr); CHKERRA(ierr)
  call MultiShiftSetProjectionVecs(ms, one, [b], ierr); CHKERRA(ierr)

  call MultiShiftSetTerms(ms, two, terms, ierr=ierr); CHKERRA(ierr)
  call MultiShiftSetLoads(ms, one, [b], ierr=ierr); CHKERRA(ierr)
  call ExpectResponse((3., 0.)/(2 + 3*2 + 5*4), 'powers of the shift')
  call MultiShiftGetColumnRhsNorm(ms, zero, one, norm, ierr)
  call Expect(abs(norm - 6) < 1e-4, 'the norm of the right-hand side')
  call MultiShiftGetTerms(ms, n, copies, ierr)
  call Expect(n == 2 .and. all(copies%v == terms%v), 'the terms')
  call MultiShiftGetLoads(ms, n, loads, ierr)
  call Expect(n == 1 .and. loads(1)%v == b%v, 'the loads')

  call MultiShiftSetTerms(ms, two, terms, Damping, factor, ierr); CHKERRA(ierr)
  call MultiShiftSetLoads(ms, one, [b], Damping, half, ierr); CHKERRA(ierr)
  call MultiShiftSetEquilibrate(ms, PETSC_TRUE, ierr); CHKERRA(ierr)
  call MultiShiftSetProjectionTolerances(ms, tight, none, ierr); CHKERRA(ierr)
  call ExpectResponse(2/(20., 5.), 'subroutines with their contexts')
  call MultiShiftGetEquilibrate(ms, flag, ierr)
  call Expect(logical(flag), 'equilibration')
  call MultiShiftGetProjectionTolerances(ms, re(1), re(2), ierr)
  call Expect(all(re == [tight, none]), 'the tolerances of the projections')
  call MultiShiftGetProjectionErrors(ms, one, errors, ierr)
  call Expect(errors(1) > 0 .and. errors(1) < tight, 'the error')
  call MultiShiftGetColumnProjectionErrors(ms, zero, one, re, ierr)
  call Expect(re(1) == errors(1), 'the error in a column')
  call MultiShiftEvaluateProjectionErrors(ms, 3*half, none, errors, ierr)
  call Expect(errors(1) > 0 .and. errors(1) < tight, 'the error at a new shift')
  advice = 'x'
  call MultiShiftGetAdvice(ms, advice, ierr)
  call Expect(advice == '', 'advice without a failure')

  call KSPSetType(ksp, 'eachm', ierr); CHKERRA(ierr)
  call KSPGetPC(ksp, pc, ierr); CHKERRA(ierr)
  call PCSetShiftSetUp(pc, SetUpAtShift, largest, ierr); CHKERRA(ierr)
  call ExpectResponse(2/(20., 5.), 'a preconditioner for each shift')
  call Expect(largest == 2, 'its shifts')

  call MultiShiftGetProjectionVecs(ms, n, loads, ierr)
  call Expect(n == 1 .and. loads(1)%v == b%v, 'the projection vectors')
  call MultiShiftGetSpectrumEstimator(ms, advice, ierr)
  call Expect(advice == 'arnoldi', 'the estimator')
  call KSPSetType(ksp, 'rbm', ierr); CHKERRA(ierr)
  call KSPRBMSetPoleRatio(ksp, factor, ierr); CHKERRA(ierr)
  call KSPRBMSetSamples(ksp, rows, ierr); CHKERRA(ierr)
  call KSPRBMGetPoleRatio(ksp, norm, ierr); CHKERRA(ierr)
  call KSPRBMGetSamples(ksp, n, ierr)
  call Expect(norm == factor .and. n == rows, 'the parameters of rbm')

  call MultiShiftSetProjectionVecs(ms, zero, [b], ierr); CHKERRA(ierr)
  call MultiShiftSetResidues(ms, shifts(2), two, shifts, ierr); CHKERRA(ierr)
  call MultiShiftGetResidues(ms, constant, n, residues, ierr)
  call Expect(constant == 2 .and. n == 2 .and. all(residues == shifts), 'the residues')
  call MultiShiftGetComplexResidues(ms, constant, n, re, im, ierr)
  call Expect(all(re == shifts) .and. all(im == 0), 'their parts')
  call MultiShiftSetJ(ms, A, ierr); CHKERRA(ierr)
  call MultiShiftGetJ(ms, copies(1), ierr)
  call Expect(copies(1)%v == A%v, 'J')

  call KSPDestroy(ksp, ierr); CHKERRA(ierr)
  call VecDestroy(x, ierr); CHKERRA(ierr)
  call VecDestroy(b, ierr); CHKERRA(ierr)
  call MatDestroy(A, ierr); CHKERRA(ierr)
  call MatDestroy(terms(1), ierr); CHKERRA(ierr)
  call MatDestroy(terms(2), ierr); CHKERRA(ierr)
  call PetscFinalize(ierr)

contains

#include "helpers.inc"

  ! Each entry of the solution for the second shift.
  subroutine ExpectResponse(exact, what)
    complex, intent(in) :: exact
    character(*), intent(in) :: what

    call KSPSolve(ksp, b, x, ierr); CHKERRA(ierr)
    call MultiShiftGetComplexProjection(ms, one, re, im, ierr)
    call Expect(Near(re(1), im(1), rows*exact), what)
  end subroutine
end program
