/* The stored basis, against plain Vec calls, for host Vecs and for another type. */
#include <support/problem.h>
#include <krylov/basis.h>

#define COLUMNS 37 /* more than two panels */
#define KEPT    19
#define EXACT   TOL(1e-13, 1e-4)

static PetscErrorCode ExpectCombination(const Basis *basis, PetscInt m, const PetscScalar y[], Vec x, Vec work)
{
  PetscReal error, norm;

  PetscFunctionBegin;
  PetscCall(VecNorm(x, NORM_2, &norm));
  PetscCall(VecScale(x, -1));
  PetscCall(VecCopy(x, work));
  PetscCall(BasisCombine(basis, m, y, 1, &work));
  PetscCall(VecNorm(work, NORM_2, &error));
  ExpectAtMost(error, EXACT * norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBasis(Vec z)
{
  Basis       basis = {0};
  Vec         old, work, *kept;
  PetscScalar h[COLUMNS + 1], dots[2 * COLUMNS], U[COLUMNS * KEPT], block[COLUMNS * KEPT];
  PetscReal   norm;
  PetscRandom random;

  PetscFunctionBegin;
  PetscCall(PetscRandomCreate(PETSC_COMM_WORLD, &random));
  PetscCall(VecDuplicate(z, &old));
  PetscCall(VecDuplicate(z, &work));
  PetscCall(BasisSetUp(&basis, z));
  for (PetscInt k = 0; k < COLUMNS; k++) {
    /* Nearly the last column, so that one pass is not enough. */
    PetscCall(VecSetRandom(work, random));
    PetscCall(VecAXPY(z, 1e-5, work));
    PetscCall(VecCopy(z, old));
    PetscCall(BasisExtend(&basis, z, h, &norm));
    h[k] = norm;
    ExpectEqual(basis.n, k + 1);
    PetscCall(ExpectCombination(&basis, k + 1, h, old, work));
    PetscCall(VecMDot(z, k + 1, basis.columns, dots));
    for (PetscInt i = 0; i <= k; i++) ExpectAtMost(PetscAbsScalar(dots[i] - (i == k)), EXACT);
  }
  PetscCall(VecSetRandom(old, random));
  PetscCall(BasisDots(&basis, 2, (Vec[]){z, old}, dots));
  PetscCall(VecMDot(old, COLUMNS, basis.columns, h));
  for (PetscInt k = 0; k < COLUMNS; k++) ExpectAtMost(PetscAbsScalar(dots[COLUMNS + k] - h[k]), 100 * EXACT);

  PetscCall(VecZeroEntries(old));
  PetscCall(BasisExtend(&basis, old, NULL, &norm));
  Expect(norm == 0 && basis.n == COLUMNS, "a zero vector was added");

  PetscCall(VecDuplicateVecs(z, KEPT, &kept));
  for (PetscInt i = 0; i < COLUMNS * KEPT; i++) U[i] = Z(TestRandom(), TestRandom());
  for (PetscInt k = 0; k < KEPT; k++) {
    PetscCall(VecZeroEntries(kept[k]));
    PetscCall(VecMAXPY(kept[k], COLUMNS, U + k * COLUMNS, basis.columns));
  }
  /* A block of vectors: the dots of V U are U, and 2 V U - V U is V U again. */
  PetscCall(BasisDots(&basis, KEPT, kept, block));
  for (PetscInt i = 0; i < COLUMNS * KEPT; i++) {
    ExpectAtMost(PetscAbsScalar(block[i] - U[i]), EXACT);
    block[i] = -2 * U[i];
  }
  PetscCall(BasisCombine(&basis, COLUMNS, block, KEPT, kept));
  for (PetscInt k = 0; k < KEPT; k++) PetscCall(VecScale(kept[k], -1));
  PetscCall(BasisCompress(&basis, KEPT, U, COLUMNS));
  for (PetscInt k = 0; k < KEPT; k++) {
    for (PetscInt i = 0; i < KEPT; i++) h[i] = i == k;
    PetscCall(ExpectCombination(&basis, basis.n, h, kept[k], work));
  }
  PetscCall(VecDestroyVecs(KEPT, &kept));
  PetscCall(BasisReset(&basis));
  PetscCall(PetscRandomDestroy(&random));
  PetscCall(VecDestroy(&old));
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HostAndNest(void)
{
  Vec parts[2], nest;

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) {
    PetscCall(VecCreate(PETSC_COMM_WORLD, &parts[i]));
    PetscCall(VecSetSizes(parts[i], PETSC_DECIDE, i ? 50 : 4500));
    PetscCall(VecSetType(parts[i], VECSTANDARD));
    PetscCall(VecZeroEntries(parts[i]));
  }
  PetscCall(CheckBasis(parts[0]));
  PetscCall(VecCreateNest(PETSC_COMM_WORLD, 2, NULL, parts, &nest));
  PetscCall(CheckBasis(nest));
  PetscCall(VecDestroy(&nest));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&parts[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StorageOutlivesAGhostedModel(void)
{
  Basis         basis = {0};
  Vec           z;
  PetscObjectId ids[2];

  PetscFunctionBegin;
  PetscCall(VecCreateGhost(PETSC_COMM_WORLD, 5, PETSC_DECIDE, 1, (PetscInt[]){0}, &z));
  for (int pass = 0; pass < 2; pass++) {
    PetscCall(BasisSetUp(&basis, z));
    PetscCall(BasisAppend(&basis, z));
    PetscCall(PetscObjectGetId((PetscObject)basis.columns[0], &ids[pass]));
  }
  ExpectEqual(ids[1], ids[0]);
  PetscCall(BasisReset(&basis));
  PetscCall(VecDestroy(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(HostAndNest), TEST(StorageOutlivesAGhostedModel))
