/* Applies the preconditioner in hand, alone or in one solve by the KSP, and brings its failures to light. */
#include <inner/innerimpl.h>

/* Notes a failure that has shown itself in y. UMFPACK keeps quiet about a zero pivot, and divides by it. Other types fail only in use. */
static PetscErrorCode Check(Inner *inner, Vec x, Vec y)
{
  PetscReal norm;

  PetscFunctionBegin;
  inner->status.applied = PETSC_TRUE;
  PetscCall(VecNorm(y, NORM_1, &norm));
  if (isfinite(norm) || inner->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(x, NORM_1, &norm));
  PetscCall(isfinite(norm) ? PCTreeGetFailure(inner->pc, &inner->failure) : PCTreeClearFailure(inner->pc));
  if (isfinite(norm) && inner->status.direct && !inner->failure) inner->failure = PC_FACTOR_NUMERIC_ZEROPIVOT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Factors are read once for all columns. */
static PetscErrorCode ApplyToBlock(PC pc, PetscInt n, const Vec x[], const Vec y[])
{
  PetscInt rows, N;
  Mat      X, Y;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x[0], &rows));
  PetscCall(VecGetSize(x[0], &N));
  PetscCall(MatCreateDense(PetscObjectComm((PetscObject)pc), rows, PETSC_DECIDE, N, n, NULL, &X));
  PetscCall(MatAssemble(X));
  PetscCall(MatDuplicate(X, MAT_DO_NOT_COPY_VALUES, &Y));
  for (PetscInt k = 0; k < n; k++) PetscCall(MatDenseCopyToColumn(x[k], X, k));
  PetscCall(PCMatApply(pc, X, Y));
  for (PetscInt k = 0; k < n; k++) PetscCall(MatDenseCopyFromColumn(Y, k, y[k]));
  PetscCall(MatDestroy(&X));
  PetscCall(MatDestroy(&Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The PC takes the range of a singular A, and a multiple of the identity its null space. */
static PetscErrorCode ApplyAroundNullSpace(const Inner *inner, PetscBool transpose, Vec x, Vec y)
{
  const PetscReal inverse = (PetscReal)(1 / inner->onnull);
  MatNullSpace    null;
  Vec             range;

  PetscFunctionBegin;
  PetscCall(MatGetNullSpace(inner->P, &null));
  PetscCall(VecPoolGet(inner->pool, 1, &range));
  PetscCall(VecCopy(x, range));
  PetscCall(MatNullSpaceRemove(null, range));
  PetscCall((transpose ? PCApplyTranspose : PCApply)(inner->pc, range, y));
  PetscCall(MatNullSpaceRemove(null, y));
  PetscCall(VecAXPBYPCZ(y, inverse, -inverse, 1, x, range));
  PetscCall(VecPoolRestore(inner->pool, 1, &range));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An error skips what PCApply() and KSPSolve() do last. This closes the PC's solves, and leaves x with the locks that it had, in a build that has locks. */
static PetscErrorCode Recover(PC pc, PETSC_UNUSED Vec x, PetscInt locks)
{
  PetscInt now = 0;

  PetscFunctionBegin;
  PetscCall(PCTreeCloseSolves(pc));
  PetscCall(VecLockGet(x, &now));
  for (; now > locks; now--) PetscCall(VecLockReadPop(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerApplyPC(Inner *inner, PetscBool transpose, PetscInt n, const Vec x[], const Vec y[])
{
  const PC       pc = inner->pc;
  PetscBool      host;
  PetscInt       locks = 0;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  inner->status.applications += n;
  /* A PC without a transpose is still some approximation. */
  if (transpose && (InnerIsSymmetric(inner) || PCHasTraits(pc, TRAIT_ONE_SIDED))) transpose = PETSC_FALSE;
  if (transpose) PetscCall(PCApplyTransposeExists(pc, &transpose));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)x[0], &host, VECSEQ, VECMPI, ""));
  const PetscBool block = (PetscBool)(n > 1 && host && !transpose && inner->onnull == 0 && PCHasTraits(pc, TRAIT_FACTORS | TRAIT_DIRECT));

  if (block && !inner->failure) PetscCall(ApplyToBlock(pc, n, x, y));
  for (PetscInt k = 0; k < n && !block && !inner->failure; k++) {
    PetscCall(VecLockGet(x[k], &locks));
    ierr = inner->onnull > 0 ? ApplyAroundNullSpace(inner, transpose, x[k], y[k]) : (transpose ? PCApplyTranspose : PCApply)(pc, x[k], y[k]);
    if (ierr) PetscCall(Recover(pc, x[k], locks));
    PetscCall(ierr);
  }
  for (PetscInt k = 0; k < n; k++) PetscCall(VecFlag(y[k], inner->failure != PC_NOERROR));
  if (!inner->status.applied) PetscCall(Check(inner, x[0], y[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPApplyPC(KSP ksp, PetscBool transpose, PetscInt n, const Vec r[], const SplitVec z[])
{
  Inner          *inner   = InnerOf(ksp);
  const PetscBool doubled = CoefficientsAreSplit(inner->family.n, inner->h);
  Vec            *v;
  PetscErrorCode  ierr;

  PetscFunctionBegin;
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  if (!doubled && z[0].im && CoefficientsAreSplit(inner->family.n, inner->pole)) {
    for (PetscInt k = 0; k < n; k++) PetscCall(PRESBApply(inner, transpose, (SplitVec){r[k], NULL}, z[k]));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1(2 * n, &v));
  if (doubled) PetscCall(DoubledSetUp(inner));
  if (doubled) PetscCall(VecPoolGet(&inner->doubled, 2 * n, v));
  for (PetscInt k = 0; k < n; k++) {
    if (doubled) PetscCall(DoubledPack((SplitVec){r[k], NULL}, 1, v[n + k]));
    else v[k] = z[k].re;
  }
  ierr = InnerApplyPC(inner, transpose, n, doubled ? v + n : r, v);
  for (PetscInt k = 0; k < n && !ierr; k++) {
    if (doubled) PetscCall(DoubledUnpack(v[k], -1, z[k]));
    else if (z[k].im) PetscCall(VecZeroEntries(z[k].im));
  }
  if (doubled) PetscCall(VecPoolRestore(&inner->doubled, 2 * n, v));
  PetscCall(PetscFree(v));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the doubled system this is not the transpose of the preconditioner, but the preconditioner of the transpose. */
static PetscErrorCode Precondition(PC shell, PetscBool transpose, Vec u, Vec v)
{
  Inner *inner;
  Vec    w[4];

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &inner));
  if (!inner->split || CoefficientsAreSplit(inner->family.n, inner->h)) PetscCall(InnerApplyPC(inner, transpose, 1, &u, &v));
  else if (inner->status.none) PetscCall(VecCopy(u, v));
  else {
    PetscCall(VecPoolGet(inner->pool, 4, w));
    PetscCall(DoubledUnpack(u, 1, (SplitVec){w[0], w[1]}));
    PetscCall(PRESBApply(inner, transpose, (SplitVec){w[0], w[1]}, (SplitVec){w[2], w[3]}));
    PetscCall(DoubledPack((SplitVec){w[2], w[3]}, inner->sign, v));
    PetscCall(VecPoolRestore(inner->pool, 4, w));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Inner(PC shell, Vec x, Vec y)
{
  return Precondition(shell, PETSC_FALSE, x, y);
}

static PetscErrorCode PCApplyTranspose_Inner(PC shell, Vec x, Vec y)
{
  return Precondition(shell, PETSC_TRUE, x, y);
}

/* Deflation starts from the solution on its coarse space. */
static PetscErrorCode PCPreSolve_Inner(PC shell, KSP ksp, PETSC_UNUSED Vec b, Vec x)
{
  Inner *inner;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &inner));
  if (inner->pool) PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_FALSE));
  if (!inner->pool || inner->split || !PCIsType(inner->pc, PCDEFLATION)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecZeroEntries(x));
  PetscCall(PCPreSolve(inner->pc, ksp));
  PetscCall(PCPostSolve(inner->pc, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One solve with this PC in the KSP. */
static PetscErrorCode Solve(Inner *inner, PC pc, PetscBool transpose, Vec b, Vec x)
{
  const KSP      ksp   = inner->ksp;
  PetscInt       locks = 0;
  PetscBool      preonly;
  PetscErrorCode ierr;
  int            reason;

  PetscFunctionBegin;
  PetscCall(VecLockGet(b, &locks));
  /* Many a preconditioner has no transpose. */
  ierr = (transpose && !InnerIsSymmetric(inner) ? KSPSolveTranspose : KSPSolve)(ksp, b, x);
  PetscCall(KSPDropRhsAndSolution(ksp));
  if (ierr) PetscCall(Recover(pc, b, locks));
  /* The work vectors may be locked too. */
  if (ierr) PetscCall(KSPDropWork(ksp));
  PetscCall(ierr);
  PetscCall(KSPGetConvergedReason(ksp, &inner->reason));
  reason = inner->reason;
  /* KSPPREONLY takes no norm, so it reports a block that has failed on that block's rank alone. */
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &preonly));
  if (preonly && pc == inner->pc && !PCHasTraits(pc, TRAIT_FACTORS))
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &reason, 1, MPI_INT, MPI_MIN, PetscObjectComm((PetscObject)ksp)));
  inner->reason          = (KSPConvergedReason)reason;
  const PetscBool broken = (PetscBool)(inner->reason == KSP_DIVERGED_PC_FAILED || inner->reason == KSP_DIVERGED_NANORINF);

  if (broken) PetscCall(VecFlag(x, 1));
  if (broken || !inner->status.applied) PetscCall(Check(inner, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerRun(Inner *inner, Mat T, PetscBool transpose, Vec b, Vec x)
{
  const KSP      ksp  = inner->ksp;
  PetscErrorCode ierr = PETSC_SUCCESS;
  PetscBool      strict;
  PC             own;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &own));
  if (T && !inner->shell) {
    PetscCall(PCCreateBeside(own, PetscObjectComm((PetscObject)own), &inner->shell));
    PetscCall(PCSetShell(inner->shell, "the preconditioner for the shift", inner, PCApply_Inner, PCApplyTranspose_Inner));
    PetscCall(PCShellSetPreSolve(inner->shell, PCPreSolve_Inner));
  }
  if (T) {
    PetscCall(PCSetFailedReason(inner->shell, PC_NOERROR));
    PetscCall(PetscObjectReference((PetscObject)own));
    PetscCall(KSPSetPC(ksp, inner->shell));
    PetscCall(KSPSetOperators(ksp, T, T));
  }
  if (!inner->failure) ierr = Solve(inner, T ? inner->shell : own, transpose, b, x);
  if (T) {
    PetscCall(PCReset(inner->shell));
    PetscCall(KSPSetPC(ksp, own));
    PetscCall(PetscObjectDereference((PetscObject)own));
  }
  PetscCall(ierr);
  if (!inner->pool && (T || inner->failure)) PetscCall(PCSetFailedReason(own, inner->failure));
  if (!inner->failure) PetscFunctionReturn(PETSC_SUCCESS);
  inner->reason = KSP_DIVERGED_PC_FAILED;
  PetscCall(VecFlag(x, 1));
  PetscCall(KSPGetErrorIfNotConverged(ksp, &strict));
  PetscCheck(!strict, PetscObjectComm((PetscObject)ksp), PETSC_ERR_NOT_CONVERGED, "The preconditioner of an inner solve has failed due to %s",
             PCFailedReasons[inner->failure]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPApply(void *ctx, PetscBool transpose, Vec x, Vec y)
{
  Inner *inner = InnerOf((KSP)ctx);
  Mat    S     = NULL;

  PetscFunctionBegin;
  if (inner->pc == inner->made) PetscCall(KSPGetOperators(inner->ksp, &S, NULL));
  PetscCall(InnerRun(inner, S, transpose, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
