/*
  Complex coefficients with real scalars. With K and B the real and imaginary parts of the matrix, (K + iB)(x + iy) = f + ig is

    | K   B | |  x |   | f |
    | B  -K | | -y | = | g |.

  This matrix Z is symmetric if the terms are, and its transpose belongs to the transposed system. Its unknowns alternate;
  but on a device, where that would take copies to the host, its Vecs are nests of the two parts.

  It is assembled for a factorization. Any other preconditioner is set up for H = K + |B|, and makes PRESB [1]: the inverse of Z
  with K + 2|B| for its last K, by two solves with H. If K and |B| are semidefinite and those solves are exact, the preconditioned
  eigenvalues lie between 1/2 and 1.

  [1] O. Axelsson, M. Neytcheva and B. Ahmad, A comparison of iterative methods to solve complex valued linear algebraic systems,
      Numer. Algorithms 66 (2014) 811-841.
*/
#include <inner/innerimpl.h>
#include <sys/citation.h>

static Citation presb = {.key     = "AxelssonNeytchevaAhmad2014",
                         .author  = "Owe Axelsson and Maya Neytcheva and Bashir Ahmad",
                         .title   = "A comparison of iterative methods to solve complex valued linear algebraic systems",
                         .journal = "Numerical Algorithms",
                         .volume  = "66",
                         .pages   = "811--841",
                         .year    = 2014};

