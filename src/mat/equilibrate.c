#include <mat/equilibrate.h>
#include <mat/pencil.h>

/* Rows within this factor of 1 are alike: rounding D to powers of two costs as much. */
#define ALIKE 2

/* Each step about halves the logarithm of a row's size, unless the pattern allows no equilibrium. */
#define MAX_STEPS 30

/* The matrix N = sum_k weights[k] (|A_k| + |A_k|^T) / 2, as its terms. */
typedef struct {
  PetscInt      n;
  Mat           moduli[FAMILY_MAX]; /* NULL for the identity */
  const double *weights;
  Vec           work;
} Magnitudes;

static PetscErrorCode CreateModuli(Mat A, Mat *moduli)
{
  Mat       entries, parts[2] = {NULL, NULL};
  PetscBool sequential;

  PetscFunctionBegin;
  PetscCall(MatGetAssembled(A, &entries));
  PetscCall(MatDuplicate(entries, MAT_COPY_VALUES, moduli));
  PetscCall(MatDestroy(&entries));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)*moduli, MATSEQAIJ, &sequential));
  if (sequential) parts[0] = *moduli;
  else PetscCall(MatMPIAIJGetSeqAIJ(*moduli, &parts[0], &parts[1], NULL));
  for (int p = 0; p < 2 && parts[p]; p++) {
    PetscScalar *values;
    MatInfo      info;

    PetscCall(MatGetInfo(parts[p], MAT_LOCAL, &info));
    PetscCall(MatSeqAIJGetArray(parts[p], &values));
    for (PetscInt i = 0; i < (PetscInt)info.nz_used; i++) values[i] = PetscAbsScalar(values[i]);
    PetscCall(MatSeqAIJRestoreArray(parts[p], &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = N x, or the diagonal of N if x is NULL */
static PetscErrorCode MagnitudesMult(const Magnitudes *N, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(VecZeroEntries(y));
  for (PetscInt k = 0; k < N->n; k++) {
    const Mat A = N->moduli[k];

    if (!A) PetscCall(x ? VecCopy(x, N->work) : VecSet(N->work, 1));
    else if (!x) PetscCall(MatGetDiagonal(A, N->work));
    else {
      PetscCall(MatMult(A, x, N->work));
      PetscCall(MatMultTransposeAdd(A, x, N->work, N->work));
      PetscCall(VecScale(N->work, 0.5));
    }
    PetscCall(VecAXPY(y, (PetscReal)N->weights[k], N->work));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rules that give a new entry of D from the old one and the size of its row. */
typedef double RuleFn(double d, double size);

static double FromDiagonal(PETSC_UNUSED double d, double diagonal)
{
  return diagonal > 0 ? 1 / sqrt(diagonal) : 0;
}

/* A constraint has no diagonal, and takes its scale from the unknowns that it couples. */
static double FromNeighbors(double d, double sum)
{
  if (d > 0) return d;
  return sum > 0 ? 1 / sum : 1;
}

static double RuizStep(double d, double sum)
{
  return sum > 0 ? sqrt(d / sum) : d;
}

/* An entry that is not finite stays in the matrix, where the solve reports it. */
static double PowerOfTwo(double d, PETSC_UNUSED double sum)
{
  return isnormal(d) ? exp2(round(log2(d))) : 1;
}

/* Also gives the largest factor by which an entry has changed. */
static PetscErrorCode ApplyRule(RuleFn *rule, Vec sizes, Vec D, double *change)
{
  const PetscScalar *size;
  PetscScalar       *d;
  PetscInt           n;

  PetscFunctionBegin;
  *change = 1;
  PetscCall(VecGetLocalSize(D, &n));
  PetscCall(VecGetArrayRead(sizes, &size));
  PetscCall(VecGetArray(D, &d));
  for (PetscInt i = 0; i < n; i++) {
    const double old = PetscRealPart(d[i]), next = rule(old, PetscRealPart(size[i]));

    if (old > 0) *change = fmax(*change, fmax(next / old, old / next));
    d[i] = (PetscReal)next;
  }
  PetscCall(VecRestoreArray(D, &d));
  PetscCall(VecRestoreArrayRead(sizes, &size));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, change, 1, MPI_DOUBLE, MPI_MAX, PetscObjectComm((PetscObject)D)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Vecs of an assembled nest are of another type than its own. */
static PetscErrorCode CopyEntries(Vec x, Vec y)
{
  const PetscScalar *from;
  PetscScalar       *to;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(VecGetArrayRead(x, &from));
  PetscCall(VecGetArray(y, &to));
  for (PetscInt i = 0; i < n; i++) to[i] = from[i];
  PetscCall(VecRestoreArray(y, &to));
  PetscCall(VecRestoreArrayRead(x, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* D has the Vec type of an AIJ matrix. */
static PetscErrorCode FindScaling(const Family *family, const double weights[], Vec *D)
{
  Magnitudes N = {.n = family->n, .weights = weights};
  Vec        sizes;
  double     change;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < N.n; k++)
    if (family->mats[k]) PetscCall(CreateModuli(family->mats[k], &N.moduli[k]));
  PetscCall(MatCreateVecs(N.moduli[0], D, &sizes));
  PetscCall(VecDuplicate(sizes, &N.work));
  PetscCall(MagnitudesMult(&N, NULL, sizes));
  PetscCall(ApplyRule(FromDiagonal, sizes, *D, &change));
  PetscCall(MagnitudesMult(&N, *D, sizes));
  PetscCall(ApplyRule(FromNeighbors, sizes, *D, &change));
  for (int step = 0; step < MAX_STEPS; step++) {
    PetscCall(MagnitudesMult(&N, *D, sizes));
    PetscCall(ApplyRule(RuizStep, sizes, *D, &change));
    if (change * change <= ALIKE) break;
  }
  PetscCall(ApplyRule(PowerOfTwo, sizes, *D, &change));
  for (PetscInt k = 0; k < N.n; k++) PetscCall(MatDestroy(&N.moduli[k]));
  PetscCall(VecDestroy(&N.work));
  PetscCall(VecDestroy(&sizes));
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
    PetscCall(k < given ? CopyEntries(vecs[k], basis[k]) : VecSet(basis[k], 1));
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

/* Residuals are verified with the copy, and some Mat types give out or scale their entries wrongly. */
static PetscErrorCode CheckScaled(Mat A, Vec D, Mat S)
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
  PetscCheck(!(error > PETSC_SQRT_MACHINE_EPSILON * size), PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "-ksp_shifts_equilibrate cannot make a true copy of a matrix of this type: give it as AIJ");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* S = D A D, as an AIJ matrix unless the type of A matters to a preconditioner. plain is D in the Vec type of an AIJ matrix. */
static PetscErrorCode CreateScaled(Mat A, Vec D, Vec plain, Mat *S)
{
  Mat       source = A;
  PetscBool blocks, nest;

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
  PetscCall(CheckScaled(A, D, *S));
  for (int i = 0; i < NULL_SPACES; i++) {
    MatNullSpace null, scaled;

    PetscCall(GetNullSpace[i](A, &null));
    PetscCall(ScaleNullSpace(null, D, &scaled));
    PetscCall(SetNullSpace[i](*S, scaled));
    PetscCall(MatNullSpaceDestroy(&scaled));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new null space does not change the state of its Mat. */
static PetscErrorCode AddNullSpaceIds(Mat A, PetscObjectId *sum)
{
  PetscFunctionBegin;
  for (int i = 0; i < NULL_SPACES; i++) {
    MatNullSpace  null;
    PetscObjectId id = 0;

    PetscCall(GetNullSpace[i](A, &null));
    if (null) PetscCall(PetscObjectGetId((PetscObject)null, &id));
    *sum += id;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsCurrent(const Equilibration *scaled, const Family *family, Mat P, const double weights[])
{
  if (!scaled->pstamp.id || scaled->family.n != family->n || !MatHasStamp(P, scaled->pstamp)) return PETSC_FALSE;
  for (PetscInt k = 0; k < family->n; k++)
    if (!MatHasStamp(family->mats[k], scaled->stamps[k]) || weights[k] != scaled->weights[k]) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode EquilibrationSetUp(Equilibration *scaled, const Family *family, Mat P, const double weights[], Vec model)
{
  PetscBool     current = IsCurrent(scaled, family, P, weights), entries = PETSC_TRUE;
  PetscObjectId nullspaces = 0;

  PetscFunctionBegin;
  scaled->family.function = family->function;
  PetscCall(AddNullSpaceIds(family->mats[0], &nullspaces));
  PetscCall(AddNullSpaceIds(P, &nullspaces));
  if (nullspaces != scaled->nullspaces) current = PETSC_FALSE;
  if (current) PetscCall(VecIsLike(scaled->D, model, &current));
  if (current) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCanAssemble(P, &entries));
  if (entries) PetscCall(FamilyCanAssemble(family, &entries));
  PetscCheck(entries, PetscObjectComm((PetscObject)model), PETSC_ERR_SUP, "-ksp_shifts_equilibrate needs the entries of every matrix, and one is a shell");
  PetscCall(EquilibrationReset(scaled));
  PetscCall(FindScaling(family, weights, &scaled->plain));
  PetscCall(VecDuplicate(model, &scaled->D));
  PetscCall(CopyEntries(scaled->plain, scaled->D));
  scaled->family = (Family){.n = family->n, .function = family->function};
  for (PetscInt k = 0; k < family->n; k++) {
    PetscCall(CreateScaled(family->mats[k], scaled->D, scaled->plain, &scaled->family.mats[k]));
    scaled->stamps[k]  = MatGetStamp(family->mats[k]);
    scaled->weights[k] = weights[k];
  }
  if (P == family->mats[0]) PetscCall(PetscObjectReference((PetscObject)(scaled->P = scaled->family.mats[0])));
  else PetscCall(CreateScaled(P, scaled->D, scaled->plain, &scaled->P));
  scaled->nullspaces = nullspaces;
  scaled->pstamp     = MatGetStamp(P);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquilibrationReset(Equilibration *scaled)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < scaled->family.n; k++) PetscCall(MatDestroy(&scaled->family.mats[k]));
  PetscCall(MatDestroy(&scaled->P));
  PetscCall(VecDestroy(&scaled->D));
  PetscCall(VecDestroy(&scaled->plain));
  scaled->family.n = 0;
  scaled->pstamp   = (MatStamp){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
