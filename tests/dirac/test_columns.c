/* Products with several columns, in both precisions, against MatMult() on one column at a time. */
#include <dirac/plain.h>
#include <sys/isa.h>
#include <mat/offers.h>

#define COLUMNS 14 /* more than one sweep takes */

typedef enum {
  FULL,
  HOP,
  SCHUR,
  SCHUR_NORMAL,
  KINDS
} Kind;

static PetscErrorCode CreateMat(const Plain *plain, Kind kind, Mat *A)
{
  PetscFunctionBeginUser;
  if (kind < SCHUR) PetscCall(DiracCreateMat(plain->dirac, kind == FULL ? DIRAC_FULL : DIRAC_HOP_OE, A));
  else PetscCall(DiracCreateSchur(plain->dirac, 7, A));
  if (kind == SCHUR_NORMAL) {
    Mat W = *A;

    PetscCall(DiracCreateNormal(W, A));
    PetscCall(MatDestroy(&W));
  }
  PetscCall(MatScale(*A, kind == FULL ? 0.5 - I : 0.5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Column c has a shift of 0, a real or a complex one, and takes its sums with nothing, x or another Vec. */
static PetscErrorCode CreateColumns(Mat A, PetscInt n, ProductColumn columns[])
{
  PetscRandom random;

  PetscFunctionBeginUser;
  PetscCall(PetscRandomCreate(PETSC_COMM_WORLD, &random));
  PetscCall(PetscRandomSetType(random, PETSCRANDER48));
  PetscCall(PetscRandomSetInterval(random, -1 - I, 1 + I));
  for (PetscInt c = 0; c < n; c++) {
    columns[c] = (ProductColumn){.sigma = (PetscScalar)((double)c * (c % 2 ? 0.25 : 0.25 - 0.5 * I))};
    PetscCall(MatCreateVecs(A, &columns[c].x, &columns[c].y));
    PetscCall(VecSetRandom(columns[c].x, random));
    if (c % 3 != 1) columns[c].w = columns[c % 3 ? c - 1 : c].x;
  }
  PetscCall(PetscRandomDestroy(&random));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyColumns(PetscInt n, ProductColumn columns[])
{
  PetscFunctionBeginUser;
  for (PetscInt c = 0; c < n; c++) {
    PetscCall(VecDestroy(&columns[c].x));
    PetscCall(VecDestroy(&columns[c].y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectColumn(Mat A, ProductColumn *column, double tolerance)
{
  PetscScalar dot;
  PetscReal   norm, error;
  Vec         y;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(column->y, &y));
  PetscCall(MatMult(A, column->x, y));
  PetscCall(VecAXPY(y, column->sigma, column->x));
  PetscCall(VecNorm(y, NORM_2, &norm));
  if (column->w) {
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, column->sums, 4, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
    PetscCall(VecDot(y, column->w, &dot));
    ExpectAtMost(cabs(column->sums[0] - dot) / (norm * norm), tolerance);
    ExpectAtMost(cabs(column->sums[1] / (norm * norm) - 1), tolerance);
  }
  PetscCall(VecAXPY(y, -1, column->y));
  PetscCall(VecNorm(y, NORM_2, &error));
  ExpectAtMost(error / norm, tolerance);
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNative(Mat A, PetscInt n)
{
  ProductColumn     columns[COLUMNS];
  MatMultColumnsFn *mult;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectQueryFunction((PetscObject)A, SHIFTKSP_MAT_MULT_COLUMNS, &mult));
  PetscCall(CreateColumns(A, n, columns));
  PetscCall(mult(A, n, columns));
  for (PetscInt c = 0; c < n; c++) PetscCall(ExpectColumn(A, columns + c, TOL(1e-14, 1e-5)));
  PetscCall(DestroyColumns(n, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The narrow Vecs hold 4 x. Widening adds, so it is done twice with half the factor. */
static PetscErrorCode CheckNarrow(Mat A, PetscInt n)
{
  ProductColumn           columns[COLUMNS], narrow[COLUMNS];
  MatGetSingleProductsFn *get;
  const SingleProducts   *single;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectQueryFunction((PetscObject)A, SHIFTKSP_MAT_GET_SINGLE_PRODUCTS, &get));
  PetscCall(get(A, &single));
  ExpectEqual(single == NULL, PetscDefined(USE_REAL_SINGLE));
  if (!single) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateColumns(A, n, columns));
  for (PetscInt c = 0; c < n; c++) {
    narrow[c] = (ProductColumn){.sigma = columns[c].sigma};
    PetscCall(MatCreateVecs(A, &narrow[c].x, NULL));
    PetscCall(VecDuplicate(narrow[c].x, &narrow[c].y));
    PetscCall(single->narrow(A, 4, columns[c].x, narrow[c].x));
    if (columns[c].w) narrow[c].w = narrow[columns[c].w == columns[c].x ? c : c - 1].x;
  }
  PetscCall(single->mult(A, n, narrow));
  for (PetscInt c = 0; c < n; c++) {
    for (int i = 0; i < 2; i++) {
      PetscCall(single->widen(A, 1.0 / 8, narrow[c].y, columns[c].y));
      columns[c].sums[i] = narrow[c].sums[i] / 16;
    }
    PetscCall(ExpectColumn(A, columns + c, 4 * FLT_EPSILON));
  }
  PetscCall(DestroyColumns(n, narrow));
  PetscCall(DestroyColumns(n, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectDenseProduct(Mat A, Mat X, Mat Y, PetscInt n)
{
  PetscFunctionBeginUser;
  for (PetscInt c = 0; c < n; c++) {
    ProductColumn column = {0};

    PetscCall(MatDenseGetColumnVecRead(X, c, &column.x));
    PetscCall(MatDenseGetColumnVecRead(Y, c, &column.y));
    PetscCall(ExpectColumn(A, &column, TOL(1e-14, 1e-5)));
    PetscCall(MatDenseRestoreColumnVecRead(Y, c, &column.y));
    PetscCall(MatDenseRestoreColumnVecRead(X, c, &column.x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The columns of X lie further apart than they are long. The product is then used again, with a shift. */
static PetscErrorCode CheckDense(Mat A, PetscInt n)
{
  PetscScalar *array;
  PetscInt     rows;
  Mat          X, Y;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(PetscMalloc1((rows + 1) * n, &array));
  for (PetscInt i = 0; i < (rows + 1) * n; i++) array[i] = (PetscScalar)cexp(I * (double)(i * i % 1009 + PetscGlobalRank));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DETERMINE, n, array, &X));
  PetscCall(MatDenseSetLDA(X, rows + 1));
  PetscCall(MatMatMult(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y));
  PetscCall(ExpectDenseProduct(A, X, Y, n));
  PetscCall(MatShift(A, 2 - I));
  PetscCall(MatMatMult(A, X, MAT_REUSE_MATRIX, PETSC_DEFAULT, &Y));
  PetscCall(ExpectDenseProduct(A, X, Y, n));
  PetscCall(MatDestroy(&Y));
  PetscCall(MatDestroy(&X));
  PetscCall(PetscFree(array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The counts of columns, the formats of the links and the shapes take turns. With an extent of 2 along z, the lanes of a block
  run along t and so mix local with remote sites.
*/
static PetscErrorCode ForEachMat(PetscErrorCode (*check)(Mat, PetscInt), int first_isa)
{
  const PetscInt counts[] = {3, 1, COLUMNS, 2, 5};
  int            turn     = 0;

  PetscFunctionBeginUser;
  for (int isa = first_isa; isa <= (int)ShiftKSPBestISA(); isa++)
    for (Action action = STAGGERED; action < ACTIONS; action++) {
      Plain plain = {.action = action, .extents = {4, 4, 4, 6}, .ranks = {1, 1, 1, PETSC_DECIDE}, .phases = {0, 0, 0, 1}};

      if ((isa + action) % 2) plain.extents[2] = 2;
      if ((isa + action) % 3 == 0) plain.phases[1] = 0.3;
      PetscCall(PetscOptionsSetValue(NULL, "-shiftksp_isa", ShiftKSPISAs[isa]));
      PetscCall(PlainSetUp(&plain, PETSC_TRUE));
      if ((isa + action) % 3 == 1) PlainRoundLinks(&plain);
      PetscCall(PlainBuild(&plain));
      for (Kind kind = FULL; kind < KINDS; kind++) {
        const PetscInt n = counts[turn++ % 5];
        Mat            A;

        TestContext("%s, action %d, kind %d, %d columns", ShiftKSPISAs[isa], action, kind, (int)n);
        PetscCall(CreateMat(&plain, kind, &A));
        PetscCall(check(A, n));
        PetscCall(MatDestroy(&A));
      }
      PetscCall(PlainDestroy(&plain));
    }
  PetscCall(PetscOptionsClearValue(NULL, "-shiftksp_isa"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SeveralColumns(void)
{
  return ForEachMat(CheckNative, SHIFTKSP_ISA_PORTABLE);
}

static PetscErrorCode SinglePrecision(void)
{
  return ForEachMat(CheckNarrow, SHIFTKSP_ISA_PORTABLE);
}

static PetscErrorCode DenseProduct(void)
{
  return ForEachMat(CheckDense, (int)ShiftKSPBestISA());
}

/* Results of more than 4 MB a rank bypass the caches. Each column alone is smaller, and so takes the other way. */
static PetscErrorCode LargeResults(void)
{
  PetscFunctionBeginUser;
  if (PetscGlobalSize > 2) TestSkip("two ranks have the halo too");
  for (int wilson = 0; wilson < 2; wilson++) {
    Plain plain = {.action = wilson ? WILSON : STAGGERED, .extents = {8, 8, wilson ? 8 : 32, 8 * PetscGlobalSize}, .ranks = {1, 1, 1, PETSC_DECIDE}};
    Mat   A;

    TestContext("action %d", plain.action);
    PetscCall(PlainSetUp(&plain, PETSC_FALSE));
    PetscCall(PlainBuild(&plain));
    PetscCall(CreateMat(&plain, SCHUR, &A));
    PetscCall(CheckNative(A, 12));
    PetscCall(MatDestroy(&A));
    PetscCall(PlainDestroy(&plain));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The staggered even-odd product keeps work space between calls, in which a failed solve must leave nothing behind. */
static PetscErrorCode InfinitiesDoNotLinger(void)
{
  Plain              plain = {.action = IMPROVED, .extents = {4, 4, 2, 12}};
  Mat                A;
  Vec                x, y, expected;
  MatMultShiftDotFn *fused;

  PetscFunctionBeginUser;
  PetscCall(PlainSetUp(&plain, PETSC_TRUE));
  PetscCall(PlainBuild(&plain));
  PetscCall(DiracCreateMat(plain.dirac, DIRAC_EVEN, &A));
  PetscCall(PetscObjectQueryFunction((PetscObject)A, SHIFTKSP_MAT_MULT_SHIFT_DOT, &fused));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(VecDuplicate(y, &expected));
  PetscCall(VecSet(x, 1));
  PetscCall(MatMult(A, x, expected));
  PetscCall(VecFlag(x, 1));
  PetscCall(fused(A, 0, x, y, NULL, NULL)); /* which, unlike a debugging PETSc's MatMult(), takes infinities */
  PetscCall(VecSet(x, 1));
  PetscCall(MatMult(A, x, y));
  PetscCall(ExpectClose(y, expected));
  for (int i = 0; i < 3; i++) PetscCall(VecDestroy((Vec *[]){&x, &y, &expected}[i]));
  PetscCall(MatDestroy(&A));
  PetscCall(PlainDestroy(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(SeveralColumns), TEST(SinglePrecision), TEST(DenseProduct), TEST(LargeResults), TEST(InfinitiesDoNotLinger))
