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

  PetscEnum, parameter :: MULTISHIFT_PRECISION_DOUBLE = 0, MULTISHIFT_PRECISION_MIXED = 1
  PetscEnum, parameter :: PC_SHIFTPOLY_LINEAR = 0, PC_SHIFTPOLY_CHEBYSHEV = 1
  PetscEnum, parameter :: PC_SHIFTPOLY_LEJA = 2, PC_SHIFTPOLY_GMRES = 3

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

    ! The problem

    subroutine MultiShiftSetComplexShifts(ms, n, re, im, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: n
      PetscReal, intent(in) :: re(*), im(*)
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetComplexShifts(ms, n, re, im, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(out) :: n
      PetscReal, intent(out), optional :: re(*), im(*)
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetTolerances(ms, n, rtol, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(out) :: n
      PetscReal, intent(out), optional :: rtol(*)
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetMassMatrix(ms, M, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      Mat, intent(out) :: M
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetMassKSP(ms, ksp, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      KSP, intent(out) :: ksp
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftSetJ(ms, J, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      Mat, intent(in) :: J
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftLoadShifts(ms, path, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      character(*), intent(in) :: path
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    ! How it is solved

    subroutine MultiShiftSetWindow(ms, window, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: window
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetWindow(ms, window, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(out) :: window
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftSetVerify(ms, verify, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscBool, intent(in) :: verify
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetVerify(ms, verify, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscBool, intent(out) :: verify
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftSetRescue(ms, rescue, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscBool, intent(in) :: rescue
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetRescue(ms, rescue, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscBool, intent(out) :: rescue
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftSetPatience(ms, patience, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: patience
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetPatience(ms, patience, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(out) :: patience
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftSetPrecision(ms, precision, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscEnum, intent(in) :: precision
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetPrecision(ms, precision, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscEnum, intent(out) :: precision
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftSetDeflationSpace(ms, n, V, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: n
      Vec, intent(in) :: V(*)
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftSetDeflationSize(ms, n, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: n
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftSetSpectrum(ms, center, a, b, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscScalar, intent(in) :: center
      PetscReal, intent(in) :: a, b
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetSpectrum(ms, center, a, b, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscScalar, intent(out) :: center
      PetscReal, intent(out) :: a, b
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftSetSpectrumEstimator(ms, name, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      character(*), intent(in) :: name
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetConditionNumber(ms, i, condition, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: i
      PetscReal, intent(out) :: condition
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    ! Solutions and results

    subroutine MultiShiftGetComplexSolution(ms, i, xr, xi, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: i
      Vec, intent(out) :: xr, xi
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetMatSolution(ms, i, X, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: i
      Mat, intent(out) :: X
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetComplexMatSolution(ms, i, Xr, Xi, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: i
      Mat, intent(out) :: Xr, Xi
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetColumnResult(ms, column, i, its, rnorm, reason, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: column, i
      PetscInt, intent(out) :: its
      PetscReal, intent(out) :: rnorm
      KSPConvergedReason, intent(out) :: reason
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetResidualsEstimated(ms, estimated, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscBool, intent(out) :: estimated
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetRescued(ms, i, rescued, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: i
      PetscBool, intent(out) :: rescued
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetProductCounts(ms, iteration, other, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(out) :: iteration, other
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    ! Sums and projections

    subroutine MultiShiftSetComplexResidues(ms, constant, n, re, im, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscScalar, intent(in) :: constant
      PetscInt, intent(in) :: n
      PetscReal, intent(in) :: re(*), im(*)
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetComplexSum(ms, xr, xi, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      Vec, intent(out) :: xr, xi
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetComplexMatSum(ms, Xr, Xi, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      Mat, intent(out) :: Xr, Xi
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftSetProjectionVecs(ms, n, W, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: n
      Vec, intent(in) :: W(*)
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetProjection(ms, i, values, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: i
      PetscScalar, intent(out) :: values(*)
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetComplexProjection(ms, i, re, im, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: i
      PetscReal, intent(out) :: re(*), im(*)
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetColumnProjection(ms, column, i, re, im, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: column, i
      PetscReal, intent(out) :: re(*), im(*)
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftEvaluateProjection(ms, sigma, values, rnorm, reason, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscScalar, intent(in) :: sigma
      PetscScalar, intent(out) :: values(*)
      PetscReal, intent(out) :: rnorm
      KSPConvergedReason, intent(out) :: reason
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftEvaluateComplexProjection(ms, sr, si, re, im, rnorm, reason, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscReal, intent(in) :: sr, si
      PetscReal, intent(out) :: re(*), im(*), rnorm
      KSPConvergedReason, intent(out) :: reason
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    ! Methods and preconditioners

    subroutine KSPChooseMultiShiftType(ksp, ierr)
      import
      KSP, intent(in) :: ksp
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine KSPIsMultiShiftType(ksp, flag, ierr)
      import
      KSP, intent(in) :: ksp
      PetscBool, intent(out) :: flag
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine KSPCGMSetSingleReduction(ksp, single, ierr)
      import
      KSP, intent(in) :: ksp
      PetscBool, intent(in) :: single
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine KSPMRMSetOmega(ksp, omega, ierr)
      import
      KSP, intent(in) :: ksp
      PetscReal, intent(in) :: omega
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCShiftInvertGetShift(pc, tau, ierr)
      import
      PC, intent(in) :: pc
      PetscScalar, intent(out) :: tau
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCShiftInvertGetKSP(pc, ksp, ierr)
      import
      PC, intent(in) :: pc
      KSP, intent(out) :: ksp
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCShiftPolySetType(pc, kind, ierr)
      import
      PC, intent(in) :: pc
      PetscEnum, intent(in) :: kind
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCShiftPolySetDegree(pc, degree, ierr)
      import
      PC, intent(in) :: pc
      PetscInt, intent(in) :: degree
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCShiftPolySetConstant(pc, constant, ierr)
      import
      PC, intent(in) :: pc
      PetscScalar, intent(in) :: constant
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine KSPEachMGetKSP(ksp, each, ierr)
      import
      KSP, intent(in) :: ksp
      KSP, intent(out) :: each
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine KSPGMRESMSetKeep(ksp, keep, ierr)
      import
      KSP, intent(in) :: ksp
      PetscInt, intent(in) :: keep
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine KSPGMRESMGetKeep(ksp, keep, ierr)
      import
      KSP, intent(in) :: ksp
      PetscInt, intent(out) :: keep
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine KSPRBMSetLimits(ksp, basis, factors, ierr)
      import
      KSP, intent(in) :: ksp
      PetscInt, intent(in) :: basis, factors
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine KSPRBMGetLimits(ksp, basis, factors, ierr)
      import
      KSP, intent(in) :: ksp
      PetscInt, intent(out) :: basis, factors
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    ! Families, and the errors of projections

    subroutine MultiShiftSetTerms(ms, n, A, f, ctx, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: n
      Mat, intent(in) :: A(*)
      external :: f
      optional :: f
      type(*), optional :: ctx
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetTerms(ms, n, A, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(out) :: n
      Mat, optional :: A(*)
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftSetLoads(ms, n, b, g, ctx, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: n
      Vec, intent(in) :: b(*)
      external :: g
      optional :: g
      type(*), optional :: ctx
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetLoads(ms, n, b, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(out) :: n
      Vec, optional :: b(*)
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftSetEquilibrate(ms, equilibrate, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscBool, intent(in) :: equilibrate
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetEquilibrate(ms, equilibrate, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscBool, intent(out) :: equilibrate
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetColumnRhsNorm(ms, column, i, bnorm, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: column
      PetscInt, intent(in) :: i
      PetscReal, intent(out) :: bnorm
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetAdvice(ms, advice, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      character(*), intent(out) :: advice
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftSetEstimateErrors(ms, estimate, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscBool, intent(in) :: estimate
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetEstimateErrors(ms, estimate, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscBool, intent(out) :: estimate
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetProjectionErrors(ms, i, errors, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: i
      PetscReal, intent(out) :: errors(*)
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetColumnProjectionErrors(ms, column, i, errors, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(in) :: column
      PetscInt, intent(in) :: i
      PetscReal, intent(out) :: errors(*)
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftEvaluateProjectionErrors(ms, sr, si, errors, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscReal, intent(in) :: sr
      PetscReal, intent(in) :: si
      PetscReal, intent(out) :: errors(*)
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftSetProjectionTolerances(ms, rtol, atol, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscReal, intent(in) :: rtol
      PetscReal, intent(in) :: atol
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetProjectionTolerances(ms, rtol, atol, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscReal, intent(out) :: rtol
      PetscReal, intent(out) :: atol
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    ! The other getters

    subroutine MultiShiftGetJ(ms, J, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      Mat, intent(out) :: J
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetResidues(ms, constant, n, residues, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscScalar, intent(out) :: constant
      PetscInt, intent(out) :: n
      PetscScalar, intent(out), optional :: residues(*)
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetComplexResidues(ms, constant, n, re, im, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscScalar, intent(out) :: constant
      PetscInt, intent(out) :: n
      PetscReal, intent(out), optional :: re(*)
      PetscReal, intent(out), optional :: im(*)
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSetShiftSetUp(pc, setup, ctx, ierr)
      import
      PC, intent(in) :: pc
      external :: setup
      optional :: setup
      type(*), optional :: ctx
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetSpectrumEstimator(ms, name, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      character(*), intent(out) :: name
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetDeflationSpace(ms, n, V, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(out) :: n
      Vec, optional :: V(*)
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetDeflationSize(ms, n, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(out) :: n
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetProjectionVecs(ms, n, W, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscInt, intent(out) :: n
      Vec, optional :: W(*)
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine KSPCGMGetSingleReduction(ksp, single, ierr)
      import
      KSP, intent(in) :: ksp
      PetscBool, intent(out) :: single
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine KSPMRMGetOmega(ksp, omega, ierr)
      import
      KSP, intent(in) :: ksp
      PetscReal, intent(out) :: omega
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine KSPRBMSetPoleRatio(ksp, ratio, ierr)
      import
      KSP, intent(in) :: ksp
      PetscReal, intent(in) :: ratio
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine KSPRBMGetPoleRatio(ksp, ratio, ierr)
      import
      KSP, intent(in) :: ksp
      PetscReal, intent(out) :: ratio
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine KSPRBMSetSamples(ksp, samples, ierr)
      import
      KSP, intent(in) :: ksp
      PetscInt, intent(in) :: samples
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine KSPRBMGetSamples(ksp, samples, ierr)
      import
      KSP, intent(in) :: ksp
      PetscInt, intent(out) :: samples
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCShiftPolyGetType(pc, kind, ierr)
      import
      PC, intent(in) :: pc
      PetscEnum, intent(out) :: kind
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCShiftPolyGetDegree(pc, degree, ierr)
      import
      PC, intent(in) :: pc
      PetscInt, intent(out) :: degree
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCShiftPolyGetConstant(pc, constant, ierr)
      import
      PC, intent(in) :: pc
      PetscScalar, intent(out) :: constant
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    ! The object itself

    subroutine MultiShiftCreate(comm, ms, ierr)
      import
      MPI_Comm, intent(in) :: comm
      type(tMultiShift), intent(out) :: ms
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftDestroy(ms, ierr)
      import
      type(tMultiShift), intent(inout) :: ms
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftReset(ms, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine KSPSetMultiShift(ksp, ms, ierr)
      import
      KSP, intent(in) :: ksp
      type(tMultiShift), intent(in) :: ms
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftSetOptionsPrefix(ms, prefix, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      character(*), intent(in) :: prefix
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetOptionsPrefix(ms, prefix, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      character(*), intent(out) :: prefix
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftSetFromOptions(ms, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftView(ms, viewer, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscViewer, intent(in) :: viewer
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftSetStopIfIndefinite(ms, flag, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscBool, intent(in) :: flag
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine MultiShiftGetStopIfIndefinite(ms, flag, ierr)
      import
      type(tMultiShift), intent(in) :: ms
      PetscBool, intent(out) :: flag
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    ! Files

    subroutine ShiftKSPLoadMat(comm, path, A, ierr)
      import
      MPI_Comm, intent(in) :: comm
      character(*), intent(in) :: path
      Mat, intent(out) :: A
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine ShiftKSPLoadMatLike(path, model, A, ierr)
      import
      character(*), intent(in) :: path
      Mat, intent(in) :: model
      Mat, intent(out) :: A
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine ShiftKSPLoadVec(path, x, ierr)
      import
      character(*), intent(in) :: path
      Vec, intent(in) :: x
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine ShiftKSPLoadColumns(path, model, B, ierr)
      import
      character(*), intent(in) :: path
      Vec, intent(in) :: model
      Mat, intent(out) :: B
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine ShiftKSPLoadColumnsLike(path, model, B, ierr)
      import
      character(*), intent(in) :: path
      Mat, intent(in) :: model
      Mat, intent(out) :: B
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine ShiftKSPFileHasVariable(comm, path, has, ierr)
      import
      MPI_Comm, intent(in) :: comm
      character(*), intent(in) :: path
      PetscBool, intent(out) :: has
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    ! Rational functions

    subroutine ShiftKSPRationalPower(p, low, high, tol, n, constant, shifts, residues, error, ierr)
      import
      PetscReal, intent(in) :: p, low, high, tol
      PetscInt, intent(out) :: n
      PetscReal, intent(out) :: constant
      PetscReal, intent(out), optional :: shifts(*), residues(*), error
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine ShiftKSPRationalSign(low, high, tol, n, shifts, residues, error, ierr)
      import
      PetscReal, intent(in) :: low, high, tol
      PetscInt, intent(out) :: n
      PetscReal, intent(out), optional :: shifts(*), residues(*), error
      PetscErrorCode, intent(out) :: ierr
    end subroutine
  end interface
end module shiftksp
