! The MFN type from Fortran: (M^-1 A)^p 1 for A = 8 and M = 2.
#include <petsc/finclude/petscksp.h>
#include <slepc/finclude/slepcmfn.h>
program main
  use petscksp
  use slepcmfn
  use shiftksp, only: ShiftKSPInitializePackage
  implicit none

  PetscInt, parameter :: rows = 4
  PetscScalar, parameter :: one = 1
  PetscReal :: p = -1.5, low = 1, high = 5, norm, ends(2)
  PetscReal :: root = -0.5, tolerance = 1e-4
  Mat :: A, M, mass
  Vec :: b, x
  MFN :: mfn
  FN :: fn
  KSP :: ksp
  character(20) :: prefix, method
  PetscErrorCode :: ierr

  call SlepcInitialize(PETSC_NULL_CHARACTER, ierr); CHKERRA(ierr)
  call ShiftKSPInitializePackage(ierr); CHKERRA(ierr)
  call MatCreateConstantDiagonal(PETSC_COMM_WORLD, rows, rows, rows, rows, 8*one, A, ierr); CHKERRA(ierr)
  call MatCreateConstantDiagonal(PETSC_COMM_WORLD, rows, rows, rows, rows, 2*one, M, ierr); CHKERRA(ierr)
  call MatCreateVecs(A, x, b, ierr); CHKERRA(ierr)
  call VecSet(b, one, ierr); CHKERRA(ierr)
  call MFNCreate(PETSC_COMM_WORLD, mfn, ierr); CHKERRA(ierr)
  call MFNSetOperator(mfn, A, ierr); CHKERRA(ierr)
  call MFNSetFromOptions(mfn, ierr); CHKERRA(ierr)
  call MFNGetFN(mfn, fn, ierr); CHKERRA(ierr)
  call FNPowerSetExponent(fn, p, ierr); CHKERRA(ierr)
  call MFNMultiShiftSetMassMatrix(mfn, M, ierr); CHKERRA(ierr)
  call MFNMultiShiftSetInterval(mfn, low, high, ierr); CHKERRA(ierr)
  call MFNSolve(mfn, b, x, ierr); CHKERRA(ierr)
  call VecNorm(x, NORM_INFINITY, norm, ierr); CHKERRA(ierr)
  if (.not. abs(8*norm - 1) < 1e-3) error stop 'the result'

  call FNPowerGetExponent(fn, norm, ierr); CHKERRA(ierr)
  call MFNMultiShiftGetInterval(mfn, ends(1), ends(2), ierr); CHKERRA(ierr)
  call MFNMultiShiftGetMassMatrix(mfn, mass, ierr); CHKERRA(ierr)
  call MFNMultiShiftGetKSP(mfn, ksp, ierr); CHKERRA(ierr)
  call KSPGetOptionsPrefix(ksp, prefix, ierr); CHKERRA(ierr)
  if (norm /= p .or. any(ends /= [low, high]) .or. mass%v /= M%v .or. prefix /= 'multishift_') error stop 'a getter'
  call KSPGetType(ksp, method, ierr); CHKERRA(ierr)
  if (method /= 'cgm') error stop 'the KSP'

  call FNPowerSetExponent(fn, root, ierr); CHKERRA(ierr)
  call MFNSetTolerances(mfn, tolerance, PETSC_DEFAULT_INTEGER, ierr); CHKERRA(ierr)
  call MFNSolve(mfn, b, x, ierr); CHKERRA(ierr)
  call VecShift(x, -one/2, ierr); CHKERRA(ierr)
  call VecNorm(x, NORM_INFINITY, norm, ierr); CHKERRA(ierr)
  if (.not. norm < 1e-3) error stop 'the inverse square root'

  call MFNDestroy(mfn, ierr); CHKERRA(ierr)
  call VecDestroy(x, ierr); CHKERRA(ierr)
  call VecDestroy(b, ierr); CHKERRA(ierr)
  call MatDestroy(A, ierr); CHKERRA(ierr)
  call MatDestroy(M, ierr); CHKERRA(ierr)
  call SlepcFinalize(ierr)
end program main
