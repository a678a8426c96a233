! Calls the Fortran bindings that examples/fortran.F90 does not, on (2 + 3 sigma) x = 1.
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

  call Settings()
  call ComplexShifts()
  call Columns()
  call Projections()
  call Methods()
  call OwnObject()
  call Files()
  call Rationals()

  call KSPDestroy(ksp, ierr); CHKERRA(ierr)
  call VecDestroy(x, ierr); CHKERRA(ierr)
  call VecDestroy(b, ierr); CHKERRA(ierr)
  call MatDestroy(A, ierr); CHKERRA(ierr)
  call MatDestroy(M, ierr); CHKERRA(ierr)
  call PetscFinalize(ierr)

contains

#include "helpers.inc"

  ! With complex scalars the first Vec has the whole, and the second is zero.
  subroutine ExpectEntries(xr, xi, exact, what)
    Vec, intent(in) :: xr, xi
    complex, intent(in) :: exact
    character(*), intent(in) :: what
    PetscScalar :: re, im

    call VecSum(xr, re, ierr); CHKERRA(ierr)
    call VecSum(xi, im, ierr)
    call Expect(abs(re + (0, 1)*im - rows*exact) < 1e-4*rows*abs(exact), what)
  end subroutine

  subroutine Settings()
    PetscReal, parameter :: radius = 1, flat = 0
    PetscReal :: tolerances(2), semiaxes(2)
    PetscScalar :: value
    PetscBool :: flag
    PetscEnum :: precision
    Mat :: mass
    KSP :: inner
    character(40) :: text = 'arnoldi'

    call MultiShiftGetTolerances(ms, n, tolerances, ierr)
    call Expect(n == 2 .and. all(tolerances == rtol), 'the tolerances')
    call MultiShiftGetMassMatrix(ms, mass, ierr)
    call Expect(mass%v == M%v, 'the mass matrix')
    call MultiShiftSetWindow(ms, rows, ierr); CHKERRA(ierr)
    call MultiShiftGetWindow(ms, n, ierr)
    call Expect(n == rows, 'the window')
    call MultiShiftSetPatience(ms, 50*two, ierr); CHKERRA(ierr)
    call MultiShiftGetPatience(ms, n, ierr)
    call Expect(n == 100, 'the patience')
    call MultiShiftSetRescue(ms, PETSC_TRUE, ierr); CHKERRA(ierr)
    call MultiShiftGetRescue(ms, flag, ierr)
    call Expect(logical(flag), 'the rescue')
    call MultiShiftSetVerify(ms, PETSC_FALSE, ierr); CHKERRA(ierr)
    call MultiShiftGetVerify(ms, flag, ierr)
    call Expect(.not. logical(flag), 'the verification')
    call MultiShiftSetVerify(ms, PETSC_TRUE, ierr); CHKERRA(ierr)
    call MultiShiftSetPrecision(ms, MULTISHIFT_PRECISION_MIXED, ierr); CHKERRA(ierr)
    call MultiShiftGetPrecision(ms, precision, ierr)
    call Expect(precision == MULTISHIFT_PRECISION_MIXED, 'the precision')
    call MultiShiftSetSpectrumEstimator(ms, text, ierr); CHKERRA(ierr)
    call MultiShiftSetSpectrum(ms, 2*one, radius, flat, ierr); CHKERRA(ierr)
    call MultiShiftGetSpectrum(ms, value, semiaxes(1), semiaxes(2), ierr)
    call Expect(value == 2 .and. all(semiaxes == [1, 0]), 'the spectrum')
    call MultiShiftGetConditionNumber(ms, second, norm, ierr)
    call Expect(abs(3*norm - 5) < 1e-4, 'the condition number')
    call PCShiftInvertGetShift(pc, value, ierr)
    call Expect(value == 7, 'tau')
    call PCShiftInvertGetKSP(pc, inner, ierr); CHKERRA(ierr)
    call KSPGetOptionsPrefix(inner, text, ierr)
    call Expect(text == 'shiftinvert_', 'the inner solver')
  end subroutine

  ! From here on the second shift is 2i, and its solution 1 / (2 + 6i).
  subroutine ComplexShifts()
    PetscReal :: re(2) = [1, 0], im(2) = [0, 2], parts(2, 2)
    PetscInt :: other
    PetscBool :: flag
    Vec :: xr, xi

    call PCSetType(pc, 'none', ierr); CHKERRA(ierr)
    call MultiShiftSetComplexShifts(ms, two, re, im, ierr); CHKERRA(ierr)
    call MultiShiftGetComplexShifts(ms, n, parts(:, 1), parts(:, 2), ierr)
    call Expect(all(parts(:, 1) == re .and. parts(:, 2) == im), 'the complex shifts')
    call MultiShiftSetComplexResidues(ms, one, two, re, im, ierr); CHKERRA(ierr)
    call KSPSolve(ksp, b, x, ierr); CHKERRA(ierr)
    call MultiShiftGetComplexSum(ms, xr, xi, ierr); CHKERRA(ierr)
    call ExpectEntries(xr, xi, 1.2 + (0, 2)/(2., 6.), 'the complex sum')

    call MultiShiftSetResidues(ms, one, 0*two, residues, ierr); CHKERRA(ierr)
    call MultiShiftSetDeflationSpace(ms, second, [b], ierr); CHKERRA(ierr)
    call KSPSolve(ksp, b, x, ierr); CHKERRA(ierr)
    call MultiShiftGetComplexSolution(ms, second, xr, xi, ierr); CHKERRA(ierr)
    call ExpectEntries(xr, xi, 1/(2., 6.), 'the complex solution')
    call MultiShiftGetProductCounts(ms, its, other, ierr)
    call Expect(its == 0 .and. other > 0, 'the products when b is deflated')
    call MultiShiftGetRescued(ms, second, flag, ierr)
    call Expect(.not. logical(flag), 'rescued')
    call MultiShiftSetDeflationSize(ms, 0*two, ierr); CHKERRA(ierr)
  end subroutine

  ! The right-hand sides are the columns of M.
  subroutine Columns()
    Mat :: rhs, solutions, Xr, Xi

    call MatConvert(M, MATDENSE, MAT_INITIAL_MATRIX, rhs, ierr); CHKERRA(ierr)
    call MatDuplicate(rhs, MAT_DO_NOT_COPY_VALUES, solutions, ierr); CHKERRA(ierr)
    call KSPMatSolve(ksp, rhs, solutions, ierr); CHKERRA(ierr)
    call MultiShiftGetMatSolution(ms, 0*two, Xr, ierr); CHKERRA(ierr)
    call MatNorm(Xr, NORM_FROBENIUS, norm, ierr)
    call Expect(abs(norm - 1.2) < 1e-4, 'the columns')
    call MultiShiftGetComplexMatSolution(ms, second, Xr, Xi, ierr); CHKERRA(ierr)
    call VecDuplicate(x, y, ierr); CHKERRA(ierr)
    call MatMult(Xr, b, x, ierr); CHKERRA(ierr)
    call MatMult(Xi, b, y, ierr); CHKERRA(ierr)
    call ExpectEntries(x, y, 3/(2., 6.), 'the complex columns')
    call MultiShiftGetColumnResult(ms, rows - 1, second, its, norm, reason, ierr)
    call Expect(its == 1 .and. norm < 3e-5 .and. transfer(reason, 0) > 0, 'the result of a column')
    call VecDestroy(y, ierr); CHKERRA(ierr)
    call MatDestroy(rhs, ierr); CHKERRA(ierr)
    call MatDestroy(solutions, ierr); CHKERRA(ierr)
  end subroutine

  subroutine Methods()
    PetscInt :: limits(2)
    PetscBool :: flag
    KSP :: each
    character(40) :: text

    call KSPSetType(ksp, 'gmresm', ierr); CHKERRA(ierr)
    call KSPGMRESMSetKeep(ksp, rows, ierr); CHKERRA(ierr)
    call KSPGMRESMGetKeep(ksp, n, ierr)
    call Expect(n == rows, 'the vectors that gmresm keeps')
    call KSPSetType(ksp, 'rbm', ierr); CHKERRA(ierr)
    call KSPRBMSetLimits(ksp, rows, two, ierr); CHKERRA(ierr)
    call KSPRBMGetLimits(ksp, limits(1), limits(2), ierr)
    call Expect(all(limits == [4, 2]), 'the limits of rbm')
    call KSPSetType(ksp, 'eachm', ierr); CHKERRA(ierr)
    call KSPEachMGetKSP(ksp, each, ierr); CHKERRA(ierr)
    call KSPGetOptionsPrefix(each, text, ierr)
    call Expect(text == 'each_', 'the solver of eachm')
    call KSPSetType(ksp, 'cg', ierr); CHKERRA(ierr)
    call KSPIsMultiShiftType(ksp, flag, ierr)
    call Expect(.not. logical(flag), 'the kind of cg')
    call KSPChooseMultiShiftType(ksp, ierr); CHKERRA(ierr)
    call KSPGetType(ksp, text, ierr)
    call Expect(text == 'cgm', 'the chosen type')
  end subroutine

  subroutine Projections()
    PetscReal, parameter :: sr = 1, si = 1
    PetscReal :: re(1), im(1)
    PetscScalar :: values(1)

    call MultiShiftSetProjectionVecs(ms, second, [b], ierr); CHKERRA(ierr)
    call KSPSolve(ksp, b, x, ierr); CHKERRA(ierr)
    call MultiShiftGetProjection(ms, 0*two, values, ierr)
    call Expect(abs(values(1) - 0.8) < 1e-4, 'the projection')
    call MultiShiftGetComplexProjection(ms, second, re, im, ierr)
    call Expect(Near(re(1), im(1), 4/(2., 6.)), 'the complex projection')
    call MultiShiftEvaluateProjection(ms, 2*one, values, norm, reason, ierr)
    call Expect(abs(values(1) - 0.5) < 1e-4 .and. transfer(reason, 0) > 0, 'a new shift')
    call MultiShiftEvaluateComplexProjection(ms, sr, si, re, im, norm, reason, ierr)
    call Expect(Near(re(1), im(1), 4/(5., 3.)), 'a new complex shift')
  end subroutine

  subroutine OwnObject()
    type(tMultiShift) :: own
    PetscBool :: flag
    character(40) :: text

    call MultiShiftCreate(PETSC_COMM_WORLD, own, ierr); CHKERRA(ierr)
    call MultiShiftGetOptionsPrefix(own, text, ierr)
    call Expect(text == '', 'no prefix')
    call MultiShiftSetOptionsPrefix(own, 'own_  ', ierr); CHKERRA(ierr)
    call MultiShiftGetOptionsPrefix(own, text, ierr)
    call Expect(text == 'own_', 'the prefix')
    call PetscOptionsSetValue(PETSC_NULL_OPTIONS, '-own_ksp_shifts', '1,2,3', ierr); CHKERRA(ierr)
    call MultiShiftSetFromOptions(own, ierr); CHKERRA(ierr)
    call MultiShiftSetStopIfIndefinite(own, PETSC_TRUE, ierr); CHKERRA(ierr)
    call KSPSetMultiShift(ksp, own, ierr); CHKERRA(ierr)
    call MultiShiftDestroy(own, ierr); CHKERRA(ierr)
    call KSPSolve(ksp, b, x, ierr); CHKERRA(ierr)
    call VecNorm(x, NORM_INFINITY, norm, ierr)
    call Expect(abs(3*norm - 1) < 1e-4, 'the solution with another MultiShift')
    call KSPGetMultiShift(ksp, ms, ierr); CHKERRA(ierr)
    call MultiShiftView(ms, PETSC_VIEWER_STDOUT_WORLD, ierr); CHKERRA(ierr)
    call MultiShiftReset(ms, ierr); CHKERRA(ierr)
    call MultiShiftGetStopIfIndefinite(ms, flag, ierr)
    call Expect(logical(flag), 'whether to stop')
  end subroutine

  ! The file lies beside this program.
  subroutine Files()
    character(1000) :: path
    Mat :: loaded(4)
    integer :: k

    call get_command_argument(0, path)
    path = trim(path)//'.mtx'
    open (9, file=path)
    write (9, '(a)') '%%MatrixMarket matrix coordinate real general', '4 4 1', '2 2 7'
    close (9)
    call ShiftKSPLoadMat(PETSC_COMM_WORLD, path, loaded(1), ierr); CHKERRA(ierr)
    call ShiftKSPLoadMatLike(path, A, loaded(2), ierr); CHKERRA(ierr)
    call ShiftKSPLoadColumns(path, x, loaded(3), ierr); CHKERRA(ierr)
    call ShiftKSPLoadColumnsLike(path, A, loaded(4), ierr); CHKERRA(ierr)
    do k = 1, 4
      call MatNorm(loaded(k), NORM_FROBENIUS, norm, ierr)
      call Expect(norm == 7, 'a loaded matrix')
      call MatDestroy(loaded(k), ierr); CHKERRA(ierr)
    end do
    open (9, file=path)
    write (9, '(a)') '1 2 3 4'
    close (9)
    call ShiftKSPLoadVec(path, x, ierr); CHKERRA(ierr)
    call VecNorm(x, NORM_1, norm, ierr)
    call Expect(norm == 10, 'a loaded vector')
  end subroutine

  subroutine Rationals()
    PetscReal, parameter :: p = 0.25, low = 1, high = 100, tol = 1e-4
    PetscReal :: constant, s(20), r(20), error

    call ShiftKSPRationalPower(p, low, high, tol, n, constant, ierr=ierr)
    call Expect(n <= size(s), 'the number of poles')
    call ShiftKSPRationalPower(p, low, high, tol, n, constant, s, r, error, ierr)
    call Expect(abs(constant + sum(r(:n)/(16 + s(:n))) - 2) < 2*tol .and. error < tol, 'a fourth root')
    call ShiftKSPRationalSign(low, high, tol, n, s, r, error, ierr)
    call Expect(abs(3*sum(r(:n)/(9 + s(:n))) - 1) < tol, 'a sign')
  end subroutine
end program main
