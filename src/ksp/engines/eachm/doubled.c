/*
  A complex shift with real scalars. With K = A + Re(sigma) M and B = Im(sigma) M, (K + iB)(x + iy) = f + ig is

    | K   B | |  x |   | f |
    | B  -K | | -y | = | g |.

  This matrix Z is symmetric if A and M are, and its transpose belongs to the transposed system. Its unknowns alternate.

  It is assembled for a factorization. Any other preconditioner is set up for H = K + |B|, and makes PRESB
  (preconditioned square block): the inverse of Z with K + 2|B| for its last K, by two solves with H.
  If K and M are semidefinite and those solves are exact, the preconditioned eigenvalues lie between 1/2 and 1.
*/
#include <ksp/engines/eachm/eachimpl.h>
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

static PetscErrorCode Copy(Vec u, int offset, PetscScalar factor, Vec part, PetscBool pack)
{
  const PetscScalar *from;
  PetscScalar       *to;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(part, &n));
  PetscCall(VecGetArrayRead(pack ? part : u, &from));
  PetscCall(VecGetArray(pack ? u : part, &to));
  for (PetscInt i = 0; i < n && pack; i++) to[2 * i + offset] = factor * from[i];
  for (PetscInt i = 0; i < n && !pack; i++) to[i] = factor * from[2 * i + offset];
  PetscCall(VecRestoreArray(pack ? u : part, &to));
  PetscCall(VecRestoreArrayRead(pack ? part : u, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u gets first and factor times second, entry by entry. */
static PetscErrorCode Pack(Vec first, PetscScalar factor, Vec second, Vec u)
{
  PetscFunctionBegin;
  if (second) PetscCall(Copy(u, 1, factor, second, PETSC_TRUE));
  else PetscCall(VecZeroEntries(u));
  PetscCall(Copy(u, 0, 1, first, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Unpack(Vec u, Vec first, PetscScalar factor, Vec second)
{
  PetscFunctionBegin;
  PetscCall(Copy(u, 0, 1, first, PETSC_FALSE));
  if (second) PetscCall(Copy(u, 1, factor, second, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DoubledPack(SplitVec x, Vec u)
{
  return Pack(x.re, -1, x.im, u);
}

PetscErrorCode DoubledUnpack(Vec u, SplitVec x)
{
  return Unpack(u, x.re, -1, x.im);
}

static PetscErrorCode Multiply(Mat Z, PetscBool transpose, Vec u, Vec v)
{
  Each *each;
  Vec   w[6];

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(Z, &each));
  const Problem *problem = each->problem;
  const double   re = creal(each->doubled.sigma), im = cimag(each->doubled.sigma);
  const int      n = problem->M ? 6 : 4;
  const Vec     *x = w, *Ax = w + 2, *Mx = problem->M ? w + 4 : w;

  PetscCall(VecPoolGet(problem->pool, n, w));
  PetscCall(DoubledUnpack(u, (SplitVec){x[0], x[1]}));
  for (int k = 0; k < 2; k++) {
    PetscCall(MatApply(problem->A, transpose, PETSC_FALSE, x[k], Ax[k]));
    if (problem->M) PetscCall(MatApply(problem->M, transpose, PETSC_FALSE, x[k], Mx[k]));
  }
  PetscCall(SpaceCombine(&problem->space, Ax[0], TERMS({1, Ax[0]}, {re, Mx[0]}, {-im, Mx[1]}), NULL, NULL));
  PetscCall(SpaceCombine(&problem->space, Ax[1], TERMS({1, Ax[1]}, {re, Mx[1]}, {im, Mx[0]}), NULL, NULL));
  PetscCall(Pack(Ax[0], 1, Ax[1], v));
  PetscCall(VecPoolRestore(problem->pool, n, w));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Doubled(Mat Z, Vec u, Vec v)
{
  return Multiply(Z, PETSC_FALSE, u, v);
}

static PetscErrorCode MatMultTranspose_Doubled(Mat Z, Vec u, Vec v)
{
  return Multiply(Z, PETSC_TRUE, u, v);
}

/* Many a preconditioner has no transpose, and that of a symmetric matrix needs none. */
static PetscErrorCode ApplyReal(const Each *each, PetscBool transpose, Vec x, Vec y)
{
  const PC  pc = each->ksp->pc;
  PetscBool symmetric, failed;

  PetscFunctionBegin;
  PetscCall(MatIsFlaggedSymmetric(pc->mat, &symmetric));
  PetscCall(InnerKSPHasFailed(each->ksp, &failed));
  if (!failed) PetscCall((transpose && !symmetric ? PCApplyTranspose : PCApply)(pc, x, y));
  PetscCall(VecFlag(y, failed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* H h = f + g and H x = f + B h, with y = h - x. A negative Im(sigma) is the conjugate of this. */
static PetscErrorCode ApplyPRESB(const Each *each, PetscBool transpose, Vec u, Vec v)
{
  const Problem  *problem = each->problem;
  const PetscReal im = (PetscReal)cimag(each->doubled.sigma), sign = im < 0 ? -1 : 1;
  Vec             w[3];

  PetscFunctionBegin;
  PetscCall(VecPoolGet(problem->pool, 3, w));
  const Vec f = w[0], g = w[1], h = w[2], x = w[1];

  PetscCall(Unpack(u, f, sign, g));
  PetscCall(VecAXPY(g, 1, f));
  PetscCall(ApplyReal(each, transpose, g, h));
  if (problem->M) PetscCall(MatApply(problem->M, transpose, PETSC_FALSE, h, g));
  PetscCall(VecAXPY(f, sign * im, problem->M ? g : h));
  PetscCall(ApplyReal(each, transpose, f, x));
  PetscCall(VecAXPY(h, -1, x));
  PetscCall(Pack(x, -sign, h, v));
  PetscCall(VecPoolRestore(problem->pool, 3, w));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a PC, MINRES takes Z as it is. Other methods do better with y for -y, which has the complex spectrum. */
static PetscErrorCode Precondition(PC presb, PetscBool transpose, Vec u, Vec v)
{
  Each     *each;
  PC        pc;
  PetscBool none, symmetric;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(presb, &each));
  PetscCall(InnerKSPGetWorkingPC(each->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCNONE, &none));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)each->doubled.ksp, &symmetric, KSPMINRES, KSPSYMMLQ, ""));
  if (none) PetscCall(VecCopy(u, v));
  else PetscCall(ApplyPRESB(each, transpose, u, v));
  if (none && !symmetric) PetscCall(VecStrideScale(v, 1, -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Doubled(PC presb, Vec u, Vec v)
{
  return Precondition(presb, PETSC_FALSE, u, v);
}

/* Not the transpose of the preconditioner, but the preconditioner of the transpose. */
static PetscErrorCode PCApplyTranspose_Doubled(PC presb, Vec u, Vec v)
{
  return Precondition(presb, PETSC_TRUE, u, v);
}

static PetscErrorCode CreateMatrix(Mat A, MatType type, Mat *Z)
{
  PetscInt n, N;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &n, NULL));
  PetscCall(MatGetSize(A, &N, NULL));
  PetscCheck(2.0 * (double)N <= (double)PETSC_MAX_INT, PetscObjectComm((PetscObject)A), PETSC_ERR_INT_OVERFLOW, "Twice the size of A needs 64-bit indices");
  PetscCall(MatCreate(PetscObjectComm((PetscObject)A), Z));
  PetscCall(MatSetSizes(*Z, 2 * n, 2 * n, 2 * N, 2 * N));
  PetscCall(MatSetBlockSize(*Z, 2));
  PetscCall(MatSetType(*Z, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpIteration(Each *each, Point sigma)
{
  Doubled *doubled = &each->doubled;

  PetscFunctionBegin;
  if (!doubled->Z) {
    PetscCall(CreateMatrix(each->problem->A, MATSHELL, &doubled->Z));
    PetscCall(MatShellSetContext(doubled->Z, each));
    PetscCall(MatSetUp(doubled->Z));
    PetscCall(MatShellSetOperation(doubled->Z, MATOP_MULT, ShiftKSPMatOp(MatMult_Doubled)));
    PetscCall(MatShellSetOperation(doubled->Z, MATOP_MULT_TRANSPOSE, ShiftKSPMatOp(MatMultTranspose_Doubled)));
    PetscCall(PCCreate(PetscObjectComm((PetscObject)doubled->Z), &doubled->presb));
    PetscCall(PCSetType(doubled->presb, PCSHELL));
    PetscCall(PCSetOperators(doubled->presb, doubled->Z, doubled->Z));
    PetscCall(PCShellSetContext(doubled->presb, each));
    PetscCall(PCShellSetApply(doubled->presb, PCApply_Doubled));
    PetscCall(PCShellSetApplyTranspose(doubled->presb, PCApplyTranspose_Doubled));
  }
  PetscCall(InnerKSPSetPencil(each->ksp, each->source, each->problem->M, (PetscReal)(creal(sigma) + fabs(cimag(sigma)))));
  /* On loan, so that -each_pc_type does not reach it. */
  PetscCall(InnerKSPBorrowPC(doubled->ksp, doubled->presb));
  PetscCall(InnerKSPSetPencil(doubled->ksp, doubled->presb, NULL, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the 2 by 2 block of each entry of X, times that entry. */
static PetscErrorCode AddBlocks(Mat X, PetscInt row, const PetscScalar block[4], Mat Z)
{
  const PetscInt   *columns = &row;
  const PetscScalar one = 1, *values = &one;
  PetscInt          n = 1;

  PetscFunctionBegin;
  if (X) PetscCall(MatGetRow(X, row, &n, &columns, &values));
  for (PetscInt k = 0; k < n; k++) {
    const PetscInt    i[] = {2 * row, 2 * row + 1}, j[] = {2 * columns[k], 2 * columns[k] + 1};
    const PetscScalar v[] = {block[0] * values[k], block[1] * values[k], block[2] * values[k], block[3] * values[k]};

    PetscCall(MatSetValues(Z, 2, i, 2, j, v, ADD_VALUES));
  }
  if (X) PetscCall(MatRestoreRow(X, row, &n, &columns, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fill(const Pencil *pencil, Point sigma, Mat Z)
{
  const PetscReal   re = (PetscReal)creal(sigma), im = (PetscReal)cimag(sigma);
  const PetscScalar ofA[] = {1, 0, 0, -1}, ofM[] = {re, im, im, -re};
  PetscInt          begin, end;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(pencil->a, &begin, &end));
  for (PetscInt row = begin; row < end; row++) {
    PetscCall(AddBlocks(pencil->a, row, ofA, Z));
    PetscCall(AddBlocks(pencil->m, row, ofM, Z));
  }
  PetscCall(MatAssemble(Z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpFactors(Each *each, Point sigma, PetscBool same)
{
  Doubled *doubled = &each->doubled;
  Mat      pattern;

  PetscFunctionBegin;
  if (!doubled->Z) {
    PetscCall(CreateMatrix(each->problem->A, MATPREALLOCATOR, &pattern));
    PetscCall(MatSetUp(pattern));
    PetscCall(Fill(&doubled->pencil, sigma, pattern));
    PetscCall(CreateMatrix(each->problem->A, MATAIJ, &doubled->Z));
    PetscCall(MatPreallocatorPreallocate(pattern, PETSC_TRUE, doubled->Z));
    PetscCall(MatDestroy(&pattern));
    same = PETSC_FALSE;
  }
  if (!same) {
    PetscCall(MatZeroEntries(doubled->Z));
    PetscCall(Fill(&doubled->pencil, sigma, doubled->Z));
    if (doubled->pencil.symmetric) PetscCall(MatSetOption(doubled->Z, MAT_SYMMETRIC, PETSC_TRUE));
  }
  PetscCall(InnerKSPSetDoubled(doubled->ksp, doubled->Z, sigma, (PetscBool)(each->problem->M != NULL)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the real solver would factor A + sigma M itself. If so, the pencil gets the entries. */
static PetscErrorCode WouldFactor(Each *each, PetscBool *factors)
{
  const Problem *problem = each->problem;
  PetscBool      own;
  PC             pc;

  PetscFunctionBegin;
  PetscCall(InnerKSPHasOwnPC(each->ksp, &own));
  PetscCall(InnerKSPGetTypedPC(each->ksp, &pc));
  PetscCall(InnerKSPGetWorkingPC(each->ksp, &pc));
  PetscCall(PCIsDirect(pc, factors));
  if (!own && each->source == each->operators) *factors = PETSC_TRUE;
  else if (each->P != problem->A || pc->reusepreconditioner) *factors = PETSC_FALSE;
  if (*factors) PetscCall(PencilSetUp(&each->doubled.pencil, problem->A, problem->M, PETSC_FALSE));
  if (!each->doubled.pencil.assembled) *factors = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroySystem(Doubled *doubled)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&doubled->ksp));
  PetscCall(PCDestroy(&doubled->presb));
  PetscCall(MatDestroy(&doubled->Z));
  for (int k = 0; k < 4; k++) PetscCall(VecDestroy(&doubled->v[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DoubledSetShift(Each *each, Point sigma)
{
  Doubled       *doubled = &each->doubled;
  const MatStamp before  = MatGetStamp(doubled->pencil.S);
  PetscBool      factored, same;

  PetscFunctionBegin;
  PetscCall(WouldFactor(each, &factored));
  /* The pencil is a new object if its pattern has changed, and no longer current if its values have. */
  if (factored != doubled->factored || (factored && MatGetStamp(doubled->pencil.S).id != before.id)) PetscCall(DestroySystem(doubled));
  same = (PetscBool)(sigma == doubled->sigma && doubled->pencil.current);
  if (factored) PetscCall(PencilSetShift(&doubled->pencil, 0));
  doubled->factored = factored;
  doubled->sigma    = sigma;
  PetscCall(EachCreateKSP(each, each->problem->ksp, &doubled->ksp));
  if (factored) PetscCall(SetUpFactors(each, sigma, same));
  else PetscCall(SetUpIteration(each, sigma));
  for (int k = 0; k < 4; k++)
    if (!doubled->v[k]) PetscCall(MatCreateVecs(doubled->Z, &doubled->v[k], NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DoubledReset(Doubled *doubled)
{
  PetscFunctionBegin;
  PetscCall(DestroySystem(doubled));
  PetscCall(PencilReset(&doubled->pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}
