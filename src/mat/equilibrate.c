#include <mat/equilibrate.h>
#include <mat/pencil.h>

/* Rows within this factor of 1 are alike: rounding D to powers of two costs as much. */
#define ALIKE 2

/* Each step about halves the logarithm of a row's size, unless the pattern allows no equilibrium. */
#define MAX_STEPS 30

/* Products with a matrix and with its copy differ only by the order of their sums. */
#define SAME_PRODUCT (100 * PETSC_MACHINE_EPSILON)

/* N += weight |A|. N is NULL at first. */
static PetscErrorCode AddModuli(Mat A, double weight, Mat *N)
{
  Mat       entries, moduli, parts[2] = {NULL, NULL};
  PetscBool sequential;

  PetscFunctionBegin;
  PetscCall(MatGetAssembled(A, &entries));
  PetscCall(MatDuplicate(entries, MAT_COPY_VALUES, &moduli));
  PetscCall(MatDestroy(&entries));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)moduli, MATSEQAIJ, &sequential));
  if (sequential) parts[0] = moduli;
  else PetscCall(MatMPIAIJGetSeqAIJ(moduli, &parts[0], &parts[1], NULL));
  for (int p = 0; p < 2 && parts[p]; p++) {
    PetscScalar *values;
    MatInfo      info;

    PetscCall(MatGetInfo(parts[p], MAT_LOCAL, &info));
    PetscCall(MatSeqAIJGetArray(parts[p], &values));
    for (PetscInt i = 0; i < (PetscInt)info.nz_used; i++) values[i] = (PetscReal)weight * PetscAbsScalar(values[i]);
    PetscCall(MatSeqAIJRestoreArray(parts[p], &values));
  }
  if (*N) PetscCall(MatAXPY(moduli, 1, *N, UNKNOWN_NONZERO_PATTERN));
  PetscCall(MatDestroy(N));
  *N = moduli;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step, from sums = (N + N^T) D. Those are replaced by the new D in powers of two. Gives the largest factor by which an entry has changed. */
