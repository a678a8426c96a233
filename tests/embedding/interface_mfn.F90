! Calls the Fortran bindings of the MFN type, on (M^-1 A)^(-1/2) 1 with A = 8 and M = 2.
#include <petsc/finclude/petscksp.h>
#include <slepc/finclude/slepcmfn.h>
program main
  use slepcmfn
  use shiftksp
  implicit none

  PetscInt, parameter :: rows = 4
  PetscScalar, parameter :: one = 1
  PetscReal, parameter :: power = -0.5, least = 1, greatest = 16
  PetscReal :: low, high, p, error
  Mat :: A, M, mass
  Vec :: b, x
  MFN :: mfn
  FN :: fn
  KSP :: ksp
  character(len=32) :: method
  PetscErrorCode :: ierr

  call SlepcInitialize(PETSC_NULL_CHARACTER, ierr); CHKERRA(ierr)
  call ShiftKSPInitializePackage(ierr); CHKERRA(ierr)
  call MatCreateConstantDiagonal(PETSC_COMM_SELF, rows, rows, rows, rows, 8*one, A, ierr); CHKERRA(ierr)
  call MatCreateConstantDiagonal(PETSC_COMM_SELF, rows, rows, rows, rows, 2*one, M, ierr); CHKERRA(ierr)
  call MatCreateVecs(A, x, b, ierr); CHKERRA(ierr)
  call VecSet(b, one, ierr); CHKERRA(ierr)

  call MFNCreate(PETSC_COMM_SELF, mfn, ierr); CHKERRA(ierr)
  call MFNSetOperator(mfn, A, ierr); CHKERRA(ierr)
  call MFNSetType(mfn, 'multishift', ierr); CHKERRA(ierr)
  call MFNGetFN(mfn, fn, ierr); CHKERRA(ierr)
  call FNSetType(fn, 'power', ierr); CHKERRA(ierr)
  call FNPowerSetExponent(fn, power, ierr); CHKERRA(ierr)
  call MFNMultiShiftSetMassMatrix(mfn, M, ierr); CHKERRA(ierr)
  call MFNMultiShiftSetInterval(mfn, least, greatest, ierr); CHKERRA(ierr)
  call MFNSetFromOptions(mfn, ierr); CHKERRA(ierr)
  call MFNSolve(mfn, b, x, ierr); CHKERRA(ierr)
  call VecShift(x, -one/2, ierr); CHKERRA(ierr)
  call VecNorm(x, NORM_INFINITY, error, ierr); CHKERRA(ierr)
  if (.not. error < 1e-3) error stop 'the result'

  call FNPowerGetExponent(fn, p, ierr); CHKERRA(ierr)
  if (p /= power) error stop 'the exponent'
  call MFNMultiShiftGetInterval(mfn, low, high, ierr); CHKERRA(ierr)
  if (low /= least .or. high /= greatest) error stop 'the interval'
  call MFNMultiShiftGetMassMatrix(mfn, mass, ierr); CHKERRA(ierr)
  if (mass%v /= M%v) error stop 'the mass matrix'
  call MFNMultiShiftGetKSP(mfn, ksp, ierr); CHKERRA(ierr)
  call KSPGetType(ksp, method, ierr); CHKERRA(ierr)
  if (method /= 'cgm') error stop 'the KSP'

  call MFNDestroy(mfn, ierr); CHKERRA(ierr)
  call VecDestroy(b, ierr); CHKERRA(ierr)
  call VecDestroy(x, ierr); CHKERRA(ierr)
  call MatDestroy(A, ierr); CHKERRA(ierr)
  call MatDestroy(M, ierr); CHKERRA(ierr)
  call SlepcFinalize(ierr)
end program main