/* Part 0 or 1 of a nest; NULL if the unknowns of u alternate. */
static PetscErrorCode GetHalf(Vec u, int which, Vec *half)
{
  PetscBool nest;

  PetscFunctionBegin;
  *half = NULL;
  PetscCall(PetscObjectTypeCompare((PetscObject)u, VECNEST, &nest));
  if (nest) PetscCall(VecNestGetSubVec(u, which, half));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy(Vec u, int offset, PetscScalar factor, Vec part, PetscBool pack)
{
  const PetscScalar *from;
  PetscScalar       *to;
  PetscInt           n;
  Vec                half;

  PetscFunctionBegin;
  PetscCall(GetHalf(u, offset, &half));
  if (half) {
    PetscCall(VecCopy(pack ? part : half, pack ? half : part));
    PetscCall(VecScale(pack ? half : part, factor));
    if (pack) PetscCall(PetscObjectStateIncrease((PetscObject)u));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetLocalSize(part, &n));
  PetscCall(VecGetArrayRead(pack ? part : u, &from));
  PetscCall(VecGetArray(pack ? u : part, &to));
  for (PetscInt i = 0; i < n && pack; i++) to[2 * i + offset] = factor * from[i];
  for (PetscInt i = 0; i < n && !pack; i++) to[i] = factor * from[2 * i + offset];
  PetscCall(VecRestoreArray(pack ? u : part, &to));
  PetscCall(VecRestoreArrayRead(pack ? part : u, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DoubledPack(SplitVec x, PetscScalar sign, Vec u)
{
  PetscFunctionBegin;
  PetscCall(x.im ? Copy(u, 1, sign, x.im, PETSC_TRUE) : VecZeroEntries(u));
  PetscCall(Copy(u, 0, 1, x.re, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DoubledUnpack(Vec u, PetscScalar sign, SplitVec x)
{
  PetscFunctionBegin;
  PetscCall(Copy(u, 0, 1, x.re, PETSC_FALSE));
  if (x.im) PetscCall(Copy(u, 1, sign, x.im, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(Mat Z, PetscBool transpose, Vec u, Vec v)
{
  Inner *inner;
  Vec    w[5];

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(Z, &inner));
  PetscCall(VecPoolGet(inner->pool, 5, w));
  const SplitVec x = {w[0], w[1]}, y = {w[2], w[3]};

  PetscCall(DoubledUnpack(u, -1, x));
  PetscCall(FamilyMult(&inner->shifted.family, inner->c, transpose, x, y, w[4]));
  PetscCall(DoubledPack(y, 1, v));
  PetscCall(VecPoolRestore(inner->pool, 5, w));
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

/* What makes B into |B|. Damping terms have one sign, and any other mix costs only iterations. */
static double Sign(PetscInt n, const Point c[])
{
  double sum = 0;

  for (PetscInt k = 0; k < n; k++) sum += cimag(c[k]);
  return sum < 0 ? -1 : 1;
}

/* H h = f + g and H x = f + |B| h, with y = h - x. A negative B is the conjugate of this. */
static PetscErrorCode ApplyPRESB(Inner *inner, PetscBool transpose, Vec u, Vec v)
{
  const Family   *family = &inner->shifted.family;
  const PetscReal sign   = (PetscReal)Sign(family->n, inner->c);
  Point           b[FAMILY_MAX];
  Vec             w[4];

  PetscFunctionBegin;
  for (PetscInt k = 0; k < family->n; k++) b[k] = sign * cimag(inner->c[k]);
  PetscCall(VecPoolGet(inner->pool, 4, w));
  const Vec f = w[0], g = w[1], h = w[2], x = w[1];

  PetscCall(DoubledUnpack(u, sign, (SplitVec){f, g}));
  PetscCall(VecAXPY(g, 1, f));
  PetscCall(ShiftedPCApply(&inner->shifted, transpose, 1, &g, &h));
  PetscCall(FamilyMult(family, b, transpose, (SplitVec){h, NULL}, (SplitVec){g, NULL}, w[3]));
  PetscCall(VecAXPY(f, 1, g));
  PetscCall(ShiftedPCApply(&inner->shifted, transpose, 1, &f, &x));
  PetscCall(VecAXPY(h, -1, x));
  PetscCall(DoubledPack((SplitVec){x, h}, -sign, v));
  PetscCall(VecPoolRestore(inner->pool, 4, w));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a PC, MINRES takes Z as it is. Other methods do better with y for -y, which has the complex spectrum. */
static PetscErrorCode Precondition(PC shell, PetscBool transpose, Vec u, Vec v)
{
  Inner    *inner;
  PetscBool none, symmetric;
  Vec       half;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &inner));
  none = (PetscBool)(!inner->factored && (inner->shifted.bypassed || PCIsType(inner->shifted.pc, PCNONE)));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)inner->doubled.ksp, &symmetric, KSPMINRES, KSPSYMMLQ, ""));
  if (inner->factored) PetscCall(ShiftedPCApply(&inner->doubled.factors, transpose, 1, &u, &v));
  else PetscCall(none ? VecCopy(u, v) : ApplyPRESB(inner, transpose, u, v));
  PetscCall(GetHalf(v, 1, &half));
  if (none && !symmetric) PetscCall(half ? VecScale(half, -1) : VecStrideScale(v, 1, -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Doubled(PC shell, Vec u, Vec v)
{
  return Precondition(shell, PETSC_FALSE, u, v);
}

/* Not the transpose of the preconditioner, but the preconditioner of the transpose. */
static PetscErrorCode PCApplyTranspose_Doubled(PC shell, Vec u, Vec v)
{
  return Precondition(shell, PETSC_TRUE, u, v);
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

static PetscErrorCode MatCreateVecs_Doubled(Mat Z, Vec *right, Vec *left)
{
  Inner *inner;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(Z, &inner));
  if (right) PetscCall(VecDuplicate(inner->doubled.v[0], right));
  if (left) PetscCall(VecDuplicate(inner->doubled.v[0], left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateNest(Vec model, Vec *nest)
{
  Vec halves[2];

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) PetscCall(VecDuplicate(model, &halves[k]));
  PetscCall(VecCreateNest(PetscObjectComm((PetscObject)model), 2, NULL, halves, nest));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&halves[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroySolver(Doubled *doubled)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&doubled->ksp));
  PetscCall(MatDestroy(&doubled->shell));
  for (int k = 0; k < 4; k++) PetscCall(VecDestroy(&doubled->v[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DoubledSetUpSolver(Inner *inner)
{
  Doubled  *doubled = &inner->doubled;
  const Vec model   = inner->pool->vecs[0];
  PC        shell;
  Vec       half = NULL;
  PetscBool alternate, fits = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)model, &alternate, VECSEQ, VECMPI, VECNEST, ""));
  if (doubled->Z) alternate = PETSC_TRUE; /* as in the factors, which are on the host */
  if (doubled->ksp) PetscCall(GetHalf(doubled->v[0], 0, &half));
  if (half) PetscCall(VecIsLike(half, model, &fits));
  if (!fits || alternate != !half) PetscCall(DestroySolver(doubled));
  if (!doubled->ksp) {
    PetscCall(CreateMatrix(inner->shifted.family.mats[0], MATSHELL, &doubled->shell));
    PetscCall(MatShellSetContext(doubled->shell, inner));
    PetscCall(MatSetUp(doubled->shell));
    PetscCall(MatShellSetOperation(doubled->shell, MATOP_MULT, ShiftKSPMatOp(MatMult_Doubled)));
    PetscCall(MatShellSetOperation(doubled->shell, MATOP_MULT_TRANSPOSE, ShiftKSPMatOp(MatMultTranspose_Doubled)));
    PetscCall(alternate ? MatCreateVecs(doubled->shell, &doubled->v[0], NULL) : CreateNest(model, &doubled->v[0]));
    for (int k = 1; k < 4; k++) PetscCall(VecDuplicate(doubled->v[0], &doubled->v[k]));
    PetscCall(MatShellSetOperation(doubled->shell, MATOP_CREATE_VECS, ShiftKSPMatOp(MatCreateVecs_Doubled)));
    PetscCall(InnerKSPCreate((PetscObject)inner->ksp, NULL, &doubled->ksp));
    PetscCall(PetscObjectIncrementTabLevel((PetscObject)doubled->ksp, (PetscObject)inner->ksp, 0));
    PetscCall(InnerSetUpSolver(inner, doubled->ksp));
    PetscCall(InnerCreateShell(inner, PCApply_Doubled, PCApplyTranspose_Doubled, &shell));
    PetscCall(KSPSetPC(doubled->ksp, shell));
    PetscCall(PCDestroy(&shell));
  }
  PetscCall(PetscObjectStateIncrease((PetscObject)doubled->shell));
  PetscCall(KSPSetOperators(doubled->ksp, doubled->shell, doubled->shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DoubledApplyPC(Inner *inner, PetscBool transpose, PetscInt n, const Vec r[], const SplitVec z[])
{
  Vec           *u;
  PetscErrorCode ierr = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(DoubledSetUpSolver(inner));
  PetscCall(VecDuplicateVecs(inner->doubled.v[0], 2 * n, &u));
  for (PetscInt k = 0; k < n; k++) PetscCall(DoubledPack((SplitVec){r[k], NULL}, 1, u[k]));
  if (inner->factored) ierr = ShiftedPCApply(&inner->doubled.factors, transpose, n, u, u + n);
  for (PetscInt k = 0; k < n && !inner->factored && !ierr; k++) ierr = ApplyPRESB(inner, transpose, u[k], u[n + k]);
  for (PetscInt k = 0; k < n; k++) PetscCall(DoubledUnpack(u[n + k], -1, z[k]));
  PetscCall(VecDestroyVecs(2 * n, &u));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the 2 by 2 block for each entry of X, times that entry. X is NULL for the identity. */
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

static PetscErrorCode Fill(const Doubled *doubled, PetscInt n, const Point c[], Mat Z)
{
  PetscInt begin, end;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(doubled->terms[0], &begin, &end));
  for (PetscInt row = begin; row < end; row++) {
    /* Factorizations expect the diagonal to be there. */
    PetscCall(AddBlocks(NULL, row, (PetscScalar[]){0, 0, 0, 0}, Z));
    for (PetscInt k = 0; k < n; k++) {
      const PetscReal re = (PetscReal)creal(c[k]), im = (PetscReal)cimag(c[k]);

      PetscCall(AddBlocks(doubled->terms[k], row, (PetscScalar[]){re, im, im, -re}, Z));
    }
  }
  PetscCall(MatAssemble(Z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyEntries(Doubled *doubled)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < FAMILY_MAX; k++) PetscCall(MatDestroy(&doubled->terms[k]));
  PetscCall(MatDestroy(&doubled->Z));
  doubled->factors.held = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Z stays NULL if a term has no entries. */
static PetscErrorCode CreateEntries(Doubled *doubled, const Family *family, const Point c[])
{
  Mat pattern;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < family->n; k++) {
    if (family->mats[k] && !doubled->terms[k]) PetscCall(MatGetAssembled(family->mats[k], &doubled->terms[k]));
    if (family->mats[k] && !doubled->terms[k]) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CreateMatrix(family->mats[0], MATPREALLOCATOR, &pattern));
  PetscCall(MatSetUp(pattern));
  PetscCall(Fill(doubled, family->n, c, pattern));
  PetscCall(CreateMatrix(family->mats[0], MATAIJ, &doubled->Z));
  PetscCall(MatPreallocatorPreallocate(pattern, PETSC_TRUE, doubled->Z));
  PetscCall(MatDestroy(&pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Z needs pivoting. It gets the user's package if that pivots, and else the default. */
static PetscErrorCode BeginFactors(Inner *inner)
{
  Doubled   *doubled = &inner->doubled;
  ShiftedPC *factors = &doubled->factors;
  const PC   model   = inner->shifted.model;
  char       package[PACKAGE_LENGTH];
  PetscBool  chosen;

  PetscFunctionBegin;
  PetscCall(PCIsChosen(model, &chosen));
  PetscCall(FactorizationGetPackage(model, package));
  factors->forcecopy = (PetscBool)(chosen && package[0] && strcmp(package, MATSOLVERPETSC) != 0 && strcmp(package, MATSOLVERCHOLMOD) != 0);
  if (!doubled->own) {
    PetscCall(PCCreateBeside(inner->own, PetscObjectComm((PetscObject)inner->own), &doubled->own));
    PetscCall(PCSetDM(doubled->own, NULL));
    PetscCall(PCTakeTypeFromOptions(doubled->own));
  }
  factors->use    = inner->shifted.use;
  factors->model  = factors->forcecopy ? model : doubled->own;
  factors->family = (Family){.n = 1, .mats = {doubled->Z}};
  factors->P      = doubled->Z;
  PetscCall(ShiftedPCBegin(factors, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DoubledBegin(Inner *inner)
{
  Doubled      *doubled = &inner->doubled;
  const Family *family  = &inner->shifted.family;
  PetscInt      n       = 0, rows;
  PetscBool     direct;

  PetscFunctionBegin;
  PetscCall(MatGetSize(family->mats[0], &rows, NULL));
  if (doubled->shell) PetscCall(MatGetSize(doubled->shell, &n, NULL));
  if (doubled->shell && n != 2 * rows) PetscCall(DoubledReset(doubled));
  PetscCall(ShiftedPCIsDirect(&inner->shifted, &direct));
  if (!direct || inner->shifted.way == WAY_AS_IT_IS || !FamilyHasStamps(family, doubled->stamps)) PetscCall(DestroyEntries(doubled));
  FamilyGetStamps(family, doubled->stamps);
  doubled->factors.setups = doubled->factors.applications = 0;
  if (doubled->Z) PetscCall(BeginFactors(inner));
  if (!doubled->factors.held) inner->factored = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DoubledSetPole(Inner *inner, Point sigma, const Point c[])
{
  Doubled      *doubled = &inner->doubled;
  ShiftedPC    *shifted = &inner->shifted;
  const Family *family  = &shifted->family;
  const double  sign    = Sign(family->n, c);
  Point         h[FAMILY_MAX];
  PetscBool     direct, reuse;

  PetscFunctionBegin;
  PetscCall(ShiftedPCIsDirect(shifted, &direct));
  PetscCall(PCGetReusePreconditioner(shifted->model, &reuse));
  if (reuse || shifted->P != family->mats[0] || shifted->way == WAY_AS_IT_IS || shifted->way == WAY_AFRESH) direct = PETSC_FALSE;
  if (direct && !doubled->Z) PetscCall(CreateEntries(doubled, family, c));
  inner->factored = (PetscBool)(direct && doubled->Z);
  if (!inner->factored) {
    PetscCall(CitationRegister(&presb));
    for (PetscInt k = 0; k < family->n; k++) h[k] = creal(c[k]) + sign * cimag(c[k]);
    PetscCall(ShiftedPCSetPole(shifted, sigma, h));
  } else if (!doubled->factors.held || !CoefficientsAreEqual(family->n, c, doubled->pole)) {
    PetscCall(MatZeroEntries(doubled->Z));
    PetscCall(Fill(doubled, family->n, c, doubled->Z));
    PetscCall(PetscArraycpy(doubled->pole, c, family->n));
    PetscCall(BeginFactors(inner));
    PetscCall(ShiftedPCSetPole(&doubled->factors, sigma, (Point[]){1}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DoubledReset(Doubled *doubled)
{
  PetscFunctionBegin;
  PetscCall(DestroySolver(doubled));
  PetscCall(PCDestroy(&doubled->own));
  PetscCall(ShiftedPCReset(&doubled->factors));
  PetscCall(DestroyEntries(doubled));
  PetscFunctionReturn(PETSC_SUCCESS);
}