static PetscErrorCode RuizStep(Vec D, Vec sums, double *change)
{
  PetscScalar *d, *sum;
  PetscInt     n;

  PetscFunctionBegin;
  *change = 1;
  PetscCall(VecGetLocalSize(D, &n));
  PetscCall(VecGetArray(sums, &sum));
  PetscCall(VecGetArray(D, &d));
  for (PetscInt i = 0; i < n; i++) {
    const double old = PetscRealPart(d[i]), size = PetscRealPart(sum[i]) / 2;
    double       next = old > 0 ? old : 1;

    /* A constraint has no diagonal, and takes its first scale from the unknowns that it couples. */
    if (size > 0) next = old > 0 ? sqrt(old / size) : 1 / size;
    *change = old > 0 ? fmax(*change, fmax(next / old, old / next)) : INFINITY;
    d[i]    = (PetscReal)next;
    sum[i]  = (PetscReal)(isnormal(next) ? exp2(round(log2(next))) : 1); /* an entry that is not finite stays in the matrix, where the solve reports it */
  }
  PetscCall(VecRestoreArray(D, &d));
  PetscCall(VecRestoreArray(sums, &sum));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, change, 1, MPI_DOUBLE, MPI_MAX, PetscObjectComm((PetscObject)D)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The result has the Vec type of an AIJ matrix. */
static PetscErrorCode FindScaling(const Family *family, const double weights[], Vec *rounded)
{
  Mat    N        = NULL;
  double identity = 0, change = INFINITY;
  Vec    D;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < family->n; k++) {
    if (family->mats[k]) PetscCall(AddModuli(family->mats[k], weights[k], &N));
    else identity += weights[k];
  }
  PetscCall(MatCreateVecs(N, &D, rounded));
  PetscCall(MatGetDiagonal(N, D));
  PetscCall(VecShift(D, (PetscReal)identity));
  PetscCall(VecSqrtAbs(D));
  PetscCall(VecReciprocal(D));
  for (int step = 0; step < MAX_STEPS && change * change > ALIKE; step++) {
    PetscCall(MatMult(N, D, *rounded));
    PetscCall(MatMultTransposeAdd(N, D, *rounded, *rounded));
    PetscCall(VecAXPY(*rounded, (PetscReal)(2 * identity), D));
    PetscCall(RuizStep(D, *rounded, &change));
  }
  PetscCall(VecDestroy(&D));
  PetscCall(MatDestroy(&N));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define NULL_SPACES 3
static PetscErrorCode (*const GetNullSpace[NULL_SPACES])(Mat, MatNullSpace *) = {MatGetNullSpace, MatGetTransposeNullSpace, MatGetNearNullSpace};
static PetscErrorCode (*const SetNullSpace[NULL_SPACES])(Mat, MatNullSpace)   = {MatSetNullSpace, MatSetTransposeNullSpace, MatSetNearNullSpace};

/* The span of D^-1 v for the vectors v of a null space; NULL if it has none. */
static PetscErrorCode ScaleNullSpace(MatNullSpace null, Vec D, MatNullSpace *scaled)
{
  const Vec *vecs;
  Vec       *basis;
  PetscBool  constant = PETSC_FALSE;
  PetscInt   given    = 0, n;

  PetscFunctionBegin;
  *scaled = NULL;
  if (null) PetscCall(MatNullSpaceGetVecs(null, &constant, &given, &vecs));
  n = given + (constant ? 1 : 0);
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicateVecs(D, n, &basis));
  for (PetscInt k = 0; k < n; k++) {
    PetscCall(k < given ? VecCopyAnyType(vecs[k], basis[k]) : VecSet(basis[k], 1));
    PetscCall(VecPointwiseDivide(basis[k], basis[k], D));
    /* Gram-Schmidt twice, since D may leave the vectors nearly parallel. */
    for (PetscInt j = 0; j < 2 * k; j++) {
      PetscScalar dot;

      PetscCall(VecDot(basis[k], basis[j % k], &dot));
      PetscCall(VecAXPY(basis[k], -dot, basis[j % k]));
    }
    PetscCall(VecNormalize(basis[k], NULL));
  }
  PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)D), PETSC_FALSE, n, basis, scaled));
  PetscCall(VecDestroyVecs(n, &basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether S is D A D, to this tolerance. Residuals are verified with S, so it must be. */
static PetscErrorCode IsScaledCopy(Mat A, Vec D, Mat S, double tolerance, PetscBool *is)
{
  Vec      *v;
  PetscReal size, error;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(D, 3, &v));
  PetscCall(VecSetNoise(v[0], 0));
  PetscCall(MatMult(S, v[0], v[1]));
  PetscCall(VecPointwiseMult(v[0], v[0], D));
  PetscCall(MatMult(A, v[0], v[2]));
  PetscCall(VecPointwiseMult(v[2], v[2], D));
  PetscCall(VecAXPY(v[1], -1, v[2]));
  PetscCall(VecNorm(v[1], NORM_INFINITY, &error));
  PetscCall(VecNorm(v[2], NORM_INFINITY, &size));
  PetscCall(VecDestroyVecs(3, &v));
  *is = (PetscBool) !(error > tolerance * size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* S = D A D, as an AIJ matrix unless the type of A matters to a preconditioner. plain is D in the Vec type of an AIJ matrix. */
static PetscErrorCode CreateScaled(Mat A, Vec D, Vec plain, Mat *S)
{
  Mat             source = A;
  PetscBool       blocks, nest, right;
  PetscInt        nblocks;
  const PetscInt *sizes;

  PetscFunctionBegin;
  if (!A) {
    PetscCall(MatCreateAIJFromDiagonal(plain, S));
    PetscCall(MatDiagonalScale(*S, plain, NULL));
    PetscCall(MatSetOption(*S, MAT_HERMITIAN, PETSC_TRUE));
    PetscCall(MatSetOption(*S, MAT_SYMMETRIC, PETSC_TRUE));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &blocks, MATSEQBAIJ, MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ, MATSEQDENSE, MATMPIDENSE, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATNEST, &nest));
  if (nest || blocks) PetscCall(PetscObjectReference((PetscObject)A));
  else PetscCall(MatGetAssembled(A, &source));
  PetscCall(MatDuplicate(source, MAT_COPY_VALUES, S));
  PetscCall(MatDestroy(&source));
  PetscCall(MatDiagonalScale(*S, nest ? D : plain, nest ? D : plain));
  PetscCall(MatPropagateSymmetryOptions(A, *S));
  PetscCall(MatGetVariableBlockSizes(A, &nblocks, &sizes));
  if (sizes) PetscCall(MatSetVariableBlockSizes(*S, nblocks, (PetscInt *)sizes));
  /* Some Mat types give out or scale their entries wrongly. */
  PetscCall(IsScaledCopy(A, D, *S, PETSC_SQRT_MACHINE_EPSILON, &right));
  PetscCheck(right, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP, "-ksp_shifts_equilibrate cannot make a true copy of a matrix of this type: give it as AIJ");
  for (int i = 0; i < NULL_SPACES; i++) {
    MatNullSpace null, scaled;

    PetscCall(GetNullSpace[i](A, &null));
    PetscCall(ScaleNullSpace(null, D, &scaled));
    PetscCall(SetNullSpace[i](*S, scaled));
    PetscCall(MatNullSpaceDestroy(&scaled));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquilibrationSetUp(Equilibration *scaled, const Family *family, Mat P, const double weights[], Vec model)
{
  EquilibrationSource source = {.n = family->n, .pstamp = MatGetStamp(P)};
  PetscBool           current, entries;
  Vec                 plain;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < family->n; k++) {
    source.stamps[k]  = MatGetStamp(family->mats[k]);
    source.weights[k] = weights[k];
  }
  for (int i = 0; i < 2 * NULL_SPACES; i++) {
    MatNullSpace  null;
    PetscObjectId id = 0;

    PetscCall(GetNullSpace[i / 2](i % 2 ? P : family->mats[0], &null));
    if (null) PetscCall(PetscObjectGetId((PetscObject)null, &id));
    source.nullspaces += id;
  }
  scaled->family.function = family->function;
  PetscCall(PetscMemcmp(&source, &scaled->source, sizeof(source), &current));
  if (current) PetscCall(VecIsLike(scaled->D, model, &current));
  /* Values can change behind a Mat's back, as in an array that it borrows. */
  for (PetscInt k = 0; k < family->n && current; k++)
    if (family->mats[k]) PetscCall(IsScaledCopy(family->mats[k], scaled->D, scaled->family.mats[k], SAME_PRODUCT, &current));
  if (current) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCanAssemble(P, &entries));
  if (entries) PetscCall(FamilyCanAssemble(family, &entries));
  PetscCheck(entries, PetscObjectComm((PetscObject)model), PETSC_ERR_SUP, "-ksp_shifts_equilibrate needs the entries of every matrix, and one is a shell");
  PetscCall(EquilibrationReset(scaled));
  PetscCall(FindScaling(family, weights, &plain));
  PetscCall(VecDuplicate(model, &scaled->D));
  PetscCall(VecCopyAnyType(plain, scaled->D));
  scaled->family = (Family){.n = family->n, .function = family->function};
  for (PetscInt k = 0; k < family->n; k++) PetscCall(CreateScaled(family->mats[k], scaled->D, plain, &scaled->family.mats[k]));
  if (P == family->mats[0]) PetscCall(PetscObjectReference((PetscObject)(scaled->P = scaled->family.mats[0])));
  else PetscCall(CreateScaled(P, scaled->D, plain, &scaled->P));
  PetscCall(VecDestroy(&plain));
  scaled->source = source;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquilibrationReset(Equilibration *scaled)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < scaled->family.n; k++) PetscCall(MatDestroy(&scaled->family.mats[k]));
  PetscCall(MatDestroy(&scaled->P));
  PetscCall(VecDestroy(&scaled->D));
  *scaled = (Equilibration){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
