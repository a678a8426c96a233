/* The operators of the MFN type: M and its inverse, S, and polynomials in B = M^-1 A. */
#include <spectral/mfn.h>
#include <inner/inner.h>
#include <mat/pencil.h>

#define SAME_PRODUCT (10 * PETSC_MACHINE_EPSILON) /* allows for sums that threads take in another order */

PetscErrorCode MFNMassMult(MFN mfn, Vec x, Vec y)
{
  const Mat M = MFNData(mfn)->mass.M;

  PetscFunctionBegin;
  PetscCall(M ? MatMult(M, x, y) : VecCopy(x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MFNMassSolve(MFN mfn, Vec b, Vec x)
{
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(MultiShiftGetMassKSP(MFNData(mfn)->ms, &ksp));
  PetscCall(InnerKSPApply(ksp, PETSC_FALSE, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = M^-1 A x, through work. */
static PetscErrorCode Product(MFN mfn, Mat A, Vec work, Vec x, Vec y)
{
  const Mat M = MFNData(mfn)->mass.M;

  PetscFunctionBegin;
  PetscCall(MatMult(A, x, M ? work : y));
  if (M) PetscCall(MFNMassSolve(mfn, work, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MFNApplyOperator(void *ctx, PETSC_UNUSED PetscBool transpose, Vec x, Vec y)
{
  const MFN mfn = (MFN)ctx;

  return Product(mfn, MFNData(mfn)->S, MFNData(mfn)->product, x, y);
}

static PetscErrorCode ApplySquare(void *ctx, PETSC_UNUSED PetscBool transpose, Vec x, Vec y)
{
  const MFN mfn = (MFN)ctx;

  PetscFunctionBegin;
  PetscCall(Product(mfn, mfn->A, y, x, MFNData(mfn)->square));
  PetscCall(MatMult(mfn->A, MFNData(mfn)->square, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = factor B^power p(B) x, by Horner's rule. */
static PetscErrorCode Horner(MFN mfn, int power, const Fractions *p, PetscReal factor, Vec x, Vec y, Vec work)
{
  const int degree = p ? p->degree : 0;

  PetscFunctionBegin;
  PetscCall(VecAXPBY(y, factor * (p ? (PetscScalar)p->polynomial[0] : 1), 0, x));
  for (int i = 1; i <= degree + power; i++) {
    PetscCall(VecCopy(y, work));
    PetscCall(Product(mfn, mfn->A, MFNData(mfn)->product, work, y));
    if (i <= degree) PetscCall(VecAXPY(y, factor * (PetscScalar)p->polynomial[i], x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding is measured, by doing it all again: a bound from norms would be far too large for a graded matrix. */
PetscErrorCode MFNMultiply(MFN mfn, int power, const Fractions *p, Vec x, Vec y, double *error)
{
  const int products = power + (p ? p->degree : 0);
  Vec      *work;
  PetscReal difference, norm;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(y, 2, &work));
  PetscCall(Horner(mfn, power, p, 1, x, y, work[0]));
  if (error && products && MFNData(mfn)->verify) {
    PetscCall(Horner(mfn, power, p, FreshRounding(0), x, work[1], work[0]));
    PetscCall(VecAXPY(work[1], -FreshRounding(0), y));
    PetscCall(VecNorm(work[1], NORM_2, &difference));
    PetscCall(VecNorm(y, NORM_2, &norm));
    *error += difference + products * MFNData(mfn)->mass.error * norm;
  }
  PetscCall(VecDestroyVecs(2, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckHermitian(MFN mfn, Mat A, Vec model, const char name[])
{
  PetscBool symmetric, hermitian;

  PetscFunctionBegin;
  PetscCall(MatJudgeSymmetry(A, model, &symmetric, &hermitian));
  PetscCheck(hermitian, PetscObjectComm((PetscObject)mfn), PETSC_ERR_ARG_WRONG,
             "The MFN type multishift needs a Hermitian %s, and this one is not: use -mfn_type krylov", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A preconditioned KSP makes no solves with M itself, and the few here are not worth a factorization. */
static PetscErrorCode SetUpMassSolver(MFN mfn)
{
  const Mat    M = MFNData(mfn)->mass.M;
  KSP          ksp;
  PC           pc;
  PetscBool    preconditioned, diagonal, named;
  PCType       type;
  PetscOptions options;
  const char  *prefix;

  PetscFunctionBegin;
  PetscCall(MultiShiftGetMassKSP(MFNData(mfn)->ms, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(MFNIsPreconditioned(mfn, &preconditioned));
  PetscCall(MatHasOperation(M, MATOP_GET_DIAGONAL, &diagonal));
  PetscCall(PetscObjectGetOptions((PetscObject)pc, &options));
  PetscCall(PetscObjectGetOptionsPrefix((PetscObject)pc, &prefix));
  PetscCall(PCGetType(pc, &type));
  PetscCall(PetscOptionsHasName(options, prefix, "-pc_type", &named));
  if (preconditioned && !named && !type) PetscCall(PCSetType(pc, diagonal ? PCJACOBI : PCNONE));
  PetscCall(InnerKSPSetDefaultMethod(ksp, KSPCG));
  PetscCall(InnerKSPSetUp(ksp, M, M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureMassError(MFN mfn, double *error)
{
  const MFN_MultiShift *data = MFNData(mfn);
  Vec                  *v;
  PetscReal             norm;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(data->product, 2, &v));
  PetscCall(VecSetNoise(v[0], 0));
  PetscCall(VecNormalize(v[0], NULL));
  PetscCall(Product(mfn, data->mass.M, data->product, v[0], v[1]));
  PetscCall(VecAXPY(v[1], -1, v[0]));
  PetscCall(VecNorm(v[1], NORM_2, &norm));
  PetscCall(VecDestroyVecs(2, &v));
  *error = norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpMass(MFN mfn, Mat M, Vec model)
{
  Mass    *mass = &MFNData(mfn)->mass;
  Interval interval;

  PetscFunctionBegin;
  *mass = (Mass){.M = M, .least = 1, .distortion = 1};
  if (!M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckHermitian(mfn, M, model, "mass matrix"));
  PetscCall(MFNFindMassInterval(mfn, model, &interval));
  PetscCheck(interval.reason > 0 && interval.ritz[0] > EIGENVALUE_ROUNDING * interval.size, PetscObjectComm((PetscObject)mfn), PETSC_ERR_ARG_WRONG,
             "The MFN type multishift needs a mass matrix that is safely positive definite, and this one has eigenvalues from %g to %g", interval.ritz[0],
             interval.ritz[1]);
  mass->least      = interval.bounds[0];
  mass->distortion = sqrt(interval.bounds[1] / interval.bounds[0]);
  PetscCall(SetUpMassSolver(mfn));
  PetscCall(MeasureMassError(mfn, &mass->error));
  mass->stamp = MatGetStamp(M);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shell, or a Mat on the user's own arrays, can change with no word to PETSc. One product tells, and then everything else learns of it too. */
static PetscErrorCode NoticeSilentChange(Mat A, MatStamp stamp, Vec noise, Vec work, PetscScalar *fingerprint)
{
  const PetscScalar before = *fingerprint;

  PetscFunctionBegin;
  PetscCall(MatMult(A, noise, work));
  PetscCall(VecDot(work, noise, fingerprint));
  if (MatHasStamp(A, stamp) && !(PetscAbsScalar(*fingerprint - before) <= SAME_PRODUCT * PetscAbsScalar(before)))
    PetscCall(PetscObjectStateIncrease((PetscObject)A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSizeOfMass(MFN mfn, Mat M)
{
  PetscInt rows, columns, n;

  PetscFunctionBegin;
  PetscCall(MatGetSize(M, &rows, &columns));
  PetscCall(MatGetSize(mfn->A, &n, NULL));
  PetscCheck(rows == n && columns == n, PetscObjectComm((PetscObject)mfn), PETSC_ERR_ARG_SIZ,
             "The mass matrix is %" PetscInt_FMT " by %" PetscInt_FMT ", but the operator has %" PetscInt_FMT " rows", rows, columns, n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the PC reads entries. A polynomial, and as a rule the application's own, work with products. */
static PetscErrorCode WantsEntries(KSP ksp, PetscBool *wants)
{
  PC        pc;
  PetscBool products;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &products, PCNONE, PCSHIFTPOLY, PCSHELL, "python", ""));
  *wants = (PetscBool)!products;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A D^-1 A, with the diagonal D of M, stands in for the shell A M^-1 A in a preconditioner. NULL if A has no entries. */
static PetscErrorCode AssembleSquare(Mat A, Mat M, Mat *P)
{
  Mat left, right;
  Vec d;

  PetscFunctionBegin;
  *P = NULL;
  PetscCall(MatGetAssembled(A, &left));
  if (!left) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDuplicate(left, MAT_COPY_VALUES, &right));
  if (M) {
    PetscCall(MatCreateVecs(right, NULL, &d));
    PetscCall(MatGetLumpedDiagonal(M, d));
    PetscCall(VecReciprocal(d));
    PetscCall(MatDiagonalScale(right, d, NULL));
    PetscCall(VecDestroy(&d));
  }
  PetscCall(MatMatMult(left, right, MAT_INITIAL_MATRIX, PETSC_DEFAULT, P));
  PetscCall(MatProductClear(*P));
  PetscCall(MatDestroy(&left));
  PetscCall(MatDestroy(&right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The PC's type can change between solves while S does not. */
static PetscErrorCode SetUpPmatOfSquare(MFN mfn)
{
  const MFN_MultiShift *data = MFNData(mfn);
  Mat                   P;
  PetscBool             wants = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(WantsEntries(data->ksp, &wants));
  PetscCall(KSPGetOperators(data->ksp, NULL, &P));
  if (wants == (P != data->S)) PetscFunctionReturn(PETSC_SUCCESS);
  P = NULL;
  if (wants) PetscCall(AssembleSquare(mfn->A, data->mass.M, &P));
  PetscCall(KSPSetOperators(data->ksp, data->S, P ? P : data->S));
  PetscCall(MatDestroy(&P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrices may have changed in place, and the function at any time, so each solve checks. */
PetscErrorCode MFNSetUpOperators(MFN mfn, PetscBool squared, Vec model, PetscBool *changed)
{
  MFN_MultiShift *data = MFNData(mfn);
  Mat             M;
  PetscBool       samemass;

  PetscFunctionBegin;
  PetscCall(MultiShiftGetMassMatrix(data->ms, &M));
  if (M) PetscCall(CheckSizeOfMass(mfn, M));
  PetscCall(VecSetNoise(mfn->work[0], 0));
  PetscCall(NoticeSilentChange(mfn->A, data->A, mfn->work[0], mfn->work[1], &data->fingerprints[0]));
  if (M) PetscCall(NoticeSilentChange(M, data->mass.stamp, mfn->work[0], mfn->work[1], &data->fingerprints[1]));
  PetscCall(VecDestroy(&data->square));
  PetscCall(VecDestroy(&data->product));
  if (squared) PetscCall(VecDuplicate(model, &data->square));
  if (M) PetscCall(VecDuplicate(model, &data->product));
  samemass = (PetscBool)(data->S && MatHasStamp(M, data->mass.stamp));
  *changed = (PetscBool)(!samemass || squared != data->f.squared || !MatHasStamp(mfn->A, data->A));
  if (*changed) {
    PetscCall(MatDestroy(&data->S));
    PetscCall(CheckHermitian(mfn, mfn->A, model, "matrix"));
    if (!samemass) PetscCall(SetUpMass(mfn, M, model));
    PetscCall(squared ? MatCreateFromFunction(mfn->A, ApplySquare, mfn, &data->S) : MatCreatePencil(mfn->A, 0, NULL, &data->S));
    PetscCall(KSPSetOperators(data->ksp, data->S, data->S));
    data->A = MatGetStamp(mfn->A);
  }
  if (squared) PetscCall(SetUpPmatOfSquare(mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}
